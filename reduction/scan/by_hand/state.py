"""The state of a measurement by hand, and every way in which it changes.

A gesture gives a new state. `following` then brings that in line with the plate, as it does after any edit or undo.
The `rules` are None while the plate has no scan whose pixels are loaded, and nothing is asked for then.
"""

import math
import random
from dataclasses import dataclass, field, replace
from typing import Self

from reduction.plates.plate import Plate, Slot
from reduction.scan.by_hand.double_measurement import Course, DoubleMeasurement
from reduction.scan.by_hand.next_image import marks_of

# The mark arrives so far from its image, in a random direction: far enough to force a new setting, near enough for a
# few key presses. Chosen by judgement.
_START_OFFSET_MM = (0.015, 0.030)


@dataclass(frozen=True)
class MeasuringState:
    """What is selected, what is asked for, and where the mark stands."""

    course: Course = field(default_factory=Course)
    star: str = ""  # the selected one
    looking: bool = False  # at a finished star, so nothing is asked for
    image: int | None = None  # the one of its images that the mark is on, while nothing is asked for
    back_to: str = ""  # the page that sent the course's star here, and waits for it
    target: Slot | None = None  # the setting asked for
    mark: tuple[float, float] = (0.0, 0.0)  # in the scan's pixels
    guided: bool = False  # the mark has travelled to the target's image
    how: str | None = None  # how the operator has set the mark since then, if at all
    sigma_um: float | None = None  # the error of the centroid, if that is how
    moving_on: bool = True  # the mark is due to travel, even to the same target

    def with_mark(self, mark: tuple[float, float], how: str | None, sigma_um: float | None = None) -> Self:
        """Put the mark somewhere else."""
        return replace(self, mark=mark, how=how, sigma_um=sigma_um)

    def on_course(self, course: Course, back_to: str = "") -> Self:
        """Take up another course."""
        return replace(self, course=course, looking=False, image=None, back_to=back_to, moving_on=True)

    def choosing(self, star: str, rules: DoubleMeasurement | None, plate: Plate) -> Self:
        """Select a star. It is measured if it is unfinished, and else looked at."""
        if star == self.star and (rules is None or self.target is not None):
            return self
        course = self.course.towards(star)
        finished = False
        if rules is not None:
            target = rules.target(plate, course)
            finished = target is None or target.star != star
        return replace(self.on_course(course), star=star, looking=finished)

    def looking_at(self, star: str, image: int | None) -> Self:
        """Show one image of a star, whether the star is finished or not."""
        return replace(self.on_course(self.course.towards(star)), star=star, image=image, looking=True)

    def following(self, rules: DoubleMeasurement | None, plate: Plate) -> Self:
        """Take the target that the plate now calls for, and move the mark if that is due."""
        course = self.course
        if rules and course.retry and rules.difference_um(plate, course.star or "", course.retry) is None:
            course = replace(course, retry=None)  # one of the passes that disagreed has been undone
        target = None if rules is None or self.looking else rules.target(plate, course)
        still_selected = self.star if self.star in plate.stars() else ""
        star = target.star if target else still_selected
        state = replace(self, course=course, target=target, star=star, moving_on=False)

        must_travel = self.moving_on or target != self.target
        if rules is None or not must_travel:
            return state
        return state._beside_target(rules, plate, target) if target else state._at_rest(rules, plate)

    def _beside_target(self, rules: DoubleMeasurement, plate: Plate, target: Slot) -> Self:
        """Move the mark beside the target's image. If its place is not known, the mark stays."""
        start_px = rules.start_px(plate, target)
        if start_px is None:
            return replace(self.with_mark(self.mark, how=None), guided=False, image=None)
        angle = random.uniform(0, 2 * math.pi)
        offset_px = random.uniform(*_START_OFFSET_MM) / plate.frames[rules.frame].mm_per_px
        x_px, y_px = start_px + offset_px * (math.cos(angle), math.sin(angle))
        return replace(self.with_mark((float(x_px), float(y_px)), how=None), guided=True, image=None)

    def _at_rest(self, rules: DoubleMeasurement, plate: Plate) -> Self:
        """Put the mark on the chosen or the last set image of the selected star, or else of the first star."""
        readings = plate.frame_readings(rules.frame)
        star = self.star or (readings[0].star if readings else "")
        latest = max((r for r in readings if r.star == star), key=lambda r: r.when, default=None)
        image = self.image or (latest.image if latest else 1)
        place_px = _place_of(rules, plate, star, image)
        state = self.with_mark(place_px or self.mark, how=None)
        return replace(state, star=star, image=image if place_px else None, guided=False)


def _place_of(rules: DoubleMeasurement, plate: Plate, star: str, image: int) -> tuple[float, float] | None:
    """Return the pixel of an image's first setting, or else where the image should be."""
    by_pass = marks_of(plate, rules.frame, star, image)
    if by_pass:
        return by_pass[min(by_pass)]
    expected_px = rules.start_px(plate, (star, image, 1)) if star else None
    return None if expected_px is None else (float(expected_px[0]), float(expected_px[1]))
