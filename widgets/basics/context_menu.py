"""Menus on the right mouse button, made of the window's own actions."""

from collections.abc import Callable, Mapping, Sequence

from PySide6.QtCore import QPoint, Qt
from PySide6.QtGui import QAction
from PySide6.QtWidgets import QAbstractScrollArea, QMenu, QWidget


def add_context_menu(
    widget: QWidget,
    actions: Mapping[str, QAction],
    names: Sequence[str],
    select: Callable[[QPoint], object] | None = None,
) -> None:
    """Offer some actions on a widget. `select` first chooses what lies under the pointer; a table does so itself."""

    def show(at: QPoint) -> None:
        if select:
            select(at)
        menu = QMenu(widget)
        menu.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        menu.addActions([actions[name] for name in names])
        origin = widget.viewport() if isinstance(widget, QAbstractScrollArea) else widget
        menu.popup(origin.mapToGlobal(at))

    widget.setContextMenuPolicy(Qt.ContextMenuPolicy.CustomContextMenu)
    widget.customContextMenuRequested.connect(show)
