"""What a station found on the nights about a plate: a narrower yardstick than the IERS values alone.

Each group's dU and φ, less the IERS values, are held against the running median of the nearest other nights. A night
counts once, however many plates it has, since a slip of the date often takes all of them. The unit of the comparison is
the station's own scatter about that median.

With fewer than five other nights in reach there is no yardstick. Many nights in a row with the same slip pass for a
true change. `Neighbours.around` gives the same comparison in a form to be plotted, and then falls back on what is usual
at the station.
"""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Sequence
from datetime import date
from statistics import median
from typing import NamedTuple

import numpy as np

from reduction.paper.clock import typical_fraction, wrapped
from reduction.paper.results import GroupResult
from reduction.sky.station import NO_OFFSETS, POTSDAM, Usual, predicted, usual
from reduction.tube.instrument import Instrument
from reduction.tube.readings import Array

# These are chosen by judgement. `benchmarks/check.py` measures the slips caught and the sound plates troubled.
_NIGHTS_EACH_SIDE = 7
_FEWEST_NIGHTS = 5
_FARTHEST_DAYS = 400
_OUTLIER_SIGMAS = 3.5
_PRIOR_GROUPS = 8  # the scatter of Potsdam's groups counts as so many, so that a few plates set no narrow limit
_LEAST_SCATTER_S = 0.010  # real groups have longer tails than their usual scatter tells
_LEAST_SCATTER_ARCSEC = 0.17

_SIGMA_PER_MEDIAN_DEVIATION = 1.48  # of a normal distribution


class Standing(NamedTuple):
    """One quantity of a result less its IERS value, beside the level and the scatter of one group that are expected.

    All are in seconds for dU and in arcseconds for φ. The `offset` is None where the result or the IERS has no value.
    """

    offset: float | None
    level: float
    scatter: float
    from_neighbours: bool  # if not, the level and the scatter are those usual at the station

    @property
    def distance(self) -> float | None:
        """The offset less the level."""
        return None if self.offset is None else self.offset - self.level


class NearbyPlate(NamedTuple):
    """Another plate's dU and φ less the IERS values."""

    plate_id: int
    night: date
    du_s: float | None
    lat_arcsec: float | None


class Neighbourhood(NamedTuple):
    """A result among the plates of its own night and of the nearest others, which come in order of their nights."""

    night: date
    du: Standing
    lat: Standing
    plates: tuple[NearbyPlate, ...]


class _RunningMedian:
    """One quantity of a station less its IERS value, night by night. Days are ordinals of the evenings' dates.

    If the quantity is `cyclic`, as dU is, only its fraction counts. `scatter` is that of one group about the median.
    """

    def __init__(
        self, days: list[int], values: Array, *, prior_scatter: float, least_scatter: float, cyclic: bool
    ) -> None:
        self._cyclic = cyclic
        groups = [(day, value) for day, value in zip(days, values.tolist(), strict=True) if not math.isnan(value)]
        by_night: dict[int, list[float]] = {}
        for day, value in sorted(groups):
            by_night.setdefault(day, []).append(value)
        self._days = list(by_night)
        self._values = [self._median(of_night) for of_night in by_night.values()]
        self.scatter = max(self._pooled_scatter(groups, prior_scatter), least_scatter)
        self._drop_outlying_nights()

    def level(self, day: int, value: float) -> float:
        """Find the median about a night, or NaN without enough neighbours.

        The `value` under test joins them, so that at a true step it decides which side it belongs to.
        """
        neighbours = self._neighbours(day)
        if not neighbours:
            return math.nan
        return self._median(neighbours if math.isnan(value) else [*neighbours, value])

    def sigmas(self, value: float, level: float) -> float:
        """Measure how far a value lies from a level, in units of the scatter; zero for no value."""
        return 0.0 if math.isnan(value) else abs(self._difference(value, level)) / self.scatter

    def standing(self, day: int, value: float, usual_level: float, usual_scatter: float) -> Standing:
        """Set a value beside the median about its night, or beside the usual level if the neighbours are too few."""
        level = self.level(day, value)
        if math.isnan(level):
            return Standing(self.beside(value, usual_level), usual_level, usual_scatter, from_neighbours=False)
        return Standing(self.beside(value, level), level, self.scatter, from_neighbours=True)

    def beside(self, value: float, level: float) -> float | None:
        """Give a cyclic value the whole number that brings it nearest to a level. NaN becomes None."""
        return None if math.isnan(value) else level + self._difference(value, level)

    def _pooled_scatter(self, groups: list[tuple[int, float]], prior_scatter: float) -> float:
        """Find the root mean square of the groups about the other nights, without outliers and with the prior."""
        levels = {day: self.level(day, math.nan) for day in self._days}
        deviations = [abs(self._difference(value, levels[day])) for day, value in groups if not math.isnan(levels[day])]
        limit = _OUTLIER_SIGMAS * _SIGMA_PER_MEDIAN_DEVIATION * median(deviations) if deviations else 0.0
        squares = [deviation**2 for deviation in deviations if deviation <= limit]
        return math.sqrt((sum(squares) + _PRIOR_GROUPS * prior_scatter**2) / (len(squares) + _PRIOR_GROUPS))

    def _drop_outlying_nights(self) -> None:
        """Forget the nights that are themselves far off. Two such among few neighbours would pull their median."""
        kept = {}
        for day, value in zip(self._days, self._values, strict=True):
            level = self.level(day, value)
            if math.isnan(level) or abs(self._difference(value, level)) <= _OUTLIER_SIGMAS * self.scatter:
                kept[day] = value
        self._days = list(kept)
        self._values = list(kept.values())

    def _neighbours(self, day: int) -> list[float]:
        """Give the values of the nearest other nights; none if they are too few."""
        earlier_end = bisect_left(self._days, day)
        later_start = bisect_right(self._days, day)
        earlier_start = max(earlier_end - _NIGHTS_EACH_SIDE, bisect_left(self._days, day - _FARTHEST_DAYS))
        later_end = min(later_start + _NIGHTS_EACH_SIDE, bisect_right(self._days, day + _FARTHEST_DAYS))
        earlier = self._values[earlier_start:earlier_end]
        later = self._values[later_start:later_end]
        per_side = max(min(len(earlier), len(later)), _FEWEST_NIGHTS)  # neither side of a step may outvote the other
        neighbours = earlier[-per_side:] + later[:per_side]
        return neighbours if len(neighbours) >= _FEWEST_NIGHTS else []

    def _median(self, values: list[float]) -> float:
        if not self._cyclic or max(values) - min(values) < 0.5:
            return median(values)
        typical = typical_fraction(np.array(values))
        return typical + median([self._difference(value, typical) for value in values])

    def _difference(self, value: float, level: float) -> float:
        return math.remainder(value - level, 1) if self._cyclic else value - level


class NeighbourComparison(NamedTuple):
    """What is usual about a night, and how far a group lies from that."""

    usual: Usual
    du_sigmas: float
    lat_sigmas: float


class Neighbours:
    """The groups of one station, each with its night; there may be none. Without `plate_ids` they count from 0."""

    def __init__(
        self, instrument: Instrument, dated_groups: Iterable[tuple[date, GroupResult]], plate_ids: Sequence[int] = ()
    ) -> None:
        self._instrument = instrument
        dated_groups = list(dated_groups)
        days = [night.toordinal() for night, _ in dated_groups]
        results = [_result(group) for _, group in dated_groups]
        du_s, lat_arcsec = self._offsets(results)
        # These groups will be compared one by one, and asking the IERS tables again for each would be slow.
        self._offsets_of_result = dict(zip(results, zip(du_s.tolist(), lat_arcsec.tolist(), strict=True), strict=True))
        self._plates_by_day: dict[int, list[tuple[int, GroupResult]]] = {}
        for day, plate_id, (_, group) in zip(days, plate_ids or range(len(days)), dated_groups, strict=True):
            self._plates_by_day.setdefault(day, []).append((plate_id, group))
        self._days = sorted(self._plates_by_day)
        self._du = _RunningMedian(
            days, du_s, prior_scatter=POTSDAM.du_scatter_s, least_scatter=_LEAST_SCATTER_S, cyclic=True
        )
        self._lat = _RunningMedian(
            days,
            lat_arcsec,
            prior_scatter=POTSDAM.lat_scatter_arcsec,
            least_scatter=_LEAST_SCATTER_ARCSEC,
            cyclic=False,
        )

    def compare(self, night: date, group: GroupResult, otherwise: Usual) -> NeighbourComparison | None:
        """Hold a group against the nights about it; None if they are too few.

        What those nights lack, such as dU before 1962, is taken from `otherwise`, and counts as zero sigmas.
        """
        du_s, lat_arcsec = self._offsets_of(group)
        du_level = self._du.level(night.toordinal(), du_s)
        lat_level = self._lat.level(night.toordinal(), lat_arcsec)
        if math.isnan(du_level) and math.isnan(lat_level):
            return None
        expected = otherwise
        du_sigmas = lat_sigmas = 0.0
        if not math.isnan(du_level):
            expected = expected._replace(du_s=du_level, du_scatter_s=self._du.scatter)
            du_sigmas = self._du.sigmas(du_s, du_level)
        if not math.isnan(lat_level):
            expected = expected._replace(lat_arcsec=lat_level, lat_scatter_arcsec=self._lat.scatter)
            lat_sigmas = self._lat.sigmas(lat_arcsec, lat_level)
        return NeighbourComparison(expected, du_sigmas, lat_sigmas)

    def around(self, night: date, group: GroupResult, without_plate: int | None = None) -> Neighbourhood:
        """Set a result among the plates about a night. It may be a trial, made with another night or clock reading.

        `without_plate` is the id of the result's own plate, which is not listed among the others.
        """
        day = night.toordinal()
        du_s, lat_arcsec = self._offsets_of(group)
        station = usual(self._instrument)
        du = self._du.standing(day, du_s, station.du_s, station.du_scatter_s)
        lat = self._lat.standing(day, lat_arcsec, station.lat_arcsec, station.lat_scatter_arcsec)
        plates = []
        for other_day in self._days_about(day):
            for plate_id, other in self._plates_by_day[other_day]:
                if plate_id == without_plate:
                    continue
                other_du_s, other_lat_arcsec = self._offsets_of(other)
                plate = NearbyPlate(
                    plate_id,
                    night=date.fromordinal(other_day),
                    du_s=self._du.beside(other_du_s, du.level),
                    lat_arcsec=self._lat.beside(other_lat_arcsec, lat.level),
                )
                plates.append(plate)
        return Neighbourhood(night, du, lat, tuple(plates))

    def _days_about(self, day: int) -> list[int]:
        """List the nights with plates that are in reach of a night, itself included."""
        start = max(bisect_left(self._days, day) - _NIGHTS_EACH_SIDE, 0)
        end = bisect_right(self._days, day) + _NIGHTS_EACH_SIDE
        return [other for other in self._days[start:end] if abs(other - day) <= _FARTHEST_DAYS]

    def _offsets_of(self, group: GroupResult) -> tuple[float, float]:
        known = self._offsets_of_result.get(_result(group))
        if known is not None:
            return known
        du_s, lat_arcsec = self._offsets([_result(group)])
        return du_s.item(), lat_arcsec.item()

    def _offsets(self, results: list[tuple[float | None, ...]]) -> tuple[Array, Array]:
        """Find dU in seconds and φ in arcseconds, less what the IERS gives. Without a pole, φ is taken as it is."""
        mjd, du_s, lat_deg = np.array(results, dtype=float).reshape(-1, 3).T
        iers = predicted(self._instrument, mjd, NO_OFFSETS)
        expected_lat_deg = np.nan_to_num(iers.lat_deg, nan=self._instrument.lat_deg)
        return wrapped(du_s - iers.du_s), (lat_deg - expected_lat_deg) * 3600


def _result(group: GroupResult) -> tuple[float | None, ...]:
    """Pick all that a group's offsets rest on."""
    return group.mjd, group.du_s, group.lat_deg
