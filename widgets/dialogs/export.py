"""What to export, with the first rows of it."""

from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

from PySide6.QtWidgets import QWidget

from widgets.basics.layout import room_on_screen
from widgets.basics.table import Column, KeyedRow, KeyedTable
from widgets.basics.theme import ToneLabel
from widgets.dialogs.form import Form

PREVIEW_ROWS = 6  # as many as fit a small screen
_WIDTH_PX = 1100  # as far as the screen allows; it shows most of a brief table
_CSV, _GERMAN_CSV, _ECSV = range(3)  # the places of a table's forms in their choice
_FORMS = {
    _CSV: "CSV with commas and decimal points",
    _GERMAN_CSV: "CSV for a German spreadsheet: semicolons and decimal commas",
    _ECSV: "ECSV, with units: for astropy and TOPCAT",
}


class ExportChoice(NamedTuple):
    """`table` is "groups", "stars" or "readings". `plate_ids` is None for all plates."""

    table: str
    plate_ids: frozenset[int] | None
    brief: bool
    signed_only: bool
    german: bool
    suffix: str


class ExportPreview(NamedTuple):
    """A table's columns and first rows, and what its reader should know."""

    columns: Sequence[str]
    rows: Sequence[Sequence[str]]
    remarks: Sequence[str]


class ExportDialog(Form):
    """Which table, of which plates, in which form. `selections` has the plates on offer, by the words for them."""

    def __init__(
        self,
        parent: QWidget,
        selections: Mapping[str, frozenset[int] | None],
        german: bool,
        preview: Callable[[ExportChoice], ExportPreview],
    ) -> None:
        super().__init__(parent, "Export", ok="Export…")
        self.setMinimumWidth(min(_WIDTH_PX, room_on_screen(self).width()))
        self._selections = list(selections.values())
        self._preview = preview
        self.table = self.choice("Table", ["Groups", "Stars", "Readings"])
        self.brief = self.tick("&Brief: only the main columns", False)
        self.plates = self.choice("Plates", list(selections))
        self.signed_only = self.tick("&Signed plates only", False)
        self.kind = self.choice("Form", list(_FORMS.values()), _GERMAN_CSV if german else _CSV)
        self.first_rows = KeyedTable((), selectable=False)
        self.form.addRow(self.first_rows)
        self.caveats = ToneLabel()
        self.form.addRow(self.caveats)

        for box in (self.table, self.plates, self.kind):
            box.currentIndexChanged.connect(lambda _: self.attempt(self._show_preview))
        for tick in (self.brief, self.signed_only):
            tick.toggled.connect(lambda _: self.attempt(self._show_preview))
        self._show_preview()
        self.table.setFocus()

    def _show_preview(self) -> None:
        self.brief.setEnabled(self.table.currentText() != "Readings")  # `import` needs all their columns
        preview = self._preview(self.value())
        columns = [
            Column(title, sample=max([title, *(row[index] for row in preview.rows)], key=len))
            for index, title in enumerate(preview.columns)
        ]
        table = self.first_rows
        table.set_columns(columns, padding=20)
        table.set_rows([KeyedRow(index, row) for index, row in enumerate(preview.rows)])
        body_px = PREVIEW_ROWS * table.verticalHeader().defaultSectionSize() + 2 * table.frameWidth()
        bars_px = table.horizontalHeader().sizeHint().height() + table.horizontalScrollBar().sizeHint().height()
        table.setFixedHeight(body_px + bars_px)
        self.caveats.setText("\n".join(preview.remarks))
        self.fit()

    def value(self) -> ExportChoice:
        kind = self.kind.currentIndex()
        return ExportChoice(
            table=self.table.currentText().lower(),
            plate_ids=self._selections[self.plates.currentIndex()],
            brief=self.brief.isEnabled() and self.brief.isChecked(),
            signed_only=self.signed_only.isChecked(),
            german=kind == _GERMAN_CSV,
            suffix=".ecsv" if kind == _ECSV else ".csv",
        )
