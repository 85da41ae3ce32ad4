"""Looking where listed stars must be. The pixels decide what is there, never the list."""

from dataclasses import replace
from datetime import date

import numpy as np
import pytest

from reduction.plates.frames import Frame
from reduction.scan.finding.detection import detect_spots
from reduction.scan.measure import measure_scan
from reduction.simulation.plates import simulate_plate
from reduction.simulation.scans import render_scan
from reduction.simulation.wear import Wear
from reduction.sky.observation import Observation
from reduction.sky.programme import bundled_stars
from reduction.tube.geometry import SIDE

FRAME, UM_PER_PX = Frame("scan", dpi_x=1200, dpi_y=1200), 25400 / 1200


@pytest.fixture(scope="module")
def plate():
    return simulate_plate(Observation(date(1973, 10, 4), 24, stars=bundled_stars()), 5)


def overlook(monkeypatch, places_px):
    """Make the first pass miss whatever lies at some places."""

    def without(spots):
        kept = np.linalg.norm(spots.xy_px[:, None] - places_px.reshape(-1, 2), axis=-1).min(1) > 4
        return replace(spots, **{n: getattr(spots, n)[kept] for n in ("xy_px", "radius_mm", "contrast", "isolation")})

    def detect_fewer(scan):
        detected = detect_spots(scan)
        return detected._replace(dark=without(detected.dark), bright=without(detected.bright))

    monkeypatch.setattr("reduction.scan.finding.scale.detect_spots", detect_fewer)


def misses_um(found, plate, scan):
    rows = {star.name: row for row, star in enumerate(plate.stars)}
    return [np.hypot(*(scan.true_px[rows[r.star], r.image - 1] - (r.x_px, r.y_px))) * UM_PER_PX for r in found.readings]


@pytest.mark.parametrize("mirrored", [False, True])
def test_stars_that_the_first_pass_missed_are_found(plate, monkeypatch, mirrored):
    scan = render_scan(plate, 1, dpi=1200, turn_deg=160, mirrored=mirrored)
    overlook(monkeypatch, scan.true_px[:5])
    found = measure_scan(scan.pixels, FRAME, plate.observation)
    assert (len(found.readings), found.warnings, found.notes) == (40, (), ())
    assert max(misses_um(found, plate, scan)) < 5


def test_a_centre_is_not_drawn_towards_its_prediction(plate, monkeypatch):
    images_mm = plate.images_mm.copy()
    images_mm[0] += np.outer(SIDE, (0, 0.03))  # a wrong declination
    images_mm[1] += np.outer(SIDE, (0.03, 0))  # a wrong right ascension
    images_mm[2, 1] += (0.021, -0.021)  # one image alone
    scan = render_scan(replace(plate, images_mm=images_mm), 2, dpi=1200, turn_deg=5)
    overlook(monkeypatch, np.vstack([*scan.true_px[:2], scan.true_px[2, 1]]))
    found = measure_scan(scan.pixels, FRAME, plate.observation)
    assert len(found.readings) == 40
    assert max(misses_um(found, plate, scan)) < 5


@pytest.mark.parametrize("wear", [Wear(), Wear(thin_mag=1.5), Wear(mould=30), Wear(auto_levels=True, jpeg=90)])
def test_blank_places_stay_blank(plate, wear):
    names = [star.name for star in plate.stars]
    missing = [(names[4], 2), (names[5], 1), (names[6], 4)]
    scan = render_scan(plate, 3, dpi=1200, turn_deg=40, dust=800, clouded=names[:4], missing=missing, wear=wear)
    found = measure_scan(scan.pixels, FRAME, plate.observation)
    exposed = {(name, image) for name in names[4:] for image in (1, 2, 3, 4)} - {*missing}
    assert {(r.star, r.image) for r in found.readings} == exposed
    assert found.notes[0] == f"Listed but not found: {', '.join(names[:4])}."
