"""Add another archive's plates, with their histories."""

from collections import Counter
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import replace
from enum import Enum
from pathlib import Path

from reduction.archive import codec, records, rows
from reduction.archive.duplicates import Known
from reduction.archive.records import Record
from reduction.archive.store import Archive
from reduction.basics.exceptions import InputError
from reduction.basics.progress import Progress
from reduction.jobs.outcomes import ADDED, KNOWN, UPDATED, Outcome, with_doubt
from reduction.plates import edits
from reduction.plates.checksums import star_list_sha256
from reduction.plates.history import differences
from reduction.plates.plate import Plate, changed
from reduction.tables.log import DETAILS
from reduction.tables.protection import same_file

_AT_ONCE = 25  # plates to a transaction
_OURS_ALONE = (rows.NAME, codec.REMOVED, codec.SIGNED)
_NOTHING = (None, "null")

Past = Sequence[tuple[str, Hashable]]  # the values that a thing has had, each with the time of its change


class _Side(Enum):
    OURS, THEIRS, NEITHER = range(3)


def _later(ours: Past, theirs: Past, blank: Sequence[Hashable] = _NOTHING) -> _Side:
    """Whose value goes on from the other's. A `blank` value is one from which every other goes on."""

    def since(past: Past) -> tuple[str, int]:
        turns = [made for (made, value), (_, before) in zip(past[1:], past, strict=False) if value != before]
        return turns[-1] if turns else "", len(turns)

    mine, other = ours[-1][1], theirs[-1][1]
    we_had, they_had = other in (*blank, *(v for _, v in ours)), mine in (*blank, *(v for _, v in theirs))
    if we_had and they_had:  # one of the two has gone back to it
        return _Side.THEIRS if mine != other and since(theirs) > since(ours) else _Side.OURS
    return _Side.OURS if we_had else _Side.THEIRS if they_had else _Side.NEITHER


def _measured(plate: Plate) -> Hashable:
    """What two plates must share to be one: their scans and readings, whoever entered those. None if it has neither."""
    scans = frozenset((n, frame.sha256) for n, frame in plate.frames.items() if frame.is_scan)
    settings = frozenset((key, r.x_mm, r.y_mm, r.clock_s) for key, r in plate.readings.items())
    return (scans, settings) if scans or settings else None


def _disagreements(ours: Plate, theirs: Plate, keys: Sequence[tuple[str, str]]) -> tuple[list[str], list[str]]:
    """What was set otherwise in each archive, in words: of the plate itself, and of the way to reduce it."""
    own, general = list[str](), list[str]()
    for kind, key in keys:
        if kind == "decision" and (one := ours.decisions[key].verdict) != (other := theirs.decisions[key].verdict):
            own.append(f"{key} is {one} here and {other} there")
        elif kind == "observation":
            values = [getattr(plate.observation, key) for plate in (ours, theirs)]
            if key != "stars" or len(set(map(star_list_sha256, values))) > 1:
                word = DETAILS[key][0] if key in DETAILS else {"stars": "star list"}.get(key, key)
                text = "the {} is {} here and {} there".format(word, *(getattr(v, "name", v) for v in values))
                (own if key in ("night", "clock_s", "group") else general).append(text)
        elif kind in ("frame", "pulses"):
            own.append(f"the pulses of {key} differ" if kind == "pulses" else f"frame {key} has other settings")
    return own, general


class _Merge:
    def __init__(self, other: Archive, archive: Archive, who: str) -> None:
        self.other, self.archive, self.who = other, archive, who
        self.known, self.scans, self.names = Known(archive), archive.scans(), archive.names()
        self.what = f"Merged from {other.path.name}"
        self.taken: set[int] = set()  # two plates of the other archive never become one

    def take(self, theirs: Plate, record: Record) -> Outcome:
        """Within a write."""
        archive, names = self.archive, record.names()
        named = [plate for name in names for plate in archive.named(name)]
        same_scan = [self.scans[f.sha256][0] for f in theirs.frames.values() if f.sha256 and f.sha256 in self.scans]
        more = [*(i for name in names for i in self.known.once_named(name)), *same_scan]
        rivals = {p.id: p for p in (*named, *map(archive.plate, more))}
        likeliest = sorted(
            rivals.values(), key=lambda p: (_measured(p) != _measured(theirs), p.removed != theirs.removed)
        )
        for ours in likeliest:
            if ours.id not in self.taken and (outcome := self.join(ours, theirs, record)):
                return outcome
        return self.add(theirs, record, [plate for plate in likeliest if not plate.removed], same_scan)

    def add(self, theirs: Plate, record: Record, rivals: Sequence[Plate], same_scan: Sequence[int]) -> Outcome:
        old = new = self.archive.plate(records.add_record(self.archive, record))
        text = ""
        if not old.removed:
            new = edits.uniquely_named(old, self.names)
            if new.name != old.name:
                text = f"It differs from the plate of that name here, so both are kept, and it is called {new.name}."
            stars = {slot[0] for _, slot in old.readings}
            alike = (
                p for p in rivals if p.id in same_scan or 2 * len(stars & {s[0] for _, s in p.readings}) > len(stars)
            )
            if twin := self.known.twin(old) or next(alike, None):
                doubt = f"It may be the same plate as {twin.name}. If so, remove one of the two, or both are counted."
                new, text = with_doubt(new, "twin", doubt), f"{text} {doubt}".strip()
            self.names.add(new.name)
            self.known.add(old)
        what = self.what + f" as {new.name}" * (new.name != old.name)
        self.write(old, new, what)
        return Outcome(theirs.name, ADDED if not old.removed else "added as removed", text, bool(text), (), old.id)

    def write(self, old: Plate, new: Plate, what: str) -> None:
        self.taken.add(old.id)
        if self.archive.update(old, new, self.who, what, keep_sign_off=True).revision == old.revision:
            self.archive.log(old.id, self.who, what)

    def join(self, ours: Plate, theirs: Plate, record: Record) -> Outcome | None:
        """Make the two one plate; None if their readings differ and neither's go on from the other's."""
        archive, own = self.archive, records.record_of(self.archive, ours.id)
        pasts = [list(records.states(a, r)) for a, r in ((archive, own), (self.other, record))]
        if (side := _later(*([(made, _measured(p)) for made, p in past] for past in pasts))) is _Side.NEITHER:
            return None
        new, clashes = self.combined(ours, theirs, pasts, side)
        particular, general = _disagreements(ours, theirs, clashes)
        remarks = [f"Warning: Kept as it is here, though {text}." for text in general]
        if ours.removed != theirs.removed:
            remarks.append(f"Removed {'here, and left so' if ours.removed else 'in the other archive, but kept here'}.")
        message = ""
        if particular:
            message = f"In the merge with {self.other.path.name}, {'; '.join(particular)}. Check which is right."
            new = with_doubt(new, "twin", message)
        elif side is _Side.THEIRS:
            message = "It has taken up the other archive's later readings."
        elif taken := differences(ours, new):
            message = f"From the other archive: {', '.join(taken)}."
        had = Counter(change[:3] for change in own.changes.values())
        entries = Counter(change[:3] for change in record.changes.values()) - had
        if entries or new != ours:
            with archive.transaction(write=True) as db:
                for change in record.changes.values():
                    if entries[change[:3]] > 0:
                        entries[change[:3]] -= 1
                        rows.add_change(db, ours.id, change)
            self.write(ours, new, ". ".join([self.what, *filter(None, [*general, message])]))
        self.taken.add(ours.id)
        return Outcome(theirs.name, KNOWN if new == ours else UPDATED, message, bool(particular), (*remarks,), ours.id)

    def combined(
        self, ours: Plate, theirs: Plate, pasts: Sequence[Sequence[tuple[str, Plate]]], side: _Side
    ) -> tuple[Plate, list[tuple[str, str]]]:
        """The plate with each fact's later value, and the facts of which each archive has its own."""
        archive, same_readings = self.archive, _measured(ours) == _measured(theirs)
        facts = [[(made, archive.facts(plate)) for made, plate in past] for past in pasts]
        mine, other = archive.facts(ours), archive.facts(theirs)
        merged, clashes = dict(mine), []

        def later(key: tuple[str, str]) -> _Side:
            if not same_readings and (key[0] == "frame" or key == ("plate", "used")):
                return side
            return _later(*([(made, then.get(key)) for made, then in past] for past in facts))

        for key in changed(mine, other):
            if key[0] != codec.PATH and key not in _OURS_ALONE:
                if (whose := later(key)) is _Side.NEITHER:
                    clashes.append(key)
                elif whose is _Side.THEIRS:
                    merged[key] = other.get(key, "")
        for number, frame in theirs.frames.items():
            if number not in ours.frames or ours.frames[number].sha256 != frame.sha256:
                path = records.moved_path(frame.path, self.other.path.parent, archive.path.parent)
                merged |= {(codec.PATH, str(number)): codec.to_json(path)} if side is _Side.THEIRS else {}
        merged = {key: text for key, text in merged.items() if text}

        def stands_for(signed: codec.Facts, readings: bool) -> bool:
            return readings and all(key[0] == codec.PATH or key in _OURS_ALONE for key in changed(signed, merged))

        readings = theirs.readings if side is _Side.THEIRS else ours.readings
        new = codec.plate_from(ours.id, ours.revision, merged, readings, archive.star_list)
        if not stands_for(mine, side is _Side.OURS):
            new = replace(new, signed=None)
        if not new.signed and stands_for(other, same_readings or side is _Side.THEIRS):
            withdrawn = not ours.signed and later(codec.SIGNED) is _Side.OURS
            new = replace(new, signed=None if withdrawn else theirs.signed)
        return new, clashes


def merge(other: str | Path, archive: Archive, *, who: str = "", progress: Progress | None = None) -> Iterator[Outcome]:
    """Add the plates of the archive at `other`, which is only read. Each outcome is yielded once it is on the disk.

    It can be run again, and adds nothing twice. If `progress` raises, what was yielded stays.
    """
    if same_file(other, archive.path):
        raise InputError(f"{other} is the archive itself. Name another to merge into it.")
    with Archive(other) as source:
        ids, limits = [*source.revisions(), *source.revisions(removed=True)], source.thresholds()
        if source.format < 2:
            with source.transaction() as db:  # format 1 cannot find a plate's former facts without reading them all
                db.execute("CREATE TEMP TABLE facts AS SELECT * FROM main.facts")
                db.execute("CREATE INDEX temp.facts_of_plate ON facts (plate)")
        if limits != archive.thresholds() and not archive.revisions():
            archive.set_thresholds(limits, who)
        remark = "Checked by this archive's thresholds, which differ from the other's."
        remarks = [remark] * (limits != archive.thresholds())
        job = _Merge(source, archive, who)
        for start in range(0, len(ids), _AT_ONCE):
            if progress:
                progress(start / len(ids))
            with source.transaction():
                read = [(source.plate(i), records.record_of(source, i)) for i in ids[start : start + _AT_ONCE]]
            with archive.transaction(write=True):
                outcomes = [job.take(plate, record) for plate, record in read]
            yield from (replace(outcome, remarks=(*outcome.remarks, *remarks)) for outcome in outcomes)
