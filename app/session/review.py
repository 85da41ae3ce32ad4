"""Where the reviewer stands: the queue of plates, and the finding or star that is in hand on the plate in hand."""

from pathlib import Path
from typing import NamedTuple

from PySide6.QtCore import QObject, Signal

from app.session.document import Document
from reduction.checks.flags import Flag
from reduction.checks.kinds import FlagKind
from reduction.jobs.mends import Mend, mends
from reduction.plates.assessment import MEASURED, Assessment, Summary
from reduction.plates.review_queue import Turn, queue, turn_of


class Case(NamedTuple):
    """An open finding, a star that has none, or, with neither, the plate as a whole. `image` is one picked by hand."""

    star: str = ""
    finding: Flag | None = None
    image: int | None = None

    @property
    def image_to_remeasure(self) -> int | None:
        """The image that was picked, or else the one that the finding blames. None stands for all four."""
        if self.image or self.finding is None or self.finding.kind == FlagKind.ORDER:
            return self.image
        return self.finding.image


class Review(QObject):
    """The plate in hand keeps its place in the queue until it is left, whatever is decided on it."""

    moved = Signal()  # to another case

    def __init__(self, document: Document) -> None:
        super().__init__(document)
        self._document = document
        self.queue: list[Summary] = []
        self._plate: tuple[Path, int] | None = None
        self._turn: Turn | None = None
        self._chosen: Case | None = None
        self._finding_place = 0  # among the open findings; the next one moves up to it
        self._mends: tuple[Assessment, Flag, list[Mend]] | None = None
        document.changed.connect(self._note_other_plate)

    def follow(self) -> None:
        """Rebuild the queue. Without a plate in hand, take its first."""
        document = self._document
        document.listing.catch_up()
        if document.assessment is None and (waiting := queue(document.summaries.values())):
            document.show(waiting[0].id)
        self._keep_turn()
        self.queue = queue(document.summaries.values(), self._turn)

    def _note_other_plate(self) -> None:
        """Forget the case as soon as another plate is in hand, which may well have a star of the same name."""
        document = self._document
        plate = (document.archive.path, document.plate.id) if document.assessment else None
        if plate != self._plate:
            self._plate = plate
            self._turn = None
            self._chosen = None
            self._finding_place = 0

    def _keep_turn(self) -> None:
        """Let the plate in hand move up the queue, but never down."""
        if self._document.assessment:
            turn = turn_of(self._document.assessed.summary)
            self._turn = min(turn, self._turn or turn)

    @property
    def case(self) -> Case:
        """The case that was chosen, as long as it is one; else the next open finding; else the plate."""
        if self._document.assessment is None:
            return Case()
        open_flags = self._document.assessed.summary.open_flags
        if chosen := self._chosen:
            of_star = [flag for flag in open_flags if flag.star == chosen.star]
            key = chosen.finding and chosen.finding.key
            if found := [flag for flag in of_star if key in (None, flag.key)]:
                return chosen._replace(finding=found[0])
            if chosen.finding is None and chosen.star in self._document.plate.stars():
                return chosen
        if not open_flags:
            return Case()
        finding = open_flags[self._finding_place if self._finding_place < len(open_flags) else 0]
        return Case(finding.star, finding)

    @property
    def mends(self) -> list[Mend]:
        """The changes of the plate's details that would mend the finding in hand."""
        if (finding := self.case.finding) is None:
            return []
        assessment = self._document.assessed
        if self._mends is None or self._mends[0] is not assessment or self._mends[1] is not finding:
            self._mends = assessment, finding, mends(assessment.plate, finding)
        return self._mends[2]

    def choose(self, case: Case | None) -> None:
        """Take up a case of the plate in hand; None is its next open finding."""
        self._keep_turn()
        self._chosen = case
        if case and (finding := self.case.finding):
            self._finding_place = self._document.assessed.summary.open_flags.index(finding)
        self.moved.emit()

    def step_case(self, by: int) -> None:
        """Go round the plate's open findings, and then its other stars."""
        cases = [Case(flag.star, flag) for flag in self._document.assessed.summary.open_flags]
        flagged = {case.star for case in cases}
        cases += [Case(star) for star in self._document.plate.stars() if star not in flagged]
        if not flagged:
            cases.insert(0, Case())
        self.choose(cases[(cases.index(self.case._replace(image=None)) + by) % len(cases)])

    def take_plate(self, plate_id: int) -> None:
        """Put another plate on the desk."""
        if not self._document.is_in_hand(plate_id):
            self._document.show(plate_id)
        self.choose(None)

    def following(self) -> list[Summary]:
        """List the other plates of the queue, going round from the one in hand."""
        if self._turn is None:
            return self.queue
        others = [summary for summary in self.queue if summary.id != self._turn.plate_id]
        earlier = sum(turn_of(summary) < self._turn for summary in others)
        return others[earlier:] + others[:earlier]

    def step_plate(self, by: int) -> None:
        """Go to the next or the previous plate of the queue."""
        if following := self.following():
            self.take_plate(following[0 if by > 0 else -1].id)

    def next_to_sign(self) -> Summary | None:
        """Find the plate that comes after a sign-off: the next that awaits the reviewer, and not its operator."""
        return next((other for other in self.following() if other.open_flags or other.state == MEASURED), None)

    def go_on(self) -> None:
        """Go from a decision to the next open finding: on this plate, or else on the next that has one."""
        self.follow()
        flagged = [other for other in self.following() if other.open_flags]
        if flagged and not self._document.assessed.summary.open_flags:
            self.take_plate(flagged[0].id)
        else:
            self.choose(None)
