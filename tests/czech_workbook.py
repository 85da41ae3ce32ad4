"""Simulated readings as a Czech observer might have typed them. The program knows no word of it."""

import openpyxl

from tests.cases import Case

# The plates' names and cases, by sheet.
SHEETS = {"Jaro": {"D 41": "across-midnight"}, "Zima": {"D 77": "whole-second", "D 93": "exact"}}
HEADINGS = ["Deska", "Hvězda", "Měřil", "Kolo", "Obraz", "Napříč", "Podél", "Večer", "Hodiny"]
MEANINGS = ["plate", "star", "", "pass", "image", "y_mm", "x_mm", "night", "clock"]
DITTO = '"'


def _plate_rows(name, case):
    night = case.observation.night
    details = [f"{night.day}.{night.month}.{night:%y}", case.facts["clock_s"]]
    star_above = None
    for reading in case.readings:
        is_first = star_above is None
        star = DITTO if reading.star == star_above else reading.star
        star_above = reading.star
        setting = [reading.pass_no, reading.image, round(reading.y_mm, 4), round(reading.x_mm, 4)]
        yield [name, star, "Novák", *setting, *details] if is_first else [None, star, DITTO, *setting]


def write_workbook(path):
    """A sheet for each season, with a title, ditto marks, y before x and two-digit years; and a sheet of remarks."""
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, plates in SHEETS.items():
        sheet = book.create_sheet(title)
        sheet.append(["Simulovaná data"])
        sheet.append([])
        sheet.append(HEADINGS)
        for name, case in plates.items():
            for row in _plate_rows(name, Case(case)):
                sheet.append(row)
            sheet.append([])
    book.create_sheet("Poznámky").append(["Mikroskop byl seřízen v květnu."])
    book.save(path)
    return path


def choose_meanings(desk):
    """Give each column its meaning in the open preview, by the arrow keys."""
    for column, meaning in enumerate(MEANINGS):
        box = desk.dialog.cells.choices[column]
        desk.pick(box, box.itemText(box.findData(meaning)))
        assert box.currentData() == meaning
