"""Store the typed readings of many plates: a ledger, with its log.

A plate that the archive lacks is added. One that it has is compared with the ledger, and changed only if an update is
asked for. So an import can be run again, and a plate that cannot be read fails alone.
"""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace

from reduction.archive.duplicates import Known
from reduction.archive.failures import ConflictError, DamagedError
from reduction.archive.store import Archive
from reduction.basics.exceptions import InputError
from reduction.basics.messages import Message, note
from reduction.basics.progress import Progress
from reduction.checks.kinds import FlagKind
from reduction.jobs import apply_log
from reduction.jobs.differences import LOG, TABLE, Difference, Disagreement, OptionChanges, compare_options
from reduction.jobs.origin import at_station_of, origin_warnings
from reduction.jobs.outcomes import ADDED, DIFFERS, FAILED, KNOWN, UPDATED, Outcome, with_doubt
from reduction.jobs.reading_diff import reading_differences, with_corrections, with_typed
from reduction.plates import edits
from reduction.plates.grouping import inferred_group
from reduction.plates.plate import Decision, Plate, now
from reduction.sky.observation import Observation
from reduction.sky.options import OptionValues
from reduction.sky.stars import StarList
from reduction.tables.ledger import Ledger, TypedPlate
from reduction.tables.rows import BadCellsError

ONLY_LOGGED = "only in the log"
NAMELESS = "Rows without a plate"  # in the place of a name

_AT_ONCE = 50  # plates to a transaction: few, so that a window on the same archive hardly waits; chosen by judgement
_MOST_READINGS_LISTED = 3  # of those that differ on one plate; the rest are counted


def import_ledger(
    ledger: Ledger,
    archive: Archive,
    observation: Observation,
    *,
    given: Collection[str] = (),
    who: str = "",
    update: bool = False,
    progress: Progress | None = None,
) -> Iterator[Outcome]:
    """Store a ledger's plates, and yield each one's outcome once it is on the disk. It can be run again.

    `observation` gives new plates what the ledger does not. `given` names those of its fields that the person has set:
    they go before the ledger, and stored plates are compared with them too. A stored plate that differs is left alone
    unless `update` is set. If `progress` raises, what was yielded stays.
    """
    job = _Import(ledger, archive, observation, given, who=who, update=update)
    names = ledger.names
    for start in range(0, len(names), _AT_ONCE):
        new: list[tuple[Plate, TypedPlate]] = []
        stored: list[tuple[Plate, TypedPlate]] = []
        for done, name in enumerate(names[start : start + _AT_ONCE], start):
            if progress:
                progress(done / len(names))
            try:
                typed = job.read(name)
            except InputError as error:
                yield Outcome(name, FAILED, str(error))
                continue
            if plate := job.find_stored(typed):
                stored.append((plate, typed))
            else:
                new.append((job.new_plate(typed), typed))
        added, stored_meanwhile = job.add_all(new)
        yield from added
        for plate, typed in [*stored, *stored_meanwhile]:
            yield job.compare(plate, typed)
    if ledger.nameless:
        yield Outcome(NAMELESS, FAILED, str(BadCellsError(ledger.nameless)))
    for name in ledger.only_logged():
        yield Outcome(name, ONLY_LOGGED, remarks=(note("In the log, but without readings in the table."),))


class _Import:
    """The steps of one import, with what they all need."""

    def __init__(
        self,
        ledger: Ledger,
        archive: Archive,
        observation: Observation,
        given: Collection[str],
        *,
        who: str,
        update: bool,
    ) -> None:
        self.ledger = ledger
        self.archive = archive
        self.observation = observation
        self.given = frozenset(given)
        self.who = who
        self.update = update
        self.known = Known(archive)

    def read(self, name: str) -> TypedPlate:
        """Read one plate of the ledger. An InputError concerns that plate alone."""
        typed = self.ledger.plate(name, self.observation.instrument.lon_s)
        details = {field: value for field, value in typed.details.items() if field not in self.given}
        replace(self.observation, **details)  # refuses what no plate can have
        return replace(typed, details=details)

    def find_stored(self, typed: TypedPlate) -> Plate | None:
        """Find the plate of this name or, failing that, one with most of these readings that was renamed or removed."""
        named = self.archive.named(typed.name)
        if named and not named[0].removed:
            return named[0]
        renamed = [self.archive.plate(plate_id) for plate_id in self.known.once_named(typed.name)]
        for plate in [*renamed, *named]:
            readings = _as_listed(typed, plate.observation.stars).readings
            if len(reading_differences(plate, readings)) < len(readings) / 2:
                return plate
        return None

    def new_plate(self, typed: TypedPlate) -> Plate:
        """Make the plate to be added. If no group is given, it is inferred from the stars."""
        observation = replace(at_station_of(typed.made_with, self.observation), **typed.details)
        typed = _as_listed(typed, observation.stars)
        if observation.group is None:
            stars = {reading.star for reading in typed.readings}
            observation = replace(observation, group=inferred_group(stars, observation))
        plate = Plate(typed.name, observation, simulated=typed.simulated)
        plate, _ = edits.with_frame(plate, typed.frame)
        plate = with_typed(plate, typed.readings, self.who)
        return _with_exclusions(plate, typed, self.who)

    def add_all(self, new: Sequence[tuple[Plate, TypedPlate]]) -> tuple[list[Outcome], list[tuple[Plate, TypedPlate]]]:
        """Add plates in one transaction. Return their outcomes, and those that another import has just stored."""
        if not new:
            return [], []
        added = []
        stored_meanwhile = []
        with self.archive.transaction(write=True):
            for plate, typed in new:
                named = self.archive.named(typed.name)
                if named and not named[0].removed:
                    stored_meanwhile.append((named[0], typed))
                else:
                    added.append(self._add(plate, typed))
        return added, stored_meanwhile

    def _add(self, plate: Plate, typed: TypedPlate) -> Outcome:
        if twin := self.known.twin(plate):
            headline = f"It has the same readings as {twin.name}."
            text = f"{headline} Remove one of the two, or both will be counted."
            plate = with_doubt(plate, FlagKind.TWIN, text, topic=f"same readings as {twin.name}", headline=headline)
        plate = self.archive.add(plate, self.who, f"Imported from {self.ledger.path.name}", from_table=True)
        self.known.add(plate)
        warnings = origin_warnings(typed.made_with, plate.observation)
        return Outcome(plate.name, ADDED, remarks=warnings, plate_id=plate.id)

    def compare(self, old: Plate, typed: TypedPlate) -> Outcome:
        """Compare a stored plate with the ledger, and apply what differs if an update was asked for."""
        if old.removed:
            return Outcome(typed.name, KNOWN, remarks=(note("Removed from the archive before, and left so."),))
        typed = _as_listed(typed, old.observation.stars)
        options = self._compare_options(old, typed)
        typed, other_readings, on_corrections = self._compare_readings(old, typed)
        remarks = (*options.remarks, *on_corrections)
        differences = (
            *options.differences,
            *_verdict_differences(old, typed),
            *other_readings[:_MOST_READINGS_LISTED],
        )
        if not differences:
            return Outcome(typed.name, KNOWN, remarks=remarks, plate_id=old.id)

        source = LOG if self.ledger.has_log and not other_readings else TABLE
        disagreement = Disagreement(differences, source, more_readings=len(other_readings[_MOST_READINGS_LISTED:]))
        if not self.update:
            return Outcome(typed.name, DIFFERS, warns=True, remarks=remarks, plate_id=old.id, disagreement=disagreement)
        new = with_typed(old, typed.readings, self.who) if other_readings else old
        new = _with_exclusions(new, typed, self.who)
        if cause := self._store_update(old, new, options.values, disagreement):
            return Outcome(typed.name, FAILED, cause, plate_id=old.id)
        return Outcome(typed.name, UPDATED, apply_log.update_text(old, disagreement), remarks=remarks, plate_id=old.id)

    def _compare_options(self, old: Plate, typed: TypedPlate) -> OptionChanges:
        """Compare the options. A plate that was exported at another station is not given this one's instrument."""
        given = self.given
        if at_station_of(typed.made_with, self.observation).instrument != self.observation.instrument:
            given -= {"instrument"}
        return compare_options(old.observation, typed.details, self.observation, given)

    def _compare_readings(
        self, old: Plate, typed: TypedPlate
    ) -> tuple[TypedPlate, list[Difference], tuple[Message, ...]]:
        """Compare the readings, but for those that a person has corrected in the archive since their import.

        Return the typed plate with those corrections, the differences that remain, and a remark if there were any.
        """
        differences = reading_differences(old, typed.readings)
        if not differences:
            return typed, [], ()
        corrected = replace(typed, readings=with_corrections(self.archive, old, typed.readings))
        remaining = reading_differences(old, corrected.readings)
        if len(remaining) >= len(differences):
            return corrected, remaining, ()
        remark = note("Readings that were corrected in the archive since their import stay as they are there.")
        return corrected, remaining, (remark,)

    def _store_update(self, old: Plate, new: Plate, values: OptionValues, disagreement: Disagreement) -> str:
        """Store `new` under other options. Return why that failed, or nothing. A fault of the archive is raised."""
        try:
            new = apply_log.with_options(self.archive, new, values, self.who)
        except DamagedError:
            raise
        except InputError as error:
            return str(error)
        what = f"Updated from {self.ledger.path.name}: {disagreement.as_edit()}"
        try:
            self.archive.update(old, new, self.who, what, from_table=True)
        except ConflictError as error:
            return str(error)
        return ""


def _as_listed(typed: TypedPlate, stars: StarList) -> TypedPlate:
    """Spell the stars' names as the list does."""

    def listed(name: str) -> str:
        star = stars.find(name)
        return star.name if star else name

    spelling = {name: listed(name) for name in {reading.star for reading in typed.readings}}
    readings = [
        reading if spelling[reading.star] == reading.star else replace(reading, star=spelling[reading.star])
        for reading in typed.readings
    ]
    decisions = {listed(star): decision for star, decision in typed.decisions.items()}
    return replace(typed, readings=readings, decisions=decisions)


def _verdict_differences(plate: Plate, typed: TypedPlate) -> list[Difference]:
    """List the stars that the table excludes, or takes back, otherwise than the archive."""
    differences = []
    for star, decision in typed.decisions.items():
        stored_verdict = plate.decisions.get(star, Decision()).verdict
        if decision.verdict != stored_verdict:
            differences.append(Difference(star, stored_verdict, decision.verdict))
    return differences


def _with_exclusions(plate: Plate, typed: TypedPlate, who: str) -> Plate:
    """Take over the table's verdicts on stars. One that lacks its reason, reviewer or time gets those of the import."""
    decisions = dict(plate.decisions)
    for star, decision in typed.decisions.items():
        if decision.verdict != decisions.get(star, Decision()).verdict:
            decisions[star] = replace(
                decision,
                note=decision.note or "As the imported table says.",
                who=decision.who or who,
                when=decision.when or now(),
            )
    return replace(plate, decisions=decisions)
