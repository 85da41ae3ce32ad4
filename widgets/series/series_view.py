"""The view of a series: plots, yearly results, counts, the chain, the star corrections and figures.

It is handed each instrument's analysis with the chain applied, which also holds the one without. One tick chooses
between them for the plots, the years and the figures; the tabs about the chain always show both. The tide bears on
the chain too, so its tick asks for a new analysis.
"""

from collections.abc import Iterable, Sequence

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import (
    QComboBox,
    QHBoxLayout,
    QPlainTextEdit,
    QPushButton,
    QStackedWidget,
    QTabWidget,
    QVBoxLayout,
    QWidget,
)

from reduction.basics.exceptions import InputError
from reduction.basics.messages import Message
from reduction.basics.notation import counted
from reduction.series.analysis import Analysis
from reduction.series.corrected_list import corrected_stars
from reduction.series.counts import count_rows, pair_rows
from reduction.series.figures import comparison_figure, series_figure
from reduction.series.quantities import LATITUDE, TIME
from reduction.series.residuals import iers_coverage_notes
from reduction.series.source import instrument_labels, several_series_notes
from reduction.series.table_notes import applied_chain_notes, table_notes
from reduction.series.tables import series_table
from reduction.sky.stars import StarList
from reduction.tables.star_list import star_rows
from widgets.basics.theme import Tick, plain_label
from widgets.series import table_texts
from widgets.series.controls import button, caption, reporting, row_of, set_caption
from widgets.series.export import ask_figure, ask_table
from widgets.series.figure_layout import TWO_COLUMNS_MM
from widgets.series.figure_page import FigureData, FigurePage
from widgets.series.figure_view import FigureView
from widgets.series.plots import NO_GROUP, SeriesPlots
from widgets.series.text_table import TextTable

_INTRODUCTION = (
    "A series shows latitude and UT0 − UTC over months and years, and improves the star places.\n\n"
    "Choose its groups with the buttons above: the plates of this archive that have a night and a result, "
    "a groups table from a file, or the real Potsdam results of 1972 to 1974."
)
_COMPARISON_WIDTH_MM = 150  # just wide enough for two columns of panels
_MOST_NOTE_LINES = 6
_NOTE_PADDING_PX = 14


class SeriesView(QWidget):
    """Shows the series of one instrument at a time."""

    plateChosen = Signal(int)  # the plate's id
    reduceAgain = Signal(object, object)  # a corrected star list, and the ids of the plates that it is for
    archiveWanted = Signal()
    tableWanted = Signal()
    potsdamWanted = Signal()
    tideToggled = Signal()
    failed = Signal(str)
    ready = Signal()  # a new `analysis` is on show

    def __init__(self, parent: QWidget | None = None) -> None:
        super().__init__(parent)
        self.analysis: Analysis | None = None
        self.busy = False
        self._chained: Sequence[Analysis] = ()
        self.export_buttons: dict[str, QPushButton] = {}  # by the names of their tables
        self.notes: dict[str, QPlainTextEdit] = {}  # likewise

        self.note = caption()
        layout = QVBoxLayout(self)
        layout.addLayout(self._build_title_row())
        layout.addWidget(self.note)
        layout.addWidget(self._build_stack(), 1)
        self.note.hide()
        self.instruments.hide()
        self._add_plots_tab()
        self._add_years_tab()
        self._add_counts_tab()
        self._add_chain_tab()
        self._add_comparison_tab()
        self._add_corrections_tab()
        self.figures = FigurePage()
        self.figures.failed.connect(self.failed)
        self.tabs.addTab(self.figures, "Figures")

    # Building the page

    def _build_title_row(self) -> QHBoxLayout:
        self.title = caption("Series", bold=True, wrap=False)
        self.instruments = QComboBox()
        self.instruments.setAccessibleName("Instrument")
        self.instruments.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToContents)
        self.instruments.setMaximumWidth(340)
        self.instruments.activated.connect(self._show_chosen)
        self.status = plain_label()
        self.archive_button = button("This archive", "Show the plates of the open archive", self.archiveWanted.emit)
        self.table_button = button("Groups table…", "Show a groups table from a file", self.tableWanted.emit)
        self.potsdam_button = button("Potsdam 1972–1974", "Show the results of the paper", self.potsdamWanted.emit)
        sources = (self.archive_button, self.table_button, self.potsdam_button)
        return row_of(self.title, self.instruments, self.status, *sources)

    def _build_stack(self) -> QStackedWidget:
        """Make the tabs, and the text that stands in for them while there is no series."""
        self.empty = caption(_INTRODUCTION)
        self.empty.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self.empty.setMargin(40)
        self.apply_box = Tick("Apply the chain's corrections")
        self.apply_box.setToolTip("In the plots, the years and what is exported of them. No plate is changed.")
        self.apply_box.toggled.connect(self._show_chosen)
        self.tide_box = Tick("Remove the tide")
        self.tide_box.setToolTip("Take the solid-earth tide out of each group, in every tab. No plate is changed.")
        self.tide_box.toggled.connect(self.tideToggled)
        ticks = QWidget()
        ticks_row = row_of(self.tide_box, self.apply_box)
        ticks_row.setContentsMargins(0, 0, 0, 0)
        ticks.setLayout(ticks_row)
        self.tabs = QTabWidget()
        self.tabs.setCornerWidget(ticks)
        self._stack = QStackedWidget()
        self._stack.addWidget(self.empty)
        self._stack.addWidget(self.tabs)
        return self._stack

    def _add_plots_tab(self) -> None:
        self.plots = SeriesPlots()
        self.plots.clicked.connect(self._choose_group)
        self.plots.hovered.connect(self._describe_group)
        self.readout = caption(wrap=False)
        self.all_button = button("Show all", "Zoom out to the whole series", self.plots.show_all)
        self.figure_button = button("Export figure…", "Write these dates as PDF, SVG or PNG", self._export_plots)
        residuals_button = self._export_button("residuals", "Export residuals…")
        foot = row_of(self.readout, self.all_button, residuals_button, self.figure_button)
        self._add_tab("Plots", {self.plots: 0}, foot)

    def _add_years_tab(self) -> None:
        self.lat_table = TextTable("Latitude", padding_px=14)
        self.time_table = TextTable("Time", padding_px=14)
        about = "Polar motion is removed. Every group has the same weight; ± is a mean error, clustered by night."
        buttons = (self._export_button("steps", "Export steps…"), self._export_button("years", "Export years…"))
        foot = row_of(caption(about), *buttons)
        self._add_tab("Years", {self.lat_table: 0, self.time_table: 0}, foot, notes_of="years")

    def _add_counts_tab(self) -> None:
        self.count_table = TextTable("Groups observed")
        self.pair_table = TextTable("Pairs observed")
        about = "Left: plates of each group (Table 2). Right: nights with both groups of a pair (Table 3)."
        buttons = (self._export_button("counts", "Export groups…"), self._export_button("pairs", "Export pairs…"))
        self._add_tab("Counts", {self.count_table: 0, self.pair_table: 0}, row_of(caption(about), *buttons))

    def _add_chain_tab(self) -> None:
        self.chain_table = TextTable("Chain", padding_px=36)
        self.closing = caption(bold=True)
        foot = row_of(self.closing, self._export_button("chain"))
        self._add_tab("Chain", {self.chain_table: 0}, foot, notes_of="chain")

    def _add_comparison_tab(self) -> None:
        self.comparison_table = TextTable("Before and after", padding_px=14)
        self.comparison = FigureView("Residuals before and after")
        self.effect = caption()
        self._add_tab("Before and after", {self.comparison_table: 2, self.comparison: 3}, row_of(self.effect))

    def _add_corrections_tab(self) -> None:
        self.correction_table = TextTable("Star corrections", padding_px=36)
        self.advice = caption()
        self.stars_button = button(
            "Export corrected list…", "Write the star list with the corrections", self._export_stars
        )
        self.again_button = button("Reduce again", "Reduce these plates with the corrected list", self._reduce_again)
        foot = row_of(self.advice, self._export_button("corrections"), self.stars_button, self.again_button)
        self._add_tab("Star corrections", {self.correction_table: 0}, foot, notes_of="corrections")

    def _add_tab(self, title: str, stretches: dict[QWidget, int], foot: QHBoxLayout, notes_of: str = "") -> None:
        """Add widgets side by side, each with its stretch; below them the notes of a table, and a last row."""
        tab = QWidget()
        layout = QVBoxLayout(tab)
        side_by_side = QHBoxLayout()
        layout.addLayout(side_by_side, 1)
        for widget, stretch in stretches.items():
            side_by_side.addWidget(widget, stretch)
        if notes_of:
            box = self.notes[notes_of] = QPlainTextEdit(readOnly=True)
            box.setAccessibleName("Notes")
            box.setMinimumHeight(self.fontMetrics().height() * 2)
            layout.addWidget(box)
        layout.addLayout(foot)
        self.tabs.addTab(tab, title)

    def _export_button(self, table: str, text: str = "Export table…") -> QPushButton:
        export_button = self.export_buttons[table] = button(text, "Write the table to a file", self._export_table)
        export_button.setObjectName(table)
        return export_button

    # Changing what is on show

    def await_series(self, n_groups: int) -> None:
        """Say that another series is being worked through. The one on show can no longer be acted on."""
        self.busy = True
        self.status.setText(f"Working through {counted(n_groups, 'group')}…")
        self.again_button.setEnabled(False)

    def show_series(self, chained: Sequence[Analysis]) -> None:
        """Take the series of each instrument. The chosen instrument stays chosen, if it is among them."""
        self._chained = chained
        self.busy = False
        names = instrument_labels([analysis.source for analysis in chained])
        chosen = self.instruments.currentText()
        self.instruments.clear()
        self.instruments.addItems(names)
        self.instruments.setCurrentIndex(names.index(chosen) if chosen in names else 0)
        self.instruments.setVisible(len(names) > 1)
        self._show_chosen()
        self.ready.emit()

    def _show_chosen(self) -> None:
        if not self._chained:
            self.analysis = None
            self._show_title("Series", notes=(), status="")
            self._show_empty("There are no groups here yet.")
            return
        applied = self.apply_box.isChecked()
        all_instruments = [analysis if applied else analysis.uncorrected for analysis in self._chained]
        chained = self._chained[self.instruments.currentIndex()]
        analysis = self.analysis = all_instruments[self.instruments.currentIndex()]
        self._show_title(
            table_texts.series_title(analysis.source),
            notes=[*several_series_notes([other.source for other in all_instruments]), *analysis.source.notes],
            status=f"  {counted(len(analysis.groups), 'group')}  ",
        )
        if not analysis.years:
            self._show_empty("None of these groups has a date.")
            return
        self._show_results(analysis)
        self._show_notes(analysis)
        self._show_corrections(chained)
        self.figures.show_data(FigureData(analysis, chained, all_instruments))
        self._stack.setCurrentWidget(self.tabs)

    def _show_title(self, title: str, notes: Iterable[Message], status: str) -> None:
        set_caption(self.title, title)
        set_caption(self.note, " ".join(map(str, notes)))
        self.status.setText(status)

    def _show_empty(self, reason: str) -> None:
        self.empty.setText(f"{reason}\n\n{_INTRODUCTION}")
        self._stack.setCurrentWidget(self.empty)

    def _show_results(self, analysis: Analysis) -> None:
        self.plots.show_series(analysis)
        self._describe_group(NO_GROUP)
        self.lat_table.fill(table_texts.year_table(analysis, LATITUDE))
        self.time_table.fill(table_texts.year_table(analysis, TIME))
        self.count_table.fill(table_texts.count_table(count_rows(analysis.counts)))
        self.pair_table.fill(table_texts.count_table(pair_rows(analysis.counts)))

    def _show_notes(self, analysis: Analysis) -> None:
        for table, box in self.notes.items():
            messages = table_notes(table, analysis)
            lines = min(len(messages) + 1, _MOST_NOTE_LINES)
            box.setPlainText("\n".join(map(str, messages)))
            box.setMaximumHeight(self.fontMetrics().lineSpacing() * lines + _NOTE_PADDING_PX)
            box.setVisible(bool(messages))

    def _show_corrections(self, chained: Analysis) -> None:
        corrections, source = chained.corrections, chained.source
        self.chain_table.fill(table_texts.chain_table(corrections))
        self.closing.setText(table_texts.closing_text(corrections))
        self.comparison_table.fill(table_texts.comparison_table(chained))
        self.comparison.show_figure(comparison_figure(chained), _COMPARISON_WIDTH_MM)
        set_caption(self.effect, " ".join(map(str, applied_chain_notes(chained))))
        self.correction_table.fill(table_texts.correction_table(corrections))

        can_correct_list = bool(source.stars) and (bool(corrections.stars) or corrections.corrects_groups)
        self.export_buttons["corrections"].setEnabled(bool(corrections.stars))
        self.stars_button.setEnabled(can_correct_list)
        self.again_button.setEnabled(can_correct_list and bool(source.plates) and not self.busy)
        if source.stars:
            self.advice.setText(
                "Corrections are to be added to the apparent places. Reducing again changes no reading."
            )
        else:
            self.advice.setText("No list can be corrected: it is not known which one these groups were reduced with.")

    # What the user does

    @property
    def _shown(self) -> Analysis:
        if self.analysis is None:
            raise InputError("There is no series on show.")
        return self.analysis

    def _describe_group(self, row: int) -> None:
        """Say what the pointer is on; if on nothing, which groups lack residuals, or else how the plots are used."""
        if self.analysis is None:
            return
        if row != NO_GROUP:
            text = table_texts.group_text(self.analysis, row)
        elif uncovered := iers_coverage_notes(self.analysis.residuals):
            text = " ".join(map(str, uncovered))
        else:
            click = " Click a point to open its plate." if self.analysis.source.plates else ""
            text = f"Drag to move, scroll to zoom.{click} The IERS curves are shifted to the series' means."
        self.readout.setText(text)

    def _choose_group(self, row: int) -> None:
        if row == NO_GROUP or self.busy:
            return
        self._describe_group(row)
        if plates := self._shown.source.plates:
            self.plateChosen.emit(plates[row].id)

    def _corrected_list(self) -> StarList:
        if self._shown.source.stars is None:
            raise InputError("There is no star list to correct.")
        return corrected_stars(self._shown.source.stars, self._shown.corrections)

    def _reduce_again(self) -> None:
        with reporting(self.failed):
            self.reduceAgain.emit(self._corrected_list(), {plate.id for plate in self._shown.source.plates})

    def _export_table(self) -> None:
        table = self.sender().objectName()
        with reporting(self.failed):
            ask_table(self, f"Export the {table} table", table, series_table(table, [self._shown]))

    def _export_stars(self) -> None:
        with reporting(self.failed):
            ask_table(self, "Export the corrected star list", "corrected-stars", star_rows(self._corrected_list()))

    def _export_plots(self) -> None:
        with reporting(self.failed):
            ask_figure(self, "series", series_figure(self._shown, span_mjd=self.plots.shown_mjd), TWO_COLUMNS_MM)
