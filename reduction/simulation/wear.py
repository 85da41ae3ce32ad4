"""What age, earlier measurers and a scanner's defaults do to a simulated negative.

Every number here was chosen by judgement; a pair is the range of a uniform draw.
"""

import io
from dataclasses import dataclass

import numpy as np

from reduction.simulation.blemishes import INK_OPACITY, scribble
from reduction.simulation.negative import BRIGHTEST, Negative
from reduction.tube.readings import IMAGES, Array

_ANY_ANGLE = (0, 7)  # radians; a little over a turn

# Ink
_PEN_CLEARANCE_MM = 0.17  # the pen is lifted this near an image
_RING_POINTS = 24
_RING_ARC = (5.8, 7)  # radians: a ring may stay open, or overlap itself
_RING_HALF_AXIS_MM, _RING_SCATTER_MM, _RING_PEN_RADIUS_MM = (0.3, 0.6), 0.07, (0.025, 0.05)
_NUMBER_POINTS, _NUMBER_SCALE = 40, 0.5  # a star's number is the start of a scribble, at half its size
_NUMBER_OFFSET_MM, _NUMBER_PEN_RADIUS_MM = (3, 0.4), 0.04

# Mould. Threads wander out from each colony; pinholes and spores lie anywhere.
_THREADS, _THREAD_STEPS = (8, 18), (4, 12)
_THREAD_STEP_MM, _THREAD_BEND_RAD = 0.15, 0.5
_THREAD_RADIUS_MM, _THREAD_OPACITY = (0.008, 0.018), (0.3, 0.6)
_SPORES_PER_COLONY = 20  # and as many pinholes
_PINHOLE_RADIUS_MM, _SPORE_RADIUS_MM, _SPORE_OPACITY = (0.01, 0.04), (0.02, 0.05), (0.2, 0.8)

# Fog, in shares of its density in the worst corner
_FOG_EVERYWHERE, _FOG_ACROSS, _FOG_DOWN = 0.15, 0.25, 0.55
_FOG_RIPPLE, _FOG_RIPPLE_RAD = 0.05, 9  # a sine wave, and its phase across the scan
_FOG_GRAIN = 0.05  # the rms that a density of 1 adds, since fog is developed silver too

# Round spots of ageing silver, which look much like stars
_SILVER_MAG, _SILVER_SIGMA_MM = (8.0, 11.0), (0.02, 0.07)

# Trails of stars while the shutter stood open, and of aircraft
_TRAIL_RADIUS_MM, _TRAIL_OPACITY, _TRAIL_STEP_MM = (0.02, 0.045), (0.15, 0.7), 0.4

# Where the plate touches a flatbed's glass, and dirt on the flatbed's sensor
_FIRST_RING_MM, _RINGS_FADE_MM = (1.0, 2.5), 12.0
_DIRTY_CELL_TRANSMISSION = (0.75, 0.95)

# A scanner's software
_BLACK_PERCENTILE, _WHITE_PERCENTILE = 0.02, 25  # so three quarters of the scan burn out
_HISTOGRAM_STRIDE = 7
_SHARPEN_RADIUS_MM, _SHARPEN_PERCENT = 0.03, 90


@dataclass(frozen=True)
class Wear:
    """The state of an old plate. The default is a new one.

    `seeing_um` is the σ of the light that makes an image.
    `field_stars` crossed the field while the shutter was open. `trail_um` is how far the carriage, off its speed, drew
    each image out. `thin_mag` is the light that haze or poor development took. `ink` rings the images and numbers the
    stars. `mould` counts its colonies. `fog` is the density that the worst corner has gained. `auto_levels` sharpens
    the scan and burns out its ground, and `jpeg` is the quality that it was once saved with.

    `defocus_um` is the radius of the ring that an image out of focus is. `tremor_um` is the rms by which a rocking
    mercury horizon draws each image out, in a direction of its own. `cloud_mag` is the most light that passing cloud
    takes from an image. `silver_spots` and `trails` are counts, and so is `dirty_cells`, of a flatbed's sensor.
    `newton_rings` is the share of the light by which those swing.
    """

    seeing_um: float = 28.0
    field_stars: int = 0
    trail_um: float = 0.0
    thin_mag: float = 0.0
    ink: bool = False
    mould: int = 0
    fog: float = 0.0
    auto_levels: bool = False
    jpeg: int | None = None
    defocus_um: float = 0.0
    tremor_um: float = 0.0
    cloud_mag: float = 0.0
    silver_spots: int = 0
    trails: int = 0
    newton_rings: float = 0.0
    dirty_cells: int = 0


def age(negative: Negative, wear: Wear, images_px: Array, random: np.random.Generator) -> None:
    """Lay the wear on a negative whose stars are at [star, image, xy], NaN for an image that is missing."""
    if wear.ink:
        _add_ink(negative, images_px[~np.isnan(images_px[..., 0])], random)
    _add_mould(negative, wear.mould, random)
    if wear.fog:
        _add_fog(negative, wear.fog, random)
    for _ in range(wear.silver_spots):
        _add_silver_spot(negative, random)
    for _ in range(wear.trails):
        _add_trail(negative, random)
    if wear.newton_rings:
        _add_newton_rings(negative, wear.newton_rings, random)
    for _ in range(wear.dirty_cells):
        column = negative.pixels[:, random.integers(negative.pixels.shape[1])]
        column[:] = column * random.uniform(*_DIRTY_CELL_TRANSMISSION)


def _random_place_px(negative: Negative, random: np.random.Generator) -> Array:
    return random.uniform(0, negative.pixels.shape[::-1])


def _add_silver_spot(negative: Negative, random: np.random.Generator) -> None:
    xy_px = _random_place_px(negative, random)
    negative.expose(xy_px, random.uniform(*_SILVER_MAG), random.uniform(*_SILVER_SIGMA_MM), trail_mm=np.zeros(2))


def _add_trail(negative: Negative, random: np.random.Generator) -> None:
    """Draw a straight line right across the scan."""
    reach_px = float(np.hypot(*negative.pixels.shape))
    steps_px = np.arange(-reach_px, reach_px, _TRAIL_STEP_MM / negative.px_mm)
    heading = random.uniform(*_ANY_ANGLE)
    path_px = _random_place_px(negative, random) + np.outer(steps_px, [np.cos(heading), np.sin(heading)])
    negative.line(path_px, random.uniform(*_TRAIL_RADIUS_MM), random.uniform(*_TRAIL_OPACITY))


def _add_newton_rings(negative: Negative, swing: float, random: np.random.Generator) -> None:
    """Draw rings about a point of contact. The gap, and with it their phase, grows as the square of the radius."""
    contact_x, contact_y = _random_place_px(negative, random)
    first_ring_mm = random.uniform(*_FIRST_RING_MM)
    dx_mm = (np.arange(negative.pixels.shape[1]) - contact_x) * negative.px_mm
    for y, row in enumerate(negative.pixels):
        radius_squared = dx_mm**2 + ((y - contact_y) * negative.px_mm) ** 2
        rings = np.cos(2 * np.pi * radius_squared / first_ring_mm**2) * np.exp(-radius_squared / _RINGS_FADE_MM**2)
        row[:] = (row * (1 - swing * rings)).clip(0, BRIGHTEST)


def _add_ink(negative: Negative, images_px: Array, random: np.random.Generator) -> None:
    """Ring each of [image, xy], and write a number beside one image in four."""
    for xy_px in images_px:
        angles = np.linspace(0, random.uniform(*_RING_ARC), _RING_POINTS) + random.uniform(*_ANY_ANGLE)
        half_axes_mm = random.uniform(*_RING_HALF_AXIS_MM, 2)
        ring_mm = np.c_[np.cos(angles), np.sin(angles)] * half_axes_mm + random.normal(0, _RING_SCATTER_MM, 2)
        _draw_with_pen(negative, xy_px + ring_mm / negative.px_mm, random.uniform(*_RING_PEN_RADIUS_MM), images_px)
    for xy_px in images_px[:: len(IMAGES)]:
        number_mm = scribble(random)[:_NUMBER_POINTS] * _NUMBER_SCALE + _NUMBER_OFFSET_MM
        _draw_with_pen(negative, xy_px + number_mm / negative.px_mm, _NUMBER_PEN_RADIUS_MM, images_px)


def _draw_with_pen(negative: Negative, path_px: Array, radius_mm: float, images_px: Array) -> None:
    """Draw a path as a careful measurer would: the pen may graze an image, but is lifted over it."""
    nearest_image_mm = np.linalg.norm(path_px[:, None] - images_px, axis=-1).min(axis=1) * negative.px_mm
    pen_down = nearest_image_mm > _PEN_CLEARANCE_MM
    for points in np.split(np.arange(len(path_px)), np.flatnonzero(~pen_down)):
        stroke = points[pen_down[points]]
        negative.line(path_px[stroke], radius_mm, INK_OPACITY)


def _add_mould(negative: Negative, colonies: int, random: np.random.Generator) -> None:
    size_px = np.array(negative.pixels.shape[::-1])
    for colony_px in random.uniform(0, size_px, (colonies, 2)):
        for _ in range(random.integers(*_THREADS)):
            _add_thread(negative, colony_px, random)
    for pinhole_px, spore_px in random.uniform(0, size_px, (_SPORES_PER_COLONY * colonies, 2, 2)):
        negative.pinhole(pinhole_px, random.uniform(*_PINHOLE_RADIUS_MM))
        radius_mm = random.uniform(*_SPORE_RADIUS_MM)
        negative.speck(spore_px, radius_mm, elongation=1.0, angle=0.0, opacity=random.uniform(*_SPORE_OPACITY))


def _add_thread(negative: Negative, colony_px: Array, random: np.random.Generator) -> None:
    """Draw a walk whose heading drifts at random."""
    first_heading = random.uniform(*_ANY_ANGLE)
    steps = random.integers(*_THREAD_STEPS)
    headings = first_heading + random.normal(0, _THREAD_BEND_RAD, steps).cumsum()
    thread_mm = _THREAD_STEP_MM * np.c_[np.cos(headings), np.sin(headings)].cumsum(axis=0)
    radius_mm = random.uniform(*_THREAD_RADIUS_MM)
    negative.line(colony_px + thread_mm / negative.px_mm, radius_mm, random.uniform(*_THREAD_OPACITY))


def _add_fog(negative: Negative, density: float, random: np.random.Generator) -> None:
    """Darken the scan towards a random corner, a row at a time to spare memory."""
    height, width = negative.pixels.shape
    down = _random_ramp(height, random)
    across = _random_ramp(width, random)
    fog_across = _FOG_EVERYWHERE + _FOG_ACROSS * across + _FOG_RIPPLE * np.sin(_FOG_RIPPLE_RAD * across)
    column_transmissions = 10 ** (-density * fog_across)
    row_transmissions = 10 ** (-density * _FOG_DOWN * down**2)
    for row, row_transmission in zip(negative.pixels, row_transmissions, strict=True):
        grain = 1 + _FOG_GRAIN * density * random.standard_normal(width, np.float32)
        row[:] = (row * column_transmissions * row_transmission * grain).clip(0, BRIGHTEST)


def _random_ramp(size: int, random: np.random.Generator) -> np.ndarray:
    """Run from 0 to 1, or from 1 to 0."""
    direction = random.choice([-1, 1])
    return np.linspace(0, 1, size, dtype=np.float32)[::direction]


def apply_scanner_software(negative: Negative, wear: Wear) -> None:
    """Sharpen, stretch and compress the finished scan, as `wear` asks. Any of these leaves only 8 bits."""
    if not wear.auto_levels and wear.jpeg is None:
        return
    from PIL import Image, ImageFilter

    eight_bits = (negative.pixels >> 8).astype(np.uint8)
    picture = Image.fromarray(eight_bits)
    if wear.auto_levels:
        sharpen = ImageFilter.UnsharpMask(_SHARPEN_RADIUS_MM / negative.px_mm, percent=_SHARPEN_PERCENT, threshold=0)
        picture = picture.filter(sharpen).point(_auto_levels_table(eight_bits))
    if wear.jpeg is not None:
        file = io.BytesIO()
        picture.save(file, "JPEG", quality=wear.jpeg)
        picture = Image.open(file)
    negative.pixels[:] = np.asarray(picture).astype(np.uint16) * (BRIGHTEST // 255)


def _auto_levels_table(eight_bits: np.ndarray) -> list[int]:
    """Give the new value for each of the 256 old ones."""
    sample = eight_bits[::_HISTOGRAM_STRIDE, ::_HISTOGRAM_STRIDE]
    black, white = np.percentile(sample, (_BLACK_PERCENTILE, _WHITE_PERCENTILE)).tolist()
    stretched = (round((value - black) / (white - black) * 255) for value in range(256))
    return [min(max(value, 0), 255) for value in stretched]
