"""ECSV 1.0: CSV under a header that gives each column's type and unit, as astropy and TOPCAT read it.

It is written here, row by row, since astropy's writer would hold a whole archive's readings in memory.
"""

import csv
import json
import tempfile
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import IO

from reduction.tables.output import Cell, Number, replacing, write_table
from reduction.tables.provenance import PROGRAM

SUFFIX = ".ecsv"

# By the ending of a column's name; the first that fits counts.
_UNITS = {
    "_mm_per_s": "mm / s",
    "_s": "s",
    "_ms": "ms",
    "_deg": "deg",
    "_arcmin": "arcmin",
    "_arcsec": "arcsec",
    "_rad": "rad",
    "_mm": "mm",
    "_um": "um",
    "_px": "pix",
    "_percent": "%",
    "_mjd": "d",
    "_clock": "s",
}
_TYPES = ("", "int64", "float64", "string")  # each can hold the ones before it
_IN_MEMORY_BYTES = 2**23  # of rows; more wait in a temporary file until the header is known


def _unit(column: str) -> str | None:
    return next((unit for ending, unit in _UNITS.items() if f"_{column}".endswith(ending)), None)


def _text_and_type(cell: Cell) -> tuple[str, str]:
    """Give a cell's text and its type. A line break would end the row for some readers, so it becomes a space."""
    if cell is None or cell == "":
        return "", ""
    if isinstance(cell, Number):
        is_sexagesimal = ":" in cell.text
        return cell.text, "string" if is_sexagesimal else "float64"
    if isinstance(cell, str):
        return " ".join(cell.splitlines()), "string"
    return str(int(cell)), "int64"


def _write_rows(body: IO[str], columns: Sequence[str], rows: Iterable[Sequence[Cell]]) -> list[str]:
    """Write the CSV part, and return for each column the narrowest type that holds all its cells."""
    plain = csv.writer(body, lineterminator="\n")
    quoted = csv.writer(body, lineterminator="\n", quoting=csv.QUOTE_ALL)
    plain.writerow(columns)
    column_types = [""] * len(columns)
    for row in rows:
        texts, cell_types = zip(*map(_text_and_type, row), strict=True)
        for index, (so_far, cell_type) in enumerate(zip(column_types, cell_types, strict=True)):
            if cell_type != so_far:
                column_types[index] = max(so_far, cell_type, key=_TYPES.index)
        looks_like_comment = texts[0].lstrip().startswith("#")
        writer = quoted if looks_like_comment else plain
        writer.writerow(texts)
    return column_types


def _description(column: str, column_type: str) -> dict[str, str]:
    """Describe a column for the header. One with a unit is float64, though its cells be empty or whole."""
    unit = _unit(column)
    if unit and column_type != "string":
        return {"name": column, "datatype": "float64", "unit": unit}
    return {"name": column, "datatype": column_type or "string"}


def ecsv_lines(columns: Sequence[str], rows: Iterable[Sequence[Cell]]) -> Iterator[str]:
    """Yield the lines of an ECSV file. Types follow from the cells, units from the columns' names; empty is masked."""
    with tempfile.SpooledTemporaryFile(_IN_MEMORY_BYTES, "w+", encoding="utf-8", errors="replace", newline="") as body:
        column_types = _write_rows(body, columns, rows)
        yield from ("# %ECSV 1.0\n", "# ---\n", "# delimiter: ','\n", "# datatype:\n")
        for column, column_type in zip(columns, column_types, strict=True):
            yield f"# - {json.dumps(_description(column, column_type))}\n"
        yield f"# meta: {json.dumps({'program': PROGRAM})}\n"
        body.seek(0)
        yield from body


def write_ecsv(path: str | Path, columns: Sequence[str], rows: Iterable[Sequence[Cell]]) -> None:
    """Write `ecsv_lines` as UTF-8, whole or not at all."""
    with replacing(path) as temporary, temporary.open("w", encoding="utf-8", newline="") as file:
        file.writelines(ecsv_lines(columns, rows))


def save_table(
    path: str | Path, columns: Sequence[str], rows: Iterable[Sequence[Cell]], *, german: bool = False
) -> None:
    """Write ECSV if the file's name ends so, and else CSV."""
    if Path(path).suffix.lower() == SUFFIX:
        write_ecsv(path, columns, rows)
    else:
        write_table(path, columns, rows, german=german)
