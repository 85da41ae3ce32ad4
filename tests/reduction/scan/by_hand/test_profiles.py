import numpy as np
import pytest
from pytest import approx

from reduction.scan.by_hand.profiles import CLIPPED, SATURATED, fitted_at, saturation, values_at
from reduction.scan.centring.centroid import centroid
from reduction.simulation.negative import Negative

Y, X = np.mgrid[:61, :61]
LIGHT = np.exp(-((X - 30.3) ** 2 + (Y - 29.6) ** 2) / 32)
GRAIN = np.random.default_rng(0).normal(0, 1, X.shape)


def test_values_lie_between_the_pixels():
    assert values_at((X + 100 * Y).astype(np.uint16), [(1.25, 2.5), (-3, 99)]) == approx([251.25, 6000])


def test_the_fit_follows_the_image_and_not_the_dust_on_it():
    pixels = 100 * LIGHT
    pixels[29:31, 35:37] += 80
    line = np.stack([np.arange(20.0, 41), np.full(21, 30.0)], -1)
    assert fitted_at(pixels, (30.3, 29.6), line) == approx(100 * LIGHT[30, 20:41], abs=2)


@pytest.mark.parametrize("dark", [True, False])
@pytest.mark.parametrize(
    ("image", "sign"),
    [
        (GRAIN, ""),
        (150 * LIGHT + GRAIN, ""),
        (150 * (1 - np.exp(-10 * LIGHT)) + GRAIN, SATURATED),
        (np.minimum(600 * LIGHT + GRAIN, 150), CLIPPED),
    ],
)
def test_signs_of_saturation(image, sign, dark):
    pixels = np.rint(200 - image if dark else 20 + image).astype(np.uint8)
    found = centroid(pixels, 30, 30, dark=dark, reach_px=24)
    assert (saturation(pixels, 30, 30, found, 24), saturation(pixels, 45, 45, found, 24)) == (sign, "")


@pytest.mark.parametrize("inked", [False, True])
@pytest.mark.parametrize(("mag", "sign"), [(5.0, SATURATED), (6.0, SATURATED), (8.8, ""), (9.6, "")])
def test_saturation_follows_the_brightness_whatever_lies_beside_the_image(mag, sign, inked):
    for seed in range(5):
        negative = Negative((81, 81), 25.4 / 1600, 0.02, np.random.default_rng(seed))
        negative.expose(np.array([40.2, 39.7]), mag, 0.028, np.zeros(2))
        pixels = (negative.pixels >> 8).astype(np.uint8)
        if inked:
            pixels[51:] = np.minimum(pixels[51:], 55)
        assert saturation(pixels, 40, 40, centroid(pixels, 40, 40, dark=True, reach_px=16), 16) == sign
