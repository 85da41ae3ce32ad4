"""A series of groups held against the Earth's orientation as the IERS gives it.

With the pole (x, y), and the adopted latitude (φ) and east longitude λ, each group gives two *offsets*:

    in latitude    φ − (φ) − (x cos λ − y sin λ)
    in time        dU − (UT1 − UTC) − (x sin λ + y cos λ) tan φ / 15

Their means are the corrections to (φ) and λ. A group without a date, or outside the IERS tables, has no offsets. From
1900 to 1961 there is a pole but no UTC, and so only the offset in latitude. The solid-earth tide stays in both
unless `without_tide` takes it out.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from reduction.basics.messages import Message, note
from reduction.basics.notation import counted
from reduction.paper.results import GroupResult
from reduction.series.quantities import TIME, Quantity, float_array
from reduction.series.wording import groups_by_date
from reduction.sky import earth
from reduction.sky.tide import solid_earth_tide
from reduction.tube.instrument import Instrument
from reduction.tube.readings import Array

LAST_MJD = 100_000  # in 2132; a later date, or one before MJD 0, is taken for no date

# A group whose middle is this near to a step of UTC may have begun before it, or ended after. The longest group of
# Table 1 takes 85 minutes, so an hour on each side covers it.
_HALF_GROUP_DAYS = 0.04
# The other side of a step of UTC must fit so much better. It keeps a leap second, which leaves the fraction of dU
# alone, from being chosen by rounding. Chosen by judgement, well below the smallest step of 0.05 s.
_BETTER_FIT_S = 0.01
_INSTANT_DAYS = 1e-6


@dataclass(frozen=True)
class Residuals:
    """One value for each group, in the order given; NaN where there is none."""

    mjd: Array
    night: Array  # the MJD of the evening's date
    year: Array  # that of the evening
    lat_arcsec: Array  # φ − (φ)
    du_s: Array
    lat_offset_arcsec: Array
    du_offset_s: Array
    whole_s: Array  # the whole seconds that were taken out of `du_offset_s`, since only dU's fraction is measured
    notes: tuple[Message, ...]
    tide_removed: bool = False

    def corrected(self, lat_arcsec: Array, du_s: Array) -> "Residuals":
        """Add a correction to each group's φ and dU, and so to its offsets. NaN is no correction."""
        lat_arcsec = np.nan_to_num(lat_arcsec)
        du_s = np.nan_to_num(du_s)
        return replace(
            self,
            lat_arcsec=self.lat_arcsec + lat_arcsec,
            lat_offset_arcsec=self.lat_offset_arcsec + lat_arcsec,
            du_s=self.du_s + du_s,
            du_offset_s=self.du_offset_s + du_s,
        )

    def offsets(self, quantity: Quantity) -> Array:
        """Give the offsets in latitude or in time."""
        return self.du_offset_s if quantity == TIME else self.lat_offset_arcsec

    def years(self) -> list[int]:
        """List the years in which the nights begin."""
        return [int(year) for year in np.unique(self.year[~np.isnan(self.year)])]


def residuals(groups: Sequence[GroupResult], instrument: Instrument) -> Residuals:
    """Remove polar motion and the Earth's rotation from every group, as far as the IERS gives them for its date."""
    mjd = float_array(group.mjd for group in groups)
    mjd[(mjd < 0) | (mjd > LAST_MJD)] = np.nan
    night = evening_mjd(mjd, instrument)
    lat_arcsec = (float_array(group.lat_deg for group in groups) - instrument.lat_deg) * 3600
    du_s = float_array(group.du_s for group in groups)

    iers = earth.known_orientation(mjd)
    time = _unwrap(du_s - iers.ut0_utc_s(instrument), mjd)
    return Residuals(
        mjd=mjd,
        night=night,
        year=float_array(None if np.isnan(evening) else earth.date_of(evening).year for evening in night),
        lat_arcsec=lat_arcsec,
        du_s=du_s,
        lat_offset_arcsec=lat_arcsec - iers.lat_shift_arcsec(instrument),
        du_offset_s=time.offset_s,
        whole_s=time.whole_s,
        notes=tuple(_notes(groups, mjd, time.across_step)),
    )


def without_tide(series: Residuals, instrument: Instrument) -> Residuals:
    """Take the solid-earth tide out of every dated group."""
    tide = solid_earth_tide(instrument, series.mjd)
    return replace(series.corrected(-tide.lat_arcsec, -tide.du_s), tide_removed=True)


def evening_mjd(mjd: Array, instrument: Instrument) -> Array:
    """Find the date of the evening of each time. A night runs from one local mean noon to the next."""
    return np.floor(mjd + instrument.lon_s / 86400 - 0.5)


class _Unwrapped(NamedTuple):
    offset_s: Array
    whole_s: Array
    across_step: NDArray[np.bool_]  # the groups that are held against the other side of a step of UTC


def _unwrap(offset_s: Array, mjd: Array) -> _Unwrapped:
    """Bring the offsets in time to within half a second of their mean fraction.

    About zero instead, an error of half a second in λ would split the series in two.
    """
    known = ~np.isnan(offset_s)
    if not known.any():
        return _Unwrapped(offset_s, np.full(len(mjd), np.nan), across_step=np.zeros(len(mjd), dtype=bool))
    mean_fraction = np.angle(np.exp(2j * np.pi * offset_s[known]).sum()) / (2 * np.pi)  # the circular mean

    def misfit_s(offsets: Array) -> Array:
        return np.abs((offsets - mean_fraction + 0.5) % 1 - 0.5)

    other_side_s = offset_s - _utc_step_within_group_s(mjd)
    across_step = misfit_s(other_side_s) < misfit_s(offset_s) - _BETTER_FIT_S
    offset_s = np.where(across_step, other_side_s, offset_s)
    whole_s = np.round(offset_s - mean_fraction)
    return _Unwrapped(offset_s - whole_s, whole_s, across_step)


def _utc_step_within_group_s(mjd: Array) -> Array:
    """Find how much larger UT1 − UTC is on the other side of a step of UTC within a group; zero for other groups."""
    midnight = np.round(mjd)
    near = np.isin(midnight, earth.utc_steps_mjd()) & (np.abs(mjd - midnight) < _HALF_GROUP_DAYS)
    before_s = earth.known_orientation(midnight[near] - _INSTANT_DAYS).ut1_utc_s
    after_s = earth.known_orientation(midnight[near]).ut1_utc_s
    step_s = np.zeros(len(mjd))
    step_s[near] = np.where(mjd[near] < midnight[near], after_s - before_s, before_s - after_s)
    return step_s


def _notes(groups: Sequence[GroupResult], mjd: Array, across_step: NDArray[np.bool_]) -> list[Message]:
    notes = []
    if across_step.any():
        which = groups_by_date(mjd[across_step])
        notes.append(note(f"UTC stepped during {which}; dU is held against the side that it fits."))
    undated = int(np.isnan(mjd).sum())
    if undated:
        notes.append(note(f"Left out for want of a usable date: {counted(undated, 'group')}."))
    methods = sorted({group.method for group in groups if group.method})
    if len(methods) > 1:
        mixed = " and ".join(methods)
        notes.append(note(f"The series mixes the methods {mixed}, whose latitudes differ systematically."))
    return notes


def iers_coverage_notes(series: Residuals, rows: np.ndarray | slice = slice(None)) -> list[Message]:
    """Tell, in one note or none, of the groups among `rows` that the IERS values do not cover."""
    mjd = series.mjd[rows]
    first_utc, end = earth.covered_mjd()
    sentences = []

    timed_before_utc = (mjd >= earth.FIRST_POLE_MJD) & (mjd < first_utc) & ~np.isnan(series.du_s[rows])
    if timed_before_utc.any():
        groups = counted(int(timed_before_utc.sum()), "group")
        sentences.append(f"Before 1962 there is no UTC to hold dU against, so only the latitude is used: {groups}.")

    outside = mjd[(mjd < earth.FIRST_POLE_MJD) | (mjd >= end)]
    if len(outside):
        span = f"{earth.date_of(earth.FIRST_POLE_MJD)} to {earth.date_of(end)}"
        groups = counted(len(outside), "group")
        advice = earth.NEWER_TABLES if outside.max() >= end else ""
        sentences.append(f"Outside the IERS values ({span}), and so without residuals: {groups}.{advice}")
    return [note(" ".join(sentences))] if sentences else []
