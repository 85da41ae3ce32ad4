"""FITS, plain, tile-compressed or gzipped, through astropy.

astropy parses the headers and unpacks compressed tiles. Plain samples are read and scaled here, since its own scaling
of a band of rows took 1.6 times as long on a plain file, and 16 times on a gzipped one. A file is refused if it has no
image, or if its image is a cube of other than one or three planes.
"""

import gzip
import math
import re
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from io import BufferedIOBase, BufferedReader
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from astropy.io import fits
from astropy.utils.exceptions import AstropyWarning

from reduction.basics.progress import Progress
from reduction.scan.pixels.stored import (
    GZIP_SIGNATURE,
    Block,
    RawLayout,
    Samples,
    StoredImage,
    UnusableError,
    positive_number,
    raw_blocks,
    row_bands,
)

_MOST_HDUS = 1000  # header and data units that are looked at; chosen by judgement
_DTYPE_OF_BITPIX = {8: "u1", 16: ">i2", 32: ">i4", 64: ">i8", -32: ">f4", -64: ">f8"}
_UNSIGNED_16_BZERO = 2**15  # FITS has no unsigned 16 bits, and stores them as signed ones with this offset
_UM_PER_INCH = 25400
_NUMBER_WITH_UNIT = re.compile(r"([-+.,\deE]+) *(um|microns?|dpi)?", re.IGNORECASE)


class _AxisKeywords(NamedTuple):
    """The keywords of a pixel's size on the plate in µm, the first that is present counting, and of the dpi."""

    sizes_um: tuple[str, ...]
    dpi: str


# The Digitized Sky Survey's keywords, and the plate archives' (APPLAUSE). XPIXSZ is left out: it is the pixel of a
# camera, whose lens sets the scale.
_X_KEYWORDS = _AxisKeywords(sizes_um=("XPIXELSZ", "PIXSIZE1"), dpi="SCANRES1")
_Y_KEYWORDS = _AxisKeywords(sizes_um=("YPIXELSZ", "PIXSIZE2"), dpi="SCANRES2")


@contextmanager
def open_fits(file: BufferedReader) -> Iterator[StoredImage]:
    """Open the first of the largest images of a FITS file, its first stored row on top."""
    with ExitStack() as stack:
        stack.enter_context(warnings.catch_warnings())
        warnings.simplefilter("ignore", AstropyWarning)  # old plate headers break the standard in harmless ways
        is_gzipped = file.peek(len(GZIP_SIGNATURE)).startswith(GZIP_SIGNATURE)
        stream = stack.enter_context(gzip.open(file)) if is_gzipped else file
        # astropy gets a handle that is closed here, since it leaves one of its own open on a bad header.
        astropy_file = stack.enter_context(Path(file.name).open("rb"))
        hdus = stack.enter_context(fits.open(astropy_file, memmap=False, do_not_scale_image_data=True))
        hdu = _main_hdu(hdus)

        def blocks(_: Progress) -> Iterator[Block]:
            for block in _stored_blocks(hdu, stream):
                yield block._replace(channels=[_physical_values(channel, hdu.header) for channel in block.channels])

        headers = [hdu.header, hdus[0].header]
        height, width = hdu.shape[-2:]
        dpi = _dpi(headers, _X_KEYWORDS), _dpi(headers, _Y_KEYWORDS)
        yield StoredImage(width, height, abs(hdu.header["BITPIX"]), dpi, blocks)


def _main_hdu(hdus: fits.HDUList) -> Any:
    images = [hdu for hdu in islice(hdus, _MOST_HDUS) if hdu.is_image and len(hdu.shape) >= 2]
    if not images:
        raise UnusableError("is a FITS file without an image, or it is cut off.")
    largest = max(images, key=lambda hdu: math.prod(hdu.shape[-2:]))
    planes = _plane_count(largest)
    if planes not in (1, 3):
        raise UnusableError(f"is a cube of {planes} images, not one scan.")
    return largest


def _plane_count(hdu: Any) -> int:
    return math.prod(hdu.shape[:-2])


def _stored_blocks(hdu: Any, stream: BufferedIOBase) -> Iterator[Block]:
    """Yield the samples as they are stored, before BZERO and BSCALE."""
    height, width = hdu.shape[-2:]
    planes = _plane_count(hdu)
    if isinstance(hdu, fits.CompImageHDU):
        tile_rows = int(hdu.tile_shape[-2])
        for rows in row_bands(height, width, multiple=tile_rows):
            yield Block(rows.start, 0, list(hdu.section[..., rows, :].reshape(planes, -1, width)))
    else:
        dtype = _DTYPE_OF_BITPIX[hdu.header["BITPIX"]]
        layout = RawLayout(hdu.fileinfo()["datLoc"], height, width, dtype, planes=planes)
        yield from raw_blocks(stream, layout, colour=planes == 3)


def _physical_values(stored: Samples, header: fits.Header) -> Samples:
    """Compute BZERO + BSCALE × the stored value, NaN where that is BLANK. Whole numbers stay whole."""
    zero = header.get("BZERO", 0)
    scale = header.get("BSCALE", 1)
    is_whole = stored.dtype.kind != "f"
    if is_whole and "BLANK" in header:
        blank = stored == header["BLANK"]
        if blank.any():
            return np.where(blank, np.nan, stored * float(scale) + zero)
    if scale == 1:
        if zero == 0:
            return stored
        if zero == _UNSIGNED_16_BZERO and stored.dtype.kind == "i" and stored.itemsize == 2:
            return stored.astype(np.uint16) ^ np.uint16(_UNSIGNED_16_BZERO)  # turning the top bit adds the offset
        sum_fits_int64 = stored.itemsize <= 4 and abs(zero) <= 2**31
        if is_whole and zero % 1 == 0 and sum_fits_int64:
            return stored.astype(np.int64) + int(zero)
    return stored.astype(float) * scale + zero


def _dpi(headers: list[fits.Header], keywords: _AxisKeywords) -> float | None:
    """Take one axis's resolution from the first header that states it.

    The pixel's size wins over the dpi, unless it is only the rounded value of a scanner's setting.
    """
    for header in headers:
        sizes_um = (_card_number(header, keyword) for keyword in keywords.sizes_um)
        size_um = next((size for size in sizes_um if size), None)
        dpi = _card_number(header, keywords.dpi)
        if size_um and not (dpi and _is_rounded_setting(size_um, dpi)):
            return _UM_PER_INCH / size_um
        if dpi:
            return dpi
    return None


def _is_rounded_setting(size_um: float, dpi: float) -> bool:
    """Tell whether `dpi` is in whole tens, as a scanner's setting is, and gives this size to its last decimal."""
    decimals = f"{size_um:.9f}".rstrip("0").partition(".")[2]
    return dpi % 10 == 0 and abs(size_um - _UM_PER_INCH / dpi) < 10.0 ** -len(decimals)


def _card_number(header: fits.Header, keyword: str) -> float | None:
    """Read a card's positive number, even with a decimal comma or a unit behind it. None if it has none."""
    if keyword not in header:
        return None
    card = header.cards[keyword]
    card.verify("silentfix+ignore")  # a value that cannot be parsed becomes text
    written = _NUMBER_WITH_UNIT.fullmatch(str(card.value).strip())
    return positive_number(written[1].replace(",", ".")) if written else None
