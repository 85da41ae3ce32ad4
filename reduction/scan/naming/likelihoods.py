"""The probability densities of a figure's place and light, if it is a given listed star and if it is an unlisted one.

Those for a listed star are leave-one-out predictive densities. The plate's parameters, and the curve of light against
magnitude, are fitted to all the *other* figures by Bayesian linear regression, with each pair weighted by its present
probability. So no figure can pull the fit towards its own name. With two or three figures, little but the priors is
left.
"""

import math

import numpy as np

from reduction.basics.numerics import median
from reduction.paper.clock import wrapped
from reduction.scan.naming.error_models import POOR_PLACE_COVARIANCE, ErrorModels
from reduction.scan.naming.evidence import FigureEvidence
from reduction.scan.naming.light_law import FALL_ERROR, FALL_PER_MAG, LIGHT_SCATTER, PIVOT_MAG
from reduction.scan.naming.matching import PlateMatch
from reduction.scan.naming.pairings import Pairings
from reduction.scan.naming.priors import LARGEST_T_M_S
from reduction.scan.naming.unnamed_figures import T_M
from reduction.tube.instrument import Instrument
from reduction.tube.readings import Array

# Unless it is said to be derived, each number of this file is chosen by judgement. Light is always its logarithm.
_OUTLIER_CHI_SQUARED = 30.0  # a pair beyond it takes no part in the fit of the plate
_NOISE_PRIOR_STARS = 5  # the error model counts as so many stars against the plate's own scatter
_LEAST_VARIANCE_FACTOR = 0.65  # derived: no plate is believed better than the paper's 0.17″, against the model's 0.21″
_WIDE_SHARE = 0.05  # of the stars, which err more than the rest
_WIDE_FACTOR = 2.0
_POOR_PLACE_SHARE = 0.005  # of the stars, whose listed place is wrong by an arcsecond or so

_CURVE_ERRORS = np.array([3.0, FALL_ERROR, 0.04])  # the prior of the curve's level, slope and curvature
_BRIGHTEST_ON_CURVE_MAG = 4.5  # a brighter star is taken at this magnitude
_CURVE_ROUNDS = 2
_CLIPPING_SIGMAS = 3.0
_SCATTER_PRIOR_STARS = 1  # the usual scatter about the curve counts as so many stars
_ODD_LIGHT_SHARE = 0.06  # of the stars, whose light cloud or colour has spoilt
_ODD_SHARE_PRIOR_STARS = 5  # that share counts as so many stars against the plate's own
_TOO_FAINT_SCATTER = 0.9  # theirs, below the curve
_TOO_BRIGHT_SCATTER = 0.4  # and above it: cloud only takes light away
_ANY_STAR_SCATTER = 0.9  # of the light of a star without a magnitude

_UNLISTED_BANDWIDTH = 0.4  # of the Gaussian kernel over the light
_PRIOR_UNLISTED_STARS = 0.5  # so many are reckoned with even on a plate that shows none
_PRIOR_UNLISTED_SCATTER = 1.5
_UNLISTED_REACH = 1.1  # unlisted stars spread over so many times the instrument's field


def _normal_density(deviation: Array, variance: Array | float) -> Array:
    return np.exp(-0.5 * deviation**2 / variance) / np.sqrt(2 * np.pi * variance)


def _chi_squared(residual: Array, covariance: Array) -> Array:
    """Return each pair's squared Mahalanobis distance."""
    return np.einsum("pi,pi->p", residual, np.linalg.solve(covariance, residual[..., None])[..., 0])


def _bivariate_density(residual: Array, covariance: Array) -> Array:
    return np.exp(-0.5 * _chi_squared(residual, covariance)) / (2 * np.pi * np.sqrt(np.linalg.det(covariance)))


def _leave_one_out(
    pairs: Pairings, weights: Array, normal_matrices: Array, right_sides: Array, prior_variances: Array
) -> tuple[Array, Array]:
    """Solve the normal equations without each figure in turn; return the posterior mean and covariance for each pair.

    `normal_matrices` and `right_sides` are each pair's terms of the equations. The prior has a mean of zero.
    """
    matrices = pairs.sum_by_figure(normal_matrices, weights)
    sides = pairs.sum_by_figure(right_sides, weights)
    covariance = np.linalg.inv(np.diag(1 / prior_variances) + matrices.sum(0) - matrices)
    mean = (covariance @ (sides.sum(0) - sides)[..., None])[..., 0]
    return mean[pairs.figure], covariance[pairs.figure]


def place_density(
    pairs: Pairings, probability: Array, tail_weight: Array, models: ErrorModels, found: PlateMatch
) -> Array:
    """Return the density of each pair's z_m and t_m, per ″ and s, as a mixture of three normal distributions.

    `tail_weight` scales the two wide components for each pair.
    """
    # The fit is of the parameters' departure from their prior mean.
    found_departure = found.parameters - models.parameter_means
    prior_residual = pairs.residual + pairs.jacobian @ found_departure
    weighted_jacobian = pairs.jacobian.mT @ np.linalg.inv(pairs.noise)
    departure, covariance = _leave_one_out(
        pairs,
        weights=probability * (_chi_squared(pairs.residual, pairs.noise) < _OUTLIER_CHI_SQUARED),
        normal_matrices=weighted_jacobian @ pairs.jacobian,
        right_sides=(weighted_jacobian @ prior_residual[..., None])[..., 0],
        prior_variances=models.parameter_variances[found.error_model].clip(1e-16),  # zero holds a parameter fixed
    )
    residual = prior_residual - (pairs.jacobian @ departure[..., None])[..., 0]
    residual[:, T_M] = wrapped(residual[:, T_M])
    of_fit = pairs.jacobian @ covariance @ pairs.jacobian.mT

    modelled = of_fit + pairs.noise
    variance_factor = _variance_factor(pairs, probability, _chi_squared(residual, modelled))
    usual = _bivariate_density(residual, modelled * variance_factor[:, None, None])
    wide = _bivariate_density(residual, of_fit + _WIDE_FACTOR**2 * pairs.noise)
    poor = _bivariate_density(residual, of_fit + pairs.noise + POOR_PLACE_COVARIANCE)
    return (1 - _WIDE_SHARE) * usual + _WIDE_SHARE * tail_weight**0.5 * wide + _POOR_PLACE_SHARE * tail_weight * poor


def _variance_factor(pairs: Pairings, probability: Array, chi_squared: Array) -> Array:
    """Estimate for each pair, from the other figures, the plate's variance of z_m and t_m over its error model's."""
    weights = probability * (chi_squared < _OUTLIER_CHI_SQUARED)
    squares = pairs.sum_by_figure(chi_squared / 2, weights)
    counts = pairs.sum_by_figure(np.ones(len(weights)), weights)
    factor = (_NOISE_PRIOR_STARS + squares.sum() - squares) / (_NOISE_PRIOR_STARS + counts.sum() - counts)
    return factor.clip(_LEAST_VARIANCE_FACTOR)[pairs.figure]


def light_density(pairs: Pairings, probability: Array, tail_weight: Array, log_light: Array, mag: Array) -> Array:
    """Return the density of each pair's light, from its figure's `log_light` and its star's `mag`."""
    light = log_light[pairs.figure]
    has_mag = np.isfinite(mag[pairs.star])
    from_pivot = np.nan_to_num(mag[pairs.star].clip(_BRIGHTEST_ON_CURVE_MAG) - PIVOT_MAG)
    residual, fit_variance, scatter = _fit_light_curve(pairs, probability * has_mag, light, from_pivot)

    usual = _normal_density(residual, fit_variance + scatter**2)
    odd_scatter = np.where(residual < 0, _TOO_FAINT_SCATTER, _TOO_BRIGHT_SCATTER)
    odd = _normal_density(residual, fit_variance + odd_scatter**2)
    odd_share = _odd_light_share(probability * has_mag, usual, odd)
    with_mag = (1 - odd_share) * usual + odd_share * tail_weight * odd

    mean_light = np.average(light, weights=probability + 1e-9)
    without_mag = _normal_density(light - mean_light, _ANY_STAR_SCATTER**2)
    return np.where(has_mag, with_mag, without_mag)


def _odd_light_share(weights: Array, usual_density: Array, odd_density: Array) -> float:
    """Estimate the share of this plate's stars whose light is odd. A clear night shows itself by having none."""
    if_odd = _ODD_LIGHT_SHARE * odd_density
    odd_count = weights @ (if_odd / (if_odd + (1 - _ODD_LIGHT_SHARE) * usual_density + 1e-300))
    return float((_ODD_SHARE_PRIOR_STARS * _ODD_LIGHT_SHARE + odd_count) / (_ODD_SHARE_PRIOR_STARS + weights.sum()))


def _fit_light_curve(pairs: Pairings, weights: Array, light: Array, from_pivot: Array) -> tuple[Array, Array, float]:
    """Fit a parabola of light against magnitude, with sigma clipping.

    Returns each pair's leave-one-out residual, the variance of the parabola there, and one star's scatter about it.
    """
    design = np.column_stack([np.ones(len(light)), from_pivot, from_pivot**2])
    above_usual_line = light + FALL_PER_MAG * from_pivot
    scatter = LIGHT_SCATTER
    for _ in range(_CURVE_ROUNDS):
        coefficients, covariance = _leave_one_out(
            pairs,
            weights=weights / scatter**2,
            normal_matrices=design[:, :, None] * design[:, None],
            right_sides=design * above_usual_line[:, None],
            prior_variances=_CURVE_ERRORS**2,
        )
        residual = above_usual_line - (design * coefficients).sum(1)
        fit_variance = np.einsum("pi,pij,pj->p", design, covariance, design)
        weights = weights * (np.abs(residual) < _CLIPPING_SIGMAS * np.sqrt(fit_variance + LIGHT_SCATTER**2))
        # Of each squared residual, only the star's own share counts towards the scatter, not the parabola's.
        squares = weights @ (residual**2 * scatter**2 / (fit_variance + scatter**2))
        prior_squares = _SCATTER_PRIOR_STARS * LIGHT_SCATTER**2
        scatter = math.sqrt((prior_squares + squares) / (_SCATTER_PRIOR_STARS + weights.sum()))
    return residual, fit_variance, scatter


def unlisted_density(
    evidence: FigureEvidence, listed_probability: Array, limit_s: float, instrument: Instrument
) -> Array:
    """Return the expected number of unlisted stars like each figure, per ″ of |z_m|, s of t_m and unit of light.

    It is a kernel density estimate over the light of the other figures, as far as those are unlisted. `limit_s`
    is the largest |t_m| of a star for which a cycle was timed.
    """
    light = evidence.log_light
    kernel = _normal_density(light[:, None] - light, _UNLISTED_BANDWIDTH**2) * (1 - listed_probability)
    np.fill_diagonal(kernel, 0)

    # They may pass at any moment, or be programme stars that the list lacks. A timed figure may be either.
    timed = np.abs(evidence.t_s) < limit_s
    at_any_moment = kernel.sum(1) / (2 * LARGEST_T_M_S)
    on_time = kernel @ timed / (2 * limit_s)
    from_plate = np.where(timed, (at_any_moment + on_time) / 2, at_any_moment)

    window_s = np.where(timed, 2 * limit_s, 2 * LARGEST_T_M_S)
    from_prior = _PRIOR_UNLISTED_STARS * _normal_density(light - median(light), _PRIOR_UNLISTED_SCATTER**2) / window_s
    return (from_plate + from_prior) / (_UNLISTED_REACH * 60 * instrument.field_arcmin)
