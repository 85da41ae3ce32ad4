"""The view of the observing programme: a night's groups, their stars, and what is wrong with them."""

from datetime import date
from pathlib import Path

from PySide6.QtCore import QModelIndex, Qt, Signal
from PySide6.QtWidgets import QLineEdit, QPlainTextEdit, QSplitter, QTabWidget, QVBoxLayout, QWidget

from reduction.basics.exceptions import InputError
from reduction.basics.notation import counted, format_hms, parse_date
from reduction.series.figures import calendar_figure
from reduction.series.programme_table import day_text
from reduction.sky import planning, programme
from reduction.sky.hipparcos import coverage_note
from reduction.sky.seasons import in_season, seasons, twilight_note
from reduction.sky.stars import MAIN, Star, StarList
from reduction.tables.star_list import read_stars, star_rows
from reduction.tube.instrument import Instrument, potsdam
from widgets.basics.theme import plain_label
from widgets.dialogs.form import TABLES, choose_file
from widgets.series.drawing import ONE_COLUMN_MM, FigureView
from widgets.series.export import ask_figure, ask_table
from widgets.series.parts import TextTable, ask_instrument, attempt, button, caption, row_of, set_caption
from widgets.series.programme_form import ProgrammeForm, Wish
from widgets.series.sketch import Sketch
from widgets.series.texts import NOTHING, signed

_FIRST_NIGHT = date(1973, 10, 4)  # within the years that the bundled groups were chosen for
_SKETCH_KEY = "Stars are numbered beside their image 1. Rings are extra stars; dashes, the edge of the field."
_REBUILT = (
    "The bundled groups are not the original catalogue: they are rebuilt from Hipparcos within Table 1's ranges, for "
    "1972 to 1974. Any star of the zone can be named on a plate."
)


def _table_1_row(group: programme.ProgrammeGroup) -> list[str]:
    ra = "–".join(f"{s // 3600}:{s // 60 % 60:02}" for s in (group.ra_first_s, group.ra_last_s))
    season = "–".join(map(day_text, (group.season_first, group.season_last)))
    return [str(group.n), str(group.main), str(group.extra), ra, season]


def _star_row(number: int, p: planning.PlannedStar, shares_cycle: bool) -> list[str]:
    return [
        str(number),
        p.star.name,
        "" if p.star.role == MAIN else "extra",
        "" if p.star.mag is None else f"{p.star.mag:.1f}",
        format_hms(round(p.t0_s) % 86400, 0),
        "" if p.gap_s is None else f"{p.gap_s:.0f}",
        signed(p.z_m_arcsec / 60, 2),
        f"{p.cycle}{' shared' * shares_cycle}",
    ]


def _column(*widgets: QWidget) -> QWidget:
    """Widgets one below the other; the labels among them take no spare room."""
    page = QWidget()
    layout = QVBoxLayout(page)
    layout.setContentsMargins(0, 0, 0, 0)
    for widget in widgets:
        layout.addWidget(widget, {TextTable: 2, Sketch: 1, FigureView: 1, QPlainTextEdit: 1}.get(type(widget), 0))
    return page


class ProgrammeView(QWidget):
    """Shows a star list as a programme. It begins with the bundled stars at Potsdam. `buildWanted` has a `Wish`."""

    buildWanted = Signal(object)
    failed = Signal(str)

    def __init__(self, parent: QWidget | None = None) -> None:
        super().__init__(parent)
        self.night, self.instrument = _FIRST_NIGHT, potsdam()
        self.stars = programme.bundled_stars()
        self._in_use, self._seasons = (self.stars, self.instrument), programme.table_1()
        self.group: int | None = programme.night_groups(self.night)[0]
        self._groups: dict[int | None, tuple[Star, ...]] = {}
        self._numbers: list[int | None] = []

        self.date_field = QLineEdit(self.night.isoformat(), placeholderText="YYYY-MM-DD")
        self.date_field.setFixedWidth(self.fontMetrics().horizontalAdvance("0") * 14)
        self.date_field.editingFinished.connect(self._read_date)
        date_label = plain_label("Night of")
        date_label.setBuddy(self.date_field)
        self.group_buttons = [button("", "Show this group of the night", self._choose_button) for _ in range(3)]
        self.date_problem = caption(wrap=False)
        self.back_button = button("Back to the list in use", "Put the loaded list aside", self._back)
        self.load_button = button("Check a star list…", "Load a list to check; nothing is changed", self._ask_list)
        self.instrument_button = button("Instrument…", "Show the stars of another station", self._ask_instrument)
        self.build_button = button("Build a programme…", "Choose groups for this station and a year", self._ask_wish)
        self.export_button = button("Export list…", "Write these stars as a star list", self._ask_export)
        top = row_of(self.date_problem, self.load_button, self.build_button)
        for i, widget in enumerate((date_label, self.date_field, *self.group_buttons)):
            top.insertWidget(i, widget)
        for each in self.group_buttons:
            each.setCheckable(True)

        self.about, self.heading, self.balance = caption(), caption(bold=True, wrap=False), caption()
        self.table_1 = TextTable("Table 1", left=(5,), padding_px=12)
        self.table_1.selectionModel().currentRowChanged.connect(self._choose_row)
        self.star_table = TextTable("Stars of the group", left=(1, 2, 7), padding_px=14)
        self.sketch = Sketch()
        self.star_table.selectionModel().currentRowChanged.connect(self._choose_star)
        self.sketch.starClicked.connect(self.star_table.selectRow)
        self.findings_heading, self.findings = caption(bold=True, wrap=False), QPlainTextEdit(readOnly=True)
        self.findings.setAccessibleName("Findings")
        self.table_heading, self.calendar, self.pictures = caption(bold=True), FigureView("Calendar"), QTabWidget()
        self.figure_button = button("Export figure…", "Write the calendar as PDF, SVG or PNG", self._ask_figure)
        self.pictures.addTab(_column(self.sketch, caption(_SKETCH_KEY)), "Where the images will lie")
        self.pictures.addTab(_column(self.calendar, self.figure_button), "Calendar (Fig. 9)")
        splitter = QSplitter(Qt.Orientation.Horizontal, childrenCollapsible=False)
        for stretch, widgets in (
            (42, (self.table_heading, self.table_1, caption("N stars: H main, Z extra."))),
            (53, (self.heading, self.star_table, self.balance, self.findings_heading, self.findings)),
            (36, (self.pictures,)),
        ):
            splitter.addWidget(_column(*widgets))
            splitter.setStretchFactor(splitter.count() - 1, stretch)
        splitter.setSizes([420, 530, 360])
        layout = QVBoxLayout(self)
        layout.addLayout(top)
        layout.addLayout(row_of(self.about, self.back_button, self.instrument_button, self.export_button))
        layout.addWidget(splitter, 1)
        self._show_list(self.stars)

    def set_programme(self, stars: StarList, instrument: Instrument) -> None:
        """Show the list in use, in place of any that was loaded for checking."""
        self._in_use = stars, instrument
        self._back()

    def show_built(self, stars: StarList, wish: Wish) -> None:
        """Show a new programme on a night of its first year, without putting it to use."""
        self.instrument, self.night = wish.instrument, date(wish.first_year, self.night.month, min(self.night.day, 28))
        self._show_list(stars)
        self.set_night(self.night)

    def set_night(self, night: date) -> None:
        """Go to the night that begins on this evening, and to its first group unless one of its groups is on show."""
        self._check(night)
        self.night = night
        self._show_seasons()
        self.date_field.setText(night.isoformat())
        tonight = [number for number in in_season(self._seasons, night) if number in self._groups]
        self.show_group(tonight[0] if tonight and self.group not in tonight else self.group)

    def load_list(self, path: str | Path) -> None:
        """Show and check a user's list, without putting it to use."""
        attempt(self.failed, lambda: self._show_list(read_stars(path)))

    def show_group(self, group: int | None) -> None:
        """Show the stars of a group, or with None those of a short list that has no groups."""
        self.group = group
        if group in self._numbers:
            self.table_1.selectRow(self._numbers.index(group))
        tonight = in_season(self._seasons, self.night)
        for place, each in enumerate(self.group_buttons):
            each.setVisible(place < len(tonight))
        for each, number in zip(self.group_buttons, tonight, strict=False):
            each.setText(f"Group {number}")
            each.setChecked(number == group)

        planned = planning.plan(self._groups.get(group, ()), self.night, self.instrument)
        cycles = [p.cycle for p in planned]
        headings = ["", "Star", "Role", "Mag", "Transit (UT)", "Gap (s)", "(z_m) (′)", "Cycle"]
        self.star_table.fill(headings, [_star_row(i, p, cycles.count(p.cycle) > 1) for i, p in enumerate(planned, 1)])
        self.sketch.show_stars(planned, self.instrument)
        main = sum(p.star.role == MAIN for p in planned)
        name = "The list" if group is None else f"Group {group}"
        season = ", out of season" if group not in (*tonight, None) else ""
        self.heading.setText(f"{name}: {counted(main, 'main star')}, {len(planned) - main} extra{season}")
        if (mean_z := planning.mean_z_arcsec(planned)) is None:
            self.balance.setText("" if planned or group is None else "The list has no star in this group.")
        else:
            limit = f"condition (61) allows ±{planning.BALANCE_ARCSEC / 60:g}′"
            self.balance.setText(f"Mean zenith distance of the main stars: {signed(mean_z / 60, 2)}′; {limit}.")

    def _show_list(self, stars: StarList) -> None:
        self.stars, self._groups = stars, programme.programme_groups(stars)
        rebuilt = stars.name.startswith(programme.BUNDLED_NAME)
        other = (stars, self.instrument) != self._in_use
        named = f"Star list: {stars.name or 'unnamed'}, {counted(len(stars), 'star')}."
        about = [
            _REBUILT + stars.name.removeprefix(programme.BUNDLED_NAME)[1:] if rebuilt else named,
            "" if self.instrument.name in stars.name or rebuilt else f"Instrument: {self.instrument.name}.",
            "A plate uses it once its file is chosen in the plate's form." if other and self._groups else "",
            "" if self._groups else "“Build a programme” chooses groups from it.",
            coverage_note(self.instrument) if stars is programme.bundled_stars(self.instrument) else "",
        ]
        set_caption(self.about, " ".join(about))
        self.back_button.setVisible(other)
        self._check(self.night)
        self._show_seasons()
        self.show_group(self.group if self.group in self._groups else next(iter(self._groups), None))

    def _show_seasons(self) -> None:
        """The paper's Table 1 serves at Potsdam for the bundled list, and for one without groups."""
        year, instrument = self.night.year, self.instrument
        own = not self.stars.name.startswith(programme.BUNDLED_NAME) and any(n is not None for n in self._groups)
        printed = not own and programme.has_potsdam_zone(instrument)
        self._seasons = programme.table_1() if printed else seasons(self.stars, year, instrument)
        self.table_heading.setText("Table 1 of the paper" if printed else f"The list's groups in {year}")
        lines = {group.group: _table_1_row(group) for group in self._seasons}
        self._numbers = [*lines, *(number for number in self._groups if number not in lines)]
        rows = [
            [NOTHING if n is None else str(n), *lines.get(n or 0, [""] * 5), str(len(self._groups.get(n, ())))]
            for n in self._numbers
        ]
        shown = 7 if printed else 6
        self.table_1.fill(
            ["Group", "N", "H", "Z", "α (h:m)", "Season", "In list"][:shown], [row[:shown] for row in rows]
        )
        heading = f"{instrument.name}. {'Table 1 of Meinig & Jochmann 1976' if printed else f'Programme in {year}'}."
        self.calendar.show_figure(calendar_figure(self._seasons, year, instrument, heading))
        if not printed and (note := twilight_note(self._seasons, year, instrument)):
            self.findings.appendPlainText(note)

    def _check(self, night: date) -> None:
        found = planning.check_programme(self.stars, night, self.instrument)
        self.findings_heading.setText(f"Check of all groups on {night}: {counted(len(found), 'finding')}")
        sound = "Every group meets condition (61), keeps its transits apart and lies within the field."
        self.findings.setPlainText("\n".join([*([finding.text for finding in found] or [sound]), *self.stars.notes]))

    def _read_date(self) -> None:
        problem = ""
        try:
            self.set_night(parse_date(self.date_field.text()))
        except InputError as error:
            problem = f"{error} Still showing {self.night}."
        set_caption(self.date_problem, problem)
        self.date_problem.show()

    def _choose_button(self) -> None:
        place = next(i for i, each in enumerate(self.group_buttons) if each is self.sender())
        self.show_group(in_season(self._seasons, self.night)[place])

    def _choose_row(self, index: QModelIndex) -> None:
        if index.isValid() and self._numbers[index.row()] != self.group:
            self.show_group(self._numbers[index.row()])

    def _choose_star(self, index: QModelIndex) -> None:
        self.sketch.choose(index.row())

    def _back(self) -> None:
        stars, self.instrument = self._in_use
        self._show_list(stars)

    def _ask_list(self) -> None:
        if path := choose_file(self, "Check a star list", TABLES):
            self.load_list(path)

    def _ask_instrument(self) -> None:
        def show() -> None:
            if instrument := ask_instrument(self):
                self.instrument = instrument
                self._show_list(programme.bundled_stars(instrument))

        attempt(self.failed, show)

    def _ask_wish(self) -> None:
        own = None if self.stars == programme.bundled_stars(self.instrument) else self.stars
        ProgrammeForm(self, self.instrument, self.night.year, own).ask(self.buildWanted.emit)

    def _ask_export(self) -> None:
        attempt(self.failed, lambda: ask_table(self, "Export the star list", "programme", star_rows(self.stars)))

    def _ask_figure(self) -> None:
        if figure := self.calendar.figure:
            attempt(self.failed, lambda: ask_figure(self, "calendar", figure, ONE_COLUMN_MM))
