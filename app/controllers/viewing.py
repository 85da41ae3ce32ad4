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
from reduction.scan.by_hand.double_measurement import DoubleMeasurement
from reduction.tube.geometry import Placement
from reduction.tube.readings import IMAGES
from widgets.basics.text import number
from widgets.pages.measure import MeasurePage
from widgets.plate.canvas import FLAGGED, SELECTED, SET, Mark
from widgets.plate.display import automatic_levels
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


@dataclass(eq=False)
class Viewing:
    """Nothing here touches a reading."""

    document: Document
    scans: ScanLoader
    measuring: Measuring
    memory: Memory
    page: MeasurePage

    def __post_init__(self) -> None:
        self._placement: Placement | None = None
        self.scans.arrived.connect(self._show_scan)
        self.measuring.changed.connect(self._show_plate)
        self.page.follower.timeout.connect(self._show_sketch)

    def _show_scan(self) -> None:
        scans = self.scans
        page = self.page
        page.view.message = scans.message
        pyramid = scans.loaded.pyramid if scans.loaded else None
        page.display.change(pyramid=pyramid, levels=automatic_levels(pyramid) if pyramid else (0.0, 1.0))
        if scans.loaded:
            size = self.document.plate.frames[self.document.frame].mm_per_px
            page.display.change(dark=scans.loaded.dark, mm_per_px=tuple(size.tolist()))
        page.view.fit()

    def _show_plate(self) -> None:
        document = self.document
        state = self.measuring.state
        if document.assessment:
            in_hand = state.star if state.target else ""
            self.page.show_plate(
                document.assessed, document.frame, document.thresholds.pass_um, in_hand, self.measuring.refusal
            )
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
            caption = "A star's four images lie in two rows. Begin at any corner: the program sorts out the numbers."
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

    def automatic_levels(self) -> None:
        """Set the levels from the histogram."""
        if pyramid := self.page.display.pyramid:
            self._change(levels=automatic_levels(pyramid))

    def next_mark(self) -> None:
        """Take the next measuring mark."""
        preferences = self.memory.preferences
        style = MARK_STYLES[(MARK_STYLES.index(preferences.mark_style) + 1) % len(MARK_STYLES)]
        self.memory.keep(replace(preferences, mark_style=style))
