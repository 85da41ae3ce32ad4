"""Know a scan or a plate that is met a second time.

A copy of a file is known by its bytes. Another scan of a plate is known by its stars: their t_m and z_m come from the
images alone, so two scans agree in them to the error of measuring, while two nights of one group differ by image
motion at least. That fails for a plate of fewer than three stars. `benchmarks/survival.py rescans` counts the errors.
"""

import filecmp
from collections.abc import Iterable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import numpy as np

from reduction.plates.assessment import Summary
from reduction.tables.log import LogEntry
from reduction.tube.readings import Array

_SAMPLE_BYTES = 4096  # from the middle of a file, since the beginnings of a scanner's files are alike


class _Likeness(NamedTuple):
    """The fewest shared stars, and the largest median differences, at which two plates count as one."""

    stars: int
    t_m_s: float
    z_m_arcsec: float

    def holds(self, differences: Array) -> bool:
        """Judge the differences that `_star_differences` gives."""
        if len(differences) < self.stars:
            return False
        t_m_s, z_m_arcsec = np.median(differences, axis=0)
        return bool(t_m_s < self.t_m_s and z_m_arcsec < self.z_m_arcsec)


# Both are chosen by judgement. The first is about a third of the 0.017 s and 0.16″ by which image motion alone parts
# two nights. The second counts only if the night or the name agrees too, and leaves room for a flatbed's carriage.
_BY_STARS_ALONE = _Likeness(stars=5, t_m_s=0.006, z_m_arcsec=0.06)
_WITH_THE_LOG = _Likeness(stars=3, t_m_s=0.15, z_m_arcsec=1.5)
SAME_T_M_S = _BY_STARS_ALONE.t_m_s


def _sample(path: Path) -> tuple[int, bytes]:
    """Read a file's size and a few of its bytes. Files that differ in these need no comparing."""
    with path.open("rb") as file:
        size = path.stat().st_size
        file.seek(size // 2)
        return size, file.read(_SAMPLE_BYTES)


def repeats(entries: Sequence[LogEntry]) -> dict[LogEntry, LogEntry]:
    """Map each line of a log that names an earlier line's scan, or a copy of it, and its place, to that line."""
    first_lines = {}
    scans_by_sample: dict[tuple[int, bytes, int | None], list[tuple[LogEntry, Path]]] = {}
    for entry in entries:
        for scan in entry.scans:
            with suppress(OSError):  # the measurement says what is wrong with the file
                similar = scans_by_sample.setdefault((*_sample(scan), entry.place), [])
                same = (line for line, path in similar if line is not entry and filecmp.cmp(path, scan, shallow=False))
                if first := next(same, None):
                    first_lines[entry] = first
                    break
                similar.append((entry, scan))
    return first_lines


def _star_differences(first: Summary, second: Summary) -> Array:
    """Give |Δt_m| and |Δz_m| of each star that two plates share. No rows, unless those are half of either's stars."""
    first_stars = {star.star: star for star in first.result.stars}
    pairs = [(first_stars[star.star], star) for star in second.result.stars if star.star in first_stars]
    smaller_plate = min(len(first_stars), len(second.result.stars))
    if len(pairs) < max(_WITH_THE_LOG.stars, smaller_plate / 2):
        return np.empty((0, 2))
    values = np.array([[(star.t_m_s, star.z_m_arcsec) for star in pair] for pair in pairs], dtype=float)
    differences: Array = np.abs(values[:, 0] - values[:, 1])
    return differences[np.isfinite(differences).all(axis=1)]


def same_plate(new: Summary, stored: Iterable[Summary]) -> Summary | None:
    """Find the stored plate of which a new one is another scan: the same stars, at the same places in their cycles."""
    for other in stored:
        logged_alike = new.night == other.night or new.name == other.name
        likeness = _WITH_THE_LOG if logged_alike else _BY_STARS_ALONE
        if likeness.holds(_star_differences(new, other)):
            return other
    return None


def same_transits(new: Summary, stored: Iterable[Summary]) -> Summary | None:
    """Find a stored plate that claims the same stars on the same night, though a star passes only once."""
    if all(star.lat_deg is None for star in new.result.stars):
        return None  # no star has a listed name, and provisional names mean nothing on another plate
    for other in stored:
        if other.night == new.night and other.instrument == new.instrument and len(_star_differences(new, other)):
            return other
    return None
