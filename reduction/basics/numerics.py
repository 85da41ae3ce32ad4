"""Robust statistics of small arrays."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

_SIGMA_PER_MEDIAN = 1.4826  # derived: half of a normal distribution lies within 1 / 1.4826 sigmas


def median(values: NDArray[Any]) -> float:
    """Find the median of all values. A key press asks for hundreds, and numpy's takes ten times as long on so few."""
    ordered = np.sort(values, axis=None)
    return (float(ordered[values.size // 2]) + float(ordered[(values.size - 1) // 2])) / 2


def spread(values: NDArray[Any]) -> float:
    """Estimate the standard deviation of values about zero, unmoved by outliers."""
    return _SIGMA_PER_MEDIAN * median(np.abs(values))
