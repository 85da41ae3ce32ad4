"""Each threshold and preference is kept, and does what the manual says."""

from dataclasses import replace

import numpy as np
import pytest
from PySide6.QtWidgets import QApplication
from pytest import approx

from reduction import StarList, Thresholds, potsdam
from reduction.archive.store import Archive
from reduction.simulation.plates import simulate_plate
from reduction.simulation.scans import render_scan
from tests.cases import Case, typed_plate
from tests.desk import read_csv

UM_PER_PX = 25400 / 2400  # of the demonstration's scans


def set_thresholds(desk, **values):
    desk.press("Ctrl+,")
    for name, value in values.items():
        desk.type(str(value), desk.dialog.limits[name])
    desk.press("Return")
    desk.settle()


@pytest.fixture(scope="module")
def true_px(demo_folder):
    with Archive(demo_folder / "demo.pzt") as archive:
        observation = replace(archive.plate(1).observation, clock_s=None)
    return render_scan(simulate_plate(observation, 1), 1, turn_deg=1.2).true_px


@pytest.fixture
def typed(desk, tmp_path):
    """The desk on an archive of two typed plates, of another tube and with options of their own."""
    case = Case("exact")
    tube = replace(potsdam(), name="Own tube")
    observation = replace(case.observation, instrument=tube, method="rigorous", group=22, du_near_s=0.1)
    with Archive(tmp_path / "typed.pzt", create=True) as archive:
        for name in ("A", "B"):
            archive.add(replace(typed_plate(name, observation, case.readings), simulated=False), "Ada")
    desk.open(tmp_path / "typed.pzt")
    desk.parts.plate_list.open_plate(2)
    desk.settle()
    return desk


def test_each_threshold_goes_into_the_archive_and_comes_back(typed, new_desk, tmp_path):
    values = {"pass_um": 21, "position_um": 7, "sigmas": 5, "scale_percent": 0.01, "latitude_arcsec": 4, "du_s": 0.2}
    set_thresholds(typed, **values)
    assert [flag.kind for flag in typed.summary.flags] == ["scale"]  # its c is 0.036% too long
    with Archive(tmp_path / "typed.pzt") as archive:
        assert archive.thresholds() == Thresholds(**values)
    other = new_desk()
    other.open(tmp_path / "typed.pzt")
    other.press("Ctrl+,")
    assert {name: float(field.text()) for name, field in other.dialog.limits.items()} == values


def second_pass_off_by(desk, true_px, um):
    """Set the first pass of a star truly, and begin the second with a slip. Returns the next image asked for."""
    desk.follow_guide(true_px, 4)
    desk.set_with_mouse(desk.image_in_loupe(true_px) + np.array([0, um / UM_PER_PX]))
    desk.press("Return")
    return desk.measuring.target[1]


@pytest.mark.parametrize(("pass_um", "slip_um", "next_image"), [(40, 30, 2), (6, 10, 1)])
def test_the_third_setting_follows_the_archives_tolerance(desk, demo, true_px, pass_um, slip_um, next_image):
    desk.open(demo)
    set_thresholds(desk, pass_um=pass_um)
    assert second_pass_off_by(desk, true_px, slip_um) == next_image


def test_a_bright_star_has_a_wider_tolerance_for_the_third_setting(desk, demo, true_px):
    with Archive(demo) as archive:
        plate = archive.plate(1)
        stars = StarList("bright", tuple(replace(s, mag=5.5) for s in plate.observation.stars.expected(22)))
        archive.update(plate, replace(plate, observation=replace(plate.observation, stars=stars)), "Ada", "List")
    desk.open(demo)
    assert second_pass_off_by(desk, true_px, 30) == 2


def test_esc_leaves_the_difference_for_the_reviewer(desk, demo, true_px):
    desk.open(demo)
    assert second_pass_off_by(desk, true_px, 30) == 1
    desk.press("Esc")
    assert [slot[1] for slot in desk.follow_guide(true_px, 3)] == [2, 3, 4]
    assert [flag.image for flag in desk.summary.open_flags if flag.kind == "passes"] == [1]


def test_each_preference_of_the_settings_is_taken_and_remembered(desk, new_desk):
    desk.press("Ctrl+,")
    form = desk.dialog
    desk.type("Ada", form.who)
    for box, text in ((form.order, "The whole plate"), (form.mark, "rings"), (form.theme, "dark")):
        desk.pick(box, text)
    form.find_stars.setFocus()
    desk.press("Space", "Return")
    assert QApplication.palette().window().color().lightness() < 100
    desk.window.close()

    again = new_desk()
    kept = again.parts.memory.preferences
    assert (kept.who, kept.whole_plate_twice, kept.find_stars) == ("Ada", True, False)
    assert (kept.mark_style, kept.theme) == ("rings", "dark")
    again.press("Ctrl+,", "Return")
    assert again.parts.memory.preferences == kept


def test_the_form_of_an_export_is_remembered_and_one_plate_can_be_chosen(typed, tmp_path):
    typed.will_choose(tmp_path / "first.csv")
    typed.press("Ctrl+E")
    typed.pick(typed.dialog.kind, "CSV for a German")
    typed.pick(typed.dialog.plates, "Only")
    typed.press("Return")
    typed.settle()
    _, row = (tmp_path / "first.csv").read_text("utf-8").splitlines()
    assert ";52,4069" in row and ";B;" in row
    assert len(typed.export(tmp_path / "second.csv")) == 2
    assert ";52,4069" in (tmp_path / "second.csv").read_text("utf-8")


def test_a_new_plate_takes_list_instrument_and_method_from_the_last_but_not_its_night(typed):
    last = typed.plate.observation
    typed.press("Ctrl+Shift+N", "Return")
    typed.settle()
    assert typed.plate.id == 3
    assert typed.plate.observation == replace(last, night=None, group=None, clock_s=None, du_near_s=None)


def test_the_details_store_a_sidereal_time_and_a_rough_du(typed, tmp_path):
    typed.press("Ctrl+I")
    typed.type("0:50:10.097", typed.dialog.options["sidereal_time_s"].widget)
    typed.type("2", typed.dialog.options["du_near_s"].widget)
    typed.press("Return")
    typed.settle()
    assert typed.plate.observation.sidereal_time_s == approx(3010.097)
    typed.export(tmp_path / "groups.csv")
    assert [float(row["du_s"]) for row in read_csv(tmp_path / "groups.csv")] == approx([0.0541, 2.0541], abs=0.002)


def test_a_window_opens_an_archive_on_the_plate_that_was_last_in_hand(typed, new_desk, tmp_path):
    for plate_id in (1, 2):
        typed.parts.plate_list.open_plate(plate_id)
        typed.settle()
        typed.window.close()
        typed = new_desk()
        assert typed.parts.memory.archive == (tmp_path / "typed.pzt").resolve()
        typed.open(tmp_path / "typed.pzt")
        assert typed.plate.id == plate_id
