"""Giving one plate the night, the clock reading or the almanac that would fit."""

from PySide6.QtWidgets import QWidget

from app.controllers.plate_details import change_details
from app.session.document import Document
from app.session.jobs import Jobs
from reduction.plates.history import differences
from reduction.plates.plate import Plate
from reduction.sky.options import OptionValues


def mend_details(document: Document, jobs: Jobs, parent: QWidget, before: Plate, values: OptionValues) -> bool:
    """Store the values and say what came of it. False if that waits for the stars to be named again."""
    changed = change_details(document, jobs, parent, before, values)
    if changed is None:
        return False
    open_flags = len(document.summaries[before.id].open_flags)
    state = f"{open_flags} still to review" if open_flags else "no warning left"
    document.say_stored(f"{before.name}: {', '.join(differences(before, changed))}; {state}.")
    return True
