"""The one path of every table: file → grids of cells → headers, under a reading plan → rows → an account.

Its steps are `grid.py`, `header.py`, `sorting.py` and `account.py`. The reader of each kind makes records of the rows.
"""

from collections.abc import Callable, Iterator, Sequence
from itertools import chain, islice
from pathlib import Path

from reduction.basics.decoding import legible
from reduction.basics.exceptions import InputError
from reduction.basics.messages import Message
from reduction.tables.account import account_of
from reduction.tables.date_column import DateColumn
from reduction.tables.grid import TableFile, open_table
from reduction.tables.header import EMPTY_SHEET, SheetHeader, find_headers
from reduction.tables.layout import Layout
from reduction.tables.plan import ReadingPlan
from reduction.tables.rows import Refusals, Row, Table
from reduction.tables.sorting import PassedOver, SheetSorter

__all__ = [
    "Layout",
    "NoHeaderError",
    "Row",
    "Table",
    "TableReader",
    "Tell",
    "read_tables",
    "reader_of",
]

Tell = Callable[[Sequence[Message]], object]  # takes the account of a file


class NoHeaderError(InputError):
    """No row names the columns that are needed."""


class TableReader:
    """One pass through a file under a plan. `most_rows` stops it early, for a first look."""

    def __init__(
        self, file: TableFile, layout: Layout, plan: ReadingPlan | None = None, most_rows: int | None = None
    ) -> None:
        self.file = file
        self.layout = layout
        self.plan = plan or ReadingPlan()
        self.headers = find_headers(file, layout, self.plan)
        self.dates = DateColumn(self.plan)
        self.sorters = [SheetSorter(header, layout, self.dates) for header in self.headers if header.is_used]
        self.is_partial = False
        self._most_rows = most_rows

    @property
    def name(self) -> str:
        """The file's name without its folder."""
        return legible(Path(self.file.source).name)

    def nearest_header(self) -> SheetHeader | None:
        """Find the header that names most columns, among the sheets that are not left out."""
        wanted = (header for header in self.headers if not header.left_out)
        return max(wanted, key=lambda header: header.known, default=None)

    def check_headers(self) -> None:
        """Refuse a file in which no sheet can be read, or in which two columns have one meaning."""
        if not self.sorters:
            if nearest := self.nearest_header():
                raise NoHeaderError(nearest.refusal(self.layout))
            is_empty = all(header.left_out == EMPTY_SHEET for header in self.headers)
            raise NoHeaderError(f"{self.file.source} {'is empty' if is_empty else 'has no sheet that is to be read'}.")
        for sorter in self.sorters:
            if clash := sorter.header.clash():
                raise sorter.table.error(clash)

    def sheets(self) -> Iterator[tuple[Table, Iterator[Row]]]:
        """Yield each used sheet's table without its rows, and those. A sheet without rows is left out."""
        self.check_headers()
        for sorter in self.sorters:
            rows = self._limited(sorter.rows())
            opening = list(islice(rows, 1))
            while opening and not sorter.read_count and (row := next(rows, None)):  # captions, before a row of units
                opening.append(row)
            if sorter.read_count:
                yield sorter.table, chain(opening, rows)
        if not any(sorter.read_count for sorter in self.sorters):
            raise self.sorters[0].table.error("there are no rows below the header.")

    def _limited(self, rows: Iterator[Row]) -> Iterator[Row]:
        if self._most_rows is None:
            yield from rows
            return
        yield from islice(rows, max(1, self._most_rows // len(self.sorters)))
        if next(rows, None):
            self.is_partial = True

    def tables(self) -> list[Table]:
        """Read every used sheet. The first table has the account."""
        tables = []
        refusals = Refusals()
        for table, rows in self.sheets():
            table.rows.extend(rows)
            tables.append(table)
            for row in () if self.layout.keeps_faults else table.rows:
                if row.fault:
                    with refusals:
                        row.check()
        refusals.raise_any()
        tables[0].account.extend(self.account())
        return tables

    def only_table(self) -> Table:
        """Read the one sheet that is used."""
        tables = self.tables()
        if len(tables) > 1:
            names = ", ".join(sorter.header.grid.name or "the first" for sorter in self.sorters if sorter.read_count)
            raise InputError(
                f"{self.file.source} has such a table on several sheets: {names}. "
                "Save one by itself, or choose one in a --plan."
            )
        return tables[0]

    def sorter_of(self, row: Row) -> SheetSorter:
        """Find the sheet of a row. Several tables of one text have the same source."""
        of_source = [sorter for sorter in self.sorters if sorter.table.source == row.source]
        return next((sorter for sorter in reversed(of_source) if sorter.header.line <= row.line), of_source[0])

    def pass_over(self, row: Row, reason: PassedOver) -> None:
        """Take note that a row which was handed out gives no record after all."""
        self.sorter_of(row).passed_over[row.line] = reason
        self.sorter_of(row).unused_count += 1

    def ask_about_dates(self) -> None:
        """Refuse once, for the whole file, a column of dates whose habit nothing settles."""
        question = self.dates.question()
        if question and self.dates.is_mostly_open():
            for sorter in self.sorters:
                for written in sorter.header.grid.rows:
                    if question.example.text in written.cells:
                        grid = sorter.header.grid
                        where = f"{grid.source}, {grid.counted} {written.line}, column {self.layout.dated}"
                        raise InputError(f"{where}: {question.refusal()}")
            raise InputError(f"{self.file.source}: {question.refusal()}")

    def account(self) -> list[Message]:
        """Say what was left of the file, once its rows are read."""
        return account_of(self.name, self.headers, self.sorters, self.layout, list(self.plan.columns))


def reader_of(
    path: str | Path, layout: Layout, encoding: str | None = None, plan: ReadingPlan | None = None
) -> TableReader:
    """Open a file, and find its headers."""
    return TableReader(open_table(path, layout, encoding, plan), layout, plan)


def read_tables(
    path: str | Path, layout: Layout, encoding: str | None = None, plan: ReadingPlan | None = None
) -> list[Table]:
    """Every table of this kind in a file of text, a workbook or an astronomers' format, whatever it is called."""
    return reader_of(path, layout, encoding, plan).tables()
