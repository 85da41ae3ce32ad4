"""How often the search for steps finds a planted one, and how often it reports one in a series that has none.

The series are simulated. Sizes are in units of the scatter of one night's mean, which at Potsdam is 0.012 s and 0.12″.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from reduction.series.potsdam import potsdam_groups
from reduction.series.quantities import LATITUDE
from reduction.series.residuals import residuals
from reduction.series.steps import find_steps
from reduction.sky.earth import date_of
from reduction.tube.instrument import potsdam

TRIALS_BY_SIZE = {0: 1000, 1: 200, 2: 200, 4: 200}
ANNUAL_AMPLITUDE = 1.5
YEAR_DAYS = 365.2422
Random = np.random.Generator


def independent(random: Random, nights: np.ndarray) -> np.ndarray:
    """Draw noise in which no night bears on another."""
    return random.normal(size=len(nights))


def weather(random: Random, nights: np.ndarray, days: float) -> np.ndarray:
    """Draw noise of which half the variance is forgotten over so many days, and half from one night to the next."""
    slow = independent(random, nights)
    correlations = np.exp(-np.diff(nights) / days)
    for i, correlation in enumerate(correlations):
        slow[i + 1] = correlation * slow[i] + np.sqrt(1 - correlation**2) * slow[i + 1]
    return (slow + independent(random, nights)) / np.sqrt(2)


def blunders(random: Random, nights: np.ndarray) -> np.ndarray:
    """Draw noise that is ten times as large on 3 % of the nights."""
    return independent(random, nights) * np.where(random.random(len(nights)) < 0.03, 10, 1)


def group_errors(random: Random, nights: np.ndarray) -> np.ndarray:
    """Draw noise with groups whose places are off by twice a night's scatter, three of them a night."""
    half_month = (nights / YEAR_DAYS * 24).astype(int)
    offsets = random.normal(0, 2, 24)
    return independent(random, nights) + sum(offsets[(half_month + i) % 24] for i in range(3)) / 3


NOISE: dict[str, Callable[[Random, np.ndarray], np.ndarray]] = {
    "independent nights": independent,
    "spells of 10 days": lambda random, nights: weather(random, nights, 10),
    "spells of 60 days": lambda random, nights: weather(random, nights, 60),
    "spells of 180 days": lambda random, nights: weather(random, nights, 180),
    "blunders in 3 %": blunders,
    "drift of 1 a year": lambda random, nights: independent(random, nights) + nights / 365,
    "errors of the groups": group_errors,
}


class Trial(NamedTuple):
    """Whether a step was reported, whether its dates hold the planted one, and how far its size is off."""

    reported: bool
    dated_rightly: bool
    sigmas_off: list[float]  # of each step that is dated rightly, in its stated errors


def trial(random: Random, nights: np.ndarray, noise: str, size: float) -> Trial:
    """Plant a step in the middle three fifths of a series with an annual term, and search for it."""
    first = nights[random.integers(len(nights) // 5, 4 * len(nights) // 5)]
    seasons = ANNUAL_AMPLITUDE * np.sin(2 * np.pi * (nights / YEAR_DAYS + random.random()))
    steps = find_steps(LATITUDE, nights, NOISE[noise](random, nights) + seasons + size * (nights >= first))
    right = [step for step in steps if step.after < date_of(first) <= step.by]
    return Trial(bool(steps), bool(right), [(step.size - size) / step.err for step in right])


def table_cells(random: Random, nights: np.ndarray, noise: str) -> str:
    """Give the share of series with a report for each size of step, and the share of true reports dated rightly.

    The last cell is the rms by which the largest steps' sizes are off, in their stated errors. Of smaller steps, only
    those that happen to look large are found.
    """
    cells = ""
    with_step: list[Trial] = []
    for size, n_trials in TRIALS_BY_SIZE.items():
        trials = [trial(random, nights, noise, size) for _ in range(n_trials)]
        cells += f"{sum(outcome.reported for outcome in trials) / n_trials:10.1%}"
        if size:
            with_step += trials
    reported = sum(outcome.reported for outcome in with_step)
    dated_rightly = sum(outcome.dated_rightly for outcome in with_step)
    sigmas_off = [sigmas for outcome in trials for sigmas in outcome.sigmas_off]
    return f"{cells}{dated_rightly / max(reported, 1):15.0%}{np.sqrt(np.mean(np.square(sigmas_off))):12.2f}"


def main() -> None:
    """Print the share of series with a report, for each calendar, kind of noise and size of step."""
    random = np.random.default_rng(1974)
    calendars = {
        "Potsdam's 106 nights": np.unique(residuals(potsdam_groups(), potsdam()).night),
        "1 year, 60 nights": 41683.0 + np.sort(random.choice(365, 60, replace=False)),
        "10 years, 1000 nights": 41683.0 + np.sort(random.choice(3652, 1000, replace=False)),
    }
    print(f"{'nights':22}{'noise':22}  no step  step of 1      of 2      of 4  dated rightly  size off by")
    for name, nights in calendars.items():
        for noise in NOISE:
            print(f"{name:22}{noise:21}{table_cells(random, nights, noise)}")


if __name__ == "__main__":
    main()
