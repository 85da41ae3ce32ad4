"""A whole archive in the window: its findings, and the correction of many plates."""

import csv
from dataclasses import replace
from datetime import timedelta

import pytest
from PySide6.QtCore import QPoint, Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QPushButton

from app.cli import main
from benchmarks.check import season
from reduction.archive.store import Archive
from reduction.plates.assessment import assess
from reduction.tube.instrument import potsdam
from tests.cases import scanned, shifted
from tests.desk import read_csv
from widgets.basics.table import text_of
from widgets.basics.text import latitude

# A longitude other than Potsdam's has no known offsets, so only the neighbours show a night that is a day off.
TUBE = replace(potsdam(), lon_s=3145.21)


@pytest.fixture(scope="module")
def sound():
    return season(1, TUBE, rows=24, noisy=False)


def changed(plate, **details):
    return replace(plate, observation=replace(plate.observation, **details))


@pytest.fixture
def slipped(desk, sound, tmp_path):
    """P11 is a day early, and P4 has a misplaced image. The list of plates is on show."""
    plates, own = list(sound), sound[3].frame_readings(1)
    plates[10] = changed(sound[10], night=sound[10].observation.night - timedelta(1))
    plates[3] = replace(sound[3], readings={(1, r.slot): r for r in shifted(own, own[0].star, 2, dx=0.1)})
    assert not assess(plates[10]).summary.flags
    with Archive(tmp_path / "a.pzt", create=True) as archive, archive.transaction(write=True):
        for plate in plates:
            archive.add(plate, "Op")
    desk.open(tmp_path / "a.pzt")
    return desk.parts.pages.plates


def names(page):
    return [row.cells[0] for row in page.table.rows]


def test_the_archives_findings_are_everywhere_and_in_the_order_of_check(desk, slipped, tmp_path):
    main(["check", "a.pzt", "-o", "found.csv"])
    desk.press("Ctrl+3")
    waiting = [row.cells[0] for row in desk.parts.pages.review.queue.rows if text_of(row.cells[2])]
    assert waiting == list(dict.fromkeys(row["plate"] for row in read_csv("found.csv"))) == ["P11", "P4"]
    desk.click_row(desk.parts.pages.review.queue, 11)
    desk.press("S")
    assert "Review first" in desk.message()
    desk.press("Ctrl+2")
    assert "neighbouring nights" in desk.page.findings.lines[0].text
    main(["export", "a.pzt", "-o", "by-command.csv"])
    assert desk.export(tmp_path / "by-window.csv") == read_csv("by-command.csv")


def test_a_setting_starts_no_work_on_the_whole_archive(desk, demo):
    desk.open(demo)
    desk.press("C", "Return")
    assert len(desk.plate.readings) == 1 and "list" not in desk.parts.jobs.running


def test_filter_search_and_sort(desk, slipped, sound):
    desk.pick(slipped.state, "To review (2)")
    assert names(slipped) == ["P4", "P11"]
    desk.pick(slipped.finding, "Date (1)")
    assert names(slipped) == ["P11"]
    desk.pick(slipped.finding, "Any")
    desk.pick(slipped.state, "Any")
    star = sound[0].stars()[0]
    desk.type(star, slipped.search)
    assert names(slipped) == [plate.name for plate in sound if star in plate.stars()]
    desk.type("", slipped.search)
    desk.press("Return", "Ctrl+A")
    header = slipped.table.horizontalHeader()
    for _ in range(2):
        desk.click(header.viewport(), QPoint(20, 8))
    assert names(slipped) == [f"P{n}" for n in range(24, 0, -1)]
    assert len(slipped.table.keys) == 24


def put_a_month_off(desk, page, plate):
    """Mistype a plate's night by so much that no clock reading would fit instead."""
    desk.click_row(page.table, plate.id)
    desk.press("Ctrl+I")
    desk.type(str(plate.observation.night + timedelta(31)), desk.dialog.night)
    desk.press("Return")
    desk.settle()


def test_one_key_takes_the_night_that_fits(desk, slipped, sound):
    put_a_month_off(desk, slipped, sound[10])
    assert "F takes the value that would fit" in desk.advice
    assert f"Night {sound[10].observation.night} would fit" in text_of(slipped.table.rows[10].cells[-1])
    desk.press("F")
    desk.settle()
    assert (desk.plate.observation, desk.summary.state) == (sound[10].observation, "measured")
    desk.press("Ctrl+Z", "Ctrl+3")
    desk.settle()
    desk.press("F")
    desk.settle()
    assert desk.document.summaries[11].night == sound[10].observation.night
    assert (desk.plate.id, desk.parts.review.case.finding.kind) == (4, "position")


@pytest.fixture
def ambiguous(desk, slipped, sound):
    """P16's clock reading is a tenth of a second off, which another night would mend as well. Returns the plate."""
    desk.click_row(slipped.table, 16)
    desk.press("Ctrl+I")
    desk.type(f"{(sound[15].observation.clock_s - 0.1) % 1:.4f}", desk.dialog.options["clock_s"].widget)
    desk.press("Return")
    desk.settle()
    return desk.document.archive.plate(16)


def test_on_the_list_no_plate_takes_a_value_where_two_would_fit(desk, slipped, ambiguous, sound):
    desk.press("F")
    assert "Several mends would fit" in desk.message()
    put_a_month_off(desk, slipped, sound[10])
    desk.press("Ctrl+A", "F")
    desk.settle()
    assert "Several mends would fit" in {row.key: text_of(row.cells[-1]) for row in desk.dialog.table.rows}[16]
    desk.press("Return")
    desk.settle()
    assert desk.document.archive.plate(16) == ambiguous
    assert desk.document.archive.plate(11).observation == sound[10].observation


def test_two_mends_are_a_choice_of_two_buttons_with_their_points(desk, ambiguous, sound):
    page, slip = desk.parts.pages.review, ambiguous.observation
    desk.press("Ctrl+3")
    desk.settle()
    desk.click_row(page.queue, 16)
    desk.press("F", "Return")
    assert (desk.plate, "Choose one" in desk.news) == (ambiguous, True)
    for quantity in page.neighbours.lat, page.neighbours.du:
        assert [dot.label for dot in quantity.plot.dots if dot.label] == ["this plate", "night", "clock"]
    assert all(abs(dot.value) < 0.05 for dot in page.neighbours.du.plot.dots if dot.label in ("night", "clock"))

    def taken(choose):
        """Choose a mend, and undo it. Returns the observation and the latitude that were stored."""
        desk.click_row(page.queue, 16)
        choose()
        desk.settle()
        stored = desk.document.archive.plate(16).observation, desk.document.summaries[16].result.lat_deg
        desk.press("Ctrl+Z")
        desk.settle()
        return stored

    night_text, clock_text = (button.text() for button in page.cards.buttons[:2])
    by_night, night_lat_deg = taken(lambda: desk.push(page.cards.buttons[0]))
    assert abs(by_night.night - slip.night) == timedelta(1)
    assert by_night == replace(slip, night=by_night.night)
    assert f"Night {by_night.night}" in night_text and latitude(night_lat_deg, 2) in night_text
    by_clock, clock_lat_deg = taken(lambda: desk.push(page.cards.buttons[1]))
    assert by_clock == replace(slip, clock_s=by_clock.clock_s)
    assert by_clock.clock_s == pytest.approx(sound[15].observation.clock_s, abs=1e-4)
    assert f"Clock reading {by_clock.clock_s:g}" in clock_text and latitude(clock_lat_deg, 2) in clock_text
    assert taken(lambda: desk.press("Shift+N"))[0] == by_night
    assert taken(lambda: desk.press("Shift+C"))[0] == by_clock


def test_a_double_click_on_a_mend_does_not_choose_for_the_next_plate(desk, ambiguous, sound):
    page = desk.parts.pages.review
    desk.press("Ctrl+3")
    desk.settle()
    desk.click_row(page.queue, 11)
    desk.push(page.cards.buttons[0])
    assert (desk.document.archive.plate(11).observation, desk.plate.id) == (sound[10].observation, 16)
    button = page.cards.buttons[0]
    QTest.mouseDClick(button, Qt.MouseButton.LeftButton)  # on a widget, this is the second press alone
    QTest.mouseRelease(button, Qt.MouseButton.LeftButton)
    assert desk.document.archive.plate(16) == ambiguous


def test_many_are_signed_changed_and_removed_each_in_one_step(desk, slipped):
    def states():
        return [summary.state for summary in desk.document.summaries.values()]

    def agree(outcome):
        desk.settle()
        assert outcome in desk.dialog.outcome.text()
        desk.press("Return")
        desk.settle()

    desk.press("Ctrl+A", "S")
    agree("22 of 24 plates, and clears no sign-off. 2 plates cannot take it.")
    assert states().count("signed off") == 22
    signed = list(desk.document.archive.plates())
    desk.click_row(slipped.table, 1)
    assert "for φ 52°24′" in slipped.findings.lines[0].text and "passes within 15 µm" in slipped.findings.lines[1].text
    desk.click_row(slipped.table, 4, Qt.KeyboardModifier.ShiftModifier)
    desk.press("D")
    desk.type("+1", desk.dialog.night)
    desk.type("2", desk.dialog.options["reversal_error_arcsec"].widget)
    desk.pick(desk.dialog.options["method"].widget, "Published")
    desk.press("Return")
    agree("4 of 4 plates, and clears 3 sign-offs.")
    for old, new in zip(signed[:4], desk.document.archive.plates(), strict=False):
        night = old.observation.night + timedelta(1)
        assert new.observation == replace(old.observation, night=night, method="published", reversal_error_arcsec=2)
        assert f"night {old.observation.night} → {night}" in desk.document.archive.history(new.id)[-1].what
    desk.press("Ctrl+Z")
    desk.settle()
    assert list(desk.document.archive.plates()) == signed
    desk.press("Ctrl+A", "Del")
    agree("24 of 24")
    assert states() == []
    desk.press("Ctrl+Z")
    desk.settle()
    assert states().count("signed off") == 22


def test_from_a_ledger_with_slips_to_a_signed_series(desk, tmp_path, qtbot):
    plates = season(2, rows=24, noisy=False)
    log = {p.name: [p.name, p.observation.night, p.observation.clock_s] for p in plates}
    log["P6"][1] += timedelta(31)
    log["P15"][1] -= timedelta(1)
    readings = [[p.name, r.star, r.image, r.pass_no, r.x_mm, r.y_mm] for p in plates for r in p.frame_readings(1)]
    tables = {"log.csv": [["name", "night", "clock"], *log.values()]}
    tables["readings.csv"] = [["plate", "star", "image", "pass", "x", "y"], *readings]
    for name, rows in tables.items():
        with (tmp_path / name).open("w", newline="") as file:
            csv.writer(file).writerows(rows)

    desk.will_choose(tmp_path / "readings.csv")
    desk.menu("import_plates")
    desk.take_table()
    desk.will_choose(tmp_path / "log.csv")
    desk.push(desk.dialog.open_log)
    desk.press("Return", "Return")
    desk.settle()
    desk.press("Esc", "Ctrl+3")
    desk.click_row(desk.parts.pages.review.queue, 6)
    desk.press("F", "F")
    desk.settle()
    assert [s.night for s in desk.document.summaries.values()] == [p.observation.night for p in plates]
    desk.press("Ctrl+1", "Ctrl+A", "S")
    desk.settle()
    desk.press("Return")
    desk.settle()
    assert {s.state for s in desk.document.summaries.values()} == {"signed off"}

    view = desk.parts.series.view
    with qtbot.waitSignal(view.ready):
        desk.press("Ctrl+4")
    for name, button in ("series.csv", view.export_buttons["residuals"]), ("series.pdf", view.figure_button):
        desk.will_choose(tmp_path / name)
        desk.push(button)
    assert len(read_csv("series.csv")) == 24 and (tmp_path / "series.pdf").read_bytes().startswith(b"%PDF")

    desk.drop(tmp_path / "readings.csv", tmp_path / "log.csv")
    desk.take_table()
    desk.press("Return", "Return")
    desk.settle()
    [apply] = [push for push in desk.dialog.findChildren(QPushButton) if push.text().startswith("Apply")]
    assert apply.text() == "Apply what differs, and clear 2 sign-offs"


def test_a_mended_date_names_the_stars_again(desk, tmp_path):
    truth, scan, _ = scanned(tmp_path, 9)
    desk.new_plate(scan)
    desk.press("F5")
    desk.settle()
    true = {r.star for r in truth.readings}
    assert len(desk.plate.readings) >= 4 * len(true) and not true & set(desk.plate.stars())
    desk.press("Ctrl+I")
    desk.type(str(truth.observation.night), desk.dialog.night)
    desk.press("Return")
    desk.settle()
    assert {star.star for star in desk.summary.result.stars if star.lat_deg} == true
