"""Fractions of a second: dU and the clock's pulses are known only modulo one."""

import math
from collections.abc import Iterable, Sequence
from datetime import date
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from reduction.basics.exceptions import InputError
from reduction.basics.numerics import median
from reduction.sky import earth
from reduction.sky.observation import Observation
from reduction.sky.station import iers_at
from reduction.tube.geometry import some_of
from reduction.tube.readings import Array, Reading

Pulses = Sequence[float]  # the counter's readings at exposures 1 to 4, in seconds


def wrapped(seconds: ArrayLike) -> Array:
    """Seconds brought to between −0.5 and +0.5."""
    return np.asarray(seconds - np.floor(np.add(seconds, 0.5)))


def typical_fraction(seconds: Array) -> float:
    """The value that lies nearest to all the others, modulo one."""
    trials = some_of(seconds)
    return float(trials[np.abs(wrapped(trials[:, None] - seconds)).sum(1).argmin()])


def star_clocks(readings: Iterable[Reading]) -> dict[str, float]:
    """The dt_U of each star that has its own. Values that differ within a star are unwrapped, then averaged."""
    own: dict[str, list[float]] = {}
    for reading in readings:
        if reading.clock_s is not None:
            if not abs(reading.clock_s) <= 1:
                raise InputError(
                    f"{reading.star}: the clock reading is {reading.clock_s:g}, not a fraction of a second."
                )
            own.setdefault(reading.star, []).append(reading.clock_s)
    return {
        star: first + sum(math.remainder(value - first, 1) for value in rest) / (len(rest) + 1)
        for star, (first, *rest) in own.items()
    }


@lru_cache(maxsize=64)
def utc_step_s(mjd: int) -> float:
    """How much UT − UTC grew by a step of UTC at 0ʰ of that day: 0.05 or 0.1 s before 1972, and a second since."""
    day = earth.date_of(mjd)
    if day.day != 1 or day < date(1961, 2, 1):
        return 0.0
    import erfa

    eve = earth.date_of(mjd - 1)
    after, before = erfa.ufunc.dat(day.year, day.month, 1, 0.0)[0], erfa.ufunc.dat(eve.year, eve.month, eve.day, 1.0)[0]
    return round(float(after - before), 4)


def step_within(mjd: Array) -> tuple[int, float]:
    """The day that begins between these times, and UTC's step at its 0ʰ. Zero if there is none."""
    days = {int(own) for own in mjd.tolist() if math.isfinite(own)}
    return (max(days), utc_step_s(max(days))) if len(days) > 1 else (0, 0.0)


def without_step(du_s: Array, mjd: Array, at_mjd: float) -> Array:
    """The stars' dU, all against the UTC that held at `at_mjd`.

    A station's clock was not always stepped at 0ʰ, so the step is taken out only where the stars show it.
    """
    day, step_s = step_within(mjd[np.isfinite(du_s)])
    if not step_s:
        return du_s
    off, after = wrapped(du_s - typical_fraction(du_s[np.isfinite(du_s)])), mjd >= day
    jump = median(off[after & np.isfinite(off)]) - median(off[~after & np.isfinite(off)])
    return du_s - step_s * (after - float(at_mjd >= day)) if jump / step_s > 0.5 else du_s


def iers_du_s(observation: Observation, mjd: float) -> float | None:
    """UT0 − UTC by the IERS, or None outside its tables."""
    du_s = iers_at(observation.instrument, mjd)[0]
    return None if math.isnan(du_s) else du_s


def clock_from_pulses(stars: Iterable[Pulses]) -> float:
    """dt_U: the mean of all pulses, unwrapped about each other."""
    pulses = np.array(list(stars), dtype=float)
    means = pulses[:, 0] + wrapped(pulses - pulses[:, :1]).mean(1)
    typical = typical_fraction(means)
    return float(typical + wrapped(means - typical).mean()) % 1


def pulse_differences_s(pulses: Pulses) -> Array:
    """Pulse 1 − 3 and 2 − 4, which are registered in the same position of the head."""
    return wrapped([pulses[0] - pulses[2], pulses[1] - pulses[3]])
