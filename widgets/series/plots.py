"""Latitude and UT0 − UTC against time, with the IERS curves and the residuals.

Dates are MJD outside this module, and Unix seconds inside pyqtgraph, whose axis of dates needs them.
"""

import math
from collections.abc import Sequence

import numpy as np
import pyqtgraph as pg
from numpy.typing import ArrayLike
from pyqtgraph.GraphicsScene.mouseEvents import MouseClickEvent
from PySide6.QtCore import QPointF, Qt, Signal
from PySide6.QtWidgets import QGridLayout, QWidget

from reduction.series.analysis import Analysis
from reduction.series.curves import curves
from reduction.series.quantities import LATITUDE, TIME, Quantity
from reduction.series.residuals import LAST_MJD
from reduction.sky.earth import date_of
from reduction.tube.readings import Array
from widgets.basics.plot import Plot
from widgets.basics.theme import colours

NO_GROUP = -1  # in place of a group's row

_UNIX_EPOCH_MJD = 40587
_DAY_S = 86400
_DEEPEST_ZOOM_S = 3600
_POINTER_REACH_PX = 9
_MANY_POINTS = 1000  # get smaller dots


def _to_unix_s(mjd: ArrayLike) -> Array:
    return (np.asarray(mjd, dtype=float) - _UNIX_EPOCH_MJD) * _DAY_S


def _to_mjd(unix_s: float) -> float:
    return unix_s / _DAY_S + _UNIX_EPOCH_MJD


class DatePlot(Plot):
    """One value for each group against its date, and a curve. The signals carry the group's row, or `NO_GROUP`."""

    clicked = Signal(int)
    hovered = Signal(int)

    def __init__(self, name: str, curve_name: str) -> None:
        super().__init__(axisItems={"bottom": pg.DateAxisItem(utcOffset=0)})
        self.setAccessibleName(name)
        self._set_up_axes()
        self._curve_name = curve_name
        self.unix_s = np.empty(0)
        self.values = np.empty(0)

        self.steps: list[pg.InfiniteLine] = []
        self.zero = pg.InfiniteLine(0, angle=0)
        self.points = pg.ScatterPlotItem(pen=None)
        self.curve = pg.PlotCurveItem(connect="finite", antialias=True)
        self.ring = pg.ScatterPlotItem(size=14, brush=None)
        self.addItem(self.zero, ignoreBounds=True)
        self.addItem(self.points)
        self.addItem(self.curve)
        self.addItem(self.ring, ignoreBounds=True)
        self._draw()

        self.restyled.connect(self._draw)
        self.scene().sigMouseClicked.connect(self._click)
        self.scene().sigMouseMoved.connect(self._hover)

    def _set_up_axes(self) -> None:
        """Let the mouse move only the dates. The values' axis follows what is in sight."""
        self.setMinimumSize(290, 70)
        self.setMouseEnabled(x=True, y=False)
        self.hideButtons()
        self.getAxis("left").setWidth(64)
        self.getPlotItem().layout.setContentsMargins(2, 8, 12, 2)
        view = self.getViewBox()
        view.setAutoVisible(y=True)
        view.setLimits(xMin=float(_to_unix_s(0)), xMax=float(_to_unix_s(LAST_MJD)), minXRange=_DEEPEST_ZOOM_S)

    def show_values(
        self, mjd: Array, values: Array, curve_mjd: Array, curve: Array, step_mjd: Sequence[float] = ()
    ) -> None:
        """Show the points, the curve and the dates of steps. NaN leaves a point out, and breaks the curve."""
        for line in self.steps:
            self.removeItem(line)
        self.steps = [pg.InfiniteLine(float(_to_unix_s(step))) for step in step_mjd]
        for line in self.steps:
            self.addItem(line, ignoreBounds=True)
        self.unix_s = _to_unix_s(mjd)
        self.values = values
        if np.isfinite(curve).any():
            self.curve.setData(_to_unix_s(curve_mjd), curve, connect="finite")
        else:
            self.curve.setData([], [], connect="finite")
        self.ring_group(NO_GROUP)
        self._draw()
        self.enableAutoRange(y=True)

    def ring_group(self, row: int) -> None:
        """Ring one group's point, or none."""
        has_point = row != NO_GROUP and np.isfinite(self.unix_s[row] + self.values[row])
        rows = [row] if has_point else []
        self.ring.setData(self.unix_s[rows], self.values[rows])

    def _draw(self) -> None:
        shades = colours(self)
        known = np.isfinite(self.unix_s + self.values)
        size_px = 6 if known.sum() < _MANY_POINTS else 4
        self.points.setData(self.unix_s[known], self.values[known], brush=shades.accent, pen=None, size=size_px)
        self.curve.setPen(pg.mkPen(shades.warning, width=1.5))
        self.zero.setPen(pg.mkPen(shades.muted, style=Qt.PenStyle.DotLine))
        self.ring.setPen(pg.mkPen(shades.text, width=1.5))
        for step in self.steps:
            step.setPen(pg.mkPen(shades.text, style=Qt.PenStyle.DashLine))
        self.setTitle(f"<b>{self.accessibleName()}</b> &nbsp; {self._legend_html()}", color=shades.text, size="9pt")

    def _legend_html(self) -> str:
        legend = ""
        if len(self.curve.xData):
            legend += f"<span style='color: {colours(self).warning.name()}'>— {self._curve_name}</span>"
        if self.steps:
            legend += " &nbsp; ¦ step"
        return legend

    def _group_at(self, scene_position: QPointF) -> int:
        view = self.getViewBox()
        if not view.sceneBoundingRect().contains(scene_position):
            return NO_GROUP
        pointer = view.mapSceneToView(scene_position)
        x_per_px, y_per_px = view.viewPixelSize()
        distance_px = np.hypot((self.unix_s - pointer.x()) / x_per_px, (self.values - pointer.y()) / y_per_px)
        return int(np.nanargmin(distance_px)) if (distance_px <= _POINTER_REACH_PX).any() else NO_GROUP

    def _click(self, event: MouseClickEvent) -> None:
        if event.button() == Qt.MouseButton.LeftButton and not event.double():
            self.clicked.emit(self._group_at(event.scenePos()))

    def _hover(self, scene_position: QPointF) -> None:
        self.hovered.emit(self._group_at(scene_position))


class SeriesPlots(QWidget):
    """Four plots on one axis of dates. The signals carry the group's row, or `NO_GROUP`."""

    clicked = Signal(int)
    hovered = Signal(int)

    def __init__(self) -> None:
        super().__init__()
        self.lat = DatePlot("Latitude", "IERS")
        self.du = DatePlot("UT0 − UTC", "IERS")
        self.lat_residuals = DatePlot("Residuals", "seasonal terms")
        self.du_residuals = DatePlot("Residuals", "seasonal terms")
        self.lat.zero.hide()
        self.du.zero.hide()
        self._plots = (self.lat, self.du, self.lat_residuals, self.du_residuals)
        self._span_mjd = (0.0, 1.0)
        self._ringed_row = NO_GROUP

        grid = QGridLayout(self)
        grid.setContentsMargins(0, 0, 0, 0)
        grid.setSpacing(0)
        for i, plot in enumerate(self._plots):
            row, column = divmod(i, 2)
            grid.addWidget(plot, row, column)
            grid.setRowStretch(row, 1)
            plot.clicked.connect(self.clicked)
            plot.hovered.connect(self._point_at)
            plot.getViewBox().sigXRangeChanged.connect(self._follow_zoom)

    def show_series(self, analysis: Analysis) -> None:
        """Plot a series that has at least one dated group. The zoom stays if the dates span the same days."""
        self._show_quantity(analysis, LATITUDE, self.lat, self.lat_residuals)
        self._show_quantity(analysis, TIME, self.du, self.du_residuals)
        self._ringed_row = NO_GROUP
        mjd = analysis.residuals.mjd
        span_mjd = (math.floor(np.nanmin(mjd)) - 0.5, math.ceil(np.nanmax(mjd)) + 0.5)
        if span_mjd != self._span_mjd:
            self._span_mjd = span_mjd
            self.show_all()

    def _show_quantity(self, analysis: Analysis, quantity: Quantity, results: DatePlot, residuals: DatePlot) -> None:
        """Fill one column. It is hidden if the series has only the other quantity."""
        observed = analysis.quantities
        for plot in (results, residuals):
            plot.setVisible(quantity in observed or not observed)
        plotted = curves(analysis, quantity)
        mjd = analysis.residuals.mjd
        results.setLabel("left", f"{plotted.label} ({plotted.unit})")
        residuals.setLabel("left", f"Residual ({plotted.unit})")
        results.show_values(mjd, plotted.observed, plotted.days, plotted.iers)
        residuals.show_values(mjd, plotted.residual, plotted.days, plotted.seasonal, plotted.step_mjd)

    @property
    def shown_mjd(self) -> tuple[float, float]:
        """The first and the last date on show."""
        (first_s, last_s), _ = self.lat.getViewBox().viewRange()
        return _to_mjd(first_s), _to_mjd(last_s)

    def show_all(self) -> None:
        """Zoom out to the whole series."""
        self.lat.setXRange(*_to_unix_s(self._span_mjd), padding=0.02)

    def _follow_zoom(self, source: pg.ViewBox, range_s: tuple[float, float]) -> None:
        """Bring all plots to one plot's dates. Each change calls this again, until they agree to a second."""
        for plot in self._plots:
            shown_s, _ = plot.getViewBox().viewRange()
            if not np.allclose(shown_s, range_s, rtol=0, atol=1):
                plot.setXRange(*range_s, padding=0)
        # Zoomed in, the ticks no longer name the year.
        first, last = (date_of(_to_mjd(unix_s)) for unix_s in range_s)
        for plot in (self.lat_residuals, self.du_residuals):
            plot.setLabel("bottom", f"{first} to {last} (UT)")

    def _point_at(self, row: int) -> None:
        """Ring one group in all four plots, or none."""
        if row != self._ringed_row:
            self._ringed_row = row
            for plot in self._plots:
                plot.ring_group(row)
            self.hovered.emit(row)
