"""A table's readings against those that a plate has, for importing the table again.

A reading that a person has corrected in the archive must outlast a table that still has the old value. So the table is
also held against what it said at its last import, which the archive knows by the changes marked `from_table`.
"""

from collections.abc import Iterable, Sequence
from dataclasses import replace

from reduction.archive import rows
from reduction.archive.records import record_of
from reduction.archive.store import Archive
from reduction.jobs.differences import Difference
from reduction.plates import edits
from reduction.plates.assessment import plate_readings
from reduction.plates.frames import Frame
from reduction.plates.plate import Plate, Slot, now
from reduction.tube.readings import Reading

_SAME_MM = 0.6e-6  # derived: a little over half the last digit of an export


def with_typed(plate: Plate, readings: Sequence[Reading], who: str) -> Plate:
    """Make these readings the plate's result. Those that it has already stay as they are."""
    if len(plate.used) != 1 or plate.frames[plate.used[0]].is_scan:
        plate, _ = edits.with_frame(plate, Frame())
    [frame] = plate.used
    when = now()
    new = [
        reading if reading.who or reading.when else replace(reading, who=who, when=when)
        for reading in readings
        if not _alike(plate.readings.get((frame, reading.slot)), reading)
    ]
    not_in_table = edits.slots(plate, frame) - {reading.slot for reading in readings}
    plate = edits.with_readings(plate, frame, new, drop=not_in_table)
    stars_read = edits.stars_read(plate)
    return replace(plate, added=tuple(star for star in plate.added if star in stars_read))


def reading_differences(plate: Plate, readings: Sequence[Reading]) -> list[Difference]:
    """List where a table differs from the plate's readings, as they were typed or, if that fits better, as exported."""
    as_typed = [reading for (frame, _), reading in plate.readings.items() if frame in plate.used]
    differences = _differences(as_typed, readings)
    if not differences:
        return []
    return min(differences, _differences(plate_readings(plate).readings, readings), key=len)


def with_corrections(archive: Archive, plate: Plate, readings: list[Reading]) -> list[Reading]:
    """Give the table's readings, but the plate's wherever the table still says what it said at its last import."""
    if not plate.used or plate.frames[plate.used[0]].is_scan:
        return readings
    frame = plate.used[0]
    said_before = _last_imported(archive, plate.id, frame)
    if not said_before:
        return readings
    in_table = _by_slot(readings)
    in_archive = _by_slot(plate.frame_readings(frame))
    chosen = []
    for slot in in_table | in_archive:
        was_never_in_table = slot not in in_table and slot not in said_before
        table_is_unchanged = was_never_in_table or _alike(in_table.get(slot), said_before.get(slot))
        source = in_archive if table_is_unchanged else in_table
        if slot in source:
            chosen.append(source[slot])
    return chosen


def _last_imported(archive: Archive, plate_id: int, frame: int) -> dict[Slot, Reading]:
    """Find what the imports last put into each slot of a frame, unless a later import emptied it."""
    record = record_of(archive, plate_id)
    imports = {change_id for change_id, change in record.changes.items() if change.from_table}
    imported = {rows.reading_key(version.row): version for version in record.readings if version.added_in in imports}
    return {
        slot: rows.reading(version.row)
        for (number, slot), version in imported.items()
        if number == frame and version.retired_in not in imports
    }


def _differences(stored: Iterable[Reading], given: Iterable[Reading]) -> list[Difference]:
    in_archive = _by_slot(stored)
    in_table = _by_slot(given)
    differences = []
    for slot in in_table | in_archive:
        if not _alike(in_archive.get(slot), in_table.get(slot)):
            star, image, pass_no = slot
            what = f"{star} image {image} pass {pass_no}"
            differences.append(Difference(what, _shown(in_archive.get(slot)), _shown(in_table.get(slot))))
    return differences


def _by_slot(readings: Iterable[Reading]) -> dict[Slot, Reading]:
    return {reading.slot: reading for reading in readings}


def _alike(one: Reading | None, other: Reading | None) -> bool:
    if one is None or other is None:
        return False
    return max(abs(one.x_mm - other.x_mm), abs(one.y_mm - other.y_mm)) < _SAME_MM and one.clock_s == other.clock_s


def _shown(reading: Reading | None) -> str | None:
    if reading is None:
        return None
    place = f"({reading.x_mm:.10g}, {reading.y_mm:.10g})"
    return place if reading.clock_s is None else f"{place} at clock {reading.clock_s}"
