"""The pixels of the frame on show. One scan is in memory at a time."""

from pathlib import Path

from PySide6.QtCore import QObject, Signal

from app.session.connections import in_background
from app.session.document import Document
from app.session.jobs import Jobs
from app.session.steps import Pair
from reduction.basics.exceptions import InputError
from reduction.basics.notation import counted
from reduction.basics.progress import Progress
from reduction.plates import edits
from reduction.scan.by_hand.next_image import ImageLocator
from reduction.scan.pixels.loading import Loaded, load, moved_alike, relocated


class ScanLoader(QObject):
    """Follows the document. While `loaded` is None, `message` says why."""

    arrived = Signal()  # before `changed`, for the views of the bare pixels
    changed = Signal()

    def __init__(self, document: Document, jobs: Jobs) -> None:
        super().__init__(document)
        self._document, self._jobs = document, jobs
        self.loaded: Loaded | None = None
        self.locator: ImageLocator | None = None  # of the images in those pixels
        self.problem = ""  # why there are no pixels, in one line
        self.message = ""  # the same, with what to do
        self._wanted: tuple[Path, str] | None = None
        self._folders: list[Path] = []  # where moved scans have turned up
        document.changed.connect(self._follow)

    def offer(self, loaded: Loaded) -> None:
        """Keep a scan that has just been read for the frame that is about to be shown."""
        self.loaded, self._wanted = loaded, None
        self._folders = [loaded.path.parent, *(folder for folder in self._folders if folder != loaded.path.parent)][:5]

    def _follow(self) -> None:
        document = self._document
        frame = document.plate.frames[document.frame] if document.assessment else None
        wanted = (document.archive.scan_path(frame), frame.sha256) if frame and frame.is_scan else None
        if wanted == self._wanted and (wanted or not self.loaded):
            return
        self._wanted = wanted
        self._jobs.cancel("scan")
        if wanted and self.loaded and self.loaded.sha256 == wanted[1]:
            self._take(self.loaded)
            return
        if wanted:
            self._load(*wanted)
        self._take(None, f"Loading {wanted[0].name}…" if wanted else "")

    def _load(self, path: Path, sha256: str) -> None:
        folders = [*self._folders, self._document.archive.path.parent]

        def work(progress: Progress) -> Loaded:
            return load(relocated(path, sha256, folders), sha256, progress)

        self._jobs.start("scan", f"Loading {path.name}", work, self._take, self._fail, disposable=True)

    def _take(self, loaded: Loaded | None, problem: str = "", way_on: str = "") -> None:
        self.loaded = loaded
        self.problem = problem
        self.message = f"{problem}\n\n{way_on}" if way_on else problem
        self.locator = ImageLocator(loaded.pixels, loaded.dark) if loaded else None
        self.arrived.emit()
        self.changed.emit()

    def _fail(self, error: InputError) -> None:
        self._take(
            None,
            str(error),
            "The readings are safe. Plate ▸ Find the scan lets you point to the file; "
            "Plate ▸ Frames ▸ Add a scan measures another one.",
        )

    def find_at(self, path: Path) -> None:
        """Use a file in place of the frame's scan, if it is the same one. Its neighbours are then looked for too."""
        document = self._document
        plate_id, number = document.plate.id, document.frame
        sha256, was = document.plate.frames[number].sha256, document.archive.scan_path(document.plate.frames[number])

        def done(loaded: Loaded) -> None:
            if document.is_in_hand(plate_id):
                self.offer(loaded)
                self._follow()
            plate = document.latest(plate_id)
            found = edits.with_frame_changed(plate, number, path=document.archive.stored_path(path))
            document.edit(found, f"Scan found at {path}", base=plate)
            self._find_neighbours(was, path.absolute())

        self._jobs.start("find", f"Checking {path.name}", lambda progress: load(path, sha256, progress), done)

    def _find_neighbours(self, was: Path, now: Path) -> None:
        document, path = self._document, self._document.archive.path

        def work(progress: Progress) -> list[Pair]:
            pairs = []
            with in_background(path) as archive:
                ids = sorted({plate_id for sha256, (plate_id, _) in archive.scans().items() if sha256})
                for done, old in enumerate(map(archive.plate, ids)):
                    progress(done / len(ids))
                    new = old
                    for number, frame in old.frames.items():
                        missing = frame.is_scan and not (own := archive.scan_path(frame)).exists()
                        if missing and (place := moved_alike(own, frame.sha256, was, now)):
                            new = edits.with_frame_changed(new, number, path=archive.stored_path(place))
                    pairs += [(old, new)] * (new is not old)
            return pairs

        def found(pairs: list[Pair]) -> None:
            if pairs:
                document.edit_many(pairs, f"Scans of {counted(len(pairs), 'more plate')} found near {now.name}")

        self._jobs.start("neighbours", "Looking for other moved scans", work, found, disposable=True)
