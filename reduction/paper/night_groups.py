"""Which stars of a plate form a group. Some stations exposed a whole night's groups on one plate.

The listed stars are put in order of transit and cut into stretches at long gaps. Within a stretch, the list's group
numbers part them further, if it numbers enough of them. In doubt the plate stays whole: a cloud must not cut a group in
two, and a wrongly named star must not found one. docs/method.md has the rules as a table.
"""

import math
from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from reduction.basics.numerics import median
from reduction.paper.results import GroupResult
from reduction.sky.observation import Observation
from reduction.sky.stars import Star
from reduction.tube.readings import Array

FEWEST_FOR_MAJORITY = 3  # with fewer stars no majority shows which is wrong

# The rest are chosen by judgement.
WRONG_STAR_ARCSEC = 5.0  # thirty times a star's error: a φ so far off is another star's
_ONE_GROUP_MIN = 80.0  # no gap parts a plate that spans fewer minutes
_SHORTEST_GAP_MIN = 30.0  # a shorter gap never parts groups
_CERTAIN_GAP_MIN = 60.0  # a longer one always does
_GAP_FACTOR = 4.0  # between those two, a gap does if it is this many times the usual one, and half the longest
_NUMBERED_SHARE = 0.75  # of a stretch's stars must have a group's number for the numbers to count

_MINUTES_PER_DEG = 4  # of right ascension


class PlateGroup(NamedTuple):
    """One group: its indices among the plate's stars, and its number if the star list gives one."""

    indices: NDArray[np.intp]
    number: int | None


def groups_on_plate(observation: Observation, result: GroupResult) -> list[PlateGroup]:
    """Part the stars of a whole plate's result into groups, in order of right ascension."""
    whole_plate = [PlateGroup(np.arange(len(result.stars)), observation.group)]
    listed = {}
    for star_index, star_result in enumerate(result.stars):
        if star := observation.stars.find(star_result.star):
            listed[star_index] = star
    if _plainly_one_group(listed.values()):
        return whole_plate
    members = _without_misnamed(_indices_by_group(listed), result)
    if len(members) < 2:
        return whole_plate
    group_of_star = _assign_all_stars(members, len(result.stars))
    return [
        PlateGroup(
            np.flatnonzero(group_of_star == index), _majority_number([listed[star_index] for star_index in indices])
        )
        for index, indices in enumerate(members)
    ]


def _plainly_one_group(stars: Collection[Star]) -> bool:
    """Recognise the usual plate: a short one, with no two group numbers."""
    if not stars:
        return True
    first_deg = next(iter(stars)).ra_deg
    minutes = [math.remainder(star.ra_deg - first_deg, 360) * _MINUTES_PER_DEG for star in stars]
    numbers = {star.group for star in stars} - {None}
    return max(minutes) - min(minutes) <= _ONE_GROUP_MIN and len(numbers) < 2


def _indices_by_group(listed: Mapping[int, Star]) -> list[list[int]]:
    """Gather the stars of each group. Stars of one number are one group, even across a gap."""
    members: dict[tuple[str, int], list[int]] = {}
    for index, stretch in enumerate(_stretches(listed)):
        numbers = _group_numbers([listed[star_index] for star_index in stretch])
        for star_index, number in zip(stretch, numbers, strict=True):
            identity = ("stretch", index) if number is None else ("number", number)
            members.setdefault(identity, []).append(star_index)
    return list(members.values())


def _stretches(listed: Mapping[int, Star]) -> list[list[int]]:
    """Put the stars in order of transit, and cut them at the gaps that part groups."""
    ra_deg = np.array([star.ra_deg for star in listed.values()]) % 360
    by_ra = np.argsort(ra_deg)
    gaps_min = np.diff(ra_deg[by_ra], append=ra_deg[by_ra[0]] + 360) * _MINUTES_PER_DEG
    # The longest gap is the day, so the night begins with the star after it.
    from_dusk = (np.arange(len(by_ra)) + gaps_min.argmax() + 1) % len(by_ra)
    indices = np.array(list(listed))[by_ra[from_dusk]]
    cuts = np.flatnonzero(_parts_groups(gaps_min[from_dusk[:-1]])) + 1
    return [stretch.tolist() for stretch in np.split(indices, cuts)]


def _parts_groups(gaps_min: Array) -> NDArray[np.bool_]:
    """Tell which of the gaps between a night's stars lie between two groups."""
    outstanding_min = max(_GAP_FACTOR * median(gaps_min), gaps_min.max() / 2, _SHORTEST_GAP_MIN)
    return (gaps_min > min(outstanding_min, _CERTAIN_GAP_MIN)) & (gaps_min.sum() > _ONE_GROUP_MIN)


def _group_numbers(stretch: Sequence[Star]) -> list[int | None]:
    """Number each star of an unbroken stretch.

    Unnumbered stars, and one or two of a neighbouring group, go with the nearest. All get None if the list numbers too
    few, as the bundled one does for stars outside its programme.
    """
    counts = Counter(star.group for star in stretch if star.group is not None)
    if counts.total() < _NUMBERED_SHARE * len(stretch):
        return [None] * len(stretch)
    numbers = {number for number, count in counts.items() if count >= FEWEST_FOR_MAJORITY}
    span_min = (stretch[-1].ra_deg - stretch[0].ra_deg) % 360 * _MINUTES_PER_DEG
    may_be_one_group = span_min <= _ONE_GROUP_MIN and counts.total() < len(stretch)
    if not numbers or may_be_one_group:
        [(commonest, _)] = counts.most_common(1)
        numbers = {commonest}
    anchors = [place for place, star in enumerate(stretch) if star.group in numbers]
    nearest_anchors = np.rint(np.interp(range(len(stretch)), anchors, range(len(anchors)))).astype(int)
    return [stretch[anchors[nearest]].group for nearest in nearest_anchors.tolist()]


def _without_misnamed(members: list[list[int]], result: GroupResult) -> list[list[int]]:
    """Drop each group of one or two stars none of which has the plate's latitude."""
    lat_arcsec = np.array([star.lat_deg for star in result.stars], dtype=float) * 3600
    known = np.isfinite(lat_arcsec)
    if not known.any():
        return members
    rightly_named = np.abs(lat_arcsec - median(lat_arcsec[known])) < WRONG_STAR_ARCSEC
    return [indices for indices in members if len(indices) >= FEWEST_FOR_MAJORITY or rightly_named[indices].any()]


def _assign_all_stars(members: list[list[int]], star_count: int) -> NDArray[np.int_]:
    """Give every star the index of its group. An unlisted or misnamed star joins the group of the star before it."""
    group_of_member = {star_index: index for index, indices in enumerate(members) for star_index in indices}
    current = group_of_member[min(group_of_member)]
    group_of_star = np.zeros(star_count, int)
    for star_index in range(star_count):
        current = group_of_member.get(star_index, current)
        group_of_star[star_index] = current
    return group_of_star


def _majority_number(stars: Sequence[Star]) -> int | None:
    [(number, count)] = Counter(star.group for star in stars).most_common(1)
    return number if 2 * count > len(stars) else None
