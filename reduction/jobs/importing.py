"""Store the typed readings of many plates."""

from collections.abc import Iterator
from dataclasses import replace

from reduction.archive.duplicates import Known
from reduction.archive.failures import ConflictError, DamagedError
from reduction.archive.store import Archive
from reduction.basics.exceptions import InputError
from reduction.basics.notation import parse_number
from reduction.basics.progress import Progress
from reduction.jobs import apply_log
from reduction.jobs.apply_log import Difference
from reduction.jobs.outcomes import ADDED, DIFFERS, FAILED, KNOWN, UPDATED, Outcome, with_doubt
from reduction.jobs.reading_diff import IMPORTED_FROM, UPDATED_FROM, reading_differences, with_corrections, with_typed
from reduction.plates.grouping import inferred_group
from reduction.plates.plate import Decision, Plate, now
from reduction.sky.observation import Observation
from reduction.sky.programme import bundled_stars
from reduction.tables.export_readings import made_with
from reduction.tables.groups import FARTHEST_DEG
from reduction.tables.ledger import Ledger, TypedPlate
from reduction.tables.log import Details
from reduction.tables.provenance import instrument_cells, instrument_in
from reduction.tube.instrument import potsdam

_AT_ONCE = 50  # plates to a transaction: short, so that a window on the same archive hardly waits
_MOST_SHOWN = 3


def _as_listed(typed: TypedPlate, observation: Observation) -> TypedPlate:
    """With the stars' names as the list spells them."""

    def listed(name: str) -> str:
        return star.name if (star := observation.stars.find(name)) else name

    names = {name: listed(name) for name in {r.star for r in typed.readings}}
    readings = [r if names[r.star] == r.star else replace(r, star=names[r.star]) for r in typed.readings]
    return replace(typed, readings=readings, decisions={listed(s): d for s, d in typed.decisions.items()})


def _with_exclusions(plate: Plate, typed: TypedPlate, who: str) -> Plate:
    decisions = dict(plate.decisions)
    for star, said in typed.decisions.items():
        if said.verdict != decisions.get(star, Decision()).verdict:
            note = said.note or "As the imported table says."
            decisions[star] = replace(said, note=note, who=said.who or who, when=said.when or now())
    return replace(plate, decisions=decisions)


def _same_site(cells: dict[str, str], observation: Observation) -> bool:
    site = {"instrument_lat_deg": observation.instrument.lat_deg, "instrument_lon_s": observation.instrument.lon_s}
    try:
        return all(abs(parse_number(cells[column]) - value) < 1e-6 for column, value in site.items() if cells[column])
    except InputError:
        return False


def _at_own_station(typed: TypedPlate, observation: Observation) -> Observation:
    """With the instrument that an exported plate names, in place of the default one or that of another station."""
    own, given = instrument_in(typed.made_with), observation.instrument
    if own is None or instrument_cells(own) == instrument_cells(given):
        return observation
    if given != potsdam() and abs(own.lat_deg - given.lat_deg) < FARTHEST_DEG:
        return observation
    bundled = observation.stars == bundled_stars(given)
    return replace(observation, instrument=own, stars=bundled_stars(own) if bundled else observation.stars)


def _other_means(typed: TypedPlate, observation: Observation) -> tuple[str, ...]:
    """Warnings if an exported plate is now to be reduced with another list or instrument than it was."""
    then, warnings = typed.made_with, []
    if not any(then.values()):
        return ()
    here = made_with(observation)
    if then["star_list_sha256"] not in ("", here["star_list_sha256"]):
        warnings.append(f"the star list “{then['star_list']}”, and this is another. Give that one with --stars")
    if then["instrument_constants"] not in ("", here["instrument_constants"]) or not _same_site(then, observation):
        warnings.append(f"the instrument “{then['instrument']}”, and this is another. Give it with --instrument")
    return tuple(f"Warning: The table was exported with {text}, for the same results." for text in warnings)


class _Import:
    def __init__(self, archive: Archive, ledger: Ledger, observation: Observation, who: str, update: bool) -> None:
        self.archive, self.ledger, self.observation, self.who, self.update = archive, ledger, observation, who, update
        self.source, self.known = ledger.path.name, Known(archive)

    def stored(self, typed: TypedPlate) -> Plate | None:
        """The plate that has this name or, if none has, one with these readings that was renamed or removed."""
        named = self.archive.named(typed.name)
        if named and not named[0].removed:
            return named[0]
        for plate in (*map(self.archive.plate, self.known.once_named(typed.name)), *named):
            given = _as_listed(typed, plate.observation).readings
            if len(reading_differences(plate, given)) < len(given) / 2:
                return plate
        return None

    def new_plate(self, typed: TypedPlate) -> Plate:
        observation = replace(_at_own_station(typed, self.observation), **typed.details)
        typed = _as_listed(typed, observation)
        if observation.group is None:
            observation = replace(observation, group=inferred_group({r.star for r in typed.readings}, observation))
        plate = with_typed(Plate(typed.name, observation, simulated=typed.simulated), typed.readings, self.who)
        return _with_exclusions(plate, typed, self.who)

    def add(self, plate: Plate, typed: TypedPlate) -> Outcome:
        """Within a write."""
        text = ""
        if twin := self.known.twin(plate):
            text = f"It has the same readings as {twin.name}. Remove one of the two, or both will be counted."
            plate = with_doubt(plate, "twin", text)
        plate = self.archive.add(plate, self.who, f"{IMPORTED_FROM} {self.source}")
        self.known.add(plate)
        return Outcome(plate.name, ADDED, "", False, _other_means(typed, plate.observation), plate.id)

    def compare(self, old: Plate, typed: TypedPlate) -> Outcome:
        if old.removed:
            return Outcome(typed.name, KNOWN, remarks=("Removed from the archive before, and left so.",))
        typed = _as_listed(typed, old.observation)
        remarks = apply_log.kept_settings(old, _at_own_station(typed, self.observation), typed.details)
        if readings := reading_differences(old, typed.readings):
            typed = replace(typed, readings=with_corrections(self.archive, old, typed.readings))
            if len(left := reading_differences(old, typed.readings)) < len(readings):
                remarks += ("Readings that were corrected in the archive since their import stay as they are there.",)
            readings = left
        found = apply_log.differences(old, typed.details)
        for star, said in typed.decisions.items():
            if said.verdict != (verdict := old.decisions.get(star, Decision()).verdict):
                found.append(Difference(star, verdict, said.verdict))
        found += readings[:_MOST_SHOWN]
        more = f" {len(readings) - _MOST_SHOWN} more readings differ." * (len(readings) > _MOST_SHOWN)
        if not found:
            return Outcome(typed.name, KNOWN, "", False, remarks, old.id)
        if not self.update:
            source = "the log" if self.ledger.has_log and not readings else "the table"
            return Outcome(typed.name, DIFFERS, apply_log.refusal(found, source) + more, True, remarks, old.id)
        new = _with_exclusions(with_typed(old, typed.readings, self.who) if readings else old, typed, self.who)
        text = f"{apply_log.edit_text(found)}.{more}"
        try:
            new = apply_log.mended(self.archive, new, typed.details, self.who)
        except DamagedError:
            raise
        except InputError as error:
            return Outcome(typed.name, FAILED, str(error), plate_id=old.id)
        try:
            self.archive.update(old, new, self.who, f"{UPDATED_FROM} {self.source}: {text}")
        except ConflictError as error:
            return Outcome(typed.name, FAILED, str(error), plate_id=old.id)
        return Outcome(
            typed.name, UPDATED, text + " Its sign-off is cleared." * bool(old.signed), False, remarks, old.id
        )


def import_ledger(
    ledger: Ledger,
    archive: Archive,
    observation: Observation,
    *,
    overrides: Details | None = None,
    who: str = "",
    update: bool = False,
    progress: Progress | None = None,
) -> Iterator[Outcome]:
    """Store a ledger's plates, and yield each one's outcome once it is on the disk. It can be run again.

    `observation` gives new plates what the ledger does not, and `overrides` go before what the ledger gives. A stored
    plate that differs is left alone unless `update` is set. If `progress` raises, what was yielded stays.
    """
    job, names = _Import(archive, ledger, observation, who, update), ledger.names
    for start in range(0, len(names), _AT_ONCE):
        new, old = [], []
        for done, name in enumerate(names[start : start + _AT_ONCE], start):
            if progress:
                progress(done / len(names))
            try:
                typed = ledger.plate(name)
                details: Details = {field: (overrides or {}).get(field, own) for field, own in typed.details.items()}
                typed = replace(typed, details=details)
                replace(observation, **details)  # refuses what no plate can have
            except InputError as error:
                yield Outcome(name, FAILED, str(error))
                continue
            if plate := job.stored(typed):
                old.append((plate, typed))
            else:
                new.append((job.new_plate(typed), typed))
        added = []
        if new:
            with archive.transaction(write=True):
                for plate, typed in new:
                    if (named := archive.named(typed.name)) and not named[0].removed:  # by another import, just now
                        old.append((named[0], typed))
                    else:
                        added.append(job.add(plate, typed))
        yield from added
        yield from (job.compare(plate, typed) for plate, typed in old)
    remark = "In the log, but without readings in the table."
    yield from (Outcome(name, "only in the log", remarks=(remark,)) for name in ledger.only_logged())
