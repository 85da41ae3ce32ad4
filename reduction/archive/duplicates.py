"""Finding a plate that an archive has already, though perhaps under another name.

SQLite sums up each plate's readings, which is much quicker than reading the plates. Only a plate whose sums agree is
then read and compared.
"""

from typing import NamedTuple

from reduction.archive import rows
from reduction.archive.json_values import to_json
from reduction.archive.store import Archive
from reduction.plates.plate import Plate

_STEPS_PER_MM = 1e4  # as a measuring machine is read; whole steps sum up alike in any order
_SUMS_QUERY = (
    "SELECT plate, count(*), total(CAST(x_mm * :steps AS INTEGER)), total(CAST(y_mm * :steps AS INTEGER)) "
    "FROM readings INDEXED BY readings_of_plate "
    "WHERE retired_in IS NULL AND plate BETWEEN :first AND :last GROUP BY plate"
)
_AT_ONCE = 2000  # plates to a read; chosen by judgement, so that a window that wants to write hardly waits


class _Sums(NamedTuple):
    readings: int
    x_steps: int
    y_steps: int


def _sums(plate: Plate) -> _Sums:
    return _Sums(
        readings=len(plate.readings),
        x_steps=sum(int(reading.x_mm * _STEPS_PER_MM) for reading in plate.readings.values()),
        y_steps=sum(int(reading.y_mm * _STEPS_PER_MM) for reading in plate.readings.values()),
    )


def _settings(plate: Plate) -> list[tuple[float, float]]:
    return sorted((reading.x_mm, reading.y_mm) for reading in plate.readings.values())


class Known:
    """An archive's plates by their former names, and by a few sums of their readings."""

    def __init__(self, archive: Archive) -> None:
        self._archive = archive
        self._ids_by_former_name: dict[str, list[int]] = {}  # the names as JSON
        self._id_by_sums: dict[_Sums, int] = {}
        self._read_sums()
        self._read_former_names()

    def _read_former_names(self) -> None:
        query = f"SELECT DISTINCT value, plate FROM facts WHERE {rows.IS_NAME} AND retired_in IS NOT NULL"
        with self._archive.transaction() as db:
            for name, plate_id in db.execute(query):
                self._ids_by_former_name.setdefault(name, []).append(plate_id)

    def _read_sums(self) -> None:
        on_the_list = self._archive.revisions()
        for first in range(1, max(on_the_list, default=0) + 1, _AT_ONCE):
            parameters = {"steps": _STEPS_PER_MM, "first": first, "last": first + _AT_ONCE - 1}
            with self._archive.transaction() as db:
                for plate_id, count, x_steps, y_steps in db.execute(_SUMS_QUERY, parameters):
                    if plate_id in on_the_list:
                        self._id_by_sums.setdefault(_Sums(count, int(x_steps), int(y_steps)), plate_id)

    def once_named(self, name: str) -> list[int]:
        """List the ids of the plates that had this name before they were renamed."""
        return self._ids_by_former_name.get(to_json(name), [])

    def twin(self, plate: Plate) -> Plate | None:
        """Find a plate on the list with the very same settings."""
        plate_id = self._id_by_sums.get(_sums(plate))
        if plate_id is None:
            return None
        other = self._archive.plate(plate_id)
        return other if _settings(other) == _settings(plate) else None

    def add(self, plate: Plate) -> None:
        """Take note of a plate that was just stored."""
        if plate.readings and not plate.removed:
            self._id_by_sums.setdefault(_sums(plate), plate.id)
