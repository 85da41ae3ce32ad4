"""The evidence against a mirrored plate, which passes every check of the geometry and shows only in dU.

Mirroring reverses every t_m. So the stars' dU are computed both ways, and each set is given the likelihood that its
values share one fraction of a second, averaged over all fractions. A star's dU has a narrow peak, a wide one and a
chance of being a blunder. With a clock reading, the shared fraction should also lie near the IERS value.

It cannot decide without a night and listed stars, nor if the stars' t_m are all alike, nor under a wrong date.
"""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from reduction.paper.clock import clock_readings_s, iers_du_s, wrapped
from reduction.paper.published import DIURNAL_ABERRATION_S
from reduction.sky.observation import Observation
from reduction.tube.readings import Array


class _Peak(NamedTuple):
    """A normal part of a distribution on one second. What the peaks' shares leave over lies anywhere."""

    share: float
    sigma_s: float


# All chosen by judgement. The narrow peak is a little wider than the paper's 0.018 s for one star.
CLEAR_MIRROR = 2.5  # the decimal logarithm of the odds that settle the question: 300 to 1
_STAR_ABOUT_GROUP = (_Peak(0.72, 0.022), _Peak(0.25, 0.07))  # a flatbed or a step of UTC makes the wide one
_GROUP_ABOUT_IERS = (_Peak(0.9, 0.07),)
_LOG_ODDS_OF_NEITHER = math.log(0.02)  # beforehand, that something else keeps the stars from agreeing
_TRIAL_FRACTIONS_S = np.arange(0, 1, 0.005)  # four steps to the narrow peak's sigma


def mirror_evidence(
    stars: list[str], t_m_s: Array, observation: Observation, clocks: Mapping[str, float] | None = None
) -> float:
    """Compute the decimal logarithm of the odds that the plate is not mirrored. It is near 0 if the stars cannot tell.

    `clocks` are the stars' own readings, in place of the observation's.
    """
    clock_s = clock_readings_s(stars, clocks or {}, observation)
    has_clock = not np.isnan(clock_s).all()
    if not has_clock:
        clock_s = np.zeros(len(stars))

    indices = []
    listed = []
    for star_index, name in enumerate(stars):
        star = observation.stars.find(name)
        if star and np.isfinite(t_m_s[star_index] + clock_s[star_index]):
            indices.append(star_index)
            listed.append(star)
    transits = observation.transits(listed)
    if not transits:
        return 0.0

    du_plus_t_m = np.array([transit.t0_s for transit in transits]) + DIURNAL_ABERRATION_S + clock_s[indices]
    expected_du_s = iers_du_s(observation, transits[0].mjd) if has_clock else None
    as_read = _log_likelihood(du_plus_t_m - t_m_s[indices], expected_du_s)
    mirrored = _log_likelihood(du_plus_t_m + t_m_s[indices], expected_du_s)
    log_odds = np.logaddexp(as_read, _LOG_ODDS_OF_NEITHER) - np.logaddexp(mirrored, _LOG_ODDS_OF_NEITHER)
    return float(log_odds) / math.log(10)


def _log_likelihood(du_s: Array, expected_du_s: float | None) -> float:
    """Weigh the stars' sharing one fraction of a second against their being strewn evenly."""
    by_fraction = np.log(_density(wrapped(du_s[:, None] - _TRIAL_FRACTIONS_S), _STAR_ABOUT_GROUP)).sum(0)
    if expected_du_s is not None:
        by_fraction += np.log(_density(wrapped(_TRIAL_FRACTIONS_S - expected_du_s), _GROUP_ABOUT_IERS))
    return float(np.logaddexp.reduce(by_fraction)) - math.log(len(by_fraction))


def _density(deviations_s: Array, peaks: Sequence[_Peak]) -> Array:
    in_peaks = sum(
        peak.share * np.exp(-0.5 * (deviations_s / peak.sigma_s) ** 2) / (peak.sigma_s * math.sqrt(math.tau))
        for peak in peaks
    )
    return np.asarray(in_peaks + 1 - sum(peak.share for peak in peaks))
