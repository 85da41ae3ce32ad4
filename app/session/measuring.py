"""The measurement in progress on the frame on show."""

from dataclasses import replace
from pathlib import Path

from PySide6.QtCore import QObject, Signal

from app.session.document import Document
from app.session.preferences import Memory
from app.session.scan_loader import ScanLoader
from reduction.basics.exceptions import InputError
from reduction.plates.plate import Plate
from reduction.scan.by_hand.double_measurement import Course, DoubleMeasurement, anew
from reduction.scan.by_hand.state import MeasuringState
from reduction.sky.observation import Observation


class Measuring(QObject):
    """Holds the `state`, and keeps it in line with the document, the scan and the preferences."""

    changed = Signal()
    travelled = Signal()  # the mark has gone to another image
    frameEntered = Signal()  # another plate or frame is on show
    starChosen = Signal(str)  # by the person, outside the grid
    automaticWanted = Signal()
    retypeWanted = Signal(str, tuple, str)  # a star of a machine's run, its images, and the page that waits for it
    remeasured = Signal(str, str)  # a star, and the page that waited for it

    def __init__(self, document: Document, scans: ScanLoader, memory: Memory) -> None:
        super().__init__(document)
        self._document = document
        self._scans = scans
        self._memory = memory
        self.state = MeasuringState()
        self._refusal = ""
        self._refused_observation: Observation | None = None
        self._shown: tuple[Path, int, int] | None = None  # archive, plate and frame
        document.changed.connect(self.follow)
        memory.changed.connect(self.follow)
        scans.changed.connect(self._take_scan)

    @property
    def rules(self) -> DoubleMeasurement | None:
        """The rules for the scan on show, once its pixels are there."""
        if self._scans.locator is None or self._document.assessment is None:
            return None
        twice = self._memory.preferences.whole_plate_twice and not self.state.back_to
        return DoubleMeasurement(self._document.frame, self._scans.locator, twice, self._document.thresholds)

    @property
    def refusal(self) -> str:
        """Why the automatic measurement could not do this frame. It lapses when the plate's details are changed."""
        return self._refusal if self._refused_observation == self._document.plate.observation else ""

    @refusal.setter
    def refusal(self, reason: str) -> None:
        self._refusal = reason
        self._refused_observation = self._document.plate.observation

    @property
    def target_star(self) -> str | None:
        """The star on one of whose images the mark is to be set."""
        if self.state.target is None:
            return None
        star, _, _ = self.state.target
        return star

    @property
    def in_second_pass(self) -> bool:
        """Whether the mark is to be set for an image's second pass."""
        if self.state.target is None:
            return False
        _, _, pass_no = self.state.target
        return pass_no == 2

    def selected(self) -> str:
        """Give the selected star, or refuse if there is none."""
        if self.state.star not in self._document.plate.stars():
            raise InputError("Select a star in the table first.")
        return self.state.star

    def return_to(self, star: str) -> None:
        """Select the star that an undo or a redo has changed."""
        self.resume(Course(star or self.state.course.star))
        if star != self.state.star:
            self.highlight(star)

    def _take_scan(self) -> None:
        rows, columns = self._scans.loaded.pixels.shape if self._scans.loaded else (1, 1)
        self.take(replace(self.state, mark=((columns - 1) / 2, (rows - 1) / 2), moving_on=True))

    def take(self, state: MeasuringState) -> None:
        """Go on from another state."""
        if state is not self.state:
            self.state = state
            self.follow()

    def follow(self) -> None:
        """Bring the state in line with the document. On another frame, begin afresh."""
        document = self._document
        shown = (document.archive.path, document.plate.id, document.frame) if document.assessment else None
        if shown != self._shown:
            self._shown = shown
            self.state = MeasuringState(mark=self.state.mark)
            self._refusal = ""
            self.frameEntered.emit()
        if document.assessment:
            before = self.state
            self.state = before.following(self.rules, document.plate)
            if before.moving_on or before.target != self.state.target:
                self.travelled.emit()
        self.changed.emit()

    def apply(self, plate: Plate, course: Course, what: str, base: Plate | None = None) -> None:
        """Store a change and take up a new course. If it cannot be stored, the mark and the course stay."""
        before = self.state
        self.state = before.on_course(course, before.back_to)
        try:
            self._document.edit(plate, what, base=base)
        except InputError:
            if self.state.moving_on:
                self.state = before
            raise
        if self.state.moving_on:  # nothing has changed but the course
            self.follow()
        if self.state.back_to and (self.target_star or "") != course.star:
            self.leave()

    def resume(self, course: Course) -> None:
        """Take up a course."""
        self.take(self.state.on_course(course))

    def leave(self) -> None:
        """Stop measuring again, or let a disagreement stand; and go back to the page that sent us."""
        before = self.state
        self.resume(before.course.towards(before.course.star))
        if before.back_to:
            self.remeasured.emit(before.course.star, before.back_to)

    def choose(self, star: str) -> None:
        """Select a star everywhere: measure it if it is unfinished, else show it."""
        self.take(self.state.choosing(star, self.rules, self._document.plate))
        self.starChosen.emit(star)

    def highlight(self, star: str) -> None:
        """Select a star of the plate, and leave the grid's cursor where it is."""
        if star in self._document.plate.stars():
            self.take(self.state.choosing(star, self.rules, self._document.plate))

    def look_at(self, star: str, image: int | None) -> None:
        """Show one image of a star."""
        if star in self._document.plate.stars():
            self.take(self.state.looking_at(star, image))
            self.starChosen.emit(star)

    def again(self, image: int | None = None, back_to: str = "") -> None:
        """Measure one image of the selected star again, or all four. Old readings stand until there are new."""
        course = anew(self.selected(), image)
        if self._document.plate.frames[self._document.frame].is_scan:
            self.take(self.state.on_course(course, back_to))
        else:
            self.retypeWanted.emit(course.star, course.again, back_to)
