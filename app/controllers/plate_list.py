"""The list of the archive's plates."""

from dataclasses import dataclass

from app.session.document import Document
from app.session.undoing import Undoing
from widgets.dialogs.messages import guarded
from widgets.pages.tabs import MEASURE, PLATES, PROGRAMME, SERIES, Pages


@dataclass(eq=False)
class PlateList:
    """A plate that is selected alone is the one in hand."""

    document: Document
    undoing: Undoing
    pages: Pages

    def __post_init__(self) -> None:
        self.document.opened.connect(
            lambda: self.pages.plates.begin_again(self.document.archive.path, self.document.previous_path)
        )
        self.pages.keep_fresh(PLATES, self._list)
        self.pages.plates.table.opened.connect(guarded(self.pages, self.open_plate))
        self.pages.plates.table.chosen.connect(guarded(self.pages, self.document.show))
        self.undoing.plateRewound.connect(self._bring_plate_into_view)
        self.undoing.platesRewound.connect(self._show_plates)

    def _bring_plate_into_view(self) -> None:
        if self.pages.current in (SERIES, PROGRAMME):
            self.pages.bring(MEASURE)

    def _show_plates(self, plate_ids: list[int]) -> None:
        self.pages.bring(PLATES)
        self.pages.plates.table.select_all_of(set(plate_ids))

    def _list(self) -> None:
        if (document := self.document).is_open:
            document.listing.catch_up()
            in_hand = document.plate.id if document.assessment else None
            self.pages.plates.show_plates(str(document.archive.path), document.summaries.values(), in_hand)

    def open_plate(self, plate_id: int) -> None:
        """Take a plate to the measuring page."""
        self.document.show(plate_id)
        self.pages.bring(MEASURE)
