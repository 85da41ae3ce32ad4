"""The review: the queue, the case on the desk, and the reviewer's decisions.

A case is one star of a plate, or the plate itself. The queue is rebuilt from the plates' summaries after every
change, and the document follows the case. `review_wording` has the sentences that describe a case.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

from app.controllers.review_wording import case_title, decision_wording, reasons_for
from app.session.document import Document
from app.session.measuring import Measuring
from app.session.scan_loader import ScanLoader
from app.session.typist import Typist
from reduction.basics.exceptions import InputError
from reduction.checks.kinds import FlagKind
from reduction.plates import edits, verdicts
from reduction.plates.assessment import MEASURING, NEW, with_and_without
from reduction.plates.plate import Decision
from reduction.plates.review_queue import Item, frame_to_blame, queue
from reduction.scan.by_hand.next_image import marks_of
from reduction.tube.readings import IMAGES
from widgets.dialogs.messages import guarded
from widgets.dialogs.prompts import TextForm
from widgets.pages.tabs import MEASURE, REVIEW, Pages
from widgets.plate.cutout import Shown


class Case(NamedTuple):
    """What is under review. The star is empty for the plate itself."""

    plate_id: int
    star: str


@dataclass(eq=False)
class Reviewing:
    """`case` is the one on the desk."""

    document: Document
    scans: ScanLoader
    measuring: Measuring
    typist: Typist
    pages: Pages

    def __post_init__(self) -> None:
        self.desk = self.pages.review
        self.case: Case | None = None
        self._items: list[Item] = []
        self._left_at: int | None = None  # the place in the queue that the case had while it was open
        self._asked_for = False  # the case stays on the desk even though nothing is flagged
        self.desk.queue.chosen.connect(guarded(self.pages, self._choose))
        self.desk.everything.toggled.connect(lambda _: self.pages.refresh())
        self.scans.changed.connect(self._show_images)
        self.measuring.remeasured.connect(self._come_back)
        self.pages.keep_fresh(REVIEW, self.refresh)

    def advice(self) -> str:
        """Say what to do next."""
        if self.case is None:
            return "Nothing awaits review. V on the Measure page brings any star here."
        if self.document.assessment is None:
            return ""
        summary = self.document.assessed.summary
        if self.document.plate.removed:
            return "Down is the next in the queue."
        if summary.signed and summary.open_flags:
            return "Ctrl+R reopens the plate, so that you can answer its warnings; Down is the next."
        if any((flag.star, flag.kind) == (self.case.star, FlagKind.ORDER) for flag in summary.open_flags):
            return "W swaps the images back; R re-measures the star; X excludes it; Down is the next."
        if self.case.star:
            return "R re-measures; A accepts; T, L or X excludes from time, latitude or both; Down is the next."
        if any(not flag.star for flag in summary.open_flags):
            return "Mend the cause (Ctrl+I, the Plate menu, or a reviewed star), or accept it with A."
        if summary.state in (NEW, MEASURING):
            return "Ctrl+2 goes on measuring this plate; only then can it be signed off. Down is the next."
        if summary.signed:
            return "Ctrl+P writes the report, Ctrl+E exports, Ctrl+R reopens the plate; Down is the next."
        return "S signs the plate off. Up and Down move in the queue."

    def refresh(self) -> None:
        """Rebuild the queue. A case that is settled gives way to the next of its plate, then to the next plate."""
        self.document.listing.catch_up()
        plate_id = self.document.plate.id if self.document.assessment else None
        if plate_id and (self.case is None or self.case.plate_id != plate_id):
            self._put_on_desk(Case(plate_id, ""))
        former_place = self._rebuild_queue()
        # A plate that was removed elsewhere stays on the desk, so that no key meant for it hits the next one.
        removed_elsewhere = plate_id is not None and self.document.plate.removed
        if self.case not in {item.key for item in self._items} and not removed_elsewhere:
            self._put_on_desk(self._next_case(former_place))
        self.desk.show_queue(self._items)
        self.desk.queue.select(self.case)
        self.desk.desk.setVisible(self.case is not None)
        if self.case:
            if self.case.plate_id != plate_id:
                self.document.show(self.case.plate_id)
            frame = frame_to_blame(self.document.plate, self.case.star)
            if frame != self.document.frame:
                self.document.show(self.case.plate_id, frame)
            self._show_case(self.case.star)

    def _put_on_desk(self, case: Case | None, *, asked_for: bool = False) -> None:
        self.case = case
        self._asked_for = asked_for

    def _rebuild_queue(self) -> int:
        """List the cases anew, and return the place that the one on the desk had before."""
        former_place = next((i for i, item in enumerate(self._items) if item.key == self.case), 0)
        if any(item.open and item.key == self.case for item in self._items):
            self._left_at = former_place
        in_hand = None
        if self.case:
            in_hand = (self.case.plate_id, self.case.star if self._asked_for else "")
        self._items = queue(self.document.summaries.values(), in_hand, self.desk.everything.isChecked())
        return former_place

    def _next_case(self, place: int) -> Case | None:
        """Find the next case from a place in the queue: of the same plate if there is one, and an open one first."""
        following = [*self._items[place:], *self._items[:place]]
        same_plate = [item for item in following if self.case and item.plate_id == self.case.plate_id]
        best = min(same_plate or following, key=lambda item: not item.open, default=None)
        return Case(*best.key) if best else None

    def _choose(self, key: tuple[int, str]) -> None:
        case = Case(*key)
        self._put_on_desk(case)
        self._left_at = None
        if self.document.assessment is None or self.document.plate.id != case.plate_id:
            self.document.show(case.plate_id)
        self.pages.refresh()

    def step(self, by: int) -> None:
        """Move in the queue. A case that is settled has left its place, and the next is the one that has it now."""
        keys = [item.key for item in self._items]
        waiting = [item.key for item in self._items if item.open]
        if by == 1 and waiting and self._left_at is not None and self.case not in waiting:
            self._choose(waiting[self._left_at if self._left_at < len(waiting) else 0])
        elif self.case in keys:
            self._choose(keys[(keys.index(self.case) + by) % len(keys)])
        elif keys:
            self._choose(keys[0])

    def go_on(self) -> None:
        """Leave a plate that has just been mended for the next case that is open, if there is one."""
        if self.pages.current == REVIEW and not self.document.assessed.summary.open_flags:
            self.refresh()
            if any(item.open for item in self._items):
                self.step(1)

    def review_star(self) -> None:
        """Bring the star that is selected on the measuring page to the desk."""
        star = self.measuring.selected()
        if not any(reading.star == star for reading in self.document.plate.readings.values()):
            raise InputError(f"{star} has no readings to review.")
        self._put_on_desk(Case(self.document.plate.id, star), asked_for=True)
        self.pages.bring(REVIEW)

    def _show_case(self, star: str) -> None:
        document = self.document
        assessment = document.assessed
        plate = document.plate
        title = case_title(plate, assessment.summary, star)
        reasons = reasons_for(plate, assessment.summary, star)
        self.desk.show_case(title, reasons, document.archive.history(plate.id), bool(star))
        if star:
            summaries = document.summaries.values()
            others = [other for other in summaries if other.id != plate.id and other.simulated == plate.simulated]
            effect = with_and_without(assessment, star, document.thresholds)
            self.desk.show_star(assessment, star, document.archive.all_readings(plate.id, star), effect, others)
        else:
            self.desk.show_plate(assessment, document.frame, document.thresholds.pass_um)
        self._show_images()

    def _show_images(self) -> None:
        self.desk.display.copy_scan(self.pages.measure.display)
        if self.pages.current != REVIEW or self.case is None or self.document.assessment is None:
            return
        star = self.case.star
        has_pictures = bool(star) and self.document.plate.frames[self.document.frame].is_scan
        self.desk.pictures.setVisible(has_pictures)
        if not has_pictures:
            return
        blamed = {flag.image for flag in self.document.assessed.summary.flags if flag.star == star}
        for image, cutout in zip(IMAGES, self.desk.cutouts, strict=True):
            cutout.show_image(self._picture(star, image, blamed=image in blamed), self.scans.problem)

    def _picture(self, star: str, image: int, *, blamed: bool) -> Shown | None:
        """Centre a picture on the image's first mark, or else on the place where the image is expected."""
        passes = marks_of(self.document.plate, self.document.frame, star, image)
        expected = self.scans.expected_px(star, image)
        centre = next(iter(passes.values()), expected)
        if centre is None:
            return None
        caption = f"Image {image}"
        if not passes:
            caption += ": not measured"
        elif blamed:
            caption += ": to blame"
        return Shown(centre, passes, expected, caption)

    def star(self) -> str:
        """Give the star on the desk, or refuse if the case is a plate."""
        if self.case is None or not self.case.star:
            raise InputError("This is for a star. Choose one in the queue.")
        return self.case.star

    def remeasure_blamed(self, all_four: bool = False) -> None:
        """Set the star again on the measuring page, and come back."""
        star = self.star()
        flags = [flag for flag in self.document.assessed.summary.flags if flag.star == star]
        images = {None if flag.kind == FlagKind.ORDER else flag.image for flag in flags}
        if star not in self.document.plate.stars():
            self.document.edit(edits.with_star(self.document.plate, star), f"Add {star}")
        self.pages.bring(MEASURE)
        self.measuring.choose(star)
        image = images.pop() if len(images) == 1 and not all_four else None
        self.measuring.again(image, back_to=REVIEW)

    def _come_back(self, star: str, page: str) -> None:
        """Return to the page that had a star measured again, and say how the star stands now."""
        self._asked_for = False
        if any(flag.star == star for flag in self.document.assessed.summary.open_flags):
            state = "still flagged"
        elif any(name == star for name, _, _ in self.document.plate.pending(self.document.frame)):
            state = "not yet measured twice"
        else:
            state = "no longer flagged" if page == REVIEW else "not flagged"
        self.pages.bring(page)
        self.document.say(f"{star} is {state}.")

    def decide(self, time: bool = False, latitude: bool = False) -> None:
        """Accept the case, or exclude its star; with a note. An exclusion adds to the one that stands."""
        if self.case is None:
            return
        star = self.case.star
        before = self.document.plate
        summary = self.document.assessed.summary
        who = self.document.who
        accept = not (time or latitude)
        waiting = [flag for flag in summary.open_flags if flag.star == star]
        standing = before.decisions.get(star, Decision())
        if accept and not waiting:
            standing = Decision()  # nothing is open, so accepting can only mean to lift the exclusion
        no_time = time or standing.no_time
        no_lat = latitude or standing.no_lat
        wording = decision_wording(star, Decision(no_time, no_lat), waiting if accept else [], who)

        def take(note: str) -> None:
            plate = verdicts.decided(
                before, star, summary.flags, who, note, no_time=no_time, no_lat=no_lat, accept_rest=accept
            )
            self._asked_for = False
            self.document.edit(plate, f"{wording.step}: {note}" if note else wording.step, base=before)

        label = "Reason" if no_time or no_lat else "Note, if any"
        earlier_reason = standing.note if standing.no_time or standing.no_lat else ""
        TextForm(self.pages, "Decision", wording.intro, label, earlier_reason).ask(take)

    def sign_off(self) -> None:
        """Sign off the plate in hand."""
        plate = self.document.plate
        summary = self.document.assessed.summary
        if plate.signed and not summary.open_flags:
            return
        self.document.listing.require_survey()
        if any(
            (run.archive, run.plate_id) == (self.document.archive.path, plate.id) for run in self.typist.unfinished()
        ):
            raise InputError(f"{plate.name} has typed numbers that are not stored. Complete or delete them first.")
        self._asked_for = False
        self.document.edit(verdicts.signed_off(plate, summary.open_flags, self.document.who, summary), "Sign off")
        self.document.say_stored(f"Signed off {plate.name}.")

    def reopen(self) -> None:
        """Take the sign-off back, so that the plate can be changed."""
        self.document.edit(replace(self.document.plate, signed=None), "Reopen")
