"""Copy what can be read of a damaged archive into a new one.

`archive/salvage.py` gathers the rows that are left on the file's pages. A plate is whole if they still fit its seal, or
if a backup has it under that very seal. Of any other plate, the readings and facts that make sense are kept, under a
warning. It fails only if no plate at all can be read.
"""

import json
import shutil
import sqlite3
import tempfile
from collections.abc import Collection, Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager, suppress
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path
from typing import NamedTuple

from reduction.archive import codec, records, rows, schema
from reduction.archive.backups import Backup, backups_of
from reduction.archive.failures import Attempt, DamagedError, decoding, explained
from reduction.archive.json_values import restored, to_json
from reduction.archive.records import Record, RowVersion
from reduction.archive.salvage import Salvage
from reduction.archive.sqlite_pages import SqlitePages
from reduction.archive.store import Archive
from reduction.basics.exceptions import InputError
from reduction.basics.messages import Message, note, warning
from reduction.basics.progress import Progress
from reduction.checks.flags import Thresholds
from reduction.checks.kinds import FlagKind
from reduction.jobs.outcomes import Outcome, with_doubt
from reduction.plates.assessment import assess
from reduction.plates.frames import Frame
from reduction.plates.plate import Plate, now
from reduction.sky.observation import Observation
from reduction.sky.options import OPTION_BY_FIELD
from reduction.tables.output import replacing
from reduction.tables.protection import ARCHIVE

WHOLE = "whole"
INCOMPLETE = "incomplete"
LOST = "lost"
_DAMAGE_HEADLINE = "Readings, details or decisions may be lost or altered."

# Every format has stored these options, so if one is absent it was lost, and the warning names it.
_OPTIONS_ALWAYS_STORED = ("night", "group", "clock_s", "stars", "instrument", "method")

# All three are chosen by judgement.
_FARTHEST = 1e6  # mm or pixels: a reading beyond it is garbled
_MOST_EXTRA_LOST = 1000  # plates named as lost, beyond twice those found; a garbled id could ask for millions
_SALVAGE_SHARE = 0.6  # of the progress bar


@dataclass(frozen=True)
class Recovery:
    """Each plate's outcome, remarks on the archive as a whole, and the backups that there are of the damaged one."""

    outcomes: list[Outcome]
    remarks: list[Message]
    backups: list[Backup]


def recover(
    damaged: str | Path,
    new: str | Path,
    *,
    who: str = "",
    data_folder: Path | None = None,
    progress: Progress | None = None,
) -> Recovery:
    """Write a new archive of all that can be read, whole or not at all. The damaged file is only read.

    A plate that is not known to be whole is stored under a warning, which holds it in the review queue.
    """
    path = Path(damaged).resolve()
    report = progress or (lambda _: None)
    if Path(new).exists():
        raise InputError(f"{new} exists, and is not replaced. Name a new file.")
    schema.check_not_newer(path)
    backups = backups_of(path, data_folder)
    with _opened(backups) as open_backups, _pages(path) as pages, closing(sqlite3.connect("")) as scratch:
        with explained(path, Attempt.READ):
            salvage = Salvage(pages, path.parent, scratch, lambda done: report(_SALVAGE_SHARE * done))
        if not salvage.plates:
            way_on = "".join(f"\nIts backup of {backup}" for backup in backups) or " It has no backup here."
            raise InputError(f"No plate can be read in {damaged}.{way_on}")
        with replacing(new, ARCHIVE) as temporary, Archive(temporary, create=True) as archive:
            remarks = _restore_thresholds(salvage, archive)
            with archive.transaction(write=True):
                rescue = _Rescue(salvage, archive, open_backups, who=who, what=f"Recovered from {path.name}")
                outcomes = rescue.store_all(lambda done: report(_SALVAGE_SHARE + (1 - _SALVAGE_SHARE) * done))
    return Recovery(outcomes + _vanished(salvage), remarks + _remarks_on_the_file(pages, salvage), backups)


@contextmanager
def _opened(backups: Sequence[Backup]) -> Iterator[list[Archive]]:
    """Open those of the backups that can be opened."""
    with ExitStack() as stack:
        archives = []
        for backup in backups:
            with suppress(InputError):
                archives.append(stack.enter_context(Archive(backup.path)))
        yield archives


@contextmanager
def _pages(path: Path) -> Iterator[SqlitePages]:
    """Open the file's pages. If a write was cut short, open those of a copy in which SQLite has taken it back."""
    with ExitStack() as stack:
        try:
            if Path(f"{path}-journal").exists():
                path = _rolled_back_copy(path, Path(stack.enter_context(tempfile.TemporaryDirectory())))
            file = stack.enter_context(path.open("rb"))
        except OSError as error:
            raise InputError(f"Cannot read {error.filename or path}: {error.strerror}.") from error
        yield SqlitePages(file)


def _rolled_back_copy(path: Path, folder: Path) -> Path:
    copy = folder / "copy"
    for ending in ("", "-journal"):
        shutil.copyfile(f"{path}{ending}", f"{copy}{ending}")
    with suppress(sqlite3.Error), closing(sqlite3.connect(copy)) as db:
        schema.format_of(db)  # any read makes SQLite play the journal back
    return copy


def _restore_thresholds(salvage: Salvage, archive: Archive) -> list[Message]:
    """Store the thresholds and their history. Returns a warning if there were some, and they are lost."""
    changes = salvage.archive_changes()
    with archive.transaction(write=True) as db:
        for change in changes:
            rows.add_change(db, None, change)
        with suppress(DamagedError), decoding(archive.path, "its thresholds"):
            thresholds = restored(Thresholds, json.loads(salvage.thresholds or ""))
            db.execute("INSERT INTO settings VALUES ('thresholds', ?)", [to_json(thresholds)])
            return []
    text = "The thresholds are lost, and the defaults hold."
    if changes:
        return [warning(f"{text} The history's last entry on them is “{changes[-1].what}”.")]
    return [warning(text)] if salvage.thresholds else []


def _vanished(salvage: Salvage) -> list[Outcome]:
    """Name the plates of which only a gap in the ids is left."""
    end = min(salvage.plates[-1], 2 * len(salvage.plates) + _MOST_EXTRA_LOST)
    return [
        Outcome(salvage.names.get(number, _nameless(number)), LOST, "Nothing of it is left.", warns=True)
        for number in sorted(set(range(1, end)) - set(salvage.plates))
    ]


def _nameless(number: int) -> str:
    return f"Plate number {number}"


def _remarks_on_the_file(pages: SqlitePages, salvage: Salvage) -> list[Message]:
    remarks = []
    if pages.has_holes:
        remarks.append(warning("Much of the file is gone. Plates that were added last may be lost without a trace."))
    if unsealed := set(salvage.plates) - salvage.seals.keys():
        text = f"Plates without a checksum, in which an altered digit would go unnoticed: {len(unsealed)}."
        remarks.append(note(text))
    return remarks


class _WholePlate(NamedTuple):
    plate: Plate
    record: Record
    remarks: tuple[Message, ...] = ()


class _Rescue:
    """Stores the salvaged plates in the new `archive`, within a write."""

    def __init__(self, salvage: Salvage, archive: Archive, backups: Sequence[Archive], *, who: str, what: str) -> None:
        self._salvage = salvage
        self._archive = archive
        self._backups = backups
        self._who = who
        self._what = what
        self._star_list = cache(lambda digest: codec.star_list_from(salvage.star_lists[digest]))
        for backup in backups:
            with suppress(InputError), backup.transaction() as db:
                in_backup = {digest for (digest,) in db.execute("SELECT digest FROM star_lists")}
                for digest in in_backup - salvage.star_lists.keys():
                    salvage.star_lists[digest] = backup.star_list_text(digest)

    def store_all(self, progress: Progress) -> list[Outcome]:
        """Store each plate. One that has lost its list, instrument or method gets those of the whole one before it."""
        numbers = self._salvage.plates
        first_whole = next(filter(None, map(self._whole, numbers)), None)
        model = first_whole.plate.observation if first_whole else Observation()
        outcomes = []
        for done, number in enumerate(numbers):
            progress(done / len(numbers))
            if whole := self._whole(number):
                model = whole.plate.observation
                stored = self._store(whole.record)
                outcomes.append(Outcome(stored.name, WHOLE, remarks=whole.remarks, plate_id=stored.id))
            else:
                usual = Observation(stars=model.stars, instrument=model.instrument, method=model.method)
                outcomes.append(self._store_incomplete(number, usual))
        return outcomes

    def _whole(self, number: int) -> _WholePlate | None:
        """Find the plate as it is known to have been stored: in the damaged file, or else in a backup."""
        record = self._salvage.record(number)
        standing = record.standing()
        seal = self._salvage.seals.get(number)
        is_sound = number not in self._salvage.unsure if seal is None else standing.seal() == seal
        plate = self._decoded(standing) if is_sound else None
        if plate is None:
            return None if seal is None else self._from_backup(number, seal)
        if all(version.added_in in record.changes for version in (*record.facts, *record.readings)):
            return _WholePlate(plate, record)
        return _WholePlate(plate, record, (note("Readings and decisions are whole, but part of the history is lost."),))

    def _from_backup(self, number: int, seal: int) -> _WholePlate | None:
        for backup in self._backups:
            with suppress(InputError):
                record = records.record_of(backup, number)
                if record.standing().seal() == seal:
                    remark = note("Taken from a backup that has it just as it last was.")
                    return _WholePlate(backup.plate(number), record, (remark,))
        return None

    def _decoded(self, standing: rows.Standing) -> Plate | None:
        with suppress(DamagedError), decoding(self._archive.path, "a plate"):
            return rows.plate_from(0, 0, standing, self._star_list)
        return None

    def _store(self, record: Record) -> Plate:
        plate = self._archive.plate(records.add_record(self._archive, record))
        self._archive.log(plate.id, self._who, self._what)
        return plate

    def _store_incomplete(self, number: int, usual: Observation) -> Outcome:
        """Store what is left of a plate, with the `usual` settings in place of lost ones, under a warning."""
        record = self._salvage.record(number)
        record.readings = [version for version in record.readings if _is_within_reach(version)]
        name = str(self._salvage.names.get(number) or next(iter(record.names()), None) or _nameless(number))
        surviving = record.standing()
        if not surviving.readings and not any(kind == codec.FRAME for kind, _, _ in surviving.facts):
            return Outcome(name, LOST, "None of its readings is left.", warns=True)

        facts, kept_keys = self._usable_facts(surviving, self._stand_in_facts(name, surviving, usual))
        first_change = min(version.added_in for version in (*record.facts, *record.readings))
        record.facts = [fact for fact in record.facts if not fact.stands or rows.fact_key(fact.row) in kept_keys]
        for key, text in facts.items():
            if key not in kept_keys:
                record.facts.append(RowVersion((*key, text), added_in=first_change, retired_in=None))

        stored = self._store(record)
        text = _damage_warning(kept_keys, len(surviving.readings))
        marked = with_doubt(
            replace(stored, signed=None), FlagKind.DAMAGE, text, topic=f"recovery {now()}", headline=_DAMAGE_HEADLINE
        )
        self._archive.update(stored, marked, self._who, "Marked as incomplete")
        return Outcome(stored.name, INCOMPLETE, text, warns=True, plate_id=stored.id)

    def _stand_in_facts(self, name: str, surviving: rows.Standing, usual: Observation) -> codec.Facts:
        """Make the facts of a bare plate that can hold the readings which are left."""
        frames = {frame: Frame() for frame, _ in map(rows.reading_key, surviving.readings)} or {1: Frame()}
        facts = self._archive.facts(Plate(name, usual, frames, used=(max(frames),)))
        self._salvage.star_lists.setdefault(json.loads(facts[codec.STARS]), codec.star_list_json(usual.stars))
        return facts

    def _usable_facts(self, surviving: rows.Standing, stand_ins: codec.Facts) -> tuple[codec.Facts, set[codec.FactKey]]:
        """Try the facts that are left one by one, and keep each with which the plate can still be reduced.

        Returns all facts, and the keys of those that are the plate's own.
        """
        facts = stand_ins
        kept_keys = set()
        for kind, key, text in sorted(surviving.facts, key=_order_of_trial):
            trial = facts | {(kind, key): text}
            if kind == codec.FRAME:
                trial.setdefault((codec.PATH, key), to_json(""))
            trial_rows = [(*fact_key, fact_text) for fact_key, fact_text in trial.items()]
            if _can_be_reduced(self._decoded(rows.Standing(trial_rows, surviving.readings))):
                facts = trial
                kept_keys.add((kind, key))
        return facts, kept_keys


def _order_of_trial(fact: rows.Row) -> tuple[bool, bool, bool]:
    """Put first what the other facts need: the mark of their format, the frames, and then the frames' paths."""
    kind, key = rows.fact_key(fact)
    return (kind, key) != rows.WRITTEN_IN, kind != codec.FRAME, kind != codec.PATH


def _is_within_reach(version: RowVersion) -> bool:
    reading = rows.reading(version.row)
    return all(abs(value or 0) < _FARTHEST for value in (reading.x_mm, reading.y_mm, reading.x_px, reading.y_px))


def _can_be_reduced(plate: Plate | None) -> bool:
    if plate is None or not isinstance(plate.name, str):
        return False
    try:
        assess(plate)
    except Exception:  # a garbled value may be of any type, and so can raise anything
        return False
    return True


def _damage_warning(kept_keys: Collection[codec.FactKey], readings_left: int) -> str:
    text = f"{_DAMAGE_HEADLINE} The archive was damaged."
    lost_fields = [field for field in _OPTIONS_ALWAYS_STORED if (codec.OBSERVATION, field) not in kept_keys]
    if lost_fields:
        text += f" Set anew: {', '.join(OPTION_BY_FIELD[field].label for field in lost_fields)}."
    return f"{text} Readings left: {readings_left}. Check the plate against a backup or the ledger."
