"""What answers a warning about a star's dU, and what opens it again."""

from dataclasses import replace

import pytest

from reduction.plates import edits, verdicts
from reduction.plates.assessment import assess
from tests.cases import Case

CASE = Case("half-second")
STAR = CASE.stars[5]


def with_star_clock_off(plate, by_s):
    clock_s = plate.observation.clock_s + by_s
    return edits.with_readings(plate, 1, [replace(r, clock_s=clock_s) for r in CASE.readings if r.star == STAR])


def open_kinds(plate):
    return [flag.kind for flag in assess(plate).summary.open_flags if flag.star == STAR]


def decided(plate, **exclusions):
    return verdicts.decided(plate, STAR, assess(plate).summary.flags, "Ada", "Why", **exclusions)


@pytest.fixture
def misclocked():
    """A plate on which one star's own clock reading is wrong."""
    plate = with_star_clock_off(CASE.plate(), -0.2)
    assert open_kinds(plate) == ["time"]
    return plate


def test_an_acceptance_lapses_with_the_stars_own_clock_reading(misclocked):
    accepted = decided(misclocked)
    assert open_kinds(accepted) == []
    assert open_kinds(with_star_clock_off(accepted, -0.3)) == ["time"]


def test_an_exclusion_from_latitude_leaves_a_fault_in_time_open(misclocked):
    assert open_kinds(decided(misclocked, no_lat=True)) == ["time"]
    assert open_kinds(decided(misclocked, no_time=True)) == []
