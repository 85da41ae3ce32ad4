"""Changes to a plate's frames, readings and stars, each a pure function from one snapshot to the next.

Nothing here stores anything. A change that a plate cannot take is an InputError. A reviewer's changes are in
`verdicts`.
"""

import itertools
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any, TypeVar

from reduction.basics.exceptions import InputError
from reduction.checks.flags import Flag
from reduction.checks.kinds import FlagKind
from reduction.plates.frames import Frame, as_read
from reduction.plates.measurement import Measurement
from reduction.plates.persons_work import PersonsWork, all_images, persons_work
from reduction.plates.plate import WHOLE_STAR, Plate, Removal, Slot, now
from reduction.plates.removals import with_reason, without_lapsed_reasons
from reduction.sky.stars import name_key
from reduction.tube.geometry import HALF_TURN, ROW_EXCHANGE
from reduction.tube.readings import Reading

Entry = TypeVar("Entry")

_SAME_ORDER = [0, 1, 2, 3]


def with_frame(plate: Plate, frame: Frame, *, turned_scan: bool = False) -> tuple[Plate, int]:
    """Add a frame and use it: alone, or as the turned partner of the scan in use. Also returns its number."""
    number = max(plate.frames, default=0) + 1
    if turned_scan and not (plate.used and plate.frames[plate.used[0]].is_scan):
        raise InputError("A turned scan needs a first scan.")
    used = (plate.used[0], number) if turned_scan else (number,)
    return replace(plate, frames={**plate.frames, number: frame}, used=used), number


def with_frame_changed(plate: Plate, number: int, **changes: Any) -> Plate:
    """Change fields of a frame. To settle it answers the doubts about its mirroring."""
    if changes.get("settled") and not plate.frames[number].settled:
        plate = without_doubts(plate, lambda frame, doubt: frame == number and doubt.kind == FlagKind.MIRROR)
    return replace(plate, frames={**plate.frames, number: replace(plate.frames[number], **changes)})


def without_doubts(plate: Plate, lapses: Callable[[int, Flag], bool]) -> Plate:
    """Drop some of the stored doubts. `lapses` is given each with the number of its frame."""
    doubts_left = {}
    for frame, doubts in plate.doubts.items():
        if kept := tuple(doubt for doubt in doubts if not lapses(frame, doubt)):
            doubts_left[frame] = kept
    return replace(plate, doubts=doubts_left)


def _with_entry(
    by_frame: Mapping[int, tuple[Entry, ...]], frame: int, entry: Iterable[Entry]
) -> dict[int, tuple[Entry, ...]]:
    """Replace one frame's doubts, notes or withdrawn stars. A frame that has none is not listed."""
    return {number: items for number, items in {**by_frame, frame: tuple(entry)}.items() if items}


def with_star(plate: Plate, name: str) -> Plate:
    """Add a star, under its listed name if it has one."""
    name = listed_name(plate, name)
    if name_key(name) in map(name_key, plate.stars()):
        raise InputError(f"{name} is already on this plate.")
    return replace(plate, added=(*plate.added, name))


def slots(plate: Plate, frame: int, star: str | None = None) -> set[Slot]:
    """Give the filled slots of a frame, or of one star in it."""
    return {
        slot for (number, slot), reading in plate.readings.items() if number == frame and star in (None, reading.star)
    }


def stars_read(plate: Plate) -> set[str]:
    """Give the stars that have a reading in any frame."""
    return {reading.star for reading in plate.readings.values()}


def with_readings(plate: Plate, frame: int, readings: Iterable[Reading], drop: Collection[Slot] = ()) -> Plate:
    """Put readings into a frame in place of those in their slots, and empty the slots in `drop`.

    What is read is no longer skipped or missing.
    """
    readings = list(readings)
    if plate.frames[frame].is_scan and any(reading.x_px is None or reading.y_px is None for reading in readings):
        raise InputError("Readings of a measuring machine cannot join those of a scan; they need their own frame.")
    dropped = {(frame, slot) for slot in drop}
    kept = {key: reading for key, reading in plate.readings.items() if key not in dropped}
    new = {(frame, reading.slot): reading for reading in as_read(plate.frames[frame], readings)}
    new_stars = dict.fromkeys(reading.star for reading in readings)
    new_images = {(reading.star, reading.image) for reading in readings}
    known_stars = set(plate.names)
    plate = replace(
        _without_outdated_doubts(plate, frame, readings, drop),
        readings=kept | new,
        added=(*plate.added, *(star for star in new_stars if star not in known_stars)),
        missing=plate.missing - new_images,
        skipped=plate.skipped.difference(new_stars),
        unfound=plate.unfound - new_images - {(star, WHOLE_STAR) for star in new_stars},
    )
    return without_lapsed_reasons(plate)


def _without_outdated_doubts(plate: Plate, frame: int, new: Sequence[Reading], drop: Collection[Slot]) -> Plate:
    """Drop a doubt with the setting that it was about, with its star's last reading, or when a lost star is read."""
    if not plate.doubts:
        return plate
    new_slots = {reading.slot for reading in new}
    changed_images = {(star, image) for star, image, _ in new_slots.union(drop)}
    stars_left = {star for star, _, _ in slots(plate, frame).difference(drop) | new_slots}
    emptied_stars = {star for star, _, _ in drop} - stars_left
    found_stars = {star for star, _, _ in new_slots if (star, WHOLE_STAR) in plate.unfound}

    def is_outdated(number: int, doubt: Flag) -> bool:
        is_about_them = doubt.star in emptied_stars | found_stars or (doubt.star, doubt.image) in changed_images
        return number == frame and is_about_them

    return without_doubts(plate, is_outdated)


def with_measurement(
    plate: Plate, frame: int, found: Measurement, who: str, keep: Collection[str] | None = None
) -> Plate:
    """Replace a frame's readings by an automatic measurement, and mark what it did not find as skipped or missing.

    A person's work stays, as `persons_work` finds it. If stars to `keep` are named, those stay just as they are, and
    the others' settings by hand are replaced.
    """
    work = persons_work(plate, frame, found, keep)
    earlier_doubts = plate.doubts.get(frame, ())
    plate = _with_found_readings(plate, frame, found, work, who)
    plate = _with_found_doubts(plate, frame, found, work, earlier_doubts)
    plate = _without_nameless_leftovers(plate)
    plate = _with_unfound_marked(plate, frame, work)
    plate = replace(
        plate, notes=_with_entry(plate.notes, frame, found.notes), withdrawn=_with_entry(plate.withdrawn, frame, ())
    )
    return without_lapsed_reasons(plate)


def _with_found_readings(plate: Plate, frame: int, found: Measurement, work: PersonsWork, who: str) -> Plate:
    when = now()
    new = [replace(reading, who=who, when=when) for reading in found.readings if not work.protects(reading)]
    superseded = {reading.slot for reading in plate.frame_readings(frame) if not work.protects(reading)}
    plate = with_frame_changed(plate, frame, **found.frame_findings)
    return with_readings(plate, frame, new, drop=superseded)


def _with_found_doubts(
    plate: Plate, frame: int, found: Measurement, work: PersonsWork, earlier_doubts: Sequence[Flag]
) -> Plate:
    """Replace the frame's doubts, but for those about stars that the measurement had to leave alone."""
    doubts = [doubt for doubt in earlier_doubts if doubt.star in work.protected_stars]
    for doubt in found.warnings:
        if doubt.star not in work.protected_stars and (doubt.star, doubt.image) not in work.protected_images:
            doubts.append(replace(doubt, circumstance=plate.circumstance(doubt.kind)))
    for doubt in doubts:
        if not any(doubt.repeats(earlier) for earlier in earlier_doubts):
            plate = _unanswered(plate, doubt)
    return replace(plate, doubts=_with_entry(plate.doubts, frame, doubts))


def _unanswered(plate: Plate, doubt: Flag) -> Plate:
    """Take back the answers to earlier findings of a new doubt's kind and star, which must not pass for its own."""
    decision = plate.decisions.get(doubt.star)
    if decision is None:
        return plate
    kinds = tuple(kind for kind in decision.kinds if kind != doubt.kind)
    accepted = tuple(
        replace(acceptance, basis="") if acceptance.kind == doubt.kind else acceptance
        for acceptance in decision.accepted
    )
    return replace(plate, decisions={**plate.decisions, doubt.star: replace(decision, kinds=kinds, accepted=accepted)})


def _without_nameless_leftovers(plate: Plate) -> Plate:
    """Forget the added stars that are neither listed nor read, such as the "Star 1" of an earlier measurement."""
    read = stars_read(plate)
    return replace(
        plate, added=tuple(star for star in plate.added if star in read or plate.observation.stars.find(star))
    )


def _with_unfound_marked(plate: Plate, frame: int, work: PersonsWork) -> Plate:
    """Skip the stars, and pass over the images, that neither this frame nor one in use has."""
    frames = {frame, *plate.used}
    images_present = {(star, image) for number, (star, image, _) in plate.readings if number in frames}
    stars_present = {star for star, _ in images_present}
    unfound_stars = set(plate.names) - stars_present - work.skipped_stars
    unfound_images = all_images(stars_present) - images_present - work.protected_images
    return replace(
        plate,
        skipped=work.skipped_stars | unfound_stars,
        missing=work.passed_over | unfound_images,
        unfound=frozenset(unfound_images | {(star, WHOLE_STAR) for star in unfound_stars}),
    )


def renumbered(plate: Plate, frame: int, orders: Mapping[str, Sequence[int]]) -> Plate:
    """Renumber stars' images in one frame: what was image `orders[star][i] + 1` becomes image i + 1.

    A stored doubt follows its image, which it names in `Flag.image` alone and never in its text.
    """
    new_numbers = {
        (star, old_index + 1): new_index + 1
        for star, order in orders.items()
        if list(order) != _SAME_ORDER
        for new_index, old_index in enumerate(order)
    }
    if not new_numbers:
        return plate

    def new_number(star: str, image: int) -> int:
        return new_numbers.get((star, image), image)

    moving = [reading for reading in plate.frame_readings(frame) if (reading.star, reading.image) in new_numbers]
    vacated = {(frame, reading.slot) for reading in moving}
    kept = {key: reading for key, reading in plate.readings.items() if key not in vacated}
    moved = [replace(reading, image=new_number(reading.star, reading.image)) for reading in moving]
    doubts = [
        doubt if doubt.image is None else replace(doubt, image=new_number(doubt.star, doubt.image))
        for doubt in plate.doubts.get(frame, ())
    ]
    return replace(
        plate,
        readings=kept | {(frame, reading.slot): reading for reading in moved},
        missing=frozenset((star, new_number(star, image)) for star, image in plate.missing),
        unfound=frozenset((star, new_number(star, image)) for star, image in plate.unfound),
        doubts=_with_entry(plate.doubts, frame, doubts),
        removals={
            star: tuple(replace(removal, image=new_number(star, removal.image)) for removal in removals)
            for star, removals in plate.removals.items()
        },
    )


def half_turned(plate: Plate, frame: int) -> Plate:
    """Number a frame for the plate turned by half."""
    return renumbered(plate, frame, dict.fromkeys(plate.stars(), HALF_TURN))


def mirrored(plate: Plate, frame: int) -> Plate:
    """Take a scan for its mirror image: every z_m keeps its sign, and every t_m is reversed."""
    plate = with_frame_changed(plate, frame, mirrored=not plate.frames[frame].mirrored)
    return renumbered(plate, frame, dict.fromkeys(plate.stars(), ROW_EXCHANGE))


def as_entered(plate: Plate, readings: Iterable[Reading], who: str) -> list[Reading]:
    """Give typed readings the names that the plate or its list uses, and say who entered them when."""
    on_plate = {name_key(star): star for star in plate.stars()}
    when = now()
    entered = []
    for reading in readings:
        star = on_plate.get(name_key(reading.star)) or listed_name(plate, reading.star)
        entered.append(replace(reading, star=star, who=reading.who or who, when=reading.when or when))
    return entered


def listed_name(plate: Plate, name: str) -> str:
    """Spell a star's name as the plate's list does."""
    if not name.strip():
        raise InputError("A star needs a name.")
    listed = plate.observation.stars.find(name)
    return listed.name if listed else name.strip()


def renamed(plate: Plate, old: str, new: str) -> Plate:
    """Give a star's readings another name, which no other star in their frames may have.

    An exclusion goes along, and the doubts about either name lapse.
    """
    new = listed_name(plate, new)
    if new == old:
        return plate
    _check_name_is_free(plate, old, new)

    def name(star: str) -> str:
        return new if star == old else star

    readings = [(frame, replace(reading, star=name(reading.star))) for (frame, _), reading in plate.readings.items()]
    unfound = plate.unfound - {(old, WHOLE_STAR), (new, WHOLE_STAR)}
    pulses = dict(plate.pulses)
    if new in pulses:  # the log gave them for that name, so they hold
        pulses.pop(old, None)
    plate = replace(
        without_doubts(plate, lambda _, doubt: doubt.star in (old, new)),
        readings={(frame, reading.slot): reading for frame, reading in readings},
        added=tuple(dict.fromkeys(map(name, plate.added))),
        skipped=plate.skipped - {old, new},
        missing=frozenset((name(star), image) for star, image in plate.missing),
        unfound=frozenset((name(star), image) for star, image in unfound),
        pulses={name(star): star_pulses for star, star_pulses in pulses.items()},
        decisions={name(star): decision for star, decision in plate.decisions.items()},
        removals={name(star): removals for star, removals in plate.removals.items() if star != new},
    )
    return without_lapsed_reasons(plate)


def _check_name_is_free(plate: Plate, old: str, new: str) -> None:
    frames = {frame for frame, (star, _, _) in plate.readings if star == old}
    other_stars = {star for frame, (star, _, _) in plate.readings if frame in frames and star != old}
    if name_key(new) in map(name_key, other_stars):
        raise InputError(f"{new} already has readings on this plate.")


def without_star(plate: Plate, frame: int, star: str) -> Plate:
    """Withdraw a star's readings from a frame. An added star that has none left leaves the plate."""
    plate = with_readings(plate, frame, (), drop=slots(plate, frame, star))
    plate = without_doubts(plate, lambda number, doubt: number == frame and doubt.star == star)
    if star in stars_read(plate):
        return plate
    plate = replace(
        plate,
        added=tuple(name for name in plate.added if name != star),
        missing=plate.missing - all_images([star]),
        unfound=plate.unfound - all_images([star]),
        decisions={name: decision for name, decision in plate.decisions.items() if name != star},
    )
    return without_lapsed_reasons(plate)


def star_withdrawn(plate: Plate, frame: int, star: str, *, reason: str = "", who: str = "") -> Plate:
    """Do as `without_star`, by a person's choice. The summary says so for as long as the star is not read again."""
    if slots(plate, frame, star):
        withdrawn = dict.fromkeys([*plate.withdrawn.get(frame, ()), star])
        plate = replace(plate, withdrawn=_with_entry(plate.withdrawn, frame, withdrawn))
    return with_reason(without_star(plate, frame, star), star, Removal(WHOLE_STAR, reason, who))


def skip_toggled(plate: Plate, star: str, *, reason: str = "", who: str = "") -> Plate:
    """Skip a star, or take it back, as a person's choice. No automatic measurement takes up a star skipped so."""
    plate = replace(plate, skipped=plate.skipped ^ {star}, unfound=plate.unfound - {(star, WHOLE_STAR)})
    return with_reason(plate, star, Removal(WHOLE_STAR, reason, who))


def passed_over(plate: Plate, frame: int, star: str, image: int, *, reason: str = "", who: str = "") -> Plate:
    """Give up an image, as a person's choice, and withdraw its readings. No automatic measurement takes it up."""
    plate = with_readings(plate, frame, (), drop=[(star, image, 1), (star, image, 2)])
    plate = replace(plate, missing=plate.missing | {(star, image)}, unfound=plate.unfound - {(star, image)})
    return with_reason(plate, star, Removal(image, reason, who))


def uniquely_named(plate: Plate, taken: Collection[str]) -> Plate:
    """Give the plate a name that is not taken: scanners call every file "scan"."""
    names = itertools.chain([plate.name], (f"{plate.name} ({number})" for number in itertools.count(2)))
    return replace(plate, name=next(name for name in names if name not in taken))
