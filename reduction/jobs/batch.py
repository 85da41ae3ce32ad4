"""Measure a log of scans into an archive, on all cores.

A plate is known again by the checksum of its scan and its place there or, if it was scanned anew, by its stars
(`rescans.py`). One that the archive lacks is added. One that it has is compared with the log, and changed only if an
update is asked for. A line that cannot be measured fails alone.
"""

import re
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import replace
from itertools import product
from pathlib import Path

from reduction.archive import workers as processes
from reduction.archive.failures import ConflictError
from reduction.archive.store import Archive
from reduction.basics.exceptions import InputError
from reduction.checks.kinds import FlagKind
from reduction.jobs import apply_log, rescans
from reduction.jobs.automatic import check_dpi
from reduction.jobs.batch_workers import (
    BatchSettings,
    MeasuredLine,
    ScanPlace,
    measured_lines,
    places_of_line,
    plate_of_line,
)
from reduction.jobs.differences import LOG, Difference, Disagreement, compare_options
from reduction.jobs.outcomes import DIFFERS, FAILED, KNOWN, MEASURED, UPDATED, Outcome, with_doubt
from reduction.jobs.stored_plates import StoredPlates
from reduction.plates import edits
from reduction.plates.assessment import Summary, assess
from reduction.plates.frames import Frame
from reduction.plates.measurement import Measurement
from reduction.plates.plate import Plate
from reduction.plates.scanner_profile import ScannerProfile
from reduction.scan.finding.pattern import SCALE_TOLERANCE
from reduction.sky.observation import Observation
from reduction.sky.options import OptionScope, OptionValues, options_in
from reduction.tables.log import LogEntry
from reduction.tables.protection import same_file


def run_batch(
    entries: Sequence[LogEntry],
    archive: Archive,
    observation: Observation,
    *,
    given: Collection[str] = (),
    who: str = "",
    dpi: float | None = None,
    profile: ScannerProfile | None = None,
    workers: int | None = None,
    cancelled: Callable[[], bool] = lambda: False,
    update: bool = False,
) -> Iterator[Outcome]:
    """Store each plate as it is finished, and yield its outcome. `observation` gives what the log does not.

    A plate that the archive already has is passed over, so an interrupted batch is resumed by running it again. If the
    log says other things of it, that is reported, and applied only with `update`. So it is with `dpi`, `profile`, and
    the fields of `observation` that `given` names as set by the person.
    """
    if dpi is not None:
        check_dpi(dpi)
    unlogged = replace(observation, **{option.field: option.default for option in options_in(OptionScope.LOG)})
    stored_places = frozenset(ScanPlace(use.frame.sha256, use.frame.place) for use in archive.scan_uses())
    settings = BatchSettings(unlogged, dpi, profile, who, stored_places)
    first_lines = rescans.repeats(entries)
    distinct = [entry for entry in entries if entry not in first_lines]
    batch = _Batch(archive, settings, given, distinct)
    workers = max(1, min(workers or processes.cores(), len(distinct), processes.MOST))
    for entry, result in measured_lines(distinct, settings, workers, cancelled):
        repeats = [_repeat_outcome(repeat, entry) for repeat, first in first_lines.items() if first is entry]
        if isinstance(result, BaseException):
            cause = str(result) if isinstance(result, InputError) else f"The measurement broke down: {result!r}"
            outcome = Outcome(entry.name, FAILED, f"Line {entry.line}: {cause}")
        else:
            contested = any(repeat.state == FAILED for repeat in repeats)  # then nobody knows which line is right
            outcome = batch.take(entry, result, update=update and not contested)
        yield outcome
        for repeat in repeats:
            yield replace(repeat, state=FAILED) if outcome.state == FAILED else repeat


def _repeat_outcome(entry: LogEntry, first: LogEntry) -> Outcome:
    """Judge a line that has the scan of an earlier one: it is harmless only if it says the same."""
    text = f"Line {entry.line} has the same scan as line {first.line}, {first.name}"
    if entry.details == first.details and entry.name == first.name:
        return Outcome(entry.name, KNOWN, f"{text}.")
    hint = "" if entry.place else " If the scan shows several plates, give each its number in a column place."
    return Outcome(entry.name, FAILED, f"{text}, and only that line is used. Mend one of the two.{hint}")


class _Batch:
    """Stores what the workers have measured, or compares it with what the archive has."""

    def __init__(
        self, archive: Archive, settings: BatchSettings, given: Collection[str], entries: Sequence[LogEntry]
    ) -> None:
        self.archive = archive
        self.settings = settings
        self.given = given
        self.entries = entries
        self.stored = StoredPlates(archive)

    def take(self, entry: LogEntry, line: MeasuredLine, *, update: bool) -> Outcome:
        """Add a line's plate, or compare the line with the plate that the archive has."""
        if line.plate is None:
            self.stored.catch_up()
            stored_id = self._plate_at(places_of_line(entry, line.checksums))
            if stored_id is None:
                return Outcome(entry.name, KNOWN, "It has just been removed there.")
            return self._compare(entry, line, self.archive.plate(stored_id), update=update)

        summary = assess(line.plate, self.archive.thresholds()).summary
        self.stored.catch_up()  # so that the write has little to catch up on
        with self.archive.transaction(write=True):  # looking and storing are one step, for another batch may be running
            self.stored.catch_up()
            stored = self.stored.akin_to(summary)
            stored_id = self._plate_with_frames(line.plate)
            if stored_id is None and (scanned_before := rescans.same_plate(summary, stored)):
                stored_id = scanned_before.id
            if stored_id is None:
                added = self._add(line.plate, summary, stored)
        if stored_id is not None:
            return self._compare(entry, line, self.archive.plate(stored_id), update=update)
        message = "" if added.name == entry.name else f"Its name is taken, so it is called {added.name}."
        remarks = self._current_summary(added.id).messages()
        return Outcome(entry.name, MEASURED, message, remarks=tuple(remarks), plate_id=added.id)

    def _current_summary(self, plate_id: int) -> Summary:
        self.stored.catch_up()
        return self.stored.summaries[plate_id]

    def _plate_at(self, places: Sequence[ScanPlace]) -> int | None:
        """Find the id of the plate that lies at one of these places."""
        for sha256, place in places:
            for use in self.stored.on_scan(sha256):
                if use.frame.place == place:
                    return use.plate_id
        return None

    def _plate_with_frames(self, plate: Plate) -> int | None:
        """Find the id of the plate that has one of this plate's scans, and lies there on it."""
        for frame in plate.frames.values():
            for use in self.stored.on_scan(frame.sha256):
                both_or_neither_outlined = (frame.outline is None) == (use.frame.outline is None)
                if both_or_neither_outlined and frame.shows_same_plate(use.frame):
                    return use.plate_id
        return None

    def _with_stored_paths(self, plate: Plate) -> Plate:
        for number, frame in plate.frames.items():
            plate = edits.with_frame_changed(plate, number, path=self.archive.stored_path(frame.path))
        return plate

    def _add(self, plate: Plate, summary: Summary, stored: Sequence[Summary]) -> Plate:
        if twin := rescans.same_transits(summary, stored):
            headline = f"{twin.name} has the same stars on the same night."
            text = f"{headline} Mend the night of one, or remove it."
            plate = with_doubt(plate, FlagKind.TWIN, text, topic=f"same transits as {twin.name}", headline=headline)
        plate = edits.uniquely_named(self._with_stored_paths(plate), self.stored.names)
        return self.archive.add(plate, self.settings.who, "Measured automatically in a batch")

    def _compare(self, entry: LogEntry, line: MeasuredLine, old: Plate, *, update: bool) -> Outcome:
        """Compare a stored plate with its line, and apply what differs if an update was asked for."""
        if not _has_scans(old, line.checksums) and (rival := self._line_with_scan_of(old, besides=entry)):
            text = f"Line {entry.line} is another scan of the plate on line {rival.line}, {rival.name}. Keep one."
            return Outcome(entry.name, FAILED, text)
        options = compare_options(old.observation, entry.details, self.settings.observation, self.given)
        differences = [*options.differences, *self._scan_differences(entry, line, old)]
        if _is_renamed(old, entry):
            differences.append(Difference("name", old.name, entry.name))
        remarks = options.remarks
        if not differences:
            message = "" if old.name == entry.name else f"There it is called {old.name}."
            return Outcome(entry.name, KNOWN, message, remarks=remarks, plate_id=old.id)

        disagreement = Disagreement(tuple(differences), LOG)
        if not update:
            message = "" if _has_scans(old, line.checksums[:1]) else f"This is another scan of {old.name}."
            return Outcome(
                entry.name, DIFFERS, message, warns=True, remarks=remarks, plate_id=old.id, disagreement=disagreement
            )
        try:
            new = self._updated(entry, line, old, options.values)
        except InputError as error:
            return Outcome(entry.name, FAILED, f"Line {entry.line}: {error}")
        try:
            self.archive.update(old, new, self.settings.who, f"Updated from the log: {disagreement.as_edit()}")
        except ConflictError as error:
            return Outcome(entry.name, FAILED, str(error))
        all_remarks = (*self._current_summary(old.id).messages(), *remarks)
        message = apply_log.update_text(old, disagreement)
        return Outcome(entry.name, UPDATED, message, remarks=all_remarks, plate_id=old.id)

    def _scans_in_use(self, plate: Plate) -> list[Path]:
        frames = [plate.frames[number] for number in plate.used]
        return [self.archive.scan_path(frame) for frame in frames if frame.is_scan]

    def _line_with_scan_of(self, plate: Plate, besides: LogEntry) -> LogEntry | None:
        """Find another line of the log that names a scan which the plate uses, and its place there."""
        frames = [plate.frames[number] for number in plate.used if plate.frames[number].is_scan]
        for entry, frame in product(self.entries, frames):
            same_place = (entry.place or 1) == (frame.place or 1)
            if entry is not besides and same_place and same_file(entry.scan, self.archive.scan_path(frame)):
                return entry
        return None

    def _scan_differences(self, entry: LogEntry, line: MeasuredLine, old: Plate) -> list[Difference]:
        """Compare the scans themselves or, if they are the same, how they are scaled."""
        if not _has_scans(old, line.checksums):
            stored_names = _file_names(self._scans_in_use(old))
            return [Difference(f"the scan of {old.name}", stored_names or None, _file_names(entry.scans))]
        frame = {frame.sha256: frame for frame in old.frames.values()}[line.checksums[0]]
        scaled = self._scaled(frame, entry)
        differences = []
        if scaled.dpi_x != frame.dpi_x:
            differences.append(Difference("dpi", frame.dpi_x, scaled.dpi_x, flag="" if entry.dpi else "--dpi"))
        if scaled.profile != frame.profile:
            differences.append(_profile_difference(frame.profile, scaled.profile))
        return differences

    def _scaled(self, frame: Frame, entry: LogEntry) -> Frame:
        """Give a stored frame the resolution and the scanner profile that are asked for, if any are."""
        dpi = entry.dpi or self.settings.dpi
        if dpi is not None and dpi != frame.dpi_x and not _pattern_refutes(frame, dpi):
            frame = frame.with_true_scale(dpi)
        return replace(frame, profile=self.settings.profile or frame.profile)

    def _updated(self, entry: LogEntry, line: MeasuredLine, old: Plate, values: OptionValues) -> Plate:
        """Make the plate as the line has it. An InputError says that its stars do not fit."""
        if _has_scans(old, line.checksums):
            new = self._with_same_scans(entry, line, old, values)
        else:
            new = self._with_new_scans(entry, line, old, values)
        if _is_renamed(old, entry):
            return edits.uniquely_named(replace(new, name=entry.name), self.archive.names())
        return new

    def _with_same_scans(self, entry: LogEntry, line: MeasuredLine, plate: Plate, values: OptionValues) -> Plate:
        """Apply the options and the scaling. If the line's own files are those in use, they are measured again."""
        must_measure = apply_log.bears_on_names(plate.observation, values)
        for number, frame in plate.frames.items():
            scaled = self._scaled(frame, entry)
            if frame.sha256 in line.checksums and scaled != frame:
                plate = replace(plate, frames={**plate.frames, number: scaled})
                must_measure = True
        in_use = [plate.frames[number].sha256 for number in plate.used] == line.checksums
        scans = entry.scans if must_measure and in_use else []
        return apply_log.with_options(self.archive, plate, values, self.settings.who, scans)

    def _with_new_scans(self, entry: LogEntry, line: MeasuredLine, plate: Plate, values: OptionValues) -> Plate:
        """Apply the options, and add the line's scans as new frames, which now give the plate's result."""
        plate = replace(plate, observation=replace(plate.observation, **values))
        measured = line.plate
        if measured is None or measured.observation != plate.observation:
            measured = plate_of_line(entry, replace(self.settings, observation=plate.observation), line.checksums)
        for position, (number, frame) in enumerate(self._with_stored_paths(measured).frames.items()):
            plate, new_number = edits.with_frame(plate, frame, turned_scan=position > 0)
            measurement = Measurement(
                frame,
                tuple(measured.frame_readings(number)),
                measured.doubts.get(number, ()),
                measured.notes.get(number, ()),
            )
            plate = edits.with_measurement(plate, new_number, measurement, self.settings.who)
        return plate


def _pattern_refutes(frame: Frame, dpi: float) -> bool:
    """Tell whether a frame has its scale from the pattern, and measuring at `dpi` would only find that again."""
    return frame.scale_from_pattern and abs((frame.dpi_x or dpi) / dpi - 1) > SCALE_TOLERANCE


def _has_scans(plate: Plate, checksums: Sequence[str]) -> bool:
    return set(checksums) <= {frame.sha256 for frame in plate.frames.values()}


def _is_renamed(plate: Plate, entry: LogEntry) -> bool:
    """Tell whether the log gives a name, and the plate has neither that nor one such as "412 (2)" made from it."""
    is_named = entry.name not in (entry.scan.stem, f"{entry.scan.stem}-{entry.place}")
    return is_named and not re.fullmatch(rf"{re.escape(entry.name)}( \(\d+\))?", plate.name)


def _profile_difference(stored: ScannerProfile | None, given: ScannerProfile | None) -> Difference:
    stored_name = stored.name if stored else None
    given_name = given.name if given else None
    if given_name == stored_name:
        given_name = "another of that name"
    return Difference("scanner profile", stored_name, given_name, flag="--profile")


def _file_names(paths: Sequence[Path]) -> str:
    return " with ".join(path.name for path in paths)
