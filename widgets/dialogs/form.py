"""The base of the dialogs, and the fields they share."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, TypeVar

from PySide6.QtCore import Qt
from PySide6.QtWidgets import (
    QCheckBox,
    QComboBox,
    QDialog,
    QDialogButtonBox,
    QFileDialog,
    QFormLayout,
    QLayout,
    QLineEdit,
    QPushButton,
    QWidget,
)

from reduction.basics.decoding import CODE_PAGES, EncodingError
from reduction.basics.exceptions import InputError
from reduction.basics.messages import Message
from reduction.tables.protection import check_output, check_replaceable
from widgets.basics.layout import column, panel, room_on_screen, row, scrolling
from widgets.basics.theme import Tick, ToneLabel, plain_label, plain_tip

Value = TypeVar("Value")

TABLES = "Tables (*.csv *.tsv *.txt *.dat *.xlsx);;All files (*)"
SCANS = "Scans (*.tif *.tiff *.btf *.png *.jpg *.jpeg *.fits *.fit *.fts *.fz *.pgm *.ppm *.pnm);;All files (*)"
STAR_LISTS = "Star lists (*.csv *.tsv *.txt *.dat *.xlsx *.vot *.xml *.ecsv *.fits *.gz);;All files (*)"
ARCHIVES = "Archives (*.pzt);;All files (*)"

_MOST_WARNINGS = 4  # beneath one field, so that the dialog still fits a small screen
_INPUTS: set[Path] = set()


def note_input(path: Path) -> Path:
    """Keep a file that the user has given from being replaced by an export."""
    _INPUTS.add(path.resolve())
    return path


def choose_file(parent: QWidget, title: str, kinds: str, folder: Path | str = "") -> Path | None:
    """Ask for a file that exists."""
    name = QFileDialog.getOpenFileName(parent, title, str(folder), kinds)[0]
    return note_input(Path(name)) if name else None


def ask_path(
    parent: QWidget, title: str, suggestion: str, *kinds: str, renews_input: bool = False
) -> tuple[Path, str] | None:
    """The file that the user chose and which of the `kinds`, or None.

    Unless an archive is asked for, it is no archive and no scan; nor is it a file that was read in this run.
    """
    name, kind = QFileDialog.getSaveFileName(parent, title, suggestion, ";;".join(kinds))
    if not name:
        return None
    path = Path(name)
    completed = path.with_name(path.name + Path(suggestion).suffix)
    # The dialog asked about replacing the name as typed, so a completed name must be a new one.
    path = path if path.suffix or completed.exists() else completed
    if not suggestion.endswith(".pzt"):
        check_replaceable(path)  # first, since that it is a scan or an archive says more
        check_output(path, () if renews_input else _INPUTS)
    return path, kind


def choose_target(parent: QWidget, title: str, suggestion: Path, renews_input: bool = False) -> Path | None:
    """Ask for a file to write, of the suggestion's kind."""
    kind = f"{suggestion.suffix[1:].upper()} files (*{suggestion.suffix})"
    chosen = ask_path(parent, title, str(suggestion), kind, renews_input=renews_input)
    return chosen[0] if chosen else None


def shown(value: float | None) -> str:
    """A number for a field, with all its digits."""
    return "" if value is None else f"{value:.12g}"


class FieldRemarks(QWidget):
    """A row of a form that shows the warnings and notes on the field above it."""

    def __init__(self, form: QFormLayout) -> None:
        super().__init__()
        self._form = form
        self.warnings = ToneLabel("", "bad")
        self.notes = ToneLabel("", "muted")
        self.setLayout(column(self.warnings, self.notes))
        form.addRow("", self)
        self.say()

    def say(self, messages: Sequence[Message] = (), mistakes: Sequence[str] = ()) -> None:
        """Show these in place of the last. `mistakes` say why the field cannot be read. Without any, take no room."""
        warnings = [str(message) for message in messages if message.is_warning]
        notes = [str(message) for message in messages if not message.is_warning]
        if len(warnings) > _MOST_WARNINGS:
            warnings = [*warnings[:_MOST_WARNINGS], f"… and {len(warnings) - _MOST_WARNINGS} more warnings."]
        for label, lines in (self.warnings, [*mistakes, *warnings]), (self.notes, notes):
            label.setText("\n".join(lines))
            label.setVisible(bool(lines))
        self._form.setRowVisible(self, bool(messages or mistakes))


class Form(QDialog):
    """Fields, and a line for what is wrong with them.

    `value` reads the fields. If it or the taker given to `ask` raises InputError, the dialog stays open with the
    message, so nothing typed is lost. On a small screen the fields scroll.
    """

    def __init__(self, parent: QWidget, title: str, intro: str = "", ok: str = "OK") -> None:
        super().__init__(parent)
        self.setWindowTitle(title)
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self.setMinimumWidth(540)
        self.form, self.problem = QFormLayout(), ToneLabel("", "bad")
        self.form.setFieldGrowthPolicy(QFormLayout.FieldGrowthPolicy.AllNonFixedFieldsGrow)
        self._take: Callable[[Any], object] = lambda _: None
        buttons = QDialogButtonBox(QDialogButtonBox.StandardButton.Ok | QDialogButtonBox.StandardButton.Cancel)
        buttons.button(QDialogButtonBox.StandardButton.Ok).setText(ok)
        buttons.accepted.connect(self.accept)
        buttons.rejected.connect(self.reject)
        parts: list[QWidget | QLayout] = [plain_label(intro, wrap=True)] if intro else []
        self.form.setContentsMargins(0, 0, 0, 0)
        self._column = column(*parts, (self.form, 1))
        self._fields = panel(self._column)
        self._area, self._buttons = scrolling(self._fields), buttons
        self.setLayout(column((self._area, 1), self.problem, buttons, margin=12))
        self.problem.hide()

    def fit(self) -> None:
        """Be as high as the fields need, as far as the screen allows."""
        room = room_on_screen(self)
        for layout in (self.form, self._column):
            layout.invalidate()
        width = min(
            max(self.width() * self.isVisible(), self.minimumWidth(), self._fields.minimumSizeHint().width() + 44),
            room.width(),
        )
        parts = [part for part in (self._fields, self.problem, self._buttons) if not part.isHidden()]
        needed = sum(h if (h := part.heightForWidth(width - 24)) > 0 else part.sizeHint().height() for part in parts)
        self.resize(width, min(needed + 4 * len(parts) + 24, room.height()))
        if (
            self.isVisible()
            and (below := self.frameGeometry().bottom() - self.screen().availableGeometry().bottom()) > 0
        ):
            self.move(self.x(), self.y() - below)

    def allow_ok(self, allowed: bool) -> None:
        """Whether there is anything to consent to."""
        self._buttons.button(QDialogButtonBox.StandardButton.Ok).setEnabled(allowed)

    def remarks(self) -> FieldRemarks:
        """Add a place for what there is to say of the field above it."""
        return FieldRemarks(self.form)

    def field(self, label: str, text: str = "", hint: str = "") -> QLineEdit:
        """Add a line of text."""
        edit = QLineEdit(text)
        edit.setPlaceholderText(hint)
        edit.setAccessibleName(label)
        self.form.addRow(label, edit)
        return edit

    def choice(self, label: str, items: list[str], current: int = 0, *beside: QWidget) -> QComboBox:
        """Add a choice."""
        box = QComboBox()
        box.currentTextChanged.connect(lambda text: box.setToolTip(plain_tip(text)))  # a long name may be cut off
        box.addItems(items)
        box.setCurrentIndex(current)
        box.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        self.form.addRow(label, row((box, 1), *beside))
        return box

    def explain(self, text: str) -> None:
        """Add a line that explains the field above it."""
        self.form.addRow("", line := ToneLabel(text, "muted"))
        line.setWordWrap(False)

    def tick(self, text: str, checked: bool) -> QCheckBox:
        """Add a check box."""
        box = Tick(text)
        box.setChecked(checked)
        self.form.addRow("", box)
        return box

    def push(self, text: str, act: Callable[[], object]) -> QPushButton:
        """A button that Enter does not press."""
        widget = QPushButton(text)
        widget.setAutoDefault(False)
        widget.clicked.connect(lambda: self.attempt(act))
        return widget

    def read(self, edit: QLineEdit, parse: Callable[[str], Value]) -> Value | None:
        """A field's value, or None if it is empty."""
        try:
            return parse(edit.text()) if edit.text().strip() else None
        except InputError as error:
            edit.setFocus()
            raise InputError(f"{edit.accessibleName()}: {error}") from error

    def require(self, edit: QLineEdit, parse: Callable[[str], Value]) -> Value:
        """The value of a field that must be filled."""
        if (value := self.read(edit, parse)) is None:
            edit.setFocus()
            raise InputError(f"{edit.accessibleName()} is needed.")
        return value

    def attempt(self, act: Callable[[], object]) -> bool:
        """Do something, and show why if it fails."""
        try:
            act()
        except InputError as error:
            self.problem.setText(str(error))
            self.problem.show()
            self.fit()
            if (focus := self.focusWidget()) and self._fields.isAncestorOf(focus):
                self._area.ensureWidgetVisible(focus)
            return False
        self.problem.clear()
        self.problem.hide()
        return True

    def value(self) -> Any:
        """What the fields say. A dialog without fields only asks for consent."""
        return None

    def ask(self, take: Callable[[Any], object]) -> None:
        """Show the dialog, and hand its value to `take` on OK."""
        self._take = take
        if self.focusWidget() is None and (edit := self.findChild(QLineEdit)):
            edit.setFocus()
        self.fit()
        self.open()

    def accept(self) -> None:
        if self.attempt(lambda: self._take(self.value())):
            super().accept()


def read_decoded(parent: QWidget, read: Callable[[str | None], Value], then: Callable[[Value], object]) -> None:
    """Read a file and hand on what it holds. If its encoding cannot be told, ask for that first."""
    try:
        value = read(None)
    except EncodingError as error:
        form = Form(parent, "Encoding", f"{error.cause} Choose that of the computer which wrote the file.")
        box = form.choice("Encoding", [f"{label} ({name})" for name, label in CODE_PAGES.items()])
        form.ask(lambda _: then(read(list(CODE_PAGES)[box.currentIndex()])))
    else:
        then(value)
