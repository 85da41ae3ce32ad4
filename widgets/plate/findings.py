"""A plate's warnings and notes: one a line, whole, the gravest first."""

from collections.abc import Iterable
from typing import NamedTuple, cast

from PySide6.QtCore import QEvent, QModelIndex, QPersistentModelIndex, QRect, QSize, Qt, Signal
from PySide6.QtWidgets import QListWidget, QListWidgetItem, QStyledItemDelegate, QStyleOptionViewItem

from reduction.checks.flags import Flag
from reduction.plates.assessment import MEASURING, SIGNED_OFF, TO_REVIEW
from widgets.basics.text import native_keys
from widgets.basics.theme import colours

STATE_TONES = {MEASURING: "accent", TO_REVIEW: "bad", SIGNED_OFF: "good"}
_SPACING_PX = 2  # around each line
_SIDE_MARGINS_PX = 28  # the frame, the spacing, the text's margins, and the room that a list keeps for its scroll bar


class Line(NamedTuple):
    """`tone` names one of the theme's colours. A note has no `flag`."""

    text: str
    tone: str = "muted"
    flag: Flag | None = None


def symptom_in_words(symptom: Flag) -> str:
    """Word a finding that stands under its cause."""
    return f"It explains {symptom.star or 'the plate'}: {symptom.headline}"


def warning(flag: Flag) -> Line:
    """The line of a flag that awaits a person. No other line has its sign or its colour."""
    return Line(f"⚠ {flag}", "bad", flag)


class _WholeText(QStyledItemDelegate):
    """Qt's own guess of a wrapped text's height is now and then a line short, which cuts the text."""

    def sizeHint(self, option: QStyleOptionViewItem, index: QModelIndex | QPersistentModelIndex) -> QSize:
        view = cast(QListWidget, self.parent())
        room = QRect(0, 0, view.width() - _SIDE_MARGINS_PX, 0)
        return view.fontMetrics().boundingRect(room, Qt.TextFlag.TextWordWrap, index.data()).size()


class Findings(QListWidget):
    """With `most_lines`, it is only as high as its text, up to so many lines."""

    chosen = Signal(object)  # a flag

    def __init__(self, most_lines: int = 0) -> None:
        super().__init__()
        self.lines: list[Line] = []
        self._most_lines = most_lines
        self.setWordWrap(True)
        self.setItemDelegate(_WholeText(self))
        self.setSpacing(_SPACING_PX)
        self.setTextElideMode(Qt.TextElideMode.ElideNone)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.setVerticalScrollMode(self.ScrollMode.ScrollPerPixel)
        self.setResizeMode(self.ResizeMode.Adjust)
        self.setSelectionMode(self.SelectionMode.NoSelection)
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.clicked.connect(lambda index: self._announce(self.lines[index.row()]))

    def _announce(self, line: Line) -> None:
        if line.flag:
            self.chosen.emit(line.flag)

    def show_lines(self, lines: Iterable[Line]) -> None:
        """Show other lines."""
        if (lines := list(lines)) != self.lines:
            self.lines = lines
            self._fill()

    def _fill(self) -> None:
        self.clear()
        for line in self.lines:
            QListWidgetItem(native_keys(line.text), self).setForeground(getattr(colours(self), line.tone))
        self.updateGeometry()

    def hasHeightForWidth(self) -> bool:
        return self._most_lines > 0

    def heightForWidth(self, width: int) -> int:
        """The layout asks this. A height that was set on being resized could chase the scroll bar without end."""
        if not self._most_lines:
            return -1
        metrics = self.fontMetrics()
        room = QRect(0, 0, width - _SIDE_MARGINS_PX, 0)
        heights = [metrics.boundingRect(room, Qt.TextFlag.TextWordWrap, line.text).height() for line in self.lines]
        needed = sum(heights) + 2 * _SPACING_PX * len(heights)
        most = self._most_lines * (metrics.lineSpacing() + 2 * _SPACING_PX)
        return min(needed, most) + 2 * self.frameWidth() + _SPACING_PX

    def sizeHint(self) -> QSize:
        hint = super().sizeHint()
        return QSize(hint.width(), self.heightForWidth(self.width())) if self._most_lines else hint

    def minimumSizeHint(self) -> QSize:
        hint = super().minimumSizeHint()
        return QSize(hint.width(), self.fontMetrics().lineSpacing()) if self._most_lines else hint

    def changeEvent(self, event: QEvent) -> None:
        super().changeEvent(event)
        if event.type() == QEvent.Type.PaletteChange:
            self._fill()
