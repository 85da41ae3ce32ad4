"""What a station found on the nights about a plate: a narrower yardstick than the IERS values alone.

A night counts once, however many plates it has, since a slip of the date often takes all of them.
"""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Iterable
from datetime import date
from statistics import median

import numpy as np

from reduction.paper.clock import typical_fraction, wrapped
from reduction.paper.results import GroupResult
from reduction.sky.station import NO_OFFSETS, POTSDAM, Usual, predicted
from reduction.tube.instrument import Instrument
from reduction.tube.readings import Array

_EACH_SIDE, _FEWEST_NIGHTS, _FARTHEST_DAYS = 7, 5, 400
_USUAL_GROUPS = 8  # the scatter of Potsdam's groups counts as so many, so that a few plates set no narrow limit
_LEAST_S, _LEAST_ARCSEC = 0.010, 0.17  # real groups have longer tails than their usual scatter tells
_FAR = 3.5  # sigmas


class Track:
    """One quantity of a station, night by night, less its IERS value. With `cyclic`, only its fraction counts."""

    def __init__(self, days: list[int], values: Array, usual_scatter: float, least: float, cyclic: bool) -> None:
        self._cyclic = cyclic
        known = [(day, value) for day, value in zip(days, values.tolist(), strict=True) if not math.isnan(value)]
        nights: dict[int, list[float]] = {}
        for day, value in sorted(known):
            nights.setdefault(day, []).append(value)
        self._days, self._values = list(nights), [self._middle(own) for own in nights.values()]
        levels = {day: self._middle(about) for day in nights if (about := self._about(day))}
        left = [abs(self.apart(value, levels[day])) for day, value in known if day in levels]
        limit = _FAR * 1.48 * median(left) if left else 0.0
        squares = [apart**2 for apart in left if apart <= limit]
        pooled = math.sqrt((sum(squares) + _USUAL_GROUPS * usual_scatter**2) / (len(squares) + _USUAL_GROUPS))
        self.scatter = max(pooled, least)
        # A night that is itself far off is no yardstick: two such among few neighbours would pull their median.
        pairs = zip(self._days, self._values, strict=True)
        near = {day: v for day, v in pairs if not abs(self.apart(v, self.level(day, v))) > _FAR * self.scatter}
        self._days, self._values = list(near), list(near.values())

    def _middle(self, values: list[float]) -> float:
        if not self._cyclic or max(values) - min(values) < 0.5:
            return median(values)
        typical = typical_fraction(np.array(values))
        return typical + median([self.apart(value, typical) for value in values])

    def _about(self, day: int) -> list[float]:
        """The values of the nearest other nights; none if they are too few."""
        days = self._days
        before, after = bisect_left(days, day), bisect_right(days, day)
        first = max(before - _EACH_SIDE, bisect_left(days, day - _FARTHEST_DAYS))
        last = min(after + _EACH_SIDE, bisect_right(days, day + _FARTHEST_DAYS))
        each = max(min(before - first, last - after), _FEWEST_NIGHTS)  # neither side of a step may outvote the other
        values = self._values[first:before][-each:] + self._values[after:last][:each]
        return values if len(values) >= _FEWEST_NIGHTS else []

    def apart(self, value: float, level: float) -> float:
        """How far a value lies from a level."""
        return math.remainder(value - level, 1) if self._cyclic and not math.isnan(value - level) else value - level

    def level(self, day: int, own: float) -> float:
        """The running median, or NaN without neighbours. At a true step, the plate's `own` value decides its side."""
        if not (about := self._about(day)):
            return math.nan
        return self._middle(about if math.isnan(own) else [*about, own])


def _key(group: GroupResult) -> tuple[float | None, ...]:
    """All that a group's offsets rest on."""
    return group.mjd, group.du_s, group.lat_deg


class Neighbours:
    """The groups of one station, each with its night."""

    def __init__(self, instrument: Instrument, groups: Iterable[tuple[date, GroupResult]]) -> None:
        self._instrument, groups = instrument, list(groups)
        days, (du, lat) = [night.toordinal() for night, _ in groups], self._offsets([group for _, group in groups])
        pairs = zip(groups, du.tolist(), lat.tolist(), strict=True)
        self._known = {_key(group): (own_du, own_lat) for (_, group), own_du, own_lat in pairs}
        self._du = Track(days, du, POTSDAM.du_scatter_s, _LEAST_S, cyclic=True)
        self._lat = Track(days, lat, POTSDAM.lat_scatter_arcsec, _LEAST_ARCSEC, cyclic=False)

    def _offsets(self, groups: list[GroupResult]) -> tuple[Array, Array]:
        """dU in seconds and φ in arcseconds, less what the IERS gives. Without a pole, φ is taken as it is."""
        mjd, du_s, lat_deg = np.array([_key(group) for group in groups], dtype=float).reshape(-1, 3).T
        iers = predicted(self._instrument, mjd, NO_OFFSETS)
        return wrapped(du_s - iers.du_s), (lat_deg - np.nan_to_num(iers.lat_deg, nan=self._instrument.lat_deg)) * 3600

    def held(self, night: date, group: GroupResult, otherwise: Usual) -> tuple[Usual, float, float] | None:
        """What is usual about that night, and how many sigmas the group lies from it in dU and in φ.

        None if the night has too few neighbours. What they lack, such as dU, is taken from `otherwise`.
        """
        usual, sigmas = otherwise, [0.0, 0.0]
        du, lat = self._known.get(_key(group)) or (float(own[0]) for own in self._offsets([group]))
        if not math.isnan(level := self._du.level(night.toordinal(), du)):
            usual = usual._replace(du_s=level, du_scatter_s=self._du.scatter)
            sigmas[0] = abs(self._du.apart(du, level)) / self._du.scatter
        if not math.isnan(level := self._lat.level(night.toordinal(), lat)):
            usual = usual._replace(lat_arcsec=level, lat_scatter_arcsec=self._lat.scatter)
            sigmas[1] = abs(lat - level) / self._lat.scatter
        du, lat = (0.0 if math.isnan(own) else own for own in sigmas)
        return None if usual is otherwise else (usual, du, lat)
