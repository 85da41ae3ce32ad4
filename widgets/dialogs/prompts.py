"""Short questions."""

from collections.abc import Mapping, Sequence

from PySide6.QtWidgets import QComboBox, QTableWidget, QTableWidgetItem, QWidget

from reduction.basics.exceptions import InputError
from reduction.basics.notation import parse_number
from widgets.dialogs.form import Form, shown

_PULSES = (1, 2, 3, 4)  # one at each exposure
_PULSE_TABLE_PX = 360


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


class PulsesForm(Form):
    """The counter's four readings for each star. Its value is those, and whether their mean becomes dt_U."""

    def __init__(self, parent: QWidget, stars: Sequence[str], pulses: Mapping[str, Sequence[float]]) -> None:
        intro = "Seconds from each pulse to the next UTC second. Pulses 1 and 3, and 2 and 4, should agree to 0.3 ms."
        super().__init__(parent, "Time pulses", intro)
        self._stars = list(stars)
        self.grid = QTableWidget(len(stars), len(_PULSES))
        self.grid.setHorizontalHeaderLabels([f"Pulse {pulse}" for pulse in _PULSES])
        self.grid.horizontalHeader().setSectionResizeMode(self.grid.horizontalHeader().ResizeMode.Stretch)
        self.grid.setVerticalHeaderLabels(self._stars)
        for row, star in enumerate(stars):
            for column, value in enumerate(pulses.get(star, ())):
                self.grid.setItem(row, column, QTableWidgetItem(shown(value)))
        self.add_table(self.grid, _PULSE_TABLE_PX)
        self.use = self.tick("Take their mean as the clock reading dt_U", True)

    def _pulses_in(self, row: int) -> tuple[float, ...]:
        cells = (self.grid.item(row, column) for column in range(len(_PULSES)))
        values = tuple(parse_number(cell.text()) for cell in cells if cell and cell.text().strip())
        if len(values) not in (0, len(_PULSES)) or not all(0 <= value <= 1 for value in values):
            raise InputError("give all four pulses or none, each between 0 and 1 s.")
        return values

    def value(self) -> tuple[dict[str, tuple[float, ...]], bool]:
        pulses = {}
        for row, star in enumerate(self._stars):
            try:
                values = self._pulses_in(row)
            except InputError as error:
                raise InputError(f"{star}: {error}") from error
            if values:
                pulses[star] = values
        return pulses, self.use.isChecked()
