"""What a figure consists of, free of any way of drawing it. `widgets/series/drawing.py` paints it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from enum import StrEnum

import numpy as np

from reduction.series.programme_table import MONTHS
from reduction.sky.earth import date_of, mjd_of
from reduction.tube.readings import Array

# The look of the axes, chosen by eye.
_MOST_INTERVALS = 7  # between the ticks of a number axis
_SPAN_WITH_MARGINS = 1.1
_MOST_DATE_INTERVALS = 4.5
_DAILY_TICKS_BELOW_DAYS = 90
_MONTHS_BETWEEN_TICKS = (1, 2, 3, 6, 12, 24, 60, 120, 240, 600)

_MONTH_DAYS = 30.4


class LayerStyle(StrEnum):
    """How a layer's coordinates are drawn."""

    DOTS = "dots"
    RINGS = "rings"
    CROSS = "cross"
    LINE = "line"  # a curve from elsewhere, such as the IERS values
    FIT = "fit"  # a curve that was fitted to the points
    DASHES = "dashes"
    BAND = "band"  # an area with an outline and a label
    SHADE = "shade"  # an area in the background

    @property
    def is_line(self) -> bool:
        """Whether the coordinates are joined by a line."""
        return self in (LayerStyle.LINE, LayerStyle.FIT, LayerStyle.DASHES)

    @property
    def is_area(self) -> bool:
        """Whether the coordinates are the corners of an area."""
        return self in (LayerStyle.BAND, LayerStyle.SHADE)


@dataclass(frozen=True)
class ChartLayer:
    """Points, a line, or the corners of an area. NaN leaves out a point or an error bar, or breaks a line."""

    style: LayerStyle
    x: Array
    y: Array
    legend: str = ""
    x_err: Array | None = None
    y_err: Array | None = None
    labels: Sequence[str] = ()  # one beside each point, or one inside a band


@dataclass(frozen=True)
class Axis:
    """From `start` at the left or the bottom to `end`. `ticks` has the text at each position."""

    label: str
    start: float
    end: float
    ticks: dict[float, str]


@dataclass(frozen=True)
class Panel:
    """Layers between two axes, the later ones on top."""

    x: Axis
    y: Axis
    layers: Sequence[ChartLayer]


@dataclass(frozen=True)
class Chart:
    """The content of one figure: columns of panels. The panels of a column share their x axis."""

    heading: str  # says whose data they are
    columns: Sequence[Sequence[Panel]]
    aspect: float = 0.45  # a panel's height over its width

    @property
    def panels(self) -> list[Panel]:
        """The panels of all columns."""
        return [panel for column in self.columns for panel in column]


def number_axis(label: str, *values: Array | Sequence[float], least_span: float = 1e-3) -> Axis:
    """Make an axis that holds all the finite values, with three to seven round ticks."""
    numbers = np.concatenate([np.ravel(some) for some in values])
    finite = numbers[np.isfinite(numbers)] if np.isfinite(numbers).any() else np.zeros(1)
    middle = (finite.max() + finite.min()) / 2
    span = max(float(np.ptp(finite)), least_span) * _SPAN_WITH_MARGINS
    start = middle - span / 2
    end = middle + span / 2
    step = _round_step(span / _MOST_INTERVALS)
    decimals = max(-math.floor(math.log10(step) + 1e-9), 0)  # the logarithm of a power of ten may be rounded down
    ticks = [i * step for i in range(math.ceil(start / step), math.floor(end / step) + 1)]
    return Axis(label, start, end, {tick: f"{tick:z.{decimals}f}".replace("-", "−") for tick in ticks})


def _round_step(least: float) -> float:
    """Round up to 1, 2 or 5 times a power of ten."""
    power_of_ten = 10.0 ** math.floor(math.log10(least))
    return next(factor * power_of_ten for factor in (1, 2, 5, 10) if factor * power_of_ten >= least)


def date_axis(first_mjd: float, last_mjd: float) -> Axis:
    """Make an axis of dates with a few ticks, at the beginnings of years, months or days."""
    ticks = _day_ticks if last_mjd - first_mjd < _DAILY_TICKS_BELOW_DAYS else _month_ticks
    return Axis("Date (UT)", first_mjd, last_mjd, ticks(first_mjd, last_mjd))


def _day_ticks(first_mjd: float, last_mjd: float) -> dict[float, str]:
    step_days = math.ceil((last_mjd - first_mjd) / 3) or 1
    return {day: date_of(day).isoformat() for day in np.arange(math.ceil(first_mjd), last_mjd, step_days).tolist()}


def _month_ticks(first_mjd: float, last_mjd: float) -> dict[float, str]:
    span_months = (last_mjd - first_mjd) / _MONTH_DAYS
    fitting = (months for months in _MONTHS_BETWEEN_TICKS if span_months / months <= _MOST_DATE_INTERVALS)
    step = next(fitting, _MONTHS_BETWEEN_TICKS[-1])
    first_month = date_of(first_mjd).year * 12 // step * step  # months are counted from January of the year 0
    end_month = (date_of(last_mjd).year + 1) * 12
    ticks = {}
    for months in range(first_month, end_month, step):
        year, month = divmod(months, 12)
        mjd = mjd_of(date(year, month + 1, 1))
        if first_mjd <= mjd <= last_mjd:
            ticks[float(mjd)] = f"{MONTHS[month]} {year}" if step < 12 else str(year)
    return ticks
