"""What is left of a damaged archive: the rows found on its pages, sorted by plate.

Rows are told apart by their shape, so that neither the schema nor a table's tree is needed. A table's id column is
stored as NULL, and a row that was written before a column was added lacks that column. A row that fits no shape is
passed over. Whether a plate is whole is told by its seal or, without one, by the gaps in the rows' ids.
"""

import json
import sqlite3
import zlib
from collections import Counter
from collections.abc import Callable, Hashable, Iterator
from contextlib import suppress
from itertools import chain, pairwise
from pathlib import Path
from typing import Any, NamedTuple

from reduction.archive import records, rows, schema, sqlite_pages
from reduction.archive.records import Record, RowVersion
from reduction.archive.sqlite_pages import SqlitePages
from reduction.basics.progress import Progress

_COLUMNS = {
    "changes": rows.CHANGE,
    "facts": f"{rows.FACT}, {rows.SPAN}",
    "readings": f"{rows.READING}, {rows.SPAN}",
}
_READING_COLUMNS = rows.READING.split(", ")
_FIRST_READING_COLUMNS = _READING_COLUMNS.index("clock_s")  # how many format 1 had; the later ones follow the span
_REAL_COLUMNS = {"x_mm", "y_mm", "x_px", "y_px", "sigma_um", "view_deg", "clock_s"}
# An entry of an index of the standing rows has the plate, the row's key and the row's id.
_TABLE_BY_INDEX_WIDTH = {4: "facts", 6: "readings"}

_FEWEST_ROWS = 5  # chosen by judgement: a plate has over 15 facts, so an id that fewer rows bear is a garbled one
_LARGEST_ID = 2**40  # chosen by judgement: no archive has so many rows


class _RowPlace(NamedTuple):
    row_id: int
    plate: int
    added_in: int


def _is_id(value: Any) -> bool:
    return type(value) is int and 0 < value < _LARGEST_ID


class Salvage:
    """The rows are gathered in `db`, an empty database. `folder` is the damaged file's.

    `seals` and `names` are those of the list of plates, as far as it is left. `unsure` are the plates without a seal
    that have lost rows, or may have.
    """

    def __init__(self, file: SqlitePages, folder: Path, db: sqlite3.Connection, progress: Progress) -> None:
        self._folder = folder
        self._db = db
        self.star_lists: dict[str, str] = {}
        self.thresholds: str | None = None
        self.names: dict[int, str] = {}
        self.seals: dict[int, int] = {}
        self._revisions: dict[int, int] = {}
        self._row_counts = Counter[int]()
        self._gather(file, progress)
        self.plates = self._plausible_plates()
        all_are_sealed = self.seals.keys() >= set(self.plates)
        self.unsure = set() if all_are_sealed else self._plates_with_losses(file)

    def _gather(self, file: SqlitePages, progress: Progress) -> None:
        for table, columns in _COLUMNS.items():
            self._db.execute(f"CREATE TABLE {table} (id INTEGER PRIMARY KEY, plate, {columns})")
        for page_number, row_id, values in file.records(sqlite_pages.TABLE_LEAF):
            progress(page_number / file.page_count)
            with suppress(ValueError, TypeError, LookupError, zlib.error):
                if _is_id(row_id):
                    self._sort_by_shape(row_id, values)
        for table in _COLUMNS:
            self._db.execute(f"CREATE INDEX {table}_of_plate ON {table} (plate)")

    def _sort_by_shape(self, row_id: int, values: rows.Row) -> None:
        match values:
            case ("thresholds", str(text)):
                self.thresholds = text
            case (str(digest), str(text)):
                self._keep_star_list(digest, text)
            case (str(digest), bytes(spare_copy)):
                self._keep_star_list(digest, zlib.decompress(spare_copy).decode())
            case (None, int(revision), 0 | 1):  # the list of plates, in format 1
                self._keep_revision(row_id, revision)
            case (None, int(revision), 0 | 1, name, seal):
                if self._keep_revision(row_id, revision):
                    self.names[row_id] = str(json.loads(name))
                    self.seals[row_id] = seal
            case (None, int(), str(), str(summary)):  # the cache of format 1, which alone names its plates
                self.names.setdefault(row_id, str(json.loads(summary)["name"]))
            case (None, plate, kind, key, text, int(added_in), retired_in):
                if rows.is_fact((kind, key, text)):
                    self._keep_version("facts", row_id, plate, RowVersion((kind, key, text), added_in, retired_in))
            case (None, plate, *columns) if len(columns) <= len(rows.ChangeRow._fields):
                if plate is None or _is_id(plate):
                    self._keep("changes", row_id, plate, rows.change_row(*columns))
            case (None, plate, *columns):
                reading = _reading_version(columns)
                if rows.is_reading(reading.row):
                    self._keep_version("readings", row_id, plate, reading)

    def _keep_star_list(self, digest: str, text: str) -> None:
        if rows.digest_of(text) == digest:
            self.star_lists[digest] = text

    def _keep_revision(self, plate: int, revision: int) -> bool:
        """Note a plate's revision, and tell whether it is the latest so far. A freed page may hold an earlier one."""
        is_latest = revision >= self._revisions.get(plate, 0)
        if is_latest:
            self._revisions[plate] = revision
        return is_latest

    def _keep_version(self, table: str, row_id: int, plate: Any, version: RowVersion) -> None:
        """Keep a fact or a reading. If a row is found both standing and retired, the first is from a freed page."""
        if _is_id(plate) and rows.is_span(version.added_in, version.retired_in):
            values = (*version.row, version.added_in, version.retired_in)
            self._keep(table, row_id, plate, values, on_conflict="IGNORE" if version.stands else "REPLACE")

    def _keep(self, table: str, row_id: int, plate: int | None, values: rows.Row, on_conflict: str = "IGNORE") -> None:
        row = (row_id, plate, *values)
        self._db.execute(f"INSERT OR {on_conflict} INTO {table} VALUES ({', '.join('?' * len(row))})", row)
        if plate is not None:
            self._row_counts[plate] += 1

    def _plausible_plates(self) -> list[int]:
        """List the ids that enough rows bear, and those on the list of plates that are not too large to be true."""
        with_rows = {plate for plate, count in self._row_counts.items() if count >= _FEWEST_ROWS}
        largest_plausible = len(self._revisions) + len(with_rows) + 1
        return sorted(with_rows | {plate for plate in self._revisions if plate <= largest_plausible})

    def _plates_with_losses(self, file: SqlitePages) -> set[int]:
        """Find the plates that have lost rows, or may have.

        Rows are never deleted, so a gap in their ids is a loss. An index may still tell whose the rows were. If not,
        every plate is suspect that was written to at about that time.
        """
        plates = self._owners_of_indexed_losses(file)
        for table in ("facts", "readings"):
            for before, after in self._unexplained_gaps(table, file.has_holes):
                plates |= {before.plate, after.plate}
                plates |= self._plates_changed_between(before.added_in, after.added_in)
        return plates

    def _owners_of_indexed_losses(self, file: SqlitePages) -> set[int]:
        """Find the rows that an index names and no page holds. Note them in the table `lost`, and give their plates."""
        self._db.execute("CREATE TABLE lost (name, id, PRIMARY KEY (name, id))")
        owners = set()
        for entry in file.records(sqlite_pages.INDEX_LEAF, sqlite_pages.INDEX_INTERIOR):
            table = _TABLE_BY_INDEX_WIDTH.get(len(entry.values))
            if table is None:
                continue
            plate, *_, row_id = entry.values
            if not (_is_id(plate) and _is_id(row_id)):
                continue
            if not self._db.execute(f"SELECT 1 FROM {table} WHERE id = ?", [row_id]).fetchone():
                owners.add(plate)
                self._db.execute("INSERT OR IGNORE INTO lost VALUES (?, ?)", (table, row_id))
        return owners

    def _unexplained_gaps(self, table: str, end_may_be_lost: bool) -> Iterator[tuple[_RowPlace, _RowPlace]]:
        """Find the rows on either side of each gap for which the table `lost` does not account."""
        start = [_RowPlace(row_id=0, plate=0, added_in=0)]
        end = [_RowPlace(row_id=_LARGEST_ID, plate=0, added_in=_LARGEST_ID)] if end_may_be_lost else []
        found = map(_RowPlace._make, self._db.execute(f"SELECT id, plate, added_in FROM {table} ORDER BY id"))
        for before, after in pairwise(chain(start, found, end)):
            rows_lost = after.row_id - before.row_id - 1
            if rows_lost:
                query = "SELECT count(*) FROM lost WHERE name = ? AND id BETWEEN ? AND ?"
                [rows_explained] = self._db.execute(query, (table, before.row_id, after.row_id)).fetchone()
                if rows_explained < rows_lost:
                    yield before, after

    def _plates_changed_between(self, first: int, last: int) -> set[int]:
        by_history = self._db.execute("SELECT plate FROM changes WHERE id BETWEEN ? AND ?", (first, last))
        by_list = {plate for plate, revision in self._revisions.items() if first <= revision <= last}
        return by_list | {plate for (plate,) in by_history}

    def archive_changes(self) -> list[rows.ChangeRow]:
        """List the changes that concern no one plate."""
        return list(records.changes_of(self._db, None, schema.FORMAT).values())

    def record(self, plate: int) -> Record:
        """Gather what is left of a plate."""
        facts = records.row_versions(self._db, "facts", rows.FACT, plate)
        readings = records.row_versions(self._db, "readings", rows.READING, plate)
        return Record(
            changes=records.changes_of(self._db, plate, schema.FORMAT),
            facts=_one_standing_per_key(facts, rows.fact_key),
            readings=_one_standing_per_key(readings, rows.reading_key),
            folder=self._folder,
            star_list=self.star_lists.__getitem__,
        )


def _reading_version(columns: list[Any]) -> RowVersion:
    """Put the stored columns of a reading, after its plate, into the order of `rows.READING`. Too many are an error."""
    added_in, retired_in, *later_columns = columns[_FIRST_READING_COLUMNS:]
    values = [*columns[:_FIRST_READING_COLUMNS], *later_columns]
    values += [None] * (len(_READING_COLUMNS) - len(values))
    row = [  # SQLite stores a whole real number as an integer
        float(value) if type(value) is int and name in _REAL_COLUMNS else value
        for name, value in zip(_READING_COLUMNS, values, strict=True)
    ]
    return RowVersion(tuple(row), added_in, retired_in)


def _one_standing_per_key(versions: list[RowVersion], key_of: Callable[[rows.Row], Hashable]) -> list[RowVersion]:
    """Of two standing rows under one key, let the later retire the earlier."""
    successor_added_in: dict[Hashable, int] = {}
    latest_first = []
    for version in reversed(versions):
        if version.stands:
            key = key_of(version.row)
            latest_first.append(version._replace(retired_in=successor_added_in.get(key)))
            successor_added_in[key] = version.added_in
        else:
            latest_first.append(version)
    return latest_first[::-1]
