"""The ways in which a picture of a plate is deformed: a flatbed's stretch, a camera's bend, and a crack.

Each is a sum of *terms*. A term is a displacement of every point, as a function of where the point was measured, times
a coefficient. Each is scaled so that a coefficient of 1 is a usual size, which serves the fit as its prior.
Points are [..., xy] in mm along the plate's axes, and terms [..., xy, term].
"""

import math
from dataclasses import dataclass

import numpy as np

from reduction.paper.shared_errors import SharedError
from reduction.tube.geometry import CrackLine, Placement
from reduction.tube.readings import Array

# The usual sizes, chosen by judgement to be on the large side. The stars outweigh them wherever they can tell.
_STRETCH = 3e-3  # of a flatbed's y scale against its x scale, and its skew in radians
_FORESHORTENING = 4e-4  # 1 − cos 1.6°: the stretch that comes with a camera's tilt
_TILT_PER_MM = 2e-4  # sin 2° over a distance of 175 mm
_LENS_PER_MM2 = 1.5e-5  # a radial distortion of 1% at 26 mm from the lens's axis
_LENS_OFF_AXIS_MM = 5.0
_CRACK_MM = 0.1
_CARRIAGE_RMS_MM = 0.02
_CARRIAGE_WAVELENGTHS_MM = np.geomspace(1, 60, 24)


@dataclass(frozen=True)
class DeformationModel:
    """Which deformations are fitted. `crack` is in plate axes, and the images on its left are the shifted ones.

    `travel_rad` is the direction of an uneven carriage. That has too many terms to be removed, and serves as a rival.
    """

    stretch: bool = False
    camera: bool = False
    crack: CrackLine | None = None
    travel_rad: float | None = None

    def terms(self, points: Array) -> Array:
        """Evaluate the terms at some points: the y scale and the skew first, and the crack's x and y last."""
        x, y = points[..., 0], points[..., 1]
        zero = np.zeros_like(x)
        fields: list[tuple[float, Array, Array]] = []  # the usual size, and the displacements in x and in y
        if self.stretch or self.camera:
            fields += [(self._usual_stretch, zero, y), (self._usual_stretch, y, zero)]
        if self.camera:
            fields += _camera_fields(x, y)
        if self.travel_rad is not None:
            fields += _carriage_fields(x, y, self.travel_rad)
        if self.crack is not None:
            shifted = is_left_of(self.crack, points).astype(float)
            fields += [(_CRACK_MM, shifted, zero), (_CRACK_MM, zero, shifted)]
        terms = np.empty((*points.shape, len(fields)))
        for index, (size, dx, dy) in enumerate(fields):
            terms[..., 0, index] = size * dx
            terms[..., 1, index] = size * dy
        return terms

    @property
    def _usual_stretch(self) -> float:
        return _STRETCH if self.stretch else _FORESHORTENING


def _camera_fields(x: Array, y: Array) -> list[tuple[float, Array, Array]]:
    """List a perspective about either axis, a radial distortion, and a move of its centre along either axis."""
    radius_squared = x * x + y * y
    off_axis = _LENS_PER_MM2 * _LENS_OFF_AXIS_MM
    return [
        (_TILT_PER_MM, x * x, x * y),
        (_TILT_PER_MM, x * y, y * y),
        (_LENS_PER_MM2, x * radius_squared, y * radius_squared),
        (off_axis, radius_squared + 2 * x * x, 2 * x * y),
        (off_axis, 2 * x * y, radius_squared + 2 * y * y),
    ]


def _carriage_fields(x: Array, y: Array, travel_rad: float) -> list[tuple[float, Array, Array]]:
    """List waves along the travel, the longer ones the stronger."""
    cos, sin = math.cos(travel_rad), math.sin(travel_rad)
    powers = np.sqrt(_CARRIAGE_WAVELENGTHS_MM)
    amplitudes_mm = _CARRIAGE_RMS_MM * np.sqrt(powers / powers.sum())
    fields = []
    for wavelength_mm, amplitude_mm in zip(_CARRIAGE_WAVELENGTHS_MM, amplitudes_mm, strict=True):
        phases = math.tau * (x * cos + y * sin) / wavelength_mm
        fields += [(amplitude_mm, wave * cos, wave * sin) for wave in (np.sin(phases), np.cos(phases))]
    return fields


def is_left_of(line: CrackLine, points: Array) -> Array:
    """Tell which points lie to the left, seen from the line's start towards its end."""
    dx, dy = np.subtract(line.end, line.start)
    return np.asarray((points - line.start) @ (-dy, dx) > 0)


@dataclass(frozen=True)
class Deformation:
    """A fitted deformation. `axes` places the plate axes of its model in the frame.

    `error` is what the fit's uncertainty does to the stars. `whole_figures` counts those that took part in the fit.
    """

    model: DeformationModel
    axes: Placement
    coefficients: Array
    error: SharedError
    whole_figures: int

    def remove(self, xy: Array) -> Array:
        """Take the deformation out of points in the frame's millimetres."""
        points = self.axes.to_plate(xy)
        return self.axes.to_frame(points - self.model.terms(points) @ self.coefficients)

    @property
    def stretch_and_skew(self) -> Array:
        """By what share the y scale exceeds the x scale, and the skew in radians. Zeros unless the model has them."""
        return self.coefficients[:2] * _STRETCH if self.model.stretch else np.zeros(2)

    @property
    def crack_shift_mm(self) -> float:
        """How far the pieces are shifted against each other. The model must have a crack."""
        return float(np.hypot(*self.coefficients[-2:])) * _CRACK_MM

    @property
    def crack_shift_error_mm(self) -> float:
        """The mean error of that shift, in its worse coordinate."""
        return float(np.sqrt(self.error.covariance.diagonal()[-2:].max())) * _CRACK_MM
