"""One image of a star for the reviewer: its pixels with the marks, and two profiles through it."""

from typing import NamedTuple

from PySide6.QtCore import Qt
from PySide6.QtGui import QPainter, QResizeEvent
from PySide6.QtWidgets import QWidget

from widgets.basics.layout import column
from widgets.plate.canvas import GUIDE, MARK, SELECTED, Canvas, Point, draw_cross, pen
from widgets.plate.contrast import Levels
from widgets.plate.display import Display
from widgets.plate.profiles import Profiles

LEGEND = "Red + is pass 1, blue × pass 2; the dashed circle is where the star's other images put this one."

_FIELD_MM = 0.5


class Shown(NamedTuple):
    """An image: where to look, its passes by number, where it is expected, and its caption."""

    centre: Point
    passes: dict[int, Point]
    expected: Point | None
    caption: str


class _Pixels(Canvas):
    shown: Shown | None = None

    def levels(self) -> Levels:
        return self.display.levels_about(self.centre)

    def aim(self) -> None:
        self.zoom = min(self.width(), self.height()) / (_FIELD_MM / self.display.mm_per_px[0])
        self.centre = self.shown.centre if self.shown else (-1e6, -1e6)
        self.update()

    def resizeEvent(self, event: QResizeEvent) -> None:
        self.aim()

    def overlay(self, painter: QPainter) -> None:
        if self.shown is None:
            return
        if self.shown.expected is not None:
            painter.setPen(pen(GUIDE, 1.2, Qt.PenStyle.DashLine))
            painter.drawEllipse(self.to_widget(self.shown.expected), *[0.07 * self.points_per_mm] * 2)
        for number, point in self.shown.passes.items():
            painter.setPen(pen(MARK if number == 1 else SELECTED, 1.4))
            draw_cross(painter, self.to_widget(point), 0, 11, diagonal=number == 2)
        self.scale_bar(painter)
        self.caption(painter, self.shown.caption)


class CutoutView(QWidget):
    """The pixels above their profiles."""

    def __init__(self, display: Display) -> None:
        super().__init__()
        self.pixels = _Pixels(display)
        self.pixels.setMinimumSize(90, 90)
        self.profiles = Profiles(self.pixels)
        self.profiles.setFixedHeight(40)
        display.changed.connect(self.profiles.update)
        self.setLayout(column((self.pixels, 1), self.profiles))

    def show_image(self, shown: Shown | None, message: str = "") -> None:
        """Show an image, or the message while there are no pixels."""
        self.pixels.shown, self.pixels.message = shown, message
        passes = shown.passes.items() if shown else ()
        self.profiles.marks = [(point, MARK if number == 1 else SELECTED) for number, point in passes]
        self.pixels.aim()
        self.update()
