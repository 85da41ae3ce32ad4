"""A table's readings against those that a plate has."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

from reduction.archive import rows
from reduction.archive.records import record_of
from reduction.archive.store import Archive
from reduction.jobs.apply_log import Difference
from reduction.plates import edits
from reduction.plates.assessment import plate_readings
from reduction.plates.frames import Frame
from reduction.plates.plate import Plate, now
from reduction.tube.readings import Reading

_SAME_MM = 0.6e-6  # half the last digit of an export
IMPORTED_FROM, UPDATED_FROM = "Imported from", "Updated from"  # by these the history tells what a table has said


def with_typed(plate: Plate, readings: Sequence[Reading], who: str) -> Plate:
    """The plate with these readings as its result. Those that it has already stay as they are."""
    if len(plate.used) != 1 or plate.frames[plate.used[0]].is_scan:
        plate, _ = edits.with_frame(plate, Frame())
    frame, when = plate.used[0], now()
    fresh = [r for r in readings if not _alike(plate.readings.get((frame, r.slot)), r)]
    signed = [r if r.who or r.when else replace(r, who=who, when=when) for r in fresh]
    plate = edits.with_readings(plate, frame, signed, edits.slots(plate, frame) - {r.slot for r in readings})
    read = {slot[0] for _, slot in plate.readings}
    return replace(plate, added=tuple(star for star in plate.added if star in read))


def _alike(one: Reading | None, other: Reading | None) -> bool:
    if one is None or other is None:
        return False
    return max(abs(one.x_mm - other.x_mm), abs(one.y_mm - other.y_mm)) < _SAME_MM and one.clock_s == other.clock_s


def reading_differences(plate: Plate, readings: Sequence[Reading]) -> list[Difference]:
    """None if the table has the plate's readings as they were typed, or as they are exported."""

    def shown(r: Reading | None) -> str | None:
        if r is None:
            return None
        return f"({r.x_mm:.10g}, {r.y_mm:.10g})" + f" at clock {r.clock_s}" * (r.clock_s is not None)

    def against(own: Iterable[Reading]) -> list[Difference]:
        stored, given = ({r.slot: r for r in side} for side in (own, readings))
        return [
            Difference("{} image {} pass {}".format(*slot), shown(stored.get(slot)), shown(given.get(slot)))
            for slot in given | stored
            if not _alike(stored.get(slot), given.get(slot))
        ]

    found = against(r for (n, _), r in plate.readings.items() if n in plate.used)
    return found and min(found, against(plate_readings(plate)[0]), key=len)


def with_corrections(archive: Archive, plate: Plate, readings: list[Reading]) -> list[Reading]:
    """The table's readings, but the plate's wherever the table still says what it said at its last import."""
    record, frame = record_of(archive, plate.id), plate.used[0] if plate.used else 0
    imports = {n for n, change in record.changes.items() if change[2].startswith((IMPORTED_FROM, UPDATED_FROM))}
    last = {row[1:4]: row for row in record.readings if row[0] == frame and row[-2] in imports}
    said = {slot: rows.reading(row[:-2]) for slot, row in last.items() if row[-1] not in imports}
    if not said or plate.frames[frame].is_scan:
        return readings
    given, stored = ({r.slot: r for r in side} for side in (readings, plate.frame_readings(frame)))
    unchanged = {slot for slot, r in given.items() if _alike(r, said.get(slot))} | (
        stored.keys() - given.keys() - said.keys()
    )
    chosen = (stored.get(slot) if slot in unchanged else given.get(slot) for slot in given | stored)
    return [r for r in chosen if r]
