"""Checking a plate on the contact sheet."""

import math
from dataclasses import dataclass

from app.session.document import Document
from app.session.measuring import Measuring
from app.session.scan_loader import ScanLoader
from reduction.plates.review_queue import owed
from reduction.scan.by_hand.next_image import marks_of
from reduction.tube.readings import IMAGES
from widgets.dialogs.messages import guarded
from widgets.pages.contact_sheet import Picture, Strip
from widgets.pages.measure import plate_title
from widgets.pages.tabs import CONTACT_SHEET, MEASURE, Pages
from widgets.plate.results import star_note


@dataclass(eq=False)
class ContactSheetCheck:
    """The flagged stars come first, the gravest in front."""

    document: Document
    scans: ScanLoader
    measuring: Measuring
    pages: Pages

    def __post_init__(self) -> None:
        self.sheet = self.pages.contact_sheet
        self.sheet.chosen.connect(guarded(self.pages, self._remeasure))
        self.pages.keep_fresh(CONTACT_SHEET, self._show)
        self.measuring.frameEntered.connect(lambda: self.sheet.show_strips([], ""))
        self.scans.changed.connect(self._take_scan)

    def _take_scan(self) -> None:
        self.sheet.display.copy_scan(self.pages.measure.display)
        if self.pages.current == CONTACT_SHEET:
            self._show()

    def _show(self) -> None:
        self.sheet.display.copy_scan(self.pages.measure.display)
        strips = []
        if self.document.assessment:
            plate = self.document.plate
            self.sheet.show_heading(plate_title(plate), owed(plate))
            if self.scans.loaded and plate.frame_readings(self.document.frame):
                strips = [self._strip(star) for star in self._stars_flagged_first()]
        else:
            self.sheet.show_heading("", "")
        self.sheet.show_strips(strips, self.scans.message or "Nothing is measured yet.")

    def _stars_flagged_first(self) -> list[str]:
        stars = self.document.plate.stars()
        flagged = [flag.star for flag in self.document.assessed.summary.open_flags if flag.star in stars]
        return list(dict.fromkeys([*flagged, *stars]))

    def _strip(self, star: str) -> Strip:
        """Make the row of a star's four pictures, each centred on its first mark or else its expected place."""
        assessment = self.document.assessed
        frame = self.document.frame
        flags = [flag for flag in assessment.summary.open_flags if flag.star == star]
        pending_images = {image for name, image, _ in assessment.plate.pending(frame) if name == star}
        pictures = []
        for image in IMAGES:
            passes = marks_of(assessment.plate, frame, star, image)
            centre = next(iter(passes.values())) if passes else self.scans.expected_px(star, image)
            blamed = any(flag.image == image for flag in flags)
            pictures.append(Picture(centre, passes, self._residual_um(star, image), blamed, image in pending_images))
        return Strip(star, " ".join(flag.text for flag in flags), star_note(assessment, star).text, pictures)

    def _residual_um(self, star: str, image: int) -> float | None:
        """Give the length of an image's residual. Only a frame that gives the result has any."""
        if self.document.frame not in self.document.plate.used:
            return None
        reduced = self.document.assessed.reduction.trusted.star(star)
        residual = reduced.residuals_um[image - 1] if reduced and reduced.residuals_um else None
        return math.hypot(*residual) if residual else None

    def _remeasure(self, star: str, image: int) -> None:
        self.document.require_unlocked()
        self.pages.bring(MEASURE)
        self.measuring.choose(star)
        self.measuring.again(image, back_to=CONTACT_SHEET)
