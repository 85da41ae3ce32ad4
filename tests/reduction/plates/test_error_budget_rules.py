"""Which stars enter the error budget, and the figures that docs/reviewing.md defines."""

import math
from dataclasses import replace
from statistics import stdev

import pytest
from pytest import approx

from reduction import StarList, potsdam
from reduction.plates import verdicts
from reduction.plates.assessment import assess
from reduction.plates.error_budget import error_budget
from tests.cases import Case, shifted, typed_plate

EXACT, NOISY = Case("exact"), Case("half-second")


def budget(plate):
    return {line.quantity.strip(): line for line in error_budget(assess(plate).summary.sums, potsdam())}


def test_the_errors_of_a_star_and_of_a_group_are_the_scatter_of_the_rigorous_results():
    stars, lines = assess(NOISY.plate()).reduction.rigorous.stars, budget(NOISY.plate())
    for name, scatter in (("φ", stdev(s.lat_deg for s in stars) * 3600), ("dU", stdev(s.du_s for s in stars))):
        assert lines[f"{name} of one star"].value == approx(scatter, rel=1e-4)
        assert lines[f"{name} of a group of ten"].value == approx(scatter / math.sqrt(10), rel=1e-4)


def test_unreviewed_and_excluded_stars_are_left_out():
    unreviewed = typed_plate("P", EXACT.observation, shifted(EXACT.readings, EXACT.stars[0], 1, dx=0.1))
    plate = verdicts.decided(unreviewed, EXACT.stars[1], [], "Ada", "double", no_lat=True)
    closure = budget(plate)["Closure in x (67)"]
    assert (closure.n, closure.value) == (8, approx(0, abs=0.1))


@pytest.mark.parametrize(
    ("mag", "brightness"), [(5.9, "brighter than 6ᵐ"), (6.1, "6ᵐ to 8ᵐ"), (7.9, "6ᵐ to 8ᵐ"), (8.1, "fainter than 8ᵐ")]
)
def test_typed_passes_give_a_setting_error_by_brightness_and_a_bias_along_the_machine(mag, brightness):
    """The first pass is always 4 µm larger in x, and 2 µm smaller in y."""
    readings = [r.at(r.x_mm + 0.004, r.y_mm - 0.002) if r.pass_no == 1 else r for r in EXACT.readings]
    stars = StarList("", tuple(replace(star, mag=mag) for star in EXACT.observation.stars))
    lines = budget(typed_plate("P", replace(EXACT.observation, stars=stars), readings))
    assert lines[f"Setting error, {brightness}"].value == approx(math.sqrt((4**2 + 2**2) / 4))
    assert (lines["personal bias in x (right)"].value, lines["personal bias in y (down)"].value) == approx((2, -1))
