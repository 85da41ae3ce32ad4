"""Tables of readings, and of pixel positions."""

import re
from dataclasses import dataclass
from pathlib import Path

from reduction.basics.exceptions import InputError
from reduction.basics.notation import quoted
from reduction.plates.frames import Frame
from reduction.tables import headings, splitting
from reduction.tables.coordinate_headings import coordinate_meanings
from reduction.tables.grid import text_file
from reduction.tables.layout import Layout
from reduction.tables.plan import ReadingPlan
from reduction.tables.reading_rows import COORDINATES, WIDE, coordinates_in, frame_of, has_readings, readings_of
from reduction.tables.rows import Row, Table
from reduction.tables.sorting import PassedOver
from reduction.tables.table import NoHeaderError, TableReader, Tell, reader_of
from reduction.tube.readings import Reading

_MICROMETRES = ("um", "µm", "μm")
_LONG = ("star", "image", "pass", "x_mm", "y_mm")
READINGS = Layout(
    "Readings need the columns star, image, x_mm and y_mm, or star and x1, y1 … x4, y4.",
    {
        "star": "stern star_name sternname sternnummer stern_nr star_no",
        "image": "bild image_no bild_nr bildnummer abbildung",
        "pass": "pass_no durchgang",
        **{f"{axis}_mm": f"{axis} {axis}_um {axis}_µm" for axis in "xy"},
        **{name: f"{name}_mm {name}_um {name}_µm" for name in WIDE[1:]},
        **dict.fromkeys(("x_px", "y_px", "how", "who", "when", "sigma_um", "view_deg", "view_mirrored", "frame"), ""),
        **dict.fromkeys(("blemished", "scale_from_pattern", "crack"), ""),
        "clock_s": "",
        "plate": "platte plattennummer platten_nr platte_nr plate_no",
    },
    [("star", "image", "x_mm", "y_mm"), WIDE],
    fallbacks={
        "star": "object HIP",
        "image": "exposure",
        "pass": "messung einstellung run",
    },
    table="readings",
    words={"plate": headings.PLATE, "star": headings.STAR, "image": headings.IMAGE, "pass": headings.PASS},
    refine=coordinate_meanings,
    dittoed=("plate", "frame", "star", "image", "pass", "how", "who", "when"),
    measured=COORDINATES,
    keeps_faults=True,
)
_POINTS = Layout(
    "Positions need the columns x_px and y_px.",
    {"x_px": "", "y_px": ""},
    [("x_px", "y_px")],
    blank_rows=True,
    fallbacks={
        "x_px": "xcentroid",
        "y_px": "ycentroid",
    },  # of photutils, which also counts from the first pixel's centre
)


def check_header(table: Table) -> None:
    """Refuse a sheet of readings that has both forms, or other units."""
    if all(name in table.headings for name in ("image", "x_mm", *WIDE)):
        raise table.error("the table has both x_mm and x1 … y4. Keep one of the two forms.")
    for name in COORDINATES:
        if table.headings.get(name, "").lower().rstrip(")] ").endswith(_MICROMETRES):
            raise table.error(f"{quoted(table.headings[name])} is in micrometres. Give readings in millimetres.")
        table.require_unit(name, "mm")
    table.require_unit("clock_s", "s")


@dataclass(frozen=True)
class PlateTable:
    """A table of one plate's readings."""

    readings: list[Reading]
    frame: Frame


def plate_table(reader: TableReader) -> PlateTable:
    """Read the one plate of a file."""
    table = reader.only_table()
    check_header(table)
    for row in table.rows:
        if not has_readings(row):
            reader.pass_over(row, PassedOver.REMARK)
    if not (readings := readings_of(table.rows)):
        raise table.error("there are no readings below the header.")
    return PlateTable(readings, frame_of(table.rows))


def read_plate_table(
    path: str | Path, encoding: str | None = None, *, plan: ReadingPlan | None = None, tell: Tell | None = None
) -> PlateTable:
    """Read one plate's readings and frame. `tell` is given what was left of the file."""
    reader = reader_of(path, READINGS, encoding, plan)
    plate = plate_table(reader)
    if tell:
        tell(reader.account())
    return plate


def read_readings(
    path: str | Path, encoding: str | None = None, *, plan: ReadingPlan | None = None, tell: Tell | None = None
) -> list[Reading]:
    """Read one row a reading, or one row a star. Names that differ only in spaces or case take the first spelling.

    `tell` is given the messages on what was left of the file, such as a column that looks like readings.
    """
    return read_plate_table(path, encoding, plan=plan, tell=tell).readings


def _headerless(text: str, source: str) -> list[Row] | None:
    """Rows of exactly five or nine cells under the header that they imply; None if the first is no such row."""
    numbered = enumerate(splitting.text_lines(text), 1)
    lines = [(number, line) for number, line in numbered if line.strip() and not splitting.is_comment(line)]
    for delimiter in ("\t", ";", splitting.GAPS, splitting.SPACES, ","):
        first = splitting.split(lines[0][1], delimiter) if lines else []
        if len(first) in (5, 9) and not first[0].endswith(",") and re.match(r"\W?\d", first[1]):
            break
    else:
        return None
    columns = _LONG if len(first) == 5 else WIDE
    if (columns is _LONG) != bool(re.fullmatch("[1-4] [12]", " ".join(first[1:3]))):
        return None
    rows = []
    for number, line in lines:
        if len(cells := splitting.split(line, delimiter)) != len(columns):
            raise InputError(f"{source}, line {number}: expected the {len(columns)} values {' '.join(columns)}.")
        if any(cells):
            rows.append(Row(source, number, dict(zip(columns, cells, strict=True))))
    return rows


def parse_readings(text: str, source: str = "pasted text") -> list[Reading]:
    """Read pasted readings. Without a header, rows are `star image pass x y` or `star x1 y1 … x4 y4`."""
    try:
        return plate_table(TableReader(text_file(text, READINGS, source), READINGS)).readings
    except NoHeaderError as error:
        if readings := readings_of(_headerless(text, source) or []):
            return readings
        raise InputError(f"{error} Rows without a header are: star image pass x y, or star x1 y1 … x4 y4.") from None


def read_points(
    path: str | Path, encoding: str | None = None, *, plan: ReadingPlan | None = None, tell: Tell | None = None
) -> list[tuple[float, float] | None]:
    """Read x_px and y_px of each row; None where both cells are empty."""
    table = reader_of(path, _POINTS, encoding, plan).only_table()
    if tell:
        tell(table.account)
    return [coordinates_in(row, "x_px", "y_px") for row in table.rows]
