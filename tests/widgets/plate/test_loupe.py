"""The loupe takes its contrast from the image's surroundings, and its ring gives no hint of the image's centre."""

import numpy as np
import pytest
from PySide6.QtGui import QImage
from pytest import approx

from reduction.scan.pixels.pyramid import Pyramid
from widgets.plate.contrast import automatic_levels
from widgets.plate.display import Display
from widgets.plate.loupe import Loupe

CLEAR_STAR, FOGGED_STAR, FOGGED_BLANK = (100.0, 100.0), (700.0, 100.0), (700.0, 250.0)


def fogged_loupe(qtbot, dark=True):
    """Simulate a plate whose fog grows to the right, where it lets a tenth of the light through."""
    y, x = np.ogrid[:400, :800]
    density = x / 700 + np.random.default_rng(0).normal(0, 0.005, (400, 800))
    for star_x, star_y in CLEAR_STAR, FOGGED_STAR:
        density += 0.8 * np.exp(-((x - star_x) ** 2 + (y - star_y) ** 2) / (2 * 4**2))
    pixels = (60000 * 10**-density).astype(np.uint16)
    pyramid = Pyramid(pixels if dark else ~pixels)
    display = Display()
    display.change(pyramid=pyramid, levels=automatic_levels(pyramid), mm_per_px=(0.01, 0.01), dark=dark)
    qtbot.addWidget(loupe := Loupe(display))
    loupe.resize(300, 300)
    loupe.show()
    return loupe


def screenshot(widget):
    image = widget.grab().toImage().convertedTo(QImage.Format.Format_RGB32)
    return np.frombuffer(image.constBits(), np.uint8).reshape(image.height(), image.width(), 4).astype(float)


@pytest.mark.parametrize("dark", [True, False])
def test_a_star_in_the_fog_stands_out_like_a_clear_one_and_blank_fog_shows_none(qtbot, dark):
    def contrast_at(mark):
        loupe.show_mark(mark)
        grey = screenshot(loupe)[..., 0]
        return abs(grey[145:155, 145:155].mean() - np.median(grey))

    loupe = fogged_loupe(qtbot, dark)
    loupe.overlay = lambda painter: None
    assert min(contrast_at(CLEAR_STAR), contrast_at(FOGGED_STAR)) > 150
    assert contrast_at(FOGGED_BLANK) < 40
    loupe.display.change(levels_by_hand=True)
    assert contrast_at(FOGGED_STAR) < 40


def test_neither_the_contrast_nor_the_ring_moves_while_the_mark_is_set(qtbot):
    loupe = fogged_loupe(qtbot)
    loupe.show_mark(FOGGED_STAR)
    loupe.fit_ring(0.08)
    levels = loupe.levels()
    for right, down in (0, 0), (3, -2), (-4, 1):
        loupe.show_mark((FOGGED_STAR[0] + right, FOGGED_STAR[1] + down))
        colours = screenshot(loupe)[..., :3]
        y, x = np.nonzero(np.ptp(colours, axis=2) > 60)
        from_middle = np.hypot(x + 0.5 - 150, y + 0.5 - 150)
        off_the_cross = np.minimum(abs(x - 150), abs(y - 150)) > 5
        assert off_the_cross.sum() > 200
        assert from_middle[off_the_cross] == approx(0.08 / 0.4 * 300, abs=2)
        assert (loupe.levels(), loupe.awaits_ring) == (levels, False)
