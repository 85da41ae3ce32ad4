"""The reviewer's decisions on the case in hand. Each goes on to the next finding, and a sign-off to the next plate."""

from dataclasses import dataclass, replace

from app.controllers.mending import mend_details
from app.controllers.review_wording import decision_wording
from app.session.document import Document
from app.session.jobs import Jobs
from app.session.measuring import Measuring
from app.session.review import Case, Review
from app.session.typist import Typist
from reduction.basics.exceptions import InputError
from reduction.checks.fixes import Fix
from reduction.plates import edits, verdicts
from reduction.plates.plate import Decision, Plate
from reduction.tube.geometry import CrackLine
from widgets.dialogs.messages import guarded
from widgets.pages.tabs import MEASURE, REVIEW, Pages


@dataclass(eq=False)
class Reviewing:
    """Reasons and notes are asked in the bar beneath the page, so that the images stay in view."""

    document: Document
    jobs: Jobs
    review: Review
    measuring: Measuring
    typist: Typist
    pages: Pages

    def __post_init__(self) -> None:
        self.measuring.remeasured.connect(self._come_back)
        self.review.moved.connect(self.pages.reason_bar.cancel)
        self.pages.review.fixChosen.connect(guarded(self.pages, self._apply_fix))
        self.pages.review.sheet.pictures.opened.connect(guarded(self.pages, self._remeasure))

    def star(self) -> str:
        """Give the star on the desk, or refuse if there is none."""
        if not self.review.case.star:
            raise InputError("This is for a star. Click one first.")
        return self.review.case.star

    def review_star(self) -> None:
        """Bring the star that is selected on the measuring page to the desk."""
        star = self.measuring.selected()
        if not any(reading.star == star for reading in self.document.plate.readings.values()):
            raise InputError(f"{star} has no readings to review.")
        self.review.choose(Case(star))
        self.pages.bring(REVIEW)

    # Measuring again

    def remeasure_blamed(self, all_four: bool = False) -> None:
        """Set the image that was clicked again, or the one to blame, or else all four; and come back."""
        self._remeasure(self.star(), None if all_four else self.review.case.image_to_remeasure)

    def _remeasure(self, star: str, image: int | None) -> None:
        self.document.require_unlocked()
        if star not in self.document.plate.stars():
            self.document.edit(edits.with_star(self.document.plate, star), f"Add {star}")
        self.pages.bring(MEASURE)
        self.measuring.choose(star)
        self.measuring.again(image, back_to=REVIEW)

    def _come_back(self, star: str, page: str) -> None:
        """Return to the page that had a star measured again, and say how the star stands now."""
        if any(flag.star == star for flag in self.document.assessed.summary.open_flags):
            state = "still flagged"
        elif any(name == star for name, _, _ in self.document.plate.pending(self.document.frame)):
            state = "not yet measured twice"
        else:
            state = "not flagged"
            self.review.choose(None)
        self.pages.bring(page)
        self.document.say(f"{star} is {state}.")

    # Mends

    def take_mend(self, kind: type | None = None) -> None:
        """Take the one mend that fits, or the one of a kind. Of several, a person must choose."""
        fitting = [mend for mend in self.review.mends if kind is None or isinstance(mend.fix, kind)]
        if len(fitting) == 1:
            self._apply_fix(fitting[0].fix)
        elif fitting:
            self.document.say("Not changed: several mends fit, and only the records can tell. Choose one.")
        else:
            self.document.say("Not changed: no such value would fit. Ctrl+I lets you type one.")

    def _apply_fix(self, fix: Fix) -> None:
        document = self.document
        if isinstance(fix, CrackLine):
            document.edit(edits.with_frame_changed(document.plate, document.frame, crack=fix), "Confirm the crack")
            self.review.go_on()
            return
        values = next(mend.values for mend in self.review.mends if mend.fix == fix)
        if mend_details(document, self.jobs, self.pages, document.plate, values):
            self.review.go_on()

    # Verdicts

    def _store_verdict(self, plate: Plate, before: Plate, step: str, note: str) -> None:
        self.document.edit(plate, f"{step}: {note}" if note else step, base=before)
        self.review.go_on()

    def accept(self) -> None:
        """Accept the finding in hand. For a star that has none, this lifts its exclusion."""
        star, finding, _ = self.review.case
        before = self.document.plate
        flags = self.document.assessed.summary.flags
        who = self.document.who
        wording = decision_wording(star, Decision(), finding, who)

        def take(note: str) -> None:
            if finding:
                plate = verdicts.accepted(before, finding, who, note)
            else:
                plate = verdicts.decided(before, star, flags, who, note, accept_rest=True)
            self._store_verdict(plate, before, wording.step, note)

        self.pages.reason_bar.ask_note(wording.question, take)

    def exclude(self, time: bool = False, latitude: bool = False) -> None:
        """Exclude the star in hand, for a reason. An exclusion adds to the one that stands."""
        star = self.star()
        before = self.document.plate
        flags = self.document.assessed.summary.flags
        who = self.document.who
        standing = before.decisions.get(star, Decision())
        no_time = time or standing.no_time
        no_lat = latitude or standing.no_lat
        wording = decision_wording(star, Decision(no_time, no_lat), None, who)

        def take(reason: str) -> None:
            plate = verdicts.decided(before, star, flags, who, reason, no_time=no_time, no_lat=no_lat)
            self._store_verdict(plate, before, wording.step, reason)

        self.pages.reason_bar.ask_reason(wording.question, take, standing.note if standing.excludes else "")

    def sign_off(self) -> None:
        """Sign off the plate in hand, and go to the next."""
        self.pages.reason_bar.cancel()
        plate = self.document.plate
        summary = self.document.assessed.summary
        news = f"{plate.name} is signed off."
        if summary.open_flags or not plate.signed:
            self.document.listing.require_survey()
            self._require_no_drafts(plate)
            self.document.edit(verdicts.signed_off(plate, summary.open_flags, self.document.who, summary), "Sign off")
        if following := self.review.next_to_sign():
            self.review.take_plate(following.id)
        else:
            news += " Nothing else awaits you."
        self.document.say_stored(news)

    def _require_no_drafts(self, plate: Plate) -> None:
        with_drafts = {(run.archive, run.plate_id) for run in self.typist.unfinished()}
        if (self.document.archive.path, plate.id) in with_drafts:
            raise InputError(f"{plate.name} has typed numbers that are not stored. Complete or delete them first.")

    def reopen(self) -> None:
        """Take the sign-off back, so that the plate can be changed."""
        self.document.edit(replace(self.document.plate, signed=None), "Reopen")
