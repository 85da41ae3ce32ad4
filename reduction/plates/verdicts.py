"""A reviewer's edits: acceptances, exclusions and the sign-off, each a pure function from one snapshot to the next.

An answer to a finding is stored with the fingerprint of what the finding rests on, and lapses with it; see `basis`.
"""

from collections.abc import Collection, Iterable
from dataclasses import replace

from reduction.basics.exceptions import InputError
from reduction.checks.flags import Flag
from reduction.checks.kinds import FlagKind
from reduction.checks.ranking import ranked
from reduction.plates.assessment import Summary
from reduction.plates.plate import Acceptance, Decision, Plate, SignedResult, SignOff, now
from reduction.version import __version__


def accepted(plate: Plate, flag: Flag, who: str, note: str = "") -> Plate:
    """Accept one finding, and no other. The star's exclusions and earlier acceptances stay."""
    acceptance = Acceptance(
        key=flag.key,
        kind=flag.kind,
        basis=plate.fingerprint(flag.star, [flag.kind]),
        text=flag.text_with_symptoms,
        note=note.strip(),
        who=who,
        when=now(),
    )
    decision = plate.decisions.get(flag.star, Decision())
    others = [earlier for earlier in decision.accepted if earlier.key != flag.key]
    decision = replace(decision, accepted=(*others, acceptance))
    if not decision.excludes:  # an exclusion keeps its own reason and author
        decision = replace(decision, note=acceptance.note, who=who, when=acceptance.when)
    return replace(plate, decisions={**plate.decisions, flag.star: decision})


def decided(
    plate: Plate,
    star: str,
    flags: Iterable[Flag],
    who: str,
    note: str,
    *,
    no_time: bool = False,
    no_lat: bool = False,
    accept_rest: bool = False,
) -> Plate:
    """Exclude a star or, without an exclusion or with `accept_rest`, accept the gravest of its open flags.

    The star "" stands for the plate itself. The exclusions given take the place of those that stand.
    """
    excludes = no_time or no_lat
    if excludes and not star:
        raise InputError("Only a star can be excluded. Mend the plate's details, or accept the warning.")
    if excludes and not note.strip():
        raise InputError("An exclusion needs a note that says why.")

    star_flags = [flag for flag in ranked(flags) if flag.star == star]
    decision = plate.decisions.get(star, Decision())
    if excludes:
        kinds = _kinds_made_moot(star_flags, no_time)
        decision = replace(decision, kinds=kinds, basis=plate.fingerprint(star, kinds))
    elif decision.excludes:
        decision = replace(decision, kinds=(), basis="")
    decision = replace(decision, no_time=no_time, no_lat=no_lat, note=note.strip(), who=who, when=now())
    plate = replace(plate, decisions={**plate.decisions, star: decision})

    if excludes and not accept_rest:
        return plate
    open_flags = [flag for flag in star_flags if not plate.answers(flag)]
    return accepted(plate, open_flags[0], who, note) if open_flags else plate


def _kinds_made_moot(flags: Iterable[Flag], no_time: bool) -> tuple[str, ...]:
    """Find the kinds that an exclusion from time, or else from latitude, answers. A fault in the other result stays."""
    if no_time:
        return tuple(sorted({flag.kind for flag in flags if flag.traits.moot_without_time}))
    return tuple(sorted({flag.kind for flag in flags if flag.traits.moot_without_latitude}))


def signed_off(plate: Plate, open_flags: Collection[Flag], who: str, summary: Summary | None = None) -> Plate:
    """Sign a plate off, for the results and thresholds of its `summary`. The archive clears that at the next change."""
    if not plate.readings:
        raise InputError("The plate has no readings to sign off.")
    settings_owed = sum(len(plate.pending(frame)) for frame in plate.used)
    if settings_owed:
        raise InputError(f"{settings_owed} settings are still to be made. Make them, or skip their stars or images.")
    unreviewed = [flag.star or "the plate itself" for flag in open_flags if flag.kind != FlagKind.SIGNED]
    if unreviewed:
        raise InputError(f"Review first: {', '.join(dict.fromkeys(unreviewed))}.")

    sign_off = SignOff(who, now(), version=__version__)
    if summary:
        results = tuple(SignedResult(group.group, group.lat_deg, group.du_s) for group in summary.groups)
        sign_off = replace(sign_off, thresholds=summary.thresholds, results=results)
    return replace(plate, signed=sign_off)


def clears_sign_off(old: Plate, new: Plate) -> bool:
    """Tell whether storing a change will clear the plate's sign-off. All do, but for a removal or a scan's new path."""

    def substance(plate: Plate) -> Plate:
        frames = {number: replace(frame, path="") for number, frame in plate.frames.items()}
        return replace(plate, frames=frames, signed=None, removed=False)

    return old.signed is not None and substance(old) != substance(new)
