"""A figure on the screen."""

from PySide6.QtCore import QSize, Qt
from PySide6.QtGui import QPainter, QPaintEvent
from PySide6.QtWidgets import QWidget

from reduction.series.charts import Chart
from widgets.basics.theme import colours
from widgets.series.drawing import Drawing
from widgets.series.figure_layout import ONE_COLUMN_MM

_MARGIN_PX = 4


class FigureView(QWidget):
    """A figure as large as there is room for, in the window's colours; or why there is none."""

    def __init__(self, name: str) -> None:
        super().__init__()
        self.setAccessibleName(name)
        self.figure: Chart | None = None
        self.width_mm: float = ONE_COLUMN_MM
        self.why_none = ""

    def sizeHint(self) -> QSize:
        return QSize(360, 300)

    def show_figure(self, figure: Chart | None, width_mm: float = ONE_COLUMN_MM, why_none: str = "") -> None:
        """Show a figure as it is laid out for that printed width."""
        self.figure = figure
        self.width_mm = width_mm
        self.why_none = why_none
        self.update()

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), colours(self).base)
            if self.figure is None:
                painter.drawText(self.rect(), Qt.AlignmentFlag.AlignCenter | Qt.TextFlag.TextWordWrap, self.why_none)
                return
            drawing = Drawing(self.figure, self.width_mm, colours(self))
            scale = min(
                (self.width() - 2 * _MARGIN_PX) / drawing.width, (self.height() - 2 * _MARGIN_PX) / drawing.height
            )
            painter.translate((self.width() - scale * drawing.width) / 2, (self.height() - scale * drawing.height) / 2)
            drawing.paint(painter, scale)
