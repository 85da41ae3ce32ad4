"""Find the plate in the sky, by a beam search over the namings of its figures.

A figure gives z_m, and t_m but for whole seconds, both up to one common sign. The plate adds unknowns that all figures
share: the latitude, dU, the mirroring and the scanner's errors. The search starts with one hypothesis for each habit of
the observer, error model and mirroring. It takes the figures one by one, the likeliest to be listed first (see
beam.py), and stops once the list has clearly beaten chance and the mirroring is decided.

It fails with few stars and a long list, since some naming then fits by chance. `log_odds` is small in that case.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from reduction.scan.naming.beam import NOT_LISTED, Beam, Indices, NextFigure, SearchSpace, extend
from reduction.scan.naming.candidates import CandidateStars
from reduction.scan.naming.error_models import ErrorModels
from reduction.scan.naming.evidence import FigureEvidence
from reduction.scan.naming.light_law import FALL_ERROR, FALL_PER_MAG
from reduction.tube.instrument import Instrument
from reduction.tube.readings import Array

# Chosen by judgement.
_DECISIVE_LOG_ODDS = 30.0
_MOST_FIGURES = 60
_LIGHT_LEVEL_ERROR = 1.0  # of the light's line, about the mean of the figures
_LEAST_LIGHT_SCATTER = 0.5  # of unlisted stars


@dataclass(frozen=True, kw_only=True)
class PlateMatch:
    """The result of the search. From `star` on, the fields are those of its best hypothesis.

    `log_odds` is the log Bayes factor of the list against chance. By Markov's inequality, at most one in N unrelated
    plates exceeds ln N. `consensus` is the probability of the hypotheses that share most names with the best.
    """

    log_odds: float
    consensus: float
    mirror_probability: float  # among those hypotheses, that the frame's mirroring must be reversed
    habit_probabilities: Array
    star: Indices  # [figure]: NOT_LISTED also for the figures that the search did not need
    exchanged: NDArray[np.bool_]
    error_model: int
    handedness: float
    parameters: Array


def match(
    evidence: FigureEvidence, models: ErrorModels, candidates: CandidateStars, instrument: Instrument
) -> PlateMatch:
    """Search for the naming that fits the list best."""
    space = _search_space(evidence, candidates, instrument)
    beam = _first_beam(models, candidates)
    order = np.lexsort((-evidence.log_light, -evidence.listed_probability))[:_MOST_FIGURES]
    for figure in order.tolist():
        beam = extend(beam, _next_figure(evidence, models, figure), space)
        if _log_odds(beam) > _DECISIVE_LOG_ODDS and len(set(beam.handedness)) == 1:
            break
    return _summary(beam, order, len(evidence.z_arcsec), len(candidates.prior.habit_priors))


def _search_space(evidence: FigureEvidence, candidates: CandidateStars, instrument: Instrument) -> SearchSpace:
    light_scatter = math.sqrt(np.average(evidence.log_light**2, weights=evidence.listed_probability))
    return SearchSpace(
        candidates=candidates,
        unlisted_range_arcsec=max(60 * instrument.field_arcmin, float(np.abs(evidence.z_arcsec).max())),
        unlisted_light_scatter=max(light_scatter, _LEAST_LIGHT_SCATTER),
    )


def _first_beam(models: ErrorModels, candidates: CandidateStars) -> Beam:
    """Make one hypothesis, without names, for each habit, error model and mirroring."""
    prior = candidates.prior
    habit, model, mirrored = np.indices((len(prior.habit_priors), len(models.priors), 2)).reshape(3, -1)
    count = len(habit)
    return Beam(
        log_weight=np.log(prior.habit_priors[habit] * models.priors[model] / 2),
        habit=habit,
        error_model=model,
        handedness=np.where(mirrored, -1.0, 1.0),
        star=np.empty((count, 0), np.intp),
        exchanged=np.empty((count, 0), bool),
        star_weights=prior.initial_weights[habit],
        mean=np.tile(models.parameter_means, (count, 1)),
        covariance=models.parameter_variances[model, None] * np.eye(len(models.parameter_means)),
        light_mean=np.tile([0.0, -FALL_PER_MAG], (count, 1)),
        light_covariance=np.tile(np.diag([_LIGHT_LEVEL_ERROR, FALL_ERROR]) ** 2, (count, 1, 1)),
    )


def _next_figure(evidence: FigureEvidence, models: ErrorModels, figure: int) -> NextFigure:
    return NextFigure(
        z_arcsec=evidence.z_arcsec[figure],
        t_s=evidence.t_s[figure],
        log_light=evidence.log_light[figure],
        listed_probability=evidence.listed_probability[figure],
        south_probability=evidence.south_probability[figure],
        jacobian=models.jacobian[figure],
        noise=models.noise[:, figure],
    )


def _log_odds(beam: Beam) -> float:
    return float(np.logaddexp.reduce(beam.log_weight))


def _summary(beam: Beam, order: Indices, figure_count: int, habit_count: int) -> PlateMatch:
    """Sum up the last beam, whose columns are the first figures of the `order`."""
    log_odds = _log_odds(beam)
    probability = np.exp(beam.log_weight - log_odds)
    best = beam.log_weight.argmax()

    named = beam.star[best] != NOT_LISTED
    names_in_common = (beam.star[:, named] == beam.star[best, named]).sum(1)
    agreeing = probability * (names_in_common > named.sum() / 2)
    consensus = float(agreeing.sum())

    taken = order[: beam.star.shape[1]]
    star = np.full(figure_count, NOT_LISTED)
    star[taken] = beam.star[best]
    exchanged = np.zeros(figure_count, bool)
    exchanged[taken] = beam.exchanged[best]
    return PlateMatch(
        log_odds=log_odds,
        consensus=consensus,
        mirror_probability=float(agreeing @ (beam.handedness < 0)) / (consensus or 1),
        habit_probabilities=np.bincount(beam.habit, probability, habit_count).astype(float),
        star=star,
        exchanged=exchanged,
        error_model=int(beam.error_model[best]),
        handedness=float(beam.handedness[best]),
        parameters=beam.mean[best],
    )
