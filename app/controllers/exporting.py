"""Exported tables, and the report."""

import csv
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import islice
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
from reduction.jobs.exporting import archive_stream
from reduction.plates.assessment import SIGNED_OFF, Summary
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


def _chosen(plates: Iterable[Summary], choice: ExportChoice) -> list[Summary]:
    return [plate for plate in plates if choice.plate_ids is None or plate.id in choice.plate_ids]


def _exported(chosen: Sequence[Summary], choice: ExportChoice) -> list[Summary]:
    return [plate for plate in chosen if plate.state == SIGNED_OFF or not choice.signed_only]


def _unsigned_in_words(chosen: Sequence[Summary], choice: ExportChoice) -> str:
    unsigned = sum(plate.state != SIGNED_OFF for plate in chosen)
    if unsigned and choice.signed_only:
        return f"Unsigned plates, which are left out: {unsigned} of {len(chosen)}."
    return f"Unsigned plates: {unsigned} of {len(chosen)}."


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
        chosen = _chosen(self.document.summaries.values(), choice)
        plates = _exported(chosen, choice)
        first_plates = [plate for plate in plates if plate.result.stars][:PREVIEW_ROWS]
        columns, rows = archive_stream(self.document.archive, first_plates, choice.table, brief=choice.brief)
        lines = table_lines(columns, islice(rows, PREVIEW_ROWS), german=choice.german)
        header, *first_rows = csv.reader(lines, delimiter=";" if choice.german else ",")
        return ExportPreview(header, first_rows, [_unsigned_in_words(chosen, choice), *tables.caveats(plates)])

    def export(self) -> None:
        """Ask what to export, and write it in the background."""
        document = self.document
        path = document.archive.path

        def take(choice: ExportChoice) -> None:
            document.require_stored()
            chosen = _chosen(document.summaries.values(), choice)
            if choice.signed_only and not _exported(chosen, choice):
                raise InputError("None of these plates is signed, so the table would be empty.")
            name = _file_name(chosen[0].name if choice.plate_ids and len(chosen) == 1 else path.stem)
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
                chosen = _chosen(checked(archive, part_of(progress, 0, _SHARE_OF_CHECKING), known), choice)
                plates = _exported(chosen, choice)
                rows = _write(archive, plates, choice, target, part_of(progress, _SHARE_OF_CHECKING, 1))
            sentences = [f"Wrote {counted(rows, 'row')} to {target.name}."]
            if choice.signed_only:
                sentences.append(_unsigned_in_words(chosen, choice))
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
