"""A plate's details and frames."""

from dataclasses import dataclass, replace
from functools import partial

from app.controllers.new_scans import choose_scan, frame_of, when_loaded, with_scale
from app.controllers.plate_details import change_details
from app.session.document import Document
from app.session.jobs import Jobs
from app.session.measuring import Measuring
from app.session.preferences import Memory
from app.session.scan_loader import ScanLoader
from reduction.basics.exceptions import InputError
from reduction.paper.clock import clock_from_pulses
from reduction.plates import edits
from reduction.plates.frames import Frame
from reduction.plates.plate import Plate
from reduction.scan.pixels.loading import Loaded, load
from reduction.scan.pixels.scan_file import scan_dpi
from widgets.basics.text import plate_title
from widgets.dialogs.form import Form
from widgets.dialogs.messages import guarded
from widgets.dialogs.plate import Details, PlateForm
from widgets.dialogs.prompts import PulsesForm
from widgets.dialogs.resolution import SCALE_FROM_STARS, ScanForm
from widgets.pages.tabs import MEASURE, Pages


def _dpi_as_shown(scan: Frame) -> tuple[float, ...]:
    """Round a scan's resolution as the form shows it, so that an untouched field counts as no change."""
    return tuple(float(f"{dpi:.12g}") for dpi in (scan.dpi_x, scan.dpi_y))


@dataclass(eq=False)
class Plates:
    """A scan is read before it becomes a frame, so a bad file leaves nothing behind."""

    document: Document
    jobs: Jobs
    scans: ScanLoader
    measuring: Measuring
    memory: Memory
    pages: Pages

    def __post_init__(self) -> None:
        self.pages.measure.methodChosen.connect(guarded(self.pages, self._use_method))
        self.pages.measure.frameChosen.connect(
            guarded(self.pages, lambda n: self.document.show(self.document.plate.id, n))
        )

    def details(self) -> None:
        """Change the night, the stars, the instrument and the rest."""
        before = self.document.plate
        number = self.document.frame
        frame = before.frames[number]

        def take(details: Details) -> None:
            plate = details.plate
            if details.dpi and details.dpi != _dpi_as_shown(frame):
                dpi_x, dpi_y = details.dpi
                plate = edits.with_frame_changed(plate, number, dpi_x=dpi_x, dpi_y=dpi_y, scale_from_pattern=False)
            was = vars(before.observation)
            changes = {field: value for field, value in vars(plate.observation).items() if value != was[field]}
            change_details(
                self.document, self.jobs, self.pages, before, changes, replace(plate, observation=before.observation)
            )

        dpi = (frame.dpi_x, frame.dpi_y) if frame.is_scan else None
        form = PlateForm(self.pages, before, dpi, self.document.thresholds, scan=self.scans.loaded)
        if frame.is_scan and frame.scale_from_pattern:
            form.say_scale_is_from_pattern()
        form.ask(take)

    def _use_method(self, method: str) -> None:
        plate = self.document.plate
        self.document.edit(
            replace(plate, observation=replace(plate.observation, method=method)), f"Use the {method} method"
        )

    def pulses(self) -> None:
        """Enter the four pulses of each star."""
        before = self.document.plate

        def take(value: tuple[dict[str, tuple[float, ...]], bool]) -> None:
            pulses, as_clock = value
            clock_s = before.observation.clock_s
            if pulses and as_clock:
                clock_s = round(clock_from_pulses(pulses.values()), 6)  # to the microsecond
            plate = replace(before, pulses=pulses, observation=replace(before.observation, clock_s=clock_s))
            self.document.edit(plate, f"Time pulses of {len(pulses)} stars", base=before)

        PulsesForm(self.pages, before.stars(), before.pulses).ask(take)

    def _settle(self, plate: Plate, what: str) -> None:
        self.document.edit(edits.with_frame_changed(plate, self.document.frame, settled=True), what)

    def take_mirrored(self) -> None:
        """Reverse what is assumed of the mirroring."""
        self._settle(edits.mirrored(self.document.plate, self.document.frame), "Take the scan for its mirror image")

    def take_half_turned(self) -> None:
        """Renumber all images for the half turn."""
        self._settle(edits.half_turned(self.document.plate, self.document.frame), "Number for the half turn")

    def confirm_orientation(self) -> None:
        """Vouch for the mirroring and the numbering."""
        self._settle(self.document.plate, "Confirm the orientation")

    def add_scan(self, turned: bool = False) -> None:
        """Add a scan, which gives the result from now on."""
        if (path := choose_scan(self.pages, self.scans, self.document)) is None:
            return
        plate = self.document.plate

        def ask(scan: Loaded, problem: InputError | None = None) -> None:
            add = partial(self._add_scan, plate.id, scan, turned=turned)
            form = ScanForm(self.pages, f"Add {path.name}")
            form.add_dpi(scan_dpi(path), scan=scan, if_empty=SCALE_FROM_STARS)
            form.ask(lambda dpi: with_scale(self.jobs, scan, dpi, plate.observation, add, partial(ask, scan)))
            if problem:
                form.show_problem(f"The scale was not found. {problem} Give the resolution.")

        when_loaded(self.jobs, path, lambda progress: load(path, "", progress), ask)

    def _add_scan(self, plate_id: int, scan: Loaded, scaled: Frame, *, turned: bool) -> None:
        document = self.document
        document.show(plate_id)
        if any(frame.sha256 == scan.sha256 for frame in document.plate.frames.values()):
            raise InputError("The plate has this very scan already.")
        frame = frame_of(scan, scaled, self.scans, document)
        plate, number = edits.with_frame(document.plate, frame, turned_scan=turned)
        kind = "turned scan" if turned else "scan"
        document.edit(plate, f"Add the {kind} {scan.path.name}", number)
        self.pages.bring(MEASURE)

    def add_machine_run(self) -> None:
        """Add a frame for typed readings, which gives the result from now on."""
        plate, number = edits.with_frame(self.document.plate, Frame())
        self.document.edit(plate, "Add a run on a measuring machine", number)
        self.pages.bring(MEASURE)

    def use_frame(self) -> None:
        """Let the frame on show give the result."""
        self.document.edit(
            replace(self.document.plate, used=(self.document.frame,)), f"Use frame {self.document.frame}"
        )

    def use_as_turned(self) -> None:
        """Pair the scan on show with the one in use."""
        plate = self.document.plate
        number = self.document.frame
        if number == plate.used[0] or not plate.frames[plate.used[0]].is_scan:
            raise InputError("Use one scan alone first, then show the other and choose this again.")
        self.document.edit(replace(plate, used=(plate.used[0], number)), f"Use frame {number} as the turned scan")

    def find_scan(self) -> None:
        """Point to a scan that has moved."""
        if path := choose_scan(self.pages, self.scans, self.document):
            self.scans.find_at(path)

    def restore_plate(self) -> None:
        """Put a removed plate back on the list."""
        archive = self.document.archive
        plates = [archive.plate(plate_id) for plate_id in archive.revisions(removed=True)]
        if not plates:
            raise InputError("No plate has been removed from this archive.")
        form = Form(self.pages, "Restore a plate", ok="Restore")
        box = form.choice("Plate", [f"{plate_title(plate)}, {len(plate.readings)} readings" for plate in plates])

        form.ask(lambda _: self.restore(plates[box.currentIndex()]))

    def restore(self, plate: Plate) -> None:
        """Put one plate back on the list, and take it in hand."""
        self.document.edit(replace(plate, removed=False), f"Restore {plate.name}", base=plate)
        self.document.show(plate.id)

    def remove_plate(self) -> None:
        """Take the plate off the list."""
        name = self.document.plate.name
        self.document.edit(replace(self.document.plate, removed=True), f"Remove {name}")
        self.document.say_stored(f"Removed {name}. Ctrl+Z brings it back.")
