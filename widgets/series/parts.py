"""Small parts that both views are built from."""

from collections.abc import Callable, Collection, Sequence

from PySide6.QtCore import SignalInstance
from PySide6.QtWidgets import QHBoxLayout, QLabel, QPushButton, QSizePolicy, QWidget

from reduction.basics.exceptions import InputError
from reduction.tube.instrument import Instrument, read_instrument
from widgets.basics.table import Column, KeyedRow, KeyedTable, text_of
from widgets.basics.theme import plain_label, plain_tip
from widgets.dialogs.form import choose_file

_LONGEST_CAPTION = 400


class TextTable(KeyedTable):
    """A table whose columns come with its texts. They are aligned to the right, except those in `left`."""

    def __init__(self, name: str, left: Collection[int] = (0,), padding_px: int = 24) -> None:
        super().__init__(())
        self._left, self._padding_px = left, padding_px
        self.setAccessibleName(name)

    @property
    def texts(self) -> list[list[str]]:
        """The texts on show."""
        return [list(map(text_of, row.cells)) for row in self.rows]

    def fill(self, headings: Sequence[str], rows: Sequence[Sequence[str]]) -> None:
        """Show other texts, in columns as wide as their longest."""

        def widest(column: int) -> str:
            longest = sorted({row[column] for row in rows}, key=len)[-30:]
            return max([" ", *longest], key=self.fontMetrics().horizontalAdvance)

        self.set_columns([Column(h, widest(i), i not in self._left) for i, h in enumerate(headings)], self._padding_px)
        self.set_rows([KeyedRow(i, cells) for i, cells in enumerate(rows)])


def button(text: str, tip: str, slot: Callable[[], object]) -> QPushButton:
    """A push button with a tooltip."""
    made = QPushButton(text)
    made.setToolTip(plain_tip(tip))
    made.clicked.connect(slot)
    return made


def caption(text: str = "", *, bold: bool = False, wrap: bool = True) -> QLabel:
    """A plain label that never holds the window open, however long a word in it is."""
    label = plain_label(text, wrap=wrap)
    policy = QSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
    policy.setHeightForWidth(wrap)
    label.setSizePolicy(policy)
    font = label.font()
    font.setBold(bold)
    label.setFont(font)
    return label


def set_caption(label: QLabel, text: str) -> None:
    """Show a user's text of any length in a few lines, and all of it in the tooltip. No text hides the label."""
    line = " ".join(text.split())
    label.setText(line if len(line) <= _LONGEST_CAPTION else line[:_LONGEST_CAPTION] + "…")
    label.setToolTip(plain_tip(text))
    label.setVisible(bool(line))


def row_of(stretched: QWidget, *others: QWidget) -> QHBoxLayout:
    """Widgets side by side, the first taking the spare room."""
    layout = QHBoxLayout()
    layout.addWidget(stretched, 1)
    for widget in others:
        layout.addWidget(widget)
    return layout


def attempt(failed: SignalInstance, action: Callable[[], object]) -> None:
    """Do something, and emit the message of its InputError."""
    try:
        action()
    except InputError as error:
        failed.emit(str(error))


def ask_instrument(parent: QWidget) -> Instrument | None:
    """The instrument of a file that the user chooses, or None."""
    path = choose_file(parent, "Open an instrument file", "Instrument files (*.toml);;All files (*)")
    return read_instrument(path) if path else None
