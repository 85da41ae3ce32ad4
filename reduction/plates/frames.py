"""Frames: a scan, or a run on a measuring machine. Readings of different frames never mix.

On a scan the pixels are the facts, and millimetres follow from them by the frame's resolution, scanner profile and
mirroring. So a correction of any of those moves every reading with it. A machine's readings are millimetres already.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from reduction.basics.exceptions import InputError
from reduction.plates.outline import Outline
from reduction.plates.scanner_profile import ScannerProfile
from reduction.tube.geometry import CrackLine, Placement, rough_placement, turned
from reduction.tube.instrument import Instrument
from reduction.tube.readings import Array, Reading, by_pass, mean_of_passes

MM_PER_INCH = 25.4
_INVERSION_STEPS = 5  # each shrinks the error by the profile's own slope: 0.002 for a flatbed, 0.05 for a poor lens


@dataclass(frozen=True)
class Frame:
    """A scan if it has a `path`, else a run on a measuring machine.

    In an unmirrored scan, x_px and y_px have the handedness of the measuring machine's x and y. `settled` means that
    a person or the automatic measurement has fixed the mirroring and the numbering, so they are not guessed again.

    `scale_from_pattern` means that the resolution was found from the figures' width, so a_x and c are not measured.
    On a scan of several plates, `outline` says where this one lies, and `place` its number in reading order,
    from 1. Pixels still count from the whole scan's first. `crack` is the line that a person has drawn or confirmed;
    without one, the reduction looks for a crack by itself.
    """

    path: str = ""
    sha256: str = ""
    dpi_x: float | None = None
    dpi_y: float | None = None
    mirrored: bool = False
    settled: bool = False
    profile: ScannerProfile | None = None
    scale_from_pattern: bool = False
    outline: Outline | None = None
    place: int | None = None
    crack: CrackLine | None = None

    @property
    def is_scan(self) -> bool:
        """Whether readings in this frame are pixel positions."""
        return bool(self.path)

    @property
    def mm_per_px(self) -> Array:
        """The size of a pixel along a row and across the rows."""
        if not self.dpi_x or not self.dpi_y:
            raise ValueError("The frame has no resolution.")
        return MM_PER_INCH / np.array([self.dpi_x, self.dpi_y])

    def with_pattern_scale(self, dpi: float) -> "Frame":
        """Copy the frame with the resolution that the pattern gives."""
        return replace(self, dpi_x=float(dpi), dpi_y=float(dpi), scale_from_pattern=True)

    def with_true_scale(self, dpi: float) -> "Frame":
        """Copy the frame with a resolution that is known without the pattern, such as from a ruler."""
        return replace(self, dpi_x=float(dpi), dpi_y=float(dpi), scale_from_pattern=False)

    def shows_same_plate(self, other: "Frame") -> bool:
        """Tell whether two frames are of one scan file, and of one plate on it."""
        if not self.sha256 or self.sha256 != other.sha256:
            return False
        return self.outline is None or other.outline is None or self.outline.is_same_plate(other.outline)

    def with_crack(self, line: CrackLine | None) -> "Frame":
        """Copy the frame with a crack's line, or without one."""
        if line is not None and not 0 < math.dist(line.start, line.end) < math.inf:
            raise InputError("A crack's line needs two different points.")
        return replace(self, crack=line)

    @property
    def _axis_signs(self) -> tuple[int, int]:
        return (1, -1 if self.mirrored else 1)

    def to_mm(self, xy_px: ArrayLike) -> Array:
        """Turn pixels into millimetres: scaled, corrected by the scanner profile, and with y reversed if mirrored."""
        xy = np.asarray(xy_px, dtype=float)
        if self.profile is None:
            return xy * self.mm_per_px * self._axis_signs
        return self.profile.correct(self.profile.straighten(xy) * self.mm_per_px) * self._axis_signs

    def to_px(self, xy_mm: ArrayLike) -> Array:
        """Turn millimetres into pixels: the inverse of `to_mm`. A scanner profile is undone by iteration."""
        wanted_mm = np.asarray(xy_mm, dtype=float)
        pixel_mm = self.mm_per_px * self._axis_signs
        xy_px = wanted_mm / pixel_mm
        if self.profile is not None:
            for _ in range(_INVERSION_STEPS):
                xy_px = xy_px + (wanted_mm - self.to_mm(xy_px)) / pixel_mm
        return xy_px


def moved(readings: Iterable[Reading], xy_mm: ArrayLike) -> list[Reading]:
    """Copy the readings with other millimetres."""
    return [reading.at(x, y) for reading, (x, y) in zip(readings, np.asarray(xy_mm).tolist(), strict=True)]


def in_mm(frame: Frame, readings: Iterable[Reading]) -> list[Reading]:
    """Give the readings their millimetres along the frame's own axes."""
    readings = list(readings)
    if not frame.is_scan or not readings:
        return readings
    xy_px = np.array([(reading.x_px, reading.y_px) for reading in readings], dtype=float)
    return moved(readings, frame.to_mm(xy_px))


def as_read(frame: Frame, readings: Iterable[Reading]) -> list[Reading]:
    """Give the readings the millimetres that the view shows: neither unmirrored nor corrected."""
    return in_mm(replace(frame, mirrored=False, profile=None) if frame.is_scan else frame, readings)


@dataclass(frozen=True)
class Located:
    """A frame's readings in its millimetres, and how the plate lies in it.

    `passes` holds the readings as [star, image, pass, xy], and `xy` the means of the passes; NaN is not read.
    """

    readings: list[Reading]
    stars: list[str]
    passes: Array
    xy: Array
    placement: Placement | None


@lru_cache(maxsize=64)  # more than an archive reduces together
def located(frame: Frame, readings: tuple[Reading, ...], instrument: Instrument) -> Located:
    """Place the plate in a frame. A key press asks several times, so the answer is kept, and must not be changed."""
    readings_in_mm = in_mm(frame, readings)
    stars, passes = by_pass(readings_in_mm)
    xy = mean_of_passes(passes)
    return Located(readings_in_mm, stars, passes, xy, rough_placement(xy, instrument))


def aligned(frame: Frame, readings: Iterable[Reading], instrument: Instrument) -> list[Reading]:
    """Unmirror a scan's readings, and turn them so that θ is near zero. A machine's stay as they are."""
    if not frame.is_scan:
        return list(readings)
    scan = located(frame, tuple(readings), instrument)
    if scan.placement is None:
        return list(scan.readings)
    xy = np.array([(reading.x_mm, reading.y_mm) for reading in scan.readings])
    return moved(scan.readings, turned(xy - scan.placement.origin_mm, -scan.placement.theta_rad))
