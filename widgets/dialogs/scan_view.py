"""A scan that is not yet a plate's, shown in a dialog."""

from PySide6.QtCore import Qt
from PySide6.QtGui import QPainter

from reduction.scan.pixels.loading import Loaded
from widgets.plate.contrast import automatic_levels
from widgets.plate.display import Display
from widgets.plate.plate_view import PlateView


class ScanView(PlateView):
    """The whole scan. The wheel zooms and dragging pans, so that a plate's label can be read."""

    def __init__(self, scan: Loaded) -> None:
        super().__init__(Display())
        self.display.setParent(self)
        self.display.change(pyramid=scan.pyramid, levels=automatic_levels(scan.pyramid), dark=scan.dark)
        self.hint = "The wheel zooms."
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)  # typing goes on in the dialog's fields
        self.setCursor(Qt.CursorShape.OpenHandCursor)
        self.setAccessibleName(scan.path.name)

    def overlay(self, painter: QPainter) -> None:
        self.caption(painter, self.hint, bottom=True)
