"""The archive: one SQLite file of plates, in which nothing is overwritten."""

import json
import os
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

from reduction.archive import codec, rows
from reduction.archive.database import Database
from reduction.archive.failures import ConflictError, DamagedError, decoding
from reduction.basics.exceptions import InputError
from reduction.checks.flags import Thresholds
from reduction.plates.frames import Frame
from reduction.plates.history import plain, thresholds_in_words
from reduction.plates.plate import Plate, changed, now
from reduction.sky.stars import StarList
from reduction.tube.readings import Reading
from reduction.version import __version__


@dataclass(frozen=True)
class Change:
    """One entry of a plate's history."""

    when: str
    who: str
    what: str


class Archive(Database):
    """An open archive. Every change is on the disk when its method returns.

    Failures are InputErrors and leave the file as it was.
    """

    @cached_property
    def _lists(self) -> dict[str, StarList]:
        return {}

    @cached_property
    def _digests(self) -> dict[int, tuple[StarList, str]]:
        return {}  # by identity: hashing a long list is slow

    def revisions(self, removed: bool = False) -> dict[int, int]:
        """The id and revision of every plate on the list, or of every removed one."""
        with self.transaction() as db:
            listed = db.execute("SELECT id, revision, removed FROM plates ORDER BY id").fetchall()
            [last] = db.execute("SELECT coalesce(max(plate), 0) FROM changes").fetchone()
        if last != len(listed) or any(
            i != place or type(n) is not int or gone not in (0, 1) for place, (i, n, gone) in enumerate(listed, 1)
        ):
            raise DamagedError(self.path, "its list of plates cannot be read")
        return {i: revision for i, revision, gone in listed if gone == removed}

    def _standing(self, plate_id: int) -> tuple[int, rows.Standing]:
        """A plate's revision and its rows, found to be as they were written."""
        seal = "seal" if self.format > 1 else "NULL"
        if not (row := self._db.execute(f"SELECT revision, {seal} FROM plates WHERE id = ?", [plate_id]).fetchone()):
            raise InputError(f"The archive {self.path} has no plate {plate_id}.")
        own = rows.standing(self._db, plate_id, self.format)
        with decoding(self.path, "a plate"):
            if own.seal() == row[1] if self.format > 1 else all(map(rows.is_reading, own.readings)):
                return row[0], own
        raise DamagedError(self.path, "a plate is not as it was stored")

    def plate(self, plate_id: int) -> Plate:
        """A plate as it is now."""
        with self.transaction():
            revision, own = self._standing(plate_id)
            with decoding(self.path, "a plate"):
                return rows.plate_from(plate_id, revision, own, self.star_list)

    def plates(self) -> Iterator[Plate]:
        """Every plate that is not removed."""
        return map(self.plate, self.revisions())

    def named(self, name: str) -> list[Plate]:
        """The plates of a name, removed ones last."""
        with self.transaction() as db:
            query = "SELECT id FROM plates WHERE name = ? ORDER BY removed, id"
            if self.format < 2:
                query = f"SELECT plate FROM facts WHERE {rows.IS_NAME} AND retired_in IS NULL AND value = ?"
            found = [self.plate(i) for (i,) in db.execute(query, [codec.to_json(name)]).fetchall()]
        return sorted(found, key=lambda plate: plate.removed)

    def add(self, plate: Plate, who: str, what: str = "New plate") -> Plate:
        """Store a new plate, and return it with its id."""
        with self.transaction(write=True) as db:
            plate = replace(plate, id=rows.new_plate(db))
            return self._write(plate, self.facts(plate), plate.readings, who, what, new=True)

    def update(self, old: Plate, new: Plate, who: str, what: str, *, keep_sign_off: bool = False) -> Plate:
        """Store what differs between two snapshots of a plate, and return the plate as it then is.

        What others have changed since `old` stays; if they changed the same thing, this is a ConflictError. Any
        change clears a sign-off, unless it leads back to exactly the signed snapshot, or the caller takes that upon
        itself by `keep_sign_off`.
        """
        with self.transaction(write=True):
            revision, _ = self._standing(old.id)  # damage must not be sealed in
            old_facts, new_facts = self.facts(old), self.facts(new)
            current = old if revision == old.revision else self.plate(old.id)
            stored = old_facts if current is old else self.facts(current)
            facts = {key: new_facts.get(key) for key in changed(old_facts, new_facts)}
            readings = {key: new.readings.get(key) for key in changed(old.readings, new.readings)}
            if not facts and not readings:
                return current
            substantial = bool(readings) or any(
                k not in (codec.SIGNED, codec.REMOVED) and k[0] != codec.PATH for k in facts
            )
            signing = codec.SIGNED in facts and new.signed is not None
            clashes: list[object] = [
                key for key in facts if key != codec.SIGNED and stored.get(key) != old_facts.get(key)
            ]
            clashes += [key for key in readings if current.readings.get(key) != old.readings.get(key)]
            gone = old.frames.keys() - new.frames.keys()
            clashes += [key for key in current.readings if key[0] in gone and key not in readings]
            if clashes or (signing and not substantial and current != old):
                raise ConflictError(
                    f"Another window has just changed {current.name}, so “{what}” is not stored. "
                    "Look at the plate as it is now, and repeat the step if it is still wanted."
                )
            if substantial and not ((signing or keep_sign_off) and current == old):
                facts.pop(codec.SIGNED, None)
                if current.signed:
                    facts[codec.SIGNED], what = "null", f"{what} (clears the sign-off)"
                new = replace(new, signed=None)
            removed = new.removed if codec.REMOVED in facts else current.removed
            written = self._write(replace(new, removed=removed), facts, readings, who, what)
            return written if current is old else self.plate(old.id)

    def _write(
        self,
        plate: Plate,
        facts: Mapping[Any, str | None],
        readings: Mapping[Any, Reading | None],
        who: str,
        what: str,
        new: bool = False,
    ) -> Plate:
        db, change = self._db, self.log(plate.id, who, what)
        if not new:
            rows.retire(db, plate.id, change, facts, readings)
        rows.insert(db, "facts", plate.id, [(*key, text, change, None) for key, text in facts.items() if text])
        added = [(*rows.reading_row(frame, r), change, None) for (frame, _), r in readings.items() if r is not None]
        rows.insert(db, "readings", plate.id, added)
        if rows.STARS in facts:
            digest = self._digest(plate.observation.stars)
            if not rows.has_star_list(db, digest):
                rows.add_star_list(db, digest, codec.star_list_json(self._lists[digest]))
        with decoding(self.path, "a plate"):
            rows.close_plate(db, plate.id)
        return replace(plate, revision=change)

    def log(self, plate_id: int | None, who: str, what: str) -> int:
        """Add a line to a plate's history, or to the archive's, within a write. Returns the change's id."""
        return rows.add_change(self._db, plate_id, (who, now(), what, __version__))

    def facts(self, plate: Plate) -> codec.Facts:
        """A plate's facts as this program stores them."""
        return codec.plate_facts(plate, self._digest)

    def _digest(self, stars: StarList) -> str:
        if id(stars) not in self._digests:
            digest = rows.digest_of(codec.star_list_json(stars))
            self._digests[id(stars)] = stars, digest
            self._lists.setdefault(digest, stars)
        return self._digests[id(stars)][1]

    def star_list_text(self, digest: str) -> str:
        """A star list as it is stored."""
        with self.transaction() as db, decoding(self.path, "a star list"):
            [text] = db.execute("SELECT value FROM star_lists WHERE digest = ?", [digest]).fetchone()
            if rows.digest_of(text) != digest:
                raise ValueError(digest)
            return str(text)

    def star_list(self, digest: str) -> StarList:
        """The star list that a plate's facts name."""
        if digest not in self._lists:
            stars = self._lists[digest] = codec.star_list_from(self.star_list_text(digest))
            self._digests[id(stars)] = stars, digest
        return self._lists[digest]

    def _current(self, kind: str, key: str | None = None, holding: str = "") -> list[tuple[int, str, Any]]:
        """The plate, key and value of the standing facts of one kind, over all plates on the list.

        Only those whose text is `holding` some words are decoded.
        """
        with self.transaction() as db, decoding(self.path, "a plate"):
            query = (
                "SELECT plate, key, value FROM plates JOIN facts ON plates.id = plate "
                "WHERE kind = ? AND key = coalesce(?, key) AND retired_in IS NULL AND NOT removed AND instr(value, ?)"
            )
            return [(plate, own, json.loads(text)) for plate, own, text in db.execute(query, (kind, key, holding))]

    def names(self) -> set[str]:
        """The names of the plates."""
        return {name for _, _, name in self._current(*rows.NAME)}

    def star_lists(self) -> list[StarList]:
        """The different star lists with which the plates are reduced."""
        with self.transaction():
            return list(map(self.star_list, dict.fromkeys(digest for _, _, digest in self._current(*rows.STARS))))

    def scans(self) -> dict[str, tuple[int, int]]:
        """The plate and frame of each scan, by its checksum."""
        return self._scans("")

    def scan(self, sha256: str) -> tuple[int, int] | None:
        """The plate and frame of one scan, if the archive has it. This is much quicker than `scans`."""
        return self._scans(sha256).get(sha256)

    def _scans(self, holding: str) -> dict[str, tuple[int, int]]:
        frames = self._current("frame", holding=holding)
        with decoding(self.path, "a plate"):
            return {frame["sha256"]: (plate, int(number)) for plate, number, frame in frames}

    def history(self, plate_id: int) -> list[Change]:
        """Who did what to a plate, or to the thresholds, and when; oldest first."""
        with self.transaction() as db:
            query = "SELECT made, who, what FROM changes WHERE plate = ? OR plate IS NULL ORDER BY made, id"
            return [Change(str(made), str(who), plain(str(what))) for made, who, what in db.execute(query, [plate_id])]

    def all_readings(self, plate_id: int, star: str) -> list[tuple[int, Reading, bool]]:
        """Every reading ever made of a star, oldest first: its frame, itself, and whether it still stands."""
        with self.transaction() as db:
            columns = rows.reading_columns(self.format)
            query = f"SELECT {columns}, retired_in FROM readings WHERE plate = ? AND star = ? ORDER BY id"
            found = db.execute(query, (plate_id, star)).fetchall()
        if not all(rows.is_reading(row[:-1]) for row in found):
            raise DamagedError(self.path, "a superseded reading cannot be read")
        return [(row[0], rows.reading(row[:-1]), row[-1] is None) for row in found]

    def thresholds(self) -> Thresholds:
        """The limits of the checks, which hold for the whole archive."""
        with self.transaction() as db, decoding(self.path, "its thresholds"):
            stored = dict(db.execute("SELECT key, value FROM settings"))
            return Thresholds(**json.loads(stored["thresholds"])) if stored else Thresholds()

    def set_thresholds(self, thresholds: Thresholds, who: str) -> None:
        """Change the limits of the checks."""
        with self.transaction(write=True) as db:
            db.execute("REPLACE INTO settings VALUES ('thresholds', ?)", [codec.to_json(thresholds)])
            self.log(None, who, f"Thresholds: {thresholds_in_words(thresholds)}")

    def scan_path(self, frame: Frame) -> Path:
        """Where a frame's scan should lie."""
        return Path(os.path.normpath(self.path.parent / frame.path))
