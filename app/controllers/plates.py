"""New plates, their details, and their frames."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from app.controllers.plate_details import change_details
from app.session import defaults
from app.session.document import Document
from app.session.jobs import Jobs
from app.session.measuring import Measuring
from app.session.preferences import Memory
from app.session.scan_loader import ScanLoader
from reduction.basics.exceptions import InputError
from reduction.paper.clock import clock_from_pulses
from reduction.plates import edits
from reduction.plates.edits import as_entered
from reduction.plates.frames import Frame
from reduction.plates.plate import Plate
from reduction.scan.pixels.loading import Loaded, load
from reduction.scan.pixels.scan_file import scan_dpi
from reduction.tables.readings import read_readings
from reduction.tube.readings import Reading
from widgets.dialogs.form import SCANS, Form, choose_file, read_decoded
from widgets.dialogs.messages import guarded
from widgets.dialogs.plate import Details, NewPlate, PlateForm
from widgets.dialogs.prompts import PulsesForm
from widgets.dialogs.reduction import ScanForm
from widgets.pages.measure import plate_title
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

    def _choose_scan(self) -> Path | None:
        loaded = self.scans.loaded
        return choose_file(self.pages, "Open a scan", SCANS, loaded.path.parent if loaded else self.document.folder)

    def _read(self, path: Path, then: Callable[[Loaded], object]) -> None:
        go_on = self.jobs.attention.guard(f"{path.name} is loaded.", then)
        self.jobs.start(
            "new scan", f"Loading {path.name}", lambda progress: load(path, "", progress), go_on, disposable=True
        )

    def _frame(self, loaded: Loaded, dpi: tuple[float, float]) -> Frame:
        self.scans.offer(loaded)
        return Frame(self.document.archive.stored_path(loaded.path), loaded.sha256, *dpi)

    def new_scan_plate(self) -> None:
        """Ask for a scan and begin a plate on it."""
        if path := self._choose_scan():
            self.begin(path)

    def new_typed_plate(self) -> None:
        """Begin a plate without a scan."""
        self._ask_new_plate(None, None)

    def begin_typed(self, path: Path) -> None:
        """Begin a plate on a table of its readings."""
        read_decoded(
            self.pages,
            lambda encoding: read_readings(path, encoding),
            lambda found: self._ask_new_plate(path, None, found),
        )

    def begin(self, path: Path) -> None:
        """Begin a plate on a scan, or resume the one that has it."""
        scan_dpi(path)  # refuses a foreign file at once
        if not self.document.is_open and (beside := defaults.archive_for(self.document, path)) and beside.exists():
            self.document.open(beside)

        def loaded(scan: Loaded) -> None:
            known = self.document.archive.scan(scan.sha256) if self.document.is_open else None
            if known is None:
                self._ask_new_plate(path, scan)
                return
            self.scans.offer(scan)
            self.document.show(*known)
            self.pages.bring(MEASURE)
            self.document.say("This scan is already in the archive.")

        self._read(path, loaded)

    def _ask_new_plate(self, path: Path | None, scan: Loaded | None, readings: Sequence[Reading] = ()) -> None:
        """Ask for a new plate's details, and add it with the scan or else with the typed readings."""
        document = self.document
        preferences = self.memory.preferences

        def with_typed_frame(plate: Plate) -> Plate:
            plate, number = edits.with_frame(plate, Frame())
            return edits.with_readings(plate, number, as_entered(plate, readings, document.who))

        def take(details: Details) -> None:
            if details.archive is not None:
                document.open(details.archive, create=True)
            plate = replace(details.plate, frames={}, used=(), readings={}, added=())
            if scan and details.dpi:
                self.memory.keep(replace(preferences, automatic=details.automatic))
                plate, _ = edits.with_frame(plate, self._frame(scan, details.dpi))
                document.add(plate)
            else:
                document.add(with_typed_frame(plate))
            self.pages.bring(MEASURE)
            if details.automatic:
                self.measuring.automaticWanted.emit()

        last_frame = Frame()
        if document.assessment and not document.plate.simulated:
            last_frame = document.plate.frames[document.frame]
        new = NewPlate(
            archive=defaults.archive_for(document, path),
            automatic=preferences.automatic,
            last_dpi=(last_frame.dpi_x, last_frame.dpi_y),
            leaving=defaults.leaving(document),
            last_night=defaults.last_night(document),
            scan=scan,
        )
        name = path.stem if path else f"Plate {len(document.summaries) + 1}"
        plate = with_typed_frame(Plate(name, defaults.usual(document)))
        PlateForm(self.pages, plate, scan_dpi(scan.path) if scan else None, document.thresholds, new).ask(take)

    def details(self) -> None:
        """Change the night, the stars, the instrument and the rest."""
        before = self.document.plate
        number = self.document.frame
        frame = before.frames[number]

        def take(details: Details) -> None:
            plate = details.plate
            if details.dpi and details.dpi != _dpi_as_shown(frame):
                plate = edits.with_frame_changed(plate, number, dpi_x=details.dpi[0], dpi_y=details.dpi[1])
            was = vars(before.observation)
            changes = {field: value for field, value in vars(plate.observation).items() if value != was[field]}
            change_details(
                self.document, self.jobs, self.pages, before, changes, replace(plate, observation=before.observation)
            )

        PlateForm(
            self.pages, before, (frame.dpi_x, frame.dpi_y) if frame.is_scan else None, self.document.thresholds
        ).ask(take)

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
        if (path := self._choose_scan()) is None:
            return
        plate_id = self.document.plate.id

        def loaded(scan: Loaded) -> None:
            def take(dpi: tuple[float, float]) -> None:
                self.document.show(plate_id)
                if any(frame.sha256 == scan.sha256 for frame in self.document.plate.frames.values()):
                    raise InputError("The plate has this very scan already.")
                plate, number = edits.with_frame(self.document.plate, self._frame(scan, dpi), turned_scan=turned)
                kind = "turned scan" if turned else "scan"
                self.document.edit(plate, f"Add the {kind} {path.name}", number)
                self.pages.bring(MEASURE)

            form = ScanForm(self.pages, f"Add {path.name}")
            form.add_dpi(scan_dpi(path))
            form.ask(take)

        self._read(path, loaded)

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
        if path := self._choose_scan():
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
