"""The buttons, labels and layouts that the series page and the programme page are built from."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from PySide6.QtCore import SignalInstance
from PySide6.QtWidgets import QHBoxLayout, QLabel, QPushButton, QSizePolicy, QVBoxLayout, QWidget

from reduction.basics.exceptions import InputError
from widgets.basics.theme import plain_label, plain_tip

_LONGEST_CAPTION = 400  # characters


def button(text: str, tip: str, slot: Callable[[], object]) -> QPushButton:
    """Make a push button with a tooltip."""
    push_button = QPushButton(text)
    push_button.setToolTip(plain_tip(tip))
    push_button.clicked.connect(slot)
    return push_button


def caption(text: str = "", *, bold: bool = False, wrap: bool = True) -> QLabel:
    """Make a plain label that never holds the window open, however long a word in it is."""
    label = plain_label(text, wrap=wrap)
    policy = QSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
    policy.setHeightForWidth(wrap)
    label.setSizePolicy(policy)
    font = label.font()
    font.setBold(bold)
    label.setFont(font)
    return label


def set_caption(label: QLabel, text: str) -> None:
    """Show a user's text of any length in a few lines, and all of it in the tooltip. An empty text hides the label."""
    line = " ".join(text.split())
    label.setText(line if len(line) <= _LONGEST_CAPTION else line[:_LONGEST_CAPTION] + "…")
    label.setToolTip(plain_tip(text))
    label.setVisible(bool(line))


def row_of(stretched: QWidget, *others: QWidget) -> QHBoxLayout:
    """Put widgets side by side. The first takes the spare room."""
    layout = QHBoxLayout()
    layout.addWidget(stretched, 1)
    for widget in others:
        layout.addWidget(widget)
    return layout


def column_of(*widgets: QWidget, stretch: dict[QWidget, int] | None = None) -> QWidget:
    """Put widgets one below the other. `stretch` has the shares of those that take the spare room."""
    column = QWidget()
    layout = QVBoxLayout(column)
    layout.setContentsMargins(0, 0, 0, 0)
    for widget in widgets:
        layout.addWidget(widget, stretch.get(widget, 0) if stretch else 0)
    return column


@contextmanager
def reporting(failed: SignalInstance) -> Iterator[None]:
    """Catch an InputError, and emit its message."""
    try:
        yield
    except InputError as error:
        failed.emit(str(error))
