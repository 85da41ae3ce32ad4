"""The keys and menu items that the manual names, and that the tests of whole jobs do not press."""

import json
from dataclasses import replace
from datetime import date
from pathlib import Path

import numpy as np
import pytest
from PySide6.QtCore import QEvent, QPointF, Qt
from PySide6.QtGui import QMouseEvent
from PySide6.QtWidgets import QApplication
from pytest import approx

from reduction import Observation, bundled_stars, read_instrument, read_readings
from reduction.archive.store import Archive
from tests.cases import Case, typed_plate
from widgets.basics.table import KeyedTable


@pytest.fixture
def finished(desk, demo):
    """The desk on the demonstration's finished plate."""
    desk.open(demo)
    desk.parts.plate_list.open_plate(2)
    desk.settle()
    return desk


def z_m(desk):
    return np.array([star.z_m_arcsec for star in desk.summary.result.stars])


def test_the_arrows_move_the_mark_by_their_steps_and_along_the_screen(desk, demo):
    def moved_by(key):
        before = desk.measuring.mark
        desk.press(key)
        return tuple(np.subtract(desk.measuring.mark, before))

    desk.open(demo)
    steps = {"Right": (0.25, 0), "Shift+Up": (0, -0.05), "Ctrl+Left": (-4, 0), "Ctrl+Shift+Down": (0, 40)}
    for key, step in steps.items():
        assert moved_by(key) == approx(step)
    desk.press("M")
    assert moved_by("Right") == approx((-0.25, 0))
    desk.press("M", "O")
    assert moved_by("Right") == approx((0, -0.25))


def test_the_keys_that_choose_a_star_an_image_and_a_page(finished):
    desk, stars = finished, finished.plate.stars()
    desk.click_row(desk.page.stars, stars[4])
    for key, row in (("N", 5), ("P", 4), ("P", 3)):
        desk.press(key)
        assert desk.measuring.star == stars[row]
    for key, image in (("1", 1), ("2", 2), ("3", 3), ("4", 4), ("R", 1)):
        desk.press(key)
        assert desk.measuring.target == (stars[3], image, 1)
        desk.press("Esc")
    pages = {"Ctrl+1": "Plates", "Ctrl+3": "Review", "Ctrl+4": "Series", "Ctrl+5": "Programme", "Ctrl+2": "Measure"}
    for key, page in pages.items():
        desk.press(key)
        desk.settle()
        assert desk.parts.pages.current == page


def test_shift_r_measures_all_four_images_and_r_only_the_one_to_blame(desk, demo):
    desk.open(demo)
    desk.press("Ctrl+3")
    desk.settle()
    [star] = [flag.star for flag in desk.document.summaries[3].open_flags if flag.kind == "position"]
    for key, images in (("R", (3,)), ("Shift+R", (1, 2, 3, 4))):
        desk.click_row(desk.parts.pages.review.queue, 3)
        desk.settle()
        for _ in desk.summary.open_flags:
            if desk.parts.review.case.star != star:
                desk.press("Right")
        desk.press(key)
        assert (desk.measuring.course.star, desk.measuring.course.again) == (star, images)
        desk.press("Esc")
        desk.settle()


def test_a_scanner_profile_is_applied_and_removed(finished, tmp_path):
    desk, plain_mm = finished, finished.summary.result.c_mm
    (tmp_path / "scanner.json").write_text(json.dumps({"x_scale": 1.002, "y_scale": 1.002, "skew_rad": 0}))
    desk.will_choose(tmp_path / "scanner.json")
    desk.menu("apply_profile")
    assert desk.summary.result.c_mm / plain_mm == approx(1.002, abs=1e-5)
    desk.menu("remove_profile")
    assert desk.summary.result.c_mm == approx(plain_mm)


def test_exchanging_a_stars_rows_reverses_its_zenith_distance(finished):
    desk, before = finished, z_m(finished)
    desk.click_row(desk.page.stars, desk.summary.result.stars[2].star)
    desk.menu("exchange_rows")
    assert z_m(desk) == approx(before * np.where(np.arange(len(before)) == 2, -1, 1), abs=2)


def test_frames_never_mix_and_one_gives_the_result(finished):
    desk, before = finished, finished.summary.result
    desk.menu("add_machine_run")
    assert (desk.plate.used, desk.summary.result.lat_deg) == ((2,), None)
    desk.document.show(2, 1)
    desk.settle()
    desk.menu("use_frame")
    assert (desk.plate.used, desk.summary.result) == ((1,), before)


def test_a_copy_of_the_archive_has_its_plates_and_the_work_stays_in_the_original(finished, demo, tmp_path):
    finished.will_choose(tmp_path / "copy.pzt")
    finished.menu("copy_archive")
    with Archive(tmp_path / "copy.pzt") as copy:
        assert copy.plate(2).readings == finished.plate.readings
    assert finished.document.archive.path == demo.resolve()


def test_shift_n_takes_the_night_that_would_fit_and_shift_c_the_clock_and_f_neither(desk, tmp_path):
    """A night that is a day late looks like a tenth of a second on the clock."""
    folder = Path(__file__).parents[3] / "docs" / "example"
    tube = replace(read_instrument(folder / "south.toml"), du_offset_s=-0.024, lat_offset_arcsec=1.19)
    late = Observation(date(1975, 1, 12), clock_s=0.5118, stars=bundled_stars(tube), instrument=tube)
    with Archive(tmp_path / "a.pzt", create=True) as archive:
        archive.add(typed_plate("P", late, read_readings(folder / "one-night.csv")), "Ada")
    desk.open(tmp_path / "a.pzt")
    desk.press("Ctrl+3")
    desk.settle()
    desk.press("F")
    assert desk.plate.observation.night == late.night and desk.plate.observation.clock_s == late.clock_s
    assert "several mends fit" in desk.news
    mends = {"Shift+N": replace(late, night=date(1975, 1, 11)), "Shift+C": replace(late, clock_s=0.4118)}
    for key, mended in mends.items():
        desk.settle()
        desk.press(key)
        desk.settle()
        assert desk.plate.observation == mended
        desk.press("Ctrl+Z")


def test_a_drag_in_the_loupe_is_five_times_finer_with_shift(desk, demo):
    def dragged(modifier):
        loupe, before = desk.page.loupe, desk.measuring.mark
        events = {QEvent.Type.MouseButtonPress: 50, QEvent.Type.MouseMove: 90, QEvent.Type.MouseButtonRelease: 90}
        for kind, x in events.items():
            left, at = Qt.MouseButton.LeftButton, QPointF(x, 50)
            QApplication.sendEvent(loupe, QMouseEvent(kind, at, loupe.mapToGlobal(at), left, left, modifier))
        return desk.measuring.mark[0] - before[0]

    desk.open(demo)
    assert dragged(Qt.KeyboardModifier.NoModifier) / dragged(Qt.KeyboardModifier.ShiftModifier) == approx(5)


def test_the_error_budget_never_pools_simulated_plates_with_real_ones(desk, demo):
    with Archive(demo) as archive:
        archive.add(replace(Case("exact").plate(), simulated=False), "Ada")
    desk.open(demo)
    desk.parts.plate_list.open_plate(4)
    desk.settle()
    desk.press("Ctrl+B")
    rows = [row.cells for table in desk.dialog.findChildren(KeyedTable) for row in table.rows]
    [(_, value, stars, pooled_value, pooled_stars, *_)] = [cells for cells in rows if cells[0] == "Closure in x (67)"]
    assert (value, stars) == (pooled_value, pooled_stars)
