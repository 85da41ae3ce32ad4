"""The real window, with a user's folder of its own."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

import pytest
from PySide6.QtWidgets import QApplication
from pytestqt.qt_compat import qt_api
from pytestqt.qtbot import QtBot

from app.window.main_window import MainWindow
from tests.desk import Desk


def give_name(desk: Desk) -> None:
    """Type a name into the settings, or the toolbar would show the login of whoever takes the pictures."""
    desk.press("Ctrl+,")
    desk.type("you", desk.dialog.who)
    desk.press("Return")


@contextmanager
def opened(width: int, height: int) -> Iterator[tuple[Desk, Path]]:
    """A user at a window of this size, and a scratch folder."""
    gc.disable()  # as in the program: a worker's thread must not collect a widget
    qt_api.set_qt_api("pyside6")
    application = QApplication([])
    application.setStyle("Fusion")
    with TemporaryDirectory() as folder, pytest.MonkeyPatch.context() as patch:
        patch.setenv("PZTPLATE_HOME", folder)
        window = MainWindow()
        window.resize(width, height)
        window.show()
        yield Desk(window, QtBot(None), patch), Path(folder)
        window.close()
