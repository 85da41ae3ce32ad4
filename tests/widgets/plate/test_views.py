"""What is drawn under a mark is what is recorded."""

import itertools
import os
import subprocess
import sys

import numpy as np
import pytest
from PySide6.QtCore import QPoint, QPointF, Qt
from PySide6.QtGui import QImage, QWheelEvent
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication
from pytest import approx

from reduction.scan.pixels.pyramid import Pyramid
from widgets.plate.display import Display
from widgets.plate.histogram import Histogram
from widgets.plate.loupe import Loupe
from widgets.plate.plate_view import PlateView

SPOT = (1301.3, 402.8)


def display_of_a_spot(sigma):
    y, x = np.ogrid[:1100, :2100]
    pixels = (60000 * np.exp(-((x - SPOT[0]) ** 2 + (y - SPOT[1]) ** 2) / (2 * sigma**2))).astype(np.uint16)
    display = Display()
    display.change(pyramid=Pyramid(pixels), levels=(0.0, 60000.0), mm_per_px=(0.01, 0.01))
    return display


def centre_of_light(widget):
    """In the widget's points, from its screenshot."""
    widget.overlay = lambda painter: None
    image = widget.grab().toImage().convertedTo(QImage.Format.Format_RGB32)
    rgb = np.frombuffer(image.constBits(), np.uint8).reshape(image.height(), image.width(), 4).astype(float)
    light = np.where(rgb[..., 0] == rgb[..., 2], rgb[..., 0], 0)  # the surround is not a pure grey
    y, x = np.indices(light.shape) + 0.5
    return QPointF((x * light).sum(), (y * light).sum()) / (light.sum() * image.devicePixelRatio())


@pytest.mark.parametrize(("zoom", "sigma"), [(0.2, 40), (0.45, 20), (1, 8), (3.3, 4), (12, 2)])
def test_position_is_the_one_drawn_there(qtbot, zoom, sigma):
    display = display_of_a_spot(sigma)
    qtbot.addWidget(view := PlateView(display))
    view.resize(401, 300)
    view.show()
    for turn, mirrored, height in itertools.product((0, 90, 180, 33), (False, True), (0.01, 0.005)):
        display.change(turn_deg=turn, mirrored=mirrored, mm_per_px=(0.01, height))
        view.centre, view.zoom = (SPOT[0] + 9 / zoom, SPOT[1] - 5 / zoom), zoom
        assert view.to_scan(centre_of_light(view)) == approx(SPOT, abs=max(0.03, 0.12 / zoom))


def test_loupe_shows_a_twentieth_of_a_pixel(qtbot):
    display = display_of_a_spot(2.5)
    qtbot.addWidget(loupe := Loupe(display))
    loupe.resize(301, 340)
    loupe.show()
    for second_pass, step in itertools.product((False, True), range(8)):
        display.change(second_pass=second_pass)
        loupe.show_mark((SPOT[0] + step * 0.05, SPOT[1]))
        off = (centre_of_light(loupe) - QPointF(150.5, 170)) / loupe.zoom
        assert (off.x(), off.y()) == approx((step * (0.05 if second_pass else -0.05), 0), abs=0.015)


@pytest.mark.parametrize("factor", ["1.25", "2"])
def test_at_other_screen_scale_factors(factor):
    command = [
        sys.executable,
        "-m",
        "pytest",
        "-q",
        "-p",
        "no:cacheprovider",
        __file__,
        "-k",
        "drawn_there or twentieth",
    ]
    done = subprocess.run(
        command, env=os.environ | {"QT_SCALE_FACTOR": factor}, capture_output=True, text=True, check=False
    )
    assert done.returncode == 0, done.stdout


def test_wheel_zooms_about_the_pointer_and_a_drag_pans_without_a_click(qtbot):
    qtbot.addWidget(view := PlateView(display_of_a_spot(5)))
    view.show()
    view.fit()
    at, clicks, none = QPointF(120, 90), [], Qt.KeyboardModifier.NoModifier
    view.clicked.connect(lambda *xy: clicks.append(xy))
    held, zoom = view.to_scan(at), view.zoom
    QApplication.sendEvent(
        view,
        QWheelEvent(
            at, at, QPoint(), QPoint(0, 360), Qt.MouseButton.NoButton, none, Qt.ScrollPhase.NoScrollPhase, False
        ),
    )
    assert (view.to_scan(at), view.zoom > 2 * zoom) == (approx(held), True)
    QTest.mousePress(view, Qt.MouseButton.LeftButton, pos=at.toPoint())
    QTest.mouseMove(view, QPoint(160, 70))
    QTest.mouseRelease(view, Qt.MouseButton.LeftButton, pos=QPoint(160, 70))
    assert not clicks
    QTest.mouseClick(view, Qt.MouseButton.LeftButton, pos=QPoint(160, 70))
    assert clicks == [approx(held)]


def test_levels_and_inversion(qtbot):
    display = display_of_a_spot(50)
    qtbot.addWidget(levels := Histogram(display))
    display.change(inverted=True)
    levels.resize(212, 40)
    levels.show()
    QTest.mouseClick(levels, Qt.MouseButton.LeftButton, pos=QPoint(156, 20))
    low, high = display.levels
    assert (low, 40000 < high < 48000) == (0, True)
    assert display.levels_about(SPOT) == (low, high)
    image = display._image(np.array([[0, high / 2, 65535]]).astype(np.uint16), display.levels)
    assert [image.pixelColor(x, 0).red() for x in range(3)] == approx([255, 127.5, 0], abs=0.5)


@pytest.mark.parametrize("dtype", [np.uint8, np.uint16, np.float32])
def test_pyramid_holds_block_means(dtype):
    pixels = np.random.default_rng(0).integers(0, 256, (1031, 601)).astype(dtype)
    assert Pyramid(pixels).levels[2] == approx(pixels[:1028, :600].reshape(257, 4, 150, 4).mean((1, 3)), abs=0.5)
