"""Finds the round spots of any size near a point, as starts for a centroid.

This is blob detection in a scale space. The pixels about the point are binned by 1, 2, 4, 8 and 16, and each such
octave is blurred to two widths. A spot is a local maximum of the lesser principal curvature, which is large only where
the picture bends in both directions. So a scratch or an edge gives no spot, and neither does an image that is lost in
the grain. A speck of dust does.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

from reduction.scan.centring.cutout import Cutout
from reduction.scan.pixels.filters import Curvature, Pixels, curvature, filled, local_maxima, smoothed

# Derived from the images that must be found, and from the filters.
_OCTAVES = 5  # they cover radii from 1 to about 50 pixels
_BLURS = ((2, 1.0), (2, 2.0))  # further passes of `smoothed`, and the variance in cells² that all passes have added
_RADIUS_PER_SIGMA = 1.4  # a disc answers most strongly to a Gaussian blur whose σ is its radius over √2

# Chosen by judgement.
OUTER_RADII = 1.3  # an image's visible edge, in radii at half contrast
_HALF_CELLS = 16  # cut out beyond the reach, to hold a spot and to sample the grain
_FEWEST_CELLS = 5  # on a side of the unbinned cut-out
_FEWEST_BINNED_CELLS = 9  # on a side of a binned one
_SIGNIFICANT = 8.0  # a spot's lesser curvature, in units of the grain's
_MOST_SHEAR = 4  # in units of the lesser curvature; with more, a spot is a piece of a line
_OWN_VARIANCE = 0.4  # cells², added to the blur's when curvatures of different scales are compared
_SIZE_POWER = 0.25  # size counts a little, so that a star wins against a speck of dust on it
_NEAR_REACH = 0.25  # a spot's score is halved at this share of the reach
_NEAR_RADII = 0.8  # plus so many radii


class RoundSpot(NamedTuple):
    """A place where an image may lie, good to about a cell, and its rough radius."""

    x_px: float
    y_px: float
    radius_px: float
    dark: bool


class _Scale(NamedTuple):
    """The curvatures of one cut-out under a blur of `variance` cells², which brings out spots of `radius_px`."""

    cutout: Cutout
    curvature: Curvature
    variance: float
    radius_px: float


def spots_near(
    pixels: Pixels, x_px: float, y_px: float, *, dark: bool | None, reach_px: float, aspect: float
) -> list[RoundSpot]:
    """List the spots whose edge lies within `reach_px`, first those that stand out most and lie nearest.

    With `dark` None, both dark and bright spots are listed. One image mostly appears at several scales.
    """
    polarities = (True, False) if dark is None else (dark,)
    scored = []
    for scale in _scales(pixels, x_px, y_px, reach_px, aspect):
        for polarity in polarities:
            for strength, spot in _spots_at(scale, polarity):
                distance_px = math.hypot(spot.x_px - x_px, (spot.y_px - y_px) * aspect)
                if distance_px <= reach_px + OUTER_RADII * spot.radius_px:
                    scored.append((strength * _nearness(distance_px, reach_px, spot.radius_px), spot))
    return [spot for _, spot in sorted(scored, reverse=True)]


def _scales(pixels: Pixels, x_px: float, y_px: float, reach_px: float, aspect: float) -> Iterator[_Scale]:
    """Yield the scales from the finest on, until the scan is too small for the next."""
    for octave in range(_OCTAVES):
        cell_px = 2**octave * max(aspect, 1)
        half_cells = _HALF_CELLS + math.ceil(reach_px / cell_px)
        cutout = Cutout(pixels, x_px, y_px, cell_px=cell_px, half_cells=half_cells, aspect=aspect)
        if min(cutout.values.shape) < (_FEWEST_BINNED_CELLS if octave else _FEWEST_CELLS):
            return
        picture = filled(cutout.values)
        for passes, variance in _BLURS:
            for _ in range(passes):
                picture = smoothed(picture)
            radius_px = _RADIUS_PER_SIGMA * cell_px * math.sqrt(variance)
            yield _Scale(cutout, curvature(picture), variance, radius_px)


def _spots_at(scale: _Scale, dark: bool) -> Iterator[tuple[float, RoundSpot]]:
    """Yield the round spots of one scale and polarity, each after a strength that compares across scales."""
    lesser = scale.curvature.lesser(dark)
    rows, columns = local_maxima(lesser, _SIGNIFICANT * scale.curvature.noise)
    for row, column in zip(rows, columns, strict=True):
        if scale.curvature.shear[row, column] < _MOST_SHEAR * lesser[row, column]:
            x_px, y_px = scale.cutout.to_px((column, row))
            strength = lesser[row, column] * (scale.variance + _OWN_VARIANCE) * scale.radius_px**_SIZE_POWER
            yield strength, RoundSpot(x_px, y_px, scale.radius_px, dark)


def _nearness(distance_px: float, reach_px: float, radius_px: float) -> float:
    """Weigh a spot by its distance from the start: nearly 1 close by, and then falling steeply."""
    halving_px = _NEAR_REACH * reach_px + _NEAR_RADII * radius_px
    return 1 / (1 + (distance_px / halving_px) ** 4)
