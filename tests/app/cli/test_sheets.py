"""measure and batch on a camera's picture and on a scan of several plates, all simulated."""

from dataclasses import replace
from datetime import date
from pathlib import Path

import numpy as np
import pytest
import tifffile
from PIL import Image

from reduction.archive.store import Archive
from reduction.basics.exceptions import InputError
from reduction.jobs.automatic import dpi_from_points, measure_plate
from reduction.jobs.batch import run_batch
from reduction.jobs.outcomes import KNOWN, MEASURED
from reduction.plates.scanner_profile import ScannerProfile
from reduction.simulation.plates import simulate_plate
from reduction.simulation.scanner import Camera
from reduction.simulation.scans import render_scan, write_scan
from reduction.simulation.sheets import render_sheet
from reduction.sky.observation import Observation
from reduction.sky.programme import bundled_stars
from reduction.tables.log import read_log

DPI = 1000
# As in a box of plates, the first two are of one group on nights running.
NIGHTS = [(date(1973, 10, 4), 24, 0.5382), (date(1973, 10, 5), 24, 0.1), (date(1974, 3, 1), 10, 0.8)]
PLATES = [simulate_plate(Observation(*night, stars=bundled_stars()), seed) for seed, night in enumerate(NIGHTS)]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PZTPLATE_HOME", str(tmp_path / "home"))


@pytest.fixture(scope="module")
def sheet():
    return render_sheet([render_scan(plate, seed, dpi=DPI, bits=8) for seed, plate in enumerate(PLATES)], columns=3)


@pytest.fixture
def scan(sheet):
    write_scan("sheet.tif", sheet.scan)
    return "sheet.tif"


def details(index):
    night, _, clock_s = NIGHTS[index]
    return "--night", night, "--clock", clock_s


def assert_on_the_images(places_px, true_px):
    distances = np.linalg.norm(np.array(places_px, float)[:, None] - true_px.reshape(-1, 2), axis=-1).min(1)
    assert len(distances) >= 0.9 * true_px[..., 0].size
    assert distances.max() < 0.5


def places_of(plate, frame=1):
    return [(reading.x_px, reading.y_px) for reading in plate.frame_readings(frame)]


def write_log(places):
    rows = [f"sheet.tif,{place},{night},{clock_s}" for place, (night, _, clock_s) in zip(places, NIGHTS, strict=False)]
    Path("log.csv").write_text("\n".join(["scan,place,night,clock", *rows]))


@pytest.mark.parametrize("name", ["picture.jpg", "picture.tif"])
def test_a_cameras_colour_picture_gives_its_own_scale(run, name):
    picture = render_scan(PLATES[0], 1, dpi=1130, bits=8, turn_deg=91, size_mm=(75, 50), edge=True, camera=Camera())
    colour = (picture.pixels[..., None] * np.float32([1, 0.9, 0.7])).astype(np.uint8)
    if name.endswith("jpg"):
        Image.fromarray(colour).save(name, quality=92, dpi=(300, 300))
    else:
        tifffile.imwrite(name, colour.astype(np.uint16) * 257, photometric="rgb")
    rows, said = run("measure", name, *details(0))
    assert_on_the_images([(row["x_px"], row["y_px"]) for row in rows], picture.true_px)
    assert "pattern gives the scan's scale: 1130 dpi" in said
    assert "Warning" not in said


def test_two_points_give_the_true_scale():
    assert dpi_from_points((100, 100), (700, 900), 12.7) == pytest.approx(2000)
    for second_px, distance_mm in (((100, 100), 5), ((700, 900), 0), ((700, 900), float("nan"))):
        with pytest.raises(InputError, match="two points"):
            dpi_from_points((100, 100), second_px, distance_mm)


@pytest.mark.parametrize("index", [1, 2])
def test_measure_takes_the_plate_that_fits_the_night(run, sheet, scan, index):
    rows, said = run("measure", scan, *details(index))
    assert_on_the_images([(row["x_px"], row["y_px"]) for row in rows], sheet.true_px[index])
    assert f"3 plates. Plate {index + 1} fits" in said


def test_measure_never_guesses_among_plates(run, sheet, scan):
    assert "shows 3 plates. Say which with --plate" in run("measure", scan, code=1)[1]
    assert "1 and 2 fit the night alike" in run("measure", scan, "--night", NIGHTS[0][0], "--group", 24, code=1)[1]
    assert "no plate 4 on the scan: 3 plates" in run("measure", scan, "--plate", 4, code=1)[1]
    rows, _ = run("measure", scan, "--plate", 3)
    assert_on_the_images([(row["x_px"], row["y_px"]) for row in rows], sheet.true_px[2])


def test_batch_stores_each_plate_once_and_knows_it_again(run, sheet, scan):
    write_log([1, 2])
    assert "2 measured" in run("batch", "log.csv", "--archive", "a.pzt", "--dpi", 2400)[1]
    write_log([1, 2, 3])
    assert "2 already in the archive, 1 measured" in run("batch", "log.csv", "--archive", "a.pzt", "--dpi", 2400)[1]
    with Archive("a.pzt") as archive:
        plates = list(archive.plates())
        assert [use.frame.place for use in archive.plates_on_scan(plates[0].frames[1].sha256)] == [1, 2, 3]
    assert [plate.name for plate in plates] == ["sheet-1", "sheet-2", "sheet-3"]
    for plate, true_px, outline in zip(plates, sheet.true_px, sheet.outlines, strict=True):
        assert_on_the_images(places_of(plate), true_px)
        frame = plate.frames[1]
        assert frame.outline.is_same_plate(outline)
        assert frame.scale_from_pattern
        assert frame.dpi_x == pytest.approx(DPI, rel=0.001)


def test_a_place_that_does_not_fit_its_night_is_told(run, scan):
    said = run("measure", scan, *details(0), "--plate", 2)[1]
    assert "Plate 2 of the scan does not fit its night, but plate 1 does" in said.splitlines()[0]
    with pytest.raises(InputError, match="Plate 1 of the scan does not fit its night, but plate 3 does"):
        own_list = replace(bundled_stars(), stars=PLATES[2].stars)
        measure_plate([scan], replace(PLATES[2].observation, stars=own_list), place=1)


def test_outlines_drawn_by_hand_are_measured_and_known_under_other_numbers(sheet, scan):
    write_log([1, 2, 3])
    entries = [
        replace(entry, outline=outline) for entry, outline in zip(read_log("log.csv"), sheet.outlines, strict=True)
    ]
    observation = Observation(stars=bundled_stars())
    with Archive("a.pzt", create=True) as archive:
        assert [outcome.state for outcome in run_batch([replace(entries[2], place=1)], archive, observation)] == [
            MEASURED
        ]
        assert [outcome.state for outcome in run_batch(entries, archive, observation)] == [MEASURED, MEASURED, KNOWN]
        assert_on_the_images(places_of(archive.plate(1)), sheet.true_px[2])


def test_a_plate_is_found_wherever_it_lies_on_the_turned_scan(sheet, scan):
    turned = [render_scan(PLATES[index], index, dpi=DPI, bits=8, turn_deg=90) for index in (1, 0)]
    turned_sheet = render_sheet(turned, columns=1)
    write_scan("turned.tif", turned_sheet.scan)
    plate, _ = measure_plate([scan, "turned.tif"], PLATES[0].observation, place=1)
    assert_on_the_images(places_of(plate, frame=2), turned_sheet.true_px[1])
    assert (plate.frames[1].place, plate.frames[2].place) == (1, 2)
    with pytest.raises(InputError, match="not found on the second scan"):
        measure_plate([scan, "turned.tif"], PLATES[2].observation, place=3)


def test_a_profile_counts_from_the_first_pixel_of_the_sheet(sheet, scan):
    profile = ScannerProfile("steps beyond the first plate", x_mm=(0.0, 30.0, 31.0, 99.0), dx_um=(0.0, 0.0, 50.0, 50.0))
    plate, _ = measure_plate([scan], PLATES[2].observation, place=3, profile=profile)
    x_mm, _ = plate.frames[1].to_mm(places_of(plate)).T
    assert np.abs(x_mm - np.array(places_of(plate))[:, 0] * 25.4 / DPI) == pytest.approx(0.05, abs=1e-4)
