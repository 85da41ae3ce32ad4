"""Small pieces of a scan about a point, binned so that a large image costs no more to fit than a small one.

A *cell* is one block of binned pixels. A piece ends at the scan's edge, so it may be smaller than asked, or empty.
"""

import math

import numpy as np
from numpy.typing import ArrayLike

from reduction.scan.pixels.filters import Pixels, binned
from reduction.tube.readings import Array

# The ground of a patch is the level that this many tenths of its cells lie below. It is under the median because an
# image fills part of the patch. Chosen by judgement.
_GROUND_TENTHS = 3


class Cutout:
    """A rectangle of nearly square cells, `cell_px` pixels wide, that reaches `half_cells` to each side of a point."""

    def __init__(
        self, pixels: Pixels, x_px: float, y_px: float, *, cell_px: float, half_cells: int, aspect: float
    ) -> None:
        bin_x = max(1, round(cell_px))
        bin_y = max(1, round(cell_px / aspect))
        cell_height_px = bin_y * aspect
        reach_px = half_cells * max(bin_x, cell_height_px)
        columns = _span(round(x_px), math.ceil(reach_px / bin_x), bin_x)
        rows = _span(round(y_px), math.ceil(reach_px / cell_height_px), bin_y)
        self.values = binned(pixels[rows, columns], bin_x, bin_y)
        self.cell_aspect = float(cell_height_px / bin_x)
        self._bins = np.array([bin_x, bin_y])
        self._first_cell_px = np.array([columns.start + (bin_x - 1) / 2, rows.start + (bin_y - 1) / 2])

    def to_px(self, cells: ArrayLike) -> Array:
        """Convert [..., (column, row)] of the cut-out to x and y on the scan."""
        return self._first_cell_px + self._bins * np.asarray(cells)

    def to_cells(self, x_px: float, y_px: float) -> Array:
        """Convert a place on the scan to a column and a row of the cut-out."""
        return ((x_px, y_px) - self._first_cell_px) / self._bins


def _span(middle_px: int, half_cells: int, bin_px: int) -> slice:
    """Give the pixels, along one axis, of a middle cell and of `half_cells` on each side of it."""
    return slice(max(middle_px - half_cells * bin_px, 0), middle_px + (half_cells + 1) * bin_px)


class Patch:
    """The defined cells within `reach_px` of a point, as a flat list.

    `xy` is [cell, xy] from the point, in pixel widths. `levels` is each cell's contrast against the ground, in the
    scan's values, and is positive on an image whether images are `dark` or bright.
    """

    def __init__(
        self, pixels: Pixels, at_px: Array, *, reach_px: float, cell_px: int, dark: bool, aspect: float
    ) -> None:
        half_cells = math.ceil(reach_px / cell_px)
        cutout = Cutout(pixels, at_px[0], at_px[1], cell_px=cell_px, half_cells=half_cells, aspect=aspect)
        rows, columns = np.indices(cutout.values.shape)
        cells = np.array([columns.ravel(), rows.ravel()]).T
        xy = (cutout.to_px(cells) - at_px) * (1, aspect)
        levels = cutout.values.ravel().astype(float)
        inside = (np.hypot(*xy.T) <= reach_px) & np.isfinite(levels)
        self.xy = xy[inside]
        self.levels = -levels[inside] if dark else levels[inside]
        if inside.any():
            self.levels -= np.sort(self.levels)[len(self.levels) * _GROUND_TENTHS // 10]
