"""What a person has done in a frame, which a new automatic measurement of it must leave alone.

That is every setting by hand, every star that a person skipped and every image that a person passed over. A star with
settings by hand may gain its other images from the measurement, but only if the two agree on its name and numbering.
"""

import math
from collections.abc import Collection, Iterable
from dataclasses import dataclass

from reduction.plates.measurement import Measurement
from reduction.plates.plate import WHOLE_STAR, Plate, StarImage
from reduction.tube.readings import AUTOMATIC, IMAGES, Reading

_SAME_IMAGE_MM = 0.2  # chosen by judgement: far more than a setting's error, and far less than a figure's size


@dataclass(frozen=True)
class PersonsWork:
    """`protected_images` are those that the measurement may not touch, and include all of the `protected_stars`."""

    skipped_stars: frozenset[str]
    passed_over: frozenset[StarImage]
    protected_stars: frozenset[str]
    protected_images: frozenset[StarImage]

    def protects(self, reading: Reading) -> bool:
        """Tell whether a reading is of an image that the measurement may not touch."""
        return (reading.star, reading.image) in self.protected_images


def persons_work(plate: Plate, frame: int, found: Measurement, keep: Collection[str] | None) -> PersonsWork:
    """Find what is to stay. If stars to `keep` are named, those stay whole, and no other star's settings do."""
    by_hand = [reading for reading in plate.frame_readings(frame) if reading.how != AUTOMATIC]
    if keep is not None:
        by_hand = [reading for reading in by_hand if reading.star in keep]
    skipped_stars = frozenset(star for star in plate.skipped if (star, WHOLE_STAR) not in plate.unfound)
    passed_over = plate.missing - plate.unfound
    protected_stars = skipped_stars.union(keep or (), _contradicted_stars(by_hand, found))
    set_by_hand = {(reading.star, reading.image) for reading in by_hand}
    return PersonsWork(
        skipped_stars=skipped_stars,
        passed_over=passed_over,
        protected_stars=protected_stars,
        protected_images=passed_over | set_by_hand | all_images(protected_stars),
    )


def all_images(stars: Iterable[str]) -> set[StarImage]:
    """Give the four images of each star."""
    return {(star, image) for star in stars for image in IMAGES}


def _contradicted_stars(by_hand: Iterable[Reading], found: Measurement) -> set[str]:
    """Find the stars whose images a person and the measurement name or number differently, under either's name."""
    found_px = {(reading.star, reading.image): _pixels(reading) for reading in found.readings}
    found_stars = {star for star, _ in found_px}
    width_mm, height_mm = found.frame.mm_per_px
    contradicted = set()
    for setting in by_hand:
        x_px, y_px = _pixels(setting)
        found_there = [
            image
            for image, (x, y) in found_px.items()
            if math.hypot((x - x_px) * width_mm, (y - y_px) * height_mm) < _SAME_IMAGE_MM
        ]
        persons_image = setting.star, setting.image
        agrees = persons_image in found_there
        only_overlooked = setting.star in found_stars and persons_image not in found_px and not found_there
        if not agrees and not only_overlooked:
            contradicted.add(setting.star)
            contradicted.update(star for star, _ in found_there)
    return contradicted


def _pixels(reading: Reading) -> tuple[float, float]:
    return reading.x_px or 0.0, reading.y_px or 0.0
