"""The cells of one sheet as they will be read, with a choice of meaning above each column."""

from collections.abc import Mapping
from typing import Any

from PySide6.QtCore import QAbstractTableModel, QEvent, QModelIndex, QObject, Qt, Signal
from PySide6.QtGui import QColor, QFont
from PySide6.QtWidgets import QComboBox, QHeaderView, QTableView

from reduction.tables.grid import Grid
from reduction.tables.plan import UNUSED
from reduction.tables.preview import SheetPreview
from widgets.basics.table import Index
from widgets.basics.theme import colours, plain_tip
from widgets.basics.wheel import guard_wheel

Role = Qt.ItemDataRole

# All chosen by eye.
_NARROWEST_PX, _WIDEST_PX = 96, 220  # of a column
_ARROW_PX = 40  # what a choice needs beside its text
_ROWS_MEASURED = 60  # for the columns' widths
_LONGEST_TEXT = 300  # characters of a cell that are drawn
_DOUBT_ALPHA = 60  # of 255
_NO_PARENT = QModelIndex()


class _CellModel(QAbstractTableModel):
    """Holds no copy of the cells, so only those in view cost anything."""

    def __init__(self, view: QTableView) -> None:
        super().__init__(view)
        self._view = view
        self.grid: Grid | None = None
        self.sheet: SheetPreview | None = None
        self.is_left_out = False  # the whole sheet
        self._width = 0

    def show_grid(self, grid: Grid | None) -> None:
        self.beginResetModel()
        self.grid = grid
        self.sheet = None
        self._width = grid.width if grid else 0
        self.endResetModel()

    def rowCount(self, parent: Index = _NO_PARENT) -> int:
        return len(self.grid.rows) if self.grid else 0

    def columnCount(self, parent: Index = _NO_PARENT) -> int:
        return self._width

    def text(self, row: int, column: int) -> str:
        cells = self.grid.rows[row].cells if self.grid else ()
        return cells[column][:_LONGEST_TEXT] if column < len(cells) else ""

    def data(self, index: Index, role: int = Role.DisplayRole) -> Any:
        row = index.row()
        column = index.column()
        sheet = self.sheet
        if role == Role.DisplayRole:
            return self.text(row, column)
        if sheet is None:
            return None
        if role == Role.ToolTipRole:
            return plain_tip(sheet.doubt(row, column) or sheet.passed_over(row) or self.text(row, column))
        if role == Role.FontRole:
            return self._font(sheet, row)
        if role == Role.ForegroundRole:
            return self._text_colour(sheet, row, column)
        return self._background(sheet, row, column) if role == Role.BackgroundRole else None

    def _text_colour(self, sheet: SheetPreview, row: int, column: int) -> QColor | None:
        is_unused = sheet.used and sheet.meanings[column] == UNUSED
        is_read = not (self.is_left_out or sheet.passed_over(row) or is_unused)
        return None if is_read or sheet.is_header(row) else colours(self._view).muted

    def _font(self, sheet: SheetPreview, row: int) -> QFont:
        font = self._view.font()
        font.setBold(sheet.is_header(row))
        font.setItalic(not sheet.is_header(row) and bool(sheet.passed_over(row)))
        return font

    def _background(self, sheet: SheetPreview, row: int, column: int) -> QColor | None:
        if sheet.doubt(row, column):
            colour = colours(self._view).bad
            colour.setAlpha(_DOUBT_ALPHA)
            return colour
        if sheet.is_header(row):
            return colours(self._view).band
        return self._view.palette().window().color() if sheet.passed_over(row) or self.is_left_out else None

    def headerData(self, section: int, orientation: Qt.Orientation, role: int = Role.DisplayRole) -> Any:
        if orientation == Qt.Orientation.Horizontal or self.grid is None:
            return None
        if role not in (Role.DisplayRole, Role.ToolTipRole):
            return None
        fate = ""
        if self.sheet and not self.is_left_out:
            fate = "header" if self.sheet.is_header(section) else self.sheet.passed_over(section)
        if role == Role.ToolTipRole:
            return plain_tip(f"{fate}\nA double click makes this row the header.".strip())
        return f"{self.grid.rows[section].line}  {fate}".strip()


class CellGrid(QTableView):
    """Rows that are passed over are grey, with the reason beside their number. Doubtful cells are red."""

    meaningChosen = Signal(int, str)  # a column, and its meaning
    headerChosen = Signal(int)  # a row's number as shown

    def __init__(self) -> None:
        super().__init__()
        self._model = _CellModel(self)
        self._labels: Mapping[str, str] = {}
        self.choices: list[QComboBox] = []  # made as their columns come near the view
        self._cell_widths: dict[int, int] = {}  # what each column's cells need,
        self._label_widths: dict[int, int] = {}  # and its choice
        self.setModel(self._model)
        self.setWordWrap(False)
        self.setTabKeyNavigation(False)
        self.setCornerButtonEnabled(False)
        self.setSelectionMode(self.SelectionMode.NoSelection)
        self.setHorizontalScrollMode(self.ScrollMode.ScrollPerPixel)
        self.setAccessibleName("Cells of the table")

        rows = self.verticalHeader()
        rows.setSectionResizeMode(QHeaderView.ResizeMode.Fixed)
        rows.setMinimumSectionSize(1)
        rows.setDefaultSectionSize(self.fontMetrics().height() + 6)
        rows.setFixedWidth(self.fontMetrics().horizontalAdvance("10000  repeated header") + 12)
        rows.setTextElideMode(Qt.TextElideMode.ElideRight)
        rows.sectionDoubleClicked.connect(self._choose_header)
        self.horizontalHeader().setFixedHeight(QComboBox().sizeHint().height() + 4)
        self.horizontalHeader().sectionResized.connect(self._place_choices)
        self.horizontalHeader().geometriesChanged.connect(self._place_choices)
        self.horizontalScrollBar().valueChanged.connect(self._place_choices)

    def show_sheet(
        self, grid: Grid | None, sheet: SheetPreview | None, labels: Mapping[str, str], *, is_left_out: bool = False
    ) -> None:
        """Show a sheet under a plan. `labels` has the words for each meaning. The view stays where it is if it can."""
        is_other_grid = grid is not self._model.grid
        if is_other_grid or labels != self._labels:
            self._labels = labels
            self._drop_choices()
        if is_other_grid:
            self._model.show_grid(grid)
        self._model.sheet = sheet
        self._model.is_left_out = is_left_out
        if is_other_grid:
            self._fit_columns()
        self._place_choices()
        for column in range(len(self.choices)):
            self._show_meaning(column)
        self.viewport().update()
        self.verticalHeader().viewport().update()

    def _choose_header(self, row: int) -> None:
        if self._model.grid:
            self.headerChosen.emit(self._model.grid.rows[row].line)

    def _fit_columns(self) -> None:
        """Fit each column to its first cells. Titles do not count, since they run across the sheet."""
        grid, sheet = self._model.grid, self._model.sheet
        if grid is None or sheet is None:
            return
        longest: dict[int, str] = {}
        for index, row in enumerate(grid.rows[:_ROWS_MEASURED]):
            if sheet.is_header(index) or not sheet.passed_over(index):
                for column, text in enumerate(row.cells):
                    longest[column] = max(longest.get(column, ""), text[:_LONGEST_TEXT], key=len)
        self._cell_widths = {}
        for column, text in longest.items():
            text_px = round(1.15 * self.fontMetrics().horizontalAdvance(text)) + 12  # a heading is bold
            self._cell_widths[column] = min(max(text_px, _NARROWEST_PX), _WIDEST_PX)
            self.setColumnWidth(column, max(self._cell_widths[column], self._label_widths.get(column, 0)))

    def _drop_choices(self) -> None:
        for box in self.choices:
            box.hide()
            box.deleteLater()
        self.choices = []
        self._label_widths = {}

    def _add_choice(self) -> None:
        column = len(self.choices)
        box = QComboBox(self.horizontalHeader().viewport())
        box.setAccessibleName(f"Meaning of column {column + 1}")
        box.addItem("not used", UNUSED)
        for meaning, label in self._labels.items():
            box.addItem(label, meaning)
        box.setMaxVisibleItems(box.count())
        box.view().setMinimumWidth(box.view().sizeHintForColumn(0) + 32)
        box.activated.connect(lambda _: self.meaningChosen.emit(column, box.currentData()))
        box.installEventFilter(self)
        self.setTabOrder(self.choices[-1] if self.choices else self, box)
        self.choices.append(box)
        self._show_meaning(column)
        box.show()

    def _show_meaning(self, column: int) -> None:
        box, sheet = self.choices[column], self._model.sheet
        box.setEnabled(sheet is not None)
        meaning = sheet.meanings[column] if sheet else UNUSED
        box.setCurrentIndex(max(box.findData(meaning), 0))
        box.setToolTip(plain_tip(box.currentText()))
        font = self.font()
        font.setBold(meaning != UNUSED)
        box.setFont(font)
        box.view().setFont(self.font())
        label_px = box.fontMetrics().horizontalAdvance(box.currentText()) + _ARROW_PX
        if self._label_widths.get(column) != label_px:  # else a width that a person has dragged would be lost
            self._label_widths[column] = label_px
            self.setColumnWidth(column, max(label_px, self._cell_widths.get(column, _NARROWEST_PX)))

    def _place_choices(self) -> None:
        """Put each choice above its column. One beyond the view exists too, so that the Tab key can reach it."""
        header = self.horizontalHeader()
        last_in_view = self.columnAt(self.viewport().width() - 1)
        columns = self._model.columnCount()
        wanted = columns if last_in_view < 0 else min(last_in_view + 2, columns)
        if len(self.choices) < wanted:
            while len(self.choices) < wanted:
                self._add_choice()
            guard_wheel(header)
        for column, box in enumerate(self.choices):
            # The gap on the right leaves the column's edge free to be dragged.
            box.setGeometry(
                header.sectionViewportPosition(column), 2, header.sectionSize(column) - 4, box.sizeHint().height()
            )

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if event.type() == QEvent.Type.FocusIn and isinstance(watched, QComboBox) and watched in self.choices:
            self.scrollTo(self._model.index(max(self.rowAt(0), 0), self.choices.index(watched)))
        return super().eventFilter(watched, event)
