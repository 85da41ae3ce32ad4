"""Undo takes back only one's own work, and in one's sight."""

from dataclasses import replace

import pytest

from reduction.archive.store import Archive
from reduction.checks.flags import Thresholds
from reduction.sky.observation import Observation
from tests.cases import Case, typed_plate

STAR = Case("exact").stars[0]


def refusal_of_undo(desk):
    desk.press("Ctrl+Z")
    desk.settle()
    return desk.notice() if desk.parts.pages.current == "Measure" else desk.message()


def sign(desk):
    desk.document.look_for_changes()
    desk.sign()


def retype_x(desk):
    desk.document.look_for_changes()
    desk.press("Ctrl+2")
    x_mm = float(desk.click_cell(STAR, 1).text())
    desk.enter(f"{x_mm + 0.001:.4f}")


def test_a_plate_that_another_has_typed_into_is_not_removed(operator, stored):
    first = operator(2)
    first.document.add(replace(typed_plate("New", Observation(), []), added=("A",)))
    second = operator(4)
    second.enter(1.5, 2.5)
    assert "Another window has worked on New" in refusal_of_undo(first)
    assert (first.plate.removed, stored(4)) == (False, {("A", 1, 1): (1.5, 2.5)})


@pytest.mark.parametrize("knows", [False, True])
def test_anothers_sign_off_is_not_cleared(operator, stored, knows):
    first, second = operator(1), operator(1)
    retype_x(first)
    sign(second)
    signed = stored(1)
    if knows:
        first.document.look_for_changes()
    assert "signed Whole off" in refusal_of_undo(first)
    assert first.plate.signed and stored(1) == signed


def test_undoing_ones_own_sign_off_leaves_a_later_one_by_another(operator):
    first, second = operator(1), operator(1)
    sign(first)
    second.parts.memory.keep(replace(second.parts.memory.preferences, who="Bea"))
    second.document.look_for_changes()
    second.press("Ctrl+R")
    sign(second)
    assert "signed Whole off" in refusal_of_undo(first)
    assert first.document.archive.plate(1).signed.who == "Bea"


@pytest.mark.parametrize("cleared_by", ["reopening", "a change of many plates"])
def test_a_sign_off_does_not_come_back_over_anothers_edit(operator, cleared_by):
    first, second = operator(1), operator(1)
    sign(first)
    if cleared_by == "reopening":
        first.press("Ctrl+R")
    else:
        plate = first.plate
        first.document.edit_many([(plate, replace(plate, pulses={STAR: (0.5, 0.5, 0.5, 0.5)}))], "Pulses")
        first.settle()
    retype_x(second)
    first.press("Ctrl+Z")
    assert first.document.archive.plate(1).signed is None


def test_a_threshold_that_another_changed_is_not_reset(operator):
    first, second = operator(2), operator(2)
    first.enter(1.5, 2.5)
    first.document.set_thresholds(Thresholds(), Thresholds(pass_um=20))
    second.document.set_thresholds(Thresholds(pass_um=20), Thresholds(pass_um=25))
    assert "changed the thresholds" in refusal_of_undo(first)
    assert first.document.thresholds == first.document.archive.thresholds() == Thresholds(pass_um=25)
    first.press("Ctrl+Z")  # the refused step does not block the one before it
    assert first.plate.readings == {}


def test_a_new_name_is_not_taken_back_from_under_anothers_readings(operator, stored):
    first, second = operator(2), operator(2)
    first.enter(1.5, 2.5)
    first.menu("rename_star")
    first.type("Z", first.dialog.name)
    first.press("Return")
    second.open_plate(3)
    second.open_plate(2)
    second.enter(3.5, 4.5)
    assert "measured Z" in refusal_of_undo(first)
    assert stored(2) == {("Z", 1, 1): (1.5, 2.5), ("Z", 2, 1): (3.5, 4.5)}


@pytest.mark.parametrize("page_key", ["Ctrl+2", "Ctrl+5"])
def test_an_undo_shows_and_names_its_plate(operator, page_key):
    desk = operator(2)
    desk.enter(1.5, 2.5)
    desk.open_plate(3)
    desk.press(page_key, "Ctrl+Z")
    assert (desk.plate.name, desk.parts.pages.current) == ("Blank", "Measure")
    assert desk.news == "Blank: Undo: Type A, image 1, pass 1"


def test_an_undo_of_many_plates_is_no_new_step_and_a_refused_one_leaves_the_stack(operator, typed_archive):
    with Archive(typed_archive) as archive:
        plates = [archive.add(typed_plate(f"P{n}", Observation(), []), "Ada") for n in range(25)]
    desk = operator(2)
    document, stack = desk.document, desk.document.stack
    document.edit_many([(plate, replace(plate, added=("A",))) for plate in plates], "Add A")
    for key, added, index in ("Ctrl+Z", (), 0), ("Ctrl+Y", ("A",), 1):
        desk.settle()
        desk.press(key)
        desk.settle()
        assert {document.archive.plate(plate.id).added for plate in plates} == {added}
        assert (stack.index(), stack.count(), desk.parts.pages.current) == (index, 1, "Plates")
    assert desk.news.startswith("P0, P1, P2 and 22 more: Redo")
    assert desk.parts.pages.plates.table.keys == [plate.id for plate in plates]
    other = operator(plates[-1].id)
    other.enter(1.5, 2.5)
    assert "Another window" in refusal_of_undo(desk)
    assert ({document.archive.plate(plate.id).added for plate in plates}, stack.count()) == ({("A",)}, 0)


@pytest.mark.parametrize("knows", [False, True])
def test_the_desk_says_that_its_plate_was_removed_and_signs_no_other(operator, typed_archive, knows):
    with Archive(typed_archive) as archive:
        archive.add(replace(archive.plate(1), name="Next"), "Ada")
    reviewer, other = operator(1), operator(1)
    reviewer.press("Ctrl+3")
    other.menu("remove_plate")
    if knows:
        reviewer.document.look_for_changes()
    reviewer.settle()
    for _ in range(2):
        reviewer.press("S")
        reviewer.settle()
        assert "Whole" in reviewer.message()
    assert "Whole was removed in another window" in reviewer.notices[0]
    assert not any(reviewer.document.archive.plate(plate_id).signed for plate_id in (1, 4))
    reviewer.push_notice("Restore")
    assert 1 in reviewer.document.summaries
