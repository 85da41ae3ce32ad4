"""Work that the archive does not have yet, and the questions before any of it goes."""

from collections.abc import Callable
from dataclasses import dataclass

from PySide6.QtCore import QTimer

from app.session.document import FINISHING_S, Document
from app.session.jobs import Jobs
from app.session.typist import MachineRun, Typist
from app.session.waiting import wait_until
from widgets.dialogs.messages import confirm_loss
from widgets.pages.tabs import MEASURE, Pages

_LOOK_MS = 200  # how often an open question checks whether it still has a reason


@dataclass(eq=False)
class UnsavedWork:
    """That is: running jobs, changes that wait for the archive, and numbers typed into a grid but not stored."""

    document: Document
    jobs: Jobs
    typist: Typist
    pages: Pages

    def listed(self) -> list[str]:
        """Say what would be lost by quitting now, one thing a line."""
        lines = [f"Still running: {label}" for label in self.jobs.unfinished_work()]
        lines += [notice.text for notice in self.jobs.attention.notices if notice.holds_work]
        lines += self._waiting_changes()
        for run, state in self.typist.unfinished().items():
            lines += [f"{self.typist.plate_names[run]}: {text} as {cell}" for cell, text in state.unstored().items()]
        return lines

    def _waiting_changes(self) -> list[str]:
        return [f"{write.new.name}: {write.authorship.title}" for write in self.document.outbox.waiting]

    def finish_or_ask(self, quit_anyway: Callable[[], object]) -> bool:
        """Give short work the time to finish, and tell whether all is stored. If it is not, ask the person."""
        self.document.outbox.flush()
        wait_until(lambda: not (self.jobs.unfinished_work() or self.document.outbox.waiting), FINISHING_S)
        if not self.listed():
            return True
        question = confirm_loss(self.pages, "This work is not stored:", self.listed(), "Quit and lose it", quit_anyway)
        watch = QTimer(question, interval=_LOOK_MS)
        watch.timeout.connect(lambda: self.listed() or quit_anyway())
        watch.start()
        return False

    def give_up_waiting(self) -> None:
        """Ask whether to stop trying to store the changes that wait."""
        intro = "These changes will not be stored. Typed numbers go back into their cells, in red."
        confirm_loss(self.pages, intro, self._waiting_changes(), "Give them up", self.document.outbox.give_up)

    def show_drafts(self, run: MachineRun) -> None:
        """Go to a plate that has numbers typed but not stored."""
        if not self.document.is_open or self.document.archive.path != run.archive:
            self.document.open(run.archive)
        plate = self.document.latest(run.plate_id)
        self.document.take(plate, run.frame if run.frame in plate.frames else None)
        self.pages.bring(MEASURE)
