"""What a batch, an import and a merge need, and a scanner profile."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

from PySide6.QtWidgets import QTableWidget, QWidget

from reduction.basics.exceptions import InputError
from reduction.basics.notation import counted, parse_number
from reduction.plates.scanner_profile import ScannerProfile, read_profile
from reduction.sky.observation import Observation
from reduction.sky.options import OPTION_BY_FIELD
from reduction.tables.log import LogEntry
from reduction.tables.preview import PLATE_LOG
from widgets.basics.layout import heading, row
from widgets.basics.theme import plain_label
from widgets.dialogs.form import TABLES, WIDE_FORM_PX, Form, choose_file
from widgets.dialogs.reduction import ReductionForm
from widgets.dialogs.resolution import Dpi, ScanForm
from widgets.dialogs.table_preview import PlannedTable, preview_then

_LOG_HEIGHT_PX = 280
_NIGHT_COLUMN = 0


def choose_profile(parent: QWidget) -> ScannerProfile | None:
    """Ask for a scanner profile."""
    path = choose_file(parent, "Open a scanner profile", "Scanner profiles (*.json);;All files (*)")
    return read_profile(path) if path else None


class BatchRequest(NamedTuple):
    """What a batch needs beside its log. `given` names the options that the person has set."""

    observation: Observation
    given: frozenset[str]
    dpi: float | None
    profile: ScannerProfile | None


class BatchForm(ReductionForm):
    """Asks how to measure the plates of a log. `destination` says where they will be stored."""

    def __init__(self, parent: QWidget, log: str, plates: int, destination: str, observation: Observation) -> None:
        intro = f"{log} lists {plates} plates. {destination}"
        super().__init__(parent, "Measure a log of plates", intro, "Measure", observation)
        self.setMinimumWidth(WIDE_FORM_PX)
        self.add_reduction()
        self.dpi_of_all = self.field("Resolution, dpi", "", "from the log or each file")
        self.dpi_of_all.setFocus()
        self._profile: ScannerProfile | None = None
        self._profile_name = plain_label("None")
        self.form.addRow("Scanner profile", row((self._profile_name, 1), self.push("Open…", self._open_profile)))
        self.check()

    def _open_profile(self) -> None:
        self._profile = choose_profile(self)
        self._profile_name.setText(self._profile.name if self._profile else "None")

    def value(self) -> BatchRequest:
        dpi = self.read(self.dpi_of_all, parse_number)
        return BatchRequest(self.observation(), self.changed_options(), dpi, self._profile)


class ImportRequest(NamedTuple):
    """What an import needs beside its table. `given` names the options that the person has set."""

    observation: Observation
    given: frozenset[str]
    log: PlannedTable | None


class ImportForm(ReductionForm):
    """Asks how to import a table of many plates' readings. `destination` says where they will be stored."""

    def __init__(
        self, parent: QWidget, table: Path, log: PlannedTable | None, destination: str, observation: Observation
    ) -> None:
        intro = f"{table.name} holds the readings of many plates. {destination}"
        super().__init__(parent, "Import many plates", intro, "Import", observation)
        self.setMinimumWidth(WIDE_FORM_PX)
        self._folder = table.parent
        self._log = log
        self._log_name = plain_label(log.path.name if log else "None. One is needed if the table has no nights.")
        self.open_log = self.push("Open…", self._open_log)
        self.form.addRow("Log", row((self._log_name, 1), self.open_log))
        self.add_reduction()
        self.check()

    def _open_log(self) -> None:
        if path := choose_file(self, "Open a log of plates", TABLES, self._folder):
            preview_then(self, path, [PLATE_LOG], self._take_log)

    def _take_log(self, log: PlannedTable) -> None:
        self._log = log
        self._log_name.setText(log.path.name)

    def value(self) -> ImportRequest:
        return ImportRequest(self.observation(), self.changed_options(), self._log)


class MergeForm(Form):
    """Asks for consent to a merge. `outcome` and the `cleared` sign-offs are those of a trial."""

    def __init__(self, parent: QWidget, other: Path, archive: Path, outcome: str, cleared: int) -> None:
        intro = (
            f"The plates of {other.name} will be added to {archive.name}, with their histories. Equal plates become "
            f"one, and no reading is lost. {other.name} is only read. Undo does not take a merge back."
        )
        super().__init__(parent, "Merge", intro, "Merge")
        sign_offs = counted(cleared, "sign-off") if cleared else "no sign-off"
        self.outcome = heading(f"{outcome} It clears {sign_offs}.")
        self.outcome.setWordWrap(True)
        self.form.addRow(self.outcome)


class LogForm(Form):
    """A log for scans that came without one. Its value is the entries of those that were given a night."""

    def __init__(self, parent: QWidget, scans: Sequence[Path]) -> None:
        intro = "Type the evening's date of each scan. Group and clock can wait; a scan without a night is left out."
        super().__init__(parent, f"Measure {len(scans)} scans", intro, "Go on…")
        self._scans = scans
        self._options = [OPTION_BY_FIELD[field] for field in ("night", "group", "clock_s")]  # as a log has them
        self.grid = QTableWidget(len(scans), len(self._options))
        self.grid.setHorizontalHeaderLabels([option.caption for option in self._options])
        self.grid.horizontalHeader().setSectionResizeMode(self.grid.horizontalHeader().ResizeMode.Stretch)
        self.grid.setVerticalHeaderLabels([scan.name for scan in scans])
        self.add_table(self.grid, _LOG_HEIGHT_PX)
        self.grid.setCurrentCell(0, 0)
        self.grid.setFocus()

    def _text(self, line: int, column: int) -> str:
        cell = self.grid.item(line, column)
        return cell.text().strip() if cell else ""

    def _entry(self, line: int, scan: Path) -> LogEntry:
        values: dict[str, Any] = {}
        for column, option in enumerate(self._options):
            text = self._text(line, column)
            try:
                values[option.field] = option.read(text) if text else None
            except InputError as error:
                raise InputError(f"{scan.name}: {error}") from error
        return LogEntry(scan=scan, turned_scan=None, dpi=None, name=scan.stem, line=line + 1, **values)

    def value(self) -> list[LogEntry]:
        entries = [self._entry(line, scan) for line, scan in enumerate(self._scans) if self._text(line, _NIGHT_COLUMN)]
        if not entries:
            raise InputError("Type the night of at least one scan.")
        return entries


class GridForm(ScanForm):
    """The resolution of a ruled grid's scan, which a camera's picture lacks, and the grid's pitch."""

    def __init__(self, parent: QWidget, dpi: Dpi) -> None:
        super().__init__(parent, "Scanner profile", "The grid must lie where the plates do, within 2° of the axes.")
        self.add_dpi(dpi, if_empty="Leave it empty for a camera's picture.")
        self.pitch = self.field("Distance of the lines, mm")

    def value(self) -> tuple[object, float]:
        return super().value(), self.require(self.pitch, parse_number)
