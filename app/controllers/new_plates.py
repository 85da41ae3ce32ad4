"""New plates: on a scan, on a table of readings, or to be typed."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

from PySide6.QtCore import QObject, Signal

from app.controllers.new_scans import choose_scan, frame_of, when_loaded, with_scale
from app.session import defaults
from app.session.document import Document
from app.session.jobs import Jobs
from app.session.measuring import Measuring
from app.session.preferences import Memory
from app.session.scan_loader import ScanLoader
from reduction.basics.exceptions import InputError
from reduction.basics.progress import Progress, part_of
from reduction.plates import edits
from reduction.plates.frames import Frame
from reduction.plates.outline import Outline
from reduction.plates.plate import Plate
from reduction.scan.pixels.loading import Loaded, load
from reduction.scan.pixels.scan_file import scan_dpi
from reduction.tables.readings import PlateTable, read_plate_table
from widgets.dialogs.plate import Details, NewPlate, PlateForm
from widgets.dialogs.resolution import dpi_trouble
from widgets.dialogs.table_preview import PlannedTable
from widgets.pages.tabs import MEASURE, Pages

_SHARE_OF_LOADING = 0.7  # of the progress bar; the rest is the search for several plates


class NewPlates(QObject):
    """A scan is read before it becomes a frame, so a bad file leaves nothing behind."""

    severalFound = Signal(object, object)  # a loaded scan, and the outlines of the plates on it

    def __init__(
        self, document: Document, jobs: Jobs, scans: ScanLoader, measuring: Measuring, memory: Memory, pages: Pages
    ) -> None:
        super().__init__(document)
        self.document = document
        self.jobs = jobs
        self.scans = scans
        self.measuring = measuring
        self.memory = memory
        self.pages = pages

    def new_scan_plate(self) -> None:
        """Ask for a scan and begin a plate on it."""
        if path := choose_scan(self.pages, self.scans, self.document):
            self.begin(path)

    def new_typed_plate(self) -> None:
        """Begin a plate without a scan."""
        self._ask_typed(None, PlateTable([], Frame()))

    def begin_typed(self, table: PlannedTable) -> None:
        """Begin a plate on a table of its readings."""
        self._ask_typed(table.path, read_plate_table(table.path, table.encoding, plan=table.plan))

    def begin(self, path: Path) -> None:
        """Begin a plate on a scan, or resume the one that has it. A scan of several plates is announced."""
        dpi = scan_dpi(path)  # refuses a foreign file at once
        if not self.document.is_open and (beside := defaults.archive_for(self.document, path)) and beside.exists():
            self.document.open(beside)
        frame = Frame(str(path)) if dpi_trouble(dpi) else Frame(str(path), "", *dpi)
        instrument = defaults.usual(self.document).instrument

        def work(progress: Progress) -> tuple[Loaded, list[Outline]]:
            from reduction.jobs.automatic import find_outlines

            scan = load(path, "", part_of(progress, 0, _SHARE_OF_LOADING))
            return scan, find_outlines(scan.pixels, frame, instrument)

        when_loaded(self.jobs, path, work, lambda found: self._go_on_with(*found))

    def _go_on_with(self, scan: Loaded, outlines: Sequence[Outline]) -> None:
        uses = self.document.archive.plates_on_scan(scan.sha256) if self.document.is_open else []
        if whole := next((use for use in uses if use.frame.outline is None), None):
            self.scans.offer(scan)
            self.document.show(whole.plate_id, whole.number)
            self.pages.bring(MEASURE)
            self.document.say("This scan is already in the archive.")
        elif uses or len(outlines) > 1:
            self.severalFound.emit(scan, outlines)
        else:
            self._ask_scanned(scan, Plate(scan.path.stem, defaults.usual(self.document)))

    def _questions(self, path: Path | None, as_several: Callable[[], object] | None = None) -> NewPlate:
        document = self.document
        last_frame = Frame()
        if document.assessment and not document.plate.simulated:
            last_frame = document.plate.frames[document.frame]
        return NewPlate(
            archive=defaults.archive_for(document, path),
            automatic=self.memory.preferences.automatic,
            last_dpi=(None, None) if last_frame.scale_from_pattern else (last_frame.dpi_x, last_frame.dpi_y),
            leaving=defaults.leaving(document),
            last_night=defaults.last_night(document),
            as_several=as_several,
        )

    def _add(self, plate: Plate, archive: Path | None) -> None:
        if archive is not None:
            self.document.open(archive, create=True)
        self.document.add(plate)
        self.pages.bring(MEASURE)

    def _ask_typed(self, path: Path | None, typed: PlateTable) -> None:
        document = self.document
        name = path.stem if path else f"Plate {len(document.summaries) + 1}"

        def with_readings(plate: Plate) -> Plate:
            plate, number = edits.with_frame(
                Plate(plate.name, plate.observation, simulated=plate.simulated), typed.frame
            )
            return edits.with_readings(plate, number, edits.as_entered(plate, typed.readings, document.who))

        offered = with_readings(Plate(name, defaults.usual(document)))
        form = PlateForm(self.pages, offered, None, document.thresholds, self._questions(path))
        form.ask(lambda details: self._add(with_readings(details.plate), details.archive))

    def _ask_scanned(self, scan: Loaded, offered: Plate, archive: Path | None = None, problem: str = "") -> None:
        """Ask for the details. If the scale is left to the pattern and none is found, ask again with the `problem`."""

        def take(details: Details) -> None:
            self.memory.keep(replace(self.memory.preferences, automatic=details.automatic))

            def ask_again(error: InputError) -> None:
                way_on = "Mend the details, or give the resolution and measure by hand."
                self._ask_scanned(scan, details.plate, details.archive, f"The scale was not found. {error} {way_on}")

            add = partial(self._add_scanned, scan, details)
            with_scale(self.jobs, scan, details.dpi, details.plate.observation, add, ask_again)

        questions = self._questions(scan.path, as_several=lambda: self.severalFound.emit(scan, []))
        questions = questions._replace(archive=archive or questions.archive)
        form = PlateForm(self.pages, offered, scan_dpi(scan.path), self.document.thresholds, questions, scan)
        form.ask(take)
        if problem:
            form.show_problem(problem)

    def _add_scanned(self, scan: Loaded, details: Details, scaled: Frame) -> None:
        if details.archive is not None:
            self.document.open(details.archive, create=True)
        plate, _ = edits.with_frame(details.plate, frame_of(scan, scaled, self.scans, self.document))
        self._add(plate, None)
        if details.automatic:
            self.measuring.automaticWanted.emit()
