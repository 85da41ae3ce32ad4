"""Correct many plates at once. Nothing here stores anything: a person first sees what would come of it."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from datetime import timedelta

from reduction.archive.store import Archive
from reduction.basics.exceptions import InputError
from reduction.jobs.apply_log import bears_on_names, with_options
from reduction.plates import verdicts
from reduction.plates.assessment import Summary, assess
from reduction.plates.detail_fixes import with_consequences
from reduction.plates.history import differences
from reduction.plates.plate import Plate
from reduction.scan.by_hand.attribution import is_provisional, with_marks_attributed
from reduction.sky.options import OptionValues
from reduction.sky.programme import for_instrument

Edit = Callable[[Plate], Plate]  # an InputError says why a plate cannot take it


@dataclass(frozen=True)
class PreviewedEdit:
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
) -> Iterator[PreviewedEdit]:
    """Work out what an edit would make of each plate. Store the pairs (old, new) that differ as one step.

    `known` are summaries of plates by themselves. Those that are up to date spare a reduction.
    """
    thresholds = archive.thresholds()
    for old in map(archive.plate, plate_ids):
        before = (known or {}).get(old.id)
        if before is None or (before.revision, before.thresholds) != (old.revision, thresholds):
            before = assess(old, thresholds).summary
        try:
            new = edit(old)
            yield PreviewedEdit(old=old, new=new, before=before, after=_summary_after(old, new, before))
        except InputError as error:
            yield PreviewedEdit(old=old, new=old, before=before, after=before, problem=str(error))


def _summary_after(old: Plate, new: Plate, before: Summary) -> Summary:
    """Summarise the plate as it would be stored. A removal or a first sign-off needs no new reduction."""
    if replace(new, removed=old.removed) == old:
        return before
    if old.signed is None and replace(new, signed=None) == old:
        return replace(before, signed=new.signed).with_flags(before.flags, before.open_flags)
    if verdicts.clears_sign_off(old, new):
        new = replace(new, signed=None)
    return assess(new, before.thresholds).summary


def setting(archive: Archive, values: OptionValues | Callable[[Plate], OptionValues], who: str) -> Edit:
    """Make the edit that sets some options. `values` may be a function that gives each plate its own.

    Where the names of a scan's stars rest on what changes, they are given again: by measuring the scan anew if it was
    measured automatically, and else for the stars that have no name yet.
    """

    def edit(plate: Plate) -> Plate:
        changes = with_consequences(plate.observation, values(plate) if callable(values) else values)
        if "instrument" in changes and "stars" not in changes:  # a bundled list is that of the instrument's zone
            stars = for_instrument(plate.observation.stars, plate.observation.instrument, changes["instrument"])
            changes = {**changes, "stars": stars}
        edited = with_options(archive, plate, changes, who)
        if bears_on_names(plate.observation, changes):
            return _with_nameless_stars_named(edited)
        return edited

    return edit


def _with_nameless_stars_named(plate: Plate) -> Plate:
    """Try again to name the stars that were measured by hand on a scan, under provisional names."""
    for number in plate.used:
        if not plate.frames[number].is_scan:
            continue
        for star in plate.stars():
            if is_provisional(plate, star) and star in plate.located(number).stars:
                plate = with_marks_attributed(plate, number, star)
    return plate


def nights_moved(days: int) -> Callable[[Plate], OptionValues]:
    """Make the values for `setting` that move each plate's night by some days."""

    def values(plate: Plate) -> OptionValues:
        if plate.observation.night is None:
            raise InputError("The plate has no night to move.")
        return {"night": plate.observation.night + timedelta(days)}

    return values


def signing(summaries: Mapping[int, Summary], who: str) -> Edit:
    """Make the edit that signs a plate off for what its summary shows, findings of the whole archive included."""

    def edit(plate: Plate) -> Plate:
        summary = summaries[plate.id]
        if summary.revision != plate.revision:
            raise InputError("The plate has changed since it was shown. Look at it again.")
        if plate.signed and not summary.open_flags:
            return plate
        return verdicts.signed_off(plate, summary.open_flags, who, summary)

    return edit


def removing(plate: Plate) -> Plate:
    """Take a plate off the list. It stays in the archive, and can be restored."""
    return replace(plate, removed=True)
