"""The base of the dialogs, and the fields they share."""

from collections.abc import Callable, Sequence
from itertools import pairwise
from pathlib import Path
from typing import Any, TypeVar

from PySide6.QtCore import QSize, Qt
from PySide6.QtGui import QKeySequence, QShortcut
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
from widgets.basics.wheel import guard_wheel

Value = TypeVar("Value")

TABLES = "Tables (*.csv *.tsv *.txt *.dat *.xlsx);;All files (*)"
SCANS = "Scans (*.tif *.tiff *.btf *.png *.jpg *.jpeg *.fits *.fit *.fts *.fz *.pgm *.ppm *.pnm);;All files (*)"
STAR_LISTS = "Star lists (*.csv *.tsv *.txt *.dat *.xlsx *.vot *.xml *.ecsv *.fits *.gz);;All files (*)"
ARCHIVES = "Archives (*.pzt);;All files (*)"

# Pixels, all chosen by eye.
_FORM_PX, WIDE_FORM_PX = 540, 620  # the least widths of a dialog
_MARGIN_PX = 12
_SCROLL_BAR_PX = 20
_ROUND_TABLE_PX = 160  # what a table leaves of the screen's height for the heading and the buttons
_SPACING_PX = 4  # between the fields, the problem and the buttons

_MOST_WARNINGS = 4  # beneath one field, so that the dialog still fits a small screen
_INPUTS: set[Path] = set()  # the files that the user has given in this run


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
    """Ask for a file to write. Return it and which of the `kinds` was chosen, or None.

    Unless an archive is asked for, it is no archive and no scan; nor is it a file that was read in this run.
    """
    name, kind = QFileDialog.getSaveFileName(parent, title, suggestion, ";;".join(kinds))
    if not name:
        return None
    path = Path(name)
    completed = path.with_name(path.name + Path(suggestion).suffix)
    # The dialog asked about replacing the name as typed, so a completed name must be a new one.
    if not path.suffix and not completed.exists():
        path = completed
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
    """Write a number for a field, with all its digits."""
    return "" if value is None else f"{value:.12g}"


def _wrapped_height(part: QWidget, width: int) -> int:
    height = part.heightForWidth(width)  # negative if it does not wrap
    return height if height > 0 else part.sizeHint().height()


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

    def say(self, messages: Sequence[Message] = (), mistake: str = "") -> None:
        """Show these in place of the last. `mistake` says why the field cannot be read. Without any, take no room."""
        warnings = [str(message) for message in messages if message.is_warning]
        notes = [str(message) for message in messages if not message.is_warning]
        if len(warnings) > _MOST_WARNINGS:
            warnings[_MOST_WARNINGS:] = [f"… and {len(warnings) - _MOST_WARNINGS} more warnings."]
        if mistake:
            warnings.insert(0, mistake)
        for label, lines in (self.warnings, warnings), (self.notes, notes):
            label.setText("\n".join(lines))
            label.setVisible(bool(lines))
        self._form.setRowVisible(self, bool(warnings or notes))


class Form(QDialog):
    """Fields, and a line for what is wrong with them.

    `value` reads the fields. If it or the taker given to `ask` raises InputError, the dialog stays open with the
    message, so nothing typed is lost. On a small screen the fields scroll.
    """

    def __init__(self, parent: QWidget, title: str, intro: str = "", ok: str = "OK") -> None:
        super().__init__(parent)
        self.setWindowTitle(title)
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self.setMinimumWidth(_FORM_PX)
        self._take: Callable[[Any], object] = lambda _: None

        self.form = QFormLayout()
        self.form.setFieldGrowthPolicy(QFormLayout.FieldGrowthPolicy.AllNonFixedFieldsGrow)
        self.form.setContentsMargins(0, 0, 0, 0)
        above: list[QWidget | QLayout] = [plain_label(intro, wrap=True)] if intro else []
        self._column = column(*above, (self.form, 1))
        self._fields = panel(self._column)
        self._area = scrolling(self._fields)

        self._buttons = QDialogButtonBox(QDialogButtonBox.StandardButton.Ok | QDialogButtonBox.StandardButton.Cancel)
        self._buttons.button(QDialogButtonBox.StandardButton.Ok).setText(ok)
        self._buttons.accepted.connect(self.accept)
        self._buttons.rejected.connect(self.reject)
        self.problem = ToneLabel("", "bad")
        self._body = row((self._area, 1))
        self._picture_size = QSize(0, 0)
        self.setLayout(column((self._body, 1), self.problem, self._buttons, margin=_MARGIN_PX))
        self.problem.hide()

    def fit(self) -> None:
        """Be as high as the fields need, as far as the screen allows. Once shown, never become narrower."""
        screen = room_on_screen(self)
        self.form.invalidate()
        self._column.invalidate()
        fields_width = self._fields.minimumSizeHint().width() + _SCROLL_BAR_PX
        fields_width = max(fields_width, self._area.minimumWidth()) + 2 * _MARGIN_PX
        present_width = self.width() if self.isVisible() else 0
        width = min(max(present_width, self.minimumWidth(), fields_width + self._picture_size.width()), screen.width())
        height = self._height_for(width)
        if self.isVisible() and not self._picture_size.isEmpty():
            height = max(height, self.height())  # the person may have made room for the picture
        self.resize(width, min(height, screen.height()))
        if self.isVisible():
            below_screen = self.frameGeometry().bottom() - self.screen().availableGeometry().bottom()
            if below_screen > 0:
                self.move(self.x(), self.y() - below_screen)

    def _height_for(self, width: int) -> int:
        inner_width = width - 2 * _MARGIN_PX
        fields_width = inner_width if self._picture_size.isEmpty() else self._area.minimumWidth()
        heights = [max(_wrapped_height(self._fields, fields_width), self._picture_size.height())]
        heights += [_wrapped_height(part, inner_width) for part in (self.problem, self._buttons) if not part.isHidden()]
        return 2 * _MARGIN_PX + sum(heights) + _SPACING_PX * len(heights)

    def add_picture(self, picture: QWidget, size: QSize) -> None:
        """Show a picture left of the fields, so large if the screen allows. It takes what room a person adds."""
        fields_width = self.minimumWidth() - 2 * _MARGIN_PX
        self._picture_size = size
        self._area.setFixedWidth(fields_width)
        self._body.insertWidget(0, picture, 1)
        self._body.setSpacing(_MARGIN_PX)
        self.setMinimumWidth(self.minimumWidth() + _MARGIN_PX + picture.minimumWidth())

    def allow_ok(self, allowed: bool) -> None:
        """Enable OK, or disable it if there is nothing to consent to."""
        self._buttons.button(QDialogButtonBox.StandardButton.Ok).setEnabled(allowed)

    def focus_ok(self) -> None:
        """Begin with the keyboard on OK, where mostly nothing is to be typed."""
        self._buttons.button(QDialogButtonBox.StandardButton.Ok).setFocus()

    def name_ok(self, text: str) -> None:
        """Say on the OK button what it will do."""
        self._buttons.button(QDialogButtonBox.StandardButton.Ok).setText(text)

    def set_tab_order(self, fields: Sequence[QWidget]) -> None:
        """Let the Tab key visit fields in this order, though they were made in another."""
        for first, second in pairwise(fields):
            self.setTabOrder(first, second)

    def go_to(self, edit: QLineEdit) -> None:
        """Bring a field into view, ready to be typed over."""
        edit.setFocus()
        edit.selectAll()
        self._area.ensureWidgetVisible(edit)

    def offer(self, edit: QLineEdit, origin: str, text: str) -> QPushButton:
        """Add a button that types a text into the field above it, as the Down key does. Enter alone never takes it."""

        def take() -> None:
            edit.setText(text)
            edit.setFocus()

        button = self.push(f"↓ {origin}: {text}", take)
        button.setToolTip("The Down key does the same.")
        button.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        QShortcut(QKeySequence("Down"), edit, take, context=Qt.ShortcutContext.WidgetShortcut)
        self.form.addRow("", row(button, None))
        return button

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

    def add_table(self, table: QWidget, height_px: int) -> None:
        """Add a table across the form, so high if the screen allows."""
        table.setMinimumHeight(min(height_px, room_on_screen(self).height() - _ROUND_TABLE_PX))
        self.form.addRow(table)

    def add_stretching(self, part: QLayout, stretch: int = 1) -> None:
        """Add a part beneath the fields, which takes the height that they leave."""
        self._column.setStretchFactor(self.form, 0)
        self._column.addLayout(part, stretch)

    def explain(self, text: str) -> None:
        """Add a line that explains the field above it."""
        line = ToneLabel(text, "muted")
        self.form.addRow("", line)
        line.setWordWrap(False)

    def tick(self, text: str, checked: bool) -> QCheckBox:
        """Add a check box."""
        box = Tick(text)
        box.setChecked(checked)
        self.form.addRow("", box)
        return box

    def push(self, text: str, act: Callable[[], object]) -> QPushButton:
        """Make a button that Enter does not press."""
        widget = QPushButton(text)
        widget.setAutoDefault(False)
        widget.clicked.connect(lambda: self.attempt(act))
        return widget

    def read(self, edit: QLineEdit, parse: Callable[[str], Value]) -> Value | None:
        """Read a field, or give None if it is empty."""
        try:
            return parse(edit.text()) if edit.text().strip() else None
        except InputError as error:
            edit.setFocus()
            raise InputError(f"{edit.accessibleName()}: {error}") from error

    def require(self, edit: QLineEdit, parse: Callable[[str], Value]) -> Value:
        """Read a field that must be filled."""
        if (value := self.read(edit, parse)) is None:
            edit.setFocus()
            raise InputError(f"{edit.accessibleName()} is needed.")
        return value

    def show_problem(self, text: str) -> None:
        """Say above the buttons what is wrong."""
        self.problem.setText(text)
        self.problem.show()
        self.fit()

    def attempt(self, act: Callable[[], object]) -> bool:
        """Do something, and show why if it fails."""
        try:
            act()
        except InputError as error:
            self.show_problem(str(error))
            if (focus := self.focusWidget()) and self._fields.isAncestorOf(focus):
                self._area.ensureWidgetVisible(focus)
            return False
        self.problem.clear()
        self.problem.hide()
        return True

    def value(self) -> Any:
        """Read all the fields. A dialog without fields only asks for consent."""
        return None

    def ask(self, take: Callable[[Any], object]) -> None:
        """Show the dialog, and hand its value to `take` on OK."""
        self._take = take
        if self.focusWidget() is None and (edit := self.findChild(QLineEdit)):
            edit.setFocus()
        guard_wheel(self)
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
