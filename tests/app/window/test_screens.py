"""Every page and dialog on small and on scaled screens. Qt fixes its screen at the start, so each has a process."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

TASK_BAR_PX = 40
WHOLE_TOOLBAR_PX = 1280  # 1920 px at 150%; a narrower window may put some tools behind the last button
DIALOGS = [
    "new_typed_plate",
    "details",
    "pulses",
    "settings",
    "export",
    "budget",
    "history",
    "scanner_residuals",
    "keys",
    "about",
    "add_star",
    "commands",
]


def sweep(widget):
    """Narrow a window pixel by pixel, as a hand does. Nothing is painted, since only the layout is on trial."""
    from PySide6.QtWidgets import QApplication, QDialog

    size = widget.size()
    widest, height = (1100, size.height()) if isinstance(widget, QDialog) else (2200, 1000)
    widget.setUpdatesEnabled(False)
    for width in range(widest, widget.minimumSizeHint().width() - 1, -1):
        widget.resize(width, height)
        QApplication.processEvents()
        if widget.width() > width:
            break
    widget.resize(size)
    widget.setUpdatesEnabled(True)


def tour(archive, theme, pictures, sweeping=False):
    """Yield each view's name, whether it fits the screen, and whether a part is hidden. `pictures` is a folder."""
    from PIL import Image
    from PySide6.QtTest import QTest
    from PySide6.QtWidgets import QApplication, QDialog, QScrollArea

    from app.window.main_window import MainWindow
    from reduction.archive.failures import DamagedError
    from reduction.plates.outline import Outline
    from reduction.scan.pixels.loading import load
    from reduction.tables.plan import ReadingPlan
    from reduction.tables.preview import LEDGER
    from tests.cases import Case
    from tests.czech_workbook import write_workbook
    from widgets.basics.theme import apply_theme
    from widgets.dialogs.resolution import RulerForm
    from widgets.dialogs.table_preview import PlannedTable
    from widgets.pages.tabs import PAGES

    window = MainWindow()
    apply_theme(theme)
    window.show()
    room = window.screen().availableSize()

    def dialogs():
        return [dialog for dialog in window.findChildren(QDialog) if dialog.isVisible()]

    def seen(name):
        QApplication.processEvents()
        while QTest.qWait(10) or window.parts.jobs.running:
            pass
        top = [window, *dialogs()][-1]
        if sweeping:
            sweep(top)
        if pictures:
            QTest.qWait(100)
            top.grab().save(f"{pictures}/{name}.png")
        area = window.parts.pages.currentWidget() if top is window else top.findChild(QScrollArea)
        scrolls = bool(area and (area.verticalScrollBar().maximum() or area.horizontalScrollBar().maximum()))
        if top is window and window.width() >= WHOLE_TOOLBAR_PX:
            buttons = map(window.toolbar.widgetForAction, window.toolbar.actions())
            scrolls = scrolls or not all(button.isVisible() for button in buttons)
        return name, top.width() <= room.width() and top.height() <= room.height() - 30, scrolls

    yield seen("empty")
    window.parts.document.open(archive)
    window.parts.plate_list.open_plate(3)
    window.parts.series.of_potsdam()
    for page in PAGES:
        window.parts.pages.bring(page)
        yield seen(page)
    if sweeping:
        window.parts.pages.bring("Review")
        for step in "next_case", "next_plate", "previous_case", "next_plate":
            window.menus.actions[step].trigger()
            yield seen("case")
        window.parts.document.add(Case("blunders").plate())
        window.parts.pages.bring("Measure")
        yield seen("grid")
        window.menus.actions["manual"].trigger()
        yield seen("manual")
        dialogs()[-1].close()
        window.parts.plate_list.open_plate(3)
    else:
        window.parts.pages.bring("Review")
        window.menus.actions["exclude_both"].trigger()
        yield seen("reason in Review")
        window.parts.pages.bring("Measure")
        window.menus.actions["more"].trigger()
        yield seen("more")
        window.menus.actions["more"].trigger()
        window.menus.actions["next_star"].trigger()
        window.menus.actions["skip_star"].trigger()
        yield seen("reason in Measure")
    window.parts.pages.bring("Measure")
    for name in DIALOGS:
        window.menus.actions[name].trigger()
        yield seen(name)
        if name == "details":
            dialogs()[-1]._edit_instrument()
            yield seen("instrument")
        for dialog in reversed(dialogs()):
            dialog.reject()
    many = window.parts.many_plates
    picture = archive.with_name("no dpi.png")
    Image.new("L", (400, 300), 200).save(picture)
    scan = load(picture, "", lambda _: None)
    twelve = [Outline(x, y, x + 90, y + 90) for x in range(5, 400, 100) for y in range(5, 300, 100)]
    window.parts.pages.bring("Plates")
    window.parts.pages.plates.table.selectAll()
    for name, ask in {
        "set_details": window.parts.bulk_edit.set_details,
        "preview": window.parts.bulk_edit.sign_off,
        "recover": lambda: window.parts.recovering.offer(DamagedError(archive)),
        "merge": lambda: many.merge(shutil.copy(archive, archive.with_name("other.pzt"))),
        "log": lambda: many.measure_scans([Path(f"scan {n}.tif") for n in range(40)]),
        "import": lambda: many.import_ledger(PlannedTable(Path("ledger.csv"), LEDGER, None, ReadingPlan()), None),
        "table": lambda: window.parts.opening.open([write_workbook(archive.with_name("desky.xlsx"))]),
        "new_plate": lambda: window.parts.opening.open([picture]),
        "plates_on_scan": lambda: many.measure_plates_on(scan, twelve),
        "ruler": lambda: RulerForm(window, scan).ask(print),
    }.items():
        ask()
        yield seen(name)
        dialogs()[-1].reject()
    window.close()


@pytest.mark.parametrize(("width", "height", "scale"), [(1366, 768, 1), (1920, 1080, 1.5), (1920, 1080, 2)])
def test_every_page_and_dialog_fits(demo, tmp_path, width, height, scale):
    screen = {"name": "s", "x": 0, "y": 0, "width": width, "height": height - round(TASK_BAR_PX * scale)}
    (tmp_path / "screen.json").write_text(json.dumps({"screens": [screen | {"logicalDpi": 96, "logicalBaseDpi": 96}]}))
    settings = {"QT_QPA_PLATFORM": "offscreen:configfile=screen.json", "QT_SCALE_FACTOR": str(scale)}
    settings["PYTHONPATH"] = str(Path(__file__).parents[3])
    done = subprocess.run([sys.executable, __file__, demo], env=os.environ | settings, capture_output=True, text=True)
    assert done.returncode == 0 and "Traceback" not in done.stderr, done.stderr
    views = json.loads(done.stdout)
    assert len(views) == 20 + len(DIALOGS)
    assert [name for name, fits, _ in views if not fits] == []
    assert [name for name, _, scrolls in views if scrolls and (scale < 2 or name == "Measure")] == []


def test_no_width_of_any_page_or_dialog_ends_the_program(demo):
    settings = {"PYTHONPATH": str(Path(__file__).parents[3]), "SWEEP": "1"}
    done = subprocess.run([sys.executable, __file__, demo], env=os.environ | settings, capture_output=True, text=True)
    assert done.returncode == 0 and "Traceback" not in done.stderr, done.stderr
    assert [name for name, _, _ in json.loads(done.stdout)].count("case") == 4


if __name__ == "__main__":
    import gc

    from PySide6.QtWidgets import QApplication

    gc.disable()
    application = QApplication([])
    application.setStyle("Fusion")
    path, theme, folder, *_ = *sys.argv[1:], "", ""
    print(json.dumps(list(tour(Path(path), theme, folder, "SWEEP" in os.environ))), flush=True)
    os._exit(0)
