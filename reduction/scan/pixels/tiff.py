"""TIFF and BigTIFF, through tifffile.

tifffile parses the directories and decodes single strips or tiles, which it calls *segments*. They are read here a few
at a time, since its own reading of a whole image needs several times the image's memory. The Orientation tag is
ignored. A file is refused if it is cut off, holds only a thumbnail, is a stack or a camera's raw file, or is neither
grey nor RGB.
"""

import logging
import math
import os
import struct
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from io import BufferedReader
from itertools import islice

import numpy as np
import tifffile
from tifffile import COMPRESSION, PHOTOMETRIC, TiffPage

from reduction.basics.progress import Progress
from reduction.scan.pixels.stored import (
    BLOCK_PIXELS,
    UNIT_INCH,
    Block,
    RawLayout,
    Resolution,
    Samples,
    StoredImage,
    UnusableError,
    camera_raw,
    channel_count,
    cut_off,
    plane_channels,
    raw_blocks,
    tagged_dpi,
)

# Chosen by judgement. The limits keep a damaged header from taking all the time or memory.
_MOST_PAGES = 1000
_MOST_SAMPLES = 8  # in a pixel
_LARGEST_TILE_IMAGES = 4  # a tile may be so many times its image
_HARMLESS_TILE_PIXELS = 2**26  # or have so many pixels
_MOST_THREADS = 4
_BLOCKS_AT_ONCE = 8  # segments of about so many blocks' size are decoded side by side

_GREY_OR_PALETTE = (PHOTOMETRIC.MINISWHITE, PHOTOMETRIC.MINISBLACK, PHOTOMETRIC.PALETTE)
_RGB = (PHOTOMETRIC.RGB, PHOTOMETRIC.LINEAR_RAW)
_JPEG = (COMPRESSION.JPEG, COMPRESSION.OJPEG)  # their decoder turns YCbCr into RGB

# tifffile logs what it finds odd in a file; unhandled, that would print beside the one message a user should get.
logging.getLogger("tifffile").addHandler(logging.NullHandler())


@contextmanager
def open_tiff(file: BufferedReader) -> Iterator[StoredImage]:
    """Open the main image of a TIFF file."""
    with tifffile.TiffFile(file) as tiff:
        page = _main_page(tiff, file)
        if page.photometric == PHOTOMETRIC.CFA:  # as in DNG, NEF, ARW and PEF
            raise camera_raw()
        _refuse_unusable_samples(page)
        colour = _is_colour(page)

        def blocks(_: Progress) -> Iterator[Block]:
            if _is_cut_off(page):
                raise cut_off()
            layout = _raw_layout(page)
            return raw_blocks(file, layout, colour) if layout else _decoded_blocks(page, file, colour)

        dpi = _dpi(page)
        if not any(dpi):
            dpi = _dpi(tiff.pages.first)  # a thumbnail's directory may hold the tags of the whole file
        yield StoredImage(
            page.imagewidth,
            page.imagelength,
            page.bitspersample,
            dpi,
            blocks,
            white_is_zero=page.tags.valueof("PhotometricInterpretation") == PHOTOMETRIC.MINISWHITE,
            palette=page.colormap if page.photometric == PHOTOMETRIC.PALETTE else None,
            map_pixels=_mapper(page, file),
        )


def _main_page(tiff: tifffile.TiffFile, file: BufferedReader) -> TiffPage:
    """Choose the first of the largest images. A thumbnail may come first, and the scan later or in a sub-directory."""
    pages = [page.aspage() for page in islice(tiff.pages, _MOST_PAGES)]
    if not pages or _lacks_a_directory(tiff, pages, file):
        raise cut_off()
    pages += [subpage.aspage() for page in pages for subpage in islice(page.pages or (), _MOST_PAGES)]
    largest = max(pages, key=lambda page: page.imagewidth * page.imagelength)
    if largest.is_reduced:
        raise UnusableError("holds only a thumbnail; the scan itself is missing.")
    return largest


def _lacks_a_directory(tiff: tifffile.TiffFile, pages: list[TiffPage], file: BufferedReader) -> bool:
    """Tell whether a link to a directory points beyond the file's end. tifffile quietly ends its pages there."""
    last_link_offset = tiff.pages.next_page_offset
    if last_link_offset is None:
        return True
    file.seek(last_link_offset)
    link_bytes = tiff.tiff.offsetsize
    [last_link] = struct.unpack(tiff.tiff.offsetformat, file.read(link_bytes).ljust(link_bytes, b"\0"))
    subdirectory_links = [link for page in pages for link in page.subifds or ()]
    return any(link >= tiff.filehandle.size for link in [last_link, *subdirectory_links])


def _refuse_unusable_samples(page: TiffPage) -> None:
    is_real_number = page.dtype is not None and page.dtype.kind in "buif"
    if not is_real_number or not isinstance(page.bitspersample, int):  # a tuple, if the channels differ in depth
        raise UnusableError("has a kind of sample that cannot be measured. Save it as 8- or 16-bit grey.")
    if page.imagedepth > 1 or page.samplesperpixel > _MOST_SAMPLES:
        raise UnusableError("is a stack of images, not one scan.")


def _is_colour(page: TiffPage) -> bool:
    """Tell whether the first three samples are red, green and blue. Refuse a colour model that cannot be made grey."""
    model = page.photometric
    if model in _GREY_OR_PALETTE:
        return False
    if model in _RGB or (model == PHOTOMETRIC.YCBCR and page.compression in _JPEG):
        return page.samplesperpixel >= 3
    raise UnusableError(f"has the colour model {getattr(model, 'name', model)}. Save it as grey or RGB.")


def _dpi(page: TiffPage) -> Resolution:
    unit = page.tags.valueof("ResolutionUnit", UNIT_INCH)
    return tagged_dpi(page.tags.valueof("XResolution"), unit), tagged_dpi(page.tags.valueof("YResolution"), unit)


def _is_cut_off(page: TiffPage) -> bool:
    segments = zip(page.dataoffsets, page.databytecounts, strict=False)
    return max(offset + length for offset, length in segments) > page.parent.filehandle.size


def _raw_layout(page: TiffPage) -> RawLayout | None:
    """Describe the samples if they lie in the file uncompressed and in one run."""
    if not page.is_final or sum(page.databytecounts) < page.nbytes:
        return None
    planes, _depth, height, width, samples = page.shaped
    dtype = np.dtype(page.dtype).newbyteorder(page.parent.byteorder)
    return RawLayout(page.dataoffsets[0], height, width, dtype, planes=planes, samples=samples)


def _mapper(page: TiffPage, file: BufferedReader) -> Callable[[], Samples] | None:
    """Give a function that maps the pixels, if they are 8- or 16-bit grey just as memory would hold them."""
    if page.photometric != PHOTOMETRIC.MINISBLACK or page.samplesperpixel != 1:
        return None
    layout = _raw_layout(page)
    if layout is None or _is_cut_off(page):
        return None
    dtype = np.dtype(layout.dtype)
    if dtype not in (np.uint8, np.uint16) or layout.offset % dtype.itemsize:  # the other byte order is unequal too
        return None
    return lambda: np.asarray(np.memmap(file, dtype, "r", layout.offset, (layout.height, layout.width)))


def _decoded_blocks(page: TiffPage, file: BufferedReader, colour: bool) -> Iterator[Block]:
    """Decode a few segments at a time on several threads, taking those of separate colour planes together."""
    stored_planes = page.shaped[0]
    plane_count = min(stored_planes, channel_count(colour))
    plane_segments = math.prod(page.chunked) // stored_planes
    decode = page.decode  # tifffile builds this on first use, which must not happen on several threads
    _refuse_unusable_segments(page, needed=plane_segments * plane_count)

    def read_planes(segment: int) -> dict[int, bytes]:
        """Read one segment of each plane, keyed by its number in the file."""
        encoded = {}
        for number in range(segment, plane_count * plane_segments, plane_segments):
            file.seek(page.dataoffsets[number])
            encoded[number] = file.read(page.databytecounts[number])
        return encoded

    def decode_planes(encoded: dict[int, bytes]) -> Block:
        planes = []
        for number, data in encoded.items():
            samples, corner, _shape = decode(data, number, jpegtables=page.jpegtables, jpegheader=page.jpegheader)
            if samples is None:
                raise cut_off()
            _plane, _depth, top, left, _sample = corner
            planes.append(samples[0, : page.imagelength - top, : page.imagewidth - left])  # a tile may overhang
        return Block(top, left, plane_channels(planes, colour))

    batch_size = max(_BLOCKS_AT_ONCE * BLOCK_PIXELS // math.prod(page.chunks), 1)
    with ThreadPoolExecutor(min(os.cpu_count() or 1, _MOST_THREADS)) as pool:
        for first in range(0, plane_segments, batch_size):
            batch = range(first, min(first + batch_size, plane_segments))
            yield from pool.map(decode_planes, [read_planes(segment) for segment in batch])


def _refuse_unusable_segments(page: TiffPage, needed: int) -> None:
    if len(page.dataoffsets) < needed or not all(page.databytecounts):
        raise UnusableError("is incomplete: parts of its image were never written.")
    largest_tile = max(_LARGEST_TILE_IMAGES * page.imagewidth * page.imagelength, _HARMLESS_TILE_PIXELS)
    if page.tilewidth * page.tilelength > largest_tile:
        raise UnusableError("is damaged: its tiles are far larger than its image.")
