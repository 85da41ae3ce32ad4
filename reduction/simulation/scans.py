"""Simulated scans of simulated plates, with the true pixel of every image.

A scan is built in the order in which a real one comes about: the stars, then dust, scratches and writing, then the wear
of years, and last the scanner. Every number here was chosen by judgement; a pair is the range of a uniform draw.
"""

import math
from collections.abc import Collection
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from reduction.basics.exceptions import InputError
from reduction.plates.frames import MM_PER_INCH
from reduction.simulation.blemishes import add_dust, add_handwriting, add_rim_speck, add_scratch
from reduction.simulation.negative import Negative
from reduction.simulation.plates import SimulatedPlate
from reduction.simulation.scanner import Break, Camera, ScanGeometry
from reduction.simulation.wear import Wear, age, apply_scanner_software
from reduction.tube.geometry import image_positions, turned
from reduction.tube.readings import IMAGES, Array

Slot = tuple[str, int]  # a star's name and an image number
_NEW = Wear()

# Appended to a seed, these make independent streams of random numbers.
_CARRIAGE_STREAM, _GRAIN_STREAM, _WEAR_STREAM = 1, 2, 3
_WEATHER_STREAM, _SECOND_NIGHT_STREAM = 4, 5

# The plate and its place on the scan
_HALF_WIDTH_ROWS = 1.1  # in lengths of a row, which is the distance between a star's images 1 and 3
_BEYOND_FIELD_MM = 2
_SURROUND_MM = 5  # added to a scan that shows the plate's edge
_OFF_MIDDLE_MM = (-0.5, 0.5)
_CRACK_RADIUS_MM, _CRACK_OPACITY = 0.02, 0.8

# Stars
_DEFAULT_MAG = 8.5  # of a listed star that has none
_SCINTILLATION_MAG = 0.05  # between the images of a listed star
_IMAGE_MOTION_MM = 0.006
_UNLISTED_MAG, _UNLISTED_T_S = (9.0, 10.8), (-8, 8)
_FIELD_STAR_REACH = 1.15  # in half widths of the field
_FAINTEST_FIELD_MAG = 12
_FIELD_MAG_SCALE = 1.09  # 1/ln 2.5: the sky has 2.5 times the stars for each magnitude more


@dataclass(frozen=True)
class SimulatedScan:
    """`true_px` is [star, image, xy] for the plate's stars, NaN where an image is not on the plate.

    `unlisted_px` is the same for the stars that were added. `dpi` is what the file states.
    """

    pixels: NDArray[Any]
    dpi: float
    true_px: Array
    unlisted_px: Array


def render_scan(
    plate: SimulatedPlate,
    seed: int,
    *,
    dpi: float = 2400,
    turn_deg: float = 0.0,
    mirrored: bool = False,
    positive: bool = False,
    bits: int = 16,
    size_mm: tuple[float, float] | None = None,
    grain: float = 0.02,
    dust: int = 100,
    scratches: int = 1,
    handwriting: bool = False,
    edge: bool = False,
    unlisted: int = 0,
    clouded: Collection[str] = (),
    missing: Collection[Slot] = (),
    dust_on: Collection[Slot] = (),
    carriage_um: float = 0.0,
    y_scale: float = 1.0,
    skew_rad: float = 0.0,
    wear: Wear = _NEW,
    camera: Camera | None = None,
    crack: Break | None = None,
    second_night: SimulatedPlate | None = None,
) -> SimulatedScan:
    """Scan a plate. `size_mm` is the scan's width and height; by default it just holds the turned field.

    `edge` puts the plate's edge, bare glass and a holder in the picture. `unlisted` adds that many faint stars.
    `clouded` stars and `missing` images are left off; `dust_on` images get a speck on their rim. `carriage_um` is the
    rms of a flatbed's error along y_px; `y_scale` and `skew_rad` distort the scanner's axes. `wear` ages the plate.
    With a `camera`, `dpi` is the true scale and the file states another. `second_night` is exposed on the same plate.

    `seed` fixes what is on the plate. The grain and the carriage's run change with `turn_deg` as well, so the same
    seed with another turn is a second scan of the same plate.
    """
    if bits not in (8, 16):
        raise ValueError("A simulated scan has 8 or 16 bits.")
    plate_random = np.random.default_rng(seed)
    wear_random = np.random.default_rng([seed, _WEAR_STREAM])
    scan_seed = [seed, round(turn_deg % 360 * 1000)]

    half_mm = _half_size_mm(plate)
    corners_mm = half_mm * [(1, 1), (1, -1), (-1, -1), (-1, 1)]
    turn_rad = math.radians(turn_deg)
    scan_mm = np.array(size_mm) if size_mm else _scan_size_mm(corners_mm, turn_rad, edge)
    geometry = ScanGeometry(
        px_mm=MM_PER_INCH / dpi,
        turn_rad=turn_rad,
        mirrored=mirrored,
        middle_mm=scan_mm / 2 + np.random.default_rng(scan_seed).uniform(*_OFF_MIDDLE_MM, 2),
        skew_rad=skew_rad,
        y_scale=y_scale,
        carriage_um=carriage_um,
        carriage_seed=[*scan_seed, _CARRIAGE_STREAM],
        camera=camera,
        crack=crack,
    )
    width, height = np.round(scan_mm / geometry.px_mm).astype(int).tolist()
    negative = Negative((height, width), geometry.px_mm, grain, np.random.default_rng([*scan_seed, _GRAIN_STREAM]))

    exposure = _Exposure(plate, negative, geometry, wear, np.random.default_rng([seed, _WEATHER_STREAM]))
    true_px = exposure.add_listed_stars(plate_random, clouded=clouded, missing=missing, dust_on=dust_on)
    unlisted_px = exposure.add_unlisted_stars(unlisted, plate_random)
    field_px = exposure.add_field_stars(wear.field_stars, wear_random)
    if second_night:
        exposure.add_second_night(second_night, np.random.default_rng([seed, _SECOND_NIGHT_STREAM]))

    add_dust(negative, geometry, half_mm, dust, plate_random)
    for _ in range(scratches):
        add_scratch(negative, geometry, half_mm, plate_random)
    if handwriting:
        add_handwriting(negative, geometry, half_mm, plate_random)
    age(negative, wear, true_px, wear_random)
    if crack:
        negative.line(replace(geometry, crack=None).to_px(crack.path_mm(half_mm)), _CRACK_RADIUS_MM, _CRACK_OPACITY)

    if edge:
        negative.surround(geometry.to_px(corners_mm))
    if camera:
        negative.vignette(camera.vignetting)
    apply_scanner_software(negative, wear)
    pixels = _saved_pixels(negative, positive, bits)
    stated_dpi = camera.stated_dpi if camera else dpi
    return SimulatedScan(pixels, stated_dpi, true_px, unlisted_px=np.concatenate([unlisted_px, field_px]))


def _half_size_mm(plate: SimulatedPlate) -> Array:
    """Give half the width and height of a plate that holds the field, and any listed star beyond it."""
    instrument = plate.observation.instrument
    field_mm = 60 * instrument.field_arcmin * instrument.a_y
    farthest_image_mm = float(np.abs(plate.images_mm[..., 1]).max(initial=0))
    return np.array([_HALF_WIDTH_ROWS * instrument.row_mm, max(field_mm, farthest_image_mm) + _BEYOND_FIELD_MM])


def _scan_size_mm(corners_mm: Array, turn_rad: float, edge: bool) -> Array:
    """Give the width and height that just hold the turned plate, or with `edge` some of its surround too."""
    size_mm = 2 * np.abs(turned(corners_mm, turn_rad)).max(axis=0)
    return size_mm + _SURROUND_MM if edge else size_mm


def _saved_pixels(negative: Negative, positive: bool, bits: int) -> NDArray[Any]:
    pixels = negative.pixels
    if positive:
        np.invert(pixels, out=pixels)
    return pixels if bits == 16 else (pixels >> 8).astype(np.uint8)


class _Exposure:
    """Draws stars on a negative. Each `add_` method returns their true pixels, as [star, image, xy]."""

    def __init__(
        self,
        plate: SimulatedPlate,
        negative: Negative,
        geometry: ScanGeometry,
        wear: Wear,
        weather: np.random.Generator,
    ) -> None:
        self._weather = weather
        self._plate = plate
        self._negative = negative
        self._geometry = geometry
        self._wear = wear
        self._instrument = plate.observation.instrument
        self._field_arcsec = 60 * self._instrument.field_arcmin
        self._pattern_middle_mm = np.array([self._instrument.row_mm / 4, 0.0])
        self._trail_mm = geometry.to_scan_axes([wear.trail_um / 1000, 0])

    def add_listed_stars(
        self,
        random: np.random.Generator,
        *,
        clouded: Collection[str],
        missing: Collection[Slot],
        dust_on: Collection[Slot],
    ) -> Array:
        """Draw the plate's own stars. An image that is left off gets NaN for its pixel."""
        true_px = self._geometry.to_px(self._plate.images_mm - self._pattern_middle_mm)
        for star, star_px in zip(self._plate.stars, true_px, strict=True):
            mag = _DEFAULT_MAG if star.mag is None else star.mag
            for image, xy_px in zip(IMAGES, star_px, strict=True):
                if star.name in clouded or (star.name, image) in missing:
                    xy_px[:] = np.nan
                    continue
                self._expose(xy_px, mag + random.normal(0, _SCINTILLATION_MAG))
                if (star.name, image) in dust_on:
                    add_rim_speck(self._negative, self._geometry, xy_px, random)
        return true_px

    def add_second_night(self, other: SimulatedPlate, random: np.random.Generator) -> Array:
        """Draw the stars of another night, for which the plate stayed in the tube."""
        stars_px = self._places_px(other.z_m_arcsec, other.t_m_s, random)
        self._expose_stars(stars_px, np.array([star.mag or _DEFAULT_MAG for star in other.stars]))
        return stars_px

    def add_unlisted_stars(self, count: int, random: np.random.Generator) -> Array:
        """Draw faint stars that transit near the middle of a cycle, as a listed star does."""
        z_m_arcsec = random.uniform(-self._field_arcsec, self._field_arcsec, count)
        t_m_s = random.uniform(*_UNLISTED_T_S, count)
        stars_px = self._places_px(z_m_arcsec, t_m_s, random)
        self._expose_stars(stars_px, random.uniform(*_UNLISTED_MAG, count))
        return stars_px

    def add_field_stars(self, count: int, random: np.random.Generator) -> Array:
        """Draw stars that happen to pass, at any moment of a cycle. Most are very faint."""
        z_m_arcsec = random.uniform(-1, 1, count) * (_FIELD_STAR_REACH * self._field_arcsec)
        t_m_s = random.uniform(-1, 1, count) * self._instrument.interval_s
        stars_px = self._places_px(z_m_arcsec, t_m_s, random)
        self._expose_stars(stars_px, _FAINTEST_FIELD_MAG - random.exponential(_FIELD_MAG_SCALE, count))
        return stars_px

    def _places_px(self, z_m_arcsec: Array, t_m_s: Array, random: np.random.Generator) -> Array:
        images_mm = image_positions(z_m_arcsec, t_m_s, self._instrument) * self._plate.placement.scale
        images_mm += random.normal(0, _IMAGE_MOTION_MM, images_mm.shape)
        return self._geometry.to_px(images_mm - self._pattern_middle_mm)

    def _expose_stars(self, stars_px: Array, mags: Array) -> None:
        for star_px, mag in zip(stars_px, mags, strict=True):
            for xy_px in star_px:
                self._expose(xy_px, mag)

    def _expose(self, xy_px: Array, mag: float) -> None:
        wear = self._wear
        lost_mag = wear.thin_mag + self._weather.uniform(0, wear.cloud_mag)
        trail_mm = self._trail_mm + self._weather.normal(0, wear.tremor_um / 1000, 2)
        self._negative.expose(xy_px, mag + lost_mag, wear.seeing_um / 1000, trail_mm, wear.defocus_um / 1000)


def write_scan(path: str | Path, scan: SimulatedScan) -> None:
    """Write an uncompressed TIFF that carries its resolution and says that it is simulated."""
    import tifffile

    try:
        tifffile.imwrite(
            path,
            scan.pixels,
            photometric="minisblack",
            resolution=(scan.dpi, scan.dpi),
            resolutionunit="INCH",
            description="Simulated scan of a zenith tube plate, made by pztplate. Not an observation.",
            metadata=None,
        )
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror}.") from error
