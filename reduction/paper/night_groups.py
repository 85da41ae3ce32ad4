"""Which stars of a plate form a group. Some stations exposed a whole night's groups on one plate."""

import math
from collections import Counter
from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from reduction.basics.numerics import median
from reduction.paper.results import GroupResult
from reduction.sky.observation import Observation
from reduction.sky.stars import Star
from reduction.tube.readings import Array

FEWEST = 3  # with fewer stars no majority shows which is wrong
WRONG_STAR_ARCSEC = 5.0

_ONE_GROUP_MIN = 80.0  # no gap parts a plate that spans less
_SHORTEST_GAP_MIN, _CERTAIN_GAP_MIN = 30.0, 60.0
_GAP_FACTOR = 4.0  # between those two, a gap parts groups if it is this many times the usual one, and half the longest
_NUMBERED_SHARE = 0.75


class Part(NamedTuple):
    """One group: its rows among the plate's stars, and its number if the star list gives one."""

    rows: NDArray[np.intp]
    number: int | None


def parts_of(observation: Observation, result: GroupResult) -> list[Part]:
    """The plate's groups in order of right ascension: by the list's numbers, and else by gaps in time.

    A wrongly named star founds no group. It joins that of the star before it, as an unlisted one does.
    """
    whole = [Part(np.arange(len(result.stars)), observation.group)]
    listed = {row: star for row, s in enumerate(result.stars) if (star := observation.stars.find(s.star))}
    if _plainly_one(listed.values()) or len(runs := _runs(listed)) < 2:
        return whole
    lat = np.array([s.lat_deg for s in result.stars], dtype=float) * 3600
    if np.isfinite(lat).any():
        fits = np.abs(lat - median(lat[np.isfinite(lat)])) < WRONG_STAR_ARCSEC
        runs = [rows for rows in runs if len(rows) >= FEWEST or fits[rows].any()]
    if len(runs) < 2:
        return whole
    own = {row: n for n, rows in enumerate(runs) for row in rows}
    labels, label = np.zeros(len(lat), int), own[min(own)]
    for row in range(len(lat)):
        labels[row] = label = own.get(row, label)
    return [Part(np.flatnonzero(labels == n), _number([listed[row] for row in rows])) for n, rows in enumerate(runs)]


def _plainly_one(stars: Collection[Star]) -> bool:
    """The usual plate: a short one, with no two group numbers."""
    first_deg = next((star.ra_deg for star in stars), 0.0)
    minutes = [math.remainder(star.ra_deg - first_deg, 360) * 4 for star in stars] or [0.0]
    return max(minutes) - min(minutes) <= _ONE_GROUP_MIN and len({star.group for star in stars} - {None}) < 2


def _runs(listed: dict[int, Star]) -> list[list[int]]:
    """The rows of each group."""
    ra_deg = np.array([star.ra_deg for star in listed.values()]) % 360
    order = np.argsort(ra_deg)
    gaps_min = np.diff(ra_deg[order], append=ra_deg[order[0]] + 360) * 4
    from_dusk = (np.arange(len(order)) + gaps_min.argmax() + 1) % len(order)  # the longest gap is the day
    rows, gaps_min = np.array(list(listed))[order[from_dusk]], gaps_min[from_dusk[:-1]]
    runs: dict[tuple[str, int], list[int]] = {}
    for n, stretch in enumerate(np.split(rows, np.flatnonzero(_parting(gaps_min)) + 1)):
        for row, number in zip(stretch.tolist(), _numbers([listed[row] for row in stretch.tolist()]), strict=True):
            runs.setdefault(("gap", n) if number is None else ("list", number), []).append(row)
    return list(runs.values())


def _parting(gaps_min: Array) -> NDArray[np.bool_]:
    limit = min(max(_GAP_FACTOR * median(gaps_min), gaps_min.max() / 2, _SHORTEST_GAP_MIN), _CERTAIN_GAP_MIN)
    return (gaps_min > limit) & (gaps_min.sum() > _ONE_GROUP_MIN)


def _numbers(stars: Sequence[Star]) -> list[int | None]:
    """The group of each star of an unbroken stretch. Unnumbered stars, and one or two of a neighbouring group, go with
    the nearest. All None if the list numbers too few, as the bundled one does for stars outside its programme.
    """
    counts = Counter(star.group for star in stars if star.group is not None)
    if counts.total() < _NUMBERED_SHARE * len(stars):
        return [None] * len(stars)
    groups = {number for number, n in counts.items() if n >= FEWEST}
    short = (stars[-1].ra_deg - stars[0].ra_deg) % 360 * 4 <= _ONE_GROUP_MIN
    if not groups or (short and counts.total() < len(stars)):  # too little to part stars that may well be one group
        groups = {counts.most_common(1)[0][0]}
    sure = [i for i, star in enumerate(stars) if star.group in groups]
    nearest = np.rint(np.interp(range(len(stars)), sure, range(len(sure)))).astype(int).tolist()
    return [stars[sure[i]].group for i in nearest]


def _number(stars: Sequence[Star]) -> int | None:
    number, n = Counter(star.group for star in stars).most_common(1)[0]
    return number if 2 * n > len(stars) else None
