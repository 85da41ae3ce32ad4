"""Numbers for the groups of whole nights that no star list numbers, so that the chain can link them.

Results that share their stars are observations of one group. They are sorted into clusters one by one, those with the
usual number of stars first, so that neither a clouded group nor two that ran together founds a cluster. The clusters
are then numbered in the order of their transits, beginning after the longest pause of the sidereal day.
"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from statistics import median

import numpy as np

from reduction.paper.results import GroupResult
from reduction.sky.stars import name_key
from reduction.tables.export import group_stars
from reduction.tube.instrument import MEAN_PER_SIDEREAL

_MOST_FOREIGN_SHARE = 1 / 5  # of a result's stars, from other clusters than its own; chosen by judgement


def numbered_by_stars(
    groups: Sequence[GroupResult], star_names: Sequence[Sequence[str]] = ()
) -> tuple[GroupResult, ...]:
    """Number the groups. One without a date or stars, or with the stars of two others, gets no number.

    `star_names` has the stars of each group, if the groups come without them.
    """
    clusters = _clusters(groups, star_names or [group_stars(group) for group in groups])
    if not clusters:
        return tuple(groups)
    order = _order_of_transits([groups[rows[0]].mjd or 0 for rows in clusters])
    number_of_row = {row: number for number, cluster in enumerate(order, start=1) for row in clusters[cluster]}
    return tuple(replace(group, group=number_of_row.get(row)) for row, group in enumerate(groups))


def _clusters(groups: Sequence[GroupResult], star_names: Sequence[Sequence[str]]) -> list[list[int]]:
    """Gather the rows that share stars. A star belongs to the first cluster in which it appears."""
    usual_size = median(map(len, star_names))
    most_usual_first = sorted(range(len(groups)), key=lambda row: abs(len(star_names[row]) - usual_size))
    cluster_of_star: dict[str, int] = {}
    clusters: list[list[int]] = []
    for row in most_usual_first:
        stars = [name_key(name) for name in star_names[row]]
        if groups[row].mjd is None or not stars:
            continue
        votes = Counter(cluster_of_star[star] for star in stars if star in cluster_of_star)
        if votes:
            [(cluster, n_shared)] = votes.most_common(1)
            if votes.total() - n_shared > _MOST_FOREIGN_SHARE * len(stars):
                continue
        else:
            cluster = len(clusters)
            clusters.append([])
        clusters[cluster].append(row)
        for star in stars:
            cluster_of_star.setdefault(star, cluster)
    return clusters


def _order_of_transits(mjd: list[float]) -> list[int]:
    """Sort the indices of some times by sidereal time, beginning after the longest pause."""
    sidereal = np.array(mjd) / MEAN_PER_SIDEREAL % 1  # in turns, from any origin
    order = np.argsort(sidereal)
    pause_before = np.diff(sidereal[order], prepend=sidereal.max() - 1)
    return np.roll(order, -pause_before.argmax()).tolist()
