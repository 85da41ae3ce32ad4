"""The window's speed and memory, each as a ratio to a peer in the same run. All data are simulated.

python -m benchmarks.window [levels] [frames] [memory] [key] [start] [archive]

Without a display, set QT_QPA_PLATFORM=offscreen. Times are medians.
"""

import compileall
import gc
import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from dataclasses import replace
from datetime import date, timedelta
from pathlib import Path

import numpy as np
import psutil
import pyqtgraph as pg
import tifffile
from PySide6.QtCore import Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication, QWidget

from app.window.main_window import MainWindow
from reduction.archive.store import Archive
from reduction.plates import edits
from reduction.plates.frames import Frame
from reduction.plates.plate import Plate
from reduction.scan.pixels.pyramid import Pyramid
from reduction.scan.pixels.scan_file import checksum
from reduction.simulation.plates import SimulatedPlate, simulate_plate
from reduction.simulation.scans import render_scan, write_scan
from reduction.sky.observation import Observation
from reduction.sky.programme import bundled_stars, night_groups
from reduction.tube.readings import HAND, Reading
from widgets.plate.display import Display
from widgets.plate.plate_view import PlateView


def _ms(step: Callable[[int], object], times: int, clock: Callable[[], float] = time.perf_counter) -> float:
    took = []
    for i in range(times):
        began = clock()
        step(i)
        QApplication.processEvents()
        took.append(clock() - began)
    return statistics.median(took) * 1000


def report(work: str, ours: float, peer: float, unit: str = "ms") -> None:
    """Print a figure beside its peer."""
    print(f"{work}: {ours:.1f} {unit} against {peer:.1f} {unit}, ratio {ours / peer:.3f}", flush=True)


def _grain(side: int) -> np.ndarray:
    return np.random.default_rng(0).integers(40000, 46000, (side, side), dtype=np.uint16)


def _view(pixels: np.ndarray) -> PlateView:
    view = PlateView(Display())
    view.resize(1000, 800)
    view.show()
    view.display.change(pyramid=Pyramid(pixels), mm_per_px=(0.005, 0.005), levels=(30000.0, 50000.0))
    return view


def settle(window: MainWindow) -> float:
    """Wait for the background, and return the longest pause of the window in ms."""
    longest = 0.0
    for _ in range(3):
        while True:
            longest = max(longest, _ms(lambda _: time.sleep(0.001), 1))
            if not window.parts.jobs.running:
                break
    return longest


def window_on_show(find_stars: bool = True) -> MainWindow:
    """Open the window at the size of a small laptop."""
    window = MainWindow()
    window.parts.memory.keep(replace(window.parts.memory.preferences, find_stars=find_stars))
    window.resize(1366, 728)
    window.show()
    window.activateWindow()
    settle(window)
    return window


def _archive_of_scan(scan: Path, observation: Observation, dpi: float) -> Path:
    with Archive(scan.with_suffix(".pzt"), create=True) as archive:
        archive.add(edits.with_frame(Plate("p", observation), Frame(scan.name, checksum(scan), dpi, dpi))[0], "")
    return archive.path


def levels(_: Path) -> None:
    """A change of levels on 12000² pixels, against a plain ImageItem."""
    view, peer = _view(pixels := _grain(12000)), pg.PlotWidget()
    ours = _ms(lambda i: view.display.change(levels=(30001.0 + i, 50000.0)), 30)
    peer.addItem(item := pg.ImageItem(pixels, axisOrder="row-major"))
    peer.resize(view.size())
    peer.show()
    report("Levels, 12000²", ours, _ms(lambda i: (item.setLevels((30001 + i, 50000)), peer.viewport().repaint()), 7))


def frames(_: Path) -> None:
    """Pan, zoom and levels on 12000² pixels against 3800², over magnifications from the whole scan to 30 times."""

    def times(side: int) -> list[float]:
        view, took = _view(_grain(side)), []

        def pan(i: int) -> None:
            view.centre = view.centre[0] + (-1) ** i * 9 / view.zoom, view.centre[1]
            view.update()

        for step in (pan, lambda i: view.zoom_by(1.01), lambda i: view.display.change(levels=(3e4 + i, 5e4))):
            view.fit()
            took.append(statistics.mean((view.zoom_by(1.185), _ms(step, 5))[1] for _ in range(20)))
        return took

    for work, large, small in zip(("Pan", "Zoom", "Levels"), times(12000), times(3800), strict=True):
        report(f"{work}, 12000² against 3800²", large, small)


def memory(folder: Path) -> None:
    """What an open scan of 45 mm at 4800 dpi adds to the empty window, against its raw pixels."""
    truth = simulate_plate(Observation(date(1973, 10, 4), 22, stars=bundled_stars()), 1)
    if not (scan := folder / "large.tif").exists():
        write_scan(scan, render_scan(truth, 1, dpi=4800, size_mm=(45, 45)))
        _archive_of_scan(scan, truth.observation, 4800)
        subprocess.run(
            [
                sys.executable,
                "-c",
                f"from benchmarks.window import *; app = QApplication(); memory(Path({str(folder)!r}))",
            ],
            check=True,
        )
        return
    with tifffile.TiffFile(scan) as file:
        raw = file.pages[0].nbytes
    window, process = window_on_show(), psutil.Process()
    empty = process.memory_info().rss
    window.parts.document.open(scan.with_suffix(".pzt"))
    settle(window)
    report("Memory with a scan open", (process.memory_info().rss - empty) / 1e6, raw / 1e6, "MB")
    window.close()


def _key_presses(folder: Path, truth: SimulatedPlate, clock: Callable[[], float]) -> list[float]:
    """A plate's last two stars are set by hand. Returns the times of a press, of what follows, and of a repaint."""
    write_scan(path := folder / f"{len(truth.stars)}-{clock.__name__}.tif", scan := render_scan(truth, 1))
    window = window_on_show(find_stars=False)
    parts, document = window.parts, window.parts.document
    document.open(_archive_of_scan(path, truth.observation, 2400))
    made = [
        Reading(star.name, image, n, 0, 0, x + 0.1 * n, y, HAND)
        for star, images in zip(truth.stars[:-2], scan.true_px.tolist(), strict=False)
        for image, (x, y) in enumerate(images, 1)
        for n in (1, 2)
    ]
    plate = replace(document.plate, added=tuple(star.name for star in truth.stars))
    document.edit(edits.with_frame_changed(edits.with_readings(plate, 1, made), 1, settled=True), "Simulated")
    parts.pages.bring("Measure")
    settle(window)
    took, names = [], [star.name for star in truth.stars]
    follower = parts.pages.measure.follower
    follower.setInterval(60_000)  # so that it runs when it is timed
    for _ in range(3):
        for _ in range(16):
            star, image, n = parts.measuring.state.target or ("", 0, 0)
            parts.marking.put_mark(*(scan.true_px[names.index(star), image - 1] + 0.1 * n).tolist())
            QApplication.processEvents()
            press = _ms(lambda _: QTest.keyClick(window, Qt.Key.Key_Return), 1, clock)
            plots = _ms(lambda _: follower.timeout.emit(), 1, clock)
            widgets = [widget for widget in window.findChildren(QWidget) if widget.isVisible()]
            took.append((press, plots, _ms(lambda _, shown=widgets: [widget.update() for widget in shown], 1, clock)))
        assert len(document.archive.plate(1).readings) == 8 * len(names)
        for _ in range(16):
            parts.machine_readings.undo()
    window.close()
    return np.median(took, 0).tolist()


def key(folder: Path) -> None:
    """From Enter to stored, reduced by both methods and drawn, against one repaint of every widget.

    Drawn at once are the plate, the loupe, the star's row, the result and the findings. The plots, profiles, sketch,
    and the other stars' rows follow a moment later.
    The time by the clock includes the wait for the disk, which is the disk's own; processor time does not.
    """
    seen = Observation(date(1973, 12, 18), 5, stars=bundled_stars())
    night = [star for group in (4, 5, 6) for star in seen.stars.expected(group)][:30]
    few, many = simulate_plate(seen, 1), simulate_plate(replace(seen, group=None), 1, stars=night)
    for name, clock in ("by the clock", time.perf_counter), ("processor time", time.process_time):
        (press, plots, repaint), (long_press, _, long_repaint) = (
            _key_presses(folder, truth, clock) for truth in (few, many)
        )
        report(f"Key press, {len(few.stars)} stars, {name}", press, repaint)
        report(f"The same with the plots that follow it, {name}", press + plots, repaint)
        report(f"Key press, {len(many.stars)} stars, {name}", long_press, long_repaint)
        report(f"Key press, {len(many.stars)} stars against {len(few.stars)}, {name}", long_press, press)


def start(_: Path) -> None:
    """From the start of Python to the painted window, against importing PySide6 and pyqtgraph."""
    ours = (
        "import os, PySide6.QtWidgets as w; w.QApplication.exec = lambda a: (a.processEvents(), os._exit(0)); "
        "from app.cli import main; main([])"
    )
    peer = "import os, PySide6.QtWidgets, pyqtgraph; os._exit(0)"
    fresh = os.environ | {"PZTPLATE_HOME": os.environ["PZTPLATE_HOME"] + "-empty"}

    def run(code: str) -> float:
        return _ms(
            lambda _: subprocess.run([sys.executable, "-c", code], env=fresh, check=True, capture_output=True), 1
        )

    for package in ("app", "widgets", "reduction"):  # as an installation does, and as the peer has been
        compileall.compile_dir(Path(__file__).parents[1] / package, quiet=1)
    report("Start to window", *np.median([(run(ours), run(peer)) for _ in range(11)], 0))


def archive(folder: Path) -> None:
    """Opening, listing and plotting 3,500 plates against 350: first with every plate to reduce, then from the cache."""

    def times(plates: int) -> list[float]:
        with Archive(folder / f"{plates}.pzt", create=True) as made, made.transaction(write=True):
            for i in range(plates):
                night = date(1972, 1, 1) + timedelta(days=i // 3 * 3)
                truth = simulate_plate(Observation(night, night_groups(night)[i % 3], stars=bundled_stars()), i)
                plate, frame = edits.with_frame(Plate(str(i), truth.observation, simulated=True), Frame())
                made.add(edits.with_readings(plate, frame, truth.readings), "")
        took = []
        for _ in range(2):
            window, began = window_on_show(), time.perf_counter()
            pauses = [
                _ms(lambda _, w=window: (w.parts.document.open(made.path), w.parts.pages.bring("Plates")), 1),
                settle(window),
            ]  # type: ignore[misc]
            for page in ("Review", "Series"):
                pauses += [_ms(lambda _, w=window, p=page: w.parts.pages.bring(p), 1), settle(window)]  # type: ignore[misc]
            took += [(time.perf_counter() - began) * 1000, max(pauses)]
            window.close()
        return took

    names = ("First opening", "Its longest pause", "Later opening", "Its longest pause")
    for work, large, small in zip(names, times(3500), times(350), strict=True):
        report(f"{work}, 3,500 plates against 350", large, small)


if __name__ == "__main__":
    benchmarks = {f.__name__: f for f in (levels, frames, memory, key, start, archive)}
    application = QApplication([])
    application.setStyle("Fusion")
    gc.disable()  # as in the program
    with tempfile.TemporaryDirectory() as scratch:
        os.environ["PZTPLATE_HOME"] = scratch
        for name in sys.argv[1:] or benchmarks:
            benchmarks[name](Path(scratch))
            gc.collect()
