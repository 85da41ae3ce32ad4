import gc
import random
import shutil
from dataclasses import replace
from pathlib import Path

import pytest
from PySide6.QtCore import QEvent
from PySide6.QtWidgets import QApplication

from app.window.main_window import MainWindow
from reduction.archive.store import Archive
from reduction.jobs.demo import make_demo
from reduction.sky.observation import Observation
from tests.cases import Case, typed_plate
from tests.desk import Desk
from widgets.basics.theme import apply_theme


@pytest.fixture(autouse=True)
def home(tmp_path, monkeypatch):
    monkeypatch.setenv("PZTPLATE_HOME", str(tmp_path / "home"))
    monkeypatch.setenv("HOME", str(tmp_path))
    monkeypatch.chdir(tmp_path)
    random.seed(0)  # the mark starts a random little way off


@pytest.fixture(scope="session")
def demo_folder(tmp_path_factory):
    return make_demo(tmp_path_factory.mktemp("demo")).parent


@pytest.fixture
def demo(demo_folder, tmp_path):
    return shutil.copytree(demo_folder, tmp_path / "demo") / "demo.pzt"


@pytest.fixture
def new_desk(qtbot, monkeypatch):
    """Opens windows. As in the program, only the window's thread collects garbage."""
    windows = []
    QApplication.setStyle("Fusion")

    def make():
        windows.append(MainWindow())
        windows[-1].resize(1366, 728)
        with qtbot.waitActive(windows[-1]):
            windows[-1].show()
            windows[-1].activateWindow()
        return Desk(windows[-1], qtbot, monkeypatch)

    gc.disable()
    yield make
    for window in windows:
        window.quit_anyway()
        window.deleteLater()
    QApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)
    apply_theme("system")
    gc.enable()
    gc.collect()


@pytest.fixture
def desk(new_desk):
    return new_desk()


@pytest.fixture(scope="session")
def typed_archive_made(tmp_path_factory):
    case, path = Case("exact"), tmp_path_factory.mktemp("typed") / "typed.pzt"
    with Archive(path, create=True) as archive:
        archive.add(typed_plate("Whole", case.observation, case.readings), "Ada")
        archive.add(replace(typed_plate("Blank", Observation(), []), added=("A", "B")), "Ada")
        archive.add(replace(typed_plate("Other", Observation(), []), added=("C", "D")), "Ada")
    return path


@pytest.fixture
def typed_archive(typed_archive_made, tmp_path):
    """Plate 1 is whole, with both passes. Plates 2 and 3 have the stars A, B and C, D, and no reading."""
    return Path(shutil.copy(typed_archive_made, tmp_path))


@pytest.fixture
def operator(new_desk, typed_archive):
    """Opens a window on one of those plates. It learns of others' changes only when the test says so."""

    def make(plate_id):
        desk = new_desk()
        desk.open(typed_archive)
        desk.document._watch.stop()
        desk.open_plate(plate_id)
        desk.settle()
        return desk

    return make


@pytest.fixture
def stored(typed_archive):
    """Reads a plate's pairs from the disk."""

    def read(plate_id):
        with Archive(typed_archive) as archive:
            return {r.slot: (r.x_mm, r.y_mm) for r in archive.plate(plate_id).readings.values()}

    return read
