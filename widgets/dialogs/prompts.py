"""Short questions."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from PySide6.QtWidgets import QComboBox, QTableWidget, QTableWidgetItem, QWidget

from reduction.basics.exceptions import InputError
from reduction.basics.notation import parse_number
from widgets.basics.layout import room_on_screen
from widgets.dialogs.form import Form, shown


class TextForm(Form):
    """One line of text."""

    def __init__(self, parent: QWidget, title: str, intro: str, label: str, text: str = "") -> None:
        super().__init__(parent, title, intro)
        self.text = self.field(label, text)
        self.text.selectAll()

    def value(self) -> str:
        return self.text.text().strip()


class StarForm(Form):
    """A star's name, typed or picked from those offered."""

    def __init__(self, parent: QWidget, title: str, intro: str, offered: Sequence[str]) -> None:
        super().__init__(parent, title, intro)
        self.name = QComboBox()
        self.name.setEditable(True)
        self.name.addItems(list(offered))
        self.name.setCompleter(None)  # type: ignore[arg-type]  # it would turn "HIP 83" into "HIP 8314"
        self.form.addRow("Star", self.name)
        self.name.setFocus()
        if edit := self.name.lineEdit():
            edit.selectAll()

    def value(self) -> str:
        return self.name.currentText().strip()


class Export(NamedTuple):
    """`table` is "groups", "stars" or "readings"."""

    table: str
    only_this_plate: bool
    german: bool
    suffix: str


class ExportForm(Form):
    """Which table, of which plates, in which form."""

    def __init__(self, parent: QWidget, plate: str | None, caveats: Sequence[str], german: bool) -> None:
        super().__init__(parent, "Export", "\n".join(caveats), "Export…")
        self.table = self.choice("Table", ["Groups", "Stars", "Readings"])
        self.plates = self.choice("Plates", ["All plates of the archive", *([f"Only {plate}"] if plate else [])])
        forms = ["CSV with commas and decimal points", "CSV for a German spreadsheet: semicolons and decimal commas"]
        self.kind = self.choice("Form", [*forms, "ECSV, with units: for astropy and TOPCAT"], int(german))

    def value(self) -> Export:
        table, kind = self.table.currentText().lower(), self.kind.currentIndex()
        return Export(table, self.plates.currentIndex() == 1, kind == 1, ".ecsv" if kind == 2 else ".csv")


class PulsesForm(Form):
    """The counter's four readings for each star. Its value is those, and whether their mean becomes dt_U."""

    def __init__(self, parent: QWidget, stars: Sequence[str], pulses: Mapping[str, Sequence[float]]) -> None:
        intro = "Seconds from each pulse to the next UTC second. Pulses 1 and 3, and 2 and 4, should agree to 0.3 ms."
        super().__init__(parent, "Time pulses", intro)
        self._stars, self.grid = list(stars), QTableWidget(len(stars), 4)
        self.grid.setHorizontalHeaderLabels([f"Pulse {n}" for n in (1, 2, 3, 4)])
        self.grid.horizontalHeader().setSectionResizeMode(self.grid.horizontalHeader().ResizeMode.Stretch)
        self.grid.setVerticalHeaderLabels(self._stars)
        self.grid.setMinimumHeight(min(360, room_on_screen(self).height() - 160))
        for row, star in enumerate(stars):
            for column, value in enumerate(pulses.get(star, ())):
                self.grid.setItem(row, column, QTableWidgetItem(shown(value)))
        self.form.addRow(self.grid)
        self.use = self.tick("Take their mean as the clock reading dt_U", True)

    def value(self) -> tuple[dict[str, tuple[float, ...]], bool]:
        pulses = {}
        for row, star in enumerate(self._stars):
            texts = [item.text() for n in range(4) if (item := self.grid.item(row, n)) and item.text().strip()]
            try:
                values = tuple(map(parse_number, texts))
                if len(values) not in (0, 4) or not all(0 <= value <= 1 for value in values):
                    raise InputError("give all four pulses or none, each between 0 and 1 s.")
            except InputError as error:
                raise InputError(f"{star}: {error}") from error
            if values:
                pulses[star] = values
        return pulses, self.use.isChecked()
