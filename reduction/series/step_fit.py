"""The least squares behind the search for steps: the nights' means as smooth terms plus steps.

A step is a column that is 0 before its first night and 1 from it on. Let u be the part of that column which the other
columns cannot imitate, and v the residuals without it. Then

    size = u · means / (u · u)        mean error = √(variance / (u · u))        gain in Σv² = (u · v)² / (u · u)

The variance is that of one night, enlarged because neighbouring nights are alike. Even so, a wander of months can
look like a step in a short series, so this only proposes steps, and `spells` has the last word.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from reduction.basics.numerics import spread
from reduction.tube.readings import Array

FEWEST_NIGHTS = 8  # at each level; chosen by judgement

# Guards against rounding errors.
_LEAST_SINGULAR_VALUE = 1e-9  # of the largest
_LEAST_WEIGHT = 1e-6  # of u · u
_LEAST_SQUARES = 1e-30

# How the variance allows for nights being alike. All five are chosen by judgement, and tried in `benchmarks/steps.py`.
_CORRELATION_LOST = 1.5  # a fit takes about so much / n out of the correlation of its residuals, for each unknown
_HIGHEST_CORRELATION = 0.9
_FEWEST_RUNS = 16  # with fewer, the scatter of the runs' means is too uncertain
_LONGEST_RUN = 60  # nights
_WANDER_FACTOR = 2  # up to this, the variance from runs differs from the other within its own scatter


@dataclass(frozen=True)
class StepModel:
    """The nights' means in order of time, and the smooth columns that are fitted to them beside any steps.

    A step is given by the index of its first night.
    """

    means: Array
    smooth_columns: Sequence[Array]

    def gains(self, steps: Sequence[int]) -> Array:
        """Find for each night by how much a further step there would lower Σv²; zero near a step or an end."""
        basis = self.basis(steps)
        n = len(self.means)
        nights = np.arange(n)
        # A product with a step's column is a sum from its first night on, so all nights are tried at once.
        u_dot_v = _sums_to_end(_residuals(self.means, basis))
        u_dot_u = n - nights - np.sum(_sums_to_end(basis) ** 2, axis=1)
        nights_to_nearest_break = np.abs(nights[:, None] - [0, *steps, n]).min(axis=1)
        allowed = (nights_to_nearest_break >= FEWEST_NIGHTS) & (u_dot_u > _LEAST_WEIGHT)
        return np.where(allowed, u_dot_v**2 / np.maximum(u_dot_u, _LEAST_WEIGHT), 0.0)

    def squares(self, steps: Sequence[int]) -> float:
        """Find Σv² with these steps."""
        residuals = _residuals(self.means, self.basis(steps))
        return float(residuals @ residuals)

    def fit_step(self, step: int, others: Sequence[int]) -> "StepFit":
        """Fit one step together with the others. If they can imitate it, its size is zero and its error infinite."""
        basis = self.basis([*others, step])
        residuals = _residuals(self.means, basis)
        squares = float(residuals @ residuals)
        variance = _variance_of_night(residuals, unknowns=basis.shape[1])
        u = _residuals(self.column(step), self.basis(others))
        u_dot_u = float(u @ u)
        if u_dot_u <= _LEAST_WEIGHT:
            return StepFit(size=0.0, err=math.inf, squares=squares, variance=variance)
        size = float(u @ self.means) / u_dot_u
        return StepFit(size=size, err=math.sqrt(variance / u_dot_u), squares=squares, variance=variance)

    def column(self, step: int) -> Array:
        """Make a step's column."""
        return (np.arange(len(self.means)) >= step).astype(float)

    def basis(self, steps: Sequence[int]) -> Array:
        """Make the columns orthonormal by an SVD, since over a few weeks the seasonal terms are hardly distinct."""
        design = np.column_stack([*self.smooth_columns, *map(self.column, steps)])
        vectors, singular_values, _ = np.linalg.svd(design, full_matrices=False)
        return vectors[:, singular_values > _LEAST_SINGULAR_VALUE * singular_values[0]]


@dataclass(frozen=True)
class StepFit:
    """The size of a step and its mean error; Σv² of the whole fit, and the variance of a night."""

    size: float
    err: float
    squares: float
    variance: float


def _residuals(values: Array, basis: Array) -> Array:
    return values - basis @ (basis.T @ values)


def _sums_to_end(values: Array) -> Array:
    return np.cumsum(values[::-1], axis=0)[::-1]


def _variance_of_night(residuals: Array, unknowns: int) -> float:
    """Find the variance that independent nights would need, for their long means to be as uncertain as these.

    For a first-order autoregression with the correlation ρ, that is (1 + ρ)/(1 − ρ) times the plain variance. A slow
    wander hardly shows in ρ, so the variance from long runs is taken where it is clearly larger.
    """
    n = len(residuals)
    squares = float(residuals @ residuals)
    correlation = residuals[1:] @ residuals[:-1] / max(squares, _LEAST_SQUARES)
    correlation = np.clip(correlation + _CORRELATION_LOST * unknowns / n, 0, _HIGHEST_CORRELATION)
    variance = float(squares / (n - unknowns) * (1 + correlation) / (1 - correlation))
    from_runs = _variance_from_runs(residuals)
    return from_runs if from_runs > _WANDER_FACTOR * variance else variance


def _variance_from_runs(residuals: Array) -> float:
    """Find the variance of a night from how the means of adjacent runs of nights differ, robustly against steps."""
    run = min(len(residuals) // _FEWEST_RUNS, _LONGEST_RUN)
    run_means = np.convolve(residuals, np.full(run, 1 / run), "valid")
    return run * spread(run_means[run:] - run_means[:-run]) ** 2 / 2
