"""Whether a step is more than a spell: an error that lasts for weeks or months, and then passes.

The error of a night's mean is taken to have two parts. One is new every night. The other, the spell, is forgotten as
exp(−Δt / duration), an Ornstein–Uhlenbeck process. Neither the spell's duration nor its share of the variance is known,
and a short series cannot tell them well. So the series is fitted by generalised least squares under each of a grid of
both, and the fits are averaged by their restricted likelihood

    −2 ln L = ln det C + ln det (Xᵀ C⁻¹ X) + (n − p) ln (vᵀ C⁻¹ v)

where C is the nights' correlation, X the p columns without the step, and v the residuals. This is done with the step
and without it. Without it the spells are free to imitate the step, so it stands only if no spell does that well.

A Kalman filter applies C⁻¹ in time proportional to the number of nights.
"""

import math
from typing import NamedTuple

import numpy as np

from reduction.tube.readings import Array

# Chosen by judgement, to run from a few nights' weather to a wander that a year does not average out.
_DURATIONS_DAYS = (3.0, 10.0, 30.0, 100.0, 300.0)
_SHARES = (0.0, 0.1, 0.25, 0.5, 0.75, 0.9)
_LEAST_SQUARES = 1e-30  # guards the logarithm in a series without noise


class StepAmongSpells(NamedTuple):
    """A step's size and mean error, and `evidence`, twice the logarithm of how much likelier it makes the series."""

    size: float
    err: float
    evidence: float


def weigh_step(nights: Array, means: Array, basis: Array, step: Array) -> StepAmongSpells:
    """Fit the column `step` to the nights' means, beside the independent columns of `basis`."""
    whitened, log_det_correlation = _whiten(nights, np.column_stack([basis, step, means]))
    # In the triangle of a QR decomposition, the last column holds what each column explains of the means, and the rest.
    triangle = np.asarray(np.linalg.qr(whitened, mode="r"))
    step_norm = triangle[:, -2, -2]
    explained_by_step = triangle[:, -2, -1]
    squares_with = triangle[:, -1, -1] ** 2 + _LEAST_SQUARES
    squares_without = squares_with + explained_by_step**2

    freedom = len(nights) - basis.shape[1]
    log_det_normal = np.log(np.diagonal(triangle, axis1=1, axis2=2)[:, :-2] ** 2).sum(axis=1)
    log_likelihood_with = -(log_det_correlation + log_det_normal + freedom * np.log(squares_with)) / 2
    log_likelihood_without = -(log_det_correlation + log_det_normal + freedom * np.log(squares_without)) / 2
    evidence = 2 * (np.logaddexp.reduce(log_likelihood_with) - np.logaddexp.reduce(log_likelihood_without))

    # Integrating over the step's size, as over the other unknowns, divides each likelihood by the step's norm.
    weights = np.exp(log_likelihood_with - log_likelihood_with.max()) * np.sqrt(squares_with) / np.abs(step_norm)
    sizes = explained_by_step / step_norm
    variances = squares_with / (freedom - 1) / step_norm**2
    size = float(np.average(sizes, weights=weights))
    variance = np.average(variances + (sizes - size) ** 2, weights=weights)
    return StepAmongSpells(size, math.sqrt(variance), float(evidence))


def _whiten(nights: Array, columns: Array) -> tuple[Array, Array]:
    """Filter the columns under each kind of spell. Give the scaled innovations [kind, night, column], and ln det C."""
    duration_days, share = (grid.ravel() for grid in np.meshgrid(_DURATIONS_DAYS, _SHARES))
    remembered = np.exp(-np.diff(nights, prepend=-np.inf)[:, None] / duration_days)  # [night, kind]
    innovations = np.empty((len(nights), len(share), columns.shape[1]))
    innovation_variances = np.empty((len(nights), len(share)))
    spell = np.zeros(innovations.shape[1:])
    spell_variance = share
    for i, memory in enumerate(remembered):
        spell = memory[:, None] * spell
        spell_variance = share + memory**2 * (spell_variance - share)
        innovations[i] = columns[i] - spell
        innovation_variances[i] = spell_variance + 1 - share
        gain = spell_variance / innovation_variances[i]
        spell = spell + gain[:, None] * innovations[i]
        spell_variance = (1 - gain) * spell_variance
    whitened = innovations / np.sqrt(innovation_variances)[:, :, None]
    return whitened.swapaxes(0, 1), np.log(innovation_variances).sum(axis=0)
