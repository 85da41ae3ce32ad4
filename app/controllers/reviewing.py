"""The review: the queue, the case in hand, and the reviewer's decisions."""

from dataclasses import dataclass, replace
from typing import NamedTuple

from app.session.document import Document, lock_on
from app.session.measuring import Measuring
from app.session.scan_loader import ScanLoader
from app.session.typist import Typist
from reduction.basics.exceptions import InputError
from reduction.checks.kinds import FlagKind
from reduction.plates import edits, verdicts
from reduction.plates.assessment import MEASURING, NEW, with_and_without
from reduction.plates.plate import Decision
from reduction.plates.review_queue import Item, frame_to_blame, owed, queue
from reduction.scan.by_hand.next_image import marks_of
from reduction.tube.readings import IMAGES
from widgets.basics.text import moment, sign_off_lines
from widgets.dialogs.messages import guarded
from widgets.dialogs.prompts import TextForm
from widgets.pages.measure import plate_title
from widgets.pages.tabs import MEASURE, REVIEW, Pages
from widgets.plate.cutout import Shown
from widgets.plate.findings import Line, warning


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
        """What to do next."""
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
        here = self.document.plate.id if self.document.assessment else None
        if here and (self.case is None or self.case.plate_id != here):
            self.case, self._asked_for = Case(here, ""), False
        in_hand = self.case and (self.case.plate_id, self.case.star if self._asked_for else "")
        before = next((i for i, item in enumerate(self._items) if item.key == self.case), 0)
        if any(item.open and item.key == self.case for item in self._items):
            self._left_at = before
        self._items = queue(self.document.summaries.values(), in_hand, self.desk.everything.isChecked())
        removed_elsewhere = here is not None and self.document.plate.removed  # it stays, so that no key hits the next
        if self.case not in {item.key for item in self._items} and not removed_elsewhere:
            following = [*self._items[before:], *self._items[:before]]
            own = [item for item in following if self.case and item.plate_id == self.case.plate_id]
            best = min(own or following, key=lambda item: not item.open, default=None)
            self.case, self._asked_for = Case(*best.key) if best else None, False
        self.desk.show_queue(self._items)
        self.desk.queue.select(self.case)
        self.desk.desk.setVisible(self.case is not None)
        if self.case:
            if self.case.plate_id != here:
                self.document.show(self.case.plate_id)
            if (frame := frame_to_blame(self.document.plate, self.case.star)) != self.document.frame:
                self.document.show(self.case.plate_id, frame)
            self._show_case(self.case.star)

    def _choose(self, case: tuple[int, str]) -> None:
        self.case, self._asked_for, self._left_at = Case(*case), False, None
        if self.document.assessment is None or self.document.plate.id != case[0]:
            self.document.show(case[0])
        self.pages.refresh()

    def step(self, by: int) -> None:
        """Move in the queue. A case that is settled has left its place, and the next is the one that has it now."""
        keys, waiting = [item.key for item in self._items], [item.key for item in self._items if item.open]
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
        if not any(slot[0] == star for _, slot in self.document.plate.readings):
            raise InputError(f"{star} has no readings to review.")
        self.case, self._asked_for = Case(self.document.plate.id, star), True
        self.pages.bring(REVIEW)

    def _show_case(self, star: str) -> None:
        document = self.document
        assessment, plate = document.assessed, document.plate
        summary, decision = assessment.summary, plate.decisions.get(star, Decision())
        reasons = [warning(flag) for flag in summary.open_flags if flag.star == star]
        if len(reasons) > 1:
            reasons[0] = reasons[0]._replace(text=f"{reasons[0].text}  ← A accepts this one alone")
        accepted = {a.key: f"Accepted by {a.who}, {moment(a.when)}. {a.note}" for a in decision.accepted}
        answered = [flag for flag in summary.flags if flag.star == star and flag not in summary.open_flags]
        reasons += [Line(f"{flag.text} {accepted.get(flag.key, '')}".strip()) for flag in answered]
        if decision.who and (decision.no_time or decision.no_lat or not accepted):
            reasons.append(
                Line(
                    f"{decision.verdict.capitalize()} by {decision.who}, {moment(decision.when)}. {decision.note}",
                    "text",
                )
            )
        if not star and (left := owed(plate)):
            reasons.append(Line(left, "bad"))
        if plate.removed:
            reasons = [Line(lock_on(plate), "bad")]
        if not reasons:
            quiet = "Nothing is flagged." if star else f"The plate is {summary.state}, and nothing on it awaits review."
            reasons = [Line(quiet, "text")]
        reasons += [] if star else map(Line, [*sign_off_lines(summary.signed), *summary.notes])
        clock = summary.clock_s
        title = " · ".join(
            filter(None, [star, plate_title(plate), "" if star or clock is None else f"clock {clock:g} s"])
        )
        self.desk.show_case(title, reasons, document.archive.history(plate.id), bool(star))
        if not star:
            self.desk.show_plate(assessment, document.frame, document.thresholds.pass_um)
        else:
            others = [s for s in document.summaries.values() if s.id != plate.id and s.simulated == plate.simulated]
            effect = with_and_without(assessment, star, document.thresholds)
            self.desk.show_star(assessment, star, document.archive.all_readings(plate.id, star), effect, others)
        self._show_images()

    def _show_images(self) -> None:
        scans = self.scans
        self.desk.display.copy_scan(self.pages.measure.display)
        if self.pages.current != REVIEW or self.case is None or self.document.assessment is None:
            return
        star, plate, number = self.case.star, self.document.plate, self.document.frame
        self.desk.pictures.setVisible(bool(star) and plate.frames[number].is_scan)
        if not star or not plate.frames[number].is_scan:
            return
        blamed = {flag.image for flag in self.document.assessed.summary.flags if flag.star == star}
        locator = scans.locator
        for image, cutout in zip(IMAGES, self.desk.cutouts, strict=True):
            passes = marks_of(plate, number, star, image)
            found = locator.expected_px(plate, number, star, image) if locator else None
            expected = None if found is None else (float(found[0]), float(found[1]))
            centre = next(iter(passes.values()), expected)
            caption = f"Image {image}" + (": not measured" if not passes else ": to blame" if image in blamed else "")
            cutout.show_image(centre and Shown(centre, passes, expected, caption), scans.problem)

    def star(self) -> str:
        """The star on the desk."""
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
        self._asked_for = False
        unfinished = any(slot[0] == star for slot in self.document.plate.pending(self.document.frame))
        flagged = any(flag.star == star for flag in self.document.assessed.summary.open_flags)
        self.pages.bring(page)
        sound = "no longer flagged" if page == REVIEW else "not flagged"
        state = "still flagged" if flagged else "not yet measured twice" if unfinished else sound
        self.document.say(f"{star} is {state}.")

    def decide(self, time: bool = False, latitude: bool = False) -> None:
        """Accept the case, or exclude its star; with a note. An exclusion adds to the one that stands."""
        if self.case is None:
            return
        star, before, summary, who = (
            self.case.star,
            self.document.plate,
            self.document.assessed.summary,
            self.document.who,
        )
        standing, accept = before.decisions.get(star, Decision()), not (time or latitude)
        waiting = [flag for flag in summary.open_flags if flag.star == star]
        if accept and not waiting:
            standing = Decision()  # nothing is open, so accepting can only mean to lift the exclusion
        no_time, no_lat = time or standing.no_time, latitude or standing.no_lat
        what = f"{star or 'The plate'} {Decision(no_time, no_lat).verdict}"
        intro = f"{star or 'The plate'} will be {Decision(no_time, no_lat).verdict}, under the name {who}."
        if accept and waiting:
            what = f"{star or 'The plate'}: accepted “{waiting[0].text}”"
            intro = f"{waiting[0]}\n\nThis warning will be accepted, under the name {who}."
            intro += f" {len(waiting) - 1} more will still await review." * (len(waiting) > 1)

        def take(note: str) -> None:
            plate = verdicts.decided(
                before, star, summary.flags, who, note, no_time=no_time, no_lat=no_lat, accept_rest=accept
            )
            self._asked_for = False
            self.document.edit(plate, what + (f": {note}" if note else ""), base=before)

        label, note = (
            ("Reason", standing.note if standing.no_time or standing.no_lat else "")
            if no_time or no_lat
            else ("Note, if any", "")
        )
        TextForm(self.pages, "Decision", intro, label, note).ask(take)

    def sign_off(self) -> None:
        """Sign off the plate in hand."""
        plate, summary = self.document.plate, self.document.assessed.summary
        if plate.signed and not summary.open_flags:
            return
        self.document.listing.require_survey()
        if any(run[:2] == (self.document.archive.path, plate.id) for run in self.typist.unfinished()):
            raise InputError(f"{plate.name} has typed numbers that are not stored. Complete or delete them first.")
        self._asked_for = False
        self.document.edit(verdicts.signed_off(plate, summary.open_flags, self.document.who, summary), "Sign off")
        self.document.say_stored(f"Signed off {plate.name}.")

    def reopen(self) -> None:
        """Take the sign-off back, so that the plate can be changed."""
        self.document.edit(replace(self.document.plate, signed=None), "Reopen")
