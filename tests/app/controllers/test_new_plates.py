"""Pictures that have no true resolution."""

import numpy as np
import pytest
import tifffile
from PySide6.QtCore import QPoint
from pytest import approx

from reduction.simulation.scanner import Camera
from tests.cases import Case, scanned

CAMERA_DPI = 1730


def lat_error_arcsec(lat_deg, truth):
    return (float(lat_deg) - truth.lat_deg) * 3600


def test_a_camera_picture_needs_only_the_night_and_the_clock_and_a_ruler_gives_its_true_scale(desk, tmp_path):
    truth, path, _ = scanned(tmp_path, 4, dpi=CAMERA_DPI, camera=Camera())
    desk.drop(path)
    desk.type(str(truth.observation.night))
    desk.press("Tab")
    desk.enter(truth.observation.clock_s)
    desk.settle()
    [group] = desk.export(tmp_path / "groups.csv")
    assert abs(lat_error_arcsec(group["lat_deg"], truth)) < 0.25
    assert float(group["du_s"]) == approx(truth.du_s, abs=0.03)
    assert group["a_x_mm_per_s"] == "" and desk.plate.frames[1].dpi_x == approx(CAMERA_DPI, rel=0.002)

    desk.press("Ctrl+I")
    assert "not measured" in desk.dialog.on_dpi.notes.text()
    desk.push(desk.dialog.ruler)
    view = desk.dialog.view
    desk.enter("20")
    assert "two points" in desk.dialog.problem.text()
    for y in 40, 400, 440:  # the third click mends the second
        desk.click(view, QPoint(view.width() // 2, y))
    desk.type(f"{400 / view.zoom / CAMERA_DPI * 25.4:.4f}", desk.dialog.distance)
    desk.press("Return", "Return")
    desk.settle()
    assert desk.plate.frames[1].dpi_x == approx(CAMERA_DPI, abs=0.02) and desk.summary.result.a_x_mm_per_s


def test_a_picture_without_a_pattern_asks_again_and_keeps_what_was_typed(desk, tmp_path):
    tifffile.imwrite(tmp_path / "s.tif", np.zeros((50, 80), np.uint8))
    desk.drop(tmp_path / "s.tif")
    desk.enter("1973-09-20")
    desk.settle()
    assert "scale was not found" in desk.dialog.problem.text() and desk.dialog.night.text() == "1973-09-20"
    assert not list(tmp_path.glob("*.pzt"))


@pytest.mark.parametrize("is_dropped", [True, False])
def test_readings_at_the_patterns_scale_give_no_speed(desk, tmp_path, is_dropped):
    head, *lines = (Case("exact").folder / "readings.csv").read_text().splitlines()
    table = tmp_path / "readings.csv"
    table.write_text("\n".join([f"{head},scale_from_pattern", *(f"{line},1" for line in lines)]))
    if is_dropped:
        desk.drop(table)
        desk.press("Return", "Return")
    else:
        desk.menu("new_typed_plate")
        desk.press("Return")
        desk.will_choose(table)
        desk.menu("import_readings")
        desk.take_table()
    assert len(desk.plate.readings) == 80 and desk.summary.result.a_x_mm_per_s is None
