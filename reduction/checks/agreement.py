"""How well a plate's stars agree with each other, and with what their station usually finds."""

import math
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from statistics import median
from typing import NamedTuple

import numpy as np

from reduction.paper.clock import typical_fraction, without_step, wrapped
from reduction.paper.night_groups import Part
from reduction.paper.published import DIURNAL_ABERRATION_S
from reduction.paper.results import GroupResult, StarResult
from reduction.paper.weights import STAR_ARCSEC, STAR_S, weight_t_m, weight_z_m
from reduction.sky.observation import Observation
from reduction.sky.station import Usual, iers_at
from reduction.tube.instrument import Instrument
from reduction.tube.readings import Array

_USUAL_STARS = 9  # the scatter of groups already holds the error of a mean of so many
_POLE_ARCSEC = 0.2  # what polar motion adds to the scatter where it is not known
_ALIKE = 1.5  # stars that scatter by less than this times their error tell nothing


class Offset(NamedTuple):
    """dU or φ less its expected value, NaN if unknown, and that distance's error.

    `scatter` is that of `n` stars about their own groups, and `excess` minus twice its log-likelihood. `groups`
    holds the row of each group's first star, and how far the group lies from `value`.
    """

    value: float = math.nan
    error: float = 1.0
    scatter: float = 0.0
    n: int = 0
    excess: float = 0.0
    groups: tuple[tuple[int, float], ...] = ()

    @property
    def sigmas(self) -> float:
        """The distance in units of its error; zero if it is unknown."""
        return 0.0 if math.isnan(self.value) else abs(self.value) / self.error


class Agreement(NamedTuple):
    """dU in seconds, and φ in arcseconds."""

    du: Offset
    lat: Offset

    @property
    def misfit(self) -> float:
        """Minus twice the log-likelihood."""
        return sum(own.sigmas**2 + own.excess for own in self)

    def with_du_moved(self, seconds: float) -> "Agreement":
        """The agreement if every star's dU were greater by so much."""
        return self._replace(du=self.du._replace(value=(self.du.value + seconds + 0.5) % 1 - 0.5))


@dataclass(frozen=True)
class Evidence:
    """What a plate says of its sound stars, under the circumstances given. NaN does not count.

    `parts` holds each group's rows, and `clocks` the stars' own readings.
    """

    observation: Observation
    stars: list[str]
    z_m_arcsec: Array
    t_m_s: Array
    parts: list[list[int]]
    clocks: Mapping[str, float]

    @classmethod
    def of(
        cls,
        observation: Observation,
        result: GroupResult,
        parts: Sequence[Part],
        clocks: Mapping[str, float],
        left_out: Collection[str],
    ) -> "Evidence":
        """From the stars that count in a result, without those `left_out`."""
        stars: list[StarResult] = []
        rows = []
        for part in parts:
            own = (result.stars[row] for row in part.rows.tolist())
            counted = [s for s in own if (s.in_lat or s.in_time) and s.star not in left_out]
            rows.append(list(range(len(stars), len(stars) + len(counted))))
            stars += counted
        z = np.array([s.z_m_arcsec if s.in_lat else None for s in stars], dtype=float)
        t = np.array([s.t_m_s if s.in_time or s.du_s is None else None for s in stars], dtype=float)
        return cls(observation, [s.star for s in stars], z, t, rows, clocks)

    @cached_property
    def places(self) -> tuple[Array, Array, Array]:
        """The stars' δ, t_0 and MJD."""
        return self.observation.places(self.stars)

    def agreement(self, usual: Usual) -> Agreement:
        """With the station's `usual` values."""
        observation, (dec_deg, t0_s, mjd) = self.observation, self.places
        middle = sum(mjd.tolist()) / len(mjd)
        iers_du, iers_lat = iers_at(observation.instrument, middle)
        lat_scatter = usual.lat_scatter_arcsec
        if math.isnan(iers_lat):
            iers_lat, lat_scatter = observation.instrument.lat_deg, math.hypot(lat_scatter, _POLE_ARCSEC)
        lat_arcsec = (dec_deg - iers_lat) * 3600 + self.z_m_arcsec - usual.lat_arcsec
        lat = _offset(lat_arcsec, self.parts, lat_scatter, STAR_ARCSEC, self._shared(weight_z_m))

        du, expected_du = t0_s + DIURNAL_ABERRATION_S - self.t_m_s, iers_du + usual.du_s
        if self.clocks:
            du += np.array([self.clocks.get(star, observation.clock_s) for star in self.stars], dtype=float)
        else:
            expected_du -= math.nan if observation.clock_s is None else observation.clock_s
        if not (timed := np.isfinite(du)).any():
            return Agreement(Offset(), lat)
        du = without_step(du, mjd, middle)
        typical = typical_fraction(du[timed])
        offset = _offset(wrapped(du - typical), self.parts, usual.du_scatter_s, STAR_S, self._shared(weight_t_m))
        return Agreement(offset, lat).with_du_moved(typical - expected_du)

    def _shared(self, weight: Callable[[float, int, Instrument], float]) -> float:
        """The variance that θ or the scale adds to the stars' mean, in units of a zenith star's: (59) or (60).

        It is common to all stars, so their scatter does not show it. It counts on few stars to one side of the zenith.
        """
        z, instrument = [z for z in self.z_m_arcsec.tolist() if not math.isnan(z)], self.observation.instrument
        mean_z, n = sum(z) / max(len(z), 1), len(self.stars)
        return weight(mean_z, n, instrument) / weight(0.0, n, instrument) - 1


def _offset(array: Array, parts: list[list[int]], group_scatter: float, star_error: float, shared: float) -> Offset:
    """The mean, unmoved by single stars that are far off. On so few values, plain floats are quicker than arrays."""
    values = array.tolist()
    groups = {rows[0]: own for rows in parts if (own := [values[row] for row in rows if not math.isnan(values[row])])}
    if not groups:
        return Offset()
    centres = {first: median(own) for first, own in groups.items()}
    pairs = [(value, abs(value - centres[first])) for first, own in groups.items() for value in own]
    scatter = 1.48 * median([apart for _, apart in pairs])
    limit = 5 * max(scatter, star_error)
    kept, left = zip(*(pair for pair in pairs if pair[1] < limit), strict=True)
    mean, freedom = sum(kept) / len(kept), max(len(kept) - len(groups), 1)
    one = max(math.hypot(*left) / math.sqrt(freedom), star_error)
    variance = one**2 / len(pairs) + shared * star_error**2
    error = math.sqrt(group_scatter**2 + max(variance - star_error**2 / _USUAL_STARS, 0.0))
    excess = 2 * freedom * math.log(max(one / (_ALIKE * star_error), 1.0))
    return Offset(mean, error, scatter, len(pairs), excess, tuple((row, own - mean) for row, own in centres.items()))
