"""Corrections to the star places from both steps of chapter 5: `star_offsets` within groups, the `chain` between them.

By (28), φ = δ + z_m and dU = k (α − λ − S_0) + …, where k turns sidereal into mean seconds. So

    correction to δ = −(offset in φ)        correction to α = −(offset in dU) / k

A star's total is its individual correction plus its group's, with their errors added in quadrature. All corrections
are *to be added* to the apparent place. An error that all stars share stays in the station's latitude and longitude.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from reduction.basics.messages import Message, note
from reduction.basics.notation import counted
from reduction.paper.results import GroupResult
from reduction.series.chain import Chain, chain
from reduction.series.nights import by_night, link_name, ring_size
from reduction.series.quantities import LATITUDE, TIME, Estimate, Quantity
from reduction.series.residuals import Residuals, residuals
from reduction.series.star_offsets import GroupMember, StarOffsets, latitude_offsets, time_offsets
from reduction.sky.doubles import DoubleMark, double_mark
from reduction.sky.stars import StarList
from reduction.tube.instrument import MEAN_PER_SIDEREAL, Instrument
from reduction.tube.readings import Array

_DEC_PER_LATITUDE = -1.0
_RA_PER_TIME = -1 / MEAN_PER_SIDEREAL


@dataclass(frozen=True)
class CoordinateCorrection:
    """One coordinate of a star from `n` plates: against its group's centre, and with the group's correction added."""

    n: int
    individual: Estimate
    total: Estimate


@dataclass(frozen=True)
class StarCorrection:
    """A star as a member of one group: `dec` in arcseconds, `ra` in seconds of time."""

    star: str
    group: int | None
    dec: CoordinateCorrection | None
    ra: CoordinateCorrection | None
    double: DoubleMark | None = None  # the correction of such a star may change over the years


class PlaceCorrection(NamedTuple):
    """What to add to a declination in arcseconds, and to a right ascension in seconds of time; None if unknown."""

    dec: Estimate | None
    ra: Estimate | None


@dataclass(frozen=True)
class Corrections:
    """The corrections from `n` groups of the `years`, valid at their mean date `mjd`.

    `lat_arcsec` and `du_s` are what both steps add to each group of the series; NaN for one that is not in the chain.
    """

    stars: tuple[StarCorrection, ...]
    lat: Chain
    time: Chain
    n: int
    years: tuple[int, ...]
    mjd: float | None
    notes: tuple[Message, ...]
    lat_arcsec: Array
    du_s: Array
    tide_removed: bool = False

    @property
    def corrects_groups(self) -> bool:
        """Whether either chain has a link."""
        return bool(self.lat.offsets or self.time.offsets)

    def of_group(self, group: int | None) -> PlaceCorrection:
        """Give the correction that a group's stars share."""
        if group is None:
            return PlaceCorrection(None, None)
        in_lat = self.lat.offsets.get(group)
        in_time = self.time.offsets.get(group)
        return PlaceCorrection(
            dec=in_lat.times(_DEC_PER_LATITUDE) if in_lat else None,
            ra=in_time.times(_RA_PER_TIME) if in_time else None,
        )


def corrections(
    groups: Sequence[GroupResult],
    instrument: Instrument,
    series: Residuals | None = None,
    star_list: StarList | None = None,
) -> Corrections:
    """Take both steps. Groups without their stars, as from a groups table, give group corrections only.

    The `star_list` tells the stars' other names, by which a double star may be known.
    """
    series = series or residuals(groups, instrument)
    lat_stars = latitude_offsets(groups)
    time_stars = time_offsets(groups)

    nights = by_night(groups, series)
    ring = ring_size(nights)
    lat_chain = chain(nights, series.lat_offset_arcsec + lat_stars.to_centre, ring)
    time_chain = chain(nights, series.du_offset_s + time_stars.to_centre, ring)

    offsets = lat_stars.stars | time_stars.stars
    stars = tuple(
        StarCorrection(
            star=offsets[member].star,
            group=member.group,
            dec=_coordinate_correction(member, lat_stars, lat_chain, _DEC_PER_LATITUDE),
            ra=_coordinate_correction(member, time_stars, time_chain, _RA_PER_TIME),
            double=_double_mark(offsets[member].star, star_list),
        )
        for member in sorted(offsets, key=lambda member: member.group or 0)
    )
    if nights:
        notes = [*_broken_chain_notes({LATITUDE: lat_chain, TIME: time_chain}, series), *_stray_notes(groups, ring)]
    else:
        notes = [
            note("There is no chain: no group has both a date and a number. A star list can give its stars' groups.")
        ]
    dates = series.mjd[~np.isnan(series.mjd)]
    return Corrections(
        stars=stars,
        lat=lat_chain,
        time=time_chain,
        n=len(groups),
        years=tuple(series.years()),
        mjd=float(dates.mean()) if len(dates) else None,
        notes=tuple(notes),
        lat_arcsec=_corrections_to_results(groups, lat_stars, lat_chain),
        du_s=_corrections_to_results(groups, time_stars, time_chain),
        tide_removed=series.tide_removed,
    )


def _double_mark(name: str, star_list: StarList | None) -> DoubleMark | None:
    listed = star_list.find(name) if star_list else None
    return double_mark(listed or name)


def _coordinate_correction(
    member: GroupMember, within_groups: StarOffsets, between_groups: Chain, factor: float
) -> CoordinateCorrection | None:
    """Turn a star's offset and its group's into corrections. A star that is not tied gets only the individual one."""
    offset = within_groups.stars.get(member)
    if offset is None:
        return None
    individual = Estimate(offset.value, offset.err)
    of_group = None if member.group is None else between_groups.offsets.get(member.group)
    total = _independent_sum(individual, of_group) if offset.tied and of_group else individual
    return CoordinateCorrection(offset.n, individual.times(factor), total.times(factor))


def _independent_sum(a: Estimate, b: Estimate) -> Estimate:
    return Estimate(a.value + b.value, None if a.err is None or b.err is None else math.hypot(a.err, b.err))


def _corrections_to_results(groups: Sequence[GroupResult], within_groups: StarOffsets, between_groups: Chain) -> Array:
    """Find what reduces each result to its group's centre, and removes that group's offset."""
    offsets = [between_groups.offsets.get(group.group or 0) for group in groups]
    return np.nan_to_num(within_groups.to_centre) - [offset.value if offset else math.nan for offset in offsets]


def _broken_chain_notes(chains: dict[Quantity, Chain], series: Residuals) -> list[Message]:
    """Tell of each chain that is not closed. Nothing is said of a quantity that the series lacks."""
    observed = [quantity for quantity in Quantity if np.isfinite(series.offsets(quantity)).any()]
    if not observed:
        return [note("There is no chain: no group has a result that the IERS values cover.")]
    if observed == [LATITUDE, TIME] and chains[LATITUDE].missing == chains[TIME].missing:
        named = {"latitude and time": chains[LATITUDE]}
    else:
        named = {quantity.value: chains[quantity] for quantity in observed}
    return [_missing_links_note(name, broken) for name, broken in named.items() if broken.missing]


def _missing_links_note(name: str, broken: Chain) -> Message:
    if not broken.pieces:
        return note(f"There is no chain in {name}: no night has such a result of two neighbouring groups.")
    too_many_to_name = len(broken.missing) > broken.ring // 3
    if too_many_to_name:
        missing = f"{len(broken.missing)} of the {broken.ring} pairs of neighbours"
    else:
        missing = ", ".join(link_name(group, broken.ring) for group in broken.missing)
    pieces = ", ".join(f"{piece[0]} to {piece[-1]}" for piece in broken.pieces)
    return note(
        f"The chain in {name} is broken: no night links {missing}. It has no closing error, and group corrections "
        f"hold only within {'each run' if len(broken.pieces) > 1 else 'the run'} of linked groups ({pieces})."
    )


def _stray_notes(groups: Sequence[GroupResult], ring: int) -> list[Message]:
    strays = sum(group.group is None or not 1 <= group.group <= ring for group in groups)
    if not strays:
        return []
    return [note(f"Left out of the chain for want of a group number from 1 to {ring}: {counted(strays, 'group')}.")]
