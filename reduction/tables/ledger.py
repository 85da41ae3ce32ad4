"""A ledger: the typed readings of many plates in one table, with their log."""

import itertools
import marshal
import tempfile
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Self

from reduction.basics.progress import Progress
from reduction.plates.plate import Decision
from reduction.sky.options import OptionValues
from reduction.sky.stars import name_key
from reduction.tables import log
from reduction.tables.export_readings import DECISION_COLUMNS, MADE_WITH
from reduction.tables.readings import READINGS, readings_of
from reduction.tables.table import Row, filled_down, stream_table
from reduction.tube.readings import Reading

_LAYOUT = replace(
    READINGS,
    needs=f"{READINGS.needs} The column plate tells the plates apart.",
    columns={
        **READINGS.columns,
        **{option.column: "" for option in log.COLUMN_OPTIONS},
        **dict.fromkeys((*DECISION_COLUMNS, *MADE_WITH, "data"), ""),
        **log.NIGHT_COLUMNS,
    },
    keeps_faults=True,
    forms=[("plate", *form) for form in READINGS.forms],
    fallbacks={**READINGS.fallbacks, **log.NIGHT_FALLBACKS},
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


def _decisions(rows: Sequence[Row]) -> dict[str, Decision]:
    if not any(row.has("no_time") or row.has("no_lat") for row in rows):
        return {}
    found: dict[str, Decision] = {}
    for row in filled_down(rows, "star"):
        if row.has("no_time") or row.has("no_lat"):
            no_time, no_lat = (row.has(column) and log.yes_or_no(row, column) for column in ("no_time", "no_lat"))
            this = Decision(no_time, no_lat, row.text("note"), row.text("reviewer"), row.text("reviewed_at"))
            if (first := found.setdefault(row.name("star"), this)).verdict != this.verdict:
                raise row.error(f"{row.name('star')} is {this.verdict} here, and {first.verdict} above.")
    return found


class Ledger:
    """A table that has been read through once, and hands out its plates one by one.

    A plate's rows need not stand together. They wait in a temporary file, since a station's would not fit in memory.
    """

    def __init__(
        self,
        readings: str | Path,
        log_path: str | Path | None = None,
        encoding: str | None = None,
        progress: Progress | None = None,
    ) -> None:
        self.path, self.has_log = Path(readings), log_path is not None
        self._log = None if log_path is None else log.read_plate_log(log_path, encoding)
        self._logged_as = {name_key(name): name for name in self._log or ()}
        self._table, rows = stream_table(readings, _LAYOUT, encoding)
        self._table.require_unit("clock", "s")
        self._places: dict[str, list[tuple[int, int]]] = {}
        self._spool = tempfile.TemporaryFile()  # noqa: SIM115
        try:
            for name, run in itertools.groupby(_named(rows), lambda pair: pair[0]):
                data = marshal.dumps([(row.line, row.cells, row.counted, row.fault) for _, row in run])
                self._places.setdefault(name, []).append((self._spool.tell(), self._spool.write(data)))
                if progress:
                    progress(0)
        except BaseException:
            self._spool.close()
            raise

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._spool.close()

    @property
    def names(self) -> list[str]:
        """The plates, in the order of the table."""
        return list(self._places)

    def only_logged(self) -> list[str]:
        """The plates of the log that have no readings."""
        read = set(map(name_key, self._places))
        return [name for name in self._log or () if name_key(name) not in read]

    def plate(self, name: str) -> TypedPlate:
        """One plate, or an InputError that concerns it alone. What the log says goes before what the table says."""
        rows = []
        for start, size in self._places[name]:
            self._spool.seek(start)
            for line, cells, counted, fault in marshal.loads(self._spool.read(size)):
                rows.append(Row(self._table.source, line, cells | {"plate": ""}, counted=counted, fault=fault))
                rows[-1].check()
        details = log.details_of(rows)
        if self._log is not None:
            logged = self._log.get(name) or self._log.get(self._logged_as.get(name_key(name), ""), [])
            if not logged and "night" not in details:
                raise rows[0].error("the log has no line for this plate.")
            for row in logged:
                row.check()
            details |= log.details_of(logged)
        if not (readings := readings_of(self._table, rows)):
            raise rows[0].error("the plate has no readings.")
        made_with = {column: rows[0].text(column) for column in MADE_WITH}
        return TypedPlate(name, readings, details, _decisions(rows), rows[0].text("data") == "simulated", made_with)


def _named(rows: Iterable[Row]) -> Iterator[tuple[str, Row]]:
    """Each row with its plate's name, which an empty cell or a ditto mark takes from above."""
    cell, name = None, ""
    for row in rows:
        if row.cells.get("plate", "") != cell:
            cell = row.cells.get("plate", "")
            if (own := next(filled_down([row], "plate"))).cells["plate"] or not name:
                name = own.name("plate")
        yield name, row
