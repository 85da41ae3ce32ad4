"""The action table as menus and keys."""

from collections.abc import Callable, Collection

from PySide6.QtGui import QAction, QKeySequence
from PySide6.QtWidgets import QMainWindow, QMenu

from app.window.actions import ACTIONS, SEPARATOR, Action, Scope


class Menus:
    """Builds the menu bar. `run` is called with the action that the user chose."""

    def __init__(self, window: QMainWindow, run: Callable[[Action], object]) -> None:
        self.actions: dict[str, QAction] = {}
        self._offered: object = None
        self.menus: dict[str, QMenu] = {}
        self._bar = window.menuBar()
        for spec in ACTIONS:
            if spec.name == SEPARATOR:
                self._menu(spec.menu).addSeparator()
            else:
                self.actions[spec.name] = _make_action(spec, window, run)
                (self._menu(spec.menu) if spec.menu else window).addAction(self.actions[spec.name])

    def _menu(self, path: str) -> QMenu:
        """Give a menu or a submenu, which is made when it is first named."""
        if path not in self.menus:
            parent, _, title = path.rpartition("/")
            self.menus[path] = (self._menu(parent) if parent else self._bar).addMenu(title)
        return self.menus[path]

    def offer(self, scopes: Collection[Scope], letters: bool, locked: bool) -> None:
        """Enable the actions of these scopes, but none that edits a `locked` plate.

        Without `letters`, single keys are left to the widget in focus.
        """
        if (scopes, letters, locked) == self._offered:
            return
        self._offered = scopes, letters, locked
        for spec in ACTIONS:
            if spec.name != SEPARATOR:
                self.actions[spec.name].setEnabled(spec.scope in scopes and not (locked and spec.edits))
            if spec.scope in (Scope.STARS, Scope.STAR):
                self.actions[spec.name].setShortcuts(_key_sequences(spec) if letters else [])


def _key_sequences(spec: Action) -> list[QKeySequence]:
    return [QKeySequence(key) for key in spec.keys.split()]


def _make_action(spec: Action, window: QMainWindow, run: Callable[[Action], object]) -> QAction:
    action = QAction(spec.text, window)
    plain_text = spec.text.replace("&", "")
    action.setIconText(spec.button or plain_text)
    action.setToolTip(f"{plain_text}  ({spec.key_names})" if spec.keys else plain_text)
    action.setShortcuts(_key_sequences(spec))
    action.setCheckable(spec.is_on is not None)
    action.setAutoRepeat(spec.repeats)
    action.triggered.connect(lambda: run(spec))
    return action
