"""The preview of a large table, against reading the same table for an import.

    python benchmarks/preview.py [ROWS]

The table holds made-up readings of 80 rows a plate. Times are those of the processor, summed over all threads.
"""

import gc
import os
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path

os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")

import numpy as np
import openpyxl
from PySide6.QtWidgets import QApplication, QWidget

from reduction.tables.ledger import Ledger
from reduction.tables.preview import LEDGER
from widgets.dialogs.table_preview import TablePreviewForm, preview_then

_ROWS_A_PLATE = 80


def _rows(count: int) -> Iterator[list[object]]:
    yield ["plate", "night", "star", "image", "pass", "x_mm", "y_mm"]
    for index, (x_mm, y_mm) in enumerate(np.random.default_rng(0).uniform(100, 140, (count, 2)).round(4).tolist()):
        plate, place = divmod(index, _ROWS_A_PLATE)
        yield [f"P{plate}", "1973-10-04", f"HIP {place // 8 + 1}", place // 2 % 4 + 1, place % 2 + 1, x_mm, y_mm]


def _write_text(path: Path, count: int) -> None:
    path.write_text("".join(",".join(map(str, row)) + "\n" for row in _rows(count)))


def _write_workbook(path: Path, count: int) -> None:
    book = openpyxl.Workbook(write_only=True)
    sheet = book.create_sheet()
    for row in _rows(count):
        sheet.append(row)
    book.save(path)


def _reading_s(path: Path) -> float:
    began = time.process_time()
    with Ledger(path) as ledger:
        for name in ledger.names:
            ledger.plate(name)
    return time.process_time() - began


def _wait_until(is_done: Callable[[], bool]) -> None:
    while not is_done():
        QApplication.processEvents()
        time.sleep(0.01)


def _previewing_s(path: Path) -> tuple[float, float, float]:
    """Time the preview until its cells are drawn, and until all is counted; and then the drawing of its last rows."""
    parent = QWidget()
    began = time.process_time()
    preview_then(parent, path, [LEDGER], lambda _: None)
    [form] = parent.findChildren(TablePreviewForm)
    _wait_until(lambda: form.preview is not None)
    form.grab()
    drawn = time.process_time()
    _wait_until(lambda: not form.is_busy)
    counted = time.process_time()
    form.cells.scrollToBottom()
    form.grab()
    scrolled = time.process_time()
    print(f"  {form.count.text()}")
    form.reject()
    return drawn - began, counted - began, scrolled - counted


def main(count: int) -> None:
    """Print the times and their ratios, for a text and a workbook."""
    with tempfile.TemporaryDirectory() as folder:
        for name, write in ("ledger.csv", _write_text), ("ledger.xlsx", _write_workbook):
            path = Path(folder) / name
            write(path, count)
            reading_s = _reading_s(path)
            print(f"{name}, {count} rows: read in {reading_s:.2f} s")
            drawn_s, counted_s, scrolled_s = _previewing_s(path)
            print(f"  cells drawn after {drawn_s:.2f} s, ratio {drawn_s / reading_s:.2f}")
            print(f"  all counted after {counted_s:.2f} s, ratio {counted_s / reading_s:.2f}")
            print(f"  the last rows drawn in {scrolled_s * 1000:.0f} ms", flush=True)
            gc.collect()


if __name__ == "__main__":
    application = QApplication([])
    gc.disable()  # as in the program
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 100_000)
