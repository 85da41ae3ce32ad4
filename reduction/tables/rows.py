"""A table once read: rows that know their file and line, and whose cells are read by their column's meaning."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from functools import lru_cache
from typing import TypeVar

from reduction.basics import decoding
from reduction.basics.exceptions import InputError
from reduction.basics.messages import Message
from reduction.basics.notation import parse_date, parse_number, parse_roman, quoted
from reduction.tables.date_column import DateColumn

T = TypeVar("T")

_UNIT_IN_NAME = re.compile(r"(?<!_per)_(mm|s|px)$|^[xy][1-4]?b?$")  # which a cell may repeat
_PLAIN_NUMBER = re.compile(r"-?[0-9]{1,15}(?:\.[0-9]+)?")
NO_VALUE = frozenset(("", "-", "--", "---", "–", "—", "~", "n/a", "na", "<na>", "nan", "null", "none"))
_DITTO = re.compile(
    r"""[-–— ]*(["„“”〃″»«]{1,2}|''|’’|,,|//|\|\|)[-–— ]*|(do|dto|id|desgl|dgl)\.|dto|ditto|dito|idem|то ?же""",
    re.IGNORECASE,
)
_MOST_LISTED = 50  # bad cells in one message


@lru_cache(maxsize=4096)  # names recur in row after row
def is_ditto(cell: str) -> bool:
    """Tell whether a cell says "as above"."""
    return bool(_DITTO.fullmatch(cell))


class RowError(InputError):
    """A row cannot be read. `column` is the meaning of the cell at fault, or empty if it is the row as a whole."""

    def __init__(self, message: str, row: "Row", column: str = "") -> None:
        super().__init__(message)
        self.row = row
        self.column = column


class BadCellsError(InputError):
    """Several rows or cells cannot be read."""

    def __init__(self, errors: Sequence[InputError]) -> None:
        lines = [str(error) for error in errors[:_MOST_LISTED]]
        if len(errors) > _MOST_LISTED:
            lines.append(f"There are {len(errors) - _MOST_LISTED} more.")
        super().__init__("\n".join(lines))
        self.errors = errors


class Refusals:
    """Collects the errors of many cells, so that all are told at once. Each `with` block may raise one."""

    def __init__(self) -> None:
        self._errors: dict[str, InputError] = {}

    def __enter__(self) -> None:
        pass

    def __exit__(self, _type: object, error: BaseException | None, _traceback: object) -> bool:
        if not isinstance(error, InputError) or isinstance(error, decoding.EncodingError):
            return False
        for single in single_errors(error):
            self._errors.setdefault(str(single), single)
        return True

    def raise_any(self) -> None:
        """Raise what was collected, if anything."""
        errors = list(self._errors.values())
        if errors:
            raise errors[0] if len(errors) == 1 else BadCellsError(errors)


def single_errors(error: InputError) -> Sequence[InputError]:
    """List the errors that one stands for."""
    return error.errors if isinstance(error, BadCellsError) else [error]


@dataclass(slots=True)
class Row:
    """The cells of one row by column. A column that the table lacks reads as empty."""

    source: str
    line: int
    cells: dict[str, str]
    written: Sequence[str] = ()  # all cells, those of unknown columns too
    counted: str = "line"  # "row" in a file that has no lines
    fault: str = ""
    headings: Mapping[str, str] | None = field(default=None, compare=False)  # as written, by column
    dates: DateColumn | None = field(default=None, compare=False)

    @property
    def where(self) -> str:
        """The file and the line."""
        return f"{self.source}, {self.counted} {self.line}" if self.line else self.source

    def error(self, cause: str, column: str = "") -> InputError:
        """An error that points at this row, or at one of its cells."""
        return RowError(f"{self.where}: {cause}{self._heading_of(column)}", self, column)

    def _heading_of(self, column: str) -> str:
        """Name a column's heading, unless that is the column's own name."""
        heading = (self.headings or {}).get(column, column)
        return "" if heading.lower() in (column.lower(), "") else f" The column is headed {quoted(heading)}."

    def check(self) -> None:
        """Refuse a row whose cells may not stand under their headings."""
        if self.fault:
            raise self.error(self.fault)

    def has(self, column: str) -> bool:
        """Whether the cell holds a value; a dash, "nan" or "n/a" is none."""
        return self.cells.get(column, "").lower() not in NO_VALUE

    def text(self, column: str) -> str:
        """A cell's text, without the apostrophe that keeps a spreadsheet from taking it for a formula."""
        if decoding.UNREADABLE in (cell := self.cells.get(column, "")):
            raise decoding.EncodingError(f"{self.where}: {column}")
        return cell.removeprefix("'").strip()

    def name(self, column: str) -> str:
        """Text that must be there, on one line."""
        if not (name := self.text(column)):
            raise self.error(f"{column} is empty.", column)
        if "\n" in self.cells[column] or "\r" in self.cells[column]:
            raise self.error(f"{column} runs over several lines; look for a stray quotation mark.", column)
        return name

    def parsed(self, column: str, parse: Callable[[str], T]) -> T:
        """A value that must be there."""
        if not (cell := self.text(column)):
            raise self.error(f"{column} is empty.", column)
        if cell[-1].isalpha() and (unit := _UNIT_IN_NAME.search("clock_s" if column == "clock" else column)):
            cell = re.sub(rf"(?<=\d) ?{unit[1] or 'mm'}$", "", cell)
        try:
            return parse(cell)
        except InputError as error:
            message = f"{self.where}, column {column}: {error}{self._heading_of(column)}"
            raise RowError(message, self, column) from None

    def night(self, column: str, lon_s: float = 0.0) -> date:
        """A date that must be there, read as its whole column is written. `lon_s` serves for Julian dates."""
        return self.parsed(column, lambda cell: self.dates.read(cell, lon_s) if self.dates else parse_date(cell))

    def number(self, column: str, low: float, high: float, parse: Callable[[str], float] = parse_number) -> float:
        """A number that must be there, within limits."""
        cell = self.cells.get(column, "")
        is_plain = parse in (parse_number, _arabic_or_roman) and _PLAIN_NUMBER.fullmatch(cell)  # as nearly all are
        if not low <= (value := float(cell) if is_plain else self.parsed(column, parse)) <= high:
            limits = f"between {low:.10g} and {high:.10g}"
            raise self.error(f"{column} is {quoted(self.cells[column])}; it must lie {limits}.", column)
        return value

    def optional(
        self, column: str, low: float, high: float, parse: Callable[[str], float] = parse_number
    ) -> float | None:
        """A number within limits, or None."""
        return self.number(column, low, high, parse) if self.has(column) else None

    def whole(self, column: str, low: float, high: float) -> int:
        """A whole number that must be there, within limits. It may be Roman."""
        if (value := self.number(column, low, high, _arabic_or_roman)) % 1:
            raise self.error(f"{column} is {quoted(self.cells[column])}; it must be a whole number.", column)
        return int(value)

    def optional_whole(self, column: str, high: int = 999_999) -> int | None:
        """A count or a group's number, or None."""
        return self.whole(column, 0, high) if self.has(column) else None


def _arabic_or_roman(text: str) -> float:
    return (not text[0].isdigit() and parse_roman(text)) or parse_number(text)


@dataclass(frozen=True)
class Table:
    """The rows, and for each known column its heading as written and its unit, if stated.

    `line` is the header's, and `preamble` holds what the file says above it. `described` is what the file says of a
    column beside its unit, and `unknown` holds the headings that name no column. `sums` are the rows that begin
    with a word such as "Mean" or "Total", which are left out of `rows`. A file's first table has the `account` of
    all that was left out of the file.
    """

    source: str
    line: int
    headings: dict[str, str]
    units: dict[str, str]
    rows: list[Row]
    preamble: Sequence[str]
    described: dict[str, str] = field(default_factory=dict)
    unknown: list[str] = field(default_factory=list)
    sums: list[Row] = field(default_factory=list)
    account: list[Message] = field(default_factory=list)
    counted: str = "line"

    def error(self, cause: str) -> InputError:
        """An error that points at the header."""
        return Row(self.source, self.line, {}, counted=self.counted).error(cause)

    def require_unit(self, column: str, *accepted: str) -> None:
        """Refuse a column that is stated to be in another unit."""
        if (unit := self.units.get(column)) and unit not in accepted:
            raise self.error(f"{column} is in {unit}; it must be in {accepted[0]}.")
