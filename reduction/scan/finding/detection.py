"""Stage 1: detect every round spot on a scan, dark or bright. Stars and dust are told apart later, by the pattern.

The scan is binned into cells about as large as a star's image, and blurred step by step into a pyramid of four levels.
On each level a spot is a local maximum of the lesser principal curvature (the smaller eigenvalue of the Hessian) that
stands clear of the grain. A scratch or an edge curves in one direction only, and gives none. A spot that shows on
several levels is kept once, and then its radius and contrast are gauged on the scan's own pixels.

Nothing is refused here: a blank scan has no spots. Images with a radius under one cell or over about ten are missed.
"""

from typing import NamedTuple

import numpy as np

from reduction.scan.centring.gauge import JOINED, gauge
from reduction.scan.finding.plate_scan import PlateScan
from reduction.scan.finding.points import Indices, Mask, Points, as_points, neighbours
from reduction.scan.finding.spots import JOINED_ISOLATION, DetectedSpots, Spots
from reduction.scan.pixels.filters import Curvature, Picture, Pixels, binned, curvature, filled, local_maxima, smoothed
from reduction.tube.readings import Array

# What is a spot. Chosen by judgement, on simulated plates.
_CELL_MM = 0.03  # about the σ of a star's image
_SIGNIFICANT_SIGMAS = 8.0  # its lesser curvature, in units of the grain's
_MOST_SHEAR = 3  # in units of the lesser curvature; a spot with more is a piece of a line
_GRAINY_PERCENTILE = 80  # of a band's tiles: this one is taken to lie on the emulsion, not on bare glass
_CELL_VARIANCE = 0.4  # in cells², the blur that a level has without any smoothing
_RADIUS_PER_BLUR = 1.3  # the radius of the spots that a level answers to best, over the σ of its blur
_MOST_SHIFT_CELLS = 0.7  # by which interpolation may move a maximum
_SAME_SPOT_RADII = 1.2  # maxima closer than this are one spot
_LEAST_CONTRAST = 0.3  # of a maximum's strength; with less it is a gap between things of the other polarity

# Which spots are star-like. Chosen by judgement, on simulated plates.
_CROWD_MM = 0.8  # like spots within this distance lower each other's isolation
_LIKE_LOG_STRENGTH = 0.5  # spots of one level are alike if the logarithms of their strengths differ by less
_DUST_RADIUS_MM = 1.5 * _CELL_MM  # most dust is smaller, and hardly any image

# Limits on time and memory. Chosen by judgement.
_MOST_SPOTS = 6000  # of each polarity
_MOST_CELLS = 2500  # along the shorter side, however wrong the resolution is
_FEWEST_CELLS = 8  # along the shorter side of a level that is searched
_BAND_ROWS = 96
_TILE_SAMPLES = 16  # along the side of a tile in which the grain is measured
_FEWEST_TILES = 10

_RAYLEIGH_MEDIAN = 1.18  # derived: √(2 ln 2), the median length of a vector whose two components have σ = 1


class _Level(NamedTuple):
    """A level of the pyramid. It takes the picture of the level before it, and blurs it on."""

    stride: int  # binned cells to one of its own; each step up doubles it
    blurs: int
    variance: float  # of all the blur so far, in its own cells². Derived: a blur adds 0.5, and a doubling divides by 4


_LEVELS = (
    _Level(stride=1, blurs=1, variance=0.5),
    _Level(stride=1, blurs=3, variance=2.0),
    _Level(stride=2, blurs=3, variance=2.0),
    _Level(stride=4, blurs=3, variance=2.0),
)


class _Maxima(NamedTuple):
    """Maxima of the lesser curvature. `strength` is that curvature, scaled so that the levels can be compared."""

    xy_px: Array
    level_radius_px: Array
    strength: Array
    dark: Mask

    def select(self, which: Indices | Mask) -> "_Maxima":
        return _Maxima(self.xy_px[which], self.level_radius_px[which], self.strength[which], self.dark[which])

    @staticmethod
    def joined(parts: list["_Maxima"]) -> "_Maxima":
        if not parts:
            return _Maxima(np.empty((0, 2)), np.empty(0), np.empty(0), np.empty(0, bool))
        return _Maxima(*(np.concatenate(field_of_parts) for field_of_parts in zip(*parts, strict=True)))


def detect_spots(scan: PlateScan) -> DetectedSpots:
    """Detect the dark spots and the bright ones in the scan's area. Its frame must have a resolution."""
    mm_per_px = scan.frame.mm_per_px
    maxima = _search_pyramid(scan.area_pixels, mm_per_px)
    maxima = maxima._replace(xy_px=maxima.xy_px + np.array([scan.area.left, scan.area.top]))
    return DetectedSpots(
        dark=_ranked_spots(maxima.select(maxima.dark), scan, dark=True),
        bright=_ranked_spots(maxima.select(~maxima.dark), scan, dark=False),
        mm_per_px=mm_per_px,
    )


def _search_pyramid(pixels: Pixels, mm_per_px: Array) -> _Maxima:
    """Bin the scan, and collect the maxima of every level."""
    if min(pixels.shape) < _FEWEST_CELLS:
        return _Maxima.joined([])
    shorter_side_mm = float((pixels.shape[::-1] * mm_per_px).min())
    cell_mm = max(_CELL_MM, shorter_side_mm / _MOST_CELLS)
    px_per_cell = np.maximum(np.round(cell_mm / mm_per_px), 1).astype(int)
    picture = filled(binned(pixels, *px_per_cell))

    maxima = []
    for level in _LEVELS:
        if level.stride > 1:
            picture = picture[::2, ::2].copy()
        if min(picture.shape) < _FEWEST_CELLS:
            break
        maxima += _blur_and_search(picture, level, px_per_cell)
    return _Maxima.joined(maxima)


def _blur_and_search(picture: Picture, level: _Level, px_per_cell: Indices) -> list[_Maxima]:
    """Blur a picture in place and find its maxima. A band of rows at a time, which spares memory and time."""
    variance = level.variance + _CELL_VARIANCE
    radius_px = _RADIUS_PER_BLUR * level.stride * px_per_cell[0] * np.sqrt(variance)
    margin = level.blurs + 2  # a blur reaches one row, and so do the curvature and the test for a maximum

    maxima = []
    margin_above = picture[:0]  # a copy from before the blur, since the picture's own rows are overwritten
    for top in range(0, len(picture), _BAND_ROWS):
        band = np.concatenate([margin_above, picture[top : top + _BAND_ROWS + margin]])
        inner = slice(len(margin_above), len(margin_above) + _BAND_ROWS)
        margin_above = band[inner][-margin:].copy()
        for _ in range(level.blurs):
            band = smoothed(band)
        picture[top : top + _BAND_ROWS] = band[inner]

        curvatures = curvature(band)
        threshold = _SIGNIFICANT_SIGMAS * _grain_noise(curvatures)
        for dark in (True, False):
            xy_in_band, lesser = _round_maxima(curvatures, dark, threshold, inner)
            xy_cells = xy_in_band + np.array([0, top - inner.start])
            band_maxima = _Maxima(
                xy_px=xy_cells * level.stride * px_per_cell + (px_per_cell - 1) / 2,
                level_radius_px=np.full(len(lesser), radius_px),
                strength=lesser * variance,
                dark=np.full(len(lesser), dark),
            )
            maxima.append(band_maxima)
    return maxima


def _grain_noise(curvatures: Curvature) -> float:
    """Estimate the noise of the curvature in the grainier parts of a band, from the median shear of its tiles."""
    samples = curvatures.shear[::2, ::2]
    tile_rows = samples.shape[0] // _TILE_SAMPLES
    tile_columns = samples.shape[1] // _TILE_SAMPLES
    if tile_rows * tile_columns < _FEWEST_TILES:
        return curvatures.noise

    samples = samples[: tile_rows * _TILE_SAMPLES, : tile_columns * _TILE_SAMPLES]
    squares = samples.reshape(tile_rows, _TILE_SAMPLES, tile_columns, _TILE_SAMPLES).swapaxes(1, 2)
    tiles = squares.reshape(-1, _TILE_SAMPLES**2)
    middle = _TILE_SAMPLES**2 // 2
    medians = np.sort(np.partition(tiles, middle)[:, middle])
    grainy_median = float(medians[len(medians) * _GRAINY_PERCENTILE // 100])
    return max(grainy_median / _RAYLEIGH_MEDIAN, curvatures.noise)


def _round_maxima(curvatures: Curvature, dark: bool, threshold: float, inner_rows: slice) -> tuple[Array, Array]:
    """Find the round maxima in some rows of a band. Return their [maximum, xy] in cells, and their lesser curvature."""
    lesser = curvatures.lesser(dark)
    rows, columns = local_maxima(lesser, threshold)
    is_round = _MOST_SHEAR * lesser[rows, columns] > curvatures.shear[rows, columns]
    keep = is_round & (rows >= inner_rows.start) & (rows < inner_rows.stop)
    rows = rows[keep]
    columns = columns[keep]

    mean = curvatures.mean
    x = columns + _parabola_vertex(mean[rows, columns - 1], mean[rows, columns], mean[rows, columns + 1])
    y = rows + _parabola_vertex(mean[rows - 1, columns], mean[rows, columns], mean[rows + 1, columns])
    return np.stack([x, y], -1), lesser[rows, columns].astype(float)


def _parabola_vertex(before: Picture, middle: Picture, after: Picture) -> Picture:
    """Find how far from the middle one of three cells the parabola through their values has its vertex."""
    bend = 2 * middle - before - after
    shift = np.divide(after - before, 2 * bend, out=np.zeros_like(bend), where=bend != 0)
    return shift.clip(-_MOST_SHIFT_CELLS, _MOST_SHIFT_CELLS)


def _ranked_spots(maxima: _Maxima, scan: PlateScan, dark: bool) -> Spots:
    """Make spots of the maxima of one polarity: gauge each, and put the most star-like first."""
    mm_per_px = scan.frame.mm_per_px
    maxima = _strongest_distinct(maxima, mm_per_px)
    radius_mm, contrast, joined = gauge(scan.pixels, maxima.xy_px, mm_per_px, dark)
    like_neighbours = _count_like_neighbours(maxima, as_points(maxima.xy_px * mm_per_px))
    isolation = np.where(joined > JOINED, JOINED_ISOLATION, 1) / like_neighbours.clip(1)

    dust_discount = np.minimum(radius_mm / _DUST_RADIUS_MM, 1) ** 2
    star_likeness = maxima.strength * np.sqrt(isolation) * dust_discount
    order = np.argsort(-star_likeness)
    order = order[contrast[order] > _LEAST_CONTRAST * maxima.strength[order]]
    return Spots(
        dark=dark,
        area_mm2=float(scan.area_pixels.size * mm_per_px.prod()),
        xy_px=maxima.xy_px[order],
        radius_mm=radius_mm[order],
        contrast=contrast[order],
        isolation=isolation[order],
    )


def _strongest_distinct(maxima: _Maxima, mm_per_px: Array) -> _Maxima:
    """Keep the strongest maxima, without those that lie within a stronger one."""
    maxima = maxima.select(np.argsort(-maxima.strength)[: 2 * _MOST_SPOTS])  # a spot often shows on two levels
    points = as_points(maxima.xy_px * mm_per_px)
    radius_mm = maxima.level_radius_px * mm_per_px[0]

    this, other = neighbours(points, points, _SAME_SPOT_RADII * radius_mm.max(initial=_CELL_MM))
    same_spot = np.abs(points[this] - points[other]) < _SAME_SPOT_RADII * np.maximum(radius_mm[this], radius_mm[other])
    other_is_weaker = this < other
    distinct = np.ones(len(points), bool)
    distinct[other[same_spot & other_is_weaker]] = False
    return maxima.select(np.flatnonzero(distinct)[:_MOST_SPOTS])


def _count_like_neighbours(maxima: _Maxima, points_mm: Points) -> Indices:
    """Count, for each maximum, the others nearby that are of its level and of about its strength."""
    this, other = neighbours(points_mm, points_mm, _CROWD_MM)
    same_level = maxima.level_radius_px[this] == maxima.level_radius_px[other]
    like_strength = np.abs(np.log(maxima.strength[this] / maxima.strength[other])) < _LIKE_LOG_STRENGTH
    return np.bincount(this[same_level & like_strength & (this != other)], minlength=len(points_mm))
