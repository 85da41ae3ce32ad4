"""Steps in a series: nights from which the latitude or the time stays higher or lower than before.

The paper notes such a step between its yearly longitudes; the search is this program's own.

1. Each night's offsets are averaged, and blunders among those means are clipped.
2. The means are fitted with a constant and one set of the seasonal terms (63), by `step_fit`.
3. Every night is tried as the first of a new level. The best is kept if it is far beyond its mean error, unless a
   steady drift fits about as well; then the drift joins the fit. This is repeated until nothing more is found.
4. Each step is placed again with all the others in the fit. It stands only if no passing error of weeks or months
   explains the series nearly as well. `spells` decides that, and gives the step's size and error.
5. Each step gets the range of nights that fit nearly as well.

A step near an end is missed, and one in a single year is hard to tell from the seasonal terms. No step is taken out of
any mean.
"""

import math
from dataclasses import dataclass
from datetime import date

import numpy as np

from reduction.basics.messages import Message, note
from reduction.basics.numerics import spread
from reduction.series.quantities import LATITUDE, TIME, Quantity
from reduction.series.residuals import Residuals
from reduction.series.spells import StepAmongSpells, weigh_step
from reduction.series.step_fit import FEWEST_NIGHTS, StepFit, StepModel
from reduction.sky.earth import date_of
from reduction.tube.readings import Array

# These are chosen by judgement. `benchmarks/steps.py` measures the false and the missed steps that result.
SIGNIFICANCE = 4.5  # mean errors; so many nights are tried that three would be reached by chance
_SMALLEST_STEP = {LATITUDE: 0.01, TIME: 0.001}  # ″ and s; less is within the errors of the IERS values
_SHORTEST_SERIES = 3 * FEWEST_NIGHTS
_MOST_STEPS = 12
_STEP_OVER_DRIFT_CHI2 = 4.0  # by so much a step must fit better than a drift, since it can choose its night
_DATE_RANGE_CHI2 = 8.0  # the nights within this of the best one; they should hold the true night 19 times in 20
_CLIP_SCATTERS = 4
_CLIP_NIGHTS_EACH_SIDE = 5

# Tuned on simulated spells of 60 days over Potsdam's nights, to give a false step in under 5% of such series.
_LEAST_EVIDENCE = 14.0

_TROPICAL_YEAR_DAYS = 365.2422


@dataclass(frozen=True)
class SeriesStep:
    """From the night `first` on, `quantity` is larger by `size`, in arcseconds or in seconds of dU and of longitude.

    The step may have come anywhere after the night `after` and up to the night `by`.
    """

    quantity: Quantity
    first: date
    after: date
    by: date
    size: float
    err: float

    @property
    def message(self) -> Message:
        """The step in words."""
        if self.quantity == TIME:
            change = f"longitude steps by {self.size:+.4f} s ± {self.err:.4f} s"
            suspect = "time registration"
        else:
            change = f"latitude steps by {self.size:+.3f}″ ± {self.err:.3f}″"
            suspect = "instrument"
        return note(
            f"The {change.replace('-', '−')} between the nights of {self.after} and {self.by}. "
            f"Look for a change of the {suspect}, the star list or the method. The yearly means keep the step."
        )


def steps(series: Residuals) -> list[SeriesStep]:
    """Find the steps of both quantities, in order of time."""
    found = [step for quantity in Quantity for step in find_steps(quantity, series.night, series.offsets(quantity))]
    return sorted(found, key=lambda step: step.first)


def find_steps(quantity: Quantity, night: Array, offsets: Array) -> list[SeriesStep]:
    """Find the steps of one quantity, from each group's night and offset. A group with a NaN is left out."""
    known = np.isfinite(night + offsets)
    nights, night_of_group = np.unique(night[known], return_inverse=True)
    if len(nights) < _SHORTEST_SERIES:
        return []
    means = np.bincount(night_of_group, offsets[known]) / np.bincount(night_of_group)
    model, candidates = _search(quantity, nights, _clip_blunders(means))
    return _confirm(quantity, nights, model, candidates)


def _clip_blunders(means: Array) -> Array:
    """Draw each mean in to within a few times the scatter from the running median, which follows a step."""
    padded = np.pad(means, _CLIP_NIGHTS_EACH_SIDE, mode="reflect")
    windows = np.lib.stride_tricks.sliding_window_view(padded, 2 * _CLIP_NIGHTS_EACH_SIDE + 1)
    running_median = np.median(windows, axis=1)
    scatter = spread(np.diff(means)) / math.sqrt(2)
    return np.clip(means, running_median - _CLIP_SCATTERS * scatter, running_median + _CLIP_SCATTERS * scatter)


def _search(quantity: Quantity, nights: Array, means: Array) -> tuple[StepModel, list[int]]:
    """Add steps one by one. Return the model, with the drift if it was needed, and the index of each first night."""
    angle = 2 * np.pi * nights / _TROPICAL_YEAR_DAYS
    seasonal = [np.ones(len(nights)), np.sin(angle), np.cos(angle), np.sin(2 * angle), np.cos(2 * angle)]
    drift = (nights - nights.mean()) / np.ptp(nights)
    model = StepModel(means, seasonal)
    with_drift = StepModel(means, [*seasonal, drift])

    found: list[int] = []
    while len(found) < _MOST_STEPS:
        gains = model.gains(found)
        if not gains.any():
            break
        best = int(gains.argmax())
        fit = model.fit_step(best, others=found)
        if not _is_significant(fit, quantity):
            break
        if model is not with_drift and with_drift.squares(found) < fit.squares + _STEP_OVER_DRIFT_CHI2 * fit.variance:
            model = with_drift
        else:
            found.append(best)
    return model, found


def _place_again(model: StepModel, candidates: list[int]) -> list[int]:
    """Date each step with all the others in the fit. Those found after it may move it."""
    first_nights = list(candidates)
    for i in range(len(first_nights)):
        gains = model.gains(first_nights[:i] + first_nights[i + 1 :])
        if gains.any():
            first_nights[i] = int(gains.argmax())
    return first_nights


def _confirm(quantity: Quantity, nights: Array, model: StepModel, candidates: list[int]) -> list[SeriesStep]:
    """Drop the weakest step until all that remain are more than spells. One spell can give two that prop each other."""
    while candidates:
        candidates = _place_again(model, candidates)
        weighed = {}
        for first in candidates:
            others = _without(candidates, first)
            if _is_significant(model.fit_step(first, others), quantity):
                weighed[first] = weigh_step(nights, model.means, model.basis(others), model.column(first))
        weakest = min(candidates, key=lambda first: weighed[first].evidence if first in weighed else -math.inf)
        if weakest in weighed and weighed[weakest].evidence > _LEAST_EVIDENCE:
            return [
                _dated(quantity, nights, model, first, _without(candidates, first), weighed[first])
                for first in candidates
            ]
        candidates = _without(candidates, weakest)
    return []


def _without(first_nights: list[int], first: int) -> list[int]:
    return [other for other in first_nights if other != first]


def _dated(
    quantity: Quantity, nights: Array, model: StepModel, first: int, others: list[int], weighed: StepAmongSpells
) -> SeriesStep:
    """Give a step the range of nights that fit nearly as well as its `first`."""
    gains = model.gains(others)
    variance = model.fit_step(first, others).variance
    likely = np.flatnonzero((gains > 0) & (gains >= gains[first] - _DATE_RANGE_CHI2 * variance))
    return SeriesStep(
        quantity,
        first=date_of(nights[first]),
        after=date_of(nights[likely.min(initial=first) - 1]),
        by=date_of(nights[likely.max(initial=first)]),
        size=weighed.size,
        err=weighed.err,
    )


def _is_significant(fit: StepFit, quantity: Quantity) -> bool:
    return abs(fit.size) > max(SIGNIFICANCE * fit.err, _SMALLEST_STEP[quantity])
