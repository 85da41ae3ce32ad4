"""The deblender on images drawn from a formula that is not its model's."""

import numpy as np
import pytest

from reduction.scan.centring.centroid import centroid
from reduction.scan.centring.deblender import Deblender

MM_PER_PX = np.array([0.01, 0.01])
# [star, image, xy] of three stars, and their light
PLACES = np.array([[(40.3 + 60 * image, 40.6 + 60 * star) for image in range(4)] for star in range(3)])
LIGHTS = (2.0, 4.0, 8.0)
RADII_MM = np.array([0.045, 0.05, 0.055])
# A fainter star runs into two images of the middle one.
BLENDED = PLACES[1, [0, 2]]
COMPANIONS = BLENDED + np.array([5.0, 2.0])


def negative(companions=()):
    rows, columns = np.indices((200, 260))
    sources = [(xy, light) for star, light in zip(PLACES, LIGHTS, strict=True) for xy in star]
    sources += [(xy, 2.5) for xy in companions]
    light = sum(peak * np.exp(-((columns - x) ** 2 + (rows - y) ** 2) / 14) for (x, y), peak in sources)
    grain = np.random.default_rng(0).normal(1, 0.01, light.shape)
    return (40000 * (1 - 0.9 * np.tanh(light / 2)) * grain).astype(np.uint16)


def centred(pixels, places=PLACES):
    deblender = Deblender(pixels, MM_PER_PX, dark=True)
    deblender.centre_stars(places.round(), RADII_MM, reach_mm=0.03, light_error=0.12)
    return deblender


def misses(deblender, places):
    current = np.array([(image.x_px, image.y_px) for image in deblender.images if deblender.is_current(image)])
    return np.linalg.norm(places.reshape(-1, 1, 2) - current, axis=-1).min(axis=1)


def test_clean_images_are_centred_once():
    deblender = centred(negative())
    deblender.centre_stars(PLACES + 0.5, RADII_MM, reach_mm=0.03, light_error=0.12)
    assert len(deblender.images) == 12
    assert misses(deblender, PLACES).max() < 0.1
    assert max(map(deblender.flaw, deblender.images)) == pytest.approx(0, abs=0.05)


def test_a_blend_that_misleads_the_centroid_is_parted():
    pixels = negative(COMPANIONS)
    for x, y in BLENDED:
        alone = centroid(pixels, x, y, dark=True, radius_px=5)
        assert np.hypot(alone.x_px - x, alone.y_px - y) > 1
    deblender = centred(pixels)
    assert misses(deblender, np.r_[BLENDED, COMPANIONS]).max() < 0.4
    assert not deblender.unresolved


def test_a_companion_that_hides_in_one_image_is_parted_there_too():
    companions = PLACES[1] + np.array([(5.0, 2.0), (2.4, -1.4), (6.0, -3.0), (7.0, 1.0)])
    pixels = negative(companions)
    hiding = centroid(pixels, *PLACES[1, 1], dark=True, radius_px=5)
    assert hiding.covered < 0.12  # it passes for one whole image,
    assert np.hypot(*((hiding.x_px, hiding.y_px) - PLACES[1, 1])) > 0.9  # and lies between the two
    assert misses(centred(pixels), np.r_[PLACES[1], companions]).max() < 0.6


def test_no_companion_is_made_up_where_it_is_missing():
    deblender = centred(negative(COMPANIONS))
    assert sum(map(deblender.is_current, deblender.images)) == 12 + len(COMPANIONS)


def test_a_place_on_blank_emulsion_gives_no_image():
    places = PLACES.copy()
    places[0, 0] += 28
    deblender = centred(negative(), places)
    assert len(deblender.images) == 11
