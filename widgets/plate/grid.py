"""The grid for a measuring machine's readings. It shows a `TypingState`, and passes the person's gestures on.

The grid does not use Qt's own cell editor, which stores its text when it loses the focus and takes a new text when the
table is refilled. One line of text lies over the cursor's cell instead, for as long as the state has an open entry.
"""

from collections.abc import Collection

from PySide6.QtCore import QEvent, QModelIndex, Qt, Signal
from PySide6.QtGui import QColor, QFocusEvent, QKeyEvent, QKeySequence, QMouseEvent
from PySide6.QtWidgets import QAbstractScrollArea, QHeaderView, QLineEdit, QTableWidget, QTableWidgetItem

from reduction.plates.plate import Slot
from reduction.typed.cells import COLUMNS, PASSES, cell_at, row_and_column
from reduction.typed.state import TypingState, exact_text
from widgets.basics.theme import colours

Key = Qt.Key
_ENTER_KEYS = (Key.Key_Return, Key.Key_Enter)
_ARROWS = {Key.Key_Up: (-1, 0), Key.Key_Down: (1, 0), Key.Key_Left: (0, -1), Key.Key_Right: (0, 1)}  # rows, columns
_WINDOW_KEYS = (QKeySequence.StandardKey.Undo, QKeySequence.StandardKey.Redo, QKeySequence.StandardKey.Paste)
_COMMAND_MODIFIERS = Qt.KeyboardModifier.ControlModifier | Qt.KeyboardModifier.MetaModifier
_RIGHT = Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter


class _EntryLine(QLineEdit):
    """The open entry. Undo and paste are left to the window, and the keys that end an entry to the grid."""

    endingKeyPressed = Signal(int)

    def __init__(self, grid: QTableWidget) -> None:
        super().__init__(grid.viewport())
        self.amending = False  # opened by F2 or a double click, so that Left and Right move within the text
        self.setAlignment(_RIGHT)
        self.setContextMenuPolicy(Qt.ContextMenuPolicy.NoContextMenu)
        self.hide()

    def event(self, event: QEvent) -> bool:
        if isinstance(event, QKeyEvent):
            if event.type() == QEvent.Type.ShortcutOverride and any(map(event.matches, _WINDOW_KEYS)):
                return False
            if event.type() == QEvent.Type.KeyPress and self._ends_entry(event.key()):
                self.endingKeyPressed.emit(event.key())
                return True
        return super().event(event)

    def _ends_entry(self, key: int) -> bool:
        if key in (Key.Key_Left, Key.Key_Right):
            return not self.amending
        return key in (*_ENTER_KEYS, *_ARROWS, Key.Key_Tab, Key.Key_Backtab, Key.Key_Escape)

    def focusInEvent(self, event: QFocusEvent) -> None:
        """Keep the caret where it was. Qt may select the whole text, and the next digit would replace it."""
        caret = self.cursorPosition()
        super().focusInEvent(event)
        self.setCursorPosition(caret)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        super().keyPressEvent(event)
        event.accept()  # or the grid would act on a key that the line had no use for


class ReadingsGrid(QTableWidget):
    """A draft is red. A reading that waits for the archive is amber and slanted, and a locked plate is grey."""

    characterTyped = Signal(str)  # while no entry is open
    entryEdited = Signal(str)
    entryAbandoned = Signal()
    enterPressed = Signal()
    cellChosen = Signal(object)
    cellsCleared = Signal(list)

    def __init__(self) -> None:
        super().__init__(0, len(COLUMNS))
        self._typing = TypingState()
        self._unsaved: Collection[Slot] = ()
        self._locked = False
        self._showing = False  # the cursor is being set from the state, not by the person
        self._last_cursor = (0, 0)  # where an arrow key takes up a cursor that is not in view
        self.entry_line = _EntryLine(self)
        self.setHorizontalHeaderLabels([f"{axis}{image} mm" for image, axis in COLUMNS])
        self.horizontalHeader().setSectionResizeMode(QHeaderView.ResizeMode.Stretch)
        self.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 6)
        self.setAlternatingRowColors(True)
        self.setEditTriggers(self.EditTrigger.NoEditTriggers)

        self.currentCellChanged.connect(self._announce_cursor)
        self.doubleClicked.connect(self._amend)
        self.entry_line.textEdited.connect(self.entryEdited)
        self.entry_line.endingKeyPressed.connect(self._end_entry)
        self.horizontalHeader().sectionResized.connect(self._place_entry_line)

    def show_state(self, state: TypingState, unsaved: Collection[Slot], locked: bool) -> None:
        """Show the cells, the cursor and the open entry. `unsaved` are readings that the archive has yet to take."""
        before = self._typing
        cells_before = (before.stars, before.stored, before.drafts, before.to_retype, self._unsaved, self._locked)
        self._typing = state
        self._unsaved = unsaved
        self._locked = locked
        self._showing = True
        if cells_before != (state.stars, state.stored, state.drafts, state.to_retype, unsaved, locked):
            self._fill()
        self._show_cursor(moved=state.cursor != before.cursor)
        self._show_entry()
        self._showing = False

    def _fill(self) -> None:
        stars = self._typing.stars
        self.setRowCount(len(PASSES) * len(stars))
        self.setVerticalHeaderLabels([f"{star}, pass {pass_no}" for star in stars for pass_no in PASSES])
        theme = colours(self)
        stored_colour = theme.muted if self._locked else None
        for row in range(self.rowCount()):
            for column in range(len(COLUMNS)):
                cell = cell_at(stars, row, column)
                value = self._typing.value(cell)
                number = "" if value is None else f"{value:.4f}"
                if draft := self._typing.drafts.get(cell):
                    self._fill_cell(row, column, draft.text, theme.bad, saved=False)
                elif cell.slot in self._unsaved:
                    self._fill_cell(row, column, number, theme.warning, saved=False)
                else:
                    self._fill_cell(row, column, number, stored_colour, saved=True)

    def _fill_cell(self, row: int, column: int, text: str, colour: QColor | None, saved: bool) -> None:
        item = self.item(row, column)
        if item is None:
            item = QTableWidgetItem()
            item.setTextAlignment(_RIGHT)
            self.setItem(row, column, item)
        item.setText(text)
        item.setData(Qt.ItemDataRole.ForegroundRole, colour)
        if item.font().italic() == saved:
            font = self.font()
            font.setItalic(not saved)
            item.setFont(font)

    def _show_cursor(self, moved: bool) -> None:
        state = self._typing
        if state.cursor is not None:
            self._last_cursor = row_and_column(state.stars, state.cursor)
        if state.cursor_in_view is None:
            self.selectionModel().clear()
        elif (self.currentRow(), self.currentColumn()) != self._last_cursor:
            self.setCurrentCell(*self._last_cursor, self.selectionModel().SelectionFlag.ClearAndSelect)
        if moved and state.cursor is not None:
            self.scrollTo(self.model().index(*self._last_cursor))

    def _show_entry(self) -> None:
        line, entry = self.entry_line, self._typing.entry
        if entry is not None and line.text() != entry:
            line.setText(entry)
        self._place_entry_line()
        if line.isHidden() == (entry is None):
            return
        had_focus = self.window().focusWidget() in (self, line)
        self.setFocusProxy(None if entry is None else line)  # type: ignore[arg-type]
        if entry is not None:
            line.show()
        if had_focus:
            self.setFocus()
        if entry is None:
            line.hide()  # only now, or Qt would pass its focus to some other widget
            line.amending = False

    def _place_entry_line(self) -> None:
        self.entry_line.setGeometry(self.visualRect(self.currentIndex()))

    def _announce_cursor(self) -> None:
        if not self._showing and self.currentRow() >= 0:
            self.cellChosen.emit(cell_at(self._typing.stars, self.currentRow(), self.currentColumn()))

    def _amend(self) -> None:
        """Open an entry on the text that the cell has."""
        cell = self._typing.cursor_in_view
        if cell is None or self._locked:
            return
        draft, value = self._typing.drafts.get(cell), self._typing.value(cell)
        self.entry_line.amending = True
        if draft:
            self.entryEdited.emit(draft.text)
        else:
            self.entryEdited.emit("" if value is None else exact_text(value))

    def _end_entry(self, key: int) -> None:
        if key == Key.Key_Escape:
            self.entryAbandoned.emit()
        elif key in (*_ENTER_KEYS, Key.Key_Tab):
            self.enterPressed.emit()
        else:
            rows, columns = _ARROWS[Key.Key_Left if key == Key.Key_Backtab else Key(key)]
            row = min(max(self.currentRow() + rows, 0), self.rowCount() - 1)
            column = min(max(self.currentColumn() + columns, 0), len(COLUMNS) - 1)
            if (row, column) == (self.currentRow(), self.currentColumn()):
                self.enterPressed.emit()  # at the grid's edge, or the next number would replace this one
            else:
                self.cellChosen.emit(cell_at(self._typing.stars, row, column))

    def keyPressEvent(self, event: QKeyEvent) -> None:
        key, character = event.key(), event.text()
        if key in _ENTER_KEYS:
            self.enterPressed.emit()
        elif key == Key.Key_Escape:
            self.entryAbandoned.emit()
        elif key in (Key.Key_Delete, Key.Key_Backspace):
            selected = self.selectedIndexes()
            self.cellsCleared.emit([cell_at(self._typing.stars, index.row(), index.column()) for index in selected])
        elif key == Key.Key_F2:
            self._amend()
        elif character.strip() and character.isprintable() and not event.modifiers() & _COMMAND_MODIFIERS:
            self.characterTyped.emit(character)
        else:
            super().keyPressEvent(event)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        current = self.currentIndex()
        super().mousePressEvent(event)
        if current.isValid() and self.indexAt(event.position().toPoint()) == current:
            self._announce_cursor()  # a click on the cursor's own cell chooses it too

    def moveCursor(self, action: QTableWidget.CursorAction, modifiers: Qt.KeyboardModifier) -> QModelIndex:
        if self.currentIndex().isValid():
            return super().moveCursor(action, modifiers)
        return self.model().index(*self._last_cursor)

    def focusInEvent(self, event: QFocusEvent) -> None:
        QAbstractScrollArea.focusInEvent(self, event)  # a table would put its cursor on the first cell

    def changeEvent(self, event: QEvent) -> None:
        super().changeEvent(event)
        if event.type() == QEvent.Type.PaletteChange and self.rowCount():
            self._fill()
