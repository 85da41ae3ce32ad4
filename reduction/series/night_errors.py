"""Least squares whose errors are clustered by night. The years, the seasonal terms and the chain all use it.

The values have equal weight in the fit, but their errors have two parts: one of each group, with the variance σ², and
one that all values of a night share, with τ². So their covariance is σ² A + τ² B. B is 1 for two values of one night.
A is the unit matrix, unless the values are differences of groups.

σ² and τ² are found by the method of moments, from two sums over the residuals v:

    Σ v²        Σ (the sum of a night's v)²

Each is set equal to its expectation, which is linear in σ² and τ² and allows for what the fit has absorbed. With the
design matrix X and Q = (XᵀX)⁻¹, the solution then has the covariance Q Xᵀ (σ² A + τ² B) X Q.

With one value a night these are the ordinary errors of least squares. A single night gives no error at all. An error
that lasts for many nights is not seen.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from reduction.tube.readings import Array

_ROUNDING = 1e-9  # an expectation or a determinant so small against its terms is zero


class NightFit(NamedTuple):
    """The solution with its covariance, and σ. All but the solution are None if nothing was repeated."""

    solution: Array
    covariance: Array | None = None
    one_group: float | None = None

    def err(self, weights: Array) -> float | None:
        """Find the mean error of a weighted sum of the unknowns."""
        return None if self.covariance is None else math.sqrt(max(float(weights @ self.covariance @ weights), 0.0))


class _SquareSums(NamedTuple):
    """The two sums above, or their expectations."""

    by_value: float
    by_night: float


class _Variances(NamedTuple):
    group: float  # σ²
    night: float  # τ²


class _Pattern(NamedTuple):
    """All that is needed of A or B, which are too large to be formed."""

    trace: float
    total: float  # the sum of all elements
    times_design: Array  # A X or B X


class _Design:
    """The design matrix X, and the night of each of its rows."""

    def __init__(self, matrix: Array, night: Array) -> None:
        self.matrix = matrix
        self.cofactors = np.linalg.inv(matrix.T @ matrix)
        _, self._night_of_row, self._rows_of_night = np.unique(night, return_inverse=True, return_counts=True)
        self.n_nights = len(self._rows_of_night)

    def night_sums(self, values: Array) -> Array:
        """Add up the rows of each night."""
        sums = np.zeros((self.n_nights, *values.shape[1:]))
        np.add.at(sums, self._night_of_row, values)
        return sums

    def of_groups(self, chained_rows: NDArray[np.intp] | None) -> _Pattern:
        """Describe A. A difference has the variance 2, and −1 with the next if a group is in both."""
        n = len(self.matrix)
        if chained_rows is None:
            return _Pattern(trace=n, total=n, times_design=self.matrix)
        earlier, later = chained_rows.T
        times_design = 2 * self.matrix
        times_design[earlier] -= self.matrix[later]
        times_design[later] -= self.matrix[earlier]
        return _Pattern(trace=2 * n, total=2 * (n - len(chained_rows)), times_design=times_design)

    def of_nights(self) -> _Pattern:
        """Describe B."""
        times_design = self.night_sums(self.matrix)[self._night_of_row]
        return _Pattern(trace=len(self.matrix), total=float(np.sum(self._rows_of_night**2)), times_design=times_design)

    def expected_sums(self, pattern: _Pattern) -> _SquareSums:
        """Find the expectations of both sums of squares, for errors with this pattern as their covariance."""
        night_design = self.night_sums(self.matrix)
        absorbed = np.trace(self.cofactors @ self.matrix.T @ pattern.times_design)
        errors_with_fit = np.sum(night_design @ self.cofactors * self.night_sums(pattern.times_design))
        fit_with_fit = np.sum(night_design @ self.propagated(pattern) * night_design)
        return _SquareSums(float(pattern.trace - absorbed), float(pattern.total - 2 * errors_with_fit + fit_with_fit))

    def propagated(self, pattern: _Pattern) -> Array:
        """Find the covariance of the solution, for errors with this pattern as their covariance."""
        return self.cofactors @ self.matrix.T @ pattern.times_design @ self.cofactors


def fit_by_night(
    matrix: Array,
    values: Array,
    night: Array,
    *,
    chained_rows: NDArray[np.intp] | None = None,
    least_sigmas: float = 0.0,
) -> NightFit:
    """Fit values, each of a `night`, by a design `matrix` of full rank.

    Give `chained_rows` if the values are differences of groups. It has each pair of rows (b − a, c − b) of one night.
    τ is taken for zero unless the nights' sums exceed what σ alone gives, by `least_sigmas` times their own scatter.
    """
    design = _Design(matrix, night)
    solution = design.cofactors @ matrix.T @ values
    residuals = values - matrix @ solution
    of_groups = design.of_groups(chained_rows)
    of_nights = design.of_nights()
    per_group_variance = design.expected_sums(of_groups)
    per_night_variance = design.expected_sums(of_nights)
    if min(per_night_variance) <= _ROUNDING * of_nights.total:
        return NightFit(solution)

    sums = _SquareSums(float(np.sum(residuals**2)), float(np.sum(design.night_sums(residuals) ** 2)))
    variances = _Variances(group=sums.by_value / per_group_variance.by_value, night=0.0)
    if per_group_variance.by_night > _ROUNDING:  # else each night's differences go round the ring, and sum to zero
        free_nights = design.n_nights * per_group_variance.by_night / of_groups.total  # about the degrees of freedom
        chance_excess = least_sigmas * math.sqrt(2 / free_nights)
        if sums.by_night > variances.group * per_group_variance.by_night * (1 + chance_excess):
            variances = _both_variances(sums, per_group_variance, per_night_variance) or variances
    covariance = variances.group * design.propagated(of_groups) + variances.night * design.propagated(of_nights)
    return NightFit(solution, covariance, one_group=math.sqrt(variances.group))


def _both_variances(
    sums: _SquareSums, per_group_variance: _SquareSums, per_night_variance: _SquareSums
) -> _Variances | None:
    """Solve for σ² and τ², neither below zero; None where they cannot be told apart."""
    expectations = np.column_stack([per_group_variance, per_night_variance])
    if abs(np.linalg.det(expectations)) < _ROUNDING * np.prod(np.diag(expectations)):
        return None
    group_variance, night_variance = np.linalg.solve(expectations, sums).tolist()
    if group_variance < 0:
        return _Variances(group=0.0, night=sums.by_night / per_night_variance.by_night)
    return _Variances(group_variance, max(night_variance, 0.0))
