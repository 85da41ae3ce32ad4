"""Quitting finishes or asks, and a finishing job leaves the plate in hand alone."""

from datetime import timedelta

import pytest

from reduction.archive.store import Archive
from tests.desk import locked


@pytest.fixture
def impatient(monkeypatch):
    monkeypatch.setattr("app.controllers.unsaved_work.FINISHING_S", 0)


@pytest.fixture
def patient(monkeypatch):
    monkeypatch.setattr("app.controllers.unsaved_work.FINISHING_S", 120)


@pytest.mark.parametrize("keys", [["1", "6"], ["1", "6", "Return"], ["1", "6", "Return", "Ctrl+1", "Down"]])
def test_quitting_asks_about_a_number_that_is_not_stored(operator, keys):
    desk = operator(2)
    desk.press(*keys, "Ctrl+Q")
    assert "Blank: 16 as x of A, image 1, pass 1" in desk.message()
    assert desk.window.isVisible() and desk.parts.typist.unfinished()
    desk.press("Ctrl+Q")
    desk.push(next(button for button in desk.dialog.buttons() if button.text() == "Quit and lose it"))
    assert not desk.window.isVisible()


def test_quitting_with_all_stored_asks_nothing(operator):
    desk = operator(2)
    desk.enter(1.5, 2.5)
    desk.press("Ctrl+Q")
    assert not desk.window.isVisible()


def test_quitting_under_a_lock_asks_and_ends_once_all_is_stored(operator, stored, typed_archive, impatient, qtbot):
    desk = operator(2)
    with locked(typed_archive):
        desk.enter(1.5, 2.5)
        desk.press("Ctrl+Q")
        assert "Blank: Type A, image 1, pass 1" in desk.dialog.text()
    qtbot.waitUntil(lambda: not desk.window.isVisible())
    assert stored(2) == {("A", 1, 1): (1.5, 2.5)}


def change_the_night(desk, demo):
    """The plate is named automatically, so a job names it again. Returns the new night."""
    desk.open(demo)
    desk.press("F5")
    desk.settle()
    night = desk.plate.observation.night + timedelta(days=1)
    desk.press("Ctrl+I")
    desk.type(str(night), desk.dialog.night)
    with desk.parts.jobs.held():
        desk.press("Return")
        assert desk.parts.jobs.unfinished_work()
    return night


def test_quitting_just_after_a_change_of_night_stores_it(desk, demo, patient):
    night = change_the_night(desk, demo)
    assert desk.window.close()
    with Archive(demo) as archive:
        assert archive.plate(1).observation.night == night


def test_a_change_of_night_that_ends_later_leaves_the_next_plate_in_hand(desk, demo):
    night = change_the_night(desk, demo)
    with desk.parts.jobs.held():
        desk.open_plate(3)
    desk.settle()
    assert (desk.plate.id, desk.document.summaries[1].night) == (3, night)


def test_an_automatic_measurement_that_ends_later_goes_to_its_own_plate(desk, demo):
    desk.open(demo)
    with desk.parts.jobs.held():
        desk.press("F5")
        desk.open_plate(3)
    desk.settle()
    assert (desk.plate.id, desk.document.summaries[1].state) == (3, "measured")
