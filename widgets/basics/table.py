"""A read-only table of text, in which each row has a key."""

from collections.abc import Collection, Hashable, Sequence
from itertools import groupby
from typing import Any, NamedTuple

from PySide6.QtCore import (
    QAbstractTableModel,
    QItemSelection,
    QItemSelectionModel,
    QModelIndex,
    QPersistentModelIndex,
    Qt,
    Signal,
)
from PySide6.QtWidgets import QAbstractItemView, QHeaderView, QTableView

from widgets.basics.theme import colours, plain_tip

Index = QModelIndex | QPersistentModelIndex

_DISPLAY = Qt.ItemDataRole.DisplayRole.value
_TIP = Qt.ItemDataRole.ToolTipRole.value
_ALIGNMENT = Qt.ItemDataRole.TextAlignmentRole.value
_COLOUR = Qt.ItemDataRole.ForegroundRole.value
_LEFT = Qt.AlignmentFlag.AlignLeft | Qt.AlignmentFlag.AlignVCenter
_RIGHT = Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter
_NO_PARENT = QModelIndex()
_WIDEST_COLUMN_PX = 480


class Column(NamedTuple):
    """A column as wide as its title or `sample`. Without a sample it takes the room that is left."""

    title: str
    sample: str = ""
    numeric: bool = False
    tip: str = ""


class Cell(NamedTuple):
    """`tone` names one of the theme's colours."""

    text: str
    tone: str = ""
    tip: str = ""


class KeyedRow(NamedTuple):
    """A row's key and cells."""

    key: Hashable
    cells: Sequence[str | Cell]


def text_of(cell: str | Cell) -> str:
    """What a cell says."""
    return cell if isinstance(cell, str) else cell.text


class _Model(QAbstractTableModel):
    def __init__(self, table: "KeyedTable") -> None:
        super().__init__(table)
        self.table = table
        self.columns: list[Column] = []
        self.rows: Sequence[KeyedRow] = ()

    def indent(self, column: int) -> str:
        """Keeps text off the numbers that end just before it."""
        return "   " if column and self.columns[column - 1].numeric and not self.columns[column].numeric else ""

    def rowCount(self, parent: Index = _NO_PARENT) -> int:
        return len(self.rows)

    def columnCount(self, parent: Index = _NO_PARENT) -> int:
        return len(self.columns)

    def data(self, index: Index, role: int = _DISPLAY) -> Any:
        if role == _ALIGNMENT:
            return _RIGHT if self.columns[index.column()].numeric else _LEFT
        if role not in (_DISPLAY, _COLOUR, _TIP):
            return None
        cell = self.rows[index.row()].cells[index.column()]
        if role == _DISPLAY:
            return self.indent(index.column()) + text_of(cell)
        if role == _TIP:
            return plain_tip(cell if isinstance(cell, str) else cell.tip or cell.text)
        return getattr(colours(self.table), cell.tone) if isinstance(cell, Cell) and cell.tone else None

    def headerData(self, section: int, orientation: Qt.Orientation, role: int = _DISPLAY) -> Any:
        if orientation == Qt.Orientation.Vertical:
            return section + 1 if role == _DISPLAY else None
        column = self.columns[section]
        if role == _ALIGNMENT:
            return _RIGHT if column.numeric else _LEFT
        if role == _DISPLAY:
            return self.indent(section) + column.title
        return plain_tip(column.tip) if role == _TIP else None


class KeyedTable(QTableView):
    """`chosen` is emitted when the user selects a row, never when the program does; `opened` on a double click."""

    chosen = Signal(object)
    opened = Signal(object)

    def __init__(self, columns: Sequence[Column], *, numbered: bool = False, selectable: bool = True) -> None:
        super().__init__()
        self._model = _Model(self)
        self._quiet = False  # the program is selecting, so `chosen` is not emitted
        self.setModel(self._model)
        self.setShowGrid(False)
        self.setHorizontalScrollMode(QAbstractItemView.ScrollMode.ScrollPerPixel)
        self.setWordWrap(False)
        self.setAlternatingRowColors(True)
        self.setTabKeyNavigation(False)
        self.setCornerButtonEnabled(False)
        self.setSelectionBehavior(QAbstractItemView.SelectionBehavior.SelectRows)
        self.setSelectionMode(self.SelectionMode.SingleSelection if selectable else self.SelectionMode.NoSelection)
        if not selectable:
            self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        rows = self.verticalHeader()
        header = self.horizontalHeader()
        rows.setVisible(numbered)
        rows.setMinimumSectionSize(1)
        header.setMinimumSectionSize(16)
        rows.setDefaultSectionSize(self.fontMetrics().height() + 4)
        rows.setSectionResizeMode(QHeaderView.ResizeMode.Fixed)
        rows.setHighlightSections(False)
        header.setHighlightSections(False)
        self.set_columns(columns)
        self.selectionModel().selectionChanged.connect(self._announce)
        self.activated.connect(lambda index: self.opened.emit(self.rows[index.row()].key))

    @property
    def rows(self) -> Sequence[KeyedRow]:
        """The rows on show."""
        return self._model.rows

    @property
    def key(self) -> Any:
        """The selected row's key; None unless just one is selected."""
        keys = self.keys
        return keys[0] if len(keys) == 1 else None

    @property
    def keys(self) -> list[Any]:
        """The keys of the selected rows, from the top."""
        selection = self.selectionModel().selection()
        spans = (selection.at(i) for i in range(selection.count()))
        return [self.rows[i].key for i in sorted({i for span in spans for i in range(span.top(), span.bottom() + 1)})]

    def allow_many(self) -> None:
        """Let the user select several rows."""
        self.setSelectionMode(self.SelectionMode.ExtendedSelection)
        # A header that shares the selection asks the model about every selected row whenever it is drawn.
        self.horizontalHeader().setSelectionModel(QItemSelectionModel(self._model, self))

    def set_columns(self, columns: Sequence[Column], padding: int = 10) -> None:
        """Begin again with other columns and no rows."""
        self._model.beginResetModel()
        self._model.columns = list(columns)
        self._model.rows = ()
        self._model.endResetModel()
        for i, column in enumerate(columns):
            if column.sample:
                texts = (self._model.indent(i) + text for text in (*column.title.split("\n"), column.sample))
                text_px = max(map(self.fontMetrics().horizontalAdvance, texts))
                self.setColumnWidth(i, min(text_px + padding, _WIDEST_COLUMN_PX))
            else:
                self.horizontalHeader().setSectionResizeMode(i, QHeaderView.ResizeMode.Stretch)

    def set_rows(self, rows: Sequence[KeyedRow]) -> None:
        """Show other rows. The selection stays with its key."""
        model = self._model
        keys = self.keys
        if len(rows) == len(model.rows):
            before = model.rows
            model.rows = rows
            self._repaint_changes(before)
        else:
            model.beginResetModel()
            model.rows = rows
            model.endResetModel()
        if len(keys) > 1:
            self.select_all_of(set(keys))
        else:
            self.select(keys[0] if keys else None)

    def select_all_of(self, keys: Collection[Hashable]) -> None:
        """Select the rows of several keys."""
        selection = QItemSelection()
        last = len(self._model.columns) - 1
        for wanted, run in groupby(range(len(self.rows)), lambda i: self.rows[i].key in keys):
            if wanted:
                places = list(run)
                selection.select(self._model.index(places[0], 0), self._model.index(places[-1], last))
        self._quiet = True
        self.selectionModel().select(selection, QItemSelectionModel.SelectionFlag.ClearAndSelect)
        self._quiet = False

    def _repaint_changes(self, before: Sequence[KeyedRow]) -> None:
        """Repaint only the visible cells that differ, since each costs seven calls from Qt into the model."""
        top = max(self.rowAt(0), 0)
        bottom = self.rowAt(self.viewport().height() - 1)
        for i in range(top, bottom + 1 if bottom >= 0 else len(before)):
            for column, (old, new) in enumerate(zip(before[i].cells, self.rows[i].cells, strict=True)):
                if old != new:
                    self.update(self._model.index(i, column))

    def set_title(self, column: int, title: str) -> None:
        """Rename a column."""
        if self._model.columns[column].title != title:
            self._model.columns[column] = self._model.columns[column]._replace(title=title)
            self._model.headerDataChanged.emit(Qt.Orientation.Horizontal, column, column)

    def select(self, key: Hashable) -> None:
        """Select the row of a key, or none."""
        if self.keys == ([] if key is None else [key]):
            return
        self._quiet = True
        row = next((i for i, row in enumerate(self.rows) if row.key == key), None)
        if row is None:
            self.clearSelection()
        else:
            flag = QItemSelectionModel.SelectionFlag  # whichever keys are held down
            self.selectionModel().setCurrentIndex(self._model.index(row, 0), flag.ClearAndSelect | flag.Rows)
        self._quiet = False

    def _announce(self) -> None:
        if not self._quiet and self.key is not None:
            self.chosen.emit(self.key)
