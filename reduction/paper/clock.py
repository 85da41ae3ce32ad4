"""Fractions of a second. dU and the clock's pulses are known only modulo one, so they are unwrapped before any mean.

UTC also stepped, by 0.05 or 0.1 s before 1972 and by leap seconds since, and a step may fall between a plate's stars.
"""

import math
from collections.abc import Iterable, Mapping, Sequence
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

_FIRST_STEP_DAY = date(1961, 2, 1)  # no step is looked for before this


def wrapped(seconds: ArrayLike) -> Array:
    """Bring seconds to between −0.5 and +0.5."""
    return np.asarray(seconds - np.floor(np.add(seconds, 0.5)))


def typical_fraction(seconds: Array) -> float:
    """Pick the value that lies nearest to all the others modulo one: a median on the circle."""
    candidates = some_of(seconds)
    total_distances = np.abs(wrapped(candidates[:, None] - seconds)).sum(1)
    return float(candidates[total_distances.argmin()])


def star_clocks(readings: Iterable[Reading]) -> dict[str, float]:
    """Find the dt_U of each star that has its own. Values that differ within a star are unwrapped, then averaged."""
    values_by_star: dict[str, list[float]] = {}
    for reading in readings:
        if reading.clock_s is None:
            continue
        if not abs(reading.clock_s) <= 1:
            raise InputError(f"{reading.star}: the clock reading is {reading.clock_s:g}, not a fraction of a second.")
        values_by_star.setdefault(reading.star, []).append(reading.clock_s)
    return {star: _mean_about_first(values) for star, values in values_by_star.items()}


def _mean_about_first(seconds: list[float]) -> float:
    first = seconds[0]
    return first + sum(math.remainder(value - first, 1) for value in seconds[1:]) / len(seconds)


def clock_readings_s(stars: Iterable[str], clocks: Mapping[str, float], observation: Observation) -> Array:
    """List each star's dt_U: its own from `clocks`, or else the observation's, or else NaN."""
    return np.array([clocks.get(star, observation.clock_s) for star in stars], dtype=float)


@lru_cache(maxsize=64)
def utc_step_s(mjd: int) -> float:
    """Look up how much UT − UTC grew by a step of UTC at 0ʰ of that day. UTC stepped only on the first of a month."""
    day = earth.date_of(mjd)
    if day.day != 1 or day < _FIRST_STEP_DAY:
        return 0.0
    import erfa

    eve = earth.date_of(mjd - 1)
    # TAI − UTC at the start of the day, and at the very end of its eve.
    after_s = erfa.ufunc.dat(day.year, day.month, 1, 0.0)[0]
    before_s = erfa.ufunc.dat(eve.year, eve.month, eve.day, 1.0)[0]
    return round(float(after_s - before_s), 4)


def step_within(mjd: Array) -> tuple[int, float]:
    """Find the day that begins between these times, and UTC's step at its 0ʰ. Both are zero if no day begins."""
    days = {int(time) for time in mjd.tolist() if math.isfinite(time)}
    if len(days) < 2:
        return 0, 0.0
    return max(days), utc_step_s(max(days))


def without_step(du_s: Array, mjd: Array, at_mjd: float) -> Array:
    """Refer all the stars' dU to the UTC that held at `at_mjd`.

    A station's clock was not always stepped at 0ʰ, so the step is taken out only if the stars show over half of it.
    """
    timed = np.isfinite(du_s)
    day, step_s = step_within(mjd[timed])
    if not step_s:
        return du_s
    deviations = wrapped(du_s - typical_fraction(du_s[timed]))
    after = mjd >= day
    jump_s = median(deviations[after & timed]) - median(deviations[~after & timed])
    if jump_s / step_s <= 0.5:
        return du_s
    return du_s - step_s * (after - float(at_mjd >= day))


def iers_du_s(observation: Observation, mjd: float) -> float | None:
    """Look up UT0 − UTC by the IERS. None outside its tables."""
    du_s, _ = iers_at(observation.instrument, mjd)
    return None if math.isnan(du_s) else du_s


def clock_from_pulses(stars: Iterable[Pulses]) -> float:
    """Compute dt_U, the mean of all the stars' pulses, unwrapped about each other."""
    pulses = np.array(list(stars), dtype=float)
    star_means = pulses[:, 0] + wrapped(pulses - pulses[:, :1]).mean(1)
    typical = typical_fraction(star_means)
    return float(typical + wrapped(star_means - typical).mean()) % 1


def pulse_differences_s(pulses: Pulses) -> Array:
    """Compute pulse 1 − 3 and 2 − 4. Each pair is registered in one position of the head, and so should agree."""
    first, second, third, fourth = pulses
    return wrapped([first - third, second - fourth])
