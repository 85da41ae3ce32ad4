"""All the warnings of one plate, whether a reviewer has answered them or not.

`reduction/group.py` finds what the readings alone show. Here are added those that need the plate's other facts: the
stored doubts of its measurement, its scan's faults, its records, and what has become of its review.
"""

from collections import Counter
from collections.abc import Collection, Iterable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from reduction.checks.fixes import AddTurnedScan
from reduction.checks.flags import Flag, Thresholds
from reduction.checks.kinds import DoubtTopic, FlagKind
from reduction.checks.mirroring import CLEAR_MIRROR, mirror_evidence
from reduction.group import Reduction
from reduction.paper.clock import pulse_differences_s, star_clocks
from reduction.paper.results import GroupResult
from reduction.plates.carriage import carriage_warning
from reduction.plates.plate import Plate, SignedResult, SignOff
from reduction.plates.symptoms import observation_for_scanner, with_symptoms
from reduction.plates.without_stars import reduced_without
from reduction.tube.readings import Reading

# Faulty stars spoil a result if they move it by about five times the paper's error of a group (0.054″, 0.0059 s).
_SPOILT_ARCSEC = 0.3
_SPOILT_S = 0.03
# A signed result has moved if it differs by about a tenth of that error.
_MOVED_ARCSEC = 0.005
_MOVED_S = 0.0005
_PULSES_APART_MS = 2.0  # ten times the paper's error of a pulse


def plate_flags(plate: Plate, reduction: Reduction, scan_flags: Iterable[Flag], thresholds: Thresholds) -> list[Flag]:
    """List a plate's warnings. `scan_flags` are those of combining two turned scans."""
    doubts = _standing_doubts(plate)
    flags = [*reduction.flags, *_not_said_already(doubts, reduction.flags)]
    flags.sort(key=lambda flag: flag.kind != FlagKind.PLACE)  # first, since the wrong plate would explain all others
    if _is_one_finished_scan(plate):
        if reduction.deformation is None:  # else the unmended pixels would show the same fault again
            flags += _carriage_flags(plate, reduction)
        if not any(map(_asks_about_mirroring, flags)):
            flags += _undecided_mirror_flags(plate, reduction)
    flags = _with_distinct_keys([*flags, *scan_flags, *_record_flags(plate, doubts)])
    flags = with_symptoms(flags, plate, reduction, thresholds)
    if not any(flag.star or flag.symptoms for flag in open_flags_of(plate, flags)):
        flags += _spoilt_result_flags(plate, reduction, thresholds)
    return flags + _sign_off_flags(plate.signed, reduction.groups)


def open_flags_of(plate: Plate, flags: Sequence[Flag]) -> tuple[Flag, ...]:
    """Keep the flags that await an answer of their own. A symptom has that of its cause."""
    symptoms = [symptom for flag in flags for symptom in flag.symptoms]
    return tuple(flag for flag in flags if flag not in symptoms and not plate.answers(flag))


def _with_distinct_keys(flags: list[Flag]) -> list[Flag]:
    """Keep each flag once, and number those that share a key, so that no acceptance can answer two."""
    uses: Counter[tuple[str, str]] = Counter()
    distinct = []
    for flag in dict.fromkeys(flags):
        earlier_uses = uses[flag.star, flag.key]
        uses[flag.star, flag.key] += 1
        distinct.append(replace(flag, topic=f"{flag.topic} {earlier_uses}") if earlier_uses else flag)
    return distinct


def _standing_doubts(plate: Plate) -> list[Flag]:
    """List the stored doubts, but for those about a star that a person has skipped.

    One about the night or the group lapses when that is corrected; the reduction then checks the new value.
    """
    skipped_by_hand = plate.skipped - {star for star, _ in plate.unfound}
    return [
        doubt
        for frame in plate.used
        for doubt in plate.doubts.get(frame, ())
        if doubt.star not in skipped_by_hand and doubt.circumstance in ("", plate.circumstance(doubt.kind))
    ]


def _not_said_already(doubts: Iterable[Flag], reduction_flags: Iterable[Flag]) -> list[Flag]:
    """Drop a doubt about the whole plate if the reduction has a finding of its kind."""
    kinds_said = {flag.kind for flag in reduction_flags if not flag.star}
    return [doubt for doubt in doubts if doubt.star or doubt.kind not in kinds_said]


def _is_one_finished_scan(plate: Plate) -> bool:
    if len(plate.used) != 1:
        return False
    [frame] = plate.used
    return plate.frames[frame].is_scan and not plate.pending(frame)


def _carriage_flags(plate: Plate, reduction: Reduction) -> list[Flag]:
    [frame] = plate.used
    text = carriage_warning(plate.frames[frame], plate.frame_readings(frame), observation_for_scanner(plate, reduction))
    if text is None:
        return []
    return [Flag.worded("", FlagKind.CARRIAGE, "The scanner has displaced the images.", text, fixes=(AddTurnedScan(),))]


def _asks_about_mirroring(flag: Flag) -> bool:
    return flag.kind == FlagKind.MIRROR or flag.topic in (DoubtTopic.NO_NAMES, DoubtTopic.MIRRORING)


def _undecided_mirror_flags(plate: Plate, reduction: Reduction) -> list[Flag]:
    """Ask how the plate lay, if nobody has said and the stars cannot tell."""
    [frame] = plate.used
    stars = reduction.trusted.stars
    if plate.frames[frame].settled or not stars:
        return []
    names = [star.star for star in stars]
    t_m_s = np.array([star.t_m_s for star in stars], dtype=float)
    if abs(mirror_evidence(names, t_m_s, plate.observation, star_clocks(reduction.readings))) >= CLEAR_MIRROR:
        return []
    headline = "The data cannot tell whether the scan is mirrored."
    advice = (
        "That would reverse every t_m. Say how the plate lay (Plate ▸ Orientation), or give the night and the stars."
    )
    return [Flag.worded("", FlagKind.MIRROR, headline, advice, topic="undecided")]


def _record_flags(plate: Plate, doubts: Iterable[Flag]) -> list[Flag]:
    """Flag what the reduction cannot see: covered images, readings set aside, a doubtful list, pulses that disagree."""
    readings = [reading for (frame, _), reading in plate.readings.items() if frame in plate.used]
    stars_read = dict.fromkeys([reading.star for reading in readings])
    stars_reduced = [star for star in stars_read if star not in plate.skipped]
    skipped_without_reason = sorted(star for star in plate.skipped & stars_read.keys() if not plate.removal(star))
    return [
        *_blemish_flags(readings, plate.skipped, doubts),
        *map(_skipped_flag, skipped_without_reason),
        *(_list_flag(star, text) for star, text in plate.observation.stars.warnings_for(stars_reduced)),
        *_pulse_flags(plate),
    ]


def _skipped_flag(star: str) -> Flag:
    headline = "It has readings but is skipped, so it is in no result."
    return Flag.worded(star, FlagKind.SKIPPED, headline, "Take it back, or exclude it with a reason.")


def _list_flag(star: str, warning_of_list: str) -> Flag:
    headline = "Its entry in the star list is doubtful." if star else "The star list is doubtful."
    return Flag.worded(star, FlagKind.LIST, headline, warning_of_list)


def _blemish_flags(readings: Iterable[Reading], skipped: Collection[str], doubts: Iterable[Flag]) -> list[Flag]:
    """Flag each covered image, unless a stored doubt is about it already."""
    covered = {(reading.star, reading.image) for reading in readings if reading.blemished}
    flags = []
    for star, image in sorted(covered - {(doubt.star, doubt.image) for doubt in doubts}):
        if star not in skipped:
            headline = f"Dust or another image covers much of image {image}."
            flags.append(
                Flag.worded(star, FlagKind.BLEMISH, headline, "Look at its mark, or pass it over.", image=image)
            )
    return flags


def _pulse_flags(plate: Plate) -> list[Flag]:
    flags = []
    for star, pulses in plate.pulses.items():
        apart_ms = float(np.abs(pulse_differences_s(pulses)).max()) * 1000
        if apart_ms > _PULSES_APART_MS:
            headline = f"The pulses of {star} disagree by {apart_ms:.1f} ms."
            advice = "Compare them with the log."
            flags.append(Flag.worded("", FlagKind.PULSES, headline, advice, size=apart_ms, unit="ms", topic=star))
    return flags


class _Shift(NamedTuple):
    lat_arcsec: float
    du_s: float


def _largest_shift(groups: Sequence[GroupResult], others: Sequence[GroupResult | SignedResult]) -> _Shift:
    """Find the farthest that a group lies from its counterpart, in φ and in dU, where both have the value."""
    lat_shifts = [0.0]
    du_shifts = [0.0]
    for group, other in zip(groups, others, strict=True):
        if group.lat_deg is not None and other.lat_deg is not None:
            lat_shifts.append((group.lat_deg - other.lat_deg) * 3600)
        if group.du_s is not None and other.du_s is not None:
            du_shifts.append(group.du_s - other.du_s)
    return _Shift(max(lat_shifts, key=abs), max(du_shifts, key=abs))


def _spoilt_result_flags(plate: Plate, reduction: Reduction, thresholds: Thresholds) -> list[Flag]:
    """Check the result itself: a faulty star that was accepted, or excluded from one mean only, may spoil it."""
    counted = {star.star for star in reduction.result.stars if star.in_time or star.in_lat}
    faulty = counted & {flag.star for flag in reduction.flags if flag.traits.image_fault}
    if not faulty:
        return []
    without_faulty = reduced_without(faulty, plate, reduction, thresholds)
    if len(reduction.groups) == len(without_faulty.groups):
        shift = _largest_shift(reduction.groups, without_faulty.groups)
    else:
        shift = _largest_shift([reduction.result], [without_faulty.result])
    if abs(shift.lat_arcsec) < _SPOILT_ARCSEC and abs(shift.du_s) < _SPOILT_S:
        return []
    method = plate.observation.method
    headline = f"Faulty images move φ by {shift.lat_arcsec:+.2f}″ and dU by {shift.du_s:+.3f} s ({method} method)."
    advice = f"Mend those of {', '.join(sorted(faulty))}, or exclude their stars from both."
    return [Flag.worded("", FlagKind.RESULT, headline, advice, size=shift.lat_arcsec, unit="″")]


def _sign_off_flags(signed: SignOff | None, groups: Sequence[GroupResult]) -> list[Flag]:
    """Compare the result with the signed one. A new version of the program or of the IERS tables may give another."""
    if signed is None or not signed.results:
        return []
    if len(signed.results) != len(groups):
        headline = "The stars fall into other groups than at the sign-off."
    else:
        shift = _largest_shift(groups, signed.results)
        if abs(shift.lat_arcsec) < _MOVED_ARCSEC and abs(shift.du_s) < _MOVED_S:
            return []
        headline = f"φ has moved by {shift.lat_arcsec:+.3f}″ and dU by {shift.du_s:+.4f} s since the sign-off."
    advice = f"{signed.who} signed the plate off with pztplate {signed.version}. Look at it, and sign it again."
    return [Flag.worded("", FlagKind.SIGNED, headline, advice)]
