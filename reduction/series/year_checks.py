"""What looks wrong in a year's latitudes or times. It is a warning where the year's mean cannot be trusted.

The groups are held against their median and their robust scatter about it. Nothing is left out of any mean here.
"""

import math
from typing import NamedTuple

import numpy as np

from reduction.basics.messages import Message, note, warning
from reduction.basics.numerics import median, spread
from reduction.series.quantities import LATITUDE, TIME, Quantity
from reduction.series.wording import groups_by_date
from reduction.tube.readings import Array

_ROUNDED_LATITUDE_ARCSEC = 30.0  # the most by which a latitude is off if it is adopted only to the minute
_OUTLIER_SCATTERS = 6.0  # chosen by judgement
_FEWEST_FOR_SCATTER = 8  # groups; the robust scatter of fewer is often far too small. Chosen by judgement


class _Limit(NamedTuple):
    widest_scatter: float  # five times that of Potsdam's groups, 0.20″ and 0.016 s
    unit: str
    suspects: str  # what to look at if the groups scatter more


_LIMITS = {
    LATITUDE: _Limit(1.0, "″", "the latitudes, their dates and the star places"),
    TIME: _Limit(0.08, " s", "that dU is UT0 − UTC in seconds, its sign, and the dates"),
}


def check_year(quantity: Quantity, offsets: Array, mjd: Array) -> list[Message]:
    """Look for a wrong level, too wide a scatter and outliers among the offsets of at least one group."""
    limit = _LIMITS[quantity]
    level = median(offsets)
    distance = np.abs(offsets - level)
    scatter = spread(distance)
    messages = []
    if quantity == LATITUDE and abs(level) > _ROUNDED_LATITUDE_ARCSEC:
        messages.append(warning(f"The latitude is {level:+.0f}″ from the instrument's. Check the minutes of both."))
    if scatter > limit.widest_scatter:
        size = f"{scatter:.2f}{limit.unit}"
        messages.append(warning(f"The {quantity} scatters by {size} from group to group. Check {limit.suspects}."))
    return messages + _outliers(quantity, offsets, mjd, distance, scatter)


def _outliers(quantity: Quantity, offsets: Array, mjd: Array, distance: Array, scatter: float) -> list[Message]:
    """Name the groups far from the median. Warn if they are grossly off, and move the mean by more than its error."""
    limit = _LIMITS[quantity]
    yardstick = scatter if len(offsets) >= _FEWEST_FOR_SCATTER else max(scatter, limit.widest_scatter)
    far = distance > _OUTLIER_SCATTERS * yardstick
    if scatter == 0 or not far.any():
        return []
    text = f"The {quantity} lies far from the rest in {groups_by_date(mjd[far])}; it still counts in the mean"
    shift = offsets.mean() - offsets[~far].mean()
    error_of_mean = scatter / math.sqrt(len(offsets))
    if distance.max() > limit.widest_scatter and abs(shift) > error_of_mean:
        return [warning(f"{text}, and moves it by {shift:+.3f}{limit.unit}. Correct that, or leave it out.")]
    return [note(f"{text}.")]
