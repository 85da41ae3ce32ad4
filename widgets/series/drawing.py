"""Paints a figure, the same on the screen as in a file.

Lengths are in tenths of a millimetre. They and the widths of the pens are chosen by eye.
"""

import numpy as np
from PySide6.QtCore import QLineF, QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QPainter, QPen, QPolygonF

from reduction.series.charts import Chart, ChartLayer, LayerStyle
from reduction.tube.readings import Array
from widgets.basics.theme import Colours
from widgets.series.figure_layout import (
    HEADING_FLAGS,
    LEGEND_SAMPLE_WIDTH,
    LINE_HEIGHT,
    RIGHT_MARGIN,
    TEXT_HEIGHT,
    FigureLayout,
    LegendEntry,
    PlacedPanel,
)

_LEFT_END, _CENTRE, _RIGHT_END = 0.0, 0.5, 1.0  # of a text, as shares of its width
_MIDDLE_TO_BASELINE = 0.36 * TEXT_HEIGHT

_TICK_LENGTH = 10
_Y_TICK_TEXT_GAP = 8
_X_TICK_TEXT_DROP = 22  # from the frame to the middle of the text
_X_LABEL_DROP = 58
_Y_LABEL_INSET = 20  # from the column's left edge
_POINT_LABEL_RISE = 40
_BAND_LABEL_CLEARANCE = 10  # from the frame

_SAMPLE_LENGTH = 36
_SAMPLE_HALF_HEIGHT = 9
_CROSS_ARM = 10

_FEW_POINTS = 50  # more get smaller dots and paler error bars
_MANY_POINTS = 1000
_PALE_BAR_OPACITY = 0.45
_AREA_OPACITY = 0.22


class Drawing:
    """A figure laid out for a printed width, in some colours."""

    def __init__(self, figure: Chart, width_mm: float, colours: Colours) -> None:
        self._heading = figure.heading
        self._colours = colours
        self._layout = FigureLayout(figure, width_mm)
        self.width = self._layout.width
        self.height = self._layout.height

    def paint(self, painter: QPainter, scale: float) -> None:
        """Paint from the painter's origin, with `scale` of its units to a tenth of a millimetre."""
        painter.setRenderHints(QPainter.RenderHint.Antialiasing | QPainter.RenderHint.TextAntialiasing)
        painter.scale(scale, scale)
        painter.fillRect(QRectF(0, 0, self.width, self.height), self._colours.base)
        painter.setFont(self._layout.font)
        painter.setPen(self._colours.text)
        with_spare_line = self._layout.heading.adjusted(0, 0, 0, LINE_HEIGHT)  # the device may wrap it otherwise
        painter.drawText(with_spare_line, HEADING_FLAGS, self._heading)
        for entry in self._layout.legend:
            self._paint_legend_entry(painter, entry)
        for placed in self._layout.panels:
            self._paint_layers(painter, placed)
            self._paint_frame(painter, placed)
            self._paint_axis_texts(painter, placed)

    def _paint_legend_entry(self, painter: QPainter, entry: LegendEntry) -> None:
        if entry.style.is_area:
            x = np.array([0, _SAMPLE_LENGTH, _SAMPLE_LENGTH, 0])
            y = np.array([-1, -1, 1, 1]) * _SAMPLE_HALF_HEIGHT
        else:
            x = np.array([0, _SAMPLE_LENGTH] if entry.style.is_line else [_SAMPLE_LENGTH / 2])
            y = np.zeros(len(x))
        left = entry.box.left()
        middle = entry.box.center().y()
        self._paint_in_style(painter, entry.style, left + x, middle + y)
        self._paint_text(painter, left + LEGEND_SAMPLE_WIDTH, middle, entry.text, anchor=_LEFT_END)

    def _paint_layers(self, painter: QPainter, placed: PlacedPanel) -> None:
        painter.save()
        painter.setClipRect(placed.box)
        for layer in placed.panel.layers:
            self._paint_error_bars(painter, layer, placed)
            self._paint_in_style(painter, layer.style, *placed.to_page(layer.x, layer.y))
        for layer in placed.panel.layers:
            self._paint_labels(painter, layer, placed)
        painter.restore()

    def _paint_frame(self, painter: QPainter, placed: PlacedPanel) -> None:
        box = placed.box
        painter.setBrush(Qt.BrushStyle.NoBrush)
        painter.setPen(QPen(self._colours.text, 1.8))
        painter.drawRect(box)
        x_ticks, y_ticks = _tick_positions(placed)
        for edge, inward in ((box.bottom(), -_TICK_LENGTH), (box.top(), _TICK_LENGTH)):
            painter.drawLines([QLineF(x, edge, x, edge + inward) for x in x_ticks])
        for edge, inward in ((box.left(), _TICK_LENGTH), (box.right(), -_TICK_LENGTH)):
            painter.drawLines([QLineF(edge, y, edge + inward, y) for y in y_ticks])

    def _paint_axis_texts(self, painter: QPainter, placed: PlacedPanel) -> None:
        panel, box = placed.panel, placed.box
        x_ticks, y_ticks = _tick_positions(placed)
        for y, text in zip(y_ticks, panel.y.ticks.values(), strict=True):
            self._paint_text(painter, box.left() - _Y_TICK_TEXT_GAP, y, text, anchor=_RIGHT_END)
        if placed.is_lowest:
            for x, text in zip(x_ticks, panel.x.ticks.values(), strict=True):
                rightmost = box.right() + RIGHT_MARGIN - self._layout.text_width(text) / 2
                self._paint_text(painter, min(x, rightmost), box.bottom() + _X_TICK_TEXT_DROP, text)
            self._paint_text(painter, box.center().x(), box.bottom() + _X_LABEL_DROP, panel.x.label)
        painter.save()
        painter.translate(box.left() - self._layout.left_margin + _Y_LABEL_INSET, box.center().y())
        painter.rotate(-90)
        self._paint_text(painter, 0, 0, panel.y.label)
        painter.restore()

    def _paint_error_bars(self, painter: QPainter, layer: ChartLayer, placed: PlacedPanel) -> None:
        colour = QColor(self._colours.accent)
        colour.setAlphaF(_PALE_BAR_OPACITY if len(layer.x) > _FEW_POINTS else 1)
        painter.setPen(QPen(colour, 1.6))

        def paint_bars(dx: Array | float, dy: Array | float) -> None:
            starts = placed.to_page(layer.x - dx, layer.y - dy)
            ends = placed.to_page(layer.x + dx, layer.y + dy)
            bars = np.column_stack([*starts, *ends])
            painter.drawLines([QLineF(*bar) for bar in bars[np.isfinite(bars).all(axis=1)].tolist()])

        if layer.x_err is not None:
            paint_bars(layer.x_err, 0.0)
        if layer.y_err is not None:
            paint_bars(0.0, layer.y_err)

    def _paint_labels(self, painter: QPainter, layer: ChartLayer, placed: PlacedPanel) -> None:
        if not layer.labels:
            return
        box = placed.box
        xs, ys = placed.to_page(layer.x, layer.y)
        if layer.style == LayerStyle.BAND:
            if box.top() + _BAND_LABEL_CLEARANCE < ys.mean() < box.bottom() - _BAND_LABEL_CLEARANCE:
                self._paint_text(painter, xs.mean(), ys.mean(), layer.labels[0])
            return
        for x, y, text in zip(xs, ys, layer.labels, strict=False):
            if np.isfinite(x + y):
                anchor = (x - box.left()) / box.width()  # keeps the text inside the frame
                self._paint_text(painter, x, y - _POINT_LABEL_RISE, text, anchor=anchor)

    def _paint_text(self, painter: QPainter, x: float, y: float, text: str, anchor: float = _CENTRE) -> None:
        """Paint a line with the middle of its height at y, and the share `anchor` of its width to the left of x."""
        painter.setPen(self._colours.text)
        painter.drawText(QPointF(x - anchor * self._layout.text_width(text), y + _MIDDLE_TO_BASELINE), text)

    def _paint_in_style(self, painter: QPainter, style: LayerStyle, x: Array, y: Array) -> None:
        points = [QPointF(*position) for position in zip(x.tolist(), y.tolist(), strict=True)]
        known = np.isfinite(x + y)
        if style.is_line:
            self._paint_line(painter, style, points, known)
        elif style.is_area:
            self._paint_area(painter, style, points)
        elif style == LayerStyle.CROSS:
            self._paint_crosses(painter, points)
        else:
            self._paint_dots(painter, style, points, known)

    def _paint_line(self, painter: QPainter, style: LayerStyle, points: list[QPointF], known: np.ndarray) -> None:
        pens = {
            LayerStyle.LINE: QPen(self._colours.warning, 3),
            LayerStyle.FIT: QPen(self._colours.text, 2.4),
            LayerStyle.DASHES: QPen(self._colours.text, 1.8, Qt.PenStyle.DashLine),
        }
        painter.setPen(pens[style])
        for stretch in np.split(np.arange(len(points)), np.flatnonzero(~known)):
            painter.drawPolyline(QPolygonF([points[i] for i in stretch if known[i]]))

    def _paint_area(self, painter: QPainter, style: LayerStyle, corners: list[QPointF]) -> None:
        is_band = style == LayerStyle.BAND
        fill = QColor(self._colours.warning if is_band else self._colours.muted)
        fill.setAlphaF(_AREA_OPACITY)
        painter.setPen(QPen(self._colours.warning, 1.2) if is_band else QPen(Qt.PenStyle.NoPen))
        painter.setBrush(fill)
        painter.drawPolygon(QPolygonF(corners))

    def _paint_crosses(self, painter: QPainter, points: list[QPointF]) -> None:
        painter.setPen(QPen(self._colours.text, 3))
        arms = (QPointF(_CROSS_ARM, _CROSS_ARM), QPointF(_CROSS_ARM, -_CROSS_ARM))
        painter.drawLines([QLineF(point - arm, point + arm) for point in points for arm in arms])

    def _paint_dots(self, painter: QPainter, style: LayerStyle, points: list[QPointF], known: np.ndarray) -> None:
        is_hollow = style == LayerStyle.RINGS
        painter.setPen(QPen(self._colours.accent, 2) if is_hollow else QPen(Qt.PenStyle.NoPen))
        painter.setBrush(self._colours.base if is_hollow else self._colours.accent)
        radius = _dot_radius(len(points))
        for i in np.flatnonzero(known):
            painter.drawEllipse(points[i], radius, radius)


def _dot_radius(n_points: int) -> float:
    if n_points <= _FEW_POINTS:
        return 7
    return 3.6 if n_points < _MANY_POINTS else 2.2


def _tick_positions(placed: PlacedPanel) -> tuple[Array, Array]:
    return placed.to_page(np.array(list(placed.panel.x.ticks)), np.array(list(placed.panel.y.ticks)))
