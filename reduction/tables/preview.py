"""A table as it will be read under a plan, for a person to see before it is taken.

The preview runs the very reader that will take the file, and so cannot differ from it. It never raises.
"""

import hashlib
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

from reduction.basics.exceptions import InputError
from reduction.basics.messages import Message, warning
from reduction.basics.notation import counted
from reduction.tables import log
from reduction.tables.coordinate_headings import SECOND
from reduction.tables.grid import TableFile
from reduction.tables.groups import GROUP_RESULTS, group_entries
from reduction.tables.header import SheetHeader, find_headers
from reduction.tables.layout import Layout, column_keys
from reduction.tables.ledger import MANY_PLATES, Ledger
from reduction.tables.plan import UNUSED, ReadingPlan
from reduction.tables.reading_rows import COORDINATES
from reduction.tables.readings import READINGS, plate_table
from reduction.tables.rows import RowError, single_errors
from reduction.tables.sorting import PassedOver
from reduction.tables.star_columns import STARS
from reduction.tables.star_list import star_list_of
from reduction.tables.table import TableReader

_MOST_ERRORS_TOLD = 20  # in the messages; every one is marked in its cell
_LABELS = {
    "plate": "Plate",
    "name": "Name",
    "scan": "Scan file",
    "night": "Night",
    "date": "Date",
    "group": "Group",
    "clock": "Clock reading",
    "star": "Star",
    "image": "Image",
    "pass": "Pass",
    "x_mm": "x",
    "y_mm": "y",
    **{name: f"{name.removesuffix(SECOND)}, second setting" for name in COORDINATES if name.endswith(SECOND)},
    "clock_s": "Star's own clock reading",
    "turned_scan": "Turned scan",
    "place": "Place on the scan",
    "ra": "Right ascension",
    "dec": "Declination",
    "pm_ra": "Motion in RA",
    "pm_dec": "Motion in Dec",
    "parallax": "Parallax",
    "epoch": "Epoch",
    "mag": "Magnitude",
    "mjd": "MJD",
    "jd": "Julian date",
    "du_s": "dU",
    "lat_dms": "Latitude",
    "lat_deg": "Latitude in degrees",
}


@dataclass(frozen=True)
class _Taken:
    """What a reader would take of a file."""

    count: str
    messages: Sequence[Message]
    errors: Sequence[InputError] = ()  # of rows that spoil only their own plate
    carried: tuple[str, ...] = ()


def _take_one_plate(reader: TableReader) -> _Taken:
    readings = plate_table(reader).readings
    stars = {reading.star for reading in readings}
    return _Taken(f"{counted(len(stars), 'star')}, {counted(len(readings), 'reading')}", reader.account())


def _plates_count(whole: int, spoilt: int) -> str:
    return counted(whole, "plate") + (f" ({spoilt} more cannot be read)" if spoilt else "")


def _take_ledger(reader: TableReader) -> _Taken:
    with Ledger(reader) as ledger:
        errors = list(ledger.nameless)
        reading_counts = []
        for name in ledger.names:
            try:
                reading_counts.append(len(ledger.plate(name).readings))
            except InputError as error:
                errors += single_errors(error)
    plates = _plates_count(len(reading_counts), len(ledger.names) - len(reading_counts))
    count = f"{plates}, {counted(sum(reading_counts), 'reading')}" if reading_counts else ""
    return _Taken(count, ledger.account, errors, ledger.carried.columns)


def _take_plates_log(reader: TableReader) -> _Taken:
    plates = log.PlatesLog(reader)
    errors = list(plates.nameless)
    whole = 0
    for rows in plates.rows.values():
        try:
            for row in rows:
                row.check()
            log.details_of(rows)
            whole += 1
        except InputError as error:
            errors += single_errors(error)
    count = _plates_count(whole, len(plates.rows) - whole) if whole else ""
    return _Taken(count, plates.account, errors, plates.carried.columns)


def _take_scans_log(reader: TableReader) -> _Taken:
    scans = log.ScansLog(reader)
    return _Taken(counted(len(scans.entries), "plate"), scans.account, carried=scans.carried.columns)


def _take_stars(reader: TableReader) -> _Taken:
    stars = star_list_of(reader.tables(), reader.name)
    doubts = [warning(text, name) for name, text in stars.warnings[:_MOST_ERRORS_TOLD]]
    return _Taken(counted(len(stars), "star"), [*doubts, *map(Message, stars.notes)])


def _take_groups(reader: TableReader) -> _Taken:
    entries, notes = group_entries(reader)
    return _Taken(counted(len(entries), "group"), [*notes, *reader.account()])


@dataclass(frozen=True, eq=False)
class TableKind:
    """What a table may be read as."""

    title: str
    layout: Layout
    take: Callable[[TableReader], _Taken]

    @cached_property
    def meanings(self) -> dict[str, str]:
        """A label for each meaning that a column can be given, the usual ones first."""
        layout = self.layout
        known = [*layout.measured, *layout.columns, *layout.fallbacks]
        usual = [name for name in _LABELS if name in known and name not in layout.measured]
        return {name: _LABELS.get(name, name) for name in (*usual, *known)}


ONE_PLATE = TableKind("Readings of one plate", READINGS, _take_one_plate)
LEDGER = TableKind("Readings of many plates", MANY_PLATES, _take_ledger)
PLATE_LOG = TableKind("Log of typed plates", log.PLATES_LOG, _take_plates_log)
SCAN_LOG = TableKind("Log of scans", log.SCANS_LOG, _take_scans_log)
STAR_LIST = TableKind("Star list", STARS, _take_stars)
GROUPS = TableKind("Groups", GROUP_RESULTS, _take_groups)
KINDS = (ONE_PLATE, LEDGER, PLATE_LOG, SCAN_LOG, STAR_LIST, GROUPS)


@dataclass(frozen=True)
class SheetPreview:
    """One sheet. Rows and columns go by their indexes in its grid."""

    header: SheetHeader
    reasons: Mapping[int, PassedOver]  # by line
    doubts: dict[tuple[int, str], str] = field(default_factory=dict)  # by line and meaning; "" for a whole row

    @property
    def used(self) -> bool:
        """Whether the sheet is read."""
        return self.header.is_used

    @property
    def reason(self) -> str:
        """Why the sheet is not read."""
        return "" if self.used else self.header.left_out or f"its header lacks {', '.join(self.header.lacking)}"

    @property
    def header_row(self) -> int | None:
        """The number of the header's first row."""
        return self.header.line or None

    @property
    def header_rows(self) -> int:
        """How many rows the header has."""
        return self.header.height

    @cached_property
    def keys(self) -> list[str]:
        """Each column's key in a plan."""
        headings = self.header.headings
        return column_keys([*headings, *[""] * (self.header.grid.width - len(headings))])

    @cached_property
    def meanings(self) -> list[str]:
        """Each column's meaning, or UNUSED."""
        meanings = [name or UNUSED for name in self.header.meanings]
        return [*meanings, *[UNUSED] * (len(self.keys) - len(meanings))]

    def is_header(self, row_index: int) -> bool:
        """Tell whether a row is part of the header."""
        return self.header.start <= row_index < self.header.end

    def passed_over(self, row_index: int) -> str:
        """Say why a row is not read; nothing if it is."""
        reason = self.reasons.get(self.header.grid.rows[row_index].line)
        if not self.used and row_index < self.header.start:
            reason = PassedOver.TITLE
        return reason.value[0] if reason else ""

    def doubt(self, row_index: int, column: int) -> str:
        """Say what is wrong with a cell, or with its whole row; nothing if it can be read."""
        line = self.header.grid.rows[row_index].line
        meaning = self.meanings[column] if column < len(self.meanings) else UNUSED
        return self.doubts.get((line, meaning)) or self.doubts.get((line, ""), "")


class TablePreview:
    """A file under a plan. `refusal` says why nothing can be taken, and is empty if something can."""

    def __init__(self, file: TableFile, kind: TableKind, plan: ReadingPlan, most_rows: int | None = None) -> None:
        self._reader = TableReader(file, kind.layout, plan, most_rows)
        try:
            taken = kind.take(self._reader)
        except InputError as error:
            taken = _Taken("", (), single_errors(error))
        self.count = taken.count
        self.carried = taken.carried
        self.is_partial = self._reader.is_partial
        self.refusal = str(taken.errors[0]) if taken.errors and not taken.count else ""
        further_errors = taken.errors[1 if self.refusal else 0 : _MOST_ERRORS_TOLD]
        self.messages = [*(warning(str(error)) for error in further_errors), *taken.messages]

        nearest = None if self._reader.sorters else self._reader.nearest_header()
        self.missing = nearest.lacking if nearest else []
        question = self._reader.dates.question() if kind.layout.dated == "night" else None
        self.date_question = str(question) if question else ""
        self.asks_date_order = bool(question and question.asks_order)
        self.asks_century = bool(question and question.asks_century)

        reasons = {id(sorter.header): sorter.passed_over for sorter in self._reader.sorters}
        self.sheets = [SheetPreview(header, reasons.get(id(header), {})) for header in self._reader.headers]
        self._mark(taken.errors)

    def _mark(self, errors: Sequence[InputError]) -> None:
        sheets = {id(sheet.header): sheet for sheet in self.sheets}
        for error in errors:
            if isinstance(error, RowError):
                sheet = sheets[id(self._reader.sorter_of(error.row).header)]
                column = error.column if error.column in sheet.meanings else ""
                sheet.doubts.setdefault((error.row.line, column), str(error))

    def _telling_sheets(self) -> list[SheetPreview]:
        """List the sheets that are read or, if none is, the one that comes nearest."""
        nearest = self._reader.nearest_header()
        return [sheet for sheet in self.sheets if sheet.used] or [s for s in self.sheets if s.header is nearest]

    @cached_property
    def key(self) -> str:
        """A text that is the same for all files of this kind with the same headings."""
        headings = sorted({"\t".join(sheet.header.headings).rstrip("\t") for sheet in self._telling_sheets()})
        text = "\n".join([self._reader.layout.needs, *headings])
        return hashlib.sha256(text.encode(errors="replace")).hexdigest()

    @cached_property
    def plan(self) -> ReadingPlan:
        """The plan with its columns spelt out, and without a header row that would be found anyway."""
        reader = self._reader
        meanings_by_key: dict[str, set[str]] = {}
        for sheet in self._telling_sheets():
            for key, meaning in zip(sheet.keys, sheet.meanings, strict=True):
                meanings_by_key.setdefault(key, set()).add(meaning)
        # An unused column is left open, so that one which looks like readings is still questioned.
        columns = {key: min(found) for key, found in meanings_by_key.items() if len(found) == 1 and any(found)}
        plan = replace(reader.plan, table=reader.layout.table, columns=columns | dict(reader.plan.columns))
        general = replace(plan, header_row=None)
        found = find_headers(reader.file, reader.layout, general) if plan.header_row else reader.headers
        is_found_anyway = all(
            (header.start, header.height, header.is_used) == (chosen.start, chosen.height, chosen.is_used)
            for header, chosen in zip(found, reader.headers, strict=True)
        )
        return general if is_found_anyway else plan

    def with_meaning(self, sheet_index: int, column: int, meaning: str) -> ReadingPlan:
        """Make the plan in which a column has this meaning, and no other column of its sheet has."""
        sheet = self.sheets[sheet_index]
        plan = self._reader.plan
        columns = dict(plan.columns)
        for key, other in zip(sheet.keys, sheet.meanings, strict=True):
            if other and other == meaning:
                columns[key] = UNUSED
        return replace(plan, columns=columns | {sheet.keys[column]: meaning})


def preview_table(file: TableFile, kind: TableKind, plan: ReadingPlan, most_rows: int | None = None) -> TablePreview:
    """Read a file as `kind` without taking it. With `most_rows`, only so many rows are looked at."""
    return TablePreview(file, kind, plan, most_rows)
