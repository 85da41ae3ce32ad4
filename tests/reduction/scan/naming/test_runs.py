"""The odds that a star was exposed in a run of the observer's own choice."""

import numpy as np
import pytest

from reduction.scan.naming.runs import run_odds

T0_S = 300.0 * np.arange(100)
ON_PLATE = np.array([40, 41, 42, 44, 45, 47, 48, 49])


def odds(on_plate=ON_PLATE, unusable=(), order=slice(None)):
    ratios = np.zeros(len(T0_S))
    ratios[on_plate] = 1e5
    usable = np.ones(len(T0_S))
    usable[list(unusable)] = 1e-3
    return run_odds(T0_S[order], ratios[order], usable[order], np.flatnonzero(ratios[order]))


def test_a_star_is_likelier_within_the_run_than_beyond_it_and_unlikely_far_off():
    within, next_one, fifth, far_off = odds()[[43, 50, 54, 90]]
    assert within > next_one > 2 * fifth
    assert 0.5 < within < 3
    assert far_off < 1e-3


def test_a_star_does_not_vouch_for_itself():
    assert odds(np.r_[ON_PLATE, 90])[90] == pytest.approx(odds()[90])


def test_stars_that_could_not_be_chosen_do_not_end_a_run():
    assert odds(unusable=range(50, 59))[59] > 3 * odds()[59]


def test_the_order_of_the_list_does_not_matter():
    order = np.random.default_rng(0).permutation(len(T0_S))
    assert odds(order=order) == pytest.approx(odds()[order])
