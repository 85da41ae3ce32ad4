"""Exported tables, and the report."""

import csv
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from app.session.connections import in_background
from app.session.document import Document
from app.session.jobs import Jobs
from app.session.preferences import Memory
from reduction.archive.store import Archive
from reduction.basics.exceptions import InputError
from reduction.basics.notation import counted
from reduction.basics.progress import Progress, part_of
from reduction.jobs.checking import checked
from reduction.jobs.exporting import archive_stream, chosen, first_rows, signed_only_note, unsigned_count
from reduction.plates.assessment import Summary
from reduction.tables import export as tables
from reduction.tables.ecsv import save_table
from reduction.tables.output import Cell, table_lines
from widgets.dialogs.export import PREVIEW_ROWS, ExportChoice, ExportDialog, ExportPreview
from widgets.dialogs.form import choose_target
from widgets.pages.tabs import Pages

_LONGEST_NAME = 60  # characters of a plate's name that go into a file's
_SHARE_OF_CHECKING = 0.5  # of an export's progress bar; the rest is the writing
_ROWS_AT_HALF = 10_000  # the number of rows is not known beforehand, so their bar is half full after so many


def _file_name(text: str) -> str:
    return re.sub(r"[^\w-]+", "-", text).strip("-")[:_LONGEST_NAME] or "plate"


def _write(archive: Archive, plates: Sequence[Summary], choice: ExportChoice, target: Path, progress: Progress) -> int:
    """Write the chosen table of some plates, and return the number of its rows."""
    written = 0

    def counting(rows: Iterable[Sequence[Cell]]) -> Iterator[Sequence[Cell]]:
        nonlocal written
        for row in rows:
            written += 1
            progress(written / (written + _ROWS_AT_HALF))
            yield row

    columns, rows = archive_stream(archive, plates, choice.table, brief=choice.brief)
    save_table(target, columns, counting(rows), german=choice.german)
    return written


@dataclass(eq=False)
class Exporting:
    """Nothing here changes the archive."""

    document: Document
    jobs: Jobs
    memory: Memory
    pages: Pages

    def _selections(self) -> dict[str, frozenset[int] | None]:
        """Offer all plates, those selected on the Plates page, and the one in hand."""
        document = self.document
        selections: dict[str, frozenset[int] | None] = {"All plates of the archive": None}
        selected = frozenset(self.pages.plates.table.keys).intersection(document.summaries)
        if len(selected) > 1:
            selections[f"The {len(selected)} selected plates"] = selected
        if document.assessment:
            selections[f"Only {document.plate.name}"] = frozenset([document.plate.id])
        return selections

    def _preview(self, choice: ExportChoice) -> ExportPreview:
        """Make the first rows as they will be written."""
        asked = chosen(self.document.summaries.values(), ids=choice.plate_ids)
        plates = chosen(asked, signed_only=choice.signed_only)
        table = first_rows(self.document.archive, plates, choice.table, brief=choice.brief, count=PREVIEW_ROWS)
        lines = table_lines(*table, german=choice.german)
        header, *rows = csv.reader(lines, delimiter=";" if choice.german else ",")
        unsigned = f"Unsigned plates: {unsigned_count(asked)} of {len(asked)}."
        return ExportPreview(
            header, rows, [signed_only_note(asked) if choice.signed_only else unsigned, *tables.caveats(plates)]
        )

    def export(self) -> None:
        """Ask what to export, and write it in the background."""
        document = self.document
        path = document.archive.path

        def take(choice: ExportChoice) -> None:
            document.require_stored()
            asked = chosen(document.summaries.values(), ids=choice.plate_ids)
            if choice.signed_only and unsigned_count(asked) == len(asked):
                raise InputError("None of these plates is signed, so the table would be empty.")
            name = _file_name(asked[0].name if choice.plate_ids and len(asked) == 1 else path.stem)
            target = choose_target(self.pages, "Export", path.with_name(f"{name}-{choice.table}{choice.suffix}"))
            if target is None:
                return
            if choice.suffix == ".csv":
                self.memory.keep(replace(self.memory.preferences, german=choice.german))
            self._start(path, dict(document.listing.alone), choice, target)

        ExportDialog(self.pages, self._selections(), self.memory.preferences.german, self._preview).ask(take)

    def _start(self, path: Path, known: dict[int, Summary], choice: ExportChoice, target: Path) -> None:
        """Export the chosen plates of the archive at `path`, with the findings of the whole archive."""

        def work(progress: Progress) -> str:
            with in_background(path) as archive:
                asked = chosen(checked(archive, part_of(progress, 0, _SHARE_OF_CHECKING), known), ids=choice.plate_ids)
                plates = chosen(asked, signed_only=choice.signed_only)
                rows = _write(archive, plates, choice, target, part_of(progress, _SHARE_OF_CHECKING, 1))
            sentences = [f"Wrote {counted(rows, 'row')} to {target.name}."]
            if choice.signed_only:
                sentences.append(signed_only_note(asked))
            return " ".join([*sentences, *tables.caveats(plates)])

        self.jobs.start(f"export {target}", "Exporting", work, self.document.say)

    def report(self) -> None:
        """Write the plate's report."""
        from widgets.pages.report import write_report

        self.document.require_stored()
        suggestion = self.document.archive.path.with_name(f"{_file_name(self.document.plate.name)}.pdf")
        if target := choose_target(self.pages, "Report", suggestion):
            write_report(target, self.document.assessed, self.document.thresholds)
            self.document.say(f"Wrote {target}.")
