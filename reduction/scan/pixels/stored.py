"""What the reader of every format gives: a header, and the stored samples as a stream of small blocks.

Blocks let a scan of hundreds of megabytes be turned to grey without a second copy in memory. A reader raises
`UnusableError` for a file that it understands but cannot use; `scan_file.py` puts the file's name before the text.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from io import BufferedIOBase
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import DTypeLike, NDArray

from reduction.basics.progress import Progress

BLOCK_PIXELS = 2**19  # chosen by judgement, to stay in the processor's cache
UNIT_INCH = 2  # a value of ResolutionUnit in TIFF and Exif
UNIT_CENTIMETRE = 3  # likewise
_CM_PER_INCH = 2.54
GZIP_SIGNATURE = b"\x1f\x8b"

Samples = NDArray[Any]
Resolution = tuple[float | None, float | None]  # dots per inch along a row and across the rows; None if not stated


class UnusableError(Exception):
    """A scan cannot be used. The text goes on from the file's name: "is cut off"."""


def cut_off() -> UnusableError:
    """Make the error for a file that ends too soon."""
    return UnusableError("is cut off: the file ends before its image does. Copy or scan it again.")


def camera_raw() -> UnusableError:
    """Make the error for a camera's raw file."""
    return UnusableError(
        "is a camera's raw file. Convert it to a 16-bit TIFF without sharpening, denoising or cropping, as "
        "RawTherapee or darktable can, or with: dcraw -4 -T FILE"
    )


class Block(NamedTuple):
    """A rectangle of the image as [row, column] arrays: one if grey, three if in colour. Valid until the next block."""

    top: int
    left: int
    channels: Sequence[Samples]


@dataclass(frozen=True)
class StoredImage:
    """An open file's image, with `bits` to a sample.

    `blocks` yields blocks that cover the image once. A reader that must decode everything before its first block calls
    the given `Progress` meanwhile. `palette` holds red, green and blue for each stored value, as [channel, value].
    `map_pixels` gives the grey pixels without reading them, where the file holds them just as memory would.
    """

    width: int
    height: int
    bits: int
    dpi: Resolution
    blocks: Callable[[Progress], Iterator[Block]]
    white_is_zero: bool = False
    palette: Samples | None = None
    map_pixels: Callable[[], Samples] | None = None


class RawLayout(NamedTuple):
    """Uncompressed samples that begin at byte `offset` of a file, in the order [plane, row, column, sample].

    Colours are either separate `planes` or the `samples` of each pixel.
    """

    offset: int
    height: int
    width: int
    dtype: DTypeLike
    planes: int = 1
    samples: int = 1


def positive_number(value: Any) -> float | None:
    """Convert a header's value, if it is a finite number above zero."""
    if isinstance(value, bool):
        return None
    try:
        number = float(value)
    except (TypeError, ValueError, ZeroDivisionError):  # Pillow's fractions may have a denominator of zero
        return None
    return number if 0 < number < math.inf else None


def tagged_dpi(value: Any, unit: Any) -> float | None:
    """Convert a resolution tag of TIFF or Exif to dots per inch. A tuple is a lone number, or a fraction."""
    if isinstance(value, tuple) and len(value) in (1, 2):
        numerator, *denominator = value
        value = numerator / math.prod(denominator) if all(value) else None
    density = positive_number(value)
    if density is None:
        return None
    if unit == UNIT_CENTIMETRE:
        return density * _CM_PER_INCH
    return density if unit == UNIT_INCH else None


def row_bands(height: int, width: int, multiple: int = 1) -> Iterator[slice]:
    """Split an image's rows into bands of about one block's size, each a `multiple` of so many rows."""
    band_rows = max(BLOCK_PIXELS // (width * multiple), 1) * multiple
    return (slice(top, min(top + band_rows, height)) for top in range(0, height, band_rows))


def channel_count(colour: bool) -> int:
    """Count the channels that are measured: red, green and blue, or grey. Alpha and infrared are left out."""
    return 3 if colour else 1


def colour_channels(samples: Samples, colour: bool) -> list[Samples]:
    """Split [row, column, sample] into the channels that are measured."""
    return [samples[..., channel] for channel in range(channel_count(colour))]


def plane_channels(planes: Sequence[Samples], colour: bool) -> list[Samples]:
    """Give the channels of one or more planes of [row, column, sample], however the colours are stored."""
    if len(planes) > 1:
        return [plane[..., 0] for plane in planes]
    return colour_channels(planes[0], colour)


def raw_blocks(file: BufferedIOBase, layout: RawLayout, colour: bool) -> Iterator[Block]:
    """Read uncompressed samples, a band of rows at a time, into one buffer that is used again."""
    plane_count = min(layout.planes, channel_count(colour))
    band_rows = next(row_bands(layout.height, layout.width)).stop
    buffer = np.empty((plane_count, band_rows, layout.width, layout.samples), layout.dtype)
    row_bytes = buffer[0, 0].nbytes
    for rows in row_bands(layout.height, layout.width):
        planes = list(buffer[:, : rows.stop - rows.start])
        for number, plane in enumerate(planes):
            file.seek(layout.offset + (number * layout.height + rows.start) * row_bytes)
            if file.readinto(plane.view(np.uint8).data) != plane.nbytes:
                raise cut_off()
        yield Block(rows.start, 0, plane_channels(planes, colour))
