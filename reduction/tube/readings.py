"""Readings, the facts from which everything else is derived, and their arrangement as arrays."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import chain, product

import numpy as np
from numpy.typing import NDArray

from reduction.basics.exceptions import InputError

Array = NDArray[np.float64]

IMAGES = (1, 2, 3, 4)
PASSES = (1, 2)

# How a reading was made.
HAND = "hand"
CENTROID = "centroid"
AUTOMATIC = "automatic"
TYPED = "typed"
HOWS = (HAND, CENTROID, AUTOMATIC, TYPED)

_INDEX_IN_STAR = {image_and_pass: index for index, image_and_pass in enumerate(product(IMAGES, PASSES))}
_NOT_READ = (np.nan, np.nan)


@dataclass(frozen=True)
class Reading:
    """One setting on one image of a star.

    `how` is "hand", "centroid" (the operator pressed the key), "automatic" or "typed". `when` is UTC in ISO 8601.
    `sigma_um` is a centroid's own uncertainty in one coordinate. `view_deg` and `view_mirrored` say how the scan was
    shown, which gives a personal bias its direction on the screen. `blemished` means that an automatic
    centroid found much of the image covered. `clock_s` is the star's own dt_U, in place of the observation's.
    """

    star: str
    image: int
    pass_no: int
    x_mm: float
    y_mm: float
    x_px: float | None = None
    y_px: float | None = None
    how: str = TYPED
    who: str = ""
    when: str = ""
    sigma_um: float | None = None
    view_deg: float | None = None
    view_mirrored: bool = False
    blemished: bool = False
    clock_s: float | None = None

    @property
    def slot(self) -> tuple[str, int, int]:
        """What the reading is of. A frame holds one reading a slot."""
        return self.star, self.image, self.pass_no

    def __hash__(self) -> int:
        return hash((self.x_mm, self.y_mm))  # enough to tell readings apart, and much quicker than all the fields

    def at(self, x_mm: float, y_mm: float) -> "Reading":
        """Copy the reading with other millimetres. A key press moves them all, and `replace` is six times slower."""
        moved = object.__new__(Reading)
        object.__setattr__(moved, "__dict__", {**vars(self), "x_mm": x_mm, "y_mm": y_mm})
        return moved

    @property
    def by_eye(self) -> bool:
        """Whether a person made the setting. Only two such settings are a double measurement."""
        return self.how in (HAND, TYPED)


def by_pass(readings: Iterable[Reading]) -> tuple[list[str], Array]:
    """Return the stars in order of appearance, and their millimetres as [star, image, pass, xy]; NaN where not read."""
    stars: dict[str, list[tuple[float, float]]] = defaultdict(lambda: [_NOT_READ] * len(_INDEX_IN_STAR))
    for reading in readings:
        index = _INDEX_IN_STAR.get((reading.image, reading.pass_no))
        if index is None:
            raise InputError(f"{reading.star}: images are numbered 1 to 4 and passes 1 and 2.")
        settings = stars[reading.star]
        if settings[index] is not _NOT_READ:
            raise InputError(f"{reading.star}, image {reading.image}, pass {reading.pass_no} is read twice.")
        settings[index] = reading.x_mm, reading.y_mm
    all_settings = chain.from_iterable(stars.values())
    values = np.fromiter(chain.from_iterable(all_settings), float)
    return list(stars), values.reshape(-1, len(IMAGES), len(PASSES), 2)


def mean_of_passes(passes: Array) -> Array:
    """Average [star, image, pass, xy] to [star, image, xy]. An image with one pass keeps that one."""
    first, second = passes[:, :, 0], passes[:, :, 1]
    return (np.fmin(first, second) + np.fmax(first, second)) / 2  # fmin and fmax both ignore a NaN


def positions(readings: Iterable[Reading]) -> tuple[list[str], Array]:
    """Return the stars, and the means of their passes as [star, image, xy] in mm; NaN for a missing image."""
    stars, passes = by_pass(readings)
    return stars, mean_of_passes(passes)
