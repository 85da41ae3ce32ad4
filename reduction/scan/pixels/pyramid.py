"""A scan at halving resolutions, so that drawing costs the same whatever its size."""

import math
from typing import NamedTuple

import numpy as np

from reduction.basics.progress import Progress
from reduction.scan.pixels.filters import binned, filled

# Chosen by judgement.
_COARSEST_SIDE = 512  # the halving stops when the longer side has no more values than this,
_SHORTEST_SIDE = 4  # or the shorter side has fewer than this
_HISTOGRAM_PIXELS = 500_000  # about so many are kept as a sample
_COARSER_BY_LEVELS = 0.4  # a level is used from this much before its values shrink to one dot of the screen
_MARGIN = 2  # values about a crop, so that smoothing shows no seam at the view's edge


class Crop(NamedTuple):
    """Some `values` of one level, each `size_px` pixels wide. `left_px` and `top_px` are their outer corner."""

    values: np.ndarray
    left_px: float
    top_px: float
    size_px: int


class Pyramid:
    """`levels[k]` has one value for 2ᵏ × 2ᵏ pixels.

    Level 0 is the scan, and level 1 a view of every other pixel, since a copy would add a quarter to the memory. The
    higher levels hold means, and add a twelfth. `sample` holds single pixels, so its histogram is the scan's own.
    """

    def __init__(self, pixels: np.ndarray, progress: Progress | None = None) -> None:
        self.levels = [pixels, pixels[::2, ::2]]
        if _can_halve(self.levels[-1]):
            self.levels.append(filled(binned(pixels, 4, 4, pixels.dtype, progress)))
        while _can_halve(self.levels[-1]):
            self.levels.append(filled(binned(self.levels[-1], 2, 2, pixels.dtype)))
        stride = max(1, math.isqrt(pixels.size // _HISTOGRAM_PIXELS))
        sample = pixels[::stride, ::stride]
        self.sample = sample[np.isfinite(sample)]

    def crop(self, left: float, top: float, right: float, bottom: float, px_per_dot: float) -> Crop:
        """Cut out the values that cover a rectangle of the scan, at about one for each dot of the screen."""
        level = math.floor(math.log2(px_per_dot) + _COARSER_BY_LEVELS)
        level = min(max(level, 0), len(self.levels) - 1)
        size_px = 2**level
        columns = _covering(left, right, size_px)
        rows = _covering(top, bottom, size_px)
        # A block begins half a pixel before its first pixel's centre. A value of level 1 is centred on that pixel.
        overhang_px = 1.0 if level == 1 else 0.5
        return Crop(
            self.levels[level][rows, columns],
            left_px=columns.start * size_px - overhang_px,
            top_px=rows.start * size_px - overhang_px,
            size_px=size_px,
        )


def _can_halve(level: np.ndarray) -> bool:
    return max(level.shape) > _COARSEST_SIDE and min(level.shape) >= _SHORTEST_SIDE


def _covering(first_px: float, last_px: float, size_px: int) -> slice:
    """Give the values of a level that cover a range of pixels along one axis, with a margin."""
    start = math.floor(first_px / size_px) - _MARGIN
    stop = math.ceil(last_px / size_px) + 1 + _MARGIN
    return slice(max(start, 0), max(stop, 0))
