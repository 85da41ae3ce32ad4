"""Plain means with their mean errors, and the conversion of NaN to the None of a result."""

import math
from collections.abc import Sequence
from itertools import compress
from typing import Any, NamedTuple

import numpy as np

from reduction.tube.readings import Array

MAD_TO_SIGMA = 1.48  # a normal distribution's standard deviation over its median absolute deviation


def finite_or_none(value: float) -> float | None:
    """Turn NaN into None, which is how a result says that a value is unknown."""
    return float(value) if math.isfinite(value) else None


def each_finite_or_none(values: Array) -> list[float | None]:
    """Apply `finite_or_none` to each value of an array."""
    return [value if math.isfinite(value) else None for value in values.tolist()]


class MeanWithErrors(NamedTuple):
    """A mean, its mean error, and the mean error of one value. None where there are too few values."""

    value: float | None
    error: float | None = None
    error_of_one: float | None = None


def mean_with_errors(values: Sequence[Any], z_m_arcsec: Sequence[Any] | None = None) -> MeanWithErrors:
    """Average values of equal weight.

    Give the stars' z_m if a slope over z_m has been fitted and taken out of the values. That costs a degree of freedom,
    and the mean's error is then that of the fitted line at the zenith.
    """
    count = len(values)
    unknowns = 1 if z_m_arcsec is None else 2
    mean = sum(values) / count if count else math.nan
    if count <= unknowns:
        return MeanWithErrors(finite_or_none(mean))
    error_of_one = math.hypot(*[value - mean for value in values]) / math.sqrt(count - unknowns)
    cofactor = 1 / count
    if z_m_arcsec is not None:
        cofactor += np.mean(z_m_arcsec) ** 2 / (count * np.var(z_m_arcsec))
    error = error_of_one * math.sqrt(cofactor)
    return MeanWithErrors(finite_or_none(mean), finite_or_none(error), finite_or_none(error_of_one))


def mean_mjd(mjd: Array, counted: Sequence[bool]) -> float | None:
    """Average the transit times of the stars that count, or of all if none does."""
    times = list(compress(mjd.tolist(), counted)) or mjd.tolist()
    known = [time for time in times if math.isfinite(time)]
    return sum(known) / len(known) if known else None
