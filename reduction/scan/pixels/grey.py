"""Joins the blocks of a `StoredImage` into one grey image, without a second image's worth of memory.

The image starts in the smallest type that holds its first block, and is widened if a later block needs more. It is
refused if the blocks do not fill it, or if no pixel has a value.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from reduction.basics.progress import Progress
from reduction.scan.pixels.stored import Block, Samples, StoredImage, UnusableError, row_bands


def no_values() -> UnusableError:
    """Make the error for an image whose pixels are all undefined."""
    return UnusableError("has no pixel with a value.")


def grey_pixels(image: StoredImage, progress: Progress) -> Samples:
    """Read the image as [row, column] of uint8, uint16 or float32. Larger is brighter, and NaN is undefined."""
    shape = (image.height, image.width)
    pixels: Samples = np.empty((0, 0), np.uint8)
    pixels_read = 0
    for block, grey in _grey_blocks(image, progress):
        dtype = np.promote_types(pixels.dtype, _smallest_dtype(grey))
        if grey.shape == shape:
            pixels = np.require(grey, dtype, ["C_CONTIGUOUS", "WRITEABLE"])  # one whole block needs no copy
        else:
            pixels = pixels.astype(dtype, copy=False) if pixels_read else np.zeros(shape, dtype)
            rows, columns = grey.shape
            pixels[block.top : block.top + rows, block.left : block.left + columns] = grey
        pixels_read += grey.size
        progress(pixels_read / pixels.size)
    if pixels_read != image.height * image.width:
        raise UnusableError("is damaged: its data do not fill its image.")
    if pixels.dtype.kind == "f":
        _mark_undefined(pixels)
    return pixels


def _grey_blocks(image: StoredImage, progress: Progress) -> Iterator[tuple[Block, Samples]]:
    """Yield each block with its grey, in which larger is brighter."""
    grey_palette = None if image.palette is None else _mean(list(image.palette))
    for block in image.blocks(progress):
        grey = _mean(block.channels) if grey_palette is None else grey_palette.take(block.channels[0])
        yield block, _inverted(grey, image.bits) if image.white_is_zero else grey


def _mean(channels: Sequence[Samples]) -> Samples:
    """Average the colours with equal weights, since on a black-and-white negative all three saw the same."""
    if len(channels) == 1:
        return channels[0]
    red, green, blue = channels
    if red.dtype.kind == "u" and all(np.can_cast(channel.dtype, np.uint16) for channel in channels):
        return ((red.astype(np.uint32) + green + blue + 1) // 3).astype(red.dtype)  # the 1 rounds to the nearest
    return (red.astype(float) + green + blue) / 3


def _inverted(grey: Samples, bits: int) -> Samples:
    if grey.dtype.kind == "u":
        return 2**bits - 1 - grey
    return -grey if grey.dtype.kind == "f" else ~grey


def _smallest_dtype(grey: Samples) -> np.dtype:
    """Choose among uint8, uint16 and float32. Signed and wide whole numbers are judged by their values."""
    for dtype in (np.uint8, np.uint16):
        if np.can_cast(grey.dtype, dtype):
            return np.dtype(dtype)
    fits_uint16 = grey.dtype.kind != "f" and grey.min() >= 0 and grey.max() < 2**16
    return np.dtype(np.uint16 if fits_uint16 else np.float32)


def _mark_undefined(pixels: Samples) -> None:
    """Make infinite pixels NaN, the one mark of a pixel without a value."""
    undefined_count = 0
    for rows in row_bands(*pixels.shape):
        band = pixels[rows]
        undefined = ~np.isfinite(band)
        band[undefined] = np.nan
        undefined_count += int(undefined.sum())
    if undefined_count == pixels.size:
        raise no_values()
