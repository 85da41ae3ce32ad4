"""How a scan is shown: its levels and which way up. The plate view and the loupe share one."""

import numpy as np
from PySide6.QtCore import QObject, QPointF, QRectF, Signal
from PySide6.QtGui import QImage, QPainter, QTransform

from reduction.scan.pixels.pyramid import Pyramid
from widgets.plate.contrast import Levels, automatic_levels, local_levels

_WHITE = 255
_UNDEFINED_GREY = 128
_OF_THE_SCAN = ("pyramid", "mm_per_px", "levels", "levels_by_hand", "dark", "inverted")


class Display(QObject):
    """The scan is mirrored left to right if `mirrored`, then turned clockwise by `view_deg`."""

    changed = Signal()

    def __init__(self, parent: QObject | None = None) -> None:
        super().__init__(parent)
        self.pyramid: Pyramid | None = None
        self.mm_per_px = (1.0, 1.0)
        self.levels: Levels = (0.0, 1.0)
        self.levels_by_hand = False  # then they hold for single images too
        self.dark = True  # the images, against their ground
        self.inverted = False
        self.turn_deg = 0.0
        self.mirrored = False
        self.second_pass = False
        self.version = 0
        self.scan_version = 0
        self._grey_table: tuple[object, np.ndarray] | None = None

    def change(self, **values: object) -> None:
        """Set attributes, and have the views redrawn if that changes anything."""
        if any(getattr(self, name) != value for name, value in values.items()):
            if values.get("pyramid", self.pyramid) is not self.pyramid:
                self.scan_version += 1
            for name, value in values.items():
                setattr(self, name, value)
            self.version += 1
            self.changed.emit()

    def set_automatic_levels(self) -> None:
        """Take the whole scan's levels from its histogram, and each image's from its surroundings."""
        if self.pyramid is not None:
            self.change(levels=automatic_levels(self.pyramid), levels_by_hand=False)

    def copy_scan(self, other: "Display") -> None:
        """Show another display's scan in its greys, but the way up that it is stored."""
        self.change(**{name: getattr(other, name) for name in _OF_THE_SCAN})

    @property
    def view_deg(self) -> float:
        """The turn on the screen; the second pass adds half a turn."""
        return (self.turn_deg + (180 if self.second_pass else 0)) % 360

    def orientation(self) -> QTransform:
        """Map steps in the scan to steps on the screen, one unit for a pixel's width."""
        aspect = self.mm_per_px[1] / self.mm_per_px[0]
        return QTransform().rotate(self.view_deg).scale(-1 if self.mirrored else 1, aspect)

    def levels_about(self, at_px: tuple[float, float]) -> Levels:
        """Give the levels for one image, which are those of its own surroundings."""
        if self.pyramid is None or self.levels_by_hand:
            return self.levels
        return local_levels(self.pyramid.levels[0], at_px, self.mm_per_px[0], self.dark) or self.levels

    def draw(self, painter: QPainter, transform: QTransform, box: QRectF, px_per_dot: float, levels: Levels) -> None:
        """Draw what of the scan the transform brings into the box."""
        if self.pyramid is None:
            return
        in_view = transform.inverted()[0].mapRect(box)
        crop = self.pyramid.crop(in_view.left(), in_view.top(), in_view.right(), in_view.bottom(), px_per_dot)
        if not crop.values.size:
            return
        painter.save()
        painter.setClipRect(box)
        painter.setRenderHint(QPainter.RenderHint.SmoothPixmapTransform)
        width_px = crop.size_px * (1 + 1e-7)  # at a scale of exactly 1, Qt would snap the picture to whole dots
        painter.setTransform(QTransform(width_px, 0, 0, crop.size_px, crop.left_px, crop.top_px) * transform)
        painter.drawImage(QPointF(0, 0), self._image(crop.values, levels))
        painter.restore()

    def _image(self, values: np.ndarray, levels: Levels) -> QImage:
        if values.dtype.kind == "u" and values.size > np.iinfo(values.dtype).max:
            grey = self._table(values.dtype, levels).take(np.ascontiguousarray(values))
        else:
            grey = np.ascontiguousarray(self._greys(values.astype(np.float32), levels))
        height, width = grey.shape
        image = QImage(grey.data, width, height, width, QImage.Format.Format_Grayscale8)
        # Qt scales 32-bit images several times faster than grey ones. The conversion also copies the bytes.
        return image.convertedTo(QImage.Format.Format_RGB32)

    def _table(self, dtype: np.dtype, levels: Levels) -> np.ndarray:
        """Tabulate the grey of every value, which pays for a crop of more pixels than there are values."""
        key = levels, self.inverted, dtype
        if self._grey_table is None or self._grey_table[0] != key:
            self._grey_table = key, self._greys(np.arange(np.iinfo(dtype).max + 1, dtype=np.float32), levels)
        return self._grey_table[1]

    def _greys(self, values: np.ndarray, levels: Levels) -> np.ndarray:
        low, high = levels
        scaled = np.clip((values - low) * (_WHITE / (high - low)) + 0.5, 0, _WHITE)
        scaled[np.isnan(scaled)] = _UNDEFINED_GREY
        grey = scaled.astype(np.uint8)
        return ~grey if self.inverted else grey
