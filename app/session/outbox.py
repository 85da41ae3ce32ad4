"""Changes on their way into the archive.

A change is normally on the disk before the key press is over. While the archive is locked, full or away, changes wait
here in their order and the person works on. They are written as soon as the archive takes them.
"""

from dataclasses import dataclass, replace

from PySide6.QtCore import QObject, QTimer, Signal

from app.session.connections import PatientArchive
from app.session.jobs import Jobs
from app.session.steps import Authorship, store_plate, unrevised
from reduction.archive.failures import ConflictError, DamagedError
from reduction.basics.exceptions import InputError
from reduction.plates.plate import Plate, Slot, changed

BULK_JOB = "edit"  # writes many plates; single changes wait for it, so that the steps keep their order
_BRIEF_LOCK_MS = 150  # by judgement: outlasts another window's write, and is hardly felt in a key press
_RETRY_MS = 100
_RETRY_AFTER_FAILURE_MS = 1000  # a full disk or a lost share is not worth asking more often


@dataclass(frozen=True)
class Write:
    """One change of one plate."""

    old: Plate
    new: Plate
    authorship: Authorship


class Outbox(QObject):
    """`cause` says why changes are waiting. Each leaves by `stored`, or by `refused` if it never can be."""

    changed = Signal()
    stored = Signal(object)  # the plate as the archive now has it
    refused = Signal(object, object)  # the write, and the error

    def __init__(self, parent: QObject, jobs: Jobs) -> None:
        super().__init__(parent)
        self._jobs = jobs
        self.archive: PatientArchive | None = None
        self.waiting: list[Write] = []
        self.cause = ""
        self._retry = QTimer(self, singleShot=True)
        self._retry.timeout.connect(self.flush)

    def send(self, write: Write) -> Plate:
        """Store a change, or let it wait. Returns the plate as it is stored, or as it will be.

        A conflict or damage that shows at once is raised, and nothing waits.
        """
        stored = None if self.waiting else self._attempt(write, _BRIEF_LOCK_MS)
        if stored is not None:
            return stored
        self.waiting.append(replace(write, old=unrevised(write.old), new=unrevised(write.new)))
        self.changed.emit()
        return self.waiting[-1].new

    def flush(self) -> None:
        """Write what waits, as far as the archive takes it."""
        if self._jobs.holding:  # the window is in the middle of another step
            self._retry.start(_RETRY_MS)
            return
        before = len(self.waiting), self.cause
        while self.waiting and self._write_first():
            pass
        if (len(self.waiting), self.cause) != before:
            self.changed.emit()

    def give_up(self) -> None:
        """Stop trying."""
        given_up, self.waiting = self.waiting, []
        for write in given_up:
            self.refused.emit(write, None)
        self.changed.emit()

    def latest(self, plate_id: int) -> Plate | None:
        """Give a plate with its changes that wait, if it has any."""
        return next((write.new for write in reversed(self.waiting) if write.new.id == plate_id), None)

    def unsaved_slots(self, plate_id: int, frame: int) -> set[Slot]:
        """Find the readings of a frame that wait."""
        writes = [write for write in self.waiting if write.new.id == plate_id]
        keys = [key for write in writes for key in changed(write.old.readings, write.new.readings)]
        return {slot for number, slot in keys if number == frame}

    def _write_first(self) -> bool:
        """Tell whether the first change has left the outbox."""
        write = self.waiting[0]
        try:
            plate = self._attempt(write, patience_ms=0)
        except (ConflictError, DamagedError) as error:
            del self.waiting[0]
            self.refused.emit(write, error)
            return True
        if plate is None:
            return False
        del self.waiting[0]
        self.stored.emit(plate)
        return True

    def _attempt(self, write: Write, patience_ms: int) -> Plate | None:
        """Try to write. Where that may succeed later, note the cause, set the next try, and give None."""
        retry_ms = _RETRY_MS
        if BULK_JOB in self._jobs.running:
            self.cause = "Many plates are being changed."
        elif self.archive is None or not self.archive.is_free(write=True, within_ms=patience_ms):
            self.cause = "Another program is using the archive."
        else:
            try:
                return store_plate(self.archive, write.old, write.new, write.authorship)
            except (ConflictError, DamagedError):
                raise
            except InputError as error:
                self.cause = str(error)
                retry_ms = _RETRY_AFTER_FAILURE_MS
        self._retry.start(retry_ms)
        return None
