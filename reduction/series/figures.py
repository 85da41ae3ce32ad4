"""The figures of a series against time, and of the chain. Figs. 9 and 10 of the paper have modules of their own."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from reduction.basics.exceptions import InputError
from reduction.series.analysis import Analysis
from reduction.series.charts import Axis, Chart, ChartLayer, LayerStyle, Panel, date_axis, number_axis
from reduction.series.curves import curves
from reduction.series.quantities import LATITUDE, TIME, Estimate, Quantity, float_array
from reduction.tube.readings import Array

_DATE_PANEL_ASPECT = 0.52
_DATE_MARGIN = 0.02  # of the series' length
_GROUP_TICKS = 8


def series_figure(
    analysis: Analysis, quantities: Sequence[Quantity] = (LATITUDE, TIME), span_mjd: tuple[float, float] | None = None
) -> Chart:
    """Draw a column for each quantity that was observed, over the whole series or a part of it."""
    dates = date_axis(*span_mjd) if span_mjd else _all_dates(analysis)
    observed = [quantity for quantity in quantities if quantity in analysis.quantities]
    if not observed:
        raise InputError(f"The series has no result in {' or '.join(quantities)}.")
    columns = [_date_panels(analysis, quantity, dates) for quantity in observed]
    return Chart(analysis.heading, columns, _DATE_PANEL_ASPECT)


def comparison_figure(after: Analysis) -> Chart:
    """Draw the residuals before the chain's corrections and after them, side by side on the same scales."""
    dates = _all_dates(after)
    dates_before = replace(dates, label="Date (UT); before the chain's corrections")
    dates_after = replace(dates, label="Date (UT); after the chain's corrections")
    left_column = []
    right_column = []
    for quantity in after.quantities or [LATITUDE]:
        old = _date_panels(after.uncorrected, quantity, dates).residuals
        new = _date_panels(after, quantity, dates).residuals
        label = "Residual of φ (″)" if quantity == LATITUDE else "Residual of dU (s)"
        y = number_axis(label, [old.y.start, old.y.end, new.y.start, new.y.end])
        left_column.append(Panel(dates_before, y, old.layers))
        right_column.append(Panel(dates_after, y, new.layers))
    return Chart(after.uncorrected.heading, [left_column, right_column], _DATE_PANEL_ASPECT)


def _all_dates(analysis: Analysis) -> Axis:
    first = np.nanmin(analysis.residuals.mjd)
    last = np.nanmax(analysis.residuals.mjd)
    margin_days = _DATE_MARGIN * (last - first) + 1
    return date_axis(first - margin_days, last + margin_days)


class _DatePanels(NamedTuple):
    results: Panel  # with the IERS curve
    residuals: Panel  # with the seasonal terms and the steps


def _date_panels(analysis: Analysis, quantity: Quantity, dates: Axis) -> _DatePanels:
    plotted = curves(analysis, quantity)
    mjd = analysis.residuals.mjd
    groups = (mjd >= dates.start) & (mjd <= dates.end)
    days = (plotted.days > dates.start - 1) & (plotted.days < dates.end + 1)  # so that the curves reach the frame

    def panel(label: str, values: Array, curve: ChartLayer) -> Panel:
        points = ChartLayer(LayerStyle.DOTS, mjd[groups], values[groups], "Group", y_err=plotted.err[groups])
        bars = np.nan_to_num(plotted.err[groups])
        y = number_axis(f"{label} ({plotted.unit})", points.y - bars, points.y + bars, curve.y)
        return Panel(dates, y, [points, curve])

    iers = ChartLayer(LayerStyle.LINE, plotted.days[days], plotted.iers[days], "IERS, shifted")
    seasonal = ChartLayer(LayerStyle.FIT, plotted.days[days], plotted.seasonal[days], "Seasonal terms")
    residuals = panel("Residual", plotted.residual, seasonal)
    full_height = np.array([residuals.y.start, residuals.y.end])
    steps = [ChartLayer(LayerStyle.DASHES, np.full(2, day), full_height, "Step") for day in plotted.step_mjd]
    return _DatePanels(
        results=panel(plotted.full_label, plotted.observed, iers),
        residuals=replace(residuals, layers=[*residuals.layers, *steps]),
    )


def chain_figure(analysis: Analysis) -> Chart:
    """Draw the group corrections with their mean errors."""
    corrections = analysis.corrections
    if not corrections.corrects_groups:
        raise InputError("The chain gives no correction to draw.")
    ring = corrections.lat.ring
    numbers = np.arange(1.0, ring + 1)
    tick_step = max(ring // _GROUP_TICKS, 1)
    x = Axis("Group", 0, ring + 1, {number: f"{number:.0f}" for number in numbers[tick_step - 1 :: tick_step]})

    def panel(label: str, estimates: list[Estimate | None]) -> Panel:
        y = float_array(estimate.value if estimate else None for estimate in estimates)
        err = float_array(estimate.err if estimate else None for estimate in estimates)
        zero = ChartLayer(LayerStyle.DASHES, np.array([x.start, x.end]), np.zeros(2))
        points = ChartLayer(LayerStyle.DOTS, numbers, y, y_err=err)
        return Panel(x, number_axis(label, y, y - err, y + err), [zero, points])

    places = [corrections.of_group(group) for group in range(1, ring + 1)]
    dec = panel("Correction to δ (″)", [place.dec for place in places])
    ra = panel("Correction to α (s)", [place.ra for place in places])
    return Chart(analysis.uncorrected.heading, [[dec, ra]])
