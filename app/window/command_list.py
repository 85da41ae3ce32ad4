"""The searchable list of commands."""

from collections.abc import Mapping

from PySide6.QtCore import QEvent, QObject, Qt
from PySide6.QtGui import QAction, QKeyEvent
from PySide6.QtWidgets import QApplication, QDialog, QLineEdit, QWidget

from widgets.basics.layout import column, room_on_screen
from widgets.basics.table import Cell, Column, KeyedRow, KeyedTable

_SIZE_PX = (760, 420)
_COLUMNS = (Column("Command"), Column("Menu", "Plate ▸ Orientation  "), Column("Keys", "Ctrl+Shift+Z,  Ctrl+Y"))
_LIST_KEYS = (Qt.Key.Key_Up, Qt.Key.Key_Down, Qt.Key.Key_PageUp, Qt.Key.Key_PageDown)


class CommandList(QDialog):
    """Typed words narrow the list, and Enter runs the chosen command. Those not on offer just now come last, in grey.

    `commands` gives the text, the menu and the keys of each action by its name.
    """

    def __init__(
        self, parent: QWidget, commands: Mapping[str, tuple[str, str, str]], actions: Mapping[str, QAction]
    ) -> None:
        super().__init__(parent)
        self._commands = commands
        self._actions = actions
        self.setWindowTitle("Commands")
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self.search = QLineEdit(placeholderText="Type some words of a command")
        self.table = KeyedTable(_COLUMNS)
        self.table.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.setLayout(column(self.search, self.table, margin=8))
        width_px, height_px = _SIZE_PX
        self.resize(min(width_px, room_on_screen(self).width()), min(height_px, room_on_screen(self).height()))
        self.search.installEventFilter(self)
        self.search.textChanged.connect(self._fill)
        self.search.returnPressed.connect(lambda: self._run(self.table.key))
        self.table.opened.connect(self._run)
        self._fill()

    def _fill(self) -> None:
        words = self.search.text().casefold().split()
        names = [name for name, texts in self._commands.items() if all(w in " ".join(texts).casefold() for w in words)]
        names.sort(key=lambda name: not self._actions[name].isEnabled())
        self.table.set_rows([self._row(name) for name in names])
        self.table.select(names[0] if names else None)

    def _row(self, name: str) -> KeyedRow:
        tone = "" if self._actions[name].isEnabled() else "muted"
        return KeyedRow(name, [Cell(text, tone) for text in self._commands[name]])

    def _run(self, name: str | None) -> None:
        if name is not None and self._actions[name].isEnabled():
            self.accept()
            self._actions[name].trigger()

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if isinstance(event, QKeyEvent) and event.type() == QEvent.Type.KeyPress and event.key() in _LIST_KEYS:
            return QApplication.sendEvent(self.table, event)
        return False
