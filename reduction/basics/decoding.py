"""From the bytes of a table file to text, or to the cells of a workbook.

Unicode is known by its byte-order mark, its zero bytes, or by being valid UTF-8. Other text is read as Windows-1252,
and each word that another code page could have meant is marked UNREADABLE, so that a reader refuses it only if it needs
that cell. Nothing is guessed: EncodingError asks for the encoding.
"""

import codecs
import gzip
import io
import re
import warnings
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import closing, suppress
from datetime import datetime, time, timedelta
from pathlib import Path
from typing import Any, NamedTuple

from reduction.basics.exceptions import InputError
from reduction.basics.notation import format_hms, quoted

# Limits that keep a wrong or hostile file from filling the memory, chosen by judgement.
MAX_BYTES = 100_000_000
BLOCK_BYTES = 2**22  # a longer text is read in blocks of this size
MAX_LINES = 2**20  # as many as a spreadsheet holds
MAX_CELLS = 10_000_000  # of a workbook
UNREADABLE = "\ufffd"

_GZIP, _ZIP, _FITS, _OLD_WORKBOOK = (
    b"\x1f\x8b",
    b"PK\x03\x04",
    b"SIMPLE  =",
    b"\xd0\xcf\x11\xe0",
)  # how such files begin
_SAMPLE_BYTES = 400  # of a file's beginning, in which its encoding is sought
# Of those bytes, by which the zeros at odd places outnumber those at even ones in UTF-16, or the reverse. Derived: it
# is half of what a text of plain Latin letters has.
_UTF_16_ZERO_SHARE = 0.25
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),  # before UTF-16, whose mark it begins with
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_LONGEST_ANGLE = timedelta(days=17)  # 360 hours, and the day by which Excel counts wrongly in 1900
_MERGED_RANGE = re.compile(rb'mergeCell ref="([A-Z]+)(\d+):[A-Z]+(\d+)"')
_SAVE_AS = "Save the table as CSV or .xlsx."

CODE_PAGES = {
    "windows-1252": "Western European",
    "windows-1250": "Central European",
    "windows-1251": "Cyrillic",
    "cp850": "DOS, Western European",
    "cp932": "Japanese",
    "gb18030": "Chinese",
}
_CAPITALS = "ÄÖÜÁÂÇÉËÍÎÓÔÚÝŠŽ"
_ACCENTED = f"{_CAPITALS}{_CAPITALS.lower()}ß"  # the letters that Windows-1250 and -1252 write alike
_SYMBOLS = "°±µ§·«»‘’‚“”„–—…©´"
_FOREIGN_WORD = re.compile(r"(?<![A-Za-z])[A-Za-z]*[^\x00-\x7f\xa0][^\x00-@\[-`{-\x7f\xa0]*")
_SURELY_WESTERN = re.compile(rf"(?=.*[A-Za-z])[A-Za-z{_ACCENTED}{_SYMBOLS}]+|[{_SYMBOLS}º×]{{1,2}}")
# As DOS, Macintosh and Japanese text looks in Windows-1252.
_UNLIKELY = re.compile(rf"[^\x00-\x7f]{{4}}|[a-z][{_CAPITALS}]|\w[{_CAPITALS}][a-z]|\w[„”‚…]\w|^[”’]\w")


class EncodingError(InputError):
    """Text cannot be read until its encoding is named. `CODE_PAGES` has the likely ones.

    `cause` is the message without the advice for the command line.
    """

    def __init__(self, what: str) -> None:
        self.cause = f"{what} is written in an unknown encoding."
        super().__init__(
            f"{self.cause} Name it with --encoding, such as windows-1252 (Western), "
            "windows-1250 (Central European) or windows-1251 (Cyrillic), or save the file as UTF-8."
        )


def legible(name: str) -> str:
    """Make a file's name fit to be written and stored. A byte that is not UTF-8 is spelt out, as in Pl\\xe4tte."""
    return re.sub("[\udc80-\udcff]", lambda byte: f"\\x{ord(byte[0]) & 0xFF:02x}", name)


def check_size(size: int, source: str) -> None:
    """Refuse more bytes than a table may have."""
    if size > MAX_BYTES:
        raise InputError(f"{source} is larger than {MAX_BYTES // 10**6} MB, the limit for a table.")


def file_bytes(path: Path) -> bytes:
    """Read a file that is small enough to be a table, unpacked if it is gzipped."""
    try:
        check_size(path.stat().st_size, str(path))
        with path.open("rb") as file:
            data = file.read(MAX_BYTES + 1)
        check_size(len(data), str(path))  # a pipe states no size
        if data.startswith(_GZIP):
            data = gzip.GzipFile(fileobj=io.BytesIO(data)).read(MAX_BYTES + 1)
            check_size(len(data), f"{path}, unpacked,")
    except (gzip.BadGzipFile, EOFError, zlib.error) as error:
        raise InputError(f"{path} is a gzip file that is cut off or damaged.") from error
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from error
    return data


def _encoding(data: bytes) -> str | None:
    """Find the encoding that a byte-order mark shows, or the zero bytes of unmarked UTF-16."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    sample = data[:_SAMPLE_BYTES]
    excess_at_odd_places = sample[1::2].count(0) - sample[::2].count(0)
    if abs(excess_at_odd_places) <= _UTF_16_ZERO_SHARE * len(sample):
        return None
    return "utf-16-le" if excess_at_odd_places > 0 else "utf-16-be"


def _western(word: re.Match[str]) -> str:
    """Keep a word that was decoded as Windows-1252, or mark it if another code page could have meant another."""
    return word[0] if _SURELY_WESTERN.fullmatch(word[0]) and not _UNLIKELY.search(word[0]) else UNREADABLE


def _legacy(data: bytes) -> str:
    """Decode text that is not UTF-8, and mark the words that depend on the code page."""
    if re.search(rb"[\xc2\xc3][\x80-\xbf]|\xe2[\x80\x88][\x80-\xbf]", data):  # UTF-8 after all, with stray bytes
        return data.decode("utf-8", errors="replace")
    return _FOREIGN_WORD.sub(_western, data.decode("cp1252", errors="replace"))


def encoding_named(name: str) -> str:
    """Find Python's name of a text encoding, from windows-1251, cp1251, 1251 and the like."""
    try:
        "a".encode(name)
        return codecs.lookup(name).name
    except (LookupError, ValueError):
        raise InputError(f"{quoted(name)} is no known encoding. Examples are {', '.join(CODE_PAGES)}.") from None


def _decoded(data: bytes, source: str, encoding: str | None) -> str:
    if marked := _encoding(data):
        return _decoded_as(marked, data, source)
    named = encoding_named(encoding) if encoding else None
    with suppress(UnicodeError):
        return data.decode("utf-8")
    return _decoded_as(named, data, source) if named else _legacy(data)


def _decoded_as(encoding: str, data: bytes, source: str) -> str:
    try:
        return data.decode(encoding)
    except UnicodeError as error:
        place = getattr(error, "start", 0)
        raise InputError(f"{source} is cut off or is not {encoding.upper()} text at byte {place}.") from None


def decode(data: bytes, source: str, encoding: str | None = None) -> str:
    """Decode UTF-8, UTF-16 or UTF-32, or else `encoding`, which so can serve for several files at once.

    Without one, the text is read as Windows-1252, with UNREADABLE for each word that may mean something else.
    """
    if data.startswith(_OLD_WORKBOOK):
        raise InputError(f"{source} is an old .xls workbook, or one with a password. {_SAVE_AS}")
    text = _decoded(data, source, encoding)
    if control := re.search(r"[\x00-\x08\x1b]", text):
        line = text.count("\n", 0, control.start()) + 1
        raise InputError(f"{source} is not a text table: line {line} holds a control character. {_SAVE_AS}")
    return text.rstrip("\x1a")  # the end-of-file mark of DOS


def is_long_text(path: Path) -> bool:
    """Tell whether a file is larger than one block, and neither packed, a workbook nor FITS."""
    with suppress(OSError):
        if path.stat().st_size > BLOCK_BYTES:
            with path.open("rb") as file:
                return not file.read(_SAMPLE_BYTES).startswith((_GZIP, _ZIP, _FITS))
    return False


def text_blocks(path: Path, encoding: str | None = None) -> Iterator[str]:
    """Read a text file of any size, in blocks of whole lines."""
    try:
        with path.open("rb") as file:
            marked = _encoding(file.peek(_SAMPLE_BYTES))
            with io.TextIOWrapper(file, marked or "latin-1", newline="") as lines:  # Latin-1 keeps every byte
                while block := lines.read(BLOCK_BYTES) + lines.readline(MAX_BYTES):
                    check_size(len(block), f"A line of {path}")
                    yield decode(block.encode("utf-8" if marked else "latin-1"), str(path), encoding)
    except UnicodeError as error:
        raise InputError(f"{path} is cut off or is not {marked} text.") from error
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from error


def read_text(path: str | Path, encoding: str | None = None) -> str:
    """Read a text file that is no table. Outside comments, which begin with #, every word must be readable."""
    text = decode(file_bytes(Path(path)), str(path), encoding).removeprefix("\ufeff")
    text = re.sub(r"\r\n?", "\n", text).replace("\xa0", " ")
    for number, line in enumerate(text.splitlines(), 1):
        if UNREADABLE in line.partition("#")[0]:
            raise EncodingError(f"{path}, line {number}")
    return text


def is_workbook(data: bytes) -> bool:
    """Tell whether the bytes begin as an .xlsx file does."""
    return data.startswith(_ZIP)


def _cell_text(saved: Any, typed: Any) -> str:
    """Write a cell as its user would type it. `saved` has its last value, and `typed` its formula.

    A formula that was never calculated stays a formula, and so is no number.
    """
    never_calculated = saved.value is None and saved.data_type == "n"
    value = typed.value if never_calculated else saved.value
    if isinstance(value, datetime) and value - saved.parent.parent.epoch < _LONGEST_ANGLE:
        from openpyxl.utils.datetime import to_excel

        zero = saved.parent.parent.epoch  # of the workbook's days
        value = timedelta(days=to_excel(value, zero))  # 52:26:33 typed into a cell is two days and some hours
    if isinstance(value, time):
        value = datetime.combine(datetime.min, value) - datetime.min
    if isinstance(value, timedelta):
        return format_hms(value.total_seconds(), 6)
    return "" if value is None else str(value).replace("\xa0", " ").strip()


def _sheet_cells(saved: Any, typed: Any, source: str) -> list[list[str]]:
    saved.reset_dimensions()  # some programs state them wrongly, which would hide rows
    typed.reset_dimensions()
    rows = []
    count = 0
    for cells in zip(saved.iter_rows(), typed.iter_rows(), strict=True):
        rows.append([_cell_text(*pair) for pair in zip(*cells, strict=True)])
        count += len(rows[-1])
        if count > MAX_CELLS:
            raise InputError(f"{source} has more than {MAX_CELLS:,} cells in a sheet, the limit for a table.")
        if len(rows) > MAX_LINES:
            raise InputError(f"{source} has more rows than a workbook can hold; it is damaged.")
    return rows


def _merged_down(sheet: Any, row_count: int) -> frozenset[tuple[int, int]]:
    """Find the row and column, from 0, of each cell that is merged with the one above it."""
    from openpyxl.utils.cell import column_index_from_string

    with sheet._get_source() as part:  # a sheet that is opened only for reading does not give its merged cells
        ranges = _MERGED_RANGE.findall(part.read())
    covered: set[tuple[int, int]] = set()
    for letters, first, last in ranges:
        column = column_index_from_string(letters.decode()) - 1
        covered.update((row, column) for row in range(int(first), min(int(last), row_count)))
        if len(covered) > MAX_CELLS:
            raise ValueError("merged ranges overlap")
    return frozenset(covered)


class Worksheet(NamedTuple):
    """A sheet's cells as text."""

    title: str
    rows: list[list[str]]
    merged_down: frozenset[tuple[int, int]]
    is_hidden: bool


def _worksheet(saved: Any, typed: Any, source: str) -> Worksheet:
    rows = _sheet_cells(saved, typed, source)
    return Worksheet(saved.title, rows, _merged_down(saved, len(rows)), saved.sheet_state != "visible")


def sheets(data: bytes, source: str) -> list[Worksheet]:
    """Read each sheet of an .xlsx workbook."""
    import openpyxl

    try:
        with zipfile.ZipFile(io.BytesIO(data)) as package:
            check_size(sum(part.file_size for part in package.infolist()), f"{source}, unpacked,")
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="openpyxl")  # about styles and extensions that it drops
            with (
                closing(openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)) as saved,
                closing(openpyxl.load_workbook(io.BytesIO(data), read_only=True)) as typed,
            ):
                return [_worksheet(sheet, typed[sheet.title], source) for sheet in saved.worksheets]
    except InputError:
        raise
    except Exception as error:  # openpyxl passes on whatever zipfile, zlib and the XML parser raise
        raise InputError(f"{source} is not an .xlsx workbook, or it is damaged. {_SAVE_AS}") from error
