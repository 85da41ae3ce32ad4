"""The archive's plates, with their state."""

import re
from collections import Counter
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QAction
from PySide6.QtWidgets import QComboBox, QLineEdit, QSizePolicy, QStackedWidget, QWidget

from reduction.basics.notation import counted
from reduction.checks.ranking import rank
from reduction.plates.assessment import MEASURED, MEASURING, NEW, SIGNED_OFF, TO_REVIEW, Summary
from widgets.basics.context_menu import add_context_menu
from widgets.basics.layout import button, column, heading, panel, row
from widgets.basics.table import Cell, Column, KeyedRow, KeyedTable
from widgets.basics.text import latitude, native_keys, number, sign_off_lines, with_error
from widgets.basics.theme import ToneLabel, plain_label, plain_tip
from widgets.plate.findings import STATE_TONES, Findings, Line, warning

_STATES = NEW, MEASURING, TO_REVIEW, MEASURED, SIGNED_OFF
_COLUMNS = (
    Column("Plate", "Demo 1, to measure 000"),
    Column("Night", "0000-00-00"),
    Column("Group", "00, 00, 00", True, "In brackets: not given, but told from the stars. Ctrl+I sets it"),
    Column("Clock s", "00.000000", True, "The clock reading dt_U"),
    Column("φ", "−00°00′00.000″ ± 00.000", True),
    Column("dU s", "+0.0000 ± 0.0000", True),
    Column("Stars", "0000000", True),
    Column("Method", "published  "),
    Column("State", "signed off  "),
    Column("Finding or note"),
)
_PLATE_MENU = (
    "page Measure",
    "page Review",
    "history",
    "set_details",
    "mend_many",
    "sign_many",
    "export",
    "remove_many",
)
_WELCOME = (
    "To begin, drop the scan of a zenith tube plate on this window, type its night, and press Enter.\n"
    "A folder of scans, a log, a table of readings or an archive can be dropped too.\n\n"
    "Plates are kept in an archive, and every reading is stored the moment it is recorded."
)


class _Entry(NamedTuple):
    """A plate's row, the value by which each column sorts it, and the text in which it is searched for."""

    summary: Summary
    row: KeyedRow
    order: tuple[Any, ...]
    text: str


def _note(summary: Summary) -> Cell:
    simulated, flags = "simulated" * summary.simulated, summary.open_flags
    if flags:
        first = f"⚠ {f'(1 of {len(flags)}) ' * (len(flags) > 1)}{flags[0] if flags[0].star else flags[0].gist}"
        return Cell(" · ".join(filter(None, [simulated, first])), "bad")
    signed = f"signed by {summary.signed.who}" if summary.signed else ""
    return Cell(" · ".join(filter(None, [simulated, signed])))


def _entry(summary: Summary) -> _Entry:
    result, note, night = summary.result, _note(summary), str(summary.night or "")
    groups = ", ".join(str(part.group) for part in summary.groups if part.group)
    groups = groups or (f"({summary.likely_group})" if summary.likely_group else "")
    columns: list[tuple[str | Cell, Any]] = [
        (summary.name, re.sub(r"\d+", lambda digits: digits[0].zfill(12), summary.name.casefold())),
        (night, summary.night),
        (
            groups or f"{len(summary.parts)} groups" * bool(summary.parts),
            summary.groups[0].group or summary.likely_group,
        ),
        (number(summary.clock_s, 4), summary.clock_s),
        (with_error(latitude(result.lat_deg), number(result.lat_err_arcsec, 3)), result.lat_deg),
        (with_error(number(result.du_s, 4, signed=True), number(result.du_err_s, 4)), result.du_s),
        (str(len(result.stars)), len(result.stars)),
        (result.method, result.method),
        (Cell(summary.state, STATE_TONES.get(summary.state, "")), _STATES.index(summary.state)),
        (note, rank(summary.open_flags[0]) if summary.open_flags else None),
    ]
    cells, order = zip(*columns, strict=True)
    stars = [*(star.star for star in result.stars), *(flag.star for flag in summary.open_flags)]
    words = [summary.name, night, summary.state, result.method, *stars, "simulated" * summary.simulated]
    return _Entry(summary, KeyedRow(summary.id, cells), order, "\n".join(words).casefold())


def _offer(box: QComboBox, everything: str, counts: Mapping[str, int]) -> None:
    """Fill a filter. What is chosen stays on offer when no plate has it any more."""
    chosen = box.currentData()
    counts = {**counts, **({chosen: 0} if chosen and chosen not in counts else {})}
    items = [(everything, ""), *((f"{name.capitalize()} ({count})", name) for name, count in counts.items())]
    if [text for text, _ in items] != [box.itemText(i) for i in range(box.count())]:
        box.blockSignals(True)
        box.clear()
        for item in items:
            box.addItem(*item)
        box.setCurrentIndex(max(box.findData(chosen), 0))
        box.blockSignals(False)


class PlatesPage(QStackedWidget):
    """A welcome while no archive is open, then the list."""

    selected = Signal()

    def __init__(self, actions: Mapping[str, QAction]) -> None:
        super().__init__()
        self.table, self.search, self.place = KeyedTable(_COLUMNS), QLineEdit(), plain_label()
        self.state, self.finding, self.findings = QComboBox(), QComboBox(), Findings()
        self._entries: dict[int, _Entry] = {}
        self._archive, self.elsewhere = "", ToneLabel("", "accent")
        self.findings.setFixedHeight(3 * (self.fontMetrics().lineSpacing() + 4) + 4)
        self.search.setPlaceholderText("Search by plate, star or night")
        self.search.setClearButtonEnabled(True)
        self.search.setMaximumWidth(260)
        self.search.textChanged.connect(self._fill)
        self.search.returnPressed.connect(self.table.setFocus)
        self.place.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
        for box in self.state, self.finding:
            box.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToContents)
            box.currentIndexChanged.connect(self._fill)
            box.setFocusPolicy(Qt.FocusPolicy.TabFocus)  # after a click, the keys still go to the list
        self.table.allow_many()
        add_context_menu(self.table, actions, _PLATE_MENU)
        self.table.selectionModel().selectionChanged.connect(self._show_selection)
        header = self.table.horizontalHeader()
        header.setSortIndicator(-1, Qt.SortOrder.AscendingOrder)
        header.setSortIndicatorShown(True)
        header.setSortIndicatorClearable(True)
        header.sortIndicatorChanged.connect(self._fill)

        def buttons(*names: str) -> list[QWidget]:
            return [button(actions[name]) for name in names]

        title, text = heading("pztplate"), plain_label(_WELCOME)
        for label in (title, text):
            label.setAlignment(Qt.AlignmentFlag.AlignCenter)
        choices = row(
            None,
            *buttons("new_scan_plate", "new_typed_plate", "import_plates", "open_archive", "demo"),
            None,
            margin=12,
        )
        self.addWidget(panel(column(None, title, text, choices, None)))
        filters = row((self.search, 1), self.state, self.finding, None)
        changes = row(*buttons("mend_many", "set_details", "sign_many", "remove_many"), (self.place, 1))
        self.place.setAlignment(Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter)
        self.addWidget(panel(column(self.elsewhere, filters, (self.table, 1), self.findings, changes, margin=4)))

    def begin_again(self, path: Path, left: Path | None) -> None:
        """Forget the selection and the filters, which were those of the archive that was `left`. Say where that is."""
        text = f"These are the plates of {path}. Those that you saw before stay in {left}. Ctrl+O opens an archive."
        self.elsewhere.setText(native_keys(text) if left else "")
        self.elsewhere.setVisible(left is not None)
        self._entries = {}
        self.search.clear()
        for box in self.state, self.finding:
            box.setCurrentIndex(0)
        self._fill()

    def show_plates(self, place: str, summaries: Iterable[Summary], current: int | None) -> None:
        """List plates. `place` is the archive's path, and `current` is selected unless several are."""
        self.setCurrentIndex(1)
        known, summaries, self._archive = self._entries, list(summaries), place
        self._entries = {s.id: e if (e := known.get(s.id)) and e.summary is s else _entry(s) for s in summaries}
        states = Counter(s.state for s in summaries)
        _offer(self.state, "Any state", {state: states[state] for state in _STATES if states[state]})
        kinds = Counter(kind for s in summaries for kind in {flag.kind for flag in s.open_flags})
        _offer(self.finding, "Any finding, or none", dict(sorted(kinds.items())))
        self._fill()
        if len(self.table.keys) < 2:
            self.table.select(current)

    def _fill(self) -> None:
        state, kind, text = self.state.currentData(), self.finding.currentData(), self.search.text().casefold().strip()
        entries = [
            entry
            for entry in self._entries.values()
            if (not state or entry.summary.state == state)
            and (not kind or any(flag.kind == kind for flag in entry.summary.open_flags))
        ]
        # A name with a space in it is sought whole; else each word by itself.
        entries = [e for e in entries if text in e.text] or [
            e for e in entries if all(word in e.text for word in text.split())
        ]
        header = self.table.horizontalHeader()
        if 0 <= (by := header.sortIndicatorSection()) < len(_COLUMNS):
            down = header.sortIndicatorOrder() == Qt.SortOrder.DescendingOrder
            valued = sorted((e for e in entries if e.order[by] is not None), key=lambda e: e.order[by], reverse=down)
            entries = valued + [e for e in entries if e.order[by] is None]
        self.table.set_rows([entry.row for entry in entries])
        self._show_selection()

    def _show_selection(self) -> None:
        keys, shown, whole = self.table.keys, len(self.table.rows), len(self._entries)
        counts = f"{len(keys)} selected · " * (len(keys) > 1) + f"{shown} of " * (shown != whole)
        self.place.setText(f"{counts}{counted(whole, 'plate')} in {Path(self._archive).name}")
        self.place.setToolTip(plain_tip(self._archive))
        lines = [Line("Select one plate to read its findings here.")]
        if len(keys) == 1 and keys[0] in self._entries:
            summary = self._entries[keys[0]].summary
            lines = [*map(warning, summary.open_flags), *map(Line, [*sign_off_lines(summary.signed), *summary.notes])]
        self.findings.show_lines(lines or [Line("Nothing to report.")])
        self.selected.emit()
