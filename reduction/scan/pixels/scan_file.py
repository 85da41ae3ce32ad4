"""Opens a scan: its pixels at full depth, and its resolution if the file states one.

The format is told by the file's first bytes, not by its name. Each format's reader is imported only when it is needed,
since their libraries are slow to import. Whatever is wrong with a file becomes an `InputError` that names it.
"""

import gzip
import hashlib
import math
import zlib
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from dataclasses import dataclass
from io import BufferedReader
from pathlib import Path

import numpy as np

from reduction.basics.exceptions import InputError
from reduction.basics.progress import Progress
from reduction.scan.pixels.grey import grey_pixels, no_values
from reduction.scan.pixels.stored import GZIP_SIGNATURE, Resolution, Samples, StoredImage, UnusableError, camera_raw

# Chosen by judgement.
MAX_PIXELS = 1_000_000_000  # 2 GB at 16 bits
MAX_SIDE = 200_000
LOWEST_DPI = 600  # pixels of 42 µm
HIGHEST_DPI = 25400  # pixels of 1 µm
_MOST_ASPECT = 4.01  # a pixel's longer side over its shorter: four, and a little for rounding
_PROGRESS_STEP = 0.01
_LONGEST_DETAIL = 120  # characters of a decoder's own message

_SIGNATURE_BYTES = 16  # enough for the longest
# Raw files begin thus: Fujifilm's, Olympus's three, Panasonic's, Sigma's, Minolta's and Canon's oldest.
_RAW_SIGNATURES = (b"FUJIFILMCCD-RAW", b"IIRO", b"IIRS", b"MMOR", b"IIU\0", b"FOVb", b"\0MRM", b"II\x1a\0\0\0HEAP")
_CANON_RAW_MARKS = (b"CR\x02\0", b"crx ")  # in bytes 8 to 11 of CR2, which begins as a TIFF, and of CR3
_SIGNATURES = {
    "raw": _RAW_SIGNATURES,
    "TIFF": (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+"),
    "PNG": (b"\x89PNG\r\n\x1a\n",),
    "JPEG": (b"\xff\xd8\xff",),
    "FITS": (b"SIMPLE  =",),
    "PGM": (b"P5", b"P6"),
}


@dataclass(frozen=True, eq=False)
class Scan:
    """A scan in memory. `pixels` is grey, [row, column] in stored order, and larger where the scan is brighter.

    It is C-contiguous uint8, uint16 or float32, with NaN for an undefined pixel.
    `bits` is the depth of one stored sample.
    """

    path: Path
    pixels: Samples
    bits: int
    dpi_x: float | None
    dpi_y: float | None


@dataclass(frozen=True)
class ScanInfo:
    """What a file stores. `min` and `max` run over all colours, before any inversion; they are ints if the data are."""

    width: int
    height: int
    bits: int
    dpi_x: float | None
    dpi_y: float | None
    min: float
    max: float


def read_scan(path: str | Path, progress: Progress | None = None, *, mapped: bool = False) -> Scan:
    """Read a scan. `progress` is called with fractions rising from 0 to 1; what it raises ends the reading.

    `mapped` lets the pixels stay in the file, which is far quicker. But the system ends a process that touches them
    after the file was cut short or its network drive was lost, so it is only for a command with nothing to lose.
    Mapped pixels are read-only.
    """
    try:
        with _open_image(path) as image:
            pixels = _read_pixels(image, _Reporter(progress), mapped)
            return Scan(Path(path), pixels, image.bits, *image.dpi)
    except _Stopped as stopped:
        raise stopped.error from None


def scan_dpi(path: str | Path) -> Resolution:
    """Read the resolution along a row and across the rows, from the header alone. None where the file states none."""
    with _open_image(path) as image:
        return image.dpi


def scan_info(path: str | Path) -> ScanInfo:
    """Read a scan's size, depth, resolution and range of values. FITS values are taken after BZERO and BSCALE."""
    with _open_image(path) as image:
        return ScanInfo(image.width, image.height, image.bits, *image.dpi, *_value_range(image))


def checksum(path: str | Path) -> str:
    """Compute the SHA-256 of a file, in hexadecimal."""
    with _open_file(path) as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def dpi_doubt(dpi_x: float | None, dpi_y: float | None) -> str | None:
    """Say why a stated resolution cannot be true for a plate. None if it can, or if none is stated."""
    stated = [dpi for dpi in (dpi_x, dpi_y) if dpi is not None]
    shown = " × ".join(dict.fromkeys(f"{dpi:.6g}" for dpi in stated))  # equal values are shown once
    if any(not dpi > LOWEST_DPI - 1 for dpi in stated):  # 600 dpi, stored in whole dots a centimetre, is 599.4
        return f"{shown} dpi is too coarse for the scan of a plate; programs write such a value when they know none."
    if any(dpi > HIGHEST_DPI for dpi in stated):
        return f"{shown} dpi would make a pixel smaller than a micrometre, which no plate scanner does."
    if stated and max(stated) > _MOST_ASPECT * min(stated):
        return f"{shown} dpi would make a pixel more than four times as long as it is wide."
    return None


def _read_pixels(image: StoredImage, progress: Progress, mapped: bool) -> Samples:
    progress(0.0)
    if mapped and image.map_pixels is not None:
        with suppress(OSError):  # not every file system can map
            pixels = image.map_pixels()
            progress(1.0)
            return pixels
    return grey_pixels(image, progress)


def _value_range(image: StoredImage) -> tuple[float, float]:
    """Find the lowest and the highest finite sample of all channels."""
    lowest, highest = math.inf, -math.inf
    for block in image.blocks(lambda _: None):
        for channel in block.channels:
            values = channel[np.isfinite(channel)] if channel.dtype.kind == "f" else channel
            if values.size:
                # Adding 0 turns the bool of a one-bit image into an int.
                lowest = min(lowest, values.min().item() + 0)
                highest = max(highest, values.max().item() + 0)
    if lowest > highest:
        raise no_values()
    return lowest, highest


class _Stopped(BaseException):
    """Carries what a progress callback raised past the handlers for a damaged file, which catch every `Exception`."""

    def __init__(self, error: Exception) -> None:
        self.error = error


class _Reporter:
    """Passes progress on, but only when it has risen by a step or has reached the end."""

    def __init__(self, progress: Progress | None) -> None:
        self._progress = progress
        self._reported = -math.inf

    def __call__(self, fraction: float) -> None:
        has_just_ended = fraction == 1 and self._reported < 1
        if self._progress and (fraction >= self._reported + _PROGRESS_STEP or has_just_ended):
            self._reported = fraction
            try:
                self._progress(fraction)
            except Exception as error:
                raise _Stopped(error) from None


@contextmanager
def _open_file(path: str | Path) -> Iterator[BufferedReader]:
    try:
        with Path(path).open("rb") as file:
            yield file
    except OSError as error:
        raise InputError(f"Cannot read the scan {path}: {error.strerror}.") from error


@contextmanager
def _open_image(path: str | Path) -> Iterator[StoredImage]:
    """Open a file's image. Whatever goes wrong while it is open becomes an InputError."""
    with _open_file(path) as file:
        kind = _format_of(file)
        try:
            with _open_format(kind, file) as image, np.errstate(all="ignore"):
                _refuse_unusable_size(image)
                yield image
        except UnusableError as error:
            raise InputError(f"The scan {path} {error}") from error
        except MemoryError as error:
            raise InputError(f"The scan {path} does not fit into this computer's memory.") from error
        except Exception as error:  # the decoders raise errors of every class on a damaged file
            one_line = " ".join(str(error).split())
            detail = one_line[:_LONGEST_DETAIL].rstrip(".") or type(error).__name__
            raise InputError(f"The scan {path} is cut off, damaged or an unusual kind of {kind} ({detail}).") from error


def _format_of(file: BufferedReader) -> str | None:
    """Name a file's format by its signature, and leave the file at its start. Only FITS may be gzipped."""
    start = file.read(_SIGNATURE_BYTES)
    file.seek(0)
    if start[8:12] in _CANON_RAW_MARKS:
        return "raw"
    if start.startswith(GZIP_SIGNATURE):
        return "FITS" if _unzipped_start(file).startswith(_SIGNATURES["FITS"]) else None
    return next((kind for kind, signatures in _SIGNATURES.items() if start.startswith(signatures)), None)


def _unzipped_start(file: BufferedReader) -> bytes:
    try:
        with gzip.open(file) as unzipped:
            return unzipped.read(_SIGNATURE_BYTES)
    except (gzip.BadGzipFile, EOFError, zlib.error):
        return b""
    finally:
        file.seek(0)


def _open_format(kind: str | None, file: BufferedReader) -> AbstractContextManager[StoredImage]:
    """Import the reader of a format, and give it the file."""
    match kind:
        case "raw":
            raise camera_raw()
        case "TIFF":
            from reduction.scan.pixels.tiff import open_tiff

            return open_tiff(file)
        case "PNG":
            from reduction.scan.pixels.png_jpeg import open_png

            return open_png(file)
        case "JPEG":
            from reduction.scan.pixels.png_jpeg import open_jpeg

            return open_jpeg(file)
        case "FITS":
            from reduction.scan.pixels.fits import open_fits

            return open_fits(file)
        case "PGM":
            from reduction.scan.pixels.pnm import open_pnm

            return open_pnm(file)
    raise UnusableError("is not a TIFF, PNG, JPEG, FITS or binary PGM file." if file.read(1) else "is empty.")


def _refuse_unusable_size(image: StoredImage) -> None:
    if min(image.width, image.height) < 1:
        raise UnusableError("has an image without pixels.")
    if image.width * image.height > MAX_PIXELS or max(image.width, image.height) > MAX_SIDE:
        raise UnusableError(
            f"has {image.width} × {image.height} pixels. The limit is {MAX_PIXELS:,} in all and "
            f"{MAX_SIDE:,} on a side; crop it to the plate, or scan at a lower resolution."
        )
