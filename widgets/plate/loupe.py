"""The loupe. As on a measuring machine, the mark stands still in the middle and the plate moves under it."""

import math

from PySide6.QtCore import QPointF, QRectF, Qt, Signal
from PySide6.QtGui import QMouseEvent, QPainter, QResizeEvent, QWheelEvent

from widgets.plate.canvas import MARK, Canvas, Point, draw_cross, pen
from widgets.plate.contrast import Levels
from widgets.plate.display import Display

MARK_STYLES = ("circle and cross", "cross", "rings", "square", "diagonal cross", "dot")

# All these numbers are chosen by judgement.
_FINE_DRAG = 0.2
_DRAG_POINTS = 2  # a press that moves less is a click
_USUAL_FIELD_MM = 0.4
_FIELD_RANGE_MM = (0.08, 4.0)
_LEAST_FIELD_PX = 8
_FIELD_RINGS = 2.5  # ring radii; the field widens to this for a large image
_USUAL_IMAGE_MM = 0.06  # a radius, until an image has been seen
_OTHER_IMAGE_MM = 0.1
_RING_FACTOR_RANGE = (0.3, 3.0)
_ARM_RINGS = 2.1  # how far the arms of the cross reach, in ring radii
_RINGS = (0.5, 1.0, 1.7)
_MIDDLE_POINTS = 5
_WHEEL_NOTCH = 120  # Qt's eighths of a degree
_ZOOM_PER_NOTCH = 1.25


class Loupe(Canvas):
    """Click to bring a point under the mark; drag to move the plate, with Shift five times finer."""

    moved = Signal(float, float)
    rescaled = Signal()

    def __init__(self, display: Display) -> None:
        super().__init__(display)
        self.mark_style = MARK_STYLES[0]
        self.field_mm = _USUAL_FIELD_MM
        self.title = ""
        self.image_radius_mm = _USUAL_IMAGE_MM
        self.ring_factor = 1.0  # the operator's own liking, which goes on from image to image
        self.awaits_ring = False  # the mark has come to an image whose size is not known yet
        self._least_field_mm = 0.0
        self._image_px: Point | None = None  # where the levels were taken; they stay while the mark is set
        self._levels: tuple[object, Levels] | None = None
        self._dragged_from: QPointF | None = None
        self._is_drag = False
        self.setMinimumSize(180, 140)
        self.setCursor(Qt.CursorShape.CrossCursor)
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        display.changed.connect(self._rescale)

    @property
    def ring_mm(self) -> float:
        """The radius of the ring."""
        return self.image_radius_mm * self.ring_factor

    def levels(self) -> Levels:
        key = self.display.version, self._image_px
        if self._levels is None or self._levels[0] != key:
            self._levels = key, self.display.levels_about(self._image_px or self.centre)
        return self._levels[1]

    def fit_ring(self, radius_mm: float | None) -> None:
        """Give the ring the size of the image under the mark, if there is one. A large one widens the field."""
        self.awaits_ring = False
        if radius_mm is not None:
            self.image_radius_mm = radius_mm
            self._least_field_mm = _FIELD_RINGS * self.ring_mm
            self._rescale()

    def widen_ring(self, factor: float) -> None:
        """Make the ring larger or smaller."""
        smallest, largest = _RING_FACTOR_RANGE
        self.ring_factor = min(max(self.ring_factor * factor, smallest), largest)
        self.update()

    def zoom_by(self, factor: float) -> None:
        """Magnify more or less."""
        narrowest_mm, widest_mm = _FIELD_RANGE_MM
        self.field_mm = min(max(max(self.field_mm, self._least_field_mm) / factor, narrowest_mm), widest_mm)
        self._least_field_mm = 0.0
        self._rescale()

    def _rescale(self) -> None:
        field_px = max(self.field_mm, self._least_field_mm) / self.display.mm_per_px[0]
        self.zoom = min(self.width(), self.height()) / max(field_px, _LEAST_FIELD_PX)
        self.update()
        self.rescaled.emit()

    def show_mark(self, mark: Point) -> None:
        """Bring a point of the scan under the mark. On another image, take the contrast from there."""
        self.centre = mark
        if self._image_px is None or math.dist(mark, self._image_px) * self.display.mm_per_px[0] > _OTHER_IMAGE_MM:
            self._image_px = mark
            self.awaits_ring = True
        self.update()

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._rescale()

    def wheelEvent(self, event: QWheelEvent) -> None:
        self.zoom_by(_ZOOM_PER_NOTCH ** (event.angleDelta().y() / _WHEEL_NOTCH))

    def mousePressEvent(self, event: QMouseEvent) -> None:
        if event.button() == Qt.MouseButton.LeftButton and self.display.pyramid is not None:
            self._dragged_from = event.position()
            self._is_drag = False

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        if self._dragged_from is None:
            return
        step = event.position() - self._dragged_from
        if self._is_drag or step.manhattanLength() > _DRAG_POINTS:
            self._dragged_from = event.position()
            self._is_drag = True
            gear = _FINE_DRAG if event.modifiers() & Qt.KeyboardModifier.ShiftModifier else 1.0
            self.moved.emit(*self.to_scan(QRectF(self.rect()).center() - step * gear))

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        if self._dragged_from is not None and not self._is_drag:
            self.moved.emit(*self.to_scan(self._dragged_from))
        self._dragged_from = None

    def overlay(self, painter: QPainter) -> None:
        self._draw_mark(painter)
        self.scale_bar(painter)
        self.caption(painter, f"{self.centre[0]:.2f}, {self.centre[1]:.2f} px", right=True, bottom=True)
        if self.title:
            self.caption(painter, self.title)

    def _draw_mark(self, painter: QPainter) -> None:
        """Draw the mark about the loupe's middle, wherever the image lies."""
        middle = QRectF(self.rect()).center()
        ring = self.ring_mm * self.points_per_mm
        painter.setPen(pen(MARK))
        match self.mark_style:
            case "circle and cross":
                painter.drawEllipse(middle, ring, ring)
                draw_cross(painter, middle, ring, _ARM_RINGS * ring)
                draw_cross(painter, middle, 0, _MIDDLE_POINTS)
            case "rings":
                for share in _RINGS:
                    painter.drawEllipse(middle, share * ring, share * ring)
            case "square":
                painter.drawRect(QRectF(middle - QPointF(ring, ring), middle + QPointF(ring, ring)))
            case "dot":
                painter.setBrush(MARK)
                painter.drawEllipse(middle, 1.5, 1.5)
            case _:
                draw_cross(painter, middle, _MIDDLE_POINTS, _ARM_RINGS * ring, diagonal=self.mark_style != "cross")
