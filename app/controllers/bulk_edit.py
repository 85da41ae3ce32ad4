"""Correcting the selected plates, or the one under review."""

from collections.abc import Callable
from dataclasses import dataclass

from app.controllers.bulk_preview import Proposal, propose
from app.controllers.plate_details import change_details
from app.session import defaults
from app.session.document import Document
from app.session.jobs import Jobs
from reduction.basics.exceptions import InputError
from reduction.jobs.bulk_edit import nights_moved, removing, setting, signing, suggestions
from reduction.plates.assessment import Summary
from reduction.plates.history import differences
from reduction.plates.plate import Plate
from reduction.sky.options import OptionValues
from widgets.dialogs.details_of_many import Changes, DetailsOfManyForm
from widgets.pages.tabs import PLATES, REVIEW, Pages


def _what_fits(summary: Summary) -> list[OptionValues]:
    """List the values that would mend the gravest open finding that has any."""
    for flag in summary.open_flags:
        if fitting := suggestions(flag):
            return fitting
    return []


@dataclass(eq=False)
class BulkEdit:
    """Nothing is stored of several plates before the user has seen what will come of it."""

    document: Document
    jobs: Jobs
    pages: Pages

    def _chosen(self) -> list[int]:
        """List the ids of the plate under review, or of those selected on the Plates page."""
        if self.pages.current == REVIEW and self.document.assessment:
            return [self.document.plate.id]
        chosen = self.pages.plates.table.keys if self.pages.current == PLATES else []
        return [plate_id for plate_id in chosen if plate_id in self.document.summaries]

    def _propose(self, proposal: Proposal) -> None:
        propose(self.document, self.jobs, self.pages, proposal)

    def suggested(self) -> dict[int, list[OptionValues]]:
        """Give the values that would fit, by id, for those of the chosen plates that have any."""
        summaries = self.document.summaries
        by_plate = {plate_id: _what_fits(summaries[plate_id]) for plate_id in self._chosen() if plate_id in summaries}
        return {plate_id: fitting for plate_id, fitting in by_plate.items() if fitting}

    def take_suggestion(self, which: int, then: Callable[[], object]) -> None:
        """Set the first or the second value that would fit. One plate is changed at once, several after a preview."""
        suggested = self.suggested()
        if len(self._chosen()) > 1:
            self._propose_what_fits(suggested)
            return
        [(plate_id, fitting)] = suggested.items()
        if which >= len(fitting):
            raise InputError("No other value would fit. Ctrl+I lets you type one.")
        document = self.document
        before = document.latest(plate_id)
        if changed := change_details(document, self.jobs, self.pages, before, fitting[which]):
            open_flags = len(document.summaries[plate_id].open_flags)
            state = f"{open_flags} still to review" if open_flags else "no warning left"
            document.say_stored(f"{before.name}: {', '.join(differences(before, changed))}; {state}.")
            then()

    def _propose_what_fits(self, suggested: dict[int, list[OptionValues]]) -> None:
        """Propose to change the plates that have just one fitting value. Of two, the wrong one ends the warning too."""
        who = self.document.who

        def only_fitting(plate: Plate) -> OptionValues:
            fitting = suggested[plate.id]
            if len(fitting) > 1:
                raise InputError("A night and a clock reading would both fit. Select it alone, and choose.")
            return fitting[0]

        self._propose(Proposal("Take what fits", [*suggested], lambda archive, _: setting(archive, only_fitting, who)))

    def set_details(self) -> None:
        """Ask which details the chosen plates shall have."""
        ids = self._chosen()
        who = self.document.who

        def take(changes: Changes) -> None:
            def details(plate: Plate) -> OptionValues:
                moved = nights_moved(changes.days)(plate) if changes.days else {}
                return {**changes.details, **moved}

            self._propose(Proposal("Set details", ids, lambda archive, _: setting(archive, details, who)))

        lists = self.document.archive.star_lists()
        DetailsOfManyForm(self.pages, len(ids), defaults.usual(self.document).instrument, lists).ask(take)

    def sign_off(self) -> None:
        """Sign off those of the chosen plates on which nothing awaits review."""
        who = self.document.who
        self._propose(Proposal("Sign off", self._chosen(), lambda _, summaries: signing(summaries, who)))

    def remove(self) -> None:
        """Take the chosen plates off the list."""
        self._propose(Proposal("Remove", self._chosen(), lambda *_: removing))
