"""Exact geometry: where the four images of a star lie, equations (7) and (27).

*Plate axes* are those of a perfectly aligned measuring machine, with the origin at the zenith's image: x = −x′,
y = y′. Image 1 of a star south of the zenith (z_m > 0) lies at +x, +y; then 2 at −x, −y; 3 at −x, +y; 4 at +x, −y.
The carriage's half travel vτ/2 is the same for every image and so is part of the origin.
"""

import cmath
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import accumulate, pairwise
from statistics import median
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from reduction.tube.instrument import RHO, Instrument, K
from reduction.tube.readings import Array

Fit = tuple[Array, Array, Array]  # each star's z_m, t_m and residuals

SIDE = np.array([1.0, -1.0, 1.0, -1.0])  # the head is reversed for images 2 and 4
STEPS = np.array([-1.5, -0.5, 0.5, 1.5])  # mid-exposure from the middle of the cycle, in units of T
HALF_TURN = (1, 0, 3, 2)  # the renumbering 1↔2, 3↔4, as indices
ROW_EXCHANGE = (3, 2, 1, 0)  # 1↔4, 2↔3

# Two Gauss points average a cubic path over the exposure exactly; the next term is below a picometre.
_GAUSS = np.array([-0.5, 0.5])[:, None, None] / math.sqrt(3)


def some_of(values: NDArray[Any]) -> NDArray[Any]:
    """At most 64 values, evenly taken: enough to try as the typical one, and the search stays linear in the stars."""
    return values[:: len(values) // 65 + 1]


def hour_angles_s(t_m_s: ArrayLike, instrument: Instrument) -> Array:
    """[star, image]: the hour angle at mid-exposure in sidereal seconds."""
    return STEPS * instrument.T - np.atleast_1d(t_m_s)[:, None] / K


def image_positions(
    z_m_arcsec: ArrayLike, t_m_s: ArrayLike, instrument: Instrument, lat_deg: float | Array | None = None
) -> Array:
    """[star, image, xy]: centres of light in plate axes, in mm, for the instrument's own c.

    `lat_deg` is one for all stars, or each star's own.
    """
    phi = np.radians(instrument.lat_deg if lat_deg is None else lat_deg)
    dec = phi - np.atleast_1d(z_m_arcsec) / RHO
    # As [Gauss point, image, star], since numpy is quickest along a long last axis.
    t = (hour_angles_s(t_m_s, instrument).T + _GAUSS * (instrument.tau / K)) * (15 / RHO)
    sin_phi, cos_phi, sin_dec, cos_dec = np.sin(phi), np.cos(phi), np.sin(dec), np.cos(dec)
    meridian = cos_dec * np.cos(t)
    n = sin_phi * sin_dec + cos_phi * meridian
    east, south = cos_dec * np.sin(t) / -n, (sin_phi * meridian - cos_phi * sin_dec) / n
    xy = np.empty((n.shape[2], 4, 2))
    xy.T[0], xy.T[1] = east[0] + east[1], south[0] + south[1]
    return xy * (SIDE[:, None] * (instrument.c_mm / 2))


@lru_cache(maxsize=8)
def _in_zenith(instrument: Instrument) -> Array:
    return image_positions(0.0, 0.0, instrument)


def turned(xy: ArrayLike, angle_rad: float) -> Array:
    """Points turned about the origin, from +x towards +y."""
    cos, sin = math.cos(angle_rad), math.sin(angle_rad)
    return np.asarray(xy, dtype=float) @ np.array([[cos, sin], [-sin, cos]])


@dataclass(frozen=True)
class Placement:
    """How a plate lies in a frame: θ, c as a multiple of the instrument's, and the frame's reading at the zenith."""

    theta_rad: float = 0.0
    scale: float = 1.0
    origin_mm: tuple[float, float] = (0.0, 0.0)

    def to_frame(self, xy: ArrayLike) -> Array:
        """From plate axes to the frame's millimetres."""
        return turned(xy, self.theta_rad) * self.scale + self.origin_mm

    def to_plate(self, xy: ArrayLike) -> Array:
        """From the frame's millimetres to plate axes."""
        return turned(np.asarray(xy) - self.origin_mm, -self.theta_rad) / self.scale

    def moved(self, turn_rad: float, factor: float, shift_mm: complex) -> "Placement":
        """Turned, scaled, and with its origin at x + iy of the present plate axes."""
        origin = complex(*self.origin_mm) + shift_mm * cmath.rect(self.scale, self.theta_rad)
        return Placement(self.theta_rad + turn_rad, self.scale * factor, (origin.real, origin.imag))


def without_reversal_error(xy: Array, placement: Placement, omega_arcsec: float) -> Array:
    """[star, image, xy] in the frame, as if the head had turned by 180° and not by 180° + ω.

    By (23), ω turns images 2 and 4 about the zenith, from +y towards +x. Turning them back adds (44) to z_m.
    """
    mended = xy.copy()
    mended[:, 1::2] = turned(xy[:, 1::2] - placement.origin_mm, omega_arcsec / RHO) + placement.origin_mm
    return mended


def fit_stars(xy: Array, instrument: Instrument, lat_deg: float | None = None, steps: int = 2) -> Fit:
    """Each star's z_m, t_m and residuals from [star, image, xy] in plate axes. A star needs one image; NaN is none.

    The equations are nearly linear: two steps leave 0.02 µm at most, and three nothing.
    """
    seen = ~np.isnan(xy[:, None, :, 0])
    weights = seen * SIDE / np.maximum(seen.sum(2, keepdims=True), 1)  # of the mean over a star's images
    known, z, t = np.where(seen.mT, xy, 0.0), np.zeros(len(xy)), np.zeros(len(xy))
    for step in range(steps):
        model = image_positions(z, t, instrument, lat_deg) if step else _in_zenith(instrument)
        shift = weights @ (known - model)
        z = z + shift[:, 0, 1] / instrument.a_y
        t = t + K * shift[:, 0, 0] / (instrument.a_x + instrument.b_x * z)
    return z, t, xy - model - SIDE[:, None] * shift


def row_lengths_mm(xy: Array) -> Array:
    """Return the mean length of each star's rows, 3→1 and 2→4, from [star, image, xy] in plate axes."""
    x = xy[..., 0]
    return np.nanmean(x[:, (0, 3)] - x[:, (2, 1)], axis=1)


def spans(lengths: Iterable[int]) -> list[slice]:
    """Where arrays of these lengths lie once they are joined."""
    return [slice(*ends) for ends in pairwise(accumulate(lengths, initial=0))]


def fit_plates(plates: Sequence[tuple[Array, Placement]], instrument: Instrument) -> list[Fit]:
    """`fit_stars` of several plates, each as read and with its placement. Many stars take little longer than ten."""
    if not plates:
        return []
    z, t, left = fit_stars(np.concatenate([placement.to_plate(xy) for xy, placement in plates]), instrument)
    return [(z[own], t[own], left[own]) for own in spans(len(xy) for xy, _ in plates)]


def rough_placement(xy: Array, instrument: Instrument) -> Placement | None:
    """The placement from medians over [star, image, xy], so that blunders do not move it.

    None until some star has three images.
    """
    return rough_placements([xy], instrument)[0]


def rough_placements(plates: Sequence[Array], instrument: Instrument) -> list[Placement | None]:
    """The `rough_placement` of each."""
    firsts = [_by_rows(xy, instrument) for xy in plates]
    fits = iter(fit_plates([(xy, first) for xy, first in zip(plates, firsts, strict=True) if first], instrument))
    return [first and _refined(first, next(fits)[2], instrument) for first in firsts]


def _points(xy: Array) -> list[list[complex]]:
    """[star][image] as x + iy. On one plate's few values, plain numbers are quicker than arrays."""
    return np.ascontiguousarray(xy, float).view(complex)[..., 0].tolist()


def _middle(points: list[complex]) -> complex:
    return complex(median([point.real for point in points]), median([point.imag for point in points]))


def _by_rows(xy: Array, instrument: Instrument) -> Placement | None:
    stars = _points(xy)
    # Python's `abs` and `phase` of a complex number may raise where numpy's give NaN or zero.
    spanned = [a - c for a, _, c, _ in stars] + [d - b for _, b, _, d in stars]
    rows = np.array([row for row in spanned if row and not cmath.isnan(row)])
    middles = [both / 2 for a, b, c, d in stars for both in (a + b, c + d) if not cmath.isnan(both)]
    if not len(rows) or not middles:
        return None
    trials = some_of(rows)
    typical = trials[np.abs(trials[:, None] - rows).sum(1).argmin()]
    theta = math.atan2(typical.imag, typical.real) + median(np.angle(rows / typical).tolist())
    scale = median(np.abs(rows).tolist()) / instrument.row_mm
    origin = _middle(middles) - cmath.rect(instrument.row_mm * scale / 4, theta)
    return Placement(theta, scale, (origin.real, origin.imag))


def _refined(first: Placement, left: Array, instrument: Instrument) -> Placement:
    """The same medians again, now of what the exact geometry leaves over."""
    if not (whole := [star for star in _points(left) if not cmath.isnan(sum(star))]):
        return first
    row = _middle([a - b - c + d for a, b, c, d in whole]) / (2 * instrument.row_mm)
    stretch = min(max(row.real, -0.02), 0.02)
    shift = (_middle([sum(star) for star in whole]) - stretch * instrument.row_mm) / 4
    return first.moved(row.imag, 1 + stretch, shift)
