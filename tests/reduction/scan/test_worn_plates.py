"""Plates as an archive holds them: worn, crowded, long, or with hardly a star."""

from dataclasses import replace
from datetime import date

import numpy as np
import pytest

from benchmarks.naming import KINDS, draw, judge
from reduction.basics.exceptions import InputError
from reduction.plates.frames import Frame
from reduction.scan.measure import measure_scan
from reduction.simulation.plates import simulate_plate
from reduction.simulation.scans import render_scan
from reduction.simulation.wear import Wear
from reduction.sky.observation import Observation
from reduction.sky.programme import bundled_stars
from reduction.sky.stars import StarList

FRAME = Frame("scan", dpi_x=1200, dpi_y=1200)


@pytest.fixture(scope="module")
def plate():
    return simulate_plate(Observation(date(1973, 10, 4), 24, stars=bundled_stars()), 5)


@pytest.mark.parametrize("kind", KINDS[1:])
def test_each_kind_of_wear_is_measured_whole_and_without_a_warning_on_its_images(kind):
    counts, said = judge(draw(130 + KINDS.index(kind), kind))
    assert counts["right"] == 1
    # A catalogue may hold a true rival of a name. benchmarks/naming.py counts how often.
    assert [text for text in said[1:] if "Its name is likely" not in text] == []


def drawn_with_unequal_images(images_mm, seed):
    """A simulated scan whose saturated images have radii of 45 to 110 µm at random, and their true pixels."""
    random = np.random.default_rng(seed)
    true_px = (images_mm + np.array([8, 18])) / FRAME.mm_per_px
    radii_px = np.exp(random.uniform(np.log(0.045), np.log(0.11), true_px.size // 2)) / FRAME.mm_per_px[0]
    rows, columns = np.ogrid[:1700, :1000]
    pixels = random.normal(200, 2, (1700, 1000))
    for (x_px, y_px), radius_px in zip(true_px.reshape(-1, 2), radii_px, strict=True):
        top, left = int(y_px) - 20, int(x_px) - 20
        distance_px = np.hypot(columns[:, left : left + 41] - x_px, rows[top : top + 41] - y_px)
        pixels[top : top + 41, left : left + 41] -= 150 / (1 + (distance_px / radius_px) ** 6)
    return pixels.astype(np.uint8), true_px


@pytest.mark.parametrize("seed", [3, 4])
def test_the_pattern_is_found_though_each_stars_images_differ_in_size(plate, seed):
    """Chance parallelograms of like images outvote the true ones, unless the search allows for unlike images."""
    pixels, true_px = drawn_with_unequal_images(plate.images_mm, seed)
    found = measure_scan(pixels, FRAME, plate.observation)
    assert [r.star for r in found.readings[::4]] == [star.name for star in plate.stars]
    assert np.array([(r.x_px, r.y_px) for r in found.readings]) == pytest.approx(true_px.reshape(-1, 2), abs=0.25)
    assert found.warnings == ()


def test_unequal_images_in_two_columns_are_no_pattern(plate):
    images_mm = plate.images_mm.copy()
    images_mm[..., 1] = np.random.default_rng(0).uniform(-16, 16, images_mm.shape[:2])
    pixels, _ = drawn_with_unequal_images(images_mm, 1)
    with pytest.raises(InputError, match="No pattern of star images was found"):
        measure_scan(pixels, FRAME, plate.observation)


def two_stars(plate):
    scan = render_scan(plate, 1, dpi=1200, mirrored=True, clouded=[s.name for s in plate.stars[2:]], wear=Wear(28, 10))
    return scan, replace(plate.observation, group=None)


def test_two_stars_are_measured_with_their_own_list(plate):
    scan, observation = two_stars(plate)
    found = measure_scan(scan.pixels, FRAME, replace(observation, stars=StarList("own", plate.stars)))
    read = np.array([(r.x_px, r.y_px) for r in found.readings]).reshape(2, 4, 2)
    assert [r.star for r in found.readings[::4]] == [star.name for star in plate.stars[:2]]
    assert read == pytest.approx(scan.true_px[:2], abs=0.2)
    assert found.frame.mirrored


def test_two_stars_that_a_catalogue_cannot_settle_lead_to_measuring_by_hand(plate):
    scan, observation = two_stars(plate)
    with pytest.raises(InputError, match="by hand"):
        measure_scan(scan.pixels, FRAME, replace(observation, clock_s=None))


@pytest.mark.parametrize("seed", [1, 2])
def test_clutter_alone_is_neither_a_pattern_nor_a_wrong_resolution(plate, seed):
    clouded = [star.name for star in plate.stars]
    scan = render_scan(plate, seed, dpi=1200, dust=3000, scratches=3, clouded=clouded, wear=Wear(mould=40))
    with pytest.raises(InputError, match="No pattern of star images was found"):
        measure_scan(scan.pixels, FRAME, plate.observation)


def test_two_stars_in_one_image_are_never_read_in_silence(plate):
    images_mm = plate.images_mm.copy()
    images_mm[1] = images_mm[3] + np.array([[1], [-1], [1], [-1]]) * (0.028, 0.028)
    scan = render_scan(replace(plate, images_mm=images_mm), 4, dpi=1200, turn_deg=70)
    found = measure_scan(scan.pixels, FRAME, plate.observation)
    doubted = {flag.star for flag in found.warnings} | {r.star for r in found.readings if r.blemished}
    rows = {star.name: row for row, star in enumerate(plate.stars)}
    trusted = [r for r in found.readings if r.star not in doubted]
    assert len(trusted) >= 32
    assert max(np.hypot(*(scan.true_px[rows[r.star], r.image - 1] - (r.x_px, r.y_px))) for r in trusted) < 0.5
