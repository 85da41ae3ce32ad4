"""Measure the lines of a log in several processes. Nothing here touches an archive.

The lines that name one scan are one job, so that a scan of several plates is read and searched once.
"""

from collections import deque
from collections.abc import Callable, Hashable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, wait
from concurrent.futures.process import BrokenProcessPool
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import NamedTuple

from reduction.archive import workers as processes
from reduction.basics.exceptions import InputError
from reduction.jobs.automatic import read_sheet
from reduction.jobs.sheet import Sheet, measured_plate
from reduction.plates import edits
from reduction.plates.plate import Plate
from reduction.plates.scanner_profile import ScannerProfile
from reduction.scan.pixels.scan_file import checksum
from reduction.sky.observation import Observation
from reduction.tables.log import LogEntry


class ScanPlace(NamedTuple):
    """A scan's checksum, and a plate's number on it. That is None on a scan of one plate."""

    sha256: str
    place: int | None


@dataclass(frozen=True)
class BatchSettings:
    """What holds for all lines of a log. A line's own resolution goes before `dpi`."""

    observation: Observation
    dpi: float | None
    profile: ScannerProfile | None
    who: str
    stored_places: frozenset[ScanPlace]  # plates that the archive had at the start are not measured


class MeasuredLine(NamedTuple):
    """The checksums of a line's scans, and their plate unless the archive has it."""

    checksums: list[str]
    plate: Plate | None


Job = list[LogEntry]  # lines with the same scans
LineResult = MeasuredLine | BaseException


def places_of_line(entry: LogEntry, checksums: Sequence[str]) -> list[ScanPlace]:
    """List where a stored frame may lie to be this line's plate, as far as that is known without measuring."""
    if entry.outline is not None:
        return []  # a person may number the plates otherwise each time
    places = [ScanPlace(checksums[0], entry.place)] if entry.place else []
    if entry.place in (None, 1):
        places += [ScanPlace(sha256, None) for sha256 in checksums]
    return places


def plate_of_line(entry: LogEntry, settings: BatchSettings, checksums: Sequence[str]) -> Plate:
    """Measure one line's scans, whose checksums are known."""
    return _plate_on_sheet(_read_sheet([entry], settings), entry, settings, checksums)


def _read_sheet(job: Job, settings: BatchSettings) -> Sheet:
    return read_sheet(
        job[0].scans,
        settings.observation.instrument,
        dpi=job[0].dpi or settings.dpi,
        profile=settings.profile,
        outlines={entry.place or 1: entry.outline for entry in job if entry.outline},
    )


def _plate_on_sheet(sheet: Sheet, entry: LogEntry, settings: BatchSettings, checksums: Sequence[str]) -> Plate:
    observation = replace(settings.observation, **entry.details)
    plate = measured_plate(entry.name, observation, sheet.measure(observation, entry.place), settings.who)
    for number, sha256 in zip(plate.used, checksums, strict=True):
        plate = edits.with_frame_changed(plate, number, sha256=sha256)
    return plate


def _measure_job(job: Job, settings: BatchSettings) -> list[LineResult]:
    """Measure the lines of one scan. A plate that is refused fails alone, and a scan that cannot be read fails all."""
    checksums = [checksum(scan) for scan in job[0].scans]
    is_stored = [not settings.stored_places.isdisjoint(places_of_line(entry, checksums)) for entry in job]
    results: list[LineResult] = [MeasuredLine(checksums, None)] * len(job)
    if all(is_stored):
        return results
    sheet = _read_sheet(job, settings)
    for index, entry in enumerate(job):
        if is_stored[index]:
            continue
        try:
            results[index] = MeasuredLine(checksums, _plate_on_sheet(sheet, entry, settings, checksums))
        except InputError as error:
            results[index] = error
    return results


def measured_lines(
    entries: Sequence[LogEntry], settings: BatchSettings, workers: int, cancelled: Callable[[], bool]
) -> Iterator[tuple[LogEntry, LineResult]]:
    """Yield each line with what came of it, as they finish. Once `cancelled`, no further scan is begun."""
    jobs: dict[Hashable, Job] = {}
    for entry in entries:
        jobs.setdefault((entry.scan, entry.turned_scan, entry.dpi), []).append(entry)
    for job, future in _finished_jobs(list(jobs.values()), settings, min(workers, len(jobs)), cancelled):
        error = future.exception()
        yield from zip(job, [error] * len(job) if error else future.result(), strict=True)


def _finished_jobs(
    jobs: Sequence[Job], settings: BatchSettings, workers: int, cancelled: Callable[[], bool]
) -> Iterator[tuple[Job, "Future[list[LineResult]]"]]:
    """Yield each job with its finished future.

    A worker that dies, as for want of memory, takes its whole pool with it. The jobs then in hand are tried again one
    at a time, so that only the one at fault fails, and the rest go on in a new pool.
    """
    waiting = deque(jobs)
    while waiting and not cancelled():
        lost: list[Job] = []
        for job, future in _in_one_pool(waiting, settings, workers, cancelled):
            if workers > 1 and isinstance(future.exception(), BrokenProcessPool):
                lost.append(job)
            else:
                yield job, future
        yield from _finished_jobs(lost, settings, 1, cancelled)


def _in_one_pool(
    waiting: deque[Job], settings: BatchSettings, workers: int, cancelled: Callable[[], bool]
) -> Iterator[tuple[Job, "Future[list[LineResult]]"]]:
    """Take jobs from `waiting`, one for each free worker, until none is left or the pool is broken."""
    running: dict[Future[list[LineResult]], Job] = {}
    with processes.pool(workers) as pool:
        while True:
            with suppress(BrokenProcessPool):  # the job stays in `waiting`
                while waiting and len(running) < workers and not cancelled():
                    future = pool.submit(_measure_job, waiting[0], settings)
                    running[future] = waiting.popleft()
            if not running:
                return
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                yield running.pop(future), future
