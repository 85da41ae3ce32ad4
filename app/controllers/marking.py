"""Setting the mark on a scan and recording it, and the search that leads the operator to the first image."""

from dataclasses import dataclass, replace

import numpy as np
from PySide6.QtCore import QPointF

from app.controllers import advice
from app.session.document import Document
from app.session.jobs import Jobs
from app.session.measuring import Measuring
from app.session.preferences import Memory
from app.session.scan_loader import ScanLoader
from reduction.basics.exceptions import InputError
from reduction.basics.progress import Progress
from reduction.plates.measurement import Measurement
from reduction.plates.plate import now
from reduction.scan.by_hand.profiles import saturation
from reduction.scan.centring.centroid import Centroid, centroid
from reduction.tube.readings import CENTROID, HAND, Reading
from widgets.pages.measure import MeasurePage
from widgets.plate.canvas import MARK

_REACH_MM = 0.25


@dataclass(eq=False)
class Marking:
    """The mark is the measurement's; the plate view and the loupe only show it."""

    document: Document
    jobs: Jobs
    scans: ScanLoader
    measuring: Measuring
    memory: Memory
    page: MeasurePage

    def __post_init__(self) -> None:
        self._searched: object = None
        self._saturation = ""  # it takes a centroid, which no key press should wait for
        self.scans.changed.connect(self._search)
        self.measuring.changed.connect(self._search)
        self.measuring.travelled.connect(lambda: self._show_mark(travelled=True))
        self.page.view.clicked.connect(self.put_mark)
        self.page.loupe.moved.connect(self.put_mark)
        self.page.starChosen.connect(self.measuring.choose)
        self.page.findings.chosen.connect(lambda flag: self.measuring.look_at(flag.star, flag.image))
        self.page.loupe.rescaled.connect(self.page.follower.start)
        self.page.follower.timeout.connect(self._show_fit)

    def _show_mark(self, travelled: bool = False) -> None:
        state = self.measuring.state
        self.page.display.change(second_pass=state.target is not None and state.target[2] == 2)
        self.page.view.show_mark(state.mark, travelled and (state.guided or state.image is not None))
        self.page.loupe.show_mark(state.mark)
        self.page.profiles.centroid = None
        self.page.follower.start()
        if not travelled:
            self._show_profiles()

    def _show_profiles(self) -> None:
        state, profiles = self.measuring.state, self.page.profiles
        profiles.marks = [(state.mark, MARK)]
        if (loaded := self.scans.loaded) is not None:
            column, row = np.clip(np.rint(state.mark), 0, np.array(loaded.pixels.shape[::-1]) - 1).astype(int)
            value = f"{value:g}" if np.isfinite(value := loaded.pixels[row, column]) else "undefined"
            profiles.caption = f"pixel value {value}" + f" · {self._saturation}" * bool(self._saturation)
        profiles.update()

    def _show_fit(self) -> None:
        """The fitted profile would give the centroid away, so it is never shown during a setting by eye."""
        state = self.measuring.state
        if (state.target is None or state.how == CENTROID) and (found := self._centroid()):
            self.page.profiles.centroid = found.x_px, found.y_px
        loaded, reach_px = self.scans.loaded, _REACH_MM / self.page.display.mm_per_px[0]
        self._saturation = saturation(loaded.pixels, *state.mark, reach_px, loaded.dark) if loaded else ""
        self._show_profiles()

    def _centroid(self) -> Centroid | None:
        if (loaded := self.scans.loaded) is None:
            return None
        (width, height), mark = self.page.display.mm_per_px, self.measuring.state.mark
        return centroid(loaded.pixels, *mark, dark=loaded.dark, reach_px=_REACH_MM / width, aspect=height / width)

    def _search(self) -> None:
        """Look for the stars in the background, so that the view can travel from the very first image."""
        locator, loaded = self.scans.locator, self.scans.loaded
        if locator is None or loaded is None or self.document.assessment is None:
            self.jobs.cancel("search")
            self._searched = None
            return
        plate = self.document.plate
        frame, seen = plate.frames[self.document.frame], plate.observation
        key = locator, seen.night, seen.group, seen.clock_s, id(seen.stars), seen.instrument, frame.dpi_x, frame.dpi_y
        if (
            key == self._searched
            or f"automatic {plate.id}" in self.jobs.running
            or not self.memory.preferences.find_stars
        ):
            return
        if plate.readings and not any(slot[2] == 1 for slot in plate.pending(self.document.frame)):
            return
        self._searched, locator.found = key, None

        def work(progress: Progress) -> Measurement:
            from reduction.scan.measure import measure_scan

            return measure_scan(loaded.pixels, frame, seen, progress)

        def done(found: Measurement) -> None:
            if not found.frame.settled and len(seen.stars) and seen.night:  # a doubtful numbering must not lead anyone
                self.document.say(" ".join(map(str, found.warnings)))
                return
            locator.found, state = found, self.measuring.state
            if state.how is None and not state.guided:
                self.measuring.take(replace(state, moving_on=not state.looking))

        self.jobs.start(
            "search", "Looking for the stars", work, done, lambda error: self.document.say(str(error)), disposable=True
        )

    def put_mark(self, x_px: float, y_px: float, how: str = HAND, sigma_um: float | None = None) -> None:
        """Move the mark, though never off the scan."""
        if (loaded := self.scans.loaded) is not None:
            self.jobs.attention.note_gesture()
            rows, columns = loaded.pixels.shape
            mark = min(max(x_px, -0.5), columns - 0.5), min(max(y_px, -0.5), rows - 0.5)
            self.measuring.state = self.measuring.state.with_mark(mark, how, sigma_um)
            self._show_mark()

    def nudge(self, right: float, down: float) -> None:
        """Move the mark by so many pixel widths on the screen."""
        moved, (x, y) = (
            self.page.display.orientation().inverted()[0].map(QPointF(right, down)),
            self.measuring.state.mark,
        )
        self.put_mark(x + moved.x(), y + moved.y())

    def centre(self) -> None:
        """Put the mark on the centroid of the image beside it."""
        if (found := self._centroid()) is None:
            self.document.say("There is no star image near the mark.")
            return
        self.put_mark(
            found.x_px, found.y_px, CENTROID, sigma_um := found.sigma_px * self.page.display.mm_per_px[0] * 1000
        )
        self.document.say(f"Centred to ±{sigma_um:.1f} µm.")

    def record(self) -> None:
        """Record the mark for the target and move on. Without a target, go on to what is still to be measured."""
        state, rules, display = self.measuring.state, self.measuring.rules, self.page.display
        if rules is None or state.target is None:
            self.measuring.resume(state.course.towards(state.star or None))
            return
        if state.how is None:
            self.document.say("Not recorded: the mark has not been set.")
            return
        (star, image, pass_no), (x, y), who = state.target, state.mark, self.document.who
        setting = Reading(
            star, image, pass_no, 0, 0, x, y, state.how, who, now(), state.sigma_um, display.view_deg, display.mirrored
        )
        try:
            plate, course, r = rules.record(self.document.plate, state.course, setting)
        except InputError as error:
            self.document.say(str(error))
            return
        self.measuring.apply(plate, course, f"{r.star}, image {r.image}, pass {r.pass_no} ({r.how})")
        if self.page.isVisible():
            self.document.say_stored(advice.on_recording(rules, self.document.plate, r))

    def skip_image(self) -> None:
        """Give up the target's image, or the one that is looked at."""
        state = self.measuring.state
        slot = state.target or (state.image and (state.star, state.image, 1))
        if (rules := self.measuring.rules) and slot:
            what = "Mark {}, image {} as missing".format(*slot)
            self.measuring.apply(*rules.skip_image(self.document.plate, state.course, slot), what)
