"""Reduce one plate by both methods and check it. The window, the commands and scripts all call `reduce_group`.

The steps are those of `reduce_groups`: place the plate and settle its half turn; check the images; solve without the
faulty stars; if the plate is cracked or its picture bent, mend the images and do those two steps again; check the stars
against their list; check the night, the clock and the cycle; and solve as the user asked.
A check leaves nothing out of a result by itself. Too few or faulty readings raise no error, but give flags and notes.
"""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import groupby
from typing import NamedTuple

import numpy as np

from reduction.basics.exceptions import InputError
from reduction.checks.agreement import SkyEvidence
from reduction.checks.deformation_findings import (
    deformation_findings,
    explains_scale,
    is_removable,
    is_wrong_kind_of_second,
)
from reduction.checks.deformation_search import find_deformation
from reduction.checks.deformation_signs import seems_deformed
from reduction.checks.flags import Flag, FlagsAndNotes, Thresholds
from reduction.checks.images import check_images
from reduction.checks.inputs import check_evidence
from reduction.checks.kinds import FlagKind
from reduction.checks.notes import missing_image_notes, reduction_notes
from reduction.checks.sky import check_sky, says_no_star_is_in_place
from reduction.paper.clock import star_clocks
from reduction.paper.deformation import Deformation
from reduction.paper.latitude_and_du import CountedStars, result_of_group
from reduction.paper.night_groups import PlateGroup, groups_on_plate
from reduction.paper.plate_images import PlateImages, adjust_ahead
from reduction.paper.results import GroupResult
from reduction.paper.shared_errors import one_sided_notes
from reduction.paper.solution import placement_errors, solve_published, solve_rigorous
from reduction.sky.observation import PUBLISHED, Observation
from reduction.sky.station import usual
from reduction.tube.geometry import (
    HALF_TURN,
    CrackLine,
    Placement,
    rough_placement,
    rough_placements,
    without_reversal_error,
)
from reduction.tube.instrument import Instrument
from reduction.tube.numbering import is_half_turned
from reduction.tube.picture_axes import ReadingSource, line_in_mm, sensor_direction_rad
from reduction.tube.readings import IMAGES, Array, Reading, by_pass, mean_of_passes

MOST_STARS = 1000  # on one plate; a whole night has some tens
_HALF_TURNED_LABELS = tuple(IMAGES[index] for index in HALF_TURN)


@dataclass(frozen=True)
class Reduction:
    """A group by both methods. `notes` say what could not be computed or was left out, and why.

    `trusted` is the rigorous result without the stars whose images are flagged, so no blunder taints its residuals.
    `groups` holds the result of each group on the plate, by the observation's method and in order of time. On a plate
    of one group that is `result` alone; on a whole night's, `result` is the mean of all the stars.
    `passes_mm` holds the readings as [star, image, pass, xy], under the half turn that fits; NaN where not read.
    `missing_image_notes` gives, for each star that lacks an image, the one of the `notes` that says so.
    `deformation` is the crack, stretch or bend that was found. If it was removed, it is not in `passes_mm` either.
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
    deformation: Deformation | None = field(default=None, repr=False, compare=False)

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
    scale_from_pattern: bool = False
    crack: CrackLine | None = None


def reduce_group(
    readings: Iterable[Reading],
    observation: Observation | None = None,
    *,
    no_time: Collection[str] = (),
    no_lat: Collection[str] = (),
    thresholds: Thresholds | None = None,
    reject_flagged: bool = False,
    scale_from_pattern: bool = False,
    crack: CrackLine | None = None,
) -> Reduction:
    """Reduce the readings of one frame. The plate may lie at any angle, but must not be mirrored.

    Stars named in `no_time` or `no_lat` keep their own values but stay out of that mean; a star in both also stays
    out of θ and the scale. `reject_flagged` puts every flagged star into both. `scale_from_pattern` says that the
    readings' millimetres were found from the figures' width, so that a_x and c stay empty. `crack` is a known crack's
    line, in the readings' pixels if they have any; without it a crack is looked for.
    """
    task = Task(tuple(readings), observation or Observation(), no_time, no_lat, scale_from_pattern, crack)
    return reduce_groups([task], thresholds or Thresholds(), reject_flagged)[0]


def reduce_groups(tasks: Iterable[Task], thresholds: Thresholds, reject_flagged: bool = False) -> list[Reduction]:
    """Do `reduce_group` for many plates. Each comes out as it would alone, to the last digit.

    Plates of one instrument share their arrays, and take each step together while the processor has its code at hand.
    """
    reductions = []
    for instrument, same_instrument in groupby(tasks, lambda task: task.observation.instrument):
        plates = _begin(list(same_instrument), instrument, thresholds)
        adjust_ahead([plate.images for plate in plates], instrument)
        for step in (_Work.check_images, _Work.solve_trusted, _Work.mend, _Work.check_sky, _Work.check_inputs):
            for plate in plates:
                step(plate)
        reductions += [plate.finish(reject_flagged) for plate in plates]
    return reductions


def check_size(readings: Collection[Reading]) -> None:
    """Refuse more stars than a plate may have."""
    if len(readings) <= MOST_STARS:
        return
    star_count = len({reading.star for reading in readings})
    if star_count > MOST_STARS:
        raise InputError(
            f"The readings hold {star_count:,} stars; the limit for one plate is {MOST_STARS:,}. "
            "For many plates, tell them apart by a column 'plate' and use 'import'."
        )


class _Work:
    """One plate on its way through the steps. Each step needs those before it."""

    # Set by `solve_trusted`.
    faulty_stars: set[str]  # those whose images are flagged
    trusted: GroupResult
    groups: list[PlateGroup]

    def __init__(self, task: Task, images: PlateImages, passes: Array, thresholds: Thresholds) -> None:
        self.readings = task.readings
        self.observation = task.observation
        self.scale_from_pattern = task.scale_from_pattern
        self.drawn_crack = task.crack
        self.images = images
        self.passes = passes
        self.thresholds = thresholds
        self.counted = CountedStars(in_time=~images.mask(task.no_time), in_lat=~images.mask(task.no_lat))
        self.flags: list[Flag] = []
        self.input_notes: list[str] = []
        self.deformation: Deformation | None = None
        self.of_deformation = FlagsAndNotes([], [])

    @property
    def flagged_stars(self) -> set[str]:
        return {flag.star for flag in self.flags if flag.star}

    @property
    def seems_mirrored(self) -> bool:
        """If so, no star is where it belongs, and the later checks would only list the symptoms."""
        return any(flag.kind == FlagKind.MIRROR for flag in self.flags)

    def check_images(self) -> None:
        self.flags = check_images(self.images, self.passes, self.thresholds)

    def solve_trusted(self) -> None:
        self.faulty_stars = self.flagged_stars
        self.trusted = solve_rigorous(self.images, self._counted_without(self.faulty_stars))
        if self.scale_from_pattern:
            self.trusted = replace(self.trusted, c_mm=None)  # so that no check takes it for evidence
        self.groups = groups_on_plate(self.observation, self.trusted)

    def mend(self) -> None:
        """Take a crack, a stretch or a bend out of the images, and check and solve them again."""
        self.deformation = deformation = self._find_deformation()
        if deformation is None and self.drawn_crack is None:
            return
        self.of_deformation = deformation_findings(
            deformation, self.images, self.readings, self.counted, crack_is_drawn=self.drawn_crack is not None
        )
        if deformation is None or not is_removable(deformation):
            return
        xy = deformation.remove(self.images.xy)
        self.passes = self.passes + (xy - self.images.xy)[:, :, None]
        placement = rough_placement(xy, self.observation.instrument)
        self.images = replace(self.images, xy=xy, placement=placement, mending_errors=(deformation.error,))
        self.check_images()
        self.solve_trusted()

    def _find_deformation(self) -> Deformation | None:
        source = ReadingSource.of(self.readings, self.scale_from_pattern)
        misplaced = {flag.star for flag in self.flags if flag.kind == FlagKind.POSITION}
        is_plain = self.drawn_crack is not None or len(misplaced) > 1
        is_suspect = is_plain or seems_deformed(self.trusted, self.images.instrument, source, self.thresholds)
        if self.seems_mirrored or not is_suspect:
            return None
        deformation = find_deformation(
            self.images,
            source,
            usable=self._counted_without(self.faulty_stars - misplaced).in_either,
            groups=[group.indices for group in self.groups],
            drawn_crack=line_in_mm(self.drawn_crack, self.readings) if self.drawn_crack else None,
            sensor_rad=sensor_direction_rad(self.readings),
            thresholds=self.thresholds,
        )
        if deformation and not self.scale_from_pattern and is_wrong_kind_of_second(deformation):
            return None
        return deformation

    def check_sky(self) -> None:
        if not self.seems_mirrored:
            self.flags += check_sky(self.images, self.trusted, self.groups, self.faulty_stars, self.thresholds)
        if self.deformation and explains_scale(self.deformation, self.thresholds):
            self.flags = [flag for flag in self.flags if flag.kind != FlagKind.SCALE]

    def check_inputs(self) -> None:
        """Add the findings on the inputs. One that is the cause of an earlier finding takes its place."""
        if self.seems_mirrored:
            return
        evidence = SkyEvidence.of(self.observation, self.trusted, self.groups, self.images.clocks, self.flagged_stars)
        findings = check_evidence(evidence, self.trusted, usual(self.observation.instrument), self.thresholds)
        if any(map(says_no_star_is_in_place, self.flags)):
            if not any(flag.night for flag in findings.flags):
                return  # no other night puts the stars in their places, so their φ and dU mean nothing
            self.flags = [flag for flag in self.flags if not says_no_star_is_in_place(flag)]
        if any(flag.kind == FlagKind.CYCLE for flag in findings.flags):
            self.flags = [flag for flag in self.flags if flag.kind != FlagKind.SCALE]
        self.flags += findings.flags
        self.input_notes = findings.notes

    def finish(self, reject_flagged: bool) -> Reduction:
        """Solve by both methods, with the stars that the user wants counted."""
        images = self.images
        rejected = self.flagged_stars if reject_flagged else set()
        counted = self._counted_without(rejected)
        published = solve_published(images, counted)
        rigorous = solve_rigorous(images, counted) if self.faulty_stars or rejected else self.trusted

        notes = self.of_deformation.notes + reduction_notes(images, rigorous, self.groups) + self.input_notes
        if rejected:
            notes.append(f"Left out because flagged: {', '.join(star for star in images.stars if star in rejected)}.")
        trusted = self.trusted
        if self.scale_from_pattern:
            published, rigorous, trusted = (result.without_scale() for result in (published, rigorous, trusted))
            notes.append("The scale comes from the pattern, so a_x and c are not measured. φ and dU do not suffer.")
        groups = self._group_results(published if self.observation.method == PUBLISHED else rigorous, counted)
        if self.observation.method == PUBLISHED:
            notes += [note for group in groups for note in one_sided_notes(group, self.observation.instrument)]
        return Reduction(
            observation=self.observation,
            readings=self.readings,
            published=published,
            rigorous=rigorous,
            trusted=trusted,
            flags=(*self.of_deformation.flags, *self.flags),
            notes=tuple(notes),
            groups=groups,
            passes_mm=self.passes,
            missing_image_notes=missing_image_notes(images),
            deformation=self.deformation,
        )

    def _counted_without(self, stars: Collection[str]) -> CountedStars:
        return self.counted.only(~self.images.mask(stars)) if stars else self.counted

    def _group_results(self, whole: GroupResult, counted: CountedStars) -> tuple[GroupResult, ...]:
        if len(self.groups) == 1:
            return (whole,)
        errors = () if whole.method == PUBLISHED else placement_errors(self.images, counted)
        results = [result_of_group(self.images, whole, group, errors) for group in self.groups]
        return tuple(sorted(results, key=lambda result: result.mjd or 0.0))


def _begin(tasks: Sequence[Task], instrument: Instrument, thresholds: Thresholds) -> list[_Work]:
    """Turn each plate's readings into arrays, place it roughly, and number its images for the half turn that fits."""
    for task in tasks:
        check_size(task.readings)
    tabulated = [by_pass(task.readings) for task in tasks]
    means = [mean_of_passes(passes) for _, passes in tabulated]
    placements = rough_placements(means, instrument)

    plates = []
    for task, (stars, passes), xy, placement in zip(tasks, tabulated, means, placements, strict=True):
        xy, placement = _mend_reversal_error(xy, placement, task.observation)
        labels: tuple[int, ...] = IMAGES
        if placement is not None and is_half_turned(xy, placement, instrument):
            labels = _HALF_TURNED_LABELS
            passes = passes[:, HALF_TURN]
            xy = mean_of_passes(passes)
            xy, placement = _mend_reversal_error(xy, rough_placement(xy, instrument), task.observation)
        clocks = star_clocks(task.readings)
        images = PlateImages.of(task.observation, stars, xy, placement, clocks=clocks, labels=labels)
        plates.append(_Work(task, images, passes, thresholds))
    return plates


def _mend_reversal_error(
    xy: Array, placement: Placement | None, observation: Observation
) -> tuple[Array, Placement | None]:
    """Take the observation's reversal error ω out of the images, if it has one, and place the plate anew."""
    if placement is None or not observation.reversal_error_arcsec:
        return xy, placement
    mended = without_reversal_error(xy, placement, observation.reversal_error_arcsec)
    return mended, rough_placement(mended, observation.instrument)
