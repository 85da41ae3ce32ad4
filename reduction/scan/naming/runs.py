"""The odds that a star was exposed, if the observer chose his own stars, one after another.

This is a hidden Markov model over the night's stars in order of transit. The tube is either idle or in a *run*. During
a run each star is exposed with one probability, the *take*, which the plate itself shows. So a star between two named
ones is likely, and one before the first or after the last is the less likely, the more stars must have been passed over
to reach it. The forward and backward passes give each star's odds from the evidence for all the *other* stars.

A spell of cloud hides many stars in a row, which the model would hardly believe. So the odds have a floor that falls
with time alone. It misleads where one star was exposed long after the others.
"""

import numpy as np
from numpy.typing import NDArray

from reduction.tube.readings import Array

# Chosen by judgement.
_MEAN_RUN_S = 3600.0
_MEAN_IDLE_S = 3e5  # far more than a night, so that a second run on one plate needs evidence
_LONGEST_GAP_S = 2400.0  # between two stars of one run, when the take is estimated
_PRIOR_TAKEN = 3  # the take is estimated as if so many more stars had been exposed,
_PRIOR_PASSED_OVER = 6  # and so many more passed over
_PAUSE_S = 700.0  # the floor holds up to this gap, and beyond it decays at this scale
_CERTAIN_ODDS = 1e12  # keeps the odds finite among stars that pass at the same moment

# Tuned on simulated plates. With less, a true star at the end of a run is doubted; with more, so is one with a rival.
_PAUSE_ODDS = 0.35


def run_odds(t0_s: Array, likelihood_ratios: Array, usable: Array, sure: NDArray[np.intp]) -> Array:
    """Return each star's odds of having been exposed.

    `likelihood_ratios` say how much likelier the plate's figures are with each star than without it. `usable` is 1 for
    a star that the observer was free to choose, and less for another. The stars `sure` are known to be on the plate.
    """
    order = np.argsort(t0_s)
    take = usable[order] * _estimate_take(t0_s[order], usable[order], np.isin(order, sure))
    evidence_for_run = 1 - take + take * likelihood_ratios[order]
    gaps_s = np.diff(t0_s[order])
    from_earlier = _filter(evidence_for_run, gaps_s)
    from_later = _filter(evidence_for_run[::-1], gaps_s[::-1])[::-1]
    in_run = from_earlier * from_later / (_MEAN_RUN_S / _MEAN_IDLE_S)  # each pass has counted the prior odds

    odds = np.empty(len(order))
    odds[order] = in_run * take / (1 + in_run * (1 - take))
    return np.maximum(odds, usable * _odds_after_pause(t0_s, sure))


def _odds_after_pause(t0_s: Array, sure: NDArray[np.intp]) -> Array:
    """Return the odds that time alone gives a star, from the nearest other star that is surely on the plate."""
    gaps_s = np.abs(t0_s - t0_s[sure, None])
    gaps_s[np.arange(len(sure)), sure] = np.inf
    return _PAUSE_ODDS * np.exp(1 - gaps_s.min(0, initial=np.inf) / _PAUSE_S).clip(max=1)


def _estimate_take(t0_s: Array, usable: Array, sure: NDArray[np.bool_]) -> float:
    """Estimate the share of the usable stars that are exposed, from the gaps between the sure ones."""
    passed_over = np.diff(np.cumsum(usable * ~sure)[sure])
    within_run = np.diff(t0_s[sure]) < _LONGEST_GAP_S
    taken = within_run.sum() + _PRIOR_TAKEN
    return float(taken / (taken + passed_over[within_run].sum() + _PRIOR_PASSED_OVER))


def _filter(evidence_for_run: Array, gaps_s: Array) -> Array:
    """Return the odds that a run is under way at each star, from the stars before it."""
    changes = -np.expm1(-gaps_s * (1 / _MEAN_RUN_S + 1 / _MEAN_IDLE_S))
    ends = changes * _MEAN_IDLE_S / (_MEAN_RUN_S + _MEAN_IDLE_S)
    starts = changes - ends
    odds = [_MEAN_RUN_S / _MEAN_IDLE_S]
    for evidence, start, end in zip(evidence_for_run[:-1].tolist(), starts.tolist(), ends.tolist(), strict=True):
        after_star = min(odds[-1] * evidence, _CERTAIN_ODDS)
        odds.append((after_star * (1 - end) + start) / (after_star * end + 1 - start))
    return np.array(odds)
