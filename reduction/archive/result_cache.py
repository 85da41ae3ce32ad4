"""The summaries of an archive's plates. The archive caches them, so a large one opens without being reduced again."""

import gc
import hashlib
import zlib
from collections import deque
from collections.abc import Generator, Iterable, Iterator, Mapping, Sequence
from concurrent.futures import BrokenExecutor, Future, wait
from contextlib import closing, contextmanager, suppress
from functools import cache
from importlib import metadata
from pathlib import Path

from reduction.archive import codec, schema
from reduction.archive.failures import DamagedError, explained
from reduction.archive.store import Archive
from reduction.basics.bundled import bundled_path
from reduction.basics.exceptions import InputError
from reduction.basics.progress import Progress
from reduction.checks.flags import Thresholds
from reduction.plates.assessment import Summary, assess_all

Entry = tuple[Summary, bytes]  # a summary, and the same as it is cached

_AT_ONCE, _STORED_AT_ONCE = 50, 250  # plates to a read and to a write: short, so that a window never waits
_WORTH_A_WORKER = 300  # plates, which take about twice as long as a process takes to start


@cache
def _program() -> str:
    """Changes with the code, its data and the IERS tables, so that no cached result outlives a correction."""
    digest = hashlib.sha256(metadata.version("astropy-iers-data").encode())
    for source in sorted([*Path(__file__).parents[1].rglob("*.py"), *bundled_path("").glob("*.*")]):
        digest.update(source.read_bytes())
    return digest.hexdigest()


def _stamp(thresholds: Thresholds) -> str:
    return hashlib.sha256((_program() + codec.to_json(thresholds)).encode()).hexdigest()[:24]


@contextmanager
def _uncollected() -> Iterator[None]:
    """A chunk makes thousands of objects and no cycles, and the collector would search them again and again."""
    collecting = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if collecting:
            gc.enable()


@_uncollected()
def _cached(archive: Archive, plates: Mapping[int, int], stamp: str) -> dict[int, Summary]:
    """The cached summaries of plates at their revisions. An entry that is damaged counts as absent."""
    found = {}
    try:
        with archive.transaction() as db:
            query = "SELECT CAST(value AS BLOB) FROM summaries WHERE plate = ? AND revision = ? AND stamp = ?"
            entries = {i: db.execute(query, (i, revision, stamp)).fetchone() for i, revision in plates.items()}
    except DamagedError:
        _renew(archive)
        return {}
    for i, entry in entries.items():
        with suppress(zlib.error, TypeError):  # zlib keeps a checksum
            if (summary := codec.summary_from(zlib.decompress(entry[0]).decode())).id == i:
                found[i] = summary
    return found


def _renew(archive: Archive) -> None:
    """Put an empty cache in the place of one whose pages are damaged, if all the rest of the file is sound."""
    if archive.format < schema.FORMAT:
        return
    with suppress(InputError):
        with archive.transaction(write=True) as db:
            others = db.execute("SELECT name FROM sqlite_master WHERE type = 'table' AND name != 'summaries'")
            for (table,) in others.fetchall():
                if db.execute("SELECT * FROM pragma_integrity_check(?)", [table]).fetchone() != ("ok",):
                    return
            db.execute("PRAGMA writable_schema = ON")  # DROP TABLE would have to walk the damaged pages
            db.execute("DELETE FROM sqlite_master WHERE name = 'summaries'")
            db.execute("PRAGMA writable_schema = RESET")
            db.execute(schema.CACHE)
        with explained(archive.path, "write to"):
            db.execute("VACUUM")  # gives up the pages that nothing names any more


def _store(archive: Archive, fresh: Iterable[Entry], stamp: str) -> bool:
    """False for a file that is read-only, locked or of an older format. It just goes uncached."""
    with suppress(InputError):
        if archive.format == schema.FORMAT:
            with archive.transaction(write=True) as db:
                entries = [(summary.id, summary.revision, stamp, value) for summary, value in fresh]
                db.executemany("REPLACE INTO summaries VALUES (?, ?, ?, ?)", entries)
            return True
    return False


@_uncollected()
def _reduced(archive: Archive, plates: Sequence[int], thresholds: Thresholds) -> list[Entry]:
    with archive.transaction():
        read = [archive.plate(i) for i in plates]
    found = [assessment.summary for assessment in assess_all(read, thresholds)]
    return [(summary, zlib.compress(codec.summary_json(summary).encode(), 1)) for summary in found]


@cache
def _opened(path: Path) -> Archive:
    """A worker keeps the archive open for as long as it lives, and so reads each star list once."""
    return Archive(path)


def _reduced_by_worker(path: Path, plates: Sequence[int], thresholds: Thresholds) -> list[Entry]:
    return _reduced(_opened(path), plates, thresholds)


def _all_reduced(archive: Archive, plates: Sequence[int], thresholds: Thresholds) -> Generator[list[Entry], None, None]:
    """Chunk by chunk. This process works too, so it loses no time while the workers start, or if they die."""
    from reduction.archive import workers

    chunks = deque(_chunks(plates))
    if (helpers := min(workers.cores() - 1, len(plates) // _WORTH_A_WORKER)) > 0:
        pool, given = workers.pool(helpers), dict[Future[list[Entry]], Sequence[int]]()
        try:
            while chunks or given:
                while len(chunks) > 2 and len(given) < min(3 * helpers, len(chunks)):
                    given[pool.submit(_reduced_by_worker, archive.path, chunks[-1], thresholds)] = chunks[-1]
                    chunks.pop()
                if chunks:
                    yield _reduced(archive, chunks.popleft(), thresholds)
                for future in wait(given, timeout=0 if chunks else None).done:
                    yield future.result()
                    del given[future]
        except (BrokenExecutor, OSError):
            chunks.extend(given.values())
        finally:
            pool.shutdown(wait=False, cancel_futures=True)
    for chunk in chunks:
        yield _reduced(archive, chunk, thresholds)


def _chunks(plates: Sequence[int]) -> list[Sequence[int]]:
    return [plates[start : start + _AT_ONCE] for start in range(0, len(plates), _AT_ONCE)]


def summaries(
    archive: Archive, progress: Progress | None = None, known: Mapping[int, Summary] | None = None
) -> list[Summary]:
    """The summary of every plate, oldest first. Those `known` under the present thresholds are not read again."""
    thresholds, revisions = archive.thresholds(), archive.revisions()
    stamp, report = _stamp(thresholds), progress or (lambda _: None)
    found = {i: s for i, s in (known or {}).items() if revisions.get(i) == s.revision}
    for chunk in _chunks([i for i in revisions if i not in found]):
        found |= _cached(archive, {i: revisions[i] for i in chunk}, stamp)
        report(len(found) / len(revisions))
    unstored, storing = list[Entry](), True
    with closing(_all_reduced(archive, [i for i in revisions if i not in found], thresholds)) as reduced:
        for fresh in reduced:
            found |= {summary.id: summary for summary, _ in fresh}
            unstored += fresh
            if len(unstored) >= _STORED_AT_ONCE or len(found) == len(revisions):
                unstored, storing = [], storing and _store(archive, unstored, stamp)
            report(len(found) / len(revisions))
    return [found[i] for i in revisions]
