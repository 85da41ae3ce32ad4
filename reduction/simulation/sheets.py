"""Several simulated plates on one scan. Every number here was chosen by judgement."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from reduction.plates.frames import MM_PER_INCH
from reduction.plates.outline import Outline
from reduction.simulation.scans import SimulatedScan
from reduction.tube.readings import Array

_BARE_GLASS, _HOLDER, _EDGE = 0.95, 0.015, 0.15  # shares of the brightest value
_EDGE_MM = 0.1
_HOLDER_MM = 1.0
_ASKEW_SHARE = 0.25  # of the gap: so far a plate may lie from its place


@dataclass(frozen=True)
class SimulatedSheet:
    """A scan of several plates. `outlines` and `true_px`, of [star, image, xy], have an entry for each plate."""

    scan: SimulatedScan
    outlines: list[Outline]
    true_px: list[Array]


def render_sheet(
    scans: Sequence[SimulatedScan], columns: int = 4, *, gap_mm: float = 4.0, masked: bool = False, seed: int = 0
) -> SimulatedSheet:
    """Lay the scans of single plates side by side in reading order. They must be negatives of one dpi and depth.

    Between them is bare glass within a holder or, if `masked`, only the holder. With no gap, they touch.
    """
    random = np.random.default_rng(seed)
    px_per_mm = scans[0].dpi / MM_PER_INCH
    gap_px = round(gap_mm * px_per_mm)
    pitch_px = np.max([scan.pixels.shape[::-1] for scan in scans], axis=0) + gap_px
    holder_px = round(_HOLDER_MM * px_per_mm)
    margin_px = holder_px + gap_px
    width, height = pitch_px * (columns, math.ceil(len(scans) / columns)) - gap_px + 2 * margin_px

    brightest = np.iinfo(scans[0].pixels.dtype).max
    pixels = np.full((height, width), round(_HOLDER * brightest), scans[0].pixels.dtype)
    if not masked:
        pixels[holder_px:-holder_px, holder_px:-holder_px] = round(_BARE_GLASS * brightest)

    edge_px = math.ceil(_EDGE_MM * px_per_mm)
    outlines = []
    for index, scan in enumerate(scans):
        row, column = divmod(index, columns)
        askew_px = random.uniform(-_ASKEW_SHARE, _ASKEW_SHARE, 2) * gap_px
        left, top = np.round(margin_px + pitch_px * (column, row) + askew_px).astype(int).tolist()
        outline = Outline(left, top, left + scan.pixels.shape[1], top + scan.pixels.shape[0])
        plate = pixels[outline.top : outline.bottom, outline.left : outline.right]
        plate[:] = round(_EDGE * brightest)
        plate[edge_px:-edge_px, edge_px:-edge_px] = scan.pixels[edge_px:-edge_px, edge_px:-edge_px]
        outlines.append(outline)

    corners_px = [np.array([outline.left, outline.top]) for outline in outlines]
    true_px = [scan.true_px + corner for scan, corner in zip(scans, corners_px, strict=True)]
    unlisted_px = [scan.unlisted_px + corner for scan, corner in zip(scans, corners_px, strict=True)]
    whole = SimulatedScan(pixels, scans[0].dpi, np.concatenate(true_px), np.concatenate(unlisted_px))
    return SimulatedSheet(whole, outlines, true_px)
