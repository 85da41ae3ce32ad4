"""The archive: one SQLite file of plates, in which nothing is overwritten.

A change retires the rows that it supersedes and adds new ones, so every earlier state can still be read. Each read of
a plate checks its seal, and damage is a DamagedError.
"""

import json
import os
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

from reduction.archive import codec, older_formats, rows, schema
from reduction.archive.database import Database
from reduction.archive.failures import ConflictError, DamagedError, decoding
from reduction.archive.json_values import restored, to_json
from reduction.archive.plate_diff import PlateDiff, Snapshot
from reduction.basics.exceptions import InputError
from reduction.checks.flags import Thresholds
from reduction.plates.frames import Frame
from reduction.plates.history import thresholds_in_words
from reduction.plates.plate import Plate, changed, now
from reduction.sky.stars import StarList
from reduction.tube.readings import Reading
from reduction.version import __version__

_FORMAT_MARK = {rows.WRITTEN_IN: to_json(schema.FORMAT)}


@dataclass(frozen=True)
class Change:
    """One entry of a plate's history."""

    when: str
    who: str
    what: str


class ScanUse(NamedTuple):
    """A plate's frame that is a scan, and its number there. Its path may be left out."""

    plate_id: int
    number: int
    frame: Frame


class _ListedPlate(NamedTuple):
    revision: int
    seal: int | None


class _StandingFact(NamedTuple):
    plate_id: int
    key: str
    value: Any


class Archive(Database):
    """An open archive. Every change is on the disk when its method returns.

    Failures are InputErrors and leave the file as it was.
    """

    @cached_property
    def _list_by_digest(self) -> dict[str, StarList]:
        return {}

    @cached_property
    def _digest_by_id(self) -> dict[int, tuple[StarList, str]]:
        return {}  # by identity, as hashing a long list is slow; the list is kept so that its id stays its own

    def revisions(self, removed: bool = False) -> dict[int, int]:
        """Give the id and revision of every plate on the list, or of every removed one."""
        with self.transaction() as db:
            listed = db.execute("SELECT id, revision, removed FROM plates ORDER BY id").fetchall()
            [last_id] = db.execute("SELECT coalesce(max(plate), 0) FROM changes").fetchone()
        # No plate is ever erased, so the ids run from 1 without a gap.
        is_sound = last_id == len(listed) and all(
            plate_id == place and type(revision) is int and is_removed in (0, 1)
            for place, (plate_id, revision, is_removed) in enumerate(listed, 1)
        )
        if not is_sound:
            raise DamagedError(self.path, "its list of plates cannot be read")
        return {plate_id: revision for plate_id, revision, is_removed in listed if is_removed == removed}

    def revision(self, plate_id: int) -> int:
        """Give the number of a plate's last change, without reading the plate."""
        with self.transaction():
            return self._listed(plate_id).revision

    def last_change(self) -> int:
        """Give the number of the newest change to anything in the archive."""
        with self.transaction() as db:
            return int(db.execute("SELECT coalesce(max(id), 0) FROM changes").fetchone()[0])

    def changed_since(self, change: int) -> list[int]:
        """List the plates that were added, changed or removed after a change."""
        with self.transaction() as db:
            changed_ids = db.execute("SELECT plate FROM changes WHERE id > ?", [change]).fetchall()
        return sorted({plate_id for (plate_id,) in changed_ids if plate_id is not None})

    def revisions_of(self, plate_ids: Iterable[int]) -> dict[int, int]:
        """Give the revisions of those of some plates that are on the list."""
        query = "SELECT id, revision FROM plates WHERE id = ? AND NOT removed"
        with self.transaction() as db:
            return dict(row for plate_id in plate_ids for row in db.execute(query, [plate_id]).fetchall())

    def _listed(self, plate_id: int) -> _ListedPlate:
        query = f"SELECT revision, {rows.seal_column(self.format)} FROM plates WHERE id = ?"
        row = self._db.execute(query, [plate_id]).fetchone()
        if not row:
            raise InputError(f"The archive {self.path} has no plate {plate_id}.")
        return _ListedPlate(*row)

    def _standing(self, plate_id: int) -> tuple[int, rows.Standing]:
        """Read a plate's revision and its rows, and make sure that they are as they were written."""
        revision, seal = self._listed(plate_id)
        plate_rows = rows.standing(self._db, plate_id, self.format)
        with decoding(self.path, "a plate"):
            if rows.has_seals(self.format):
                is_sound = plate_rows.seal() == seal
            else:
                is_sound = all(map(rows.is_reading, plate_rows.readings))
        if not is_sound:
            raise DamagedError(self.path, "a plate is not as it was stored")
        return revision, plate_rows

    def plate(self, plate_id: int) -> Plate:
        """Read a plate as it is now."""
        with self.transaction():
            revision, plate_rows = self._standing(plate_id)
            with decoding(self.path, "a plate"):
                return rows.plate_from(plate_id, revision, plate_rows, self.star_list)

    def plates(self) -> Iterator[Plate]:
        """Read every plate that is not removed, one at a time."""
        return map(self.plate, self.revisions())

    def named(self, name: str) -> list[Plate]:
        """Read the plates of a name, removed ones last."""
        with self.transaction() as db:
            if rows.has_seals(self.format):
                query = "SELECT id FROM plates WHERE name = ? ORDER BY id"
            else:
                query = f"SELECT plate FROM facts WHERE {rows.IS_NAME} AND retired_in IS NULL AND value = ?"
            plates = [self.plate(plate_id) for (plate_id,) in db.execute(query, [to_json(name)]).fetchall()]
        return sorted(plates, key=lambda plate: plate.removed)

    def add(self, plate: Plate, who: str, what: str = "New plate", *, from_table: bool = False) -> Plate:
        """Store a new plate, and return it with its id. `from_table` says that an import gives its readings."""
        with self.transaction(write=True) as db:
            plate = replace(plate, id=rows.new_plate(db))
            change = self.log(plate.id, who, what, from_table=from_table)
            self._insert(plate, PlateDiff(self.facts(plate) | _FORMAT_MARK, plate.readings), change)
            return replace(plate, revision=change)

    def update(
        self, old: Plate, new: Plate, who: str, what: str, *, keep_sign_off: bool = False, from_table: bool = False
    ) -> Plate:
        """Store what differs between two snapshots of a plate, and return the plate as it then is.

        What others have changed since `old` stays; if they changed the same thing, this is a ConflictError. Any
        change clears a sign-off, unless it leads back to exactly the signed snapshot, or the caller takes that upon
        itself by `keep_sign_off`. `from_table` says that an import gives the new readings.
        """
        with self.transaction(write=True) as db:
            revision, plate_rows = self._standing(old.id)  # damage must not be sealed in
            base = self._snapshot(old)
            is_up_to_date = revision == old.revision
            current = base if is_up_to_date else self._snapshot(self.plate(old.id))
            diff = PlateDiff.between(base, self._snapshot(new))
            if diff.is_empty:
                return current.plate
            if diff.conflicts(base, current):
                raise ConflictError(
                    f"Another window has just changed {current.plate.name}, so “{what}” is not stored. "
                    "Look at the plate as it is now, and repeat the step if it is still wanted."
                )

            caller_vouches = (diff.signs or keep_sign_off) and current.plate == old
            if diff.is_substantial and not caller_vouches:
                diff = diff.leaving_unsigned(is_signed=current.plate.signed is not None)
                new = replace(new, signed=None)
                if current.plate.signed:
                    what = f"{what} (clears the sign-off)"

            diff = self._with_translation(old.id, plate_rows.fact_texts(), diff)
            change = self.log(old.id, who, what, from_table=from_table)
            rows.retire(db, old.id, change, diff.facts, diff.readings)
            self._insert(new, diff, change)
            return replace(new, revision=change) if is_up_to_date else self.plate(old.id)

    def _snapshot(self, plate: Plate) -> Snapshot:
        return Snapshot(plate, self.facts(plate))

    def _with_translation(self, plate_id: int, stored: codec.Facts, diff: PlateDiff) -> PlateDiff:
        """Add, to the first change of a plate of an older format, what `older_formats` makes of its other facts."""
        if rows.WRITTEN_IN in stored:
            return diff
        translated = self.facts(self.plate(plate_id)) | _FORMAT_MARK
        translation = {key: translated.get(key) for key in changed(stored, translated)}
        return replace(diff, facts={**translation, **diff.facts})

    def _insert(self, plate: Plate, diff: PlateDiff, change: int) -> None:
        """Add the new rows of a change, and the plate's star list if the archive lacks it. Then seal the plate."""
        fact_rows = [(*key, text, change, None) for key, text in diff.facts.items() if text is not None]
        reading_rows = [
            (*rows.reading_row(frame, reading), change, None)
            for (frame, _), reading in diff.readings.items()
            if reading is not None
        ]
        rows.insert_facts(self._db, plate.id, fact_rows)
        rows.insert_readings(self._db, plate.id, reading_rows)
        if codec.STARS in diff.facts:
            digest = self._digest(plate.observation.stars)
            if not rows.has_star_list(self._db, digest):
                rows.add_star_list(self._db, digest, codec.star_list_json(self._list_by_digest[digest]))
        with decoding(self.path, "a plate"):
            rows.close_plate(self._db, plate.id, self.format)

    def log(self, plate_id: int | None, who: str, what: str, *, from_table: bool = False) -> int:
        """Add a line to a plate's history, or to the archive's, within a write. Returns the change's id."""
        change = rows.ChangeRow(who=who, made=now(), what=what, program=__version__, from_table=from_table)
        return rows.add_change(self._db, plate_id, change)

    def facts(self, plate: Plate) -> codec.Facts:
        """Encode a plate's facts as this program stores them."""
        return codec.plate_facts(plate, self._digest)

    def _digest(self, stars: StarList) -> str:
        if id(stars) not in self._digest_by_id:
            self._remember(stars, rows.digest_of(codec.star_list_json(stars)))
        _, digest = self._digest_by_id[id(stars)]
        return digest

    def _remember(self, stars: StarList, digest: str) -> None:
        self._digest_by_id[id(stars)] = stars, digest
        self._list_by_digest.setdefault(digest, stars)

    def star_list_text(self, digest: str) -> str:
        """Read a star list as it is stored."""
        with self.transaction() as db, decoding(self.path, "a star list"):
            [text] = db.execute("SELECT value FROM star_lists WHERE digest = ?", [digest]).fetchone()
            if rows.digest_of(text) != digest:
                raise ValueError(digest)
            return str(text)

    def star_list(self, digest: str) -> StarList:
        """Read the star list that a plate's facts name."""
        if digest not in self._list_by_digest:
            self._remember(codec.star_list_from(self.star_list_text(digest)), digest)
        return self._list_by_digest[digest]

    def _standing_facts(self, kind: str, key: str | None = None, *, containing: str = "") -> list[_StandingFact]:
        """Read the facts of one kind, over all plates on the list. Only those `containing` a text are decoded."""
        query = (
            "SELECT plate, key, value FROM plates JOIN facts ON plates.id = plate "
            "WHERE kind = ? AND key = coalesce(?, key) AND retired_in IS NULL AND NOT removed AND instr(value, ?)"
        )
        with self.transaction() as db, decoding(self.path, "a plate"):
            found = db.execute(query, (kind, key, containing))
            return [_StandingFact(plate_id, fact_key, json.loads(text)) for plate_id, fact_key, text in found]

    def names(self) -> set[str]:
        """Read the names of the plates."""
        return {fact.value for fact in self._standing_facts(*codec.NAME)}

    def star_lists(self) -> list[StarList]:
        """Read the different star lists with which the plates are reduced."""
        with self.transaction():
            digests = dict.fromkeys(fact.value for fact in self._standing_facts(*codec.STARS))
            return [self.star_list(digest) for digest in digests]

    def scan_uses(self) -> list[ScanUse]:
        """List every frame that has a scan's checksum. A scan of several plates is used by a frame of each."""
        return self._scan_uses(containing="")

    def plates_on_scan(self, sha256: str) -> list[ScanUse]:
        """Find the frames that use one scan. This is much quicker than `scan_uses`."""
        return [use for use in self._scan_uses(containing=sha256) if use.frame.sha256 == sha256]

    def scan(self, sha256: str) -> tuple[int, int] | None:
        """Find a plate and frame of one scan, if the archive has it."""
        return next(((use.plate_id, use.number) for use in self.plates_on_scan(sha256)), None)

    def _scan_uses(self, containing: str) -> list[ScanUse]:
        facts = self._standing_facts(codec.FRAME, containing=containing)
        with decoding(self.path, "a plate"):
            uses = [ScanUse(fact.plate_id, int(fact.key), restored(Frame, fact.value)) for fact in facts]
        return [use for use in uses if use.frame.sha256]

    def history(self, plate_id: int) -> list[Change]:
        """Read who did what to a plate, or to the thresholds, and when; oldest first."""
        with self.transaction() as db:
            program_column = "program" if self.format > 1 else "''"
            query = (
                f"SELECT made, who, what, {program_column} FROM changes "
                "WHERE plate = ? OR plate IS NULL ORDER BY made, id"
            )
            changes = db.execute(query, [plate_id]).fetchall()
        return [
            Change(str(made), str(who), str(what) if program else older_formats.reworded(str(what)))
            for made, who, what, program in changes
        ]

    def all_readings(self, plate_id: int, star: str) -> list[tuple[int, Reading, bool]]:
        """Read every reading ever made of a star, oldest first: its frame, itself, and whether it still stands."""
        with self.transaction() as db:
            columns = rows.reading_columns(self.format)
            query = f"SELECT retired_in, {columns} FROM readings WHERE plate = ? AND star = ? ORDER BY id"
            found = db.execute(query, (plate_id, star)).fetchall()
        readings = []
        for retired_in, *values in found:
            row = tuple(values)
            if not rows.is_reading(row):
                raise DamagedError(self.path, "a superseded reading cannot be read")
            frame, _ = rows.reading_key(row)
            readings.append((frame, rows.reading(row), retired_in is None))
        return readings

    def thresholds(self) -> Thresholds:
        """Read the limits of the checks, which hold for the whole archive."""
        with self.transaction() as db, decoding(self.path, "its thresholds"):
            settings = dict(db.execute("SELECT key, value FROM settings"))
            return restored(Thresholds, json.loads(settings["thresholds"])) if settings else Thresholds()

    def set_thresholds(self, thresholds: Thresholds, who: str) -> None:
        """Change the limits of the checks."""
        with self.transaction(write=True) as db:
            db.execute("REPLACE INTO settings VALUES ('thresholds', ?)", [to_json(thresholds)])
            self.log(None, who, f"Thresholds: {thresholds_in_words(thresholds)}")

    def scan_path(self, frame: Frame) -> Path:
        """Give the place where a frame's scan should lie."""
        return Path(os.path.normpath(self.path.parent / frame.path))
