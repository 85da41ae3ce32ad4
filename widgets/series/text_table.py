"""A table that shows ready-made texts."""

from collections.abc import Collection, Sequence
from typing import NamedTuple

from widgets.basics.table import Column, KeyedRow, KeyedTable, text_of

_MEASURED_TEXTS = 30  # only so many of a column's longest texts are measured for its width


class TableTexts(NamedTuple):
    """The headings of a table's columns, and its rows."""

    headings: list[str]
    rows: list[list[str]]


class TextTable(KeyedTable):
    """A table whose columns come with its texts. They are aligned to the right, except the `left_aligned` ones."""

    def __init__(self, name: str, left_aligned: Collection[int] = (0,), padding_px: int = 24) -> None:
        super().__init__(())
        self._left_aligned = left_aligned
        self._padding_px = padding_px
        self.setAccessibleName(name)

    @property
    def texts(self) -> list[list[str]]:
        """The texts on show."""
        return [list(map(text_of, row.cells)) for row in self.rows]

    def fill(self, table: TableTexts) -> None:
        """Show other texts, in columns as wide as their widest."""
        columns = [
            Column(heading, sample=self._widest([row[i] for row in table.rows]), numeric=i not in self._left_aligned)
            for i, heading in enumerate(table.headings)
        ]
        self.set_columns(columns, self._padding_px)
        self.set_rows([KeyedRow(i, cells) for i, cells in enumerate(table.rows)])

    def _widest(self, texts: Sequence[str]) -> str:
        """Find the widest text. It is never empty, since a column without a sample would take all spare room."""
        longest = sorted(set(texts), key=len)[-_MEASURED_TEXTS:]
        return max([" ", *longest], key=self.fontMetrics().horizontalAdvance)
