"""The window's connections to an archive. Its own never keeps it from drawing while another program holds the lock."""

import math
import sqlite3
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path

from app.session import user
from app.session.attention import Notice
from app.session.jobs import Jobs
from app.session.waiting import wait_until
from reduction.archive.failures import BusyError
from reduction.archive.schema import FORMAT
from reduction.archive.store import Archive

PATIENCE_S = 10  # for a lock, as the commands have it
_RACE_S = 1  # for a lock that is taken in the instant after it was found free
_UNANNOUNCED_S = 0.5  # a shorter wait is over before a notice could be read
_PRIMARY_CODE = 0xFF  # the part of an SQLite error code that gives its kind


def in_background(path: Path) -> Archive:
    """Open a connection for a job's thread."""
    return Archive(path, data_folder=user.data_folder())


class PatientArchive(Archive):
    """Before each transaction it waits until the lock is free, with the window alive and the person's keys kept.

    Readings never wait here: the outbox asks `is_free` first.
    """

    def __init__(self, path: Path, jobs: Jobs, create: bool = False) -> None:
        self._jobs = jobs
        super().__init__(path, create=create, data_folder=user.data_folder(), wait_s=_RACE_S)

    def _prepare(self, create: bool) -> None:
        self._wait_for_lock(write=False)
        super()._prepare(create)

    def is_free(self, write: bool = False, within_ms: int = 0) -> bool:
        """Tell whether a read, or a write, could be made at once."""
        try:
            self._db.execute(f"PRAGMA busy_timeout = {within_ms}")
            self._db.execute("BEGIN EXCLUSIVE" if write else "PRAGMA schema_version").fetchall()
        except sqlite3.Error as error:  # any other failure is for the transaction itself to explain
            return getattr(error, "sqlite_errorcode", 0) & _PRIMARY_CODE != sqlite3.SQLITE_BUSY
        finally:
            self._db.rollback()
            self._db.execute(f"PRAGMA busy_timeout = {_RACE_S * 1000}")
        return True

    @contextmanager
    def transaction(self, *, write: bool = False) -> Iterator[sqlite3.Connection]:
        if not self._db.in_transaction and self.is_at(self.path):
            if write and 0 < self.format < FORMAT:
                self._upgrade_aside()
            self._wait_for_lock(write)
        with super().transaction(write=write) as db:
            yield db

    def _upgrade_aside(self) -> None:
        """The first write to an older format backs the file up and upgrades it, which takes seconds."""

        def upgrade() -> None:
            with in_background(self.path) as archive:
                archive.upgrade()

        pool = ThreadPoolExecutor(1)
        upgraded = pool.submit(upgrade)
        pool.shutdown(wait=False)
        self._wait(upgraded.done, "Backing the archive up, and bringing it to the present format…", math.inf)
        upgraded.result()
        with self.transaction():  # which reads the format again
            pass

    def _wait_for_lock(self, write: bool) -> None:
        text = "Another program is using the archive. Waiting for it…"
        if not self._wait(lambda: self.is_free(write), text, PATIENCE_S):
            outcome = "This change is not stored; everything before it is." if write else "Try again later."
            raise BusyError(f"Another program keeps the archive {self.path} locked. {outcome}")

    def _wait(self, ready: Callable[[], bool], text: str, longest_s: float) -> bool:
        with self._jobs.held():
            if wait_until(ready, _UNANNOUNCED_S):
                return True
            notice = Notice(text)
            self._jobs.attention.post(notice)
            try:
                return wait_until(ready, longest_s)
            finally:
                self._jobs.attention.dismiss(notice)
