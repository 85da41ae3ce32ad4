"""The pixels of the frame on show. One scan is in memory, and during a review the next one too."""

from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from PySide6.QtCore import QObject, Signal

from app.session.connections import in_background
from app.session.document import Document
from app.session.jobs import Jobs
from app.session.steps import Pair
from reduction.archive.store import Archive
from reduction.basics.exceptions import InputError
from reduction.basics.notation import counted
from reduction.basics.progress import Progress
from reduction.plates import edits
from reduction.plates.plate import Plate
from reduction.scan.by_hand.next_image import ImageLocator
from reduction.scan.pixels.loading import Loaded, load, moved_alike, relocated
from widgets.plate.contrast import automatic_levels

_SCAN_JOB = "scan"
_AHEAD_JOB = "next scan"
_FOLDERS_REMEMBERED = 5  # in which a moved scan is looked for; chosen by judgement


def _with_scans_found(archive: Archive, plate: Plate, was: Path, now: Path) -> Plate:
    """Point the plate to each missing scan that has moved in the same way as one from `was` to `now`."""
    found = plate
    for number, frame in plate.frames.items():
        if not frame.is_scan:
            continue
        stored = archive.scan_path(frame)
        if not stored.exists() and (place := moved_alike(stored, frame.sha256, was, now)):
            found = edits.with_frame_changed(found, number, path=archive.stored_path(place))
    return found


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
        self._ahead: Loaded | None = None
        self._ahead_plate_id: int | None = None
        self._ahead_scan: tuple[Path, str] | None = None  # its place and checksum, as in `_wanted`
        document.changed.connect(self._follow)
        document.opened.connect(self._forget_ahead)

    def offer(self, loaded: Loaded) -> None:
        """Keep a scan that has just been read for the frame that is about to be shown."""
        self.loaded = loaded
        self._wanted = None
        earlier = [folder for folder in self._folders if folder != loaded.path.parent]
        self._folders = [loaded.path.parent, *earlier][:_FOLDERS_REMEMBERED]

    def expected_px(self, star: str, image: int) -> tuple[float, float] | None:
        """Predict where an image lies in the scan on show, if the marks or the search tell."""
        if self.locator is None:
            return None
        place = self.locator.expected_px(self._document.plate, self._document.frame, star, image)
        return None if place is None else (float(place[0]), float(place[1]))

    def _follow(self) -> None:
        document = self._document
        frame = document.plate.frames[document.frame] if document.assessment else None
        wanted = (document.archive.scan_path(frame), frame.sha256) if frame and frame.is_scan else None
        if wanted == self._wanted and (wanted or not self.loaded):
            return
        self._wanted = wanted
        self._jobs.cancel(_SCAN_JOB)
        if wanted is None:
            self._take(None)
            return
        path, sha256 = wanted
        if self.loaded and self.loaded.sha256 == sha256:
            self._take(self.loaded)
        elif self._ahead and self._ahead.sha256 == sha256:
            ahead = self._ahead
            self._forget_ahead()
            self._take(ahead)
        else:
            if not self._is_loading():
                self._forget_ahead()
                self._load(_SCAN_JOB, path, sha256, self._take, self._fail)
            self._take(None, f"Loading {path.name}…")

    def _load(
        self, job: str, path: Path, sha256: str, done: Callable[[Loaded], None], failed: Callable[[InputError], None]
    ) -> None:
        folders = [*self._folders, self._document.archive.path.parent]

        def work(progress: Progress) -> Loaded:
            loaded = load(relocated(path, sha256, folders), sha256, progress)
            automatic_levels(loaded.pyramid)  # they are kept, so the window's thread need not find them
            return loaded

        self._jobs.start(job, f"Loading {path.name}", work, done, failed, disposable=True)

    def read_ahead(self, plate_id: int) -> None:
        """Read the scan of the plate that will be taken in hand next, unless the one to show is still being read."""
        archive = self._document.archive
        if plate_id == self._ahead_plate_id or self._is_loading() or not archive.is_free():
            return
        self._forget_ahead()
        with suppress(InputError):  # that is told when the plate is opened
            plate = self._document.latest(plate_id)
            frame = plate.frames[plate.used[0]]
            self._ahead_plate_id = plate_id
            if frame.is_scan and (scan := (archive.scan_path(frame), frame.sha256)) != self._wanted:
                self._ahead_scan = scan
                self._load(_AHEAD_JOB, *scan, self._keep_ahead, self._fail_ahead)

    def _is_loading(self) -> bool:
        """Tell whether one of the two jobs is reading the scan to show."""
        running = self._jobs.running
        return _SCAN_JOB in running or (_AHEAD_JOB in running and self._awaits_ahead())

    def _awaits_ahead(self) -> bool:
        """Tell whether the scan that is read ahead has meanwhile become the one to show."""
        return self._wanted is not None and self._wanted == self._ahead_scan

    def _keep_ahead(self, loaded: Loaded) -> None:
        if self._awaits_ahead():
            self._forget_ahead()
            self._take(loaded)
        else:
            self._ahead = loaded

    def _fail_ahead(self, error: InputError) -> None:
        if self._awaits_ahead():
            self._fail(error)

    def _forget_ahead(self) -> None:
        self._jobs.cancel(_AHEAD_JOB)
        self._ahead = self._ahead_plate_id = self._ahead_scan = None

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
        frame = document.plate.frames[number]
        was = document.archive.scan_path(frame)

        def done(loaded: Loaded) -> None:
            if document.is_in_hand(plate_id):
                self.offer(loaded)
                self._follow()
            plate = document.latest(plate_id)
            found = edits.with_frame_changed(plate, number, path=document.archive.stored_path(path))
            document.edit(found, f"Scan found at {path}", base=plate)
            self._find_neighbours(was, path.absolute())

        self._jobs.start("find", f"Checking {path.name}", lambda progress: load(path, frame.sha256, progress), done)

    def _find_neighbours(self, was: Path, now: Path) -> None:
        document, path = self._document, self._document.archive.path

        def work(progress: Progress) -> list[Pair]:
            pairs = []
            with in_background(path) as archive:
                ids = sorted({use.plate_id for use in archive.scan_uses()})
                for done, old in enumerate(map(archive.plate, ids)):
                    progress(done / len(ids))
                    new = _with_scans_found(archive, old, was, now)
                    if new is not old:
                        pairs.append((old, new))
            return pairs

        def found(pairs: list[Pair]) -> None:
            if pairs:
                document.edit_many(pairs, f"Scans of {counted(len(pairs), 'more plate')} found near {now.name}")

        self._jobs.start("neighbours", "Looking for other moved scans", work, found, disposable=True)
