"""The fields for those parts of a reading plan that are not a column's meaning."""

from dataclasses import replace
from typing import Any

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QComboBox, QSpinBox, QWidget

from reduction.basics.notation import DATE_ORDERS
from reduction.tables.plan import CARRIED, CENTURIES, MOST_HEADER_ROWS, ReadingPlan
from reduction.tables.preview import SheetPreview, TablePreview
from widgets.basics.layout import column, panel, row
from widgets.basics.theme import Tick, plain_label

_GAP_PX = 14  # between a field and the next label
_DATE_EXAMPLES = {"day-first": "4.10.1973", "month-first": "10/4/1973", "year-first": "1973-10-04"}
_DATED = {"night", "date"}  # the meanings that hold dates


def labelled(label: str, *fields: QWidget) -> QWidget:
    """Put a label before some fields, so that they can be hidden together."""
    caption = plain_label(label)
    caption.setBuddy(fields[0])
    part = panel(row(caption, *fields))
    part.setContentsMargins(0, 0, _GAP_PX, 0)
    return part


class PlanFields(QWidget):
    """`decided` carries the plan with a person's change. Only the fields that bear on the table are shown."""

    decided = Signal(object)

    def __init__(self) -> None:
        super().__init__()
        self._plan = ReadingPlan()
        self.header_row = QSpinBox()
        self.header_row.setKeyboardTracking(False)
        self.header_row.setSpecialValueText("none")
        self.header_row.valueChanged.connect(self.choose_header_row)
        self.header_rows = QComboBox()
        self.header_rows.setAccessibleName("Rows of the header")
        for count in range(1, MOST_HEADER_ROWS + 1):
            self.header_rows.addItem("one row" if count == 1 else f"{count} rows", count)
        self.dates = QComboBox()
        self.dates.addItem("as the column shows", "")
        for order in DATE_ORDERS:
            self.dates.addItem(f"{order.replace('-', ' ')}: {_DATE_EXAMPLES[order]}", order)
        self.century = QComboBox()
        self.century.addItem("not known", None)
        for century in CENTURIES:
            self.century.addItem(f"73 is {century + 73}", century)
        for name in ("header_rows", "dates", "century"):
            box = getattr(self, name)
            box.activated.connect(lambda _, name=name, box=box: self._decide(**{name: box.currentData()}))

        self.carried = {meaning: Tick(f"A plate without a {meaning} has the one above") for meaning in CARRIED}
        for tick in self.carried.values():
            tick.clicked.connect(self._decide_carried)
        self.plate_from_sheet = Tick("Each sheet is one plate, named as the sheet")
        self.plate_from_sheet.clicked.connect(lambda checked: self._decide(plate_from_sheet=checked))

        self._dates = labelled("&Dates", self.dates)
        self._century = labelled("Cent&ury", self.century)
        header = labelled("&Header from row", self.header_row, self.header_rows)
        ticks = row(*self.carried.values(), self.plate_from_sheet, None)
        ticks.setSpacing(_GAP_PX)
        self.setLayout(column(row(header, self._dates, self._century, None), ticks))

    def _decide(self, **decisions: Any) -> None:
        self.decided.emit(replace(self._plan, **decisions))

    def choose_header_row(self, line: int) -> None:
        """Decide in which row the header begins; 0 for none."""
        if line == 0:
            self._decide(header_row=None, header_rows=0)
        else:
            self._decide(header_row=line, header_rows=self._plan.header_rows or None)

    def _decide_carried(self) -> None:
        self._decide(carried=tuple(meaning for meaning, tick in self.carried.items() if tick.isChecked()))

    def show_plan(self, plan: ReadingPlan, preview: TablePreview, sheet: SheetPreview, last_line: int) -> None:
        """Show a person's `plan`, and what is guessed where it is silent."""
        self._plan = plan
        self.header_row.blockSignals(True)
        self.header_row.setMaximum(last_line)
        self.header_row.setValue(sheet.header_row or 0)
        self.header_row.blockSignals(False)
        self.header_rows.setEnabled(sheet.header_row is not None)
        self.header_rows.setCurrentIndex(max(self.header_rows.findData(sheet.header_rows), 0))
        self.dates.setCurrentIndex(self.dates.findData(plan.dates))
        self.century.setCurrentIndex(max(self.century.findData(plan.century), 0))

        meanings = {meaning for other in preview.sheets if other.used for meaning in other.meanings}
        self._dates.setVisible(bool(meanings & _DATED))
        self._century.setVisible(preview.asks_century or plan.century is not None)
        for meaning, tick in self.carried.items():
            tick.setVisible("night" in meanings and meaning in meanings)
            tick.setChecked(meaning in preview.carried)
        lacks_plates = "plate" in preview.missing and len(preview.sheets) > 1
        self.plate_from_sheet.setVisible(lacks_plates or bool(preview.plan.plate_from_sheet))
        self.plate_from_sheet.setChecked(bool(preview.plan.plate_from_sheet))
