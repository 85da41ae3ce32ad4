"""Give a stored plate other options, such as those of a corrected log.

The names that an automatic measurement gave rest on the night, the group, the star list and the instrument. If one of
those changes, the scans are measured again, and each star takes the name that is now found at its place. That fails if
the stars do not fit the new options. If a scan is missing, the names stay and the plate gets a warning.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from reduction.archive.store import Archive
from reduction.checks.kinds import FlagKind
from reduction.jobs.differences import Disagreement
from reduction.jobs.outcomes import with_doubt
from reduction.plates import edits
from reduction.plates.measurement import Measurement
from reduction.plates.plate import Plate
from reduction.sky.observation import Observation
from reduction.sky.options import OptionValues
from reduction.sky.programme import bundled_kind
from reduction.tube.readings import AUTOMATIC, Reading

_NAMING_RESTS_ON = ("night", "group", "stars", "instrument")
_SAME_IMAGE_PX = 3.0  # two measurements of one scan find an image within this; chosen by judgement


def update_text(old: Plate, disagreement: Disagreement) -> str:
    """Say what an update has changed, and what it has cost."""
    changes = disagreement.as_edit()
    return f"{changes} Its sign-off is cleared." if old.signed else changes


def bears_on_names(observation: Observation, values: OptionValues) -> bool:
    """Tell whether a scan's stars might be named otherwise under these options. The bundled lists name alike."""
    changed = [field for field in _NAMING_RESTS_ON if field in values and values[field] != getattr(observation, field)]
    if changed == ["stars"]:
        return not all(bundled_kind(stars, observation.instrument) for stars in (observation.stars, values["stars"]))
    return bool(changed)


def with_options(archive: Archive, plate: Plate, values: OptionValues, who: str, scans: Sequence[Path] = ()) -> Plate:
    """Give the plate other options, and its stars the names that follow from them. Nothing is stored.

    An InputError says that the stars do not fit. Give `scans` to measure again in any case, from those files.
    """
    must_measure = bool(scans) or bears_on_names(plate.observation, values)
    plate = replace(plate, observation=replace(plate.observation, **values))
    if must_measure and _was_measured_automatically(plate):
        paths = scans or [archive.scan_path(plate.frames[number]) for number in plate.used]
        return _measured_again(plate, paths, who)
    return plate


def _was_measured_automatically(plate: Plate) -> bool:
    in_use = (reading for (number, _), reading in plate.readings.items() if number in plate.used)
    all_scans = all(plate.frames[number].is_scan for number in plate.used)
    return all_scans and any(reading.how == AUTOMATIC for reading in in_use)


def _measured_again(plate: Plate, paths: Sequence[Path], who: str) -> Plate:
    """Measure the frames in use from `paths`, if those are the very files that were measured before."""
    from reduction.jobs.automatic import measure_frames
    from reduction.scan.pixels.scan_file import checksum, read_scan

    frames = [plate.frames[number] for number in plate.used]
    if not all(path.is_file() and checksum(path) == frame.sha256 for path, frame in zip(paths, frames, strict=True)):
        headline = "The scan was not there to name the stars again."
        text = f"{headline} The plate's details were mended: find the scan, and measure again."
        return with_doubt(plate, FlagKind.NAMING, text, topic="not named again", headline=headline)
    measurements = measure_frames([read_scan(path).pixels for path in paths], frames, plate.observation)
    plate = _with_stars_renamed(plate, _new_names(plate, measurements[0]))
    for number, measurement in zip(plate.used, measurements, strict=True):
        plate = edits.with_measurement(plate, number, measurement, who)
    return plate


def _is_same_image(first: Reading, second: Reading) -> bool:
    distance_px = math.dist((first.x_px or 0, first.y_px or 0), (second.x_px or 0, second.y_px or 0))
    return distance_px < _SAME_IMAGE_PX


def _new_names(plate: Plate, measurement: Measurement) -> dict[str, str]:
    """Map the name of each automatically measured star to the one now found at its place, if that is another.

    No star takes the name of one that was measured wholly by hand, and no two take the same name.
    """
    readings = plate.frame_readings(plate.used[0])
    automatic = [reading for reading in readings if reading.how == AUTOMATIC]
    by_hand = {reading.star for reading in readings} - {reading.star for reading in automatic}
    found_as = {old.star: new.star for old in automatic for new in measurement.readings if _is_same_image(old, new)}
    old_by_new = {new: old for old, new in found_as.items() if new != old and new not in by_hand}
    return {old: new for new, old in old_by_new.items()}


def _with_stars_renamed(plate: Plate, new_names: dict[str, str]) -> Plate:
    """Rename stars all at once, so that what a person decided stays with the same images."""
    present = {reading.star for reading in plate.frame_readings(plate.used[0])}
    displaced = (present & set(new_names.values())) - set(new_names)  # another star takes the name, and it gets none
    for star in displaced:
        for number in plate.used:
            plate = edits.without_star(plate, number, star)
    skipped = {new_names[star] for star in plate.skipped if star in new_names}
    for old in new_names:  # by way of a free name, for two stars may change places
        plate = edits.renamed(plate, old, f"?{old}")
    for old, new in new_names.items():
        plate = edits.renamed(plate, f"?{old}", new)
    return replace(plate, skipped=plate.skipped | skipped)
