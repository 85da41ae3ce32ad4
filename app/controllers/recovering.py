"""Backups, and the ways on from a damaged archive."""

from dataclasses import dataclass
from pathlib import Path

from app.session import user
from app.session.connections import in_background
from app.session.document import Document
from app.session.jobs import Jobs
from reduction.archive.backups import Backup, backups_of
from reduction.archive.failures import DamagedError
from reduction.archive.store import Archive
from reduction.basics.exceptions import InputError
from reduction.basics.progress import Progress
from widgets.dialogs.form import ARCHIVES, choose_file
from widgets.dialogs.outcomes import show_outcomes
from widgets.dialogs.recovery import RecoveryForm
from widgets.pages.tabs import Pages


@dataclass(eq=False)
class Recovering:
    """The way on is always a new archive. The damaged one and the backups stay as they are."""

    document: Document
    jobs: Jobs
    pages: Pages

    def __post_init__(self) -> None:
        self.document.opened.connect(self.back_up)

    def back_up(self) -> None:
        """Make the day's backup of the open archive, unless it is made."""
        path = self.document.archive.path

        def work(progress: Progress) -> None:
            with in_background(path) as archive:
                archive.back_up(progress)

        def failed(error: InputError) -> None:
            if isinstance(error, DamagedError):
                self.jobs.attention.report(error)
            else:
                self.document.say(f"No backup: {error}")

        self.jobs.start("backup", "Backing up", work, lambda _: None, failed, disposable=True)

    def choose(self) -> None:
        """Ask for an archive, and offer its recovery and its backups."""
        start = self.document.archive.path if self.document.is_open else self.document.folder
        if path := choose_file(self.pages, "The archive to recover", ARCHIVES, start):
            self._ask(path, f"Choose how to go on from {path}.")

    def offer(self, error: DamagedError) -> None:
        """Say that an archive is damaged, and offer the same. Several jobs may find that out at once."""
        already_offered = any(form.isVisible() for form in self.pages.findChildren(RecoveryForm))
        if already_offered or "recover" in self.jobs.running:
            return
        sign = f": {error.sign}" if error.sign else ""
        self._ask(error.path, f"The archive {error.path} is damaged or cut off{sign}.")

    def _ask(self, path: Path, intro: str) -> None:
        def take(value: tuple[Backup | None, Path]) -> None:
            backup, new = value
            if backup:
                self._restore(backup, new)
            else:
                self._recover(path, new)

        RecoveryForm(self.pages, intro, path, backups_of(path, user.data_folder())).ask(take)

    def _restore(self, backup: Backup, new: Path) -> None:
        def work(progress: Progress) -> None:
            with Archive(backup.path) as archive:
                archive.copy_to(new, progress)

        def done(_: None) -> None:
            self.document.open(new)
            self.document.say(f"This is the backup of {backup.made:%Y-%m-%d %H:%M} UTC. Later work is not in it.")

        self.jobs.start("recover", "Copying the backup", work, self.jobs.attention.guard("The backup is copied.", done))

    def _recover(self, damaged: Path, new: Path) -> None:
        from reduction.jobs.recovering import Recovery, recover

        who = self.document.who
        folder = user.data_folder()

        def work(progress: Progress) -> Recovery:
            return recover(damaged, new, who=who, data_folder=folder, progress=progress)

        def done(recovery: Recovery) -> None:
            self.document.open(new)
            show_outcomes(self.pages, recovery.outcomes, "", more=recovery.remarks)

        self.jobs.start(
            "recover",
            f"Recovering {damaged.name}",
            work,
            self.jobs.attention.guard(f"{damaged.name} is recovered.", done),
        )
