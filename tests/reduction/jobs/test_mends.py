"""Two mends are a choice: each is shown with its result, and no bulk action takes either."""

from dataclasses import replace
from datetime import date

import pytest
from pytest import approx

from reduction.basics.exceptions import InputError
from reduction.checks.fixes import OtherNight
from reduction.checks.flags import Flag
from reduction.jobs.mends import mends, sole_mend
from reduction.plates.assessment import assess
from tests.cases import Case, typed_plate

CASE = Case("half-second")


def given(**changes):
    plate = typed_plate("P", replace(CASE.observation, **changes), CASE.readings)
    return plate, assess(plate).summary


def test_each_mend_has_its_result_and_the_likelier_is_not_first():
    plate, summary = given(clock_s=-0.9431)
    night, clock, other_clock = mends(plate, summary.open_flags[0])
    assert (night.label, clock.label) == ("Night 1973-04-12", "Clock reading 0.9431")
    assert other_clock.label == "Clock reading -0.0431"  # a wrong digit, 0.014 s from the other sign
    assert clock.result == assess(CASE.plate()).summary.result
    assert night.result.mjd == approx(CASE.true["mjd"] - 1, abs=0.01)
    assert night.result.lat_deg != approx(clock.result.lat_deg, abs=0.1 / 3600)


def test_only_a_sole_mend_is_given_to_a_bulk_action():
    with pytest.raises(InputError, match=r"Clock reading 0\.9431, Night 1973-04-12"):
        sole_mend(given(clock_s=-0.9431)[1])
    with pytest.raises(InputError, match="No other"):
        sole_mend(given()[1])
    assert sole_mend(given(night=date(1973, 5, 13))[1]) == {"night": CASE.observation.night}


def test_two_nights_are_a_choice_too():
    flags = [Flag("", "date", "Off.", fixes=(OtherNight(date(1973, 4, 12)), OtherNight(date(1974, 4, 13))))]
    with pytest.raises(InputError, match="Several"):
        sole_mend(given()[1].with_flags(flags, flags))
