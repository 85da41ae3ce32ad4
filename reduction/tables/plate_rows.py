"""What logs and ledgers share: one plate's name in several spellings, and nights and groups that are typed only once.

An empty cell may mean "as above" or "not known". It is taken as the first only where the typist never repeats a value
in that column. A group, which the stars can also tell, must moreover be empty for half the plates, and is never
carried within one night, in which no group is observed twice.
"""

import re
from collections import Counter
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from reduction.basics.messages import Message, note
from reduction.basics.notation import counted
from reduction.sky.stars import name_key
from reduction.tables import headings
from reduction.tables.plan import CARRIED, ReadingPlan
from reduction.tables.rows import NO_VALUE, Row

_LATIN_LOOKALIKES = str.maketrans("авекмнорстх", "abekmhopctx")  # of Cyrillic capitals, once they are made small


def plate_key(name: str) -> str:
    """Reduce a plate's name to what tells it apart: P124, p-0124 and Plate P124 are one, but 1-24 is not 12-4."""
    first_word, _, rest = name.partition(" ")
    if rest and headings.names(first_word, headings.PLATE):
        name = rest
    parted = re.sub(r"(?<=\d)\s+(?=\d)", "-", name)
    plain = name_key(parted).translate(_LATIN_LOOKALIKES)
    return re.sub(r"(?<=[^\W\d])[-_.–]?0*(?=\d)|^0+(?=\d)", "", plain)


def is_date_alone(row: Row) -> bool:
    """Tell whether a row has a date and nothing else, as one that opens a night."""
    return bool(row.cells.get("night")) and not row.fault and sum(map(bool, row.cells.values())) == 1


class Stated(NamedTuple):
    """The cells that one plate has in the CARRIED columns. Nothing is carried from one sheet to the next."""

    sheet: str
    cells: dict[str, str]


def _is_typed_once(plates: Sequence[Stated], column: str) -> bool:
    cells = [plate.cells.get(column, "") for plate in plates]
    if any(cell and cell == following for cell, following in pairwise(cells)):
        return False
    empty_count = cells.count("")
    return column == "night" or (empty_count > 1 and 2 * empty_count >= len(cells))


class CarriedDown:
    """The `cells` that each plate takes from those above it, in the `columns` where an empty cell means that."""

    def __init__(self, plates: Sequence[Stated], plan: ReadingPlan) -> None:
        guessed = tuple(column for column in CARRIED if _is_typed_once(plates, column))
        self.columns = guessed if plan.carried is None else plan.carried
        self.cells: list[dict[str, str]] = []
        above = Stated("", {})
        for plate in plates:
            taken = self._taken(plate, above, is_guessed=plan.carried is None) if plate.sheet == above.sheet else {}
            self.cells.append(taken)
            above = Stated(plate.sheet, plate.cells | taken)

    def _taken(self, plate: Stated, above: Stated, is_guessed: bool) -> dict[str, str]:
        empty = [column for column in self.columns if not plate.cells.get(column)]
        taken = {column: above.cells[column] for column in empty if above.cells.get(column, "").lower() not in NO_VALUE}
        if is_guessed and (plate.cells | taken).get("night") == above.cells.get("night"):
            taken.pop("group", None)
        return taken

    def notes(self, file_name: str) -> list[Message]:
        """Say how many plates took a value from above."""
        counts = Counter(column for cells in self.cells for column in cells)
        return [
            note(f"An empty {column} is taken as the one above, for {counted(count, 'plate')}.", file_name)
            for column, count in counts.items()
        ]
