"""A scan of several plates, on which a person moves, resizes and draws their outlines."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from PySide6.QtCore import QPointF, QRectF, Qt, Signal
from PySide6.QtGui import QMouseEvent, QPainter

from reduction.plates.outline import Outline
from reduction.scan.pixels.loading import Loaded
from widgets.dialogs.scan_view import ScanView
from widgets.plate.canvas import SELECTED, SET, Point, pen

# Points of the screen, chosen by judgement.
_GRIP_POINTS = 5  # an edge can be taken from so far
_SMALLEST_POINTS = 12  # a smaller outline is a slip of the hand
_ALL_EDGES = ("left", "top", "right", "bottom")
_CURSORS = {
    (): Qt.CursorShape.CrossCursor,
    ("left",): Qt.CursorShape.SizeHorCursor,
    ("right",): Qt.CursorShape.SizeHorCursor,
    ("top",): Qt.CursorShape.SizeVerCursor,
    ("bottom",): Qt.CursorShape.SizeVerCursor,
    ("left", "top"): Qt.CursorShape.SizeFDiagCursor,
    ("right", "bottom"): Qt.CursorShape.SizeFDiagCursor,
    ("right", "top"): Qt.CursorShape.SizeBDiagCursor,
    ("left", "bottom"): Qt.CursorShape.SizeBDiagCursor,
    _ALL_EDGES: Qt.CursorShape.SizeAllCursor,
}


@dataclass(frozen=True)
class _Drag:
    """Some `edges` of an outline follow the pointer from `start_px`. `index` is None for a new outline."""

    index: int | None
    before: Outline
    edges: tuple[str, ...]
    start_px: Point

    def outline_at(self, pointer_px: Point) -> Outline:
        """Give the outline with its edges moved. An edge may cross the opposite one."""
        across = round(pointer_px[0] - self.start_px[0])
        down = round(pointer_px[1] - self.start_px[1])
        shifts = {"left": across, "right": across, "top": down, "bottom": down}
        moved = replace(self.before, **{edge: getattr(self.before, edge) + shifts[edge] for edge in self.edges})
        left, right = sorted((moved.left, moved.right))
        top, bottom = sorted((moved.top, moved.bottom))
        return Outline(left, top, right, bottom)


class OutlineView(ScanView):
    """Shows `outlines`, numbered from 1. The left button edits them, and the others pan."""

    outlineChosen = Signal(int)
    outlineMoved = Signal(int, object)
    outlineDrawn = Signal(object)

    def __init__(self, scan: Loaded) -> None:
        super().__init__(scan)
        self.hint = "Drag an outline or its edge, or draw a new one."
        self.outlines: Sequence[Outline] = ()
        self.chosen: int | None = None
        self._height_px, self._width_px = scan.pixels.shape
        self._drag: _Drag | None = None
        self._dragged_outline: Outline | None = None

    def show_outlines(self, outlines: Sequence[Outline], chosen: int | None) -> None:
        """Show other outlines, and mark the one with the index `chosen`."""
        self.outlines = outlines
        self.chosen = chosen
        self.update()

    def box_of(self, outline: Outline) -> QRectF:
        """Give where an outline is shown."""
        return QRectF(self.to_widget((outline.left, outline.top)), self.to_widget((outline.right, outline.bottom)))

    def _edges_at(self, outline: Outline, at: QPointF) -> tuple[str, ...]:
        """Name the edges that a press there would take: all from inside the outline, and none from outside."""
        box = self.box_of(outline)
        if not box.adjusted(-_GRIP_POINTS, -_GRIP_POINTS, _GRIP_POINTS, _GRIP_POINTS).contains(at):
            return ()
        sides = {"left": abs(at.x() - box.left()), "right": abs(at.x() - box.right())}
        ends = {"top": abs(at.y() - box.top()), "bottom": abs(at.y() - box.bottom())}
        edges = [min(pair, key=pair.__getitem__) for pair in (sides, ends) if min(pair.values()) <= _GRIP_POINTS]
        return tuple(edges) or _ALL_EDGES

    def _drag_from(self, at: QPointF) -> _Drag:
        """Take the outline under the pointer, the chosen one before its neighbours, or begin a new one."""
        start_px = self.to_scan(at)
        for index in sorted(range(len(self.outlines)), key=lambda index: index != self.chosen):
            if edges := self._edges_at(self.outlines[index], at):
                return _Drag(index, self.outlines[index], edges, start_px)
        x_px, y_px = map(round, start_px)
        return _Drag(None, Outline(x_px, y_px, x_px, y_px), ("right", "bottom"), start_px)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        if event.button() != Qt.MouseButton.LeftButton:
            super().mousePressEvent(event)
            return
        self._drag = self._drag_from(event.position())
        if self._drag.index is not None:
            self.outlineChosen.emit(self._drag.index)

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        if self._drag:
            outline = self._drag.outline_at(self.to_scan(event.position()))
            self._dragged_outline = outline.within(self._width_px, self._height_px)
        else:
            possible = self._drag_from(event.position())
            self.setCursor(_CURSORS[() if possible.index is None else possible.edges])
        super().mouseMoveEvent(event)

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        super().mouseReleaseEvent(event)
        drag, outline = self._drag, self._dragged_outline
        self._drag = self._dragged_outline = None
        self.update()
        if drag is None or outline is None or min(outline.width, outline.height) * self.zoom < _SMALLEST_POINTS:
            return
        if drag.index is None:
            self.outlineDrawn.emit(outline)
        else:
            self.outlineMoved.emit(drag.index, outline)

    def overlay(self, painter: QPainter) -> None:
        for index, outline in enumerate(self.outlines):
            if self._drag and self._dragged_outline and self._drag.index == index:
                continue
            self._draw(painter, outline, str(index + 1), chosen=index == self.chosen)
        if self._drag and self._dragged_outline:
            label = "+" if self._drag.index is None else str(self._drag.index + 1)
            self._draw(painter, self._dragged_outline, label, chosen=True)
        super().overlay(painter)

    def _draw(self, painter: QPainter, outline: Outline, label: str, *, chosen: bool) -> None:
        colour = SELECTED if chosen else SET
        box = self.box_of(outline)
        painter.setPen(pen(colour, 3 if chosen else 1.5))
        painter.drawRect(box)
        metrics = self.fontMetrics()
        tag = QRectF(box.left(), box.top(), metrics.horizontalAdvance(label) + 8, metrics.height() + 2)
        painter.fillRect(tag, colour)
        painter.setPen(Qt.GlobalColor.white)
        painter.drawText(tag, Qt.AlignmentFlag.AlignCenter, label)
