"""The open file of an archive: its transactions, its upgrade, its copies.

Every read and write goes through `Database.transaction`, which notices a replaced file or a newer format, upgrades an
older one at the first write, and puts SQLite's errors into words.
"""

import os
import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Self
from weakref import WeakSet

from reduction.archive import backups, schema
from reduction.archive.failures import Attempt, BusyError, DamagedError, ReplacedError, decoding, explained
from reduction.basics.exceptions import InputError
from reduction.basics.progress import Progress
from reduction.plates.plate import TIME_FORMAT
from reduction.tables.protection import same_file

_OPEN: "WeakSet[Database]" = WeakSet()
_BACKUP_EVERY = timedelta(hours=20)  # chosen by judgement: once each working day, even if it begins earlier


class Database:
    """An open file, for use in one thread. Any number of programs may have it open.

    A call waits `wait_s` for another program's lock, and then raises BusyError. A file of an older format is read as
    it is, and upgraded by the first write. Backups go into the user's `data_folder`, or else beside the file.
    """

    def __init__(
        self, path: str | Path, *, create: bool = False, data_folder: Path | None = None, wait_s: float = 10
    ) -> None:
        self.path = Path(path).resolve()
        self.data_folder = data_folder
        self.format = 0
        self.before_upgrade: backups.Backup | None = None
        # Closing any plain handle on a file drops all of this process's POSIX locks on it, SQLite's included.
        is_open_already = any(other.is_at(self.path) for other in list(_OPEN))
        if (self.path.exists() or not create) and not is_open_already:
            schema.check_header(self.path)
        with explained(self.path, Attempt.OPEN):
            self._db = sqlite3.connect(self.path, timeout=wait_s, isolation_level=None)
        self._identity = _identity(self.path)
        _OPEN.add(self)
        try:
            self._prepare(create)
        except InputError:
            self.close()
            raise

    def _prepare(self, create: bool) -> None:
        with explained(self.path, Attempt.OPEN):
            # The default rollback journal stays: unlike WAL it is safe on network shares and leaves one file to copy.
            # Only with fullfsync does macOS flush the drive's own cache.
            for setting in ("synchronous = EXTRA", "fullfsync = ON", "cell_size_check = ON"):
                self._db.execute(f"PRAGMA {setting}")
            self._read_format()
        if not self.format:
            if not create:
                raise InputError(f"{self.path} is empty, not a pztplate archive.")
            self.upgrade()

    def close(self) -> None:
        """Let go of the file."""
        self._db.close()
        _OPEN.discard(self)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def is_at(self, path: Path) -> bool:
        """Tell whether the path leads to the very file that is open."""
        return _identity(path) == self._identity

    def _check_place(self) -> None:
        if not self.is_at(self.path):
            raise ReplacedError(
                f"The archive {self.path} was replaced, moved or deleted while it was open, as a sync service may do. "
                "Open it again, and see whether your last steps are in it."
            )

    def _read_format(self) -> None:
        self.format = schema.format_of(self._db)
        schema.check_format(self.path, self.format)

    @contextmanager
    def transaction(self, *, write: bool = False) -> Iterator[sqlite3.Connection]:
        """Make several calls one consistent read, or one write that happens whole or not at all."""
        if self._db.in_transaction:
            if write and self.format < schema.FORMAT:
                raise RuntimeError("A write must not begin within a read.")
            yield self._db
            return
        self._check_place()
        with explained(self.path, Attempt.WRITE if write else Attempt.READ):
            if write and 0 < self.format < schema.FORMAT:
                self._back_up_for_upgrade()
            self._db.execute("BEGIN IMMEDIATE" if write else "BEGIN")
            try:
                self._read_format()
                with self._upgraded() if write else nullcontext():
                    yield self._db
                    if write:
                        self._check_place()
                    self._db.commit()
            finally:
                self._db.rollback()  # which does nothing after a commit

    @contextmanager
    def _upgraded(self) -> Iterator[None]:
        """Upgrade an older format at the start of a write. If the write fails, the file keeps its format."""
        format_before = self.format
        if format_before < schema.FORMAT:
            with decoding(self.path, "a plate"):
                schema.upgrade(self._db)
            self.format = schema.FORMAT
        try:
            yield
        except BaseException:
            self.format = format_before
            raise

    def _back_up_for_upgrade(self) -> None:
        """Back an older format up, beside the archive if the data folder cannot take it."""
        self._db.execute("BEGIN IMMEDIATE")  # a trial write, since a file that cannot be written needs no backup
        try:
            self._read_format()
            self._db.execute(f"PRAGMA user_version = {self.format}")
        finally:
            self._db.rollback()
        if self.format == schema.FORMAT or self.before_upgrade:
            return
        try:
            self.before_upgrade = backups.make_backup(self._db, self.path, self.data_folder)
        except (DamagedError, BusyError):
            raise
        except InputError:
            self.before_upgrade = backups.make_backup(self._db, self.path, None)

    def upgrade(self) -> None:
        """Bring the file to the present format now, as its first write would."""
        with self.transaction(write=True):
            pass

    def version(self) -> int:
        """Give a number that changes whenever another connection has written."""
        self._check_place()
        with explained(self.path, Attempt.READ):
            return int(self._db.execute("PRAGMA data_version").fetchone()[0])

    def stored_path(self, scan: str | Path) -> str:
        """Give a scan's path as a frame keeps it: relative to the archive, unless it is on another drive."""
        return relative(Path(scan).resolve(), self.path.parent)

    def copy_to(self, path: str | Path, progress: Progress | None = None) -> None:
        """Write a verified copy that still finds its scans. It may replace another archive, but not a scan."""
        target = Path(path).resolve()
        if same_file(target, self.path):
            raise InputError("A copy needs another name than the archive's own.")
        backups.write_copy(self._db, self.path, target, lambda scan: relative(scan, target.parent), progress)

    def back_up(self, progress: Progress | None = None) -> backups.Backup | None:
        """Make the day's backup, unless it is made, or nothing has changed since the last one."""
        with self.transaction() as db:
            last_change = db.execute("SELECT made FROM changes ORDER BY id DESC LIMIT 1").fetchone()
        if last_change is None or self.format < schema.FORMAT:  # an older format is backed up at its first write
            return None
        [last_changed] = last_change
        kept = backups.backups_of(self.path, self.data_folder)
        if kept and _is_recent_enough(kept[0], str(last_changed)):
            return None
        return backups.make_backup(self._db, self.path, self.data_folder, progress)


def _is_recent_enough(backup: backups.Backup, last_changed: str) -> bool:
    age = datetime.now(UTC) - backup.made
    return timedelta(0) <= age < _BACKUP_EVERY or last_changed < backup.made.strftime(TIME_FORMAT)


def _identity(path: Path) -> tuple[int, int] | None:
    """Give what tells a file from another that has taken its name; None if there is no file."""
    try:
        status = path.stat()
    except OSError:
        return None
    return status.st_dev, status.st_ino


def relative(path: Path, folder: Path) -> str:
    """Give a path as seen from a folder, unless it is on another drive."""
    try:
        return Path(os.path.relpath(path, folder)).as_posix()
    except ValueError:
        return path.as_posix()
