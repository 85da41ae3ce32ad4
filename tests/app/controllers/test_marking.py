"""An operator at the window."""

from dataclasses import replace

import numpy as np
import pytest
from PySide6.QtWidgets import QLabel
from pytest import approx

from reduction.archive.store import Archive
from reduction.simulation.plates import simulate_plate
from reduction.simulation.scans import render_scan
from tests.cases import scanned
from widgets.pages.measure import FOLLOW_MS


def begin(desk, truth, path, *, find_stars=True, twice=False, **details):
    desk.parts.memory.keep(
        replace(desk.parts.memory.preferences, who="Op", find_stars=find_stars, whole_plate_twice=twice)
    )
    seen = truth.observation
    desk.new_plate(path, **{"night": seen.night, "group": seen.group, "clock": seen.clock_s, **details})


def set_outermost(desk, truth, true_px, order):
    """The first three images, which the operator has to find."""
    corners = true_px[np.abs(truth.z_m_arcsec).argmax()]
    for image, words in zip(order, ("outermost", "diagonally", "circle"), strict=True):
        assert words in desk.advice
        desk.set_with_mouse(corners[image - 1])
        desk.press("Return")


def assert_true(desk, truth, true_px, tmp_path):
    names = [star.name for star in truth.stars]
    assert len(desk.plate.readings) == 8 * len(names)
    for r in desk.plate.readings.values():
        assert (r.x_px, r.y_px) == approx(true_px[names.index(r.star), r.image - 1], abs=0.1)
    [group] = desk.export(tmp_path / "groups.csv")
    assert (float(group["lat_deg"]) - truth.lat_deg) * 3600 == approx(0.04, abs=0.2)
    assert float(group["du_s"]) == approx(truth.du_s, abs=0.02)
    assert (group["state"], group["unreviewed"], group["n_lat"]) == ("measured", "", str(len(names)))


@pytest.fixture
def begun(desk, demo):
    """The demonstration's first plate, and its true pixels."""
    desk.open(demo)
    return render_scan(simulate_plate(replace(desk.plate.observation, clock_s=None), 1), 1, turn_deg=1.2).true_px


def test_plate_from_scan_to_export_with_the_mouse(desk, tmp_path):
    truth, path, true_px = scanned(tmp_path, 4, turn_deg=-35, mirrored=True)
    begin(desk, truth, path)
    asked = desk.follow_guide(true_px)
    assert [slot[1:] for slot in asked[:8]] == [(image, n) for n in (1, 2) for image in (1, 2, 3, 4)]
    assert {(r.how, r.who) for r in desk.plate.readings.values()} == {("hand", "Op")}
    assert "measured" in desk.advice
    assert_true(desk, truth, true_px, tmp_path)


@pytest.mark.parametrize(
    ("seed", "turn_deg", "mirrored", "order"),
    [(1, 0.5, False, (1, 2, 3)), (2, 93, True, (4, 3, 2)), (5, 200, False, (2, 4, 1)), (6, 310, True, (3, 4, 1))],
)
def test_operator_need_not_know_how_the_plate_lay(desk, tmp_path, seed, turn_deg, mirrored, order):
    truth, path, true_px = scanned(tmp_path, seed, turn_deg=turn_deg, mirrored=mirrored, unlisted=2)
    begin(desk, truth, path, find_stars=False, twice=seed == 2)
    set_outermost(desk, truth, true_px, order)
    asked = desk.follow_guide(true_px)
    assert (sorted(asked, key=lambda slot: slot[2]) == asked) == (seed == 2)
    assert desk.plate.frames[1].mirrored == mirrored
    assert_true(desk, truth, true_px, tmp_path)


def test_whole_plate_from_the_keyboard(desk, tmp_path):
    truth, path, true_px = scanned(tmp_path, 7, turn_deg=2)
    begin(desk, truth, path, find_stars=False)
    for image in (1, 2, 3):
        desk.set_with_keys(true_px[np.abs(truth.z_m_arcsec).argmax(), image - 1])
        desk.press("Space")
    desk.press("O", "M")
    desk.follow_guide(true_px, keys=True)
    assert_true(desk, truth, true_px, tmp_path)


def test_plate_without_a_star_list_gives_the_geometry_and_asks_about_the_mirror(desk, tmp_path):
    truth, path, true_px = scanned(tmp_path, 3, turn_deg=181)
    begin(desk, truth, path, find_stars=False, night="", group="", clock="", stars="none")
    rows = np.argsort(-np.abs(truth.z_m_arcsec))[:4]
    set_outermost(desk, truth, true_px, (2, 1, 4))
    desk.follow_guide(true_px)
    for row, image in zip(rows[1:], (0, 2, 3), strict=True):
        assert "another star" in desk.advice
        desk.set_with_mouse(true_px[row, image])
        desk.press("Return")
        desk.follow_guide(true_px)
    desk.press("X")
    assert desk.measuring.target is None
    stars = desk.summary.result.stars
    assert [s.z_m_arcsec for s in stars] == approx(truth.z_m_arcsec[rows], abs=1)
    assert [s.t_m_s for s in stars] == approx(truth.t_m_s[rows], abs=0.1)
    assert [flag.kind for flag in desk.summary.flags] == ["mirror"]
    desk.menu("take_mirrored")
    assert [s.t_m_s for s in desk.summary.result.stars] == approx(-truth.t_m_s[rows], abs=0.1)
    assert not desk.summary.flags


def test_second_pass_is_independent(desk, begun):
    [(star, _, _), *_] = desk.follow_guide(begun, 4)
    assert desk.measuring.target == (star, 1, 2)
    assert desk.page.display.view_deg == 180
    assert not desk.page.view.marks
    first = desk.plate.readings[1, (star, 1, 1)]
    assert 14 < np.hypot(*np.subtract(desk.page.loupe.centre, (first.x_px, first.y_px))) * 25400 / 2400 < 31
    desk.press("Return")
    assert (len(desk.plate.readings), desk.news) == (4, "Not recorded: the mark has not been set.")


@pytest.mark.parametrize("bad_pass", [1, 2])
def test_passes_that_disagree_ask_at_once_for_another_setting(desk, begun, bad_pass):
    desk.follow_guide(begun, 4 * (bad_pass - 1))
    star, good = desk.measuring.target[0], desk.image_in_loupe(begun)
    desk.set_with_mouse(good + np.array([3, 0]))
    desk.press("Return")
    desk.follow_guide(begun, 4 * (2 - bad_pass))
    assert "differ by 3" in desk.advice
    assert desk.measuring.target == (star, 1, 2)
    desk.follow_guide(begun, 1)
    assert desk.measuring.target == (star, 2, 2)
    assert [desk.plate.readings[1, (star, 1, n)].x_px for n in (1, 2)] == approx([good[0]] * 2, abs=0.1)
    assert sum(not stands for *_, stands in desk.document.archive.all_readings(1, star)) == 1


def test_two_centroids_are_no_double_measurement(desk, begun):
    desk.press(*["C", "Return"] * 8)
    assert {r.how for r in desk.plate.readings.values()} == {"centroid"}
    assert "same point: set one pass by eye" in desk.news
    assert "setting" not in desk.summary.sums
    desk.press("C", "Shift+Left", "Return")
    assert list(desk.plate.readings.values())[-1].how == "hand"


def test_setting_on_another_image_is_recorded_as_that_one(desk, begun):
    desk.set_with_mouse(begun[5, 2])
    desk.press("Return")
    assert list(desk.plate.readings) == [(1, (desk.plate.stars()[5], 3, 1))]


def test_everything_is_undone_and_redone_and_stays_so(desk, begun, demo, new_desk):
    states = [desk.plate]
    steps = [lambda: desk.follow_guide(begun, 1)] * 9 + [lambda: desk.press("Shift+X"), lambda: desk.press("X", "F1")]
    steps += [lambda: desk.press("Ins", "Return"), lambda: desk.press("F5") or desk.settle()]
    for step in steps:
        step()
        assert desk.plate != states[-1]
        states.append(desk.plate)
    for state in states[-2::-1]:
        desk.press("Ctrl+Z")
        assert desk.plate == state
    for state in states[1:7]:
        desk.press("Ctrl+Y")
        assert desk.plate == state
    target = desk.measuring.target
    with Archive(demo) as archive:
        assert archive.plate(1) == states[6]
    desk.window.close()

    again = new_desk()
    again.open(demo)
    assert (again.plate, again.measuring.target, again.parts.pages.current) == (states[6], target, "Measure")


def test_missing_image_and_skipped_star_are_passed_over(desk, begun):
    first, second, third, *_ = desk.plate.stars()
    desk.follow_guide(begun, 1)
    desk.press("Shift+X")
    assert [slot[1] for slot in desk.follow_guide(begun, 5)] == [3, 4, 1, 3, 4]
    desk.press("X")
    assert desk.measuring.target == (third, 1, 1)
    assert (desk.plate.skipped, desk.plate.missing) == ({second}, {(first, 2)})
    assert desk.document.assessed.reduction.rigorous.n_lat == 1


def test_selection_is_shared_by_table_plots_and_plate(desk, demo):
    desk.open(demo)
    desk.parts.plate_list.open_plate(2)
    desk.settle()
    page, stars = desk.page, desk.plate.stars()

    def selected():
        from widgets.plate.canvas import SELECTED

        rows = {plot.selected for plot in page.plots.plots}
        return page.stars.key, stars[rows.pop() - 1], *{m.star for m in page.view.marks if m.colour == SELECTED}

    desk.click_row(page.stars, stars[3])
    assert selected() == (stars[3],) * 3
    plot = page.plots.plots[1]
    desk.click(
        plot.viewport(), plot.mapFromScene(plot.getViewBox().mapViewToScene(type(page.view.to_widget((0, 0)))(7, 0)))
    )
    assert selected() == (stars[6],) * 3
    desk.click(page.view, page.view.to_widget(next(m for m in page.view.marks if m.star == stars[1])[:2]).toPoint())
    assert selected() == (stars[1],) * 3
    before = desk.plate
    desk.press("Return")
    assert desk.plate == before


def test_one_key_measures_the_plate_and_a_star_is_checked_by_hand(desk, begun):
    desk.press("F5")
    desk.settle()
    assert (desk.summary.state, {r.how for r in desk.plate.readings.values()}) == ("measured", {"automatic"})
    desk.press("N", "R")
    assert len(desk.follow_guide(begun)) == 8
    assert sum(r.how == "hand" for r in desk.plate.readings.values()) == 8


def test_failed_write_keeps_the_setting_until_the_archive_takes_it(desk, begun):
    desk.press("C")
    mark, target = desk.measuring.mark, desk.measuring.target
    with desk.document.archive.transaction() as db:
        db.execute("PRAGMA query_only = ON")
    desk.press("Return")
    assert "read-only" in desk.notices[0]
    assert (desk.dialog, desk.document.archive.plate(1).readings) == (None, {})
    db.execute("PRAGMA query_only = OFF")
    desk.wait_until_stored()
    assert desk.document.archive.plate(1).readings[1, target].x_px == mark[0]


def test_marks_that_form_no_plate_do_no_harm(desk, begun):
    desk.parts.memory.keep(replace(desk.parts.memory.preferences, find_stars=False))
    desk.parts.scans.locator.found = None
    desk.press("Esc")
    for x, y in np.random.default_rng(3).uniform(200, 2000, (25, 2)):
        desk.parts.marking.put_mark(x, y)
        desk.press("Return", "Esc")
        assert desk.advice
    assert len(desk.plate.readings) >= 8
    assert desk.summary.flags


def test_one_key_finishes_a_plate_begun_by_hand(desk, begun):
    desk.follow_guide(begun, 10)
    by_hand = dict(desk.plate.readings)
    desk.press("F5")
    desk.settle()
    assert by_hand.items() <= desk.plate.readings.items()
    assert (len(desk.plate.readings), len(desk.follow_guide(begun)), desk.summary.state) == (
        10 + 2 + 8 * 4,
        2,
        "measured",
    )


def test_f5_respects_the_operator_and_the_loupe_shows_the_selected_star(desk, begun):
    first, second, *_ = desk.plate.stars()
    desk.follow_guide(begun, 1)
    by_hand = dict(desk.plate.readings)
    desk.press("Shift+X", "N", "X", "F5")
    desk.settle()
    assert (desk.plate.skipped, desk.plate.missing) == ({second}, {(first, 2)})
    assert by_hand.items() <= desk.plate.readings.items()
    desk.press("Shift+F5")
    desk.settle()
    assert (desk.plate.skipped, desk.plate.missing) == ({second}, {(first, 2)})
    assert ({r.how for r in desk.plate.readings.values()}, len(desk.plate.readings)) == ({"automatic"}, 9 * 4 - 1)
    star = desk.page.stars.key
    assert desk.page.loupe.title == f"{star} · image 1 · automatic"
    assert desk.page.loupe.centre == approx(begun[desk.plate.stars().index(star), 0], abs=0.3)


def test_the_fitted_profile_never_shows_during_a_setting_by_eye(desk, begun, qtbot):
    profiles, image = desk.page.profiles, desk.image_in_loupe(begun)
    desk.press("C")
    qtbot.waitUntil(lambda: profiles.centroid is not None)
    assert profiles.centroid == approx(image, abs=0.2)
    value = desk.parts.scans.loaded.pixels[round(image[1]), round(image[0])]
    assert profiles.caption == f"pixel value {value}\nsaturated"
    for key in ("Shift+Left", "Return"):
        desk.press(key)
        assert profiles.centroid is None
        qtbot.wait(3 * FOLLOW_MS)
        assert profiles.centroid is None


def test_withdrawing_and_undoing_say_what_they_did(desk, begun):
    [(star, _, _), *_] = desk.follow_guide(begun, 3)
    desk.press("Del", "F1")
    assert desk.news == f"Withdrew 3 readings of {star}. Ctrl+Z takes that back."
    desk.press("Ctrl+Z")
    assert desk.news == f"{desk.plate.name}: Undo: Withdraw the readings of {star}: Cloud"
    assert len(desk.plate.readings) == 3


def test_a_click_on_a_finding_goes_to_its_star_and_image(desk, demo):
    desk.open(demo)
    desk.parts.plate_list.open_plate(3)
    desk.settle()
    findings = desk.page.findings
    assert findings.isVisible() and desk.page.headline.doubtful
    assert tuple(line.flag for line in findings.lines if line.flag) == desk.summary.open_flags
    [(row, flag)] = [(i, f) for i, f in enumerate(desk.summary.open_flags) if f.kind == "position"]
    desk.click(findings.viewport(), findings.visualItemRect(findings.item(row)).center())
    reading = desk.plate.readings[1, (flag.star, 3, 1)]
    assert (desk.page.stars.key, desk.page.loupe.centre) == (flag.star, (reading.x_px, reading.y_px))
    desk.press("Shift+X", "F2")
    assert desk.plate.missing == {(flag.star, 3)}


def test_a_reading_owed_after_f5_is_named_on_every_page_and_the_plate_stays_in_hand(desk, begun):
    [(star, _, _)] = desk.follow_guide(begun, 1)
    owed, pages = f"One reading is still owed: {star}, image 1, pass 2.", desk.parts.pages
    desk.press("F5")
    desk.settle()
    assert owed in desk.news
    desk.press("F6")
    desk.settle()
    review = pages.review
    assert (pages.current, desk.plate.id, review.queue.key) == ("Review", 1, 1)
    assert review.title.text().split(" · ")[:2] == [desk.plate.name, "SIMULATED"]
    strips = review.sheet.pictures.strips
    assert [(s.star, i) for s in strips for i, p in enumerate(s.pictures, 1) if p.owed] == [(star, 1)]
    assert owed in [line.text for line in review.remarks.lines]
    desk.press("Ctrl+2")
    assert desk.follow_guide(begun) == [(star, 1, 2)]
    desk.press("Ctrl+3", "S")
    assert desk.document.archive.plate(1).signed


def test_review_keeps_a_plate_in_hand_that_is_not_begun_and_shows_warnings_whole(desk, begun):
    desk.press("Ctrl+3")
    desk.settle()
    review = desk.parts.pages.review
    assert (desk.plate.id, review.queue.key) == (1, 1)
    desk.click_row(review.queue, 3)
    desk.settle()
    labels = [label for label in review.cards.findChildren(QLabel) if label.isVisible()]
    assert desk.summary.open_flags
    for flag in desk.summary.open_flags:
        assert any(flag.headline in label.text() for label in labels)
    for label in labels:
        assert label.height() >= label.heightForWidth(label.width()) > 0


def test_withdrawing_from_a_reopened_plate_leaves_a_note_and_is_undone_on_the_star(desk, demo):
    desk.open(demo)
    desk.parts.plate_list.open_plate(2)
    desk.settle()
    desk.press("Ctrl+I")
    desk.type("", desk.dialog.group)
    desk.press("Return")
    desk.settle()
    desk.sign()
    desk.press("Ctrl+2")
    desk.click_row(desk.page.stars, star := desk.plate.stars()[3])
    assert desk.plate.signed
    desk.press("Ctrl+R")
    note = f"{star} was withdrawn; its readings are kept in the history."
    for keys in ["Del", "F1"], ["Ctrl+Shift+Z"]:
        desk.press(*keys)
        assert (note in desk.summary.notes, desk.plate.signed) == (True, None)
        desk.press("Ctrl+Z")
        assert (desk.page.stars.key, note in desk.summary.notes, "cleared" in desk.news) == (star, False, False)


def test_a_plate_of_ones_own_names_its_archive_and_its_likely_group(desk, demo, tmp_path):
    truth, path, _ = scanned(tmp_path, 4)
    desk.open(demo)
    desk.drop(path)
    assert desk.dialog.archive.isVisible()
    assert any("stay in demo.pzt" in label.text() and label.isVisible() for label in desk.dialog.findChildren(QLabel))
    desk.type(str(truth.observation.night), desk.dialog.night)
    desk.press("Return")
    desk.settle()
    desk.press("Ctrl+1")
    plates = desk.parts.pages.plates
    assert plates.elsewhere.isVisible()
    assert all(str(file) in plates.elsewhere.text() for file in (demo, tmp_path / "plates.pzt"))
    assert (plates.table.rows[0].cells[2], desk.summary.result.group) == (f"({truth.observation.group})", None)
