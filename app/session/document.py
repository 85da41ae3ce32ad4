"""The open archive, the plate in hand, and the undo stack. Every change to a plate passes through `edit`."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from PySide6.QtCore import QObject, QTimer, Signal
from PySide6.QtGui import QUndoStack

from app.session import connections
from app.session.connections import PatientArchive, in_background
from app.session.jobs import Jobs
from app.session.listing import Listing
from app.session.outbox import BULK_JOB, Outbox, Write
from app.session.steps import Authorship, Pair, TypedStep, UndoStep, store_plates
from app.session.waiting import wait_until
from reduction.archive.failures import BusyError, ConflictError, ReplacedError
from reduction.basics.exceptions import InputError
from reduction.basics.notation import counted
from reduction.basics.progress import Progress
from reduction.checks.flags import Thresholds
from reduction.plates.assessment import Assessment, Summary, assess
from reduction.plates.edits import uniquely_named
from reduction.plates.plate import Plate
from reduction.plates.verdicts import clears_sign_off

_WATCH_MS = 2000  # how often the archive is asked for others' changes
FINISHING_S = 3  # by judgement: outlasts the naming of a plate's stars, and is still borne without a question


def lock_on(plate: Plate) -> str:
    """Say why a plate cannot be changed in the window; nothing if it can."""
    if plate.removed:
        return f"{plate.name} was removed in another window. Restore it to work on it."
    if plate.signed:
        return f"{plate.name} is signed off, and locked. Ctrl+R reopens it."
    return ""


class Document(QObject):
    """Only the person changes which plate is in hand. One that is removed elsewhere stays there, locked."""

    opened = Signal()
    changed = Signal()  # the plate in hand
    listed = Signal()  # the summaries
    replaced = Signal()  # the file is no longer the one that was opened
    said = Signal(str)  # news for the person

    def __init__(self, parent: QObject, jobs: Jobs, who: Callable[[], str]) -> None:
        super().__init__(parent)
        self._jobs = jobs
        self._who = who
        self._archive: PatientArchive | None = None
        self._archive_version = 0
        self.previous_path: Path | None = None  # the archive that was open before this one
        self.assessment: Assessment | None = None
        self.frame = 0
        self.thresholds = Thresholds()
        self.stack = QUndoStack(self)
        self.listing = Listing(self, jobs)
        self.listing.renewed.connect(self._take_findings)
        self.outbox = Outbox(self, jobs)
        self.outbox.stored.connect(self._take_late_write)
        self.outbox.refused.connect(self._tell_of_refusal)
        self._watch = QTimer(self, interval=_WATCH_MS)
        self._watch.timeout.connect(self.look_for_changes)

    @property
    def is_open(self) -> bool:
        """Whether an archive is open."""
        return self._archive is not None

    @property
    def archive(self) -> PatientArchive:
        """The open archive."""
        if self._archive is None:
            raise InputError("Open an archive first.")
        return self._archive

    @property
    def assessed(self) -> Assessment:
        """The plate in hand, reduced."""
        if self.assessment is None:
            raise InputError("Open a plate first.")
        return self.assessment

    @property
    def plate(self) -> Plate:
        """The plate in hand."""
        return self.assessed.plate

    @property
    def summaries(self) -> dict[int, Summary]:
        """Every plate by its id, with the findings of the whole archive."""
        return self.listing.checked

    @property
    def who(self) -> str:
        """The name under which changes are stored."""
        return self._who()

    @property
    def folder(self) -> Path:
        """Where file dialogs begin."""
        return self.archive.path.parent if self.is_open else Path.cwd()

    def say(self, news: str) -> None:
        """Tell the person what has happened."""
        self.said.emit(news)

    def say_stored(self, news: str) -> None:
        """Give the news of a change, unless that is still waiting for the archive."""
        if not self.outbox.waiting:
            self.say(news)

    def is_in_hand(self, plate_id: int) -> bool:
        """Tell whether this is the plate in hand."""
        return self.assessment is not None and self.plate.id == plate_id

    # Opening and closing

    def open(self, path: Path, create: bool = False) -> None:
        """Open an archive. If that fails, the one that is open stays so."""
        if not wait_until(lambda: not self._jobs.unfinished_work(), FINISHING_S):
            work = self._jobs.unfinished_work()[0]
            raise InputError(f"“{work}” is not finished. Wait for that, or cancel it in the status line.")
        self.require_stored()
        archive = PatientArchive(path, self._jobs, create)
        try:
            thresholds = archive.thresholds()
        except InputError:
            archive.close()
            raise
        if self._archive and self._archive.path != archive.path:
            self.previous_path = self._archive.path
        self.close()
        self.thresholds = thresholds
        self._connect(archive)
        self.opened.emit()
        self.changed.emit()
        self.listed.emit()

    def reconnect(self) -> None:
        """Go on in the file that has taken the archive's place. The plate in hand stays, and so do waiting changes."""
        archive = PatientArchive(self.archive.path, self._jobs)
        try:
            self.thresholds = archive.thresholds()
            plate_ids = {*archive.revisions(), *archive.revisions(removed=True)}
        except InputError:
            archive.close()
            raise
        self.archive.close()
        self.stack.clear()
        self._connect(archive)
        if self.assessment and self.plate.id in plate_ids:
            self.show(self.plate.id)
        elif self.assessment:
            self.take(replace(self.plate, removed=True))

    def _connect(self, archive: PatientArchive) -> None:
        self._archive = self.outbox.archive = archive
        self._archive_version = archive.version()
        self._watch.start()
        self.listing.follow(archive)

    def close(self) -> None:
        """Close the archive, and drop whatever is unfinished."""
        self._watch.stop()
        self._jobs.cancel_all(but="series")  # which may be of a table, and holds nothing of the archive
        if self._archive is not None:
            self._archive.close()
        self._archive = self.outbox.archive = None
        self.outbox.waiting.clear()
        self.assessment = None
        self.listing.follow(None)
        self.changed.emit()
        self.stack.clear()

    # The plate in hand

    def latest(self, plate_id: int) -> Plate:
        """Give a plate as the person knows it: as it is stored, with the changes that still wait."""
        if waiting := self.outbox.latest(plate_id):
            return waiting
        if self.is_in_hand(plate_id) and not self.archive.is_free():
            return self.plate
        return self.archive.plate(plate_id)

    def show(self, plate_id: int, frame: int | None = None) -> None:
        """Take a plate in hand."""
        self.take(self.latest(plate_id), frame)

    def take(self, plate: Plate, frame: int | None = None) -> None:
        """Take in hand a plate that has just been read or changed."""
        if frame is not None:
            self.frame = frame
        elif not (self.is_in_hand(plate.id) and self.frame in plate.frames):
            self.frame = next(filter(plate.pending, plate.used), plate.used[0])
        self.assessment = self._list(plate)
        self.changed.emit()
        self.listed.emit()

    def _list(self, plate: Plate) -> Assessment:
        """Reduce a plate, and bring its line of the list up to date."""
        alone = assess(plate, self.thresholds)
        if plate.removed:
            self.listing.drop(plate.id)
            return alone
        return replace(alone, summary=self.listing.note(alone))

    def _follow(self, plate: Plate, frame: int | None = None) -> None:
        """Take in a plate's change, and leave in hand the plate that is there."""
        if self.is_in_hand(plate.id):
            self.take(plate, frame)
        else:
            self._list(plate)
            self.listed.emit()

    def _take_findings(self) -> None:
        if self.assessment:
            shown = self.assessment.summary
            listed = self.summaries.get(shown.id, shown)
            if listed.revision == shown.revision and listed != shown:
                self.assessment = replace(self.assessment, summary=listed)
                self.changed.emit()
        self.listed.emit()

    # Changes

    def require_unlocked(self) -> None:
        """Refuse to begin a change of the plate in hand if it is locked."""
        if lock := lock_on(self.plate):
            raise InputError(lock)

    def require_stored(self) -> None:
        """Wait for the changes that are not yet stored, before a step that reads or writes past the outbox."""
        if BULK_JOB in self._jobs.running:
            raise InputError("Many plates are being changed. Wait for that, or cancel it in the status line.")
        self.outbox.flush()
        if not wait_until(lambda: not self.outbox.waiting, connections.PATIENCE_S):
            raise BusyError(f"This must wait until your last changes are stored. {self.outbox.cause}")

    def add(self, plate: Plate) -> None:
        """Store a new plate and take it in hand."""
        self.require_stored()
        plate = self.archive.add(uniquely_named(plate, self.archive.names()), self.who)
        self.stack.push(UndoStep(f"New plate {plate.name}", [(replace(plate, removed=True), plate)]))
        self.take(plate)

    def edit(
        self,
        new: Plate,
        what: str,
        frame: int | None = None,
        *,
        base: Plate | None = None,
        typed: TypedStep | None = None,
    ) -> None:
        """Store a changed snapshot as one step to undo. `frame` is the one to show next.

        `base` is the snapshot that was changed, if that need not be the plate in hand any more: a dialog's or a job's.
        """
        base = base or self.plate
        if new == base:
            return
        restores = base.removed and not new.removed
        if lock_on(base) and not restores and (new.removed or clears_sign_off(base, new)):
            raise InputError(lock_on(base))
        self.write(Write(base, new, Authorship(self.who, what)), frame)
        self.stack.push(UndoStep(what, [(base, new)], typed=typed))
        self.say(f"Waiting to be stored: {what}" if self.outbox.waiting else f"Done: {what}")

    def write(self, write: Write, frame: int | None = None) -> Plate:
        """Send a change to the archive, and show its outcome. After a conflict, show the plate as it now is."""
        plate_id = write.old.id
        known = self.outbox.latest(plate_id) or (self.plate if self.is_in_hand(plate_id) else write.old)
        if known != write.old:
            self.require_stored()  # only the archive can say what comes of a change of an older snapshot
        try:
            plate = self.outbox.send(write)
        except ConflictError:
            self._follow(self.latest(plate_id))
            raise
        if write.new.removed and self.is_in_hand(plate_id):
            self.assessment = None
            self.changed.emit()
        self._follow(plate, frame)
        return plate

    def _take_late_write(self, plate: Plate) -> None:
        if self.outbox.latest(plate.id) is None:
            self._follow(plate)
        if not self.outbox.waiting:
            self.say("All changes are stored.")

    def _tell_of_refusal(self, write: Write, error: InputError | None) -> None:
        if error is not None:
            self._jobs.attention.report(error)
        if self.outbox.latest(write.old.id) is None and self.archive.is_free():
            with suppress(InputError):  # the next look at the archive tries again
                self._follow(self.archive.plate(write.old.id))

    def edit_many(self, pairs: Sequence[Pair], what: str) -> None:
        """Change many plates, as one step to undo. The person has seen a preview, so sign-offs are no bar."""

        def push(stored: list[Pair]) -> None:
            self.stack.push(UndoStep(what, stored, itemised=True))
            self.say(f"{cleared_sign_offs(stored)}Done: {what}")

        self.write_many(pairs, Authorship(self.who, what, itemised=True), push)

    def write_many(
        self,
        pairs: Sequence[Pair],
        authorship: Authorship,
        done: Callable[[list[Pair]], object],
        failed: Callable[[InputError], object] | None = None,
    ) -> None:
        """Write many plates' changes in the background, whole or not at all."""
        self.require_stored()
        path = self.archive.path

        def work(progress: Progress) -> list[Pair]:
            def with_progress() -> Iterator[Pair]:
                for count, pair in enumerate(pairs, 1):
                    yield pair
                    progress(count / len(pairs))

            with in_background(path) as archive:
                return store_plates(archive, with_progress(), authorship)

        def written(stored: list[Pair]) -> None:
            if self.assessment and any(new.removed and self.is_in_hand(new.id) for _, new in stored):
                self.assessment = None
                self.changed.emit()
            done(stored)
            self.look_for_changes()

        self._jobs.start(BULK_JOB, authorship.title, work, written, failed)

    def set_thresholds(self, old: Thresholds, new: Thresholds) -> None:
        """Change the archive's thresholds, as one step to undo."""
        self.write_thresholds(old, new, "Thresholds")
        self.stack.push(UndoStep("Thresholds", thresholds=(old, new)))

    def write_thresholds(self, old: Thresholds, new: Thresholds, title: str) -> None:
        """Store other thresholds, unless another window has changed them from `old`."""
        self.require_stored()
        with self.archive.transaction(write=True):
            untouched = self.archive.thresholds() == old
            if untouched:
                self.archive.set_thresholds(new, self.who)
        self.reload()
        if not untouched:
            raise ConflictError(f"Another window has changed the thresholds since, so “{title}” is not stored.")

    # Others' changes

    def look_for_changes(self) -> None:
        """Follow what other windows and programs have written. This never waits for a lock."""
        if not self.is_open or BULK_JOB in self._jobs.running or self._jobs.holding:
            return
        try:
            if self.archive.is_at(self.archive.path) and not self.archive.is_free():
                return
            version = self.archive.version()
            if version != self._archive_version:
                self._archive_version = version
                self.reload()
            elif self.listing.is_behind:
                self.listing.follow_writes()
        except ReplacedError:
            self.replaced.emit()
        except InputError:  # a share that is away for a moment; the next write says so
            pass

    def reload(self) -> None:
        """Read again what has changed."""
        earlier, self.thresholds = self.thresholds, self.archive.thresholds()
        other_thresholds = self.thresholds != earlier
        if other_thresholds:
            self.listing.distrust()
        if self.assessment and (other_thresholds or self.archive.revision(self.plate.id) != self.plate.revision):
            self.show(self.plate.id)
        self.listing.follow_writes()


def cleared_sign_offs(stored: Sequence[Pair]) -> str:
    """Begin the news of a step with the sign-offs that it has cleared, if any."""
    count = sum(new.signed is None and clears_sign_off(old, new) for old, new in stored)
    return f"Cleared {counted(count, 'sign-off')}. " if count else ""
