"""When the groups of any programme are observed: its Table 1, and the hours of darkness of Fig. 9.

Times of night are in hours from local mean midnight, and good to two minutes. They serve planning, not a reduction.
"""

import math
from collections.abc import Sequence
from datetime import date, timedelta
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from reduction.basics.messages import Message, note
from reduction.sky.earth import mjd_of
from reduction.sky.places import FIRST_YEAR, LAST_YEAR, transits
from reduction.sky.programme import ProgrammeGroup, programme_groups, table_1
from reduction.sky.stars import MAIN, Star, StarList
from reduction.tube.instrument import Instrument
from reduction.tube.readings import Array

TWILIGHT_DEG = -6.0  # the Sun's altitude at the end of civil twilight

_DAY_S = 86400
_MJD_OF_2000 = mjd_of(date(2000, 1, 1))
_SIDEREAL_TIME_2000_S = 23992.3  # mean, at 0ʰ of that day
_SIDEREAL_GAIN_S_PER_DAY = 236.55537
_EPHEMERIS_MJD = (mjd_of(date(FIRST_YEAR, 1, 2)), mjd_of(date(LAST_YEAR, 12, 31)))

_HALF_MONTHS = tuple((month, day) for month in range(1, 13) for day in (1, 16))  # their first days
_GROUPS_A_NIGHT = 3
_COMMON_YEAR = 2001  # in Table 1, February ends on the 28th

# These are chosen by judgement.
_NEAR_MIDNIGHT_H = 3.5  # in mid-season, Potsdam's groups pass up to 2.7 hours before midnight
_FARTHEST_FROM_MIDNIGHT_H = 6
_TWILIGHT_STEP_NIGHTS = 4


def hours_from_midnight(ra_s: ArrayLike, night_mjd: ArrayLike) -> Array:
    """Find the local mean time of a transit in the night of that evening, from −12 to 12."""
    days = np.asarray(night_mjd) + 1 - _MJD_OF_2000
    sidereal_midnight_s = _SIDEREAL_TIME_2000_S + _SIDEREAL_GAIN_S_PER_DAY * days
    return ((np.asarray(ra_s) - sidereal_midnight_s + _DAY_S / 2) % _DAY_S - _DAY_S / 2) / 3600


def darkness_h(night_mjd: ArrayLike, lat_deg: float) -> tuple[Array, Array]:
    """Find the end of civil twilight in the evening and its beginning in the morning; equal where it never ends."""
    import erfa

    midnight_mjd = np.clip(np.asarray(night_mjd, dtype=float) + 1, *_EPHEMERIS_MJD)
    heliocentric_earth, _ = erfa.epv00(erfa.DJM0, midnight_mjd)
    sun_ra, sun_dec = erfa.c2s(erfa.rxp(erfa.pmat06(erfa.DJM0, night_mjd), -heliocentric_earth["p"]))
    lower_transit_h = hours_from_midnight((sun_ra / (2 * math.pi) + 0.5) * _DAY_S, night_mjd)

    # The Sun's hour angle, counted from its lower transit, when it stands at the altitude of twilight.
    phi = math.radians(lat_deg)
    altitude = math.radians(TWILIGHT_DEG)
    cosine = (math.sin(phi) * np.sin(sun_dec) - math.sin(altitude)) / (math.cos(phi) * np.cos(sun_dec))
    half_night_h = np.arccos(np.clip(cosine, -1, 1)) * 12 / math.pi
    return lower_transit_h - half_night_h, lower_transit_h + half_night_h


def season_nights(group: ProgrammeGroup, year: int) -> Array:
    """List the MJD of the evenings of a group's season, if it begins in that year."""
    last_year = year + 1 if _spans_new_year(group) else year
    return np.arange(mjd_of(date(year, *group.season_first)), mjd_of(date(last_year, *group.season_last)) + 1.0)


def in_season(groups: Sequence[ProgrammeGroup], night: date) -> list[int]:
    """List the groups of the night that begins on this evening, in the order of their transits."""
    day = (2, 28) if (night.month, night.day) == (2, 29) else (night.month, night.day)

    def is_observed(group: ProgrammeGroup) -> bool:
        if _spans_new_year(group):
            return day >= group.season_first or day <= group.season_last
        return group.season_first <= day <= group.season_last

    tonight = [group for group in groups if is_observed(group)]
    tonight.sort(key=lambda group: float(hours_from_midnight(group.ra_first_s, mjd_of(night))))
    return [group.group for group in tonight]


def _spans_new_year(group: ProgrammeGroup) -> bool:
    return group.season_last < group.season_first


class _ListedGroup(NamedTuple):
    """A row of Table 1 that still lacks its season."""

    number: int
    n: int
    main: int
    ra_first_s: int
    ra_last_s: int

    @property
    def ra_middle_s(self) -> float:
        return self.ra_first_s + (self.ra_last_s - self.ra_first_s) % _DAY_S / 2

    def with_season(self, first: tuple[int, int], last: tuple[int, int]) -> ProgrammeGroup:
        return ProgrammeGroup(
            group=self.number,
            n=self.n,
            main=self.main,
            extra=self.n - self.main,
            ra_first_s=self.ra_first_s,
            ra_last_s=self.ra_last_s,
            season_first=first,
            season_last=last,
        )


def seasons(star_list: StarList, year: int, instrument: Instrument) -> tuple[ProgrammeGroup, ...]:
    """Make Table 1 for a list's own groups, with the right ascensions of that year.

    The seasons are the paper's if they put every group near midnight. Otherwise a group is observed in the half months
    in which it is one of the three nearest to midnight, and at least in the one in which it is nearest.
    """
    groups = [
        _listed_group(number, stars, year, instrument)
        for number, stars in programme_groups(star_list).items()
        if number is not None
    ]
    printed = {row.group: row for row in table_1()}
    if all(group.number in printed and _suits(group, printed[group.number], year) for group in groups):
        return tuple(
            group.with_season(printed[group.number].season_first, printed[group.number].season_last) for group in groups
        )
    return _seasons_near_midnight(groups, year)


def _listed_group(number: int, stars: Sequence[Star], year: int, instrument: Instrument) -> _ListedGroup:
    ra_s = np.sort([transit.ra_s for transit in transits(stars, date(year, 7, 1), instrument)])
    first = int(np.diff(ra_s, prepend=ra_s[-1] - _DAY_S).argmax())  # after the widest gap, since it may straddle 0ʰ
    main = sum(star.role == MAIN for star in stars)
    return _ListedGroup(
        number, n=len(stars), main=main, ra_first_s=round(ra_s[first]), ra_last_s=round(ra_s[first - 1])
    )


def _suits(group: _ListedGroup, printed: ProgrammeGroup, year: int) -> bool:
    mid_season_mjd = season_nights(printed, year).mean()
    return bool(abs(hours_from_midnight(group.ra_middle_s, mid_season_mjd)) < _NEAR_MIDNIGHT_H)


def _seasons_near_midnight(groups: list[_ListedGroup], year: int) -> tuple[ProgrammeGroup, ...]:
    middle_nights = np.array([mjd_of(date(year, *first_day)) + 7 for first_day in _HALF_MONTHS])
    ra_s = np.array([group.ra_middle_s for group in groups])
    distance_h = np.abs(hours_from_midnight(ra_s[:, None], middle_nights))  # [group, half month]
    rank = distance_h.argsort(axis=0).argsort(axis=0)  # among the groups of a half month
    wanted = (rank < _GROUPS_A_NIGHT) & (distance_h < _FARTHEST_FROM_MIDNIGHT_H)
    return tuple(
        group.with_season(*_season_around(int(distance_h[i].argmin()), wanted[i])) for i, group in enumerate(groups)
    )


def _season_around(best: int, wanted: np.ndarray) -> tuple[tuple[int, int], tuple[int, int]]:
    """Find the first and the last day of the wanted half months round the best one. No group is wanted all year."""
    n = len(_HALF_MONTHS)
    first = last = best
    while wanted[(first - 1) % n]:
        first -= 1
    while wanted[(last + 1) % n]:
        last += 1
    last_day = date(_COMMON_YEAR, *_HALF_MONTHS[(last + 1) % n]) - timedelta(days=1)
    return _HALF_MONTHS[first % n], (last_day.month, last_day.day)


def twilight_notes(groups: Sequence[ProgrammeGroup], year: int, instrument: Instrument) -> list[Message]:
    """Name, in one note or none, the groups that pass in twilight on some night of their season."""
    numbers = [str(group.group) for group in groups if _meets_twilight(group, year, instrument)]
    if not numbers:
        return []
    twilight = f"with the Sun less than {-TWILIGHT_DEG:g}° below the horizon"
    return [note(f"Groups that pass {twilight} in part of their season: {', '.join(numbers)}.")]


def _meets_twilight(group: ProgrammeGroup, year: int, instrument: Instrument) -> bool:
    nights = season_nights(group, year)[::_TWILIGHT_STEP_NIGHTS]
    dusk_h, dawn_h = darkness_h(nights, instrument.lat_deg)
    begins_too_early = hours_from_midnight(group.ra_first_s, nights) < dusk_h
    ends_too_late = hours_from_midnight(group.ra_last_s, nights) > dawn_h
    return bool(begins_too_early.any() or ends_too_late.any())
