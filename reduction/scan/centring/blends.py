"""Centres images that run together, or that dust, ink or mould partly covers, by the plate's own model of an image.

`blend_fit.py` fits sources to the pixels about a place. A source becomes an image only if the pixels show it and fix
its centre well. So nothing is returned for an image that is almost wholly covered, or that lies in a pinhole. Two stars
much closer than a radius cannot be parted, and are reported as such.
"""

import math
from typing import NamedTuple

import numpy as np

from reduction.scan.centring.blend_fit import (
    LACK_SCALE,
    LOG_GAIN_ERROR,
    UNKNOWN_LIGHT_ERROR,
    BlendFit,
    BlendFitter,
    LightPrior,
    local_noise,
)
from reduction.scan.centring.centroid import Centroid
from reduction.scan.centring.cutout import Patch
from reduction.scan.centring.emulsion import LOG_LIGHT, XY, Emulsion
from reduction.scan.centring.emulsion_fit import patch_about
from reduction.scan.pixels.filters import Pixels
from reduction.tube.readings import Array

# Derived: the robust weight of a cell whose residual is at the outliers' scale.
_OUTLIER_WEIGHT = 0.25

# Chosen by judgement.
_PATCH_RADII = 3
_LARGEST_RADIUS_CELLS = 4.5  # larger images are binned down to this radius, for speed
_FEWEST_CELLS = 25
_PAIR_WORTH = 8.0  # the loss that a second star must take away, where its other images foretell it
_MODEL_ERROR_RADII = 0.13  # what the model adds to the error of a centre, if the image is wholly covered
_LEAST_COVERED = 0.01  # an image that needed the model never counts as wholly uncovered

# What makes a source an image; chosen by judgement too.
_MOST_LACKING = 0.15  # the share of its rim that may be far clearer than the model
_LEAST_PEAK_NOISES = 4
_MOST_LOG_GAIN = 5 * LOG_GAIN_ERROR
_VAGUEST_RADII = 0.2  # the largest uncertainty of its centre
_LEAST_CLEAR = 0.2  # the share of its rim that must be clear
_FARTHEST_RADII = 2.2  # from the place; farther out, the patch holds too little of it


class Deblended(NamedTuple):
    """The images about a place that the pixels fix well.

    `unresolved` says that two sources or more lie within a radius of the place, and outnumber the images.
    """

    images: list[Centroid]
    unresolved: bool


class _RimShares(NamedTuple):
    """The shares of a source's rim that are `clear` of blemishes and neighbours, and `lacking` the model's density."""

    clear: float
    lacking: float


def measure_log_light(pixels: Pixels, clean: Centroid, emulsion: Emulsion, aspect: float) -> float:
    """Fit the logarithm of a clean image's light."""
    patch = patch_about(pixels, clean, _cell_px(emulsion, clean.radius_px), aspect)
    fit = BlendFitter(patch, emulsion, _light_from_radius(emulsion, clean.radius_px)).fit_one_source()
    return float(fit.sources[0, LOG_LIGHT])


def deblend(
    pixels: Pixels,
    at_px: Array,
    *,
    radius_px: float,
    emulsion: Emulsion,
    light: LightPrior | None,
    dark: bool,
    aspect: float,
) -> Deblended:
    """Centre the images about the place where a star's image of about `radius_px` is sought.

    `light` is that star's, if another of its images is clean.
    """
    patch = _patch_at(pixels, at_px, radius_px, emulsion, dark, aspect)
    if patch is None:
        return Deblended([], unresolved=False)
    fit = BlendFitter(patch, emulsion, light or _light_from_radius(emulsion, radius_px)).fit_all_sources(radius_px)
    return _images_of(fit, patch, emulsion, at_px=at_px, radius_px=radius_px, dark=dark, aspect=aspect)


def part_pair(
    pixels: Pixels, blend: Centroid, lights: tuple[LightPrior, LightPrior], emulsion: Emulsion, aspect: float
) -> Deblended:
    """Centre two stars of known `lights` in what looks like one image. Nothing, unless two fit it better than one."""
    at_px = np.array([blend.x_px, blend.y_px])
    patch = _patch_at(pixels, at_px, blend.radius_px, emulsion, blend.dark, aspect)
    if patch is None:
        return Deblended([], unresolved=False)
    fit = BlendFitter(patch, emulsion, *lights).fit_pair()
    alone = min(BlendFitter(patch, emulsion, light).fit_one_source().loss for light in lights)
    if fit.loss > alone - _PAIR_WORTH:
        return Deblended([], unresolved=False)
    return _images_of(fit, patch, emulsion, at_px=at_px, radius_px=blend.radius_px, dark=blend.dark, aspect=aspect)


def _patch_at(
    pixels: Pixels, at_px: Array, radius_px: float, emulsion: Emulsion, dark: bool, aspect: float
) -> Patch | None:
    """Cut out the cells about a place. None if too few of them are on the scan."""
    height, width = pixels.shape
    if not (0 <= at_px[0] < width - 1 and 0 <= at_px[1] < height - 1):
        return None
    cell_px = _cell_px(emulsion, radius_px)
    patch = Patch(pixels, at_px, reach_px=_PATCH_RADII * radius_px, cell_px=cell_px, dark=dark, aspect=aspect)
    return patch if len(patch.xy) >= _FEWEST_CELLS else None


def _images_of(
    fit: BlendFit, patch: Patch, emulsion: Emulsion, *, at_px: Array, radius_px: float, dark: bool, aspect: float
) -> Deblended:
    """Keep those sources of a fit that the pixels show and fix."""
    distances_px = np.hypot(*fit.sources[:, XY].T)
    images = []
    for number, (source, sigma_px) in enumerate(zip(fit.sources, fit.centre_sigmas(), strict=True)):
        size = emulsion.image_size(source[LOG_LIGHT])
        rim = _rim_shares(fit, number, emulsion, patch)
        is_fixed = sigma_px < _VAGUEST_RADII * size.radius_px and rim.clear > _LEAST_CLEAR
        is_near = distances_px[number] < _FARTHEST_RADII * radius_px
        if not (is_fixed and is_near and _is_visible(fit, emulsion, size.peak, rim)):
            continue
        x_px, y_px = (at_px + source[XY] / (1, aspect)).tolist()
        image = Centroid(
            x_px,
            y_px,
            sigma_px=math.hypot(sigma_px, _MODEL_ERROR_RADII * size.radius_px * (1 - rim.clear)),
            radius_px=size.radius_px,
            contrast=size.peak * emulsion.ceiling * math.exp(fit.log_gain),
            dark=dark,
            covered=max(1 - rim.clear, _LEAST_COVERED),
            elongation=1.0,
        )
        images.append(image)
    close_sources = int((distances_px < radius_px).sum())
    return Deblended(images, unresolved=close_sources > max(len(images), 1))


def _cell_px(emulsion: Emulsion, radius_px: float) -> int:
    return max(emulsion.cell_px, math.ceil(radius_px / _LARGEST_RADIUS_CELLS))


def _light_from_radius(emulsion: Emulsion, radius_px: float) -> LightPrior:
    return LightPrior(emulsion.log_light_for(radius_px), UNKNOWN_LIGHT_ERROR)


def _rim_shares(fit: BlendFit, number: int, emulsion: Emulsion, patch: Patch) -> _RimShares:
    """Judge one source's rim. Each cell counts by what it tells of the centre: the square of the gradient there.

    A neighbour's light saturates the emulsion and flattens the gradient, so it takes from the clear share as dust does.
    """
    _, [lone_jacobian] = emulsion.develop(fit.sources[number][None], patch.xy)
    information_alone = (lone_jacobian[XY] ** 2).sum(axis=0) + 1e-30
    information_in_blend = (fit.source_jacobian[number, XY] ** 2).sum(axis=0)
    return _RimShares(
        clear=float(information_in_blend @ (fit.weights > _OUTLIER_WEIGHT) / information_alone.sum()),
        lacking=float(np.average(fit.residuals < -LACK_SCALE, weights=information_alone)),
    )


def _is_visible(fit: BlendFit, emulsion: Emulsion, peak: float, rim: _RimShares) -> bool:
    """Tell whether the pixels show a source: they are as dense as it needs, above the noise, at a credible gain."""
    return (
        rim.lacking < _MOST_LACKING
        and peak * math.exp(fit.log_gain) > _LEAST_PEAK_NOISES * local_noise(emulsion, fit.log_gain)
        and abs(fit.log_gain) < _MOST_LOG_GAIN
    )
