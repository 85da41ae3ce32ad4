"""The limits that the manual states for a whole archive, and its thresholds outside the window."""

from dataclasses import replace
from datetime import UTC, date, datetime, timedelta

import pytest

from reduction import Observation, StarList, Thresholds, bundled_stars, potsdam, reduce_archive
from reduction.archive.store import Archive
from reduction.jobs.rescans import same_plate
from reduction.plates import verdicts
from reduction.plates.assessment import assess
from reduction.simulation.plates import simulate_plate
from tests.cases import Case, typed_plate
from tests.commands import pztplate

EXACT = Case("exact")
NIGHT = date(1973, 10, 4)
UNKNOWN_OFFSETS = replace(potsdam(), lon_s=3145.0)  # so a plate alone may lie 0.15 s and 3″ off


@pytest.fixture
def stored(tmp_path):
    """Makes an archive of some plates."""

    def store(plates, thresholds=None):
        path = tmp_path / f"{len(list(tmp_path.iterdir()))}.pzt"
        with Archive(path, create=True) as archive:
            if thresholds:
                archive.set_thresholds(thresholds, "Ada")
            for plate in plates:
                archive.add(plate, "Ada")
        return path

    return store


def noiseless(day, name="", listed=None, instrument=UNKNOWN_OFFSETS, **offsets):
    """A plate of group 22, so many days after NIGHT."""
    observation = Observation(NIGHT + timedelta(day), 22, stars=bundled_stars(), instrument=instrument)
    truth = simulate_plate(observation, 1, motion_um=0, setting_um=0, **offsets)
    return typed_plate(name or f"P{day}", replace(truth.observation, stars=listed or bundled_stars()), truth.readings)


def findings(archive):
    return [(row["plate"], row["star"], row["kind"]) for row in pztplate("check", archive).rows]


@pytest.mark.parametrize(
    ("days", "found"),
    [
        ([-2, -1, 1, 2, 3], True),
        ([-2, -1, 1, 2], False),
        ([-2, -1, 1, 2, 2, 2], False),  # a night counts once
        ([-2, -1, 1, 2, 395], True),
        ([-2, -1, 1, 2, 405], False),
    ],
)
def test_a_plate_is_held_against_five_other_nights_within_400_days(stored, days, found):
    plates = [noiseless(0, "off", du_offset_s=0.09), *(noiseless(day, f"P{n}") for n, day in enumerate(days))]
    assert findings(stored(plates)) == ([("off", "", "date")] if found else [])


def test_neighbours_show_a_latitude_that_is_off_under_the_archives_thresholds(stored):
    plates = [noiseless(0, "off", lat_offset_arcsec=1.5), *map(noiseless, (-2, -1, 1, 2, 3))]
    assert findings(stored(plates)) == [("off", "", "date")]
    assert findings(stored(plates, Thresholds(latitude_arcsec=6))) == []
    assert pztplate("export", stored(plates)).by("plate")["off"]["unreviewed"] == "plate"


def test_neither_another_station_nor_a_simulation_is_a_neighbour(stored):
    off, others = noiseless(0, "off", du_offset_s=0.09), (-2, -1, 1, 2, 3)
    elsewhere = replace(UNKNOWN_OFFSETS, lon_s=3146.0)
    assert findings(stored([off, *(noiseless(day, instrument=elsewhere) for day in others)])) == []
    assert findings(stored([replace(off, simulated=False), *map(noiseless, others)])) == []


@pytest.mark.parametrize(
    ("nights", "dec_arcsec", "ra_s", "found"),
    [
        (3, 0.65, 0, True),
        (2, 0.70, 0, False),
        (9, 0.37, 0, True),
        (9, 0.32, 0, False),
        (9, 0, 0.039, True),
        (9, 0, 0.034, False),
    ],
)
def test_an_error_of_the_list_takes_three_nights_and_twice_the_error_of_a_star(stored, nights, dec_arcsec, ra_s, found):
    first, *others = bundled_stars().expected(22)
    wrong = replace(first, dec_deg=first.dec_deg + dec_arcsec / 3600, ra_deg=first.ra_deg + ra_s / 240)
    plates = [noiseless(day, listed=StarList("own", (wrong, *others))) for day in range(nights)]
    assert findings(stored(plates)) == ([("", first.name, "catalogue")] if found else [])


def test_commands_and_scripts_obey_the_archives_thresholds_and_decisions(stored):
    plate = verdicts.decided(Case("blunders").plate(), "HIP 104032", [], "Ada", "swapped", no_time=True, no_lat=True)
    archive = stored([plate], Thresholds(pass_um=200, sigmas=50))
    assert findings(archive) == []
    [(_, reduction)] = reduce_archive(archive)
    assert ([flag.kind for flag in reduction.flags], reduction.result.n_lat) == (["order"], 9)


@pytest.mark.parametrize(
    ("stars", "t_m_s", "z_m_arcsec", "logged", "known"),
    [
        (5, 0.005, 0.05, {}, True),
        (4, 0.005, 0.05, {}, False),
        (5, 0.007, 0.05, {}, False),
        (5, 0.005, 0.07, {}, False),
        (3, 0.14, 1.4, {"night": NIGHT}, True),
        (3, 0.14, 1.4, {"name": "exact"}, True),
        (2, 0.14, 1.4, {"night": NIGHT}, False),
        (3, 0.16, 1.4, {"night": NIGHT}, False),
        (3, 0.14, 1.6, {"night": NIGHT}, False),
    ],
)
def test_how_near_a_rescans_stars_must_lie(stars, t_m_s, z_m_arcsec, logged, known):
    first = assess(EXACT.plate()).summary
    moved = [replace(s, t_m_s=s.t_m_s + t_m_s, z_m_arcsec=s.z_m_arcsec - z_m_arcsec) for s in first.result.stars]
    details = {"name": "other", "night": date(1973, 10, 9)} | logged
    again = replace(first, result=replace(first.result, stars=tuple(moved[:stars])), **details)
    assert (same_plate(again, [first]) is first) == known


@pytest.mark.parametrize(("hours", "made"), [(19.5, False), (20.5, True)])
def test_a_backup_is_made_at_most_once_in_20_hours(stored, tmp_path, hours, made):
    with Archive(stored([EXACT.plate()]), data_folder=tmp_path / "home") as archive:
        last = archive.back_up().path
        last.rename(last.with_stem(f"{datetime.now(UTC) - timedelta(hours=hours):%Y-%m-%d %H%M%S}"))
        assert (archive.back_up() is not None) == made
