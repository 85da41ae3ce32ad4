"""Find the even regions of a scan that sharp edges enclose: plates, and also bare glass and parts of a holder.

The scan is sampled into a small picture of medians, in which stars, cracks and handwriting vanish. Cells across which
the brightness steps are edges, and the other cells are joined into regions. Which regions are plates is for `sheet.py`
to say. Plates that lie less than about two cells apart are one region.
"""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from reduction.basics.numerics import median
from reduction.plates.outline import Outline
from reduction.scan.pixels.filters import Mask, Picture, Pixels, filled
from reduction.scan.pixels.mapping import released_bands

# Chosen by judgement, on simulated sheets.
_MOST_CELLS = 256  # along the scan's longer side
_LEAST_CELL_MM = 0.5  # a line narrower than this is a crack or writing, and no gap between plates
_LEAST_STEP_SHARE = 0.04  # an edge is a step of so much of the picture's range,
_LEAST_STEP_NOISES = 8  # and of so many times the median step
_LEAST_SIDE_CELLS = 12  # of a plate
_LEAST_FILL = 0.4  # of the upright rectangle about a region; a plate that is turned by 45° fills about half
_EDGE_CELLS = 1  # derived: a step marks the cells on both its sides, so a region ends one cell short of it


class _Run(NamedTuple):
    """Cells side by side in one row, from `start` to before `stop`."""

    row: int
    start: int
    stop: int


def even_regions(pixels: Pixels, mm_per_px: float | None) -> list[Outline]:
    """Outline the regions that are large and compact enough to be a plate, the largest first."""
    cell_px = max(pixels.shape) / _MOST_CELLS
    if mm_per_px is not None:
        cell_px = max(cell_px, _LEAST_CELL_MM / mm_per_px)
    stride = max(1, round(cell_px / 3))
    least_side_px = _LEAST_SIDE_CELLS * 3 * stride
    if min(pixels.shape) < least_side_px:
        return []

    samples = pixels[::stride, ::stride]
    picture = _small_picture(np.concatenate([samples[rows].astype(np.float32) for rows in released_bands(samples)]))
    outlines = []
    for runs in _joined_runs(_runs(~_edges(picture))):
        outline = _compact_outline(runs, cell_px=3 * stride)
        if outline and min(outline.width, outline.height) > least_side_px:
            outlines.append(outline.within(*pixels.shape[::-1]))
    return sorted(outlines, key=lambda outline: -outline.width * outline.height)


def _small_picture(samples: Picture) -> Picture:
    """Take the median of each three by three samples as a cell, and then the median of each cell and its neighbours."""
    height, width = samples.shape[0] // 3, samples.shape[1] // 3
    blocks = filled(samples[: 3 * height, : 3 * width]).reshape(height, 3, width, 3)
    cells = _middle_of_nine(blocks.swapaxes(1, 2))
    return _middle_of_nine(np.lib.stride_tricks.sliding_window_view(np.pad(cells, 1, mode="edge"), (3, 3)))


def _middle_of_nine(squares: Picture) -> Picture:
    return np.sort(squares.reshape(*squares.shape[:2], 9))[..., 4]


def _edges(picture: Picture) -> Mask:
    """Mark the cells whose two neighbours, along either axis, differ by much."""
    picture = np.sqrt(picture - picture.min())  # so that a dense plate still stands out from a black holder
    padded = np.pad(picture, 1, mode="edge")
    step = np.maximum(np.abs(padded[2:, 1:-1] - padded[:-2, 1:-1]), np.abs(padded[1:-1, 2:] - padded[1:-1, :-2]))
    return step > max(_LEAST_STEP_SHARE * float(np.ptp(picture)), _LEAST_STEP_NOISES * median(step.ravel()))


def _runs(mask: Mask) -> list[_Run]:
    """List the runs of marked cells, in reading order."""
    rows, columns = np.nonzero(np.diff(np.pad(mask, ((0, 0), (1, 1)))))  # a run's start, and then its stop
    return list(map(_Run, rows[::2].tolist(), columns[::2].tolist(), columns[1::2].tolist()))


def _joined_runs(runs: list[_Run]) -> list[list[_Run]]:
    """Group the runs that touch from row to row, by union and find. (SciPy's `label` is too slow to import.)"""
    parents = {run: run for run in runs}

    def root(run: _Run) -> _Run:
        while parents[run] != run:
            parents[run] = parents[parents[run]]
            run = parents[run]
        return run

    runs_by_row = defaultdict(list)
    for run in runs:
        runs_by_row[run.row].append(run)
        for above in runs_by_row[run.row - 1]:
            if above.start < run.stop and run.start < above.stop:
                parents[root(run)] = root(above)

    regions = defaultdict(list)
    for run in runs:
        regions[root(run)].append(run)
    return list(regions.values())


def _compact_outline(runs: list[_Run], cell_px: int) -> Outline | None:
    """Outline a region in the scan's pixels, with its edge. None if it fills too little of that rectangle."""
    left = min(run.start for run in runs)
    right = max(run.stop for run in runs)
    top = runs[0].row
    bottom = runs[-1].row + 1
    if sum(run.stop - run.start for run in runs) < _LEAST_FILL * (right - left) * (bottom - top):
        return None
    return Outline(
        left=(left - _EDGE_CELLS) * cell_px,
        top=(top - _EDGE_CELLS) * cell_px,
        right=(right + _EDGE_CELLS) * cell_px,
        bottom=(bottom + _EDGE_CELLS) * cell_px,
    )
