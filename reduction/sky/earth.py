"""Earth orientation from the installed IERS tables, and the bundled pole of the years before. Nothing is downloaded.

From 1962 on, the daily values of the series C04 and then of Bulletin A are interpolated linearly, but never across a
step of UTC. Predicted values are not used. From 1900 to 1961 the series C01 gives the pole, and there is no UTC.
"""

import math
from datetime import date, timedelta
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from reduction.basics.bundled import bundled_path
from reduction.basics.exceptions import InputError
from reduction.tube.instrument import Instrument
from reduction.tube.readings import Array

NEWER_TABLES = " A newer astropy-iers-data package has later dates."
FIRST_POLE_MJD = 15020.0  # 1 January 1900

_MJD_ZERO = date(1858, 11, 17)
_S_PER_DEG = 240
# A day's change of UT1 − UTC beyond this is a step of UTC. Those are 0.05 s or more; the Earth drifts by under 5 ms.
_UTC_STEP_S = 0.02

_MJD, _X, _Y, _UT1_UTC = range(4)  # the columns of a daily row
_C04_COLUMNS = (4, 5, 6, 7)  # the same, among the words of a line of C04
_BULLETIN_A_COLUMNS = (slice(7, 15), slice(18, 27), slice(37, 46), slice(58, 68))  # and in a line of Bulletin A
_BULLETIN_A_KIND = slice(57, 58)  # "I" for an observed UT1 − UTC, "P" for a predicted one
_BULLETIN_A_LAST_LINES = 1000  # they hold its year of predictions, and all days that C04 still lacks
_BLOCK_DAYS = 365


class Orientation(NamedTuple):
    """The pole in arcseconds and UT1 − UTC in seconds, shaped like the dates asked for."""

    x_arcsec: Array
    y_arcsec: Array
    ut1_utc_s: Array

    def lat_shift_arcsec(self, instrument: Instrument) -> Array:
        """Compute the instantaneous less the mean latitude, x cos λ − y sin λ."""
        lon = math.radians(instrument.lon_s / _S_PER_DEG)
        return self.x_arcsec * math.cos(lon) - self.y_arcsec * math.sin(lon)

    def ut0_utc_s(self, instrument: Instrument) -> Array:
        """Compute the dU that a right adopted longitude would give, UT1 − UTC + (x sin λ + y cos λ) tan φ / 15."""
        lon = math.radians(instrument.lon_s / _S_PER_DEG)
        across_meridian_arcsec = self.x_arcsec * math.sin(lon) + self.y_arcsec * math.cos(lon)
        return self.ut1_utc_s + across_meridian_arcsec * math.tan(instrument.phi) / 15


def mjd_of(day: date) -> int:
    """Give the Modified Julian Date at 0ʰ of a day."""
    return (day - _MJD_ZERO).days


def date_of(mjd: float) -> date:
    """Give the UT day in which a Modified Julian Date falls."""
    return _MJD_ZERO + timedelta(days=math.floor(mjd))


def covered_mjd() -> tuple[float, float]:
    """Give the first date of the daily tables, and the first one past them."""
    table = _daily_table()
    return table.first_mjd, table.last_mjd


def orientation(mjd: ArrayLike) -> Orientation:
    """Interpolate the daily tables. A date outside them is an InputError."""
    dates = np.asarray(mjd, dtype=float)
    first, end = covered_mjd()
    outside = ~((dates >= first) & (dates < end))
    if outside.any():
        culprit = dates[outside].flat[0]
        advice = NEWER_TABLES if culprit >= end else ""
        raise InputError(
            f"MJD {culprit:.2f} lies outside the installed IERS tables ({date_of(first)} to {date_of(end)}).{advice}"
        )
    return _interpolated(dates)


def known_orientation(mjd: ArrayLike) -> Orientation:
    """Interpolate the daily tables or the early pole, with NaN for what is not known."""
    dates = np.asarray(mjd, dtype=float)
    first, end = covered_mjd()
    inside = (dates >= first) & (dates < end)
    if inside.all():
        return _interpolated(dates)
    values = np.full((len(Orientation._fields), *dates.shape), np.nan)
    values[:, inside] = _interpolated(dates[inside])
    early = (dates >= FIRST_POLE_MJD) & (dates < first)
    if early.any():
        early_mjd, x_arcsec, y_arcsec = _early_pole().T
        values[:2, early] = np.interp(dates[early], early_mjd, x_arcsec), np.interp(dates[early], early_mjd, y_arcsec)
    return Orientation(*values)


@cache
def utc_steps_mjd() -> Array:
    """List the days at whose 0ʰ UTC was stepped, in order."""
    table = _daily_table()
    rows = table.rows(np.arange(round(table.last_mjd - table.first_mjd) + 1))
    stepped = np.abs(np.diff(rows[:, _UT1_UTC])) > _UTC_STEP_S
    return rows[1:, _MJD][stepped]


def _interpolated(dates: Array) -> Orientation:
    """Interpolate within each date's day. If UTC steps at its end, UT1 − UTC goes on at the rate of the day before."""
    table = _daily_table()
    day = (dates - table.first_mjd).astype(int)
    yesterday, today, tomorrow = table.rows(np.array([np.maximum(day - 1, 0), day, day + 1]))
    rates = tomorrow - today
    steps_tonight = np.abs(rates[..., _UT1_UTC]) > _UTC_STEP_S
    earlier_rate = today[..., _UT1_UTC] - yesterday[..., _UT1_UTC]
    rates[..., _UT1_UTC] = np.where(steps_tonight, earlier_rate, rates[..., _UT1_UTC])
    values = today + rates * (dates - today[..., _MJD])[..., None]
    return Orientation(values[..., _X], values[..., _Y], values[..., _UT1_UTC])


class _DailyTable:
    """A row for every day: the C04 series, continued by the observed rows of Bulletin A.

    Parsing all sixty years takes as long as centring a plate's images, so a block is parsed when it is first asked for.
    """

    def __init__(self) -> None:
        import astropy_iers_data

        lines = Path(astropy_iers_data.IERS_B_FILE).read_bytes().splitlines()
        self._c04_lines = [line for line in lines if line and not line.startswith(b"#")]
        self._parsed_blocks: set[int] = set()
        self.first_mjd = float(self._c04_lines[0].split()[_C04_COLUMNS[_MJD]])
        last_c04_mjd = float(self._c04_lines[-1].split()[_C04_COLUMNS[_MJD]])
        unparsed = np.full((len(self._c04_lines), len(_C04_COLUMNS)), np.nan)
        self._rows = np.vstack([unparsed, *_bulletin_a_rows(Path(astropy_iers_data.IERS_A_FILE), last_c04_mjd)])
        self.last_mjd = self.first_mjd + len(self._rows) - 1

    def rows(self, days: NDArray[np.intp]) -> Array:
        """Give the rows so many days after the first."""
        for block in set((days // _BLOCK_DAYS).ravel().tolist()) - self._parsed_blocks:
            start = block * _BLOCK_DAYS
            lines = self._c04_lines[start : start + _BLOCK_DAYS]
            if lines:
                self._rows[start : start + len(lines)] = np.loadtxt(lines, usecols=_C04_COLUMNS, ndmin=2)
            self._parsed_blocks.add(block)
        return self._rows[days]


def _bulletin_a_rows(path: Path, after_mjd: float) -> list[list[float]]:
    _, *lines = path.read_bytes().rsplit(b"\n", _BULLETIN_A_LAST_LINES)
    return [
        [float(line[column]) for column in _BULLETIN_A_COLUMNS]
        for line in lines
        if line[_BULLETIN_A_KIND] == b"I" and float(line[_BULLETIN_A_COLUMNS[_MJD]]) > after_mjd
    ]


@cache
def _daily_table() -> _DailyTable:
    return _DailyTable()


@cache
def _early_pole() -> Array:
    """Read the rows of MJD, x and y of the series C01, twenty a year."""
    return np.loadtxt(bundled_path("pole-1900-1962.csv"), delimiter=",", skiprows=1, encoding="utf-8")
