"""Follows tutorial.md in the real window, with key and mouse events, and photographs it on the way."""

import random
from collections.abc import Callable
from pathlib import Path

import numpy as np
import tifffile
from PySide6.QtCore import QPoint, QRect
from PySide6.QtGui import QPixmap
from PySide6.QtWidgets import QWidget
from scipy.ndimage import center_of_mass

from docs.pictures._saving import save
from docs.pictures._window import give_name, opened
from docs.pictures.whole_archive import make_archive
from reduction.jobs.demo import make_demo
from tests.desk import Desk


def set_marks(desk: Desk, folder: Path) -> None:
    """In place of an eye: steer with the arrows to the middle of the dark spot in the loupe, until the star is done."""
    pixels, star = tifffile.imread(folder / desk.plate.frames[1].path), desk.measuring.target[0]
    while desk.parts.pages.current == "Measure" and desk.measuring.target[0] == star:
        x, y = np.rint(desk.page.loupe.centre).astype(int) - 16
        near = pixels[y : y + 33, x : x + 33]
        row, column = center_of_mass(near < (np.median(near) + near.min()) / 2)
        desk.set_with_keys((x + column, y + row))
        desk.press("Return")
        desk.settle()


def photograph(desk: Desk, *parts: QWidget, height: int | None = None) -> QPixmap:
    """Take the part of the window that holds these widgets."""
    desk.settle()
    desk.qtbot.wait(150)  # the plots follow the mark
    area = QRect()
    for part in parts:
        area |= QRect(part.mapTo(desk.window, QPoint()), part.size())
    area.setHeight(height or area.height())
    return desk.window.grab(area)


def follow(desk: Desk, archive: Path, keep: Callable[[QPixmap, str], object]) -> list[dict[str, str]]:
    """Take the tutorial's numbered steps, hand each picture to `keep`, and return the exported rows."""
    page = desk.page
    review = desk.parts.pages.review

    desk.open(archive)
    give_name(desk)
    keep(photograph(desk, page.source), "tutorial-mark")
    set_marks(desk, archive.parent)
    assert desk.summary.result.n_lat == 1

    desk.press("F5")
    keep(photograph(desk, desk.window), "window")
    keep(photograph(desk, page.title, page.headline, page.stars, height=280), "tutorial-result")
    desk.press("Ctrl+3")
    keep(photograph(desk, review), "tutorial-contact-sheet")
    desk.press("S", "S")

    keep(photograph(desk, review.title, review.source), "tutorial-review")
    assert desk.parts.review.case.finding.headline == "Images 1 and 3 are swapped."
    desk.press("W")
    keep(photograph(desk, review.desk), "reviewing-desk")
    for finding in "The passes of image 2 differ", "Image 3 is":
        assert desk.parts.review.case.finding.headline.startswith(finding)
        desk.press("R")
        desk.settle()
        set_marks(desk, archive.parent)
    desk.press("S")
    return desk.export(archive.with_name("demo-groups.csv"))


def mend_slips(desk: Desk, archive: Path, keep: Callable[[QPixmap, str], object]) -> None:
    """Mend the wrong nights of the simulated season, of which two could also be wrong clock readings."""
    review = desk.parts.pages.review
    desk.open(archive)
    desk.press("Ctrl+3")
    desk.click_row(review.queue, review.queue.rows[0].key)
    keep(photograph(desk, review.title, review.neighbours), "tutorial-two-mends")
    desk.press("Shift+N", "F", "Shift+N")


def main() -> None:
    """Write the pictures, and print the exported groups."""
    random.seed(0)  # the mark starts a random little way off
    with opened(1366, 728) as (desk, folder):
        for row in follow(desk, make_demo(folder), save):
            print(*(row[name] for name in ("plate", "date", "lat_dms", "lat_err_arcsec", "du_s", "du_err_s", "state")))
        mend_slips(desk, make_archive(folder / "season.pzt"), save)


if __name__ == "__main__":
    main()
