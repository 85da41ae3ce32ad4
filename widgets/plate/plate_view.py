"""The whole scan, with its marks."""

import math
from collections.abc import Sequence

import numpy as np
from PySide6.QtCore import QEvent, QPointF, QRectF, Qt, Signal
from PySide6.QtGui import QMouseEvent, QPainter, QResizeEvent, QWheelEvent

from reduction.plates.outline import Outline
from reduction.tube.geometry import CrackLine
from widgets.plate.canvas import (
    FLAGGED,
    GUIDE,
    MARK,
    SELECTED,
    SET,
    Canvas,
    Mark,
    Point,
    draw_cross,
    pen,
    stamp,
    symbol,
)
from widgets.plate.display import Display

_DRAG_POINTS = 4
_HIT_POINTS, _HIT_MM = 4, 0.08
_LARGEST_ZOOM = 64.0
_STAMPED_POINTS = 8  # a larger circle is drawn exactly about its mark
_CROSS_POINTS = 16  # the length of the mark's arms
_WIDE_POINTS = 300
_CELL = 2  # of the map of where labels have room


class PlateView(Canvas):
    """Drag to pan, turn the wheel to zoom, click to put the measuring mark."""

    clicked = Signal(float, float)
    starClicked = Signal(str)
    lineDrawn = Signal(object)  # a CrackLine

    def __init__(self, display: Display) -> None:
        super().__init__(display)
        self.marks: Sequence[Mark] = ()
        self.mark: Point | None = None
        self.ring: tuple[Point, float] | None = None  # centre, and radius in mm
        self.outline: Outline | None = None  # of the plate, on a scan of several
        self.crack: CrackLine | None = None
        self._draws_line = False
        self._whole = True
        self._pointer: Point | None = None
        self._press: QPointF | None = None
        self._held: Point = (0.0, 0.0)
        self._dragged = False
        self._labels: list[tuple[QRectF, str]] = []
        self.setMouseTracking(True)
        self.setMinimumSize(180, 140)
        self.setCursor(Qt.CursorShape.CrossCursor)
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        display.changed.connect(self._keep_whole)

    def _bounds(self) -> QRectF:
        """Find the part of the scan that is the plate."""
        rows, columns = self.display.pyramid.levels[0].shape if self.display.pyramid else (1, 1)
        outline = self.outline or Outline(0, 0, columns, rows)
        return QRectF(outline.left - 0.5, outline.top - 0.5, outline.width, outline.height)

    def _whole_zoom(self) -> float:
        box = self.display.orientation().mapRect(self._bounds())
        return min(self.width() / box.width(), self.height() / box.height())

    def fit(self) -> None:
        """Show the whole plate, and keep doing so until the user zooms or pans."""
        self._whole = True
        if self.display.pyramid is not None:
            middle = self._bounds().center()
            self.centre = middle.x(), middle.y()
            self.zoom = self._whole_zoom()
        self.update()

    def _keep_whole(self) -> None:
        if self._whole:
            self.fit()

    def zoom_by(self, factor: float, at: QPointF | None = None) -> None:
        """Zoom about a point of the widget, or onto the mark."""
        if at is None and self.mark is not None:
            self.centre = self.mark
        at = QPointF(self.width() / 2, self.height() / 2) if at is None else at
        held = self.to_scan(at)
        self.zoom = min(self.zoom * factor, max(_LARGEST_ZOOM, self.zoom))
        if self.zoom <= self._whole_zoom() * 1.001:
            self.fit()
        else:
            self._bring(held, at)

    def _bring(self, point: Point, at: QPointF) -> None:
        there = self.to_scan(at)
        self.centre = self.centre[0] + point[0] - there[0], self.centre[1] + point[1] - there[1]
        self._whole = False
        self.update()

    def show_mark(self, mark: Point | None, travel: bool = False) -> None:
        """Move the measuring mark. A zoomed view follows when it travels, or would leave the view."""
        self.mark = mark
        inner = QRectF(self.rect()).adjusted(12, 12, -12, -12)
        if mark is not None and not self._whole and (travel or not inner.contains(self.to_widget(mark))):
            self.centre = mark
        self.update()

    def start_drawing(self) -> None:
        """Let the next drag draw a line, and not pan."""
        self._draws_line = True

    def stop_drawing(self) -> None:
        """Let dragging pan again."""
        self._draws_line = False

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._keep_whole()

    def wheelEvent(self, event: QWheelEvent) -> None:
        self.zoom_by(1.3 ** (event.angleDelta().y() / 120), event.position())

    def mousePressEvent(self, event: QMouseEvent) -> None:
        self._press, self._held, self._dragged = event.position(), self.to_scan(event.position()), False

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        if self._press is not None:
            self._dragged |= (event.position() - self._press).manhattanLength() > _DRAG_POINTS
            if self._dragged and not self._draws_line:
                self._bring(self._held, event.position())
        self._pointer = self.to_scan(event.position())
        self.update()

    def leaveEvent(self, event: QEvent) -> None:
        self._pointer = None
        self.update()

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        press, self._press = self._press, None
        if self._draws_line:
            self.stop_drawing()
            if press is not None and self._dragged:
                self.lineDrawn.emit(CrackLine(self._held, self.to_scan(event.position())))
            return
        if press is None or self._dragged or event.button() != Qt.MouseButton.LeftButton or not self.display.pyramid:
            return
        reach = max(_HIT_POINTS, _HIT_MM * self.points_per_mm)
        others = [(math.dist(self.to_widget(m[:2]).toTuple(), press.toTuple()), m) for m in self.marks]
        hit = [
            m.star for apart, m in sorted(others, key=lambda pair: pair[0]) if apart < reach and m.colour != SELECTED
        ]
        hit += [star for box, star in self._labels if box.contains(press)]
        if hit:
            self.starClicked.emit(hit[0])
        else:
            self.clicked.emit(*self.to_scan(press))

    def _draw_labels(self, painter: QPainter, places: np.ndarray, radius: float) -> None:
        """Each label goes outwards where it covers nothing. Zooming in makes room for those that find no place."""
        self._labels, metrics = [], self.fontMetrics()
        right, bottom, height = self.width(), self.height(), metrics.height() - 2
        free = np.ones((bottom // _CELL + 1, right // _CELL + 1), bool)

        def cells(left: float, top: float, across: float, down: float) -> np.ndarray:
            x0, y0, x1, y1 = (max(round(edge / _CELL), 0) for edge in (left, top, left + across, top + down))
            return free[y0:y1, x0:x1]

        for x, y in places.tolist():
            cells(x - radius, y - radius, 2 * radius, 2 * radius).fill(False)
        cross = self.to_widget(self.mark).toTuple() if self.mark else (math.inf, math.inf)
        labelled = [(at, mark) for at, mark in zip(places.tolist(), self.marks, strict=True) if mark.label]
        painter.setPen(Qt.GlobalColor.white)
        for (x, y), mark in sorted(labelled, key=lambda place: place[1].colour is not SELECTED):
            width = metrics.horizontalAdvance(mark.label) + 4
            clear = max(radius, _CROSS_POINTS) if math.dist((x, y), cross) < _CROSS_POINTS else radius
            aside = math.copysign(clear + 4 + width / 2, x - right / 2)
            above = math.copysign(clear + 6 + height / 2, y - bottom / 2)
            for dx, dy in ((aside, 0), (0, above), (-aside, 0), (0, -above)):
                left, top = x + dx - width / 2, y + dy - height / 2
                if (
                    0 <= left <= right - width
                    and 0 <= top <= bottom - height
                    and (room := cells(left, top, width, height)).all()
                ):
                    room.fill(False)
                    box = QRectF(left, top, width, height)
                    self._labels += [(box, mark.star)] if mark.colour is not SELECTED else []
                    painter.fillRect(box, mark.colour.darker(135))
                    painter.drawText(QPointF(left + 2, top + metrics.ascent() - 1), mark.label)
                    break

    def _draw_crack(self, painter: QPainter) -> None:
        """Draw the line that is being dragged, or else the plate's, right across the view."""
        crack = self.crack
        if self._draws_line and self._press is not None and self._pointer is not None:
            crack = CrackLine(self._held, self._pointer)
        if crack is None or crack.start == crack.end:
            return
        start = self.to_widget(crack.start)
        along = self.to_widget(crack.end) - start
        reach = (start.manhattanLength() + self.width() + self.height()) / math.hypot(along.x(), along.y())
        painter.setPen(pen(FLAGGED, 1.5, Qt.PenStyle.DashLine))
        painter.drawLine(start - along * reach, start + along * reach)

    def _draw_scale_and_place(self, painter: QPainter) -> None:
        """Draw the scale bar and the place of the pointer or the mark. A narrow view has room for one of them."""
        is_wide = self.width() >= _WIDE_POINTS
        if is_wide or self._pointer is None:
            self.scale_bar(painter)
        if point := self._pointer or (self.mark if is_wide else None):
            x_mm, y_mm = np.multiply(point, self.display.mm_per_px)
            whose = "" if self._pointer else "mark  "
            self.caption(painter, f"{whose}x {x_mm:.4f}  y {y_mm:.4f} mm", right=True, bottom=True)

    def overlay(self, painter: QPainter) -> None:
        t, radius = self.transform(), max(4.5, 0.13 * self.points_per_mm)
        places = np.array([m[:2] for m in self.marks]).reshape(-1, 2) @ [[t.m11(), t.m12()], [t.m21(), t.m22()]]
        places += (t.dx(), t.dy())
        for colour, width in (SET, 1.2), (FLAGGED, 1.2), (SELECTED, 2):
            own = [at for at, mark in zip(places.tolist(), self.marks, strict=True) if mark.colour is colour]
            if radius < _STAMPED_POINTS:
                stamp(painter, symbol("o", round(radius, 1), colour.rgba(), 0, self.devicePixelRatioF(), width), own)
            else:
                painter.setPen(pen(colour, width))
                for x, y in own:
                    painter.drawEllipse(QPointF(x, y), radius, radius)
        self._draw_labels(painter, places, radius)
        self._draw_crack(painter)
        if self.ring is not None:
            painter.setPen(pen(GUIDE, 1.2, Qt.PenStyle.DashLine))
            painter.drawEllipse(self.to_widget(self.ring[0]), *[self.ring[1] * self.points_per_mm] * 2)
        if self.mark is not None:
            painter.setPen(pen(MARK, 1.5))
            draw_cross(painter, self.to_widget(self.mark), 4, _CROSS_POINTS)
        self._draw_scale_and_place(painter)
        if self.display.second_pass:
            self.caption(painter, "Second pass: turned 180°")
