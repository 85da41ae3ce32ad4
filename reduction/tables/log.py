"""The observing log: which scan or plate belongs to which night."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import date
from functools import partial
from pathlib import Path
from typing import Any

from reduction.basics.notation import parse_date, quoted
from reduction.plates.outline import Outline
from reduction.sky.options import OPTION_BY_FIELD, OPTIONS, Option, OptionKind, OptionScope, OptionValues, options_in
from reduction.tables.table import Layout, Row, Table, filled_down, read_table

COLUMN_OPTIONS = [option for option in OPTIONS if option.column]  # what a table can say of a plate

NIGHT_COLUMNS = {"night": "nacht abend", "group": "gruppe", "clock": "dt_U uhr uhrstand"}
NIGHT_FALLBACKS = {"night": "date datum"}
_NAME = "plate platte plattennummer platten_nr platte_nr plate_no"
_COLUMNS = {**NIGHT_COLUMNS, "clock": f"{NIGHT_COLUMNS['clock']} clock_s", "name": _NAME}
_SCANS = Layout(
    "A log needs the columns scan and night, and for full results group and clock.",
    {**_COLUMNS, "scan": "file datei", "turned_scan": "", "dpi": "", "place": "platz"},
    [("scan", "night")],
    fallbacks={**NIGHT_FALLBACKS, "place": "position"},
)
_PLATES = Layout(
    "A log needs the columns name and night, and for full results group and clock.",
    _COLUMNS,
    [("name", "night")],
    keeps_faults=True,
    fallbacks=NIGHT_FALLBACKS,
)
_MOST_PLACES = 999  # on one scan; chosen by judgement
_YES_OR_NO = dict.fromkeys(("1", "yes", "true", "ja", "wahr", "x"), True)
_YES_OR_NO |= dict.fromkeys(("0", "no", "false", "nein", "falsch"), False)


def yes_or_no(row: Row, column: str) -> bool:
    """A cell that must say one of the two."""
    if (text := row.text(column).lower()) not in _YES_OR_NO:
        raise row.error(f"{column} is {quoted(text)}; it must be 1 or 0.")
    return _YES_OR_NO[text]


def _option_in(row: Row, column: str, option: Option) -> Any:
    """Read the cell of an option. A table has a time as its number of seconds."""
    if option.kind is OptionKind.SWITCH:
        return yes_or_no(row, column)
    if option.kind is OptionKind.CHOICE:
        text = row.text(column).lower()
        if text not in option.choices:
            raise row.error(f"{column} is {quoted(text)}; it must be {' or '.join(option.choices)}.")
        return text
    if option.kind is OptionKind.DATE:
        return row.parsed(column, option.parse)
    low, high = option.limits or (-math.inf, math.inf)
    if option.kind is OptionKind.WHOLE_NUMBER:
        return row.whole(column, low, high)
    return row.number(column, low, high)


def stated(rows: Sequence[Row], column: str, read: Callable[[Row, str], Any]) -> dict[Any, Row]:
    """The different values that rows give in a column, each with a row that gives it. Ditto marks give none."""
    different = {row.cells[column]: row for row in reversed(rows) if column in row.cells}
    in_order = filled_down(sorted(different.values(), key=lambda row: row.line), column)
    return {read(row, column): row for row in in_order if row.has(column)}


def details_of(rows: Sequence[Row]) -> dict[str, Any]:
    """Read the options that the rows of one plate state. Any row may state one, but all that do must agree."""
    details = {}
    for option in COLUMN_OPTIONS:
        match list(stated(rows, option.column, partial(_option_in, option=option)).items()):
            case [(value, _)]:
                details[option.field] = value
            case [(value, first), (other, second), *_] if option.field != "group":  # a plate may hold several groups
                hint = " A star's own dt_U goes into the readings' column clock_s." if option.field == "clock_s" else ""
                raise second.error(f"{option.column} is {other} here, and {value} on line {first.line}.{hint}")
    return details


@dataclass(frozen=True)
class LogEntry:
    """One plate of a log. `name` is the scan's file name without its ending, unless the log gives one."""

    scan: Path
    night: date
    group: int | None
    clock_s: float | None
    turned_scan: Path | None
    dpi: float | None
    name: str
    line: int
    place: int | None = None  # the plate's number on a scan of several, in reading order
    outline: Outline | None = None  # drawn by a person; a log has no column for it

    @property
    def scans(self) -> list[Path]:
        """The scan, and the turned one if there is one."""
        return [self.scan, *([self.turned_scan] if self.turned_scan else [])]

    @property
    def details(self) -> OptionValues:
        """The options that the line states. An empty cell states nothing."""
        values = {option.field: getattr(self, option.field) for option in options_in(OptionScope.LOG)}
        return {field: value for field, value in values.items() if value is not None}


def _entry(row: Row, folder: Path) -> LogEntry:
    def located(column: str) -> Path:
        return folder / row.name(column).replace("\\", "/")  # the log may have been written on Windows

    def optional(field: str) -> Any:
        option = OPTION_BY_FIELD[field]
        return _option_in(row, option.column, option) if row.has(option.column) else None

    place = row.whole("place", 1, _MOST_PLACES) if row.has("place") else None
    stem = located("scan").stem
    return LogEntry(
        scan=located("scan"),
        night=row.parsed("night", parse_date),
        group=optional("group"),
        clock_s=optional("clock_s"),
        turned_scan=located("turned_scan") if row.has("turned_scan") else None,
        dpi=row.optional("dpi", 50, 100_000),
        name=row.text("name") or (f"{stem}-{place}" if place else stem),
        line=row.line,
        place=place,
    )


def _read(path: str | Path, layout: Layout, encoding: str | None) -> Table:
    table = read_table(path, layout, encoding)
    table.require_unit("clock", "s")
    return table


def read_log(path: str | Path, encoding: str | None = None) -> list[LogEntry]:
    """Read a log of scans. They are named from its own folder, and need not exist."""
    return [_entry(row, Path(path).parent) for row in _read(path, _SCANS, encoding).rows]


def read_plate_log(path: str | Path, encoding: str | None = None) -> dict[str, list[Row]]:
    """The rows of a log by their plate's name, for `details_of`. So a bad value spoils only its own plate."""
    rows: dict[str, list[Row]] = {}
    for row in _read(path, _PLATES, encoding).rows:
        rows.setdefault(row.name("name"), []).append(row)
    return rows
