"""The first step of chapter 5: each star against its group, and incomplete groups reduced to the group's centre.

The input is each star's residual on each plate, its φ or dU less the plate's mean. By least squares with equal weights,

    residual of star s on plate p = t_p + o_s

where o_s is the star's offset, and t_p reduces the plate's mean to the group's centre. Solving for both means that a
star is not blamed for the absence of others. With n_s plates of a star and k_p stars on a plate, eliminating t_p leaves

    N o = r        N_ss′ = n_s δ_ss′ − Σ 1/k_p, over the plates with both stars
                   r_s = Σ (residual − the plate's mean residual), over the star's plates

N is singular, since only differences are observed. The datum Σ n_s o_s = 0 defines the group's *centre*, and keeps the
offsets and the mean plate uncorrelated.

Stars that share no plate, even through other stars, cannot be compared, so each connected set is solved by itself. A
star that is observed in two groups has an offset in each.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from reduction.paper.results import GroupResult
from reduction.sky.stars import name_key
from reduction.tube.readings import Array


class GroupMember(NamedTuple):
    """A star as a member of one group."""

    group: int | None
    name_key: str


@dataclass(frozen=True)
class StarOffset:
    """A star's value less its group's centre, from `n` plates.

    `tied` is False for a star outside the most observed connected set of its group. It has another centre.
    """

    star: str
    n: int
    value: float
    err: float | None
    tied: bool


@dataclass(frozen=True)
class StarOffsets:
    """The solution in one quantity."""

    stars: dict[GroupMember, StarOffset]
    to_centre: Array  # t_p, to be added to each plate's mean; NaN if the plate's stars are not tied
    one_star: float | None  # the mean error of one residual; None without redundancy


def latitude_offsets(groups: Sequence[GroupResult]) -> StarOffsets:
    """Solve for the offsets in arcseconds, from the stars that count in latitude."""
    equations = _Equations(groups)
    for plate, group in enumerate(groups):
        for star in group.stars:
            if star.in_lat and star.lat_deg is not None and group.lat_deg is not None:
                equations.add(plate, star.star, (star.lat_deg - group.lat_deg) * 3600)
    return _adjust(equations)


def time_offsets(groups: Sequence[GroupResult]) -> StarOffsets:
    """Solve for the offsets in seconds of dU, from the stars that count in time."""
    equations = _Equations(groups)
    for plate, group in enumerate(groups):
        for star in group.stars:
            if star.in_time and star.du_s is not None and group.du_s is not None:
                equations.add(plate, star.star, math.remainder(star.du_s - group.du_s, 1))
    return _adjust(equations)


class _Equations:
    """The observation equations: the plate, the star and the residual of each. Stars are indexed as they come."""

    def __init__(self, groups: Sequence[GroupResult]) -> None:
        self.group_of_plate = [group.group for group in groups]
        self.star_index: dict[tuple[int | None, str], int] = {}  # a plain tuple is quicker than a GroupMember
        self.names: dict[int, str] = {}
        self.plate: list[int] = []
        self.star: list[int] = []
        self.residual: list[float] = []

    def add(self, plate: int, name: str, residual: float) -> None:
        """Add one star on one plate."""
        star = self.star_index.setdefault((self.group_of_plate[plate], name_key(name)), len(self.star_index))
        self.names[star] = name
        self.plate.append(plate)
        self.star.append(star)
        self.residual.append(residual)


class _ConnectedSet(NamedTuple):
    """Stars that share plates, and the inverse of their part of N under the datum."""

    stars: np.ndarray
    cofactors: Array


def _adjust(equations: _Equations) -> StarOffsets:
    n_plates = len(equations.group_of_plate)
    if not equations.residual:
        return StarOffsets({}, to_centre=np.zeros(n_plates), one_star=None)
    members = [GroupMember(*key) for key in equations.star_index]
    plate = np.array(equations.plate)
    star = np.array(equations.star)
    residual = np.array(equations.residual)
    stars_on_plate = np.bincount(plate, minlength=n_plates)  # k_p
    plates_of_star = np.bincount(star)  # n_s

    def plate_means(values: Array) -> Array:
        return np.bincount(plate, values, n_plates) / np.maximum(stars_on_plate, 1)

    right_side = np.bincount(star, residual - plate_means(residual)[plate])  # r_s
    sets = list(_connected_sets(plate, star, stars_on_plate, plates_of_star))
    offset = np.zeros(len(members))
    cofactor = np.zeros(len(members))
    for stars, cofactors in sets:
        offset[stars] = cofactors @ right_side[stars]
        cofactor[stars] = np.maximum(np.diag(cofactors), 0)
    to_centre = plate_means(residual - offset[star])

    unknowns = int(np.count_nonzero(stars_on_plate)) + len(members) - len(sets)  # each set has one datum
    one_star = _unit_error(residual - offset[star] - to_centre[plate], unknowns)
    tied = _tied_stars(sets, members)
    to_centre[plate[~tied[star]]] = np.nan

    offsets = {
        member: StarOffset(
            star=equations.names[i],
            n=int(plates_of_star[i]),
            value=float(offset[i]),
            err=None if one_star is None else one_star * math.sqrt(cofactor[i]),
            tied=bool(tied[i]),
        )
        for i, member in enumerate(members)
    }
    return StarOffsets(offsets, to_centre, one_star)


def _connected_sets(
    plate: np.ndarray, star: np.ndarray, stars_on_plate: np.ndarray, plates_of_star: np.ndarray
) -> Iterator[_ConnectedSet]:
    """Split N into its independent blocks, and invert each. The set with most observations comes first."""
    from scipy import sparse
    from scipy.sparse.csgraph import connected_components

    incidence = sparse.csr_array((1 / np.sqrt(stars_on_plate[plate]), (plate, star)))
    shared = (incidence.T @ incidence).tocsr()  # Σ 1/k_p over the plates with both stars
    _, set_of_star = connected_components(shared, directed=False)
    observations_of_set = np.bincount(set_of_star, plates_of_star)
    for label in np.argsort(-observations_of_set, kind="stable"):
        stars = np.flatnonzero(set_of_star == label)
        normal = np.diag(plates_of_star[stars]) - shared[stars][:, stars].toarray()
        # With weights w that sum to one, the inverse under the datum w · o = 0 is (N + w wᵀ)⁻¹ less 1 in every element.
        weights = plates_of_star[stars] / plates_of_star[stars].sum()
        yield _ConnectedSet(stars, cofactors=np.linalg.inv(normal + np.outer(weights, weights)) - 1)


def _unit_error(misfits: Array, unknowns: int) -> float | None:
    freedom = len(misfits) - unknowns
    return math.sqrt(np.sum(misfits**2) / freedom) if freedom else None


def _tied_stars(sets: list[_ConnectedSet], members: list[GroupMember]) -> np.ndarray:
    """Mark the stars of each group's first set, which is its most observed."""
    tied = np.zeros(len(members), dtype=bool)
    groups_with_centre = set()
    for connected in sets:
        group = members[connected.stars[0]].group
        if group not in groups_with_centre:
            groups_with_centre.add(group)
            tied[connected.stars] = True
    return tied
