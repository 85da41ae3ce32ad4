"""A profile from a ruled grid."""

import numpy as np
import tifffile
from pytest import approx

from reduction.plates.scanner_profile import read_profile


def test_a_cameras_picture_of_a_grid_needs_only_its_pitch(desk, tmp_path):
    distance_px = np.abs((np.indices((800, 800)) + 10) % 50 - 25).min(axis=0)  # to the nearest line
    noise = np.random.default_rng(0).normal(0, 2, distance_px.shape)
    tifffile.imwrite(tmp_path / "grid.tif", (200 - 160 * np.exp(-0.2 * distance_px**2) + noise).astype(np.uint8))
    desk.will_choose(tmp_path / "grid.tif")
    desk.menu("make_profile")
    desk.will_choose(tmp_path / "camera.json")
    desk.type("1", desk.dialog.pitch)
    desk.press("Return")
    desk.settle()
    assert read_profile(tmp_path / "camera.json").grid_dpi == approx(50 * 25.4, rel=0.002)
