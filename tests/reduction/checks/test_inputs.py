"""Slips in what is given with a plate. The plates were simulated without this program, unless a test says otherwise."""

from dataclasses import replace
from datetime import date

import numpy as np
import pytest
from pytest import approx

from benchmarks.inputs import SLIPS, real_plates, trial
from reduction import Observation, Thresholds, potsdam, read_instrument, read_readings, read_stars, reduce_group
from reduction.basics.exceptions import InputError
from reduction.checks import inputs
from reduction.checks.agreement import SkyEvidence
from reduction.paper.night_groups import groups_on_plate
from reduction.simulation.plates import simulate_plate
from reduction.sky.programme import bundled_stars
from reduction.sky.stars import Star, StarList
from reduction.sky.station import POTSDAM, Usual
from reduction.tube.instrument import instrument_toml
from tests.cases import DATA, Case

EXACT, NOISY, SLIPPED = Case("exact"), Case("half-second"), DATA / "slips"
APPARENT = read_stars(EXACT.folder / "apparent.csv")
S0, NEWCOMB_S0 = 3010.097, 3010.036  # of 1973 October 4, by Skyfield and by Newcomb's formula


def reduced(case, **changes):
    return reduce_group(case.readings, replace(case.observation, method="rigorous", **changes))


@pytest.mark.parametrize(
    "given",
    ["1973-04-12", "1973-04-14", "1973-04-24", "1973-05-13", "1974-04-13", "1973-09-13", "1978-04-13", "1937-04-13"],
)
def test_wrong_night_is_told_the_right_one(given):
    [flag] = reduced(NOISY, night=date.fromisoformat(given)).flags
    assert (flag.star, flag.kind, flag.night) == ("", "date", date(1973, 4, 13))
    assert "night of 1973-04-13" in flag.text


def test_ut_date_is_named_as_the_slip():
    """On this program's own plate, of a group after midnight."""
    plate = simulate_plate(Observation(date(1973, 10, 4), 3, stars=bundled_stars()), 1)
    [flag] = reduce_group(plate.readings, replace(plate.observation, night=date(1973, 10, 5))).flags
    assert "1973-10-04 (a night has its evening's date, not the UT date)" in flag.text


@pytest.mark.parametrize("given", [-0.9431, 0.0569, 0.4931, 0.6431])
def test_wrong_clock_reading_is_told_the_right_one(given):
    [flag] = reduced(NOISY, clock_s=given).flags
    assert flag.clock_s == 0.9431


def test_two_causes_that_fit_alike_are_both_named():
    [flag] = reduced(NOISY, clock_s=-0.9431).flags
    assert "the night of 1973-04-12; or the clock reading 0.9431 fits (the other sign)" in flag.text
    assert "likel" not in flag.text.lower()


@pytest.mark.parametrize(
    ("given", "words"),
    [(3001.097, "50:10.097"), (3246.65, "that of 1973-10-05"), (NEWCOMB_S0, "Newcomb")],
)
def test_sidereal_time_is_held_against_erfa(given, words):
    [flag] = reduced(EXACT, sidereal_time_s=given).flags
    assert words in flag.text
    assert not reduced(EXACT, sidereal_time_s=S0).flags


def test_old_almanac_gets_it_right():
    fk4 = replace(APPARENT, stars=tuple(replace(s, ra_deg=s.ra_deg - (S0 - NEWCOMB_S0) / 240) for s in APPARENT))
    for changes in (
        {"old_almanac": True, "sidereal_time_s": NEWCOMB_S0},
        {"old_almanac": True, "stars": fk4},
        {"old_almanac": True, "stars": fk4, "sidereal_time_s": NEWCOMB_S0},
        {"stars": fk4, "sidereal_time_s": NEWCOMB_S0},
    ):
        found = reduced(EXACT, **changes)
        assert (found.result.du_s, found.flags) == (approx(EXACT.true["du_s"], abs=0.002), ())
        assert ["nutation" in note for note in found.notes] == ([True] if "stars" in changes else [])


@pytest.mark.parametrize(
    "changes",
    [{"sidereal_time_s": NEWCOMB_S0}, {"old_almanac": True}, {"old_almanac": True, "sidereal_time_s": S0}],
)
def test_modern_places_are_not_taken_for_old_ones(changes):
    [flag] = reduced(EXACT, stars=APPARENT, **changes).flags
    assert "Newcomb" in flag.text


def test_fk4_places_with_modern_sidereal_time():
    observation = Observation(date(1973, 10, 4), None, 0.3127, read_stars(SLIPPED / "old-almanac-places.csv"))
    readings = read_readings(SLIPPED / "old-almanac.csv")
    [flag] = reduce_group(readings, observation).flags
    assert "FK4" in flag.text
    assert not reduce_group(readings, replace(observation, old_almanac=True)).flags


def test_old_places_get_a_note_where_the_station_is_too_little_known_to_tell():
    found = reduced(
        NOISY, stars=read_stars(NOISY.folder / "apparent.csv"), instrument=replace(potsdam(), lon_s=3145.24)
    )
    assert (found.flags, "FK4" in found.notes[0]) == ((), True)


def test_cycle_in_sidereal_seconds():
    stars, instrument = read_stars(SLIPPED / "thirty-stars.csv"), read_instrument(SLIPPED / "thirty.toml")
    observation, readings = (
        Observation(date(1965, 10, 4), None, 0.3127, stars, instrument),
        read_readings(SLIPPED / "thirty.csv"),
    )
    [flag] = reduce_group(readings, observation).flags
    assert 'cycle = "sidereal"' in flag.text
    mended = reduce_group(readings, replace(observation, instrument=replace(instrument, cycle="sidereal")))
    assert not mended.flags
    assert mended.rigorous.lat_one_arcsec < 0.25  # image motion alone; the wrong cycle gives 1.3″
    assert "sidereal" in reduce_group(readings, Observation(instrument=instrument)).notes[-1]
    [flag] = reduced(NOISY, instrument=replace(potsdam(), cycle="sidereal")).flags
    assert 'cycle = "mean"' in flag.text


def test_a_wrong_scale_is_not_taken_for_the_cycle():
    readings = [r.at(r.x_mm * 0.99727, r.y_mm * 0.99727) for r in NOISY.readings]
    found = reduce_group(readings, NOISY.observation)
    assert ([flag.kind for flag in found.flags], found.notes) == (["scale"], ())


def test_stated_offsets_and_thresholds_move_the_limits():
    elsewhere = replace(potsdam(), lon_s=potsdam().lon_s - 0.3)
    [flag] = reduced(NOISY, instrument=elsewhere).flags
    assert "state the station's offsets" in flag.text
    assert not reduced(NOISY, instrument=replace(elsewhere, du_offset_s=0.33)).flags
    wrong = replace(NOISY.observation, clock_s=-0.9431)
    assert not reduce_group(NOISY.readings, wrong, thresholds=Thresholds(du_s=0.5)).flags


def test_narrower_values_show_a_smaller_slip():
    observation = replace(EXACT.observation, clock_s=0.4818)
    result = reduce_group(EXACT.readings, observation).result
    assert inputs.check_inputs(observation, result) == ([], [])
    [flag], _ = inputs.check_inputs(observation, result, Usual(0.052, 1.06, 0.006, 0.1))
    assert flag.size == approx(-0.03, abs=0.002)


def test_a_weak_doubt_is_a_note():
    found = reduced(EXACT, clock_s=0.5118 + 0.04)
    assert not found.flags
    assert "may be chance" in found.notes[0]


def test_sound_plate_costs_no_search(monkeypatch):
    monkeypatch.delattr(inputs, "likely_causes")
    assert not reduced(NOISY).flags


@pytest.mark.parametrize("night", [date(1900, 1, 1), date(1961, 12, 31), date(2099, 12, 31)])
def test_search_stays_within_the_years_that_can_be_computed(night):
    assert [flag.star for flag in reduced(NOISY, night=night).flags] == [""]


def test_potsdams_real_groups_are_spared_and_their_slips_caught():
    """On this program's own plates, given the published φ and dU."""
    plates = list(real_plates(0, step=4))
    assert trial(plates)["warned"] == 0
    caught = trial(plates, SLIPS["night a day off"])
    assert min(caught["warned"], caught["named"]) >= 0.9 * len(plates)


def on_one_side(seed):
    """Two stars far south of the zenith: an error of θ or of the scale moves both alike."""
    night = date(1973, 10, 4)
    stars = StarList("south", (Star("A", 10.0, 52.2, apparent=True), Star("B", 11.0, 52.19, apparent=True)))
    return simulate_plate(Observation(night, stars=stars), seed)


def test_error_of_a_plate_of_two_stars_holds_that_of_theta_and_scale():
    sigmas = []
    for seed in range(150):
        plate = on_one_side(seed)
        result = reduce_group(plate.readings, plate.observation).trusted
        evidence = SkyEvidence.of(plate.observation, result, groups_on_plate(plate.observation, result), {}, ())
        found = evidence.agreement(POTSDAM._replace(du_scatter_s=0.006, lat_scatter_arcsec=0.057))  # of nine stars
        sigmas.append([own.value / own.error for own in found])
    assert np.std(sigmas, axis=0) == approx([1, 1], abs=0.15)


def test_wrong_clock_reading_is_still_seen_on_two_stars():
    plate = on_one_side(0)
    [flag] = reduce_group(plate.readings, replace(plate.observation, clock_s=plate.observation.clock_s - 0.3)).flags
    assert flag.kind == "date"


@pytest.mark.parametrize("interval_s", [30.082, 30.2, 29.9])
def test_mistyped_interval_is_a_warning(interval_s):
    instrument = replace(potsdam(), interval_s=interval_s, c_mm=potsdam().c_mm * 30 / interval_s, cycle="sidereal")
    plate = simulate_plate(
        Observation(date(1973, 10, 4), 3, stars=bundled_stars(), instrument=replace(potsdam(), cycle="sidereal")), 1
    )
    [flag] = reduce_group(plate.readings, replace(plate.observation, instrument=instrument)).flags
    assert (flag.kind, flag.size) == ("cycle", approx((interval_s / 30 - 1) * 100, abs=0.03))
    assert "interval_s" in flag.text


def test_spellings_of_hipparcos_names():
    plate = simulate_plate(Observation(date(1973, 10, 4), 3, stars=bundled_stars()), 1)

    def spelt(prefix):
        return reduce_group(
            [replace(r, star=r.star.replace("HIP ", prefix)) for r in plate.readings], plate.observation
        )

    assert spelt("HIP_").result.lat_deg == spelt("hip 00").result.lat_deg == spelt("HIP ").result.lat_deg
    assert f"The list has names such as {bundled_stars().stars[0].name}." in spelt("").notes


@pytest.mark.parametrize("typed", ["-157:30:00", "16:24:00"])
def test_longitude_beyond_twelve_hours_is_quoted(tmp_path, typed):
    (path := tmp_path / "tube.toml").write_text(instrument_toml(potsdam()).replace("00:52:25.2000", typed), "utf-8")
    with pytest.raises(InputError, match=f"{typed}' must be in hours"):
        read_instrument(path)
