"""The rough size and contrast of whatever lies at thousands of places, at a small part of a centroid's cost.

Nine rings about each place are sampled at eight pixels each. The rings' medians make a radial profile, which a scratch,
ink or a neighbour hardly moves. Nothing is centred: a place beside an image's middle gives too little contrast. Blank
emulsion gives the contrast of its grain and a radius without meaning.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from reduction.scan.pixels.filters import Pixels
from reduction.scan.pixels.mapping import released_bands
from reduction.tube.readings import Array

# Chosen by judgement.
JOINED = 0.6  # a spot whose `Gauged.joined` is this or more is part of a line or a clump
_RADII_MM = np.array([0.008, 0.02, 0.034, 0.05, 0.072, 0.105, 0.155, 0.23, 0.33])  # from a core to clear ground
_SAMPLES = 8  # on each ring
_OUTER_RINGS = 5
_GROUND_RINGS = 2  # the ground is the mean of so many of the outer rings, the lowest
_BEYOND_RADII = 1.8  # a lone image has ended on the first ring beyond so many radii

_STAGGER = np.arange(len(_RADII_MM))[:, None] % 2 / 2  # every other ring is turned by half a step
_ANGLES = (np.arange(_SAMPLES) + _STAGGER) * 2 * np.pi / _SAMPLES
_RINGS_X_MM = (_RADII_MM[:, None] * np.cos(_ANGLES)).astype(np.float32)
_RINGS_Y_MM = (_RADII_MM[:, None] * np.sin(_ANGLES)).astype(np.float32)
_TINY = 1e-12  # stands for zero in a divisor


class Gauged(NamedTuple):
    """For each place: the radius at half contrast, and the contrast in the scan's values.

    `joined` is the share of the contrast that goes on to two opposite sides at about twice that radius. It is near 0
    on a lone image, and near 1 on a line.
    """

    radius_mm: Array
    contrast: Array
    joined: Array


def gauge(pixels: Pixels, xy_px: Array, mm_per_px: Array, dark: bool) -> Gauged:
    """Gauge each of [place, xy]. `dark` says whether images are darker than the ground."""
    height, width = pixels.shape
    columns = _nearest_pixels(xy_px[:, 0], _RINGS_X_MM, mm_per_px[0], width)
    rows = _nearest_pixels(xy_px[:, 1], _RINGS_Y_MM, mm_per_px[1], height)
    samples = _samples(pixels, rows, columns) * (-1 if dark else 1)

    profile = _ring_medians(samples)
    ground = np.sort(profile[:, -_OUTER_RINGS:])[:, :_GROUND_RINGS].mean(axis=1)
    profile -= ground[:, None]
    contrast = np.maximum(profile[:, 0], _TINY)
    radius_mm = _half_contrast_radius_mm(profile, contrast)
    joined = np.nan_to_num((_level_on_both_sides(samples, radius_mm) - ground) / contrast)
    return Gauged(radius_mm, contrast, joined)


def _nearest_pixels(places_px: Array, rings_mm: Array, mm_per_px: float, size: int) -> NDArray[np.int32]:
    """Give the index of each [place, ring, sample] along one axis of the scan, which has `size` pixels."""
    offsets_px = rings_mm / np.float32(mm_per_px) + 0.5  # the half makes cutting off into rounding
    return (places_px.astype(np.float32)[:, None, None] + offsets_px).astype(np.int32).clip(0, size - 1)


def _samples(pixels: Pixels, rows: NDArray[np.int32], columns: NDArray[np.int32]) -> Pixels:
    """Read [place, ring, sample]. The places lie all over a scan, so a band of rows at a time spares memory."""
    samples = np.empty(rows.shape, np.float32)
    first_rows = rows[:, 0, 0]
    for band in released_bands(pixels):
        in_band = (first_rows >= band.start) & (first_rows < band.stop)
        samples[in_band] = pixels[rows[in_band], columns[in_band]]
    return samples


def _ring_medians(samples: Pixels) -> Array:
    """Reduce [place, ring, sample] to [place, ring]. Undefined pixels sort last, so a few of them do little harm."""
    ordered = np.nan_to_num(np.sort(samples), copy=False)
    return (ordered[..., _SAMPLES // 2 - 1] + ordered[..., _SAMPLES // 2]).astype(float) / 2


def _half_contrast_radius_mm(profile: Array, contrast: Array) -> Array:
    """Interpolate between the two rings where each of [place, ring] first falls below half its contrast."""
    places = np.arange(len(profile))
    outer_ring = np.maximum((profile < contrast[:, None] / 2).argmax(axis=1), 1)
    inner_ring = outer_ring - 1
    inner_level, outer_level = profile[places, inner_ring], profile[places, outer_ring]
    fraction = ((inner_level - contrast / 2) / np.maximum(inner_level - outer_level, _TINY)).clip(0, 1)
    return _RADII_MM[inner_ring] + fraction * np.diff(_RADII_MM)[inner_ring]


def _level_on_both_sides(samples: Pixels, radius_mm: Array) -> Array:
    """Give the highest level that two opposite samples both reach, on a ring beyond each place's image."""
    ring = np.searchsorted(_RADII_MM[:-1], _BEYOND_RADII * radius_mm)
    opposites = samples[np.arange(len(samples)), ring].reshape(-1, 2, _SAMPLES // 2)
    return np.fmax.reduce(np.fmin(opposites[:, 0], opposites[:, 1]), axis=1)
