"""A window onto a scan, which draws only what it shows."""

import math
from collections.abc import Iterable
from functools import lru_cache
from typing import NamedTuple

from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QImage, QPainter, QPaintEvent, QPen, QPixmap, QTransform
from PySide6.QtWidgets import QWidget

from widgets.plate.contrast import Levels
from widgets.plate.display import Display

Point = tuple[float, float]

# These lie on the grey of a scan, so they do not follow the theme.
MARK, SET, SELECTED, FLAGGED, GUIDE = map(QColor, ("#ff2d2d", "#0a9b4b", "#1479ff", "#ff8c00", "#d43bd4"))
_SURROUND, _CAPTION = QColor("#55585d"), QColor(20, 22, 25, 185)


class Mark(NamedTuple):
    """A recorded position on show."""

    x_px: float
    y_px: float
    star: str
    label: str
    colour: QColor


def pen(colour: QColor, width: float = 1.2, style: Qt.PenStyle = Qt.PenStyle.SolidLine) -> QPen:
    """A pen with flat ends, so that lines stop where they say."""
    return QPen(colour, width, style, Qt.PenCapStyle.FlatCap)


def draw_cross(painter: QPainter, at: QPointF, gap: float, reach: float, diagonal: bool = False) -> None:
    """Four arms that leave the middle free."""
    for quarter in range(4):
        angle = (quarter + diagonal / 2) * math.pi / 2
        arm = QPointF(math.cos(angle), math.sin(angle))
        painter.drawLine(at + arm * gap, at + arm * reach)


@lru_cache(maxsize=64)
def symbol(shape: str, radius: float, rim: int, fill: int, ratio: float, width: float = 1.2) -> QImage:
    """A circle, "o", or a cross, "x", for `stamp`. To copy it takes a fifth of the time of drawing it smoothly."""
    side = math.ceil(2 * (radius + 3) * ratio)
    image, middle = QImage(side, side, QImage.Format.Format_ARGB32_Premultiplied), QPointF(side, side) / ratio / 2
    image.setDevicePixelRatio(ratio)
    image.fill(0)
    with QPainter(image) as painter:
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.setPen(pen(QColor.fromRgba(rim), width))
        painter.setBrush(QColor.fromRgba(fill))
        if shape == "o":
            painter.drawEllipse(middle, radius, radius)
        else:
            draw_cross(painter, middle, 0, radius + 1.5, diagonal=True)
    return image


def stamp(painter: QPainter, image: QImage, places: Iterable[tuple[float, float]]) -> None:
    """Put a symbol's middle at each place, to the nearest dot."""
    half = image.width() / image.devicePixelRatio() / 2
    for x, y in places:
        painter.drawImage(QPointF(x - half, y - half), image)


class Canvas(QWidget):
    """Shows the scan about `centre`, at `zoom` screen points to a pixel's width.

    Scan coordinates put (0, 0) at the centre of the first stored pixel. Subclasses draw their marks in `overlay`,
    through the same transform as the pixels.
    """

    def __init__(self, display: Display) -> None:
        super().__init__()
        self.display = display
        self.centre: Point = (0.0, 0.0)
        self.zoom = 1.0
        self.message = ""
        self._backdrop: tuple[object, QPixmap] | None = None
        self.setAttribute(Qt.WidgetAttribute.WA_OpaquePaintEvent)
        display.changed.connect(self.update)

    def levels(self) -> Levels:
        """Give the pixel values that are shown as black and as white."""
        return self.display.levels

    def transform(self) -> QTransform:
        """From the scan to the widget."""
        to_middle = QTransform.fromTranslate(-self.centre[0], -self.centre[1]) * self.display.orientation()
        return to_middle * QTransform(self.zoom, 0, 0, self.zoom, self.width() / 2, self.height() / 2)

    def to_widget(self, point: Point) -> QPointF:
        """Where a point of the scan is shown."""
        return self.transform().map(QPointF(*point))

    def to_scan(self, at: QPointF) -> Point:
        """The point of the scan that is shown there."""
        point = self.transform().inverted()[0].map(at)
        return point.x(), point.y()

    @property
    def points_per_mm(self) -> float:
        """The magnification."""
        return self.zoom / self.display.mm_per_px[0]

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            painter.drawPixmap(0, 0, self._pixels())
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            if self.display.pyramid is not None:
                self.overlay(painter)
            else:
                painter.setPen(Qt.GlobalColor.white)
                flags = Qt.AlignmentFlag.AlignCenter | Qt.TextFlag.TextWordWrap
                painter.drawText(self.rect().adjusted(20, 10, -20, -10), flags, self.message)

    def overlay(self, painter: QPainter) -> None:
        """Draw over the scan."""

    def _pixels(self) -> QPixmap:
        ratio = self.devicePixelRatioF()
        key = self.display.version, self.centre, self.zoom, self.size(), ratio, self.levels()
        if self._backdrop is not None and self._backdrop[0] == key:
            return self._backdrop[1]
        pixmap = QPixmap(math.ceil(self.width() * ratio), math.ceil(self.height() * ratio))
        pixmap.setDevicePixelRatio(ratio)
        pixmap.fill(_SURROUND)
        with QPainter(pixmap) as painter:
            self.display.draw(painter, self.transform(), QRectF(self.rect()), 1 / (self.zoom * ratio), self.levels())
        self._backdrop = key, pixmap
        return pixmap

    def caption(self, painter: QPainter, text: str, right: bool = False, bottom: bool = False) -> None:
        """Legible text in a corner."""
        text = self.fontMetrics().elidedText(text, Qt.TextElideMode.ElideRight, self.width() - 16)
        width, height = self.fontMetrics().horizontalAdvance(text) + 8, self.fontMetrics().height() + 2
        box = QRectF(
            self.width() - width - 4 if right else 4, self.height() - height - 4 if bottom else 4, width, height
        )
        painter.fillRect(box, _CAPTION)
        painter.setPen(Qt.GlobalColor.white)
        painter.drawText(box, Qt.AlignmentFlag.AlignCenter, text)

    def scale_bar(self, painter: QPainter) -> None:
        """A bar of a round length at the lower left."""
        longest_mm = self.width() / 4 / self.points_per_mm
        decade = 10 ** math.floor(math.log10(longest_mm))
        length_mm = decade * max(step for step in (1, 2, 5) if step * decade <= longest_mm * 1.0001)
        self.caption(painter, f"{length_mm:g} mm" if length_mm >= 1 else f"{length_mm * 1000:g} µm", bottom=True)
        bar = QRectF(4, self.height() - self.fontMetrics().height() - 12, length_mm * self.points_per_mm, 3)
        painter.fillRect(bar.adjusted(-1, -1, 1, 1), _CAPTION)
        painter.fillRect(bar, Qt.GlobalColor.white)
