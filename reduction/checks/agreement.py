"""How well a plate's stars agree with each other, and with what their station usually finds.

`SkyEvidence` holds what was measured, z_m and t_m, apart from what was given with the plate: the night, the clock and
the list. So `causes.py` can try another night without reducing the plate again. Its `agreement` gives, for dU and for
φ, a robust mean less the usual value (the IERS's plus the station's offset), with an error and the stars' scatter.
Without a clock reading, or outside the IERS tables, dU's distance is unknown, but its scatter still counts.
"""

import math
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from statistics import median
from typing import NamedTuple

import numpy as np

from reduction.paper.clock import clock_readings_s, typical_fraction, without_step, wrapped
from reduction.paper.means import MAD_TO_SIGMA
from reduction.paper.night_groups import PlateGroup
from reduction.paper.published import DIURNAL_ABERRATION_S
from reduction.paper.results import GroupResult, StarResult
from reduction.paper.weights import STAR_ARCSEC, STAR_S, weight_t_m, weight_z_m
from reduction.sky.observation import Observation
from reduction.sky.station import Usual, iers_at
from reduction.tube.instrument import Instrument
from reduction.tube.readings import Array

# All chosen by judgement. benchmarks/inputs.py measures the checks that rest on them.
_USUAL_STARS = 9  # a station's scatter of groups already holds the error of a mean of so many
_POLAR_MOTION_ARCSEC = 0.2  # what the pole adds to the scatter of φ where it is not known
_OUTLIER_SIGMAS = 5  # a star so far from its group's median stays out of the mean
_SCATTER_ALLOWANCE = 1.5  # stars that scatter by less than this times their error speak against nothing


class GroupDeparture(NamedTuple):
    """One group of a plate: the index of its first star in the evidence, and its median less the plate's mean."""

    first_index: int
    from_plate: float


class Departure(NamedTuple):
    """A plate's dU or φ less its usual value, NaN if unknown, and the error of that difference.

    `scatter` is that of the stars about their own groups. `scatter_misfit` is minus twice its log-likelihood: zero for
    a usual scatter, and growing with a wider one.
    """

    value: float = math.nan
    error: float = 1.0
    scatter: float = 0.0
    star_count: int = 0
    scatter_misfit: float = 0.0
    groups: tuple[GroupDeparture, ...] = ()

    @property
    def sigmas(self) -> float:
        """The size in units of its error; zero if it is unknown."""
        return 0.0 if math.isnan(self.value) else abs(self.value) / self.error

    @property
    def misfit(self) -> float:
        """Minus twice the log-likelihood, like a χ²."""
        return self.sigmas**2 + self.scatter_misfit


class Agreement(NamedTuple):
    """The departures of dU in seconds, and of φ in arcseconds."""

    du: Departure
    lat: Departure

    @property
    def misfit(self) -> float:
        """Minus twice the log-likelihood of both."""
        return self.du.misfit + self.lat.misfit

    def with_du_moved(self, seconds: float) -> "Agreement":
        """Give the agreement if every star's dU were greater by so much, modulo one second."""
        wrapped_s = (self.du.value + seconds + 0.5) % 1 - 0.5
        return Agreement(self.du._replace(value=wrapped_s), self.lat)


class _Places(NamedTuple):
    """Each star's apparent δ, and the time of its transit as t_0 and as MJD."""

    dec_deg: Array
    t0_s: Array
    mjd: Array


@dataclass(frozen=True)
class SkyEvidence:
    """The z_m and t_m of a plate's sound stars, and the observation that they are to bear out. NaN does not count.

    `group_indices` holds the indices of each group's stars, and `clocks` the stars' own readings.
    """

    observation: Observation
    stars: list[str]
    z_m_arcsec: Array
    t_m_s: Array
    group_indices: list[list[int]]
    clocks: Mapping[str, float]

    @classmethod
    def of(
        cls,
        observation: Observation,
        result: GroupResult,
        groups: Sequence[PlateGroup],
        clocks: Mapping[str, float],
        left_out: Collection[str],
    ) -> "SkyEvidence":
        """Gather the stars that count in a result, without those `left_out`."""
        stars: list[StarResult] = []
        group_indices = []
        for group in groups:
            first_index = len(stars)
            for star_index in group.indices.tolist():
                star = result.stars[star_index]
                if (star.in_lat or star.in_time) and star.star not in left_out:
                    stars.append(star)
            group_indices.append(list(range(first_index, len(stars))))
        z_m = np.array([star.z_m_arcsec if star.in_lat else None for star in stars], dtype=float)
        # A star that is out of time only for want of a clock reading still has a t_m that must fit the others'.
        t_m = np.array([star.t_m_s if star.in_time or star.du_s is None else None for star in stars], dtype=float)
        return cls(observation, [star.star for star in stars], z_m, t_m, group_indices, clocks)

    @cached_property
    def places(self) -> _Places:
        """The stars' places on the observation's night."""
        return _Places(*self.observation.places(self.stars))

    def agreement(self, usual: Usual) -> Agreement:
        """Compare the stars with the station's `usual` values."""
        mjd = sum(self.places.mjd.tolist()) / len(self.stars)
        iers_du_s, iers_lat_deg = iers_at(self.observation.instrument, mjd)
        lat = self._lat_departure(iers_lat_deg, usual)

        du_s = self.places.t0_s + DIURNAL_ABERRATION_S - self.t_m_s
        expected_s = iers_du_s + usual.du_s
        if self.clocks:
            du_s += clock_readings_s(self.stars, self.clocks, self.observation)
        else:  # the plate's one reading goes to the other side, so that the stars can be compared even without it
            expected_s -= math.nan if self.observation.clock_s is None else self.observation.clock_s
        timed = np.isfinite(du_s)
        if not timed.any():
            return Agreement(Departure(), lat)
        du_s = without_step(du_s, self.places.mjd, mjd)
        typical_s = typical_fraction(du_s[timed])
        about_typical = self._departure(wrapped(du_s - typical_s), usual.du_scatter_s, STAR_S, weight_t_m)
        return Agreement(about_typical, lat).with_du_moved(typical_s - expected_s)

    def _lat_departure(self, iers_lat_deg: float, usual: Usual) -> Departure:
        station_scatter = usual.lat_scatter_arcsec
        if math.isnan(iers_lat_deg):
            iers_lat_deg = self.observation.instrument.lat_deg
            station_scatter = math.hypot(station_scatter, _POLAR_MOTION_ARCSEC)
        from_usual = (self.places.dec_deg - iers_lat_deg) * 3600 + self.z_m_arcsec - usual.lat_arcsec
        return self._departure(from_usual, station_scatter, STAR_ARCSEC, weight_z_m)

    def _departure(
        self,
        star_values: Array,
        station_scatter: float,
        star_error: float,
        weight: Callable[[float, int, Instrument], float],
    ) -> Departure:
        """Average the stars' values. The error is the station's scatter, and more if the mean is poorer than usual."""
        mean = _clipped_mean(star_values.tolist(), self.group_indices, star_error)
        if mean is None:
            return Departure()
        variance = mean.error_of_one**2 / mean.star_count + self._shared_variance(weight) * star_error**2
        extra_variance = max(variance - star_error**2 / _USUAL_STARS, 0.0)
        scatter_ratio = max(mean.error_of_one / (_SCATTER_ALLOWANCE * star_error), 1.0)
        return Departure(
            value=mean.value,
            error=math.sqrt(station_scatter**2 + extra_variance),
            scatter=mean.robust_scatter,
            star_count=mean.star_count,
            scatter_misfit=2 * mean.freedom * math.log(scatter_ratio),
            groups=tuple(
                GroupDeparture(star_index, centre - mean.value) for star_index, centre in mean.group_medians.items()
            ),
        )

    def _shared_variance(self, weight: Callable[[float, int, Instrument], float]) -> float:
        """Compute the variance that θ or the scale adds to the stars' mean, in units of a zenith star's: (59), (60).

        It is common to all stars, so their scatter does not show it. It counts on few stars to one side of the zenith.
        """
        instrument = self.observation.instrument
        known_z = [z for z in self.z_m_arcsec.tolist() if not math.isnan(z)]
        mean_z = sum(known_z) / max(len(known_z), 1)
        return weight(mean_z, len(self.stars), instrument) / weight(0.0, len(self.stars), instrument) - 1


class _ClippedMean(NamedTuple):
    """`robust_scatter` and `star_count` are of all stars with a value; the rest is without the outliers."""

    value: float
    error_of_one: float
    freedom: int
    robust_scatter: float
    star_count: int
    group_medians: dict[int, float]  # by the index of the group's first star


def _clipped_mean(values: list[float], group_indices: list[list[int]], star_error: float) -> _ClippedMean | None:
    """Average the values that lie near their own group's median. None if all are NaN.

    On so few values, plain floats are quicker than arrays.
    """
    group_medians = {}
    known: list[float] = []
    distances: list[float] = []  # of each known value from its group's median
    for indices in group_indices:
        in_group = [values[star_index] for star_index in indices if not math.isnan(values[star_index])]
        if in_group:
            centre = group_medians[indices[0]] = median(in_group)
            known += in_group
            distances += [abs(value - centre) for value in in_group]
    if not known:
        return None
    robust_scatter = MAD_TO_SIGMA * median(distances)
    limit = _OUTLIER_SIGMAS * max(robust_scatter, star_error)
    inliers = [value for value, distance in zip(known, distances, strict=True) if distance < limit]
    freedom = max(len(inliers) - len(group_medians), 1)
    scatter = math.hypot(*[distance for distance in distances if distance < limit]) / math.sqrt(freedom)
    return _ClippedMean(
        value=sum(inliers) / len(inliers),
        error_of_one=max(scatter, star_error),
        freedom=freedom,
        robust_scatter=robust_scatter,
        star_count=len(known),
        group_medians=group_medians,
    )
