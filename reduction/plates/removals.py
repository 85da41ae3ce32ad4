"""An operator's reasons for skipping or withdrawing a star, or for passing over an image.

A reason lasts as long as its removal. Every edit that can take a removal back ends with `without_lapsed_reasons`.
"""

from dataclasses import replace

from reduction.plates.plate import WHOLE_STAR, Plate, Removal


def with_reason(plate: Plate, star: str, removal: Removal) -> Plate:
    """Keep the reason for a removal that has just been made. An empty one leaves an earlier one standing."""
    reason = removal.reason.strip()
    if reason:
        others = [other for other in plate.removals.get(star, ()) if other.image != removal.image]
        plate = replace(plate, removals={**plate.removals, star: (*others, replace(removal, reason=reason))})
    return without_lapsed_reasons(plate)


def without_lapsed_reasons(plate: Plate) -> Plate:
    """Forget the reasons for the removals that no longer stand."""
    if not plate.removals:
        return plate
    stars_out = plate.skipped.union(*map(plate.still_withdrawn, plate.withdrawn))
    standing = plate.missing | {(star, WHOLE_STAR) for star in stars_out}
    kept = {
        star: tuple(removal for removal in removals if (star, removal.image) in standing)
        for star, removals in plate.removals.items()
    }
    return replace(plate, removals={star: removals for star, removals in kept.items() if removals})
