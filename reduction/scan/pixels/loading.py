"""Loads the scan that a plate was measured on, and finds it again after it has moved.

An archive holds only a scan's path and its SHA-256. Readings in pixels are worthless on another file, so a file is
taken for that scan only if its checksum is the same.
"""

from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from reduction.basics.exceptions import InputError
from reduction.basics.progress import Progress
from reduction.scan.pixels.filters import stars_are_dark
from reduction.scan.pixels.pyramid import Pyramid
from reduction.scan.pixels.scan_file import Scan, checksum, read_scan

# Shares of the progress bar, chosen by judgement. The pyramid takes the rest.
_CHECKSUM_SHARE = 0.1
_READING_SHARE = 0.6


@dataclass(frozen=True, eq=False)
class Loaded:
    """A scan that is ready to be shown. `dark` says whether its images are darker than the ground."""

    path: Path
    sha256: str
    pyramid: Pyramid
    dark: bool

    @property
    def pixels(self) -> np.ndarray:
        """The scan at its full size."""
        return self.pyramid.levels[0]


def verified_scan(path: Path, sha256: str, progress: Progress | None = None) -> tuple[Scan, str]:
    """Read a scan and its checksum. Unless `sha256` is empty, a file with another checksum is refused."""
    if sha256 and not path.exists():
        raise InputError(f"The scan {path} is missing.")
    actual_sha256 = checksum(path)
    if sha256 and actual_sha256 != sha256:
        raise InputError(f"{path} is not the file that was measured: its checksum has changed.")
    return read_scan(path, progress), actual_sha256


def load(path: Path, sha256: str, progress: Progress) -> Loaded:
    """Read a scan for the window, as `verified_scan` does, and build its pyramid."""
    scan, actual_sha256 = verified_scan(path, sha256, lambda read: progress(_CHECKSUM_SHARE + _READING_SHARE * read))
    done = _CHECKSUM_SHARE + _READING_SHARE
    pyramid = Pyramid(scan.pixels, lambda fraction: progress(done + (1 - done) * fraction))
    return Loaded(path, actual_sha256, pyramid, dark=stars_are_dark(scan.pixels))


def relocated(path: Path, sha256: str, folders: list[Path]) -> Path:
    """Look for a missing scan, by its name, in the folders and directly below them. Give `path` if it is not found."""
    if path.exists():
        return path
    for folder in folders:
        with suppress(OSError):
            for place in (folder, *folder.iterdir()):
                if _is_the_scan(place / path.name, sha256):
                    return place / path.name
    return path


def moved_alike(path: Path, sha256: str, was: Path, now: Path) -> Path | None:
    """Look for a missing scan where it would be if it had moved with another, which `was` here and is `now` there.

    Each folder above the other scan is taken in turn for the one that moved. Last, the search goes beside that scan.
    """
    for old_folder, new_folder in zip(was.parents, now.parents, strict=False):
        if path.is_relative_to(old_folder):
            candidate = new_folder / path.relative_to(old_folder)
            if _is_the_scan(candidate, sha256):
                return candidate
    beside = relocated(path, sha256, [now.parent])
    return None if beside == path else beside


def _is_the_scan(candidate: Path, sha256: str) -> bool:
    try:
        return candidate.is_file() and checksum(candidate) == sha256
    except (OSError, InputError):
        return False
