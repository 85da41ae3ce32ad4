"""The pixels of a simulated negative, and the marks that light, dirt and pens leave on them.

A pixel's value is the light that passes the plate, so whatever is laid on multiplies it. Places are in pixels and sizes
in mm; a mark beyond the scan's edge is cut off. Every number here was chosen by judgement, to look like a plate. None
was fitted to a real one.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from reduction.tube.readings import Array

BRIGHTEST = 65535

# 16-bit values
_BARE_GLASS, _UNEXPOSED, _HOLDER = 62000, 45000, 900
_GLASS_NOISE = 150

# The grain is made once, as a tile, and each block of the scan takes a random piece of it.
_GRAIN_MM = 0.008  # σ of the blur that correlates the grain
_FULL_GRAIN_PX_MM = 0.015  # a larger pixel averages over many grains
_BLOCK_PX = 256
_TILE_PX = 3 * _BLOCK_PX

# The scanner's lamp, as shares of its light from the middle to an edge
_MOST_LAMP_SLOPE = 0.08
_LAMP_FALL_X, _LAMP_FALL_Y = 0.04, 0.03

# A star's image. Its light is in shares of the core's peak.
_DENSEST = 1.5  # the density above fog at which the emulsion saturates
_HALF_SATURATED_MAG = 8.8  # such a star's core reaches half of that
_IMAGE_REACH_MM = 0.5
_HALO_LIGHT = 0.02  # the halo is twice as wide as the core
_TRAIL_STOPS = np.linspace(-0.4, 0.4, 5)  # a trail is the mean of images at the middles of its fifths
_DEFOCUS_ANGLES = np.linspace(0, 2 * np.pi, 12, endpoint=False)  # and a ring that of images round a circle

# A bright star's image
_HALATION_MAG = 5.5
_SPIKE_LIGHT, _SPIKE_WIDTH_MM, _SPIKE_LENGTH_MM = 4e-3, 0.025, 0.15
_GLOW_LIGHT, _GLOW_LENGTH_MM = 3e-3, 0.12
_RING_LIGHT, _RING_RADIUS_MM, _RING_WIDTH_MM = 1.5e-4, 1.1, 0.15
_BRIGHT_REACH_MM = 1.5 * _RING_RADIUS_MM

# Marks
_SHARPEST_EDGE_MM = 0.008  # an edge is a pixel wide, but no sharper than this
_THIN_LINE_MM = 0.05  # the pieces of a line of smaller radius have square ends
_EDGE_PIECES, _EDGE_RADIUS_MM, _EDGE_OPACITY = 99, 0.045, 0.8  # the dark line along each side of the plate
_HOLDER_MM = 0.8


class _Area(NamedTuple):
    """A view of the pixels near a point, and their offsets from it in mm: `dx` is one row, and `dy` one column."""

    pixels: NDArray[np.uint16]
    dx: Array
    dy: Array


class Negative:
    """A 16-bit transmission scan, at first of unexposed emulsion. `grain` is the rms of its noise, as a share."""

    def __init__(self, shape: tuple[int, int], px_mm: float, grain: float, random: np.random.Generator) -> None:
        self.px_mm = px_mm
        self.pixels = np.empty(shape, np.uint16)
        self._random = random
        self._grain = grain * min(1.0, _FULL_GRAIN_PX_MM / px_mm)
        self._lay_emulsion()

    def _lay_emulsion(self) -> None:
        """Fill the scan with grain under an uneven lamp, a block at a time to spare memory."""
        height, width = self.pixels.shape
        tile = self._grain_tile()
        slope_x, slope_y = self._random.uniform(-_MOST_LAMP_SLOPE, _MOST_LAMP_SLOPE, 2).tolist()
        across = _UNEXPOSED * _lamp(width, slope_x, _LAMP_FALL_X)
        down = _lamp(height, slope_y, _LAMP_FALL_Y)
        for top in range(0, height, _BLOCK_PX):
            rows = slice(top, top + _BLOCK_PX)
            for left in range(0, width, _BLOCK_PX):
                columns = slice(left, left + _BLOCK_PX)
                block = down[rows, None] * across[columns]
                tile_top, tile_left = self._random.integers(0, _TILE_PX - _BLOCK_PX, 2)
                block *= tile[tile_top : tile_top + block.shape[0], tile_left : tile_left + block.shape[1]]
                self.pixels[rows, columns] = block.clip(0, BRIGHTEST)

    def _grain_tile(self) -> NDArray[np.float32]:
        """Make factors about 1 from white noise under a Gaussian blur."""
        frequency = np.hypot(np.fft.fftfreq(_TILE_PX)[:, None], np.fft.rfftfreq(_TILE_PX))
        blur = np.exp(-2 * (np.pi * frequency * _GRAIN_MM / self.px_mm) ** 2)
        white_noise = self._random.standard_normal((_TILE_PX, _TILE_PX))
        noise = np.fft.irfft2(np.fft.rfft2(white_noise) * blur)
        return (1 + noise * self._grain / noise.std()).astype(np.float32)

    def expose(self, xy_px: Array, mag: float, seeing_mm: float, trail_mm: Array, defocus_mm: float = 0.0) -> None:
        """Draw a star: a Gaussian of σ `seeing_mm` with a faint halo, on an emulsion that saturates.

        `trail_mm` is the x and y by which it drifts during the exposure. Out of focus, it is a ring of `defocus_mm`.
        """
        is_bright = mag < _HALATION_MAG
        area = self._area(xy_px, _BRIGHT_REACH_MM if is_bright else _IMAGE_REACH_MM)
        light = self._star_light(area, seeing_mm, trail_mm, defocus_mm)
        if is_bright:
            light += _halation(area)
        light *= 10 ** (-0.4 * (mag - _HALF_SATURATED_MAG))
        transmission = 10 ** (-_DENSEST * light / (1 + light))
        # The image has a grain of its own, which is strongest on its flanks.
        noise = self._random.normal(0, self._grain, area.pixels.shape)
        image_grain = noise * np.sqrt(transmission) * (1 - transmission) / 2
        area.pixels[:] = (area.pixels * (transmission + image_grain)).clip(0, BRIGHTEST)

    def _star_light(self, area: _Area, seeing_mm: float, trail_mm: Array, defocus_mm: float) -> Array:
        variance = seeing_mm**2 + self.px_mm**2 / 12  # a square pixel adds the second term
        stops = np.outer(_TRAIL_STOPS, trail_mm) if np.any(trail_mm) else np.zeros((1, 2))
        if defocus_mm:
            ring = defocus_mm * np.c_[np.cos(_DEFOCUS_ANGLES), np.sin(_DEFOCUS_ANGLES)]
            stops = (stops[:, None] + ring).reshape(-1, 2)
        light = np.zeros(area.pixels.shape)
        for x, y in stops:
            exponent = ((area.dx - x) ** 2 + (area.dy - y) ** 2) / (2 * variance)
            light += np.exp(-exponent) + _HALO_LIGHT * np.exp(-exponent / 4)
        return light / len(stops)

    def speck(self, xy_px: Array, radius_mm: float, *, elongation: float, angle: float, opacity: float) -> None:
        """Draw a sharp-edged ellipse, `elongation` times as long as it is wide."""
        area = self._area(xy_px, radius_mm * elongation + 2 * self.px_mm)
        along = area.dx * math.cos(angle) + area.dy * math.sin(angle)
        across = area.dy * math.cos(angle) - area.dx * math.sin(angle)
        self._darken(area, np.hypot(along / elongation, across) - radius_mm, opacity)

    def line(self, path_px: Array, radius_mm: float, opacity: float) -> None:
        """Draw a stroke through points that lie well under a millimetre apart."""
        for start_px, step_mm in zip(path_px[:-1], np.diff(path_px, axis=0) * self.px_mm, strict=True):
            step_x, step_y = step_mm
            length_squared = float(step_mm @ step_mm) + 1e-12
            area = self._area(start_px, math.sqrt(length_squared) + radius_mm + 2 * self.px_mm)
            along = (area.dx * step_x + area.dy * step_y) / length_squared  # 0 at the piece's start, and 1 at its end
            nearest = along.clip(0, 1)
            outside_mm = np.hypot(area.dx - nearest * step_x, area.dy - nearest * step_y) - radius_mm
            # Each piece leaves out its round start, which the piece before has drawn.
            left_out = along < 0
            if radius_mm < _THIN_LINE_MM:
                left_out |= along > 1
            self._darken(area, np.where(left_out, np.inf, outside_mm), opacity)

    def pinhole(self, xy_px: Array, radius_mm: float) -> None:
        """Draw a spot of bare glass, where mould has eaten the emulsion."""
        area = self._area(xy_px, radius_mm + 2 * self.px_mm)
        bare = self._coverage(np.hypot(area.dx, area.dy) - radius_mm)
        area.pixels[:] = area.pixels * (1 - bare) + _BARE_GLASS * bare

    def surround(self, corners_px: Array) -> None:
        """Draw bare glass outside the plate's four corners, a dark line along its edge, and a holder at one side."""
        height, width = self.pixels.shape
        sides = list(zip(corners_px, np.roll(corners_px, 1, axis=0), strict=True))
        lefts, rights = _row_ends(sides, height, width)
        glass = self._random.normal(_BARE_GLASS, _GLASS_NOISE, 2 * width).astype(np.uint16)
        for row, left, right in zip(self.pixels, lefts, rights, strict=True):
            row_of_glass = glass[self._random.integers(width) :][:width]
            row[:left] = row_of_glass[:left]
            row[right:] = row_of_glass[right:]
        for start, end in sides:
            self.line(np.linspace(start, end, _EDGE_PIECES + 1), _EDGE_RADIUS_MM, _EDGE_OPACITY)
        self.pixels[:, : round(_HOLDER_MM / self.px_mm)] //= _UNEXPOSED // _HOLDER

    def vignette(self, corner_loss: float) -> None:
        """Darken the picture away from its middle, as a lens does. Its corners lose that share of their light."""
        height, width = self.pixels.shape
        x_squared = (np.arange(width) - width / 2) ** 2
        corner_squared = (width**2 + height**2) / 4
        for y, row in enumerate(self.pixels):
            row[:] = row * (1 - corner_loss * (x_squared + (y - height / 2) ** 2) / corner_squared)

    def _area(self, xy_px: Array, reach_mm: float) -> _Area:
        size = self.pixels.shape[::-1]
        reach_px = reach_mm / self.px_mm
        left, top = np.clip(np.floor(xy_px - reach_px), 0, size).astype(int)
        right, bottom = np.clip(np.ceil(xy_px + reach_px) + 1, 0, size).astype(int)
        dx_px = np.arange(left, right) - xy_px[0]
        dy_px = np.arange(top, bottom)[:, None] - xy_px[1]
        return _Area(self.pixels[top:bottom, left:right], dx_px * self.px_mm, dy_px * self.px_mm)

    def _coverage(self, outside_mm: Array) -> Array:
        """Give the share of each pixel that a shape covers, from how far outside the shape its centre lies."""
        return (0.5 - outside_mm / max(self.px_mm, _SHARPEST_EDGE_MM)).clip(0, 1)

    def _darken(self, area: _Area, outside_mm: Array, opacity: float) -> None:
        area.pixels[:] = area.pixels * (1 - opacity * self._coverage(outside_mm))


def _lamp(size: int, slope: float, fall: float) -> NDArray[np.float32]:
    """Give the lamp's light along one axis of the scan, 1 in the middle."""
    position = np.linspace(-1, 1, size, dtype=np.float32)
    return 1 + slope * position - fall * position * position


def _halation(area: _Area) -> Array:
    """Give what a bright star adds: diagonal diffraction spikes, a glow, and the ring that the glass's back returns."""
    r = np.hypot(area.dx, area.dy)
    off_diagonal = np.minimum(abs(area.dx + area.dy), abs(area.dx - area.dy))
    spikes = np.exp(-((off_diagonal / _SPIKE_WIDTH_MM) ** 2)) * _SPIKE_LIGHT * np.exp(-r / _SPIKE_LENGTH_MM)
    glow = _GLOW_LIGHT * np.exp(-r / _GLOW_LENGTH_MM)
    ring = _RING_LIGHT * np.exp(-(((r - _RING_RADIUS_MM) / _RING_WIDTH_MM) ** 2))
    return spikes + glow + ring


def _row_ends(sides: list[tuple[Array, Array]], height: int, width: int) -> tuple[list[int], list[int]]:
    """Find the columns at which each row enters and leaves a convex outline. A row that misses it gets (width, 0)."""
    rows = np.arange(height)
    lefts = np.full(height, float(width))
    rights = np.zeros(height)
    for (x0, y0), (x1, y1) in sides:
        if y0 == y1:
            continue
        crossed = (rows >= min(y0, y1)) & (rows < max(y0, y1))
        x = x0 + (rows[crossed] - y0) / (y1 - y0) * (x1 - x0)
        lefts[crossed] = np.minimum(lefts[crossed], x)
        rights[crossed] = np.maximum(rights[crossed], x)
    return lefts.clip(0).astype(int).tolist(), rights.clip(0).astype(int).tolist()
