"""A plate reduced and checked, and the summary from which lists, exports and the series work.

`assess` takes the readings of the frames in use, has `group.py` reduce them under the reviewer's exclusions, adds the
flags of `plate_flags`, and asks the plate which of them are answered. It stores nothing. What cannot be computed stays
empty, and a note says why.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from functools import cached_property
from typing import NamedTuple

from reduction.basics.exceptions import InputError
from reduction.basics.messages import Message
from reduction.checks.flags import Flag, Thresholds
from reduction.checks.kinds import FlagKind
from reduction.checks.ranking import messages, ranked
from reduction.group import Reduction, reduce_groups
from reduction.paper.results import GroupResult
from reduction.plates.checksums import star_list_sha256
from reduction.plates.error_sums import Sums, error_sums
from reduction.plates.frames import aligned, as_read
from reduction.plates.grouping import inferred_group
from reduction.plates.history import options_text
from reduction.plates.omissions import Omission, omissions
from reduction.plates.plate import Decision, Plate, SignOff
from reduction.plates.plate_flags import open_flags_of, plate_flags
from reduction.plates.without_stars import WithoutFlagged, reduced_without, task_of
from reduction.sky.doubles import star_notes
from reduction.sky.observation import Observation, place_ahead
from reduction.tube.instrument import Instrument
from reduction.tube.readings import AUTOMATIC, Reading

# The states of a plate, in the order in which it passes through them.
NEW = "new"
MEASURING = "measuring"
TO_REVIEW = "to review"
MEASURED = "measured"
SIGNED_OFF = "signed off"


_SECONDS_PER_DEGREE = 240  # of right ascension


@dataclass(frozen=True)
class Summary:
    """What is known of a plate without its readings. Flags come gravest first; no decision answers the `open_flags`.

    `result` is that of all its stars, and `parts` those of its groups if it has several. `accepted` holds the star and
    key of each finding whose acceptance stands, also of those that only the whole archive shows. `likely_group`
    is the one that the stars suggest if none was given; no result rests on it.

    The symptoms of a flag are among the `flags`, and never among the `open_flags`. `transits` holds, by star, the MJD
    of its transit and its apparent α and δ in degrees.
    """

    id: int
    revision: int
    name: str
    night: date | None
    state: str
    simulated: bool
    star_list: str
    instrument: Instrument
    result: GroupResult
    flags: tuple[Flag, ...]
    open_flags: tuple[Flag, ...]
    decisions: Mapping[str, Decision]
    signed: SignOff | None
    notes: tuple[str, ...]
    sums: Sums
    thresholds: Thresholds
    clock_s: float | None
    options: str
    star_list_sha256: str
    accepted: tuple[tuple[str, str], ...]
    parts: tuple[GroupResult, ...] = ()
    likely_group: int | None = None
    omissions: tuple[Omission, ...] = ()
    transits: Mapping[str, tuple[float, float, float]] = field(default_factory=dict)

    @property
    def groups(self) -> tuple[GroupResult, ...]:
        """The result of each group on the plate, in order of time."""
        return self.parts or (self.result,)

    @property
    def unanswered_flags(self) -> list[Flag]:
        """The open flags, each followed by its symptoms."""
        return [flag for cause in self.open_flags for flag in (cause, *cause.symptoms)]

    @property
    def answered_flags(self) -> list[Flag]:
        """The flags that have been answered, by themselves or with their cause."""
        unanswered = self.unanswered_flags
        return [flag for flag in self.flags if flag not in unanswered]

    @property
    def left_out(self) -> list[Omission]:
        """The measured stars that do not count in φ, or not in dU."""
        return [omission for omission in self.omissions if omission.is_left_out]

    def messages(self) -> list[Message]:
        """List all there is to say of the plate: its open warnings, the gravest first, and then its notes."""
        return messages(self.open_flags, self.notes)

    def with_flags(self, flags: Iterable[Flag], open_flags: Iterable[Flag]) -> "Summary":
        """Copy the summary with other flags, and with the state that follows from them."""
        open_flags = ranked(open_flags)
        is_unfinished = self.state in (NEW, MEASURING)
        state = self.state if is_unfinished else _state_of_finished(open_flags, self.signed)
        return replace(self, flags=ranked(flags), open_flags=open_flags, state=state)


@dataclass(frozen=True)
class Assessment:
    """A plate with everything that is derived from it."""

    plate: Plate
    reduction: Reduction
    summary: Summary

    @cached_property
    def without_flagged(self) -> WithoutFlagged:
        """The solution by the plate's method without the stars that await review. If none does, it costs nothing."""
        flagged = {flag.star for flag in self.summary.open_flags}
        return WithoutFlagged.of(flagged, self.plate, self.reduction, self.summary.thresholds)


class ResultReadings(NamedTuple):
    """The readings that give a plate's result, aligned and unmirrored, and flags where a turned scan falls short."""

    readings: list[Reading]
    scan_flags: list[Flag]


def plate_readings(plate: Plate) -> ResultReadings:
    """Take the readings of the frame in use, or combine those of two turned scans. Skipped stars are left out."""
    by_frame = [
        [reading for reading in plate.frame_readings(frame) if reading.star not in plate.skipped]
        for frame in plate.used
    ]
    if not by_frame:
        return ResultReadings([], [])
    scan_flags = []
    if len(by_frame) == 2 and by_frame[1]:
        try:
            return _of_turned_scans(plate, by_frame[0], by_frame[1])
        except InputError as error:
            scan_flags.append(Flag.worded("", FlagKind.CARRIAGE, "The turned scan is not used.", str(error)))
    first_frame = plate.frames[plate.used[0]]
    return ResultReadings(aligned(first_frame, by_frame[0], plate.observation.instrument), scan_flags)


def _of_turned_scans(plate: Plate, first: list[Reading], second: list[Reading]) -> ResultReadings:
    from reduction.plates.turned_scans import combine, single_scan_stars

    first_frame, second_frame = (plate.frames[frame] for frame in plate.used)
    no_time, no_lat = plate.left_out()
    combined = combine(first_frame, first, second_frame, second, plate.observation, no_time, no_lat)
    still_to_be_set = {star for frame in plate.used for star, _, _ in plate.pending(frame)}
    on_one_scan = single_scan_stars(first, second) - still_to_be_set
    headline = "It is on only one of the two scans."
    advice = "So it carries that carriage's error. Set it on the other."
    flags = [Flag.worded(star, FlagKind.CARRIAGE, headline, advice) for star in sorted(on_one_scan)]
    return ResultReadings(combined, flags)


def assess(plate: Plate, thresholds: Thresholds | None = None, *, reject_flagged: bool = False) -> Assessment:
    """Reduce a plate under its reviewer's decisions."""
    return assess_all([plate], thresholds, reject_flagged=reject_flagged)[0]


def assess_all(
    plates: Sequence[Plate], thresholds: Thresholds | None = None, *, reject_flagged: bool = False
) -> list[Assessment]:
    """Assess many plates, with the same results as one by one, and more quickly."""
    thresholds = thresholds or Thresholds()
    place_ahead((plate.observation, plate.names) for plate in plates)
    inputs = [plate_readings(plate) for plate in plates]
    tasks = [task_of(plate, readings) for plate, (readings, _) in zip(plates, inputs, strict=True)]
    reductions = reduce_groups(tasks, thresholds, reject_flagged)
    return [
        Assessment(plate, reduction, _summary(plate, reduction, scan_flags, thresholds))
        for plate, reduction, (_, scan_flags) in zip(plates, reductions, inputs, strict=True)
    ]


def _summary(plate: Plate, reduction: Reduction, scan_flags: list[Flag], thresholds: Thresholds) -> Summary:
    observation = plate.observation
    flags = ranked(plate_flags(plate, reduction, scan_flags, thresholds))
    open_flags = open_flags_of(plate, flags)
    list_notes = star_notes([star.star for star in reduction.result.stars], observation.stars)
    accepted = [(star, acceptance.key) for star in plate.decisions for acceptance in plate.standing_acceptances(star)]
    return Summary(
        id=plate.id,
        revision=plate.revision,
        name=plate.name,
        night=observation.night,
        state=_state(plate, open_flags),
        simulated=plate.simulated,
        star_list=observation.stars.name,
        instrument=observation.instrument,
        result=_without_residuals(reduction.result),
        flags=flags,
        open_flags=open_flags,
        decisions=plate.decisions,
        signed=plate.signed,
        notes=tuple(dict.fromkeys([*_notes(plate), *reduction.notes, *list_notes])),
        sums=_sums_of_sound_stars(plate, reduction, open_flags),
        thresholds=thresholds,
        clock_s=observation.clock_s,
        options=options_text(observation),
        star_list_sha256=star_list_sha256(observation.stars),
        accepted=tuple(accepted),
        parts=tuple(map(_without_residuals, reduction.groups)) if len(reduction.groups) > 1 else (),
        likely_group=_likely_group(reduction),
        omissions=omissions(plate, reduction),
        transits=_transits(observation, reduction.result),
    )


def _transits(observation: Observation, result: GroupResult) -> dict[str, tuple[float, float, float]]:
    listed = {star.star: entry for star in result.stars if (entry := observation.stars.find(star.star))}
    transits = observation.transits(list(listed.values()))  # none without the night
    return {
        name: (transit.mjd, transit.ra_s / _SECONDS_PER_DEGREE % 360, transit.dec_deg)
        for name, transit in zip(listed, transits, strict=False)
    }


def _sums_of_sound_stars(plate: Plate, reduction: Reduction, open_flags: Iterable[Flag]) -> Sums:
    """Sum up the errors of the stars that are neither flagged, excluded nor skipped."""
    no_time, no_lat = plate.left_out()
    flagged = {flag.star for cause in open_flags for flag in (cause, *cause.symptoms)}
    left_out = flagged | no_time | no_lat | plate.skipped
    settings = [as_read(plate.frames[frame], plate.frame_readings(frame)) for frame in plate.used]
    return error_sums(reduction, settings=settings, pulses=plate.pulses, left_out=left_out)


def _likely_group(reduction: Reduction) -> int | None:
    if len(reduction.groups) != 1 or reduction.observation.group is not None:
        return None
    return inferred_group({reading.star for reading in reduction.readings}, reduction.observation)


def _without_residuals(result: GroupResult) -> GroupResult:
    """Drop the residuals of the images, which would double the memory of an archive's summaries."""
    if not any(star.residuals_um for star in result.stars):
        return result
    return replace(result, stars=tuple(replace(star, residuals_um=()) for star in result.stars))


def _notes(plate: Plate) -> list[str]:
    notes = []
    for frame in plate.used:
        readings = plate.frame_readings(frame)
        is_untouched = all(reading.how == AUTOMATIC for reading in readings)
        for note in plate.notes.get(frame, ()):
            notes.append(note if is_untouched else f"Before the settings by hand: {note}")
        for star in plate.still_withdrawn(frame):
            notes.append(f"{star} was withdrawn; its readings are kept in the history.")
    if plate.skipped:
        notes.append(f"Skipped: {', '.join(sorted(plate.skipped))}.")
    return notes


def _state(plate: Plate, open_flags: Sequence[Flag]) -> str:
    if plate.signed and not open_flags:
        return SIGNED_OFF
    if not plate.readings:
        return NEW
    if any(plate.pending(frame) for frame in plate.used):
        return MEASURING
    return _state_of_finished(open_flags, plate.signed)


def _state_of_finished(open_flags: Sequence[Flag], signed: SignOff | None) -> str:
    if open_flags:
        return TO_REVIEW
    return SIGNED_OFF if signed else MEASURED


def with_and_without(assessment: Assessment, star: str, thresholds: Thresholds) -> tuple[GroupResult, GroupResult]:
    """Give the result by the plate's method with a star and without it. Others that await review are in neither.

    So the second, for any star that awaits review, is the result of `Assessment.without_flagged`.
    """
    plate = assessment.plate
    others = assessment.without_flagged.stars - {star}
    star_counted = replace(plate, decisions={**plate.decisions, star: Decision()})
    with_star = reduced_without(others, star_counted, assessment.reduction, thresholds)
    without_star = reduced_without(others | {star}, plate, assessment.reduction, thresholds)
    return with_star.result, without_star.result
