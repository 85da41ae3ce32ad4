import json
from dataclasses import asdict

import numpy as np
import pytest

from reduction.basics.exceptions import InputError
from reduction.plates.frames import Frame
from reduction.plates.scanner_profile import ScannerProfile, profile_text, read_profile
from reduction.scan.calibration import profile_from_grid

FRAME = Frame("grid", dpi_x=1270, dpi_y=1270)  # 50 pixels a millimetre
PROFILE = ScannerProfile("Büro", 1.001, 0.998, 0.0004, (0.0, 10.0), (2.0, -4.0), (0.0, 5.0), (0.0, 10.0), 0.5)


def true_mm(x, y):
    """The simulated scanner: where a point at nominal x, y really is."""
    return 1.002 * x + 0.0015 * y + 0.008 * np.sin(x / 2.5), 0.997 * y + 0.015 * np.sin(y / 3)


def grid(pitch_mm=1.0, turn_deg=0.6, true_mm=true_mm):
    random = np.random.default_rng(0)
    y, x = np.indices((1300, 1100)) / 50
    x, y = true_mm(x, y)
    points = (x + 1j * y) * np.exp(1j * np.radians(turn_deg)) + 0.3 + 0.4j
    pixels = 180 + x + random.normal(0, 3, x.shape)
    for along in (points.real, points.imag):
        pixels *= 1 - 0.8 * np.exp(-0.5 * (((along + pitch_mm / 2) % pitch_mm - pitch_mm / 2) / 0.03) ** 2)
    for row, column in random.integers(0, 1100, (60, 2)):
        pixels[row : row + 5, column : column + 5] = 30
    return pixels.astype(np.uint8)


@pytest.mark.parametrize(("pitch_mm", "turn_deg", "positive"), [(1.0, 0.6, False), (0.5, -1.8, True)])
def test_a_grid_gives_back_the_scanners_errors(pitch_mm, turn_deg, positive):
    pixels = grid(pitch_mm, turn_deg)
    profile = profile_from_grid(255 - pixels if positive else pixels, FRAME, pitch_mm, "test")
    xy = np.random.default_rng(1).uniform(1, 21, (500, 2))
    truth = np.stack(true_mm(*xy.T), -1)
    assert (xy - truth).std(0).min() > 0.01
    assert (profile.correct(xy) - truth).std(0).max() < 0.0006
    assert profile.rms_um < 1.5


def seen_mm(x, y):
    """A camera tilted by 3° at 100 mm, with a barrel distortion: where a point at nominal x, y really is."""
    point = (x - 10 + 1j * (y - 14)) * (1 + 1e-4 * ((x - 10) ** 2 + (y - 14) ** 2))
    point = (point.real + 1.0014j * point.imag) / (1 + 5e-4 * point.imag)
    return point.real, point.imag


@pytest.mark.parametrize("pitch_mm", [1.0, 0.5])
def test_a_photographed_grid_straightens_the_picture_at_any_resolution(pitch_mm, tmp_path):
    profile = profile_from_grid(grid(pitch_mm, 1.2, seen_mm), Frame("grid"), pitch_mm, "")
    assert profile.grid_dpi == pytest.approx(1270, rel=0.002)
    (path := tmp_path / "camera.json").write_text(profile_text(profile))
    frame = Frame("plate", dpi_x=1000, dpi_y=1000, profile=read_profile(path))
    xy_px = np.random.default_rng(1).uniform(50, 1050, (500, 2))
    truth = np.stack(seen_mm(*xy_px.T / 50), -1) @ (1, 1j)

    def left_by_a_similarity_mm(xy):
        points = xy @ (1, 1j)
        return np.std(truth - np.polyval(np.polyfit(points, truth, 1), points))

    assert left_by_a_similarity_mm(xy_px) > 0.05
    assert left_by_a_similarity_mm(frame.to_mm(xy_px)) < 0.001
    assert frame.to_px(frame.to_mm(xy_px)) == pytest.approx(xy_px, abs=0.001)


def test_grids_that_cannot_be_used():
    pixels = grid()
    with pytest.raises(InputError, match=r"are 0.99\d mm apart, not 1.2 mm"):
        profile_from_grid(pixels, FRAME, 1.2, "")
    with pytest.raises(InputError, match="does not suit"):
        profile_from_grid(pixels, FRAME, 10, "")
    with pytest.raises(InputError, match="pitch is -1"):
        profile_from_grid(pixels, FRAME, -1, "")
    for other in (np.random.default_rng(0).integers(0, 255, (700, 700)), np.zeros((700, 700)), grid(turn_deg=30)):
        for frame in (FRAME, Frame("grid")):
            with pytest.raises(InputError, match="No grid"):
                profile_from_grid(other.astype(np.uint8), frame, 1, "")


def test_correction_by_hand_and_through_a_frame():
    assert PROFILE.correct([5, 20]) == pytest.approx([1.001 * 4.999 + 0.0004 * 20.01, 0.998 * 20.01])
    frame = Frame("scan", dpi_x=1270, dpi_y=1270, mirrored=True, profile=PROFILE)
    assert frame.to_px(frame.to_mm([[250, 100]])) == pytest.approx(np.array([[250, 100]]))


def test_a_profile_survives_its_file_and_json(tmp_path):
    (path := tmp_path / "scanner.json").write_text(profile_text(PROFILE), encoding="utf-8")
    assert {read_profile(path), ScannerProfile.from_dict(json.loads(json.dumps(asdict(PROFILE))))} == {PROFILE}


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"x_scale": 2}, "within 0.05 of 1"),
        ({"y_scale": "1"}, "y_scale must be a number"),
        ({"skew_rad": float("nan")}, "skew_rad must be a number"),
        ({"dx_um": 3}, "dx_um must be a list"),
        ({"dx_um": [1]}, "one dx_um for each"),
        ({"y_mm": [5, 0]}, "y_mm must rise"),
        ({"dy_um": [0, 9000]}, "too fast"),
        ({"centre_px": [5, 5]}, "10 in each bend"),
        ({"centre_px": [5, 5], "bend_x_px": [9] * 10, "bend_y_px": [0] * 10}, "too much"),
        ({"colour": 1}, "has no colour"),
    ],
)
def test_faulty_profiles(change, message):
    with pytest.raises(InputError, match=message):
        ScannerProfile.from_dict(asdict(PROFILE) | change)


def test_files_that_are_no_profiles(tmp_path):
    with pytest.raises(InputError, match="Cannot read"):
        read_profile(tmp_path / "none")
    for content, message in ((b"\xff\xd8\xff", "not JSON"), (b"[1]", "needs x_scale")):
        (path := tmp_path / "file").write_bytes(content)
        with pytest.raises(InputError, match=message):
            read_profile(path)
