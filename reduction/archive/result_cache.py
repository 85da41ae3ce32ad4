"""The summaries of an archive's plates. The archive caches them, so a large one opens without being reduced again.

An entry is served only for the plate's present revision, and under the same stamp: a digest of the thresholds, the
program's version, its source, its data and the IERS tables. The other plates are reduced in chunks, on all cores if
there are many. The cache is never needed: where it is damaged or cannot be written, the plates are just reduced.
"""

import gc
import hashlib
import sqlite3
import zlib
from collections import deque
from collections.abc import Generator, Iterable, Iterator, Mapping, Sequence
from concurrent.futures import BrokenExecutor, Executor, Future, wait
from contextlib import closing, contextmanager, suppress
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import NamedTuple

from reduction.archive import codec, schema
from reduction.archive.failures import Attempt, DamagedError, explained
from reduction.archive.json_values import to_json
from reduction.archive.store import Archive
from reduction.basics.bundled import bundled_path
from reduction.basics.exceptions import InputError
from reduction.basics.progress import Progress
from reduction.checks.flags import Thresholds
from reduction.plates.assessment import Summary, assess_all
from reduction.version import __version__

Chunk = Sequence[int]  # the ids of some plates

# Plates to a read and to a write. Chosen by judgement: so few that a window never waits.
_AT_ONCE = 50
_STORED_AT_ONCE = 250
_WORTH_A_WORKER = 300  # plates; derived: they take about twice as long as a process takes to start
# Chosen by judgement.
_CHUNKS_PER_WORKER = 3  # that wait for it, so that it is not idle while this process reduces one
_LAST_CHUNKS = 2  # which this process does itself, rather than wait for a worker
_STAMP_DIGITS = 24


class _Entry(NamedTuple):
    summary: Summary
    packed: bytes  # the same, as it is cached


def summaries(
    archive: Archive, progress: Progress | None = None, known: Mapping[int, Summary] | None = None
) -> list[Summary]:
    """Give the summary of every plate, oldest first. Those `known` under the present thresholds are not read again."""
    return _summaries_at(archive, archive.revisions(), progress, known)


def summaries_of(archive: Archive, plate_ids: Iterable[int]) -> list[Summary]:
    """Give the summaries of those of some plates that are not removed. The time does not grow with the archive."""
    return _summaries_at(archive, archive.revisions_of(plate_ids), progress=None, known=None)


def _summaries_at(
    archive: Archive, revisions: Mapping[int, int], progress: Progress | None, known: Mapping[int, Summary] | None
) -> list[Summary]:
    thresholds = archive.thresholds()
    stamp = _stamp(thresholds)
    found = {
        plate_id: summary for plate_id, summary in (known or {}).items() if revisions.get(plate_id) == summary.revision
    }

    def lacking() -> list[int]:
        return [plate_id for plate_id in revisions if plate_id not in found]

    def take(more: Iterable[Summary]) -> None:
        found.update((summary.id, summary) for summary in more)
        if progress:
            progress(len(found) / len(revisions))

    for chunk in _chunks(lacking()):
        take(_cached(archive, {plate_id: revisions[plate_id] for plate_id in chunk}, stamp))
    writer = _CacheWriter(archive, stamp)
    with closing(_all_reduced(archive, lacking(), thresholds)) as reduced_chunks:
        for entries in reduced_chunks:
            writer.add(entries, is_last=len(found) + len(entries) == len(revisions))
            take(entry.summary for entry in entries)
    return [found[plate_id] for plate_id in revisions]


@cache
def _program_digest() -> str:
    """Digest the code, its data and the IERS tables, so that no cached result outlives a correction.

    The version is that of the running program, whose files an update may have replaced since it started.
    """
    digest = hashlib.sha256(f"{__version__} {schema.FORMAT} {metadata.version('astropy-iers-data')}".encode())
    reduction_folder = Path(__file__).parents[1]
    for source in sorted([*reduction_folder.rglob("*.py"), *bundled_path("").glob("*.*")]):
        digest.update(source.read_bytes())
    return digest.hexdigest()


def _stamp(thresholds: Thresholds) -> str:
    return hashlib.sha256((_program_digest() + to_json(thresholds)).encode()).hexdigest()[:_STAMP_DIGITS]


def _chunks(plate_ids: Sequence[int]) -> list[Chunk]:
    return [plate_ids[start : start + _AT_ONCE] for start in range(0, len(plate_ids), _AT_ONCE)]


@contextmanager
def _collector_paused() -> Iterator[None]:
    """Pause the garbage collector. A chunk makes thousands of objects and no cycles, which it would search in vain."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


@_collector_paused()
def _cached(archive: Archive, revisions: Mapping[int, int], stamp: str) -> list[Summary]:
    """Read the cached summaries of plates at their revisions. An entry that is damaged counts as absent."""
    query = "SELECT CAST(value AS BLOB) FROM summaries WHERE plate = ? AND revision = ? AND stamp = ?"
    try:
        with archive.transaction() as db:
            stored = {
                plate_id: db.execute(query, (plate_id, revision, stamp)).fetchone()
                for plate_id, revision in revisions.items()
            }
    except DamagedError:
        _renew(archive)
        return []
    found = []
    for plate_id, row in stored.items():
        if row is None:
            continue
        [packed] = row
        with suppress(zlib.error, TypeError):  # zlib keeps a checksum
            summary = codec.summary_from(zlib.decompress(packed).decode())
            if summary.id == plate_id:
                found.append(summary)
    return found


def _renew(archive: Archive) -> None:
    """Put an empty cache in the place of one whose pages are damaged, if all the rest of the file is sound."""
    if archive.format < schema.FORMAT:
        return
    with suppress(InputError):
        with archive.transaction(write=True) as db:
            if not _is_sound_but_for_the_cache(db):
                return
            db.execute("PRAGMA writable_schema = ON")  # DROP TABLE would have to walk the damaged pages
            db.execute("DELETE FROM sqlite_master WHERE name = 'summaries'")
            db.execute("PRAGMA writable_schema = RESET")
            db.execute(schema.CACHE)
        with explained(archive.path, Attempt.WRITE):
            db.execute("VACUUM")  # gives up the pages that nothing names any more


def _is_sound_but_for_the_cache(db: sqlite3.Connection) -> bool:
    tables = db.execute("SELECT name FROM sqlite_master WHERE type = 'table' AND name != 'summaries'").fetchall()
    return all(db.execute("SELECT * FROM pragma_integrity_check(?)", table).fetchone() == ("ok",) for table in tables)


class _CacheWriter:
    """Stores entries in batches. A file that is read-only, locked or of an older format just goes uncached."""

    def __init__(self, archive: Archive, stamp: str) -> None:
        self._archive = archive
        self._stamp = stamp
        self._waiting: list[_Entry] = []
        self._has_failed = False

    def add(self, entries: Iterable[_Entry], is_last: bool) -> None:
        if self._has_failed or self._archive.format < schema.FORMAT:
            return
        self._waiting += entries
        if is_last or len(self._waiting) >= _STORED_AT_ONCE:
            self._write()

    def _write(self) -> None:
        values = [(summary.id, summary.revision, self._stamp, packed) for summary, packed in self._waiting]
        self._waiting = []
        try:
            with self._archive.transaction(write=True) as db:
                db.executemany("REPLACE INTO summaries VALUES (?, ?, ?, ?)", values)
        except InputError:
            self._has_failed = True


@_collector_paused()
def _reduced(archive: Archive, chunk: Chunk, thresholds: Thresholds) -> list[_Entry]:
    with archive.transaction():
        plates = [archive.plate(plate_id) for plate_id in chunk]
    found = [assessment.summary for assessment in assess_all(plates, thresholds)]
    return [
        _Entry(summary, zlib.compress(codec.summary_json(summary).encode(), zlib.Z_BEST_SPEED)) for summary in found
    ]


@cache
def _opened_by_worker(path: Path) -> Archive:
    """Open the archive for as long as the worker lives, which thus reads each star list once."""
    return Archive(path)


def _reduced_by_worker(path: Path, chunk: Chunk, thresholds: Thresholds) -> list[_Entry]:
    return _reduced(_opened_by_worker(path), chunk, thresholds)


def _all_reduced(
    archive: Archive, plate_ids: Sequence[int], thresholds: Thresholds
) -> Generator[list[_Entry], None, None]:
    """Reduce plates chunk by chunk, in no fixed order, with as many workers as are worth starting."""
    from reduction.archive import workers

    chunks = deque(_chunks(plate_ids))
    worker_count = min(workers.cores() - 1, len(plate_ids) // _WORTH_A_WORKER)
    if worker_count > 0:
        pool = workers.pool(worker_count)
        try:
            yield from _shared_with_workers(archive, chunks, thresholds, pool, worker_count)
        finally:
            pool.shutdown(wait=False, cancel_futures=True)
    for chunk in chunks:
        yield _reduced(archive, chunk, thresholds)


def _shared_with_workers(
    archive: Archive, chunks: deque[Chunk], thresholds: Thresholds, pool: Executor, worker_count: int
) -> Iterator[list[_Entry]]:
    """Hand out chunks from the end, and reduce those from the start here, so no time is lost while the workers start.

    If a worker dies, all that is not done is left in `chunks`.
    """
    handed_out: dict[Future[list[_Entry]], Chunk] = {}
    try:
        while chunks or handed_out:
            while len(chunks) > _LAST_CHUNKS and len(handed_out) < min(_CHUNKS_PER_WORKER * worker_count, len(chunks)):
                future = pool.submit(_reduced_by_worker, archive.path, chunks[-1], thresholds)
                handed_out[future] = chunks.pop()
            if chunks:
                yield _reduced(archive, chunks.popleft(), thresholds)
            for future in wait(handed_out, timeout=0 if chunks else None).done:
                yield future.result()
                del handed_out[future]
    except (BrokenExecutor, OSError):
        chunks.extend(handed_out.values())
