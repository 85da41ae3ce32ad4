"""The basis of an acceptance: a digest of the facts on which its finding rests. When they change, it lapses.

`Plate.fingerprint` cuts a plate down to the stars and frames that a finding is about. `digest` then walks all fields
of that plate and of the records in it. A field counts for every finding unless it is named below, so a new field
cannot be forgotten: at worst a reviewer is asked once too often.

A field that has its default value is left out, so adding a field with a default keeps stored acceptances standing.
To rename a field that counts, to change its default, or to move it in the tables below makes them lapse.
"""

import hashlib
import json
from collections.abc import Collection, Mapping, Set
from dataclasses import MISSING, Field, fields, is_dataclass
from enum import IntEnum
from functools import cache
from numbers import Real
from typing import Any

from reduction.checks.kinds import KINDS, FlagKind, traits_of

_DIGITS = 20  # hexadecimal; chosen by judgement, and unlike the 16 of older archives


class Reach(IntEnum):
    """How much of a plate a finding rests on. Each includes those before it."""

    SETTINGS = 1  # one star's readings as they stand, such as two passes that differ
    FIGURE = 2  # also the geometry that its four images should have
    STAR = 3  # also its listed place on that night
    PLATE = 4  # all stars, and the plate's circumstances
    RESULT = 5  # also the method, and the reviewer's decisions on the stars


# The fields on which no finding rests, each with the reason.
NO_BEARING = {
    "Plate.name": "a label",
    "Plate.simulated": "a label",
    "Plate.notes": "words for a person",
    "Plate.removals": "words for a person",
    "Plate.withdrawn": "shows in the readings",
    "Plate.added": "shows in the readings",
    "Plate.missing": "shows in the readings",
    "Plate.unfound": "shows in the readings",
    "Plate.skipped": "shows in which readings count",
    "Plate.doubts": "findings themselves; a measurement that brings new ones takes back the answers to the old",
    "Plate.signed": "follows the review",
    "Plate.removed": "the archive's bookkeeping",
    "Plate.id": "the archive's bookkeeping",
    "Plate.revision": "the archive's bookkeeping",
    "Frame.path": "a scan may move",
    "Frame.sha256": "says which file it is; the readings are the facts",
    "Frame.outline": "says where to look; the readings are the facts",
    "Frame.place": "a label",
    "Frame.settled": "says that nobody need guess the mirroring, which itself counts",
    "ScannerProfile.name": "a label",
    "ScannerProfile.grid_dpi": "corrects nothing",
    "ScannerProfile.rms_um": "says how good the profile is, and corrects nothing",
    "Reading.how": "says how the numbers came about",
    "Reading.who": "says how the numbers came about",
    "Reading.when": "says how the numbers came about",
    "Reading.sigma_um": "says how the numbers came about",
    "Reading.view_deg": "says how the numbers came about",
    "Reading.view_mirrored": "says how the numbers came about",
    "Instrument.name": "a label",
    "StarList.name": "a label",
    "StarList.notes": "words for a person",
    "Star.mag": "like a threshold, it sets the limit of a check and changes no fault's size",
    "Star.other_names": "show in which star a name finds",
    "Star.no_gaia_match": "says how the motion came about",
    "Decision.note": "words for a person",
    "Decision.who": "says how it came about",
    "Decision.when": "says how it came about",
    "Decision.basis": "a digest of facts that count themselves",
    "Acceptance.text": "words for a person",
    "Acceptance.note": "words for a person",
    "Acceptance.who": "says how it came about",
    "Acceptance.when": "says how it came about",
    "Acceptance.basis": "a digest of facts that count themselves",
}

# The fields that bear only on findings of at least this reach.
LEAST_REACH = {
    "Plate.observation": Reach.FIGURE,
    # These place a star in the sky. The figure of its images is fitted with the plate's own scale, and without them.
    "Observation.night": Reach.STAR,
    "Observation.stars": Reach.STAR,
    "Observation.sidereal_time_s": Reach.STAR,
    "Observation.old_almanac": Reach.STAR,
    "Instrument.lat_deg": Reach.STAR,
    "Instrument.lon_s": Reach.STAR,
    "Reading.clock_s": Reach.STAR,
    # A star is held against the median of its group, so what is common to all stars drops out.
    "Observation.group": Reach.PLATE,
    "Observation.clock_s": Reach.PLATE,
    "Observation.du_near_s": Reach.PLATE,
    "Observation.count_extra": Reach.PLATE,
    "Instrument.c_mm": Reach.PLATE,
    "Instrument.field_arcmin": Reach.PLATE,
    "Instrument.du_offset_s": Reach.PLATE,
    "Instrument.lat_offset_arcsec": Reach.PLATE,
    "Star.group": Reach.PLATE,
    "Star.role": Reach.PLATE,
    "Plate.pulses": Reach.PLATE,
    # The checks use the rigorous method whichever is chosen; only the last one looks at the result itself.
    "Observation.method": Reach.RESULT,
    "Plate.decisions": Reach.RESULT,
}


def reach_of(star: str, kinds: Collection[str]) -> Reach:
    """Find the widest reach of findings of these kinds, about a star or, if that is empty, about the plate."""
    if not star:
        return Reach.RESULT if FlagKind.RESULT in kinds else Reach.PLATE
    if any(kind not in KINDS or traits_of(kind).rests_on_sky for kind in kinds):
        return Reach.STAR
    return Reach.SETTINGS if are_of_the_records(kinds) else Reach.FIGURE


def are_of_the_records(kinds: Collection[str]) -> bool:
    """Tell whether findings of these kinds are all raised without reducing the plate."""
    return all(traits_of(kind).of_the_records for kind in kinds)


def digest(record: object, reach: Reach) -> str:
    """Digest all in a dataclass that bears on findings of this reach. Equal values give equal digests."""
    text = json.dumps(_facts(record, reach), sort_keys=True)
    return hashlib.sha256(text.encode()).hexdigest()[:_DIGITS]


def _facts(value: Any, reach: Reach) -> object:
    """Turn a value into plain lists and dictionaries, in which neither a number's type nor a set's order shows."""
    if value is None or isinstance(value, str):
        return value
    if isinstance(value, float | int | Real):
        return float(value) + 0.0  # which makes 0.0 of -0.0
    if isinstance(value, tuple | list):
        return [_facts(item, reach) for item in value]
    if is_dataclass(value):
        return _record_facts(value, reach)
    if isinstance(value, Mapping):
        return {json.dumps(_facts(key, reach)): _facts(item, reach) for key, item in value.items()}
    if isinstance(value, Set):
        return sorted(json.dumps(_facts(item, reach), sort_keys=True) for item in value)
    return str(value)  # a date, or a member of an enumeration


def _record_facts(record: Any, reach: Reach) -> dict[str, object]:
    """Give the facts of the fields that bear and are not at their defaults.

    A default that a factory makes may differ between releases, so such a field is left out only if it is empty.
    """
    record_class: type = type(record)
    facts = {}
    for field in _bearing_fields(record_class, reach):
        value = getattr(record, field.name)
        if value != field.default:
            field_facts = _facts(value, reach)
            if field_facts or field.default_factory is MISSING:
                facts[field.name] = field_facts
    return facts


@cache
def _bearing_fields(record_class: type, reach: Reach) -> list[Field[Any]]:
    """List the fields that bear on findings of this reach."""
    bearing = []
    for field in fields(record_class):
        names = [f"{ancestor.__name__}.{field.name}" for ancestor in record_class.__mro__]
        if not any(name in NO_BEARING or reach < LEAST_REACH.get(name, reach) for name in names):
            bearing.append(field)
    return bearing
