"""Find and outline the plates that no edge parts from their neighbours, by their patterns alone.

The spots in the field of each pattern that is found are taken away, and the rest are searched again. A further pattern
must be beyond doubt, so a plate of fewer than about four stars is missed. An outline ends halfway to the next plate.
"""

from collections.abc import Sequence

import numpy as np

from reduction.plates.outline import Outline
from reduction.scan.finding.plate_figures import PlateFigures
from reduction.scan.finding.plate_scan import PlateScan
from reduction.scan.finding.points import Mask
from reduction.scan.finding.search import plain_pattern
from reduction.scan.finding.spots import Spots
from reduction.tube.instrument import Instrument
from reduction.tube.readings import Array

# Chosen by judgement, on simulated sheets.
_ROOMY_FIELDS = 4  # an area of so many times a plate's field is searched thoroughly
_LEAST_CONTRAST_SHARE = 0.15  # of the known plates' best stars; beside bare glass, fainter spots are mostly grain
_OUTLINE_FIELDS = 1.5  # the outline about a pattern reaches at most so many times as far as the field


def half_field_mm(instrument: Instrument) -> Array:
    """Give half the width and half the height of the part of a plate on which stars fall."""
    return np.array([instrument.row_mm, 60 * instrument.field_arcmin * instrument.a_y])


def centre_px(pattern: PlateFigures) -> Array:
    """Give the pixel about which a plate's figures lie."""
    return pattern.scan.frame.to_px(pattern.pose.centre_mm(pattern.scan.instrument))


def further_patterns(scan: PlateScan, spots: Spots, known: Sequence[PlateFigures]) -> list[PlateFigures]:
    """Find the patterns among some spots that lie beyond the fields of the known ones."""
    field_mm2 = 4 * float(half_field_mm(scan.instrument).prod())
    thorough = spots.area_mm2 > _ROOMY_FIELDS * field_mm2
    least_contrast = _LEAST_CONTRAST_SHARE * min(pattern.figures.contrast[0] for pattern in known)
    spots = spots.select(spots.contrast > least_contrast)
    for pattern in known:
        spots = spots.select(~_in_field(pattern, spots.xy_px))

    found: list[PlateFigures] = []
    while further := plain_pattern(scan, spots, thorough=thorough):
        if any(_in_field(other, centre_px(further)) for other in (*known, *found)):
            break
        found.append(further)
        spots = spots.select(~_in_field(further, spots.xy_px))
    return found


def _in_field(pattern: PlateFigures, xy_px: Array) -> Mask:
    """Tell which of [..., xy] lie where this plate's stars may fall."""
    scan = pattern.scan
    placement = pattern.pose.placement
    centre_mm = placement.to_plate(pattern.pose.centre_mm(scan.instrument))
    from_centre_mm = placement.to_plate(scan.frame.to_mm(xy_px)) - centre_mm
    return np.all(np.abs(from_centre_mm) < half_field_mm(scan.instrument), axis=-1)


def outline_about(pattern: PlateFigures, all_patterns: Sequence[PlateFigures]) -> Outline:
    """Outline a pattern within its scan's area. It ends halfway to each other, on the axis that parts them more."""
    scan = pattern.scan
    middle_px = centre_px(pattern)
    reach_px = _OUTLINE_FIELDS * half_field_mm(scan.instrument).max() / scan.frame.mm_per_px
    low_px = np.maximum(middle_px - reach_px, (scan.area.left, scan.area.top))
    high_px = np.minimum(middle_px + reach_px, (scan.area.right, scan.area.bottom))
    for other_px in (centre_px(other) for other in all_patterns if other is not pattern):
        axis = np.abs((other_px - middle_px) * scan.frame.mm_per_px).argmax()
        halfway_px = (middle_px[axis] + other_px[axis]) / 2
        if other_px[axis] < middle_px[axis]:
            low_px[axis] = max(low_px[axis], halfway_px)
        else:
            high_px[axis] = min(high_px[axis], halfway_px)
    return Outline(*np.round([*low_px, *high_px]).astype(int).tolist())


def has_room_beside(scan: PlateScan, outlines: Sequence[Outline]) -> bool:
    """Tell whether a square as wide as a plate's field fits on the scan beside these outlines."""
    half_x, half_y = half_field_mm(scan.instrument).min() / scan.frame.mm_per_px
    x_px = np.arange(half_x, scan.area.right - half_x, half_x / 2)
    y_px = np.arange(half_y, scan.area.bottom - half_y, half_y / 2)
    is_free = np.ones((len(y_px), len(x_px)), bool)
    for outline in outlines:
        columns = (x_px > outline.left - half_x) & (x_px < outline.right + half_x)
        rows = (y_px > outline.top - half_y) & (y_px < outline.bottom + half_y)
        is_free[np.ix_(rows, columns)] = False
    return bool(is_free.any())
