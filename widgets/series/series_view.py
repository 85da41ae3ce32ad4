"""The view of a series: plots, yearly results, counts, the chain, the star corrections and figures."""

from collections.abc import Sequence

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import (
    QBoxLayout,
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
from reduction.basics.notation import counted
from reduction.series.analysis import Analysis
from reduction.series.corrections import corrected_stars
from reduction.series.figures import comparison_figure, series_figure
from reduction.series.residuals import outside_note
from reduction.series.source import labels, several_note
from reduction.series.tables import series_table
from reduction.sky.stars import StarList
from reduction.tables.star_list import star_rows
from widgets.basics.theme import Tick, plain_label
from widgets.series import texts
from widgets.series.drawing import TWO_COLUMNS_MM, FigureView
from widgets.series.export import ask_figure, ask_table
from widgets.series.figure_page import FigurePage, Subject
from widgets.series.parts import TextTable, attempt, button, caption, row_of, set_caption
from widgets.series.plots import SeriesPlots

_EMPTY = (
    "A series shows latitude and UT0 − UTC over months and years, and improves the star places.\n\n"
    "Choose its groups with the buttons above: the plates of this archive that have a night and a result, "
    "a groups table from a file, or the real Potsdam results of 1972 to 1974."
)


class SeriesView(QWidget):
    """Shows the series of one instrument at a time. `ready` is emitted once a new `analysis` is on show.

    `reduceAgain` carries a corrected star list and the ids of the plates that it is for.
    """

    plateChosen = Signal(int)
    reduceAgain = Signal(object, object)
    archiveWanted = Signal()
    tableWanted = Signal()
    potsdamWanted = Signal()
    failed = Signal(str)
    ready = Signal()

    def __init__(self, parent: QWidget | None = None) -> None:
        super().__init__(parent)
        self.analysis: Analysis | None = None
        self.busy = False
        self._chained: Sequence[Analysis] = ()

        self.title, self.note, self.status = caption("Series", bold=True, wrap=False), caption(), plain_label()
        self.instruments, self.apply_box = QComboBox(), Tick("Apply the chain's corrections")
        self.instruments.setAccessibleName("Instrument")
        self.instruments.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToContents)
        self.instruments.setMaximumWidth(340)
        self.instruments.activated.connect(self._show)
        self.apply_box.setToolTip("In the plots, the years and what is exported of them. No plate is changed.")
        self.apply_box.toggled.connect(self._show)
        self.archive_button = button("This archive", "Show the plates of the open archive", self.archiveWanted.emit)
        self.table_button = button("Groups table…", "Show a groups table from a file", self.tableWanted.emit)
        self.potsdam_button = button("Potsdam 1972–1974", "Show the results of the paper", self.potsdamWanted.emit)
        self.empty = caption(_EMPTY)
        self.empty.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self.empty.setMargin(40)
        self.tabs = QTabWidget()
        self.tabs.setCornerWidget(self.apply_box)
        self._stack = QStackedWidget()
        self._stack.addWidget(self.empty)
        self._stack.addWidget(self.tabs)
        layout = QVBoxLayout(self)
        sources = self.archive_button, self.table_button, self.potsdam_button
        layout.addLayout(row_of(self.title, self.instruments, self.status, *sources))
        layout.addWidget(self.note)
        layout.addWidget(self._stack, 1)
        self.note.hide()
        self.instruments.hide()

        self.export_buttons: dict[str, QPushButton] = {}
        self.notes: dict[str, QPlainTextEdit] = {}
        self._add_results()
        self._add_corrections()
        self.figures = FigurePage()
        self.figures.failed.connect(self.failed)
        self.tabs.addTab(self.figures, "Figures")

    def _add_results(self) -> None:
        self.plots, self.readout = SeriesPlots(), caption(wrap=False)
        self.plots.clicked.connect(self._choose)
        self.plots.hovered.connect(self._describe)
        self.all_button = button("Show all", "Zoom out to the whole series", self.plots.show_all)
        self.figure_button = button("Export figure…", "Write these dates as PDF, SVG or PNG", self._ask_figure)
        residuals = self._exporter("residuals", "Export residuals…")
        self._add_page(
            "Plots", [self.plots], None, row_of(self.readout, self.all_button, residuals, self.figure_button)
        )

        self.lat_table, self.time_table = TextTable("Latitude", padding_px=14), TextTable("Time", padding_px=14)
        about = caption(
            "Polar motion is removed with the IERS values. Every group has the same weight; ± is a mean error."
        )
        foot = row_of(about, self._exporter("steps", "Export steps…"), self._exporter("years", "Export years…"))
        self._add_page("Years", [self.lat_table, self.time_table], "years", foot)

        self.count_table, self.pair_table = TextTable("Groups observed"), TextTable("Pairs observed")
        about = caption("Left: plates of each group (Table 2). Right: nights with both groups of a pair (Table 3).")
        foot = row_of(about, self._exporter("counts", "Export groups…"), self._exporter("pairs", "Export pairs…"))
        self._add_page("Counts", [self.count_table, self.pair_table], None, foot)

    def _add_corrections(self) -> None:
        self.chain_table, self.closing = TextTable("Chain", padding_px=36), caption(bold=True)
        self._add_page("Chain", [self.chain_table], "chain", row_of(self.closing, self._exporter("chain")))

        self.comparison_table, self.effect = TextTable("Before and after", padding_px=14), caption()
        self.comparison = FigureView("Residuals before and after")
        side_by_side = self._add_page(
            "Before and after", [self.comparison_table, self.comparison], None, row_of(self.effect)
        )
        side_by_side.setStretch(0, 2)
        side_by_side.setStretch(1, 3)

        self.correction_table, self.advice = TextTable("Star corrections", padding_px=36), caption()
        self.stars_button = button(
            "Export corrected list…", "Write the star list with the corrections", self._ask_stars
        )
        self.again_button = button("Reduce again", "Reduce these plates with the corrected list", self._reduce_again)
        foot = row_of(self.advice, self._exporter("corrections"), self.stars_button, self.again_button)
        self._add_page("Star corrections", [self.correction_table], "corrections", foot)

    def _add_page(self, title: str, widgets: list[QWidget], notes_of: str | None, foot: QBoxLayout) -> QHBoxLayout:
        page, side_by_side = QWidget(), QHBoxLayout()
        layout = QVBoxLayout(page)
        layout.addLayout(side_by_side, 1)
        for widget in widgets:
            side_by_side.addWidget(widget)
        if notes_of:
            notes = self.notes[notes_of] = QPlainTextEdit(readOnly=True)
            notes.setAccessibleName("Notes")
            notes.setMinimumHeight(self.fontMetrics().height() * 2)
            layout.addWidget(notes)
        layout.addLayout(foot)
        self.tabs.addTab(page, title)
        return side_by_side

    def _exporter(self, name: str, text: str = "Export table…") -> QPushButton:
        self.export_buttons[name] = button(text, "Write the table to a file", self._ask_table)
        self.export_buttons[name].setObjectName(name)
        return self.export_buttons[name]

    def await_series(self, groups: int) -> None:
        """Say that another series is being worked through. The one on show can no longer be acted on."""
        self.busy = True
        self.status.setText(f"Working through {counted(groups, 'group')}…")
        self.again_button.setEnabled(False)

    def show_series(self, chained: Sequence[Analysis]) -> None:
        """Show the series of each instrument, which comes with the chain applied and as it was before."""
        names, chosen = labels([analysis.source for analysis in chained]), self.instruments.currentText()
        self._chained, self.busy = chained, False
        self.instruments.clear()
        self.instruments.addItems(names)
        self.instruments.setCurrentIndex(names.index(chosen) if chosen in names else 0)
        self.instruments.setVisible(len(names) > 1)
        self._show()
        self.ready.emit()

    def _show(self) -> None:
        every = [each if self.apply_box.isChecked() else each.before or each for each in self._chained]
        analysis = self.analysis = every[self.instruments.currentIndex()] if every else None
        notes = [several_note([each.source for each in every]), *(analysis.source.notes if analysis else ())]
        set_caption(self.title, texts.title(analysis.source) if analysis else "Series")
        set_caption(self.note, " ".join(notes))
        self.status.setText(f"  {counted(len(analysis.groups), 'group')}  " if analysis else "")
        if analysis is None or not analysis.years:
            why = "None of these groups has a date." if analysis else "There are no groups here yet."
            self.empty.setText(f"{why}\n\n{_EMPTY}")
            self._stack.setCurrentWidget(self.empty)
            return
        self.plots.show_series(analysis)
        self._describe(-1)
        self.lat_table.fill(*texts.year_table(analysis, of_time=False))
        self.time_table.fill(*texts.year_table(analysis, of_time=True))
        self.count_table.fill(*texts.count_table(analysis, "counts"))
        self.pair_table.fill(*texts.count_table(analysis, "pairs"))
        for name, box in self.notes.items():
            notes = analysis.notes(name)
            box.setPlainText("\n".join(notes))
            box.setMaximumHeight(self.fontMetrics().lineSpacing() * min(len(notes) + 1, 6) + 14)
            box.setVisible(bool(notes))
        chained = self._chained[self.instruments.currentIndex()]
        self._show_corrections(chained)
        self.figures.show_subject(Subject(analysis, chained, every))
        self._stack.setCurrentWidget(self.tabs)

    def _show_corrections(self, chained: Analysis) -> None:
        found, source = chained.corrections, chained.source
        self.chain_table.fill(*texts.chain_table(chained))
        self.closing.setText(texts.closing_text(chained))
        self.comparison_table.fill(*texts.comparison_table(chained))
        self.comparison.show_figure(comparison_figure(chained), 150)
        set_caption(self.effect, " ".join(chained.applied_notes()))
        self.correction_table.fill(*texts.correction_table(chained))
        correctable = bool(found.stars or found.lat.offsets or found.time.offsets)
        self.export_buttons["corrections"].setEnabled(bool(found.stars))
        self.stars_button.setEnabled(correctable and bool(source.stars))
        self.again_button.setEnabled(self.stars_button.isEnabled() and bool(source.plates) and not self.busy)
        self.advice.setText(
            "Corrections are to be added to the apparent places. Reducing again changes no reading."
            if source.stars
            else "No list can be corrected: it is not known which one these groups were reduced with."
        )

    @property
    def _shown(self) -> Analysis:
        if self.analysis is None:
            raise InputError("There is no series on show.")
        return self.analysis

    def _describe(self, row: int) -> None:
        if (analysis := self.analysis) and row >= 0:
            self.readout.setText(texts.group_text(analysis, row))
        elif analysis:
            click = " Click a point to open its plate." if analysis.source.plates else ""
            usual = f"Drag to move, scroll to zoom.{click} The IERS curves are shifted to the series' means."
            self.readout.setText(outside_note(analysis.residuals) or usual)

    def _choose(self, row: int) -> None:
        if row >= 0 and not self.busy:
            self._describe(row)
            if plates := self._shown.source.plates:
                self.plateChosen.emit(plates[row].id)

    def corrected(self) -> StarList:
        """The star list with the corrections on show."""
        if (stars := self._shown.source.stars) is None:
            raise InputError("There is no star list to correct.")
        return corrected_stars(stars, self._shown.corrections)

    def _reduce_again(self) -> None:
        attempt(self.failed, lambda: self.reduceAgain.emit(self.corrected(), {p.id for p in self._shown.source.plates}))

    def _ask_table(self) -> None:
        name = self.sender().objectName()
        title = f"Export the {name} table"
        attempt(self.failed, lambda: ask_table(self, title, name, series_table(name, [self._shown])))

    def _ask_stars(self) -> None:
        title = "Export the corrected star list"
        attempt(self.failed, lambda: ask_table(self, title, "corrected-stars", star_rows(self.corrected())))

    def _ask_figure(self) -> None:
        span = self.plots.shown_mjd
        attempt(
            self.failed, lambda: ask_figure(self, "series", series_figure(self._shown, span_mjd=span), TWO_COLUMNS_MM)
        )
