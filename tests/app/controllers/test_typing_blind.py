"""An operator looks at the machine and types on. Each number goes where it was meant, or stays in sight."""

import pytest
from PySide6.QtCore import Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication, QLineEdit

from reduction.archive.store import Archive
from reduction.basics.exceptions import InputError
from reduction.plates import edits
from reduction.tube.readings import Reading
from tests.cases import Case, shifted
from tests.desk import locked

STAR = Case("exact").stars[0]
EIGHT_PAIRS = {("A", r.image, r.pass_no): (r.x_mm, r.y_mm) for r in Case("exact").readings if r.star == STAR}
IN_ORDER = [EIGHT_PAIRS["A", image, pass_no] for pass_no in (1, 2) for image in (1, 2, 3, 4)]


def test_undo_goes_to_the_cell_that_it_took_back(operator, stored):
    desk, before = operator(1), stored(1)
    desk.click_cell(STAR, 1)
    desk.enter("165.8860")
    desk.press("Ctrl+Z")
    assert stored(1) == before
    desk.enter("165.8861")
    assert stored(1) == before | {(STAR, 1, 1): (165.8861, before[STAR, 1, 1][1])}


def test_undo_and_redo_go_number_by_number(operator, stored):
    desk = operator(2)
    desk.enter(1.5, 2.5)
    desk.type("9")
    desk.press("Ctrl+Z")
    assert stored(2) == {("A", 1, 1): (1.5, 2.5)}
    desk.press("Ctrl+Z", "Ctrl+Z", "Ctrl+Y")
    desk.enter(2.6, 3.5, 4.5)
    assert stored(2) == {("A", 1, 1): (1.5, 2.6), ("A", 2, 1): (3.5, 4.5)}


def test_a_refused_number_is_typed_again_in_its_own_cell(operator, stored):
    desk = operator(2)
    desk.enter("1658860")
    assert "decimal sign" in desk.news and desk.page.grid.item(0, 0).text() == "1658860"
    desk.enter("165.8860", "114.4545")
    assert stored(2) == {("A", 1, 1): (165.886, 114.4545)}


def test_both_passes_of_the_blamed_image_are_typed_again(operator, stored, typed_archive):
    true = stored(1)
    with Archive(typed_archive) as archive:
        plate = archive.plate(1)
        slipped = shifted(plate.frame_readings(1), STAR, 2, dx=0.3, passes=[1])
        archive.update(plate, edits.with_readings(plate, 1, slipped), "Ada", "slip")
    desk = operator(1)
    desk.press("Ctrl+3")
    desk.settle()
    assert desk.parts.review.case.star == STAR
    desk.press("R")
    desk.enter(*true[STAR, 2, 1], *true[STAR, 2, 2])
    assert (stored(1), desk.parts.pages.current) == (true, "Review")


def test_the_next_pair_follows_a_pasted_one(operator, stored):
    desk = operator(2)
    desk.paste("1.5\t2.5")
    desk.enter(3.5, 4.5)
    assert stored(2) == {("A", 1, 1): (1.5, 2.5), ("A", 2, 1): (3.5, 4.5)}


def test_another_plate_begins_at_its_first_empty_cell_and_a_full_one_loses_nothing(operator, stored):
    desk, whole = operator(2), stored(1)
    desk.enter(1.5, 2.5)
    desk.open_plate(1)
    desk.enter(*(value + 0.001 for value in whole[STAR, 1, 1]))
    assert stored(1) == whole and "is not stored" in desk.news
    desk.open_plate(2)
    desk.enter(3.5, 4.5)
    assert stored(2) == {("A", 1, 1): (1.5, 2.5), ("A", 2, 1): (3.5, 4.5)}


def test_typing_follows_a_renamed_star_and_its_undo(operator, stored):
    desk = operator(2)
    desk.enter(1.5, 2.5)
    desk.menu("rename_star")
    desk.type("Z", desk.dialog.name)
    desk.press("Return")
    desk.enter(3.5, 4.5)
    assert stored(2) == {("Z", 1, 1): (1.5, 2.5), ("Z", 2, 1): (3.5, 4.5)}
    desk.press("Ctrl+Z", "Ctrl+Z", "Ctrl+Z")
    desk.enter(5.5, 6.5)
    assert stored(2) == {("A", 1, 1): (1.5, 2.5), ("A", 2, 1): (5.5, 6.5)}


@pytest.mark.parametrize("interruption", ["another window", "a menu", "another page", "a dialog"])
def test_an_interruption_neither_ends_an_entry_nor_changes_it(operator, stored, qtbot, interruption):
    desk = operator(2)
    desk.type("16")
    if interruption == "another window":
        qtbot.addWidget(other := QLineEdit())
        with qtbot.waitActive(other):
            other.show()
            other.activateWindow()
    elif interruption == "a menu":
        bar = desk.window.menuBar()
        desk.click(bar, bar.actionGeometry(bar.actions()[0]).center())
        QTest.keyClick(QApplication.activePopupWidget(), Qt.Key.Key_Escape)
        QTest.keyClick(bar, Qt.Key.Key_Escape)
    elif interruption == "another page":
        desk.press("Ctrl+1", "Ctrl+2")
    else:
        desk.press("Ctrl+I", "Esc")
    desk.enter("5.8860", "114.4545")
    assert stored(2) == {("A", 1, 1): (165.886, 114.4545)}


def test_a_change_from_outside_leaves_the_open_entry_alone(operator, stored, typed_archive):
    desk = operator(1)
    desk.click_cell(STAR, 1)
    desk.type("165.37")
    with Archive(typed_archive) as archive:
        plate = archive.plate(1)
        archive.update(plate, edits.with_readings(plate, 1, [Reading(STAR, 1, 1, 165.3799, 7.5)]), "import", "update")
    desk.document.look_for_changes()
    desk.settle()
    desk.enter("55")
    assert stored(1)[STAR, 1, 1] == (165.3755, 7.5)


@pytest.mark.parametrize("lock", ["BEGIN IMMEDIATE", "BEGIN EXCLUSIVE", "BEGIN; SELECT * FROM plates"])
def test_eight_pairs_wait_in_order_while_the_archive_is_locked(operator, stored, typed_archive, lock):
    desk = operator(2)
    with locked(typed_archive, lock):
        for pair in IN_ORDER:
            desk.enter(*pair)
            desk.document.look_for_changes()
            assert desk.dialog is None
        desk.enter(0.5, 0.5)
        desk.press("Ctrl+Z", "Ctrl+Z")
        assert desk.page.grid.item(1, 7).font().italic() and "Not stored yet" in desk.notices[0]
    desk.wait_until_stored()
    assert stored(2) == EIGHT_PAIRS
    assert (desk.page.grid.item(1, 7).font().italic(), desk.notices) == (False, [])


def test_pairs_wait_while_the_archive_cannot_be_written_and_go_into_a_copy(operator, stored, tmp_path):
    desk = operator(2)
    with desk.document.archive.transaction() as db:
        db.execute("PRAGMA query_only = ON")
    desk.enter(*(value for pair in IN_ORDER for value in pair))
    assert (desk.dialog, stored(2)) == (None, {}) and "read-only" in desk.notices[0]
    desk.will_choose(tmp_path / "copy.pzt")
    desk.menu("copy_archive")
    with Archive(tmp_path / "copy.pzt") as copy:
        assert {r.slot: (r.x_mm, r.y_mm) for r in copy.plate(2).readings.values()} == EIGHT_PAIRS
    db.execute("PRAGMA query_only = OFF")
    desk.wait_until_stored()
    assert stored(2) == EIGHT_PAIRS


def test_an_export_does_not_leave_out_what_waits(operator, typed_archive, tmp_path, monkeypatch):
    monkeypatch.setattr("app.session.connections.PATIENCE_S", 0)
    desk = operator(2)
    desk.will_choose(tmp_path / "groups.csv")
    with locked(typed_archive):
        desk.enter(1.5, 2.5)
        desk.press("Ctrl+E", "Return")
        assert "must wait" in desk.dialog.problem.text()
    assert not (tmp_path / "groups.csv").exists()


@pytest.mark.parametrize("waits", [False, True])
def test_a_pair_that_another_window_typed_first_stays_in_its_cells(operator, stored, typed_archive, waits):
    first, second = operator(2), operator(2)
    first.enter(1.5, 2.5)
    with locked(typed_archive, "BEGIN IMMEDIATE" if waits else ""):
        second.enter(1.6, 2.6, 3.5, 4.5)
    second.wait_until_stored()
    assert "Another window" in second.notice()
    assert stored(2) == {("A", 1, 1): (1.5, 2.5), ("A", 2, 1): (3.5, 4.5)}
    assert [second.page.grid.item(0, column).text() for column in (0, 1)] == ["1.6", "2.6"]


def test_giving_up_puts_the_waiting_pairs_back_into_their_cells(operator, stored, typed_archive):
    desk = operator(2)
    with locked(typed_archive):
        desk.enter(1.5, 2.5)
        desk.push_notice("Give up…")
        desk.push(next(button for button in desk.dialog.buttons() if button.text() == "Give them up"))
    assert (desk.plate.readings, list(desk.parts.typist.state.unstored().values())) == ({}, ["1.5", "2.5"])


def test_neither_an_error_nor_a_finishing_job_takes_the_keyboard(operator, stored):
    desk, shown = operator(2), []
    jobs = desk.parts.jobs

    def fail(_):
        raise InputError("The job failed.")

    with jobs.held():
        jobs.start("fails", "Failing", fail, print)
        jobs.start("asks", "Asking", lambda _: 7, jobs.attention.guard("It is ready.", shown.append))
        desk.type("1.")
    desk.settle()
    desk.paste(" ")
    desk.enter("5", 2.5)
    assert (desk.dialog, shown, stored(2)) == (None, [], {("A", 1, 1): (1.5, 2.5)})
    assert set(desk.notices) == {"The job failed.", "It is ready.", "The clipboard holds no text."}
    desk.push_notice("Show")
    assert shown == [7]


def test_a_column_of_x_is_kept_with_its_plate_and_named_meanwhile(operator, stored):
    desk = operator(2)
    for x in ("1.5", "3.5"):
        desk.type(x)
        desk.press("Down")
    desk.type("5")
    desk.open_plate(3)
    assert desk.notices == ["Not stored: 3 numbers typed on Blank."]
    desk.push_notice("Show")
    for y in ("2.5", "4.5", "6.5"):
        desk.type(y)
        desk.press("Down")
    assert stored(2) == {("A", 1, 1): (1.5, 2.5), ("A", 1, 2): (3.5, 4.5)}
    assert list(desk.parts.typist.state.unstored().values()) == ["5", "6.5"]


def test_del_on_x_keeps_y_through_a_change_of_plate(operator, stored):
    desk, before = operator(1), stored(1)
    desk.click_cell(STAR, 2)
    desk.press("Del")
    desk.open_plate(2)
    desk.open_plate(1)
    desk.enter(before[STAR, 2, 1][0])
    assert stored(1) == before


def test_numbers_typed_past_the_last_cell_are_shown(operator, stored):
    desk = operator(2)
    desk.click_cell("B", 4, pass_no=2)
    desk.enter(1.5, 2.5, 3.5, 4.5)
    assert stored(2) == {("B", 4, 2): (1.5, 2.5)}
    assert desk.notice().startswith("Not stored: 3.5  4.5")


def test_f2_amends_a_number_and_esc_drops_an_entry(operator, stored):
    desk = operator(2)
    desk.enter(1.5, 2.5)
    desk.type("99")
    desk.press("Esc", "Left", "F2", "Left", "4", "Return")
    assert (stored(2), desk.parts.typist.state.unstored()) == ({("A", 1, 1): (1.5, 2.45)}, {})


def test_the_right_arrow_leads_on_at_the_end_of_a_row(operator, stored):
    desk = operator(2)
    desk.click_cell("A", 4)
    for text in ("1.5", "2.5", "3.5", "4.5"):
        desk.type(text)
        desk.press("Right")
    assert stored(2) == {("A", 4, 1): (1.5, 2.5), ("A", 1, 2): (3.5, 4.5)}


def test_skipping_a_star_leads_to_the_next(operator, stored):
    desk = operator(2)
    desk.menu("skip_star")
    desk.enter(1.5, 2.5)
    assert (stored(2), desk.plate.skipped) == ({("B", 1, 1): (1.5, 2.5)}, {"A"})
