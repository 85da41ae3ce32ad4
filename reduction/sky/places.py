"""Apparent places and transit times, from ERFA (IAU 2006/2000A)."""

import math
from collections.abc import Sequence
from datetime import date
from functools import lru_cache
from itertools import starmap
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from reduction.sky.earth import mjd_of
from reduction.sky.stars import Star
from reduction.tube.instrument import Instrument, K
from reduction.tube.readings import Array

_DAY_S = 86400.0
_JD_OF_MJD_ZERO = 2400000.5
_JD_OF_2000 = 2451545.0
_S_PER_RAD = _DAY_S / (2 * math.pi)
_RAD_PER_MAS = math.radians(1 / 3.6e6)
_NODES = (0.0, 0.25, 0.75, 1.0)  # days from noon; a cubic through them follows nutation and aberration to 0.00001″
_TO_CUBIC = np.linalg.inv(np.vander(_NODES, increasing=True))
_GEOCENTRIC = ["eb", "eh", "em", "v", "bm1", "bpn"]


class Transit(NamedTuple):
    """A star on the meridian. `t0_s` is t_0 of (28): UT from 0ʰ of the evening's date, over 86400 after midnight."""

    ra_s: float
    dec_deg: float
    t0_s: float
    mjd: float


class Night(NamedTuple):
    """All that a transit depends on beside its star. See `transits`."""

    evening: date
    lon_s: float
    sidereal_time_s: float | None
    old_almanac: bool


def transits(
    stars: Sequence[Star],
    night: date,
    instrument: Instrument,
    sidereal_time_s: float | None = None,
    old_almanac: bool = False,
) -> list[Transit]:
    """Each star's transit between local noon of `night` and the next noon.

    Sidereal time is taken at the transit itself, unless S_0 for 0ʰ UT of the evening's date is given. With
    `old_almanac`, that S_0 and the apparent places are first brought to today's equinox.
    """
    return transits_of_nights([(Night(night, instrument.lon_s, sidereal_time_s, old_almanac), stars)])[0]


def transits_of_nights(wanted: Sequence[tuple[Night, Sequence[Star]]]) -> list[list[Transit]]:
    """The transits of each night's stars. They are computed together and kept, so asking ahead for many saves time."""
    kept = [(night, stars, _known(night)) for night, stars in wanted]
    if new := [(night, own, known) for night, stars, known in kept if (own := [s for s in stars if s not in known])]:
        found = iter(_transits([(night, stars) for night, stars, _ in new]))
        for _, stars, known in new:
            known.update(zip(stars, found, strict=False))
    return [[known[star] for star in stars] for _, stars, known in kept]


@lru_cache(maxsize=16)
def sidereal_time_0h_s(day: date) -> float:
    """S_0: Greenwich apparent sidereal time at 0ʰ UT."""
    import erfa

    jd = _JD_OF_MJD_ZERO + mjd_of(day)
    return float(erfa.gst06a(jd, 0.0, jd, _tt_ut_s(day) / _DAY_S)) * _S_PER_RAD


@lru_cache(maxsize=16)
def mean_sidereal_time_0h_s(day: date) -> float:
    """Greenwich mean sidereal time at 0ʰ UT."""
    import erfa

    jd = _JD_OF_MJD_ZERO + mjd_of(day)
    return float(erfa.gmst06(jd, 0.0, jd, 0.0)) * _S_PER_RAD


def equinox_correction_s(day: date) -> float:
    """Today's sidereal time minus Newcomb's, 0.06 s in 1973. FK4 right ascensions are too small by as much."""
    centuries = (mjd_of(day) - 15019.5) / 36525  # from 1900 January 0.5
    newcomb_s = 23925.836 + 8640184.542 * centuries + 0.0929 * centuries**2
    return math.remainder(mean_sidereal_time_0h_s(day) - newcomb_s, _DAY_S)


def _tt_ut_s(day: date) -> float:
    """A minute's error in TT moves a place by 0.0002″, so a straight line through TT − UT is enough."""
    return min(max(42.0 + 0.75 * (day.year - 1972), 0.0), 70.0)


@lru_cache(maxsize=256)
def _known(night: Night) -> dict[Star, Transit]:
    """The transits that have been computed for a night. The caller fills it."""
    return {}


@lru_cache(maxsize=512)
def _cubics(night: date, lon_s: float) -> tuple[np.dtype[Any], Array]:
    """ERFA's record of what is the same for all stars, and [power, term] of cubics in the days from noon.

    The terms are the record's numbers, and last the equation of the origins. They are nearly all of the work.
    """
    import erfa

    days = np.add(_NODES, 0.5 + (_tt_ut_s(night) - lon_s) / _DAY_S)
    astrom, origins = erfa.apci13(_JD_OF_MJD_ZERO + mjd_of(night), days)
    geocentric = np.zeros(len(_NODES), astrom.dtype)  # ERFA leaves the other fields unset
    geocentric[_GEOCENTRIC] = astrom[_GEOCENTRIC]
    return astrom.dtype, _TO_CUBIC @ np.column_stack([geocentric.view(float).reshape(len(_NODES), -1), origins])


def _slow_terms(nights: list[Night], counts: list[int], days_from_noon: Array) -> tuple[NDArray[Any], Array]:
    """The record and the equation of the origins at so many times of each night. None depends on the other times."""
    records, cubics = zip(*(_cubics(night.evening, night.lon_s) for night in nights), strict=True)
    (a, b, c, d), x = np.stack(cubics, 1).repeat(counts, 1), days_from_noon[:, None]
    terms = a + x * (b + x * (c + x * d))
    return terms[:, :-1].copy().view(records[0])[:, 0], terms[:, -1]


def _numbers(night: Night) -> tuple[float | None, ...]:
    """MJD, longitude, the mean S_0, the S_0 that is given, and what brings an almanac to today's equinox."""
    day, lon_s, given_s0, old_almanac = night
    return mjd_of(day), lon_s, mean_sidereal_time_0h_s(day), given_s0, equinox_correction_s(day) if old_almanac else 0.0


def _transits(wanted: Sequence[tuple[Night, Sequence[Star]]]) -> list[Transit]:
    import erfa

    nights, counts = [night for night, _ in wanted], [len(own) for _, own in wanted]
    stars = [star for _, own in wanted for star in own]
    day, lon_s, rough_s0, given_s0, equinox_s = np.array(list(map(_numbers, nights)), float).T.repeat(counts, 1)
    jd, noon_s = _JD_OF_MJD_ZERO + day, _DAY_S / 2 - lon_s

    def first_after_noon(ra_s: Array, s0: Array) -> Array:
        return noon_s + K * ((ra_s - lon_s - s0 - noon_s / K) % _DAY_S)

    columns = np.array([(s.ra_deg, s.dec_deg, s.pm_ra, s.pm_dec, s.parallax_mas, s.epoch) for s in stars], float).T
    (ra, dec), (pm_ra, pm_dec), (parallax, epoch) = np.radians(columns[:2]), columns[2:4] * _RAD_PER_MAS, columns[4:]
    apparent = np.array([star.apparent for star in stars])
    years = (jd - _JD_OF_2000) / 365.25
    precessed_s = np.where(apparent, 0.0, years * (3.075 + 1.336 * np.sin(ra) * np.tan(dec)))
    t0_s = first_after_noon(ra * _S_PER_RAD + precessed_s, rough_s0)  # good to a few seconds

    astrom, origins = _slow_terms(nights, counts, (t0_s - noon_s) / _DAY_S)
    astrom["pmt"] = years + 2000 - epoch
    seen_ra, seen_dec = erfa.atciq(ra, dec, pm_ra / np.cos(dec), pm_dec, np.maximum(parallax, 0.0) / 1000, 0.0, astrom)
    ra_s = np.where(apparent, ra * _S_PER_RAD + equinox_s, (seen_ra - origins) * _S_PER_RAD) % _DAY_S
    sidereal_s = (erfa.era00(jd, t0_s / _DAY_S) - origins) * _S_PER_RAD
    t0_s += K * ((ra_s - lon_s - sidereal_s + _DAY_S / 2) % _DAY_S - _DAY_S / 2)
    t0_s = np.where(np.isnan(given_s0), t0_s, first_after_noon(ra_s, given_s0 + equinox_s))
    rows = np.array([ra_s, np.degrees(np.where(apparent, dec, seen_dec)), t0_s, day + t0_s / _DAY_S]).T
    return list(starmap(Transit, rows.tolist()))
