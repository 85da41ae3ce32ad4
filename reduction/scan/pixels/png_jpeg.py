"""PNG and JPEG, through Pillow, and through imagecodecs where Pillow would cut 16-bit colour to 8 bits.

The files are opened by Pillow's format classes, since `Image.open` refuses images of a large scan's size. Gamma,
transparency and Exif's orientation are ignored. A file is refused if it is cut off, or is a JPEG in CMYK.
"""

import logging
import os
import struct
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from io import BufferedReader, RawIOBase
from typing import Any

import numpy as np
from PIL import ExifTags, Image, ImageFile, JpegImagePlugin, PngImagePlugin

from reduction.basics.progress import Progress
from reduction.scan.pixels.stored import (
    UNIT_CENTIMETRE,
    UNIT_INCH,
    Block,
    Resolution,
    Samples,
    StoredImage,
    UnusableError,
    colour_channels,
    cut_off,
    row_bands,
    tagged_dpi,
)

_DTYPE_OF_GREY_MODE = {"L": "u1", "I;16": "<u2"}
_METRES_PER_INCH = 0.0254
_UNIT_OF_JFIF = {1: UNIT_INCH, 2: UNIT_CENTIMETRE}

# From the PNG specification. A chunk is its length and kind, its data, and a checksum.
_SIGNATURE_BYTES = 8
_CHUNK_HEAD = struct.Struct(">I4s")
_CHECKSUM_BYTES = 4
_NEEDED_CHUNKS = (b"IHDR", b"PLTE", b"pHYs", b"IDAT", b"IEND")
_DEPTH_OFFSET = 24  # of the header's byte for the bit depth; that for the colour type follows
_GREY = 0  # a colour type
_PALETTE = 3  # likewise

logging.getLogger("imagecodecs").addHandler(logging.NullHandler())  # libpng's remarks on colour profiles


@contextmanager
def open_png(file: BufferedReader) -> Iterator[StoredImage]:
    """Open the image of a PNG file. A palette is applied."""
    png: BufferedReader = BufferedReader(_BarePng(file))
    bits, colour_type = png.read(_DEPTH_OFFSET + 2)[_DEPTH_OFFSET:]
    png.seek(0)
    header = PngImagePlugin.PngImageFile(png)

    def blocks(progress: Progress) -> Iterator[Block]:
        try:
            header.verify()  # Pillow does not check the image's checksums while it decodes
        except OSError as error:
            raise cut_off() from error
        png.seek(0)
        if colour_type == _GREY and bits >= 8:
            yield Block(0, 0, [_decode_grey(PngImagePlugin.PngImageFile(png), png, progress)])
        else:
            yield from _libpng_blocks(png, bits, colour_type)

    dpi_x, dpi_y = header.info.get("dpi", (None, None))
    sample_bits = 8 if colour_type == _PALETTE else bits  # a palette's colours have 8 bits, whatever its indices have
    yield StoredImage(header.width, header.height, sample_bits, (_png_dpi(dpi_x), _png_dpi(dpi_y)), blocks)


def _libpng_blocks(png: BufferedReader, bits: int, colour_type: int) -> Iterator[Block]:
    """Decode any PNG but one of 8- or 16-bit grey, at its full depth."""
    import imagecodecs

    samples = np.atleast_3d(imagecodecs.png_decode(png.read()))
    if colour_type == _GREY:
        samples //= 255 // (2**bits - 1)  # libpng stretches 1, 2 and 4 bits to 8
    height, width, channels = samples.shape
    for rows in row_bands(height, width):
        yield Block(rows.start, 0, colour_channels(samples[rows], colour=channels >= 3))


def _png_dpi(dpi: float | None) -> float | None:
    """Undo PNG's rounding to whole pixels per metre, by which 2400 dpi comes back as 2399.995."""
    if not dpi:
        return None
    whole_dpi = round(dpi)
    is_stored_alike = round(whole_dpi / _METRES_PER_INCH) == round(dpi / _METRES_PER_INCH)
    return float(whole_dpi) if is_stored_alike else dpi


class _BarePng(RawIOBase):
    """A PNG file without the chunks that do not bear on its pixels. Decoders refuse a long text, or a faulty one."""

    def __init__(self, file: BufferedReader) -> None:
        self._file = file
        self._spans = _needed_spans(file)
        self._position = 0

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        size = sum(len(span) for span in self._spans)
        origins = {os.SEEK_SET: 0, os.SEEK_CUR: self._position, os.SEEK_END: size}
        self._position = origins[whence] + offset
        return self._position

    def readinto(self, buffer: Any) -> int:
        """Read on from the position, at most to the end of its span."""
        into_span = self._position
        for span in self._spans:
            if into_span < len(span):
                self._file.seek(span.start + into_span)
                count = self._file.readinto(memoryview(buffer)[: len(span) - into_span])
                self._position += count
                return count
            into_span -= len(span)
        return 0


def _needed_spans(file: BufferedReader) -> list[range]:
    """List the runs of a PNG file's bytes that hold its signature and the needed chunks."""
    spans = [range(_SIGNATURE_BYTES)]
    start = _SIGNATURE_BYTES
    while True:
        file.seek(start)
        head = file.read(_CHUNK_HEAD.size)
        if len(head) < _CHUNK_HEAD.size:
            raise cut_off()
        length, kind = _CHUNK_HEAD.unpack(head)
        end = start + _CHUNK_HEAD.size + length + _CHECKSUM_BYTES
        if kind in _NEEDED_CHUNKS:
            if spans[-1].stop == start:
                spans[-1] = range(spans[-1].start, end)
            else:
                spans.append(range(start, end))
        if kind == b"IEND":
            return spans
        start = end


@contextmanager
def open_jpeg(file: BufferedReader) -> Iterator[StoredImage]:
    """Open the image of a JPEG file; of a colour file its luminance, the one channel that has the full resolution."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="PIL")  # about faulty Exif data
        image = JpegImagePlugin.JpegImageFile(file)
        dpi = _jpeg_dpi(image)
    image.draft("L", None)  # asks the decoder for the luminance alone
    if image.mode != "L":
        raise UnusableError(f"has the colour model {image.mode}. Save it as grey or RGB.")

    def blocks(progress: Progress) -> Iterator[Block]:
        yield Block(0, 0, [_decode_grey(image, file, progress)])

    yield StoredImage(image.width, image.height, bits=8, dpi=dpi, blocks=blocks)


def _jpeg_dpi(image: JpegImagePlugin.JpegImageFile) -> Resolution:
    """Take the resolution from JFIF, else from Exif. Pillow's own is 72 where there is none, and ignores Exif's y."""
    if image.info.get("jfif_unit") in _UNIT_OF_JFIF:
        unit = _UNIT_OF_JFIF[image.info["jfif_unit"]]
        density_x, density_y = image.info["jfif_density"]
    else:
        exif = image.getexif()
        unit = exif.get(ExifTags.Base.ResolutionUnit, UNIT_INCH)
        density_x = exif.get(ExifTags.Base.XResolution)
        density_y = exif.get(ExifTags.Base.YResolution)
    return tagged_dpi(density_x, unit), tagged_dpi(density_y, unit)


def _decode_grey(image: ImageFile.ImageFile, file: BufferedReader, progress: Progress) -> Samples:
    """Let Pillow decode straight into an array, so that the pixels are in memory only once.

    This replaces two of the image's internals: `im`, the memory that it fills, and `load_read`, by which it reads.
    """
    pixels = np.zeros((image.height, image.width), _DTYPE_OF_GREY_MODE[image.mode])
    shared_memory = Image.frombuffer(image.mode, image.size, pixels, "raw", image.mode, 0, 1).im
    file_size = file.seek(0, os.SEEK_END)
    plain_read = image.load_read  # type: ignore[attr-defined]

    def reporting_read(count: int) -> bytes:
        progress(file.tell() / file_size)
        data = plain_read(count)
        if not data:
            raise cut_off()
        return data

    image.im = shared_memory
    image.load_read = reporting_read  # type: ignore[attr-defined]
    image.load()
    return pixels if image.im is shared_memory else np.array(image)  # Pillow is free to take memory of its own
