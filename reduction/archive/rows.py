"""The rows of a plate, and the checksum that seals them. All of this runs within the caller's transaction.

A row of `facts` or `readings` is never changed, but for naming the change that retired it. The rows that are not
retired are the plate as it stands. They are read as plain tuples, since an archive has millions.
"""

import hashlib
import json
import sqlite3
import zlib
from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple

from reduction.archive import codec, older_formats
from reduction.plates.plate import Plate, Slot
from reduction.sky.stars import StarList
from reduction.tube.readings import HOWS, IMAGES, Reading

Row = tuple[Any, ...]

FACT = "kind, key, value"
# The frame, and then the fields of `Reading` in their order.
READING = (
    "frame, star, image, pass, x_mm, y_mm, x_px, y_px, how, who, made, sigma_um, view_deg, view_mirrored, blemished, "
    "clock_s"
)
CHANGE = "who, made, what, program, from_table"
SPAN = "added_in, retired_in"
IS_NAME = "kind = 'plate' AND key = 'name'"

# A plate that lacks this fact was last changed under format 1 or 2, whatever the file's own format is by now.
WRITTEN_IN = (codec.PLATE, "format")

_LARGEST_NUMBER = 1e12  # chosen by judgement: no reading comes near it, and most garbled numbers lie beyond


class ChangeRow(NamedTuple):
    """A row of the history. `program` is its version, empty in format 1. `from_table` marks an import's changes."""

    who: str
    made: str
    what: str
    program: str
    from_table: bool


class Standing(NamedTuple):
    """The rows that make a plate at one time, as FACT and READING, in the order in which they were added."""

    facts: list[Row]
    readings: list[Row]

    def seal(self) -> int:
        """Compute a checksum of all but the scans' paths, which change when the archive is copied elsewhere."""
        sealed_facts = [(kind, key, text) for kind, key, text in self.facts if kind != codec.PATH]
        return zlib.crc32(json.dumps([sealed_facts, self.readings]).encode())

    def fact_texts(self) -> codec.Facts:
        """Give the facts by kind and key."""
        return {(kind, key): text for kind, key, text in self.facts}

    def reading_values(self) -> codec.Readings:
        """Give the readings by frame and slot."""
        return {reading_key(row): reading(row) for row in self.readings}


def has_seals(version: int) -> bool:
    """Tell whether a format seals its plates, and has their names and a star's own clock reading as columns."""
    return version >= 2


def reading_columns(version: int) -> str:
    """Give READING as a file of that format can supply it."""
    return READING if has_seals(version) else READING.replace("clock_s", "NULL")


def change_columns(version: int) -> str:
    """Give the columns of CHANGE that a file of that format has."""
    return {1: "who, made, what", 2: "who, made, what, program"}.get(version, CHANGE)


def seal_column(version: int) -> str:
    """Give a plate's seal as a file of that format can supply it."""
    return "seal" if has_seals(version) else "NULL"


def fact_key(row: Row) -> codec.FactKey:
    """Give the kind and the key of a fact's row."""
    kind, key, _ = row
    return kind, key


def reading_key(row: Row) -> tuple[int, Slot]:
    """Give the frame and the slot of a reading's row."""
    return row[0], row[1:4]


def reading(row: Row) -> Reading:
    """Make a reading from its row. Setting all the fields at once is several times as quick as a frozen class's way."""
    _, star, image, pass_no, x_mm, y_mm, x_px, y_px, how, who, when, sigma, view, mirrored, blemished, clock_s = row
    values = {
        "star": star,
        "image": image,
        "pass_no": pass_no,
        "x_mm": x_mm,
        "y_mm": y_mm,
        "x_px": x_px,
        "y_px": y_px,
        "how": how,
        "who": who,
        "when": when,
        "sigma_um": sigma,
        "view_deg": view,
        "view_mirrored": bool(mirrored),
        "blemished": bool(blemished),
        "clock_s": clock_s,
    }
    made = object.__new__(Reading)
    object.__setattr__(made, "__dict__", values)
    return made


def reading_row(frame: int, reading: Reading) -> Row:
    """Make a reading's row, as READING."""
    return frame, *vars(reading).values()


def change_row(who: Any, made: Any, what: Any, program: Any = "", from_table: Any = None) -> ChangeRow:
    """Make a change from the columns that its format has. It is a ValueError if they cannot be those of a change."""
    if not all(type(text) is str for text in (who, made, what, program)) or from_table not in (None, 0, 1):
        raise ValueError("These are not the values of a change.")
    if from_table is None:
        from_table = older_formats.was_from_table(what)
    return ChangeRow(who, made, what, program, bool(from_table))


def is_reading(row: Row) -> bool:
    """Tell whether values can be those of a reading. It is all that can be asked of a row without a seal."""
    frame, star, image, pass_no, x_mm, y_mm, x_px, y_px, how, who, when, sigma, view, mirrored, blemished, clock_s = row
    optional_numbers = [number for number in (x_px, y_px, sigma, view, clock_s) if number is not None]
    return (
        type(frame) is type(image) is type(pass_no) is int
        and type(star) is type(who) is type(when) is str
        and image in IMAGES
        and pass_no in (1, 2)
        and how in HOWS
        and (x_px is None) == (y_px is None)
        and mirrored in (0, 1)
        and blemished in (0, 1)
        and all(map(_is_number, (x_mm, y_mm, *optional_numbers)))
    )


def _is_number(value: Any) -> bool:
    return type(value) in (float, int) and abs(value) <= _LARGEST_NUMBER


def is_fact(row: Row) -> bool:
    """Tell whether values can be those of a fact."""
    kind, key, text = row
    try:
        json.loads(text)
    except (ValueError, TypeError):
        return False
    return type(kind) is type(key) is type(text) is str


def is_span(added_in: Any, retired_in: Any) -> bool:
    """Tell whether two values can be the changes that added and retired a row."""
    if type(added_in) is not int or added_in <= 0:
        return False
    return retired_in is None or (type(retired_in) is int and retired_in >= added_in)


def standing(db: sqlite3.Connection, plate: int, version: int) -> Standing:
    """Read the rows that make the plate as it is now, from a file of that format."""
    current = "WHERE plate = ? AND retired_in IS NULL ORDER BY id"
    return Standing(
        facts=db.execute(f"SELECT {FACT} FROM facts {current}", [plate]).fetchall(),
        readings=db.execute(f"SELECT {reading_columns(version)} FROM readings {current}", [plate]).fetchall(),
    )


def plate_from(plate_id: int, revision: int, plate_rows: Standing, star_list: Callable[[str], StarList]) -> Plate:
    """Decode a plate of any format. Rows that do not fit together raise what `failures.decoding` takes for damage."""
    facts = plate_rows.fact_texts()
    readings = plate_rows.reading_values()
    decode = codec.plate_from if WRITTEN_IN in facts else older_formats.plate_from
    plate = decode(plate_id, revision, codec.parsed(facts), readings, star_list)
    if not {frame for frame, _ in readings}.union(plate.used) <= plate.frames.keys():
        raise ValueError("A frame is missing.")
    return plate


def new_plate(db: sqlite3.Connection) -> int:
    """Add a row to the list of plates, and return its id."""
    return db.execute("INSERT INTO plates (revision, removed) VALUES (0, 0)").lastrowid or 0


def add_change(db: sqlite3.Connection, plate: int | None, change: ChangeRow) -> int:
    """Add a row to the history of a plate, or of the archive, and return its id."""
    texts = (change.who, change.made, change.what, change.program)
    storable = [text.encode(errors="replace").decode() for text in texts]  # a file's name need not be UTF-8
    statement = f"INSERT INTO changes (plate, {CHANGE}) VALUES (?, ?, ?, ?, ?, ?)"
    return db.execute(statement, (plate, *storable, change.from_table)).lastrowid or 0


def retire(
    db: sqlite3.Connection,
    plate: int,
    change: int,
    facts: Iterable[codec.FactKey],
    readings: Iterable[tuple[int, Slot]],
) -> None:
    """Mark the standing rows under these keys as superseded."""
    retiring = "SET retired_in = ? WHERE plate = ? AND retired_in IS NULL"
    db.executemany(f"UPDATE facts {retiring} AND kind = ? AND key = ?", [(change, plate, *key) for key in facts])
    db.executemany(
        f"UPDATE readings {retiring} AND frame = ? AND star = ? AND image = ? AND pass = ?",
        [(change, plate, frame, *slot) for frame, slot in readings],
    )


def insert_facts(db: sqlite3.Connection, plate: int, rows: Iterable[Sequence[Any]]) -> None:
    """Add rows, each as FACT and then SPAN."""
    _insert(db, "facts", f"{FACT}, {SPAN}", plate, rows)


def insert_readings(db: sqlite3.Connection, plate: int, rows: Iterable[Sequence[Any]]) -> None:
    """Add rows, each as READING and then SPAN."""
    _insert(db, "readings", f"{READING}, {SPAN}", plate, rows)


def _insert(db: sqlite3.Connection, table: str, columns: str, plate: int, rows: Iterable[Sequence[Any]]) -> None:
    placeholders = ", ".join("?" for _ in columns.split(","))
    db.executemany(f"INSERT INTO {table} (plate, {columns}) VALUES ({plate:d}, {placeholders})", rows)


def close_plate(db: sqlite3.Connection, plate: int, version: int) -> None:
    """Bring a plate's revision, name, removal and seal in `plates` up to its other rows. Every write ends with this."""
    plate_rows = standing(db, plate, version)
    facts = plate_rows.fact_texts()
    db.execute(
        "UPDATE plates SET revision = (SELECT max(id) FROM changes WHERE plate = :id), "
        "removed = :removed, name = :name, seal = :seal WHERE id = :id",
        {"id": plate, "removed": facts[codec.REMOVED] == "true", "name": facts[codec.NAME], "seal": plate_rows.seal()},
    )


def digest_of(text: str) -> str:
    """Give the name under which a star list's text is kept."""
    return hashlib.sha256(text.encode()).hexdigest()


def has_star_list(db: sqlite3.Connection, digest: str) -> bool:
    """Tell whether a star list is stored."""
    return bool(db.execute("SELECT 1 FROM star_lists WHERE digest = ?", [digest]).fetchone())


def add_star_list(db: sqlite3.Connection, digest: str, text: str) -> None:
    """Keep a star list twice, on different pages, since every plate would be lost with it."""
    db.execute("INSERT OR IGNORE INTO star_lists VALUES (?, ?)", (digest, text))
    db.execute("INSERT OR IGNORE INTO spare_lists VALUES (?, ?)", (digest, zlib.compress(text.encode())))
