"""Keeps a scan that is mapped from its file out of the process's memory.

A page of a mapped file counts as the process's from the first time that it is read. So whoever walks over a whole scan
does it in bands of rows, and gives the pages back after each. The system reads them again if they are needed, mostly
from its cache. For pixels that are not mapped, and on Windows, nothing is given back.
"""

import mmap
from collections.abc import Iterator

import numpy as np

_BAND_BYTES = 2**24  # chosen by judgement: small beside the program itself


def release(pixels: np.ndarray) -> None:
    """Give back all pages of the file, if these pixels are a view of a mapped one."""
    owner: object = pixels
    while isinstance(owner, np.ndarray):
        owner = owner.base
    if isinstance(owner, mmap.mmap) and hasattr(mmap, "MADV_DONTNEED"):
        owner.madvise(mmap.MADV_DONTNEED)


def released_bands(pixels: np.ndarray) -> Iterator[slice]:
    """Yield the rows of a scan, or of a view of one, in bands. The pages are given back after each."""
    band_rows = max(1, _BAND_BYTES // max(abs(pixels.strides[0]), 1))
    for top in range(0, len(pixels), band_rows):
        yield slice(top, top + band_rows)
        release(pixels)
