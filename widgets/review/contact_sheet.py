"""The contact sheet: the four images of every star, with their marks and residuals."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from PySide6.QtCore import QPoint, QPointF, QRectF, QSizeF, Qt, Signal
from PySide6.QtGui import QMouseEvent, QPainter, QPaintEvent, QResizeEvent, QTransform
from PySide6.QtWidgets import QScrollArea, QWidget

from reduction.tube.readings import IMAGES
from widgets.basics.theme import colours
from widgets.plate.canvas import MARK, SELECTED, Point, draw_cross, pen
from widgets.plate.contrast import Levels
from widgets.plate.display import Display

# Chosen by judgement.
_FIELD_MM = 0.36
_SMALLEST_PX = 40  # a picture's side; with less, a mark that is off could not be seen
_LARGEST_PX = 150
_WIDE_CAPTION_PX = 75  # from this side on, a caption has room for the image's number
_STAR_GAP_PX = 12
_LINE_GAP_PX = 6
_MOST_ACROSS = 12


class Picture(NamedTuple):
    """An image: where it is or should be, its marks by pass, and its residual.

    It is `blamed` by a warning, and `owed` while it lacks a reading.
    """

    centre: Point | None
    passes: dict[int, Point]
    residual_um: float | None
    blamed: bool
    owed: bool = False


class Strip(NamedTuple):
    """A star's four pictures, under a word on how it stands. `tone` names one of the theme's colours."""

    star: str
    note: str
    tone: str
    pictures: Sequence[Picture]


def _length_in_words(length_um: float | None) -> str:
    if length_um is None:
        return "–"
    return f"{length_um:.0f} µm" if length_um < 1000 else f"{length_um / 1000:.0f} mm"


class SheetPictures(QWidget):
    """The pictures themselves. A click announces an image as `chosen`, and a double click as `opened`."""

    chosen = Signal(str, int)
    opened = Signal(str, int)

    def __init__(self, display: Display) -> None:
        super().__init__()
        self.display = display
        self.message = ""
        self.strips: Sequence[Strip] = ()
        self.selected: tuple[str, int | None] = ("", None)  # a star, and perhaps one of its images
        self._pressed: tuple[str, int] | None = None
        self.across = 1
        self.side = _SMALLEST_PX
        self._levels: dict[Point, Levels] = {}
        self.setCursor(Qt.CursorShape.PointingHandCursor)
        self.setAttribute(Qt.WidgetAttribute.WA_OpaquePaintEvent)
        display.changed.connect(self._forget_levels)

    def _forget_levels(self) -> None:
        self._levels.clear()
        self.update()

    @property
    def _text_height(self) -> int:
        """The room for a star's name above its pictures, and the captions beneath."""
        return 2 * self.fontMetrics().height() + _LINE_GAP_PX

    def arrange(self, width: int, height: int) -> None:
        """Take the number of stars in a row that makes the pictures largest."""
        count = max(len(self.strips), 1)

        def side(across: int) -> int:
            by_width = (width // across - _STAR_GAP_PX) // len(IMAGES)
            by_height = height // math.ceil(count / across) - self._text_height
            return min(by_width, max(by_height, _SMALLEST_PX), _LARGEST_PX)

        self.across = max(range(_MOST_ACROSS, 0, -1), key=side)
        self.side = max(side(self.across), 1)
        self.setMinimumHeight(math.ceil(count / self.across) * (self.side + self._text_height))
        self.update()

    def box(self, place: int, image: int) -> QRectF:
        """Find where an image of the star at some place in the list is drawn."""
        down, across = divmod(place, self.across)
        left = across * (self.width() // self.across) + _STAR_GAP_PX // 2 + (image - 1) * self.side
        top = down * (self.side + self._text_height) + self.fontMetrics().height() + _LINE_GAP_PX // 2
        return QRectF(QPointF(left, top), QSizeF(self.side - 2, self.side - 2))

    def image_at(self, at: QPoint) -> tuple[str, int] | None:
        """Find the star and the image under a point."""
        for place, strip in enumerate(self.strips):
            for image in IMAGES:
                if self.box(place, image).contains(QPointF(at)):
                    return strip.star, image
        return None

    def mousePressEvent(self, event: QMouseEvent) -> None:
        self._pressed = self.image_at(event.position().toPoint())
        if self._pressed:
            self.chosen.emit(*self._pressed)

    def mouseDoubleClickEvent(self, event: QMouseEvent) -> None:
        if self._pressed and self._pressed == self.selected:  # the first click may have moved the sheet
            self.opened.emit(*self._pressed)

    def paintEvent(self, event: QPaintEvent) -> None:
        theme = colours(self)
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), theme.base)
            if not self.strips:
                painter.drawText(self.rect(), Qt.AlignmentFlag.AlignCenter | Qt.TextFlag.TextWordWrap, self.message)
            for place, strip in enumerate(self.strips):
                self._draw_heading(painter, place, strip)
                for image, picture in zip(IMAGES, strip.pictures, strict=True):
                    box = self.box(place, image)
                    self._draw_pixels(painter, box, picture)
                    self._draw_frame(painter, box, picture, selected=self.selected == (strip.star, image))
                    self._draw_caption(painter, box, picture, image)

    def _draw_heading(self, painter: QPainter, place: int, strip: Strip) -> None:
        theme, line = colours(self), self.fontMetrics().height()
        pictures = self.box(place, IMAGES[0]).united(self.box(place, IMAGES[-1]))
        if strip.star == self.selected[0]:
            painter.fillRect(pictures.adjusted(-4, -line - 2, 4, line + 3), theme.band)
        title = f"{strip.star}  {strip.note}"
        painter.setPen(getattr(theme, strip.tone or "text"))
        title = self.fontMetrics().elidedText(title, Qt.TextElideMode.ElideRight, round(pictures.width()))
        painter.drawText(pictures.topLeft() - QPointF(0, line / 4), title)

    def _draw_pixels(self, painter: QPainter, box: QRectF, picture: Picture) -> None:
        display = self.display
        painter.fillRect(box, colours(self).band)
        if picture.centre is None:
            return
        if picture.centre not in self._levels:
            self._levels[picture.centre] = display.levels_about(picture.centre)
        zoom = box.width() / (_FIELD_MM / display.mm_per_px[0])
        transform = QTransform.fromTranslate(-picture.centre[0], -picture.centre[1]) * display.orientation()
        transform *= QTransform(zoom, 0, 0, zoom, box.center().x(), box.center().y())
        display.draw(painter, transform, box, 1 / (zoom * self.devicePixelRatioF()), self._levels[picture.centre])
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        for pass_no, point in picture.passes.items():
            at = transform.map(QPointF(*point))
            if box.contains(at):
                painter.setPen(pen(MARK if pass_no == 1 else SELECTED))
                draw_cross(painter, at, 0, self.side / 9, diagonal=pass_no == 2)

    def _draw_frame(self, painter: QPainter, box: QRectF, picture: Picture, selected: bool) -> None:
        if picture.blamed or selected:
            painter.setPen(pen(colours(self).bad if picture.blamed else colours(self).accent, 3))
            painter.drawRect(box.adjusted(1, 1, -1, -1))

    def _draw_caption(self, painter: QPainter, box: QRectF, picture: Picture, image: int) -> None:
        lacks_pass = picture.owed and bool(picture.passes)
        if not picture.passes:
            text = "not set"
        elif lacks_pass:
            text = "1 pass"
        else:
            text = _length_in_words(picture.residual_um)
        if self.side > _WIDE_CAPTION_PX:
            text = f"{image}: {text}"
        painter.setPen(colours(self).bad if picture.blamed or lacks_pass else colours(self).muted)
        flags = Qt.AlignmentFlag.AlignHCenter | Qt.TextFlag.TextDontClip
        painter.drawText(box.translated(0, box.height() + 1), flags, text)


class ContactSheet(QScrollArea):
    """All pictures fit the page, unless they would become too small."""

    def __init__(self, display: Display) -> None:
        super().__init__(widgetResizable=True)
        self.pictures = SheetPictures(display)
        self.setWidget(self.pictures)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)

    def show_strips(self, strips: Sequence[Strip], message: str) -> None:
        """Show the stars, or the message if there are none."""
        self.pictures.strips = strips
        self.pictures.message = message
        self._arrange()

    def select(self, star: str, image: int | None) -> None:
        """Highlight a star, or one of its images."""
        self.pictures.selected = star, image
        self.pictures.update()
        stars = [strip.star for strip in self.pictures.strips]
        if star in stars:
            middle = self.pictures.box(stars.index(star), IMAGES[0]).center().toPoint()
            self.ensureVisible(middle.x(), middle.y(), 0, self.pictures.side)

    def _arrange(self) -> None:
        """Leave room for the scroll bar whether it shows or not, so that its coming changes nothing."""
        largest = self.maximumViewportSize()
        self.pictures.arrange(largest.width() - self.verticalScrollBar().sizeHint().width(), largest.height())

    def resizeEvent(self, event: QResizeEvent) -> None:
        super().resizeEvent(event)
        self._arrange()
