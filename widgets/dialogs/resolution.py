"""A scan's resolution: from its file, typed, measured on a ruler in the picture, or left to the stars' pattern."""

import math

from PySide6.QtCore import QSize, Qt
from PySide6.QtGui import QPainter
from PySide6.QtWidgets import QLineEdit, QWidget

from reduction.basics.exceptions import InputError
from reduction.basics.messages import note
from reduction.basics.notation import HIGHEST_DPI, LOWEST_DPI, parse_number
from reduction.scan.pixels.loading import Loaded
from reduction.scan.pixels.scan_file import dpi_doubt
from widgets.basics.layout import row
from widgets.dialogs.form import Form, shown
from widgets.dialogs.scan_view import ScanView
from widgets.plate.canvas import MARK, Point, draw_cross, pen

Dpi = tuple[float | None, float | None]

SCALE_FROM_STARS = "Leave it empty, and the stars give the scale: φ and dU are as good, but a_x and c are unmeasured."

_RULER_SCAN_SIZE = QSize(800, 580)  # chosen by eye
_RULER_FIELDS_PX = 320


def parse_dpi(text: str) -> tuple[float, float]:
    """Read one resolution, or two such as 2400 x 4800."""
    parts = text.casefold().replace("×", "x").removesuffix("dpi").split("x")
    values = [parse_number(part) for part in parts]
    if len(values) > 2 or not all(LOWEST_DPI <= value <= HIGHEST_DPI for value in values):
        raise InputError(f"{text} is not a resolution. Write 2400, or 2400 x 4800 if the two differ.")
    return values[0], values[-1]


def dpi_trouble(dpi: Dpi) -> str | None:
    """Say why a file's resolution cannot be used, or give None if it can."""
    if doubt := dpi_doubt(*dpi):
        return doubt
    return None if all(dpi) else "The file does not state its resolution."


def _as_typed(dpi: Dpi) -> str:
    dpi_x, dpi_y = map(shown, dpi)
    return dpi_x if dpi_x == dpi_y else f"{dpi_x} x {dpi_y}"


class RulerView(ScanView):
    """Two clicks set the ends of a distance. Any later click moves the nearer end."""

    def __init__(self, scan: Loaded) -> None:
        super().__init__(scan)
        self.hint = "The wheel zooms, and dragging pans."
        self.ends: list[Point] = []
        self.setCursor(Qt.CursorShape.CrossCursor)
        self.clicked.connect(self._set_end)

    def _set_end(self, x_px: float, y_px: float) -> None:
        if len(self.ends) == 2:
            self.ends.remove(min(self.ends, key=lambda end: math.dist(end, (x_px, y_px))))
        self.ends.append((x_px, y_px))
        self.update()

    def overlay(self, painter: QPainter) -> None:
        painter.setPen(pen(MARK))
        for end in self.ends:
            draw_cross(painter, self.to_widget(end), gap=3, reach=14, diagonal=True)
        if len(self.ends) == 2:
            painter.setPen(pen(MARK, style=Qt.PenStyle.DashLine))
            painter.drawLine(self.to_widget(self.ends[0]), self.to_widget(self.ends[1]))
        super().overlay(painter)


class RulerForm(Form):
    """Its value is the resolution that two clicked points and their true distance give."""

    def __init__(self, parent: QWidget, scan: Loaded) -> None:
        intro = (
            "Click two points whose distance you know, such as marks of a ruler that lies level with the emulsion. "
            "Choose them far apart.\n\nThen zoom in on each and click again: a click moves the nearer point."
        )
        super().__init__(parent, "Scale from a ruler", intro)
        self.setMinimumWidth(_RULER_FIELDS_PX)
        self.view = RulerView(scan)
        self.add_picture(self.view, _RULER_SCAN_SIZE)
        self.distance = self.field("Distance, mm")

    def value(self) -> float:
        from reduction.jobs.automatic import dpi_from_points

        if len(self.view.ends) < 2:
            raise InputError("Click two points in the picture.")
        first_px, second_px = self.view.ends
        return dpi_from_points(first_px, second_px, self.require(self.distance, parse_number))


class ScanForm(Form):
    """A form that can ask for a scan's resolution."""

    dpi: QLineEdit | None = None
    _dpi_may_be_empty = False

    def add_dpi(
        self,
        dpi: Dpi,
        *,
        trusted: bool = False,
        last: Dpi = (None, None),
        scan: Loaded | None = None,
        if_empty: str = "",
    ) -> None:
        """Show the file's resolution, unless it has none or one that cannot be true. Then offer the `last` plate's.

        A ruler in the `scan` may give it. If it need not be given, `if_empty` says what happens then.
        """
        trouble = None if trusted else dpi_trouble(dpi)
        self._dpi_may_be_empty = bool(if_empty)
        edit = self.dpi = QLineEdit("" if trouble else _as_typed(dpi))
        edit.setPlaceholderText("if you know it" if if_empty else "as set on the scanner")
        edit.setAccessibleName("Resolution, dpi")
        beside = []
        if scan:
            self.ruler = self.push("Ruler…", lambda: RulerForm(self, scan).ask(lambda dpi: edit.setText(f"{dpi:.2f}")))
            beside.append(self.ruler)
        self.form.addRow("Resolution, dpi", row((edit, 1), *beside))
        if trouble and all(last):
            self.same_dpi = self.offer(edit, "As the last plate", _as_typed(last))
        if trouble:
            self.remarks().say([note(f"{trouble} {if_empty}".strip())])

    def resolution(self) -> tuple[float, float] | None:
        """Read the resolution. It is None if it was not asked for, or may be empty and is."""
        if self.dpi is None:
            return None
        return self.read(self.dpi, parse_dpi) if self._dpi_may_be_empty else self.require(self.dpi, parse_dpi)

    def value(self) -> object:
        return self.resolution()
