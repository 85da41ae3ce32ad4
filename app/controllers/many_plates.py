"""Many plates at once: a log of scans, scans without one, a scan of several, a table of readings, another archive."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

from PySide6.QtCore import QObject, Signal

from app.session import defaults
from app.session.connections import in_background
from app.session.document import Document
from app.session.jobs import CancelledError, Jobs
from reduction.archive.failures import DamagedError
from reduction.archive.store import Archive
from reduction.basics.exceptions import InputError
from reduction.basics.messages import Message
from reduction.basics.progress import Progress, part_of
from reduction.jobs.outcomes import DIFFERS, Outcome, tally
from reduction.plates.outline import Outline
from reduction.scan.pixels.loading import Loaded
from reduction.scan.pixels.scan_file import scan_dpi
from reduction.tables.log import LogEntry, read_log
from reduction.tables.preview import LEDGER, SCAN_LOG
from widgets.dialogs.form import ARCHIVES, TABLES, choose_file
from widgets.dialogs.many_plates import BatchForm, BatchRequest, ImportForm, ImportRequest, LogForm, MergeForm
from widgets.dialogs.messages import complain, guarded
from widgets.dialogs.outcomes import Update, show_outcomes
from widgets.dialogs.plates_on_scan import PlatesOnScanForm
from widgets.dialogs.table_preview import PlannedTable, preview_then
from widgets.pages.tabs import PLATES, Pages

# A job on the background's connection to the archive. The flag says whether to apply a log that differs.
Run = Callable[[Archive, bool, Progress], Iterator[Outcome]]

_SHARE_OF_COPYING = 0.3  # of the progress bar of a trial merge


class _MergeTrial(NamedTuple):
    """What came of a merge into a copy of the archive."""

    tally: str
    cleared_sign_offs: int


def _merging(other: Path, who: str) -> Run:
    from reduction.jobs.merging import merge

    return lambda archive, _update, progress: merge(other, archive, who=who, progress=progress)


def _tried_on_a_copy(run: Run, path: Path, signed_ids: Sequence[int], progress: Progress) -> _MergeTrial:
    with TemporaryDirectory() as folder:
        copy_path = Path(folder) / path.name
        with in_background(path) as archive:
            archive.copy_to(copy_path, part_of(progress, 0, _SHARE_OF_COPYING))
        with Archive(copy_path) as copy:
            states = [outcome.state for outcome in run(copy, False, part_of(progress, _SHARE_OF_COPYING, 1))]
            cleared = sum(copy.plate(plate_id).signed is None for plate_id in signed_ids)
    return _MergeTrial(tally(states), cleared)


def _importing(table: PlannedTable, request: ImportRequest, who: str, account: list[Message]) -> Run:
    """Make the job of an import. It fills `account` with what was passed over in the tables."""
    from reduction.jobs.importing import import_ledger
    from reduction.tables.ledger import Ledger

    log_path = request.log.path if request.log else None
    log_plan = request.log.plan if request.log else None
    encoding = table.encoding or (request.log.encoding if request.log else None)

    def run(archive: Archive, update: bool, progress: Progress) -> Iterator[Outcome]:
        with Ledger(table.path, log_path, encoding, progress, plan=table.plan, log_plan=log_plan) as ledger:
            account[:] = ledger.account
            yield from import_ledger(
                ledger, archive, request.observation, given=request.given, who=who, update=update, progress=progress
            )

    return run


def _measuring(entries: Sequence[LogEntry], request: BatchRequest, who: str) -> Run:
    from reduction.jobs.batch import run_batch

    def run(archive: Archive, update: bool, progress: Progress) -> Iterator[Outcome]:
        done = 0

        def cancelled() -> bool:
            """Report the progress. Cancelling must not raise here, so that the plates in hand are still stored."""
            try:
                progress(done / len(entries))
            except CancelledError:
                return True
            return False

        outcomes = run_batch(
            entries,
            archive,
            request.observation,
            given=request.given,
            who=who,
            dpi=request.dpi,
            profile=request.profile,
            cancelled=cancelled,
            update=update,
        )
        for outcome in outcomes:
            done += 1
            yield outcome

    return run


class ManyPlates(QObject):
    """They go into the open archive, or else into one beside their files."""

    stored = Signal()

    def __init__(self, document: Document, jobs: Jobs, pages: Pages) -> None:
        super().__init__(document)
        self.document = document
        self.jobs = jobs
        self.pages = pages

    def choose_log(self) -> None:
        """Ask for a log of plates, and measure them."""
        if log := choose_file(self.pages, "Open a log of plates", TABLES, self.document.folder):
            preview_then(self.pages, log, [SCAN_LOG], self.measure_log)

    def measure_log(self, log: PlannedTable) -> None:
        """Measure the plates of a log."""
        lon_s = defaults.usual(self.document).instrument.lon_s
        self._batch(read_log(log.path, log.encoding, plan=log.plan, lon_s=lon_s), log.path, log.path.name)

    def measure_scans(self, scans: Sequence[Path]) -> None:
        """Ask for the nights of some scans, and measure them."""
        LogForm(self.pages, scans).ask(lambda entries: self._batch(entries, scans[0], "Your log"))

    def measure_plates_on(self, scan: Loaded, found: Sequence[Outline]) -> None:
        """Ask for the outlines and nights of the plates on one scan, and measure them. Stored plates keep theirs."""
        uses = self.document.archive.plates_on_scan(scan.sha256) if self.document.is_open else []
        stored = {use.frame.outline: self.document.latest(use.plate_id) for use in uses if use.frame.outline}
        new = [outline for outline in found if not any(map(outline.is_same_plate, stored))]
        form = PlatesOnScanForm(self.pages, scan, scan_dpi(scan.path), [*stored, *new], stored)
        form.ask(lambda entries: self._batch(entries, scan.path, f"Your log of {scan.path.name}"))

    def choose_ledger(self) -> None:
        """Ask for a table of many plates' readings, and import it."""
        if table := choose_file(self.pages, "Open the readings of many plates", TABLES, self.document.folder):
            preview_then(self.pages, table, [LEDGER], lambda readings: self.import_ledger(readings, None))

    def choose_other(self) -> None:
        """Ask for another archive, and merge it in."""
        if other := choose_file(self.pages, "The archive to merge in", ARCHIVES, self.document.folder):
            self.merge(other)

    def merge(self, other: Path) -> None:
        """Say what will come of adding another archive's plates to the open one, and ask."""
        path = self.document.archive.path
        run = _merging(other, self.document.who)
        signed_ids = [plate_id for plate_id, summary in self.document.summaries.items() if summary.signed]
        on_a_copy = partial(_tried_on_a_copy, run, path, signed_ids)

        def ask(trial: _MergeTrial) -> None:
            form = MergeForm(self.pages, other, path, trial.tally, trial.cleared_sign_offs)
            form.ask(lambda _: self._start(f"Merging {other.name}", None, run))

        self.document.listing.require_survey()
        self.document.require_stored()
        ask_when_free = self.jobs.attention.guard("The preview of the merge is ready.", ask)
        self.jobs.start("preview", "Trying the merge on a copy", on_a_copy, ask_when_free, disposable=True)

    def import_ledger(self, table: PlannedTable, log: PlannedTable | None) -> None:
        """Store the typed readings of many plates. Their nights are in the table or in a log."""

        def take(request: ImportRequest) -> None:
            account: list[Message] = []
            run = _importing(table, request, self.document.who, account)
            self._start(f"Importing {table.path.name}", table.path, run, account=account)

        ImportForm(self.pages, table.path, log, self._destination(table.path), defaults.usual(self.document)).ask(take)

    def _batch(self, entries: Sequence[LogEntry], log: Path, title: str) -> None:
        def take(request: BatchRequest) -> None:
            self._start(f"Measuring {len(entries)} plates", log, _measuring(entries, request, self.document.who))

        BatchForm(self.pages, title, len(entries), self._destination(log), defaults.usual(self.document)).ask(take)

    def _destination(self, source: Path) -> str:
        """Say where the plates of a file will be stored."""
        archive = defaults.archive_for(self.document, source) or self.document.archive.path.name
        text = f"They will be stored in {archive}, but for those that it already has."
        return f"{text} {defaults.leaving(self.document)}".strip()

    def _start(
        self, label: str, source: Path | None, run: Run, update: bool = False, account: Sequence[Message] = ()
    ) -> None:
        """Run a job in the background. If its `source` file needs a new archive, that is opened first.

        `account` is shown with the outcomes, as the job leaves it.
        """
        if "batch" in self.jobs.running:
            raise InputError("Other plates are being stored. Wait for that, or cancel it in the status line.")
        if source and (new_archive := defaults.archive_for(self.document, source)):
            self.document.open(new_archive, create=True)
        path = self.document.archive.path
        outcomes: list[Outcome] = []

        def work(progress: Progress) -> None:
            with in_background(path) as archive:
                for outcome in run(archive, update, progress):
                    outcomes.append(outcome)  # one by one, so that those before a failure are still shown

        def ended(cause: InputError | None) -> None:
            apply_differences = guarded(self.pages, lambda: self._start(label, None, run, update=True, account=account))
            self._show_end(list(outcomes), cause, apply_differences, account)

        self.pages.bring(PLATES)
        tell_outcome = self.jobs.attention.guard(f"{label} has ended.", ended)
        self.jobs.start("batch", label, work, tell_outcome, tell_outcome)

    def _show_end(
        self, outcomes: list[Outcome], cause: InputError | None, apply: Callable[[], object], account: Sequence[Message]
    ) -> None:
        """Show what a job did, and the `cause` if it broke off. `apply` runs it again as an update."""
        self.document.look_for_changes()
        if isinstance(cause, DamagedError):
            complain(self.pages, cause)
            return
        self.stored.emit()
        stored_ids = [outcome.plate_id for outcome in outcomes if outcome.plate_id]
        if stored_ids and self.document.assessment is None:
            self.document.show(stored_ids[0])
        update = None
        if differing := {outcome.plate_id for outcome in outcomes if outcome.state == DIFFERS}:
            signed = {summary.id for summary in self.document.summaries.values() if summary.signed}
            update = Update(apply, sign_offs=len(signed & differing))
        show_outcomes(self.pages, outcomes, str(cause or ""), update, account)
