"""What one window may not do to another's work.

The archive refuses two changes of the very same fact or reading. The rules here refuse a change that would harm other
work without touching it: by removing its plate, its star or its sign-off.
"""

from collections import Counter
from dataclasses import replace

from reduction.archive.failures import ConflictError
from reduction.plates.plate import Plate, changed
from reduction.plates.verdicts import clears_sign_off


def check_others_work(old: Plate, new: Plate, current: Plate, title: str, rewinding: bool) -> None:
    """Refuse the step from `old` to `new` if it does not go with what others have made of the plate, `current`."""
    if current == old:
        return
    harm = _harm_to_plate(old, new, current) or _harm_to_stars(old, new, current, rewinding)
    if harm:
        raise ConflictError(f"Another window has {harm}, so “{title}” is not stored.")


def _harm_to_plate(old: Plate, new: Plate, current: Plate) -> str:
    if current.removed and not old.removed:
        return f"removed {current.name}"
    if new.removed and not old.removed:
        return f"worked on {current.name} since"
    if current.name != old.name:
        return f"renamed {old.name} to {current.name}"
    if current.signed != old.signed:
        touches_sign_off = new.signed != old.signed
        if current.signed is None:
            return f"reopened {current.name}" if touches_sign_off else ""
        if touches_sign_off or clears_sign_off(replace(old, signed=current.signed), new):
            return f"signed {current.name} off"
    return ""


def _harm_to_stars(old: Plate, new: Plate, current: Plate, rewinding: bool) -> str:
    readings_we_change = Counter(slot[0] for _, slot in changed(old.readings, new.readings))
    stars_they_changed = {slot[0] for _, slot in changed(old.readings, current.readings)}
    stars_they_emptied = _stars_read(old) - _stars_read(current)
    stars_they_dropped = set(old.names) - set(current.names)
    for star in readings_we_change:
        if star in stars_they_emptied | stars_they_dropped:
            return f"renamed or withdrawn {star} on {current.name}"
    if rewinding:
        # To take back a new star, a new name or a new numbering would part the others' readings from their star.
        whole_stars = {star for star, count in readings_we_change.items() if count > 1}
        whole_stars |= set(old.added) - set(new.added)
        for star in whole_stars & stars_they_changed:
            return f"measured {star} on {current.name} since"
    return ""


def _stars_read(plate: Plate) -> set[str]:
    return {reading.star for reading in plate.readings.values()}
