"""Points in the plane as complex numbers, x + iy, and which of them lie near each other.

Pairs are found by sorting and bisection. SciPy's KDTree would find them too, but importing it takes longer than
finding a whole plate's stars. All values must be finite.
"""

import numpy as np
from numpy.typing import NDArray

from reduction.tube.readings import Array

Points = NDArray[np.complex128]
Indices = NDArray[np.intp]
Mask = NDArray[np.bool_]


def as_points(xy: Array) -> Points:
    """Turn [..., xy] into complex numbers."""
    return xy[..., 0] + 1j * xy[..., 1]


def near_pairs(keys: Array, within: float) -> tuple[Indices, Indices]:
    """Find each pair of keys that differ by less than `within`, once. Return the indices of the lower and the upper."""
    order = np.argsort(keys)
    sorted_keys = keys[order]
    lower, upper = _expand_ranges(np.arange(len(keys)) + 1, np.searchsorted(sorted_keys, sorted_keys + within))
    return order[lower], order[upper]


def neighbours(points: Points, others: Points, within: float) -> tuple[Indices, Indices]:
    """Find each pair of one of the `points` and one of the `others` that lie less than `within` apart.

    The plane is cut into strips along x, each `within` high, and the strips are laid end to end on one line. A point's
    neighbours then lie in three short stretches of that line: in its own strip, and in the two beside it.
    """
    widest_x = max(np.abs(points.real).max(initial=0), np.abs(others.real).max(initial=0))
    strip_length = 4 * within + 2 * widest_x  # with room to spare, so that no stretch reaches into the next strip
    point_keys = np.floor(points.imag / within) * strip_length + points.real
    other_keys = np.floor(others.imag / within) * strip_length + others.real

    order = np.argsort(other_keys)
    sorted_keys = other_keys[order]
    strip_offsets = strip_length * np.array([-1, 0, 1])
    stretch_middles = (point_keys[:, None] + strip_offsets).ravel()
    stretch, sorted_index = _expand_ranges(
        np.searchsorted(sorted_keys, stretch_middles - within), np.searchsorted(sorted_keys, stretch_middles + within)
    )

    point_index = stretch // len(strip_offsets)
    other_index = order[sorted_index]
    near = np.abs(points[point_index] - others[other_index]) < within
    return point_index[near], other_index[near]


def _expand_ranges(starts: Indices, stops: Indices) -> tuple[Indices, Indices]:
    """List every (i, j) with starts[i] ≤ j < stops[i], as an array of i and an array of j."""
    lengths = stops - starts
    range_index = np.repeat(np.arange(len(starts)), lengths)
    entries_before = lengths.cumsum() - lengths
    return range_index, np.arange(len(range_index)) + (starts - entries_before)[range_index]
