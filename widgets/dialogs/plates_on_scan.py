"""A scan of several plates: their outlines, and a row of the log for each."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from PySide6.QtCore import QSize, Qt
from PySide6.QtGui import QKeyEvent
from PySide6.QtWidgets import QApplication, QLineEdit, QToolButton, QWidget

from reduction.basics.exceptions import InputError
from reduction.basics.notation import counted
from reduction.plates.outline import Outline, reading_order
from reduction.plates.plate import Plate
from reduction.scan.pixels.loading import Loaded
from reduction.sky.options import OPTION_BY_FIELD
from reduction.tables.log import LogEntry
from widgets.basics.layout import column, heading, row
from widgets.basics.theme import plain_label
from widgets.dialogs.form import SCANS, choose_file
from widgets.dialogs.outline_view import OutlineView
from widgets.dialogs.resolution import SCALE_FROM_STARS, Dpi, ScanForm, dpi_trouble

_SCAN_SIZE = QSize(720, 540)  # chosen by eye, as are the widths
_NUMBER_PX, _REMOVE_PX = 24, 24
_WIDTHS_PX = {"night": 110, "clock_s": 124, "group": 56}  # of the options that a log has


class PlateRow(QWidget):
    """What is typed for the plate within one outline."""

    def __init__(self, outline: Outline, stored: Plate | None) -> None:
        super().__init__()
        self.outline = outline
        self.number = plain_label()
        self.number.setFixedWidth(_NUMBER_PX)
        self.name = QLineEdit(stored.name if stored else "")
        self.options: dict[str, QLineEdit] = {}
        for field, width_px in _WIDTHS_PX.items():
            value = getattr(stored.observation, field) if stored else None
            self.options[field] = QLineEdit("" if value is None else str(value))
            self.options[field].setFixedWidth(width_px)
        self.night = self.options["night"]
        self.clock = self.options["clock_s"]
        self.remove = QToolButton(autoRaise=True)
        self.remove.setText("×")
        self.remove.setToolTip("Remove this outline")
        self.remove.setFixedWidth(_REMOVE_PX)
        self.setLayout(row(self.number, (self.name, 1), *self.options.values(), self.remove))

    @property
    def edits(self) -> list[QLineEdit]:
        """Its fields, from the left."""
        return [self.name, *self.options.values()]

    def set_place(self, place: int, scan_name: str) -> None:
        """Take another number. A name that was not typed follows it."""
        self.number.setText(str(place))
        self.name.setPlaceholderText(f"{scan_name}-{place}")
        self.name.setAccessibleName(f"Name of plate {place}")
        self.remove.setAccessibleName(f"Remove plate {place}")
        for field, edit in self.options.items():
            edit.setAccessibleName(f"Plate {place}, {OPTION_BY_FIELD[field].label}")


class PlatesOnScanForm(ScanForm):
    """Its value is a log of the plates that were given a night. `stored` has those that the archive has already.

    The rows are always in reading order, and what was typed stays with its outline.
    """

    def __init__(
        self, parent: QWidget, scan: Loaded, dpi: Dpi, outlines: Sequence[Outline], stored: Mapping[Outline, Plate]
    ) -> None:
        intro = (
            "Type each plate's night (the evening's date) and clock reading. Enter goes on to the next, "
            'and " repeats the field above. A plate without a night is left out.'
        )
        super().__init__(parent, f"Plates on {scan.path.name}", intro)
        self._scan = scan
        self.rows: list[PlateRow] = []
        self.view = OutlineView(scan)
        self.view.outlineChosen.connect(lambda index: self.go_to(self.rows[index].night))
        self.view.outlineMoved.connect(self._move)
        self.view.outlineDrawn.connect(self._add_and_choose)
        self.add_picture(self.view, _SCAN_SIZE)

        self._row_list = column()
        self.form.addRow(_titles())
        self.form.addRow(self._row_list)
        self.add_button = self.push("Add an outline", self._add_in_the_middle)
        self.form.addRow(row(self.add_button, None))
        self._turned_scan: Path | None = None
        self._turned_name = plain_label("None")
        self.open_turned = self.push("Open…", self._open_turned_scan)
        self.open_turned.setToolTip("A second scan of the same plates, turned by 90°, removes the scanner's errors.")
        self.form.addRow("Turned scan", row((self._turned_name, 1), self.open_turned))
        if dpi_trouble(dpi):
            self.add_dpi(dpi, scan=scan, if_empty=SCALE_FROM_STARS)
        for outline in outlines:
            self._add(outline, stored.get(outline))
        self._arrange()
        if waiting := [plate for plate in self.rows if not plate.night.text()]:
            waiting[0].night.setFocus()
        application = QApplication.instance()
        if isinstance(application, QApplication):
            application.focusChanged.connect(self._show_outlines)

    def _open_turned_scan(self) -> None:
        self._turned_scan = choose_file(self, "Open the turned scan of these plates", SCANS, self._scan.path.parent)
        self._turned_name.setText(self._turned_scan.name if self._turned_scan else "None")

    def _add(self, outline: Outline, stored: Plate | None = None) -> PlateRow:
        plate = PlateRow(outline, stored)
        plate.remove.clicked.connect(lambda: self._remove(plate))
        plate.night.textChanged.connect(lambda _: self._count())
        for index, edit in enumerate(plate.edits):
            edit.textEdited.connect(lambda _, index=index: self._repeat_if_ditto(plate, index))
        self.rows.append(plate)
        return plate

    def _add_and_choose(self, outline: Outline) -> None:
        plate = self._add(outline)
        self._arrange()
        plate.show()
        self.fit()
        self.go_to(plate.night)

    def _add_in_the_middle(self) -> None:
        """Add an outline as large as the first, or a third of the scan, for the person to drag to its plate."""
        height, width = self._scan.pixels.shape
        model = self.rows[0].outline if self.rows else Outline(0, 0, width // 3, height // 3)
        left = (width - model.width) // 2
        top = (height - model.height) // 2
        self._add_and_choose(Outline(left, top, left + model.width, top + model.height))

    def _move(self, index: int, outline: Outline) -> None:
        self.rows[index].outline = outline
        self._arrange()

    def _remove(self, plate: PlateRow) -> None:
        self.rows.remove(plate)
        plate.hide()
        plate.deleteLater()
        self._arrange()

    def _arrange(self) -> None:
        """Put the rows into reading order, on the screen and for the Tab key, and number them."""
        in_order = reading_order([plate.outline for plate in self.rows])
        self.rows.sort(key=lambda plate: in_order.index(plate.outline))
        for index, plate in enumerate(self.rows):
            self._row_list.removeWidget(plate)
            self._row_list.insertWidget(index, plate)
            plate.set_place(index + 1, self._scan.path.stem)
        fields = [widget for plate in self.rows for widget in (*plate.edits, plate.remove)]
        self.set_tab_order([*fields, self.add_button, self.open_turned])
        self._show_outlines()
        self._count()

    def _index_in_focus(self) -> int | None:
        focus = self.focusWidget()
        return next((index for index, plate in enumerate(self.rows) if focus and plate.isAncestorOf(focus)), None)

    def _show_outlines(self) -> None:
        self.view.show_outlines([plate.outline for plate in self.rows], self._index_in_focus())

    def _count(self) -> None:
        dated = sum(bool(plate.night.text().strip()) for plate in self.rows)
        plates = counted(len(self.rows), "plate")
        self.name_ok(f"Go on with {plates}…" if dated == len(self.rows) else f"Go on with {dated} of {plates}…")

    def _repeat_if_ditto(self, plate: PlateRow, field_index: int) -> None:
        edit = plate.edits[field_index]
        row_index = self.rows.index(plate)
        if edit.text() == '"' and row_index > 0:
            edit.setText(self.rows[row_index - 1].edits[field_index].text())

    def _field_after(self, key: int) -> QLineEdit | None:
        """Give the field to which Enter, Up or Down leads, if any. After the last clock reading, Enter means OK."""
        index = self._index_in_focus()
        focus = self.focusWidget()
        if index is None or not isinstance(focus, QLineEdit):
            return None
        plate = self.rows[index]
        if key in (Qt.Key.Key_Up, Qt.Key.Key_Down):
            other = index + (1 if key == Qt.Key.Key_Down else -1)
            return self.rows[other].edits[plate.edits.index(focus)] if 0 <= other < len(self.rows) else focus
        if key not in (Qt.Key.Key_Return, Qt.Key.Key_Enter):
            return None
        if focus is plate.name:
            return plate.night
        if focus is plate.night:
            return plate.clock
        return self.rows[index + 1].night if index + 1 < len(self.rows) else None

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if field := self._field_after(event.key()):
            self.go_to(field)
        else:
            super().keyPressEvent(event)

    def _entry(self, place: int, plate: PlateRow, dpi: float | None) -> LogEntry:
        values: dict[str, Any] = {
            field: self.read(edit, OPTION_BY_FIELD[field].read) for field, edit in plate.options.items()
        }
        return LogEntry(
            scan=self._scan.path,
            turned_scan=self._turned_scan,
            dpi=dpi,
            name=plate.name.text().strip() or plate.name.placeholderText(),
            line=place,
            place=place,
            outline=plate.outline,
            **values,
        )

    def value(self) -> list[LogEntry]:
        dpi = self.resolution()
        if dpi and dpi[0] != dpi[1]:
            raise InputError("Resolution: a scan of several plates takes one number.")
        entries: list[LogEntry] = []
        for place, plate in enumerate(self.rows, 1):
            if not any(edit.text().strip() for edit in plate.edits):
                continue
            self.require(plate.night, str)  # so that what was typed for a plate is not lost untold
            for other in entries:
                if other.outline and other.outline.is_same_plate(plate.outline):
                    raise InputError(f"The outlines {other.place} and {place} lie on one plate. Move or remove one.")
            entries.append(self._entry(place, plate, dpi[0] if dpi else None))
        if not entries:
            raise InputError("Type the night of at least one plate.")
        return entries


def _titles() -> QWidget:
    titles = QWidget()
    name = heading("Name")
    name.setIndent(_NUMBER_PX + 4)
    labels = []
    for field, width_px in _WIDTHS_PX.items():
        labels.append(heading(OPTION_BY_FIELD[field].caption))
        labels[-1].setFixedWidth(width_px)
    titles.setLayout(row((name, 1), *labels))
    titles.setContentsMargins(0, 0, _REMOVE_PX + 4, 0)
    return titles
