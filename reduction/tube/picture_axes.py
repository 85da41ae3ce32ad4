"""Lines between a picture's pixels and the millimetres of its readings, however those were turned or mirrored.

Each reading from a picture has both, so the map is fitted to the readings themselves. It is affine, and needs three
readings that are not in one line.
"""

import math
from collections.abc import Sequence
from enum import Enum, auto

import numpy as np

from reduction.tube.geometry import CrackLine
from reduction.tube.readings import Array, Reading


class ReadingSource(Enum):
    """What readings were made on. A picture whose scale came from the pattern is taken for a camera's."""

    MACHINE = auto()
    SCANNER = auto()
    CAMERA = auto()

    @classmethod
    def of(cls, readings: Sequence[Reading], scale_from_pattern: bool) -> "ReadingSource":
        """Tell the source of some readings."""
        if not is_from_picture(readings):
            return cls.MACHINE
        return cls.CAMERA if scale_from_pattern else cls.SCANNER

    @property
    def is_picture(self) -> bool:
        """Whether the readings have pixels."""
        return self is not ReadingSource.MACHINE


def is_from_picture(readings: Sequence[Reading]) -> bool:
    """Tell whether readings were made on a scan or a photograph, and not on a measuring machine."""
    return any(reading.x_px is not None for reading in readings)


def line_in_mm(line: CrackLine, readings: Sequence[Reading]) -> CrackLine:
    """Bring a line from a picture's pixels to its readings' millimetres. A machine's line is in those already."""
    if not is_from_picture(readings):
        return line
    xy_mm, xy_px = _mm_and_px(readings)
    return CrackLine.through(_mapped(np.array([line.start, line.end]), source=xy_px, target=xy_mm))


def sensor_direction_rad(readings: Sequence[Reading]) -> float:
    """Find the direction of a picture's rows of pixels in its readings' millimetres."""
    along_row = line_in_mm(CrackLine((0.0, 0.0), (1.0, 0.0)), readings)
    dx, dy = np.subtract(along_row.end, along_row.start)
    return math.atan2(dy, dx)


def line_as_read(ends_mm: Array, readings: Sequence[Reading]) -> CrackLine:
    """Do the reverse of `line_in_mm` for two points, and round them."""
    if not is_from_picture(readings):
        return CrackLine.through(ends_mm.round(2))
    xy_mm, xy_px = _mm_and_px(readings)
    return CrackLine.through(_mapped(ends_mm, source=xy_mm, target=xy_px).round(1))


def _mm_and_px(readings: Sequence[Reading]) -> tuple[Array, Array]:
    with_pixels = [reading for reading in readings if reading.x_px is not None]
    xy_mm = np.array([(reading.x_mm, reading.y_mm) for reading in with_pixels])
    xy_px = np.array([(reading.x_px, reading.y_px) for reading in with_pixels], dtype=float)
    return xy_mm, xy_px


def _mapped(points: Array, *, source: Array, target: Array) -> Array:
    """Move points by the affine map that best takes `source` to `target`."""
    matrix = np.linalg.lstsq(source - source.mean(0), target - target.mean(0), rcond=None)[0]
    return np.asarray((points - source.mean(0)) @ matrix + target.mean(0))
