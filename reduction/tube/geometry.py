"""Exact geometry: where the four images of a star lie, equations (7) and (27), and the way back from them.

*Plate axes* are those of a perfectly aligned measuring machine, with the origin at the zenith's image: x = −x′,
y = y′. Image 1 of a star south of the zenith (z_m > 0) lies at +x, +y; then 2 at −x, −y; 3 at −x, +y; 4 at +x, −y.
The carriage's half travel vτ/2 is the same for every image and so is part of the origin.

An array `xy` is [star, image, xy] in mm, with NaN for a missing image. A star's *rows* run from image 3 to image 1, and
from 2 to 4. The rough placement rests on medians, so it fails if most stars are wrongly numbered.
"""

import cmath
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import accumulate, pairwise
from statistics import median
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from reduction.tube.instrument import MEAN_PER_SIDEREAL, RHO, Instrument
from reduction.tube.readings import Array

SIDE = np.array([1.0, -1.0, 1.0, -1.0])  # the head is reversed for images 2 and 4
STEPS = np.array([-1.5, -0.5, 0.5, 1.5])  # mid-exposure from the middle of the cycle, in units of T
HALF_TURN = (1, 0, 3, 2)  # the renumbering 1↔2, 3↔4, as indices
ROW_EXCHANGE = (3, 2, 1, 0)  # 1↔4, 2↔3

# Derived: two Gauss points average a cubic path over the exposure exactly; the next term is below a picometre.
_GAUSS_POINTS = np.array([-0.5, 0.5])[:, None, None] / math.sqrt(3)

# Chosen by judgement.
_MOST_TRIALS = 64
_LARGEST_STRETCH = 0.02  # by which the second pass of the rough placement may change its scale


class StarFit(NamedTuple):
    """Each star's z_m and t_m, and its residuals as [star, image, xy] in plate axes."""

    z_m_arcsec: Array
    t_m_s: Array
    residuals_mm: Array


@dataclass(frozen=True)
class CrackLine:
    """A straight crack through two points: in pixels on a scan, and in millimetres on a measuring machine."""

    start: tuple[float, float]
    end: tuple[float, float]

    @classmethod
    def through(cls, points: ArrayLike) -> "CrackLine":
        """Make the line through two points, given as [point, xy]."""
        (x1, y1), (x2, y2) = np.asarray(points, dtype=float).tolist()
        return cls((x1, y1), (x2, y2))


def some_of(values: NDArray[Any]) -> NDArray[Any]:
    """Take a few values evenly: enough to try each as the typical one, while the search stays linear in the stars."""
    return values[:: len(values) // (_MOST_TRIALS + 1) + 1]


def spans(lengths: Iterable[int]) -> list[slice]:
    """Return where arrays of these lengths lie once they are joined."""
    return [slice(*ends) for ends in pairwise(accumulate(lengths, initial=0))]


def image_counts(xy: Array) -> NDArray[np.intp]:
    """Count each star's images."""
    return (~np.isnan(xy[..., 0])).sum(1)


def row_lengths_mm(xy: Array) -> Array:
    """Return the mean length of each star's rows, from its images in plate axes."""
    x1, x2, x3, x4 = xy[..., 0].T
    return np.nanmean([x1 - x3, x4 - x2], axis=0)


def hour_angles_s(t_m_s: ArrayLike, instrument: Instrument) -> Array:
    """Return [star, image]: the hour angle at mid-exposure in sidereal seconds."""
    return STEPS * instrument.T - np.atleast_1d(t_m_s)[:, None] / MEAN_PER_SIDEREAL


def image_positions(
    z_m_arcsec: ArrayLike, t_m_s: ArrayLike, instrument: Instrument, lat_deg: float | Array | None = None
) -> Array:
    """Return [star, image, xy]: the centres of light in plate axes, in mm, for the instrument's own c.

    `lat_deg` is one for all stars, or each star's own.
    """
    phi = np.radians(instrument.lat_deg if lat_deg is None else lat_deg)
    dec = phi - np.atleast_1d(z_m_arcsec) / RHO
    # As [Gauss point, image, star], since numpy is quickest along a long last axis.
    exposure_sidereal_s = instrument.tau / MEAN_PER_SIDEREAL
    hour_angle = (hour_angles_s(t_m_s, instrument).T + _GAUSS_POINTS * exposure_sidereal_s) * (15 / RHO)

    # (7), in units of c
    sin_phi, cos_phi = np.sin(phi), np.cos(phi)
    sin_dec, cos_dec = np.sin(dec), np.cos(dec)
    towards_meridian = cos_dec * np.cos(hour_angle)
    cos_zenith_distance = sin_phi * sin_dec + cos_phi * towards_meridian
    east = cos_dec * np.sin(hour_angle) / -cos_zenith_distance
    south = (sin_phi * towards_meridian - cos_phi * sin_dec) / cos_zenith_distance

    # The mean of the two Gauss points, on the side to which the head is turned.
    xy = np.empty((east.shape[-1], 4, 2))
    xy[..., 0] = (east[0] + east[1]).T
    xy[..., 1] = (south[0] + south[1]).T
    return xy * (SIDE[:, None] * (instrument.c_mm / 2))


@lru_cache(maxsize=8)
def _zenith_star(instrument: Instrument) -> Array:
    return image_positions(0.0, 0.0, instrument)


def turned(xy: ArrayLike, angle_rad: float) -> Array:
    """Turn points about the origin, from +x towards +y."""
    cos, sin = math.cos(angle_rad), math.sin(angle_rad)
    return np.asarray(xy, dtype=float) @ np.array([[cos, sin], [-sin, cos]])


@dataclass(frozen=True)
class Placement:
    """How a plate lies in a frame: θ, c as a multiple of the instrument's, and the frame's reading at the zenith."""

    theta_rad: float = 0.0
    scale: float = 1.0
    origin_mm: tuple[float, float] = (0.0, 0.0)

    def to_frame(self, xy: ArrayLike) -> Array:
        """Convert from plate axes to the frame's millimetres."""
        return turned(xy, self.theta_rad) * self.scale + self.origin_mm

    def to_plate(self, xy: ArrayLike) -> Array:
        """Convert from the frame's millimetres to plate axes."""
        return turned(np.asarray(xy) - self.origin_mm, -self.theta_rad) / self.scale

    def moved(self, turn_rad: float, factor: float, shift_mm: complex) -> "Placement":
        """Turn and scale the placement, and put its origin at x + iy of the present plate axes."""
        origin = complex(*self.origin_mm) + shift_mm * cmath.rect(self.scale, self.theta_rad)
        return Placement(self.theta_rad + turn_rad, self.scale * factor, (origin.real, origin.imag))


def without_reversal_error(xy: Array, placement: Placement, omega_arcsec: float) -> Array:
    """Correct images in the frame, as if the head had turned by 180° and not by 180° + ω.

    By (23), ω turns images 2 and 4 about the zenith, from +y towards +x. Turning them back adds (44) to z_m.
    """
    corrected = xy.copy()
    corrected[:, 1::2] = turned(xy[:, 1::2] - placement.origin_mm, omega_arcsec / RHO) + placement.origin_mm
    return corrected


def fit_stars(xy: Array, instrument: Instrument, lat_deg: float | None = None, steps: int = 2) -> StarFit:
    """Fit each star's z_m and t_m to its images in plate axes, by Gauss–Newton steps. One image is enough.

    The equations are nearly linear: two steps leave 0.02 µm at most, and three nothing.
    """
    present = ~np.isnan(xy[:, None, :, 0])  # [star, 1, image], to be multiplied as a matrix
    mean_weights = present * SIDE / np.maximum(present.sum(2, keepdims=True), 1)
    measured = np.where(present.mT, xy, 0.0)
    z_m = np.zeros(len(xy))
    t_m = np.zeros(len(xy))
    for step in range(steps):
        model = image_positions(z_m, t_m, instrument, lat_deg) if step else _zenith_star(instrument)
        shift = mean_weights @ (measured - model)  # [star, 1, xy]: of images 1 and 3; 2 and 4 move the other way
        z_m = z_m + shift[:, 0, 1] / instrument.a_y
        t_m = t_m + MEAN_PER_SIDEREAL * shift[:, 0, 0] / (instrument.a_x + instrument.b_x * z_m)
    return StarFit(z_m, t_m, xy - model - SIDE[:, None] * shift)


def fit_plates(plates: Sequence[tuple[Array, Placement]], instrument: Instrument) -> list[StarFit]:
    """Do `fit_stars` for several plates, each as read and with its placement. Many take little longer than one."""
    if not plates:
        return []
    z_m, t_m, residuals = fit_stars(np.concatenate([placement.to_plate(xy) for xy, placement in plates]), instrument)
    return [StarFit(z_m[stars], t_m[stars], residuals[stars]) for stars in spans(len(xy) for xy, _ in plates)]


def rough_placement(xy: Array, instrument: Instrument) -> Placement | None:
    """Place a plate by medians over its images, so that blunders do not move it. None until a star has three images."""
    return rough_placements([xy], instrument)[0]


def rough_placements(plates: Sequence[Array], instrument: Instrument) -> list[Placement | None]:
    """Find the `rough_placement` of each plate: first from its rows, then again from the residuals of that."""
    by_rows = [_placement_by_rows(xy, instrument) for xy in plates]
    placed = [(xy, placement) for xy, placement in zip(plates, by_rows, strict=True) if placement]
    fits = iter(fit_plates(placed, instrument))
    return [_refined(placement, next(fits).residuals_mm, instrument) if placement else None for placement in by_rows]


def _as_complex(xy: Array) -> list[list[complex]]:
    """Return [star][image] as x + iy. On one plate's few values, plain numbers are quicker than arrays."""
    return np.ascontiguousarray(xy, float).view(complex)[..., 0].tolist()


def _median_point(points: list[complex]) -> complex:
    return complex(median([point.real for point in points]), median([point.imag for point in points]))


def _placement_by_rows(xy: Array, instrument: Instrument) -> Placement | None:
    """Take θ and the scale from the rows, and the origin from the middles of the diagonals 1–2 and 3–4."""
    stars = _as_complex(xy)
    all_rows = [p1 - p3 for p1, _, p3, _ in stars] + [p4 - p2 for _, p2, _, p4 in stars]
    # An array, since Python's `abs` and `phase` of a complex number may raise where numpy's give NaN or zero.
    rows = np.array([row for row in all_rows if row and not cmath.isnan(row)])
    middles = [ends / 2 for p1, p2, p3, p4 in stars for ends in (p1 + p2, p3 + p4) if not cmath.isnan(ends)]
    if not len(rows) or not middles:
        return None

    # Angles wrap round, so their median is taken about the medoid: the row that is nearest to all the others.
    trials = some_of(rows)
    medoid = trials[np.abs(trials[:, None] - rows).sum(1).argmin()]
    theta = math.atan2(medoid.imag, medoid.real) + median(np.angle(rows / medoid).tolist())
    scale = median(np.abs(rows).tolist()) / instrument.row_mm
    # The middle of every figure lies a quarter of a row from the zenith's image.
    origin = _median_point(middles) - cmath.rect(instrument.row_mm * scale / 4, theta)
    return Placement(theta, scale, (origin.real, origin.imag))


def _refined(placement: Placement, residuals: Array, instrument: Instrument) -> Placement:
    """Take the same medians again, now of what the exact geometry leaves of the whole stars."""
    whole = [star for star in _as_complex(residuals) if not cmath.isnan(sum(star))]
    if not whole:
        return placement
    # The rows' relative error: its real part is a stretch, and its imaginary part a turn.
    row_error = _median_point([p1 - p2 - p3 + p4 for p1, p2, p3, p4 in whole]) / (2 * instrument.row_mm)
    stretch = min(max(row_error.real, -_LARGEST_STRETCH), _LARGEST_STRETCH)
    shift = (_median_point([sum(star) for star in whole]) - stretch * instrument.row_mm) / 4
    return placement.moved(row_error.imag, 1 + stretch, shift)
