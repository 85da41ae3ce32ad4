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
        stars, plate = [], self.document.plate if self.document.assessment else None
        self.sheet.show_heading(plate_title(plate) if plate else "", owed(plate) if plate else "")
        if self.document.assessment and self.scans.loaded and self.document.plate.frame_readings(self.document.frame):
            own, flags = self.document.plate.stars(), self.document.assessed.summary.open_flags
            stars = list(dict.fromkeys([*(flag.star for flag in flags if flag.star in own), *own]))
        self.sheet.show_strips(list(map(self._strip, stars)), self.scans.message or "Nothing is measured yet.")

    def _strip(self, star: str) -> Strip:
        assessment, frame, locator = self.document.assessed, self.document.frame, self.scans.locator
        flags = [flag for flag in assessment.summary.open_flags if flag.star == star]
        found = assessment.reduction.trusted.star(star) if frame in assessment.plate.used else None
        pictures, pending = [], {slot[:2] for slot in assessment.plate.pending(frame)}
        for image in IMAGES:
            passes = marks_of(assessment.plate, frame, star, image)
            expected = locator.expected_px(assessment.plate, frame, star, image) if locator and not passes else None
            centre = next(iter(passes.values()), None if expected is None else (float(expected[0]), float(expected[1])))
            left = found.residuals_um[image - 1] if found and found.residuals_um else None
            blamed = any(flag.image == image for flag in flags)
            pictures.append(Picture(centre, passes, left and math.hypot(*left), blamed, (star, image) in pending))
        return Strip(star, " ".join(flag.text for flag in flags), star_note(assessment, star).text, pictures)

    def _remeasure(self, star: str, image: int) -> None:
        self.document.require_unlocked()
        self.pages.bring(MEASURE)
        self.measuring.choose(star)
        self.measuring.again(image, back_to=CONTACT_SHEET)
