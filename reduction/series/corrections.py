"""Corrections to the star places from both steps of chapter 5, and the star list that they make.

A declination that is too large makes φ too large by as much, and a right ascension does the same to dU, by (28). So a
correction is the opposite of an offset. All are *to be added* to the apparent place.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from reduction.basics.exceptions import InputError
from reduction.basics.notation import counted
from reduction.paper.results import GroupResult
from reduction.series.chain import Chain, Estimate, chain
from reduction.series.counts import Nights, by_night, link_name, ring_size
from reduction.series.individual import Offset, Offsets, latitude_offsets, time_offsets
from reduction.series.residuals import Residuals, outside_note, residuals
from reduction.sky.stars import Star, StarList, name_key
from reduction.tables.output import Cell, fixed
from reduction.tube.instrument import RHO, Instrument, K
from reduction.tube.readings import Array

_TO_DEC, _TO_RA = -1.0, -1 / K


@dataclass(frozen=True)
class Correction:
    """One coordinate of a star from `n` plates: against its group's centre, and with the group's correction added."""

    n: int
    individual: Estimate
    total: Estimate


@dataclass(frozen=True)
class StarCorrection:
    """A star as a member of one group: `dec` in arcseconds, `ra` in seconds of time."""

    star: str
    group: int | None
    dec: Correction | None
    ra: Correction | None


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
    notes: tuple[str, ...]
    lat_arcsec: Array
    du_s: Array

    def of_group(self, group: int | None) -> tuple[Estimate | None, Estimate | None]:
        """A group's corrections in declination and in right ascension."""
        dec, ra = (None if group is None else found.offsets.get(group) for found in (self.lat, self.time))
        return dec.times(_TO_DEC) if dec else None, ra.times(_TO_RA) if ra else None


def corrections(groups: Sequence[GroupResult], instrument: Instrument, series: Residuals | None = None) -> Corrections:
    """Both steps. Groups without their stars, as from a groups table, give group corrections only."""
    series = series or residuals(groups, instrument)
    nights = by_night(groups, series)
    ring = ring_size(nights)
    in_lat, in_time = latitude_offsets(groups), time_offsets(groups)
    lat = chain(nights, series.lat_left_arcsec + in_lat.to_centre, ring)
    time = chain(nights, series.du_left_s + in_time.to_centre, ring)

    stars = tuple(
        StarCorrection(
            offset.star,
            key[0],
            _correction(in_lat.stars.get(key), key[0], lat, _TO_DEC),
            _correction(in_time.stars.get(key), key[0], time, _TO_RA),
        )
        for key, offset in sorted((in_lat.stars | in_time.stars).items(), key=lambda item: item[0][0] or 0)
    )
    chains = {"latitude": (lat, series.lat_left_arcsec), "time": (time, series.du_left_s)}
    notes = _broken({name: found for name, (found, left) in chains.items() if np.isfinite(left).any()}, nights)
    if nights and (strays := sum(g.group is None or not 1 <= g.group <= ring for g in groups)):
        notes.append(f"Left out of the chain for want of a group number from 1 to {ring}: {counted(strays, 'group')}.")
    if outside := outside_note(series):
        notes.append(outside)
    dated = series.mjd[~np.isnan(series.mjd)]
    mjd = float(dated.mean()) if len(dated) else None
    added = _added(groups, in_lat, lat), _added(groups, in_time, time)
    return Corrections(stars, lat, time, len(groups), tuple(series.years()), mjd, tuple(notes), *added)


def _added(groups: Sequence[GroupResult], within: Offsets, found: Chain) -> Array:
    offsets = [offset.value if (offset := found.offsets.get(g.group or 0)) else math.nan for g in groups]
    return np.nan_to_num(within.to_centre) - offsets


def _correction(offset: Offset | None, group: int | None, found: Chain, factor: float) -> Correction | None:
    if offset is None:
        return None
    total = own = Estimate(offset.value, offset.err)
    if offset.tied and group is not None and (shared := found.offsets.get(group)):
        err = None if own.err is None or shared.err is None else math.hypot(own.err, shared.err)
        total = Estimate(own.value + shared.value, err)
    return Correction(offset.n, own.times(factor), total.times(factor))


def _broken(chains: dict[str, Chain], nights: Nights) -> list[str]:
    """What to say of the chains that are not closed. They are those of the quantities that have residuals."""
    if not nights:
        return ["There is no chain: no group has both a date and a number. A star list can give its stars' groups."]
    if len(chains) == 2 and chains["latitude"].missing == chains["time"].missing:
        chains = {"latitude and time": chains["latitude"]}
    notes = [_gaps(name, found) for name, found in chains.items() if found.missing]
    return notes if chains else ["There is no chain: no group has a result that the IERS values cover."]


def _gaps(name: str, found: Chain) -> str:
    if not found.pieces:
        return f"There is no chain in {name}: no night has such a result of two neighbouring groups."
    missing = ", ".join(link_name(group, found.ring) for group in found.missing)
    if len(found.missing) > found.ring // 3:
        missing = f"{len(found.missing)} of the {found.ring} pairs of neighbours"
    pieces = ", ".join(f"{piece[0]} to {piece[-1]}" for piece in found.pieces)
    return (
        f"The chain in {name} is broken: no night links {missing}. It has no closing error, and group corrections "
        f"hold only within {'each run' if len(found.pieces) > 1 else 'the run'} of linked groups ({pieces})."
    )


def corrected_stars(star_list: StarList, found: Corrections) -> StarList:
    """The list that the groups were reduced with, corrected. Stars that were not observed keep their places.

    A star seen in several groups takes the correction that rests on most plates. Where the groups came without their
    stars, every star takes the correction of its group. Proper motions are not changed.
    """
    seen: dict[str, list[StarCorrection]] = {}
    for correction in found.stars:
        seen.setdefault(name_key(correction.star), []).append(correction)

    def best(candidates: list[Correction | None]) -> Estimate | None:
        return max((c for c in candidates if c), key=lambda c: c.n).total if any(candidates) else None

    import erfa

    to_date = np.eye(3) if found.mjd is None else erfa.pnm06a(erfa.DJM0, found.mjd)
    stars, changed = [], 0
    for star in star_list:
        own = seen.get(name_key(star.name), [])
        dec, ra = (best([c.dec for c in own]), best([c.ra for c in own])) if seen else found.of_group(star.group)
        if dec or ra:
            star = _moved(star, dec.value if dec else 0.0, ra.value if ra else 0.0, to_date)
            changed += 1
        stars.append(star)
    if not changed:
        raise InputError(f"The series gives no correction for any star of the list “{star_list.name}”.")
    span = " of " + "–".join(map(str, sorted({found.years[0], found.years[-1]}))) if found.years else ""
    broken = ", chain not closed" if found.lat.missing or (found.time.offsets and found.time.missing) else ""
    what = f"{counted(changed, 'star')} corrected from {counted(found.n, 'group')}{span}{broken}"
    return StarList(f"{star_list.name}; {what}" if star_list.name else what, tuple(stars), star_list.warnings)


def _moved(star: Star, dec_arcsec: float, ra_s: float, to_date: Array) -> Star:
    """Shift a star along the axes of the date, which precession has turned against those of the ICRS."""
    import erfa

    turn = np.eye(3) if star.apparent else to_date
    ra, dec = erfa.c2s(turn @ erfa.s2c(math.radians(star.ra_deg), math.radians(star.dec_deg)))
    ra, dec = erfa.c2s(turn.T @ erfa.s2c(ra + 15 * ra_s / RHO, dec + dec_arcsec / RHO))
    return replace(star, ra_deg=math.degrees(ra) % 360, dec_deg=math.degrees(dec))


def _cells(estimate: Estimate | None, decimals: int) -> list[Cell]:
    return [fixed(estimate.value if estimate else None, decimals), fixed(estimate.err if estimate else None, decimals)]


def chain_rows(found: Corrections) -> tuple[list[str], list[list[Cell]]]:
    """Each group's correction, and its link: the next group less this one. The last row has the closing errors."""
    columns = [
        *("group", "dec_arcsec", "dec_err_arcsec", "ra_s", "ra_err_s", "link"),
        *("n_lat", "link_lat_arcsec", "link_lat_err_arcsec", "n_time", "link_time_s", "link_time_err_s"),
    ]
    lat, time = found.lat, found.time
    rows: list[list[Cell]] = []
    for group in range(1, lat.ring + 1):
        dec, ra = found.of_group(group)
        rows.append([group, *_cells(dec, 5), *_cells(ra, 6), link_name(group, lat.ring)])
        rows[-1] += [lat.nights[group], *_cells(lat.links.get(group), 5)]
        rows[-1] += [time.nights[group], *_cells(time.links.get(group), 6)]
    rows.append([None, None, None, None, None, "closing"])
    rows[-1] += [sum(lat.nights.values()), *_cells(lat.closing, 5), sum(time.nights.values()), *_cells(time.closing, 6)]
    return columns, rows


def correction_rows(found: Corrections) -> tuple[list[str], list[list[Cell]]]:
    """Each star's total correction, and the individual part of it."""
    columns = [
        *("star", "group", "n_lat", "dec_arcsec", "dec_err_arcsec", "own_dec_arcsec", "own_dec_err_arcsec"),
        *("n_time", "ra_s", "ra_err_s", "own_ra_s", "own_ra_err_s"),
    ]

    def coordinate(c: Correction | None, decimals: int) -> list[Cell]:
        return [c.n, *_cells(c.total, decimals), *_cells(c.individual, decimals)] if c else [0, None, None, None, None]

    return columns, [[s.star, s.group, *coordinate(s.dec, 5), *coordinate(s.ra, 6)] for s in found.stars]
