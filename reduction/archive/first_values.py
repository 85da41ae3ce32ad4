"""The night and the clock readings that a plate had first, read from its superseded rows.

Nothing is overwritten in an archive of any format, so this holds however a value was changed. To fill in a value that
was not given is no change of it.
"""

import json
from datetime import date
from typing import Any, NamedTuple

from reduction.archive import codec, rows
from reduction.archive.failures import decoding
from reduction.archive.store import Archive


class FirstValues(NamedTuple):
    """None was never given. `changed_star_clocks` has the first own reading of each star that now has another."""

    night: date | None
    clock_s: float | None
    changed_star_clocks: dict[str, float]


def first_values(archive: Archive, plate_id: int) -> FirstValues:
    """Read what a plate was first given."""
    with archive.transaction() as db, decoding(archive.path, "a plate's history"):

        def first_given(field: str) -> Any:
            query = "SELECT value FROM facts WHERE plate = ? AND kind = ? AND key = ? AND value != 'null' ORDER BY id"
            row = db.execute(query, (plate_id, codec.OBSERVATION, field)).fetchone()
            return json.loads(row[0]) if row else None

        night = first_given("night")
        clock_s = first_given("clock_s")
        return FirstValues(
            night=None if night is None else date.fromisoformat(night),
            clock_s=None if clock_s is None else float(clock_s),
            changed_star_clocks=_changed_star_clocks(archive, plate_id),
        )


def _changed_star_clocks(archive: Archive, plate_id: int) -> dict[str, float]:
    columns = rows.reading_columns(archive.format)
    with archive.transaction() as db:
        query = "SELECT 1 FROM readings WHERE plate = ? AND retired_in IS NOT NULL"
        if not db.execute(query, [plate_id]).fetchone():
            return {}
        query = f"SELECT retired_in, {columns} FROM readings WHERE plate = ? ORDER BY id"
        versions = db.execute(query, [plate_id]).fetchall()

    first: dict[str, float] = {}
    standing: dict[str, set[float | None]] = {}
    for retired_in, *values in versions:
        reading = rows.reading(tuple(values))
        if reading.clock_s is not None:
            first.setdefault(reading.star, reading.clock_s)
        if retired_in is None:
            standing.setdefault(reading.star, set()).add(reading.clock_s)
    return {star: clock_s for star, clock_s in first.items() if star in standing and clock_s not in standing[star]}
