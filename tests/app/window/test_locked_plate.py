"""A signed plate is locked until it is reopened, and the wheel changes no field in passing."""

import pytest
from PySide6.QtCore import QPoint, QPointF, Qt
from PySide6.QtGui import QWheelEvent
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication

from app.window.actions import ACTIONS
from reduction.basics.exceptions import InputError
from reduction.plates import edits
from tests.cases import Case
from widgets.basics.wheel import WHEELED_FIELDS

STAR = Case("exact").stars[0]


def turn_wheel(widget, notches):
    at, no_key = QPointF(widget.rect().center()), Qt.KeyboardModifier.NoModifier
    turn = QPoint(0, 120 * notches)
    event = QWheelEvent(at, at, QPoint(), turn, Qt.MouseButton.NoButton, no_key, Qt.ScrollPhase.NoScrollPhase, False)
    QApplication.sendEvent(widget, event)


def sign(desk):
    desk.sign()
    desk.press("Ctrl+2")
    return desk.plate


def test_no_key_changes_a_signed_scan(desk, demo):
    desk.open(demo)
    desk.open_plate(2)
    desk.settle()
    signed = sign(desk)
    desk.press("N", "X", "Shift+X", "Del", "R", "1", "C", "Return", "F5", "Shift+F5", "Ins", "F2", "W", "F6")
    desk.settle()
    pictures = desk.parts.pages.review.sheet.pictures
    for click in QTest.mouseClick, QTest.mouseDClick:
        click(pictures, Qt.MouseButton.LeftButton, pos=pictures.box(0, 1).center().toPoint())
    assert "locked" in desk.message()
    desk.press("Ctrl+2", "V", "X", "T", "L", "A", "R", "W", "F2")
    assert desk.parts.pages.reason_bar.isHidden()
    desk.settle()
    assert (desk.document.archive.plate(2), desk.dialog) == (signed, None)
    assert "is locked" in desk.notices[0] and not desk.page.method.isEnabled()
    assert not any(desk.window.menus.actions[action.name].isEnabled() for action in ACTIONS if action.edits)
    with pytest.raises(InputError, match="locked"):
        desk.document.edit(edits.skip_toggled(signed, signed.stars()[0]), "Skip")


def test_a_signed_grid_takes_numbers_only_once_it_is_reopened(operator, stored):
    desk, before = operator(1), stored(1)
    sign(desk)
    desk.click_cell(STAR, 1)
    desk.press("Del")
    desk.enter(1.5)
    desk.paste("1.5 2.5")
    desk.press("Ctrl+I")
    desk.type("0.25", desk.dialog.clock)
    desk.press("Return")
    assert "locked" in desk.dialog.problem.text()
    desk.press("Esc")
    assert stored(1) == before and desk.document.archive.plate(1).signed
    assert any(notice.startswith("Not stored: 1.5") for notice in desk.notices)
    desk.push_notice("Reopen")
    desk.click_cell(STAR, 1)
    desk.enter(1.5)
    assert (stored(1)[STAR, 1, 1][0], desk.plate.signed) == (1.5, None)
    assert "Reopen" in [change.what for change in desk.document.archive.history(1)]


def test_a_plate_with_a_draft_is_not_signed(operator):
    desk = operator(1)
    desk.click_cell(STAR, 1)
    desk.enter("oops")
    desk.press("Ctrl+3", "S")
    assert "not stored" in desk.message() and not desk.plate.signed


def test_the_wheel_changes_no_field_that_lacks_the_focus(operator):
    desk = operator(1)
    desk.press("Ctrl+4", "Ctrl+5", "Ctrl+2", "Ctrl+I")
    desk.settle()
    fields = [field for kind in WHEELED_FIELDS for field in desk.window.findChildren(kind) if not field.hasFocus()]
    assert desk.page.method in fields and any(desk.dialog.isAncestorOf(field) for field in fields)
    for field in fields:
        before = field.property("currentIndex"), field.property("value")
        for notches in (-1, 1):
            turn_wheel(field, notches)
            assert (field.property("currentIndex"), field.property("value")) == before
