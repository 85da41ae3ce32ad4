"""Stages 1 and 2 together: find a plate's pattern, and its scale too if the resolution is missing or wrong.

A figure's row is 2T·a_x long, which the instrument fixes, and the same vector joins two images of every star. So the
vectors that recur most often between spots are tried as the row. Spots are detected only within a range of sizes, so a
picture of unknown scale is searched under a few guesses of its size. Once a pattern fits, the search is repeated
at its scale.

A free scale gives chance many more tries, so that pattern must be beyond doubt, which takes about four stars. If
there is none at any scale, an InputError says so.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from reduction.basics.exceptions import InputError
from reduction.plates.frames import MM_PER_INCH
from reduction.scan.finding.detection import detect_spots
from reduction.scan.finding.pattern import SCALE_TOLERANCE, recurring_lengths
from reduction.scan.finding.plate_figures import FEWEST_FIGURES, PlateFigures
from reduction.scan.finding.plate_scan import PlateScan
from reduction.scan.finding.points import as_points
from reduction.scan.finding.search import find_pattern, is_beyond_doubt, plain_pattern
from reduction.scan.finding.spots import DetectedSpots
from reduction.scan.pixels.scan_file import LOWEST_DPI

# Chosen by judgement. The detection finds images over a range of ten in size, so the guesses may lie far apart.
_GUESSED_SIZES_ROWS = (5, 15)  # a picture's longer side, in rows: the plate fills it, or a third of it
_SAME_GUESS_RATIO = 1.5  # a guess within this of a scale that was tried would detect the same spots
_COARSEST_DPI = LOWEST_DPI / 2  # at which an image is about one pixel


def find_pattern_at_any_scale(scan: PlateScan) -> PlateFigures:
    """Find the pattern at the frame's resolution, or else at its own. Then the result's frame has that scale."""
    at_stated_scale = None
    detections = []
    if scan.states_resolution:
        detections.append(detect_spots(scan))
        at_stated_scale = find_pattern(scan, detections[0])
        if at_stated_scale and is_beyond_doubt(at_stated_scale):
            return at_stated_scale
        if rescaled := _pattern_at_other_scale(scan, detections[0]):
            return rescaled
        if at_stated_scale:
            return at_stated_scale

    for dpi in _guessed_dpis(scan):
        detections.append(detect_spots(scan.at_pattern_scale(dpi)))
        if rescaled := _pattern_at_other_scale(scan, detections[-1]):
            return rescaled
    raise InputError(why_no_pattern(scan, detections[0], any_scale=True))


def why_no_pattern(scan: PlateScan, detected: DetectedSpots, *, any_scale: bool = False) -> str:
    """Word the refusal of a scan, which may have been searched at `any_scale`."""
    spot_count = max(len(detected.dark), len(detected.bright))
    text = (
        f"No pattern of star images was found among {spot_count} spots{', at any scale' if any_scale else ''}. "
        f"It takes {FEWEST_FIGURES} stars, each with four images in two rows {scan.instrument.row_mm:.1f} mm long"
    )
    if not scan.states_resolution:
        return f"{text}, and about four stars if the dpi is not known. With fewer, give the dpi (--dpi)."
    return f"{text}. A plate with fewer can be measured by hand."


def _guessed_dpis(scan: PlateScan) -> Iterator[float]:
    """Yield resolutions at which to detect spots, but none that is near the stated one or an earlier guess."""
    tried = [scan.frame.dpi_x] if scan.frame.dpi_x and scan.states_resolution else []
    longer_side_px = max(scan.area.width, scan.area.height)
    for size_rows in _GUESSED_SIZES_ROWS:
        dpi = max(MM_PER_INCH * longer_side_px / (size_rows * scan.instrument.row_mm), LOWEST_DPI)
        if all(max(dpi / other, other / dpi) > _SAME_GUESS_RATIO for other in tried):
            tried.append(dpi)
            yield dpi


def _pattern_at_other_scale(scan: PlateScan, detected: DetectedSpots) -> PlateFigures | None:
    """Try the spots at the scales that they suggest. If one fits, detect them again at that scale."""
    for dpi in _fitting_dpis(scan, detected):
        rescaled = scan.at_pattern_scale(dpi)
        plate = find_pattern(rescaled, detect_spots(rescaled))
        if plate and is_beyond_doubt(plate):
            return plate
    return None


def _fitting_dpis(scan: PlateScan, detected: DetectedSpots) -> Iterator[float]:
    """Yield resolutions along x, other than the stated one, at which the spots make a pattern beyond doubt."""
    aspect = float(detected.mm_per_px[1] / detected.mm_per_px[0])
    for spots in detected.polarities:
        for row_px in recurring_lengths(as_points(spots.xy_px * (1, aspect))):
            dpi = MM_PER_INCH * row_px / scan.instrument.row_mm
            if dpi < _COARSEST_DPI or _is_stated(scan, dpi):
                continue
            rescaled = scan.at_pattern_scale(dpi)
            area_mm2 = float(scan.area.width * scan.area.height * np.prod(rescaled.frame.mm_per_px))
            if plate := plain_pattern(rescaled, replace(spots, area_mm2=area_mm2)):
                yield dpi * plate.pose.placement.scale


def _is_stated(scan: PlateScan, dpi: float) -> bool:
    """Tell whether a resolution is so near the stated one that the search at that one would have found its pattern."""
    stated = scan.frame.dpi_x
    return stated is not None and abs(dpi / stated - 1) < SCALE_TOLERANCE / 2
