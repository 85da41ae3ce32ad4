"""Opening and making archives."""

from contextlib import suppress
from dataclasses import dataclass

from app.session import user
from app.session.attention import Notice
from app.session.connections import in_background
from app.session.document import Document
from app.session.jobs import Jobs
from app.session.preferences import Memory
from app.session.steps import store_plate
from reduction.archive.failures import ConflictError
from reduction.basics.exceptions import InputError
from reduction.basics.progress import Progress
from widgets.dialogs.form import ARCHIVES, choose_file, choose_target
from widgets.dialogs.messages import guarded
from widgets.pages.tabs import MEASURE, PLATES, Pages


@dataclass(eq=False)
class Archives:
    """An archive opens on the plate where the work stopped."""

    document: Document
    jobs: Jobs
    memory: Memory
    pages: Pages

    def __post_init__(self) -> None:
        self.document.opened.connect(guarded(self.pages, self._resume))
        self.document.replaced.connect(self._reopen)

    def _resume(self) -> None:
        """Show the plate that was last in hand. Failing that, the first if it is unfinished; or else the list."""
        document = self.document
        last_id = self.memory.place_in(document.archive.path)
        plate_ids = document.archive.revisions()
        if not plate_ids:
            self.pages.bring(PLATES)
        elif last_id in plate_ids:
            document.show(last_id)
            self.pages.bring(MEASURE)
        else:
            document.show(min(plate_ids))
            self.pages.bring(MEASURE if document.plate.pending(document.frame) else PLATES)

    def _reopen(self) -> None:
        path = self.document.archive.path
        # While it is gone or half written, each write says so, and the next look tries again.
        with suppress(InputError):
            self.document.reconnect()
            text = f"{path} was replaced while it was open, as a sync service may do. The new file is now open."
            self.jobs.attention.post(Notice(f"{text} See whether your last steps are in it."))

    def open_archive(self) -> None:
        """Ask for an archive."""
        if path := choose_file(self.pages, "Open an archive", ARCHIVES, self.document.folder):
            self.document.open(path)

    def new_archive(self) -> None:
        """Ask for a name, and make an empty archive."""
        if path := choose_target(self.pages, "New archive", self.document.folder / "plates.pzt"):
            if path.exists():
                raise InputError(f"{path} exists, and an archive is never replaced. Open it, or choose another name.")
            self.document.open(path, create=True)

    def copy_archive(self) -> None:
        """Write a copy: a backup, or the way on from a full or read-only disk. It gets the changes that wait."""
        archive = self.document.archive
        waiting = list(self.document.outbox.waiting)
        if path := choose_target(self.pages, "Save a copy", archive.path.with_stem(f"{archive.path.stem} copy")):

            def work(progress: Progress) -> str:
                with in_background(archive.path) as original:
                    original.copy_to(path, progress)
                with in_background(path) as copy:
                    for write in waiting:
                        with suppress(ConflictError):  # the original has taken it meanwhile
                            store_plate(copy, write.old, write.new, write.authorship)
                return f"Copied to {path}. You are still working in {archive.path.name}."

            self.jobs.start("copy", "Copying", work, self.document.say)

    def demo(self) -> None:
        """Open the demonstration, making it first if need be."""
        from reduction.jobs.demo import make_demo

        open_demo = self.jobs.attention.guard("The demonstration is ready.", self.document.open)
        self.jobs.start(
            "demo", "Simulating three plates", lambda _: make_demo(user.demo_folder()), open_demo, disposable=True
        )
