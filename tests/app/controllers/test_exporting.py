"""What the window writes."""

import shutil
from dataclasses import replace

import pytest
from PySide6.QtCore import Qt

from reduction.archive.store import Archive
from reduction.checks.flags import Thresholds
from reduction.plates import edits, verdicts
from reduction.plates.assessment import assess
from tests.cases import Case
from tests.desk import read_csv
from widgets.pages.report import report_html


def test_export_never_replaces_an_archive(desk, demo):
    desk.open(demo)
    desk.will_choose(demo)
    desk.press("Ctrl+E", "Return")
    assert "archive" in desk.dialog.problem.text()


@pytest.mark.parametrize("victim", ["simulated-2.tif", "demo.pzt", "readings.csv"])
def test_neither_export_nor_report_replaces_a_scan_an_archive_or_an_input(desk, demo, victim):
    desk.open(demo)
    desk.will_choose(shutil.copy(Case("exact").folder / "readings.csv", demo.parent))
    desk.menu("import_readings")
    desk.take_table()
    before = demo.with_name(victim).read_bytes()
    desk.will_choose(demo.with_name(victim))
    desk.press("Ctrl+P")
    assert "Name another file" in desk.message()
    desk.press("Ctrl+E", "Return")
    assert "Name another file" in desk.dialog.problem.text()
    assert demo.with_name(victim).read_bytes() == before


def test_ecsv_has_units(desk, demo, tmp_path):
    from astropy.table import Table

    desk.open(demo)
    desk.will_choose(tmp_path / "groups")
    desk.press("Ctrl+E")
    desk.pick(desk.dialog.kind, "ECSV")
    desk.press("Return")
    desk.settle()
    assert Table.read(tmp_path / "groups.ecsv")["du_s"].unit == "s"


def test_report_marks_an_excluded_star():
    plate = Case("exact").plate()
    star = plate.stars()[0]
    assessment = assess(verdicts.decided(plate, star, (), "A", "cloud", no_lat=True))
    rows = report_html(assessment, Thresholds()).split("<tr")
    [marked] = [row for row in rows if "[52°" in row]
    assert star in marked and "not&nbsp;in&nbsp;φ" in marked and marked.count("[") == 1


def test_the_report_gives_an_operators_reason():
    plate = Case("exact").plate()
    skipped = edits.skip_toggled(plate, plate.stars()[0], reason="a hair across it", who="A")
    assert "skipped (a hair across it)" in report_html(assess(skipped), Thresholds())


def preview_of(dialog):
    model = dialog.first_rows.model()
    titles = [model.headerData(column, Qt.Orientation.Horizontal) for column in range(model.columnCount())]
    return [dict(zip(titles, row.cells, strict=True)) for row in dialog.first_rows.rows]


def test_the_preview_is_the_head_of_a_brief_table_of_the_selected_plates_that_are_signed(desk, tmp_path):
    case = Case("exact")
    with Archive(tmp_path / "four.pzt", create=True) as archive:
        for name in "A", "<b>B", "C", "D":
            plate = archive.add(replace(case.plate(), name=name), "Ada")
            if name in ("<b>B", "D"):
                archive.update(plate, verdicts.signed_off(plate, (), "Ada"), "Ada", "Sign off")
    desk.open(tmp_path / "four.pzt")
    desk.press("Ctrl+1")
    desk.click_row(desk.parts.pages.plates.table, 1)
    desk.click_row(desk.parts.pages.plates.table, 3, Qt.KeyboardModifier.ShiftModifier)
    desk.press("Ctrl+E")
    dialog = desk.dialog
    assert "Unsigned plates: 2 of 4." in dialog.caveats.text() and len(preview_of(dialog)) == 4

    desk.pick(dialog.plates, "The 3 selected")
    desk.press("Alt+B", "Alt+S")
    desk.qtbot.waitUntil(dialog.signed_only.isChecked)
    assert "not signed off: 2 of 3." in dialog.caveats.text()
    shown = preview_of(dialog)
    desk.will_choose(tmp_path / "brief.csv")
    desk.press("Return")
    desk.settle()
    [row] = read_csv(tmp_path / "brief.csv")
    assert [row] == shown and next(iter(row.items())) == ("plate", "<b>B") and len(row) <= 14


def test_an_export_of_signed_plates_is_refused_if_there_are_none(desk, typed_archive):
    desk.open(typed_archive)
    desk.press("Ctrl+E")
    desk.dialog.signed_only.setChecked(True)
    desk.press("Return")
    assert "None of these plates is signed" in desk.dialog.problem.text()
