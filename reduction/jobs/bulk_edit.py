"""Correct many plates at once. Nothing here stores anything: a person first sees what would come of it."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from datetime import timedelta
from typing import Any

from reduction.archive.store import Archive
from reduction.basics.exceptions import InputError
from reduction.checks.almanac import taken_as_old
from reduction.checks.flags import Flag
from reduction.jobs.apply_log import bears_on_names, mended
from reduction.plates import verdicts
from reduction.plates.assessment import Summary, assess
from reduction.plates.history import differences
from reduction.plates.plate import Plate
from reduction.scan.by_hand.attribution import is_provisional, sorted_out
from reduction.sky.observation import PUBLISHED

Edit = Callable[[Plate], Plate]  # an InputError says why a plate cannot take it
Details = Mapping[str, Any]  # new values for fields of the plate's Observation


@dataclass(frozen=True)
class Correction:
    """One plate before and after an edit. If there is a `problem`, the plate stays as it was."""

    old: Plate
    new: Plate
    before: Summary
    after: Summary
    problem: str = ""

    @property
    def changes(self) -> list[str]:
        """The changed details, in words for a person and for the history."""
        return differences(self.old, self.new)

    @property
    def clears_sign_off(self) -> bool:
        """Whether storing it will cost the plate its sign-off."""
        return verdicts.clears_sign_off(self.old, self.new)


def preview(
    archive: Archive, plate_ids: Iterable[int], edit: Edit, known: Mapping[int, Summary] | None = None
) -> Iterator[Correction]:
    """What an edit would make of each plate. Store the pairs (old, new) that differ as one step.

    `known` are summaries of plates by themselves. Those that are up to date spare a reduction.
    """
    thresholds = archive.thresholds()
    for old in map(archive.plate, plate_ids):
        before = (known or {}).get(old.id)
        if before is None or (before.revision, before.thresholds) != (old.revision, thresholds):
            before = assess(old, thresholds).summary
        try:
            new = edit(old)
            yield Correction(old, new, before, _after(old, new, before))
        except InputError as error:
            yield Correction(old, old, before, before, str(error))


def _after(old: Plate, new: Plate, before: Summary) -> Summary:
    """The summary of the plate as it would be stored. A removal or a first sign-off needs no new reduction."""
    if replace(new, removed=old.removed) == old:
        return before
    if old.signed is None and replace(new, signed=None) == old:
        return replace(before, signed=new.signed).with_flags(before.flags, before.open_flags)
    return assess(replace(new, signed=None) if verdicts.clears_sign_off(old, new) else new, before.thresholds).summary


def setting(archive: Archive, details: Details | Callable[[Plate], Details], who: str) -> Edit:
    """The edit that sets night, clock_s, group, stars, method, instrument or any other field of the observation.

    Where the names of a scan's stars rest on what changes, they are given again: by measuring the scan anew if it was
    measured automatically, and else for the stars that have no name yet. A sidereal time that was given for another
    night is dropped.
    """

    def edit(plate: Plate) -> Plate:
        own, seen = dict(details(plate) if callable(details) else details), plate.observation
        if seen.sidereal_time_s is not None and seen.night and own.get("night", seen.night) != seen.night:
            own = {"sidereal_time_s": None, "old_almanac": taken_as_old(seen)} | own
        if own.get("method") == PUBLISHED:
            own = {"affine": False} | own
        plate = mended(archive, plate, own, who)
        for number in plate.used if bears_on_names(seen, own) else ():
            for star in plate.stars() if plate.frames[number].is_scan else ():
                if is_provisional(plate, star) and star in plate.located(number).stars:
                    plate = sorted_out(plate, number, star)
        return plate

    return edit


def nights_moved(days: int) -> Callable[[Plate], Details]:
    """The details that move each plate's night by some days."""

    def details(plate: Plate) -> Details:
        if plate.observation.night is None:
            raise InputError("The plate has no night to move.")
        return {"night": plate.observation.night + timedelta(days)}

    return details


def suggestions(flag: Flag) -> list[Details]:
    """The night and the clock reading that a finding says would fit, in the order in which its text names them."""
    found = {"night": flag.night, "clock_s": flag.clock_s}
    places = {"night": flag.text.find(str(flag.night)), "clock_s": flag.text.find(f"{flag.clock_s or 0:g} fits")}
    return [{field: found[field]} for field in sorted(found, key=places.__getitem__) if found[field] is not None]


def signing(summaries: Mapping[int, Summary], who: str) -> Edit:
    """The edit that signs a plate off for the result that its summary shows, findings of the whole archive included."""

    def edit(plate: Plate) -> Plate:
        summary = summaries[plate.id]
        if summary.revision != plate.revision:
            raise InputError("The plate has changed since it was shown. Look at it again.")
        if plate.signed and not summary.open_flags:
            return plate
        return verdicts.signed_off(plate, summary.open_flags, who, summary)

    return edit


def removing(plate: Plate) -> Plate:
    """The edit that takes a plate off the list. It stays in the archive, and can be restored."""
    return replace(plate, removed=True)
