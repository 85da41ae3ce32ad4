"""Readings of a measuring machine."""

import pytest
from PySide6.QtCore import QLocale
from PySide6.QtWidgets import QApplication
from pytest import approx

from tests.cases import Case

EXACT = Case("exact")


@pytest.fixture
def typist(desk):
    QLocale.setDefault(QLocale("de_DE"))
    desk.press("Ctrl+Shift+N")
    desk.type("4.10.1973", desk.dialog.night)
    desk.type("0,5118", desk.dialog.clock)
    desk.press("Return")
    yield desk
    QLocale.setDefault(QLocale.system())


def add_star(desk, name):
    desk.menu("add_star")
    desk.type(name)
    desk.press("Return")


def test_typed_star_is_stored_pair_by_pair(typist):
    desk, star = typist, EXACT.stars[0]
    add_star(desk, star.lower())
    for n, r in enumerate((r for r in EXACT.readings if (r.star, r.pass_no) == (star, 1)), 1):
        for value in (r.x_mm, r.y_mm):
            desk.type(str(value).replace(".", ","))
            desk.press("Return")
        assert len(desk.document.archive.plate(1).readings) == n
    assert desk.summary.result.stars[0].z_m_arcsec == approx(
        float(EXACT.expected[star]["published_z_m_arcsec"]), abs=0.01
    )


def test_mistyped_number_stays_in_its_cell_and_is_not_stored(typist):
    desk = typist
    add_star(desk, "<b>")
    desk.enter("165943")
    assert "micrometres" in desk.news
    assert (desk.plate.readings, desk.page.grid.item(0, 0).text()) == ({}, "165943")


def test_pasted_table_and_pasted_block(typist):
    desk = typist
    QApplication.clipboard().setText((EXACT.folder / "readings.csv").read_text().replace(",", "\t"))
    desk.press("Ctrl+V")
    assert (desk.summary.result.lat_deg - EXACT.true["lat_deg"]) * 3600 == approx(0.04, abs=0.01)
    desk.page.grid.setCurrentCell(2, 2)
    QApplication.clipboard().setText("1,5\t2,5\n3,5\t4,5\n")
    desk.press("Ctrl+V")
    assert [desk.plate.readings[1, (EXACT.stars[1], 2, n)].y_mm for n in (1, 2)] == [2.5, 4.5]
    desk.press("Ctrl+Z")
    assert not desk.summary.flags
    desk.press("Del")
    assert (1, (EXACT.stars[1], 2, 1)) not in desk.plate.readings
    desk.type("7,5")
    desk.press("Return")
    assert desk.plate.readings[1, (EXACT.stars[1], 2, 1)].y_mm == approx(110.753305)


def test_imported_readings_never_join_a_scans(desk, demo):
    desk.open(demo)
    desk.press("C", "Return")
    desk.will_choose(EXACT.folder / "readings.csv")
    desk.menu("import_readings")
    desk.take_table()
    assert (desk.plate.used, len(desk.plate.frame_readings(1)), len(desk.plate.frame_readings(2))) == ((2,), 1, 80)
    assert len(desk.document.assessed.reduction.readings) == 80


def test_reviewer_types_again_without_seeing_the_old_numbers(typist):
    desk, case = typist, Case("blunders")
    desk.will_choose(case.folder / "readings.csv")
    desk.menu("import_readings")
    desk.take_table()
    desk.press("Ctrl+I")
    desk.type("1974-08-23", desk.dialog.night)
    desk.type("0.805", desk.dialog.clock)
    desk.press("Return", "Ctrl+3", "Right", "R")
    assert desk.page.grid.currentItem().text() == ""
    for row, x, y in ((0, "109.1036", "106.0669"), (1, "109.1101", "106.0668")):
        desk.page.grid.setCurrentCell(2 * desk.plate.stars().index("HIP 105273") + row, 4)
        for text in (x, y):
            desk.type(text)
            desk.press("Return")
    assert (desk.parts.pages.current, desk.news) == ("Review", "HIP 105273 is not flagged.")


def test_pulses_give_the_clock_reading(typist):
    desk = typist
    add_star(desk, "A")
    desk.menu("pulses")
    desk.dialog.grid.setCurrentCell(0, 0)
    desk.dialog.grid.setFocus()
    for text in ("0,9990", "0,0030", "0,9992", "0,0032"):
        desk.type(text)
        desk.press("Tab")
    desk.dialog.accept()
    assert desk.plate.observation.clock_s == approx(0.0011)


def test_ambiguous_date_keeps_the_dialog_open(desk):
    desk.press("Ctrl+Shift+N")
    desk.type("04/10/1973", desk.dialog.night)
    desk.press("Return")
    assert desk.dialog.problem.text().startswith("Night:")
    assert not desk.document.is_open


def test_instrument_is_edited_in_the_window(typist):
    desk = typist
    desk.press("Ctrl+I")
    desk.dialog._edit_instrument()
    desk.type("52:24:24,8", desk.dialog.latitude)
    desk.type("0,04", desk.dialog.du_offset)
    desk.dialog.cycle.setCurrentIndex(1)
    desk.press("Return")
    desk.press("Return")
    assert desk.plate.observation.instrument.lat_deg == approx(52 + 24 / 60 + 24.8 / 3600, abs=1e-10)
    assert desk.plate.observation.instrument.lon_s == approx(3145.2)
    assert list(vars(desk.plate.observation.instrument).values())[-3:] == ["sidereal", 0.04, None]


def test_undo_takes_back_a_typing_error_and_not_the_reading_before_it(typist):
    desk, grid = typist, typist.page.grid
    add_star(desk, "A")
    desk.enter("1.5", "2.5", "3.x5", "", "", "5.5", "6.5")
    assert [slot[1] for _, slot in desk.plate.readings] == [1, 3]
    desk.press("Ctrl+Z", "Ctrl+Z")
    assert (len(desk.plate.readings), grid.item(0, 2).text()) == (1, "3.x5")
    assert "3.x5" in desk.window.menus.actions["undo"].text()
    desk.press("Ctrl+Z")
    assert (len(desk.plate.readings), grid.item(0, 2).text(), grid.currentColumn()) == (1, "", 2)
    assert desk.news == "Plate 1: Undo: Type 3.x5 as x of A, image 2, pass 1"
    grid.setCurrentCell(0, 0)
    desk.enter("oops")
    desk.press("Ctrl+Z")
    assert (len(desk.plate.readings), grid.item(0, 0).text()) == (1, "1.5000")
    desk.press("Del")
    assert desk.news == "Done: Clear A, image 1, pass 1"
