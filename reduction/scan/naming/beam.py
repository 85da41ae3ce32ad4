"""One step of multiple-hypothesis tracking: extend every hypothesis by one more figure, and keep the likeliest.

A *hypothesis* names the figures taken so far, and carries a Kalman estimate of the plate's parameters (see
error_models.py). It branches into "this figure is not listed" and into every star that passes the gate. A branch's
weight is multiplied by a likelihood ratio against the figure being an unlisted star, so the sum of all weights is the
Bayes factor of the list against chance. `extend` shows the steps.
"""

import math
from dataclasses import dataclass, fields, replace

import numpy as np
from numpy.typing import NDArray

from reduction.scan.naming.candidates import CandidateStars
from reduction.scan.naming.error_models import (
    FREE_TIME_ERROR_S,
    LATITUDE,
    POOR_PLACE_COVARIANCE,
    TIME_OFFSET,
)
from reduction.scan.naming.evidence import side_likelihood_ratio
from reduction.scan.naming.light_law import LIGHT_SCATTER, PIVOT_MAG
from reduction.scan.naming.unnamed_figures import T_M, Z_M
from reduction.tube.readings import Array

Indices = NDArray[np.intp]

NOT_LISTED = -1  # in place of a star's row

# The four quantities through which the plate's parameters reach one figure.
_SCANNER_Z, _SCANNER_T, _LATITUDE, _TIME_OFFSET = range(4)

# All the numbers below are chosen by judgement.
_COARSE_GATE_ARCSEC = 60.0  # three times the widest error of the latitude
_COARSE_GATE_SCALE = 0.02  # and so much of z_m, for the scanner's scale
_GATE_SIGMAS = 4.0
_VAGUE_TIME_S = 0.15  # if t_m is predicted worse than this, the second nearest whole second is tried too
_FREE_TIME_VARIANCE = 1.0  # in s²: above it, nothing is known of the time offset
_POOR_PLACE_SHARE = 0.02  # of the listed stars
_ODD_LIGHT_SHARE = 0.1  # cloud or colour spoils the light of so many stars, so the light never overrules a place
_SPARE_STARS = 0.5  # the weight, in stars, that "not listed" keeps as a short list runs out

_MOST_HYPOTHESES = 800
_MOST_STAR_WEIGHTS = 2_000_000  # in all hypotheses together: this narrows the beam for a very long list
_NARROWEST_BEAM = 200
_PRUNED_LOG_ODDS = 14.0  # a hypothesis so much less likely than the best is given up


@dataclass(frozen=True, kw_only=True)
class Beam:
    """The hypotheses. The first axis of every array runs over them."""

    log_weight: Array
    habit: Indices  # of the `ExposurePrior`
    error_model: Indices
    handedness: Array  # −1 if the frame's mirroring must be reversed, else 1
    star: Indices  # [hypothesis, figure so far]: a row of the candidates, or NOT_LISTED
    exchanged: NDArray[np.bool_]  # [hypothesis, figure so far]: whether its rows must change places
    star_weights: NDArray[np.floating]  # [hypothesis, star]: the prior of the next star; zero if it cannot be next
    mean: Array  # of the plate's parameters
    covariance: Array
    light_mean: Array  # of the level and the slope of the light's line
    light_covariance: Array

    def copy_of(self, rows: Indices) -> "Beam":
        """Copy some hypotheses, each as often as it is named."""
        return Beam(**{field.name: getattr(self, field.name)[rows] for field in fields(self)})


@dataclass(frozen=True, kw_only=True)
class NextFigure:
    """One figure's row of the `FigureEvidence` and of the `ErrorModels`."""

    z_arcsec: float
    t_s: float
    log_light: float
    listed_probability: float
    south_probability: float
    jacobian: Array  # [z_m or t_m, parameter]
    noise: Array  # [model, 2, 2]


@dataclass(frozen=True, kw_only=True)
class SearchSpace:
    """What the whole search shares: the stars, and how the figures of unlisted stars are spread."""

    candidates: CandidateStars
    unlisted_range_arcsec: float  # their |z_m| is uniform up to this, and the fraction of their t_m is uniform
    unlisted_light_scatter: float  # the logarithm of their light is normal about zero


@dataclass(frozen=True)
class _Prediction:
    """Each hypothesis's estimate of the four quantities."""

    mean: Array  # [hypothesis, 4]
    covariance: Array  # [hypothesis, 4, 4]
    cross_covariance: Array  # [hypothesis, parameter, 4]


@dataclass(frozen=True, kw_only=True)
class _Branches:
    """The ways to name the figure, one to a row."""

    parent: Indices
    star: Indices
    sign: Array  # −1 if the rows are exchanged
    z_innovation: Array
    poor_place: NDArray[np.bool_]
    farther_second: NDArray[np.bool_]  # t_m is taken at the second nearest whole second


@dataclass(frozen=True, kw_only=True)
class _PlaceInnovation:
    """How far the figure's z_m and t_m lie from what each branch predicts."""

    observation_matrix: Array  # [branch, 2, 4]
    value: Array  # [branch, 2]
    precision: Array  # [branch, 2, 2]: the inverse of its covariance
    log_density: Array


@dataclass(frozen=True, kw_only=True)
class _LightInnovation:
    """How far the figure's light lies from what each branch predicts."""

    value: Array
    variance: Array
    cross_covariance: Array  # [branch, 2], with the line's level and slope
    inlier_probability: Array  # that the star follows the line; zero if it has no magnitude
    likelihood_ratio: Array


def extend(beam: Beam, figure: NextFigure, space: SearchSpace) -> Beam:
    """Return the beam after one more figure: predict, gate, weigh, prune, and update what is kept."""
    prediction = _predict(beam, figure)
    branches = _gate(beam, prediction, figure, space.candidates)
    place = _place_innovation(beam, prediction, branches, figure, space)
    light = _light_innovation(beam, branches, figure, space)

    branch_prior, listed_prior = _priors(beam, branches, figure)
    side_ratio = side_likelihood_ratio(figure.south_probability, space.candidates.z_arcsec[branches.star])
    odds = branch_prior * side_ratio * light.likelihood_ratio * space.unlisted_range_arcsec
    log_weight_if_named = beam.log_weight[branches.parent] + np.log(odds) + place.log_density
    log_weight_if_unlisted = beam.log_weight + np.log1p(-listed_prior)
    named, unlisted = _prune(log_weight_if_named, log_weight_if_unlisted, len(space.candidates.stars))

    # The children that name the figure come first. Only they learn anything from it.
    parents = branches.parent[named]
    children = _with_unlisted_figure(beam.copy_of(np.concatenate([parents, unlisted])))
    children.log_weight[:] = np.concatenate([log_weight_if_named[named], log_weight_if_unlisted[unlisted]])
    _record_names(children, branches.star[named], branches.sign[named], space.candidates)
    _kalman_update(children, prediction.cross_covariance[parents], place, named)
    _update_light_line(children, light, named)
    return children


def _predict(beam: Beam, figure: NextFigure) -> _Prediction:
    """Project each hypothesis's parameters onto the four quantities."""
    projection = np.zeros((4, beam.mean.shape[1]))
    projection[_SCANNER_Z] = figure.jacobian[Z_M]
    projection[_SCANNER_T] = figure.jacobian[T_M]
    projection[_LATITUDE, LATITUDE] = 1
    projection[_TIME_OFFSET, TIME_OFFSET] = 1
    cross_covariance = beam.covariance @ projection.T
    return _Prediction(beam.mean @ projection.T, projection @ cross_covariance, cross_covariance)


def _gate(beam: Beam, prediction: _Prediction, figure: NextFigure, candidates: CandidateStars) -> _Branches:
    """List the branches: each hypothesis with each free star and sign that fits the figure's z_m."""
    signs = np.array([1.0, -1.0])
    offsets = figure.z_arcsec - np.outer(candidates.z_arcsec, signs)
    star, sign_column = np.nonzero(np.abs(offsets) < _COARSE_GATE_ARCSEC + _COARSE_GATE_SCALE * abs(figure.z_arcsec))
    sign = signs[sign_column]

    # As [hypothesis, star and sign]. The variance is an upper bound that holds for either sign.
    mean = prediction.mean
    innovation = offsets[star, sign_column] - mean[:, [_SCANNER_Z]] - sign * mean[:, [_LATITUDE]]
    variances = prediction.covariance.diagonal(axis1=1, axis2=2)
    z_variance = 2 * (variances[:, _SCANNER_Z] + variances[:, _LATITUDE])
    z_variance += figure.noise[beam.error_model, Z_M, Z_M] + POOR_PLACE_COVARIANCE[Z_M, Z_M]
    is_free = beam.star_weights[:, star] > 0
    parent, option = np.nonzero((innovation**2 < _GATE_SIGMAS**2 * z_variance[:, None]) & is_free)

    # Each comes with a good and a poor listed place, and while the time is vague, with two whole seconds.
    time_is_vague = variances[:, _SCANNER_T] + variances[:, _TIME_OFFSET] > _VAGUE_TIME_S**2
    variants = np.ones((len(parent), 2, 2), bool)  # [gated, farther second, poor place]
    variants[~time_is_vague[parent], 1] = False
    gated, farther_second, poor_place = np.nonzero(variants)
    parent = parent[gated]
    option = option[gated]
    return _Branches(
        parent=parent,
        star=star[option],
        sign=sign[option],
        z_innovation=innovation[parent, option],
        poor_place=poor_place.astype(bool),
        farther_second=farther_second.astype(bool),
    )


def _place_innovation(
    beam: Beam, prediction: _Prediction, branches: _Branches, figure: NextFigure, space: SearchSpace
) -> _PlaceInnovation:
    """Compare the figure's z_m, and the fraction of its t_m, with each branch's star."""
    parent = branches.parent
    time_sign = branches.sign * beam.handedness[parent]
    observation_matrix = np.zeros((len(parent), 2, 4))
    observation_matrix[:, Z_M, _SCANNER_Z] = 1
    observation_matrix[:, T_M, _SCANNER_T] = 1
    observation_matrix[:, Z_M, _LATITUDE] = branches.sign
    observation_matrix[:, T_M, _TIME_OFFSET] = time_sign

    t_innovation = figure.t_s / space.candidates.relative_speed[branches.star] - prediction.mean[parent, _SCANNER_T]
    t_innovation -= time_sign * (space.candidates.t0_s[branches.star] + prediction.mean[parent, _TIME_OFFSET])
    t_innovation -= np.round(t_innovation)
    t_innovation -= branches.farther_second * np.sign(t_innovation)
    innovation = np.column_stack([branches.z_innovation, t_innovation])

    covariance = observation_matrix @ prediction.covariance[parent] @ observation_matrix.mT
    covariance += figure.noise[beam.error_model[parent]]
    covariance += branches.poor_place[:, None, None] * POOR_PLACE_COVARIANCE
    precision, determinant = _invert_2x2(covariance)
    chi_squared = np.einsum("bi,bij,bj->b", innovation, precision, innovation)
    log_density = -0.5 * (chi_squared + np.log(4 * np.pi**2 * determinant))

    # A first star only sets a free time offset. Any fraction fits, so the wide normal density is replaced by one that
    # is uniform over the two whole seconds that are tried.
    time_is_free = prediction.covariance[parent, _TIME_OFFSET, _TIME_OFFSET] > _FREE_TIME_VARIANCE
    log_density[time_is_free] += math.log(math.sqrt(2 * np.pi) * FREE_TIME_ERROR_S / 2)
    return _PlaceInnovation(
        observation_matrix=observation_matrix, value=innovation, precision=precision, log_density=log_density
    )


def _invert_2x2(matrices: Array) -> tuple[Array, Array]:
    """Return the inverses and determinants of symmetric 2 × 2 matrices, in closed form for speed."""
    determinant = matrices[:, 0, 0] * matrices[:, 1, 1] - matrices[:, 0, 1] ** 2
    adjugate = matrices[:, ::-1, ::-1] * [[1, -1], [-1, 1]]
    return adjugate / determinant[:, None, None], determinant


def _light_innovation(beam: Beam, branches: _Branches, figure: NextFigure, space: SearchSpace) -> _LightInnovation:
    """Compare the figure's light with each branch's magnitude, by a mixture of the line and of outliers."""
    mag = space.candidates.mag[branches.star]
    has_mag = np.isfinite(mag)
    design = np.column_stack([has_mag, np.where(has_mag, mag - PIVOT_MAG, 0)])
    cross_covariance = np.einsum("bi,bij->bj", design, beam.light_covariance[branches.parent])
    variance = np.einsum("bi,bi->b", design, cross_covariance) + LIGHT_SCATTER**2
    innovation = figure.log_light - np.einsum("bi,bi->b", design, beam.light_mean[branches.parent])

    # The ratio of two normal densities: about the line, and that of any star.
    scatter = space.unlisted_light_scatter
    exponent = 0.5 * ((figure.log_light / scatter) ** 2 - innovation**2 / variance)
    as_inlier = (1 - _ODD_LIGHT_SHARE) * np.exp(exponent) * scatter / np.sqrt(variance)
    as_either = as_inlier + _ODD_LIGHT_SHARE
    return _LightInnovation(
        value=innovation,
        variance=variance,
        cross_covariance=cross_covariance,
        inlier_probability=np.where(has_mag, as_inlier / as_either, 0),
        likelihood_ratio=np.where(has_mag, as_either, 1),
    )


def _priors(beam: Beam, branches: _Branches, figure: NextFigure) -> tuple[Array, Array]:
    """Return the prior of each branch, and each hypothesis's prior that the figure is any listed star."""
    free_weight = beam.star_weights.sum(1, dtype=float)
    spare_weight = _SPARE_STARS * beam.star_weights.max(1)
    per_weight = figure.listed_probability / (free_weight + spare_weight + 1e-9)
    star_prior = per_weight[branches.parent] * beam.star_weights[branches.parent, branches.star]
    place_prior = np.where(branches.poor_place, _POOR_PLACE_SHARE, 1 - _POOR_PLACE_SHARE)
    return star_prior * place_prior, per_weight * free_weight


def _prune(log_weight_if_named: Array, log_weight_if_unlisted: Array, star_count: int) -> tuple[Indices, Indices]:
    """Return the branches to keep, and the hypotheses to keep with the figure unlisted."""
    log_weight = np.concatenate([log_weight_if_named, log_weight_if_unlisted])
    width = min(_MOST_HYPOTHESES, max(_MOST_STAR_WEIGHTS // star_count, _NARROWEST_BEAM))
    likeliest = np.argsort(-log_weight)[:width]
    kept = np.sort(likeliest[log_weight[likeliest] > log_weight.max() - _PRUNED_LOG_ODDS])
    branch_count = len(log_weight_if_named)
    return kept[kept < branch_count], kept[kept >= branch_count] - branch_count


def _with_unlisted_figure(beam: Beam) -> Beam:
    """Add a column for the new figure, which has no name so far."""
    count = len(beam.log_weight)
    star = np.column_stack([beam.star, np.full(count, NOT_LISTED)])
    exchanged = np.column_stack([beam.exchanged, np.zeros(count, bool)])
    return replace(beam, star=star, exchanged=exchanged)


def _record_names(children: Beam, star: Indices, sign: Array, candidates: CandidateStars) -> None:
    """Name the new figure in the first children, and update their priors of the next star."""
    first = slice(len(star))
    children.star[first, -1] = star
    children.exchanged[first, -1] = sign < 0
    weights = children.star_weights
    weights[first] = candidates.prior.weights_after(weights[first], children.habit[first], star)


def _kalman_update(children: Beam, cross_covariance: Array, place: _PlaceInnovation, named: Indices) -> None:
    """Update the plate's parameters in the first children, one for each of the `named` branches."""
    first = slice(len(named))
    with_innovation = cross_covariance @ place.observation_matrix[named].mT
    gain = with_innovation @ place.precision[named]
    children.mean[first] += (gain @ place.value[named, :, None])[..., 0]
    children.covariance[first] -= gain @ with_innovation.mT


def _update_light_line(children: Beam, light: _LightInnovation, named: Indices) -> None:
    """Update the light's line likewise, with a Kalman gain that is weighted by the probability of an inlier."""
    first = slice(len(named))
    cross_covariance = light.cross_covariance[named]
    gain = cross_covariance * (light.inlier_probability[named] / light.variance[named])[:, None]
    children.light_mean[first] += gain * light.value[named, None]
    children.light_covariance[first] -= gain[:, :, None] * cross_covariance[:, None]
