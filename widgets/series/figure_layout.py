"""Where the parts of a figure go, for a printed width: from the top, the heading, the legend and the panels.

Lengths are in tenths of a millimetre, and all are chosen by eye.
"""

from typing import NamedTuple

import numpy as np
from PySide6.QtCore import QRectF, Qt
from PySide6.QtGui import QFont, QFontInfo, QFontMetricsF

from reduction.series.charts import Axis, Chart, LayerStyle, Panel
from reduction.tube.readings import Array

ONE_COLUMN_MM = 88
TWO_COLUMNS_MM = 180
UNITS_PER_MM = 10

TEXT_HEIGHT = 26  # 7.4 points
LINE_HEIGHT = 34
RIGHT_MARGIN = 26
LEGEND_SAMPLE_WIDTH = 46
HEADING_FLAGS = Qt.AlignmentFlag.AlignLeft | Qt.TextFlag.TextWordWrap

_TEXT_INDENT = 8
_ABOVE_HEADING = 4
_BELOW_HEADING = 6
_TALLEST_HEADING = 1000
_LEGEND_GAP = 24
_Y_LABEL_WIDTH = 56
_X_LABELS_HEIGHT = 80
_PANEL_GAP = 18
_TALLEST_PANEL = 1150
_NARROWEST_COLUMN_MM = 70


class LegendEntry(NamedTuple):
    """A sample of a style, followed by its text."""

    text: str
    style: LayerStyle
    box: QRectF


class PlacedPanel(NamedTuple):
    """A panel and its frame. Only the lowest of a column labels its x axis."""

    panel: Panel
    box: QRectF
    is_lowest: bool

    def to_page(self, x: Array, y: Array) -> tuple[Array, Array]:
        """Convert values on the panel's axes into positions in the figure."""
        page_x = self.box.left() + _share_of_axis(self.panel.x, x) * self.box.width()
        page_y = self.box.bottom() - _share_of_axis(self.panel.y, y) * self.box.height()
        return page_x, page_y


def _share_of_axis(axis: Axis, values: Array) -> Array:
    return (values - axis.start) / (axis.end - axis.start)


class FigureLayout:
    """The boxes of a figure's parts, and the height that they come to."""

    def __init__(self, figure: Chart, width_mm: float) -> None:
        self.width = UNITS_PER_MM * float(width_mm)
        self.font = QFont(QFontInfo(QFont()).family())  # by its real name, which goes into an SVG
        self.font.setPixelSize(TEXT_HEIGHT)
        self.font.setHintingPreference(QFont.HintingPreference.PreferNoHinting)
        self._metrics = QFontMetricsF(self.font)

        self.heading = self._place_heading(figure.heading)
        legend_top = self.heading.bottom() + _BELOW_HEADING
        self.legend = self._place_legend(figure, legend_top)
        legend_bottom = self.legend[-1].box.bottom() if self.legend else legend_top

        tick_texts = [text for panel in figure.panels for text in panel.y.ticks.values()]
        self.left_margin = _Y_LABEL_WIDTH + max(map(self.text_width, tick_texts), default=0)
        self.panels = self._place_panels(figure, width_mm, legend_bottom + _PANEL_GAP / 2)
        self.height = self.panels[-1].box.bottom() + _X_LABELS_HEIGHT

    def text_width(self, text: str) -> float:
        """Measure a line in the figure's font."""
        return self._metrics.horizontalAdvance(text)

    def _place_heading(self, text: str) -> QRectF:
        room = QRectF(_TEXT_INDENT, _ABOVE_HEADING, self.width - 2 * _TEXT_INDENT, _TALLEST_HEADING)
        box = self._metrics.boundingRect(room, HEADING_FLAGS, text)
        box.setWidth(room.width())
        return box

    def _place_legend(self, figure: Chart, top: float) -> list[LegendEntry]:
        """Name each kind of layer that has something to show, in as many lines as that takes."""
        layers = [layer for panel in figure.panels for layer in panel.layers]
        styles = {
            layer.legend: layer.style for layer in layers if layer.legend and np.isfinite(layer.x + layer.y).any()
        }
        entries = []
        left = float(_TEXT_INDENT)
        for text, style in styles.items():
            width = LEGEND_SAMPLE_WIDTH + self.text_width(text)
            if left + width > self.width:
                left = _TEXT_INDENT
                top += LINE_HEIGHT
            entries.append(LegendEntry(text, style, QRectF(left, top, width, LINE_HEIGHT)))
            left += width + _LEGEND_GAP
        return entries

    def _place_panels(self, figure: Chart, width_mm: float, top: float) -> list[PlacedPanel]:
        """Put the columns side by side, or one below the other where they would be too narrow."""
        n_columns = len(figure.columns)
        side_by_side = n_columns if width_mm / n_columns >= _NARROWEST_COLUMN_MM else 1
        column_width = self.width / side_by_side
        width = column_width - self.left_margin - RIGHT_MARGIN
        height = min(width * figure.aspect, _TALLEST_PANEL)
        placed = []
        for i, column in enumerate(figure.columns):
            down, across = divmod(i, side_by_side)
            left = across * column_width + self.left_margin
            column_top = top + down * (len(column) * (height + _PANEL_GAP) + _X_LABELS_HEIGHT)
            for row, panel in enumerate(column):
                box = QRectF(left, column_top + row * (height + _PANEL_GAP), width, height)
                placed.append(PlacedPanel(panel, box, is_lowest=row == len(column) - 1))
        return placed
