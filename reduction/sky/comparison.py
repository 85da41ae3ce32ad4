"""A user's stars beside those of Hipparcos, which shows what a list leaves unsaid or states wrongly.

Each listed star is paired with the Hipparcos star of its name or at its place. The pairs then tell the epoch of the
list's places, from where the Hipparcos stars stood in each year, and the unit of its proper motions. Nothing can be
told of stars that Hipparcos lacks, or outside the bundled declinations; slow stars tell little of the epoch.
"""

import math
from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import NamedTuple, TypeVar

import numpy as np

from reduction.sky import hipparcos
from reduction.sky.stars import Star
from reduction.tube.readings import Array

Item = TypeVar("Item")
Pair = tuple[Star, Star]  # the user's star, and that of Hipparcos

SAME_ARCSEC = 30.0  # a chance neighbour lies so near to one place in 1500
USUAL_EPOCHS = (1950.0, 1991.25, 2000.0, 2015.0, 2015.5, 2016.0)

_SAMPLE_SIZE = 200
_SEARCHED_ARCMIN = 90.0  # on each side of a list's middle declination
_TRIED_EPOCHS = np.arange(1900, 2030, 0.25)

# The limits below are chosen by judgement. A "miss" is the distance of a listed place from the Hipparcos star at an
# epoch, and an epoch's "cost" is the sum of the misses.
_USABLE_MISS_ARCSEC = 1.0  # a star that no epoch brings so near is a double, or another star
_ENOUGH_STARS = 5
_USUAL_COST_FACTOR = 1.3  # a usual epoch is preferred to the best one up to so many times its cost,
_USUAL_COST_PER_STAR_ARCSEC = 0.002  # and so much more
_LEAST_GAIN_ARCSEC = 0.1  # another epoch must halve the cost, and lower it by so much,
_LEAST_GAIN_PER_STAR_ARCSEC = 0.01  # and so much more,
_LEAST_GAIN_OF_FEW_ARCSEC = 0.7  # or by this, without enough stars
_DISTINCT_YEARS = 5  # nearer epochs are no rivals
_SIGMAS = 4.0
_LEAST_SCATTER_ARCSEC = 0.015

# For proper motions, a unit's "cost" is the sum of the differences from Hipparcos, in mas a year.
_OTHER_UNIT_SHARE = 0.35  # another unit must cost less than this share of the first's cost, and of the motions' sum
_WRONG_UNIT_MAS = 15  # and the first unit must cost more than this,
_WRONG_UNIT_PER_STAR_MAS = 2  # and so much more
_FITTING_SHARE = 0.5  # the first unit fits if it costs less than this share of the motions' sum,
_FITTING_PER_STAR_MAS = 10  # and so much more


def sample(stars: Sequence[Item]) -> Sequence[Item]:
    """Take enough stars to judge a list by, from all parts of it."""
    return stars[:: len(stars) // _SAMPLE_SIZE + 1]


def namesakes(stars: Sequence[Star]) -> list[Pair]:
    """Pair each star that has a Hipparcos number among its names with that star."""
    return [(star, reference) for star in stars if (reference := _namesake(star))]


def _namesake(star: Star) -> Star | None:
    return next(filter(None, map(hipparcos.hipparcos_star, star.names)), None)


def counterparts(stars: Sequence[Star]) -> list[Pair]:
    """Pair a sample of the stars with the Hipparcos stars at their places: by name if any has one, else the nearest."""
    if not stars:
        return []
    stars = sample(stars)
    if any(hipparcos.hipparcos_star(star.name) for star in stars):
        return [pair for pair in namesakes(stars) if distance_arcsec(pair) < SAME_ARCSEC]
    middle_deg = round(float(np.median([star.dec_deg for star in stars])))
    return [(star, reference) for star in stars if (reference := _nearest(star, middle_deg))]


@lru_cache(maxsize=4)
def _zone_and_declinations(middle_deg: int) -> tuple[tuple[Star, ...], Array]:
    stars = hipparcos.zone(middle_deg, _SEARCHED_ARCMIN).stars
    return stars, np.array([star.dec_deg for star in stars])


def _nearest(star: Star, middle_deg: int) -> Star | None:
    zone, dec_deg = _zone_and_declinations(middle_deg)
    in_strip = np.flatnonzero(abs(dec_deg - star.dec_deg) < 2 * SAME_ARCSEC / 3600)  # with room for proper motion
    nearest = min((zone[i] for i in in_strip), key=lambda reference: distance_arcsec((star, reference)), default=None)
    return nearest if nearest and distance_arcsec((star, nearest)) < SAME_ARCSEC else None


def distance_arcsec(pair: Pair) -> float:
    """Measure how far a star lies from the place of the Hipparcos star at the same epoch."""
    star, reference = pair
    east, north = _offset_arcsec(pair)
    years = star.epoch - hipparcos.EPOCH
    return math.hypot(east - years * reference.pm_ra / 1000, north - years * reference.pm_dec / 1000)


def _offset_arcsec(pair: Pair) -> tuple[float, float]:
    """Find the listed place less the Hipparcos place of 1991.25, to the east and to the north."""
    star, reference = pair
    east_deg = math.remainder(star.ra_deg - reference.ra_deg, 360) * math.cos(math.radians(reference.dec_deg))
    return east_deg * 3600, (star.dec_deg - reference.dec_deg) * 3600


class EpochFit(NamedTuple):
    """`better` is an epoch that fits clearly better than the stars' own; `confirmed` that theirs clearly fits best."""

    better: float | None = None
    confirmed: bool = False


class _Misses:
    """How far the usable stars lie from their Hipparcos stars at each of the tried epochs."""

    def __init__(self, pairs: Sequence[Pair]) -> None:
        offsets = np.array([_offset_arcsec(pair) for pair in pairs])
        motions = np.array([(reference.pm_ra, reference.pm_dec) for _, reference in pairs]) / 1000
        years = _TRIED_EPOCHS - hipparcos.EPOCH
        misses = np.linalg.norm(offsets - years[:, None, None] * motions, axis=2)  # [epoch, star]
        usable = misses.min(axis=0) < _USABLE_MISS_ARCSEC
        self._misses = misses[:, usable]
        self.n_stars = int(usable.sum())
        self.cost = dict(zip(_TRIED_EPOCHS.tolist(), self._misses.sum(axis=1).tolist(), strict=True))
        self.cost_as_listed = sum(distance_arcsec(pair) for pair, used in zip(pairs, usable, strict=True) if used)

    def best_epoch(self) -> float:
        """Find the epoch of the least cost, or a usual one that is nearly as good."""
        best = min(self.cost, key=lambda epoch: self.cost[epoch])
        usual = min(USUAL_EPOCHS, key=lambda epoch: self.cost[epoch])
        limit = _USUAL_COST_FACTOR * self.cost[best] + _USUAL_COST_PER_STAR_ARCSEC * self.n_stars
        return usual if self.cost[usual] < limit else best

    def is_far_better_than_listed(self, epoch: float) -> bool:
        """Tell whether an epoch removes most of the cost, and enough of it to matter."""
        if self.n_stars >= _ENOUGH_STARS:
            least_gain = _LEAST_GAIN_ARCSEC + _LEAST_GAIN_PER_STAR_ARCSEC * self.n_stars
        else:
            least_gain = _LEAST_GAIN_OF_FEW_ARCSEC
        return self.cost[epoch] < self.cost_as_listed / 2 and self.cost_as_listed - self.cost[epoch] > least_gain

    def is_significantly_better(self, epoch: float, rival: float) -> bool:
        """Tell by a χ² test whether an epoch fits better than a rival by more than the list's scatter explains."""
        freedom = 2 * self.n_stars - 1  # two coordinates a star, less the epoch
        variance = max(self._squares(epoch) / freedom, _LEAST_SCATTER_ARCSEC**2)
        return self._squares(rival) - self._squares(epoch) > _SIGMAS**2 * variance

    def _squares(self, epoch: float) -> float:
        return float(np.square(self._misses[np.abs(_TRIED_EPOCHS - epoch).argmin()]).sum())


def best_epoch(pairs: Sequence[Pair]) -> float | None:
    """Find the epoch that fits best, however little better than the stars' own. None without usable stars."""
    misses = _Misses(pairs) if pairs else None
    return misses.best_epoch() if misses and misses.n_stars else None


def fit_epoch(pairs: Sequence[Pair]) -> EpochFit:
    """Find the epoch at which the Hipparcos stars stood where the list puts them."""
    if not pairs:
        return EpochFit()
    misses = _Misses(pairs)
    if not misses.n_stars:
        return EpochFit()
    best = misses.best_epoch()
    if misses.is_far_better_than_listed(best):
        return EpochFit(better=best)

    # Coarse places hide a wrong epoch from that test, but many of them still show it.
    epochs = [star.epoch for star, _ in pairs]
    listed = epochs[0]
    testable = misses.n_stars >= _ENOUGH_STARS and len(set(epochs)) == 1 and abs(best - listed) > _DISTINCT_YEARS
    if testable and misses.is_significantly_better(best, listed):
        return EpochFit(better=best)
    rivals = [epoch for epoch in USUAL_EPOCHS if abs(epoch - listed) > _DISTINCT_YEARS]
    return EpochFit(confirmed=all(misses.is_significantly_better(listed, rival) for rival in rivals))


def fit_unit(motions_by_unit: Mapping[str, Sequence[float]], hipparcos_mas: Sequence[float]) -> str | None:
    """Choose the unit that gives the proper motions of Hipparcos: the first, unless another clearly does.

    `motions_by_unit` has the listed motions in mas a year, as each unit would make them. None if no unit fits.
    """
    cost = {unit: float(np.abs(np.subtract(mas, hipparcos_mas)).sum()) for unit, mas in motions_by_unit.items()}
    first = next(iter(cost))
    best = min(cost, key=lambda unit: cost[unit])
    sum_of_motions = float(np.abs(hipparcos_mas).sum())
    n_stars = len(hipparcos_mas)
    first_is_off = cost[first] > _WRONG_UNIT_MAS + _WRONG_UNIT_PER_STAR_MAS * n_stars
    if first_is_off and cost[best] < _OTHER_UNIT_SHARE * min(cost[first], sum_of_motions):
        return best
    first_fits = cost[first] < _FITTING_SHARE * sum_of_motions + _FITTING_PER_STAR_MAS * n_stars
    return first if first_fits else None
