"""The cells of the grid, and the numbers that are typed or pasted into them.

The grid has a row for each star and pass, with x and y of the four images across. Two cells make one reading.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

from reduction.basics.exceptions import InputError
from reduction.basics.notation import parse_number
from reduction.plates.plate import Slot
from reduction.tables.reading_rows import LARGEST_MM
from reduction.tube.readings import IMAGES

X, Y = "x", "y"
PASSES = (1, 2)
COLUMNS = tuple((image, axis) for image in IMAGES for axis in (X, Y))


class GridCell(NamedTuple):
    """One coordinate of one reading."""

    star: str
    image: int
    pass_no: int
    axis: str

    @property
    def slot(self) -> Slot:
        """The reading that the cell belongs to."""
        return self.star, self.image, self.pass_no

    @property
    def partner(self) -> Self:
        """The reading's other coordinate."""
        return self._replace(axis=Y if self.axis == X else X)

    def __str__(self) -> str:
        return f"{self.axis} of {slot_in_words(self.slot)}"


@dataclass(frozen=True)
class Draft:
    """A text in a cell that is not stored: a lone x, a number that cannot be read, or one that is `held`.

    A held number may not be what the person meant, so it joins no reading until the person confirms it.
    """

    text: str
    held: bool = False

    @property
    def problem(self) -> str:
        """Why the text is no coordinate; empty if it is one."""
        try:
            parse_millimetres(self.text)
        except InputError as error:
            return str(error)
        return ""

    @property
    def is_ready(self) -> bool:
        """Whether it waits for nothing but its partner."""
        return not self.held and not self.problem


def slot_in_words(slot: Slot) -> str:
    """Name a reading for a person."""
    star, image, pass_no = slot
    return f"{star}, image {image}, pass {pass_no}"


def parse_millimetres(text: str) -> float:
    """Read a coordinate, and refuse one that no measuring machine can give."""
    value = parse_number(text)
    if abs(value) > LARGEST_MM:
        raise InputError(f"{text} is too large for millimetres. Is it micrometres, or is the decimal sign missing?")
    return value


def cells_in_order(stars: Sequence[str]) -> list[GridCell]:
    """List every cell row by row, which is the order of typing."""
    return [GridCell(star, image, pass_no, axis) for star in stars for pass_no in PASSES for image, axis in COLUMNS]


def cell_at(stars: Sequence[str], row: int, column: int) -> GridCell:
    """Find the cell in a row and a column, both counted from 0."""
    star_index, pass_index = divmod(row, len(PASSES))
    image, axis = COLUMNS[column]
    return GridCell(stars[star_index], image, PASSES[pass_index], axis)


def row_and_column(stars: Sequence[str], cell: GridCell) -> tuple[int, int]:
    """Find where a cell stands, counted from 0."""
    row = len(PASSES) * stars.index(cell.star) + PASSES.index(cell.pass_no)
    return row, COLUMNS.index((cell.image, cell.axis))


def parse_block(text: str) -> list[list[str]] | None:
    """Split pasted text into lines of numbers. Gives None for a table, which is known by a word or a whole number.

    Stars, images and passes have whole numbers, and coordinates have decimals.
    """
    lines = [line.split("\t") if "\t" in line else line.split() for line in text.strip("\r\n").splitlines()]
    block = [[word.strip() for word in line] for line in lines]
    words = [word for line in block for word in line if word]
    try:
        for word in words:
            parse_number(word)
    except InputError:
        return None
    if not words or any(word.isdigit() for word in words):
        return None
    return block


def lay_block(stars: Sequence[str], corner: GridCell, block: Sequence[Sequence[str]]) -> dict[GridCell, str]:
    """Give each number of a block its cell, with the first in `corner`. A gap in the block leaves its cell alone."""
    top, left = row_and_column(stars, corner)
    texts = {}
    for row, line in enumerate(block, top):
        for column, word in enumerate(line, left):
            if not word:
                continue
            if row >= len(PASSES) * len(stars) or column >= len(COLUMNS):
                raise InputError("The pasted numbers do not fit into the grid from this cell on. Nothing was changed.")
            texts[cell_at(stars, row, column)] = word
    return texts
