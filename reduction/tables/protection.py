"""The one guard of all outputs: none replaces a scan, an archive or an input."""

import os
import re
from collections.abc import Iterable
from pathlib import Path

from reduction.basics.exceptions import InputError

SCAN, ARCHIVE = "a scan or another picture", "an archive"
FIGURE_MARK = ("Software", "pztplate figure")  # a PNG with this text is no scan, and may be exported again

_START_BYTES = 1024  # enough for a signature, and for the mark that follows a figure's header
_BEGINNINGS = {
    # TIFF, PNG, JPEG, JPEG 2000, FITS, gzip (packed FITS), PGM and its kin, BMP
    SCAN: re.compile(
        rb"II[*+]\0|MM\0[*+]|\x89PNG|\xff\xd8\xff|\0\0\0\x0cjP|SIMPLE  =|\x1f\x8b|P[1-6]\s+[#\d]|BM.{4}\0\0\0\0", re.S
    ),
    ARCHIVE: re.compile(rb"SQLite format 3\0|\xd9\xd5\x05\xf9\x20\xa1\x63\xd7"),  # the second is a journal's
}


def same_file(first: str | Path, second: str | Path) -> bool:
    """Tell whether two paths lead to one file: by a link, by another letter case, or by the same name."""
    try:
        return Path(first).samefile(second)
    except OSError:
        return os.path.realpath(first) == os.path.realpath(second)


def _named_as_archive(path: str | Path) -> bool:
    return str(path).lower().endswith((".pzt", ".pzt-journal"))


def _content(path: Path) -> str | None:
    """Give SCAN or ARCHIVE if an existing file is one. An archive with a damaged beginning is known by its name."""
    try:
        if not path.is_file():
            return None
        with path.open("rb") as file:
            start = file.read(_START_BYTES)
    except OSError as error:
        raise InputError(f"Cannot write {path}: the file that is there cannot be read ({error.strerror}).") from error
    if start.startswith(b"\x89PNG") and "\0".join(FIGURE_MARK).encode() in start:
        return None
    for kind, beginning in _BEGINNINGS.items():
        if beginning.match(start):
            return kind
    return ARCHIVE if start and _named_as_archive(os.path.realpath(path)) else None


def check_replaceable(path: str | Path, allowed: str | None = None) -> None:
    """Refuse a file that holds a scan or an archive, whatever it is called, unless that kind is `allowed`."""
    kind = _content(Path(path))
    if kind not in (None, allowed):
        raise InputError(f"{path} is {kind}, and is never replaced. Name another file.")


def check_output(path: str | Path | None, inputs: Iterable[str | Path] = ()) -> None:
    """Refuse, before any work is done, to write a table or a figure over an input, a scan or an archive."""
    if not path:
        return
    if any(same_file(path, given) for given in inputs):
        raise InputError(f"Writing {path} would replace an input. Name another file.")
    check_replaceable(path)
    if _named_as_archive(path):
        raise InputError(f"{path} is named like an archive, which this output is not. Name another file.")
