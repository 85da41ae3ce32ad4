"""The probability of every name for every figure, once the search has found the plate in the sky.

This is joint probabilistic data association, iterated. Each round gives every pair of a figure and a star a likelihood
ratio against the figure being unlisted, from fits to all the other figures (likelihoods.py). It multiplies that by the
odds that the star was exposed (exposure.py). Belief propagation then turns the odds into probabilities under which no
figure has two names and no star two figures. The first round starts from the search's best naming, and the result is
only as good as that: it is multiplied by the probability that the search has found the right part of the sky.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from reduction.scan.naming.beam import NOT_LISTED
from reduction.scan.naming.candidates import CandidateStars
from reduction.scan.naming.chance_fits import SAME_CYCLE_S
from reduction.scan.naming.error_models import ErrorModels
from reduction.scan.naming.evidence import FigureEvidence, side_likelihood_ratio
from reduction.scan.naming.likelihoods import light_density, place_density, unlisted_density
from reduction.scan.naming.matching import PlateMatch
from reduction.scan.naming.pairings import Pairings, pair_up
from reduction.scan.naming.priors import timed_limit_s, whole_second_probability
from reduction.sky.planning import SHARED_CYCLE_S
from reduction.tube.instrument import Instrument
from reduction.tube.readings import Array

# Chosen by judgement.
_ROUNDS = 3
_PROPAGATION_ROUNDS = 20
_SURELY_EXPOSED = 0.9  # a probability
_INTERRUPTING_FACTOR = 0.03  # for a name that needs a second cycle within another
_CERTAIN = 1e9  # the likelihood ratio with which the search's names start
# A catalogue has a star near almost any place. So a star that is not expected must fit well, and the wide tails of its
# densities are scaled by this.
_UNEXPECTED_TAIL_WEIGHT = 0.03


@dataclass(frozen=True)
class NameProbabilities:
    """`of_names` is [figure, star, 2], with the figure's rows as they are and exchanged, in the frame as it is.

    `exposure_odds` [star] are the odds that a star was exposed, from the other stars alone.
    """

    of_names: Array
    exposure_odds: Array

    @property
    def listed(self) -> Array:
        """The probability that each figure is any listed star."""
        return self.of_names.sum((1, 2))

    @property
    def found(self) -> Array:
        """The probability that each star is any of the figures."""
        return self.of_names.sum((0, 2))


def weigh(
    evidence: FigureEvidence, models: ErrorModels, candidates: CandidateStars, found: PlateMatch, instrument: Instrument
) -> NameProbabilities:
    """Weigh every name of every figure."""
    pairs = pair_up(evidence, models, candidates, found)
    prior = candidates.prior
    tail_weight = np.where(prior.expected[pairs.star], 1, _UNEXPECTED_TAIL_WEIGHT)
    side_ratio = side_likelihood_ratio(evidence.south_probability[pairs.figure], candidates.z_arcsec[pairs.star])
    is_named = found.star != NOT_LISTED
    limit_s = timed_limit_s(evidence.t_s[is_named], evidence.log_light[is_named])

    in_best_naming = (found.star[pairs.figure] == pairs.star) & (found.exchanged[pairs.figure] == pairs.exchanged)
    probability = in_best_naming.astype(float)
    listed_probability = np.maximum(evidence.listed_probability, is_named)
    habits = found.habit_probabilities
    sure = _sure_stars(pairs, probability)
    exposure_odds = prior.exposure_odds(_CERTAIN * pairs.sum_by_star(probability), habits, sure)

    for round_index in range(_ROUNDS):
        sure = _sure_stars(pairs, probability)
        if round_index == 1:  # the search stops early, so it judged the habits by its first few stars
            habits = prior.habit_probabilities(sure)
        likelihood_ratio = (
            side_ratio
            * evidence.star_probability[pairs.figure]
            * whole_second_probability(evidence.t_s[pairs.figure], limit_s, _shares_cycle(pairs, probability))
            * np.where(_interrupts_cycle(pairs, probability, candidates), _INTERRUPTING_FACTOR, 1)
            * place_density(pairs, probability, tail_weight, models, found)
            * light_density(pairs, probability, tail_weight, evidence.log_light, candidates.mag)
            / unlisted_density(evidence, listed_probability, limit_s, instrument)[pairs.figure]
        )
        # A star's evidence is what its figures say for it, with its own prior odds divided out again.
        beliefs = _propagate_beliefs(pairs, likelihood_ratio * exposure_odds[pairs.star])
        star_ratios = pairs.sum_by_star(beliefs.figure_to_star) / exposure_odds
        exposure_odds = prior.exposure_odds(star_ratios, habits, sure)

        odds = likelihood_ratio * exposure_odds[pairs.star]
        probability = _allow_for_swaps(pairs, odds, _propagate_beliefs(pairs, odds).probability)
        listed_probability = pairs.sum_by_figure(np.ones(len(probability)), probability)

    of_names = np.zeros((pairs.figure_count, pairs.star_count, 2))
    of_names[pairs.figure, pairs.star, pairs.exchanged] = probability * found.consensus
    return NameProbabilities(of_names, exposure_odds)


def _sure_stars(pairs: Pairings, probability: Array) -> NDArray[np.intp]:
    """List the stars that are surely one of the figures."""
    return np.flatnonzero(pairs.sum_by_star(probability) > _SURELY_EXPOSED)


def _shares_cycle(pairs: Pairings, probability: Array) -> NDArray[np.bool_]:
    """Mark the pairs that would have been exposed in the very cycle of another star that is probably named."""
    named = probability > 0.5
    is_other = (pairs.star[:, None] != pairs.star[named]) & (pairs.figure[:, None] != pairs.figure[named])
    same_cycle = np.abs(pairs.cycle_s[:, None] - pairs.cycle_s[named]) < SAME_CYCLE_S
    return (is_other & same_cycle).any(1)


def _interrupts_cycle(pairs: Pairings, probability: Array, candidates: CandidateStars) -> NDArray[np.bool_]:
    """Mark the pairs whose star passes with a probably named one, but whose t_m does not put it in that star's cycle.

    An expected star, or one of the same group, is let pass: the programme itself puts it on the plate.
    """
    named = probability > 0.5
    is_other = (pairs.star[:, None] != pairs.star[named]) & (pairs.figure[:, None] != pairs.figure[named])
    apart_s = np.abs(pairs.cycle_s[:, None] - pairs.cycle_s[named])
    groups = candidates.prior.groups[pairs.star]
    clashes = is_other & (apart_s > SAME_CYCLE_S) & (apart_s < SHARED_CYCLE_S) & (groups[:, None] != groups[named])
    return clashes.any(1) & ~candidates.prior.expected[pairs.star]


def _allow_for_swaps(pairs: Pairings, odds: Array, probability: Array) -> Array:
    """Share out the probability where two figures could exchange their names.

    Belief propagation counts the evidence anew on each lap of such a loop, and so makes a slight preference certain.
    """
    best = np.flatnonzero(probability > 0.5)
    best_of_figure = np.full(pairs.figure_count, -1)
    best_of_figure[pairs.figure[best]] = best
    best_of_star = np.full(pairs.star_count, -1)
    best_of_star[pairs.star[best]] = best
    edge_odds = np.zeros((pairs.figure_count, pairs.star_count))
    np.add.at(edge_odds, (pairs.figure, pairs.star), odds)

    # A swap is a pair that takes the figure of one best pair and the star of another.
    of_figure = best_of_figure[pairs.figure]
    of_star = best_of_star[pairs.star]
    swaps = np.flatnonzero((of_figure >= 0) & (of_star >= 0) & (of_figure != of_star))
    first = of_figure[swaps]
    second = of_star[swaps]
    swap_odds = odds[swaps] / odds[first] * edge_odds[pairs.figure[second], pairs.star[first]] / odds[second]
    kept = 1 / (1 + np.bincount(first, swap_odds, len(odds)))

    shared = np.minimum(probability, kept)
    shared[swaps] = np.maximum(probability[swaps], swap_odds * shared[first])
    return shared


@dataclass(frozen=True)
class _Beliefs:
    probability: Array  # of each pair
    figure_to_star: Array  # the message: each pair's odds against all else that its figure may be


def _propagate_beliefs(pairs: Pairings, odds: Array) -> _Beliefs:
    """Approximate the marginals of a one-to-one matching by loopy belief propagation on its bipartite graph.

    `odds` are each pair's against its figure being unlisted. The two signs of one figure and star are one edge.
    """
    _, edge = np.unique(pairs.figure * pairs.star_count + pairs.star, return_inverse=True)

    def rivals(messages: Array, node: NDArray[np.intp]) -> Array:
        """Sum the messages on the other edges of each pair's figure or star, and add 1 for its staying unmatched."""
        at_node = np.bincount(node, messages)[node]
        on_edge = np.bincount(edge, messages)[edge]
        return 1 + (at_node - on_edge).clip(0)

    star_to_figure = np.ones(len(odds))  # the probability that no other figure takes the star
    for _ in range(_PROPAGATION_ROUNDS):
        figure_to_star = odds / rivals(odds * star_to_figure, pairs.figure)
        star_to_figure = 1 / rivals(figure_to_star, pairs.star)

    belief = odds * star_to_figure
    probability = belief / (1 + np.bincount(pairs.figure, belief)[pairs.figure])
    return _Beliefs(probability, figure_to_star=odds / rivals(belief, pairs.figure))
