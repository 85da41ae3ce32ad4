"""Apparent places and transit times, from ERFA (IAU 2006/2000A).

For each star and night:

1. A rough transit follows from the catalogue place, a linear precession and the mean sidereal time.
2. ERFA gives the apparent place at that moment: motion in space, parallax, light deflection, annual aberration,
   precession and nutation. A star that is listed with its apparent place skips this step.
3. The transit is corrected by the hour angle that remains, or computed by (28) if S_0 is given.

Nearly all the work lies in the terms that the stars share, and these change slowly. So ERFA computes them four times a
night, and a cubic carries them to each transit. The stars of many nights go through as one array, in which no star
bears on another. Diurnal aberration and polar motion are not applied here.
"""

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
from reduction.tube.instrument import MEAN_PER_SIDEREAL, Instrument
from reduction.tube.readings import Array

# ERFA's ephemeris of the Earth is made for these years.
FIRST_YEAR = 1900
LAST_YEAR = 2099

_DAY_S = 86400.0
_JD_OF_MJD_ZERO = 2400000.5
_JD_OF_2000 = 2451545.0
_S_PER_RAD = _DAY_S / (2 * math.pi)
_RAD_PER_MAS = math.radians(1 / 3.6e6)

# Right ascension precesses by m + n sin α tan δ a year.
_PRECESSION_M_S = 3.075
_PRECESSION_N_S = 1.336

_NODES = (0.0, 0.25, 0.75, 1.0)  # days from noon; a cubic through them follows nutation and aberration to 0.00001″
_NODES_TO_CUBIC = np.linalg.inv(np.vander(_NODES, increasing=True))
_GEOCENTRIC_FIELDS = ["eb", "eh", "em", "v", "bm1", "bpn"]  # of ERFA's record; `apci13` leaves the others unset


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
    """Find each star's transit between local noon of `night` and the next noon.

    Sidereal time is taken at the transit itself, unless S_0 for 0ʰ UT of the evening's date is given. With
    `old_almanac`, that S_0 and the apparent places are first brought to today's equinox.
    """
    return transits_of_nights([(Night(night, instrument.lon_s, sidereal_time_s, old_almanac), stars)])[0]


def transits_of_nights(wanted: Sequence[tuple[Night, Sequence[Star]]]) -> list[list[Transit]]:
    """Find the transits of each night's stars. They are computed together and kept, so asking ahead saves time."""
    with_caches = [(night, stars, _transit_cache(night)) for night, stars in wanted]
    requests = []
    for night, stars, cache in with_caches:
        missing = [star for star in stars if star not in cache]
        if missing:
            requests.append(_Request(night, missing, cache))
    if requests:
        computed = iter(_compute_transits(requests))
        for request in requests:
            request.cache.update(zip(request.stars, computed, strict=False))
    return [[cache[star] for star in stars] for _, stars, cache in with_caches]


@lru_cache(maxsize=16)
def sidereal_time_0h_s(day: date) -> float:
    """Compute S_0, the Greenwich apparent sidereal time at 0ʰ UT."""
    import erfa

    jd = _JD_OF_MJD_ZERO + mjd_of(day)
    return float(erfa.gst06a(jd, 0.0, jd, _tt_less_ut_s(day) / _DAY_S)) * _S_PER_RAD


@lru_cache(maxsize=16)
def mean_sidereal_time_0h_s(day: date) -> float:
    """Compute the Greenwich mean sidereal time at 0ʰ UT."""
    import erfa

    jd = _JD_OF_MJD_ZERO + mjd_of(day)
    return float(erfa.gmst06(jd, 0.0, jd, 0.0)) * _S_PER_RAD


def equinox_correction_s(day: date) -> float:
    """Compute today's sidereal time less Newcomb's, 0.06 s in 1973. FK4 right ascensions are too small by as much."""
    centuries = (mjd_of(day) - 15019.5) / 36525  # from 1900 January 0.5
    newcomb_s = 23925.836 + 8640184.542 * centuries + 0.0929 * centuries**2
    return math.remainder(mean_sidereal_time_0h_s(day) - newcomb_s, _DAY_S)


def _tt_less_ut_s(day: date) -> float:
    """Approximate TT − UT by a line through 42 s in 1972. A minute's error moves a place by only 0.0002″."""
    return min(max(42.0 + 0.75 * (day.year - 1972), 0.0), 70.0)


@lru_cache(maxsize=256)
def _transit_cache(night: Night) -> dict[Star, Transit]:
    """Give the transits that have been computed for a night. The caller fills it."""
    return {}


class _Request(NamedTuple):
    night: Night
    stars: list[Star]
    cache: dict[Star, Transit]


class _NightColumns(NamedTuple):
    """For each star, the numbers of its night."""

    mjd: Array  # at 0ʰ UT of the evening's date
    jd: Array
    lon_s: Array
    noon_s: Array  # local mean noon, in UT
    mean_s0: Array
    given_s0: Array  # NaN if none is given
    equinox_s: Array  # brings an old almanac to today's equinox; else zero

    def transit_s(self, ra_s: Array, s0: Array) -> Array:
        """Compute t_0 = k (α − λ − S_0) of (28), for the first transit after local noon."""
        return self.noon_s + MEAN_PER_SIDEREAL * ((ra_s - self.lon_s - s0 - self.noon_s / MEAN_PER_SIDEREAL) % _DAY_S)


class _StarColumns(NamedTuple):
    """The stars as they are listed. Angles are in radians, and `pm_ra` includes cos δ."""

    ra: Array
    dec: Array
    pm_ra: Array
    pm_dec: Array
    parallax_arcsec: Array
    radial_velocity_km_s: Array
    epoch: Array
    apparent: NDArray[np.bool_]


def _compute_transits(requests: Sequence[_Request]) -> list[Transit]:
    """Take the three steps of the module's docstring for all stars of all requests."""
    import erfa

    night = _night_columns(requests)
    star = _star_columns([star for request in requests for star in request.stars])
    listed_ra_s = star.ra * _S_PER_RAD
    years_from_2000 = (night.jd - _JD_OF_2000) / 365.25

    precession_s = years_from_2000 * (_PRECESSION_M_S + _PRECESSION_N_S * np.sin(star.ra) * np.tan(star.dec))
    rough_ra_s = listed_ra_s + np.where(star.apparent, 0.0, precession_s)
    rough_t0_s = night.transit_s(rough_ra_s, night.mean_s0)  # good to a few seconds

    astrom, origins = _shared_terms(requests, days_from_noon=(rough_t0_s - night.noon_s) / _DAY_S)
    astrom["pmt"] = years_from_2000 + 2000 - star.epoch  # the years of proper motion
    ra_rate = star.pm_ra / np.cos(star.dec)
    cirs_ra, cirs_dec = erfa.atciq(
        star.ra, star.dec, ra_rate, star.pm_dec, star.parallax_arcsec, star.radial_velocity_km_s, astrom
    )
    # Less the equation of the origins, ERFA's right ascension and rotation angle are counted from the true equinox.
    ra_s = np.where(star.apparent, listed_ra_s + night.equinox_s, (cirs_ra - origins) * _S_PER_RAD) % _DAY_S
    dec_deg = np.degrees(np.where(star.apparent, star.dec, cirs_dec))

    sidereal_s = (erfa.era00(night.jd, rough_t0_s / _DAY_S) - origins) * _S_PER_RAD
    to_meridian_s = (ra_s - night.lon_s - sidereal_s + _DAY_S / 2) % _DAY_S - _DAY_S / 2
    by_given_s0 = night.transit_s(ra_s, night.given_s0 + night.equinox_s)
    t0_s = np.where(np.isnan(night.given_s0), rough_t0_s + MEAN_PER_SIDEREAL * to_meridian_s, by_given_s0)

    rows = np.array([ra_s, dec_deg, t0_s, night.mjd + t0_s / _DAY_S]).T
    return list(starmap(Transit, rows.tolist()))


def _night_columns(requests: Sequence[_Request]) -> _NightColumns:
    rows = []
    for request in requests:
        evening, lon_s, given_s0, old_almanac = request.night
        equinox_s = equinox_correction_s(evening) if old_almanac else 0.0
        mjd = mjd_of(evening)
        noon_s = _DAY_S / 2 - lon_s
        rows.append((mjd, _JD_OF_MJD_ZERO + mjd, lon_s, noon_s, mean_sidereal_time_0h_s(evening), given_s0, equinox_s))
    n_stars = [len(request.stars) for request in requests]
    return _NightColumns(*np.array(rows, float).T.repeat(n_stars, axis=1))


def _star_columns(stars: list[Star]) -> _StarColumns:
    rows = [(star.ra_deg, star.dec_deg, star.pm_ra, star.pm_dec, star.parallax_mas, star.epoch) for star in stars]
    ra_deg, dec_deg, pm_ra_mas, pm_dec_mas, parallax_mas, epoch = np.array(rows, float).T
    return _StarColumns(
        ra=np.radians(ra_deg),
        dec=np.radians(dec_deg),
        pm_ra=pm_ra_mas * _RAD_PER_MAS,
        pm_dec=pm_dec_mas * _RAD_PER_MAS,
        parallax_arcsec=np.maximum(parallax_mas, 0.0) / 1000,
        radial_velocity_km_s=np.array([star.radial_velocity_km_s for star in stars], float),
        epoch=epoch,
        apparent=np.array([star.apparent for star in stars]),
    )


class _Cubics(NamedTuple):
    """A night's shared terms as cubics in the days from local noon."""

    record_type: np.dtype[Any]  # of ERFA's record of star-independent parameters, all of them floats
    coefficients: Array  # [power, term]: the record's numbers, and last the equation of the origins


@lru_cache(maxsize=512)
def _cubics(evening: date, lon_s: float) -> _Cubics:
    import erfa

    tt_days = np.add(_NODES, 0.5 + (_tt_less_ut_s(evening) - lon_s) / _DAY_S)
    astrom, origins = erfa.apci13(_JD_OF_MJD_ZERO + mjd_of(evening), tt_days)
    geocentric = np.zeros(len(_NODES), astrom.dtype)
    geocentric[_GEOCENTRIC_FIELDS] = astrom[_GEOCENTRIC_FIELDS]
    at_nodes = np.column_stack([geocentric.view(float).reshape(len(_NODES), -1), origins])
    return _Cubics(astrom.dtype, _NODES_TO_CUBIC @ at_nodes)


def _shared_terms(requests: Sequence[_Request], days_from_noon: Array) -> tuple[NDArray[Any], Array]:
    """Interpolate ERFA's record and the equation of the origins to each star's time."""
    cubics = [_cubics(request.night.evening, request.night.lon_s) for request in requests]
    n_stars = [len(request.stars) for request in requests]
    a, b, c, d = np.stack([cubic.coefficients for cubic in cubics], axis=1).repeat(n_stars, axis=1)
    x = days_from_noon[:, None]
    terms = a + x * (b + x * (c + x * d))
    records = terms[:, :-1].copy().view(cubics[0].record_type)[:, 0]
    return records, terms[:, -1]
