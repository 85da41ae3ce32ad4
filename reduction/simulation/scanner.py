"""Where each point of a simulated plate falls on its scan: how the plate lies, and how the scanner errs."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from reduction.tube.geometry import turned
from reduction.tube.readings import Array

# A carriage's error is a sum of sine waves, the longer ones the stronger. Chosen by judgement.
_WAVES = 12
_LONGEST_WAVE_MM = 40  # the shortest is 1 mm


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

    def to_scan_axes(self, xy_mm: ArrayLike) -> Array:
        """Turn and mirror [..., xy] as the plate lies, without the scanner's errors."""
        return turned(xy_mm, self.turn_rad) * (1, -1 if self.mirrored else 1)

    def to_px(self, xy_mm: ArrayLike) -> Array:
        """Give the pixels on which [..., xy] of the plate fall."""
        true_mm = self.to_scan_axes(xy_mm)
        x = true_mm[..., 0] + self.skew_rad * true_mm[..., 1]
        y = true_mm[..., 1] * self.y_scale
        y = y + carriage_error_mm(y, self.carriage_um, self.carriage_seed)
        return (np.stack([x, y], axis=-1) + self.middle_mm) / self.px_mm
