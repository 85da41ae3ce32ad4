"""The second step of reading a table: each sheet's header, the meaning of its columns, and whether it is used.

The header is the first row that names all needed columns or, failing that, the first two or three rows that do so
together. Whatever the plan decides goes first. A sheet without a header keeps its likeliest row, with what it lacks.
"""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import islice

from reduction.basics import decoding
from reduction.basics.notation import quoted, some
from reduction.tables.captions import bare_name_shape, caption_in
from reduction.tables.grid import HEADER_WITHIN, Grid, TableFile, is_wordy
from reduction.tables.headings import CELLS
from reduction.tables.layout import Layout, Meanings, column_keys
from reduction.tables.plan import MOST_HEADER_ROWS, ReadingPlan

EMPTY_SHEET = "empty"  # one of the reasons for which a sheet is left out

_MOST_LISTED = 20  # headings in a message
_FEWEST_STARS = 4  # on the average plate of a ledger; chosen by judgement
_CAPTION_WITHIN = 5  # rows below the header; chosen by judgement


@dataclass(frozen=True)
class SheetHeader:
    """A sheet's header, and what its columns mean."""

    grid: Grid
    start: int  # the index of its first row
    height: int
    headings: list[str]
    meanings: Meanings
    lacking: list[str]  # the needed columns that nothing gives
    plate_from_sheet: bool = False
    name_shape: str = ""  # of the bare names that open its plates, if any do
    left_out: str = ""  # why the sheet is not read, whatever its header

    @property
    def end(self) -> int:
        """The index of the first row below it."""
        return self.start + self.height

    @property
    def line(self) -> int:
        """The number of its first row; 0 if the file does not count it."""
        return self.grid.rows[self.start].line if self.grid.rows else 0

    @property
    def where(self) -> str:
        """The file, the sheet and the row."""
        return f"{self.grid.source}, {self.grid.counted} {self.line}" if self.line else self.grid.source

    @property
    def known(self) -> int:
        """How many different columns it names."""
        return len(set(self.meanings) - {None})

    @property
    def is_used(self) -> bool:
        """Whether the sheet is read."""
        return not (self.lacking or self.left_out)

    def clash(self) -> str:
        """Say which two columns have one meaning, if any do."""
        first_headings: dict[str, str] = {}
        for heading, name in zip(self.headings, self.meanings, strict=True):
            if name in first_headings:
                both = f"{quoted(first_headings[name])} and {quoted(heading)}"
                return f'{both} both name the column {name}. Keep one, or leave one out with --column "HEADING=".'
            if name:
                first_headings[name] = heading
        return ""

    def refusal(self, layout: Layout) -> str:
        """Say what the header lacks, what it has, and how to give a column its meaning."""
        if self.known < min(2, len(self.headings)) and not is_wordy(self.headings):  # a name's HIP is a heading too
            return f"{self.grid.source} has no header row. {layout.needs}"
        listed = some([quoted(heading) for heading in self.headings if heading], _MOST_LISTED)
        if decoding.UNREADABLE in listed:
            listed += ", partly in an unknown encoding, which --encoding can name"
        advice = f' Say which column is which with --column "HEADING={self.lacking[0]}", or give a --plan.'
        lacks = f"{self.where}: the header lacks {', '.join(self.lacking)}."
        return f"{lacks} It has {listed}. {layout.needs}{advice if layout.table else ''}"


def _joined(rows: Sequence[Sequence[str]]) -> list[str]:
    """Join the rows of a header. An upper heading reaches to the right, over those below it that have none."""
    width = max(map(len, rows))
    padded = [[*cells, *[""] * (width - len(cells))] for cells in rows]
    headings = padded[-1]
    for upper in reversed(padded[:-1]):
        spanning = ""
        for place, lower in enumerate(headings):
            spanning = (upper[place] or spanning) if lower else ""
            headings[place] = f"{upper[place] or spanning} {lower}".strip()
    return headings


def _header_at(grid: Grid, start: int, height: int, layout: Layout, plan: ReadingPlan) -> SheetHeader:
    rows = [row.cells for row in grid.rows[start : start + height]]
    headings = _joined(rows) if rows else [""] * grid.width
    meanings = layout.match(headings, grid.ucds_of(headings), plan.columns)
    keys = column_keys(headings)
    for cells in reversed(rows) if len(rows) > 1 else ():  # under "Log", "Plate" is still the plate
        for place, name in enumerate(layout.match(cells)):
            is_open = meanings[place] is None and keys[place] not in plan.columns
            if is_open and name not in meanings and name not in layout.measured:
                meanings[place] = name
    lacking = [name for name in layout.lacking(meanings) if name not in layout.captioned]
    return SheetHeader(grid, start, len(rows), headings, meanings, lacking)


def _starts(grid: Grid) -> list[int]:
    """List the rows that may begin the header; comments last, since a first column may be headed #."""
    if grid.header_index is not None:
        return [grid.header_index]
    starts = []
    for comments in (False, True):
        indexes = (index for index, row in enumerate(grid.rows[: 10 * HEADER_WITHIN]) if row.is_comment == comments)
        starts += [index for index in islice(indexes, HEADER_WITHIN) if any(grid.rows[index].cells)]
    return starts


def _is_lower_header(grid: Grid, index: int) -> bool:
    """Tell whether a row could continue a header: it has no numbers but small counters."""
    cells = grid.rows[index].cells if index < len(grid.rows) else []
    return any(cells) and not any(re.search(r"\d\d|\d[.,]\d", cell) for cell in cells)


def _taller(header: SheetHeader, layout: Layout, plan: ReadingPlan) -> SheetHeader:
    """Take in the row below a header if it names further readings, or the row above if it tells repeats apart."""
    if layout.measured and _is_lower_header(header.grid, header.end):
        taller = _header_at(header.grid, header.start, header.height + 1, layout, plan)
        gained = set(taller.meanings) - set(header.meanings)
        if not taller.lacking and taller.known > header.known and gained <= set(layout.measured):
            return taller
    used = [heading for heading, name in zip(header.headings, header.meanings, strict=True) if name]
    if not header.start or len(set(used)) == len(used):
        return header
    taller = _header_at(header.grid, header.start - 1, header.height + 1, layout, plan)
    tells_apart = sum(map(bool, header.grid.rows[header.start - 1].cells)) > 1
    return taller if tells_apart and not taller.lacking and taller.known >= header.known else header


def _candidates(grid: Grid, layout: Layout, plan: ReadingPlan) -> Iterator[SheetHeader]:
    if plan.header_row is None:
        starts = _starts(grid)
    else:
        starts = [index for index, row in enumerate(grid.rows[: plan.header_row + 1]) if row.line <= plan.header_row]
        starts = starts[-1:]
    if plan.header_rows is not None:
        yield from (_header_at(grid, start, plan.header_rows, layout, plan) for start in starts)
        return
    for height in range(1, MOST_HEADER_ROWS + 1):
        for start in starts:
            if all(_is_lower_header(grid, index) for index in range(start + 1, start + height)):
                yield _header_at(grid, start, height, layout, plan)


def _likelihood(header: SheetHeader) -> tuple[bool, int, int]:
    """Rank rows that lack a needed column: words before numbers, then by known headings, then by their number."""
    if not (is_wordy(header.headings) or header.known > 1):
        return False, header.known, 0
    return True, header.known, sum(map(bool, header.headings)) // header.height


def _found(grid: Grid, layout: Layout, plan: ReadingPlan) -> SheetHeader:
    tried = []
    for header in _candidates(grid, layout, plan):
        if not header.lacking:
            is_guessed = plan.header_row is None and plan.header_rows is None
            return _taller(header, layout, plan) if is_guessed else header
        tried.append(header)
    return max(tried, key=_likelihood) if tried else _header_at(grid, 0, 0, layout, plan)


def _without_misnamed(header: SheetHeader, layout: Layout, plan: ReadingPlan) -> SheetHeader:
    """Take back a meaning that only plain words gave, where no cell suits it: "Setting" above "coarse" is no pass."""
    rows = [row.cells for row in header.grid.rows[header.end : header.end + HEADER_WITHIN]]
    by_listed_headings = replace(layout, words={}).match(header.headings, chosen=plan.columns)
    meanings = list(header.meanings)
    for place, name in enumerate(header.meanings):
        if name in CELLS and by_listed_headings[place] is None:
            filled = [cells[place] for cells in rows if any(cells[place : place + 1])]
            if filled and not any(map(CELLS[name].match, filled)):
                meanings[place] = None
    return replace(header, meanings=meanings) if layout.lacking(meanings) == layout.lacking(header.meanings) else header


def _is_alike(header: SheetHeader, other: SheetHeader) -> bool:
    """Tell whether at least half of another header's meanings are here too, in their places, and no others."""
    if len(header.meanings) != len(other.meanings) or 2 * header.known < other.known:
        return False
    return all(name in (None, theirs) for name, theirs in zip(header.meanings, other.meanings, strict=True))


def _like_another(header: SheetHeader, others: Sequence[SheetHeader], layout: Layout, plan: ReadingPlan) -> SheetHeader:
    """Give a worksheet's unknown headings the meanings that their places have on a sheet that is otherwise alike."""
    if not header.grid.is_worksheet or not layout.lacking(header.meanings):
        return header
    model = next((other for other in others if _is_alike(header, other) and not layout.lacking(other.meanings)), None)
    if model is None:
        return header
    meanings = list(header.meanings)
    for place, key in enumerate(column_keys(header.headings)):
        if key not in plan.columns and model.meanings[place] not in layout.measured:  # "x (px)" is no "x"
            meanings[place] = model.meanings[place]
    return header if layout.lacking(meanings) else replace(header, meanings=meanings, lacking=[])


def _may_hide_plates(header: SheetHeader) -> bool:
    """Tell whether an unused column has a few different numbers or codes, as a column of plates would."""
    rows = [row.cells for row in header.grid.rows[header.end :]]

    def values_at(place: int) -> set[str]:
        return {cells[place] for cells in rows if place < len(cells) and re.search(r"\d", cells[place])}

    star_place = header.meanings.index("star")
    for place in (place for place, name in enumerate(header.meanings) if name is None):
        most = len(rows) if place < star_place else len(values_at(star_place))
        if 1 < len(values_at(place)) <= most / _FEWEST_STARS:
            return True
    return False


def _opening_name_shape(header: SheetHeader) -> str:
    """Find the shape of a bare name that stands before the first star, and is not shaped like that star's."""
    rows = [row.cells for row in header.grid.rows[header.end : header.end + _CAPTION_WITHIN] if any(row.cells)]
    place = header.meanings.index("star")
    if len(rows) < 2 or not any(rows[1][place : place + 1]):
        return ""
    shape = bare_name_shape(rows[0])
    return "" if shape == bare_name_shape([rows[1][place]]) else shape


def _with_plates_named(header: SheetHeader, are_all_plates: bool, layout: Layout, plan: ReadingPlan) -> SheetHeader:
    """Decide what names the plates of a sheet without a column for them: captions, or the sheet's own name.

    `are_all_plates` says that there are several sheets, and none has such a column.
    """
    lacking = layout.lacking(header.meanings)
    if header.lacking or not lacking:
        return replace(header, lacking=lacking)
    grid = header.grid
    nearby = [*grid.rows[: header.start], *grid.rows[header.end : header.end + _CAPTION_WITHIN]]
    if not plan.plate_from_sheet and any(caption_in(row.cells, layout) for row in nearby):
        return header
    if not plan.plate_from_sheet and (shape := _opening_name_shape(header)):
        return replace(header, name_shape=shape)
    from_sheet = plan.plate_from_sheet
    if from_sheet is None:
        from_sheet = are_all_plates and not _may_hide_plates(header)
    if from_sheet and grid.is_worksheet:
        return replace(header, plate_from_sheet=True)
    return replace(header, lacking=lacking)


def _why_left_out(grid: Grid, plan: ReadingPlan) -> str:
    if grid.name in plan.sheets:
        return "" if plan.sheets[grid.name] else "left out by the plan"
    if not any(any(row.cells) for row in grid.rows):
        return EMPTY_SHEET
    return "hidden" if grid.is_hidden else ""


def find_headers(file: TableFile, layout: Layout, plan: ReadingPlan) -> list[SheetHeader]:
    """Find the header of each sheet."""
    headers = [replace(_found(grid, layout, plan), left_out=_why_left_out(grid, plan)) for grid in file.grids]
    headers = [_without_misnamed(header, layout, plan) for header in headers]
    headers = [_like_another(header, headers, layout, plan) for header in headers]
    used = [header for header in headers if header.is_used]
    are_all_plates = len(used) > 1 and all(layout.lacking(header.meanings) for header in used)
    return [_with_plates_named(header, are_all_plates, layout, plan) for header in headers]
