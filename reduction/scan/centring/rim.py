"""A first centre, radius and contrast of a bright image in a cut-out, from its *rim*: the contour at half contrast.

Rays go out from a start, and each gives the distance at which it falls through half the contrast. A circle is fitted
to every run of half the rays, and the circle that suits the most rays wins (least trimmed squares). So a blemish may
spoil nearly half the rim. The start must lie inside the image. Lengths are in cell widths.
"""

import math
from typing import NamedTuple

import numpy as np

from reduction.basics.numerics import median
from reduction.tube.readings import Array

# Chosen by judgement.
_RAYS = 32
_ARC_RAYS = 16  # the rays of one arc; a rim needs so many clean ones
_JUDGED_RAYS = _ARC_RAYS + 2  # a circle is judged by the rays that suit it best
_RAY_RADII = 3  # a ray's length is so many radii and one cell
_SAMPLES = 28  # along a ray
_PEAK_SAMPLES = 4  # the innermost ones, whose median is the image's peak
_GROUND_SAMPLES = 8  # the outermost ones, which give the ground
_GROUND_QUANTILE = 3 / 8  # of those; under the median, since blemishes only add to the ground
_SMALLEST_RADIUS = 0.5
_MOST_ROUNDS = 3
_SETTLED_RADII = 0.1  # a centre that moves less needs no further round,
_MOST_GROWTH = 1.3  # unless the new radius asks for rays this much longer

_ANGLES = np.arange(_RAYS) * 2 * np.pi / _RAYS
_COS = np.cos(_ANGLES)
_SIN = np.sin(_ANGLES)
# [ray, unknown]: along a ray, a circle that is nearly centred lies at radius + dx cos + dy sin.
_CIRCLE_DESIGN = np.stack([np.ones(_RAYS), _COS, _SIN], axis=-1)
# [arc, unknown, ray]: turns the rim's distances into the least-squares circle through each arc.
_ARC_SOLVERS = np.array(
    [np.linalg.pinv(_CIRCLE_DESIGN * np.roll(np.arange(_RAYS) < _ARC_RAYS, first)[:, None]) for first in range(_RAYS)]
)


class Rim(NamedTuple):
    """`centre` is (column, row) in the cut-out. `contrast` is the image's peak above the ground."""

    centre: Array
    radius: float
    contrast: float


def find_rim(values: Array, start: Array, radius: float, aspect: float) -> Rim | None:
    """Find the rim of an image of roughly this radius. None if under half the rays cross one, or it is tiny."""
    centre = start
    for _ in range(_MOST_ROUNDS):
        ray_length = _RAY_RADII * radius + 1
        steps = np.linspace(0, ray_length, _SAMPLES)
        rays = _interpolate(values, centre[0] + _COS[:, None] * steps, centre[1] + _SIN[:, None] * steps / aspect)
        peak, ground = _peak_and_ground(rays)
        if peak <= ground:
            return None
        distances = _first_falls(rays - (peak + ground) / 2, steps)
        if distances is None:
            return None
        radius, dx, dy = _best_circle(distances)
        if radius < _SMALLEST_RADIUS:
            return None
        centre = centre + np.array([dx, dy / aspect])
        if math.hypot(dx, dy) < _SETTLED_RADII * radius and _RAY_RADII * radius < _MOST_GROWTH * ray_length:
            break
    return Rim(centre, radius, peak - ground)


def _interpolate(values: Array, x: Array, y: Array) -> Array:
    """Interpolate bilinearly. Beyond an edge the values are those of the edge."""
    height, width = values.shape
    x = x.clip(0, width - 1.001)  # just short of the last cell, so that there is always a next one
    y = y.clip(0, height - 1.001)
    column, row = x.astype(int), y.astype(int)
    right_share, lower_share = x - column, y - row
    upper = values[row, column] * (1 - right_share) + values[row, column + 1] * right_share
    lower = values[row + 1, column] * (1 - right_share) + values[row + 1, column + 1] * right_share
    return upper * (1 - lower_share) + lower * lower_share


def _peak_and_ground(rays: Array) -> tuple[float, float]:
    """Take the levels at the inner and at the outer end of [ray, sample]."""
    outermost = np.sort(rays[:, -_GROUND_SAMPLES:], axis=None)
    return median(rays[:, :_PEAK_SAMPLES]), float(outermost[int(_GROUND_QUANTILE * len(outermost))])


def _first_falls(heights: Array, steps: Array) -> Array | None:
    """Find the distance at which each of [ray, sample] first falls through zero. None if too few rays do.

    A ray that never falls gets its whole length.
    """
    falls = (heights[:, :-1] > 0) & (heights[:, 1:] <= 0)
    crosses = falls.any(axis=1)
    if crosses.sum() < _ARC_RAYS:
        return None
    rays = np.arange(_RAYS)
    last_above = falls.argmax(axis=1)
    inner, outer = heights[rays, last_above], heights[rays, last_above + 1]
    fraction = inner / np.where(crosses, inner - outer, 1)
    return np.where(crosses, (last_above + fraction) * steps[1], steps[-1])


def _best_circle(distances: Array) -> tuple[float, float, float]:
    """Fit a circle to the cleanest arc, and return its radius and its centre's x and y from the rays' origin."""
    circles = _ARC_SOLVERS @ distances
    squares = (distances - circles @ _CIRCLE_DESIGN.T) ** 2
    trimmed_sums = np.sort(squares)[:, :_JUDGED_RAYS].sum(axis=1)
    radius, dx, dy = circles[trimmed_sums.argmin()].tolist()
    return radius, dx, dy
