"""A small plot of values about zero, over numbered places: the stars of a plate, or the nights about it."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import pyqtgraph as pg
from PySide6.QtCore import QPointF, QRectF, QSizeF, Qt, Signal
from PySide6.QtGui import QColor, QPainter, QPolygonF, QTransform

from widgets.basics.plot import Plot
from widgets.basics.text import number
from widgets.basics.theme import Colours, colours
from widgets.plate.canvas import pen, stamp, symbol

# These are chosen by judgement.
_ROUND_STEPS = (1, 1.5, 2, 3, 4, 6, 8, 10)
_HEADROOM = 1.2  # the edge, over the last tick
_RADIUS_PX = 3.2
_SHIFTED_RADIUS_PX = 2.0
_VEIL_ALPHA = 170  # of 255; behind a label, so that both it and the points under it can be read
_STROKE_PX = 1.2
_LABELLED_STROKE_PX = 2.2
_ARROW_PX = 9
_LABEL_GAP_PX = 6


class Dot(NamedTuple):
    """A point at a `place`, counted from 1. `tone` names one of the theme's colours.

    A `suspect` has no say in the plot's range. Beyond it, it becomes an arrow at the edge, with its value.
    """

    place: int
    value: float
    tone: str = "accent"
    shape: str = "o"
    shift: float = 0.0
    suspect: bool = False
    label: str = ""


class _Dots(pg.GraphicsObject):
    """The band, the selection and the points as one item, which costs nothing to update."""

    def __init__(self, plot: "DotPlot") -> None:
        super().__init__()
        self.plot = plot

    def boundingRect(self) -> QRectF:
        return QRectF(0, -self.plot.limit, self.plot.count + 1, 2 * self.plot.limit)

    def paint(self, painter: QPainter, *_: Any) -> None:
        plot = self.plot
        theme = colours(plot)
        painter.fillRect(QRectF(0, -plot.band, plot.count + 1, 2 * plot.band), theme.band)
        if plot.selected:
            painter.fillRect(QRectF(plot.selected - 0.5, -plot.limit, 1, 2 * plot.limit), theme.band)
        to_screen = painter.transform()
        painter.resetTransform()
        painter.setPen(pen(theme.muted, 1))
        painter.drawLine(to_screen.map(QPointF(0, 0)), to_screen.map(QPointF(plot.count + 1, 0)))
        places = [self._draw_dot(painter, to_screen, dot, theme) for dot in plot.dots]
        room = to_screen.mapRect(QRectF(0.4, -plot.limit, plot.count + 0.2, 2 * plot.limit))
        taken: list[QRectF] = []
        veil = QColor(theme.base)
        veil.setAlpha(_VEIL_ALPHA)
        for dot, at in zip(plot.dots, places, strict=True):
            if text := plot.label_of(dot):
                box = _label_box(at, QSizeF(plot.fontMetrics().size(0, text)), room, taken)
                taken.append(box)
                painter.fillRect(box, veil)
                painter.setPen(getattr(theme, dot.tone))
                painter.drawText(box, Qt.AlignmentFlag.AlignCenter, text)

    def _draw_dot(self, painter: QPainter, to_screen: QTransform, dot: Dot, theme: Colours) -> QPointF:
        """Draw a point or its arrow, and return where on the screen its middle lies."""
        plot = self.plot
        colour = getattr(theme, dot.tone)
        if abs(dot.value) > plot.limit:
            tip = to_screen.map(QPointF(dot.place + dot.shift, math.copysign(plot.limit, dot.value)))
            inwards = QPointF(0, math.copysign(_ARROW_PX, dot.value))
            aside = QPointF(_ARROW_PX / 2, 0)
            painter.setPen(Qt.PenStyle.NoPen)
            painter.setBrush(colour)
            painter.drawPolygon(QPolygonF([tip, tip + inwards + aside, tip + inwards - aside]))
            return tip + inwards
        is_selected = dot.place == plot.selected
        rim = theme.text if is_selected and not dot.shift else colour
        fill = 0 if dot.tone == "muted" else colour.rgba()
        radius = (_SHIFTED_RADIUS_PX if dot.shift else _RADIUS_PX) + (1 if is_selected or dot.label else 0)
        stroke = _LABELLED_STROKE_PX if dot.label else _STROKE_PX
        at = to_screen.map(QPointF(dot.place + dot.shift, dot.value))
        stamp(
            painter, symbol(dot.shape, radius, rim.rgba(), fill, plot.devicePixelRatioF(), stroke), [(at.x(), at.y())]
        )
        return at


def _label_box(at: QPointF, size: QSizeF, room: QRectF, taken: Sequence[QRectF]) -> QRectF:
    """Find a place beside a point that lies in the plot and covers no other label."""
    aside = _LABEL_GAP_PX + size.width() / 2
    above = _LABEL_GAP_PX + size.height() / 2
    boxes = []
    for step in (aside, 0), (-aside, 0), (0, -above), (0, above):
        box = QRectF(QPointF(), size)
        box.moveCenter(at + QPointF(*step))
        boxes.append(box)
    inside = [box for box in boxes if room.contains(box)] or boxes
    return next((box for box in inside if not any(map(box.intersects, taken))), inside[0])


class DotPlot(Plot):
    """Points with a band about zero. The range is at least ±`least`; values are written with so many `decimals`."""

    placeClicked = Signal(int)

    def __init__(self, least: float, decimals: int) -> None:
        super().__init__()
        self.dots: Sequence[Dot] = ()
        self.band = 0.0
        self.limit = 0.0
        self.count = 0
        self.selected = 0
        self._least = least
        self._decimals = decimals
        self._names: Mapping[int, str] | None = None
        self._item = _Dots(self)
        self.addItem(self._item)
        self.setMouseEnabled(False, False)
        self.hideButtons()
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.setMinimumSize(120, 70)
        self.getAxis("left").setWidth(38)
        self.scene().sigMouseClicked.connect(self._click)
        self.getViewBox().sigResized.connect(self._name_places)
        self.show_dots((), 0.0, 1)

    def show_dots(self, dots: Sequence[Dot], band: float, count: int) -> None:
        """Show other points. The range moves in round steps, so the axes seldom change under the eye."""
        if (dots, band, count) == (self.dots, self.band, self.count):
            return
        self.dots = dots
        self.band = band
        largest = max([self._least, band * 1.1, *(abs(dot.value) for dot in dots if not dot.suspect)])
        decade = 10.0 ** math.floor(math.log10(largest))
        tick = decade * next(step for step in _ROUND_STEPS if step * decade >= largest * 0.999)
        if (tick * _HEADROOM, count) != (self.limit, self.count):
            self._item.prepareGeometryChange()
            self.limit = tick * _HEADROOM
            self.count = count
            self.setRange(xRange=(0.4, count + 0.6), yRange=(-self.limit, self.limit), padding=0)
            self.getAxis("left").setTicks([[(value, f"{value:g}".replace("-", "−")) for value in (-tick, 0, tick)]])
            self._name_places()
        self._item.update()

    def label_of(self, dot: Dot) -> str:
        """Give what is written beside a point. Beyond the edge, the farthest of a place that counts has its value."""
        if abs(dot.value) <= self.limit or dot.tone == "muted":
            return dot.label
        if dot.shift and any(other.place == dot.place and abs(other.value) > abs(dot.value) for other in self.dots):
            return dot.label
        return f"{dot.label} {number(dot.value, self._decimals, signed=True)}".strip()

    def name_places(self, names: Mapping[int, str]) -> None:
        """Write these names under their places, and no numbers."""
        if names != self._names:
            self._names = names
            self._name_places()

    def _name_places(self) -> None:
        """Write the names, or as many of the places' numbers as stay apart."""
        names = self._names
        if names is None:
            needed = self.fontMetrics().horizontalAdvance(str(self.count)) + 4
            step = max(math.ceil(needed * self.count / max(self.getViewBox().width(), 1)), 1)
            names = {place: str(place) for place in range(1, self.count + 1, step)}
        self.getAxis("bottom").setTicks([list(names.items())])

    def select(self, place: int) -> None:
        """Highlight a place; 0 is none."""
        if place != self.selected:
            self.selected = place
            self._item.update()

    def _click(self, event: Any) -> None:
        self.placeClicked.emit(round(self.getViewBox().mapSceneToView(event.scenePos()).x()))
