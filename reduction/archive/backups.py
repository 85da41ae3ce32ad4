"""Verified copies of an archive, and the dated backups that are kept of it.

A copy is made through SQLite's backup call, a few pages at a time, so that others can go on writing. It is kept only if
SQLite's integrity check, every plate's seal and every star list's digest hold; if not, that is a DamagedError.
"""

import hashlib
import json
import os
import re
import sqlite3
import time
from collections.abc import Callable
from contextlib import closing, suppress
from datetime import UTC, datetime
from pathlib import Path
from typing import NamedTuple

from reduction.archive import codec, rows, schema
from reduction.archive.failures import Attempt, BusyError, DamagedError, decoding, explained
from reduction.archive.json_values import to_json
from reduction.basics.exceptions import InputError
from reduction.basics.progress import Progress
from reduction.tables.output import replacing
from reduction.tables.protection import ARCHIVE

# All of these numbers are chosen by judgement.
KEPT = 5  # dated backups
_PAGES_AT_ONCE = 1024  # the archive is locked against writers for one such step only
_LONGEST_WAIT_S = 10
_ABANDONED_AFTER_S = 3600  # a half-written copy that is older was left by a killed program
_COPYING_SHARE = 0.3  # of the progress bar; the rest is the verifying
_NAME_LETTERS = 40  # of an archive's name, in that of its backups' folder
_PATH_DIGITS = 8  # of the digest of its path, there

_TIME_IN_NAME = "%Y-%m-%d %H%M%S"
_BACKUP_NAME = re.compile(r"(?P<made>\d{4}-\d\d-\d\d \d{6})(?P<older_format> format \d+)?")


class Backup(NamedTuple):
    """A backup, which is an archive like any other. One made before an upgrade is kept for ever."""

    made: datetime
    path: Path
    before_upgrade: bool

    def __str__(self) -> str:
        occasion = " (before the upgrade)" if self.before_upgrade else ""
        return f"{self.made:%Y-%m-%d %H:%M} UTC{occasion}: {self.path}"


def write_copy(
    db: sqlite3.Connection, source: Path, target: Path, moved: Callable[[Path], str], progress: Progress | None = None
) -> None:
    """Copy the archive at `source`, which `db` has open, whole or not at all. `moved` gives a scan's new path."""
    report = progress or (lambda _: None)
    with (
        replacing(target, ARCHIVE) as temporary,
        explained(source, Attempt.COPY),
        closing(sqlite3.connect(temporary)) as copy,
    ):
        copy.executescript("PRAGMA journal_mode = OFF; PRAGMA synchronous = OFF")  # `replacing` makes it whole
        _copy_pages(db, copy, source, lambda done: report(_COPYING_SHARE * done))
        _verify(copy, source, lambda done: report(_COPYING_SHARE + (1 - _COPYING_SHARE) * done))
        _move_scan_paths(copy, source, moved)
        copy.commit()


def _copy_pages(db: sqlite3.Connection, copy: sqlite3.Connection, source: Path, progress: Progress) -> None:
    last_found_free = time.monotonic()

    def after_step(status: int, pages_left: int, pages: int) -> None:
        nonlocal last_found_free
        if status != sqlite3.SQLITE_BUSY:
            last_found_free = time.monotonic()
        elif time.monotonic() - last_found_free > _LONGEST_WAIT_S:
            raise BusyError(f"Cannot copy the archive {source}: another program keeps it locked.")
        progress(1 - pages_left / pages if pages else 0)

    db.backup(copy, pages=_PAGES_AT_ONCE, progress=after_step)


def _verify(copy: sqlite3.Connection, source: Path, progress: Progress) -> None:
    if copy.execute("PRAGMA integrity_check(1)").fetchall() != [("ok",)]:
        raise DamagedError(source)
    version = schema.format_of(copy)
    seals = copy.execute(f"SELECT id, {rows.seal_column(version)} FROM plates").fetchall()
    with decoding(source, "a plate or a star list"):
        for done, (plate_id, seal) in enumerate(seals):
            progress(done / len(seals))
            if rows.has_seals(version) and rows.standing(copy, plate_id, version).seal() != seal:
                raise ValueError(plate_id)
        for digest, text in copy.execute("SELECT digest, value FROM star_lists"):
            if rows.digest_of(text) != digest:
                raise ValueError(digest)


def _move_scan_paths(copy: sqlite3.Connection, source: Path, moved: Callable[[Path], str]) -> None:
    with decoding(source, "a scan's path"):
        for row_id, text in copy.execute("SELECT id, value FROM facts WHERE kind = ?", [codec.PATH]).fetchall():
            if stored_path := json.loads(text):
                scan = Path(os.path.normpath(source.parent / stored_path))
                copy.execute("UPDATE facts SET value = ? WHERE id = ?", (to_json(moved(scan)), row_id))


def _folder(archive: Path, data_folder: Path | None) -> Path:
    """Name the folder of an archive's backups by its path alone, since nothing in a damaged file can be relied on."""
    if data_folder is None:
        return archive.with_name(f"{archive.name}-backups")
    path_digest = hashlib.sha256(os.fsencode(archive)).hexdigest()[:_PATH_DIGITS]
    return data_folder / "backups" / f"{archive.stem[:_NAME_LETTERS]}-{path_digest}"


def backups_of(archive: str | Path, data_folder: Path | None) -> list[Backup]:
    """List the backups of the archive at that path, in the data folder and beside it, the newest first."""
    backups = []
    for place in {data_folder, None}:
        for path in _folder(Path(archive).resolve(), place).glob("*.pzt"):
            if name := _BACKUP_NAME.fullmatch(path.stem):
                made = datetime.strptime(name["made"], _TIME_IN_NAME).replace(tzinfo=UTC)
                backups.append(Backup(made, path, before_upgrade=bool(name["older_format"])))
    return sorted(backups, reverse=True)


def make_backup(
    db: sqlite3.Connection, archive: Path, data_folder: Path | None, progress: Progress | None = None
) -> Backup:
    """Make a backup in the user's data folder or, without one, beside the archive. Then drop the oldest."""
    folder = _folder(archive, data_folder)
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"Cannot make the folder {folder} for a backup: {error.strerror}.") from error
    with explained(archive, Attempt.COPY):
        version = schema.format_of(db)
    made = datetime.now(UTC).replace(microsecond=0)
    before_upgrade = version < schema.FORMAT
    stem = made.strftime(_TIME_IN_NAME)
    if before_upgrade:
        stem += f" format {version}"
    backup = Backup(made, folder / f"{stem}.pzt", before_upgrade)
    write_copy(db, archive, backup.path, Path.as_posix, progress)
    _drop_stale(archive, data_folder, newest=backup.path)
    return backup


def _drop_stale(archive: Path, data_folder: Path | None, newest: Path) -> None:
    """Delete the oldest backups and abandoned copies. The `newest` stays even if a wrong clock makes it look old."""
    dated = [backup.path for backup in backups_of(archive, data_folder) if not backup.before_upgrade]
    with suppress(OSError):
        half_written = newest.parent.glob(".*.pzt")
        abandoned = [path for path in half_written if time.time() - path.stat().st_mtime > _ABANDONED_AFTER_S]
        for stale in {*dated[KEPT:], *abandoned} - {newest}:
            stale.unlink()
