"""All the warnings of one plate: its reduction's, its measurement's, and those of its records and its review."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from reduction.checks.flags import Flag, Thresholds
from reduction.checks.images import IMAGE_FAULTS
from reduction.checks.kinds import DoubtTopic
from reduction.checks.mirroring import CLEAR_MIRROR, mirror_evidence
from reduction.group import Reduction, reduce_group
from reduction.paper.clock import pulse_differences_s, star_clocks
from reduction.paper.results import GroupResult
from reduction.plates.plate import Plate, SignedResult, SignOff

_SPOILT_ARCSEC, _SPOILT_S = 0.3, 0.03  # five times the error of a group
_MOVED_ARCSEC, _MOVED_S = 0.005, 0.0005  # a tenth of it
_PULSES_APART_MS = 2.0  # ten times the error of a pulse
_UNDECIDED = (
    "The data cannot tell whether the scan is mirrored, which would reverse every t_m. "
    "Say how the plate lay (Plate ▸ Orientation), or give the night and the stars."
)


def plate_flags(plate: Plate, reduction: Reduction, scan_flags: Iterable[Flag], thresholds: Thresholds) -> list[Flag]:
    """Answered or not. `scan_flags` are those of combining two turned scans."""
    flags = _told_apart([*reduction.flags, *_frame_flags(plate, reduction), *scan_flags, *_record_flags(plate)])
    if all(plate.answers(flag) for flag in flags if flag.star):
        flags += _result_flags(plate, reduction, thresholds)
    return flags + _signed_flags(plate.signed, reduction.groups)


def _told_apart(flags: list[Flag]) -> list[Flag]:
    """The flags, each once and with a key of its own, so that no acceptance can answer two."""
    seen: Counter[tuple[str, str]] = Counter()
    apart = []
    for flag in dict.fromkeys(flags):
        before = seen[flag.star, flag.key]
        seen[flag.star, flag.key] += 1
        apart.append(replace(flag, topic=f"{flag.topic} {before}") if before else flag)
    return apart


def _doubts(plate: Plate) -> list[Flag]:
    """The automatic measurement's warnings, but for those about a star that a person has skipped.

    One about the night or the group lapses when that is corrected; the reduction then checks the new value.
    """
    set_aside = plate.skipped - {star for star, _ in plate.unfound}
    doubts = (doubt for n in plate.used for doubt in plate.doubts.get(n, ()))
    return [
        doubt
        for doubt in doubts
        if doubt.star not in set_aside and doubt.circumstance in ("", plate.circumstance(doubt.kind))
    ]


def _frame_flags(plate: Plate, reduction: Reduction) -> list[Flag]:
    shown = {flag.kind for flag in reduction.flags if not flag.star}  # then the doubt would only say it again
    flags = [doubt for doubt in _doubts(plate) if doubt.star or doubt.kind not in shown]
    about_mirroring = (DoubtTopic.NO_NAMES, DoubtTopic.MIRRORING)
    asked = "mirror" in shown or any(flag.kind == "mirror" or flag.topic in about_mirroring for flag in flags)
    if len(plate.used) != 1 or not (frame := plate.frames[plate.used[0]]).is_scan or plate.pending(plate.used[0]):
        return flags
    from reduction.plates.carriage import carriage_warning

    # Under a wrong night or group the stars are not where the list puts them, and only the geometry can tell.
    misled = any((f.night or f.kind in ("group", "mirror")) and not plate.answers(f) for f in reduction.flags)
    observation = replace(plate.observation, night=None) if misled else plate.observation
    if text := carriage_warning(frame, plate.frame_readings(plate.used[0]), observation):
        flags.append(Flag("", "carriage", text))
    if not frame.settled and not asked and (stars := reduction.trusted.stars):
        t_m_s = np.array([s.t_m_s for s in stars], dtype=float)
        own_clocks = star_clocks(reduction.readings)
        if abs(mirror_evidence([s.star for s in stars], t_m_s, plate.observation, own_clocks)) < CLEAR_MIRROR:
            flags.append(Flag("", "mirror", _UNDECIDED, topic="undecided"))
    return flags


def _moved(groups: Sequence[GroupResult], others: Sequence[GroupResult | SignedResult]) -> tuple[float, float]:
    """The farthest that a group lies from its counterpart in φ (″) and in dU (s), where both have the value."""
    pairs = list(zip(groups, others, strict=True))
    lat = [(a.lat_deg - b.lat_deg) * 3600 for a, b in pairs if a.lat_deg is not None and b.lat_deg is not None]
    du = [a.du_s - b.du_s for a, b in pairs if a.du_s is not None and b.du_s is not None]
    return max(lat, key=abs, default=0.0), max(du, key=abs, default=0.0)


def _result_flags(plate: Plate, reduction: Reduction, thresholds: Thresholds) -> list[Flag]:
    """The last check is of the result itself: a faulty star that was accepted, or half excluded, may spoil it."""
    counted = {star.star for star in reduction.result.stars if star.in_time or star.in_lat}
    faulty = counted & {flag.star for flag in reduction.flags if flag.kind in IMAGE_FAULTS}
    if not faulty:
        return []
    no_time, no_lat = (stars | faulty for stars in plate.left_out())
    sound = reduce_group(reduction.readings, plate.observation, no_time=no_time, no_lat=no_lat, thresholds=thresholds)
    alike = len(reduction.groups) == len(sound.groups)
    lat, du = _moved(reduction.groups, sound.groups) if alike else _moved([reduction.result], [sound.result])
    if abs(lat) < _SPOILT_ARCSEC and abs(du) < _SPOILT_S:
        return []
    text = (
        f"The faulty images of {', '.join(sorted(faulty))} move φ by {lat:+.2f}″ and dU by {du:+.3f} s. "
        "Mend them, or exclude their stars from both."
    )
    return [Flag("", "result", text, lat, "″")]


def _signed_flags(signed: SignOff | None, groups: tuple[GroupResult, ...]) -> list[Flag]:
    """A new version of the program or of the IERS tables may give another result than the one that was signed."""
    if signed is None or not signed.results:
        return []
    if len(signed.results) != len(groups):
        change = "The stars fall into other groups than when"
    else:
        lat, du = _moved(groups, signed.results)
        if abs(lat) < _MOVED_ARCSEC and abs(du) < _MOVED_S:
            return []
        change = f"φ has moved by {lat:+.3f}″ and dU by {du:+.4f} s since"
    text = f"{change} {signed.who} signed the plate off with pztplate {signed.version}. Look at it, and sign it again."
    return [Flag("", "signed", text)]


def _record_flags(plate: Plate) -> list[Flag]:
    """What the reduction cannot see: covered images, readings set aside, a doubtful list, pulses that disagree."""
    used = [r for (n, _), r in plate.readings.items() if n in plate.used]
    read = dict.fromkeys([r.star for r in used])
    covered = {(r.star, r.image) for r in used if r.blemished and r.star not in plate.skipped}
    flags = [
        Flag(
            star,
            "blemish",
            f"Dust or another image covers much of image {i}. Look at its mark, or pass it over.",
            image=i,
        )
        for star, i in sorted(covered - {(doubt.star, doubt.image) for doubt in _doubts(plate)})
    ]
    for star in sorted(plate.skipped & read.keys()):
        text = "It has readings but is skipped, so it is in no result. Take it back, or exclude it with a reason."
        flags.append(Flag(star, "skipped", text))
    on_plate = [star for star in read if star not in plate.skipped]
    flags += [Flag(star, "list", text) for star, text in plate.observation.stars.warnings_for(on_plate)]
    for star, four in plate.pulses.items():
        if (apart := float(np.abs(pulse_differences_s(four)).max()) * 1000) > _PULSES_APART_MS:
            text = f"The pulses of {star} disagree by {apart:.1f} ms. Compare them with the log."
            flags.append(Flag("", "pulses", text, apart, "ms", topic=star))
    return flags
