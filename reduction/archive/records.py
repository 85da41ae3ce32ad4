"""A plate with its whole past, as it goes from one archive into another in a merge or a recovery.

The rows are copied as they are, whatever their format, so the plate keeps its seal.
"""

import json
import math
import os
import sqlite3
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from reduction.archive import codec, rows
from reduction.archive.database import relative
from reduction.archive.failures import DamagedError, decoding
from reduction.archive.json_values import to_json
from reduction.archive.store import Archive
from reduction.plates.plate import Plate

LOST_CHANGE = rows.ChangeRow(
    who="", made="", what="This entry was lost when the archive was damaged", program="", from_table=False
)


class RowVersion(NamedTuple):
    """A fact or a reading, as `rows.FACT` or `rows.READING`, with the changes that added and retired it."""

    row: rows.Row
    added_in: int
    retired_in: int | None

    @property
    def stands(self) -> bool:
        """Whether it is part of the plate as it is now."""
        return self.retired_in is None

    def stood_after(self, change: float) -> bool:
        """Tell whether it was part of the plate just after a change."""
        return self.added_in <= change and (self.retired_in is None or change < self.retired_in)


class PastState(NamedTuple):
    """A plate as it was after a change, and the time of that change."""

    made: str
    plate: Plate


@dataclass
class Record:
    """All rows of one plate. `changes` are by their ids.

    `folder` is the one from which the scans' paths start. `star_list` gives the text of a list by its digest.
    """

    changes: dict[int, rows.ChangeRow]
    facts: list[RowVersion]
    readings: list[RowVersion]
    folder: Path
    star_list: Callable[[str], str]

    def standing(self, change: float = math.inf) -> rows.Standing:
        """Give the rows that made the plate just after a change; by default, now."""
        return rows.Standing(
            facts=[fact.row for fact in self.facts if fact.stood_after(change)],
            readings=[reading.row for reading in self.readings if reading.stood_after(change)],
        )

    def changes_of_rows(self) -> set[int]:
        """Give the changes that added or retired a row. After damage, `changes` may lack some of them."""
        versions = [*self.facts, *self.readings]
        retiring = {version.retired_in for version in versions if version.retired_in is not None}
        return retiring | {version.added_in for version in versions}

    def names(self) -> list[str]:
        """List every name that the plate has had, the latest first."""
        latest_first = [fact.row for fact in reversed(self.facts)]
        return list(dict.fromkeys(json.loads(text) for kind, key, text in latest_first if (kind, key) == codec.NAME))


def row_versions(db: sqlite3.Connection, table: str, columns: str, plate_id: int) -> list[RowVersion]:
    """Read all of a plate's rows in `facts` or `readings`, oldest first."""
    query = f"SELECT {rows.SPAN}, {columns} FROM {table} WHERE plate = ? ORDER BY id"
    found = db.execute(query, [plate_id])
    return [RowVersion(tuple(values), added_in, retired_in) for added_in, retired_in, *values in found]


def changes_of(db: sqlite3.Connection, plate_id: int | None, version: int) -> dict[int, rows.ChangeRow]:
    """Read the changes of a plate, or of the archive itself, from a file of that format. A bad one is a ValueError."""
    query = f"SELECT id, {rows.change_columns(version)} FROM changes WHERE plate IS ? ORDER BY id"
    return {change: rows.change_row(*values) for change, *values in db.execute(query, [plate_id])}


def record_of(archive: Archive, plate_id: int) -> Record:
    """Read all that an archive has of a plate."""
    with archive.transaction() as db, decoding(archive.path, "a plate's history"):
        record = Record(
            changes=changes_of(db, plate_id, archive.format),
            facts=row_versions(db, "facts", rows.FACT, plate_id),
            readings=row_versions(db, "readings", rows.reading_columns(archive.format), plate_id),
            folder=archive.path.parent,
            star_list=archive.star_list_text,
        )
        if not _is_sound(record):
            raise ValueError(plate_id)
    return record


def _is_sound(record: Record) -> bool:
    """Check what no seal covers. The standing readings are checked whenever the plate itself is read."""
    return (
        all(rows.is_span(version.added_in, version.retired_in) for version in (*record.facts, *record.readings))
        and all(rows.is_fact(fact.row) for fact in record.facts)
        and all(reading.stands or rows.is_reading(reading.row) for reading in record.readings)
    )


def states(archive: Archive, record: Record) -> Iterator[PastState]:
    """Decode the plate as it was after each change. A state that was lost is passed over."""
    for change in sorted(record.changes_of_rows()):
        with suppress(DamagedError), decoding(archive.path, "a plate"):
            plate = rows.plate_from(0, change, record.standing(change), archive.star_list)
            yield PastState(record.changes.get(change, LOST_CHANGE).made, plate)


def moved_path(path: str, source: Path, target: Path) -> str:
    """Give a frame's path, which starts from the folder `source`, as it is from `target`."""
    return relative(Path(os.path.normpath(source / path)), target) if path else ""


def add_record(archive: Archive, record: Record) -> int:
    """Store a plate with its past, and return its id."""
    with archive.transaction(write=True) as db:
        plate_id = rows.new_plate(db)
        new_ids = {}
        for change in sorted(record.changes_of_rows() | record.changes.keys()):
            new_ids[change] = rows.add_change(db, plate_id, record.changes.get(change, LOST_CHANGE))
        facts = [_with_path_moved(fact, record.folder, archive.path.parent) for fact in record.facts]
        _add_star_lists(db, record)
        rows.insert_facts(db, plate_id, _under_new_ids(facts, new_ids))
        rows.insert_readings(db, plate_id, _under_new_ids(record.readings, new_ids))
        rows.close_plate(db, plate_id, archive.format)
    return plate_id


def _under_new_ids(versions: Iterable[RowVersion], new_ids: dict[int, int]) -> list[rows.Row]:
    return [
        (*row, new_ids[added_in], None if retired_in is None else new_ids[retired_in])
        for row, added_in, retired_in in versions
    ]


def _with_path_moved(fact: RowVersion, source: Path, target: Path) -> RowVersion:
    kind, key, text = fact.row
    if kind != codec.PATH:
        return fact
    return fact._replace(row=(kind, key, to_json(moved_path(str(json.loads(text)), source, target))))


def _add_star_lists(db: sqlite3.Connection, record: Record) -> None:
    """Store the lists that the plate has had. A former one may be lost; the present one must not be."""
    for fact in record.facts:
        kind, key, text = fact.row
        if (kind, key) != codec.STARS:
            continue
        digest = str(json.loads(text))
        try:
            if not rows.has_star_list(db, digest):
                rows.add_star_list(db, digest, record.star_list(digest))
        except (LookupError, DamagedError):
            if fact.stands:
                raise
