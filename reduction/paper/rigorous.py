"""The rigorous reduction: one least-squares adjustment of a plate in exact geometry."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import median
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from reduction.tube.geometry import SIDE, Fit, Placement, fit_stars, hour_angles_s, image_positions, spans
from reduction.tube.instrument import Instrument, K
from reduction.tube.readings import Array


def diurnal_aberration_s(lat_deg: float, dec_deg: float) -> float:
    """How much later a star crosses the meridian because the station moves east."""
    return 0.02133 * math.cos(math.radians(lat_deg)) / math.cos(math.radians(dec_deg))


@dataclass(frozen=True)
class Adjustment:
    """An adjusted plate. `residuals_mm` is measured minus adjusted, [star, image, xy] in plate axes.

    `m0_mm` is the mean error of one coordinate, NaN without redundancy. `plate_cofactors` times its square is the
    covariance of θ, the relative scale and the origin's x and y. `normals` are the normal equations as [star, 6, 6].
    """

    placement: Placement
    lat_deg: float
    z_m_arcsec: Array
    t_m_s: Array
    residuals_mm: Array
    m0_mm: float
    plate_cofactors: Array
    normals: Array

    @property
    def cofactors(self) -> Array:
        """Those of the plate's four unknowns, followed by z_m and t_m of each star that took part."""
        whole = np.zeros((4 + 2 * len(self.normals),) * 2)
        for row, normal in enumerate(self.normals):
            own = [0, 1, 2, 3, 4 + 2 * row, 5 + 2 * row]
            whole[np.ix_(own, own)] += normal
        return np.asarray(np.linalg.inv(whole), dtype=float)


def _design(model: Array, z: Array, t: Array, instrument: Instrument) -> Array:
    """[star, image, xy, unknown]: the plate's four unknowns, then the star's own z_m and t_m.

    The derivatives of (12) are good to 1e-5, which only sets the rate of convergence.
    """
    hour = hour_angles_s(t, instrument) * SIDE
    design = np.zeros((len(z), 4, 2, 6))
    design[..., 0, 0], design[..., 1, 0] = -model[..., 1], model[..., 0]
    design[..., 1] = model
    design[..., 0, 2] = design[..., 1, 3] = 1
    design[..., 0, 4] = -instrument.b_x * hour
    design[..., 1, 4] = SIDE * instrument.a_y
    design[..., 0, 5] = SIDE / K * (instrument.a_x + instrument.b_x * z[:, None])
    design[..., 1, 5] = 2 * instrument.b_y / K * hour
    return design


def _solve(normals: Array, right: Array, counts: list[int]) -> tuple[Array, Array]:
    """Each star's six unknowns, and each plate's cofactors. `counts` says how many stars each plate has.

    Stars are tied only through their plate, so each is eliminated by itself and the work is linear in their number.
    """
    rows = np.concatenate([normals, right], 2)
    own = np.linalg.solve(normals[:, 4:, 4:], rows[:, 4:])
    reduced = np.add.reduceat(rows[:, :4] - normals[:, :4, 4:] @ own, [stars.start for stars in spans(counts)])
    cofactors = np.asarray(np.linalg.inv(reduced[..., :4]), dtype=float)
    plate = (cofactors @ reduced[..., 6:]).repeat(counts, 0)
    return np.concatenate([plate, own[..., 6:] - own[..., :4] @ plate], 1), cofactors


class Start(NamedTuple):
    """A plate to adjust: [star, image, xy] in mm with NaN for a missing image, and `fit_stars` in a first placement.

    Only the `used` stars, one at least and each with three images or more, determine the placement; the others are
    fitted into it. The latitude is iterated from the stars whose `dec_deg` is not NaN: 1″ of it scales z_m by 6e-6.
    """

    xy: Array
    placement: Placement
    fit: Fit
    used: NDArray[np.bool_]
    dec_deg: Array


class _Estimate:
    """A plate's unknowns, and what the last step towards them left."""

    residuals: Array
    cofactors: Array
    normals: Array

    def __init__(self, start: Start, instrument: Instrument) -> None:
        self.start, self.instrument, self.settled = start, instrument, False
        self.placement, self.lat_deg = start.placement, instrument.lat_deg
        self.xy, self.dec_deg, self.z, self.t = (own[start.used] for own in (start.xy, start.dec_deg, *start.fit[:2]))

    def renew_latitude(self) -> float:
        # A star more than a minute of arc off is wrongly named and says nothing about the latitude.
        adopted = self.instrument.lat_deg
        if near := [lat for lat in (self.dec_deg + self.z / 3600).tolist() if abs(lat - adopted) < 1 / 60]:
            self.lat_deg = median(near)
        return self.lat_deg

    def adjustment(self) -> Adjustment:
        z, t, residuals, left = self.z, self.t, self.residuals, self.residuals
        if not self.settled or len(self.xy) < len(self.start.xy):
            z, t, residuals = fit_stars(self.placement.to_plate(self.start.xy), self.instrument, self.lat_deg, steps=3)
            left = residuals[self.start.used]
        left = left[~np.isnan(self.xy)]
        freedom = len(left) - 4 - 2 * len(self.xy)
        m0_mm = math.hypot(*left.tolist()) / math.sqrt(freedom) if freedom > 0 else math.nan
        return Adjustment(self.placement, self.lat_deg, z, t, residuals, m0_mm, self.cofactors, self.normals)


def _improve(plates: list[_Estimate], instrument: Instrument) -> None:
    """One step of Gauss and Newton for each plate. All their stars are one array, but no plate bears on another."""
    counts = [len(plate.xy) for plate in plates]
    z, t = np.concatenate([plate.z for plate in plates]), np.concatenate([plate.t for plate in plates])
    model = image_positions(z, t, instrument, np.array([plate.renew_latitude() for plate in plates]).repeat(counts))
    read = np.concatenate([plate.placement.to_plate(plate.xy) for plate in plates])
    seen, left = ~np.isnan(read), read - model
    design = (_design(model, z, t, instrument) * seen[..., None]).reshape(-1, 8, 6)
    normals = design.mT @ design
    steps, cofactors = _solve(normals, design.mT @ np.where(seen, left, 0.0).reshape(-1, 8, 1), counts)
    moved = (design @ steps).reshape(left.shape)
    z, t, left, farthest = z + steps[:, 4, 0], t + steps[:, 5, 0], left - moved, np.abs(moved).max((1, 2)).tolist()
    for plate, own, own_cofactors in zip(plates, spans(counts), cofactors, strict=True):
        turn, stretch, x, y = steps[own.start, :4, 0].tolist()
        plate.placement = plate.placement.moved(turn, math.exp(min(max(stretch, -1), 1)), complex(x, y))
        plate.z, plate.t, plate.residuals = z[own], t[own], left[own]
        plate.cofactors, plate.normals = own_cofactors, normals[own]
        plate.settled = max(farthest[own]) < 1e-5  # the next step would be a thousand times smaller


def adjust(starts: Sequence[Start], instrument: Instrument) -> list[Adjustment]:
    """Adjust each plate. Many at once take a third of the time, and each comes out exactly as it would alone."""
    plates = [_Estimate(start, instrument) for start in starts]
    for _ in range(12):
        if moving := [plate for plate in plates if not plate.settled]:
            _improve(moving, instrument)
    return [plate.adjustment() for plate in plates]
