"""Reduce one group by both methods and check it. The window, the commands and scripts all call `reduce_group`."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field
from itertools import groupby
from typing import NamedTuple

import numpy as np

from reduction.basics.exceptions import InputError
from reduction.checks.agreement import Evidence
from reduction.checks.flags import Flag, Thresholds
from reduction.checks.images import check_images
from reduction.checks.inputs import check_evidence
from reduction.checks.notes import group_notes, missing_image_notes
from reduction.checks.sky import check_sky
from reduction.paper.clock import star_clocks
from reduction.paper.night_groups import Part, parts_of
from reduction.paper.results import GroupResult
from reduction.paper.solution import Group, adjust_ahead, part_result, solve_published, solve_rigorous
from reduction.sky.observation import PUBLISHED, Observation
from reduction.sky.station import usual
from reduction.tube.geometry import HALF_TURN, Placement, rough_placement, rough_placements, without_reversal_error
from reduction.tube.instrument import Instrument
from reduction.tube.numbering import is_half_turned
from reduction.tube.readings import IMAGES, Array, Reading, by_pass, mean_of_passes

MOST_STARS = 1000  # on one plate; a whole night has some tens


@dataclass(frozen=True)
class Reduction:
    """A group by both methods. `notes` say what could not be computed or was left out, and why.

    `trusted` is the rigorous result without the stars whose images are flagged, so no blunder taints its residuals.
    `groups` holds the result of each group on the plate, by the observation's method and in order of time. On a plate
    of one group that is `result` alone; on a whole night's, `result` is the mean of all the stars.
    `passes_mm` holds the readings as [star, image, pass, xy], under the half turn that fits; NaN where not read.
    `missing_image_notes` gives, for each star that lacks an image, the one of the `notes` that says so.
    """

    observation: Observation
    readings: tuple[Reading, ...]
    published: GroupResult
    rigorous: GroupResult
    trusted: GroupResult
    flags: tuple[Flag, ...]
    notes: tuple[str, ...]
    groups: tuple[GroupResult, ...] = ()
    passes_mm: Array = field(default_factory=lambda: np.empty((0, 4, 2, 2)), repr=False, compare=False)
    missing_image_notes: Mapping[str, str] = field(default_factory=dict, repr=False, compare=False)

    @property
    def result(self) -> GroupResult:
        """The result of the observation's own method."""
        return self.published if self.observation.method == PUBLISHED else self.rigorous


class Task(NamedTuple):
    """What `reduce_group` is given of one plate."""

    readings: tuple[Reading, ...]
    observation: Observation
    no_time: Collection[str] = ()
    no_lat: Collection[str] = ()


def reduce_group(
    readings: Iterable[Reading],
    observation: Observation | None = None,
    *,
    no_time: Collection[str] = (),
    no_lat: Collection[str] = (),
    thresholds: Thresholds | None = None,
    reject_flagged: bool = False,
) -> Reduction:
    """Reduce the readings of one frame. The plate may lie at any angle, but must not be mirrored.

    Stars named in `no_time` or `no_lat` keep their own values but stay out of that mean; a star in both also stays
    out of θ and the scale. `reject_flagged` puts every flagged star into both.
    """
    task = Task(tuple(readings), observation or Observation(), no_time, no_lat)
    return reduce_groups([task], thresholds or Thresholds(), reject_flagged)[0]


def reduce_groups(tasks: Iterable[Task], thresholds: Thresholds, reject_flagged: bool = False) -> list[Reduction]:
    """`reduce_group` of each, to the last digit.

    Plates of one instrument share their arrays, and take each step together while the processor has its code at hand.
    """
    found = []
    for instrument, run in groupby(tasks, lambda task: task.observation.instrument):
        plates = _numbered(list(run), instrument, thresholds)
        adjust_ahead([plate.group for plate in plates], instrument)
        for step in (_Work.check_images, _Work.solve_trusted, _Work.check_sky, _Work.check_inputs):
            for plate in plates:
                step(plate)
        found += [plate.finished(reject_flagged) for plate in plates]
    return found


class _Work:
    """One plate on its way. Each step needs those before it."""

    def __init__(self, task: Task, group: Group, passes: Array, thresholds: Thresholds) -> None:
        self.readings, self.group, self.passes, self.thresholds = task.readings, group, passes, thresholds
        self.in_time, self.in_lat = ~group.mask(task.no_time), ~group.mask(task.no_lat)
        self.flags: list[Flag] = []
        self.doubts: list[str] = []

    @property
    def flagged(self) -> set[str]:
        return {flag.star for flag in self.flags} - {""}

    def check_images(self) -> None:
        self.flags = check_images(self.group, self.passes, self.thresholds)

    def solve_trusted(self) -> None:
        self.sound = ~self.group.mask(self.flagged)
        self.trusted = solve_rigorous(self.group, self.in_time & self.sound, self.in_lat & self.sound)
        self.parts = parts_of(self.group.observation, self.trusted)

    def check_sky(self) -> None:
        if not _has(self.flags, "mirror"):
            self.flags += check_sky(self.group, self.trusted, self.parts, self.flagged, self.thresholds)

    def check_inputs(self) -> None:
        """A cause takes its symptom's place."""
        flags, observation = self.flags, self.group.observation
        if _has(flags, "mirror"):
            return
        evidence = Evidence.of(observation, self.trusted, self.parts, self.group.clocks, self.flagged)
        found, doubts = check_evidence(evidence, self.trusted, usual(observation.instrument), self.thresholds)
        if lost := next((flag for flag in flags if flag.kind == "group" and flag.size), None):  # no star is in place
            if not any(flag.night for flag in found):
                return
            flags.remove(lost)
        self.flags = [flag for flag in flags if not (flag.kind == "scale" and _has(found, "cycle"))] + found
        self.doubts = doubts

    def finished(self, reject_flagged: bool) -> Reduction:
        group, in_time, in_lat, observation = self.group, self.in_time, self.in_lat, self.group.observation
        if rejected := self.flagged if reject_flagged else set():
            in_time, in_lat = in_time & ~group.mask(rejected), in_lat & ~group.mask(rejected)
        rigorous = self.trusted if self.sound.all() and not rejected else solve_rigorous(group, in_time, in_lat)
        notes = [*group_notes(group, rigorous, self.parts), *self.doubts]
        if rejected:
            notes.append(f"Left out because flagged: {', '.join(star for star in group.stars if star in rejected)}.")
        published = solve_published(group, in_time, in_lat)
        result = published if observation.method == PUBLISHED else rigorous
        groups = _groups(group, result, self.parts) if len(self.parts) > 1 else (result,)
        said = tuple(self.flags), tuple(notes)
        return Reduction(
            observation,
            self.readings,
            published,
            rigorous,
            self.trusted,
            *said,
            groups,
            self.passes,
            missing_image_notes(group),
        )


def check_size(readings: Collection[Reading]) -> None:
    """Refuse more stars than a plate may have."""
    if len(readings) > MOST_STARS and (n := len({reading.star for reading in readings})) > MOST_STARS:
        raise InputError(
            f"The readings hold {n:,} stars; the limit for one plate is {MOST_STARS:,}. "
            "For many plates, tell them apart by a column 'plate' and use 'import'."
        )


def _has(flags: list[Flag], kind: str) -> bool:
    return any(flag.kind == kind for flag in flags)


def _groups(group: Group, result: GroupResult, parts: list[Part]) -> tuple[GroupResult, ...]:
    return tuple(sorted((part_result(group, result, *part) for part in parts), key=lambda own: own.mjd or 0.0))


def _numbered(tasks: list[Task], instrument: Instrument, thresholds: Thresholds) -> list[_Work]:
    """Each plate under the half turn that fits."""
    for task in tasks:
        check_size(task.readings)
    read, plates = [by_pass(task.readings) for task in tasks], []
    placed = _placed([(passes, task.observation) for task, (_, passes) in zip(tasks, read, strict=True)], instrument)
    for task, (stars, passes), (xy, placement) in zip(tasks, read, placed, strict=True):
        labels = IMAGES
        if placement is not None and is_half_turned(xy, placement, instrument):
            passes, labels = passes[:, HALF_TURN], (2, 1, 4, 3)
            [(xy, placement)] = _placed([(passes, task.observation)], instrument)
        group = Group.of(task.observation, stars, xy, placement, labels, star_clocks(task.readings))
        plates.append(_Work(task, group, passes, thresholds))
    return plates


def _placed(plates: list[tuple[Array, Observation]], instrument: Instrument) -> list[tuple[Array, Placement | None]]:
    """The means of each plate's passes, freed of the reversal error, and how the plate lies."""
    means = [mean_of_passes(passes) for passes, _ in plates]
    placements = rough_placements(means, instrument)
    for n, ((_, observation), placement) in enumerate(zip(plates, placements, strict=True)):
        if placement is not None and observation.reversal_error_arcsec:
            means[n] = without_reversal_error(means[n], placement, observation.reversal_error_arcsec)
            placements[n] = rough_placement(means[n], instrument)
    return list(zip(means, placements, strict=True))
