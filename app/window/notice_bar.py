"""The lines above the status line, for what a person must come to know but need not answer now."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

from PySide6.QtCore import Qt
from PySide6.QtGui import QPainter, QPaintEvent
from PySide6.QtWidgets import QToolButton, QWidget

from widgets.basics.layout import column, row
from widgets.basics.text import native_keys
from widgets.basics.theme import ToneLabel, colours
from widgets.dialogs.messages import guarded

_MOST_LINES = 3  # further ones show as these are dismissed, so that the page keeps its room
_TINT = 36  # of 255: enough to be seen from the corner of the eye, with the text still clear


@dataclass(frozen=True)
class BarButton:
    """A button at the end of a line."""

    text: str
    act: Callable[[], object] = field(compare=False)


@dataclass(frozen=True)
class BarLine:
    """`tone` names one of the theme's colours."""

    text: str
    tone: str
    buttons: tuple[BarButton, ...] = ()


class _Strip(QWidget):
    """One line. Its buttons never take the keyboard."""

    def __init__(self) -> None:
        super().__init__()
        self.line = BarLine("", "text")
        self.label = ToneLabel()
        self.label.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self.label.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.buttons = [self._make_button(0), self._make_button(1)]
        self.setLayout(row((self.label, 1), *self.buttons))
        self.setContentsMargins(6, 1, 6, 1)

    def _make_button(self, index: int) -> QToolButton:
        button = QToolButton()
        button.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        button.clicked.connect(guarded(self, lambda *_: self.line.buttons[index].act()))
        return button

    def show_line(self, line: BarLine) -> None:
        looks_the_same, self.line = line == self.line, line
        if looks_the_same:
            return
        self.label.setText(native_keys(line.text))
        for index, button in enumerate(self.buttons):
            button.setVisible(index < len(line.buttons))
            button.setText(line.buttons[index].text if index < len(line.buttons) else "")
        self.update()

    def paintEvent(self, event: QPaintEvent) -> None:
        tint = getattr(colours(self), self.line.tone)
        tint.setAlpha(_TINT)
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), tint)


class NoticeBar(QWidget):
    """It takes no room while it has nothing to say."""

    def __init__(self) -> None:
        super().__init__()
        self.lines: list[BarLine] = []
        self.strips = [_Strip() for _ in range(_MOST_LINES)]
        self.setLayout(column(*self.strips))
        self.hide()

    def show_lines(self, lines: Sequence[BarLine]) -> None:
        """Show the first few of some lines."""
        if not lines and not self.lines:
            return
        self.lines = list(lines)
        for strip, line in zip(self.strips, lines, strict=False):
            strip.show_line(line)
        for index, strip in enumerate(self.strips):
            strip.setVisible(index < len(lines))
        self.setVisible(bool(lines))
