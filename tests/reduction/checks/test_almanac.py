"""The advice on S_0 beside an old almanac's places, and the stated size of its nutation's error."""

from dataclasses import replace
from datetime import date

from benchmarks import old_nutation
from reduction.checks.almanac import WOOLARD_LAT_ARCSEC, almanac_notes, sidereal_time_flags
from reduction.sky.observation import Observation
from reduction.sky.programme import bundled_stars
from reduction.sky.stars import Star, StarList

NEWCOMBS_S = 50 * 60 + 10.036  # at 0ʰ UT on the night
OLD = Observation(date(1973, 10, 4), stars=StarList("", (Star("A", 330, 52.4, apparent=True),)))


def test_a_mistyped_sidereal_time_is_left_out_only_beside_modern_places():
    mistyped = replace(OLD, sidereal_time_s=NEWCOMBS_S - 9)
    [flag] = sidereal_time_flags(mistyped)
    assert "leave" not in flag.text and "before 1984 gives about 00:50:10.03" in flag.text
    [flag] = sidereal_time_flags(replace(mistyped, stars=bundled_stars()))
    assert flag.text.endswith("or leave it out.")


def test_the_old_nutation_is_stated_with_the_size_that_the_benchmark_measures(capsys):
    old_nutation.main()
    measured_arcsec = float(capsys.readouterr().out.split()[1])
    assert round(measured_arcsec, 2) == WOOLARD_LAT_ARCSEC
    for observation in (replace(OLD, old_almanac=True), replace(OLD, sidereal_time_s=NEWCOMBS_S)):
        assert "0.02″" in almanac_notes(observation)[0]
    assert almanac_notes(OLD) == almanac_notes(replace(OLD, stars=bundled_stars(), old_almanac=True)) == []
