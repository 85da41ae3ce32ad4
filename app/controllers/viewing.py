"""What the measuring page shows, and the keys that change the view."""

import math
from dataclasses import dataclass, replace

import numpy as np
from PySide6.QtCore import QPointF

from app.session.document import Document
from app.session.measuring import Measuring
from app.session.preferences import Memory
from app.session.scan_loader import ScanLoader
from reduction.plates.frames import Frame
from reduction.plates.plate import Plate, Slot
from reduction.scan.by_hand.double_measurement import DoubleMeasurement
from reduction.tube.geometry import CrackLine, Placement
from reduction.tube.readings import IMAGES
from widgets.basics.text import number
from widgets.pages.measure import Situation
from widgets.pages.tabs import MEASURE, Pages
from widgets.plate.canvas import FLAGGED, SELECTED, SET, Mark
from widgets.plate.contrast import automatic_levels
from widgets.plate.loupe import MARK_STYLES
from widgets.plate.sketch import Pattern


def _orientation_in_words(x_axis: QPointF, frame: Frame) -> str:
    turn_deg = math.degrees(math.atan2(x_axis.y(), x_axis.x()))
    text = f"The plate lay turned by {number(turn_deg, 1)}°"
    if frame.mirrored:
        text += ", mirrored"
    if not frame.settled:
        text += ", as far as the marks tell"
    return f"{text}. θ is measured from there."


def _progress_in_words(plate: Plate, frame: int, selected: str, target: Slot | None) -> str:
    """Say how far the measurement has come, such as "star 3 of 10, pass 2"."""
    stars = plate.stars()
    star, _, pass_no = target or (selected, None, None)
    if star not in stars:
        return f"star {len(stars) + 1}, pass {pass_no}" if target else ""
    owed_passes = [owed_pass for name, _, owed_pass in plate.pending(frame) if name == star]
    pass_no = pass_no or min(owed_passes, default=None)
    place = f"star {stars.index(star) + 1} of {len(stars)}"
    return f"{place}, pass {pass_no}" if pass_no else place


@dataclass(eq=False)
class Viewing:
    """Nothing here touches a reading."""

    document: Document
    scans: ScanLoader
    measuring: Measuring
    memory: Memory
    pages: Pages

    def __post_init__(self) -> None:
        self.page = self.pages.measure
        self._placement: Placement | None = None
        self._is_stale = False  # the plate changed while another page was on show
        self.pages.keep_fresh(MEASURE, self._catch_up)
        self.scans.arrived.connect(self._show_scan)
        self.measuring.changed.connect(self._show_plate)
        self.page.follower.timeout.connect(self._show_sketch)

    def _show_scan(self) -> None:
        scans = self.scans
        page = self.page
        page.view.message = scans.message
        pyramid = scans.loaded.pyramid if scans.loaded else None
        levels = automatic_levels(pyramid) if pyramid else (0.0, 1.0)
        page.display.change(pyramid=pyramid, levels=levels, levels_by_hand=False)
        if scans.loaded:
            frame = self.document.plate.frames[self.document.frame]
            page.view.outline = frame.outline
            page.display.change(dark=scans.loaded.dark, mm_per_px=tuple(frame.mm_per_px.tolist()))
        page.view.fit()

    def _catch_up(self) -> None:
        if self._is_stale:
            self._show_plate()

    def _show_plate(self) -> None:
        document = self.document
        state = self.measuring.state
        self._is_stale = self.pages.current != MEASURE
        if self._is_stale or document.assessment is None:
            return
        rules = self.measuring.rules
        plate = rules.locator.adopted(document.plate, document.frame) if rules else document.plate
        situation = Situation(
            assessment=document.assessed,
            frame=document.frame,
            stars=plate.stars(),
            in_hand=state.star if state.target else "",
            progress=_progress_in_words(plate, document.frame, state.star, state.target),
            lead=self.measuring.refusal,
        )
        self.page.show_plate(situation)
        self.page.select(state.star)
        self._show_marks()

    def _show_marks(self) -> None:
        """Show the recorded marks and, after the first two, the circle on which the third image lies."""
        rules = self.measuring.rules
        if rules is None:
            self.page.sketch.show_pattern(None)
            return
        plate = self.document.plate
        frame = self.document.frame
        view = self.page.view
        self.page.display.change(mm_per_px=tuple(plate.frames[frame].mm_per_px.tolist()))
        view.marks = self._marks()
        view.crack = self._crack()
        if view.outline != plate.frames[frame].outline:
            view.outline = plate.frames[frame].outline
            view.fit()
        self._placement = rules.locator.placement(rules.locator.adopted(plate, frame), frame)
        view.ring = None
        if self._placement is None and len(view.marks) == 2:
            first = view.marks[0]
            view.ring = ((first.x_px, first.y_px), plate.observation.instrument.row_mm)
        self.page.loupe.title = self._loupe_title()
        self.page.loupe.mark_style = self.memory.preferences.mark_style
        self.page.follower.start()
        view.update()
        self.page.loupe.update()

    def _crack(self) -> CrackLine | None:
        """Give the line that a person has drawn or confirmed, or else the one that a finding suggests."""
        plate = self.document.plate
        drawn = plate.frames[self.document.frame].crack
        if drawn or self.document.frame != plate.used[0]:
            return drawn
        fixes = [fix for flag in self.document.assessed.summary.flags for fix in flag.fixes]
        return next((fix for fix in fixes if isinstance(fix, CrackLine)), None)

    def _marks(self) -> list[Mark]:
        """Make a mark for each image, midway between its passes."""
        selected = self.measuring.state.star
        flagged = {flag.star for flag in self.document.assessed.summary.open_flags}
        marks = []
        for (star, image), passes in self._settings_px().items():
            first_x, first_y = passes[0]
            last_x, last_y = passes[-1]
            if star == selected:
                label = str(image)
                colour = SELECTED
            else:
                label = ""
                colour = FLAGGED if star in flagged else SET
            if image == 1:
                label = star
            marks.append(Mark((first_x + last_x) / 2, (first_y + last_y) / 2, star, label, colour))
        return marks

    def _settings_px(self) -> dict[tuple[str, int], list[tuple[float, float]]]:
        """Collect the settings by star and image. Hide those of a star that is being set again: they would bias it."""
        measuring = self.measuring
        hidden_star = measuring.target_star if measuring.in_second_pass or measuring.state.course.again else None
        shown_frame = self.document.frame
        settings: dict[tuple[str, int], list[tuple[float, float]]] = {}
        for (frame, (star, image, _)), reading in self.document.plate.readings.items():
            if frame == shown_frame and star != hidden_star and reading.x_px is not None and reading.y_px is not None:
                settings.setdefault((star, image), []).append((reading.x_px, reading.y_px))
        return settings

    def _loupe_title(self) -> str:
        state = self.measuring.state
        if state.target:
            star, image, pass_no = state.target
            return f"{star} · image {image} · pass {pass_no}"
        if state.image is None:
            return state.star and f"{state.star} · not measured"
        reading = self.document.plate.readings.get((self.document.frame, (state.star, state.image, 1)))
        return f"{state.star} · image {state.image} · {reading.how if reading else 'not measured'}"

    def _adopted_frame(self, rules: DoubleMeasurement) -> Frame:
        return rules.locator.adopted(self.document.plate, rules.frame).frames[rules.frame]

    def _plate_axes(self, rules: DoubleMeasurement, placement: Placement) -> list[QPointF]:
        """Give the plate's x and y as steps in the scan."""
        frame = self._adopted_frame(rules)
        origin, *ends = frame.to_px(placement.to_frame([(0, 0), (1, 0), (0, 1)]))
        return [QPointF(*(end - origin).tolist()) for end in ends]

    def _show_sketch(self) -> None:
        """Sketch the selected star's four images as they lie on the screen, and which of them are set."""
        if (rules := self.measuring.rules) is None:
            return
        state = self.measuring.state
        _, image, pass_no = state.target or (state.star, state.image, 1)
        readings = self.document.plate.readings
        images_set = {number for number in IMAGES if (rules.frame, (state.star, number, pass_no)) in readings}
        if self._placement is None:
            caption = "Begin at any of a star's four corners. The program sorts out the numbers."
            self.page.sketch.show_pattern(Pattern(QPointF(1, 0), QPointF(0, 1), image, images_set, caption))
            return
        x_axis, y_axis = self._plate_axes(rules, self._placement)
        caption = _orientation_in_words(x_axis, self._adopted_frame(rules))
        to_screen = self.page.display.orientation()
        across_rows = to_screen.map(y_axis) * self._side_of_zenith(state.star)
        self.page.sketch.show_pattern(Pattern(to_screen.map(x_axis), across_rows, image, images_set, caption))

    def _side_of_zenith(self, star: str) -> float:
        """Give the sign of a star's zenith distance: as measured, else as expected, else positive."""
        reduced = self.document.assessed.reduction.trusted.star(star)
        measured_arcsec = reduced.z_m_arcsec if reduced else None
        return float(np.sign(measured_arcsec or self.document.plate.observation.expected_z_arcsec(star) or 1.0))

    def _change(self, **values: object) -> None:
        self.page.display.change(**values)
        self._show_marks()

    def turn(self) -> None:
        """Turn the view clockwise."""
        self._change(turn_deg=(self.page.display.turn_deg + 90) % 360)

    def mirror_view(self) -> None:
        """Exchange left and right on the screen."""
        self._change(mirrored=not self.page.display.mirrored, turn_deg=-self.page.display.turn_deg % 360)

    def upright(self) -> None:
        """Show the plate's x to the right and its y downwards."""
        if self._placement is None or (rules := self.measuring.rules) is None:
            self.document.say("Three images of one star must be set first.")
            return
        x, y = self._plate_axes(rules, self._placement)
        mirrored = x.x() * y.y() - x.y() * y.x() < 0
        width, height = self.page.display.mm_per_px
        angle = math.atan2(x.y() * height, x.x() * width * (-1 if mirrored else 1))
        self._change(mirrored=mirrored, turn_deg=-math.degrees(angle) % 360)

    def invert(self) -> None:
        """Show the negative as a positive, or back."""
        self._change(inverted=not self.page.display.inverted)

    def next_mark(self) -> None:
        """Take the next measuring mark."""
        preferences = self.memory.preferences
        style = MARK_STYLES[(MARK_STYLES.index(preferences.mark_style) + 1) % len(MARK_STYLES)]
        self.memory.keep(replace(preferences, mark_style=style))
