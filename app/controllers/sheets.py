"""The sheets that only show something."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from PySide6.QtWidgets import QWidget

from app.session.document import Document
from reduction.plates.error_budget import error_budget
from reduction.plates.error_sums import pooled
from reduction.version import __version__
from widgets.basics.table import Column, KeyedRow
from widgets.basics.text import moment, sign_off_lines
from widgets.dialogs.messages import tell
from widgets.dialogs.sheets import scanner_sheet, show_sheets, table_sheet
from widgets.plate.results import BUDGET_COLUMNS, EXPECTED_COLUMNS, budget_rows, expected_rows

_ABOUT = f"""pztplate {__version__} measures and reduces plates of a photographic zenith tube, after M. Meinig and \
H. Jochmann (1976), doi:10.2312/ZIPE.1976.049.

It has not yet met a scan of a real PZT plate: it is tested on simulated plates and on one real Schmidt plate.

Stars: Hipparcos 2 (ESA; van Leeuwen 2007). Earth orientation: IERS. Star places: ERFA."""
_HISTORY_COLUMNS = (Column("When", "0000-00-00 00:00:00 UTC"), Column("Who", "simulation  "), Column("What"))


@dataclass(eq=False)
class Sheets:
    """Of the plate in hand, and of the program."""

    document: Document
    parent: QWidget

    def budget(self) -> None:
        """Show the error theory of the plate and of the archive."""
        assessment = self.document.assessed
        instrument = assessment.plate.observation.instrument
        simulated = assessment.plate.simulated
        alike = [summary for summary in self.document.summaries.values() if summary.simulated == simulated]
        of_plate = error_budget(assessment.summary.sums, instrument)
        of_archive = error_budget(pooled(summary.sums for summary in alike), instrument)
        rows = budget_rows(of_plate, of_archive)
        plates = "simulated plates" if simulated else "plates"
        note = (
            f"Pooled over {len(alike)} {plates}, without unreviewed and "
            "excluded stars. Only two settings by eye give a setting error. A dash: not measured."
        )
        basis, expected = expected_rows(assessment)
        sheets = {
            "Errors and tolerances": table_sheet(note, BUDGET_COLUMNS, rows),
            "Expected errors of the stars": table_sheet(basis, EXPECTED_COLUMNS, expected),
        }
        show_sheets(self.parent, "Error budget", sheets)

    def history(self) -> None:
        """Show who did what to the plate."""
        latest_first = reversed(self.document.archive.history(self.document.plate.id))
        rows = [KeyedRow(i, [moment(change.when), change.who, change.what]) for i, change in enumerate(latest_first)]
        note = "\n".join([self.document.plate.name, *sign_off_lines(self.document.plate.signed)])
        show_sheets(self.parent, "History", {"": table_sheet(note, _HISTORY_COLUMNS, rows)})

    def scanner_residuals(self) -> None:
        """Plot the residuals of the scan on show against the scanner's axes."""
        from reduction.plates.carriage import carriage_warning, scanner_residuals

        plate = self.document.plate
        frame = plate.frames[self.document.frame]
        readings = plate.frame_readings(self.document.frame)
        residuals = scanner_residuals(frame, readings, plate.observation)
        quiet = (
            "A wave in y over y is the carriage's error; a slope is unequal scale or skew. 6 µm of scatter is normal."
        )
        if len(residuals):
            note = carriage_warning(frame, readings, plate.observation) or quiet
        else:
            note = "This takes three measured stars."
        show_sheets(self.parent, "Residuals along the scanner's axes", {"": scanner_sheet(note, residuals)})

    def keys(self, lines: Iterable[Sequence[str]]) -> None:
        """List the keys."""
        columns = [Column("Where", "Plate view  "), Column("Keys", "Click, drag, Shift+drag, wheel  "), Column("Does")]
        rows = [KeyedRow(i, line) for i, line in enumerate(lines)]
        show_sheets(
            self.parent, "Keys", {"": table_sheet("Single keys work on the page they belong to.", columns, rows)}
        )

    def manual(self, keys: Iterable[Sequence[str]]) -> None:
        """Open the manual, from which the keys can be listed."""
        from widgets.dialogs.manual import show_manual

        show_manual(self.parent, lambda: self.keys(keys))

    def about(self) -> None:
        """Name the version, the method and the sources."""
        box = tell(self.parent, "About pztplate", _ABOUT)
        box.setIcon(box.Icon.Information)
