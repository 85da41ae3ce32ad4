"""From lines of text to cells: delimited, or aligned with spaces.

A quotation mark that stands alone in a cell is a ditto mark, unless the line has the header's number of cells only as
strict CSV. A quoted cell may run over several lines, but never swallows a line that looks like a row. A line that
cannot be split is handed out with its fault, so that it spoils no other.
"""

import csv
import io
import re
from collections import deque
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import islice
from typing import NamedTuple

SPACES, GAPS = " ", "  "  # any space parts two headings; only two or more do
DELIMITERS = ("\t", ";", ",", "|", "，", GAPS, SPACES)

Record = tuple[int, list[str]]  # the line on which it starts, and its cells

# Not a comment: #12, which may be a star's name, and what a spreadsheet shows for an error or a narrow column.
_COMMENT = re.compile(r"\s*(```|#(?!\d|[A-Z/0]+[!?]|(N/A|NV)\b|#+[,;\t|]+[^,;|\s]))")
_CHUNK = re.compile(r"\S+(?: \S+)*")
_CATALOGUE = r"(?:HIP|HD|HR|SAO|GC|PPM|TYC|FK\d|PZT|BD ?[+-]\d+|Gaia E?DR\d|Star|Stern) \d[\d-]*(?!\S)"
_WORD = re.compile(rf'"(?!\s)[^"]*"(?!\S)|{_CATALOGUE}|\S+(?: [(\[][^)\]]{{0,20}}[)\]])?', re.IGNORECASE)
_MOST_LINES_IN_CELL = 200  # chosen by judgement
_STRAY_QUOTE = "a quotation mark is misplaced or not closed."


class GridRow(NamedTuple):
    """A row as it stands in its file."""

    line: int  # on which it starts, or its number in a file without lines
    cells: list[str]
    is_comment: bool = False
    fault: str = ""  # why the cells may not stand under their headings


@dataclass(frozen=True)
class Sheet:
    """A table's cells as text, and what its file says of the whole and under each heading.

    The header's line is 0 in a file whose rows are counted instead. `ucds` has one entry a heading, or none.
    """

    source: str
    header: Record
    body: Iterable[Record]
    preamble: Sequence[str] = ()
    units: Mapping[str, str] = field(default_factory=dict)
    described: Mapping[str, str] = field(default_factory=dict)
    ucds: Sequence[str] = ()


def text_lines(text: str) -> list[str]:
    """The lines with their ends, rid of the invisible marks and hard spaces of joined files and web pages."""
    return io.StringIO(re.sub("[\ufeff\u200b]", "", text).replace("\xa0", " "), newline="").readlines()


def is_comment(line: str) -> bool:
    """Whether a line is a comment, or the fence round a pasted table."""
    return bool(_COMMENT.match(line))


def _unquoted(cell: str) -> str:
    return cell[1:-1].strip() if len(cell) > 1 and cell[0] == cell[-1] == '"' else cell


def _pieces(line: str, delimiter: str) -> list[re.Match[str]]:
    return list((_WORD if delimiter == SPACES else _CHUNK).finditer(line.expandtabs()))


def _as_csv(lines: Sequence[str], delimiter: str) -> tuple[list[str], int] | None:
    """Read the first row of some lines, and count the lines that it takes. None if its quotation marks do not pair."""
    first = re.sub(rf'(?<=[^"]") +(?={re.escape(delimiter)}|\s*$)', "", lines[0])  # spaces after a closing quote
    reader = csv.reader([first, *lines[1:]], delimiter=delimiter, skipinitialspace=True, strict=True)
    try:
        return [cell.strip(" \t") for cell in next(reader)], reader.line_num
    except csv.Error:
        return None


def _plainly_split(line: str, delimiter: str) -> list[str]:
    return [cell.strip() for cell in line.split(delimiter)]


def _delimited(line: str, delimiter: str, width: int | None = None) -> list[str] | None:
    """Split one line, in which a lone quotation mark may be a ditto mark. `width` is the header's, if known."""
    if '"' not in line:
        return _plainly_split(line, delimiter)
    strict = _as_csv([line], delimiter)
    if strict and width in (None, len(strict[0])):
        return strict[0]
    escaped = delimiter.join('""""' if cell.strip() == '"' else cell for cell in line.split(delimiter))
    with_dittos = _as_csv([escaped], delimiter)
    if with_dittos and not (strict and any(with_dittos[0][width:])):
        return with_dittos[0]
    return strict[0] if strict else None


def split(line: str, delimiter: str) -> list[str]:
    """The cells of one line taken by itself; none if its quotation marks do not pair."""
    if delimiter in (SPACES, GAPS):
        return [_unquoted(piece[0]) for piece in _pieces(line, delimiter)]
    return _delimited(line, delimiter) or []


def _under_headings(line: str, spans: Sequence[tuple[int, int]]) -> list[str] | None:
    """The cells, if each run of words stands under one heading of its own."""
    cells = [""] * len(spans)
    for chunk in _CHUNK.finditer(line):
        above = [i for i, (start, end) in enumerate(spans) if start < chunk.end() and chunk.start() < end]
        if len(above) != 1 or cells[above[0]]:
            return None
        cells[above[0]] = chunk[0]
    return cells


def _flush(line: str, spans: Sequence[tuple[int, int]]) -> list[str] | None:
    """The cells, if all begin where their headings begin, or all end where their headings end."""
    line = line.rstrip().ljust(spans[-1][1])
    for cuts, edge in (([start - 1 for start, _ in spans[1:]], 0), ([end for _, end in spans[:-1]], -1)):
        cells = [line[a + 1 : b] for a, b in zip([-1, *cuts], [*cuts, None], strict=True)]
        if all(line[cut] == " " for cut in cuts) and all(c.isspace() or c[edge] != " " for c in cells):
            return [cell.strip() for cell in cells]
    return None


def _aligned(line: str, spans: Sequence[tuple[int, int]]) -> list[str] | None:
    """One cell for each heading. Cells may be empty or hold spaces only where the alignment shows it."""
    line = line.expandtabs()
    chunks, words = _CHUNK.findall(line), _WORD.findall(line)
    cells = chunks if len(chunks) == len(spans) else _under_headings(line, spans)
    cells = cells or (words if len(words) == len(spans) else _flush(line, spans))
    return cells and [_unquoted(cell) for cell in cells]


def _aligned_rows(lines: Iterable[tuple[int, str]], header: str, delimiter: str) -> Iterator[GridRow]:
    spans = [piece.span() for piece in _pieces(header, delimiter)]
    fault = (
        f"the values do not line up with the {len(spans)} headings. Align them, or put semicolons or tabs between them."
    )
    for number, line in lines:
        if is_comment(line):
            yield GridRow(number, [line.strip()], is_comment=True)
        elif re.fullmatch(r"[-=+\s]*", line):
            yield GridRow(number, [])
        elif cells := _aligned(line, spans):
            yield GridRow(number, cells)
        else:
            yield GridRow(number, split(line, SPACES), fault=fault)


def _run_on(lines: Sequence[str], delimiter: str, width: int) -> tuple[list[str], int] | None:
    """Read a row with a quoted cell of several lines, and count those. None if that would swallow another row."""

    def looks_like_row(line: str) -> bool:
        return 2 * line.count(delimiter) > width - 1

    found = _as_csv(lines, delimiter)
    if found and looks_like_row(lines[0]) and any(map(looks_like_row, lines[1 : found[1]])):
        return None
    return found


def _delimited_rows(lines: Iterator[tuple[int, str]], width: int, delimiter: str) -> Iterator[GridRow]:
    ahead: deque[tuple[int, str]] = deque()
    while numbered := (ahead.popleft() if ahead else next(lines, None)):
        number, line = numbered
        if is_comment(line):
            yield GridRow(number, _plainly_split(line, delimiter), is_comment=True)
            continue
        cells = _delimited(line, delimiter, width) if line.strip(" \r\n") else []
        if cells is not None and ('"' not in cells or len(cells) >= width):
            yield GridRow(number, cells)
            continue
        ahead.extend(islice(lines, _MOST_LINES_IN_CELL - len(ahead)))
        if run_on := _run_on([line, *(following for _, following in ahead)], delimiter, width):
            cells, line_count = run_on
            for _ in range(line_count - 1):
                ahead.popleft()
        if cells is None:
            yield GridRow(number, _plainly_split(line, delimiter), fault=_STRAY_QUOTE)
        else:
            yield GridRow(number, cells)


def grid_rows(lines: Iterable[str], first: int, header: str, delimiter: str) -> Iterator[GridRow]:
    """Split lines, which are numbered from `first`, into the columns of a header line."""
    numbered = enumerate(lines, first)
    if delimiter in (SPACES, GAPS):
        return _aligned_rows(numbered, header, delimiter)
    return _delimited_rows(numbered, len(split(header, delimiter)), delimiter)
