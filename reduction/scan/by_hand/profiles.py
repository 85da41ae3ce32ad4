"""What lies under the mark: cuts through the pixels, the profile that fits an image, and signs of saturation.

An image's profile is the median of each ring about its centre, so that ink or a neighbour on one side has no say. That
takes the image to be round, and so blurs the edge of a trailed one.
"""

import math

import numpy as np
from numpy.typing import ArrayLike

from reduction.scan.centring.centroid import Centroid
from reduction.tube.readings import Array

SATURATED = "saturated"
CLIPPED = "clipped by the scanner"

# An image's *top* is above nine tenths of its contrast, and its *body* above half. For a Gaussian the top's area is
# ln 0.9 / ln 0.5 = 0.15 of the body's. Twice that counts as flat, by judgement.
_TOP_LEVEL = 0.9
_BODY_LEVEL = 0.5
_FLAT_TOP_SHARE = 0.3

# Chosen by judgement.
_RING_POINTS = 24
_RINGS = 65
_LEAST_REACH_PX = 4.0
_CLIPPED_SHARE = 0.25  # an image is clipped if more than this share of its body has one extreme value,
_CLIPPED_PIXELS = 4  # and more than so many pixels


def values_at(pixels: np.ndarray, xy_px: ArrayLike) -> Array:
    """Interpolate the scan bilinearly at points [..., xy]. Beyond its edge the edge goes on."""
    last = np.array(pixels.shape[::-1]) - 1
    xy = np.clip(xy_px, 0, last)
    corner = xy.astype(int)
    x0, y0 = np.moveaxis(corner, -1, 0)
    x1, y1 = np.moveaxis(np.minimum(corner + 1, last), -1, 0)
    x_fraction, y_fraction = np.moveaxis(xy - corner, -1, 0)
    upper = pixels[y0, x0] * (1 - x_fraction) + pixels[y0, x1] * x_fraction
    lower = pixels[y1, x0] * (1 - x_fraction) + pixels[y1, x1] * x_fraction
    return upper * (1 - y_fraction) + lower * y_fraction


def fitted_at(pixels: np.ndarray, centre_px: ArrayLike, xy_px: ArrayLike, aspect: float = 1.0) -> Array:
    """Return the round profile about a centre at these points. `aspect` is a pixel's height over its width."""
    radii = np.linalg.norm((np.asarray(xy_px) - centre_px) * (1, aspect), axis=-1)
    angles = np.linspace(0, 2 * np.pi, _RING_POINTS, endpoint=False)
    unit_ring = np.stack([np.cos(angles), np.sin(angles) / aspect], -1)
    return np.median(values_at(pixels, radii[..., None, None] * unit_ring + centre_px), -1)


def saturation(pixels: np.ndarray, x_px: float, y_px: float, image: Centroid | None, reach_px: float) -> str:
    """Return SATURATED if the point is on the image and its top is flat, CLIPPED if that is one value, and else ""."""
    if image is None:
        return ""
    reach_px = max(reach_px, _LEAST_REACH_PX)
    dark = image.dark
    centre_px = np.array([image.x_px, image.y_px])
    radii_px = _top_and_body_radii(pixels, centre_px, reach_px, dark)
    if radii_px is None:
        return ""
    top_px, body_px = radii_px
    if math.dist((x_px, y_px), centre_px) > body_px:
        return ""
    if _is_clipped(_pixels_within(pixels, centre_px, body_px), dark):
        return CLIPPED
    return SATURATED if top_px**2 > _FLAT_TOP_SHARE * body_px**2 else ""


def _top_and_body_radii(pixels: np.ndarray, centre_px: Array, reach_px: float, dark: bool) -> Array | None:
    """Return the two radii in pixels, or None if the profile has no contrast."""
    radii = np.linspace(0, reach_px, _RINGS)
    profile = fitted_at(pixels, centre_px, centre_px + np.outer(radii, (1, 0))) * (-1 if dark else 1)
    ground = profile.argmin()
    # From the ground inwards, made monotonic so that it can be inverted.
    height = np.maximum.accumulate(profile[ground::-1] - profile[ground])
    contrast = height[-1]
    if not contrast > 0:
        return None
    return np.interp([_TOP_LEVEL * contrast, _BODY_LEVEL * contrast], height, radii[ground::-1])


def _pixels_within(pixels: np.ndarray, centre_px: Array, radius_px: float) -> np.ndarray:
    x_px, y_px = centre_px
    left, top = np.maximum(np.ceil(centre_px - radius_px), 0).astype(int)
    box = pixels[top : int(y_px + radius_px) + 1, left : int(x_px + radius_px) + 1]
    rows, columns = np.indices(box.shape)
    return box[np.hypot(columns + left - x_px, rows + top - y_px) <= radius_px]


def _is_clipped(body: np.ndarray, dark: bool) -> bool:
    if not body.size:
        return False
    extreme = body.min() if dark else body.max()
    return bool(np.count_nonzero(body == extreme) > max(_CLIPPED_PIXELS, _CLIPPED_SHARE * body.size))
