"""A reviewer signs a hundred simulated scans of 4800 dpi, one a second.

python -m benchmarks.review [PLATES]

Times are medians, against one repaint of every widget. The plates take three scan files in turn, so that each must be
read anew; the warnings about such twins are accepted between the key presses.
"""

import gc
import os
import statistics
import sys
import tempfile
import time
from dataclasses import replace
from datetime import date
from pathlib import Path

import psutil
from PySide6.QtCore import Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication, QWidget

from app.window.main_window import MainWindow
from benchmarks.window import report, settle, window_on_show
from reduction.archive.store import Archive
from reduction.plates import edits, verdicts
from reduction.plates.frames import Frame
from reduction.plates.plate import Plate
from reduction.scan.pixels.scan_file import checksum
from reduction.simulation.plates import simulate_plate
from reduction.simulation.scans import render_scan, write_scan
from reduction.sky.observation import Observation
from reduction.sky.programme import bundled_stars
from reduction.tube.readings import HAND, PASSES, Reading

DPI = 4800
SCANS = 3
PAUSE_S = 1.0
EARLY_PLATES = 5


def measured_plate(folder: Path, seed: int) -> Plate:
    """Simulate a scan, and a plate with marks on its true places."""
    truth = simulate_plate(Observation(date(1973, 10, 4 + seed), 22, stars=bundled_stars()), seed)
    scan = render_scan(truth, seed, dpi=DPI, size_mm=(45, 45))
    write_scan(path := folder / f"{seed}.tif", scan)
    frame = Frame(path.name, checksum(path), DPI, DPI, settled=True)
    plate, number = edits.with_frame(Plate("", truth.observation, simulated=True), frame)
    readings = [
        Reading(star.name, image, pass_no, 0, 0, x + 0.1 * pass_no, y, HAND)
        for star, images in zip(truth.stars, scan.true_px.tolist(), strict=True)
        for image, (x, y) in enumerate(images, 1)
        for pass_no in PASSES
    ]
    return edits.with_readings(plate, number, readings)


def accept_all(window: MainWindow) -> None:
    """Accept the warnings of the plate in hand."""
    document = window.parts.document
    for flag in document.assessed.summary.open_flags:
        document.edit(verdicts.accepted(document.plate, flag, "benchmark"), "Accept")


def sign_ms(window: MainWindow) -> float:
    """Time S, until the next plate's contact sheet is drawn."""
    signed = window.parts.document.plate.id
    began = time.perf_counter()
    QTest.keyClick(window, Qt.Key.Key_S)
    QApplication.processEvents()
    while not window.parts.pages.review.sheet.pictures.strips:
        QTest.qWait(1)
    QApplication.processEvents()
    took = time.perf_counter() - began
    assert window.parts.document.plate.id != signed
    return took * 1000


def repaint_ms(window: MainWindow) -> float:
    """Time one repaint of every widget."""
    widgets = [widget for widget in window.findChildren(QWidget) if widget.isVisible()]
    began = time.perf_counter()
    for widget in widgets:
        widget.update()
    QApplication.processEvents()
    return (time.perf_counter() - began) * 1000


def pause() -> None:
    """Let the reviewer look. Qt's own wait would keep the other threads from running."""
    end = time.perf_counter() + PAUSE_S
    while time.perf_counter() < end:
        time.sleep(0.005)
        QApplication.processEvents()


def main(folder: Path, count: int) -> None:
    """Make the archive, and review it."""
    plates = [measured_plate(folder, seed) for seed in range(SCANS)]
    with Archive(folder / "review.pzt", create=True) as archive:
        for number in range(count + 2):
            archive.add(replace(plates[number % SCANS], name=str(number)), "")
    window = window_on_show()
    window.parts.document.open(archive.path)
    settle(window)
    window.parts.pages.bring("Review")
    signs, repaints, memory_mb = [], [], []
    for _ in range(count):
        accept_all(window)
        pause()
        gc.collect(1)
        memory_mb.append(psutil.Process().memory_info().rss / 1e6)
        repaints.append(repaint_ms(window))
        signs.append(sign_ms(window))
    report("S to the next contact sheet", statistics.median(signs), statistics.median(repaints))
    report(f"Memory after {count} plates against {EARLY_PLATES}", memory_mb[-1], memory_mb[EARLY_PLATES], "MB")
    window.quit_anyway()


if __name__ == "__main__":
    application = QApplication([])
    application.setStyle("Fusion")
    gc.disable()  # as in the program
    with tempfile.TemporaryDirectory() as scratch:
        os.environ["PZTPLATE_HOME"] = scratch
        main(Path(scratch), int(sys.argv[1]) if sys.argv[1:] else 100)
