"""From pixels to *figures*: the three or four centred images of each star, not yet named."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from reduction.frames import MM_PER_INCH, Frame
from reduction.geometry import median
from reduction.instrument import Instrument
from reduction.problems import InputError
from reduction.readings import Array
from reduction.scan.blobs import Pixels, spread
from reduction.scan.centroid import Centroid, centroid
from reduction.scan.detection import Spots, detect
from reduction.scan.orientation import frame_residuals, likeliest_order, renumbered
from reduction.scan.pattern import MATCH_MM, Pattern, as_points, commonest_distance, find_figures, find_pattern

Figure = list[Centroid | None]
Progress = Callable[[float], None]

FEWEST_FIGURES = 3
_MOST_FIGURES = 60
_STRAY = 6.0  # in units of the plate's own scatter
_LEAST_SCATTER_MM = 0.007
_SIZE_RATIO = 1.7  # between the images of one star


def pixels_of(figures: list[Figure]) -> Array:
    """[figure, image, xy]; NaN for a missing image."""
    return np.array([[(c.x_px, c.y_px) if c else (np.nan, np.nan) for c in figure] for figure in figures])


def size_px(figure: Figure) -> float:
    """The typical radius of a figure's images."""
    return median(np.array([c.radius_px for c in figure if c]))


def _whole_enough(figures: list[Figure]) -> list[Figure]:
    return [figure for figure in figures if figure.count(None) <= 1]


@dataclass(frozen=True)
class _Scan:
    pixels: Pixels
    frame: Frame
    instrument: Instrument
    dark: bool

    def centre(self, xy_px: Array, radius_px: float | None) -> Centroid | None:
        width, height = self.frame.mm_per_px.tolist()
        x_px, y_px = xy_px.tolist()
        return centroid(
            self.pixels, x_px, y_px, dark=self.dark, aspect=height / width, radius_px=radius_px, reach_px=0.03 / width
        )

    def complete(self, figure: Figure) -> None:
        """Look for a missing image at the fourth corner: a scratch or a speck may have hidden it from detection."""
        if figure.count(None) != 1:
            return
        image, xy, radius_px = figure.index(None), pixels_of([figure])[0], size_px(figure)
        corner = np.nansum(xy, 0) - 2 * xy[image ^ 1]  # images 1 and 2 are opposite, and so are 3 and 4
        for hint in (radius_px, None):
            found = self.centre(corner, hint)
            if found is None or not 1 / _SIZE_RATIO < found.radius_px / radius_px < _SIZE_RATIO:
                continue
            miss_mm = np.hypot(*((found.x_px, found.y_px) - corner) * self.frame.mm_per_px)
            if miss_mm < MATCH_MM / 2 and found.contrast > 0.4 * min(c.contrast for c in figure if c):
                figure[image] = found
                return

    def drop_strays(self, figures: list[Figure]) -> None:
        """Take out of each figure the image that is most out of place or of the wrong size: it is dust."""
        xy = self.frame.to_mm(pixels_of(figures))
        order = likeliest_order(xy, self.instrument)
        left = renumbered(frame_residuals(renumbered(xy, order), self.instrument), np.argsort(order))
        scatter = [max(spread(axis[np.isfinite(axis)]), _LEAST_SCATTER_MM) for axis in left.reshape(-1, 2).T]
        for figure, misses in zip(figures, np.linalg.norm(left / scatter, axis=-1) / _STRAY, strict=True):
            sizes = np.array([c.radius_px if c else np.nan for c in figure]) / size_px(figure)
            fault = np.fmax(misses, np.abs(np.log(sizes)) / np.log(_SIZE_RATIO))
            if np.nanmax(fault) > 1:
                figure[int(np.nanargmax(fault))] = None


def _centred(scan: _Scan, spots: Spots, pattern: Pattern, progress: Progress) -> list[Figure]:
    height_mm = 1.5 * 60 * scan.instrument.field_arcmin * scan.instrument.a_y
    members = find_figures(as_points(scan.frame.to_mm(spots.xy_px)), spots.strength, pattern, height_mm)
    figures: list[Figure] = []
    for done, own in enumerate(members[:_MOST_FIGURES]):
        progress(done / len(members))
        radius_px = median(spots.radius_px[own[own >= 0]])
        figures.append([scan.centre(spots.xy_px[spot], radius_px) if spot >= 0 else None for spot in own])
    for _ in range(2):  # the second time for the images in whose place a speck of dust stood
        if len(figures := _whole_enough(figures)) < FEWEST_FIGURES:
            return []
        for figure in figures:
            scan.complete(figure)
        scan.drop_strays(figures)
    return sorted(_whole_enough(figures), key=size_px, reverse=True)


def _fitting_dpi(found: tuple[Spots, Spots], aspect: float, row_mm: float) -> float | None:
    """The resolution along a row of pixels at which the spots would make a pattern, if there is one."""
    for spots in found:
        points = as_points(spots.xy_px * (1, aspect))
        if row_px := commonest_distance(points):
            pattern = find_pattern(points * row_mm / row_px, spots.strength, row_mm)
            if pattern and pattern.support > FEWEST_FIGURES:
                return MM_PER_INCH * row_px / row_mm * abs(pattern.row) / row_mm
    return None


def find_stars(pixels: Pixels, frame: Frame, instrument: Instrument, progress: Progress) -> list[Figure]:
    """The figures on a scan, largest images first. Images 1 and 3 share a row, but which row is arbitrary.

    An InputError says why there are none.
    """
    row_mm, known = 2 * instrument.T * instrument.a_x, bool(frame.dpi_x and frame.dpi_y)
    mm_per_px = frame.mm_per_px if known else np.full(2, 4 * row_mm / max(pixels.shape))
    progress(0.0)
    found = detect(pixels, mm_per_px)
    progress(0.4)
    trials = [
        (pattern, spots)
        for spots in (found if known else ())
        if (pattern := find_pattern(as_points(frame.to_mm(spots.xy_px)), spots.strength, row_mm))
    ]
    for pattern, spots in sorted(trials, key=lambda trial: -trial[0].support):
        scan = _Scan(pixels, frame, instrument, spots.dark)
        figures = _centred(scan, spots, pattern, lambda done: progress(0.5 + done / 2))
        if len(figures) >= FEWEST_FIGURES:
            return figures

    dpi = _fitting_dpi(found, float(mm_per_px[1] / mm_per_px[0]), row_mm)
    if not known:
        hint = f" The pattern would fit about {dpi:.0f} dpi." if dpi else ""
        raise InputError(f"The scan does not state its resolution: give its dpi.{hint}")
    if dpi and abs(dpi * mm_per_px[0] / MM_PER_INCH - 1) > 0.02:
        raise InputError(
            f"No pattern of star images fits {frame.dpi_x:g} dpi, but one would fit about {dpi:.0f} dpi. "
            "Check the scan's resolution and the instrument."
        )
    raise InputError(
        f"No pattern of star images was found among {max(len(spots.strength) for spots in found)} spots. It takes "
        f"{FEWEST_FIGURES} stars, each with its images in two rows {row_mm:.1f} mm long."
    )
