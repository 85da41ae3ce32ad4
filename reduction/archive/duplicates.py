"""Finding a plate that an archive has already, though perhaps under another name."""

from reduction.archive import codec, rows
from reduction.archive.store import Archive
from reduction.plates.plate import Plate

Sums = tuple[int, int, int]

_SUMS = (
    "SELECT plate, count(*), total(CAST(x_mm * 1e4 AS INTEGER)), total(CAST(y_mm * 1e4 AS INTEGER)) "
    "FROM readings INDEXED BY readings_of_plate WHERE retired_in IS NULL AND plate BETWEEN ? AND ? GROUP BY plate"
)
_AT_ONCE = 2000  # plates to a read


def _sums(plate: Plate) -> Sums:
    own = plate.readings.values()
    return len(own), sum(int(r.x_mm * 1e4) for r in own), sum(int(r.y_mm * 1e4) for r in own)


def _settings(plate: Plate) -> list[tuple[float, float]]:
    return sorted((r.x_mm, r.y_mm) for r in plate.readings.values())


class Known:
    """An archive's plates by their former names, and by a few sums of their readings."""

    def __init__(self, archive: Archive) -> None:
        self._archive = archive
        self._by_name: dict[str, list[int]] = {}
        self._by_sums: dict[Sums, int] = {}
        listed = archive.revisions()
        with archive.transaction() as db:
            former = f"SELECT DISTINCT value, plate FROM facts WHERE {rows.IS_NAME} AND retired_in IS NOT NULL"
            for name, plate in db.execute(former):
                self._by_name.setdefault(name, []).append(plate)
        for first in range(1, max(listed, default=0) + 1, _AT_ONCE):
            with archive.transaction() as db:
                for plate, count, x, y in db.execute(_SUMS, (first, first + _AT_ONCE - 1)):
                    if plate in listed:
                        self._by_sums.setdefault((count, int(x), int(y)), plate)

    def once_named(self, name: str) -> list[int]:
        """The plates that had this name before they were renamed."""
        return self._by_name.get(codec.to_json(name), [])

    def twin(self, plate: Plate) -> Plate | None:
        """A plate on the list with the very same settings."""
        if (found := self._by_sums.get(_sums(plate))) is None:
            return None
        other = self._archive.plate(found)
        return other if _settings(other) == _settings(plate) else None

    def add(self, plate: Plate) -> None:
        """Take note of a plate that was just stored."""
        if plate.readings and not plate.removed:
            self._by_sums.setdefault(_sums(plate), plate.id)
