"""Binary PGM and PPM files, as SANE writes them: a short text header, then the samples. They state no resolution."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from io import BufferedReader

from reduction.basics.progress import Progress
from reduction.scan.pixels.stored import Block, RawLayout, StoredImage, UnusableError, raw_blocks

_GAP = rb"(?:\s|#[^\r\n]*[\r\n])+"  # white space and comments
_FIELDS = (rb"P(?P<kind>[56])", rb"(?P<width>\d{1,9})", rb"(?P<height>\d{1,9})", rb"(?P<white>\d{1,5})\s")
_HEADER = re.compile(_GAP.join(_FIELDS))
_COLOUR_KIND = b"6"
_LONGEST_HEADER = 2**16  # bytes; chosen by judgement


@contextmanager
def open_pnm(file: BufferedReader) -> Iterator[StoredImage]:
    """Open the image of a binary PGM or PPM file."""
    header = _HEADER.match(file.read(_LONGEST_HEADER))
    bits = int(header["white"]).bit_length() if header else 0
    if header is None or not 1 <= bits <= 16:
        raise UnusableError("is cut off, or has a damaged PGM or PPM header.")
    colour = header["kind"] == _COLOUR_KIND
    layout = RawLayout(
        offset=header.end(),
        height=int(header["height"]),
        width=int(header["width"]),
        dtype="u1" if bits <= 8 else ">u2",
        samples=3 if colour else 1,
    )

    def blocks(_: Progress) -> Iterator[Block]:
        return raw_blocks(file, layout, colour)

    yield StoredImage(layout.width, layout.height, bits, dpi=(None, None), blocks=blocks)
