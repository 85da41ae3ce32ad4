"""Many plates on one scan."""

from dataclasses import replace

import numpy as np
import pytest
import tifffile
from PySide6.QtCore import QPoint, Qt
from PySide6.QtTest import QTest
from pytest import approx

from reduction.plates.outline import Outline
from reduction.simulation.scans import render_scan, write_scan
from reduction.simulation.sheets import render_sheet
from tests.cases import simulated


def drag(view, start, end):
    QTest.mousePress(view, Qt.MouseButton.LeftButton, pos=start)
    QTest.mouseMove(view, (start + end) / 2)
    QTest.mouseMove(view, end)
    QTest.mouseRelease(view, Qt.MouseButton.LeftButton, pos=end)


def lat_error_arcsec(lat_deg, truth):
    return (float(lat_deg) - truth.lat_deg) * 3600


@pytest.fixture(scope="module")
def three_plates(tmp_path_factory):
    """Three simulated plates in two rows, and their scan."""
    truths = [simulated(seed) for seed in (1, 2, 3)]
    sheet = render_sheet([render_scan(truth, seed, dpi=1500) for seed, truth in enumerate(truths)], columns=2)
    path = tmp_path_factory.mktemp("sheet") / "box.tif"
    write_scan(path, sheet.scan)
    return truths, sheet, path


def test_a_scan_of_several_plates_goes_from_the_drop_to_their_groups(desk, three_plates, tmp_path):
    truths, _, scan = three_plates
    path = tmp_path / scan.name
    path.write_bytes(scan.read_bytes())
    desk.drop(path)
    for truth in truths[:2]:
        desk.enter(truth.observation.night, truth.observation.clock_s)
    desk.press("Return", "Return", "Return")  # the third is left out
    desk.settle()
    desk.press("Esc")
    assert desk.document.archive.names() == {"box-1", "box-2"}

    desk.drop(path)
    assert [row.night.text() for row in desk.dialog.rows] == [*(str(t.observation.night) for t in truths[:2]), ""]
    desk.enter(truths[2].observation.night, truths[2].observation.clock_s)
    desk.press("Return")
    desk.settle()
    desk.press("Esc")
    groups = desk.export(tmp_path / "groups.csv")
    assert [group["plate"] for group in groups] == ["box-1", "box-2", "box-3"]
    for group, truth in zip(groups, truths, strict=True):
        assert abs(lat_error_arcsec(group["lat_deg"], truth)) < 0.25
        assert float(group["du_s"]) == approx(truth.du_s, abs=0.03)


def test_outlines_are_removed_drawn_and_dragged_and_what_was_typed_stays_with_each(desk, three_plates):
    _, sheet, path = three_plates
    desk.drop(path)
    form, view = desk.dialog, desk.dialog.view
    first, second, third = (view.box_of(outline).toRect() for outline in sheet.outlines)
    desk.enter("1.2.1973", "0.1", '"', "0.2", "3.2.1973")
    desk.push(form.rows[0].remove)
    assert [(row.number.text(), row.night.text()) for row in form.rows] == [("1", "1.2.1973"), ("2", "3.2.1973")]

    drag(view, first.center(), first.center() + QPoint(3, 3))
    assert len(form.rows) == 2  # a slip of the hand draws nothing
    drag(view, first.center() + QPoint(20, 40), first.topLeft())
    corner = view.box_of(form.rows[0].outline).bottomRight().toPoint()
    drag(view, corner, first.bottomRight())
    assert form.rows[0].outline.width == approx(sheet.outlines[0].width, abs=3 / view.zoom)
    desk.type("9.2.1973")
    assert [row.night.text() for row in form.rows] == ["9.2.1973", "1.2.1973", "3.2.1973"]

    drag(view, third.center(), second.center())
    form.accept()
    assert "lie on one plate" in form.problem.text()


def test_a_turned_scan_serves_every_plate(desk, three_plates, tmp_path):
    truths, sheet, _ = three_plates
    write_scan(tmp_path / "first.tif", sheet.scan)
    write_scan(tmp_path / "turned.tif", replace(sheet.scan, pixels=np.ascontiguousarray(np.rot90(sheet.scan.pixels))))
    desk.drop(tmp_path / "first.tif")
    desk.will_choose(tmp_path / "turned.tif")
    desk.push(desk.dialog.open_turned)
    desk.type(str(truths[1].observation.night), desk.dialog.rows[1].night)
    desk.dialog.accept()
    desk.press("Return")
    desk.settle()
    assert [frame.path for frame in desk.plate.frames.values()] == ["first.tif", "turned.tif"]
    assert len(desk.plate.used) == 2 and abs(lat_error_arcsec(desk.summary.result.lat_deg, truths[1])) < 0.25


def test_plates_that_were_not_found_are_outlined_by_hand(desk, tmp_path):
    tifffile.imwrite(tmp_path / "s.tif", np.zeros((300, 600), np.uint8), resolution=(2400, 2400))
    desk.drop(tmp_path / "s.tif")
    desk.push(desk.dialog.more)
    desk.push(desk.dialog.several)
    form = desk.dialog
    desk.push(form.add_button)
    desk.type("0.5", form.rows[0].clock)
    desk.press("Return")
    assert "Plate 1, night is needed" in form.problem.text()
    desk.type("4.10.1973")
    [entry] = form.value()
    assert (entry.name, entry.place, entry.clock_s, entry.outline) == ("s-1", 1, 0.5, Outline(200, 100, 400, 200))
