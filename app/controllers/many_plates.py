"""Many plates at once: a log of scans, scans without one, a table of their readings, or another archive."""

from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from tempfile import TemporaryDirectory

from PySide6.QtCore import QObject, Signal

from app.session import defaults
from app.session.connections import in_background
from app.session.document import Document
from app.session.jobs import CancelledError, Jobs
from reduction.archive.failures import DamagedError
from reduction.archive.store import Archive
from reduction.basics.exceptions import InputError
from reduction.basics.progress import Progress
from reduction.jobs.outcomes import DIFFERS, Outcome, tally
from reduction.tables.log import LogEntry, read_log
from widgets.dialogs.form import ARCHIVES, TABLES, choose_file, read_decoded
from widgets.dialogs.many_plates import BatchForm, BatchRequest, ImportForm, ImportRequest, LogForm, MergeForm
from widgets.dialogs.messages import complain, guarded
from widgets.dialogs.outcomes import Update, show_outcomes
from widgets.pages.tabs import PLATES, Pages

Run = Callable[[Archive, bool, Progress], Iterator[Outcome]]  # the flag says whether to apply a log that differs


class ManyPlates(QObject):
    """They go into the open archive, or else into one beside their files."""

    stored = Signal()

    def __init__(self, document: Document, jobs: Jobs, pages: Pages) -> None:
        super().__init__(document)
        self.document, self.jobs, self.pages = document, jobs, pages

    def choose_log(self) -> None:
        """Ask for a log of plates, and measure them."""
        if log := choose_file(self.pages, "Open a log of plates", TABLES, self.document.folder):
            self.measure_log(log)

    def measure_log(self, log: Path) -> None:
        """Measure the plates of a log."""
        read_decoded(
            self.pages, lambda encoding: read_log(log, encoding), lambda entries: self._batch(entries, log, log.name)
        )

    def measure_scans(self, scans: Sequence[Path]) -> None:
        """Ask for the nights of some scans, and measure them."""
        LogForm(self.pages, scans).ask(lambda entries: self._batch(entries, scans[0], "Your log"))

    def choose_ledger(self) -> None:
        """Ask for a table of many plates' readings, and import it."""
        if table := choose_file(self.pages, "Open the readings of many plates", TABLES, self.document.folder):
            self.import_ledger(table, None)

    def choose_other(self) -> None:
        """Ask for another archive, and merge it in."""
        if other := choose_file(self.pages, "The archive to merge in", ARCHIVES, self.document.folder):
            self.merge(other)

    def merge(self, other: Path) -> None:
        """Say what will come of adding another archive's plates to the open one, and ask."""
        from reduction.jobs.merging import merge

        path, who = self.document.archive.path, self.document.who
        signed = [i for i, summary in self.document.summaries.items() if summary.signed]

        def run(archive: Archive, _: bool, progress: Progress) -> Iterator[Outcome]:
            return merge(other, archive, who=who, progress=progress)

        def on_a_copy(progress: Progress) -> tuple[str, int]:
            with TemporaryDirectory() as folder:
                with in_background(path) as archive:
                    archive.copy_to(trial := Path(folder) / path.name, lambda done: progress(0.3 * done))
                with Archive(trial) as copy:
                    outcomes = run(copy, False, lambda done: progress(0.3 + 0.7 * done))
                    return tally(o.state for o in outcomes), sum(copy.plate(i).signed is None for i in signed)

        def ask(found: tuple[str, int]) -> None:
            form = MergeForm(self.pages, other, path, *found)
            form.ask(lambda _: self._start(f"Merging {other.name}", None, run))

        self.document.listing.require_survey()
        self.document.require_stored()
        ask_when_free = self.jobs.attention.guard("The preview of the merge is ready.", ask)
        self.jobs.start("preview", "Trying the merge on a copy", on_a_copy, ask_when_free, disposable=True)

    def import_ledger(self, table: Path, log: Path | None) -> None:
        """Store the typed readings of many plates. Their nights are in the table or in a log."""
        from reduction.jobs.importing import import_ledger
        from reduction.tables.ledger import Ledger

        form = ImportForm(self.pages, table, log, self._kept(table), defaults.usual(self.document))

        def take(request: ImportRequest) -> None:
            who = self.document.who

            def run(archive: Archive, update: bool, progress: Progress) -> Iterator[Outcome]:
                with Ledger(table, request.log, request.encoding, progress) as ledger:
                    yield from import_ledger(
                        ledger,
                        archive,
                        request.observation,
                        given=request.given,
                        who=who,
                        update=update,
                        progress=progress,
                    )

            self._start(f"Importing {table.name}", table, run)

        form.ask(take)

    def _batch(self, entries: Sequence[LogEntry], log: Path, title: str) -> None:
        from reduction.jobs.batch import run_batch

        def take(request: BatchRequest) -> None:
            who = self.document.who

            def run(archive: Archive, update: bool, progress: Progress) -> Iterator[Outcome]:
                done = 0

                def cancelled() -> bool:
                    try:
                        progress(done / len(entries))
                    except CancelledError:
                        return True
                    return False

                for outcome in run_batch(
                    entries,
                    archive,
                    request.observation,
                    given=request.given,
                    who=who,
                    dpi=request.dpi,
                    profile=request.profile,
                    cancelled=cancelled,
                    update=update,
                ):
                    done += 1
                    yield outcome

            self._start(f"Measuring {len(entries)} plates", log, run)

        BatchForm(self.pages, title, len(entries), self._kept(log), defaults.usual(self.document)).ask(take)

    def _kept(self, source: Path) -> str:
        archive = defaults.archive_for(self.document, source) or self.document.archive.path.name
        text = f"They will be stored in {archive}, but for those that it already has."
        return f"{text} {defaults.leaving(self.document)}".strip()

    def _start(self, label: str, source: Path | None, run: Run, update: bool = False) -> None:
        if "batch" in self.jobs.running:
            raise InputError("Other plates are being stored. Wait for that, or cancel it in the status line.")
        if source and (own := defaults.archive_for(self.document, source)):
            self.document.open(own, create=True)
        path, outcomes = self.document.archive.path, list[Outcome]()

        def work(progress: Progress) -> None:
            with in_background(path) as archive:
                for outcome in run(archive, update, progress):
                    outcomes.append(outcome)  # one by one, so that those before a failure are still shown

        def ended(cause: InputError | None) -> None:
            self.document.look_for_changes()
            if isinstance(cause, DamagedError):
                complain(self.pages, cause)
                return
            self.stored.emit()
            if self.document.assessment is None and (first := next((o.plate_id for o in outcomes if o.plate_id), 0)):
                self.document.show(first)
            differing = {outcome.plate_id for outcome in outcomes if outcome.state == DIFFERS}
            signed = sum(s.id in differing and s.signed is not None for s in self.document.summaries.values())
            apply_log = guarded(self.pages, lambda: self._start(label, None, run, update=True))
            show_outcomes(
                self.pages, list(outcomes), str(cause or ""), Update(apply_log, signed) if differing else None
            )

        self.pages.bring(PLATES)
        tell_outcome = self.jobs.attention.guard(f"{label} has ended.", ended)
        self.jobs.start("batch", label, work, tell_outcome, tell_outcome)
