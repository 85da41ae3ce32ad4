"""A value "without this star" is the one that excluding the star gives, wherever it is shown."""

from dataclasses import replace

import pytest
from pytest import approx

from reduction.checks.flags import Thresholds
from reduction.plates import verdicts
from reduction.plates.assessment import assess, with_and_without
from tests.cases import Case, shifted, typed_plate

CASE = Case("half-second")
STAR = CASE.stars[3]


@pytest.fixture(params=["published", "rigorous"])
def faulty(request):
    observation = replace(CASE.observation, method=request.param)
    return assess(typed_plate("P", observation, shifted(CASE.readings, STAR, 3, dx=0.5, dy=0.5)))


def test_it_is_the_result_of_a_plate_that_never_had_the_star(faulty):
    others = [reading for reading in CASE.readings if reading.star != STAR]
    expected = assess(typed_plate("P", faulty.plate.observation, others)).summary.result
    without = faulty.without_flagged
    assert (without.stars, without.result.method) == ({STAR}, expected.method)
    assert without.result.lat_deg == approx(expected.lat_deg, abs=1e-8)
    assert without.result.du_s == approx(expected.du_s, abs=1e-6)
    assert f"Without {STAR}, by the {expected.method} method" in without.note


def test_the_reviewer_and_the_result_flag_have_the_same_value(faulty):
    with_star, without_star = with_and_without(faulty, STAR, Thresholds())
    assert (with_star, without_star) == (faulty.reduction.result, faulty.without_flagged.result)
    [flag] = assess(verdicts.accepted(faulty.plate, faulty.summary.open_flags[0], "R")).summary.open_flags
    assert (flag.kind, flag.size) == ("result", approx((with_star.lat_deg - without_star.lat_deg) * 3600))
    assert with_star.method in flag.headline


def test_the_residuals_blame_the_faulty_star(faulty):
    residuals = dict(faulty.without_flagged.residuals)
    assert abs(residuals.pop(STAR).lat_arcsec) == approx(0.5 / 4 / 0.0183, abs=0.5)  # 1″ is 0.0183 mm
    assert max(abs(residual.lat_arcsec) for residual in residuals.values()) < 0.5
    assert max(abs(residual.du_s) for residual in residuals.values()) < 0.05


def test_a_sound_plate_is_not_reduced_again():
    sound = assess(CASE.plate())
    assert sound.without_flagged.result is sound.reduction.result
    assert not sound.without_flagged.note
