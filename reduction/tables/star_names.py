"""The names of a list's stars. A row may give several, and each finds the star unless another star has it too."""

import re
from collections import Counter
from collections.abc import Sequence

from reduction.basics.decoding import UNREADABLE
from reduction.sky.stars import name_key
from reduction.tables.star_columns import NAMES, NUMBERED
from reduction.tables.table import Row

_IN_PARTS = ("BD", "AGK3", "TYC", "UCAC4")  # a zone, and a number in it
_OF_SIMBAD = ("main_id", "typed_id", "other_names")
_IN_THOUSANDS = re.compile(r"\d{1,3}([.,'\s]\d{3})+")  # as a spreadsheet may write a number
_SIMBAD_PREFIX = re.compile(r"^(NAME|V?\*\*?) ")  # as in "* alf Lyr" and "NAME Vega"


def row_names(row: Row) -> list[str]:
    """List a row's names, the preferred one first. A row without any is an error."""
    filled = [column for column in NAMES if column in row.cells and row.has(column)]
    first = next((column for column in filled if row.text(column)), "star")
    names = _cell_names(row, first)
    for column in filled:
        if column != first and _is_legible(row, column):
            names += _cell_names(row, column)
    return distinct(names) if len(names) > 1 else names


def distinct(names: Sequence[str]) -> list[str]:
    """Keep the first spelling of each name."""
    spellings: dict[str, str] = {}
    for name in names:
        spellings.setdefault(name_key(name), name)
    return list(spellings.values())


def _is_legible(row: Row, column: str) -> bool:
    """Tell whether a further name can be read. One that cannot is no reason to refuse the list."""
    parts = ("TYC1", "TYC2", "TYC3") if column == "TYC1" else (column,)
    cells = [row.cells[part].strip("' ") if row.has(part) else "" for part in parts]
    return all(cell and cell.isprintable() and UNREADABLE not in cell for cell in cells)


def _cell_names(row: Row, column: str) -> list[str]:
    """Read one cell. A bare number gets the name of its catalogue."""
    name = row.name(column)
    if column == "TYC1":
        return [f"TYC {name}-{row.name('TYC2')}-{row.name('TYC3')}"]
    if column in NUMBERED and name[0] in "0123456789+-":
        number = name.removesuffix(".0")  # a data frame with gaps holds its numbers as floats
        if column not in _IN_PARTS and _IN_THOUSANDS.fullmatch(number):
            number = re.sub(r"\D", "", number)
        return [f"{NUMBERED[column]} {number}"]
    if column not in _OF_SIMBAD:
        return [name]
    names = [" ".join(part.split()) for part in name.split("|") if part.strip()] or [name]  # SIMBAD pads its names
    return [*names, *(_SIMBAD_PREFIX.sub("", name) for name in names)]


def unshared(names_of_stars: Sequence[Sequence[str]]) -> list[list[str]]:
    """Drop each name that two stars have, unless it is the first name of just one of them."""
    stars_with = Counter(name_key(name) for names in names_of_stars for name in names)
    stars_called = Counter(name_key(names[0]) for names in names_of_stars)
    kept = []
    for first, *others in names_of_stars:
        own_first = [first] if stars_called[name_key(first)] == 1 else []
        kept.append(own_first + [name for name in others if stars_with[name_key(name)] == 1])
    return kept
