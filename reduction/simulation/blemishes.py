"""Dust, scratches and handwriting, which even a new plate may have.

They lie on the plate, so they are drawn in its axes and turn with it. `half_mm` is the plate's half width and half
height. Every number here was chosen by judgement; a pair is the range of a uniform draw.
"""

import math

import numpy as np

from reduction.simulation.negative import Negative
from reduction.simulation.scanner import ScanGeometry
from reduction.tube.geometry import turned
from reduction.tube.readings import Array

_DUST_RADIUS_MM, _DUST_LOG_SCATTER, _LARGEST_DUST_MM = 0.011, 0.55, 0.08  # the radii are log-normal
_DUST_ELONGATION, _DUST_OPACITY = (1, 2.5), (0.4, 0.95)
_RIM_SPECK_OFF_MM, _RIM_SPECK_RADIUS_MM, _RIM_SPECK_ELONGATION, _RIM_SPECK_OPACITY = 0.06, 0.022, 1.4, 0.85
_SCRATCH_POINTS, _SCRATCH_RADIUS_MM, _SCRATCH_OPACITY = 80, 0.008, (0.25, 0.6)

INK_OPACITY = 0.85
_WRITING_RADIUS_MM = 0.12
_WRITING_INSET_MM = 1.8  # from the plate's left and right edges
_WRITING_HEIGHT = (-0.6, 0.6)  # where its middle lies, in half heights of the plate

# A scribble runs along x in loops, whose height swells and shrinks.
_SCRIBBLE_POINTS, _SCRIBBLE_LENGTH_MM = 160, 8
_LOOPS, _LOOP_HALF_WIDTH_MM, _LOOP_HALF_HEIGHT_MM = (4, 7), 0.6, 0.9
_SWELL, _SWELLS_PER_LOOP = 0.4, (0.2, 0.5)


def add_rim_speck(negative: Negative, geometry: ScanGeometry, image_px: Array, random: np.random.Generator) -> None:
    """Lay a speck of dust on the rim of an image."""
    side, angle = random.uniform(0, 2 * np.pi, 2)
    xy_px = image_px + turned([_RIM_SPECK_OFF_MM / geometry.px_mm, 0], side + geometry.turn_rad)
    negative.speck(
        xy_px, _RIM_SPECK_RADIUS_MM, elongation=_RIM_SPECK_ELONGATION, angle=angle, opacity=_RIM_SPECK_OPACITY
    )


def add_dust(
    negative: Negative, geometry: ScanGeometry, half_mm: Array, count: int, random: np.random.Generator
) -> None:
    """Scatter specks over the plate."""
    for xy_px in geometry.to_px(random.uniform(-half_mm, half_mm, (count, 2))):
        radius_mm = min(_DUST_RADIUS_MM * math.exp(random.normal(0, _DUST_LOG_SCATTER)), _LARGEST_DUST_MM)
        elongation = random.uniform(*_DUST_ELONGATION)
        angle = random.uniform(0, np.pi)
        opacity = random.uniform(*_DUST_OPACITY)
        negative.speck(xy_px, radius_mm, elongation=elongation, angle=angle, opacity=opacity)


def add_scratch(negative: Negative, geometry: ScanGeometry, half_mm: Array, random: np.random.Generator) -> None:
    """Draw a thin straight line between two random points of the plate."""
    start_mm, end_mm = random.uniform(-half_mm, half_mm, (2, 2))
    path_px = geometry.to_px(np.linspace(start_mm, end_mm, _SCRATCH_POINTS))
    negative.line(path_px, _SCRATCH_RADIUS_MM, random.uniform(*_SCRATCH_OPACITY))


def add_handwriting(negative: Negative, geometry: ScanGeometry, half_mm: Array, random: np.random.Generator) -> None:
    """Write along the plate's left and right edges."""
    half_width_mm, half_height_mm = half_mm
    for side in (-1, 1):
        middle_mm = side * (half_width_mm - _WRITING_INSET_MM), random.uniform(*_WRITING_HEIGHT) * half_height_mm
        upright_mm = scribble(random)[:, ::-1]
        negative.line(geometry.to_px(upright_mm + middle_mm), _WRITING_RADIUS_MM, INK_OPACITY)


def scribble(random: np.random.Generator) -> Array:
    """Make a looping pen stroke of about 9 mm by 2.5 mm about the origin, as [point, xy]."""
    progress = np.linspace(0, 1, _SCRIBBLE_POINTS)
    angle = 2 * np.pi * random.uniform(*_LOOPS) * progress
    swelling = 1 + _SWELL * np.sin(angle * random.uniform(*_SWELLS_PER_LOOP))
    x = _SCRIBBLE_LENGTH_MM * (progress - 0.5) + _LOOP_HALF_WIDTH_MM * np.cos(angle)
    y = _LOOP_HALF_HEIGHT_MM * swelling * np.sin(angle)
    return np.stack([x, y], axis=-1)
