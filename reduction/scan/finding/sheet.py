"""Find the plates on a scan, by their edges and by their patterns, and number them in reading order.

Edges divide the scan into regions (`edges.py`), and each is searched for a pattern. A region may hold several plates
that touch, and a dense plate may merge with its holder; those are found by their patterns (`touching.py`). A region
without a pattern counts as a plate if it has a plate's size and grain, so that a clouded night keeps its number.

Nothing is refused here: a plate without a pattern carries the reason. One that also lacks edges is not found at all.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from reduction.basics.exceptions import InputError
from reduction.basics.progress import Progress
from reduction.plates.frames import Frame
from reduction.plates.outline import Outline, reading_order
from reduction.scan.finding.detection import detect_spots
from reduction.scan.finding.edges import even_regions
from reduction.scan.finding.plate_figures import PlateFigures
from reduction.scan.finding.plate_scan import PlateScan
from reduction.scan.finding.scale import find_pattern_at_any_scale, why_no_pattern
from reduction.scan.finding.search import find_pattern
from reduction.scan.finding.touching import centre_px, further_patterns, has_room_beside, outline_about

# Chosen by judgement, on simulated sheets.
_LIKE_SIZE = 0.25  # the share by which the sides of a plate without a pattern may differ from another plate's
_LEAST_GRAIN_SHARE = 0.3  # of another plate's grain; bare glass has less
_GRAIN_SAMPLES = 64  # along each side of a region


class FoundPlate(NamedTuple):
    """A plate on a scan. On a scan of several, its frame has an outline and a place.

    If it has no `pattern`, `refusal` says why.
    """

    frame: Frame
    pattern: PlateFigures | None
    refusal: str = ""

    def at_place(self, place: int | None) -> "FoundPlate":
        """Copy it with another number."""
        frame = replace(self.frame, place=place)
        pattern = self.pattern and replace(self.pattern, scan=replace(self.pattern.scan, frame=frame))
        return FoundPlate(frame, pattern, self.refusal)


def find_plates(scan: PlateScan, progress: Progress) -> list[FoundPlate]:
    """Find the plates in reading order. There is always one at least; a frame that has an outline is that one."""
    if scan.frame.outline is not None:
        return [_search(scan)]
    mm_per_px = float(scan.frame.mm_per_px.max()) if scan.states_resolution else None
    regions = even_regions(scan.pixels, mm_per_px)
    plates = _plates_in_regions(scan, regions, progress) if len(_innermost(regions)) > 1 else []
    if len(plates) < 2:  # then the edges may be those of a label or a stain, and must cut nothing off
        plates = _split(_search(scan), progress)
    if len(plates) < 2:
        return plates

    plate_by_outline = {plate.frame.outline: plate for plate in plates}
    outlines = reading_order(_outlines_of(plates))
    return [plate_by_outline[outline].at_place(place) for place, outline in enumerate(outlines, 1)]


def plates_in_outlines(
    scan: PlateScan, outline_by_place: Mapping[int, Outline], progress: Progress
) -> list[FoundPlate]:
    """Search the outlines that a person has given, each as one plate."""
    plates = _search_outlines(scan, list(outline_by_place.values()), progress)
    return [plate.at_place(place) for place, plate in zip(outline_by_place, plates, strict=True)]


def _search(scan: PlateScan) -> FoundPlate:
    try:
        pattern = find_pattern_at_any_scale(scan)
    except InputError as error:
        return FoundPlate(scan.frame, None, str(error))
    return FoundPlate(pattern.scan.frame, pattern)


def _search_at_known_scale(scan: PlateScan) -> FoundPlate:
    detected = detect_spots(scan)
    pattern = find_pattern(scan, detected)
    return FoundPlate(scan.frame, pattern, "" if pattern else why_no_pattern(scan, detected))


def _search_outlines(scan: PlateScan, outlines: Sequence[Outline], progress: Progress) -> list[FoundPlate]:
    """Search each outline. The first that shows a pattern settles the scale for all."""
    refused = []
    for outline in outlines:
        progress(0.0)
        first = _search(scan.within(outline))
        if first.pattern:
            break
        refused.append(first)
    else:
        return refused

    plates = []
    for index, outline in enumerate(outlines):
        progress(index / len(outlines))
        is_first = index == len(refused)
        plates.append(first if is_first else _search_at_known_scale(first.pattern.scan.within(outline)))
    return plates


def _innermost(regions: Sequence[Outline]) -> list[Outline]:
    return [region for region in regions if not any(map(region.encloses, regions))]


def _plates_in_regions(scan: PlateScan, regions: Sequence[Outline], progress: Progress) -> list[FoundPlate]:
    """Tell the plates from the labels that lie on them, and from the glass and the holder about them."""
    searched = _search_outwards(scan, regions, progress)
    with_pattern = [region for region, plate in searched.items() if plate.pattern]
    plates = []
    for region, plate in searched.items():
        if plate.pattern:
            plates += _split(plate, lambda _: progress(1.0))
        elif any(_looks_alike(scan, region, other) for other in with_pattern):
            plates.append(plate)
    return _each_once([*plates, *_plates_without_edges(plates, lambda _: progress(1.0))])


def _search_outwards(scan: PlateScan, regions: Sequence[Outline], progress: Progress) -> dict[Outline, FoundPlate]:
    """Search the innermost regions, and then those about them, but none that encloses a pattern found before."""
    searched: dict[Outline, FoundPlate] = {}
    while layer := _innermost(regions):
        searched.update(zip(layer, _search_outlines(scan, layer, progress), strict=True))
        with_pattern = [region for region in layer if searched[region].pattern]
        regions = [region for region in regions if region not in layer and not any(map(region.encloses, with_pattern))]
    return searched


def _looks_alike(scan: PlateScan, region: Outline, plate: Outline) -> bool:
    """Tell whether a region has a plate's size, however it is turned, and an emulsion's grain."""
    size_ratios = np.sort([region.width, region.height]) / np.sort([plate.width, plate.height])
    if np.abs(size_ratios - 1).max() > _LIKE_SIZE:
        return False
    return _grain(scan.within(region)) > _LEAST_GRAIN_SHARE * _grain(scan.within(plate))


def _grain(scan: PlateScan) -> float:
    """Measure the median step between samples of the scan's area, as a share of its median brightness."""
    stride = max(1, min(scan.area.width, scan.area.height) // _GRAIN_SAMPLES)
    samples = np.nan_to_num(scan.area_pixels[::stride, ::stride].astype(float))
    brightness = abs(float(np.median(samples)))
    return float(np.median(np.abs(np.diff(samples)))) / brightness if brightness else 0.0


def _outlines_of(plates: Sequence[FoundPlate]) -> list[Outline]:
    return [plate.frame.outline for plate in plates if plate.frame.outline]


def _split(plate: FoundPlate, progress: Progress) -> list[FoundPlate]:
    """Give the plate as it is or, if its area holds several patterns, a plate for each of them."""
    first = plate.pattern
    if first is None or not (further := further_patterns(first.scan, first.spots.rough, known=[first])):
        return [plate]
    return _plates_about([first, *further], neighbours=[], progress=progress)


def _plates_about(
    patterns: Sequence[PlateFigures], neighbours: Sequence[PlateFigures], progress: Progress
) -> list[FoundPlate]:
    """Outline each pattern, and search it anew: a plate's own grain and spots give better figures than the sheet's."""
    plates = []
    for index, pattern in enumerate(patterns):
        progress(index / len(patterns))
        outline = outline_about(pattern, [*patterns, *neighbours])
        plates.append(_search_at_known_scale(pattern.scan.within(outline)))
    return plates


def _plates_without_edges(plates: Sequence[FoundPlate], progress: Progress) -> list[FoundPlate]:
    """Search the rest of the scan for patterns, if the plates that were found leave room for another."""
    known = [plate.pattern for plate in plates if plate.pattern]
    if not known:
        return []
    whole = replace(known[0].scan, frame=replace(known[0].scan.frame, outline=None))
    if not has_room_beside(whole, _outlines_of(plates)):
        return []
    detected = detect_spots(whole)
    spots = detected.dark if known[0].spots.rough.dark else detected.bright
    return _plates_about(further_patterns(whole, spots, known), known, progress)


def _each_once(plates: Sequence[FoundPlate]) -> list[FoundPlate]:
    """Drop a plate whose pattern lies within an earlier one. The rectangles about two regions may overlap."""
    distinct: list[FoundPlate] = []
    for plate in plates:
        earlier = _outlines_of([other for other in distinct if other.pattern])
        if not (plate.pattern and any(outline.contains(*centre_px(plate.pattern)) for outline in earlier)):
            distinct.append(plate)
    return distinct
