"""A small simulated ledger, to be typed in many ways."""

import csv
import io
from datetime import date

import openpyxl

from reduction.tables.ledger import Ledger

WIDE = [f"{axis}{image}" for image in "1234" for axis in "xy"]
STARS = ["HIP 7", "HIP 81", "HIP 905"]
LOG = [
    ["P1", "1972-05-05", "13", "0.25"],
    ["P2", "1972-05-05", "14", "0.5"],
    ["P3", "1972-05-25", "13", "0.75"],
]
DETAILS = {
    name: {"night": date.fromisoformat(night), "group": int(group), "clock_s": float(clock)}
    for name, night, group, clock in LOG
}


def millimetres(star, image, setting=1):
    return 100 + 7 * STARS.index(star) + 2 * image + setting / 250, 50.0625 + 3 * image - setting / 500


def cells(star, images=(1, 2, 3, 4), setting=1):
    return [f"{mm:.4f}" for image in images for mm in millimetres(star, image, setting)]


def truth(settings=(1,)):
    slots = ((star, image, setting) for star in STARS for image in (1, 2, 3, 4) for setting in settings)
    return {slot: tuple(round(mm, 4) for mm in millimetres(*slot)) for slot in slots}


def by_slot(readings):
    return {reading.slot: (reading.x_mm, reading.y_mm) for reading in readings}


ROWS = [[star, *cells(star)] for star in STARS]


def typed(folder, rows, delimiter=";", name="table.txt"):
    """Save rows as a person types them in an editor, without quoting."""
    (folder / name).write_text("".join(delimiter.join(row) + "\n" for row in rows), encoding="utf-8")
    return folder / name


def as_csv(folder, rows):
    text = io.StringIO()
    csv.writer(text).writerows(rows)
    (folder / "table.csv").write_text(text.getvalue(), encoding="utf-8", newline="")
    return folder / "table.csv"


def workbook(folder, sheets, merged=(), hidden=()):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append([cell or None for cell in row])
        for cell_range in merged:
            sheet.merge_cells(cell_range)
        sheet.sheet_state = "hidden" if title in hidden else "visible"
    book.save(folder / "book.xlsx")
    return folder / "book.xlsx"


def plates_of(path, log=None, **plans):
    """Give each plate's details, once its readings are found to be the true ones; and the account."""
    with Ledger(path, log, **plans) as ledger:
        plates = [ledger.plate(name) for name in ledger.names]
    assert all(by_slot(plate.readings) == truth() for plate in plates)
    return {plate.name: plate.details for plate in plates}, ledger.account
