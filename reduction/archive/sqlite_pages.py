"""The records on the pages of an SQLite file, read without SQLite.

SQLite stops at the first bad page on its way, and finds nothing without the schema. Here each page is read by itself,
and a record that makes no sense is passed over. The terms, and all numbers but one, are those of
https://www.sqlite.org/fileformat2.html.
"""

import math
import os
import struct
from collections.abc import Iterator
from functools import lru_cache
from typing import Any, BinaryIO, NamedTuple

from reduction.archive.schema import HEADER_BYTES, USUAL_PAGE_BYTES

# A page's first byte.
TABLE_LEAF = 13
INDEX_LEAF = 10
INDEX_INTERIOR = 2

# In the file's header.
_PAGE_SIZE = slice(16, 18)
_PAGE_COUNT = slice(28, 32)
_SMALLEST_PAGE = 512
_LARGEST_PAGE = 65536  # which the header gives as 1

# On a page.
_CELL_COUNT = slice(3, 5)
_PAGE_HEADER_BYTES = 8
_PAGE_NUMBER_BYTES = 4
_CELL_POINTER_BYTES = 2
_SMALLEST_CELL_BYTES = 6  # with its pointer
_LONGEST_VARINT = 9

# The serial types of a record's values.
_CONSTANTS = {0: None, 8: 0, 9: 1}
_REAL = 7
_FIXED_BYTES = {1: 1, 2: 2, 3: 3, 4: 4, 5: 6, 6: 8, _REAL: 8}
_FIRST_OF_ANY_LENGTH = 12  # from here on, even types are blobs and odd ones texts


class PageRecord(NamedTuple):
    """A row of a table, or an entry of an index, whose `row_id` is 0."""

    page_number: int
    row_id: int
    values: tuple[Any, ...]


class _Column(NamedTuple):
    serial_type: int
    start: int
    end: int


def _varint(data: bytes, start: int) -> tuple[int, int]:
    """Read a number of one to nine bytes, and tell where it ends. A byte's high bit says that another follows."""
    value = 0
    last = start + _LONGEST_VARINT - 1
    for place in range(start, last):
        value = value << 7 | data[place] & 0x7F
        if data[place] < 0x80:
            return value, place + 1
    return value << 8 | data[last], last + 1


@lru_cache(maxsize=4096)  # chosen by judgement: most rows of a table share a few headers
def _layout(header: bytes) -> tuple[list[_Column], int]:
    """Read the columns that a record's header announces, and the size of the record."""
    start, place = _varint(header, 0)
    columns = []
    while place < len(header):
        serial_type, place = _varint(header, place)
        if serial_type >= _FIRST_OF_ANY_LENGTH:
            size = (serial_type - _FIRST_OF_ANY_LENGTH) // 2
        else:
            size = _FIXED_BYTES.get(serial_type, 0)
        columns.append(_Column(serial_type, start, start + size))
        start += size
    return columns, start


def _value(serial_type: int, data: bytes) -> Any:
    if serial_type >= _FIRST_OF_ANY_LENGTH:
        return data.decode() if serial_type % 2 else data
    if serial_type == _REAL:
        return struct.unpack(">d", data)[0]
    return int.from_bytes(data, signed=True) if data else _CONSTANTS[serial_type]


def _values(payload: bytes) -> tuple[Any, ...]:
    header_size, _ = _varint(payload, 0)
    columns, size = _layout(payload[:header_size])
    if size != len(payload):
        raise ValueError("The values do not fill the record.")
    return tuple([_value(serial_type, payload[start:end]) for serial_type, start, end in columns])


class SqlitePages:
    """An open file. `has_holes` says whether it is cut off or has several blank pages; it is known after `records`."""

    def __init__(self, file: BinaryIO) -> None:
        self._file = file
        header = file.read(HEADER_BYTES)
        file_size = file.seek(0, os.SEEK_END)
        stated_size = int.from_bytes(header[_PAGE_SIZE])
        if stated_size == 1:
            stated_size = _LARGEST_PAGE
        stated_count = int.from_bytes(header[_PAGE_COUNT])
        header_fits = stated_size >= _SMALLEST_PAGE and stated_size * stated_count == file_size
        self._page_size = stated_size if header_fits else USUAL_PAGE_BYTES
        self.page_count = math.ceil(file_size / self._page_size)
        self.has_holes = any(header) and self._page_size * stated_count != file_size

    def records(self, *page_types: int) -> Iterator[PageRecord]:
        """Read every record that can be read on pages of these types.

        A page that SQLite has freed may give an earlier version of a row.
        """
        blank_pages = 0
        for number in range(2, self.page_count + 1):  # the first holds only the schema
            page = self._page(number)
            if not any(page):
                blank_pages += 1
            elif page[0] in page_types:
                yield from self._records_on(number, page)
        self.has_holes |= blank_pages > 1

    def _page(self, number: int) -> bytes:
        self._file.seek((number - 1) * self._page_size)
        return self._file.read(self._page_size)

    def _records_on(self, number: int, page: bytes) -> Iterator[PageRecord]:
        is_table = page[0] == TABLE_LEAF
        # An interior page has the number of a child page at the end of its header, and at the start of each cell.
        child_bytes = _PAGE_NUMBER_BYTES if page[0] == INDEX_INTERIOR else 0
        cell_count = min(int.from_bytes(page[_CELL_COUNT]), self._page_size // _SMALLEST_CELL_BYTES)
        for cell in range(cell_count):
            pointer = _PAGE_HEADER_BYTES + child_bytes + cell * _CELL_POINTER_BYTES
            place = int.from_bytes(page[pointer : pointer + _CELL_POINTER_BYTES]) + child_bytes
            try:
                size, place = _varint(page, place)
                row_id, place = _varint(page, place) if is_table else (0, place)
                values = _values(self._payload(page, place, size, is_table))
            except (ValueError, LookupError):
                continue
            yield PageRecord(number, row_id, values)

    def _payload(self, page: bytes, start: int, size: int, is_table: bool) -> bytes:
        """Read a cell's content. What its own page does not hold is on a chain of overflow pages."""
        end = start + self._bytes_on_own_page(size, is_table)
        payload = page[start:end]
        if end - start == size:
            return payload
        first_overflow_page = int.from_bytes(page[end : end + _PAGE_NUMBER_BYTES])
        return payload + self._overflow(first_overflow_page, size - (end - start))

    def _bytes_on_own_page(self, size: int, is_table: bool) -> int:
        """Apply the formulas for X, M and K in the format's section on B-tree pages."""
        most = self._page_size - 35 if is_table else (self._page_size - 12) * 64 // 255 - 23
        if size <= most:
            return size
        least = (self._page_size - 12) * 32 // 255 - 23
        filling_overflow_pages = least + (size - least) % (self._page_size - _PAGE_NUMBER_BYTES)
        return filling_overflow_pages if filling_overflow_pages <= most else least

    def _overflow(self, number: int, size: int) -> bytes:
        """Follow a chain of pages, each of which begins with the number of the next."""
        parts: dict[int, bytes] = {}
        for _ in range(math.ceil(size / (self._page_size - _PAGE_NUMBER_BYTES))):
            if not 1 < number <= self.page_count or number in parts:
                raise ValueError("The chain is broken.")
            page = self._page(number)
            parts[number] = page[_PAGE_NUMBER_BYTES:]
            number = int.from_bytes(page[:_PAGE_NUMBER_BYTES])
        return b"".join(parts.values())[:size]
