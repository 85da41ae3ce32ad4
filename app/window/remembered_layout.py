"""The window's size, the places of its dividers and the choice of panels, kept from one run to the next."""

from PySide6.QtCore import QByteArray, QSettings
from PySide6.QtWidgets import QSplitter, QWidget

from widgets.pages.measure import MeasurePage


def _dividers(window: QWidget) -> dict[str, QSplitter]:
    named = [splitter for splitter in window.findChildren(QSplitter) if splitter.objectName()]
    return {f"layout/{splitter.objectName()}": splitter for splitter in named}


def keep_layout(file: QSettings, window: QWidget, page: MeasurePage) -> None:
    """Write the layout down."""
    file.setValue("geometry", window.saveGeometry())
    file.setValue("layout/more", page.shows_more)
    file.setValue("layout/panels", page.shows_panels)
    for key, splitter in _dividers(window).items():
        file.setValue(key, splitter.saveState())


def restore_layout(file: QSettings, window: QWidget, page: MeasurePage) -> None:
    """Lay the window out as it was left."""
    if isinstance(geometry := file.value("geometry"), QByteArray):
        window.restoreGeometry(geometry)
    page.show_more(bool(file.value("layout/more", False, bool)))
    page.show_panels(bool(file.value("layout/panels", True, bool)))
    for key, splitter in _dividers(window).items():
        if isinstance(state := file.value(key), QByteArray):
            splitter.restoreState(state)
