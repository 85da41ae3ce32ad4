"""The prior on which listed stars share a plate.

It is a mixture over a few *habits* of the observer: he exposed a short list whole; he chose stars of his own, one after
another; he kept to some group of the list; or he kept to the group that is given. Under each, a star that is on the
plate makes its neighbours in transit time, and its group, likelier. It misleads where one lone star was exposed far
from all the others: such a star is left out, unless the list is short or its group is given.

The search takes the prior as weights for the next star. The weighing takes it as odds, with runs.py for the habit of
choosing one's own stars.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from reduction.scan.naming.runs import run_odds
from reduction.sky.observation import Observation
from reduction.sky.stars import LARGEST_GROUP, Star
from reduction.tube.readings import Array

# Unless it is said to be derived, each number of this file is chosen by judgement.
# The weights of the habits in the mixture, against 1 for each habit that ignores the given group.
_KEPT_TO_GIVEN_GROUP = 8.0
_BEGAN_WITH_GIVEN_GROUP = 2.0
_HABIT_FLOOR = 0.01  # added to each habit's probability, so that the search rules none out for good

# The weights of stars, against 1 for a star of the plate's own group.
_ANY_TIME = 0.004  # any star of the night
_COMPANION = 0.3  # a star that passes during the cycle of one of the group
_BYSTANDER = 0.03  # a star that passes between those of the group, or beside them
_RUN_GAP_S = 700.0  # a plate's stars follow each other within about this; beyond it the weight decays at this scale

# Odds of having been exposed.
_EXPECTED_ODDS = 3.0  # of a star of the plate's own group: cloud may have hidden it
_LONE_ODDS = 2e-5  # of one star far from all the others
_MESSAGE_ROUNDS = 6
_ALWAYS_BRIGHT_ENOUGH_MAG = 9.0
_FAINT_MARGIN_MAG = 0.8  # a star so much fainter than all the others is probably beyond the observer's limit
_TOO_FAINT_FACTOR = 0.1
_BEYOND_FIELD_FACTOR = 0.3  # mild, since the instrument file gives the field only roughly
_BUSY_FACTOR = 0.003  # for a star that passes while the tube is busy with another

# Derived: a star up to one interval from another may share its cycle, and a cycle's exposures span three intervals.
_BUSY_INTERVALS = (1, 3)


@dataclass(frozen=True)
class _Habit:
    weight: float
    star_weights: Array  # before any star is named
    keeps_to_groups: bool


class ExposurePrior:
    """How likely each of the `stars` is to be on the plate.

    `expected` marks the stars of the given group, or all of a short list. `groups` is NaN for a star without one.
    `habit_priors` sum to 1, and `initial_weights` is [habit, star] before any star is named.
    """

    def __init__(self, stars: Sequence[Star], t0_s: Array, z_arcsec: Array, observation: Observation) -> None:
        self._t0_s = t0_s
        self._within_field = np.abs(z_arcsec) < 60 * observation.instrument.field_arcmin
        self._interval_s = observation.instrument.interval_s
        self.groups = np.array([np.nan if star.group is None else star.group for star in stars])
        self._mag = np.array([star.mag for star in stars], float)
        short_list = len(observation.stars) <= LARGEST_GROUP
        in_given_group = self.groups == observation.group
        self.expected = in_given_group | short_list

        habits = self._habits(short_list, in_given_group)
        habit_weights = np.array([habit.weight for habit in habits])
        self.habit_priors = habit_weights / habit_weights.sum()
        self.initial_weights = np.array([habit.star_weights for habit in habits], np.float32)
        self._keeps_to_groups = np.array([habit.keeps_to_groups for habit in habits])

    def _habits(self, short_list: bool, in_given_group: NDArray[np.bool_]) -> list[_Habit]:
        """List the habits that the star list and the given group allow."""
        any_star = np.full(len(self._t0_s), 1.0 if short_list else _ANY_TIME)
        habits = [_Habit(1.0, any_star, keeps_to_groups=False)]
        has_group = ~np.isnan(self.groups)
        if has_group.any() and not short_list:
            any_group = np.where(has_group, _ANY_TIME, _ANY_TIME * _BYSTANDER)
            habits.append(_Habit(1.0, any_group, keeps_to_groups=True))
        if in_given_group.any():
            member = int(in_given_group.argmax())
            for weight, keeps_to_groups in (_KEPT_TO_GIVEN_GROUP, True), (_BEGAN_WITH_GIVEN_GROUP, False):
                habits.append(_Habit(weight, self._weights_given(member, keeps_to_groups), keeps_to_groups))
        return habits

    def _weights_given(self, star: int, keeps_to_groups: bool, floor: float = _ANY_TIME) -> Array:
        """Return the weight of every star, given that one `star` is on the plate."""
        on_plate = self.groups == self.groups[star] if keeps_to_groups else np.zeros(len(self._t0_s), bool)
        on_plate[star] = True
        gap_s = np.abs(self._t0_s[:, None] - self._t0_s[on_plate]).min(1)
        nearness = np.exp(1 - gap_s / _RUN_GAP_S).clip(floor, 1)
        if not keeps_to_groups:
            return nearness
        bystander = _BYSTANDER * nearness
        others = np.where(np.isnan(self.groups), bystander, np.maximum(bystander, floor))
        return np.select([on_plate, gap_s < self._interval_s], [1.0, _COMPANION], others)

    def _tube_busy(self, stars: NDArray[np.intp]) -> NDArray[np.bool_]:
        """Mark, for each of the `stars`, those too far from it to share its cycle and too near to have their own."""
        intervals = np.abs(self._t0_s - self._t0_s[stars, None]) / self._interval_s
        nearest, farthest = _BUSY_INTERVALS
        return (intervals > nearest) & (intervals < farthest)

    def weights_after(self, weights: NDArray[np.floating], habits: NDArray[np.intp], stars: NDArray[np.intp]) -> Array:
        """Update the `weights` [hypothesis, star] of the search, once each hypothesis has named one of the `stars`.

        A weight of zero stays zero. It marks a star that is taken, or that passes while the tube is busy.
        """
        # Many hypotheses name the same star, so each pair of star and habit is worked out once.
        shape = (len(self._t0_s), 2)
        cases = np.ravel_multi_index((stars, self._keeps_to_groups[habits].astype(np.intp)), shape)
        distinct_cases, case_of_hypothesis = np.unique(cases, return_inverse=True)
        given = np.empty((len(distinct_cases), len(self._t0_s)), np.float32)
        for row, (star, keeps_to_groups) in enumerate(zip(*np.unravel_index(distinct_cases, shape), strict=True)):
            given[row] = self._weights_given(int(star), bool(keeps_to_groups))

        updated = np.maximum(weights, given[case_of_hypothesis]) * (weights > 0)
        updated[self._tube_busy(stars)] = 0
        updated[np.arange(len(stars)), stars] = 0
        return updated

    def habit_probabilities(self, on_plate: NDArray[np.intp]) -> Array:
        """Weigh the habits by how well each foretells the stars `on_plate`, taken one by one."""
        weights = self.initial_weights.astype(float)
        probabilities = self.habit_priors
        for count, star in enumerate(on_plate.tolist()):
            weights[:, on_plate[:count]] = 0
            probabilities = probabilities * weights[:, star] / weights.sum(1)
            probabilities /= probabilities.sum()
            given = np.array([self._weights_given(star, keeps_to_groups) for keeps_to_groups in (False, True)])
            weights = np.maximum(weights, given[self._keeps_to_groups.astype(np.intp)])
        return probabilities

    def exposure_odds(self, likelihood_ratios: Array, habit_probabilities: Array, sure: NDArray[np.intp]) -> Array:
        """Return each star's odds of having been exposed, from the evidence for all the *other* stars.

        `likelihood_ratios` say how much likelier the plate's figures are with each star than without it. The stars
        `sure` are known to be on the plate.
        """
        habit_odds = (habit_probabilities + _HABIT_FLOOR) * np.where(self._keeps_to_groups, _EXPECTED_ODDS, 1)
        unsupported = self._unsupported_odds(habit_odds)
        bright_enough = np.where(self._too_faint(sure), _TOO_FAINT_FACTOR, 1)
        in_other_group = self.groups[sure, None] != self.groups  # a group's own spacing is the programme's affair
        tube_free = np.where((self._tube_busy(sure) & in_other_group).any(0), _BUSY_FACTOR, 1)

        usable = bright_enough * tube_free * np.where(self._within_field, 1, _BEYOND_FIELD_FACTOR)
        by_own_choice = run_odds(self._t0_s, likelihood_ratios, usable, sure)
        by_groups = self._group_odds(likelihood_ratios, habit_odds[self._keeps_to_groups].sum(), unsupported)
        supported = habit_odds[~self._keeps_to_groups].sum() * by_own_choice + by_groups * bright_enough * tube_free
        return np.maximum(supported, unsupported * tube_free)

    def _unsupported_odds(self, habit_odds: Array) -> Array:
        """Return each star's odds if no other star of the plate speaks for it."""
        favoured = self.initial_weights > 1.01 * _ANY_TIME  # the 1.01 allows for rounding to single precision
        by_habits = habit_odds @ np.where(favoured, self.initial_weights, _LONE_ODDS)
        return np.where(self.expected, _EXPECTED_ODDS, by_habits)

    def _group_odds(self, likelihood_ratios: Array, habit_odds: float, unsupported_odds: Array) -> Array:
        """Return each star's odds under the habits that keep to groups, whose odds together are `habit_odds`."""
        witnesses = np.flatnonzero(likelihood_ratios > 1)
        if not (habit_odds and len(witnesses)):
            return np.zeros(len(self._t0_s))
        # The coupling is [witness, star]: the star's odds if the witness is surely on the plate.
        given = [self._weights_given(star, keeps_to_groups=True, floor=0.0) for star in witnesses.tolist()]
        coupling = habit_odds * np.array(given)
        coupling[np.arange(len(witnesses)), witnesses] = 0

        among_witnesses = coupling[:, witnesses]
        messages, exposed = _pass_messages(among_witnesses, likelihood_ratios[witnesses], unsupported_odds[witnesses])
        odds = (coupling * exposed[:, None]).max(0)
        odds[witnesses] = messages.max(0)
        return odds

    def _too_faint(self, sure: NDArray[np.intp]) -> NDArray[np.bool_]:
        """Mark the stars that are much fainter than every other star that is surely on the plate."""
        is_other = sure[:, None] != np.arange(len(self._mag))
        others_mag = np.where(is_other, self._mag[sure, None], np.nan)
        faintest_mag = np.fmax.reduce(others_mag, initial=_ALWAYS_BRIGHT_ENOUGH_MAG)
        return self._mag > faintest_mag + _FAINT_MARGIN_MAG


def _pass_messages(coupling: Array, likelihood_ratios: Array, unsupported_odds: Array) -> tuple[Array, Array]:
    """Pass max-product messages between stars; return them as odds [sender, receiver], and each star's probability.

    A star's prior odds are the strongest message that it receives. The message to star j leaves out what came from j,
    so that two false stars cannot vouch for each other.
    """
    messages = np.zeros_like(coupling)
    for _ in range(_MESSAGE_ROUNDS):
        received = np.sort(np.vstack([messages, unsupported_odds]), axis=0)
        strongest = received[-1]
        second_strongest = received[-2]
        came_from_receiver = strongest[:, None] <= messages.T
        prior_odds = np.where(came_from_receiver, second_strongest[:, None], strongest[:, None])
        sender_odds = likelihood_ratios[:, None] * prior_odds
        messages = coupling * sender_odds / (1 + sender_odds)
    return messages, 1 - 1 / (1 + likelihood_ratios * strongest)
