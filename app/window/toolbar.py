"""The toolbar: the pages, then the few actions of the page on show."""

from collections.abc import Mapping, Sequence

from PySide6.QtCore import QEvent, QObject, QSize, Qt
from PySide6.QtGui import QAction
from PySide6.QtWidgets import QSizePolicy, QToolBar, QWidget

from widgets.basics.icons import icon
from widgets.basics.theme import colours
from widgets.pages.tabs import PAGES

_ICON_PX = 16
_ICONS = {
    "new_scan_plate": "new",
    "new_typed_plate": "grid",
    "import_plates": "import",
    "import_readings": "import",
    "export": "export",
    "record": "record",
    "centre": "centre",
    "automatic": "automatic",
    "details": "details",
    "more": "more",
    "add_star": "add",
    "sign_off": "sign",
    "history": "history",
    "commands": "search",
    "settings": "person",
}
_ON_EVERY_PAGE = ("commands", "settings")


class Toolbar(QToolBar):
    """What does not fit a narrow window goes behind the toolbar's own last button."""

    def __init__(self, actions: Mapping[str, QAction]) -> None:
        super().__init__("Toolbar", movable=False, iconSize=QSize(_ICON_PX, _ICON_PX))
        self._actions = actions
        self.shown: Sequence[str] = ()
        self.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextBesideIcon)
        self.setContextMenuPolicy(Qt.ContextMenuPolicy.PreventContextMenu)
        self.addActions([actions[f"page {page}"] for page in PAGES])
        self.addSeparator()
        gap = QWidget()
        gap.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Preferred)
        self._gap = self.addWidget(gap)
        self.addActions([actions[name] for name in _ON_EVERY_PAGE])
        self._draw_icons()

    def show_actions(self, names: Sequence[str]) -> None:
        """Offer the actions of another page."""
        if names != self.shown:
            for name in self.shown:
                self.removeAction(self._actions[name])
            self.insertActions(self._gap, [self._actions[name] for name in names])
            self.shown = names
            if "sign_off" in names:
                self.widgetForAction(self._actions["sign_off"]).installEventFilter(self)

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        """Drop the second of a double click on Sign off, which would sign the next plate unseen."""
        return event.type() == QEvent.Type.MouseButtonDblClick

    def _draw_icons(self) -> None:
        for name, picture in _ICONS.items():
            self._actions[name].setIcon(icon(picture, colours(self).text))

    def changeEvent(self, event: QEvent) -> None:
        super().changeEvent(event)
        if event.type() == QEvent.Type.PaletteChange and "_actions" in vars(self):
            self._draw_icons()
