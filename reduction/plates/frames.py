"""Frames: a scan, or a run on a measuring machine. Readings of different frames never mix."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from reduction.plates.scanner_profile import ScannerProfile
from reduction.tube.geometry import Placement, rough_placement, turned
from reduction.tube.instrument import Instrument
from reduction.tube.readings import Array, Reading, by_pass, mean_of_passes

MM_PER_INCH = 25.4


@dataclass(frozen=True)
class Frame:
    """A scan if it has a `path`, else a run on a measuring machine.

    In an unmirrored scan, x_px and y_px have the handedness of the measuring machine's x and y. `settled` means that
    a person or the automatic measurement has fixed the mirroring and the numbering, so they are not guessed again.
    """

    path: str = ""
    sha256: str = ""
    dpi_x: float | None = None
    dpi_y: float | None = None
    mirrored: bool = False
    settled: bool = False
    profile: ScannerProfile | None = None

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

    def to_mm(self, xy_px: ArrayLike) -> Array:
        """Pixels to millimetres: scaled, corrected by the scanner profile, and with y reversed if mirrored."""
        xy = np.asarray(xy_px, dtype=float) * self.mm_per_px
        if self.profile is not None:
            xy = self.profile.correct(xy)
        return xy * (1, -1 if self.mirrored else 1)

    def to_px(self, xy_mm: ArrayLike) -> Array:
        """The inverse of `to_mm`."""
        step = self.mm_per_px * (1, -1 if self.mirrored else 1)
        xy_px = np.asarray(xy_mm, dtype=float) / step
        for _ in range(3 if self.profile else 0):
            xy_px = xy_px + (np.asarray(xy_mm) - self.to_mm(xy_px)) / step
        return xy_px


def moved(readings: Iterable[Reading], xy_mm: ArrayLike) -> list[Reading]:
    """The readings with other millimetres."""
    return [r.at(x, y) for r, (x, y) in zip(readings, np.asarray(xy_mm).tolist(), strict=True)]


def in_mm(frame: Frame, readings: Iterable[Reading]) -> list[Reading]:
    """The readings with millimetres along the frame's own axes. On a scan the pixels are the facts."""
    readings = list(readings)
    if not frame.is_scan or not readings:
        return readings
    return moved(readings, frame.to_mm(np.array([(r.x_px, r.y_px) for r in readings], dtype=float)))


def as_read(frame: Frame, readings: Iterable[Reading]) -> list[Reading]:
    """The readings with the millimetres that the view shows: neither unmirrored nor corrected."""
    return in_mm(replace(frame, mirrored=False, profile=None) if frame.is_scan else frame, readings)


@dataclass(frozen=True)
class Located:
    """A frame's readings in its millimetres, as `by_pass` and `positions` give them, and how the plate lies."""

    readings: list[Reading]
    stars: list[str]
    passes: Array
    xy: Array
    placement: Placement | None


@lru_cache(maxsize=64)  # more than an archive reduces together
def located(frame: Frame, readings: tuple[Reading, ...], instrument: Instrument) -> Located:
    """One key press asks for this several times, so the answer is kept, and must not be changed."""
    own = in_mm(frame, readings)
    stars, passes = by_pass(own)
    xy = mean_of_passes(passes)
    return Located(own, stars, passes, xy, rough_placement(xy, instrument))


def aligned(frame: Frame, readings: Iterable[Reading], instrument: Instrument) -> list[Reading]:
    """A scan's readings unmirrored and turned so that θ is near zero; a machine's as they are."""
    if not frame.is_scan:
        return list(readings)
    found = located(frame, tuple(readings), instrument)
    if found.placement is None:
        return list(found.readings)
    xy = np.array([(r.x_mm, r.y_mm) for r in found.readings])
    return moved(found.readings, turned(xy - found.placement.origin_mm, -found.placement.theta_rad))
