"""A series of groups held against the Earth's orientation as the IERS gives it."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from reduction.basics.notation import counted
from reduction.paper.results import GroupResult
from reduction.sky import earth
from reduction.tube.instrument import Instrument
from reduction.tube.readings import Array

WARNING = "Warning: "
_HALF_GROUP_DAYS = 0.04  # a group whose middle is this near to a step of UTC may have begun before it, or ended after


@dataclass(frozen=True)
class Residuals:
    """One value for each group, in the order given; NaN where there is none.

    `lat_arcsec` is φ − (φ). `lat_left_arcsec` is that with polar motion removed, and `du_left_s` is dU less the IERS
    value of UT0 − UTC, so their means correct (φ) and λ. `whole_s` is the number of whole seconds that were taken out
    of `du_left_s`, since only the fraction of dU is measured. `night` is the MJD of the evening's date.
    """

    mjd: Array
    night: Array
    year: Array
    lat_arcsec: Array
    du_s: Array
    lat_left_arcsec: Array
    du_left_s: Array
    whole_s: Array
    notes: tuple[str, ...]

    def years(self) -> list[int]:
        """The years in which the nights begin."""
        return [int(year) for year in np.unique(self.year[~np.isnan(self.year)])]


def outside_note(series: Residuals, rows: np.ndarray | slice = slice(None)) -> str:
    """What to say of the groups that the IERS values do not cover, or nothing."""
    mjd, (first, last) = series.mjd[rows], earth.covered_mjd()
    notes = []
    if timed := int(((mjd >= earth.FIRST_POLE_MJD) & (mjd < first) & ~np.isnan(series.du_s[rows])).sum()):
        notes.append(
            f"Before 1962 there is no UTC to hold dU against, so only the latitude is used: {counted(timed, 'group')}."
        )
    if len(outside := mjd[(mjd < earth.FIRST_POLE_MJD) | (mjd >= last)]):
        notes.append(
            f"Outside the IERS values ({earth.date_of(earth.FIRST_POLE_MJD)} to {earth.date_of(last)}), and so without "
            f"residuals: {counted(len(outside), 'group')}.{earth.NEWER_TABLES if outside.max() >= last else ''}"
        )
    return " ".join(notes)


def values(numbers: Iterable[float | None]) -> Array:
    """An array with NaN for None."""
    array = np.array([np.nan if number is None else number for number in numbers], dtype=float)
    return np.where(np.isfinite(array), array, np.nan)


def labelled(label: object, note: str) -> str:
    """A note with its year or instrument in front, but after the word that makes it a warning."""
    return f"{WARNING * note.startswith(WARNING)}{label}: {note.removeprefix(WARNING)}"


def listed(mjd: Array) -> str:
    """Such as "2 groups (MJD 41702.90, 41705.90)"."""
    dates = ", ".join(f"{m:.2f}" for m in mjd[:3])
    return f"{counted(len(mjd), 'group')} (MJD {dates}{', …' if len(mjd) > 3 else ''})"


def _step_nearby_s(mjd: Array) -> Array:
    """How much larger UT1 − UTC is on the other side of a step of UTC within a group; zero for any other group."""
    midnight = np.round(mjd)
    near = np.isin(midnight, earth.utc_steps_mjd()) & (np.abs(mjd - midnight) < _HALF_GROUP_DAYS)
    before, after = (earth.known_orientation(midnight[near] + side).ut1_utc_s for side in (-1e-6, 0))
    change = np.zeros(len(mjd))
    change[near] = np.where(mjd[near] < midnight[near], after - before, before - after)
    return change


def residuals(groups: Sequence[GroupResult], instrument: Instrument) -> Residuals:
    """Remove polar motion and the Earth's rotation from every group, as far as the IERS gives them for its date."""
    mjd = values(g.mjd for g in groups)
    mjd[(mjd < 0) | (mjd > 100_000)] = np.nan  # 1858 to 2132
    night = np.floor(mjd + instrument.lon_s / 86400 - 0.5)
    year = values(None if np.isnan(n) else earth.date_of(n).year for n in night)
    lat = (values(g.lat_deg for g in groups) - instrument.lat_deg) * 3600
    du = values(g.du_s for g in groups)

    pole, notes = earth.known_orientation(mjd), []
    lat_left, du_left = lat - pole.lat_shift_arcsec(instrument), du - pole.ut0_utc_s(instrument)
    whole = np.full(len(groups), np.nan)
    if (timed := ~np.isnan(du_left)).any():
        # About the mean fraction and not about zero, or an error of half a second in λ would split the series.
        fraction = np.angle(np.exp(2j * np.pi * du_left[timed]).sum()) / (2 * np.pi)
        sides = np.array([du_left, du_left - _step_nearby_s(mjd)])
        here, beyond = np.abs((sides - fraction + 0.5) % 1 - 0.5)
        crossed = beyond < here - 0.01  # a leap second leaves the fraction alone
        du_left = np.where(crossed, sides[1], sides[0])
        whole = np.round(du_left - fraction)
        if crossed.any():
            notes.append(f"UTC stepped during {listed(mjd[crossed])}; dU is held against the side that it fits.")

    if undated := int(np.isnan(mjd).sum()):
        notes.append(f"Left out for want of a usable date: {counted(undated, 'group')}.")
    if len(methods := sorted({g.method for g in groups if g.method})) > 1:
        notes.append(f"The series mixes the methods {' and '.join(methods)}, whose latitudes differ systematically.")
    return Residuals(mjd, night, year, lat, du, lat_left, du_left - whole, whole, tuple(notes))


def iers_curve(first_mjd: float, last_mjd: float, instrument: Instrument) -> tuple[Array, Array, Array]:
    """Dates, the latitude's shift in arcseconds and UT0 − UTC, daily, as far as the tables reach.

    Where UTC steps, the curve runs to the end of the day and UT0 − UTC then has a NaN, so that no line joins the step.
    """
    first, last = earth.FIRST_POLE_MJD, earth.covered_mjd()[1]
    days = np.arange(max(np.floor(first_mjd), first), min(np.ceil(last_mjd) + 1, last))
    steps = np.intersect1d(days[1:], earth.utc_steps_mjd())
    gaps = steps - 1e-6
    mjd = np.sort(np.concatenate([days, steps - 2e-6, gaps]))
    pole = earth.known_orientation(mjd)
    return mjd, pole.lat_shift_arcsec(instrument), np.where(np.isin(mjd, gaps), np.nan, pole.ut0_utc_s(instrument))
