"""A plate reduced and checked, and the summary of that which lists, exports and the series work from."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import date

import numpy as np

from reduction.errors import Sums, error_sums
from reduction.flags import Flag, Thresholds
from reduction.frames import aligned, as_read
from reduction.group import Reduction, reduce_group
from reduction.instrument import Instrument
from reduction.numbering import CLEAR_MIRROR, mirror_evidence
from reduction.plate import Decision, Plate, SignOff
from reduction.problems import InputError
from reduction.readings import Reading
from reduction.results import GroupResult

NEW, MEASURING, TO_REVIEW, MEASURED, SIGNED_OFF = "new", "measuring", "to review", "measured", "signed off"

_UNDECIDED = (
    "The data cannot tell whether the scan is mirrored, which would reverse every t_m. "
    "Say how the plate lay (Plate ▸ Orientation), or give the night and the stars."
)


@dataclass(frozen=True)
class Summary:
    """What is known of a plate without its readings. `open_flags` are those that no decision answers."""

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


@dataclass(frozen=True)
class Assessment:
    """A plate with everything that is derived from it."""

    plate: Plate
    reduction: Reduction
    summary: Summary


def plate_readings(plate: Plate) -> tuple[list[Reading], list[str]]:
    """The readings that give the plate's result, aligned and unmirrored; and notes on any that are left out."""
    own = [[r for r in plate.frame_readings(n) if r.star not in plate.skipped] for n in plate.used]
    notes = [f"Skipped: {', '.join(sorted(plate.skipped))}."] if plate.skipped else []
    if len(own) == 2 and own[1]:
        from reduction.scan.flatbed import combine, single_scan_stars

        first, second = (plate.frames[n] for n in plate.used)
        try:
            combined = combine(first, own[0], second, own[1], plate.observation)
        except InputError as error:
            notes.append(f"The turned scan is not used. {error}")
        else:
            if single := sorted(single_scan_stars(*own)):
                notes.append(f"From one scan only, with its carriage's error: {', '.join(single)}.")
            return combined, notes
    return (aligned(plate.frames[plate.used[0]], own[0], plate.observation.instrument) if own else []), notes


def assess(plate: Plate, thresholds: Thresholds | None = None, *, reject_flagged: bool = False) -> Assessment:
    """Reduce a plate under its reviewer's decisions."""
    readings, notes = plate_readings(plate)
    reduction = reduce_group(
        readings,
        plate.observation,
        no_time={star for star, decision in plate.decisions.items() if decision.no_time},
        no_lat={star for star, decision in plate.decisions.items() if decision.no_lat},
        thresholds=thresholds,
        reject_flagged=reject_flagged,
    )
    flags = (*_frame_flags(plate, reduction), *reduction.flags, *_blemish_flags(plate))
    open_flags = tuple(flag for flag in flags if not _answered(plate, flag))
    doubtful = {f.star for f in open_flags} | {star for star, d in plate.decisions.items() if d.no_time or d.no_lat}
    settings = [as_read(plate.frames[n], plate.frame_readings(n)) for n in plate.used]
    summary = Summary(
        plate.id,
        plate.revision,
        plate.name,
        plate.observation.night,
        _state(plate, bool(open_flags)),
        plate.simulated,
        plate.observation.stars.name,
        plate.observation.instrument,
        reduction.result,
        flags,
        open_flags,
        plate.decisions,
        plate.signed,
        (*notes, *reduction.notes),
        error_sums(reduction, settings=settings, pulses=plate.pulses, left_out=doubtful | plate.skipped),
    )
    return Assessment(plate, reduction, summary)


def _frame_flags(plate: Plate, reduction: Reduction) -> list[Flag]:
    flags = [Flag("", "naming", text) for n in plate.used for text in plate.doubts.get(n, ())]
    if len(plate.used) != 1 or not (frame := plate.frames[plate.used[0]]).is_scan or plate.pending(plate.used[0]):
        return flags
    from reduction.scan.carriage import carriage_warning

    if text := carriage_warning(frame, plate.frame_readings(plate.used[0]), plate.observation):
        flags.append(Flag("", "carriage", text))
    if not frame.settled and not flags and (stars := reduction.trusted.stars):
        t_m_s = np.array([s.t_m_s for s in stars], dtype=float)
        if abs(mirror_evidence([s.star for s in stars], t_m_s, plate.observation)) < CLEAR_MIRROR:
            flags.append(Flag("", "mirror", _UNDECIDED))
    return flags


def _blemish_flags(plate: Plate) -> list[Flag]:
    images = {(r.star, r.image) for (n, _), r in plate.readings.items() if r.blemished and n in plate.used}
    return [
        Flag(star, "blemish", f"Dust or another image covers much of image {image}.", image=image)
        for star, image in sorted(images)
        if star not in plate.skipped
    ]


def _answered(plate: Plate, flag: Flag) -> bool:
    if (decision := plate.decisions.get(flag.star)) is None:
        return False
    if decision.no_time and decision.no_lat:
        return True
    return flag.kind in decision.kinds and decision.basis == plate.fingerprint(flag.star)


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
