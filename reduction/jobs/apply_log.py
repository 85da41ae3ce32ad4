"""Hold a stored plate against what a log says of it, and apply the log."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from reduction.archive.store import Archive
from reduction.jobs.outcomes import with_doubt
from reduction.plates import edits
from reduction.plates.measurement import Measurement
from reduction.plates.plate import Plate
from reduction.sky.observation import Observation
from reduction.tables.log import DETAILS, Details
from reduction.tube.readings import AUTOMATIC

_NAMING_RESTS_ON = ("night", "group", "stars", "instrument")
_SAME_IMAGE_PX = 3.0


class Difference(NamedTuple):
    """One thing on which the archive and a log or table disagree."""

    what: str
    stored: object
    given: object

    def shown(self) -> tuple[object, object]:
        """Both values for a sentence."""
        return "none" if self.stored is None else self.stored, "none" if self.given is None else self.given


def differences(plate: Plate, details: Details) -> list[Difference]:
    """Where a plate's details are not those that are given."""
    stored = vars(plate.observation)
    return [Difference(DETAILS[field][0], stored[field], v) for field, v in details.items() if v != stored[field]]


def refusal(found: Iterable[Difference], source: str) -> str:
    """The differences with both values, and the way to apply them."""
    both = "; ".join("{} is {} in the archive and {} in {}".format(d.what, *d.shown(), source) for d in found)
    return f"It differs: {both}. --update applies {source}."


def edit_text(found: Iterable[Difference]) -> str:
    """The differences as the history has them."""
    return ", ".join("{} {} → {}".format(d.what, *d.shown()) for d in found)


def kept_settings(plate: Plate, given: Observation, said: Details) -> tuple[str, ...]:
    """A remark if a stored plate is reduced otherwise than a new one would be."""
    names = {"stars": "star list", "instrument": "instrument", "method": "method"}
    names |= {"old_almanac": "almanac", "reversal_error_arcsec": "reversal error"}
    stored = plate.observation
    other = [word for field, word in names.items() if field not in said and vars(stored)[field] != vars(given)[field]]
    text = (
        f"The archive's own {' and '.join(other)} stays. Options hold for new plates; the Plates page changes others."
    )
    return (text,) if other else ()


def mended(archive: Archive, plate: Plate, details: Mapping[str, Any], who: str, scans: Sequence[Path] = ()) -> Plate:
    """The plate with other details. Nothing is stored.

    If they bear on the names that an automatic measurement gave, the scans are measured and named again; an InputError
    says that the stars do not fit the new details. Give `scans` to do so in any case, with those files.
    """
    before, plate = plate.observation, replace(plate, observation=replace(plate.observation, **details))
    frames = [plate.frames[n] for n in plate.used]
    automatic = any(r.how == AUTOMATIC for (n, _), r in plate.readings.items() if n in plate.used)
    if not (automatic and all(frame.is_scan for frame in frames)):
        return plate
    if not scans and not bears_on_names(before, details):
        return plate
    from reduction.jobs.automatic import measure_frames
    from reduction.scan.pixels.reading import checksum, read_scan

    paths = scans or [archive.scan_path(frame) for frame in frames]
    if not all(path.is_file() and checksum(path) == frame.sha256 for path, frame in zip(paths, frames, strict=True)):
        text = (
            "Its details were mended, but its scan was not there to name the stars again. Find it, and measure again."
        )
        return with_doubt(plate, "naming", text)
    found = measure_frames([read_scan(path).pixels for path in paths], frames, plate.observation)
    plate = _under_new_names(plate, found[0])
    for number, measurement in zip(plate.used, found, strict=True):
        plate = edits.with_measurement(plate, number, measurement, who)
    return plate


def bears_on_names(observation: Observation, details: Mapping[str, Any]) -> bool:
    """Whether a scan's stars might be named otherwise under these details."""
    return any(field in details and details[field] != vars(observation)[field] for field in _NAMING_RESTS_ON)


def _under_new_names(plate: Plate, found: Measurement) -> Plate:
    """Give each star the name now found at its place, so that what a person decided stays with the same images."""
    own = plate.frame_readings(plate.used[0])
    names = {
        old.star: new.star
        for old in own
        for new in found.readings
        if old.how == AUTOMATIC
        and math.dist((old.x_px or 0, old.y_px or 0), (new.x_px or 0, new.y_px or 0)) < _SAME_IMAGE_PX
    }
    by_hand = {r.star for r in own} - {r.star for r in own if r.how == AUTOMATIC}
    moving = {old: new for old, new in names.items() if old != new and new not in by_hand}
    moving = {old: new for new, old in {new: old for old, new in moving.items()}.items()}
    for star in ({r.star for r in own} & set(moving.values())) - set(moving):
        for number in plate.used:
            plate = edits.without_star(plate, number, star)
    skipped = {moving[star] for star in plate.skipped if star in moving}
    for old in moving:  # by way of a free name, for two stars may change places
        plate = edits.renamed(plate, old, f"?{old}")
    for old, new in moving.items():
        plate = edits.renamed(plate, f"?{old}", new)
    return replace(plate, skipped=plate.skipped | skipped)
