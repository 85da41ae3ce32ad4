"""Setting the mark on a scan and recording it, and the search that leads the operator to the first image.

The mark is set by a click, by the arrows or on the centroid. `DoubleMeasurement` decides what a recorded setting
means and which image comes next. The search is an automatic measurement that only guides, and is never stored.
"""

import math
from collections import deque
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
from reduction.scan.by_hand.next_image import ImageLocator, marks_of
from reduction.scan.by_hand.profiles import saturation
from reduction.scan.centring.centroid import Centroid, centroid
from reduction.scan.pixels.loading import Loaded
from reduction.tube.readings import CENTROID, HAND, Reading
from widgets.pages.tabs import MEASURE, Pages
from widgets.plate.canvas import MARK

_REACH_MM = 0.25  # how far from the mark an image is looked for; chosen by judgement
_IMAGES_REMEMBERED = 8  # those of two stars
_RING_RADII = 1.3  # of the image at half contrast, which leaves an even rim of sky to judge by; chosen by judgement


@dataclass(eq=False)
class Marking:
    """The mark is the measurement's; the plate view and the loupe only show it."""

    document: Document
    jobs: Jobs
    scans: ScanLoader
    measuring: Measuring
    memory: Memory
    pages: Pages

    def __post_init__(self) -> None:
        self.page = self.pages.measure
        self.pages.keep_fresh(MEASURE, self._catch_up)
        self._searched: object = None  # all that the last search depended on
        self._saturation = ""  # it takes a centroid, which no key press should wait for
        self._images_met: deque[Centroid] = deque(maxlen=_IMAGES_REMEMBERED)
        self.scans.arrived.connect(lambda: self._images_met.clear())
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
        self.page.display.change(second_pass=self.measuring.in_second_pass)
        self.page.view.show_mark(state.mark, travelled and (state.guided or state.image is not None))
        self.page.loupe.show_mark(state.mark)
        self.page.profiles.centroid = None
        self.page.follower.start()
        if not travelled:
            self._show_profiles()

    def _catch_up(self) -> None:
        if self.page.loupe.awaits_ring:
            self.page.follower.start()

    def _show_profiles(self) -> None:
        mark = self.measuring.state.mark
        profiles = self.page.profiles
        profiles.marks = [(mark, MARK)]
        if (loaded := self.scans.loaded) is not None:
            rows, columns = loaded.pixels.shape
            column, row = np.clip(np.rint(mark), 0, [columns - 1, rows - 1]).astype(int)
            value = loaded.pixels[row, column]
            profiles.caption = f"pixel value {value:g}" if np.isfinite(value) else "pixel value undefined"
            if self._saturation:
                profiles.caption += f"\n{self._saturation}"
        profiles.update()

    def _show_fit(self) -> None:
        """Show the fitted profile, but never during a setting by eye: it would give the centroid away."""
        state = self.measuring.state
        if self.pages.current != MEASURE:
            return
        image = self._image_at_mark()
        mm_per_px, _ = self.page.display.mm_per_px
        if image and (state.target is None or state.how == CENTROID):
            self.page.profiles.centroid = image.x_px, image.y_px
        if self.page.loupe.awaits_ring:
            self.page.loupe.fit_ring(_RING_RADII * image.radius_px * mm_per_px if image else None)
        loaded = self.scans.loaded
        self._saturation = saturation(loaded.pixels, *state.mark, image, _REACH_MM / mm_per_px) if loaded else ""
        self._show_profiles()

    def _image_at_mark(self) -> Centroid | None:
        """Find the image under the mark. Each is centred once, since the mark comes back to it many times."""
        mark = self.measuring.state.mark
        for image in self._images_met:
            if math.dist(mark, (image.x_px, image.y_px)) < image.radius_px:
                return image
        if found := self._centroid():
            self._images_met.appendleft(found)
        return found

    def _centroid(self) -> Centroid | None:
        if (loaded := self.scans.loaded) is None:
            return None
        width, height = self.page.display.mm_per_px
        mark = self.measuring.state.mark
        return centroid(loaded.pixels, *mark, dark=loaded.dark, reach_px=_REACH_MM / width, aspect=height / width)

    def _search(self) -> None:
        """Look for the stars in the background, so that the view can travel from the very first image."""
        locator = self.scans.locator
        loaded = self.scans.loaded
        if locator is None or loaded is None or self.document.assessment is None:
            self.jobs.cancel("search")
            self._searched = None
            return
        frame = self.document.plate.frames[self.document.frame]
        observation = self.document.plate.observation
        sky = (observation.night, observation.group, observation.clock_s, id(observation.stars))
        inputs = (locator, sky, observation.instrument, frame.dpi_x, frame.dpi_y)
        if inputs != self._searched and self._search_would_help():
            self._searched = inputs
            self._start_search(locator, loaded)

    def _search_would_help(self) -> bool:
        plate = self.document.plate
        if f"automatic {plate.id}" in self.jobs.running or not self.memory.preferences.find_stars:
            return False
        return not plate.readings or any(pass_no == 1 for _, _, pass_no in plate.pending(self.document.frame))

    def _start_search(self, locator: ImageLocator, loaded: Loaded) -> None:
        frame = self.document.plate.frames[self.document.frame]
        observation = self.document.plate.observation
        locator.found = None

        def work(progress: Progress) -> Measurement:
            from reduction.scan.measure import measure_scan

            return measure_scan(loaded.pixels, frame, observation, progress)

        def done(found: Measurement) -> None:
            # A doubtful numbering must not lead anyone.
            if not found.frame.settled and len(observation.stars) and observation.night:
                self.document.say(" ".join(map(str, found.warnings)))
                return
            locator.found = found
            state = self.measuring.state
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
        screen_to_scan, _ = self.page.display.orientation().inverted()
        step = screen_to_scan.map(QPointF(right, down))
        x_px, y_px = self.measuring.state.mark
        self.put_mark(x_px + step.x(), y_px + step.y())

    def centre(self) -> None:
        """Put the mark on the centroid of the image beside it."""
        if (found := self._centroid()) is None:
            self.document.say("There is no star image near the mark.")
            return
        sigma_um = found.sigma_px * self.page.display.mm_per_px[0] * 1000
        self.put_mark(found.x_px, found.y_px, CENTROID, sigma_um)
        self.document.say(f"Centred to ±{sigma_um:.1f} µm.")

    def record(self) -> None:
        """Record the mark for the target and move on. Without a target, go on to what is still to be measured."""
        state = self.measuring.state
        rules = self.measuring.rules
        if rules is None or state.target is None:
            self.measuring.resume(state.course.towards(state.star or None))
            return
        if state.how is None:
            self.document.say("Not recorded: the mark has not been set.")
            return
        star, image, pass_no = state.target
        x_px, y_px = state.mark
        # The rules work out the millimetres, and may give the reading to another star or image.
        setting = Reading(
            star=star,
            image=image,
            pass_no=pass_no,
            x_mm=0,
            y_mm=0,
            x_px=x_px,
            y_px=y_px,
            how=state.how,
            who=self.document.who,
            when=now(),
            sigma_um=state.sigma_um,
            view_deg=self.page.display.view_deg,
            view_mirrored=self.page.display.mirrored,
        )
        try:
            plate, course, reading = rules.record(self.document.plate, state.course, setting)
        except InputError as error:
            self.document.say(str(error))
            return
        what = f"{reading.star}, image {reading.image}, pass {reading.pass_no} ({reading.how})"
        self.measuring.apply(plate, course, what)
        if self.page.isVisible():
            self.document.say_stored(advice.on_recording(rules, self.document.plate, reading))

    def skip_image(self) -> None:
        """Give up the target's image, or the one that is looked at. If it has readings, ask why."""
        state = self.measuring.state
        slot = state.target or (state.image and (state.star, state.image, 1))
        rules = self.measuring.rules
        if rules is None or not slot:
            return
        star, image, _ = slot
        before = self.document.plate

        def take(reason: str) -> None:
            plate, course = rules.skip_image(before, state.course, slot, reason, self.document.who)
            what = f"Mark {star}, image {image} as missing"
            self.measuring.apply(plate, course, f"{what}: {reason}" if reason else what, before)

        if marks_of(before, rules.frame, star, image):
            self.pages.reason_bar.ask_reason(f"Image {image} of {star} will be left out. Why?", take)
        else:
            take("")
