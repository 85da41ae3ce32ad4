"""From the rows of one plate to its readings.

A row has one image, or all four, in one setting or both. Its star, image and pass may stand on an earlier row only.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from reduction.basics.exceptions import InputError
from reduction.basics.notation import parse_number, quoted
from reduction.plates.frames import Frame
from reduction.sky.stars import name_key
from reduction.tables.coordinate_headings import SECOND
from reduction.tables.plate_rows import plate_key
from reduction.tables.rows import Refusals, Row
from reduction.tube.geometry import CrackLine
from reduction.tube.readings import HOWS, IMAGES, TYPED, Reading

LARGEST_MM = 2000  # beyond any measuring machine, yet less than a star's pattern in micrometres
_HUGE = 1e12
_YES, _NO = ("1", "yes", "true", "ja", "wahr"), ("", "0", "no", "false", "nein", "falsch")

WIDE = ("star", *(f"{axis}{image}" for image in IMAGES for axis in "xy"))


class _Pair(NamedTuple):
    """The columns of one reading."""

    x: str
    y: str
    image: int | None  # None if the row's column says which
    is_second: bool


_LONG_PAIRS = (_Pair("x_mm", "y_mm", None, False), _Pair(f"x{SECOND}", f"y{SECOND}", None, True))
_WIDE_PAIRS = tuple(
    _Pair(f"x{image}{ending}", f"y{image}{ending}", image, bool(ending)) for ending in ("", SECOND) for image in IMAGES
)
COORDINATES = tuple(name for pair in (*_LONG_PAIRS, *_WIDE_PAIRS) for name in (pair.x, pair.y))


def coordinates_in(row: Row, x: str, y: str) -> tuple[float, float] | None:
    """Read both coordinates, or give None if both cells are empty."""
    return (row.number(x, -_HUGE, _HUGE), row.number(y, -_HUGE, _HUGE)) if row.has(x) or row.has(y) else None


def _yes(row: Row, column: str) -> bool:
    if (word := row.text(column).lower()) not in _YES + _NO:
        raise row.error(f"{column} is {quoted(word)}; it must be 1 or 0.", column)
    return word in _YES


def _check_one_frame(rows: Sequence[Row]) -> None:
    for column in ("plate", "frame"):
        named = {row.cells[column]: row for row in reversed(rows) if row.cells.get(column)}
        in_order = sorted(named.values(), key=lambda row: row.line) if len(named) > 1 else []
        for other in in_order[1:]:
            first_name = in_order[0].text(column)
            if plate_key(other.text(column)) != plate_key(first_name):
                raise other.error(
                    f"{column} {quoted(other.text(column))} follows {column} {quoted(first_name)}. "
                    f"Readings of different {column}s never mix; give one {column} in each table.",
                    column,
                )


def has_readings(row: Row) -> bool:
    """Tell whether a row has a coordinate, or should have."""
    return any(map(row.has, COORDINATES)) or (row.has("image") and not _is_wide(row))


def _is_wide(row: Row) -> bool:
    columns = row.headings or row.cells
    return "y4" in columns and all(name in columns for name in WIDE)


def _carry_names_down(rows: Sequence[Row]) -> None:
    """Give a row without a star the one above, and then also that row's image, if it has none."""
    star = ""
    image = ""
    for row in rows:
        cell = row.cells.get("star", "")
        if cell[:1].isdigit() and row.headings and row.headings["star"].upper() == "HIP":
            cell = f"HIP {cell}"
        if cell and cell != star:
            star = cell
            image = ""
        row.cells["star"] = star
        if row.cells.get("image"):
            image = row.cells["image"]
        elif image and row.has("x_mm"):
            row.cells["image"] = image


def _row_readings(row: Row, star: str) -> Iterator[Reading]:
    pass_no = row.whole("pass", 1, 2) if row.has("pass") else 1
    if (how := row.text("how").lower() or TYPED) not in HOWS:
        raise row.error(f"how is {quoted(how)}; it must be one of {', '.join(HOWS)}.", "how")
    reading = partial(
        Reading,
        star,
        how=how,
        who=row.text("who"),
        when=row.text("when"),
        sigma_um=row.optional("sigma_um", 0, _HUGE),
        view_deg=row.optional("view_deg", -_HUGE, _HUGE),
        view_mirrored=_yes(row, "view_mirrored"),
        blemished=_yes(row, "blemished"),
    )
    is_wide = _is_wide(row)
    if not is_wide and not any(map(row.has, COORDINATES)):
        row.parsed("x_mm", parse_number)  # refuses an image without its reading
    for pair in _WIDE_PAIRS if is_wide else _LONG_PAIRS:
        if (pair.x in row.cells or pair.y in row.cells) and (mm := coordinates_in(row, pair.x, pair.y)):
            pixels = None if is_wide or pair.is_second else coordinates_in(row, "x_px", "y_px")
            image = pair.image or row.whole("image", 1, 4)
            yield reading(image, 2 if pair.is_second else pass_no, *mm, *(pixels or ()))


def _check_cells(row: Row, refusals: Refusals) -> None:
    """Try each cell of a spoilt row by itself, so that all its faults are told at once."""
    for column, highest in (("pass", 2), ("image", 0 if _is_wide(row) else 4)):
        with refusals:
            if highest and row.has(column):
                row.whole(column, 1, highest)
    for column in COORDINATES:
        with refusals:
            row.optional(column, -_HUGE, _HUGE)


class _PlateReadings:
    """Gathers one plate's readings, row by row."""

    def __init__(self) -> None:
        self._readings: dict[tuple[str, int, int], Reading] = {}
        self._rows: dict[tuple[str, int, int], Row] = {}
        self._spellings: dict[str, str] = {}
        self._clocks: dict[str, float] = {}  # each star's own dt_U, which any of its rows may give
        self._last_stated_pass = 1

    def add(self, row: Row) -> None:
        """Take a row, which may have no readings."""
        row.check()
        clock_s = row.optional("clock_s", -1, 1)
        if clock_s is None and not has_readings(row):
            return
        name = row.name("star")
        star = self._spellings.setdefault(name_key(name), name)
        if clock_s is not None and (first := self._clocks.setdefault(star, clock_s)) != clock_s:
            cause = f"clock_s of {name} is {clock_s:g} here and {first:g} above. A star has one dt_U."
            raise row.error(cause, "clock_s")
        if clock_s is None or has_readings(row):
            for reading in _row_readings(row, star):
                self._add_reading(reading, row)

    def _add_reading(self, reading: Reading, row: Row) -> None:
        largest = max(reading.x_mm, reading.y_mm, key=abs)
        if reading.x_px is None and abs(largest) > LARGEST_MM:
            raise row.error(
                f"{largest:.10g} mm is far off any plate. Are these micrometres, or is a decimal mark missing? "
                "Give readings in millimetres."
            )
        if row.has("pass"):
            self._last_stated_pass = reading.pass_no
        elif reading.slot in self._rows:  # the pass may stand on the first of its rows only
            reading = replace(reading, pass_no=max(reading.pass_no, self._last_stated_pass))
        if earlier := self._rows.get(reading.slot):
            hint = "" if row.has("pass") else " Mark a second measurement with 2 in a column named pass."
            place = f"{earlier.counted} {earlier.line}" if earlier.source == row.source else earlier.where
            raise row.error(
                f"{reading.star}, image {reading.image}, pass {reading.pass_no} is read twice; "
                f"this is a duplicate of {place}.{hint}"
            )
        self._rows[reading.slot] = row
        self._readings[reading.slot] = reading

    def readings(self) -> list[Reading]:
        """List the readings, each with its star's dt_U."""
        if not self._clocks:
            return list(self._readings.values())
        return [replace(reading, clock_s=self._clocks.get(reading.star)) for reading in self._readings.values()]


def readings_of(rows: Sequence[Row]) -> list[Reading]:
    """Read the rows of one plate, and fill in their stars. All bad cells are refused at once."""
    _check_one_frame(rows)
    _carry_names_down(rows)
    plate = _PlateReadings()
    refusals = Refusals()
    for row in rows:
        try:
            plate.add(row)
        except InputError:
            with refusals:
                raise
            if not row.fault:
                _check_cells(row, refusals)
    refusals.raise_any()
    return plate.readings()


def _crack(text: str) -> CrackLine:
    numbers = [parse_number(word) for word in text.split()]
    if len(numbers) != 4 or numbers[:2] == numbers[2:]:
        raise InputError(f"{quoted(text)} is not two points, written as x1 y1 x2 y2.")
    return CrackLine((numbers[0], numbers[1]), (numbers[2], numbers[3]))


def frame_of(rows: Sequence[Row]) -> Frame:
    """Read what the rows of an exported plate say of its frame."""
    crack = next((row.parsed("crack", _crack) for row in rows if row.cells.get("crack") and row.has("crack")), None)
    from_pattern = any(_yes(row, "scale_from_pattern") for row in rows if row.cells.get("scale_from_pattern"))
    return Frame(scale_from_pattern=from_pattern, crack=crack)
