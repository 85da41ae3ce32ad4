"""The centroid against images drawn from formulas that it does not know."""

import numpy as np
import pytest
from scipy.ndimage import gaussian_filter

from reduction.scan.centring.centroid import centroid
from reduction.scan.pixels.filters import stars_are_dark

X, Y = 131.37, 88.81


def disc(x=X, y=Y, radius=5.0, shape=(180, 260), aspect=1.0, elongation=1.0):
    """A flat core with a soft rim; `radius` is at half height."""
    rows, columns = np.indices(shape)
    r = np.hypot((columns - x) / elongation, (rows - y) * aspect)
    return 0.5 - 0.5 * np.tanh((r - radius) / (0.35 * radius))


def negative(light, seed=0, grain=0.02):
    noise = gaussian_filter(np.random.default_rng(seed).normal(size=light.shape), 0.7)
    ground = 40000 + 25 * np.arange(light.shape[1])
    return (ground * (1 - 0.9 * light.clip(0, 1)) * (1 + grain * noise / noise.std())).astype(np.uint16)


def miss(found):
    return np.hypot(found.x_px - X, found.y_px - Y)


@pytest.mark.parametrize("radius", [1.8, 3, 6, 13, 28])
def test_sizes_itself(radius):
    found = centroid(negative(disc(radius=radius)), X + 2, Y - 3)
    assert miss(found) < max(0.12, 0.01 * radius)
    assert found.radius_px == pytest.approx(radius, rel=0.15)
    assert found.dark


def test_is_unbiased_without_grain_at_any_phase():
    for phase in np.linspace(0, 1, 5):
        found = centroid(disc(X + phase, Y - phase / 2, 3).astype(np.float32), X, Y)
        assert (found.x_px, found.y_px) == pytest.approx((X + phase, Y - phase / 2), abs=0.005)
        assert not found.dark


def test_uncertainty_is_honest():
    found = [centroid(negative(0.6 * disc(), seed), X, Y, dark=True) for seed in range(60)]
    errors = np.array([(c.x_px - X, c.y_px - Y) for c in found]) / [[c.sigma_px] for c in found]
    assert 0.75 < np.sqrt(np.mean(errors**2)) < 1.3


@pytest.mark.parametrize("blemish", [(X + 5, Y + 1, 2), (X - 4, Y - 5, 3), (X + 11, Y, 5.5)], ids=str)
def test_leaves_out_dust_and_neighbours(blemish):
    found = centroid(negative(np.maximum(0.8 * disc(), disc(*blemish))), X, Y)
    assert miss(found) < 0.2
    assert found.covered > 0


def test_leaves_out_a_scratch():
    light = 0.8 * disc()
    light[round(Y) + 4] = 1
    assert miss(centroid(negative(light), X, Y)) < 0.2


@pytest.mark.parametrize("ring_centre", [(X + 7, Y), (X - 5, Y + 5), (X, Y - 8)], ids=str)
def test_a_ring_of_ink_to_one_side_is_not_taken_for_a_sloping_ground(ring_centre):
    faint = 0.4 * disc(radius=2.5)
    ring = disc(*ring_centre, radius=23).round() - disc(*ring_centre, radius=18).round()
    bare = centroid(negative(faint), X, Y, dark=True, radius_px=2.5)
    ringed = centroid(negative(faint + ring), X, Y, dark=True, radius_px=2.5)
    assert (ringed.x_px, ringed.y_px) == pytest.approx((bare.x_px, bare.y_px), abs=0.02)


def test_an_elongated_image_is_not_taken_for_a_blemished_one():
    found = centroid(negative(disc(elongation=1.4)), X, Y)
    assert miss(found) < 0.12
    assert found.elongation == pytest.approx(1.4, abs=0.07)


@pytest.mark.parametrize("aspect", [0.5, 2.0])
def test_pixels_that_are_not_square(aspect):
    found = centroid(negative(disc(radius=7, aspect=aspect)), X + 1, Y, aspect=aspect)
    assert miss(found) < 0.15
    assert found.elongation < 1.06


def test_reach():
    pixels = negative(disc())
    assert centroid(pixels, X + 25, Y) is None
    assert miss(centroid(pixels, X + 25, Y, reach_px=30)) < 0.12


def test_refuses_what_is_no_image():
    blank = negative(np.zeros((180, 260)))
    starts = np.random.default_rng(1).uniform(0, 179, (100, 2))
    assert not any(centroid(blank, x, y) for x, y in starts)
    blank[:, 100:102] //= 4
    assert centroid(blank, 100, 90) is None
    assert centroid(np.full((50, 50), 7, np.uint8), 25, 25) is None
    assert centroid(np.full((50, 50), np.nan, np.float32), 25, 25) is None
    assert centroid(np.zeros((2, 3), np.uint8), 1, 1) is None
    assert centroid(negative(disc()), X, Y, dark=False) is None


@pytest.mark.parametrize("start", [(-3, 10), (10, 180), (260, 10), (np.nan, 10), (np.inf, 10)], ids=str)
def test_refuses_a_start_outside_the_scan(start):
    assert centroid(negative(disc()), *start) is None


def test_near_a_corner_and_with_blank_pixels():
    pixels = negative(disc(7.3, 6.6, 4)).astype(np.float32)
    pixels[9, 10] = np.nan
    found = centroid(pixels, 7, 7)
    assert (found.x_px, found.y_px) == pytest.approx((7.3, 6.6), abs=0.15)


def test_polarity_is_not_swayed_by_bare_glass_and_a_holder():
    places = np.random.default_rng(2).uniform((230, 30), (470, 370), (20, 2))
    pixels = negative(sum(disc(x, y, 3, (400, 500)) for x, y in places))
    pixels[:, :200], pixels[:, :60] = 65535, 0
    assert stars_are_dark(pixels)
    assert not stars_are_dark(65535 - pixels)
