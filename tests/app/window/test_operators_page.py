"""The Measure page: its large loupe, its ring, its panels, and the reasons that it asks for."""

from dataclasses import replace

import numpy as np
import pytest
from PySide6.QtCore import QPoint, QPointF, Qt
from PySide6.QtTest import QTest
from pytest import approx

from reduction.simulation.plates import simulate_plate
from reduction.simulation.scans import render_scan
from tests.cases import Case
from widgets.pages.measure import FOLLOW_MS


def loupe_side(desk):
    desk.settle()
    return min(desk.page.loupe.width(), desk.page.loupe.height())


def test_the_loupe_is_large_from_the_first_image_to_the_last_and_grows(desk, demo):
    desk.open(demo)
    assert loupe_side(desk) >= 480
    desk.open_plate(3)
    side = loupe_side(desk)
    assert side >= 480 and (desk.window.width(), desk.window.height()) == (1366, 728)
    page = desk.page
    assert all(part.isVisible() for part in (page.stars, page.headline, *page.plots.plots[:4]))
    desk.window.resize(1920, 1040)
    assert loupe_side(desk) > side + 200


def test_the_ring_takes_the_size_of_each_image_and_two_keys_change_it(desk, demo, qtbot):
    def ring_at(star):
        desk.click_row(desk.page.stars, star.name)
        qtbot.waitUntil(lambda: not loupe.awaits_ring)
        return loupe.ring_mm

    desk.open(demo)
    desk.open_plate(2)
    desk.settle()
    loupe = desk.page.loupe
    listed = {star.name: star for star in desk.plate.observation.stars}
    brightest, *_, faintest = sorted((listed[name] for name in desk.plate.stars()), key=lambda star: star.mag)
    wide_mm = ring_at(brightest)
    narrow_mm = ring_at(faintest)
    assert 0.02 < narrow_mm < wide_mm / 1.1 < 0.2
    for keys, factor in (["]", "9"], 1.21), (["[", "8", "["], 1 / 1.1):
        desk.press(*keys)
        assert loupe.ring_mm == approx(factor * narrow_mm)
    assert ring_at(brightest) == approx(wide_mm / 1.1)


def test_the_ring_fits_the_first_image_of_a_scan_that_was_slow_to_load(desk, demo, qtbot):
    desk.open(demo)
    loupe = desk.page.loupe
    with desk.parts.jobs.held():
        desk.open_plate(2)
        desk.click_row(desk.page.stars, desk.plate.stars()[0])
        qtbot.wait(3 * FOLLOW_MS)
    rings_mm = []
    for keys in [], ["N", "P"]:
        desk.settle()
        desk.press(*keys)
        qtbot.waitUntil(lambda: not loupe.awaits_ring)
        rings_mm.append(loupe.ring_mm)
    assert rings_mm[0] == approx(rings_mm[1])


def test_a_reason_given_after_a_click_on_the_loupe_loses_no_setting(desk, demo):
    desk.open(demo)
    desk.press("C", "Return", "X")
    star = desk.measuring.star
    desk.page.loupe.setFocus()
    desk.press("C", "Return")
    readings = desk.plate.readings
    bar = desk.parts.pages.reason_bar
    desk.push(bar.choices[0])
    assert (len(readings), desk.document.archive.plate(1).readings) == (2, readings)
    assert (desk.plate.skipped, bar.isHidden()) == ({star}, True), bar.problem.text()


def test_progress_shows_from_the_first_setting(desk, demo):
    desk.open(demo)
    true_px = render_scan(simulate_plate(replace(desk.plate.observation, clock_s=None), 1), 1, turn_deg=1.2).true_px
    for progress in "star 1 of 10, pass 1", "star 1 of 10, pass 2", "star 2 of 10, pass 1":
        assert desk.page.progress.text() == progress and desk.page.progress.isVisible()
        desk.follow_guide(true_px, 4)


def test_more_shows_what_is_seldom_needed_and_f9_leaves_the_loupe_alone(desk, demo):
    desk.open(demo)
    page, width = desk.page, desk.page.loupe.width()
    seldom_needed = page.results, page.method, page.histogram, *page.plots.plots
    assert not any(part.isVisible() for part in seldom_needed)
    desk.push(desk.window.toolbar.widgetForAction(desk.window.menus.actions["more"]))
    assert all(part.isVisible() for part in seldom_needed) and page.results.rows
    desk.press("F8", "F9")
    assert not any(part.isVisible() for part in (*seldom_needed, page.view, page.stars))
    assert page.loupe.width() > 1300
    desk.press("F9")
    assert page.view.isVisible() and page.stars.isVisible() and page.loupe.width() == width


def test_a_measured_star_or_image_leaves_only_for_a_reason_which_is_exported(desk, demo, tmp_path):
    desk.open(demo)
    desk.open_plate(2)
    desk.settle()
    before, bar = desk.plate, desk.parts.pages.reason_bar
    skipped, withdrawn, spoilt, *_ = before.stars()
    desk.click_row(desk.page.stars, skipped)
    for key in "X", "Shift+X", "Del":
        desk.press(key, "Return")
        assert bar.problem.isVisible() and desk.page.loupe.isVisible() and desk.dialog is None
        desk.press("Esc")
        assert desk.plate == before and bar.isHidden() and desk.page.loupe.hasFocus()
    desk.press("X", "F1")
    desk.click_row(desk.page.stars, withdrawn)
    desk.press("Del")
    desk.enter("2 x scratched")
    desk.click_row(desk.page.stars, spoilt)
    desk.press("Shift+X", "F2")
    reasons = {skipped: "Cloud", withdrawn: "2 x scratched", spoilt: "Dust or a flaw"}
    [group] = [row for row in desk.export(tmp_path / "groups.csv") if row["plate"] == before.name]
    stars = {row["star"]: row for row in desk.export(tmp_path / "stars.csv", "Stars") if row["plate"] == before.name}
    for star in skipped, withdrawn:
        assert any(star in part and reasons[star] in part for part in group["left_out"].split("; "))
    for star, reason in reasons.items():
        assert any(reason in cell for cell in stars[star].values()), stars[star]


def test_over_the_grid_ins_adds_a_star_and_letters_are_only_typed(operator):
    desk = operator(1)
    before = desk.plate
    desk.click_cell(Case("exact").stars[0], 1)
    desk.type("xwrvnsa")
    assert desk.parts.typist.state.entry and desk.dialog is None and desk.parts.pages.reason_bar.isHidden()
    assert (desk.plate, desk.parts.pages.current) == (before, "Measure")
    desk.press("Esc", "Ins")
    desk.type("New", desk.dialog.name)
    desk.press("Return")
    assert desk.plate.stars() == [*before.stars(), "New"]


@pytest.mark.parametrize("is_drag", [True, False])
def test_a_drag_draws_the_crack_and_a_click_leaves_it(desk, demo, is_drag):
    desk.open(demo)
    desk.open_plate(2)
    desk.settle()
    desk.menu("draw_crack")
    view, left = desk.page.view, Qt.MouseButton.LeftButton
    start = view.rect().center() - QPoint(40, 30)
    end = start + QPoint(80, 50) if is_drag else start
    ends_px = np.array([view.to_scan(QPointF(at)) for at in (start, end)])
    QTest.mousePress(view, left, pos=start)
    QTest.mouseMove(view, end)
    QTest.mouseRelease(view, left, pos=end)
    crack = desk.document.archive.plate(2).frames[1].crack
    if is_drag:
        assert np.array([crack.start, crack.end]) == approx(ends_px) and view.crack == crack
        desk.menu("remove_crack")
    assert desk.document.archive.plate(2).frames[1].crack is None
