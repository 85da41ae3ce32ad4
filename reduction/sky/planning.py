"""A programme's stars on one night, and the rules of chapter 5 that a group must keep.

    balance    (61): the mean zenith distance of the main stars is at most 3′
    spacing    transits are at least a whole cycle of four exposures apart, or so close that they share one
    field      every star passes within the instrument's field

Precession changes all three, so a check holds only near the night that it was made for.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date
from enum import StrEnum
from typing import NamedTuple

import numpy as np

from reduction.basics.exceptions import InputError
from reduction.sky.places import FIRST_YEAR, LAST_YEAR, transits
from reduction.sky.programme import programme_groups
from reduction.sky.stars import MAIN, Star, StarList
from reduction.tube.geometry import image_positions
from reduction.tube.instrument import MEAN_PER_SIDEREAL, Instrument
from reduction.tube.readings import Array

# Both are the paper's.
BALANCE_ARCSEC = 180.0
SHARED_CYCLE_S = 14.0  # stars no further apart than this are taken in one cycle

_SIDEREAL_DAY_S = MEAN_PER_SIDEREAL * 86400


@dataclass(frozen=True)
class PlannedStar:
    """A star on a night. The cycle is taken to be centred on its stars."""

    star: Star
    t0_s: float  # the transit, in UT from 0ʰ of the evening's date
    gap_s: float | None  # since the transit before
    cycle: int  # counted from 1
    z_m_arcsec: float
    t_m_s: float  # zero for a star that has a cycle to itself
    images_mm: Array  # [image, xy] in plate axes


class ProgrammeRule(StrEnum):
    """The rules above, and that a programme must have groups at all."""

    BALANCE = "balance"
    SPACING = "spacing"
    FIELD = "field"
    UNGROUPED = "ungrouped"


@dataclass(frozen=True)
class RuleBreach:
    """A rule that some stars or a whole group do not keep."""

    group: int | None
    kind: ProgrammeRule
    stars: tuple[str, ...]
    text: str


class _Passage(NamedTuple):
    star: Star
    t0_s: float
    dec_deg: float


def plan(stars: Iterable[Star], night: date, instrument: Instrument) -> list[PlannedStar]:
    """Put the stars in the order of their transits, with their cycles and the places of their images."""
    if not FIRST_YEAR <= night.year <= LAST_YEAR:
        raise InputError(f"The night {night} is outside {FIRST_YEAR} to {LAST_YEAR}, where star places are computed.")
    planned: list[PlannedStar] = []
    for number, cycle in enumerate(_cycles(_passages(list(stars), night, instrument)), start=1):
        middle_s = (cycle[0].t0_s + cycle[-1].t0_s) / 2
        for star, t0_s, dec_deg in cycle:
            z_m_arcsec = (instrument.lat_deg - dec_deg) * 3600
            t_m_s = t0_s - middle_s
            planned.append(
                PlannedStar(
                    star=star,
                    t0_s=t0_s,
                    gap_s=t0_s - planned[-1].t0_s if planned else None,
                    cycle=number,
                    z_m_arcsec=z_m_arcsec,
                    t_m_s=t_m_s,
                    images_mm=image_positions(z_m_arcsec, t_m_s, instrument)[0],
                )
            )
    return planned


def _passages(stars: list[Star], night: date, instrument: Instrument) -> list[_Passage]:
    """Sort the transits. Out of season a group can straddle noon, so begin after the longest pause of the day."""
    if not stars:
        return []
    passages = [
        _Passage(star, transit.t0_s, transit.dec_deg)
        for star, transit in zip(stars, transits(stars, night, instrument), strict=True)
    ]
    passages.sort(key=lambda passage: passage.t0_s)
    pause_before_s = np.diff([passage.t0_s for passage in passages], prepend=passages[-1].t0_s - _SIDEREAL_DAY_S)
    first = int(pause_before_s.argmax())
    next_day = [passage._replace(t0_s=passage.t0_s + _SIDEREAL_DAY_S) for passage in passages[:first]]
    return passages[first:] + next_day


def _cycles(passages: list[_Passage]) -> list[list[_Passage]]:
    cycles: list[list[_Passage]] = []
    for passage in passages:
        if cycles and passage.t0_s - cycles[-1][0].t0_s <= SHARED_CYCLE_S:
            cycles[-1].append(passage)
        else:
            cycles.append([passage])
    return cycles


def cycle_length_s(instrument: Instrument) -> float:
    """Give the time that a star's four exposures need before the next star's can begin."""
    return 4 * instrument.interval_s


def mean_z_arcsec(planned: Sequence[PlannedStar]) -> float | None:
    """Compute Σz/H of (61); None without a main star."""
    main = [entry.z_m_arcsec for entry in planned if entry.star.role == MAIN]
    return sum(main) / len(main) if main else None


def check_programme(star_list: StarList, night: date, instrument: Instrument) -> list[RuleBreach]:
    """Hold every group against the rules, with the places of one night."""
    groups = programme_groups(star_list)
    if not groups:
        text = f"None of the list's {len(star_list)} stars has a group number, so there is no programme to check."
        return [RuleBreach(None, ProgrammeRule.UNGROUPED, (), text)]
    breaches = []
    for number, stars in groups.items():
        prefix = "" if number is None else f"Group {number}: "
        for breach in _check_group(plan(stars, night, instrument), instrument):
            breaches.append(replace(breach, group=number, text=prefix + breach.text))
    return breaches


def _check_group(planned: list[PlannedStar], instrument: Instrument) -> Iterator[RuleBreach]:
    yield from _check_balance(planned)
    for i, entry in enumerate(planned):
        yield from _check_spacing(entry, planned[:i], instrument)
        yield from _check_field(entry, instrument)


def _check_balance(planned: list[PlannedStar]) -> Iterator[RuleBreach]:
    mean_z = mean_z_arcsec(planned)
    if mean_z is None:
        yield RuleBreach(None, ProgrammeRule.BALANCE, (), "There is no main star, so condition (61) cannot be met.")
    elif abs(mean_z) > BALANCE_ARCSEC:
        text = f"On average the main stars pass {_off_zenith(mean_z)}; condition (61) allows {BALANCE_ARCSEC / 60:g}′."
        yield RuleBreach(None, ProgrammeRule.BALANCE, (), text)


def _check_spacing(entry: PlannedStar, earlier: list[PlannedStar], instrument: Instrument) -> Iterator[RuleBreach]:
    """Hold the first star of a cycle against the cycle before."""
    if not earlier or earlier[-1].cycle == entry.cycle:
        return
    predecessor = earlier[-1]
    if entry.t0_s - predecessor.t0_s <= SHARED_CYCLE_S:
        # These two could share a cycle, so the conflict is with the star that opened it.
        predecessor = next(other for other in earlier if other.cycle == earlier[-1].cycle)
    gap_s = entry.t0_s - predecessor.t0_s
    cycle_s = cycle_length_s(instrument)
    if gap_s < cycle_s:
        text = (
            f"{entry.star.name} follows {predecessor.star.name} by {gap_s:.1f} s; transits must be at least "
            f"{cycle_s:g} s apart, or within {SHARED_CYCLE_S:g} s to share a cycle."
        )
        yield RuleBreach(None, ProgrammeRule.SPACING, (predecessor.star.name, entry.star.name), text)


def _check_field(entry: PlannedStar, instrument: Instrument) -> Iterator[RuleBreach]:
    if abs(entry.z_m_arcsec) > instrument.field_arcmin * 60:
        name = entry.star.name
        text = f"{name} passes {_off_zenith(entry.z_m_arcsec)}, outside the field of ±{instrument.field_arcmin:g}′."
        yield RuleBreach(None, ProgrammeRule.FIELD, (name,), text)


def _off_zenith(z_arcsec: float) -> str:
    return f"{abs(z_arcsec) / 60:.2f}′ {'south' if z_arcsec > 0 else 'north'} of the zenith"
