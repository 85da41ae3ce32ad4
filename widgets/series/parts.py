"""Small parts that both views are built from."""

from collections.abc import Callable, Collection, Sequence
from typing import Any

from PySide6.QtCore import QAbstractTableModel, QModelIndex, QPersistentModelIndex, Qt
from PySide6.QtWidgets import QHBoxLayout, QHeaderView, QLabel, QPushButton, QSizePolicy, QTableView, QWidget

from widgets.theme import plain_label, plain_tip

Index = QModelIndex | QPersistentModelIndex
_ROOT = QModelIndex()
_LONGEST_CAPTION = 400


class _Texts(QAbstractTableModel):
    def __init__(self, parent: QWidget, left: Collection[int]) -> None:
        super().__init__(parent)
        self.left = left
        self.headings: Sequence[str] = ()
        self.rows: Sequence[Sequence[str]] = ()

    def rowCount(self, parent: Index = _ROOT) -> int:
        return 0 if parent.isValid() else len(self.rows)

    def columnCount(self, parent: Index = _ROOT) -> int:
        return 0 if parent.isValid() else len(self.headings)

    def data(self, index: Index, role: int = Qt.ItemDataRole.DisplayRole) -> Any:
        if role == Qt.ItemDataRole.DisplayRole:
            return self.indented(self.rows[index.row()][index.column()], index.column())
        return self._alignment(index.column()) if role == Qt.ItemDataRole.TextAlignmentRole else None

    def headerData(self, section: int, orientation: Qt.Orientation, role: int = Qt.ItemDataRole.DisplayRole) -> Any:
        if orientation != Qt.Orientation.Horizontal or section >= len(self.headings):
            return None
        if role == Qt.ItemDataRole.DisplayRole:
            return self.indented(self.headings[section], section)
        return self._alignment(section) if role == Qt.ItemDataRole.TextAlignmentRole else None

    def indented(self, text: str, column: int) -> str:
        """Keeps text that is aligned to the left off the numbers before it."""
        return f"   {text}" if column and column in self.left else text

    def _alignment(self, column: int) -> Qt.AlignmentFlag:
        side = Qt.AlignmentFlag.AlignLeft if column in self.left else Qt.AlignmentFlag.AlignRight
        return side | Qt.AlignmentFlag.AlignVCenter


class TextTable(QTableView):
    """A read-only table of plain text. Columns are aligned to the right, except those in `left`."""

    def __init__(self, name: str, left: Collection[int] = (0,), padding_px: int = 24) -> None:
        super().__init__()
        self._texts, self._padding_px = _Texts(self, left), padding_px
        self.setModel(self._texts)
        self.setAccessibleName(name)
        self.setAlternatingRowColors(True)
        self.setShowGrid(False)
        self.setWordWrap(False)
        self.setTabKeyNavigation(False)
        self.setSelectionBehavior(QTableView.SelectionBehavior.SelectRows)
        self.setSelectionMode(QTableView.SelectionMode.SingleSelection)
        self.setHorizontalScrollMode(QTableView.ScrollMode.ScrollPerPixel)
        self.horizontalHeader().setHighlightSections(False)
        self.horizontalHeader().setMinimumSectionSize(16)
        self.verticalHeader().hide()
        self.verticalHeader().setSectionResizeMode(QHeaderView.ResizeMode.Fixed)
        self.verticalHeader().setMinimumSectionSize(1)
        self.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 5)

    @property
    def rows(self) -> Sequence[Sequence[str]]:
        """The texts on show."""
        return self._texts.rows

    def fill(self, headings: Sequence[str], rows: Sequence[Sequence[str]]) -> None:
        """Show other texts, in columns as wide as their longest."""
        self._texts.beginResetModel()
        self._texts.headings, self._texts.rows = headings, rows
        self._texts.endResetModel()
        for column, heading in enumerate(headings):
            texts = [*heading.split("\n"), *sorted({row[column] for row in rows}, key=len)[-30:]]
            width = max(self.fontMetrics().horizontalAdvance(self._texts.indented(text, column)) for text in texts)
            self.setColumnWidth(column, min(width + self._padding_px, 480))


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
