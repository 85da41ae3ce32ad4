"""Opens a file for its preview, as the kind of table that suits it best. Any thread may do it."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from reduction.basics.decoding import is_long_text
from reduction.tables.grid import TableFile, open_streamed, open_table
from reduction.tables.plan import ReadingPlan
from reduction.tables.preview import LEDGER, TableKind, TablePreview, preview_table
from widgets.dialogs.remembered_plans import PLANS

# Both chosen by judgement.
FIRST_ROWS = 500  # are read while the person waits
_HELD_BYTES = 20_000_000  # of a longer ledger only the beginning is shown, since an import takes text of any size


class OpenedTable(NamedTuple):
    """A file's cells as a kind of table. `guess` knows no plan, and `remembered` is the one for its headings."""

    file: TableFile
    kind: TableKind
    guess: TablePreview
    remembered: ReadingPlan | None
    is_cut_short: bool


def _known_meanings(opened: OpenedTable) -> int:
    return len({meaning for sheet in opened.guess.sheets for meaning in sheet.meanings if meaning})


def _beginning(path: Path, kind: TableKind, encoding: str | None) -> TableFile:
    file = open_streamed(path, kind.layout, encoding)
    return replace(file, grids=[replace(grid, more=()) for grid in file.grids])


def open_as_likeliest(path: Path, kinds: Sequence[TableKind], encoding: str | None) -> OpenedTable:
    """Take the first kind that has a remembered plan or lacks no column, or else the one that knows most columns."""
    candidates: list[OpenedTable] = []
    for kind in kinds:
        is_cut_short = kind is LEDGER and is_long_text(path) and path.stat().st_size > _HELD_BYTES
        if is_cut_short:
            file = _beginning(path, kind, encoding)
        elif candidates and all(grid.is_worksheet for grid in candidates[0].file.grids):
            file = candidates[0].file  # only a text's splitting depends on the kind
        else:
            file = open_table(path, kind.layout, encoding)
        guess = preview_table(file, kind, ReadingPlan(), most_rows=FIRST_ROWS)
        opened = OpenedTable(file, kind, guess, PLANS.recall(kind.title, guess.key), is_cut_short)
        if opened.remembered or not guess.missing or is_cut_short:
            return opened
        candidates.append(opened)
    return max(candidates, key=_known_meanings)
