"""New plates and their details."""

import shutil
from dataclasses import replace
from datetime import date, timedelta

import numpy as np
import pytest
import tifffile

from reduction.archive.store import Archive
from reduction.basics.decoding import CODE_PAGES
from reduction.tables.star_list import read_stars
from tests.cases import Case
from widgets.dialogs.form import FieldRemarks

EXACT = Case("exact")


@pytest.mark.parametrize(("resolution", "words"), [(None, "does not state"), ((72, 72), "72")])
def test_resolution_is_asked_for_never_invented(desk, tmp_path, resolution, words):
    tifffile.imwrite(tmp_path / "s.tif", np.zeros((50, 80), np.uint8), resolution=resolution)
    desk.new_plate(tmp_path / "s.tif")
    assert "give the resolution" in desk.dialog.problem.text()
    assert any(words in label.text() for label in desk.dialog.findChildren(type(desk.dialog.problem)))
    desk.type("2400 x 4800", desk.dialog.dpi)
    desk.press("Return")
    desk.settle()
    assert (desk.plate.frames[1].dpi_x, desk.plate.frames[1].dpi_y) == (2400, 4800)
    desk.press("C")
    assert "no star image" in desk.news


def test_foreign_file_gets_a_message_and_leaves_no_archive(desk, tmp_path):
    (tmp_path / "s.tif").write_text("not a picture")
    desk.will_choose(tmp_path / "s.tif")
    desk.press("Ctrl+N")
    assert "s.tif" in desk.message()
    assert not list(tmp_path.glob("*.pzt"))


def test_scan_that_is_in_the_archive_resumes_its_plate(desk, demo):
    desk.open(demo)
    desk.will_choose(demo.with_name("simulated-3.tif"))
    desk.press("Ctrl+N")
    desk.settle()
    assert (desk.dialog, desk.plate.id) == (None, 3)


def test_open_dialog_keeps_another_windows_change(desk, demo):
    desk.open(demo)
    desk.press("Ctrl+I")
    with Archive(demo) as other:
        plate = other.plate(1)
        other.update(plate, replace(plate, observation=replace(plate.observation, clock_s=0.123)), "B", "clock")
    desk.document.look_for_changes()
    desk.type("renamed", desk.dialog.name)
    desk.press("Return")
    assert (desk.plate.name, desk.plate.observation.clock_s) == ("renamed", 0.123)


def test_own_plates_stay_out_of_the_demonstration_and_get_names_of_their_own(desk, demo, tmp_path):
    desk.open(demo)
    for name in ("scan.tif", "scan.tiff"):
        tifffile.imwrite(tmp_path / name, np.full((50, 80), len(name), np.uint8), resolution=(2400, 2400))
        desk.new_plate(tmp_path / name)
    assert (desk.document.archive.path.name, desk.document.archive.names()) == ("plates.pzt", {"scan", "scan (2)"})


@pytest.fixture
def details(desk, tmp_path):
    desk.drop(shutil.copy(EXACT.folder / "readings.csv", tmp_path))
    desk.press("Return")
    desk.type(EXACT.facts["night"])
    desk.type(str(EXACT.facts["clock_s"]), desk.dialog.clock)
    desk.press("Return", "Ctrl+I")
    return desk.dialog


def test_mistakes_are_named_at_their_field_before_they_are_stored(desk, details, qtbot):
    night = date.fromisoformat(EXACT.facts["night"])
    assert not details.options["night"].remarks.isVisible()
    for field, text, remarks, words in (
        (details.night, str(night + timedelta(days=1)), details.options["night"].remarks, str(night)),
        (details.clock, "5.1", details.options["clock_s"].remarks, "fraction of a second"),
        (details.options["sidereal_time_s"].widget, "3:00:00", details.options["sidereal_time_s"].remarks, "S_0"),
    ):
        right = field.text()
        desk.type(text, field)
        desk.press("Tab")
        qtbot.waitUntil(remarks.isVisible)
        assert words in remarks.warnings.text()
        desk.type(right, field)
    qtbot.waitUntil(lambda: not any(remarks.isVisible() for remarks in details.findChildren(FieldRemarks)))


def test_an_old_almanac_and_a_reversal_error_are_stored(desk, details):
    desk.type("12,5", details.options["reversal_error_arcsec"].widget)
    details.options["old_almanac"].widget.setChecked(True)
    desk.press("Return")
    assert (desk.plate.observation.old_almanac, desk.plate.observation.reversal_error_arcsec) == (True, 12.5)


def test_star_lists_ask_for_their_encoding_show_their_messages_and_are_told_apart(desk, details, tmp_path):
    for folder, dec in ("a", 52.3), ("b", 52.4):
        (tmp_path / folder).mkdir()
        (path := tmp_path / folder / "stars.csv").write_text(f"star,ra,dec\nЗвезда,10.5,{dec}\n", "cp1251")
        desk.will_choose(path)
        details.attempt(details._open_stars)
        desk.pick(desk.dialog.encoding, CODE_PAGES["windows-1251"])
        desk.press("Return")
    assert details.observation().stars.find("Звезда").dec_deg == 52.4
    shown = f"{details.on_stars.warnings.text()} {details.on_stars.notes.text()}"
    assert (messages := read_stars(path, "cp1251").messages) and all(line in shown for line in messages)
    assert details.stars.itemText(3) != details.stars.itemText(4)


def test_a_new_plate_shows_its_scan_and_offers_the_last_night_but_never_takes_it(desk, tmp_path):
    for grey in 10, 20, 30, 40:
        tifffile.imwrite(tmp_path / f"{grey}.tif", np.full((50, 80), grey, np.uint8), resolution=(2400, 2400))
    desk.new_plate(tmp_path / "10.tif", night="1973-09-20")
    desk.new_plate(tmp_path / "20.tif")
    assert desk.plate.observation.night is None

    desk.drop(tmp_path / "30.tif")
    view = desk.dialog.scan_view
    assert view.isVisible() and view.display.pyramid.levels[0][0, 0] == 30
    desk.press("Down")
    assert desk.dialog.night.text() == "1973-09-20"
    desk.press("Backspace", "1", "Return")
    desk.drop(tmp_path / "40.tif")
    desk.push(desk.dialog.same_night)
    desk.press("Return")
    assert desk.plate.observation.night == date(1973, 9, 21)
