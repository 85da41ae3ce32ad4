"""The window as a whole: its actions, its size, and its own faults."""

import sys
from collections import defaultdict
from types import SimpleNamespace

import pytest
from PySide6.QtCore import QTimer
from PySide6.QtGui import QKeySequence
from PySide6.QtWidgets import QApplication

from app.session import user
from app.window import crashes
from app.window.actions import ACTIONS, SEPARATOR, Scope
from widgets.basics.theme import apply_theme


def test_every_action_has_its_method_and_no_key_is_taken_twice(desk):
    real = [action for action in ACTIONS if action.name != SEPARATOR]
    for action in real:
        assert callable(action.run) and action.name in desk.window.menus.actions
    of_pages = (
        {Scope.VIEW, Scope.STARS, Scope.STAR, Scope.TYPED},
        {Scope.REVIEW, Scope.REVIEW_STAR, Scope.STAR, Scope.ACCEPTABLE, Scope.MENDABLE},
        {Scope.CHOSEN, Scope.CHOSEN_MENDABLE},
    )
    for present in of_pages:
        absent = set().union(*of_pages) - present
        keys = [
            QKeySequence(key).toString() for action in real if action.scope not in absent for key in action.keys.split()
        ]
        assert len(set(keys)) == len(keys)
        assert all(keys)


def test_no_key_that_changes_data_has_two_meanings():
    alike = [
        {"skip_star", "exclude_both"},
        {"remeasure", "remeasure_blamed"},
        {"sign_off", "sign_many"},
        {"sole_mend", "mend_many"},
        {"withdraw", "remove_many"},
        {"next_star", "next_case"},
        {"previous_star", "previous_case"},
    ]
    actions_of_key = defaultdict(set)
    for action in ACTIONS:
        for key in action.keys.split():
            actions_of_key[QKeySequence(key).toString()].add(action.name)
    shared = {key: names for key, names in actions_of_key.items() if len(names) > 1 and names not in alike}
    assert shared == {
        "Left": {"nudge Left", "previous_case"},
        "Right": {"nudge Right", "next_case"},
        "Up": {"nudge Up", "previous_plate"},
        "Down": {"nudge Down", "next_plate"},
    }


@pytest.mark.parametrize("theme", ["light", "dark"])
def test_every_page_fits_a_small_screen(desk, demo, theme):
    apply_theme(theme)
    desk.open(demo)
    for n in (1, 2, 3, 4, 5):
        desk.press(f"Ctrl+{n}")
        desk.settle()
        assert desk.advice
        assert (desk.window.width(), desk.window.height()) == (1366, 728)
        assert (desk.window.grab().toImage().pixelColor(1000, 8).lightness() < 128) == (theme == "dark")


@pytest.mark.qt_no_exception_capture
def test_unexpected_exception_is_shown_and_logged(desk, monkeypatch):
    monkeypatch.setattr(sys, "excepthook", sys.excepthook)
    crashes.report_to(desk.window)
    for _ in range(2):
        QTimer.singleShot(0, lambda: 1 / 0)
        QApplication.processEvents()
    assert "ZeroDivisionError" in desk.message()
    assert desk.dialog is None
    assert (user.data_folder() / "errors.log").read_text().count("ZeroDivisionError") == 2


def test_keys_are_named_as_on_macos(desk, monkeypatch):
    monkeypatch.setattr("widgets.basics.text.sys", SimpleNamespace(platform="darwin"))
    desk.window.status.say("Ctrl+Shift+N")
    shown = desk.window.status.texts()
    assert "⇧⌘N" in shown and "⌘N" in shown[0] and "Ctrl" not in "".join(shown)


def test_the_plots_of_a_page_that_was_disabled_are_not_dim(desk, demo):
    apply_theme("dark")
    desk.open(demo)
    assert desk.page.plots.plots[0].getAxis("left").textPen().color().lightness() > 200
