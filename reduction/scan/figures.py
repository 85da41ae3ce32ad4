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
from reduction.scan.pattern import Indices, as_points, commonest_distance, find_figures, find_patterns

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

    def centre(self, xy_px: Array, radius_px: float) -> Centroid | None:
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
        found, faintest = self.centre(corner, radius_px), min(c.contrast for c in figure if c)
        if found and found.contrast > 0.4 * faintest and 1 / _SIZE_RATIO < found.radius_px / radius_px < _SIZE_RATIO:
            figure[image] = found

    def drop_strays(self, figures: list[Figure]) -> None:
        """Take out of each figure the image that is most out of place or of the wrong size: it is dust."""
        xy = self.frame.to_mm(pixels_of(figures))
        order = likeliest_order(xy, self.instrument)
        left = renumbered(frame_residuals(renumbered(xy, order), self.instrument), np.argsort(order))
        scatter = np.array([spread(axis[np.isfinite(axis)]) for axis in left.reshape(-1, 2).T])
        # A carriage may run evenly for most stars and stumble at one.
        uneven = scatter.max() > max(1.5 * scatter.min(), _LEAST_SCATTER_MM)
        scatter = np.maximum(scatter, _LEAST_SCATTER_MM * np.where(scatter > scatter.min(), 4, 2) ** uneven)
        for figure, misses in zip(figures, np.linalg.norm(left / scatter, axis=-1) / _STRAY, strict=True):
            sizes = np.array([c.radius_px if c else np.nan for c in figure]) / size_px(figure)
            fault = np.fmax(misses, np.abs(np.log(sizes)) / np.log(_SIZE_RATIO))
            if np.nanmax(fault) > 1:
                figure[int(np.nanargmax(fault))] = None


def _trials(found: tuple[Spots, Spots], frame: Frame, instrument: Instrument) -> list[tuple[Spots, Indices]]:
    """The spots of each pattern as [figure, image]; first the pattern that explains most of the star-like spots."""
    row_mm, height_mm = 2 * instrument.T * instrument.a_x, 1.5 * 60 * instrument.field_arcmin * instrument.a_y
    patterns = [
        (pattern, spots, points)
        for spots in found
        for points in [as_points(frame.to_mm(spots.xy_px))]
        for pattern in find_patterns(points, spots.strength, spots.solitude, row_mm)
    ]
    least = max((pattern.support for pattern, _, _ in patterns), default=0) / 3
    trials = [
        (spots, find_figures(points, spots.strength, pattern, height_mm))
        for pattern, spots, points in patterns
        if pattern.support > least
    ]

    def explained(trial: tuple[Spots, Indices]) -> float:
        spots, members = trial
        return float((np.sqrt(spots.strength) * spots.solitude)[members[members >= 0]].sum())

    return sorted(trials, key=explained, reverse=True)


def _centred(scan: _Scan, spots: Spots, members: Indices, progress: Progress) -> list[Figure]:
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
            for pattern in find_patterns(points * row_mm / row_px, spots.strength, spots.solitude, row_mm):
                if pattern.support > FEWEST_FIGURES:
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
    for spots, members in _trials(found, frame, instrument)[:3] if known else ():
        scan = _Scan(pixels, frame, instrument, spots.dark)
        figures = _centred(scan, spots, members, lambda done: progress(0.5 + done / 2))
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
