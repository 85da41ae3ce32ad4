"""Add another archive's plates, with their histories.

Each of their plates is held against ours that have or once had its name, or share a scan with it. If the readings of
one are those of the other, or go on from them, `three_way` makes the two one plate. If not, it is added beside ours.
Nothing is overwritten, and the other archive is only read.
"""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from reduction.archive import codec, older_formats, records, rows
from reduction.archive.duplicates import Known
from reduction.archive.json_values import to_json
from reduction.archive.records import Record
from reduction.archive.store import Archive, ScanUse
from reduction.basics.exceptions import InputError
from reduction.basics.messages import Message, note, warning
from reduction.basics.progress import Progress
from reduction.checks.kinds import FlagKind
from reduction.jobs.outcomes import ADDED, KNOWN, UPDATED, Outcome, with_doubt
from reduction.jobs.three_way import PlateCopy, Side, ThreeWayMerge, measurements
from reduction.plates import edits
from reduction.plates.checksums import star_list_sha256
from reduction.plates.history import differences
from reduction.plates.plate import Plate
from reduction.sky.options import OPTION_BY_FIELD, OptionKind, OptionScope
from reduction.tables.protection import same_file

_AT_ONCE = 25  # plates to a transaction; chosen by judgement, so that a window on the same archive hardly waits
_TOPIC_DIGITS = 12  # chosen by judgement: enough to tell one plate's disagreements apart


def merge(other: str | Path, archive: Archive, *, who: str = "", progress: Progress | None = None) -> Iterator[Outcome]:
    """Add the plates of the archive at `other`, which is only read. Each outcome is yielded once it is on the disk.

    It can be run again, and adds nothing twice. If `progress` raises, what was yielded stays.
    """
    if same_file(other, archive.path):
        raise InputError(f"{other} is the archive itself. Name another to merge into it.")
    with Archive(other) as source:
        plate_ids = [*source.revisions(), *source.revisions(removed=True)]
        if source.format == 1:
            _index_facts_aside(source)
        remarks = _settle_thresholds(source, archive, who)
        job = _Merge(source, archive, who)
        for start in range(0, len(plate_ids), _AT_ONCE):
            if progress:
                progress(start / len(plate_ids))
            for outcome in job.take_all(plate_ids[start : start + _AT_ONCE]):
                yield replace(outcome, remarks=(*outcome.remarks, *remarks))


def _index_facts_aside(source: Archive) -> None:
    """Make a temporary copy of the facts with an index, without which format 1 reads them all for each plate."""
    with source.transaction() as db:
        db.execute("CREATE TEMP TABLE facts AS SELECT * FROM main.facts")
        db.execute("CREATE INDEX temp.facts_of_plate ON facts (plate)")


def _settle_thresholds(source: Archive, archive: Archive, who: str) -> list[Message]:
    """Let an empty archive take over the other's thresholds. Any other keeps its own, which is remarked on."""
    theirs = source.thresholds()
    if theirs == archive.thresholds():
        return []
    if archive.revisions():
        return [note("Checked by this archive's thresholds, which differ from the other's.")]
    archive.set_thresholds(theirs, who)
    return []


class _Disagreements(NamedTuple):
    """What each archive has set otherwise, in words. Those `of_the_plate` need a reviewer; `topic` stands for them."""

    of_the_plate: list[str]
    of_the_reduction: list[str]
    topic: str


class _Merge:
    """One run of `merge`."""

    def __init__(self, other: Archive, archive: Archive, who: str) -> None:
        self._other = other
        self._archive = archive
        self._who = who
        self._what = f"Merged from {other.path.name}"
        self._known = Known(archive)
        self._uses_of_scan: dict[str, list[ScanUse]] = {}  # by its checksum; a sheet holds several plates
        for use in archive.scan_uses():
            self._uses_of_scan.setdefault(use.frame.sha256, []).append(use)
        self._names = archive.names()
        self._matched_ids: set[int] = set()  # of our plates: two plates of the other archive never become one

    def take_all(self, plate_ids: Sequence[int]) -> list[Outcome]:
        """Take some of their plates in one write."""
        with self._other.transaction():
            read = [(self._other.plate(plate_id), records.record_of(self._other, plate_id)) for plate_id in plate_ids]
        with self._archive.transaction(write=True):
            return [self._take(theirs, record) for theirs, record in read]

    def _take(self, theirs: Plate, record: Record) -> Outcome:
        candidates = self._candidates(theirs, record)
        for ours in candidates:
            if ours.id not in self._matched_ids and (outcome := self._join(ours, theirs, record)):
                return outcome
        return self._add(theirs, record, candidates)

    def _candidates(self, theirs: Plate, record: Record) -> list[Plate]:
        """Find our plates that may be theirs, the likeliest first."""
        names = record.names()
        found = [plate for name in names for plate in self._archive.named(name)]
        renamed_ids = [plate_id for name in names for plate_id in self._known.once_named(name)]
        found += map(self._archive.plate, [*renamed_ids, *self._sharing_a_scan(theirs)])
        their_measurements = measurements(theirs)

        def unlikeliness(ours: Plate) -> tuple[bool, bool]:
            return measurements(ours) != their_measurements, ours.removed != theirs.removed

        return sorted({plate.id: plate for plate in found}.values(), key=unlikeliness)

    def _sharing_a_scan(self, theirs: Plate) -> list[int]:
        """List our plates that lie on one of their scans, at the same place."""
        return [
            use.plate_id
            for frame in theirs.frames.values()
            for use in self._uses_of_scan.get(frame.sha256, ())
            if use.frame.shows_same_plate(frame)
        ]

    def _add(self, theirs: Plate, record: Record, candidates: Sequence[Plate]) -> Outcome:
        """Store their plate beside ours, under a free name, and with a doubt if it may be one of ours after all."""
        added = self._archive.plate(records.add_record(self._archive, record))
        if added.removed:
            self._store(added, added, self._what)
            return Outcome(theirs.name, "added as removed", plate_id=added.id)

        new = edits.uniquely_named(added, self._names)
        what = self._what
        sentences = []
        if new.name != added.name:
            what += f" as {new.name}"
            sentences.append(
                f"It differs from the plate of that name here, so both are kept, and it is called {new.name}."
            )
        if twin := self._known.twin(added) or self._lookalike(added, candidates):
            headline = f"It may be the same plate as {twin.name}."
            doubt = f"{headline} If so, remove one of the two, or both are counted."
            new = with_doubt(new, FlagKind.TWIN, doubt, topic=f"may be {twin.name}", headline=headline)
            sentences.append(doubt)
        self._names.add(new.name)
        self._known.add(added)
        self._store(added, new, what)
        return Outcome(theirs.name, ADDED, " ".join(sentences), warns=bool(sentences), plate_id=added.id)

    def _lookalike(self, added: Plate, candidates: Sequence[Plate]) -> Plate | None:
        """Find the first candidate on the list that shares a scan, or most of its stars, with the added plate."""
        stars = edits.stars_read(added)
        sharing_a_scan = self._sharing_a_scan(added)
        for ours in candidates:
            shares_most_stars = len(stars & edits.stars_read(ours)) > len(stars) / 2
            if not ours.removed and (ours.id in sharing_a_scan or shares_most_stars):
                return ours
        return None

    def _join(self, ours: Plate, theirs: Plate, their_record: Record) -> Outcome | None:
        """Make the two one plate; None if their readings differ and neither's go on from the other's."""
        our_record = records.record_of(self._archive, ours.id)
        three_way = ThreeWayMerge(
            self._archive, _copy(self._archive, ours, our_record), _copy(self._other, theirs, their_record)
        )
        if three_way.later_readings is Side.NEITHER:
            return None
        self._matched_ids.add(ours.id)
        new, clashes = three_way.combined()

        disagreements = _disagreements(ours, theirs, clashes)
        if disagreements.of_the_plate:
            listed = "; ".join(disagreements.of_the_plate)
            message = f"In the merge with {self._other.path.name}, {listed}. Check which is right."
            if not older_formats.has_doubt(new, message):
                topic = f"merge with {self._other.path.name} {disagreements.topic}"
                headline = "Two merged copies of the plate disagree."
                new = with_doubt(new, FlagKind.TWIN, f"{headline} {message}", topic=topic, headline=headline)
        else:
            message = _what_was_taken(ours, new, three_way.later_readings)

        new_history = _changes_we_lack(our_record, their_record)
        if new_history or new != ours:
            with self._archive.transaction(write=True) as db:
                for change in new_history:
                    rows.add_change(db, ours.id, change)
            self._store(ours, new, ". ".join(filter(None, [self._what, *disagreements.of_the_reduction, message])))
        return Outcome(
            theirs.name,
            KNOWN if new == ours else UPDATED,
            message,
            warns=bool(disagreements.of_the_plate),
            remarks=_remarks_on_joining(ours, theirs, disagreements),
            plate_id=ours.id,
        )

    def _store(self, old: Plate, new: Plate, what: str) -> None:
        """Store the change, or only the line of history if there is none."""
        self._matched_ids.add(old.id)
        stored = self._archive.update(old, new, self._who, what, keep_sign_off=True)
        if stored.revision == old.revision:
            self._archive.log(old.id, self._who, what)


def _copy(archive: Archive, plate: Plate, record: Record) -> PlateCopy:
    return PlateCopy(plate, past=list(records.states(archive, record)), folder=record.folder)


def _changes_we_lack(ours: Record, theirs: Record) -> list[rows.ChangeRow]:
    """List the entries of their history that ours lacks. One person can make like entries within a second."""

    def entry(change: rows.ChangeRow) -> tuple[str, str, str]:
        return change.who, change.made, change.what

    lacking = Counter(map(entry, theirs.changes.values())) - Counter(map(entry, ours.changes.values()))
    changes = []
    for change in theirs.changes.values():
        if lacking[entry(change)] > 0:
            lacking[entry(change)] -= 1
            changes.append(change)
    return changes


def _disagreements(ours: Plate, theirs: Plate, clashes: Sequence[codec.FactKey]) -> _Disagreements:
    of_the_plate = []
    of_the_reduction = []
    their_values: list[object] = []
    for kind, key in clashes:
        if kind == codec.OBSERVATION and OPTION_BY_FIELD[key].scope is not OptionScope.LOG:
            of_the_reduction += _option_disagreement(ours, theirs, key)
        elif kind == codec.OBSERVATION:
            of_the_plate += _option_disagreement(ours, theirs, key)
            their_values.append((key, getattr(theirs.observation, key)))
        elif kind == codec.PULSES:
            of_the_plate.append(f"the pulses of {key} differ")
            their_values.append((key, theirs.pulses[key]))
        elif kind == codec.FRAME:
            of_the_plate.append(f"frame {key} has other settings")
            their_values.append((key, replace(theirs.frames[int(key)], path="")))
        elif kind == codec.DECISION:
            here = ours.decisions[key]
            there = theirs.decisions[key]
            if (here.no_time, here.no_lat) != (there.no_time, there.no_lat):
                of_the_plate.append(f"{key} is {here.verdict} here and {there.verdict} there")
                their_values.append((key, there.no_time, there.no_lat))
    topic = rows.digest_of(to_json(their_values))[:_TOPIC_DIGITS]
    return _Disagreements(of_the_plate, of_the_reduction, topic)


def _option_disagreement(ours: Plate, theirs: Plate, field: str) -> list[str]:
    """Word both values of an option. Star lists that differ only in their names are no disagreement."""
    option = OPTION_BY_FIELD[field]
    here = getattr(ours.observation, field)
    there = getattr(theirs.observation, field)
    if field == "stars" and star_list_sha256(here) == star_list_sha256(there):
        return []
    if option.kind is OptionKind.FILE:
        return [f"the {option.label} is {here.name} here and {there.name} there"]
    return [f"the {option.column} is {here} here and {there} there"]


def _what_was_taken(ours: Plate, new: Plate, later_readings: Side) -> str:
    if later_readings is Side.THEIRS:
        return "It has taken up the other archive's later readings."
    taken = differences(ours, new)
    return f"From the other archive: {', '.join(taken)}." if taken else ""


def _remarks_on_joining(ours: Plate, theirs: Plate, disagreements: _Disagreements) -> tuple[Message, ...]:
    remarks = [warning(f"Kept as it is here, though {text}.") for text in disagreements.of_the_reduction]
    if ours.removed and not theirs.removed:
        remarks.append(note("Removed here, and left so."))
    elif theirs.removed and not ours.removed:
        remarks.append(note("Removed in the other archive, but kept here."))
    return tuple(remarks)
