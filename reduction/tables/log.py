"""The observing log: which scan or plate belongs to which night."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from datetime import date
from functools import partial
from pathlib import Path
from typing import Any

from reduction.basics.exceptions import InputError
from reduction.basics.messages import Message
from reduction.basics.notation import quoted
from reduction.plates.outline import Outline
from reduction.sky.options import OPTION_BY_FIELD, OPTIONS, Option, OptionKind, OptionScope, OptionValues, options_in
from reduction.tables import headings
from reduction.tables.layout import Layout
from reduction.tables.plan import CARRIED, ReadingPlan
from reduction.tables.plate_rows import CarriedDown, Stated, is_date_alone, plate_key
from reduction.tables.rows import Refusals, Row, RowError, is_ditto
from reduction.tables.sorting import PassedOver
from reduction.tables.table import TableReader, Tell, reader_of

COLUMN_OPTIONS = [option for option in OPTIONS if option.column]  # what a table can say of a plate

NIGHT_COLUMNS = {"night": "nacht abend", "group": "gruppe", "clock": "dt_U uhr uhrstand"}
NIGHT_FALLBACKS = {"night": "date datum", "group": "star_group группа_звёзд"}
NIGHT_WORDS = {
    "night": f"{headings.NIGHT} jd mjd julian julianisches юлианская",
    "group": headings.GROUP,
    "clock": headings.CLOCK,
}
_NAME = "plate platte plattennummer platten_nr platte_nr plate_no"
PLATES_LOG = Layout(
    "A log needs the columns name and night, and for full results group and clock.",
    {**NIGHT_COLUMNS, "clock": f"{NIGHT_COLUMNS['clock']} clock_s", "name": _NAME},
    [("name", "night")],
    keeps_faults=True,
    fallbacks=NIGHT_FALLBACKS,
    table="log",
    words={"name": headings.PLATE, **NIGHT_WORDS},
    dittoed=("name", "night", "group"),
    dated="night",
)
SCANS_LOG = replace(
    PLATES_LOG,
    needs="A log needs the columns scan and night, and for full results group and clock.",
    columns={**PLATES_LOG.columns, "scan": "file datei", "turned_scan": "", "dpi": "", "place": "platz"},
    forms=[("scan", "night")],
    fallbacks={**NIGHT_FALLBACKS, "place": "position"},
    words={**PLATES_LOG.words, "scan": headings.SCAN},
    dittoed=("scan", "night", "group", "dpi"),
)
_MOST_PLACES = 999  # on one scan; chosen by judgement
_YES_OR_NO = dict.fromkeys(("1", "yes", "true", "ja", "wahr", "x"), True)
_YES_OR_NO |= dict.fromkeys(("0", "no", "false", "nein", "falsch"), False)


def yes_or_no(row: Row, column: str) -> bool:
    """A cell that must say one of the two."""
    if (text := row.text(column).lower()) not in _YES_OR_NO:
        raise row.error(f"{column} is {quoted(text)}; it must be 1 or 0.", column)
    return _YES_OR_NO[text]


def _option_in(row: Row, column: str, option: Option, lon_s: float = 0.0) -> Any:
    """Read the cell of an option. A table has a time as its number of seconds."""
    if option.kind is OptionKind.SWITCH:
        return yes_or_no(row, column)
    if option.kind is OptionKind.CHOICE:
        text = row.text(column).lower()
        if text not in option.choices:
            raise row.error(f"{column} is {quoted(text)}; it must be {' or '.join(option.choices)}.", column)
        return text
    if option.kind is OptionKind.DATE:
        return row.night(column, lon_s)
    low, high = option.limits or (-math.inf, math.inf)
    if option.kind is OptionKind.WHOLE_NUMBER:
        return row.whole(column, low, high)
    return row.number(column, low, high)


def _stated(rows: Sequence[Row], column: str, read: Callable[[Row, str], Any]) -> dict[Any, Row]:
    """Find the different values that rows give in a column, each with a row that gives it. Ditto marks give none."""
    different: dict[str, Row] = {}
    for row in rows:
        if column in row.cells:
            different.setdefault(row.cells[column], row)
    return {read(row, column): row for cell, row in different.items() if row.has(column) and not is_ditto(cell)}


def details_of(rows: Sequence[Row], lon_s: float = 0.0) -> dict[str, Any]:
    """Read the options that the rows of one plate state. Any row may state one, but all that do must agree."""
    details = {}
    refusals = Refusals()
    for option in COLUMN_OPTIONS:
        with refusals:
            match list(_stated(rows, option.column, partial(_option_in, option=option, lon_s=lon_s)).items()):
                case [(value, _)]:
                    details[option.field] = value
                case [(value, first), (other, second), *_] if option.field != "group":  # a plate may hold several
                    cause = f"{option.column} is {other} here, and {value} on {first.counted} {first.line}."
                    if option.field == "clock_s":
                        cause += " A star's own dt_U goes into the readings' column clock_s."
                    raise second.error(cause, option.column)
    refusals.raise_any()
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


def _entry(row: Row, folder: Path, lon_s: float) -> LogEntry:
    def located(column: str) -> Path:
        return folder / row.name(column).replace("\\", "/")  # the log may have been written on Windows

    def optional(field: str) -> Any:
        option = OPTION_BY_FIELD[field]
        return _option_in(row, option.column, option) if row.has(option.column) else None

    place = row.whole("place", 1, _MOST_PLACES) if row.has("place") else None
    stem = located("scan").stem
    return LogEntry(
        scan=located("scan"),
        night=row.night("night", lon_s),
        group=optional("group"),
        clock_s=optional("clock_s"),
        turned_scan=located("turned_scan") if row.has("turned_scan") else None,
        dpi=row.optional("dpi", 50, 100_000),
        name=row.text("name") or (f"{stem}-{place}" if place else stem),
        line=row.line,
        place=place,
    )


def _log_rows(reader: TableReader, key_column: str) -> tuple[list[Row], CarriedDown]:
    """Read a log's rows, with nights and groups carried down. A row with a date alone only gives it to those below."""
    tables = reader.tables()
    for table in tables:
        table.require_unit("clock", "s")
    reader.ask_about_dates()
    rows = [row for table in tables for row in table.rows]
    stated = [Stated(row.source, {column: row.cells.get(column, "") for column in CARRIED}) for row in rows]
    carried = CarriedDown(stated, reader.plan)
    has_plates = any(row.cells.get(key_column) for row in rows)
    named = []
    for row, cells in zip(rows, carried.cells, strict=True):
        if has_plates and is_date_alone(row):
            reader.pass_over(row, PassedOver.REMARK)
        else:
            row.cells.update(cells)
            named.append(row)
    return named, carried


class ScansLog:
    """A log of scans, which are named from its own folder and need not exist."""

    def __init__(self, reader: TableReader, lon_s: float = 0.0) -> None:
        rows, self.carried = _log_rows(reader, "scan")
        self.entries = []
        refusals = Refusals()
        for row in rows:
            with refusals:
                row.check()
                self.entries.append(_entry(row, Path(reader.file.source).parent, lon_s))
        refusals.raise_any()
        self.account = [*self.carried.notes(reader.name), *reader.account()]


def read_log(
    path: str | Path,
    encoding: str | None = None,
    *,
    plan: ReadingPlan | None = None,
    tell: Tell | None = None,
    lon_s: float = 0.0,
) -> list[LogEntry]:
    """Read a log of scans. `tell` is given what was left of the file, and `lon_s` finds a Julian date's night."""
    log = ScansLog(reader_of(path, SCANS_LOG, encoding, plan), lon_s)
    if tell:
        tell(log.account)
    return log.entries


class PlatesLog:
    """The rows of a log by their plate's name, for `details_of`. So a bad value spoils only its own plate."""

    def __init__(self, reader: TableReader) -> None:
        rows, self.carried = _log_rows(reader, "name")
        self.rows: dict[str, list[Row]] = {}
        self.nameless: list[InputError] = []  # the errors of rows that belong to no plate
        for row in rows:
            try:
                self.rows.setdefault(row.name("name"), []).append(row)
            except RowError as error:
                self.nameless.append(error)
        self._spellings = {plate_key(name): name for name in self.rows}
        self.account: list[Message] = [*self.carried.notes(reader.name), *reader.account()]

    def name_of(self, name: str) -> str | None:
        """Find a plate's name as the log spells it."""
        return name if name in self.rows else self._spellings.get(plate_key(name))


def read_plate_log(path: str | Path, encoding: str | None = None, *, plan: ReadingPlan | None = None) -> PlatesLog:
    """Read a log of typed plates."""
    return PlatesLog(reader_of(path, PLATES_LOG, encoding, plan))
