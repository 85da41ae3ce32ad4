"""A series as it is plotted, in the window and in figures.

The residuals are about the mean of the whole series, not of each year, so that a change between years can be seen.
"""

import math
from dataclasses import dataclass
from datetime import date
from typing import NamedTuple

import numpy as np

from reduction.series.analysis import Analysis
from reduction.series.quantities import LATITUDE, Quantity, float_array
from reduction.sky import earth
from reduction.tube.instrument import Instrument
from reduction.tube.readings import Array

_INSTANT_DAYS = 1e-6


@dataclass(frozen=True)
class Curves:
    """Latitude or time. NaN is no value."""

    label: str  # of the axis, under a title that names the quantity
    full_label: str  # of the axis, where there is no such title
    unit: str
    # One value for each group:
    observed: Array
    err: Array
    residual: Array
    # One value for each of `days`:
    days: Array
    iers: Array  # shifted to the series' mean
    seasonal: Array  # to go with the residuals
    step_mjd: tuple[float, ...]


def curves(analysis: Analysis, quantity: Quantity) -> Curves:
    """Prepare one quantity of a series that has at least one dated group."""
    series = analysis.residuals
    offsets = series.offsets(quantity)
    mean = float(np.nanmean(offsets)) if np.isfinite(offsets).any() else math.nan
    daily = iers_curve(np.nanmin(series.mjd) - 1, np.nanmax(series.mjd) + 1, analysis.instrument)
    if quantity == LATITUDE:
        minutes, seconds = whole_minutes(analysis.instrument.lat_deg * 3600, "°′")
        label = f"Beyond {minutes}"
        full_label = f"φ beyond {minutes}"
        unit = "″"
        observed = series.lat_arcsec + seconds
        err = float_array(group.lat_err_arcsec for group in analysis.groups)
        iers = daily.lat_shift_arcsec + mean + seconds
    else:
        label = full_label = "UT0 − UTC"
        unit = "s"
        observed = series.du_s
        err = float_array(group.du_err_s for group in analysis.groups)
        iers = daily.ut0_utc_s + mean
    return Curves(
        label=label,
        full_label=full_label,
        unit=unit,
        observed=observed,
        err=err,
        residual=offsets - mean,
        days=daily.mjd,
        iers=iers,
        seasonal=_seasonal_curves(analysis, quantity, daily.mjd) - mean,
        step_mjd=tuple(float(earth.mjd_of(step.first)) for step in analysis.steps if step.quantity == quantity),
    )


def _seasonal_curves(analysis: Analysis, quantity: Quantity, days: Array) -> Array:
    """Evaluate each year's fit of (63). New Year's day stays NaN, so that no line joins two years."""
    values = np.full(len(days), np.nan)
    for year in analysis.years:
        fit = year.mean_of(quantity).seasonal
        if fit:
            inside = (days > earth.mjd_of(date(year.year, 1, 1))) & (days < earth.mjd_of(date(year.year + 1, 1, 1)))
            values[inside] = fit.curve(year.year, days[inside])
    return values


class IersCurve(NamedTuple):
    """What the IERS values predict for an instrument."""

    mjd: Array
    lat_shift_arcsec: Array
    ut0_utc_s: Array


def iers_curve(first_mjd: float, last_mjd: float, instrument: Instrument) -> IersCurve:
    """Give daily values, as far as the tables reach.

    Where UTC steps, the curve runs to the end of the day and UT0 − UTC then has a NaN, so that no line joins the step.
    """
    _, end_of_tables = earth.covered_mjd()
    days = np.arange(max(np.floor(first_mjd), earth.FIRST_POLE_MJD), min(np.ceil(last_mjd) + 1, end_of_tables))
    utc_steps = np.intersect1d(days[1:], earth.utc_steps_mjd())
    ends_of_days = utc_steps - 2 * _INSTANT_DAYS
    breaks = utc_steps - _INSTANT_DAYS
    mjd = np.sort(np.concatenate([days, ends_of_days, breaks]))
    iers = earth.known_orientation(mjd)
    ut0_utc_s = np.where(np.isin(mjd, breaks), np.nan, iers.ut0_utc_s(instrument))
    return IersCurve(mjd, iers.lat_shift_arcsec(instrument), ut0_utc_s)


def whole_minutes(seconds: float, symbols: str) -> tuple[str, float]:
    """Split an angle into a text that ends with its minutes, and the signed seconds that remain.

    `symbols` are those of the first two units, "°′" or "ʰᵐ".
    """
    total_minutes = math.trunc(round(seconds, 6) / 60)
    sign = "−" if total_minutes < 0 else ""
    units, minutes = divmod(abs(total_minutes), 60)
    return f"{sign}{units}{symbols[0]}{minutes:02}{symbols[1]}", seconds - 60 * total_minutes
