"""Draws the pictures of series.md from the bundled Potsdam results."""

import os
from pathlib import Path

from PIL import Image
from PySide6.QtGui import QGuiApplication

from reduction.series.analysis import analyse, with_chain
from reduction.series.calendar_figure import observed_calendar
from reduction.series.figures import comparison_figure
from reduction.series.potsdam import potsdam_source
from reduction.sky.programme import table_1
from widgets.series.export import write_figure
from widgets.series.figure_layout import ONE_COLUMN_MM, TWO_COLUMNS_MM


def main() -> None:
    """Export each figure as the window does, and shrink it for a page on the screen."""
    os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
    application, analysis = QGuiApplication([]), analyse(potsdam_source())
    for name, figure, width_mm in (
        ("series-chain.png", comparison_figure(with_chain(analysis)), TWO_COLUMNS_MM),
        ("series-calendar.png", observed_calendar(analysis, table_1()), ONE_COLUMN_MM),
    ):
        path = Path(__file__).with_name(name)
        path.unlink(missing_ok=True)
        write_figure(figure, path, width_mm)
        with Image.open(path) as picture:
            small = picture.reduce(4).quantize(64)
        small.save(path, optimize=True)
    application.quit()


if __name__ == "__main__":
    main()
