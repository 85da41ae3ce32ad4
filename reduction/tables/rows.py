"""What a kind of table must hold, and a table once read: rows that know their file and line."""

import re
import unicodedata
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TypeVar

from reduction.basics import decoding
from reduction.basics.exceptions import InputError
from reduction.basics.notation import parse_number, quoted

T = TypeVar("T")

BRACKETED = re.compile(r"(.{1,80})[(\[（]([^(\[（]{0,40})[)\]）]")
_UNIT_IN_NAME = re.compile(r"(?<!_per)_(mm|s|px)$|^[xy][1-4]$")  # which a cell may repeat
_NO_VALUE = frozenset(("", "-", "--", "---", "–", "—", "~", "n/a", "na", "<na>", "nan", "null", "none"))
_DITTO = frozenset(("", '"', "„", "“", "”", "〃", '-"-', ",,", "do.", "dto.", "ditto", "dito", "desgl."))


def _key(heading: str) -> str:
    """A heading without case, spaces and punctuation. VizieR marks its own columns by a leading underscore."""
    return "_" * heading.startswith("_") + re.sub(r"[\W_]", "", unicodedata.normalize("NFKC", heading).casefold())


def _by_key(columns: Mapping[str, str]) -> dict[str, str]:
    return {_key(word): name for name, others in columns.items() for word in (name, *others.split())}


def _named(heading: str, names: Mapping[str, str]) -> str | None:
    """The column that a heading names, with or without a unit in brackets."""
    bracketed = BRACKETED.fullmatch(heading)
    return names.get(_key(heading)) or (names.get(_key(bracketed[1])) if bracketed else None)


@dataclass(frozen=True)
class Layout:
    """A kind of table. `columns` gives each column's other headings, parted by spaces; unknown columns are ignored.

    A header must hold every column of one of the `forms`; `needs` says so in words. `full_rows` refuses a row that
    stops short, for tables in which shifted values would look right. `blank_rows` keeps rows of empty cells.
    `fallbacks` are headings that count only where a column has no other, and only the first of them.
    `keeps_faults` hands out a misshapen row, for `Row.check` to refuse, so that it need not spoil the whole table.
    """

    needs: str
    columns: Mapping[str, str]
    forms: Sequence[Sequence[str]]
    full_rows: bool = False
    blank_rows: bool = False
    fallbacks: Mapping[str, str] = field(default_factory=dict)
    keeps_faults: bool = False

    @cached_property
    def _names(self) -> tuple[dict[str, str], dict[str, str]]:
        return _by_key(self.columns), _by_key(self.fallbacks)

    def match(self, headings: Sequence[str], ucds: Sequence[str] = ()) -> list[str | None]:
        """The column that each heading names. A UCD, the astronomers' word for its meaning, serves as a fallback."""
        proper, fallbacks = self._names
        names = [_named(heading, proper) for heading in headings]
        for words in (headings, ucds) if fallbacks else ():
            for place, word in enumerate(words):
                if names[place] is None and (name := _named(word, fallbacks)) and name not in names:
                    names[place] = name
        return names

    def fit(self, headings: Sequence[str], ucds: Sequence[str] = ()) -> tuple[int, list[str]]:
        """How many columns the headings name, and those that the nearest form still lacks."""
        known = set(self.match(headings, ucds)) - {None}
        return len(known), min(([name for name in form if name not in known] for form in self.forms), key=len)


@dataclass(slots=True)
class Row:
    """The cells of one row by column. A column that the table lacks reads as empty."""

    source: str
    line: int
    cells: dict[str, str]
    written: Sequence[str] = ()  # all cells, those of unknown columns too
    counted: str = "line"  # "row" in a file that has no lines
    fault: str = ""

    @property
    def where(self) -> str:
        """The file and the line."""
        return f"{self.source}, {self.counted} {self.line}" if self.line else self.source

    def error(self, cause: str) -> InputError:
        """An error that points at this row."""
        return InputError(f"{self.where}: {cause}")

    def check(self) -> None:
        """Refuse a row whose cells may not stand under their headings."""
        if self.fault:
            raise self.error(self.fault)

    def has(self, column: str) -> bool:
        """Whether the cell holds a value; a dash, "nan" or "n/a" is none."""
        return self.cells.get(column, "").lower() not in _NO_VALUE

    def text(self, column: str) -> str:
        """A cell's text, without the apostrophe that keeps a spreadsheet from taking it for a formula."""
        if decoding.UNREADABLE in (cell := self.cells.get(column, "")):
            raise decoding.EncodingError(f"{self.where}: {column}")
        return cell.removeprefix("'").strip()

    def name(self, column: str) -> str:
        """Text that must be there, on one line."""
        if not (name := self.text(column)):
            raise self.error(f"{column} is empty.")
        if "\n" in self.cells[column] or "\r" in self.cells[column]:
            raise self.error(f"{column} runs over several lines; look for a stray quotation mark.")
        return name

    def parsed(self, column: str, parse: Callable[[str], T]) -> T:
        """A value that must be there."""
        if not (cell := self.text(column)):
            raise self.error(f"{column} is empty.")
        if cell[-1].isalpha() and (unit := _UNIT_IN_NAME.search(column)):
            cell = re.sub(rf"(?<=\d) ?{unit[1] or 'mm'}$", "", cell)
        try:
            return parse(cell)
        except InputError as error:
            raise InputError(f"{self.where}, column {column}: {error}") from None

    def number(self, column: str, low: float, high: float, parse: Callable[[str], float] = parse_number) -> float:
        """A number that must be there, within limits."""
        if not low <= (value := self.parsed(column, parse)) <= high:
            raise self.error(f"{column} is {quoted(self.cells[column])}; it must lie between {low:g} and {high:g}.")
        return value

    def optional(
        self, column: str, low: float, high: float, parse: Callable[[str], float] = parse_number
    ) -> float | None:
        """A number within limits, or None."""
        return self.number(column, low, high, parse) if self.has(column) else None

    def whole(self, column: str, low: float, high: float) -> int:
        """A whole number that must be there, within limits."""
        if (value := self.number(column, low, high)) % 1:
            raise self.error(f"{column} is {quoted(self.cells[column])}; it must be a whole number.")
        return int(value)

    def optional_whole(self, column: str, high: int = 999_999) -> int | None:
        """A count or a group's number, or None."""
        return self.whole(column, 0, high) if self.has(column) else None


def filled_down(rows: Iterable[Row], column: str) -> Iterator[Row]:
    """The rows, where a cell of the column that is empty or a ditto mark repeats the one above."""
    above = ""
    for row in rows:
        if row.cells.get(column, "").lower() not in _DITTO:
            above = row.cells[column]
            yield row
        else:
            yield replace(row, cells=row.cells | {column: above})


@dataclass(frozen=True)
class Table:
    """The rows, and for each known column its heading as written and its unit, if stated.

    `line` is the header's, and `preamble` holds what the file says above it. `described` is what the file says of a
    column beside its unit, and `unknown` holds the headings that name no column. `sums` are the rows that begin
    with a word such as "Mean" or "Total", which are left out of `rows`.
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

    def error(self, cause: str) -> InputError:
        """An error that points at the header."""
        return Row(self.source, self.line, {}).error(cause)

    def require_unit(self, column: str, *accepted: str) -> None:
        """Refuse a column that is stated to be in another unit."""
        if (unit := self.units.get(column)) and unit not in accepted:
            raise self.error(f"{column} is in {unit}; it must be in {accepted[0]}.")
