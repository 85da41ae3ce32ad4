"""Make one plate of two archives' copies of it, by comparing their pasts.

The copies share no ids, and the clocks of two machines may differ. So for the readings, and for each fact, a value is
taken as the later one if its side once had the other side's value. If each has a value that the other never had, ours
stays and the fact is reported as a clash. The times of the changes decide only where one side went back to a value.
"""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import replace
from enum import Enum, auto
from functools import cached_property
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

from reduction.archive import codec, records
from reduction.archive.json_values import to_json
from reduction.archive.plate_diff import is_signed_for
from reduction.archive.records import PastState
from reduction.archive.store import Archive
from reduction.plates.plate import Decision, Plate, changed

_BLANK = (None, "null")  # a fact that is absent or empty: every other value goes on from it


class Side(Enum):
    """Whose value is the later one."""

    OURS = auto()
    THEIRS = auto()
    NEITHER = auto()


class _DatedValue(NamedTuple):
    made: str
    value: Hashable


class _LastTurn(NamedTuple):
    """When a value last changed, and how often it has. The count decides between changes of the same second."""

    made: str
    turns: int


def _later(ours: Sequence[_DatedValue], theirs: Sequence[_DatedValue]) -> Side:
    """Tell whose value goes on from the other's, given all that each has had, oldest first."""
    our_value = ours[-1].value
    their_value = theirs[-1].value
    we_had_theirs = _has_had(ours, their_value)
    they_had_ours = _has_had(theirs, our_value)
    if we_had_theirs and they_had_ours:  # one of the two has gone back to it
        they_turned_last = our_value != their_value and _last_turn(theirs) > _last_turn(ours)
        return Side.THEIRS if they_turned_last else Side.OURS
    if we_had_theirs:
        return Side.OURS
    return Side.THEIRS if they_had_ours else Side.NEITHER


def _has_had(past: Sequence[_DatedValue], value: Hashable) -> bool:
    return value in _BLANK or any(earlier.value == value for earlier in past)


def _last_turn(past: Sequence[_DatedValue]) -> _LastTurn:
    times = [after.made for before, after in pairwise(past) if after.value != before.value]
    return _LastTurn(made=times[-1] if times else "", turns=len(times))


def measurements(plate: Plate) -> Hashable:
    """Give what two plates must share to be one: their scans and readings, whoever entered those. None if neither."""
    scans = frozenset((number, frame.sha256, frame.place) for number, frame in plate.frames.items() if frame.is_scan)
    settings = frozenset((key, reading.x_mm, reading.y_mm, reading.clock_s) for key, reading in plate.readings.items())
    return (scans, settings) if scans or settings else None


def _without_bases(decision: Decision | None) -> Decision | None:
    """Keep only what the reviewer said and did. An older format's bases are translated anew for each past state."""
    if decision is None:
        return None
    accepted = tuple(replace(acceptance, basis="") for acceptance in decision.accepted)
    return replace(decision, basis="", accepted=accepted)


def _is_merged(key: codec.FactKey) -> bool:
    """Tell whether a fact may be taken from the other archive. Our name, removal and paths hold."""
    return is_signed_for(key) and key != codec.NAME


class PlateCopy(NamedTuple):
    """A plate in one archive, with its past and the folder from which its scans' paths start."""

    plate: Plate
    past: Sequence[PastState]
    folder: Path


class Combined(NamedTuple):
    """The plate with each fact's later value, and the facts of which each archive has a value of its own."""

    plate: Plate
    clashes: list[codec.FactKey]


class ThreeWayMerge:
    """Two copies of a plate. `archive` is ours. They can be combined unless `later_readings` is NEITHER."""

    def __init__(self, archive: Archive, ours: PlateCopy, theirs: PlateCopy) -> None:
        self._archive = archive
        self._ours = ours
        self._theirs = theirs
        self._our_facts = archive.facts(ours.plate)
        self._their_facts = archive.facts(theirs.plate)
        self._same_readings = measurements(ours.plate) == measurements(theirs.plate)
        self.later_readings = self._later_by(measurements)

    def combined(self) -> Combined:
        """Take the later readings, the later value of each fact, and a sign-off if it was given for just that plate."""
        differing = [key for key in changed(self._our_facts, self._their_facts) if _is_merged(key)]
        side_of = {key: self._later_fact(key) for key in differing}
        facts = self._facts_with_theirs([key for key in differing if side_of[key] is Side.THEIRS])
        readings = self._ours.plate.readings
        if self.later_readings is Side.THEIRS:
            readings = self._theirs.plate.readings
            facts |= self._paths_of_their_new_scans()
        ours = self._ours.plate
        plate = codec.plate_from(ours.id, ours.revision, codec.parsed(facts), readings, self._archive.star_list)
        clashes = [key for key in differing if side_of[key] is Side.NEITHER]
        return Combined(self._with_surviving_sign_off(plate, facts), clashes)

    def _later_by(self, value_of: Callable[[Plate], Hashable]) -> Side:
        ours = [_DatedValue(state.made, value_of(state.plate)) for state in self._ours.past]
        theirs = [_DatedValue(state.made, value_of(state.plate)) for state in self._theirs.past]
        return _later(ours, theirs)

    def _later_fact(self, key: codec.FactKey) -> Side:
        kind, star = key
        if not self._same_readings and (kind == codec.FRAME or key == codec.USED):
            return self.later_readings  # the frames go with their readings
        if kind == codec.DECISION:

            def verdict(plate: Plate) -> Hashable:
                return _without_bases(plate.decisions.get(star))

            if verdict(self._ours.plate) != verdict(self._theirs.plate):
                return self._later_by(verdict)
        return self._later_by(lambda plate: self._past_facts[id(plate)].get(key))

    @cached_property
    def _past_facts(self) -> dict[int, codec.Facts]:
        """The facts of each past state, by the identity of its plate, which cannot be hashed."""
        return {id(state.plate): self._archive.facts(state.plate) for state in (*self._ours.past, *self._theirs.past)}

    def _facts_with_theirs(self, keys: Sequence[codec.FactKey]) -> codec.Facts:
        facts = dict(self._our_facts)
        for key in keys:
            if key in self._their_facts:
                facts[key] = self._their_facts[key]
            else:
                del facts[key]
        return facts

    def _paths_of_their_new_scans(self) -> codec.Facts:
        paths = {}
        for number, frame in self._theirs.plate.frames.items():
            our_frame = self._ours.plate.frames.get(number)
            if our_frame is None or our_frame.sha256 != frame.sha256:
                path = records.moved_path(frame.path, self._theirs.folder, self._ours.folder)
                paths[codec.PATH, str(number)] = to_json(path)
        return paths

    def _with_surviving_sign_off(self, plate: Plate, facts: codec.Facts) -> Plate:
        """Keep our sign-off, or else take theirs, if the combined plate is the one that was signed."""
        is_as_ours = self.later_readings is Side.OURS and _have_same_substance(facts, self._our_facts)
        if self._ours.plate.signed and is_as_ours:
            return plate
        has_their_readings = self._same_readings or self.later_readings is Side.THEIRS
        if not (has_their_readings and _have_same_substance(facts, self._their_facts)):
            return replace(plate, signed=None)
        we_took_it_back = not self._ours.plate.signed and self._later_fact(codec.SIGNED) is Side.OURS
        return replace(plate, signed=None if we_took_it_back else self._theirs.plate.signed)


def _have_same_substance(one: codec.Facts, other: codec.Facts) -> bool:
    return not any(map(_is_merged, changed(one, other)))
