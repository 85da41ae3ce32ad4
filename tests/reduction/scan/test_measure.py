import re
from dataclasses import replace
from datetime import date
from pathlib import Path

import numpy as np
import pytest

from reduction.basics.exceptions import InputError
from reduction.plates.frames import Frame
from reduction.scan.measure import measure_scan, measure_scans
from reduction.simulation.plates import simulate_plate
from reduction.simulation.scans import render_scan
from reduction.sky.observation import Observation
from reduction.sky.programme import bundled_stars
from reduction.sky.stars import Star, StarList
from reduction.tube.geometry import image_positions
from reduction.tube.instrument import potsdam
from reduction.tube.readings import AUTOMATIC

NIGHT = date(1973, 10, 4)
FRAME = Frame("scan", dpi_x=1200, dpi_y=1200)


@pytest.fixture(scope="module")
def plate():
    return simulate_plate(Observation(NIGHT, 24, stars=bundled_stars()), 5)


@pytest.fixture(scope="module")
def scan(plate):
    return render_scan(plate, 5, dpi=1200, turn_deg=12)


def assert_right(found, plate, true_px, within_px=0.25):
    truth = {
        (star.name, image): tuple(xy)
        for star, images in zip(plate.stars, true_px, strict=True)
        for image, xy in enumerate(images, 1)
        if not np.isnan(xy).any()
    }
    assert {(r.star, r.image) for r in found.readings} == truth.keys()
    for r in found.readings:
        assert (r.x_px, r.y_px) == pytest.approx(truth[r.star, r.image], abs=within_px)
        assert (r.x_mm, r.y_mm) == pytest.approx(found.frame.to_mm((r.x_px, r.y_px)))
    assert found.frame.settled


def test_a_plate_drawn_from_the_papers_series_formulas():
    """Nothing here comes from the simulation or from the exact geometry."""
    z = np.array([-610.0, 420, -95, 250, 770, -330])
    t = np.array([1.31, -0.77, 2.12, -1.58, 0.43, -2.26])
    ra_s = 3600 + (200 * np.arange(6) + t) / 0.99726957
    lat_deg = 52 + 24 / 60 + 24 / 3600
    stars = [Star(f"S{i}", ra_s[i] / 240, lat_deg - z[i] / 3600, apparent=True) for i in range(6)]
    hour = np.array([-1.5, -0.5, 0.5, 1.5]) * 30.082137 - t[:, None] / 0.99726957
    side = np.array([1, -1, 1, -1])
    x = -side * (0.167409 + 1.0542e-6 * z[:, None]) * hour
    y = side * (0.0182944 * z[:, None] - 4.8232e-6 * hour**2)
    true_px = np.stack([x + 8, y + 17], -1) * 1200 / 25.4
    rows, columns = np.ogrid[:1600, :1000]
    pixels = np.random.default_rng(0).normal(200, 2, (1600, 1000))
    for x_px, y_px in true_px.reshape(-1, 2):
        pixels -= 150 * np.exp(-((columns - x_px) ** 2) / 8) * np.exp(-((rows - y_px) ** 2) / 8)

    observation = Observation(NIGHT, stars=StarList("six", tuple(stars[::-1])))
    found = measure_scan(pixels.astype(np.uint8), FRAME, observation)
    assert [(r.star, r.image, r.pass_no) for r in found.readings] == [
        (f"S{i}", image, 1) for i in range(6) for image in (1, 2, 3, 4)
    ]
    assert np.array([(r.x_px, r.y_px) for r in found.readings]) == pytest.approx(true_px.reshape(-1, 2), abs=0.1)
    assert all(r.how == AUTOMATIC and 0.1 < r.sigma_um < 1 for r in found.readings)
    assert (found.frame.mirrored, found.frame.settled, found.warnings, found.notes) == (False, True, (), ())


@pytest.mark.parametrize(
    ("turn_deg", "mirrored", "positive"), [(0, True, False), (90, False, True), (181, False, False), (237, True, True)]
)
def test_any_angle_mirroring_and_polarity(plate, turn_deg, mirrored, positive):
    scan = render_scan(plate, 2, dpi=1200, turn_deg=turn_deg, mirrored=mirrored, positive=positive, bits=8, scratches=0)
    found = measure_scan(scan.pixels, FRAME, plate.observation)
    assert_right(found, plate, scan.true_px)
    assert (found.frame.mirrored, found.warnings) == (mirrored, ())


def test_a_frame_that_was_wrongly_called_mirrored(plate, scan):
    found = measure_scan(scan.pixels, replace(FRAME, mirrored=True), plate.observation)
    assert_right(found, plate, scan.true_px)
    assert not found.frame.mirrored


def test_an_awkward_plate(plate):
    lost, lacking, dusty = (star.name for star in plate.stars[:3])
    scan = render_scan(
        plate,
        3,
        turn_deg=140,
        dust=400,
        scratches=4,
        handwriting=True,
        edge=True,
        unlisted=3,
        clouded=[lost],
        missing=[(lacking, 3)],
        dust_on=[(dusty, 1)],
    )
    done = []
    found = measure_scan(scan.pixels, Frame("scan", dpi_x=2400, dpi_y=2400), plate.observation, done.append)
    assert_right(found, plate, scan.true_px)
    assert found.notes[0] == f"Listed but not found: {lost}."
    assert found.notes[1].count("″") == 3
    assert found.notes[2] == f"{lacking}: image 3 was not found."
    assert (done[0], done[-1]) == (0, 1)
    assert done == sorted(done)


def test_unequal_resolutions(plate):
    scan = render_scan(plate, 4, turn_deg=50)
    pixels = scan.pixels[: len(scan.pixels) // 2 * 2].reshape(-1, 2, scan.pixels.shape[1]).mean(1, dtype=np.float32)
    found = measure_scan(pixels, Frame("scan", dpi_x=2400, dpi_y=1200), plate.observation)
    assert_right(found, plate, (scan.true_px - (0, 0.5)) / (1, 2))


def test_the_whole_zone_without_group_or_clock(plate, scan):
    found = measure_scan(scan.pixels, FRAME, replace(plate.observation, group=None, clock_s=None))
    assert_right(found, plate, scan.true_px)


def test_a_wrong_group_number_is_put_right(plate, scan):
    found = measure_scan(scan.pixels, FRAME, replace(plate.observation, group=2))
    assert_right(found, plate, scan.true_px)
    assert "group 24, not of group 2" in found.warnings[0].text


@pytest.mark.parametrize("lacking", [{"night": None}, {"stars": StarList()}], ids=["night", "list"])
def test_without_names(plate, scan, lacking):
    found = measure_scan(scan.pixels, FRAME, replace(plate.observation, **lacking))
    assert {r.star for r in found.readings} == {f"Star {n + 1}" for n in range(len(plate.stars))}
    assert "undecided" in found.warnings[0].text
    assert not found.frame.settled
    # Far from the zenith the width of a figure tells its sign.
    farthest = scan.true_px[np.abs(plate.z_m_arcsec).argmax(), 0]
    assert min(found.readings, key=lambda r: np.hypot(*(farthest - (r.x_px, r.y_px)))).image == 1


def test_another_plates_list_is_refused(plate, scan):
    others = StarList("others", bundled_stars().expected(3))
    with pytest.raises(InputError, match="cannot be named"):
        measure_scan(scan.pixels, FRAME, replace(plate.observation, stars=others, group=None))


@pytest.mark.parametrize("dpi", [None, 300, 2400])
def test_the_pattern_gives_a_scale_that_is_missing_or_wrong(plate, scan, dpi):
    found = measure_scan(scan.pixels, Frame("scan", dpi_x=dpi, dpi_y=dpi), plate.observation)
    assert_right(found, plate, scan.true_px)
    assert found.frame.scale_from_pattern
    assert found.frame.dpi_x == found.frame.dpi_y == pytest.approx(1200, rel=0.001)
    assert re.search(r"pattern gives .* 1(199|20[01]) dpi" + (f".* stated {dpi}" if dpi else r"\.$"), found.notes[0])


def test_no_pattern(plate):
    dust = render_scan(plate, 6, dpi=1200, dust=600, scratches=3, clouded=[star.name for star in plate.stars])
    for pixels in (dust.pixels, np.zeros((900, 700), np.uint8), np.ones((3, 2), np.uint16)):
        with pytest.raises(InputError, match="No pattern of star images was found"):
            measure_scan(pixels, FRAME, plate.observation)


@pytest.mark.parametrize("flipped", [False, True])
def test_two_flatbed_scans_are_named_together(plate, flipped):
    first = render_scan(plate, 7, dpi=1200, turn_deg=1, mirrored=True, carriage_um=45, unlisted=2)
    second = render_scan(plate, 7, dpi=1200, turn_deg=271, mirrored=not flipped, carriage_um=45, unlisted=2)
    one, two = measure_scans(first.pixels, FRAME, second.pixels, FRAME, plate.observation)
    assert_right(one, plate, first.true_px)
    assert_right(two, plate, second.true_px)
    assert (one.frame.mirrored, two.frame.mirrored, one.warnings, two.warnings) == (True, not flipped, (), ())


def test_two_scans_must_be_turned_and_of_one_plate(plate, scan):
    with pytest.raises(InputError, match="Turn the plate"):
        measure_scans(scan.pixels, FRAME, scan.pixels, FRAME, plate.observation)
    other = render_scan(simulate_plate(replace(plate.observation, group=1), 1), 1, dpi=1200, turn_deg=100)
    with pytest.raises(InputError, match="same plate"):
        measure_scans(scan.pixels, FRAME, other.pixels, FRAME, plate.observation)


def test_stars_whose_images_run_together(plate):
    images_mm = plate.images_mm.copy()
    images_mm[1] = images_mm[0] + np.array([[1], [-1], [1], [-1]]) * (0.06, 0.04)
    scan = render_scan(replace(plate, images_mm=images_mm), 8, turn_deg=20)
    found = measure_scan(scan.pixels, Frame("scan", dpi_x=2400, dpi_y=2400), Observation())
    read = np.array([(r.x_px, r.y_px) for r in found.readings]).reshape(-1, 4, 2)
    for own in scan.true_px[:2]:
        assert np.linalg.norm(read[:, :, None] - own, axis=-1).min(2).max(1).min() < 0.4
    assert not any(r.blemished for r in found.readings)  # they are parted well, so nobody need look


def test_stars_that_lie_image_on_image_are_not_mixed(plate):
    z, t = plate.z_m_arcsec.copy(), plate.t_m_s.copy()
    z[1], t[1] = -z[0] - 3, -t[0] + 0.3
    stars = (replace(plate.stars[0], mag=7.8), replace(plate.stars[1], mag=9.0), *plate.stars[2:])
    scan = render_scan(replace(plate, stars=stars, images_mm=image_positions(z, t, potsdam())), 8, turn_deg=20)
    found = measure_scan(scan.pixels, Frame("scan", dpi_x=2400, dpi_y=2400), Observation())
    read = np.array([(r.x_px, r.y_px) for r in found.readings]).reshape(-1, 4, 2)
    for own in scan.true_px[:2]:
        assert np.linalg.norm(read[:, :, None] - own, axis=-1).min(2).max(1).min() < 0.8


def test_a_refusal_of_the_second_scan_says_that_it_is_the_second(plate, scan):
    with pytest.raises(InputError, match=r"^Second scan: No pattern"):
        measure_scans(scan.pixels, FRAME, np.zeros((90, 70), np.uint8), FRAME, plate.observation)


def test_the_developers_page_names_modules_and_numbers_that_exist():
    root = Path(__file__).parents[3]
    page = (root / "docs" / "automatic-measurement.md").read_text(encoding="utf-8")
    folder = root / "reduction" / "scan"
    assert [path for path in re.findall(r"`([\w/]+\.py)`", page) if not (folder / path).exists()] == []
    numbers = re.findall(r"\| (`[_A-Z`, ]+`) \| `(\S+)` \|", page)
    assert numbers
    for names, path in numbers:
        for name in re.findall(r"\w+", names):
            assert f"\n{name} = " in (folder / path).read_text(encoding="utf-8")
