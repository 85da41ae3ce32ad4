"""Drawing the line along which a plate is cracked."""

from dataclasses import dataclass

from app.session.document import Document
from reduction.plates import edits
from reduction.tube.geometry import CrackLine
from widgets.dialogs.messages import guarded
from widgets.pages.tabs import MEASURE, Pages


@dataclass(eq=False)
class Cracks:
    """The line is stored with the frame on show."""

    document: Document
    pages: Pages

    def __post_init__(self) -> None:
        self._view = self.pages.measure.view
        self._view.lineDrawn.connect(guarded(self.pages, self._store))
        self.pages.entered.connect(self._view.stop_drawing)

    def draw(self) -> None:
        """Let the next drag on the plate view draw the line."""
        self.pages.bring(MEASURE)
        self.pages.measure.show_panels(True)
        self._view.start_drawing()
        self.document.say("Drag along the crack on the plate view. A click leaves it as it is.")

    def remove(self) -> None:
        """Forget the line that was drawn or confirmed."""
        self._store(None)

    def _store(self, line: CrackLine | None) -> None:
        plate = edits.with_frame_changed(self.document.plate, self.document.frame, crack=line)
        self.document.edit(plate, "Draw the crack" if line else "Remove the crack's line")
