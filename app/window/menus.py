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
        menus: dict[str, QMenu] = {}
        for spec in ACTIONS:
            if spec.menu and spec.menu not in menus:
                parent, _, title = spec.menu.rpartition("/")
                menus[spec.menu] = (menus[parent] if parent else window.menuBar()).addMenu(title)
            if spec.name == SEPARATOR:
                menus[spec.menu].addSeparator()
            else:
                self.actions[spec.name] = _make_action(spec, window, run)
                (menus[spec.menu] if spec.menu else window).addAction(self.actions[spec.name])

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
            if spec.scope is Scope.STARS:
                self.actions[spec.name].setShortcuts(_key_sequences(spec) if letters else [])


def _key_sequences(spec: Action) -> list[QKeySequence]:
    return [QKeySequence(key) for key in spec.keys.split()]


def _make_action(spec: Action, window: QMainWindow, run: Callable[[Action], object]) -> QAction:
    action = QAction(spec.text, window)
    plain_text = spec.text.replace("&", "")
    action.setIconText(spec.button or plain_text)
    action.setToolTip(f"{plain_text}  ({spec.key_names})" if spec.keys else plain_text)
    action.setShortcuts(_key_sequences(spec))
    action.setAutoRepeat(spec.repeats)
    action.triggered.connect(lambda: run(spec))
    return action
