"""What a batch, an import and a merge need, and a scanner profile."""

from collections.abc import Sequence
from pathlib import Path

from PySide6.QtWidgets import QLineEdit, QTableWidget, QTableWidgetItem, QWidget

from reduction.basics.decoding import CODE_PAGES
from reduction.basics.exceptions import InputError
from reduction.basics.notation import counted, parse_number
from reduction.plates.scanner_profile import ScannerProfile, read_profile
from reduction.sky.observation import Observation
from reduction.tables.log import LogEntry
from widgets.basics.layout import heading, row
from widgets.basics.theme import plain_label
from widgets.dialogs.form import TABLES, Form, choose_file
from widgets.dialogs.reduction import Dpi, ReductionForm, ScanForm, parse_clock, parse_group, parse_night


def choose_profile(parent: QWidget) -> ScannerProfile | None:
    """Ask for a scanner profile."""
    path = choose_file(parent, "Open a scanner profile", "Scanner profiles (*.json);;All files (*)")
    return read_profile(path) if path else None


class BatchForm(ReductionForm):
    """What a batch needs beside its log: an observation, and a resolution and a scanner profile or None."""

    def __init__(self, parent: QWidget, log: str, plates: int, kept: str, observation: Observation) -> None:
        intro = f"{log} lists {plates} plates. {kept}"
        super().__init__(parent, "Measure a log of plates", intro, "Measure")
        self.add_reduction(observation)
        self.resolution = self.field("Resolution, dpi", "", "from the log or each file")
        self._profile: ScannerProfile | None = None
        self._profile_name = plain_label("None")
        self.form.addRow("Scanner profile", row((self._profile_name, 1), self.push("Open…", self._open_profile)))
        self.check()

    def _open_profile(self) -> None:
        self._profile = choose_profile(self)
        self._profile_name.setText(self._profile.name if self._profile else "None")

    def value(self) -> tuple[Observation, float | None, ScannerProfile | None]:
        return self.observation(), self.read(self.resolution, parse_number), self._profile


class ImportForm(ReductionForm):
    """What an import needs beside its table: an observation, and a log and an encoding or None."""

    def __init__(self, parent: QWidget, table: Path, log: Path | None, kept: str, observation: Observation) -> None:
        intro = f"{table.name} holds the readings of many plates. {kept}"
        super().__init__(parent, "Import many plates", intro, "Import")
        self._folder, self.log = table.parent, QLineEdit(str(log or ""))
        self.log.setPlaceholderText("needed if the table has no column of nights")
        self.form.addRow("Log", row((self.log, 1), self.push("Open…", self._open_log)))
        self.encoding = self.choice("Encoding", ["Unicode, or plain Western", *CODE_PAGES])
        self.add_reduction(observation)
        self.check()

    def _open_log(self) -> None:
        if path := choose_file(self, "Open a log of plates", TABLES, self._folder):
            self.log.setText(str(path))

    def value(self) -> tuple[Observation, Path | None, str | None]:
        log, encoding = self.log.text().strip(), [None, *CODE_PAGES][self.encoding.currentIndex()]
        return self.observation(), Path(log) if log else None, encoding


class MergeForm(Form):
    """Asks for consent to a merge. `outcome` and the `cleared` sign-offs are those of a trial."""

    def __init__(self, parent: QWidget, other: Path, archive: Path, outcome: str, cleared: int) -> None:
        intro = (
            f"The plates of {other.name} will be added to {archive.name}, with their histories. Equal plates become "
            f"one, and no reading is lost. {other.name} is only read. Undo does not take a merge back."
        )
        super().__init__(parent, "Merge", intro, "Merge")
        self.outcome = heading(f"{outcome} It clears {counted(cleared, 'sign-off') if cleared else 'no sign-off'}.")
        self.outcome.setWordWrap(True)
        self.form.addRow(self.outcome)


class LogForm(Form):
    """A log for scans that came without one. Its value is the entries of those that were given a night."""

    def __init__(self, parent: QWidget, scans: Sequence[Path]) -> None:
        intro = "Type the evening's date of each scan. Group and clock can wait; a scan without a night is left out."
        super().__init__(parent, f"Measure {len(scans)} scans", intro, "Go on…")
        self._scans, self.grid = scans, QTableWidget(len(scans), 3)
        self.grid.setHorizontalHeaderLabels(["Night", "Group", "Clock reading, s"])
        self.grid.horizontalHeader().setSectionResizeMode(self.grid.horizontalHeader().ResizeMode.Stretch)
        self.grid.setVerticalHeaderLabels([scan.name for scan in scans])
        self.grid.setMinimumHeight(280)
        self.form.addRow(self.grid)
        self.grid.setCurrentCell(0, 0)
        self.grid.setFocus()

    def value(self) -> list[LogEntry]:
        entries = []
        for line, scan in enumerate(self._scans):
            night, group, clock = ((self.grid.item(line, n) or QTableWidgetItem()).text().strip() for n in range(3))
            try:
                if night and (evening := parse_night(night)):
                    given = parse_group(group) if group else None, parse_clock(clock) if clock else None
                    entries.append(LogEntry(scan, evening, *given, None, None, scan.stem, line + 1))
            except InputError as error:
                raise InputError(f"{scan.name}: {error}") from error
        if not entries:
            raise InputError("Type the night of at least one scan.")
        return entries


class GridForm(ScanForm):
    """The resolution of a ruled grid's scan, and the grid's pitch."""

    def __init__(self, parent: QWidget, dpi: Dpi) -> None:
        super().__init__(parent, "Scanner profile", "The grid must lie where the plates do, within 2° of the axes.")
        self.add_dpi(dpi)
        self.pitch = self.field("Distance of the lines, mm")

    def value(self) -> tuple[object, float]:
        return super().value(), self.require(self.pitch, parse_number)
