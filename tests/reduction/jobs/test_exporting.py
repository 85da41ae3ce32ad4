"""An export tells what was left out and what was corrected, and can be cut down."""

import shutil
from dataclasses import replace
from datetime import date

import pytest
from pytest import approx

from reduction.archive.store import Archive
from reduction.jobs.checking import checked
from reduction.jobs.exporting import chosen, corrections, first_rows, unsigned_count
from reduction.plates import edits, verdicts
from reduction.plates.assessment import assess
from reduction.tables.star_list import read_stars
from tests.cases import DATA, Case, typed_plate
from tests.commands import pztplate

CASE = Case("exact")
EXCLUDED, SKIPPED, WITHDRAWN, COVERED, UNFINISHED = CASE.stars[:5]


@pytest.fixture
def archive(tmp_path):
    with Archive(tmp_path / "a.pzt", create=True) as opened:
        yield opened


def with_details(plate, **details):
    return replace(plate, observation=replace(plate.observation, **details))


def thinned(method):
    readings = [reading for reading in CASE.readings if reading.star != UNFINISHED or reading.image < 3]
    plate = typed_plate("P", replace(CASE.observation, method=method), readings)
    plate = verdicts.decided(plate, EXCLUDED, (), "Rev", "=double", no_lat=True)
    plate = edits.skip_toggled(plate, SKIPPED, reason="cloud", who="Op")
    plate = edits.star_withdrawn(plate, 1, WITHDRAWN, reason="a stranger", who="Op")
    return edits.passed_over(plate, 1, COVERED, 2, reason="dust", who="Op")


@pytest.mark.parametrize("method", ["published", "rigorous"])
def test_left_out_names_each_measured_star_that_does_not_count(archive, method):
    archive.add(thinned(method), "Op")
    row = pztplate("export", archive.path).row
    expected = {
        f"{EXCLUDED} excluded from latitude (=double)",
        f"{SKIPPED} skipped (cloud)",
        f"{WITHDRAWN} withdrawn (a stranger)",
        f"{UNFINISHED} not in time and latitude (it has 2 of its 4 images)",
    }
    if method == "published":
        expected.add(f"{COVERED} image 2 passed over (dust)")
    assert set(row["left_out"].split("; ")) == expected
    assert int(row["n_lat"]) == len(CASE.stars) - len(expected)


def test_the_stars_table_gives_an_operators_reason_as_a_reviewers(archive):
    archive.add(thinned("rigorous"), "Op")
    stars = pztplate("export", archive.path, "--per-star").by("star")
    assert [[stars[star][name] for name in ("review", "note", "reviewer", "in_lat")] for star in CASE.stars[:4]] == [
        ["excluded from latitude", "'=double", "Rev", "0"],
        ["skipped", "cloud", "Op", "0"],
        ["withdrawn", "a stranger", "Op", "0"],
        ["image 2 passed over", "dust", "Op", "1"],
    ]


def test_no_star_is_left_out_for_what_the_whole_plate_lacks():
    assert not assess(with_details(CASE.plate(), clock_s=None)).summary.omissions


def test_corrected_has_the_first_value_until_that_is_back(archive):
    plate = archive.add(with_details(CASE.plate(), night=date(1973, 10, 6), clock_s=None), "Op")

    def corrected_after(**details):
        nonlocal plate
        plate = archive.update(plate, with_details(plate, **details), "Op", "Details")
        return pztplate("export", archive.path).row["corrected"]

    assert corrected_after(clock_s=0.0) == ""
    assert corrected_after(night=date(1973, 10, 5)) == "night was 1973-10-06"
    assert corrected_after(night=date(1973, 10, 4), clock_s=0.5118) == "night was 1973-10-06; clock reading was 0"
    assert corrected_after(night=date(1973, 10, 6), clock_s=0.0) == ""


def test_a_stars_own_clock_reading_is_corrected_too(archive):
    def with_clock(plate, clock_s):
        readings = [replace(reading, clock_s=clock_s) for reading in CASE.readings if reading.star == SKIPPED]
        return edits.with_readings(plate, 1, readings)

    plate = archive.add(with_clock(CASE.plate(), 0.4118), "Op")
    archive.update(plate, with_clock(plate, 0.5118), "Op", "Retyped")
    assert corrections(archive, checked(archive)[0]) == f"clock reading of {SKIPPED} was 0.4118"


@pytest.mark.parametrize(("name", "first_clock"), [("format-1-worked.pzt", "0.0856"), ("format-2-worked.pzt", "0.2")])
def test_an_older_archive_tells_its_corrections_too(name, first_clock, tmp_path):
    rows = pztplate("export", shutil.copy(DATA / name, tmp_path)).rows
    assert f"clock reading was {first_clock}" in [row["corrected"] for row in rows]


def test_brief_and_signed(archive):
    signed = verdicts.signed_off(replace(CASE.plate(), name="signed"), (), "Rev")
    ids = [archive.add(plate, "Op").id for plate in (thinned("rigorous"), signed)]
    whole = pztplate("export", archive.path).by("plate")["signed"]
    done = pztplate("export", archive.path, "--brief", "--signed")
    assert (next(iter(done.row)), len(done.row)) == ("plate", 14)
    assert done.row.items() <= whole.items()
    assert "not signed off: 1 of 2" in done.messages
    assert len(pztplate("export", archive.path, "--brief", "--per-star").rows[0]) == 14
    assert "no brief form" in pztplate("export", archive.path, "--brief", "--readings", code=1).messages

    summaries = checked(archive)
    assert (unsigned_count(summaries), chosen(summaries, ids=ids[:1], signed_only=True)) == (1, [])
    assert len(first_rows(archive, summaries, "stars", count=3)[1]) == 3


def test_each_transit_has_its_time_and_apparent_place(archive):
    archive.add(CASE.plate(), "Op")
    stars = pztplate("export", archive.path, "--per-star").by("star")
    for true in read_stars(CASE.folder / "apparent.csv"):
        place = float(stars[true.name]["ra_app_deg"]), float(stars[true.name]["dec_app_deg"])
        assert place == approx((true.ra_deg, true.dec_deg), abs=0.01 / 3600)
    assert sum(float(star["mjd"]) for star in stars.values()) / len(stars) == approx(CASE.true["mjd"], abs=2e-4)
