"""Asks for a reason or a note in a strip at the bottom of the window, so that the images stay in view."""

from collections.abc import Callable, Sequence

from PySide6.QtCore import QEvent, Qt, Signal
from PySide6.QtGui import QKeyEvent, QKeySequence, QPainter, QPaintEvent
from PySide6.QtWidgets import QLineEdit, QToolButton, QWidget

from reduction.basics.exceptions import InputError
from widgets.basics.layout import column, row
from widgets.basics.theme import ToneLabel, colours

USUAL_REASONS = ("Cloud", "Dust or a flaw", "Blended with another star", "Not this star", "Disturbed exposure")


class _ReasonLine(QLineEdit):
    """It keeps every key but Quit from the window, whose single keys would sign or move on.

    Function keys pick the usual reasons. Digits would not do: the rest of "3 images fogged" would reach the window.
    """

    numberPressed = Signal(int)
    escapePressed = Signal()

    def __init__(self) -> None:
        super().__init__()
        self.numbers = 0  # so many function keys pick a reason

    def event(self, event: QEvent) -> bool:
        if event.type() == QEvent.Type.ShortcutOverride and isinstance(event, QKeyEvent):
            event.setAccepted(QKeySequence(event.keyCombination()) != QKeySequence("Ctrl+Q"))
            return True
        return super().event(event)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        number = event.key() - Qt.Key.Key_F1 + 1
        if event.key() == Qt.Key.Key_Escape:
            self.escapePressed.emit()
        elif 1 <= number <= self.numbers:
            self.numberPressed.emit(number)
        else:
            super().keyPressEvent(event)


class ReasonBar(QWidget):
    """If the taker given to `ask` raises an InputError, the bar stays with the message, so nothing typed is lost."""

    closed = Signal()

    def __init__(self) -> None:
        super().__init__()
        self.question = ToneLabel()
        self.problem = ToneLabel("", "bad")
        self.line = _ReasonLine()
        self.line.setAccessibleName("Reason")
        self.choices = [self._choice(number, reason) for number, reason in enumerate(USUAL_REASONS, 1)]
        self._take: Callable[[str], object] = lambda _: None
        self.setLayout(column(self.question, row(*self.choices, (self.line, 1)), self.problem, margin=6))
        self.line.returnPressed.connect(lambda: self._answer(self.line.text().strip()))
        self.line.numberPressed.connect(lambda number: self._answer(USUAL_REASONS[number - 1]))
        self.line.escapePressed.connect(self.cancel)
        self.hide()

    def _choice(self, number: int, reason: str) -> QToolButton:
        button = QToolButton()
        button.setText(f"{reason} (F{number})")
        button.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        button.clicked.connect(lambda: self._answer(reason))
        return button

    def ask_reason(self, question: str, take: Callable[[str], object], earlier: str = "") -> None:
        """Ask for a reason, which must be given: one of the usual ones, or any text."""

        def take_reason(reason: str) -> None:
            if not reason:
                raise InputError("This needs a reason: press its key, or type one.")
            take(reason)

        self._ask(question, take_reason, USUAL_REASONS, "or type it, then Enter", earlier)

    def ask_note(self, question: str, take: Callable[[str], object]) -> None:
        """Ask for consent, with a note if the person has one."""
        self._ask(question, take, (), "A note, if you have one; then Enter", "")

    def _ask(self, question: str, take: Callable[[str], object], reasons: Sequence[str], hint: str, text: str) -> None:
        self._take = take
        self.question.setText(f"{question}  Esc leaves it as it is.")
        self.problem.hide()
        for choice in self.choices:
            choice.setVisible(bool(reasons))
        self.line.numbers = len(reasons)
        self.line.setPlaceholderText(hint)
        self.line.setText(text)
        self.line.selectAll()
        self.show()
        self.line.setFocus()

    def _answer(self, text: str) -> None:
        try:
            self._take(text)
        except InputError as error:
            self.problem.setText(str(error))
            self.problem.show()
            self.show()
            self.line.setFocus()
        else:
            self.cancel()

    def cancel(self) -> None:
        """Close the bar, if it is open."""
        if not self.isHidden():
            self.hide()
            self.closed.emit()

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), colours(self).band)
