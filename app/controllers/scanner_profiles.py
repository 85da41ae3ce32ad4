"""Making, applying and removing the profile of a scanner's errors."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from app.session.document import Document
from app.session.jobs import Jobs
from reduction.basics.progress import Progress
from reduction.plates import edits
from reduction.plates.frames import Frame
from reduction.scan.pixels.scan_file import read_scan, scan_dpi
from reduction.tables.output import write_text
from widgets.dialogs.form import SCANS, choose_file, choose_target
from widgets.dialogs.many_plates import GridForm, choose_profile
from widgets.pages.tabs import Pages

if TYPE_CHECKING:
    from reduction.plates.scanner_profile import ScannerProfile


@dataclass(eq=False)
class ScannerProfiles:
    """A profile holds for the scans that give the plate's result."""

    document: Document
    jobs: Jobs
    pages: Pages

    def _set_profile(self, profile: "ScannerProfile | None", what: str) -> None:
        plate = self.document.plate
        shown = self.document.frame
        for number in plate.used if shown in plate.used else (shown,):
            plate = edits.with_frame_changed(plate, number, profile=profile)
        self.document.edit(plate, what)

    def apply(self) -> None:
        """Correct the plate's scans by a profile, of which the archive keeps a copy."""
        if profile := choose_profile(self.pages):
            self._set_profile(profile, f"Apply the scanner profile {profile.name}")

    def remove(self) -> None:
        """Take the scans as they are."""
        self._set_profile(None, "Remove the scanner profile")

    def make(self) -> None:
        """Make a profile file from a scan of a ruled grid."""
        from reduction.plates.scanner_profile import profile_text
        from reduction.scan.calibration import profile_from_grid

        if (path := choose_file(self.pages, "Open the scan of a ruled grid", SCANS, self.document.folder)) is None:
            return

        def take(value: tuple[tuple[float, float] | None, float]) -> None:
            dpi, pitch_mm = value
            frame = Frame(str(path), "", *dpi) if dpi else Frame(str(path))

            def work(progress: Progress) -> str:
                pixels = read_scan(path, lambda share: progress(share / 2)).pixels
                return profile_text(profile_from_grid(pixels, frame, pitch_mm, path.stem))

            self.jobs.start(
                "profile",
                "Measuring the grid",
                work,
                self.jobs.attention.guard("The grid is measured.", save, holds_work=True),
            )

        def save(text: str) -> None:
            if target := choose_target(self.pages, "Save the scanner profile", Path(path).with_suffix(".json")):
                write_text(target, text)
                self.document.say(f"Wrote {target}.")

        GridForm(self.pages, scan_dpi(path)).ask(take)
