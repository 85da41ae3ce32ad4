"""The archive's file format, and the upgrade of older files. docs/archive.md describes it.

A new file is made as one of format 1 and then upgraded, so all files of a format have the same tables. For a new
format, raise FORMAT, add a step to `_UPGRADES`, and keep a file of the format before it in tests/data/. What a
plate's facts meant in an older format is the business of `older_formats`.
"""

import sqlite3
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from reduction.archive import rows
from reduction.archive.failures import DamagedError
from reduction.basics.exceptions import InputError

FORMAT = 3
APPLICATION_ID = int.from_bytes(b"PZTp")
USUAL_PAGE_BYTES = 4096  # SQLite's default

_FORMATS_EVER = 256  # chosen by judgement: a larger number is damage, and no newer format
# From https://www.sqlite.org/fileformat2.html.
_MAGIC = b"SQLite format 3\0"
HEADER_BYTES = 100
_USER_VERSION = slice(60, 64)
_APPLICATION_ID = slice(68, 72)

CACHE = """CREATE TABLE summaries (
        plate INTEGER PRIMARY KEY REFERENCES plates,
        revision INTEGER NOT NULL, stamp TEXT NOT NULL, value TEXT NOT NULL)"""
_FORMAT_1 = (
    "CREATE TABLE settings (key TEXT PRIMARY KEY, value TEXT NOT NULL)",
    "CREATE TABLE star_lists (digest TEXT PRIMARY KEY, value TEXT NOT NULL)",
    "CREATE TABLE plates (id INTEGER PRIMARY KEY, revision INTEGER NOT NULL, removed INTEGER NOT NULL)",
    """CREATE TABLE changes (
        id INTEGER PRIMARY KEY, plate INTEGER REFERENCES plates,
        who TEXT NOT NULL, made TEXT NOT NULL, what TEXT NOT NULL)""",
    """CREATE TABLE facts (
        id INTEGER PRIMARY KEY, plate INTEGER NOT NULL REFERENCES plates,
        kind TEXT NOT NULL, key TEXT NOT NULL, value TEXT NOT NULL,
        added_in INTEGER NOT NULL REFERENCES changes, retired_in INTEGER REFERENCES changes)""",
    """CREATE TABLE readings (
        id INTEGER PRIMARY KEY, plate INTEGER NOT NULL REFERENCES plates, frame INTEGER NOT NULL,
        star TEXT NOT NULL, image INTEGER NOT NULL, pass INTEGER NOT NULL,
        x_mm REAL NOT NULL, y_mm REAL NOT NULL, x_px REAL, y_px REAL,
        how TEXT NOT NULL, who TEXT NOT NULL, made TEXT NOT NULL,
        sigma_um REAL, view_deg REAL, view_mirrored INTEGER NOT NULL, blemished INTEGER NOT NULL,
        added_in INTEGER NOT NULL REFERENCES changes, retired_in INTEGER REFERENCES changes)""",
    CACHE,
    "CREATE INDEX changes_of_plate ON changes (plate)",
    "CREATE INDEX readings_of_plate ON readings (plate)",
    "CREATE UNIQUE INDEX current_facts ON facts (plate, kind, key) WHERE retired_in IS NULL",
    "CREATE UNIQUE INDEX current_readings ON readings (plate, frame, star, image, pass) WHERE retired_in IS NULL",
    f"PRAGMA application_id = {APPLICATION_ID}",
)
_TO_FORMAT_2 = (
    "ALTER TABLE readings ADD COLUMN clock_s REAL",
    "ALTER TABLE plates ADD COLUMN name TEXT",
    "ALTER TABLE plates ADD COLUMN seal INTEGER",
    # This column also stops a program of format 1 that had the file open already: its next write no longer fits.
    "ALTER TABLE changes ADD COLUMN program TEXT NOT NULL DEFAULT ''",
    "CREATE TABLE spare_lists (digest TEXT PRIMARY KEY, value BLOB NOT NULL)",
    "CREATE INDEX plates_by_name ON plates (name)",
    "CREATE INDEX facts_of_plate ON facts (plate)",
)
# The column is NULL in the rows of older formats.
_TO_FORMAT_3 = ("ALTER TABLE changes ADD COLUMN from_table INTEGER",)
_UPGRADES = {1: _FORMAT_1, 2: _TO_FORMAT_2, 3: _TO_FORMAT_3}  # the statements that lead to each format


class _Header(NamedTuple):
    """What the first bytes of a file say."""

    is_empty: bool
    is_zeroed: bool
    is_sqlite: bool
    has_our_id: bool
    format: int


def _header(path: Path) -> _Header:
    try:
        with path.open("rb") as file:
            data = file.read(HEADER_BYTES)
    except OSError as error:
        raise InputError(f"Cannot open {path}: {error.strerror}.") from error
    return _Header(
        is_empty=not data,
        is_zeroed=not any(data),
        is_sqlite=data.startswith(_MAGIC),
        has_our_id=int.from_bytes(data[_APPLICATION_ID]) == APPLICATION_ID,
        format=int.from_bytes(data[_USER_VERSION]),
    )


def _is_named_like_an_archive(path: Path) -> bool:
    return path.suffix.lower() == ".pzt"


def is_archive(path: str | Path) -> bool:
    """Tell whether a file is an SQLite database, or is named like an archive."""
    return _is_named_like_an_archive(Path(path)) or _header(Path(path)).is_sqlite


def check_format(path: Path, version: int) -> None:
    """Refuse a newer format."""
    if version > FORMAT:
        raise InputError(
            f"{path} has archive format {version}, and this program knows formats up to {FORMAT}. "
            "Install a newer pztplate; the file is untouched."
        )


def check_header(path: Path) -> None:
    """Refuse a foreign or newer file from its first bytes, before SQLite can write to it."""
    header = _header(path)
    if header.is_empty or (header.is_zeroed and Path(f"{path}-journal").exists()):
        return  # its creation was interrupted
    if header.is_sqlite and header.has_our_id and 0 < header.format < _FORMATS_EVER:
        check_format(path, header.format)
        return
    looks_like_ours = _is_named_like_an_archive(path) and path.stat().st_size % USUAL_PAGE_BYTES == 0
    if header.has_our_id or (looks_like_ours and not header.is_sqlite):
        raise DamagedError(path, "its first bytes are not those of a pztplate archive")
    raise InputError(f"{path} is not a pztplate archive.")


def check_not_newer(path: Path) -> None:
    """Refuse a file whose first bytes are sound and state a newer format."""
    with suppress(DamagedError):
        if _header(path).has_our_id:
            check_header(path)


def format_of(db: sqlite3.Connection) -> int:
    """Read the file's format; 0 if it has no tables yet."""
    return int(db.execute("PRAGMA user_version").fetchone()[0])


def upgrade(db: sqlite3.Connection) -> None:
    """Bring a blank file, or one of an older format, to the present format, within the caller's transaction."""
    old_format = format_of(db)
    for new_format in range(old_format + 1, FORMAT + 1):
        for statement in _UPGRADES[new_format]:
            db.execute(statement)
    if not rows.has_seals(old_format):
        _add_seals_and_spare_lists(db)
    db.execute("DELETE FROM summaries")
    db.execute(f"PRAGMA user_version = {FORMAT}")


def _add_seals_and_spare_lists(db: sqlite3.Connection) -> None:
    for digest, text in db.execute("SELECT digest, value FROM star_lists").fetchall():
        rows.add_star_list(db, digest, text)
    for (plate,) in db.execute("SELECT id FROM plates").fetchall():
        rows.close_plate(db, plate, FORMAT)
