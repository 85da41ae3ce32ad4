"""The rigorous reduction: one least-squares adjustment of a plate in exact geometry.

The observations are the x and y of every image. The unknowns are the plate's θ, scale and origin, and each star's z_m
and t_m. Gauss–Newton steps begin at a rough placement. Stars are tied to each other only through their plate, so each
star's two unknowns are eliminated from the normal equations by themselves, and the work is linear in the stars.

The stars of many plates go through each step as one array, for numpy takes nearly as long for ten as for a hundred.
Readings that bear no likeness to a plate raise LinAlgError or overflow; see `plate_images.unless_shapeless`.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import median
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from reduction.tube.geometry import SIDE, Placement, StarFit, fit_stars, hour_angles_s, image_positions, spans
from reduction.tube.instrument import MEAN_PER_SIDEREAL, Instrument
from reduction.tube.readings import Array

# The unknowns of one star's equations: its plate's four, then its own two.
THETA, SCALE, ORIGIN_X, ORIGIN_Y, Z_M, T_M = range(6)
_PLATE = slice(THETA, Z_M)
_STAR = slice(Z_M, T_M + 1)
_RIGHT_SIDE = slice(T_M + 1, None)  # the column that follows them in an augmented matrix
_PLATE_UNKNOWNS = 4
_STAR_UNKNOWNS = 2
_UNKNOWNS = _PLATE_UNKNOWNS + _STAR_UNKNOWNS
_X = 0
_Y = 1
_COORDINATES = 8  # of a star's four images

_ABERRATION_AT_EQUATOR_S = 0.02133  # the equator's speed over that of light, 0.32″, in seconds of time
_CONVERGED_MM = 1e-5  # once no image moves by more, the next step would be a thousand times smaller
# The next three are chosen by judgement, and matter only for faulty readings.
_MOST_STEPS = 12
_LARGEST_LOG_STRETCH = 1  # one step changes the scale by a factor of e at most
_MISNAMED_DEG = 1 / 60  # a star whose φ is farther from the adopted one says nothing about the latitude


def diurnal_aberration_s(lat_deg: float, dec_deg: float) -> float:
    """Compute how much later a star crosses the meridian because the station moves east."""
    return _ABERRATION_AT_EQUATOR_S * math.cos(math.radians(lat_deg)) / math.cos(math.radians(dec_deg))


class AdjustmentStart(NamedTuple):
    """A plate to adjust: [star, image, xy] in mm with NaN for a missing image, and `fit_stars` in a first placement.

    Only the `used` stars, one at least and each with three images or more, determine the placement; the others are
    fitted into it. The latitude is iterated from the stars whose `dec_deg` is not NaN: 1″ of it scales z_m by 6e-6.
    """

    xy: Array
    placement: Placement
    fit: StarFit
    used: NDArray[np.bool_]
    dec_deg: Array


@dataclass(frozen=True)
class Adjustment:
    """An adjusted plate. `residuals_mm` is measured minus adjusted, [star, image, xy] in plate axes.

    `m0_mm` is the mean error of one coordinate, NaN without redundancy. `plate_cofactors` times its square is the
    covariance of θ, the relative scale and the origin's x and y. `normals` are the used stars' normal matrices, and
    `sensitivities` say how their z_m and t_m follow those four, as [star, z_m or t_m, unknown].
    """

    placement: Placement
    lat_deg: float
    z_m_arcsec: Array
    t_m_s: Array
    residuals_mm: Array
    m0_mm: float
    plate_cofactors: Array
    normals: Array
    sensitivities: Array


def adjust(starts: Sequence[AdjustmentStart], instrument: Instrument) -> list[Adjustment]:
    """Adjust each plate. Many at once take a third of the time, and each comes out exactly as it would alone."""
    plates = [_Estimate(start, instrument) for start in starts]
    for _ in range(_MOST_STEPS):
        unconverged = [plate for plate in plates if not plate.converged]
        if not unconverged:
            break
        _gauss_newton_step(unconverged, instrument)
    return [plate.adjustment() for plate in plates]


class _Estimate:
    """The present values of one plate's unknowns. Its arrays hold the used stars alone."""

    # What the last step left.
    residuals_mm: Array
    plate_cofactors: Array
    normals: Array
    sensitivities: Array

    def __init__(self, start: AdjustmentStart, instrument: Instrument) -> None:
        self.start = start
        self.instrument = instrument
        self.xy = start.xy[start.used]
        self.dec_deg = start.dec_deg[start.used]

        self.z_m = start.fit.z_m_arcsec[start.used]
        self.t_m = start.fit.t_m_s[start.used]
        self.placement = start.placement
        self.lat_deg = instrument.lat_deg
        self.converged = False

    def update_latitude(self) -> None:
        """Take the median of the stars' φ = δ + z_m."""
        star_lats_deg = (self.dec_deg + self.z_m / 3600).tolist()
        credible = [lat for lat in star_lats_deg if abs(lat - self.instrument.lat_deg) < _MISNAMED_DEG]
        if credible:
            self.lat_deg = median(credible)

    def move_plate(self, corrections: Array) -> None:
        """Apply the corrections of the plate's four unknowns."""
        turn_rad, log_stretch, x_mm, y_mm = corrections.tolist()
        log_stretch = min(max(log_stretch, -_LARGEST_LOG_STRETCH), _LARGEST_LOG_STRETCH)
        self.placement = self.placement.moved(turn_rad, math.exp(log_stretch), complex(x_mm, y_mm))

    def adjustment(self) -> Adjustment:
        """Finish: fit the stars that were not used into the placement, and find the mean error."""
        if self.converged and len(self.xy) == len(self.start.xy):
            z_m = self.z_m
            t_m = self.t_m
            residuals = used_residuals = self.residuals_mm
        else:
            in_plate_axes = self.placement.to_plate(self.start.xy)
            z_m, t_m, residuals = fit_stars(in_plate_axes, self.instrument, self.lat_deg, steps=3)
            used_residuals = residuals[self.start.used]
        measured = used_residuals[~np.isnan(self.xy)]
        freedom = len(measured) - _PLATE_UNKNOWNS - _STAR_UNKNOWNS * len(self.xy)
        return Adjustment(
            placement=self.placement,
            lat_deg=self.lat_deg,
            z_m_arcsec=z_m,
            t_m_s=t_m,
            residuals_mm=residuals,
            m0_mm=math.hypot(*measured.tolist()) / math.sqrt(freedom) if freedom > 0 else math.nan,
            plate_cofactors=self.plate_cofactors,
            normals=self.normals,
            sensitivities=self.sensitivities,
        )


def _gauss_newton_step(plates: list[_Estimate], instrument: Instrument) -> None:
    """Improve each plate's unknowns once. All their stars are one array, but no plate bears on another."""
    for plate in plates:
        plate.update_latitude()
    star_counts = [len(plate.xy) for plate in plates]
    z_m = np.concatenate([plate.z_m for plate in plates])
    t_m = np.concatenate([plate.t_m for plate in plates])
    lat_deg = np.array([plate.lat_deg for plate in plates]).repeat(star_counts)
    measured = np.concatenate([plate.placement.to_plate(plate.xy) for plate in plates])

    # Linearise. A missing image's equations are all zeros.
    model = image_positions(z_m, t_m, instrument, lat_deg)
    residuals = measured - model
    present = ~np.isnan(measured)
    jacobian = (_jacobian(model, z_m, t_m, instrument) * present[..., None]).reshape(-1, _COORDINATES, _UNKNOWNS)
    normals = jacobian.mT @ jacobian
    right_sides = jacobian.mT @ np.where(present, residuals, 0.0).reshape(-1, _COORDINATES, 1)

    corrections, plate_cofactors, sensitivities = _solve_normals(normals, right_sides, star_counts)
    image_shifts = (jacobian @ corrections).reshape(residuals.shape)
    largest_shifts = np.abs(image_shifts).max((1, 2)).tolist()
    z_m = z_m + corrections[:, Z_M, 0]
    t_m = t_m + corrections[:, T_M, 0]
    residuals = residuals - image_shifts

    for plate, stars, cofactors in zip(plates, spans(star_counts), plate_cofactors, strict=True):
        plate.move_plate(corrections[stars.start, _PLATE, 0])
        plate.z_m = z_m[stars]
        plate.t_m = t_m[stars]
        plate.residuals_mm = residuals[stars]
        plate.plate_cofactors = cofactors
        plate.normals = normals[stars]
        plate.sensitivities = sensitivities[stars]
        plate.converged = max(largest_shifts[stars]) < _CONVERGED_MM


def _jacobian(model: Array, z_m: Array, t_m: Array, instrument: Instrument) -> Array:
    """Differentiate the `model` positions, to [star, image, xy, unknown].

    The derivatives by z_m and t_m are those of the series (12). They are good to 1e-5, which only sets the rate of
    convergence.
    """
    hour_angles = hour_angles_s(t_m, instrument) * SIDE
    jacobian = np.zeros((*model.shape, _UNKNOWNS))
    jacobian[..., _X, THETA] = -model[..., _Y]
    jacobian[..., _Y, THETA] = model[..., _X]
    jacobian[..., SCALE] = model
    jacobian[..., _X, ORIGIN_X] = 1
    jacobian[..., _Y, ORIGIN_Y] = 1
    jacobian[..., _X, Z_M] = -instrument.b_x * hour_angles
    jacobian[..., _Y, Z_M] = SIDE * instrument.a_y
    jacobian[..., _X, T_M] = SIDE / MEAN_PER_SIDEREAL * (instrument.a_x + instrument.b_x * z_m[:, None])
    jacobian[..., _Y, T_M] = 2 * instrument.b_y / MEAN_PER_SIDEREAL * hour_angles
    return jacobian


def _solve_normals(normals: Array, right_sides: Array, star_counts: list[int]) -> tuple[Array, Array, Array]:
    """Solve by block elimination (the Schur complement). `star_counts` says how many stars each plate has.

    Return the corrections as [star, unknown, 1], in which a plate's stars share the first four; the plates'
    cofactor matrices; and the stars' sensitivities to their plate's unknowns.
    """
    augmented = np.concatenate([normals, right_sides], 2)
    # Express each star's two unknowns by its plate's four, and put that into the plate's equations.
    star_rows = np.linalg.solve(normals[:, _STAR, _STAR], augmented[:, _STAR])
    plate_rows = augmented[:, _PLATE] - normals[:, _PLATE, _STAR] @ star_rows
    reduced = np.add.reduceat(plate_rows, [stars.start for stars in spans(star_counts)])

    cofactors = np.asarray(np.linalg.inv(reduced[..., _PLATE]), dtype=float)
    plate_corrections = (cofactors @ reduced[..., _RIGHT_SIDE]).repeat(star_counts, 0)
    star_corrections = star_rows[..., _RIGHT_SIDE] - star_rows[..., _PLATE] @ plate_corrections
    return np.concatenate([plate_corrections, star_corrections], 1), cofactors, -star_rows[..., _PLATE]
