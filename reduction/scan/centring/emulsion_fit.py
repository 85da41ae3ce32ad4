"""Learns a plate's `Emulsion` from a faint, a middling and a bright one of its clean images.

One least-squares fit finds the point spread and the softness, which the three share, and each image's own light,
ceiling and ground. The centres stay where the centroids put them. Weak priors hold what three images cannot fix. So
that all unknowns are of order 1, lengths are in radii of the middling image, and levels in the bright one's contrast.

The fit always gives a result. If the images do not suit the model, the result's `noise` is large, and `blends.py`
then trusts it less.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from reduction.basics.numerics import median
from reduction.scan.centring.centroid import Centroid
from reduction.scan.centring.cutout import Patch
from reduction.scan.centring.emulsion import Emulsion, PointSpread, response
from reduction.scan.centring.least_squares import least_squares
from reduction.scan.pixels.filters import Pixels
from reduction.tube.readings import Array

# The unknowns. The last three groups hold one for each image, in the order faint, middling, bright.
_LOG_SIGMA = 0
_HALO = 1
_TRAIL = slice(2, 4)
_LOG_SOFTNESS = 4
_LOG_LIGHTS = slice(5, 8)
_LOG_CEILINGS = slice(8, 11)
_GROUNDS = slice(11, 14)
_UNKNOWNS = 14
_MIDDLING = 1


class _Prior(NamedTuple):
    """Where a group of unknowns starts, and the weight of its distance from there. A cell's residual has weight 1."""

    unknowns: int | slice
    start: float | Sequence[float]
    weight: float


# Every number below was chosen by judgement.
_PRIORS = (
    _Prior(_LOG_SIGMA, start=-0.6, weight=0.0),
    _Prior(_HALO, start=0.15, weight=0.05),
    _Prior(_LOG_SOFTNESS, start=-0.5, weight=0.02),
    _Prior(_LOG_LIGHTS, start=(0.3, 1.0, 1.7), weight=0.003),
    _Prior(_LOG_CEILINGS, start=0.1, weight=0.02),
    _Prior(_GROUNDS, start=0.0, weight=0.0),
)
_TRAIL_WEIGHT = 0.01  # the trail starts from the middling image's second moments
_EQUAL_CEILINGS_WEIGHT = 0.15  # ceilings differ only as the scanner's lamp and the fog do

_SIZE_QUANTILES = (0.15, 0.55, 0.85)  # of the clean images' radii: the faint, the middling and the bright one
_FAINT_RADIUS_CELLS = 3.2  # the images are binned until the faint one's radius is at most this
_PATCH_RADII = 2
_CORE_PARTS = 3  # second moments are taken of what rises above a third of the peak
_LEAST_TRAIL_SQUARED = 0.003  # a trail of zero has no derivative, so a fit could not leave it
_LEAST_NOISE = 0.005  # of the ceiling: what the model may miss even on an image without grain


class _Cells(NamedTuple):
    """The cells of all three images in the fit's units: [cell, xy] from the centre, the level, and which image."""

    xy: Array
    levels: Array
    image: NDArray[np.intp]


def fit_emulsion(pixels: Pixels, clean: Sequence[Centroid], aspect: float) -> Emulsion:
    """Learn the model from three or more `clean` images of a scan."""
    by_size = sorted(clean, key=lambda image: image.radius_px)
    faint, middling, bright = (by_size[int(quantile * len(by_size))] for quantile in _SIZE_QUANTILES)
    unit_px = middling.radius_px
    cell_px = math.ceil(faint.radius_px / _FAINT_RADIUS_CELLS)
    patches = [patch_about(pixels, image, cell_px, aspect) for image in (faint, middling, bright)]
    cells = _Cells(
        xy=np.concatenate([patch.xy for patch in patches]) / unit_px,
        levels=np.concatenate([patch.levels for patch in patches]) / bright.contrast,
        image=np.repeat(np.arange(len(patches)), [len(patch.xy) for patch in patches]),
    )

    unknowns = _solve(cells)

    ceiling = math.exp(median(unknowns[_LOG_CEILINGS]))
    rms = float(_cell_residuals(unknowns[None], cells).std())
    trail_x, trail_y = unknowns[_TRAIL] * unit_px
    emulsion = Emulsion(
        PointSpread(unknowns[_LOG_SIGMA] + math.log(unit_px), unknowns[_HALO], trail_x, trail_y),
        softness=math.exp(unknowns[_LOG_SOFTNESS]),
        ceiling=ceiling * bright.contrast,
        noise=max(rms / ceiling, _LEAST_NOISE),
        cell_px=cell_px,
    )
    modelled = emulsion.image_size(unknowns[_LOG_LIGHTS][_MIDDLING])
    return replace(emulsion, radius_scale=middling.radius_px / modelled.radius_px)


def patch_about(pixels: Pixels, image: Centroid, cell_px: int, aspect: float) -> Patch:
    """Cut out a clean image with a little ground about it."""
    centre_px = np.array([image.x_px, image.y_px])
    reach_px = _PATCH_RADII * image.radius_px
    return Patch(pixels, centre_px, reach_px=reach_px, cell_px=cell_px, dark=image.dark, aspect=aspect)


def _solve(cells: _Cells) -> Array:
    """Find the unknowns that suit the cells and the priors best."""
    start = np.zeros(_UNKNOWNS)
    prior_weights = np.zeros(_UNKNOWNS)
    for prior in (*_PRIORS, _Prior(_TRAIL, start=_first_trail(cells).tolist(), weight=_TRAIL_WEIGHT)):
        start[prior.unknowns] = prior.start
        prior_weights[prior.unknowns] = prior.weight

    def residuals_of(trials: Array) -> Array:
        from_start = prior_weights * (trials - start)
        unequal_ceilings = _EQUAL_CEILINGS_WEIGHT * np.diff(trials[:, _LOG_CEILINGS])
        return np.hstack([_cell_residuals(trials, cells), from_start, unequal_ceilings])

    return least_squares(residuals_of, start)


def _first_trail(cells: _Cells) -> Array:
    """Guess the trail's x and y from how much longer than wide the middling image's core is."""
    xy = cells.xy[cells.image == _MIDDLING]
    levels = cells.levels[cells.image == _MIDDLING]
    core = (levels - levels.max() / _CORE_PARTS).clip(1e-9)
    (short_variance, long_variance), axes = np.linalg.eigh(np.cov(xy.T, aweights=core))
    return axes[:, 1] * math.sqrt(2 * (long_variance - short_variance) + _LEAST_TRAIL_SQUARED)


def _cell_residuals(trials: Array, cells: _Cells) -> Array:
    """Give the model less the measured level, as [trial, cell], for [trial, unknown]."""
    by_unknown = trials.T[:, :, None, None]
    point_spread = PointSpread(by_unknown[_LOG_SIGMA], by_unknown[_HALO], *by_unknown[_TRAIL])
    dx, dy = cells.xy.T[:, None, None]
    unit_light, _, _ = point_spread.light_and_gradient(dx, dy)
    light = unit_light * np.exp(trials[:, _LOG_LIGHTS][:, cells.image])
    softness = np.exp(trials[:, _LOG_SOFTNESS, None])
    ceiling = np.exp(trials[:, _LOG_CEILINGS][:, cells.image])
    ground = trials[:, _GROUNDS][:, cells.image]
    return ceiling * response(light, softness) + ground - cells.levels
