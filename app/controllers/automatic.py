"""The automatic measurement of the plate in hand."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

from app.session.document import Document
from app.session.jobs import Jobs, StoppedError
from app.session.measuring import Measuring
from app.session.scan_loader import ScanLoader
from reduction.basics.exceptions import InputError
from reduction.basics.notation import counted
from reduction.basics.progress import Progress
from reduction.plates import edits
from reduction.plates.plate import Plate
from reduction.plates.review_queue import owed
from reduction.scan.by_hand.double_measurement import Course
from reduction.scan.by_hand.next_image import agrees
from reduction.scan.pixels.loading import relocated, verified_scan
from reduction.tube.readings import AUTOMATIC
from widgets.dialogs.messages import guarded
from widgets.pages.tabs import Pages

if TYPE_CHECKING:
    from collections.abc import Sequence

    from reduction.plates.measurement import Measurement


@dataclass(frozen=True)
class _Request:
    """What was asked for. By the time the job ends, another plate may be in hand."""

    plate: Plate
    shown_frame: int
    keep_by_hand: bool

    @property
    def frame_numbers(self) -> "Sequence[int]":
        """The frame that was on show, with its turned partner if it has one."""
        return self.plate.used if self.shown_frame in self.plate.used else (self.shown_frame,)

    @property
    def joins_hand_settings(self) -> bool:
        """Whether these frames have settings by a person that are to stand."""
        return self.keep_by_hand and any(
            number in self.frame_numbers and reading.how != AUTOMATIC
            for (number, _), reading in self.plate.readings.items()
        )


@dataclass(eq=False)
class Automatic:
    """Automatic readings are marked as such, and are flagged and reviewed like any others."""

    document: Document
    jobs: Jobs
    scans: ScanLoader
    measuring: Measuring
    pages: Pages

    def __post_init__(self) -> None:
        self.measuring.automaticWanted.connect(guarded(self.pages, self.measure))

    def measure(self, keep_by_hand: bool = True) -> None:
        """Measure the scan on show, together with its turned partner if it has one.

        Stars that a person skipped and images that a person passed over always stay so.
        """
        plate = self.document.plate
        archive = self.document.archive
        loaded = self.scans.loaded
        request = _Request(plate, self.document.frame, keep_by_hand)
        frames = [plate.frames[number] for number in request.frame_numbers]
        paths = [archive.scan_path(frame) for frame in frames]

        def work(progress: Progress) -> "Sequence[Measurement]":
            from reduction.jobs.automatic import measure_frames

            folders = [archive.path.parent, *([loaded.path.parent] if loaded else [])]
            pixels = [
                loaded.pixels
                if loaded and loaded.sha256 == frame.sha256
                else verified_scan(relocated(path, frame.sha256, folders), frame.sha256)[0].pixels
                for frame, path in zip(frames, paths, strict=True)
            ]
            return measure_frames(pixels, frames, plate.observation, progress)

        self.jobs.cancel("search")
        self.jobs.start(
            f"automatic {plate.id}",
            f"Measuring {plate.name}",
            work,
            lambda measurements: self._store(request, measurements),
            lambda error: self._show_refusal(plate, error),
        )

    def _store(self, request: _Request, measurements: "Sequence[Measurement]") -> None:
        plate = request.plate
        if self.document.latest(plate.id) != plate:
            raise InputError(f"{plate.name} changed while it was being measured, so nothing is stored. Press F5 again.")
        measured = self._with_measurements(request, measurements)
        if not self.document.is_in_hand(plate.id):
            self.document.edit(measured, "Measure automatically", base=plate)
            self.document.say_stored(f"Measured {plate.name}.")
            return
        self.measuring.refusal = ""
        self.measuring.apply(measured, Course(more_stars=False), "Measure automatically")
        stars = {reading.star for reading in measured.frame_readings(request.shown_frame) if reading.how == AUTOMATIC}
        remark = owed(self.document.plate)
        if not remark and request.joins_hand_settings:
            remark = "Your own settings stand."
        self.document.say_stored(f"Measured {counted(len(stars), 'star')}. {remark}".rstrip())

    def _with_measurements(self, request: _Request, measurements: "Sequence[Measurement]") -> Plate:
        """Enter each frame's measurement. Refuse one that contradicts settings by hand which are to stand."""
        plate = request.plate
        for number, measurement in zip(request.frame_numbers, measurements, strict=True):
            if request.joins_hand_settings and not agrees(measurement, request.plate, number):
                raise InputError(
                    "It contradicts the marks that are set, so it cannot join them. Shift+F5 replaces them."
                )
            kept = None if request.keep_by_hand else ()
            plate = edits.with_measurement(plate, number, measurement, self.document.who, kept)
        return plate

    def _show_refusal(self, plate: Plate, error: InputError) -> None:
        """Put the reason under Findings and lead on to measuring by hand, if the plate is still on show unchanged."""
        if isinstance(error, StoppedError):
            return
        if not self.document.is_in_hand(plate.id) or self.document.plate != plate:
            raise InputError(f"{plate.name} is not measured automatically. {error}") from error
        way_on = "Measure by hand, as the line at the bottom says; or mend the details (Ctrl+I) and press F5."
        self.measuring.refusal = f"Not measured automatically. {error}\n{way_on}"
        self.measuring.resume(Course())
        self.pages.measure.show_panels(True)
        self.document.say("Not measured automatically: the note under the stars says why.")
