"""Correcting the selected plates."""

from dataclasses import dataclass

from app.controllers.bulk_preview import Proposal, propose
from app.controllers.mending import mend_details
from app.session import defaults
from app.session.document import Document
from app.session.jobs import Jobs
from reduction.checks.fixes import DetailFix
from reduction.jobs.bulk_edit import nights_moved, removing, setting, signing
from reduction.jobs.mends import sole_mend
from reduction.plates.assessment import Summary
from reduction.plates.plate import Plate
from reduction.sky.options import OptionValues
from widgets.dialogs.details_of_many import Changes, DetailsOfManyForm
from widgets.pages.tabs import PLATES, Pages


def _has_mend(summary: Summary) -> bool:
    return any(isinstance(fix, DetailFix) for flag in summary.open_flags for fix in flag.fixes)


@dataclass(eq=False)
class BulkEdit:
    """Nothing is stored of several plates before the user has seen what will come of it."""

    document: Document
    jobs: Jobs
    pages: Pages

    def _chosen(self) -> list[int]:
        """List the ids of the plates that are selected on the Plates page."""
        chosen = self.pages.plates.table.keys if self.pages.current == PLATES else []
        return [plate_id for plate_id in chosen if plate_id in self.document.summaries]

    def _propose(self, proposal: Proposal) -> None:
        propose(self.document, self.jobs, self.pages, proposal)

    def mendable(self) -> list[Summary]:
        """List those of the chosen plates that another night, clock reading or almanac would fit."""
        summaries = [self.document.summaries[plate_id] for plate_id in self._chosen()]
        return [summary for summary in summaries if _has_mend(summary)]

    def take_what_fits(self) -> None:
        """Give each plate the one value that fits it; a plate with two is left. Several are changed after a preview."""
        mendable = {summary.id: summary for summary in self.mendable()}
        who = self.document.who
        if len(self._chosen()) == 1:
            [summary] = mendable.values()
            mend_details(self.document, self.jobs, self.pages, self.document.latest(summary.id), sole_mend(summary))
            return

        def values(plate: Plate) -> OptionValues:
            return sole_mend(mendable[plate.id])

        self._propose(Proposal("Take what fits", [*mendable], lambda archive, _: setting(archive, values, who)))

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
