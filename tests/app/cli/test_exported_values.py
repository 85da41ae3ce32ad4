"""Every column of the groups, stars, readings and findings tables holds what docs/results.md says.

The expected values are those of tests/data, which were made without this program, or what the test itself put in.
"""

import math
import re
from dataclasses import replace
from datetime import date
from importlib.metadata import version
from statistics import fmean, stdev

import pytest
from astropy.table import Table
from pytest import approx

from reduction import Reading, StarList, Thresholds
from reduction.archive.store import Archive
from reduction.jobs.checking import checked
from reduction.plates import edits, verdicts
from reduction.plates.frames import Frame
from reduction.plates.plate import Plate
from tests.cases import Case, typed_plate
from tests.commands import cells, numbers, pztplate, write_rows
from tests.desk import read_csv

EXACT, NOISY, BLUNDERS = Case("exact"), Case("half-second"), Case("blunders")
NO_TIME, NO_LAT, ALSO_NO_LAT, NEITHER = NOISY.stars[:4]
MISTYPED, MISPLACED, SWAPPED = "HIP 107138", "HIP 105273", "HIP 104032"  # the faults of BLUNDERS
THRESHOLDS = Thresholds(pass_um=16, position_um=6.3, sigmas=4.5, scale_percent=0.31, latitude_arcsec=3.1, du_s=0.16)
THRESHOLDS_CELL = "pass_um=16 position_um=6.3 sigmas=4.5 scale_percent=0.31 latitude_arcsec=3.1 du_s=0.16"
UTC_TIME = r"\d{4}-\d\d-\d\dT\d\d:\d\d:\d\dZ"


def reduced(case, *options):
    night = ["--night", case.facts["night"], "--clock", case.facts["clock_s"]]
    return pztplate("reduce", case.folder / "readings.csv", *night, "--stars", case.folder / "stars.csv", *options)


def decide(archive, plate_id, star, who, note, **exclusions):
    plate, flags = archive.plate(plate_id), checked(archive)[plate_id - 1].flags
    archive.update(plate, verdicts.decided(plate, star, flags, who, note, **exclusions), who, "Decide")


@pytest.fixture(scope="module")
def archive(tmp_path_factory):
    """A signed plate with exclusions, one with three faulty stars, and one whose night is a day late."""
    path = tmp_path_factory.mktemp("values") / "a.pzt"
    signed = replace(NOISY.plate(), name="signed", observation=replace(NOISY.observation, group=7), simulated=False)
    late = typed_plate("late", replace(EXACT.observation, night=date(1973, 10, 5)), EXACT.readings)
    with Archive(path, create=True) as archive:
        archive.set_thresholds(THRESHOLDS, "Ada")
        for plate in (signed, BLUNDERS.plate(), edits.skip_toggled(late, EXACT.stars[0])):
            archive.add(plate, "Ada")
        decide(archive, 1, NO_TIME, "Bea", "clock stuck", no_time=True)
        decide(archive, 1, NO_LAT, "Cem", "double", no_lat=True)
        decide(archive, 1, ALSO_NO_LAT, "Cem", "faint", no_lat=True)
        decide(archive, 1, NEITHER, "Dov", "cloud", no_time=True, no_lat=True)
        decide(archive, 2, MISTYPED, "Eva", "seen")
        plate = archive.plate(1)
        archive.update(plate, verdicts.signed_off(plate, (), "Fay", checked(archive)[0]), "Fay", "Sign off")
    return path


@pytest.fixture(scope="module")
def groups(archive):
    return pztplate("export", archive).by("plate")


@pytest.fixture(scope="module")
def stars(archive):
    return {(row["plate"], row["star"]): row for row in pztplate("export", archive, "--per-star").rows}


def test_a_stars_numbers_are_those_of_section_3_5():
    rows = reduced(NOISY, "--per-star", "--sidereal-time", NOISY.facts["sidereal_time_0h"]).rows
    expected = list(NOISY.expected.values())
    limits = {"theta_rad": 2e-7, "a_x_mm_per_s": 1e-6, "z_m_arcsec": 0.005, "t_m_s": 1e-4, "du_s": 1e-3}
    for column, limit in limits.items():
        assert numbers(rows, column) == approx(numbers(expected, f"published_{column}"), abs=limit), column


def test_a_stars_latitude_is_its_declination_plus_its_zenith_distance():
    rows = reduced(NOISY, "--per-star").by("star")
    for place in read_csv(NOISY.folder / "apparent.csv"):
        degrees, minutes, seconds = map(float, place["dec_app"].split(":"))
        z_m_arcsec = float(NOISY.expected[place["star"]]["published_z_m_arcsec"])
        expected_arcsec = degrees * 3600 + minutes * 60 + seconds + z_m_arcsec
        assert float(rows[place["star"]]["lat_deg"]) * 3600 == approx(expected_arcsec, abs=0.01)


def test_a_groups_constants_are_the_means_of_its_stars_with_the_error_of_the_mean():
    group, expected = reduced(NOISY).row, list(NOISY.expected.values())
    for column, error_column in (("theta_rad", "theta_err_rad"), ("a_x_mm_per_s", "a_x_err_mm_per_s")):
        values = numbers(expected, f"published_{column}")
        assert float(group[column]) == approx(fmean(values), abs=1e-6)
        assert float(group[error_column]) == approx(stdev(values) / math.sqrt(len(values)), rel=0.002)
    assert (group["y_scale"], group["skew_rad"], group["method"]) == ("", "", "published")


@pytest.mark.parametrize("name", ["exact", "across-midnight"])
def test_a_groups_date_and_constants_are_the_true_ones(name):
    case = Case(name)
    group = reduced(case, "--method", "rigorous").row
    assert float(group["mjd"]) == approx(case.true["mjd"], abs=1e-4)
    assert group["date"] == str(date.fromordinal(date(1858, 11, 17).toordinal() + int(case.true["mjd"])))
    assert group["night"] == case.facts["night"]
    assert float(group["c_mm"]) == approx(case.true["c_mm"], abs=0.01)
    assert float(group["theta_rad"]) == approx(case.true["theta_rad"], abs=1e-6)


def test_the_date_is_that_of_the_transits_and_the_night_that_of_the_evening():
    group = reduced(EXACT, "--night", "1973-07-20").row  # in July these stars pass after 0ʰ UT
    assert (group["night"], group["date"]) == ("1973-07-20", "1973-07-21")


def test_an_affine_adjustment_reports_the_scale_and_the_skew_that_it_removed(tmp_path):
    rows = [
        {"star": r.star, "image": r.image, "pass": r.pass_no, "x_mm": r.x_mm + 0.001 * r.y_mm, "y_mm": r.y_mm * 1.002}
        for r in EXACT.readings
    ]
    night = ["--night", "1973-10-04", "--clock", "0.5118"]
    group = pztplate("reduce", write_rows(tmp_path / "r.csv", rows), *night, "--method", "rigorous", "--affine").row
    assert (float(group["y_scale"]), float(group["skew_rad"])) == approx((1.002, 0.001), abs=2e-5)
    assert float(group["lat_deg"]) == approx(EXACT.true["lat_deg"], abs=0.002 / 3600)


def test_each_exclusion_shows_in_its_own_columns(stars):
    columns = ("in_time", "in_lat", "review", "note", "reviewer")
    expected = {
        ("signed", NO_TIME): ("0", "1", "excluded from time", "clock stuck", "Bea"),
        ("signed", NO_LAT): ("1", "0", "excluded from latitude", "double", "Cem"),
        ("signed", NEITHER): ("0", "0", "excluded from time and latitude", "cloud", "Dov"),
        ("signed", NOISY.stars[-1]): ("1", "1", "", "", ""),
        ("blunders", MISTYPED): ("1", "1", "accepted", "seen", "Eva"),
        ("blunders", MISPLACED): ("1", "1", "unreviewed", "", ""),
    }
    assert {key: tuple(stars[key][column] for column in columns) for key in expected} == expected


def test_a_groups_means_and_errors_are_those_of_the_stars_that_count(groups, stars):
    group = groups["signed"]
    du = numbers([stars["signed", star] for star in NOISY.stars if star not in (NO_TIME, NEITHER)], "du_s")
    lat = numbers([stars["signed", s] for s in NOISY.stars if s not in (NO_LAT, ALSO_NO_LAT, NEITHER)], "lat_deg")
    assert (int(group["n_time"]), int(group["n_lat"])) == (len(du), len(lat))
    assert numbers([group], "du_s") + numbers([group], "du_err_s") == approx(
        [fmean(du), stdev(du) / math.sqrt(len(du))], abs=2e-6
    )
    assert float(group["lat_deg"]) == approx(fmean(lat), abs=2e-9)
    assert float(group["lat_err_arcsec"]) == approx(stdev(lat) * 3600 / math.sqrt(len(lat)), abs=1e-4)
    degrees, minutes, seconds = map(float, group["lat_dms"].split(":"))
    assert degrees * 3600 + minutes * 60 + seconds == approx(fmean(lat) * 3600, abs=1e-4)


def test_flags_belong_to_their_star_or_to_the_plate_and_outlast_an_acceptance(groups, stars):
    assert {key for key, row in stars.items() if row["flags"]} == {
        ("blunders", star) for star in (MISTYPED, MISPLACED, SWAPPED)
    } | {("late", EXACT.stars[0])}
    assert [name for name, row in groups.items() if row["flags"]] == ["late"]
    assert "1973-10-04" in groups["late"]["flags"]
    assert groups["blunders"]["unreviewed"] == f"{SWAPPED}, {MISPLACED}"
    assert groups["late"]["unreviewed"] == f"plate, {EXACT.stars[0]}"


def test_the_state_and_the_sign_off(groups):
    assert [(row["state"], row["signed_by"], row["data"]) for row in groups.values()] == [
        ("signed off", "Fay", ""),
        ("to review", "", "simulated"),
        ("to review", "", "simulated"),
    ]
    assert re.fullmatch(UTC_TIME, groups["signed"]["signed_at"])
    assert groups["late"]["signed_at"] == groups["signed"]["unreviewed"] == ""


def test_a_skipped_star_is_in_the_notes_and_not_among_the_stars(groups):
    assert EXACT.stars[0] in groups["late"]["notes"]
    assert groups["late"]["stars"].split("; ") == EXACT.stars[1:]


def test_a_star_that_is_not_listed_has_no_result_and_is_named_in_the_notes(tmp_path):
    listed = write_rows(tmp_path / "stars.csv", read_csv(EXACT.folder / "stars.csv")[1:])
    group = reduced(EXACT, "--stars", listed).row
    assert (group["stars"].split("; "), group["n_lat"]) == (EXACT.stars[1:], "9")
    assert EXACT.stars[0] in group["notes"]


def test_both_tables_say_what_made_each_row(groups, stars):
    expected = {
        "plate": "signed",
        "night": NOISY.facts["night"],
        "group": "7",
        "method": "published",
        "state": "signed off",
        "data": "",
        "instrument": "Potsdam PZT",
        "instrument_lat_deg": "52.406666667",
        "instrument_lon_s": "3145.200000",
        "instrument_constants": "c_mm=3773.5 interval_s=30 exposure_s=20 field_arcmin=15 cycle=mean",
        "clock": str(NOISY.facts["clock_s"]),
        "options": "",
        "thresholds": THRESHOLDS_CELL,
        "star_list": "stars.csv",
        "program": pztplate("--version").text.strip(),
        "iers": f"astropy-iers-data {version('astropy-iers-data')}",
    }
    assert cells(groups["signed"], expected) == cells(stars["signed", NO_LAT], expected) == expected
    assert re.fullmatch("[0-9a-f]{64}", groups["signed"]["star_list_sha256"])


@pytest.mark.parametrize(
    ("options", "shown"),
    [
        (["--sidereal-time", "0:50:10.097"], "50:10.097"),
        (["--du-near", "0.25"], "0.25"),
        (["--reversal-error", "17"], "17"),
        (["--affine"], "skew"),
        (["--main-only"], "extra"),
        (["--old-almanac"], "almanac"),
    ],
)
def test_each_option_that_bears_on_the_result_is_on_record(options, shown):
    assert shown in reduced(EXACT, "--method", "rigorous", *options).row["options"]


def test_the_checksum_of_a_list_changes_with_all_that_bears_on_a_result(tmp_path):
    def checksum(**changes):
        rows = [row | {"group": "1", "role": "main"} for row in read_csv(EXACT.folder / "stars.csv")]
        rows[0] |= changes
        return reduced(EXACT, "--stars", write_rows(tmp_path / "s.csv", rows)).row["star_list_sha256"]

    changes = {"star": "Other", "ra": 325.5235, "dec": 52.2921, "pm_ra": 15.6, "pm_dec": 13.5, "parallax": 5.1}
    changes |= {"epoch": 1991.3, "group": 2, "role": "extra"}
    assert len({checksum(), *(checksum(**{column: value}) for column, value in changes.items())}) == 1 + len(changes)


def test_the_readings_table_gives_each_reading_with_its_plates_details(tmp_path):
    made = {"how": "centroid", "who": "Ada", "when": "2001-02-03T04:05:06Z", "sigma_um": 0.75}
    first, *others = EXACT.readings
    readings = [replace(first, **made, blemished=True, clock_s=0.5119), *others]
    details = {"sidereal_time_s": 3010.097, "du_near_s": 0.25, "reversal_error_arcsec": 17.0}
    observation = replace(EXACT.observation, group=22, method="rigorous", affine=True, count_extra=False, **details)
    plate = verdicts.decided(typed_plate("P1", observation, readings), first.star, [], "Bea", "double", no_lat=True)
    old_almanac = typed_plate("P2", replace(observation, affine=False, old_almanac=True, stars=StarList()), others)
    with Archive(tmp_path / "a.pzt", create=True) as archive:
        archive.add(plate, "Ada")
        archive.add(old_almanac, "Ada")
    rows = pztplate("export", tmp_path / "a.pzt", "--readings").rows
    expected = {
        **{"star": first.star, "image": "1", "pass": "1", "x_mm": "165.943006", "y_mm": "126.919773", "x_px": ""},
        **{"how": "centroid", "who": "Ada", "when": made["when"], "sigma_um": "0.75", "blemished": "1"},
        **{"plate": "P1", "data": "simulated", "night": "1973-10-04", "group": "22", "clock": "0.5118"},
        **{"clock_s": "0.5119", "method": "rigorous", "affine": "1", "count_extra": "0", "old_almanac": "0"},
        **{"no_time": "0", "no_lat": "1", "note": "double", "reviewer": "Bea"},
        **{"star_list": "stars.csv", "instrument": "Potsdam PZT"},
    }
    assert cells(rows[0], expected) == expected
    assert {column: float(rows[0][column]) for column in details} == details
    assert re.fullmatch(UTC_TIME, rows[0]["reviewed_at"])
    plain = {"plate": "P2", "how": "typed", "blemished": "", "clock_s": "", "no_lat": "", "sigma_um": ""}
    plain |= {"affine": "0", "old_almanac": "1", "image": "4", "pass": "2"}
    assert cells(rows[-1], plain) == plain


def test_a_scans_readings_keep_their_pixels_and_are_aligned_and_unmirrored(tmp_path):
    """The plate lies mirrored and turned by 90° on a scan of 100 pixels a millimetre."""
    plate, frame = edits.with_frame(Plate("P", EXACT.observation), Frame("s.tif", "", 2540, 2540, mirrored=True))
    readings = [Reading(*r.slot, 0, 0, x_px=r.y_mm * 100, y_px=r.x_mm * 100) for r in EXACT.readings]
    with Archive(tmp_path / "a.pzt", create=True) as archive:
        archive.add(edits.with_readings(plate, frame, readings), "Ada")
    rows = pztplate("export", tmp_path / "a.pzt", "--readings").rows
    assert numbers(rows, "x_px") == approx([r.x_px for r in readings], abs=1e-4)
    assert numbers(rows, "y_px") == approx([r.y_px for r in readings], abs=1e-4)
    for axis in ("x_mm", "y_mm"):
        shifts = [float(row[axis]) - getattr(r, axis) for row, r in zip(rows, EXACT.readings, strict=True)]
        assert max(shifts) - min(shifts) < 0.05  # the machine's θ is 0.0014 rad, over 30 mm


def test_the_findings_table_has_the_open_warnings_with_what_would_fit(archive, groups):
    answer = pztplate("check", archive)
    columns = ("plate", "star", "kind", "image", "night", "fitting_night", "fitting_clock")
    assert [tuple(row[column] for column in columns) for row in answer.rows] == [
        ("late", "", "date", "", "1973-10-05", "1973-10-04", ""),
        ("blunders", SWAPPED, "order", "1", "1974-08-23", "", ""),
        ("blunders", MISPLACED, "position", "3", "1974-08-23", "", ""),
        ("late", EXACT.stars[0], "skipped", "", "1973-10-05", "", ""),
    ]
    assert answer.rows[0]["text"] == groups["late"]["flags"]
    made_by = cells(groups["late"], ("thresholds", "program", "iers"))
    assert cells(answer.rows[0], made_by) == made_by


def test_a_finding_gives_the_clock_reading_that_would_fit(tmp_path):
    with Archive(tmp_path / "a.pzt", create=True) as archive:
        archive.add(typed_plate("P", replace(EXACT.observation, clock_s=0.1518), EXACT.readings), "Ada")
    assert pztplate("check", tmp_path / "a.pzt").row["fitting_clock"] == "0.5118"


def test_an_export_counts_the_plates_that_await_review(archive):
    messages = pztplate("export", archive).messages
    assert re.search("unreviewed.*2 of 3", messages)
    assert re.search("Simulated.*2 of 3", messages)


@pytest.mark.parametrize(
    ("command", "units"),
    [
        (["export"], {"mjd": "d", "du_s": "s", "lat_deg": "deg", "lat_err_arcsec": "arcsec", "theta_rad": "rad"}),
        (["export"], {"a_x_mm_per_s": "mm / s", "c_mm": "mm", "clock": "s", "n_lat": None, "lat_dms": None}),
        (["export", "--readings"], {"x_mm": "mm", "x_px": "pix", "sigma_um": "um", "clock_s": "s", "image": None}),
        (["check"], {"fitting_clock": "s", "fitting_night": None}),
    ],
)
def test_ecsv_gives_each_column_its_unit(archive, command, units):
    table = Table.read(pztplate(*command, archive, "--format", "ecsv").text, format="ascii.ecsv")
    assert {column: table[column].unit for column in units} == units
