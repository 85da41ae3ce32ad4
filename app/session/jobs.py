"""Work in the background. A job gets a snapshot, and its result is dropped if it has been superseded."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

from PySide6.QtCore import QObject, QThreadPool, QTimer, Signal

from app.session.attention import Attention, Moment
from reduction.basics.exceptions import InputError
from reduction.basics.progress import Progress

_THREADS = 8  # more than the cores, so that a long batch does not hold up the loading of a scan
_SHOWN_STEP = 0.01  # of the progress bar, about one pixel
_RETRY_MS = 20


class CancelledError(Exception):
    """Raised in a job by its progress function, once nobody wants the result."""


class StoppedError(InputError):
    """What a job's owner is told when the user has cancelled it."""


@dataclass(eq=False)
class Job:
    """`work` runs in another thread; `done` or `failed` then runs in the window's.

    Nothing is lost if a `disposable` job is dropped. Any other is waited for, or asked about, before an archive closes.
    """

    label: str
    work: Callable[[Progress], Any]
    done: Callable[[Any], object]
    failed: Callable[[InputError], object] | None
    disposable: bool
    started: Moment
    share: float = 0.0
    cancelled: threading.Event = field(default_factory=threading.Event)


class Jobs(QObject):
    """At most one job runs under each name. The InputErrors that a job does not handle go to `attention`."""

    changed = Signal()
    _ended = Signal(str, object, object, object)

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self.attention = Attention(self)
        self.running: dict[str, Job] = {}
        self.holding = 0
        self._pool = QThreadPool(self)
        self._pool.setMaxThreadCount(_THREADS)
        self._ended.connect(self._end)

    @contextmanager
    def held(self) -> Iterator[None]:
        """Keep the results of jobs back, while the window is in the middle of another step."""
        self.holding += 1
        try:
            yield
        finally:
            self.holding -= 1

    def when_released(self, step: Callable[[], object]) -> None:
        """Take a step now, or else as soon as nothing is `held` any more."""
        if self.holding:
            QTimer.singleShot(_RETRY_MS, self, lambda: self.when_released(step))
        else:
            step()

    def unfinished_work(self) -> list[str]:
        """List the running jobs that must not be dropped untold."""
        return [job.label for job in self.running.values() if not job.disposable]

    def start(
        self,
        name: str,
        label: str,
        work: Callable[[Progress], Any],
        done: Callable[[Any], object],
        failed: Callable[[InputError], object] | None = None,
        *,
        disposable: bool = False,
    ) -> None:
        """Start a job in place of the one of that name. A callback that opens a dialog needs `attention.guard`."""
        self.cancel(name)
        job = self.running[name] = Job(label, work, done, failed, disposable, started=self.attention.now)

        def progress(share: float) -> None:
            if job.cancelled.is_set():
                raise CancelledError
            if abs(share - job.share) >= _SHOWN_STEP:
                job.share = share
                self.changed.emit()

        def run() -> None:
            try:
                self._ended.emit(name, job, work(progress), None)
            except Exception as error:  # handed to the window's thread
                self._ended.emit(name, job, None, error)

        self._pool.start(run)
        self.changed.emit()

    def cancel(self, name: str) -> Job | None:
        """Let a job stop at its next report of progress."""
        job = self.running.pop(name, None)
        if job:
            job.cancelled.set()
            self.changed.emit()
        return job

    def cancel_by_user(self, name: str) -> None:
        """Cancel a job, and tell its owner."""
        job = self.cancel(name)
        if job and job.failed:
            job.failed(StoppedError("Cancelled."))

    def cancel_all(self, but: str = "") -> None:
        """Let every job stop, or all but one."""
        for name in self.running.keys() - {but}:
            self.cancel(name)

    def shut_down(self) -> None:
        """Cancel everything, and wait for the threads."""
        self.cancel_all()
        self._pool.waitForDone()

    def _end(self, name: str, job: Job, result: object, error: Exception | None) -> None:
        if self.running.get(name) is not job:
            return
        if self.holding:
            self.when_released(lambda: self._end(name, job, result, error))
            return
        del self.running[name]
        self.changed.emit()
        try:
            if isinstance(error, InputError) and job.failed:
                job.failed(error)
            elif error is not None:
                raise error
            else:
                job.done(result)
        except InputError as problem:
            self.attention.report(problem, asked=job.started)
