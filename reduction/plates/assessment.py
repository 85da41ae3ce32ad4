"""A plate reduced and checked, and the summary of that which lists, exports and the series work from."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date

from reduction.basics.exceptions import InputError
from reduction.checks.flags import Flag, Thresholds
from reduction.checks.ranking import messages, ranked
from reduction.group import Reduction, Task, reduce_groups
from reduction.paper.results import GroupResult
from reduction.plates.checksums import star_list_sha256
from reduction.plates.error_budget import Sums, error_sums
from reduction.plates.frames import aligned, as_read
from reduction.plates.grouping import inferred_group
from reduction.plates.history import options_text
from reduction.plates.plate import WITHDRAWN, Decision, Plate, SignOff
from reduction.plates.plate_flags import plate_flags
from reduction.sky.observation import place_ahead
from reduction.tube.instrument import Instrument
from reduction.tube.readings import AUTOMATIC, Reading

NEW, MEASURING, TO_REVIEW, MEASURED, SIGNED_OFF = "new", "measuring", "to review", "measured", "signed off"


@dataclass(frozen=True)
class Summary:
    """What is known of a plate without its readings. Flags come gravest first; no decision answers the `open_flags`.

    `result` is that of all its stars, and `parts` those of its groups if it has several. `accepted` holds the star and
    key of each finding whose acceptance stands, also of those that only the whole archive shows. `likely_group`
    is the one that the stars suggest if none was given; no result rests on it.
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

    @property
    def groups(self) -> tuple[GroupResult, ...]:
        """The result of each group on the plate, in order of time."""
        return self.parts or (self.result,)

    def messages(self) -> list[str]:
        """All there is to say of the plate: its open warnings, the gravest first, and then its notes."""
        return [str(message) for message in messages(self.open_flags, self.notes)]

    def with_flags(self, flags: Iterable[Flag], open_flags: Iterable[Flag]) -> "Summary":
        """The summary with other flags, and the state that follows from them."""
        state, open_flags = self.state, ranked(open_flags)
        if state not in (NEW, MEASURING):
            state = TO_REVIEW if open_flags else SIGNED_OFF if self.signed else MEASURED
        return replace(self, flags=ranked(flags), open_flags=open_flags, state=state)


@dataclass(frozen=True)
class Assessment:
    """A plate with everything that is derived from it."""

    plate: Plate
    reduction: Reduction
    summary: Summary


def plate_readings(plate: Plate) -> tuple[list[Reading], list[Flag]]:
    """The readings that give the plate's result, aligned and unmirrored; and flags where a turned scan falls short."""
    own = [[r for r in plate.frame_readings(n) if r.star not in plate.skipped] for n in plate.used]
    flags = []
    if len(own) == 2 and own[1]:
        from reduction.plates.turned_scans import combine, single_scan_stars

        first, second = (plate.frames[n] for n in plate.used)
        try:
            combined = combine(first, own[0], second, own[1], plate.observation, *plate.left_out())
        except InputError as error:
            flags.append(Flag("", "carriage", f"The turned scan is not used. {error}"))
        else:
            single = single_scan_stars(*own) - {slot[0] for n in plate.used for slot in plate.pending(n)}
            text = "It is on only one of the two scans, and so carries that carriage's error. Set it on the other."
            return combined, [Flag(star, "carriage", text) for star in sorted(single)]
    return (aligned(plate.frames[plate.used[0]], own[0], plate.observation.instrument) if own else []), flags


def assess(plate: Plate, thresholds: Thresholds | None = None, *, reject_flagged: bool = False) -> Assessment:
    """Reduce a plate under its reviewer's decisions."""
    return assess_all([plate], thresholds, reject_flagged=reject_flagged)[0]


def assess_all(
    plates: Sequence[Plate], thresholds: Thresholds | None = None, *, reject_flagged: bool = False
) -> list[Assessment]:
    """`assess` of each, and quicker than one by one."""
    place_ahead((plate.observation, plate.names) for plate in plates)
    thresholds, read = thresholds or Thresholds(), [plate_readings(plate) for plate in plates]
    tasks = [Task(tuple(own), p.observation, *p.left_out()) for p, (own, _) in zip(plates, read, strict=True)]
    reductions = reduce_groups(tasks, thresholds, reject_flagged)
    return [
        Assessment(plate, reduction, _summary(plate, reduction, scan_flags, thresholds))
        for plate, reduction, (_, scan_flags) in zip(plates, reductions, read, strict=True)
    ]


def _summary(plate: Plate, reduction: Reduction, scan_flags: list[Flag], thresholds: Thresholds) -> Summary:
    groups, (no_time, no_lat) = reduction.groups, plate.left_out()
    flags = plate_flags(plate, reduction, scan_flags, thresholds)
    open_flags = ranked(flag for flag in flags if not plate.answers(flag))
    doubtful = {f.star for f in open_flags} | no_time | no_lat
    settings = [as_read(plate.frames[n], plate.frame_readings(n)) for n in plate.used]
    ungrouped = len(groups) == 1 and plate.observation.group is None
    return Summary(
        plate.id,
        plate.revision,
        plate.name,
        plate.observation.night,
        _state(plate, bool(open_flags)),
        plate.simulated,
        plate.observation.stars.name,
        plate.observation.instrument,
        _lean(reduction.result),
        ranked(flags),
        open_flags,
        plate.decisions,
        plate.signed,
        tuple(dict.fromkeys([*_notes(plate), *reduction.notes])),
        error_sums(reduction, settings=settings, pulses=plate.pulses, left_out=doubtful | plate.skipped),
        thresholds,
        plate.observation.clock_s,
        options_text(plate.observation),
        star_list_sha256(plate.observation.stars),
        tuple((star, a.key) for star in plate.decisions for a in plate.standing_acceptances(star)),
        tuple(map(_lean, groups)) if len(groups) > 1 else (),
        inferred_group({r.star for r in reduction.readings}, plate.observation) if ungrouped else None,
    )


def _lean(result: GroupResult) -> GroupResult:
    """Without the residuals of the images, which would double the memory of an archive's summaries."""
    if not any(star.residuals_um for star in result.stars):
        return result
    return replace(result, stars=tuple(replace(star, residuals_um=()) for star in result.stars))


def _notes(plate: Plate) -> list[str]:
    notes = []
    for n in plate.used:
        untouched = all(r.how == AUTOMATIC for r in plate.frame_readings(n))
        for note in plate.notes.get(n, ()):
            if not note.endswith(WITHDRAWN):
                notes.append(note if untouched else f"Before the settings by hand: {note}")
            elif all(r.star + WITHDRAWN != note for r in plate.frame_readings(n)):
                notes.append(note)
    return notes + ([f"Skipped: {', '.join(sorted(plate.skipped))}."] if plate.skipped else [])


def _state(plate: Plate, flagged: bool) -> str:
    if plate.signed and not flagged:
        return SIGNED_OFF
    if not plate.readings:
        return NEW
    if any(plate.pending(frame) for frame in plate.used):
        return MEASURING
    return TO_REVIEW if flagged else MEASURED


def with_and_without(assessment: Assessment, star: str, thresholds: Thresholds) -> tuple[GroupResult, GroupResult]:
    """The group's result with a star and without it. Other stars that await review are left out of both."""
    plate = assessment.plate
    others = {**plate.decisions, **{f.star: Decision(True, True) for f in assessment.summary.open_flags if f.star}}
    with_it, without = (
        assess(replace(plate, decisions={**others, star: Decision(out, out)}), thresholds).summary.result
        for out in (False, True)
    )
    return with_it, without
