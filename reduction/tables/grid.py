"""The first step of reading a table: from a file to grids of cells, one for each sheet.

Nothing is left out here. A text is split at the delimiter under which one of its lines is a header of the wanted kind
or, if none is, at the one that gives most lines the same number of cells.
"""

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import chain, islice, pairwise
from pathlib import Path
from typing import NamedTuple

from reduction.basics import decoding
from reduction.basics.exceptions import InputError
from reduction.tables import astronomical, splitting
from reduction.tables.layout import Layout
from reduction.tables.plan import ReadingPlan
from reduction.tables.splitting import GridRow, Sheet

HEADER_WITHIN = 200  # lines, not counting comments: VizieR describes every column before it names them
_LONGEST_HEADER = 20_000  # characters
_TITLE_WITHIN = 10  # lines above a header, where a title's words may pass for one; chosen by judgement
_ROWS_IN_HAND = 1000  # of a text that is streamed: enough to guess its plan; chosen by judgement
_VIZIER_COLUMN = re.compile(r"#Column\s+(\S+)\s+(.*?)(?:\[ucd=([^\]]*)\].*)?$")
_BY_SPACES = (splitting.GAPS, splitting.SPACES)


@dataclass(frozen=True, kw_only=True)
class Grid:
    """One sheet's cells as text, and what its file says of them."""

    source: str  # the file and the sheet, for messages
    name: str = ""  # empty if the file can hold only one
    rows: list[GridRow]
    more: Iterable[GridRow] = ()  # the rest of a text too long to be held; it can be read once
    counted: str = "row"  # "line" in a text
    header_index: int | None = None  # of the row that the file's format, or the splitting, took for the header
    is_worksheet: bool = False
    is_hidden: bool = False
    merged_down: frozenset[tuple[int, int]] = frozenset()  # row and column of the cells that continue the one above
    preamble: Sequence[str] | None = None  # what is said of the table; None if that is just the rows above the header
    units: Mapping[str, str] = field(default_factory=dict)  # by heading, as are the next two
    described: Mapping[str, str] = field(default_factory=dict)
    ucds: Mapping[str, str] = field(default_factory=dict)

    @cached_property
    def width(self) -> int:
        """The number of cells in the longest row."""
        return max((len(row.cells) for row in self.rows), default=0)

    def ucds_of(self, headings: Sequence[str]) -> list[str]:
        """Give each heading's UCD, if the file has any."""
        return [self.ucds.get(heading, "") for heading in headings] if self.ucds else []


@dataclass(frozen=True)
class TableFile:
    """A file as grids."""

    source: str
    grids: list[Grid]


class _Pattern(NamedTuple):
    """The line of a text after which all are split."""

    line_index: int
    text: str
    delimiter: str
    is_header: bool


def is_wordy(cells: Sequence[str]) -> bool:
    """Tell whether the cells could be headings: several, and none a number."""
    return sum(map(bool, cells)) > 1 and not any(re.match(r"[-+.,]?\d[\d.,:/ -]*$", cell) for cell in cells)


def _first_lines(lines: Sequence[str], comments: bool) -> list[tuple[int, str]]:
    """List the comments, or the other lines, that may be the header. Some programs write it as a comment."""
    chosen = ((index, line) for index, line in enumerate(lines) if splitting.is_comment(line) == comments)
    first = [(index, line[:_LONGEST_HEADER]) for index, line in islice(chosen, HEADER_WITHIN)]
    return [(index, line.replace("#", " ", 1)) for index, line in first] if comments else first


def _header_pattern(
    lines: Sequence[tuple[int, str]], layout: Layout, plan: ReadingPlan, ucds: Mapping[str, str]
) -> _Pattern | None:
    """Find the first line that is a header. One that is so only by its spaces yields to a better one just below."""
    best = None
    best_merit = (False, 0)
    for index, line in lines:
        if best and (best.delimiter not in _BY_SPACES or index > best.line_index + _TITLE_WITHIN):
            break
        for delimiter in splitting.DELIMITERS:
            cells = splitting.split(line, delimiter)
            if len(cells) < 2:
                continue
            known, lacking = layout.fit(cells, [ucds.get(cell, "") for cell in cells], plan.columns)
            merit = (delimiter not in _BY_SPACES, known)
            if not lacking and merit > best_merit:
                best = _Pattern(index, line, delimiter, is_header=True)
                best_merit = merit
    return best


def _with_number_sign(pattern: _Pattern | None, lines: Sequence[str]) -> _Pattern | None:
    """Give a header that was taken for a comment its # back, if the line below begins a count under it."""
    if pattern is None or pattern.line_index + 1 == len(lines):
        return pattern
    line = lines[pattern.line_index][:_LONGEST_HEADER]
    headings = splitting.split(line, pattern.delimiter)
    below = splitting.split(lines[pattern.line_index + 1], pattern.delimiter)
    is_heading = headings[:1] == ["#"] and len(headings) == len(below) and below[0] in ("0", "1", "1.")
    return pattern._replace(text=line) if is_heading else pattern


def _even_pattern(lines: Sequence[tuple[int, str]]) -> _Pattern:
    """Find the delimiter that splits the lines most evenly, and the first line with the usual number of cells."""
    best = _Pattern(0, "", splitting.DELIMITERS[0], is_header=False)
    best_merit = (False, False, False)
    filled = [(index, line) for index, line in lines if line.strip()]
    for delimiter in splitting.DELIMITERS:
        splits = [splitting.split(line, delimiter) for _, line in filled]
        widths = Counter(len(cells) for cells in splits if len(cells) > 1)
        if not widths:
            continue
        width, count = widths.most_common(1)[0]
        first = next(place for place, cells in enumerate(splits) if len(cells) == width)
        is_usual = 2 * count >= len(filled)
        merit = (is_usual, is_usual and delimiter in "\t;", is_wordy(splits[first]))
        if merit > best_merit or not best.text:
            best = _Pattern(*filled[first], delimiter, is_header=False)
            best_merit = merit
    return best


def _text_grid(
    lines: list[str], start: int, layout: Layout, plan: ReadingPlan, source: str, more: Iterable[str] | None
) -> Grid:
    """Split one table of a text. `start` lines stand above it, and `more` are those that are not yet read."""
    notes = [match for line in lines if line[0] == "#" and (match := _VIZIER_COLUMN.match(line[:1000].rstrip()))]
    ucds = {note[1]: note[3] or "" for note in notes}
    first_lines = _first_lines(lines, comments=False)
    pattern = (
        _header_pattern(first_lines, layout, plan, ucds)
        or _with_number_sign(_header_pattern(_first_lines(lines, comments=True), layout, plan, ucds), lines)
        or _even_pattern(first_lines)
    )
    above = lines[: pattern.line_index]
    frames = [line for line in above if line.startswith("#Coosys")]
    rows: list[GridRow] = []
    for number, line in enumerate(above, start + 1):  # one by one, so that a title's quotation mark stays in its line
        rows += splitting.grid_rows([line], number, pattern.text, pattern.delimiter)
    if pattern.is_header:
        rows.append(GridRow(start + len(rows) + 1, splitting.split(pattern.text, pattern.delimiter)))
    below = chain(lines[len(rows) :], more or ())
    rest = splitting.grid_rows(below, start + len(rows) + 1, pattern.text, pattern.delimiter)
    rows += rest if more is None else islice(rest, _ROWS_IN_HAND)
    return Grid(
        source=source,
        name=f"table at line {start + 1}" if start else "",
        rows=rows,
        more=() if more is None else rest,
        counted="line",
        header_index=pattern.line_index if pattern.is_header else None,
        preamble=frames if notes else above,  # the rest of VizieR's preamble is about the query
        described={note[1]: note[2] for note in notes},
        ucds=ucds,
    )


def text_file(text: str, layout: Layout, source: str, plan: ReadingPlan | None = None) -> TableFile:
    """Split a text into the grid of its table, or of each of VizieR's."""
    decoding.check_size(len(text), source)
    if max(text.count("\n"), text.count("\r")) > decoding.MAX_LINES:
        raise InputError(f"{source} has more than {decoding.MAX_LINES:,} lines, the limit for a table.")
    lines = splitting.text_lines(text)
    starts = [index for index, line in enumerate(lines) if line.startswith("#Table\t")][1:]
    spans = pairwise([0, *starts, len(lines)])
    plan = plan or ReadingPlan()
    grids = []
    for start, end in spans:
        grid = _text_grid(lines[start:end], start, layout, plan, source, None)
        frames_above = [line for line in lines[:start] if line.startswith("#Coosys")]
        grids.append(replace(grid, preamble=[*frames_above, *(grid.preamble or ())]))
    return TableFile(source, grids)


def _worksheet_grid(sheet: decoding.Worksheet, source: str) -> Grid:
    rows = [
        GridRow(number, cells, is_comment=bool(cells) and splitting.is_comment(cells[0]))
        for number, cells in enumerate(sheet.rows, 1)
    ]
    while rows and not any(rows[-1].cells):
        rows.pop()
    return Grid(
        source=f"{source}, sheet {sheet.title}",
        name=sheet.title,
        rows=rows,
        is_worksheet=True,
        is_hidden=sheet.is_hidden,
        merged_down=sheet.merged_down,
    )


def _astronomical_grid(sheet: Sheet, name: str) -> Grid:
    headings = sheet.header[1]
    return Grid(
        source=sheet.source,
        name=name,
        rows=[GridRow(*record) for record in (sheet.header, *sheet.body)],
        header_index=0,
        preamble=sheet.preamble,
        units=sheet.units,
        described=sheet.described,
        ucds=dict(zip(headings, sheet.ucds, strict=False)),
    )


def open_table(
    path: str | Path, layout: Layout, encoding: str | None = None, plan: ReadingPlan | None = None
) -> TableFile:
    """Read a text, a workbook or a file of an astronomers' format, whatever it is called."""
    source = str(path)
    data = decoding.file_bytes(Path(path))
    if decoding.is_workbook(data):
        return TableFile(source, [_worksheet_grid(sheet, source) for sheet in decoding.sheets(data, source)])
    content = data if astronomical.is_fits(data) else decoding.decode(data, source, encoding)
    sheets = astronomical.sheets(content, source)
    if sheets is None:
        return text_file(str(content), layout, source, plan)
    names = [f"table {number}" for number in range(1, len(sheets) + 1)] if len(sheets) > 1 else [""]
    return TableFile(source, list(map(_astronomical_grid, sheets, names)))


def open_streamed(
    path: str | Path, layout: Layout, encoding: str | None = None, plan: ReadingPlan | None = None
) -> TableFile:
    """Open a table whose rows are read once. Plain text may then be of any size, and is never held whole."""
    blocks = decoding.text_blocks(Path(path), encoding)
    if not decoding.is_long_text(Path(path)) or astronomical.text_kind(head := next(blocks)):
        return open_table(path, layout, encoding, plan)
    more: Iterator[str] = chain.from_iterable(map(splitting.text_lines, blocks))
    lines = [*splitting.text_lines(head), *islice(more, HEADER_WITHIN)]
    return TableFile(str(path), [_text_grid(lines, 0, layout, plan or ReadingPlan(), str(path), more)])
