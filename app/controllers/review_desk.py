"""What the review page shows of the plate and the case in hand. Nothing here changes a plate."""

import math
from dataclasses import dataclass

from PySide6.QtCore import QTimer

from app.controllers.review_wording import desk_title, offers_for, remarks_on, trial_label
from app.session.document import Document
from app.session.review import Case, Review
from app.session.scan_loader import ScanLoader
from reduction.plates.assessment import with_and_without
from reduction.plates.review_queue import frame_to_blame
from reduction.scan.by_hand.next_image import marks_of
from reduction.series.neighbours import Neighbourhood
from reduction.tube.readings import IMAGES
from widgets.dialogs.messages import guarded
from widgets.pages.tabs import REVIEW, Pages
from widgets.plate.results import star_note
from widgets.review.contact_sheet import Picture, Strip
from widgets.review.cutout import Shown
from widgets.review.typed_readings import typed_rows


@dataclass(eq=False)
class ReviewDesk:
    """Fills the page, and passes its clicks on to the review."""

    document: Document
    scans: ScanLoader
    review: Review
    pages: Pages

    def __post_init__(self) -> None:
        self._page = page = self.pages.review
        self._shown: tuple[object, ...] = ()
        page.queue.chosen.connect(guarded(self.pages, self.review.take_plate))
        page.cards.chosen.connect(lambda flag: self.review.choose(Case(flag.star, flag)))
        page.starChosen.connect(lambda star, image: self.review.choose(Case(star, image=image)))
        self.review.moved.connect(self.pages.refresh)
        self.scans.changed.connect(self._take_scan)
        self.pages.keep_fresh(REVIEW, self._refresh)

    def _take_scan(self) -> None:
        self._page.display.copy_scan(self.pages.measure.display)
        if self.pages.current == REVIEW:
            self.document.listed.emit()  # which refreshes the page once the step in progress is over

    def _refresh(self) -> None:
        document = self.document
        self.review.follow()
        self._page.show_queue(self.review.queue, document.plate.id if document.assessment else None)
        if document.assessment is None:
            return
        case = self.review.case
        if (frame := frame_to_blame(document.plate, case.star)) != document.frame:
            document.show(document.plate.id, frame)
        self._page.display.copy_scan(self.pages.measure.display)
        shown = (document.assessment, document.listing.survey, self.scans.locator, self.scans.message, case)
        if not self._is_shown(shown):
            self._shown = shown
            self._show_plate(case)
            self._show_source(case)
            self._show_star(case.star)
        QTimer.singleShot(0, self._page, self._read_ahead)  # once the sheet is drawn

    def _is_shown(self, state: tuple[object, ...]) -> bool:
        return bool(self._shown) and self._shown[0] is state[0] and self._shown[1:] == state[1:]

    def _read_ahead(self) -> None:
        """Have the scan that S leads to read while the reviewer looks at this one."""
        if not self.document.is_open:
            return
        if following := self.review.next_to_sign():
            self.scans.read_ahead(following.id)

    def _show_plate(self, case: Case) -> None:
        assessment = self.document.assessed
        summary = assessment.summary
        survey = self.document.listing.survey
        mends = self.review.mends
        trials: dict[str, Neighbourhood] = {}
        for mend in mends:
            if survey and (trial := survey.neighbourhood(mend.summary)):
                trials[trial_label(mend, mends)] = trial
        offers = offers_for(assessment.plate, case, mends)
        self._page.title.setText(desk_title(assessment.plate, summary))
        self._page.cards.show_findings(summary.open_flags, case.finding, offers)
        self._page.neighbours.show_plate(assessment, survey.neighbourhood(summary) if survey else None, trials)
        self._page.remarks.show_lines(remarks_on(assessment))

    def _show_source(self, case: Case) -> None:
        """Show the contact sheet, or a typed plate's readings."""
        page = self._page
        plate = self.document.plate
        frame = self.document.frame
        if plate.frames[frame].is_scan:
            has_pictures = self.scans.loaded is not None and bool(plate.frame_readings(frame))
            strips = [self._strip(star) for star in plate.stars()] if has_pictures else []
            page.source.setCurrentWidget(page.sheet)
            page.sheet.show_strips(strips, self.scans.message or "Nothing is measured yet.")
        else:
            page.source.setCurrentWidget(page.typed)
            page.typed.set_rows(typed_rows(self.document.assessed, frame))
        page.select(case.star, case.image)

    def _strip(self, star: str) -> Strip:
        """Make the row of a star's four pictures."""
        assessment = self.document.assessed
        frame = self.document.frame
        blamed = {flag.image for flag in assessment.summary.open_flags if flag.star == star}
        owed = {image for name, image, _ in assessment.plate.pending(frame) if name == star}
        pictures = []
        for image in IMAGES:
            passes = marks_of(assessment.plate, frame, star, image)
            centre = next(iter(passes.values())) if passes else self.scans.expected_px(star, image)
            pictures.append(Picture(centre, passes, self._residual_um(star, image), image in blamed, image in owed))
        note = star_note(assessment, star)
        return Strip(star, note.text, note.tone, pictures)

    def _residual_um(self, star: str, image: int) -> float | None:
        reduced = self.document.assessed.reduction.trusted.star(star)
        residual = reduced.residuals_um[image - 1] if reduced and reduced.residuals_um else None
        return math.hypot(*residual) if residual else None

    def _show_star(self, star: str) -> None:
        document = self.document
        panel = self._page.star
        panel.setVisible(bool(star))
        if not star:
            return
        plate = document.plate
        alike = [other for other in document.summaries.values() if other.simulated == plate.simulated]
        elsewhere = [other for other in alike if other.id != plate.id]
        effect = with_and_without(document.assessed, star, document.thresholds)
        panel.show_star(document.assessed, star, document.archive.all_readings(plate.id, star), effect, elsewhere)
        is_scan = plate.frames[document.frame].is_scan
        panel.offer_images(is_scan)
        if is_scan:
            for image, cutout in zip(IMAGES, panel.cutouts, strict=True):
                cutout.show_image(self._cutout(star, image), self.scans.problem)

    def _cutout(self, star: str, image: int) -> Shown | None:
        """Centre a picture on the image's first mark, or else on the place where the image is expected."""
        passes = marks_of(self.document.plate, self.document.frame, star, image)
        expected = self.scans.expected_px(star, image)
        centre = next(iter(passes.values()), expected)
        if centre is None:
            return None
        caption = f"Image {image}"
        if not passes:
            caption += ": not measured"
        elif any((flag.star, flag.image) == (star, image) for flag in self.document.assessed.summary.flags):
            caption += ": to blame"
        return Shown(centre, passes, expected, caption)
