from datetime import date

import numpy as np
import pytest

from reduction.series.analysis import analyse
from reduction.series.potsdam import potsdam_source
from reduction.series.quantities import LATITUDE, TIME
from reduction.series.steps import find_steps
from reduction.sky.earth import date_of

NIGHTS = 41683.0 + np.arange(0, 1460, 7)
SEASONS = 0.2 * np.sin(2 * np.pi * NIGHTS / 365.25 + 1)


def noise(seed):
    return np.random.default_rng(seed).normal(0, 0.1, len(NIGHTS))


def test_potsdams_longitude_steps_as_in_the_paper_and_its_latitude_does_not():
    [step] = analyse(potsdam_source()).steps
    assert (step.quantity, step.size) == (TIME, pytest.approx(25.2534 - 25.2305, abs=step.err))
    assert abs((step.first - date(1974, 1, 1)).days) < 31


def test_two_steps_are_found_with_their_sizes_and_dates():
    left = SEASONS + noise(1) + 0.4 * (NIGHTS[60] <= NIGHTS) - 0.6 * (NIGHTS[150] <= NIGHTS)
    left[[20, 100]] = 30, np.nan
    found = sorted(find_steps(LATITUDE, NIGHTS, left), key=lambda step: step.first)
    for step, row, size in zip(found, (60, 150), (0.4, -0.6), strict=True):
        assert step.after < date_of(NIGHTS[row]) <= step.by and (step.by - step.after).days < 40
        assert step.size == pytest.approx(size, abs=3 * step.err) and step.err < 0.03


@pytest.mark.parametrize("trouble", [0, (NIGHTS - NIGHTS[0]) / 2000, 5.0 * (np.arange(len(NIGHTS)) % 40 == 7)])
def test_seasons_a_drift_and_blunders_are_no_steps(trouble):
    assert not any(find_steps(LATITUDE, NIGHTS, SEASONS + trouble + noise(seed)) for seed in range(30))


def test_series_without_noise_and_short_ones():
    assert find_steps(TIME, NIGHTS, np.zeros(len(NIGHTS))) == find_steps(TIME, NIGHTS, SEASONS / 10) == []
    [step] = find_steps(TIME, NIGHTS, 0.02 * (NIGHTS[99] <= NIGHTS))
    assert (step.first, step.size) == (date_of(NIGHTS[99]), pytest.approx(0.02))
    for n in (0, 1, 23, 24, 30):
        assert find_steps(LATITUDE, 41683.0 + np.arange(n), noise(n)[:n]) == []


def spells(random, nights, days):
    correlation = (np.eye(len(nights)) + np.exp(-np.abs(nights[:, None] - nights) / days)) / 2
    return 0.1 * random.normal(size=(300, len(nights))) @ np.linalg.cholesky(correlation).T


def test_spells_seldom_pass_for_steps_and_do_not_hide_a_large_one():
    nights = np.unique(analyse(potsdam_source()).residuals.night)
    series = spells(np.random.default_rng(8), nights, days=60)
    assert np.mean([bool(find_steps(LATITUDE, nights, means)) for means in series]) <= 0.05
    found = [find_steps(LATITUDE, nights, means + 0.4 * (nights >= nights[55])) for means in series[:60]]
    steps = [steps[0] for steps in found if steps]
    assert len(steps) > 50
    assert 0.7 < np.sqrt(np.mean([((step.size - 0.4) / step.err) ** 2 for step in steps])) < 1.4
