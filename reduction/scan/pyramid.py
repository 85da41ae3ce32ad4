"""A scan at halving resolutions, so that drawing costs the same whatever its size."""

import math
from collections.abc import Callable

import numpy as np

_SMALLEST = 512
_STRIP = 64  # rows halved at a time, so that the temporary stays small


def _halved(pixels: np.ndarray, progress: Callable[[float], None] | None) -> np.ndarray:
    rows, columns = pixels.shape[0] // 2, pixels.shape[1] // 2
    half = np.empty((rows, columns), pixels.dtype)
    for top in range(0, rows, _STRIP):
        strip = pixels[2 * top : 2 * min(top + _STRIP, rows), : 2 * columns]
        pairs = np.add(strip[0::2], strip[1::2], dtype=np.float32)
        half[top : top + _STRIP] = (pairs[:, 0::2] + pairs[:, 1::2]) * 0.25 + (0.5 if pixels.dtype.kind == "u" else 0)
        if progress:
            progress(top / rows)
    return half


class Pyramid:
    """`levels[k]` holds the means of 2ᵏ × 2ᵏ pixels. Level 0 is the scan itself; the rest add a third."""

    def __init__(self, pixels: np.ndarray, progress: Callable[[float], None] | None = None) -> None:
        self.levels = [pixels]
        while max(self.levels[-1].shape) > _SMALLEST and min(self.levels[-1].shape) >= 2:
            self.levels.append(_halved(self.levels[-1], progress if len(self.levels) == 1 else None))
        step = max(1, math.isqrt(pixels.size // 500_000))
        self.sample = pixels[::step, ::step].flatten()  # single pixels, not means: the histogram is the scan's own

    def crop(
        self, left: float, top: float, right: float, bottom: float, px_per_dot: float
    ) -> tuple[np.ndarray, float, float, int]:
        """The pixels that cover a rectangle, at about one for each dot of the screen.

        Also returns x_px and y_px of the crop's outer corner, and the size of its pixels.
        """
        level = min(max(math.floor(math.log2(px_per_dot) + 0.4), 0), len(self.levels) - 1)
        size = 2**level
        x0, y0 = (max(math.floor(edge / size) - 2, 0) for edge in (left, top))
        x1, y1 = (max(math.ceil(edge / size) + 3, 0) for edge in (right, bottom))
        return self.levels[level][y0:y1, x0:x1], x0 * size - 0.5, y0 * size - 0.5, size
