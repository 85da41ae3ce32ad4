"""The table `residuals`: each group, and what remains of it as more and more is taken out."""

from typing import NamedTuple

import numpy as np

from reduction.series.analysis import Analysis
from reduction.series.quantities import LATITUDE, TIME, Quantity
from reduction.sky import earth
from reduction.sky.tide import solid_earth_tide
from reduction.tables.export import Table
from reduction.tables.output import Cell, fixed
from reduction.tube.readings import Array

_OBSERVED_COLUMNS = ("date", "mjd", "group", "plate", "lat_deg", "lat_err_arcsec", "du_s", "du_err_s")
_DERIVED_DECIMALS = 6


def residual_rows(analysis: Analysis) -> Table:
    """Make one row for each dated group, in order of time. `lat_deg` and `du_s` are always as observed."""
    mjd = analysis.residuals.mjd
    derived = _derived_columns(analysis)
    in_order = np.argsort(mjd, kind="stable")
    rows = []
    for row in in_order[np.isfinite(mjd[in_order])].tolist():
        derived_cells = [fixed(float(column[row]), _DERIVED_DECIMALS) for column in derived.values()]
        rows.append([*_observed_cells(analysis, row), *derived_cells])
    return [*_OBSERVED_COLUMNS, *derived], rows


def _observed_cells(analysis: Analysis, row: int) -> list[Cell]:
    group = analysis.groups[row]
    mjd = float(analysis.residuals.mjd[row])
    plates = analysis.source.plates
    return [
        earth.date_of(mjd).isoformat(),
        fixed(mjd, 5),
        group.group,
        plates[row].name if plates else None,
        fixed(group.lat_deg, 9),
        fixed(group.lat_err_arcsec, 4),
        fixed(group.du_s, 6),
        fixed(group.du_err_s, 6),
    ]


def _derived_columns(analysis: Analysis) -> dict[str, Array]:
    series = analysis.residuals
    iers = earth.known_orientation(series.mjd)
    tide = solid_earth_tide(analysis.instrument, series.mjd)
    lat = _about_the_years(analysis, LATITUDE)
    time = _about_the_years(analysis, TIME)
    return {
        "iers_lat_arcsec": iers.lat_shift_arcsec(analysis.instrument),
        "chain_lat_arcsec": analysis.corrections.lat_arcsec,
        "lat_offset_arcsec": series.lat_offset_arcsec,
        "lat_residual_arcsec": lat.about_mean,
        "lat_residual_with_z_arcsec": lat.about_curve,
        "iers_du_s": iers.ut0_utc_s(analysis.instrument),
        "chain_du_s": analysis.corrections.du_s,
        "du_offset_s": series.du_offset_s,
        "du_residual_s": time.about_mean,
        "du_residual_with_z_s": time.about_curve,
        "tide_lat_arcsec": tide.lat_arcsec,
        "tide_du_s": tide.du_s,
    }


class _YearResiduals(NamedTuple):
    about_mean: Array
    about_curve: Array


def _about_the_years(analysis: Analysis, quantity: Quantity) -> _YearResiduals:
    """Take from each group's offset its year's mean, or its year's curve (63). NaN where the year has none."""
    series = analysis.residuals
    offsets = series.offsets(quantity)
    about_mean = np.full(len(offsets), np.nan)
    about_curve = np.full(len(offsets), np.nan)
    for year in analysis.years:
        rows = series.year == year.year
        result = year.mean_of(quantity)
        if result.mean is not None:
            about_mean[rows] = offsets[rows] - result.mean
        if result.seasonal:
            about_curve[rows] = offsets[rows] - result.seasonal.curve(year.year, series.mjd[rows])
    return _YearResiduals(about_mean, about_curve)
