"""Exported tables, and the report."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from PySide6.QtWidgets import QWidget

from app.session.connections import in_background
from app.session.document import Document
from app.session.jobs import Jobs
from app.session.preferences import Memory
from reduction.archive.store import Archive
from reduction.basics.notation import counted
from reduction.basics.progress import Progress, part_of
from reduction.jobs.checking import checked
from reduction.jobs.exporting import archive_stream
from reduction.plates.assessment import Summary
from reduction.tables import export as tables
from reduction.tables.ecsv import save_table
from reduction.tables.output import Cell
from widgets.dialogs.form import choose_target
from widgets.dialogs.prompts import Export, ExportForm

_LONGEST_NAME = 60  # characters of a plate's name that go into a file's
_SHARE_OF_CHECKING = 0.5  # of an export's progress bar; the rest is the writing
_ROWS_AT_HALF = 10_000  # the number of rows is not known beforehand, so their bar is half full after so many


def _file_name(text: str) -> str:
    return re.sub(r"[^\w-]+", "-", text).strip("-")[:_LONGEST_NAME] or "plate"


def _write(archive: Archive, plates: Sequence[Summary], choice: Export, target: Path, progress: Progress) -> int:
    """Write the chosen table of some plates, and return the number of its rows."""
    written = 0

    def counting(rows: Iterable[Sequence[Cell]]) -> Iterator[Sequence[Cell]]:
        nonlocal written
        for row in rows:
            written += 1
            progress(written / (written + _ROWS_AT_HALF))
            yield row

    columns, rows = archive_stream(archive, plates, choice.table)
    save_table(target, columns, counting(rows), german=choice.german)
    return written


@dataclass(eq=False)
class Exporting:
    """Nothing here changes the archive."""

    document: Document
    jobs: Jobs
    memory: Memory
    parent: QWidget

    def export(self) -> None:
        """Ask what to export, and write it in the background."""
        document = self.document
        plate = document.plate if document.assessment else None
        path = document.archive.path
        known = dict(document.listing.alone)

        def take(choice: Export) -> None:
            document.require_stored()
            only = plate if choice.only_this_plate else None
            name = _file_name(only.name if only else path.stem)
            target = choose_target(self.parent, "Export", path.with_name(f"{name}-{choice.table}{choice.suffix}"))
            if target is None:
                return
            if choice.suffix == ".csv":
                self.memory.keep(replace(self.memory.preferences, german=choice.german))
            self._start(path, known, choice, only.id if only else None, target)

        caveats = tables.caveats(list(document.summaries.values()))
        ExportForm(self.parent, plate.name if plate else None, caveats, self.memory.preferences.german).ask(take)

    def _start(self, path: Path, known: dict[int, Summary], choice: Export, only_id: int | None, target: Path) -> None:
        """Export the archive at `path`, or only one of its plates, with the findings of the whole archive."""

        def work(progress: Progress) -> str:
            with in_background(path) as archive:
                all_plates = checked(archive, part_of(progress, 0, _SHARE_OF_CHECKING), known)
                plates = [plate for plate in all_plates if only_id in (None, plate.id)]
                rows = _write(archive, plates, choice, target, part_of(progress, _SHARE_OF_CHECKING, 1))
            return " ".join([f"Wrote {counted(rows, 'row')} to {target.name}.", *tables.caveats(plates)])

        self.jobs.start(f"export {target}", "Exporting", work, self.document.say)

    def report(self) -> None:
        """Write the plate's report."""
        from widgets.pages.report import write_report

        self.document.require_stored()
        suggestion = self.document.archive.path.with_name(f"{_file_name(self.document.plate.name)}.pdf")
        if target := choose_target(self.parent, "Report", suggestion):
            write_report(target, self.document.assessed, self.document.thresholds)
            self.document.say(f"Wrote {target}.")
