"""Two cuts through the middle of a view of the scan, across the screen and down it."""

from collections.abc import Sequence

import numpy as np
from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QPainter, QPaintEvent, QPolygonF
from PySide6.QtWidgets import QWidget

from reduction.scan.by_hand.profiles import fitted_at, values_at
from reduction.tube.readings import Array
from widgets.basics.theme import colours
from widgets.plate.canvas import Canvas, Point, pen

_STEPS = np.linspace(-1, 1, 61)


class Profiles(QWidget):
    """`marks` are drawn as upright lines. With a `centroid`, the profile that fits about it is drawn as well."""

    def __init__(self, canvas: Canvas) -> None:
        super().__init__()
        self.canvas, self.caption = canvas, ""
        self.marks: Sequence[tuple[Point, QColor]] = ()
        self.centroid: Point | None = None
        self.setFixedHeight(58)
        self.setAttribute(Qt.WidgetAttribute.WA_OpaquePaintEvent)
        self.setToolTip("Profiles through the middle of the picture: from left to right, and from top to bottom")

    def paintEvent(self, event: QPaintEvent) -> None:
        canvas, display, shades = self.canvas, self.canvas.display, colours(self)
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), shades.base)
            if display.pyramid is None or not self.marks:
                return
            back, reach = display.orientation().inverted()[0], min(canvas.width(), canvas.height()) / 2 / canvas.zoom
            axes = np.array([back.map(QPointF(*step)).toTuple() for step in ((reach, 0), (0, reach))])
            places, pixels = axes[:, None] * _STEPS[:, None] + canvas.centre, display.pyramid.levels[0]
            curves = [(values_at(pixels, places), pen(shades.text, 1))]
            if self.centroid is not None:
                fit = fitted_at(pixels, self.centroid, places, display.mm_per_px[1] / display.mm_per_px[0])
                curves.insert(0, (fit, pen(shades.accent, 3)))
            all_values = [*canvas.levels(), *curves[-1][0].flat]
            span = np.nanmin(all_values), np.nanmax(all_values)
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            height = self.height() - self.fontMetrics().height() * len(self.caption.splitlines())
            for i, axis in enumerate(axes):
                box = QRectF(i * self.width() / 2 + 4, 3, self.width() / 2 - 8, height - 6)
                for point, colour in self.marks:
                    x = box.center().x() + np.subtract(point, canvas.centre) @ axis / (axis @ axis) * box.width() / 2
                    painter.setPen(pen(colour, 1))
                    painter.drawLine(QPointF(x, 0), QPointF(x, height))
                for values, line in curves:
                    painter.setPen(line)
                    painter.drawPolyline(self._curve(values[i], span, box))
                painter.drawText(box, "xy"[int(np.abs(axis).argmax())])
            painter.drawText(
                self.rect().adjusted(0, 0, 0, -2),
                Qt.AlignmentFlag.AlignBottom | Qt.AlignmentFlag.AlignHCenter,
                self.caption,
            )

    def _curve(self, values: Array, span: tuple[float, float], box: QRectF) -> QPolygonF:
        """An image rises from the ground, whether it is dark or bright."""
        low, high = span  # not the levels alone, which would cut a top flat
        share = np.clip(np.nan_to_num((values - low) / (high - low)), 0, 1)
        ys = box.top() + (share if self.canvas.display.dark else 1 - share) * box.height()
        return QPolygonF(list(map(QPointF, (box.center().x() + _STEPS * box.width() / 2).tolist(), ys.tolist())))
