"""The third step of reading a table: each row of a sheet is handed on, or is passed over for a reason.

Ditto marks and merged cells are filled in here. What an unused cell holds decides nothing, except that a word such as
"Total" there marks a row that lacks its own name or number.
"""

import math
import re
from collections import deque
from collections.abc import Iterator, Sequence
from enum import Enum
from functools import lru_cache
from itertools import chain

from reduction.basics.exceptions import InputError
from reduction.basics.notation import parse_number, parse_roman, quoted
from reduction.tables.captions import bare_name_shape, caption_in, further_caption_in, labelled_in
from reduction.tables.date_column import DateColumn
from reduction.tables.header import SheetHeader
from reduction.tables.layout import Layout, words_and_unit
from reduction.tables.rows import NO_VALUE, Row, Table, is_ditto
from reduction.tables.splitting import GridRow

_UNIT = re.compile(
    r"deg|°|rad|h|[hd]:m:s|[hd]ms|mas|arcsec|mag|a|yr|d|m?s|[cmuµμ]m|px|pix|dpi|([\d.]*(mas|arcsec|mm|m?s))[/.].+"
)
_LATIN_UNITS = {"мм": "mm", "мкм": "µm", "с": "s", "сек": "s", "sec": "s"}
_RULE = re.compile(r"[:+]?[-=][-=+]+:?|-|\d*[SN]|")  # S and N are the types below an RDB table's header
_SUM = re.compile(
    r"[Σ∑Øø⌀][xy]?[:.=]?|((check|control|grand|sub|column|plate|контрольная)[- ]?)?"
    r"(\w*mittel(wert)?e?|\w*summen?|gesamt|insgesamt|means?|average|sums?|totals?|"
    r"сумма|итого|всего|среднее)([:.]|(?P<of_what>:? .{1,20}))?",
    re.IGNORECASE,
)
_DIGITS = re.compile(r"\d+")
_NUMBER_START = re.compile(r"\W?\d")
_IDENTIFYING = ("scan", "name", "star", "image", "pass")  # the later one tells rows apart more finely
_MOST_SUMMED = 400  # rows in a check sum: 50 stars, by image and setting
_SUM_WITHIN = 0.0051  # of a check sum: derived, as the rounding to two decimals


class PassedOver(Enum):
    """Why a row is not read: the words for one row, and for several."""

    TITLE = ("title row", "title rows")
    COMMENT = ("comment", "comments")
    REPEATED_HEADER = ("repeated header", "repeated headers")
    SUMS = ("row of sums", "rows of sums")
    REMARK = ("row without values", "rows without values")
    REPEAT = ("repeated row", "repeated rows")
    UNITS = ("row of units", "rows of units")
    EMPTY = ("empty row", "empty rows")


def _unit(cell: str) -> str:
    cell = re.sub(r'^"(.+)"$', r"\1", cell.strip("()[] "))
    unit = re.sub("\"|″|''", "arcsec", cell.lower().replace(" ", ""))
    return _LATIN_UNITS.get(unit, unit)


def _is_units(cells: Sequence[str]) -> bool:
    stated = [cell for cell in cells if not _RULE.fullmatch(cell)]
    others = [cell for cell in stated if not _UNIT.fullmatch(_unit(cell))]
    return 2 * len(others) < len(stated) and not any(cell[:1].isdigit() for cell in others)


def number_in(cell: str) -> float:
    """Read a cell as a number, or give NaN."""
    try:
        return parse_number(cell)
    except InputError:
        return math.nan


def _is_numbered_pair(row: Row, name: str) -> bool:
    """Tell whether a column is an x, and it and its y begin as numbers do. A caption has no two numbers in a row."""
    pair = (row.cells.get(name, ""), row.cells.get(f"y{name[1:]}", ""))
    return name[0] == "x" and all(map(_NUMBER_START.match, pair))


@lru_cache(maxsize=4096)  # names recur in row after row
def _sum_label(cell: str) -> re.Match[str] | None:
    return _SUM.fullmatch(cell)


def _in_small(cells: dict[str, str]) -> str:
    return "\t".join(cells.values()).rstrip("\t").casefold()


def _title_key(cells: Sequence[str]) -> tuple[str, ...]:
    """Reduce a row to what a title keeps from page to page: all but the numbers, if it is one cell of several words."""
    filled = tuple(filter(None, cells))
    return (_DIGITS.sub("0", filled[0]),) if len(filled) == 1 and filled[0].count(" ") > 1 else filled


def _empty_table(header: SheetHeader) -> Table:
    grid = header.grid
    preamble = ["\t".join(row.cells) for row in grid.rows[: header.start]] if grid.preamble is None else grid.preamble
    table = Table(grid.source, header.line, {}, {}, [], preamble, counted=grid.counted)
    for heading, name in zip(header.headings, header.meanings, strict=True):
        if name is None:
            table.unknown.append(heading)
            continue
        table.headings[name] = heading
        table.described[name] = grid.described.get(heading, "")
        unit = grid.units.get(heading) or words_and_unit(heading)[1]
        is_counter = name[0] in "xy" and (unit in ("1", "2") or parse_roman(unit))  # x1 (II)
        if unit and not is_counter:
            table.units[name] = _unit(unit)
    return table


class SheetSorter:
    """Goes through one sheet's rows, once. A row of units takes effect in `table` once the first row is taken."""

    def __init__(self, header: SheetHeader, layout: Layout, dates: DateColumn) -> None:
        self.header = header
        self.table = _empty_table(header)
        self.passed_over: dict[int, PassedOver] = {}  # by the row's line
        self.read_count = 0
        self.unused_count = 0  # of those read, which their reader passed over
        self._layout = layout
        self._dates = dates
        self._grid = header.grid
        self._places = {name: place for place, name in enumerate(header.meanings) if name}
        self._width = max(place for place, name in enumerate(header.meanings) if name or header.headings[place]) + 1
        self._measured = [name for name in layout.measured if name in self._places]
        self._identifying = [name for name in _IDENTIFYING if name in self._places]
        self._dittoed = [name for name in layout.dittoed if name in self._places]
        self._page_top = [_in_small(self._used_cells(row.cells)) for row in self._grid.rows[header.start : header.end]]
        self._titles = {_title_key(row.cells) for row in self._grid.rows[: header.start]}
        self._is_opening = header.plate_from_sheet  # between a plate's name and its first reading
        self._above: dict[str, str] = {}
        self._since_sum: deque[Row] = deque(maxlen=_MOST_SUMMED)
        self._are_mjd = "mjd" in self.table.headings.get(layout.dated, "").lower()

    def _used_cells(self, cells: Sequence[str]) -> dict[str, str]:
        return {name: cells[place] for name, place in self._places.items() if place < len(cells)}

    def _row(self, written: GridRow, cells: dict[str, str]) -> Row:
        grid = self._grid
        return Row(grid.source, written.line, cells, written.cells, grid.counted, "", self.table.headings, self._dates)

    def rows(self) -> Iterator[Row]:
        """Yield the rows that are read. A caption, or a sheet's name, becomes a row that opens its plate."""
        header = self.header
        if header.plate_from_sheet:
            yield self._row(self._grid.rows[header.start], {self._layout.captioned[0]: self._grid.name})
        for index, written in enumerate(chain(self._grid.rows, self._grid.more)):
            if header.start <= index < header.end:
                continue
            row = self._row(written, self._used_cells(written.cells))
            if caption := self._caption(row, written, is_title=index < header.start):
                row.cells = caption
                self._is_opening = True
                self._since_sum.clear()
            elif reason := self._reason(row, written, is_title=index < header.start):
                self.passed_over[written.line] = reason
                continue
            else:
                row.fault = written.fault or self._fault(written.cells)
                self._fill_in(row, index)
                self._since_sum.append(row)
                self._is_opening = False
                self.read_count += 1
            self._note_date(row)
            yield row

    def _has_readings(self, row: Row) -> bool:
        return any(row.cells.get(name, "")[-1:].isdigit() for name in self._measured)

    def _caption(self, row: Row, written: GridRow, is_title: bool) -> dict[str, str]:
        """Read a row in words that opens a plate, or that goes on to state its night, group or clock reading."""
        layout = self._layout
        if not layout.captioned or written.is_comment:
            return {}
        plate = layout.captioned[0]
        if plate in self._places and is_title:
            return {}
        if not is_title and any(_is_numbered_pair(row, name) for name in self._measured):
            return {}
        if self.header.name_shape and bare_name_shape(written.cells) == self.header.name_shape:
            return {plate: "".join(written.cells)}
        caption = {} if self.header.plate_from_sheet else caption_in(written.cells, layout)
        if not caption:
            return further_caption_in(written.cells, layout) if self._is_opening else {}
        is_alone = sum(map(bool, written.cells)) == 1
        may_be_cells = plate in self._places and not is_alone and len(labelled_in(written.cells, layout)) == 1
        return {} if may_be_cells else caption  # "Plate 12" may be a name in its column, beside cells in theirs

    def _reason(self, row: Row, written: GridRow, is_title: bool) -> PassedOver | None:
        cells = written.cells
        if written.is_comment:
            return PassedOver.COMMENT
        if self._layout.blank_rows and not is_title and not any(cells) and (cells or self._grid.is_worksheet):
            return None
        if all(map(_RULE.fullmatch, cells)):
            return PassedOver.EMPTY
        if is_title or (self._titles and _title_key(cells) in self._titles):
            return PassedOver.TITLE
        if _in_small(row.cells) in self._page_top:  # on a new page, or by joining two files
            return PassedOver.REPEATED_HEADER
        if not self.read_count and self._took_units(row):
            return PassedOver.UNITS
        if self._layout.blank_rows:
            return None
        if self._is_labelled_sum(row) or self._is_check_sum(row):
            self.table.sums.append(row)
            self._since_sum.clear()
            return PassedOver.SUMS
        if not written.fault and not any(row.cells.values()) and not any(cells[self._width :]):
            return PassedOver.REMARK
        return None

    def _took_units(self, row: Row) -> bool:
        """Take a row that only continues the headings: with units, or with words such as "No."."""
        stated = {name: cell for name, cell in row.cells.items() if not _RULE.fullmatch(cell)}
        if not _is_units(list(row.cells.values())):
            words = {name: cell for name, cell in stated.items() if not _UNIT.fullmatch(_unit(cell))}
            joined = [f"{self.table.headings[name]} {cell}" for name, cell in words.items()]
            if not words or re.search(r"\d", "".join(words.values())) or self._layout.match(joined) != list(words):
                return False
            stated = {name: cell for name, cell in stated.items() if name not in words}
        self.table.units.update({name: _unit(cell) for name, cell in stated.items()})
        self._page_top.append(_in_small(row.cells))
        return True

    def _is_labelled_sum(self, row: Row) -> bool:
        first = next(filter(None, row.cells.values()), "")
        labels = [first, *(row.cells.get(name, "") for name in self._identifying)]
        if not (self._identifying and row.cells.get(self._identifying[-1])):
            labels.append(row.written[0])
        found = [match for label in labels if (match := _sum_label(label))]
        if row.cells.get("star" if self._measured else "night"):  # then "Total 2" elsewhere may be a plate's name
            return any(not match["of_what"] or match[0] == row.cells.get("star") for match in found)
        return bool(found)

    def _is_check_sum(self, row: Row) -> bool:
        """Tell whether a row without a number of its own has the sums of the last rows, whatever its label."""
        if not self._measured or _DIGITS.search("".join([row.cells.get(name, "") for name in self._identifying])):
            return False
        sums = {name: number_in(row.cells[name]) for name in self._measured if row.has(name)}
        for count, above in enumerate(reversed(self._since_sum), 1):
            for name in sums:
                sums[name] -= number_in(above.cells[name]) if above.has(name) else 0.0
            if count > 1 and len(sums) > 1 and all(abs(rest) < _SUM_WITHIN for rest in sums.values()):
                return self._has_readings(above)
            if not any(rest > 0 for rest in sums.values()):
                break
        return False

    def _fault(self, cells: Sequence[str]) -> str:
        width = self._width
        if any(cells[width:]):
            hint = " If commas part the cells, a decimal comma needs quotes." if cells[width].isdigit() else ""
            return f"the row has {len(cells)} cells, but the header names {width}.{hint}"
        if len(cells) < width and self._layout.full_rows and not self._grid.is_worksheet:
            return f"the row has only {len(cells)} of the header's {width} cells. Keep empty cells in place."
        is_typed = self._grid.counted == "line" or self._grid.is_worksheet
        if is_typed and cells and re.match(r"#\d", cells[0]):
            return f"{quoted(cells[0])} could be a name or a comment. Write '# for a name, or a space after #."
        return ""

    def _fill_in(self, row: Row, index: int) -> None:
        """Put the value above in the place of each ditto mark and merged cell."""
        merged = self._grid.merged_down
        for name in self._dittoed:
            cell = row.cells.get(name, "")
            above = self._above.get(name, "")
            place = self._places[name]
            if cell == above:
                continue
            if is_ditto(cell) if cell else (index, place) in merged:
                row.cells[name] = above
            elif cell or (index + 1, place) in merged:
                self._above[name] = cell

    def _note_date(self, row: Row) -> None:
        name = self._layout.dated
        cell = row.cells.get(name, "")
        if cell.lower() not in NO_VALUE:
            if self._are_mjd and cell[0].isdigit():
                cell = row.cells[name] = f"MJD {cell}"
            self._dates.add(cell.removeprefix("'").strip())
