"""A table as it will be read, shown before it is taken. One dialog serves readings, logs, star lists and groups.

Each change is tried at once on the first rows. A large file is opened, and read to its end, in another thread.
"""

from collections.abc import Callable, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from PySide6.QtCore import Qt, QTimer
from PySide6.QtWidgets import QComboBox, QTabBar, QWidget

from reduction.basics.decoding import CODE_PAGES, EncodingError
from reduction.basics.exceptions import InputError
from reduction.basics.messages import Message
from reduction.tables.output import write_text
from reduction.tables.plan import ReadingPlan, plan_text
from reduction.tables.preview import SheetPreview, TableKind, TablePreview, preview_table
from widgets.basics.layout import Title, column, panel, room_on_screen, row, scrolling
from widgets.basics.theme import Tick, ToneLabel, plain_tip
from widgets.dialogs.cell_grid import CellGrid
from widgets.dialogs.form import Form, choose_target
from widgets.dialogs.opened_table import FIRST_ROWS, OpenedTable, open_as_likeliest
from widgets.dialogs.plan_fields import PlanFields, labelled
from widgets.dialogs.remembered_plans import PLANS

# All chosen by judgement.
_SMALL_FILE_BYTES = 100_000  # such a file is opened before the dialog is shown
_POLL_MS = 30
_MOST_MESSAGES = 100
_WIDTH_PX, _HEIGHT_PX = 1150, 660  # as far as the screen allows
_LINES_OF_NOTES, _LINES_OF_WARNINGS = 3, 6  # in view; more are scrolled to

_HOW_TO_CHOOSE = "If the wrong row is taken for the header, double-click the number of the right one."
_OTHER_TABLES = "A star list is opened in a plate's details, and a table of groups on the Series page."
_READER = ThreadPoolExecutor(max_workers=2, thread_name_prefix="preview")


class PlannedTable(NamedTuple):
    """A file, and how a person has agreed that it be read."""

    path: Path
    kind: TableKind
    encoding: str | None
    plan: ReadingPlan


class TablePreviewForm(Form):
    """Its value is a `PlannedTable`. If the file may be of several `kinds`, the person can choose among them."""

    def __init__(self, parent: QWidget, path: Path, kinds: Sequence[TableKind]) -> None:
        super().__init__(parent, f"{path.name}, as it will be read", ok="Take")
        self._path = path
        self._kinds = list(kinds)
        self._opened: OpenedTable | None = None
        self._plan = ReadingPlan()  # what the person has decided
        self.preview: TablePreview | None = None
        self._before_choice: tuple[QWidget, TablePreview] | None = None
        self._awaited: tuple[Future[Any], Callable[[Any], object]] | None = None
        self._ok_waits = False  # for the rest of the table to be read
        self._poll = QTimer(self, interval=_POLL_MS)
        self._poll.timeout.connect(self._take_awaited)
        self._add_file_fields()
        self._add_cells()
        self._add_outcome()

    def _add_file_fields(self) -> None:
        self.kind = QComboBox()
        self.kind.addItems([kind.title for kind in self._kinds])
        self.kind.activated.connect(lambda index: self.attempt(lambda: self.open_file([self._kinds[index]])))
        self.encoding = QComboBox()
        self.encoding.addItem("Unicode, or plain Western", None)
        for name, label in CODE_PAGES.items():
            self.encoding.addItem(f"{label} ({name})", name)
        self.encoding.activated.connect(lambda _: self.attempt(self._open_with_encoding))
        self.kind.setEnabled(len(self._kinds) > 1)
        self._encoding_field = labelled("&Encoding", self.encoding)
        self.guess_again = self.push("&Guess again", lambda: self._decide(ReadingPlan()))
        self.guess_again.setToolTip("Forget what was decided for these headings.")
        self.save = self.push("&Save the plan…", self._save_plan)
        self.save.setToolTip("Write it to a file that the commands take with --plan.")
        kind_field = labelled("The &table holds", self.kind)
        self.form.addRow(row(kind_field, self._encoding_field, None, self.guess_again, self.save))
        self.fields = PlanFields()
        self.fields.decided.connect(self._decide)
        self.form.addRow(self.fields)

    def _add_cells(self) -> None:
        self.cells = CellGrid()
        self.cells.meaningChosen.connect(self._choose_meaning)
        self.cells.headerChosen.connect(self.fields.choose_header_row)
        self.tabs = QTabBar(shape=QTabBar.Shape.RoundedSouth, expanding=False, drawBase=False)
        self.tabs.setAccessibleName("Sheets")
        self.tabs.currentChanged.connect(lambda _: self._show_sheet())
        self.read_sheet = Tick("&Read this sheet")
        self.read_sheet.clicked.connect(self._choose_sheet)
        self._sheets = panel(row((self.tabs, 1), self.read_sheet))
        self.add_stretching(column((self.cells, 1), self._sheets))

    def _add_outcome(self) -> None:
        self.count = Title()
        self.warnings = ToneLabel("", "bad")
        self.notes = ToneLabel("", "muted")
        self.warnings.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self._messages = scrolling(panel(column(self.warnings, self.notes, None)))
        self.add_stretching(column(self.count, self._messages), stretch=0)

    def fit(self) -> None:
        if not self.isVisible():
            screen = room_on_screen(self)
            self.resize(min(_WIDTH_PX, screen.width()), min(_HEIGHT_PX, screen.height()))

    @property
    def is_busy(self) -> bool:
        """Whether the file is still being opened, or read to its end."""
        return self._awaited is not None

    def _in_background(self, work: Callable[[], object], then: Callable[[Any], object]) -> None:
        self._drop_awaited()
        self._awaited = _READER.submit(work), then
        self._poll.start()

    def _drop_awaited(self) -> None:
        if self._awaited:
            self._awaited[0].cancel()
        self._awaited = None
        self._poll.stop()

    def _take_awaited(self) -> None:
        if self._awaited and self._awaited[0].done():
            future, then = self._awaited
            self._drop_awaited()
            self.attempt(lambda: then(future.result))

    def open_file(self, kinds: Sequence[TableKind]) -> None:
        """Read the cells, as the likeliest of these kinds. If a small file is unreadable, this raises InputError."""
        self._drop_awaited()
        self._show_no_cells(f"Reading {self._path.name}…")
        work = partial(open_as_likeliest, self._path, kinds, self.encoding.currentData())
        if self._path.is_file() and self._path.stat().st_size > _SMALL_FILE_BYTES:
            self._in_background(work, self._take_opened)
        else:
            self._take_opened(work)

    def _open_with_encoding(self) -> None:
        self.open_file([self._opened.kind] if self._opened else self._kinds)

    def _show_no_cells(self, headline: str) -> None:
        self.preview = None
        self.count.setText(headline)
        self.cells.show_sheet(None, None, {})
        self._say([], [])
        self._sheets.hide()
        for part in (self.fields, self.guess_again, self.save):
            part.setEnabled(False)
        self.allow_ok(False)

    def _take_opened(self, result: Callable[[], OpenedTable]) -> None:
        try:
            opened = result()
        except EncodingError as error:
            self._show_no_cells("Choose the encoding.")
            self._say([f"{error.cause} Choose that of the computer which wrote the file."], [])
            self.encoding.setFocus()
            return
        except InputError:
            self._show_no_cells("The file cannot be read.")
            raise
        self._opened = opened
        self.kind.setCurrentIndex(self._kinds.index(opened.kind))
        names = [grid.name for grid in opened.file.grids]
        self._encoding_field.setVisible(not any(names))
        self._sheets.setVisible(len(names) > 1)
        while self.tabs.count():
            self.tabs.removeTab(0)
        for name in names:
            self.tabs.addTab(name)
        self.fields.setEnabled(True)
        self.save.setEnabled(True)
        self._decide(opened.remembered or ReadingPlan())
        if self.preview:
            self.tabs.setCurrentIndex(_most_telling(self.preview.sheets))
            self._focus_what_is_needed(self.preview)

    def _focus_what_is_needed(self, preview: TablePreview) -> None:
        """Put the keyboard where the next step is, unless the person is trying kinds or encodings."""
        if self.focusWidget() in (self.kind, self.encoding):
            return
        if preview.missing and self.cells.choices:
            self.cells.choices[0].setFocus()
        elif preview.date_question:
            (self.fields.dates if preview.asks_date_order else self.fields.century).setFocus()
        else:
            self.focus_ok()

    def _decide(self, plan: ReadingPlan) -> None:
        """Read the first rows by another plan now, and the rest in the background."""
        if (opened := self._opened) is None:
            return
        self._drop_awaited()
        self._before_choice = None
        self._ok_waits = False
        self._plan = plan
        is_guess = plan == ReadingPlan()
        self.guess_again.setEnabled(not is_guess)
        read = partial(preview_table, opened.file, opened.kind, plan)
        preview = opened.guess if is_guess else read(most_rows=FIRST_ROWS)
        self._show(preview)
        if preview.is_partial:
            self._in_background(read, lambda result: self._show_whole(result()))

    def _show_whole(self, preview: TablePreview) -> None:
        """Show the whole table's reading. An OK that came before it holds, unless there is more to be said now."""
        is_as_seen = self.preview is not None and preview.messages == self.preview.messages and not preview.refusal
        self._show(preview)
        if self._ok_waits and is_as_seen:
            QTimer.singleShot(0, self, self.accept)
        self._ok_waits = False

    def _choose_meaning(self, column: int, meaning: str) -> None:
        """Give a column a meaning. Those that the arrow keys only pass on their way stay with their columns."""
        if self.preview is None:
            return
        box = self.cells.choices[column]
        before = self._before_choice[1] if self._before_choice and self._before_choice[0] is box else self.preview
        self._decide(before.with_meaning(self.tabs.currentIndex(), column, meaning))
        self._before_choice = box, before

    def _choose_sheet(self, is_read: bool) -> None:
        if self._opened:
            name = self._opened.file.grids[self.tabs.currentIndex()].name
            self._decide(replace(self._plan, sheets={**self._plan.sheets, name: is_read}))

    def _show(self, preview: TablePreview) -> None:
        if (opened := self._opened) is None:
            return
        self.preview = preview
        for index, (grid, sheet) in enumerate(zip(opened.file.grids, preview.sheets, strict=True)):
            name = grid.name.replace("&", "&&")
            self.tabs.setTabText(index, name if sheet.used or preview.missing else f"{name} (not read)")
            self.tabs.setTabToolTip(index, plain_tip(sheet.reason))
        self._show_sheet()
        self.allow_ok(not preview.refusal)
        self.count.setText(_headline(preview, opened))
        notes = []
        if self._plan == opened.remembered:
            notes.append("It is read as you decided for these headings before.")
        # The readers' own refusals of these two name the commands' options.
        if preview.missing:
            self._say([], [*notes, _HOW_TO_CHOOSE, _OTHER_TABLES if len(self._kinds) > 1 else ""])
        elif preview.date_question:
            self._say([f"{preview.date_question} Choose above how the dates are written."], notes)
        else:
            self._say([preview.refusal], notes, preview.messages)

    def _show_sheet(self) -> None:
        if self._opened is None or self.preview is None or not 0 <= self.tabs.currentIndex() < len(self.preview.sheets):
            return
        grid = self._opened.file.grids[self.tabs.currentIndex()]
        sheet = self.preview.sheets[self.tabs.currentIndex()]
        is_left_out = not sheet.used and not self.preview.missing
        self.cells.show_sheet(grid, sheet, self._opened.kind.meanings, is_left_out=is_left_out)
        self.fields.show_plan(self._plan, self.preview, sheet, last_line=grid.rows[-1].line if grid.rows else 0)
        self.read_sheet.setChecked(self._plan.sheets.get(grid.name, not is_left_out))

    def _say(self, warnings: Sequence[str], notes: Sequence[str], messages: Sequence[Message] = ()) -> None:
        warnings = [*filter(None, warnings), *(str(message) for message in messages if message.is_warning)]
        notes = [*filter(None, notes), *(str(message) for message in messages if not message.is_warning)]
        for label, lines in (self.warnings, warnings), (self.notes, notes):
            more = [f"… and {len(lines) - _MOST_MESSAGES} more."] if len(lines) > _MOST_MESSAGES else []
            text = "\n".join([*lines[:_MOST_MESSAGES], *more])
            label.setText(text.replace(str(self._path), self._path.name))
            label.setVisible(bool(lines))
        line_count = _LINES_OF_WARNINGS if warnings else _LINES_OF_NOTES
        self._messages.setFixedHeight(line_count * self.fontMetrics().lineSpacing() + 4)

    def _save_plan(self) -> None:
        suggestion = self._path.with_name(f"{self._path.stem}-plan.toml")
        if self.preview and (target := choose_target(self, "Save the reading plan", suggestion)):
            write_text(target, plan_text(self.preview.plan))
            self.notes.setText(f"Saved. The commands take it as --plan {target.name}\n{self.notes.text()}")
            self.notes.show()

    def value(self) -> PlannedTable:
        if self._opened is None or self.preview is None:
            raise InputError("The file is not read yet.")
        opened = self._opened
        is_guess = self._plan == ReadingPlan()
        PLANS.keep(opened.kind.title, opened.guess.key, None if is_guess else self.preview.plan)
        return PlannedTable(self._path, opened.kind, self.encoding.currentData(), self.preview.plan)

    def accept(self) -> None:
        if self.is_busy:
            self._ok_waits = True
        else:
            super().accept()

    def done(self, result: int) -> None:
        self._drop_awaited()
        super().done(result)


def _most_telling(sheets: Sequence[SheetPreview]) -> int:
    """Find the first sheet that is read, or else the widest."""
    used = [index for index, sheet in enumerate(sheets) if sheet.used]
    return used[0] if used else max(range(len(sheets)), key=lambda index: len(sheets[index].keys), default=0)


def _headline(preview: TablePreview, opened: OpenedTable) -> str:
    """Say what will come of the table, or what it still needs."""
    if preview.missing:
        labels = ", ".join(opened.kind.meanings.get(meaning, meaning) for meaning in preview.missing)
        return f"Choose above the columns which of them holds: {labels}"
    if preview.refusal:
        return "Nothing can be taken yet."
    if opened.is_cut_short:
        return "These are the first rows of a very long table. The import tells of any fault in the rest."
    return f"{preview.count} in the first rows. Reading on…" if preview.is_partial else preview.count


def preview_then(
    parent: QWidget, path: Path, kinds: Sequence[TableKind], take: Callable[[PlannedTable], object]
) -> None:
    """Show a table as it will be read, and hand it to `take` on OK. If that raises InputError, the dialog stays."""
    form = TablePreviewForm(parent, path, kinds)
    try:
        form.open_file(kinds)
    except InputError:
        form.deleteLater()
        raise
    if form.focusWidget() is None:
        form.cells.setFocus()
    form.ask(take)
