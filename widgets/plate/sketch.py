"""A star's four images as they lie on the screen, with the one to set."""

import math
from collections.abc import Collection
from typing import NamedTuple

from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QPainter, QPaintEvent, QPolygonF
from PySide6.QtWidgets import QWidget

from widgets.basics.theme import colours
from widgets.plate.canvas import MARK, SET, pen

_SIDE_PX = 76
_CAPTION_LINES = 5


class Pattern(NamedTuple):
    """On the screen, `row` points from image 3 to image 1 and `rise` from image 4 to image 1."""

    row: QPointF
    rise: QPointF
    target: int | None
    done: Collection[int]
    caption: str


class Sketch(QWidget):
    """Not to scale. The solid lines are the two rows."""

    def __init__(self) -> None:
        super().__init__()
        self.pattern: Pattern | None = None
        self.setFixedHeight(max(_SIDE_PX, _CAPTION_LINES * self.fontMetrics().lineSpacing()))

    def show_pattern(self, pattern: Pattern | None) -> None:
        """Draw another pattern, or none."""
        if pattern != self.pattern:
            self.pattern = pattern
            self.update()

    def paintEvent(self, event: QPaintEvent) -> None:
        shades, side = colours(self), _SIDE_PX
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), shades.base)
            if (pattern := self.pattern) is None:
                return
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            row, rise = (v * (side * 0.27 / math.hypot(v.x(), v.y())) for v in (pattern.row, pattern.rise))
            middle = QPointF(side / 2 + 2, self.height() / 2)
            corners = [middle + row * x + rise * y for x, y in ((1.1, 1), (-1.1, -1), (-0.9, 1), (0.9, -1))]
            painter.setPen(pen(shades.muted, 1, Qt.PenStyle.DotLine))
            painter.drawPolygon(QPolygonF([corners[i] for i in (0, 2, 1, 3)]))
            painter.setPen(pen(shades.muted, 1.5))
            painter.drawLine(corners[0], corners[2])
            painter.drawLine(corners[1], corners[3])
            for image, at in enumerate(corners, 1):
                fill = MARK.darker(115) if image == pattern.target else SET if image in pattern.done else None
                painter.setPen(pen(fill or shades.muted))
                painter.setBrush(fill or shades.base)
                painter.drawEllipse(at, 9, 9)
                painter.setPen(Qt.GlobalColor.white if fill else shades.text)
                painter.drawText(QRectF(at.x() - 9, at.y() - 9, 18, 18), Qt.AlignmentFlag.AlignCenter, str(image))
            painter.setPen(shades.muted)
            flags = Qt.AlignmentFlag.AlignVCenter | Qt.TextFlag.TextWordWrap
            painter.drawText(self.rect().adjusted(side + 10, 0, -4, 0), flags, pattern.caption)
