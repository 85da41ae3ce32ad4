"""A plate as the archive holds it: an immutable snapshot of its facts."""

import hashlib
import json
import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from datetime import UTC, datetime
from functools import cached_property
from typing import TypeVar

import numpy as np

from reduction.basics.decoding import legible
from reduction.checks.flags import Flag, Thresholds
from reduction.plates.frames import Frame, Located, located
from reduction.sky.observation import Observation
from reduction.tube.readings import AUTOMATIC, IMAGES, Reading

Key = TypeVar("Key")
Slot = tuple[str, int, int]  # star, image, pass
WHOLE_STAR = 0  # in place of an image's number
WITHDRAWN = " was withdrawn; its readings are kept in the history."  # after a star's name, among a frame's notes
_ONCE_DATE = ("almanac", "sidereal time", "cycle")  # the decisions of format 1 know these kinds as "date"


def now() -> str:
    """The time as readings and decisions keep it: UTC in ISO 8601."""
    return datetime.now(UTC).strftime("%Y-%m-%dT%H:%M:%SZ")


def changed(old: Mapping[Key, object], new: Mapping[Key, object]) -> list[Key]:
    """The keys whose values differ between two snapshots."""
    return [key for key in {**old, **new} if old.get(key) is not new.get(key) and old.get(key) != new.get(key)]


@dataclass(frozen=True)
class Acceptance:
    """One finding that a reviewer let stand, for as long as what it rests on has the fingerprint `basis`."""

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
    def verdict(self) -> str:
        """The decision in words."""
        results = " and ".join(name for name, out in (("time", self.no_time), ("latitude", self.no_lat)) if out)
        return f"excluded from {results}" if results else "accepted"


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
    """A plate. `readings` is keyed by frame and slot.

    `used` names the frame that gives the result, or a scan and its turned scan. `added` are the stars beyond the
    group's own. `missing` holds (star, image) that cannot be measured. `unfound` holds those of them, and as
    (star, WHOLE_STAR) those skipped stars, that no person gave up but the automatic measurement. `doubts` are the
    warnings of a frame's automatic measurement, and `notes` its notes and those of withdrawn stars.

    A removed plate is hidden, never erased. `revision` grows with every change.
    """

    name: str = ""
    observation: Observation = field(default_factory=Observation)
    frames: Mapping[int, Frame] = field(default_factory=dict)
    readings: Mapping[tuple[int, Slot], Reading] = field(default_factory=dict)
    used: tuple[int, ...] = ()
    added: tuple[str, ...] = ()
    skipped: frozenset[str] = frozenset()
    missing: frozenset[tuple[str, int]] = frozenset()
    pulses: Mapping[str, tuple[float, ...]] = field(default_factory=dict)
    doubts: Mapping[int, tuple[Flag, ...]] = field(default_factory=dict)
    decisions: Mapping[str, Decision] = field(default_factory=dict)
    signed: SignOff | None = None
    simulated: bool = False
    removed: bool = False
    id: int = 0
    revision: int = field(default=0, compare=False)
    unfound: frozenset[tuple[str, int]] = frozenset()
    notes: Mapping[int, tuple[str, ...]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if not self.name.isascii():  # it may come from a file's name that is not UTF-8
            object.__setattr__(self, "name", legible(self.name))

    def stars(self) -> list[str]:
        """The stars expected, added or read: in order of transit, then the unlisted ones as they came."""
        return list(self._stars)

    @cached_property
    def names(self) -> tuple[str, ...]:
        """The `stars` in no particular order, which takes no transits."""
        listed, own = self.observation.stars, dict.fromkeys([*self.added, *[slot[0] for _, slot in self.readings]])
        taken = {listed.find(name) for name in own}
        return *(s.name for s in listed.expected(self.observation.group) if s not in taken), *own

    @cached_property
    def _stars(self) -> list[str]:
        t0_s = np.fmin(self.observation.places(self.names)[1], math.inf)  # the unknown come last
        return [self.names[row] for row in t0_s.argsort(kind="stable").tolist()]

    def frame_readings(self, frame: int) -> list[Reading]:
        """The readings of one frame, star by star."""
        return list(self._frames.get(frame, {}).values())

    def located(self, frame: int) -> Located:
        """A frame's readings in its millimetres, and how the plate lies in it."""
        return located(self.frames[frame], tuple(self.frame_readings(frame)), self.observation.instrument)

    @cached_property
    def _frames(self) -> dict[int, dict[Slot, Reading]]:
        rank = {star: i for i, star in enumerate(self._stars)}
        frames: dict[int, dict[Slot, Reading]] = {}
        for _, slot, number, r in sorted([(rank[slot[0]], slot, n, r) for (n, slot), r in self.readings.items()]):
            frames.setdefault(number, {})[slot] = r
        return frames

    def pending(self, frame: int, whole_plate_twice: bool = False) -> list[Slot]:
        """What is still to be set in a frame, star by star unless the whole plate is measured twice.

        An automatic reading needs no second pass. On a machine, only the begun stars' first pass is asked for.
        """
        have, scan = self._frames.get(frame, {}), self.frames[frame].is_scan
        begun = {star for star, _, _ in have}
        slots = [
            (star, image, pass_no)
            for star in self._stars
            if star not in self.skipped and (scan or star in begun)
            for pass_no in ((1, 2) if scan else (1,))
            for image in IMAGES
            if (star, image, pass_no) not in have
            and (star, image) not in self.missing
            and not ((first := have.get((star, image, 1))) and first.how == AUTOMATIC)
        ]
        return sorted(slots, key=lambda slot: slot[2]) if whole_plate_twice else slots

    def left_out(self) -> tuple[set[str], set[str]]:
        """The stars that are excluded from time, and from latitude."""
        decisions = self.decisions.items()
        return {star for star, d in decisions if d.no_time}, {star for star, d in decisions if d.no_lat}

    def circumstance(self, kind: str) -> str:
        """The value that a doubt of this kind calls into question, if it is the night or the group."""
        return str({"date": self.observation.night, "group": self.observation.group}.get(kind, ""))

    def standing_acceptances(self, star: str) -> list[Acceptance]:
        """What has been accepted of a star, or of the plate itself, and has not lapsed."""
        accepted = self.decisions[star].accepted if star in self.decisions else ()
        return [a for a in accepted if a.basis == self.fingerprint(star, [a.kind])]

    def answers(self, flag: Flag) -> bool:
        """Whether a reviewer's decision has dealt with a flag."""
        if (decision := self.decisions.get(flag.star)) is None:
            return False
        if decision.no_time and decision.no_lat:
            return True
        kinds = {flag.kind, "date"} if flag.kind in _ONCE_DATE else {flag.kind}
        if kinds & {*decision.kinds} and decision.basis == self.fingerprint(flag.star, decision.kinds):
            return True
        return any(a.key == flag.key for a in self.standing_acceptances(flag.star))

    def fingerprint(self, star: str, kinds: Collection[str]) -> str:
        """Changes with whatever flags of these kinds rest on: a star's readings, and the plate's circumstances."""
        seen = self.observation
        facts: list[object] = [
            (n, f.dpi_x, f.dpi_y, f.mirrored) for n, f in sorted(self.frames.items()) if n in self.used
        ]
        facts += sorted(
            (key, (r.x_mm, r.y_mm) if r.x_px is None else (r.x_px, r.y_px))
            for key, r in self.readings.items()
            if r.star == star and key[0] in self.used
        )
        of_the_sky = bool({"star", "rows", "latitude", "time", "catalogue", "list"} & {*kinds})
        if not star or of_the_sky:
            facts += [str(seen.night), seen.sidereal_time_s, seen.instrument.lat_deg, seen.instrument.lon_s]
            facts += ["old almanac"] * seen.old_almanac + ["sidereal cycle"] * (seen.instrument.cycle == "sidereal")
            facts += [seen.reversal_error_arcsec] if seen.reversal_error_arcsec else []
        if not star:
            facts += [seen.group, seen.clock_s, seen.stars.name, seen.instrument.c_mm, sorted(self.pulses.items())]
        if "result" in kinds:
            facts += sorted(
                (name, d.no_time, d.no_lat, d.basis, *(a.basis for a in d.accepted))
                for name, d in self.decisions.items()
                if name
            )
        if not star or of_the_sky:
            own = (r for r in self.readings.values() if star in ("", r.star))
            facts += sorted({(r.star, r.clock_s) for r in own if r.clock_s is not None})
        if star and of_the_sky and (listed := seen.stars.find(star)):
            facts += [listed.ra_deg, listed.dec_deg]
        return hashlib.sha256(json.dumps(facts).encode()).hexdigest()[:16]
