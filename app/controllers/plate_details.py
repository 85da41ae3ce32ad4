"""Change one plate's details, and with them the names of its stars where those rest on the details."""

from collections.abc import Callable
from dataclasses import replace

from PySide6.QtWidgets import QWidget

from app.session.connections import in_background
from app.session.document import Document
from app.session.jobs import Jobs, StoppedError
from reduction.basics.exceptions import InputError
from reduction.basics.progress import Progress
from reduction.jobs.apply_log import bears_on_names
from reduction.jobs.bulk_edit import Details, setting
from reduction.plates.history import differences
from reduction.plates.plate import Plate
from reduction.tube.readings import AUTOMATIC
from widgets.dialogs.form import Form


def mend(
    document: Document,
    jobs: Jobs,
    parent: QWidget,
    before: Plate,
    details: Details,
    begun: Plate | None = None,
    then: Callable[[], object] = lambda: None,
) -> None:
    """Store new details as one step. `begun` is the plate with any other changes that belong to that step."""
    plate, path, who = begun or before, document.archive.path, document.who

    def take(new: Plate) -> None:
        document.edit(new, "Details: " + ", ".join(differences(before, new)), base=before)
        then()

    def work(progress: Progress) -> Plate:
        with in_background(path) as archive:
            return setting(archive, details, who)(plate)

    def refused(error: InputError) -> None:
        if not isinstance(error, StoppedError):
            intro = f"The stars of {before.name} cannot be named under the new details. {error}"
            form = Form(parent, "Plate details", f"{intro}\n\nStore the details, and keep the names?", "Store")
            form.ask(lambda _: take(replace(plate, observation=replace(plate.observation, **details))))

    if bears_on_names(plate.observation, details) and any(r.how == AUTOMATIC for r in plate.readings.values()):
        jobs.start(f"mend {plate.id}", f"Naming the stars of {plate.name} again", work, take, refused)
    else:
        take(setting(document.archive, details, who)(plate))
