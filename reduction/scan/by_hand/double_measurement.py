"""The course of a double measurement on one scan: what to set next, and what becomes of each setting.

Every image is set twice, star by star or in two rounds over the whole plate. If the two passes disagree, a third
setting replaces the one that lies farther from it. A setting is stored under the image that it is really on, which need
not be the one asked for. It is refused if that image has its first pass already.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from reduction.basics.exceptions import InputError
from reduction.checks.flags import Thresholds
from reduction.plates import edits
from reduction.plates.plate import Plate, Slot
from reduction.scan.by_hand.attribution import is_provisional, provisional_name, with_marks_attributed
from reduction.scan.by_hand.next_image import ImageLocator, StarImage
from reduction.scan.by_hand.star_search import SAME_IMAGE_MM
from reduction.tube.readings import AUTOMATIC, IMAGES, PASSES, Array, Reading

# A setting so far from the image asked for is meant for another corner of the figure. Chosen by judgement.
_OTHER_CORNER_MM = 1.0


class Target(NamedTuple):
    """A setting that is asked for: a `Slot` with names."""

    star: str
    image: int
    pass_no: int


@dataclass(frozen=True)
class Course:
    """Where the operator stands. All else follows from the plate, so work resumes wherever it stopped."""

    star: str | None = None  # the one in hand
    again: tuple[int, ...] = ()  # its images that are to be measured anew
    retry: int | None = None  # its image whose passes disagree
    more_stars: bool = True  # offer another unlisted star whenever the known ones are done

    def towards(self, star: str | None) -> "Course":
        """Return the ordinary course from a star on."""
        return Course(star, more_stars=self.more_stars)


def anew(star: str, image: int | None = None) -> Course:
    """Return the course that measures one image of a star again, or all four."""
    return Course(star, again=(image,) if image else IMAGES, more_stars=False)


@dataclass
class DoubleMeasurement:
    """The rules for one scan. Its methods change nothing: they return the next plate and course."""

    frame: int
    locator: ImageLocator
    whole_plate_twice: bool = False
    thresholds: Thresholds = field(default_factory=Thresholds)

    def target(self, plate: Plate, course: Course) -> Target | None:
        """Choose the setting to make next; None when the plate is done."""
        if course.star and course.retry:
            return Target(course.star, course.retry, pass_no=2)
        if course.star and course.again:
            return Target(course.star, course.again[0], pass_no=1)

        plate = self.locator.adopted(plate, self.frame)
        pending = [Target(*slot) for slot in plate.pending(self.frame, self.whole_plate_twice)]
        if self.locator.placement(plate, self.frame) is None:
            return self._target_before_placement(plate, course, pending)
        return self._target_on_placed_plate(plate, course, pending)

    def _target_on_placed_plate(self, plate: Plate, course: Course, pending: list[Target]) -> Target | None:
        """Go on from the star in hand. When the known stars are done, offer a new one if there may be more."""
        first_passes = [target for target in pending if target.pass_no == 1]
        in_second_round = self.whole_plate_twice and not first_passes
        if self.whole_plate_twice and first_passes:
            pending = first_passes
        between_rounds = in_second_round and not self._has_second_pass(plate)
        if (between_rounds or not pending) and course.more_stars and not self._knows_its_stars(plate):
            return _new_star(plate)

        # Work that is taken up again begins with a star that was left half done.
        resuming = course.star is None and not in_second_round
        preferred = self._begun_stars(plate) if resuming else set()
        return _first_in_turn(pending, plate.stars(), course.star, preferred)

    def _target_before_placement(self, plate: Plate, course: Course, pending: list[Target]) -> Target | None:
        """Ask for the first passes of one star. Until they place the plate, nobody can know which star is which."""
        first_passes = [target for target in pending if target.pass_no == 1]
        for stars in self._begun_stars(plate), {course.star}:
            for target in first_passes:
                if target.star in stars:
                    return target
        return _new_star(plate) if course.more_stars else None

    def _begun_stars(self, plate: Plate) -> set[str]:
        return {reading.star for reading in plate.frame_readings(self.frame)}

    def _has_second_pass(self, plate: Plate) -> bool:
        return any(reading.pass_no == 2 for reading in plate.frame_readings(self.frame))

    def _knows_its_stars(self, plate: Plate) -> bool:
        """Tell whether the list, the search or an automatic measurement says which stars are on the plate."""
        observation = plate.observation
        if observation.stars.expected(observation.group) or self.locator.hints(plate, self.frame):
            return True
        return any(reading.how == AUTOMATIC for reading in plate.frame_readings(self.frame))

    def start_px(self, plate: Plate, target: Slot) -> Array | None:
        """Return where the image of a target is; None if the operator has to find it."""
        star, image, pass_no = target
        first_pass = plate.readings.get((self.frame, (star, image, 1)))
        if pass_no == 2 and first_pass:
            return _px(first_pass)
        return self.locator.expected_px(self.locator.adopted(plate, self.frame), self.frame, star, image)

    def difference_um(self, plate: Plate, star: str, image: int) -> float | None:
        """Return how far an image's two passes differ in the worse coordinate; None if it lacks one."""
        first, second = (plate.readings.get((self.frame, (star, image, pass_no))) for pass_no in PASSES)
        return None if first is None or second is None else self._apart_um(plate, first, second)

    def _apart_um(self, plate: Plate, first: Reading, second: Reading) -> float:
        apart_mm = (_px(second) - _px(first)) * plate.frames[self.frame].mm_per_px
        return float(np.abs(apart_mm).max()) * 1000

    def _distance_mm(self, plate: Plate, reading: Reading, xy_px: Array) -> float:
        return float(np.hypot(*((_px(reading) - xy_px) * plate.frames[self.frame].mm_per_px)))

    def record(self, plate: Plate, course: Course, reading: Reading) -> tuple[Plate, Course, Reading]:
        """Take a setting that was made for the target. Also return it under the slot that it proved to belong to."""
        plate = self.locator.adopted(plate, self.frame)
        withdrawn: list[Slot] = []
        if course.retry:
            reading = self._replacing_farther_pass(plate, reading)
        elif course.again:
            withdrawn.append((reading.star, reading.image, 2))
        elif reading.pass_no == 1:
            reading = self._attributed(plate, reading)

        plate = edits.with_readings(plate, self.frame, [reading], withdrawn)
        if reading.pass_no == 1:
            plate = with_marks_attributed(plate, self.frame, reading.star)
        reading = self._as_stored(plate, reading)
        return plate, self._course_after(plate, course, reading), reading

    def _replacing_farther_pass(self, plate: Plate, third: Reading) -> Reading:
        """Give a third setting the number of the pass that lies farther from it."""
        passes = [plate.readings[self.frame, (third.star, third.image, pass_no)] for pass_no in PASSES]
        farther = max(passes, key=lambda reading: self._apart_um(plate, reading, third))
        return replace(third, pass_no=farther.pass_no)

    def _as_stored(self, plate: Plate, reading: Reading) -> Reading:
        """Find a setting again, which may since have been renamed or renumbered."""
        stored = (other for (frame, _), other in plate.readings.items() if frame == self.frame)
        return next(other for other in stored if _same_setting(other, reading))

    def _course_after(self, plate: Plate, course: Course, reading: Reading) -> Course:
        """Move on from a stored setting, or ask for a third if its image's passes disagree."""
        apart_um = self.difference_um(plate, reading.star, reading.image) or 0.0
        disagree = apart_um > self.thresholds.pass_limit_um(plate.observation.stars.find(reading.star))
        return replace(
            course,
            star=reading.star,
            again=course.again if course.retry else course.again[1:],
            retry=reading.image if disagree else None,
        )

    def _attributed(self, plate: Plate, reading: Reading) -> Reading:
        """Put a first setting under the image that it is on, which may be another than the one asked for."""
        expected_px = self.start_px(plate, reading.slot)
        off_mm = np.inf if expected_px is None else self._distance_mm(plate, reading, expected_px)
        if off_mm < SAME_IMAGE_MM:
            return reading

        star, image = self._image_under(plate, reading, may_be_other_corner=off_mm > _OTHER_CORNER_MM)
        if (self.frame, (star, image, 1)) in plate.readings:
            advice = " F2 names that star." if is_provisional(plate, star) and star != reading.star else ""
            raise InputError(f"Not recorded: image {image} of {star} is already set there.{advice}")
        return replace(reading, star=star, image=image)

    def _image_under(self, plate: Plate, reading: Reading, may_be_other_corner: bool) -> StarImage:
        """Return a known image at a setting's place; else a free corner of its star; else the image asked for."""
        marked_px = {(r.star, r.image): _px(r) for (frame, _), r in plate.readings.items() if frame == self.frame}
        for star_image, xy_px in (self.locator.hints(plate, self.frame) | marked_px).items():
            if self._distance_mm(plate, reading, xy_px) < SAME_IMAGE_MM:
                return star_image
        if may_be_other_corner:
            corner = self.locator.image_at(plate, self.frame, reading.star, _px(reading))
            if corner and (reading.star, corner) not in marked_px:
                return reading.star, corner
        return reading.star, reading.image

    def skip_star(
        self, plate: Plate, course: Course, star: str, reason: str = "", who: str = ""
    ) -> tuple[Plate, Course]:
        """Leave a star out, or take it back in. For a star that was only offered, this means: there are no more."""
        plate = self.locator.adopted(plate, self.frame)
        if star not in plate.stars():
            return plate, replace(course, more_stars=False)
        if is_provisional(plate, star) and not any(reading.star == star for reading in plate.readings.values()):
            return edits.without_star(plate, self.frame, star), course.towards(None)
        return edits.skip_toggled(plate, star, reason=reason, who=who), course.towards(star)

    def skip_image(
        self, plate: Plate, course: Course, target: Slot, reason: str = "", who: str = ""
    ) -> tuple[Plate, Course]:
        """Give up an image that is missing or spoilt. Its readings, if any, are withdrawn."""
        star, image, _ = target
        plate = self.locator.adopted(plate, self.frame)
        if star not in plate.stars():
            raise InputError("Set on an image of the star first.")
        again = tuple(other for other in course.again if other != image)
        plate = edits.passed_over(plate, self.frame, star, image, reason=reason, who=who)
        return plate, replace(course, star=star, again=again, retry=None)


def _new_star(plate: Plate) -> Target:
    return Target(provisional_name(plate), image=1, pass_no=1)


def _first_in_turn(
    pending: list[Target], stars: Sequence[str], current: str | None, preferred: set[str]
) -> Target | None:
    """Go round the `stars` from the one `current` to the first pending setting, but take the `preferred` first."""
    start = stars.index(current) if current in stars else 0
    turn = {star: (place - start) % len(stars) for place, star in enumerate(stars)}
    choices = [target for target in pending if target.star in preferred] or pending
    return min(choices, key=lambda target: turn[target.star], default=None)


def _px(reading: Reading) -> Array:
    return np.array([reading.x_px, reading.y_px], dtype=float)


def _same_setting(first: Reading, second: Reading) -> bool:
    same_place = (first.x_px, first.y_px) == (second.x_px, second.y_px)
    return same_place and first.pass_no == second.pass_no and first.when == second.when
