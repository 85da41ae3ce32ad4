"""Errors clustered by night, against textbook formulas and simulated series."""

import numpy as np
import pytest

from reduction.paper.results import GroupResult
from reduction.series.chain import chain
from reduction.series.night_errors import fit_by_night
from reduction.series.seasonal import design_matrix
from reduction.series.years import years
from reduction.tube.instrument import potsdam


def mean_and_error(values, night):
    fit = fit_by_night(np.ones((len(values), 1)), np.array(values), np.array(night))
    return fit.solution[0], fit.err(np.ones(1))


def test_nights_of_equal_length_give_the_error_of_the_nights_means():
    values = np.array([[1.0, 1.2, 0.8], [2.1, 1.9, 2.3], [0.2, 0.1, 0.6], [1.5, 1.1, 1.3]])
    expected = (values.mean(), values.mean(axis=1).std(ddof=1) / 2)
    assert mean_and_error(values.ravel(), np.repeat(range(4), 3)) == pytest.approx(expected)


def test_entering_each_group_twice_does_not_lessen_the_error():
    values = np.random.default_rng(3).normal(size=12)
    once = mean_and_error(values, range(12))
    assert once[1] == pytest.approx(values.std(ddof=1) / np.sqrt(12))
    assert mean_and_error(np.repeat(values, 2), np.repeat(range(12), 2)) == pytest.approx(once)


def test_a_year_of_one_night_states_no_error_and_says_why():
    groups = [GroupResult(mjd=41700.8 + 0.04 * i, lat_deg=52.4069 + 1e-5 * i) for i in range(3)]
    [year] = years(groups, potsdam())
    assert (year.lat.n, year.lat.n_nights, year.lat.err) == (3, 1, None)
    assert any("the year has 1 night" in note.text for note in year.notes)


@pytest.mark.parametrize("one_night", [0.0, 0.1, 0.3])
def test_the_errors_of_seasonal_terms_are_true_in_nights_of_any_length(one_night):
    random = np.random.default_rng(4)
    night = np.repeat(np.arange(24), random.integers(1, 7, 24))
    design = design_matrix(1973, 41683.9 + 15 * night)
    noise = random.normal(0, 0.1, (600, len(night))) + random.normal(0, one_night, (600, 24))[:, night]
    fits = [fit_by_night(design, values, night) for values in noise]
    stated = np.sqrt(np.mean([np.diag(fit.covariance) for fit in fits], axis=0))
    assert stated == pytest.approx(np.std([fit.solution for fit in fits], axis=0), rel=0.12)


def test_the_chains_errors_allow_for_nights_that_drift():
    random = np.random.default_rng(6)
    nights = {night: {(night + i) % 6 + 1: [3 * night + i] for i in range(3)} for night in range(36)}
    drifts = random.normal(0, 0.1, (400, 36, 1)) * np.arange(3)
    noise = drifts + random.normal(0, 0.2, (400, 36, 1)) + random.normal(0, 0.05, drifts.shape)
    closings = [chain(nights, results.ravel(), 6).closing for results in noise]
    stated = np.sqrt(np.mean([closing.err**2 for closing in closings]))
    assert stated == pytest.approx(np.std([closing.value for closing in closings]), rel=0.1)


def test_nights_that_hold_the_whole_ring_still_give_errors():
    nights = {night: {i + 1: [3 * night + i] for i in range(3)} for night in range(200)}
    found = chain(nights, np.random.default_rng(7).normal(0, 0.1, 600), 3)
    assert found.links[1].err == pytest.approx(0.1 * np.sqrt(2 / 200), rel=0.1)
