"""A ledger: the typed readings of many plates in one table, with their log."""

import marshal
import tempfile
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import groupby
from pathlib import Path
from typing import Self

from reduction.basics.exceptions import InputError
from reduction.basics.messages import Message, note
from reduction.basics.notation import quoted, some
from reduction.basics.progress import Progress
from reduction.plates.frames import Frame
from reduction.plates.plate import Decision
from reduction.sky.options import OptionValues
from reduction.tables import log
from reduction.tables.export_readings import DECISION_COLUMNS, MADE_WITH
from reduction.tables.grid import open_streamed
from reduction.tables.plan import CARRIED, ReadingPlan
from reduction.tables.plate_rows import CarriedDown, Stated, is_date_alone, plate_key
from reduction.tables.reading_rows import frame_of, has_readings, readings_of
from reduction.tables.readings import READINGS, check_header
from reduction.tables.rows import Refusals, Row, RowError, Table
from reduction.tables.sorting import PassedOver
from reduction.tables.table import TableReader
from reduction.tube.readings import Reading

MANY_PLATES = replace(
    READINGS,
    needs=f"{READINGS.needs} The column plate tells the plates apart.",
    columns={
        **READINGS.columns,
        **{option.column: "" for option in log.COLUMN_OPTIONS},
        **dict.fromkeys((*DECISION_COLUMNS, *MADE_WITH, "data"), ""),
        **log.NIGHT_COLUMNS,
    },
    forms=[("plate", *form) for form in READINGS.forms],
    fallbacks={**READINGS.fallbacks, **log.NIGHT_FALLBACKS},
    words={**READINGS.words, **log.NIGHT_WORDS},
    dittoed=(*READINGS.dittoed, *CARRIED),
    captioned=("plate", "night", "group", "clock"),
    dated="night",
)


@dataclass(frozen=True)
class TypedPlate:
    """One plate of a ledger. `decisions` has the stars whose rows say whether they are excluded.

    `made_with` holds the cells of MADE_WITH, which an exported table has.
    """

    name: str
    readings: list[Reading]
    details: OptionValues
    decisions: dict[str, Decision]
    simulated: bool
    made_with: dict[str, str]
    frame: Frame = field(default_factory=Frame)


def _decisions(rows: Sequence[Row]) -> dict[str, Decision]:
    if not any(row.has("no_time") or row.has("no_lat") for row in rows):
        return {}
    found: dict[str, Decision] = {}
    for row in rows:
        if row.has("no_time") or row.has("no_lat"):
            no_time, no_lat = (row.has(column) and log.yes_or_no(row, column) for column in ("no_time", "no_lat"))
            this = Decision(no_time, no_lat, row.text("note"), row.text("reviewer"), row.text("reviewed_at"))
            if (first := found.setdefault(row.name("star"), this)).verdict != this.verdict:
                raise row.error(f"{row.name('star')} is {this.verdict} here, and {first.verdict} above.")
    return found


@dataclass
class _Spooled:
    """What is known of a plate whose rows wait in the temporary file."""

    stated: Stated
    spellings: Counter[str] = field(default_factory=Counter)  # of its name, with their counts of rows
    runs: list[tuple[Table, int, int]] = field(default_factory=list)  # its sheet, and where the rows start and end
    carried: dict[str, str] = field(default_factory=dict)  # the cells that it takes from the plate above


class Ledger:
    """A table that has been read through once, and hands out its plates one by one.

    A plate's rows need not stand together. They wait in a temporary file, since a station's would not fit in memory.
    `account` says what was left of the table and the log, and `nameless` has the errors of rows without a plate.
    """

    def __init__(
        self,
        readings: str | Path | TableReader,
        log_path: str | Path | None = None,
        encoding: str | None = None,
        progress: Progress | None = None,
        *,
        plan: ReadingPlan | None = None,
        log_plan: ReadingPlan | None = None,
    ) -> None:
        self.has_log = log_path is not None
        self._log = None if log_path is None else log.read_plate_log(log_path, encoding, plan=log_plan)
        if not isinstance(readings, TableReader):
            readings = TableReader(open_streamed(readings, MANY_PLATES, encoding, plan), MANY_PLATES, plan)
        self._reader = readings
        self.path = Path(readings.file.source)
        self.nameless: list[InputError] = list(self._log.nameless) if self._log else []
        self._spool = tempfile.TemporaryFile()  # noqa: SIM115
        try:
            plates = self._spool_plates(progress)
            if not self._log:  # or else the table's nights may not be needed
                self._reader.ask_about_dates()
        except BaseException:
            self._spool.close()
            raise
        self._plates = {plate.spellings.most_common(1)[0][0]: plate for plate in plates}
        self.carried = self._carry_down(plates)
        self.account = [
            *(self._log.account if self._log else ()),
            *self._spelling_notes(),
            *self.carried.notes(self._reader.name),
            *self._reader.account(),
        ]

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._spool.close()

    def _named_rows(self, rows: Iterator[Row]) -> Iterator[tuple[str, Row]]:
        """Give each row its plate's name. A row without one belongs above, but one with a date alone belongs below."""
        name = ""
        date_row = None
        for row in rows:
            if row.cells.get("plate", "") not in ("", name) or not name:
                try:
                    name = name if is_date_alone(row) else row.name("plate")
                except RowError as error:
                    self.nameless.append(error)
                    name = ""
                    continue
            if is_date_alone(row):
                if date_row:
                    self._reader.pass_over(date_row, PassedOver.REMARK)
                date_row = row
                continue
            if date_row:
                yield name, date_row
                date_row = None
            yield name, row
        if date_row:
            self._reader.pass_over(date_row, PassedOver.REMARK)

    def _key(self, name: str, table: Table) -> str:
        """Tell plates apart: exactly in an export, as the log does, or else in any spelling."""
        if "star_list_sha256" in table.headings:
            return name
        return (self._log and self._log.name_of(name)) or plate_key(name)

    def _spool_plates(self, progress: Progress | None) -> list[_Spooled]:
        plates: dict[str, _Spooled] = {}
        for table, sheet_rows in self._reader.sheets():
            check_header(table)
            table.require_unit("clock", "s")
            for name, run in groupby(self._named_rows(sheet_rows), lambda pair: pair[0]):
                plate = plates.setdefault(self._key(name, table), _Spooled(Stated(table.source, {})))
                self._spool_run(plate, name, table, [row for _, row in run])
                if progress:
                    progress(0)
        return list(plates.values())

    def _spool_run(self, plate: _Spooled, name: str, table: Table, rows: Sequence[Row]) -> None:
        start = self._spool.tell()
        self._spool.write(marshal.dumps([(row.line, row.cells, row.fault) for row in rows]))
        plate.runs.append((table, start, self._spool.tell()))
        plate.spellings[name] += len(rows)
        for column in CARRIED:
            if cell := next((row.cells[column] for row in rows if row.cells.get(column)), None):
                plate.stated.cells.setdefault(column, cell)
        for row in rows:
            if not (has_readings(row) or any(map(row.cells.get, MANY_PLATES.captioned))):
                self._reader.pass_over(row, PassedOver.REMARK)

    def _carry_down(self, plates: Sequence[_Spooled]) -> CarriedDown:
        """Give plates the night and group above, unless a log has them, or the table is an export."""
        is_export = any("star_list_sha256" in sorter.table.headings for sorter in self._reader.sorters)
        plan = self._reader.plan
        if self._log or is_export:
            plan = replace(plan, carried=plan.carried or ())
        carried = CarriedDown([plate.stated for plate in plates], plan)
        for plate, cells in zip(plates, carried.cells, strict=True):
            plate.carried = cells
        return carried

    def _spelling_notes(self) -> list[Message]:
        spelt = [
            " = ".join(map(quoted, plate.spellings)) for plate in self._plates.values() if len(plate.spellings) > 1
        ]
        return [note(f"Taken as one plate: {some(spelt)}.", self._reader.name)] if spelt else []

    @property
    def names(self) -> list[str]:
        """The plates, in the order of the table."""
        return list(self._plates)

    def only_logged(self) -> list[str]:
        """The plates of the log that have no readings."""
        read = set(map(plate_key, self._plates))
        return [name for name in self._log.rows if plate_key(name) not in read] if self._log else []

    def _rows(self, plate: _Spooled) -> list[Row]:
        rows = []
        for table, start, end in plate.runs:
            self._spool.seek(start)
            for line, cells, fault in marshal.loads(self._spool.read(end - start)):
                cells["plate"] = ""
                row = Row(table.source, line, cells, (), table.counted, fault, table.headings, self._reader.dates)
                rows.append(row)
        rows[0].cells.update(plate.carried)
        return rows

    def _logged_details(self, name: str, rows: Sequence[Row], lon_s: float) -> OptionValues:
        if self._log is None:
            return {}
        logged = self._log.rows.get(self._log.name_of(name) or "", [])
        if not logged and not any(row.has("night") for row in rows):
            raise rows[0].error("the log has no line for this plate.")
        for row in logged:
            row.check()
        return log.details_of(logged, lon_s)

    def plate(self, name: str, lon_s: float = 0.0) -> TypedPlate:
        """One plate, or an InputError with all its bad cells. What the log says goes before what the table says.

        `lon_s`, the station's longitude, finds the night of a Julian date.
        """
        rows = self._rows(self._plates[name])
        refusals = Refusals()
        details = {}
        with refusals:
            details = log.details_of([row for row in rows if not row.fault], lon_s)
        with refusals:
            details |= self._logged_details(name, rows, lon_s)
        with refusals:
            if not (readings := readings_of(rows)):
                raise rows[0].error("the plate has no readings.")
        refusals.raise_any()
        return TypedPlate(
            name=name,
            readings=readings,
            details=details,
            decisions=_decisions(rows),
            simulated=rows[0].text("data") == "simulated",
            made_with={column: rows[0].text(column) for column in MADE_WITH},
            frame=frame_of(rows),
        )
