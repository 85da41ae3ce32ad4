"""The rows of a plate, and the checksum that seals them. All of this runs within the caller's transaction."""

import hashlib
import json
import sqlite3
import zlib
from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple

from reduction.archive import codec
from reduction.plates.plate import Plate, Slot
from reduction.sky.stars import StarList
from reduction.tube.readings import HOWS, IMAGES, Reading

Row = tuple[Any, ...]

FACT = "kind, key, value"
READING = (
    "frame, star, image, pass, x_mm, y_mm, x_px, y_px, how, who, made, sigma_um, view_deg, view_mirrored, blemished, "
    "clock_s"
)
CHANGE = "who, made, what, program"
NAME, STARS = ("plate", "name"), ("observation", "stars")
IS_NAME = "kind = 'plate' AND key = 'name'"


class Standing(NamedTuple):
    """The rows that make a plate at one time, as FACT and READING, in the order in which they were added."""

    facts: list[Row]
    readings: list[Row]

    def seal(self) -> int:
        """A checksum of all but the scans' paths, which change when the archive is copied elsewhere."""
        return zlib.crc32(json.dumps([[row for row in self.facts if row[0] != codec.PATH], self.readings]).encode())

    def fact_texts(self) -> codec.Facts:
        """The facts by kind and key."""
        return {(kind, key): text for kind, key, text in self.facts}

    def reading_values(self) -> dict[tuple[int, Slot], Reading]:
        """The readings by frame and slot."""
        return {(row[0], row[1:4]): reading(row) for row in self.readings}


def reading_columns(version: int) -> str:
    """READING as a file of that format can give it."""
    return READING if version > 1 else READING.replace("clock_s", "NULL")


def reading(row: Row) -> Reading:
    """A reading from its row. Setting all the fields at once is several times as quick as a frozen class's way."""
    made, fields = object.__new__(Reading), {
        "star": row[1], "image": row[2], "pass_no": row[3], "x_mm": row[4], "y_mm": row[5], "x_px": row[6],
        "y_px": row[7], "how": row[8], "who": row[9], "when": row[10], "sigma_um": row[11], "view_deg": row[12],
        "view_mirrored": bool(row[13]), "blemished": bool(row[14]), "clock_s": row[15],
    }  # fmt: skip
    object.__setattr__(made, "__dict__", fields)
    return made


def reading_row(frame: int, r: Reading) -> Row:
    """The inverse of `reading`."""
    return frame, *vars(r).values()


def is_reading(row: Row) -> bool:
    """Whether values can be those of a reading. It is all that can be asked of a row without a seal."""
    frame, star, image, pass_no, x_mm, y_mm, x_px, y_px, how, who, made, sigma_um, view_deg, *marks, clock_s = row
    numbers = [x_mm, y_mm, *(n for n in (x_px, y_px, sigma_um, view_deg, clock_s) if n is not None)]
    return (
        (type(frame), type(star), type(who), type(made), type(image), type(pass_no)) == (int, str, str, str, int, int)
        and (image in IMAGES and pass_no in (1, 2) and how in HOWS and (x_px is None) == (y_px is None))
        and all(mark in (0, 1) for mark in marks)
        and all(type(n) in (float, int) and abs(n) <= 1e12 for n in numbers)
    )


def is_fact(row: Row) -> bool:
    """Whether values can be those of a fact."""
    try:
        json.loads(row[2])
    except (ValueError, TypeError):
        return False
    return all(type(value) is str for value in row)


def is_change(row: Row) -> bool:
    """Whether values can be those of a change."""
    return all(type(value) is str for value in row)


def is_span(added: Any, retired: Any) -> bool:
    """Whether two values can be the changes that added and retired a row."""
    return type(added) is int and added > 0 and (retired is None or (type(retired) is int and retired >= added))


def standing(db: sqlite3.Connection, plate: int, version: int = 2) -> Standing:
    """The rows that make the plate as it is now."""
    current = "WHERE plate = ? AND retired_in IS NULL ORDER BY id"
    return Standing(
        db.execute(f"SELECT {FACT} FROM facts {current}", [plate]).fetchall(),
        db.execute(f"SELECT {reading_columns(version)} FROM readings {current}", [plate]).fetchall(),
    )


def plate_from(plate_id: int, revision: int, own: Standing, star_list: Callable[[str], StarList]) -> Plate:
    """A plate from its rows. Rows that do not fit together are a ValueError, or whatever the codec raises."""
    plate = codec.plate_from(plate_id, revision, own.fact_texts(), own.reading_values(), star_list)
    if not {*plate.used, *(row[0] for row in own.readings)} <= plate.frames.keys():
        raise ValueError("A frame is missing.")
    return plate


def new_plate(db: sqlite3.Connection) -> int:
    """The id for a new plate."""
    return db.execute("INSERT INTO plates (revision, removed) VALUES (0, 0)").lastrowid or 0


def add_change(db: sqlite3.Connection, plate: int | None, change: Row) -> int:
    """Add a row, given as CHANGE, to the history, and return its id."""
    texts = [text.encode(errors="replace").decode() for text in change]  # a file's name need not be UTF-8
    return db.execute(f"INSERT INTO changes (plate, {CHANGE}) VALUES (?, ?, ?, ?, ?)", (plate, *texts)).lastrowid or 0


def retire(
    db: sqlite3.Connection, plate: int, change: int, facts: Iterable[Row], readings: Iterable[tuple[int, Slot]]
) -> None:
    """Mark the standing rows under these keys as superseded."""
    now = "SET retired_in = ? WHERE plate = ? AND retired_in IS NULL"
    db.executemany(f"UPDATE facts {now} AND kind = ? AND key = ?", [(change, plate, *key) for key in facts])
    db.executemany(
        f"UPDATE readings {now} AND frame = ? AND star = ? AND image = ? AND pass = ?",
        [(change, plate, frame, *slot) for frame, slot in readings],
    )


def insert(db: sqlite3.Connection, table: str, plate: int, rows: Iterable[Sequence[Any]]) -> None:
    """Add rows to `facts` or `readings`. Each ends with the changes that added and retired it."""
    columns = f"{FACT if table == 'facts' else READING}, added_in, retired_in"
    db.executemany(f"INSERT INTO {table} (plate, {columns}) VALUES ({plate:d}{', ?' * len(columns.split())})", rows)


def close_plate(db: sqlite3.Connection, plate: int) -> None:
    """Bring a plate's row in `plates` up to its other rows. Every write ends with this."""
    rows = standing(db, plate)
    facts = rows.fact_texts()
    db.execute(
        "UPDATE plates SET revision = (SELECT max(id) FROM changes WHERE plate = ?1), removed = ?2, name = ?3, "
        "seal = ?4 WHERE id = ?1",
        (plate, facts[codec.REMOVED] == "true", facts[NAME], rows.seal()),
    )


def digest_of(text: str) -> str:
    """The name under which a star list's text is kept."""
    return hashlib.sha256(text.encode()).hexdigest()


def has_star_list(db: sqlite3.Connection, digest: str) -> bool:
    """Whether a star list is stored."""
    return bool(db.execute("SELECT 1 FROM star_lists WHERE digest = ?", [digest]).fetchone())


def add_star_list(db: sqlite3.Connection, digest: str, text: str) -> None:
    """Keep a star list twice, on different pages, since every plate would be lost with it."""
    db.execute("INSERT OR IGNORE INTO star_lists VALUES (?, ?)", (digest, text))
    db.execute("INSERT OR IGNORE INTO spare_lists VALUES (?, ?)", (digest, zlib.compress(text.encode())))
