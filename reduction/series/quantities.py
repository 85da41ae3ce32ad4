"""The two quantities of a series, and the forms in which their values are handed on."""

from collections.abc import Iterable
from dataclasses import dataclass
from enum import StrEnum

import numpy as np

from reduction.tube.readings import Array


class Quantity(StrEnum):
    """Latitude is in arcseconds. Time is in seconds, of dU and of longitude alike."""

    LATITUDE = "latitude"
    TIME = "time"


LATITUDE = Quantity.LATITUDE
TIME = Quantity.TIME


@dataclass(frozen=True)
class Estimate:
    """A value and its mean error. The error is None where nothing was observed twice."""

    value: float
    err: float | None

    def times(self, factor: float) -> "Estimate":
        """Convert to another unit or to the other sign."""
        return Estimate(self.value * factor, None if self.err is None else self.err * abs(factor))


def float_array(numbers: Iterable[float | None]) -> Array:
    """Make an array with NaN in place of None and of infinities."""
    array = np.array([np.nan if number is None else number for number in numbers], dtype=float)
    return np.where(np.isfinite(array), array, np.nan)
