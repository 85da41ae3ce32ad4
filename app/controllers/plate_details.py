"""Change one plate's details, and with them the names of its stars where those rest on the details."""

from dataclasses import replace

from PySide6.QtWidgets import QWidget

from app.session.connections import in_background
from app.session.document import Document, lock_on
from app.session.jobs import Jobs, StoppedError
from reduction.basics.exceptions import InputError
from reduction.basics.progress import Progress
from reduction.jobs.apply_log import bears_on_names
from reduction.jobs.bulk_edit import setting
from reduction.plates.history import differences
from reduction.plates.plate import Plate
from reduction.sky.options import OptionValues
from reduction.tube.readings import AUTOMATIC
from widgets.dialogs.form import Form


def change_details(
    document: Document, jobs: Jobs, parent: QWidget, before: Plate, details: OptionValues, begun: Plate | None = None
) -> Plate | None:
    """Store new details as one step. `begun` is the plate with any other changes that belong to that step.

    Returns the changed plate; or None if its stars must first be named again, which a job then does.
    """
    plate, path, who = begun or before, document.archive.path, document.who
    if lock_on(before) and (details or plate != before):
        raise InputError(lock_on(before))

    def store(new: Plate) -> None:
        document.edit(new, "Details: " + ", ".join(differences(before, new)), base=before)

    def name_again(progress: Progress) -> Plate:
        with in_background(path) as archive:
            return setting(archive, details, who)(plate)

    def offer_to_keep_names(error: InputError) -> None:
        if isinstance(error, StoppedError):
            return
        intro = f"The stars of {before.name} cannot be named under the new details. {error}"
        form = Form(parent, "Plate details", f"{intro}\n\nStore the details, and keep the names?", "Store")
        form.ask(lambda _: store(replace(plate, observation=replace(plate.observation, **details))))

    named_automatically = any(reading.how == AUTOMATIC for reading in plate.readings.values())
    if named_automatically and bears_on_names(plate.observation, details):
        unanswered = f"The new details of {before.name} are not stored yet."
        refused = jobs.attention.guard(unanswered, offer_to_keep_names, holds_work=True)
        jobs.start(f"mend {plate.id}", f"Naming the stars of {plate.name} again", name_again, store, refused)
        return None
    changed = setting(document.archive, details, who)(plate)
    store(changed)
    return changed
