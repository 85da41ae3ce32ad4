"""The reviewer's desk: the queue, the findings with their buttons, and the contact sheet with its scan."""

import threading
from dataclasses import replace

import pytest
from PySide6.QtCore import QPoint, Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QLabel

from app.session import scan_loader
from benchmarks.check import season
from benchmarks.flags import plate_of
from benchmarks.geometry import PX_PER_MM, picture_readings
from reduction.archive.store import Archive
from reduction.plates import edits
from reduction.plates.frames import Frame
from reduction.plates.plate import Plate
from reduction.simulation.plates import simulate_plate
from reduction.simulation.scanner import Break
from reduction.simulation.scans import render_scan
from reduction.tube.readings import IMAGES
from tests.cases import scanned, shifted
from tests.reduction.plates.test_symptoms import on_flatbed
from widgets.basics.table import text_of
from widgets.review.contact_sheet import Picture, Strip

LEFT = Qt.MouseButton.LeftButton


@pytest.fixture
def review(desk, tmp_path):
    """Puts some plates into an archive, and gives its Review page."""

    def open_plates(plates):
        with Archive(tmp_path / "a.pzt", create=True) as archive, archive.transaction(write=True):
            for plate in plates:
                archive.add(plate, "Op")
        desk.open(tmp_path / "a.pzt")
        desk.press("Ctrl+3")
        desk.settle()
        return desk.parts.pages.review

    return open_plates


@pytest.fixture(scope="module")
def sound():
    return season(1, rows=5, noisy=False)


def with_misplaced_images(plate, *places):
    """Move image 2 of the stars at these places."""
    readings = plate.frame_readings(1)
    for place in places:
        readings = shifted(readings, plate.stars()[place], 2, dx=0.1)
    return edits.with_readings(plate, 1, readings)


def lines(page):
    return [tuple(text_of(cell) for cell in row.cells) for row in page.queue.rows]


def push_offer(desk, text):
    [button] = [button for button in desk.parts.pages.review.cards.buttons if button.text().startswith(text)]
    desk.push(button)


def double_click(desk, widget, at):
    desk.click(widget, at)
    QTest.mouseDClick(widget, LEFT, pos=at)
    QTest.mouseRelease(widget, LEFT, pos=at)


# The queue


def test_sound_plates_are_signed_with_one_key_each(desk, review, sound):
    page = review(sound)
    assert lines(page) == [(plate.name, "measured", "") for plate in sound]
    for plate in sound:
        assert page.title.text().startswith(plate.name)
        assert page.typed.isVisible() and page.typed.rows[0].key == (plate.stars()[0], 1)
        assert not desk.document.archive.plate(plate.id).signed
        desk.press("S")
        assert desk.document.archive.plate(plate.id).signed
    assert "Nothing else awaits you" in desk.news
    assert lines(page) == [("P5", "signed off", "")]


def test_a_decision_goes_on_to_the_next_finding_and_the_plate_in_hand_keeps_its_place(desk, review, sound):
    plates = [sound[0], with_misplaced_images(sound[1], 1, 4), sound[2], with_misplaced_images(sound[3], 2)]
    page = review(plates)
    assert [(name, count) for name, _, count in lines(page)] == [("P2", "2"), ("P4", "1"), ("P1", ""), ("P3", "")]
    desk.click_row(page.queue, 2)
    decided = []
    for keys in ("X", "F1"), ("A", "Return"), ("X", "F1"):
        decided.append((desk.plate.id, desk.parts.review.case.star))
        desk.press(*keys)
    assert set(decided[:2]) == {(2, sound[1].stars()[1]), (2, sound[1].stars()[4])}
    assert decided[2] == (4, sound[3].stars()[2])
    assert {(plate.id, star) for plate in desk.document.archive.plates() for star in plate.decisions} == set(decided)
    desk.settle()
    assert lines(page) == [(name, "measured", "") for name in ("P4", "P1", "P2", "P3")]
    desk.press("Down")
    assert (page.queue.key, [name for name, _, _ in lines(page)]) == (1, ["P1", "P2", "P3", "P4"])
    desk.press("Up")
    assert desk.plate.id == 4


def test_a_key_that_is_not_on_offer_does_not_search_the_queue(desk, review, sound):
    review([replace(plate, name=name) for plate, name in zip(sound, ["1", "A", "F", "T", "X"], strict=True)])
    for key in "AFTX":
        desk.press(key)
        assert desk.plate.id == 1


def test_a_click_keeps_its_plate_though_the_rows_move_under_the_pointer(desk, review, sound):
    page = review([*sound[:4], with_misplaced_images(sound[4], 1)])
    desk.press("Up", "X", "F1")
    desk.settle()
    assert [row.key for row in page.queue.rows] == [5, 1, 2, 3, 4]
    viewport = page.queue.viewport()
    at = page.queue.visualRect(page.queue.model().index(2, 0)).center()
    QTest.mousePress(viewport, LEFT, pos=at)
    QTest.mouseMove(viewport, at + QPoint(1, 0))
    QTest.mouseRelease(viewport, LEFT, pos=at)
    QTest.mouseDClick(viewport, LEFT, pos=at)
    QTest.mouseRelease(viewport, LEFT, pos=at)
    assert [row.key for row in page.queue.rows] == [1, 2, 3, 4, 5]
    assert (desk.plate.id, page.queue.key) == (2, 2)


# Findings


def test_a_cause_shows_its_symptoms_and_offers_the_turned_scan(desk, review, tmp_path):
    page = review([on_flatbed()])
    [cause] = page.cards.flags
    assert (cause.kind, lines(page)) == ("carriage", [("P", "to review", "1")])
    shown = " ".join(label.text() for label in page.cards.findChildren(QLabel) if label.isVisible())
    assert f"It explains {cause.symptoms[0].star}: {cause.symptoms[0].headline}" in shown
    assert not any(button.text().startswith("Measure") for button in page.cards.buttons)
    desk.will_choose(scanned(tmp_path, 1, "turned.tif", dpi=600)[1])
    push_offer(desk, "Add the turned scan")
    assert "turned.tif" in desk.dialog.windowTitle()


def test_a_button_confirms_a_crack(desk, review):
    truth = plate_of(3, 10)
    crack = Break((2.0, 3.0), 25.0, (0.03, -0.04))
    frame = Frame("scan.tif", dpi_x=PX_PER_MM * 25.4, dpi_y=PX_PER_MM * 25.4, settled=True)
    plate, number = edits.with_frame(Plate("Cracked", truth.observation), frame)
    page = review([edits.with_readings(plate, number, picture_readings(truth, lambda xy, _: crack.displace(xy), 0))])
    [finding] = page.cards.flags
    push_offer(desk, "It is cracked there")
    assert desk.document.archive.plate(1).frames[number].crack == finding.fixes[0]
    assert not page.cards.flags
    assert any("across the crack is removed" in line.text for line in page.remarks.lines)


# The contact sheet


@pytest.fixture
def sheet(desk, demo):
    desk.open(demo)
    desk.parts.plate_list.open_plate(3)
    desk.settle()
    desk.press("F6")
    desk.settle()
    return desk.parts.pages.review.sheet


def test_flagged_stars_stand_out_and_a_double_click_measures_an_image_again(desk, sheet):
    true_px = render_scan(simulate_plate(replace(desk.plate.observation, clock_s=None), 3), 3, turn_deg=0.8).true_px
    pictures, flags = sheet.pictures, desk.summary.open_flags
    assert {strip.star for strip in pictures.strips if strip.tone == "bad"} == {flag.star for flag in flags}
    assert max(p.residual_um for strip in pictures.strips if strip.tone != "bad" for p in strip.pictures) < 25
    [star] = [flag.star for flag in flags if flag.kind == "position"]
    place = desk.plate.stars().index(star)
    assert [picture.blamed for picture in pictures.strips[place].pictures] == [False, False, True, False]
    assert pictures.strips[place].pictures[2].residual_um > 70
    double_click(desk, pictures, pictures.box(place, 3).center().toPoint())
    assert desk.follow_guide(true_px) == [(star, 3, 1), (star, 3, 2)]
    assert (desk.parts.pages.current, sum(strip.tone == "bad" for strip in pictures.strips)) == ("Review", 2)


def test_arrows_or_a_click_choose_what_is_measured_again_and_esc_comes_back(desk, sheet):
    before, pictures = desk.plate, sheet.pictures
    desk.press("Left")
    assert pictures.selected == (before.stars()[-1], None)
    desk.press("R")
    assert desk.measuring.target == (before.stars()[-1], 1, 1)
    desk.press("Esc")
    desk.settle()
    desk.click(pictures, pictures.box(0, 2).center().toPoint())
    double_click(desk, pictures, QPoint(1, 1))  # beside every picture
    assert (desk.parts.pages.current, pictures.selected) == ("Review", (before.stars()[0], 2))
    desk.press("R")
    assert desk.measuring.target == (before.stars()[0], 2, 1)
    desk.press("Esc")
    assert (desk.parts.pages.current, desk.plate) == ("Review", before)


def test_a_whole_night_is_on_one_screen(desk, sheet):
    desk.press("Down")
    desk.settle()
    for stars in 1, 10, 30:
        sheet.show_strips([Strip(str(n), "", "", [Picture(None, {}, None, False)] * 4) for n in range(stars)], "")
        desk.settle()
        boxes = [sheet.pictures.box(place, image).toRect() for place in range(stars) for image in IMAGES]
        assert all(sheet.viewport().rect().contains(box) for box in boxes)
        assert sheet.verticalScrollBar().maximum() == 0


# Reading ahead


class SlowDisk:
    """Lists the scans that are read, and holds each back until `ready` is set."""

    def __init__(self, monkeypatch):
        self.names = []
        self.ready = threading.Event()
        self._load = scan_loader.load
        monkeypatch.setattr(scan_loader, "load", self.load)

    def load(self, path, *arguments):
        self.names.append(path.name)
        assert self.ready.wait(60)
        return self._load(path, *arguments)


@pytest.fixture
def disk(desk, demo, monkeypatch):
    """The sound plate 2 is in hand with its scan. Plate 3 comes next."""
    desk.open(demo)
    desk.open_plate(2)
    desk.settle()
    slow_disk = SlowDisk(monkeypatch)
    yield slow_disk
    slow_disk.ready.set()


def scan_on_sheet(desk):
    """Name the file whose pixels the sheet draws, if it draws any."""
    page, loaded = desk.parts.pages.review, desk.parts.scans.loaded
    if page.display.pyramid is None:
        assert not page.sheet.pictures.strips
        return None
    assert page.display.pyramid is loaded.pyramid and page.sheet.pictures.strips
    return loaded.path.name


def test_the_next_scan_is_there_as_soon_as_s_is_pressed(desk, disk):
    disk.ready.set()
    desk.press("Ctrl+3")
    desk.settle()
    assert (disk.names, scan_on_sheet(desk)) == (["simulated-3.tif"], "simulated-2.tif")
    disk.ready.clear()
    desk.press("S")
    assert (desk.plate.id, scan_on_sheet(desk)) == (3, "simulated-3.tif")


def test_s_before_the_next_scan_has_arrived_shows_no_pixels_and_reads_it_once(desk, disk):
    desk.press("Ctrl+3", "S")
    assert (desk.plate.id, scan_on_sheet(desk)) == (3, None)
    assert "Loading simulated-3.tif" in desk.parts.pages.review.sheet.pictures.message
    disk.ready.set()
    desk.settle()
    assert (disk.names, scan_on_sheet(desk)) == (["simulated-3.tif"], "simulated-3.tif")


def test_a_scan_that_arrives_after_its_plate_was_left_is_not_shown(desk, disk):
    desk.press("Ctrl+3", "Down", "Up")
    assert (desk.plate.id, scan_on_sheet(desk)) == (2, None)
    disk.ready.set()
    desk.settle()
    assert scan_on_sheet(desk) == "simulated-2.tif"


@pytest.mark.parametrize("hurried", [False, True])
def test_a_missing_scan_is_told_on_its_own_plate_only(desk, disk, demo, hurried):
    (demo.parent / "simulated-3.tif").unlink()
    disk.ready.set()
    with desk.parts.jobs.held():
        desk.press("Ctrl+3", *(["S"] if hurried else []))
    desk.settle()
    if not hurried:
        assert (scan_on_sheet(desk), desk.parts.scans.problem) == ("simulated-2.tif", "")
        desk.press("S")
        desk.settle()
    assert (desk.plate.id, scan_on_sheet(desk), desk.dialog, desk.notices) == (3, None, None, [])
    message = desk.parts.pages.review.sheet.pictures.message
    assert "simulated-3.tif" in message and "Find the scan" in message
