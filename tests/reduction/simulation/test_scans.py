from datetime import date

import numpy as np
import pytest
import tifffile

from reduction.basics.exceptions import InputError
from reduction.simulation.plates import simulate_plate
from reduction.simulation.scanner import carriage_error_mm
from reduction.simulation.scans import render_scan, write_scan
from reduction.sky.observation import Observation
from reduction.sky.programme import bundled_stars


@pytest.fixture(scope="module")
def plate():
    return simulate_plate(Observation(date(1973, 10, 4), 24, stars=bundled_stars()), 1)


def test_images_lie_at_their_true_pixels(plate):
    scan = render_scan(plate, 1, dpi=1200, turn_deg=30, grain=0, dust=0, scratches=0)
    for x, y in scan.true_px[0]:
        rows, columns = np.mgrid[round(y) - 6 : round(y) + 7, round(x) - 6 : round(x) + 7]
        dark = (0.95 * scan.pixels[rows, columns].max() - scan.pixels[rows, columns]).clip(0)
        assert (np.average(columns, weights=dark), np.average(rows, weights=dark)) == pytest.approx((x, y), abs=0.03)


@pytest.mark.parametrize("mirrored", [False, True])
def test_turn_and_handedness(plate, mirrored):
    true_mm = render_scan(plate, 1, dpi=600, turn_deg=90, mirrored=mirrored).true_px * 25.4 / 600
    x, y = (plate.images_mm - plate.images_mm[0, 0]).T
    assert np.allclose((true_mm - true_mm[0, 0]).T, [-y, -x if mirrored else x])


def test_the_carriage_errs_along_y_only_and_anew_in_each_run(plate):
    def error_um(turn_deg):
        true, flatbed = (render_scan(plate, 1, dpi=600, turn_deg=turn_deg, carriage_um=c).true_px for c in (0, 40))
        return (flatbed - true).reshape(-1, 2) * 25400 / 600

    assert not error_um(0)[:, 0].any()
    assert np.std(error_um(0)[:, 1] - error_um(0.01)[:, 1]) > 20
    assert carriage_error_mm(np.linspace(0, 2000, 9999), 40, 3).std() == pytest.approx(0.04, rel=0.1)


def test_clouded_stars_and_missing_images_are_not_drawn(plate):
    whole = render_scan(plate, 1, dpi=600, dust=0)
    scan = render_scan(plate, 1, dpi=600, dust=0, clouded=[plate.stars[0].name], missing=[(plate.stars[1].name, 2)])
    gone = np.isnan(scan.true_px[..., 0])
    assert np.argwhere(gone).tolist() == [[0, 0], [0, 1], [0, 2], [0, 3], [1, 1]]
    columns, rows = whole.true_px[gone].round().astype(int).T
    assert (scan.pixels[rows, columns] > 1.3 * whole.pixels[rows, columns]).all()


def test_the_file_says_what_it_is(plate, tmp_path):
    scan = render_scan(plate, 1, dpi=600, bits=8, positive=True, size_mm=(25.4, 50.8))
    write_scan(tmp_path / "a.tif", scan)
    with tifffile.TiffFile(tmp_path / "a.tif") as file:
        assert file.pages[0].resolution == (600, 600)
        assert "Simulated" in file.pages[0].description
        assert (file.asarray() == scan.pixels).all()
    assert (scan.pixels.shape, scan.pixels.dtype) == ((1200, 600), np.uint8)
    with pytest.raises(InputError, match="Cannot write"):
        write_scan(tmp_path / "nowhere" / "a.tif", scan)
