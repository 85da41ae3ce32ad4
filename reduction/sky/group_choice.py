"""The choice of one group's stars from its candidates, as an integer programme that SciPy solves exactly.

Each candidate has two unknowns of 0 or 1: whether it is a main star, and whether an extra one. The rules of `planning`
are linear constraints on them, and must hold on every one of the given nights. The aim is first as many main stars as
the group wants, then as many stars in all, then the brightest. Where the sky is poor, the group comes out short.
"""

from collections.abc import Iterator
from dataclasses import replace
from datetime import date
from itertools import combinations
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from reduction.sky.places import transits
from reduction.sky.planning import BALANCE_ARCSEC, SHARED_CYCLE_S, cycle_length_s
from reduction.sky.programme import ProgrammeGroup
from reduction.sky.stars import EXTRA, MAIN, Star
from reduction.tube.instrument import MEAN_PER_SIDEREAL, Instrument
from reduction.tube.readings import Array

# These are chosen by judgement.
# Every star is exposed at its own transit, so its place on the plate depends on its declination and not on the hour.
_RESOLVED_ARCSEC = 10.0  # closer in declination, two stars' images run together, however far apart their transits
_MARGIN_ARCSEC = 3.0  # this and the next are for the nights between those tried
_MARGIN_S = 0.2

# The cost is in magnitudes. Each reward outweighs all that ranks below it, for a dozen stars of about tenth magnitude.
_MAIN_REWARD = 10000
_EXTRA_REWARD = 200
_EXTRA_MAG_WEIGHT = 0.5  # so the brighter of two stars becomes the main one
_TIE_BREAK_MAG = 1e-4  # for each place further down the list

_DAY_S = 86400
_LEAD_S = 3600  # times count from so long before the group, so that they do not wrap round within it
_ARCSEC_PER_DEG = 3600


class _Constraint(NamedTuple):
    """Σ (main · is_main + extra · is_extra) ≤ most, summed over the candidates."""

    main: Array
    extra: Array
    most: float


def choose_stars(
    candidates: list[Star], magnitudes: Array, group: ProgrammeGroup, instrument: Instrument, nights: list[date]
) -> list[Star]:
    """Choose up to the group's numbers of stars, and give them its number and their roles.

    `magnitudes` has one value for each of the `candidates`, of which there must be one at least. The rules must hold on
    all the `nights`. If too few stars keep them, the list is short or empty; that is no error.
    """
    z_arcsec, time_s = _zenith_distances_and_times(candidates, group, instrument, nights)
    constraints = [*_counts(len(candidates), group), *_balance(z_arcsec), *_conflicts(z_arcsec, time_s, instrument)]
    in_field = np.abs(z_arcsec).max(axis=0) <= instrument.field_arcmin * 60 - _MARGIN_ARCSEC
    is_main, is_extra = _solve(magnitudes, constraints, in_field)
    return [
        replace(star, group=group.group, role=MAIN if is_main[i] else EXTRA)
        for i, star in enumerate(candidates)
        if is_main[i] or is_extra[i]
    ]


def _zenith_distances_and_times(
    candidates: list[Star], group: ProgrammeGroup, instrument: Instrument, nights: list[date]
) -> tuple[Array, Array]:
    """Compute each transit's zenith distance in arcseconds and its time in mean seconds, both as [night, star]."""
    by_night = [transits(candidates, night, instrument) for night in nights]
    dec_deg = np.array([[transit.dec_deg for transit in night] for night in by_night])
    ra_s = np.array([[transit.ra_s for transit in night] for night in by_night])
    z_arcsec = (instrument.lat_deg - dec_deg) * _ARCSEC_PER_DEG
    sidereal_s = (ra_s - group.ra_first_s + _LEAD_S) % _DAY_S
    return z_arcsec, MEAN_PER_SIDEREAL * sidereal_s


def _solve(magnitudes: Array, constraints: list[_Constraint], in_field: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """Find the best choice among the stars `in_field`, as [role, star]: the main stars, then the extra ones."""
    from scipy.optimize import Bounds, LinearConstraint, milp

    cost = magnitudes + _TIE_BREAK_MAG * np.arange(len(magnitudes))
    solution = milp(
        np.concatenate([cost - _MAIN_REWARD, cost * _EXTRA_MAG_WEIGHT - _EXTRA_REWARD]),
        constraints=LinearConstraint(
            [np.concatenate([constraint.main, constraint.extra]) for constraint in constraints],
            ub=[constraint.most for constraint in constraints],
        ),
        integrality=1,
        bounds=Bounds(0, np.concatenate([in_field, in_field])),
        options={"mip_rel_gap": 0},
    )
    if not solution.success:  # choosing no star keeps every rule, so this is the solver's fault and not the sky's
        raise RuntimeError(f"SciPy could not choose a group's stars: {solution.message}")
    return solution.x.reshape(2, len(magnitudes)) > 0.5


def _counts(n_candidates: int, group: ProgrammeGroup) -> Iterator[_Constraint]:
    """Limit the main stars and all stars, and give each star one role at most."""
    everyone = np.ones(n_candidates)
    yield _Constraint(main=everyone, extra=np.zeros(n_candidates), most=group.main)
    yield _Constraint(main=everyone, extra=everyone, most=group.n)
    for one_star in np.eye(n_candidates):
        yield _Constraint(main=one_star, extra=one_star, most=1)


def _balance(z_arcsec: Array) -> Iterator[_Constraint]:
    """Write (61), |mean z| ≤ 3′, as Σ(z − 3′) ≤ 0 and Σ(−z − 3′) ≤ 0 over the main stars of each night."""
    for signed_z in (*z_arcsec, *-z_arcsec):
        yield _Constraint(main=signed_z - BALANCE_ARCSEC + _MARGIN_ARCSEC, extra=np.zeros(len(signed_z)), most=0)


def _conflicts(z_arcsec: Array, time_s: Array, instrument: Instrument) -> Iterator[_Constraint]:
    """Allow only one of two stars whose cycles would overlap, or whose images would run together."""
    n_candidates = z_arcsec.shape[1]
    for i, j in combinations(range(n_candidates), 2):
        gap_s = np.abs(time_s[:, i] - time_s[:, j])
        separate_cycles = gap_s.min() >= cycle_length_s(instrument) + _MARGIN_S
        shared_cycle = gap_s.max() <= SHARED_CYCLE_S - _MARGIN_S
        resolved = np.abs(z_arcsec[:, i] - z_arcsec[:, j]).min() >= _RESOLVED_ARCSEC
        if not (resolved and (separate_cycles or shared_cycle)):
            both = np.zeros(n_candidates)
            both[[i, j]] = 1
            yield _Constraint(main=both, extra=both, most=1)
