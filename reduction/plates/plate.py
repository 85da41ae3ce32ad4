"""A plate as the archive holds it: an immutable snapshot of its facts, with the reviewer's decisions on them.

`edits` and `verdicts` make the next snapshot from one, and `assessment` derives its results.
"""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime
from functools import cached_property
from typing import TypeVar

import numpy as np

from reduction.basics.decoding import legible
from reduction.checks.flags import Flag, Thresholds
from reduction.checks.kinds import FlagKind
from reduction.plates import basis
from reduction.plates.frames import Frame, Located, located
from reduction.sky.observation import Observation
from reduction.sky.stars import StarList
from reduction.tube.readings import AUTOMATIC, IMAGES, Reading

Key = TypeVar("Key")
Slot = tuple[str, int, int]  # star, image, pass
StarImage = tuple[str, int]
WHOLE_STAR = 0  # in place of an image's number
TIME_FORMAT = "%Y-%m-%dT%H:%M:%SZ"  # UTC in ISO 8601, so that times sort as texts


def now() -> str:
    """Give the time as readings and decisions keep it."""
    return datetime.now(UTC).strftime(TIME_FORMAT)


def changed(old: Mapping[Key, object], new: Mapping[Key, object]) -> list[Key]:
    """List the keys whose values differ between two snapshots. Most values are the same object, which is quick."""
    return [key for key in {**old, **new} if old.get(key) is not new.get(key) and old.get(key) != new.get(key)]


@dataclass(frozen=True)
class Acceptance:
    """One finding that a reviewer let stand, for as long as what it rests on has the fingerprint `basis`.

    `key`, `kind` and `text` are those of the flag; `note` is the reviewer's.
    """

    key: str
    kind: str
    basis: str
    text: str
    note: str
    who: str
    when: str


@dataclass(frozen=True)
class Decision:
    """A reviewer's verdict on a star, or on the plate's own flags.

    Findings are `accepted` one by one. An exclusion from one result answers all flags of `kinds`, for as long as what
    they rest on still has the fingerprint `basis`; so does an acceptance from an archive of format 1.
    """

    no_time: bool = False
    no_lat: bool = False
    note: str = ""
    who: str = ""
    when: str = ""
    kinds: tuple[str, ...] = ()
    basis: str = ""
    accepted: tuple[Acceptance, ...] = ()

    @property
    def excludes(self) -> bool:
        """Whether the star is left out of time, of latitude or of both."""
        return self.no_time or self.no_lat

    @property
    def verdict(self) -> str:
        """The decision in words."""
        if self.no_time and self.no_lat:
            return "excluded from time and latitude"
        if self.no_time:
            return "excluded from time"
        return "excluded from latitude" if self.no_lat else "accepted"


@dataclass(frozen=True)
class Removal:
    """Why an operator passed over an image or, if `image` is WHOLE_STAR, skipped or withdrew a star."""

    image: int
    reason: str
    who: str = ""


@dataclass(frozen=True)
class SignedResult:
    """A group's result as it stood at a sign-off."""

    group: int | None
    lat_deg: float | None
    du_s: float | None


@dataclass(frozen=True)
class SignOff:
    """Who vouched for the plate and when; for which `results`, under which limits and `version` of the program.

    A sign-off from an archive of format 1 has only who and when.
    """

    who: str
    when: str
    thresholds: Thresholds | None = None
    results: tuple[SignedResult, ...] = ()
    version: str = ""


@dataclass(frozen=True)
class Plate:
    """A plate: its circumstances, its frames with their readings, and what people have decided about them."""

    name: str = ""
    observation: Observation = field(default_factory=Observation)
    frames: Mapping[int, Frame] = field(default_factory=dict)  # by their numbers, from 1
    readings: Mapping[tuple[int, Slot], Reading] = field(default_factory=dict)  # by frame and slot
    used: tuple[int, ...] = ()  # the frame that gives the result, or a scan and its turned scan
    added: tuple[str, ...] = ()  # the stars beyond the group's own
    skipped: frozenset[str] = frozenset()  # the stars that are in no result, and for which no reading is owed
    missing: frozenset[StarImage] = frozenset()  # the images that cannot be measured
    pulses: Mapping[str, tuple[float, ...]] = field(default_factory=dict)  # a star's four counter readings, in s
    doubts: Mapping[int, tuple[Flag, ...]] = field(default_factory=dict)  # stored warnings, by frame
    decisions: Mapping[str, Decision] = field(default_factory=dict)  # by star; "" is the plate itself
    signed: SignOff | None = None
    simulated: bool = False
    removed: bool = False  # it is then hidden, never erased
    id: int = 0
    revision: int = field(default=0, compare=False)  # grows with every change
    # What the automatic measurement gave up, and no person: missing images, and skipped stars as (star, WHOLE_STAR).
    unfound: frozenset[StarImage] = frozenset()
    notes: Mapping[int, tuple[str, ...]] = field(default_factory=dict)  # of the automatic measurement, by frame
    withdrawn: Mapping[int, tuple[str, ...]] = field(default_factory=dict)  # the stars a person took out, by frame
    removals: Mapping[str, tuple[Removal, ...]] = field(default_factory=dict)  # the operator's reasons, by star

    def __post_init__(self) -> None:
        if not self.name.isascii():  # it may come from a file's name that is not UTF-8
            object.__setattr__(self, "name", legible(self.name))

    def stars(self) -> list[str]:
        """List the stars expected, added or read: in order of transit, then the unlisted ones as they came."""
        return list(self._stars_in_order)

    @cached_property
    def names(self) -> tuple[str, ...]:
        """The `stars` in no particular order, for which no transits need be computed."""
        star_list = self.observation.stars
        added_or_read = dict.fromkeys([*self.added, *[star for _, (star, _, _) in self.readings]])
        as_listed = {star_list.find(name) for name in added_or_read}
        only_expected = [star.name for star in star_list.expected(self.observation.group) if star not in as_listed]
        return *only_expected, *added_or_read

    @cached_property
    def _stars_in_order(self) -> list[str]:
        _, t0_s, _ = self.observation.places(self.names)
        order = np.fmin(t0_s, math.inf).argsort(kind="stable")  # an unknown transit is NaN, and comes last
        return [self.names[row] for row in order.tolist()]

    def frame_readings(self, frame: int) -> list[Reading]:
        """List the readings of one frame, star by star."""
        return list(self._readings_by_frame.get(frame, {}).values())

    def located(self, frame: int) -> Located:
        """Give a frame's readings in its millimetres, and how the plate lies in it."""
        return located(self.frames[frame], tuple(self.frame_readings(frame)), self.observation.instrument)

    @cached_property
    def _readings_by_frame(self) -> dict[int, dict[Slot, Reading]]:
        rank = {star: place for place, star in enumerate(self._stars_in_order)}
        ranked = [(rank[reading.star], slot, frame, reading) for (frame, slot), reading in self.readings.items()]
        by_frame: dict[int, dict[Slot, Reading]] = {}
        for _, slot, frame, reading in sorted(ranked):
            by_frame.setdefault(frame, {})[slot] = reading
        return by_frame

    def pending(self, frame: int, whole_plate_twice: bool = False) -> list[Slot]:
        """List what is still to be set in a frame, star by star unless the whole plate is measured twice.

        An automatic reading needs no second pass. On a machine, only the begun stars' first pass is asked for.
        """
        readings = self._readings_by_frame.get(frame, {})
        stars = [star for star in self._stars_in_order if star not in self.skipped]
        if self.frames[frame].is_scan:
            passes = [1, 2]
        else:
            passes = [1]
            begun = {star for star, _, _ in readings}
            stars = [star for star in stars if star in begun]

        def is_owed(star: str, image: int) -> bool:
            first_pass = readings.get((star, image, 1))
            is_automatic = first_pass is not None and first_pass.how == AUTOMATIC
            return not is_automatic and (star, image) not in self.missing

        slots = [(star, image, pass_no) for star in stars for pass_no in passes for image in IMAGES]
        empty = [slot for slot in slots if slot not in readings]
        owed = [(star, image, pass_no) for star, image, pass_no in empty if is_owed(star, image)]
        return sorted(owed, key=_pass_of) if whole_plate_twice else owed

    def left_out(self) -> tuple[set[str], set[str]]:
        """Give the stars that are excluded from time, and those excluded from latitude."""
        no_time = {star for star, decision in self.decisions.items() if decision.no_time}
        no_lat = {star for star, decision in self.decisions.items() if decision.no_lat}
        return no_time, no_lat

    def removal(self, star: str, image: int = WHOLE_STAR) -> Removal | None:
        """Give the operator's reason for taking out a star or one of its images, if one was given."""
        return next((removal for removal in self.removals.get(star, ()) if removal.image == image), None)

    def still_withdrawn(self, frame: int) -> list[str]:
        """List the stars that a person withdrew from a frame, and that have not been read in it again."""
        withdrawn = self.withdrawn.get(frame, ())
        if not withdrawn:
            return []
        read = {star for number, (star, _, _) in self.readings if number == frame}
        return [star for star in withdrawn if star not in read]

    def circumstance(self, kind: str) -> str:
        """Give the value that a doubt of this kind calls into question, if it is the night or the group."""
        if kind in (FlagKind.DATE, FlagKind.PLACE):
            return str(self.observation.night)
        return str(self.observation.group) if kind == FlagKind.GROUP else ""

    def standing_acceptances(self, star: str) -> list[Acceptance]:
        """List what has been accepted of a star, or of the plate itself, and has not lapsed."""
        accepted = self.decisions[star].accepted if star in self.decisions else ()
        return [acceptance for acceptance in accepted if acceptance.basis == self.fingerprint(star, [acceptance.kind])]

    def answers(self, flag: Flag) -> bool:
        """Tell whether a reviewer's decision has dealt with a flag."""
        decision = self.decisions.get(flag.star)
        if decision is None:
            return False
        if decision.no_time and decision.no_lat:
            return True
        if flag.kind in decision.kinds and decision.basis == self.fingerprint(flag.star, decision.kinds):
            return True
        return any(acceptance.key == flag.key for acceptance in self.standing_acceptances(flag.star))

    def fingerprint(self, star: str, kinds: Collection[str]) -> str:
        """Digest whatever a star's flags of these kinds rest on, or the plate's own if `star` is empty."""
        reach = basis.reach_of(star, kinds)
        with_readings = bool(star) or not basis.are_of_the_records(kinds)
        key = star, reach, with_readings
        if key not in self._fingerprints:
            self._fingerprints[key] = basis.digest(self._cut_down_to(star, with_readings), reach)
        return self._fingerprints[key]

    @cached_property
    def _fingerprints(self) -> dict[tuple[str, basis.Reach, bool], str]:
        return {}

    def _cut_down_to(self, star: str, with_readings: bool) -> "Plate":
        """Keep only the frames in use, and one star or, if `star` is empty, all that are read and not skipped."""
        in_use = {(frame, slot): reading for (frame, slot), reading in self.readings.items() if frame in self.used}
        stars = {star} if star else {reading.star for reading in in_use.values()} - self.skipped
        readings = {key: reading for key, reading in in_use.items() if reading.star in stars}
        return replace(
            self,
            observation=replace(self.observation, stars=_entries_for(sorted(stars), self.observation.stars)),
            frames={number: self.frames[number] for number in self.used},
            readings=readings if with_readings else {},
            decisions={name: decision for name, decision in self.decisions.items() if name in stars},
        )


def _pass_of(slot: Slot) -> int:
    _, _, pass_no = slot
    return pass_no


def _entries_for(names: list[str], star_list: StarList) -> StarList:
    """Cut a list down to some stars, spelt as the plate spells them, and to its warnings on them, without the words."""
    found = {name: star_list.find(name) for name in names}
    stars = tuple(replace(star, name=name) for name, star in found.items() if star)
    warnings = tuple(sorted((name, "") for name, _ in star_list.warnings_for(names)))
    return replace(star_list, stars=stars, warnings=warnings)
