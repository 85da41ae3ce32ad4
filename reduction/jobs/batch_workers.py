"""Measure the lines of a log in several processes. Nothing here touches an archive."""

from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, wait
from concurrent.futures.process import BrokenProcessPool
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import NamedTuple

from reduction.archive import workers as processes
from reduction.jobs.automatic import measure_plate
from reduction.plates import edits
from reduction.plates.plate import Plate
from reduction.plates.scanner_profile import ScannerProfile
from reduction.scan.pixels.scan_file import checksum
from reduction.sky.observation import Observation
from reduction.tables.log import LogEntry


@dataclass(frozen=True)
class BatchSettings:
    """What holds for all lines of a log. A line's own resolution goes before `dpi`."""

    observation: Observation
    dpi: float | None
    profile: ScannerProfile | None
    who: str
    stored_checksums: frozenset[str]  # scans that the archive had at the start are not measured


class MeasuredLine(NamedTuple):
    """The checksums of a line's scans, and their plate unless the archive has one of those scans."""

    checksums: list[str]
    plate: Plate | None


def plate_of_line(entry: LogEntry, settings: BatchSettings, checksums: Sequence[str]) -> Plate:
    """Measure one line's scans, whose checksums are known."""
    observation = replace(settings.observation, **entry.details)
    dpi = entry.dpi or settings.dpi
    plate, _ = measure_plate(entry.scans, observation, dpi=dpi, profile=settings.profile, who=settings.who)
    for number, sha256 in zip(plate.used, checksums, strict=True):
        plate = edits.with_frame_changed(plate, number, sha256=sha256)
    return replace(plate, name=entry.name)


def _measure_line(entry: LogEntry, settings: BatchSettings) -> MeasuredLine:
    checksums = [checksum(scan) for scan in entry.scans]
    if settings.stored_checksums.intersection(checksums):
        return MeasuredLine(checksums, None)
    return MeasuredLine(checksums, plate_of_line(entry, settings, checksums))


def measured_lines(
    entries: Sequence[LogEntry], settings: BatchSettings, workers: int, cancelled: Callable[[], bool]
) -> Iterator[tuple[LogEntry, "Future[MeasuredLine]"]]:
    """Yield each line with its finished future, as they finish. Once `cancelled`, no further line is begun.

    A worker that dies, as for want of memory, takes its whole pool with it. The lines then in hand are tried again one
    at a time, so that only the one at fault fails, and the rest go on in a new pool.
    """
    waiting = deque(entries)
    while waiting and not cancelled():
        lost: list[LogEntry] = []
        for entry, future in _in_one_pool(waiting, settings, workers, cancelled):
            if workers > 1 and isinstance(future.exception(), BrokenProcessPool):
                lost.append(entry)
            else:
                yield entry, future
        yield from measured_lines(lost, settings, 1, cancelled)


def _in_one_pool(
    waiting: deque[LogEntry], settings: BatchSettings, workers: int, cancelled: Callable[[], bool]
) -> Iterator[tuple[LogEntry, "Future[MeasuredLine]"]]:
    """Take lines from `waiting`, one for each free worker, until none is left or the pool is broken."""
    running: dict[Future[MeasuredLine], LogEntry] = {}
    with processes.pool(workers) as pool:
        while True:
            with suppress(BrokenProcessPool):  # the line stays in `waiting`
                while waiting and len(running) < workers and not cancelled():
                    future = pool.submit(_measure_line, waiting[0], settings)
                    running[future] = waiting.popleft()
            if not running:
                return
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                yield running.pop(future), future
