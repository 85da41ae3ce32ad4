"""Measure a log of plates into an archive, on all cores."""

import re
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, wait
from concurrent.futures.process import BrokenProcessPool
from dataclasses import dataclass, replace
from pathlib import Path

from reduction.archive import workers as processes
from reduction.archive.failures import ConflictError
from reduction.archive.result_cache import summaries
from reduction.archive.store import Archive
from reduction.basics.exceptions import InputError
from reduction.basics.messages import Message
from reduction.jobs import apply_log, rescans
from reduction.jobs.apply_log import Difference
from reduction.jobs.automatic import measure_plate
from reduction.jobs.outcomes import DIFFERS, FAILED, KNOWN, MEASURED, UPDATED, with_doubt
from reduction.plates import edits
from reduction.plates.assessment import Summary, assess
from reduction.plates.measurement import Measurement
from reduction.plates.plate import Plate
from reduction.plates.scanner_profile import ScannerProfile
from reduction.scan.pixels.reading import checksum
from reduction.sky.observation import Observation
from reduction.tables.log import LogEntry
from reduction.tables.protection import same_file

_Work = tuple[list[str], Plate | None]  # the scans' checksums, and their plate unless the archive has them


@dataclass(frozen=True)
class Outcome:
    """What became of one line of the log.

    `message` is the cause of a failure, or what differs. `remarks` are the plate's warnings and notes, line by line.
    `plate_id` is 0 if the line stands for no plate of the archive.
    """

    entry: LogEntry
    state: str
    message: str = ""
    remarks: tuple[Message | str, ...] = ()
    plate_id: int = 0

    def __str__(self) -> str:
        return f"{self.entry.name}: {self.state}. {self.message}".rstrip()


@dataclass(frozen=True)
class _Order:
    observation: Observation
    dpi: float | None
    profile: ScannerProfile | None
    who: str
    known: frozenset[str]


def _measured(entry: LogEntry, order: _Order, sums: Sequence[str]) -> Plate:
    observation = replace(order.observation, night=entry.night, group=entry.group, clock_s=entry.clock_s)
    plate, _ = measure_plate(entry.scans, observation, dpi=entry.dpi or order.dpi, profile=order.profile, who=order.who)
    for number, sha256 in zip(plate.used, sums, strict=True):
        plate = edits.with_frame_changed(plate, number, sha256=sha256)
    return replace(plate, name=entry.name)


def _measure(entry: LogEntry, order: _Order) -> _Work:
    sums = [checksum(scan) for scan in entry.scans]
    return sums, None if order.known & set(sums) else _measured(entry, order, sums)


def _finished(
    entries: Sequence[LogEntry], order: _Order, workers: int, cancelled: Callable[[], bool]
) -> Iterator[tuple[LogEntry, "Future[_Work]"]]:
    """Each entry with its finished work. If a worker dies, the plates then in hand are tried again one by one."""
    waiting = deque(entries)
    while waiting and not cancelled():
        lost: list[LogEntry] = []
        with processes.pool(workers) as pool:
            running: dict[Future[_Work], LogEntry] = {}
            while running or (waiting and not lost and not cancelled()):
                try:
                    while waiting and len(running) < workers and not lost and not cancelled():
                        future = pool.submit(_measure, waiting[0], order)
                        running[future] = waiting.popleft()
                except BrokenProcessPool:
                    if not running:
                        break
                for future in wait(running, return_when=FIRST_COMPLETED).done:
                    if workers > 1 and isinstance(future.exception(), BrokenProcessPool):
                        lost.append(running.pop(future))
                    else:
                        yield running.pop(future), future
        yield from _finished(lost, order, 1, cancelled)


class _Batch:
    """Stores what the workers have measured, or holds it against what the archive has."""

    def __init__(self, archive: Archive, order: _Order, entries: Sequence[LogEntry]) -> None:
        self.archive, self.order, self.entries = archive, order, entries
        self._summaries = {summary.id: summary for summary in summaries(archive)}

    def summaries(self) -> dict[int, Summary]:
        self._summaries = {summary.id: summary for summary in summaries(self.archive, None, self._summaries)}
        return self._summaries

    def placed(self, plate: Plate) -> Plate:
        for number, frame in plate.frames.items():
            plate = edits.with_frame_changed(plate, number, path=self.archive.stored_path(frame.path))
        return plate

    def take(self, entry: LogEntry, work: _Work, update: bool) -> Outcome:
        (sums, plate), archive = work, self.archive
        if plate is None:
            if (found := self.holder(sums)) is None:
                return Outcome(entry, KNOWN, "It has just been removed there.")
            return self.compare(entry, archive.plate(found), sums, None, update)
        new = assess(plate, archive.thresholds()).summary
        self.summaries()  # so that the write has little to catch up on
        with archive.transaction(write=True):  # looking and storing are one step, for another batch may be running
            stored = self.summaries().values()
            same = rescans.same_plate(new, stored)
            if (found := self.holder(sums) or (same.id if same else None)) is None:
                if other := rescans.same_transits(new, stored):
                    text = f"{other.name} has the same stars on the same night. Mend the night of one, or remove it."
                    plate = with_doubt(plate, "twin", text)
                plate = edits.uniquely_named(self.placed(plate), {summary.name for summary in stored})
                plate = archive.add(plate, self.order.who, "Measured automatically in a batch")
        if found is not None:
            return self.compare(entry, archive.plate(found), sums, plate, update)
        renamed = f"Its name is taken, so it is called {plate.name}." * (plate.name != entry.name)
        return Outcome(entry, MEASURED, renamed, tuple(self.summaries()[plate.id].messages()), plate.id)

    def holder(self, sums: Sequence[str]) -> int | None:
        """The plate that has one of these scans."""
        return next((found[0] for found in map(self.archive.scan, sums) if found), None)

    def compare(self, entry: LogEntry, old: Plate, sums: list[str], measured: Plate | None, update: bool) -> Outcome:
        frames = {frame.sha256: number for number, frame in old.frames.items()}
        paths = [self.archive.scan_path(old.frames[n]) for n in old.used if old.frames[n].is_scan]
        found, rescanned = apply_log.differences(old, entry.details), not set(sums) <= frames.keys()
        if rescanned:
            rivals = (e for e in self.entries if e is not entry and any(same_file(e.scan, path) for path in paths))
            if rival := next(rivals, None):
                text = f"Line {entry.line} is another scan of the plate on line {rival.line}, {rival.name}. Keep one."
                return Outcome(entry, FAILED, text)
            found.append(Difference(f"the scan of {old.name}", _listed(paths) or None, _listed(entry.scans)))
        elif entry.dpi and (dpi := old.frames[frames[sums[0]]].dpi_x) != entry.dpi:
            found.append(Difference("dpi", dpi, entry.dpi))
        if entry.name != entry.scan.stem and not re.fullmatch(rf"{re.escape(entry.name)}( \(\d+\))?", old.name):
            found.append(Difference("name", old.name, entry.name))
        remarks = apply_log.kept_settings(old, self.order.observation, entry.details)
        if not found:
            return Outcome(entry, KNOWN, f"There it is called {old.name}." * (old.name != entry.name), remarks, old.id)
        if not update:
            rescan = f"This is another scan of {old.name}. " * (rescanned and sums[0] not in frames)
            return Outcome(entry, DIFFERS, rescan + apply_log.refusal(found, "the log"), remarks, old.id)
        try:
            new = self.rescanned(entry, old, sums, measured) if rescanned else self.mended(entry, old, sums)
        except InputError as error:
            return Outcome(entry, FAILED, f"Line {entry.line}: {error}")
        if any(difference.what == "name" for difference in found):
            new = edits.uniquely_named(replace(new, name=entry.name), self.archive.names())
        text = f"{apply_log.edit_text(found)}."
        try:
            self.archive.update(old, new, self.order.who, f"Updated from the log: {text}")
        except ConflictError as error:
            return Outcome(entry, FAILED, str(error))
        text += " Its sign-off is cleared." * bool(old.signed)
        return Outcome(entry, UPDATED, text, (*self.summaries()[old.id].messages(), *remarks), old.id)

    def mended(self, entry: LogEntry, plate: Plate, sums: list[str]) -> Plate:
        """The plate under the line's details, named again from the line's own files if they are those in use."""
        again = apply_log.bears_on_names(plate.observation, entry.details)
        for number, frame in plate.frames.items():
            if entry.dpi and frame.sha256 in sums and frame.dpi_x != entry.dpi:
                plate, again = edits.with_frame_changed(plate, number, dpi_x=entry.dpi, dpi_y=entry.dpi), True
        in_use = [plate.frames[number].sha256 for number in plate.used] == sums
        return apply_log.mended(self.archive, plate, entry.details, self.order.who, entry.scans * (again and in_use))

    def rescanned(self, entry: LogEntry, plate: Plate, sums: list[str], measured: Plate | None) -> Plate:
        """The plate with the line's scans as new frames, which now give its result."""
        plate = replace(plate, observation=replace(plate.observation, **entry.details))
        if measured is None or measured.observation != plate.observation:
            own = replace(entry, group=plate.observation.group, clock_s=plate.observation.clock_s)
            measured = _measured(own, replace(self.order, observation=plate.observation), sums)
        for place, (number, frame) in enumerate(self.placed(measured).frames.items()):
            plate, new = edits.with_frame(plate, frame, turned_scan=place > 0)
            readings, doubts = tuple(measured.frame_readings(number)), measured.doubts.get(number, ())
            found = Measurement(frame, readings, doubts, measured.notes.get(number, ()))
            plate = edits.with_measurement(plate, new, found, self.order.who)
        return plate


def _listed(paths: Sequence[Path]) -> str:
    return " with ".join(path.name for path in paths)


def _repeated(entry: LogEntry, first: LogEntry) -> Outcome:
    text = f"Line {entry.line} has the same scan as line {first.line}, {first.name}"
    if (entry.details, entry.name) == (first.details, first.name):
        return Outcome(entry, KNOWN, f"{text}.")
    return Outcome(entry, FAILED, f"{text}, and only that line is used. Mend one of the two.")


def run_batch(
    entries: Sequence[LogEntry],
    archive: Archive,
    observation: Observation,
    *,
    who: str = "",
    dpi: float | None = None,
    profile: ScannerProfile | None = None,
    workers: int | None = None,
    cancelled: Callable[[], bool] = lambda: False,
    update: bool = False,
) -> Iterator[Outcome]:
    """Store each plate as it is finished, and yield its outcome. `observation` gives what the log does not.

    A plate that the archive already has is passed over, so an interrupted batch is resumed by running it again. If the
    log says other things of it, that is reported, and applied only with `update`.
    """
    order, repeats = _Order(observation, dpi, profile, who, frozenset(archive.scans())), rescans.repeats(entries)
    single = [entry for entry in entries if entry not in repeats]
    repeated = [_repeated(entry, first) for entry, first in repeats.items()]
    contested = {repeats[outcome.entry] for outcome in repeated if outcome.state == FAILED}
    batch = _Batch(archive, order, single)
    workers = max(1, min(workers or processes.cores(), len(single), processes.MOST))
    for entry, future in _finished(single, order, workers, cancelled):
        if (error := future.exception()) is not None:
            cause = str(error) if isinstance(error, InputError) else f"The measurement broke down: {error!r}"
            outcome = Outcome(entry, FAILED, f"Line {entry.line}: {cause}")
        else:
            outcome = batch.take(entry, future.result(), update and entry not in contested)
        yield outcome
        for repeat in repeated:
            if repeats[repeat.entry] is entry:
                yield replace(repeat, state=FAILED) if outcome.state == FAILED else repeat
