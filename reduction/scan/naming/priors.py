"""How likely a figure is to be a listed star, from its t_m and its light alone, before any place is compared.

The observer times a cycle for a listed star, so that star's t_m is a few seconds at most. Other stars cross the field
at any moment of a cycle. The figures with a large t_m are therefore a control sample, which shows how many unlisted
stars of each brightness hide among the timed ones. The estimate is poor if the observer timed his cycles carelessly.
"""

import numpy as np
from numpy.typing import NDArray

from reduction.basics.numerics import median
from reduction.tube.readings import Array

# All the numbers of this file are chosen by judgement.
LARGEST_T_M_S = 17.0  # about the largest |t_m| at which a figure is still found
_USUAL_TIMED_LIMIT_S = 4.8
_BRIGHTEST_FIGURES = 7  # so many are taken to be mostly listed stars

_TIMED_SHARE = 0.95  # of the listed stars
_COMPANION_SHARE = 0.5  # stands in for that share where a star is exposed in another's cycle, at any t_m
_JUST_LATE_SHARE = 0.3  # stands in for it at the limit, and falls by a factor e with each further tenth of the limit
_LATE_DECAY = 10.0
_VERY_LATE_SHARE = 3e-5

_LIGHT_BANDWIDTH = 0.5  # of the Gaussian kernel over the logarithm of the light
_BRIGHTEST_FACTOR = 0.3  # the brightest figure is so much less often unlisted than the average one
_FACTOR_RANGE = 1.4  # the factor grows by this towards the faintest; 2 (1 − 0.3), so that its mean is 1
_LISTED_RANGE = (0.1, 0.93)  # no timed figure is ruled in or out before its place is compared
_NEARLY_TIMED = 1.7  # times the limit
_NEARLY_TIMED_FACTOR = 0.25
_UNTIMED_FACTOR = 0.04


def timed_limit_s(t_m_s: Array, log_light: Array) -> float:
    """Estimate the largest |t_m| of a star for which a cycle was timed: the usual, unless the brightest show more."""
    brightest = np.argsort(-log_light)[:_BRIGHTEST_FIGURES]
    shown_s = 2 * median(np.abs(t_m_s)[brightest])  # the median of a uniform spread is half its end
    return min(max(_USUAL_TIMED_LIMIT_S, shown_s), LARGEST_T_M_S / 2)


def whole_second_probability(t_m_s: Array, limit_s: float, shares_cycle: NDArray[np.bool_]) -> Array:
    """Return the probability that a listed star has this whole second of t_m, which no list foretells.

    It is uniform up to `limit_s`. Beyond that it is tiny, unless the star `shares_cycle` with another.
    """
    lateness = np.abs(t_m_s) / limit_s
    late_alone = _JUST_LATE_SHARE * np.exp(-_LATE_DECAY * (lateness - 1).clip(0)) + _VERY_LATE_SHARE
    late = np.where(shares_cycle, _COMPANION_SHARE, late_alone)
    return np.where(lateness < 1, _TIMED_SHARE, late) / (2 * limit_s)


def listed_share(t_m_s: Array, log_light: Array) -> Array:
    """Estimate the probability that each figure is a listed star, given that it is a star."""
    limit_s = timed_limit_s(t_m_s, log_light)
    timed = np.abs(t_m_s) < limit_s
    nearly_timed = np.abs(t_m_s) < _NEARLY_TIMED * limit_s
    window_ratio = limit_s / (LARGEST_T_M_S - limit_s)  # unlisted stars that seem timed, for each that does not
    by_kernel = _unlisted_share_by_kernel(log_light, timed, window_ratio)
    by_rank = _unlisted_share_by_rank(log_light, timed, window_ratio)
    if_timed = (1 - (by_kernel + by_rank) / 2).clip(*_LISTED_RANGE)
    return if_timed * np.select([timed, nearly_timed], [1, _NEARLY_TIMED_FACTOR], _UNTIMED_FACTOR)


def _unlisted_share_by_kernel(log_light: Array, timed: NDArray[np.bool_], window_ratio: float) -> Array:
    """Compare the untimed and the timed figures of about each figure's light. This is sharp, but noisy."""
    kernel = np.exp(-0.5 * ((log_light[:, None] - log_light) / _LIGHT_BANDWIDTH) ** 2)
    timed_count = kernel @ timed + ~timed  # an untimed figure counts itself, so that the count is never zero
    return window_ratio * (kernel @ ~timed) / timed_count


def _unlisted_share_by_rank(log_light: Array, timed: NDArray[np.bool_], window_ratio: float) -> Array:
    """Take the whole plate's share, and tilt it towards the faint figures. This is smooth, but crude."""
    overall = (window_ratio * (~timed).sum() + 1) / (timed.sum() + 1)
    share_brighter = (log_light[:, None] < log_light[timed]).sum(1) / max(timed.sum(), 1)
    return overall * (_BRIGHTEST_FACTOR + _FACTOR_RANGE * share_brighter)
