"""The page that shows a series' figures as they will be printed, and exports them."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from PySide6.QtCore import Signal
from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QComboBox, QHBoxLayout, QListWidget, QWidget

from reduction.basics.exceptions import InputError
from reduction.series.accuracy_figure import accuracy_figure
from reduction.series.analysis import Analysis
from reduction.series.calendar_figure import observed_calendar
from reduction.series.charts import Chart
from reduction.series.figures import chain_figure, comparison_figure, series_figure
from reduction.series.quantities import LATITUDE, TIME
from reduction.sky.programme import has_potsdam_zone, table_1
from reduction.sky.seasons import seasons
from widgets.series.controls import button, caption, column_of, reporting
from widgets.series.export import ask_figure
from widgets.series.figure_layout import ONE_COLUMN_MM, TWO_COLUMNS_MM
from widgets.series.figure_view import FigureView

_WIDTHS_MM = (ONE_COLUMN_MM, TWO_COLUMNS_MM)
_WIDTH_NAMES = (f"One column, {ONE_COLUMN_MM} mm", f"Two columns, {TWO_COLUMNS_MM} mm")
_ABOUT = "Error bars are mean errors. A file is drawn on white, as PDF, SVG or PNG."
_LIST_PADDING_PX = 50


class FigureData(NamedTuple):
    """What the figures are drawn from."""

    shown: Analysis
    chained: Analysis  # the same series with the chain applied
    all_instruments: Sequence[Analysis]


class _FigureKind(NamedTuple):
    title: str
    file_name: str
    make: Callable[[FigureData], Chart]


def _calendar(data: FigureData) -> Chart:
    """Draw the observed groups over their programme: that of their star list, or else Table 1 at Potsdam."""
    analysis = data.shown
    if analysis.source.stars is not None:
        programme = seasons(analysis.source.stars, analysis.years[0].year, analysis.instrument)
    else:
        programme = table_1() if has_potsdam_zone(analysis.instrument) else ()
    return observed_calendar(analysis, programme)


_KINDS = (
    _FigureKind("Latitude", "latitude", lambda data: series_figure(data.shown, [LATITUDE])),
    _FigureKind("Time", "time", lambda data: series_figure(data.shown, [TIME])),
    _FigureKind("Latitude and time", "series", lambda data: series_figure(data.shown)),
    _FigureKind("Group corrections", "chain", lambda data: chain_figure(data.shown)),
    _FigureKind("Before and after the chain", "before-and-after", lambda data: comparison_figure(data.chained)),
    _FigureKind("Calendar (Fig. 9)", "calendar", _calendar),
    _FigureKind("External errors (Fig. 10)", "errors", lambda data: accuracy_figure(data.all_instruments)),
)


class FigurePage(QWidget):
    """A list of figures beside the chosen one. A figure is made only while the page is on show."""

    failed = Signal(str)

    def __init__(self) -> None:
        super().__init__()
        self._data: FigureData | None = None
        self.names = QListWidget()
        self.names.setAccessibleName("Figures")
        self.names.addItems([kind.title for kind in _KINDS])
        self.names.setCurrentRow(0)
        self.names.currentRowChanged.connect(self._draw)
        self.widths = QComboBox()
        self.widths.setAccessibleName("Width")
        self.widths.addItems(_WIDTH_NAMES)
        self.widths.currentIndexChanged.connect(self._draw)
        self.export_button = button("Export figure…", "Write this figure as PDF, SVG or PNG", self._export)
        self.preview = FigureView("Figure")

        list_width_px = self.names.sizeHintForColumn(0) + _LIST_PADDING_PX
        choices = column_of(self.names, caption(_ABOUT), self.widths, self.export_button)
        choices.setFixedWidth(list_width_px)
        layout = QHBoxLayout(self)
        layout.addWidget(choices)
        layout.addWidget(self.preview, 1)

    def show_data(self, data: FigureData) -> None:
        """Draw from another series."""
        self._data = data
        self._draw()

    def showEvent(self, event: QShowEvent) -> None:
        super().showEvent(event)
        self._draw()

    @property
    def _kind(self) -> _FigureKind:
        return _KINDS[self.names.currentRow()]

    def _draw(self) -> None:
        if self._data is None or not self.isVisible():
            return
        try:
            self.preview.show_figure(self._kind.make(self._data), _WIDTHS_MM[self.widths.currentIndex()])
        except InputError as error:
            self.preview.show_figure(None, why_none=str(error))
        self.export_button.setEnabled(self.preview.figure is not None)

    def _export(self) -> None:
        if self.preview.figure:
            with reporting(self.failed):
                ask_figure(self, self._kind.file_name, self.preview.figure, self.preview.width_mm)
