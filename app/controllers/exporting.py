"""Exported tables, and the report."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

from PySide6.QtWidgets import QWidget

from app.session.connections import in_background
from app.session.document import Document
from app.session.jobs import Jobs
from app.session.preferences import Memory
from reduction.basics.notation import counted
from reduction.basics.progress import Progress
from reduction.jobs.checking import checked
from reduction.jobs.exporting import archive_stream
from reduction.tables import export as tables
from reduction.tables.ecsv import save_table
from reduction.tables.output import Cell
from widgets.dialogs.form import choose_target
from widgets.dialogs.prompts import Export, ExportForm


def _file_name(text: str) -> str:
    return re.sub(r"[^\w-]+", "-", text).strip("-")[:60] or "plate"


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
        path, known = document.archive.path, dict(document.listing.alone)

        def take(choice: Export) -> None:
            document.require_stored()
            only = plate if choice.only_this_plate else None
            suggestion = path.with_name(f"{_file_name(only.name if only else path.stem)}-{choice.table}{choice.suffix}")
            if (target := choose_target(self.parent, "Export", suggestion)) is None:
                return
            if choice.suffix == ".csv":
                self.memory.keep(replace(self.memory.preferences, german=choice.german))

            def work(progress: Progress) -> str:
                written = 0

                def watched(rows: Iterable[Sequence[Cell]]) -> Iterator[Sequence[Cell]]:
                    nonlocal written
                    for row in rows:
                        written += 1
                        progress(1 - 0.5 / (1 + written / 10_000))  # their number is not known beforehand
                        yield row

                with in_background(path) as archive:
                    found = checked(archive, lambda done: progress(done / 2), known)
                    found = [s for s in found if only is None or s.id == only.id]
                    columns, rows = archive_stream(archive, found, choice.table)
                    save_table(target, columns, watched(rows), german=choice.german)
                return " ".join([f"Wrote {counted(written, 'row')} to {target.name}.", *tables.caveats(found)])

            self.jobs.start(f"export {target}", "Exporting", work, self.document.say)

        caveats = tables.caveats(list(document.summaries.values()))
        ExportForm(self.parent, plate.name if plate else None, caveats, self.memory.preferences.german).ask(take)

    def report(self) -> None:
        """Write the plate's report."""
        from widgets.pages.report import write_report

        self.document.require_stored()
        suggestion = self.document.archive.path.with_name(f"{_file_name(self.document.plate.name)}.pdf")
        if target := choose_target(self.parent, "Report", suggestion):
            write_report(target, self.document.assessed, self.document.thresholds)
            self.document.say(f"Wrote {target}.")
