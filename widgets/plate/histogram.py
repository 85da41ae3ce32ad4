"""The scan's histogram, with handles for black and white."""

import numpy as np
from PySide6.QtCore import QPointF, QRectF
from PySide6.QtGui import QColor, QMouseEvent, QPainter, QPaintEvent, QPolygonF, QShowEvent
from PySide6.QtWidgets import QWidget

from widgets.basics.theme import colours
from widgets.plate.canvas import pen
from widgets.plate.contrast import automatic_levels
from widgets.plate.display import Display

_BINS = 128
_MARGIN_PX = 6
_LEAST_GAP = 1 / 200  # of the range, between the two handles


class Histogram(QWidget):
    """Counts are on a logarithmic scale, or the ground would hide the stars."""

    def __init__(self, display: Display) -> None:
        super().__init__()
        self.display = display
        self._heights = np.zeros(_BINS)
        self._range = (0.0, 1.0)
        self._counted_version = -1
        self._drags_upper = False
        self.setFixedHeight(32)
        self.setToolTip("Levels: drag the handles for black and white. A double click sets them automatically.")
        display.changed.connect(self._count)

    def showEvent(self, event: QShowEvent) -> None:
        self._count()

    def _count(self) -> None:
        pyramid = self.display.pyramid
        if pyramid is not None and self.isVisible() and self._counted_version != self.display.scan_version:
            low, high = automatic_levels(pyramid)
            self._range = min(float(pyramid.sample.min()), low), max(float(pyramid.sample.max()), high)
            counts, _ = np.histogram(pyramid.sample.astype(float), _BINS, self._range)
            self._heights = np.log1p(counts) / np.log1p(counts.max())
            self._counted_version = self.display.scan_version
        self.update()

    def _x(self, value: float) -> float:
        lowest, highest = self._range
        return _MARGIN_PX + (value - lowest) / (highest - lowest) * (self.width() - 2 * _MARGIN_PX)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        from_lower, from_upper = (abs(self._x(level) - event.position().x()) for level in self.display.levels)
        self._drags_upper = from_upper < from_lower
        self.mouseMoveEvent(event)

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        share = min(max((event.position().x() - _MARGIN_PX) / (self.width() - 2 * _MARGIN_PX), 0), 1)
        lowest, highest = self._range
        value = lowest + share * (highest - lowest)
        gap = _LEAST_GAP * (highest - lowest)
        low, high = self.display.levels
        levels = (low, max(value, low + gap)) if self._drags_upper else (min(value, high - gap), high)
        self.display.change(levels=levels, levels_by_hand=True)

    def mouseDoubleClickEvent(self, event: QMouseEvent) -> None:
        self.display.set_automatic_levels()

    def paintEvent(self, event: QPaintEvent) -> None:
        theme = colours(self)
        height = self.height()
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), theme.base)
            if self.display.pyramid is None:
                return
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            low, high = map(self._x, self.display.levels)
            painter.fillRect(QRectF(low, 0, high - low, height), theme.band)
            xs = np.linspace(_MARGIN_PX, self.width() - _MARGIN_PX, _BINS)
            ys = height - self._heights * (height - 3)
            painter.setPen(pen(theme.muted, 1))
            painter.drawPolyline(QPolygonF(list(map(QPointF, xs.tolist(), ys.tolist()))))
            for x, grey in zip((high, low) if self.display.inverted else (low, high), ("black", "white"), strict=True):
                painter.setPen(pen(theme.accent, 1.5))
                painter.drawLine(QPointF(x, 0), QPointF(x, height))
                painter.setBrush(QColor(grey))
                painter.drawEllipse(QPointF(x, height / 2), 4.5, 4.5)
