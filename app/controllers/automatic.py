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
        plate, shown, archive, loaded = (
            self.document.plate,
            self.document.frame,
            self.document.archive,
            self.scans.loaded,
        )
        numbers = plate.used if shown in plate.used else (shown,)
        by_hand = keep_by_hand and any(n in numbers and r.how != AUTOMATIC for (n, _), r in plate.readings.items())
        frames = [plate.frames[n] for n in numbers]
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

        def done(found: "Sequence[Measurement]") -> None:
            if self.document.latest(plate.id) != plate:
                raise InputError(
                    f"{plate.name} changed while it was being measured, so nothing is stored. Press F5 again."
                )
            new = plate
            for number, measurement in zip(numbers, found, strict=True):
                if by_hand and not agrees(measurement, plate, number):
                    raise InputError(
                        "It contradicts the marks that are set, so it cannot join them. Shift+F5 replaces them."
                    )
                new = edits.with_measurement(new, number, measurement, self.document.who, None if keep_by_hand else ())
            if not self.document.is_in_hand(plate.id):
                self.document.edit(new, "Measure automatically", base=plate)
                self.document.say_stored(f"Measured {plate.name}.")
                return
            self.measuring.refusal = ""
            self.measuring.apply(new, Course(more_stars=False), "Measure automatically")
            stars = len({r.star for r in new.frame_readings(shown) if r.how == AUTOMATIC})
            rest = owed(self.document.plate) or "Your own settings stand." * by_hand
            self.document.say_stored(f"Measured {counted(stars, 'star')}. {rest}".rstrip())

        def refused(error: InputError) -> None:
            if isinstance(error, StoppedError):
                return
            if not self.document.is_in_hand(plate.id) or self.document.plate != plate:
                raise InputError(f"{plate.name} is not measured automatically. {error}") from error
            way_on = "Measure by hand, as the line at the bottom says; or mend the details (Ctrl+I) and press F5."
            self.measuring.refusal = f"Not measured automatically. {error}\n{way_on}"
            self.measuring.resume(Course())
            self.pages.measure.remarks.setCurrentWidget(self.pages.measure.findings)
            self.document.say("Not measured automatically: Findings says why.")

        self.jobs.cancel("search")
        self.jobs.start(f"automatic {plate.id}", f"Measuring {plate.name}", work, done, refused)
