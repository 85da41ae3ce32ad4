"""Fig. 10: each instrument's external error in time, reduced to the equator, against that in latitude.

A point is the mean over the instrument's years. Its bars follow from the mean error m/√(2f) of an error m that has f
degrees of freedom.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from reduction.basics.exceptions import InputError
from reduction.series.analysis import Analysis
from reduction.series.charts import Axis, Chart, ChartLayer, LayerStyle, Panel, number_axis
from reduction.series.seasonal import UNKNOWNS
from reduction.series.source import instrument_labels
from reduction.series.years import Year, YearMean

_HEADROOM = 1.1


class _Point(NamedTuple):
    """An instrument's external errors, and their mean errors, in arcseconds."""

    lat: float = np.nan
    time: float = np.nan
    lat_err: float = np.nan
    time_err: float = np.nan


def accuracy_figure(analyses: Sequence[Analysis]) -> Chart:
    """Draw each instrument's errors about the yearly means, and about the seasonal terms."""
    about_means = [_external_errors(analysis.years, with_terms=False) for analysis in analyses]
    about_terms = [_external_errors(analysis.years, with_terms=True) for analysis in analyses]
    if not any(np.isfinite(point.lat) for point in about_means):
        raise InputError("This figure needs a year with two or more results in both latitude and time.")
    names = instrument_labels([analysis.source for analysis in analyses])
    rings = _layer(LayerStyle.RINGS, about_means, "About the year's mean", names)
    dots = _layer(LayerStyle.DOTS, about_terms, "About the seasonal terms")
    layers = [rings, dots]
    fitted = np.isfinite(dots.x)
    if fitted.sum() > 1:
        mean_x = dots.x[fitted].mean(keepdims=True)
        mean_y = dots.y[fitted].mean(keepdims=True)
        layers.append(ChartLayer(LayerStyle.CROSS, mean_x, mean_y, "Mean"))

    bar_ends = [(point.lat + point.lat_err, point.time + point.time_err) for point in about_means + about_terms]
    largest = _HEADROOM * np.nanmax(bar_ends)
    x = _axis_from_zero("External error in latitude (″)", largest)
    y = _axis_from_zero("External error in time, at the equator (″)", largest)
    heading = " ".join(dict.fromkeys(analysis.heading for analysis in analyses))
    return Chart(heading, [[Panel(x, y, layers)]], aspect=1.0)


def _external_errors(years: Sequence[Year], with_terms: bool) -> _Point:
    """Average the years that have both errors.

    If some years have seasonal terms only those count, so that the errors with and without the terms can be compared.
    """

    def external(mean: YearMean) -> float | None:
        fit = mean.seasonal if with_terms else mean
        return fit.external if fit else None

    years_with_terms = [year for year in years if year.lat.seasonal and year.time.seasonal]
    unknowns = UNKNOWNS if with_terms else 1
    pairs = []
    freedoms = []
    for year in years_with_terms or years:
        in_lat = external(year.lat)
        in_time = year.at_equator_arcsec(external(year.time))
        if in_lat is not None and in_time is not None:
            pairs.append((in_lat, in_time))
            freedoms.append(min(year.lat.n, year.time.n) - unknowns)
    if not pairs:
        return _Point()
    errors = np.array(pairs)  # [year, (latitude, time)]
    variances = errors**2 / (2 * np.array(freedoms)[:, None])
    lat, time = errors.mean(axis=0)
    lat_err, time_err = np.sqrt(variances.sum(axis=0)) / len(errors)
    return _Point(lat, time, lat_err, time_err)


def _layer(style: LayerStyle, points: list[_Point], legend: str, labels: Sequence[str] = ()) -> ChartLayer:
    lat, time, lat_err, time_err = np.array(points).T
    return ChartLayer(style, lat, time, legend, x_err=lat_err, y_err=time_err, labels=labels)


def _axis_from_zero(label: str, largest: float) -> Axis:
    return replace(number_axis(label, [0, largest]), start=0)
