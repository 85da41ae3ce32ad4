"""The view of the observing programme: a night's groups, their stars, and what is wrong with them.

What is on show follows from a star list, an instrument, a night and one group. A list that is loaded or built here is
only looked at: the plates keep the list in use.
"""

from datetime import date
from pathlib import Path

from PySide6.QtCore import QModelIndex, Qt, Signal
from PySide6.QtWidgets import QHBoxLayout, QLineEdit, QPlainTextEdit, QSplitter, QTabWidget, QVBoxLayout, QWidget

from reduction.basics.exceptions import InputError
from reduction.basics.notation import counted, parse_date
from reduction.series.calendar_figure import calendar_figure
from reduction.sky.planning import check_programme, plan
from reduction.sky.programme import (
    bundled_kind,
    bundled_stars,
    has_potsdam_zone,
    night_groups,
    programme_groups,
    table_1,
)
from reduction.sky.seasons import in_season, seasons, twilight_notes
from reduction.sky.stars import Star, StarList
from reduction.tables.star_list import read_stars, star_rows
from reduction.tube.instrument import Instrument, potsdam
from widgets.basics.theme import plain_label
from widgets.dialogs.form import TABLES, choose_file
from widgets.series import programme_texts
from widgets.series.controls import button, caption, column_of, reporting, row_of, set_caption
from widgets.series.export import ask_figure, ask_table
from widgets.series.figure_layout import ONE_COLUMN_MM
from widgets.series.figure_view import FigureView
from widgets.series.group_sketch import GroupSketch
from widgets.series.instrument_file import ask_instrument
from widgets.series.programme_form import ProgrammeForm, ProgrammeRequest
from widgets.series.text_table import TextTable

_FIRST_NIGHT = date(1973, 10, 4)  # within the years that the bundled groups were chosen for
_GROUPS_A_NIGHT = 3
_DATE_FIELD_DIGITS = 14
_COLUMN_WIDTHS_PX = (420, 530, 360)  # at first; they share more room in the same proportion

_SKETCH_KEY = "Stars are numbered beside their image 1. Rings are extra stars; dashes, the edge of the field."
_NO_BREACH = "Every group meets condition (61), keeps its transits apart and lies within the field."


class ProgrammeView(QWidget):
    """Shows a star list as a programme. It begins with the bundled stars at Potsdam."""

    buildWanted = Signal(object)  # a ProgrammeRequest
    failed = Signal(str)

    def __init__(self, parent: QWidget | None = None) -> None:
        super().__init__(parent)
        self.night = _FIRST_NIGHT
        self.instrument = potsdam()
        self.stars = bundled_stars()
        self.group: int | None = night_groups(self.night)[0]
        self._in_use = (self.stars, self.instrument)
        self._seasons = table_1()
        self._stars_by_group: dict[int | None, tuple[Star, ...]] = {}
        self._group_of_row: list[int | None] = []  # in Table 1

        night_row = self._build_night_row()
        list_row = self._build_list_row()
        columns = (self._build_table_1_column(), self._build_group_column(), self._build_picture_column())
        splitter = QSplitter(Qt.Orientation.Horizontal, childrenCollapsible=False)
        for i, (column, width_px) in enumerate(zip(columns, _COLUMN_WIDTHS_PX, strict=True)):
            splitter.addWidget(column)
            splitter.setStretchFactor(i, width_px // 10)  # a factor may not exceed 255
        splitter.setSizes(_COLUMN_WIDTHS_PX)
        layout = QVBoxLayout(self)
        layout.addLayout(night_row)
        layout.addLayout(list_row)
        layout.addWidget(splitter, 1)
        self._show_list(self.stars)

    # Building the page

    def _build_night_row(self) -> QHBoxLayout:
        self.date_field = QLineEdit(self.night.isoformat(), placeholderText="YYYY-MM-DD")
        self.date_field.setFixedWidth(self.fontMetrics().horizontalAdvance("0") * _DATE_FIELD_DIGITS)
        self.date_field.editingFinished.connect(self._read_date)
        date_label = plain_label("Night of")
        date_label.setBuddy(self.date_field)
        self.group_buttons = [
            button("", "Show this group of the night", self._choose_button) for _ in range(_GROUPS_A_NIGHT)
        ]
        for group_button in self.group_buttons:
            group_button.setCheckable(True)
        self.date_problem = caption(wrap=False)
        self.load_button = button("Check a star list…", "Load a list to check; nothing is changed", self._ask_list)
        self.build_button = button("Build a programme…", "Choose groups for this station and a year", self._ask_build)
        row = row_of(self.date_problem, self.load_button, self.build_button)
        for i, widget in enumerate((date_label, self.date_field, *self.group_buttons)):
            row.insertWidget(i, widget)
        return row

    def _build_list_row(self) -> QHBoxLayout:
        self.about = caption()
        self.back_button = button("Back to the list in use", "Put the loaded list aside", self._show_list_in_use)
        self.instrument_button = button("Instrument…", "Show the stars of another station", self._ask_instrument)
        self.export_button = button("Export list…", "Write these stars as a star list", self._export_list)
        return row_of(self.about, self.back_button, self.instrument_button, self.export_button)

    def _build_table_1_column(self) -> QWidget:
        self.table_heading = caption(bold=True)
        self.table_1 = TextTable("Table 1", left_aligned=(5,), padding_px=12)
        self.table_1.selectionModel().currentRowChanged.connect(self._choose_row)
        key = caption("N stars: H main, Z extra.")
        return column_of(self.table_heading, self.table_1, key, stretch={self.table_1: 1})

    def _build_group_column(self) -> QWidget:
        self.heading = caption(bold=True, wrap=False)
        self.star_table = TextTable("Stars of the group", left_aligned=(1, 2, 7), padding_px=14)
        self.star_table.selectionModel().currentRowChanged.connect(self._choose_star)
        self.balance = caption()
        self.findings_heading = caption(bold=True, wrap=False)
        self.findings = QPlainTextEdit(readOnly=True)
        self.findings.setAccessibleName("Findings")
        widgets = (self.heading, self.star_table, self.balance, self.findings_heading, self.findings)
        return column_of(*widgets, stretch={self.star_table: 2, self.findings: 1})

    def _build_picture_column(self) -> QWidget:
        self.sketch = GroupSketch()
        self.sketch.starClicked.connect(self.star_table.selectRow)
        self.calendar = FigureView("Calendar")
        self.figure_button = button("Export figure…", "Write the calendar as PDF, SVG or PNG", self._export_calendar)
        sketch_tab = column_of(self.sketch, caption(_SKETCH_KEY), stretch={self.sketch: 1})
        calendar_tab = column_of(self.calendar, self.figure_button, stretch={self.calendar: 1})
        self.pictures = QTabWidget()
        self.pictures.addTab(sketch_tab, "Where the images will lie")
        self.pictures.addTab(calendar_tab, "Calendar (Fig. 9)")
        return column_of(self.pictures)

    # Changing what is on show

    def set_programme(self, stars: StarList, instrument: Instrument) -> None:
        """Show the list in use, in place of any that was loaded for checking."""
        self._in_use = (stars, instrument)
        self._show_list_in_use()

    def show_built(self, stars: StarList, request: ProgrammeRequest) -> None:
        """Show a new programme on a night of its first year, without putting it to use."""
        self.instrument = request.instrument
        self.night = date(request.first_year, self.night.month, min(self.night.day, 28))
        self._show_list(stars)
        self.set_night(self.night)

    def load_list(self, path: str | Path) -> None:
        """Show and check a user's list, without putting it to use."""
        with reporting(self.failed):
            self._show_list(read_stars(path))

    def set_night(self, night: date) -> None:
        """Go to the night that begins on this evening, and to its first group unless one of its groups is on show."""
        self._show_breaches(night)  # first, since it refuses a night without star places
        self.night = night
        self._show_seasons()
        self.date_field.setText(night.isoformat())
        tonight = [number for number in in_season(self._seasons, night) if number in self._stars_by_group]
        self.show_group(tonight[0] if tonight and self.group not in tonight else self.group)

    def show_group(self, group: int | None) -> None:
        """Show the stars of a group, or with None those of a short list that has no groups."""
        self.group = group
        if group in self._group_of_row:
            self.table_1.selectRow(self._group_of_row.index(group))
        tonight = in_season(self._seasons, self.night)
        for place, group_button in enumerate(self.group_buttons):
            group_button.setVisible(place < len(tonight))
            if place < len(tonight):
                group_button.setText(f"Group {tonight[place]}")
                group_button.setChecked(tonight[place] == group)

        planned = plan(self._stars_by_group.get(group, ()), self.night, self.instrument)
        self.star_table.fill(programme_texts.star_table(planned))
        self.sketch.show_stars(planned, self.instrument)
        self.heading.setText(programme_texts.group_heading(group, planned, tonight))
        self.balance.setText(programme_texts.balance_text(group, planned))

    def _show_list_in_use(self) -> None:
        stars, self.instrument = self._in_use
        self._show_list(stars)

    def _show_list(self, stars: StarList) -> None:
        self.stars = stars
        groups = self._stars_by_group = programme_groups(stars)
        is_in_use = (stars, self.instrument) == self._in_use
        about = programme_texts.about_list(stars, self.instrument, has_groups=bool(groups), is_in_use=is_in_use)
        set_caption(self.about, about)
        self.back_button.setVisible(not is_in_use)
        self._show_breaches(self.night)
        self._show_seasons()
        self.show_group(self.group if self.group in groups else next(iter(groups), None))

    def _show_breaches(self, night: date) -> None:
        breaches = check_programme(self.stars, night, self.instrument)
        self.findings_heading.setText(f"Check of all groups on {night}: {counted(len(breaches), 'finding')}")
        lines = [breach.text for breach in breaches] or [_NO_BREACH]
        self.findings.setPlainText("\n".join([*lines, *self.stars.notes]))

    def _show_seasons(self) -> None:
        """Show Table 1 and the calendar. The paper's serve at Potsdam, unless the list has groups of its own."""
        year = self.night.year
        has_numbers = any(number is not None for number in self._stars_by_group)
        has_own_groups = has_numbers and not programme_texts.has_rebuilt_groups(self.stars)
        if has_potsdam_zone(self.instrument) and not has_own_groups:
            self._seasons = table_1()
            self._fill_table_1("Table 1 of the paper", with_listed=True)
            origin = "Table 1 of Meinig & Jochmann 1976"
        else:
            self._seasons = seasons(self.stars, year, self.instrument)
            self._fill_table_1(f"The list's groups in {year}", with_listed=False)
            origin = f"Programme in {year}"
            for message in twilight_notes(self._seasons, year, self.instrument):
                self.findings.appendPlainText(str(message))
        heading = f"{self.instrument.name}. {origin}."
        self.calendar.show_figure(calendar_figure(self._seasons, year, self.instrument, heading))

    def _fill_table_1(self, heading: str, with_listed: bool) -> None:
        with_season = [group.group for group in self._seasons]
        self._group_of_row = [*with_season, *(number for number in self._stars_by_group if number not in with_season)]
        listed = self._stars_by_group if with_listed else None
        self.table_heading.setText(heading)
        self.table_1.fill(programme_texts.table_1_texts(self._group_of_row, self._seasons, listed))

    # What the user does

    def _read_date(self) -> None:
        problem = ""
        try:
            self.set_night(parse_date(self.date_field.text()))
        except InputError as error:
            problem = f"{error} Still showing {self.night}."
        set_caption(self.date_problem, problem)
        self.date_problem.show()  # even when empty, it takes the row's spare room

    def _choose_button(self) -> None:
        place = next(i for i, group_button in enumerate(self.group_buttons) if group_button is self.sender())
        self.show_group(in_season(self._seasons, self.night)[place])

    def _choose_row(self, index: QModelIndex) -> None:
        if index.isValid() and self._group_of_row[index.row()] != self.group:
            self.show_group(self._group_of_row[index.row()])

    def _choose_star(self, index: QModelIndex) -> None:
        self.sketch.choose(index.row())

    def _ask_list(self) -> None:
        if path := choose_file(self, "Check a star list", TABLES):
            self.load_list(path)

    def _ask_instrument(self) -> None:
        with reporting(self.failed):
            if instrument := ask_instrument(self):
                self.instrument = instrument
                self._show_list(bundled_stars(instrument))

    def _ask_build(self) -> None:
        users_list = None if bundled_kind(self.stars, self.instrument) else self.stars
        ProgrammeForm(self, self.instrument, self.night.year, users_list).ask(self.buildWanted.emit)

    def _export_list(self) -> None:
        with reporting(self.failed):
            ask_table(self, "Export the star list", "programme", star_rows(self.stars))

    def _export_calendar(self) -> None:
        if self.calendar.figure:
            with reporting(self.failed):
                ask_figure(self, "calendar", self.calendar.figure, ONE_COLUMN_MM)
