"""Where a simulated plate's points fall on its scan: how the plate lies or is broken, and how the instrument errs."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from reduction.tube.geometry import turned
from reduction.tube.readings import Array

# A carriage's error is a sum of sine waves, the longer ones the stronger. Chosen by judgement.
_WAVES = 12
_LONGEST_WAVE_MM = 40  # the shortest is 1 mm

_DISTORTION_RADIUS_MM = 20.0  # by convention; about a plate's half height
_CRACK_STEP_MM = 0.3  # short enough for `Negative.line`


def carriage_error_mm(y_mm: ArrayLike, rms_um: float, seed: int | list[int]) -> Array:
    """Give how far one run of a flatbed's carriage displaces what lies at `y_mm`. The seed fixes the run."""
    random = np.random.default_rng(seed)
    wavelengths_mm = np.exp(random.uniform(0, math.log(_LONGEST_WAVE_MM), _WAVES))
    phases = random.random(_WAVES)
    waves = np.sin(2 * np.pi * (np.asarray(y_mm)[..., None] / wavelengths_mm + phases))
    powers = wavelengths_mm**0.5
    amplitudes = np.sqrt(2 * powers / powers.sum())  # together they have an rms of 1
    return waves @ amplitudes * rms_um / 1000


@dataclass(frozen=True)
class Camera:
    """A camera above a light table. Its file states `stated_dpi`, which means nothing.

    The plate is tilted by `tilt_deg`, and falls away towards the picture's direction `tilt_towards_deg`. `distortion`
    is the share by which the lens moves a point outwards that lies 20 mm from its axis; a barrel's is negative.
    `vignetting` is the share of the light that the picture's corners lose.
    """

    tilt_deg: float = 0.0
    tilt_towards_deg: float = 0.0
    distortion: float = 0.0
    distance_mm: float = 200.0
    vignetting: float = 0.3
    stated_dpi: float = 300.0

    def project(self, xy_mm: Array) -> Array:
        """Give where [..., xy] about the lens's axis appear, at the scale of the picture's middle."""
        towards_rad = math.radians(self.tilt_towards_deg)
        tilt_rad = math.radians(self.tilt_deg)
        along_tilt = turned(xy_mm, -towards_rad)
        depth = 1 + along_tilt[..., :1] * math.sin(tilt_rad) / self.distance_mm
        projected = turned(along_tilt * (math.cos(tilt_rad), 1) / depth, towards_rad)
        radius_squared = (projected**2).sum(axis=-1, keepdims=True)
        return projected * (1 + self.distortion * radius_squared / _DISTORTION_RADIUS_MM**2)


@dataclass(frozen=True)
class Break:
    """A straight crack through `through_mm` in plate axes. The piece to its left is moved by `shift_mm`."""

    through_mm: tuple[float, float]
    direction_deg: float
    shift_mm: tuple[float, float]

    def displace(self, xy_mm: ArrayLike) -> Array:
        """Give where [..., xy] of the whole plate lie once the pieces are laid together."""
        xy_mm = np.asarray(xy_mm, dtype=float)
        leftwards_mm = turned(xy_mm - self.through_mm, -math.radians(self.direction_deg))[..., 1:]
        return np.where(leftwards_mm > 0, xy_mm + self.shift_mm, xy_mm)

    def path_mm(self, half_mm: Array) -> Array:
        """List points along the crack, as far as it runs within a plate of that half width and half height."""
        reach_mm = 2 * float(np.hypot(*half_mm))
        along_mm = np.arange(-reach_mm, reach_mm, _CRACK_STEP_MM)[:, None] * (1, 0)
        path_mm = turned(along_mm, math.radians(self.direction_deg)) + self.through_mm
        return path_mm[(np.abs(path_mm) < half_mm).all(axis=1)]


@dataclass(frozen=True)
class ScanGeometry:
    """The way from plate axes, in mm about the middle of the stars' pattern, to the pixels of one scan.

    The plate is turned and perhaps mirrored, and its middle lies at `middle_mm` on the scan. The scanner's y axis,
    along which the carriage runs, is off by `skew_rad`, by `y_scale`, and by waves with an rms of `carriage_um`.
    """

    px_mm: float
    turn_rad: float
    mirrored: bool
    middle_mm: Array
    skew_rad: float
    y_scale: float
    carriage_um: float
    carriage_seed: list[int]
    camera: Camera | None = None
    crack: Break | None = None

    def to_scan_axes(self, xy_mm: ArrayLike) -> Array:
        """Turn and mirror [..., xy] as the plate lies, without the scanner's errors."""
        return turned(xy_mm, self.turn_rad) * (1, -1 if self.mirrored else 1)

    def to_px(self, xy_mm: ArrayLike) -> Array:
        """Give the pixels on which [..., xy] of the plate fall."""
        true_mm = self.to_scan_axes(self.crack.displace(xy_mm) if self.crack else xy_mm)
        if self.camera:
            true_mm = self.camera.project(true_mm)
        x = true_mm[..., 0] + self.skew_rad * true_mm[..., 1]
        y = true_mm[..., 1] * self.y_scale
        y = y + carriage_error_mm(y, self.carriage_um, self.carriage_seed)
        return (np.stack([x, y], axis=-1) + self.middle_mm) / self.px_mm
