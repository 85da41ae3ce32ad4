"""The solid-earth tide: how far the Moon and the Sun turn a station's plumb line, and so its φ and dU.

A body at R pulls on the station at r, less its pull on the Earth's centre, with

    a = GM ((R − r)/|R − r|³ − R/|R|³)

The plumb line follows the horizontal part of a, so the zenith goes the other way. With gravity g and Λ = 1 + k − l,

    Δφ = −Λ a_north / g        ΔdU = Δλ = −Λ a_east / (g cos φ)

The permanent part is included, so a latitude without this tide is "tide-free". The load of the ocean's tides, which
matters near a coast, is not. The Moon is ERFA's `moon98` and the Sun its `plan94`. Nutation, polar motion and TT − UT
each turn them by under a minute of arc, and are left out.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from reduction.tube.instrument import RHO, Instrument
from reduction.tube.readings import Array

# The Earth's yielding adds the Love number k = 0.30 to the pull, and its crust follows by the Shida number l = 0.085.
LOVE_FACTOR = 1.215

_GM_MOON = 4.9028e12  # m³/s²
_GM_SUN = 1.32712e20
_GRAVITY_M_PER_S2 = 9.806  # at 45°; within 0.3% everywhere
_EARTH_AND_MOON = 3  # the number of their barycentre in `plan94`
_WGS84 = 1  # the ellipsoid's number in ERFA
_S_PER_DEG = 240


class Tide(NamedTuple):
    """What the tide adds to an observed φ and dU, shaped like the dates asked for."""

    lat_arcsec: Array
    du_s: Array


def solid_earth_tide(instrument: Instrument, mjd: ArrayLike) -> Tide:
    """Compute the tide at a station at these times of UT; NaN for a time that is NaN."""
    import erfa

    dates = np.asarray(mjd, dtype=float)
    dated = np.isfinite(dates)
    lat = instrument.phi
    lon = math.radians(instrument.lon_s / _S_PER_DEG)
    pull = np.full((*dates.shape, 3), np.nan)
    pull[dated] = _tidal_acceleration(erfa.gd2gc(_WGS84, lon, lat, 0.0), dates[dated])

    north = np.array([-math.sin(lat) * math.cos(lon), -math.sin(lat) * math.sin(lon), math.cos(lat)])
    east = np.array([-math.sin(lon), math.cos(lon), 0.0])
    zenith_shift_arcsec = -LOVE_FACTOR * RHO * pull / _GRAVITY_M_PER_S2
    return Tide(lat_arcsec=zenith_shift_arcsec @ north, du_s=zenith_shift_arcsec @ east / (15 * math.cos(lat)))


def _tidal_acceleration(station_m: Array, mjd: Array) -> Array:
    """Sum a of the Moon and the Sun, in m/s² along the Earth's own axes; a row for each date."""
    import erfa

    sidereal_time = erfa.gmst06(erfa.DJM0, mjd, erfa.DJM0, mjd)
    to_earth = erfa.rz(sidereal_time, erfa.pmat06(erfa.DJM0, mjd))
    moon_au = erfa.moon98(erfa.DJM0, mjd)["p"]
    sun_au = -erfa.plan94(erfa.DJM0, mjd, _EARTH_AND_MOON)["p"]
    acceleration = np.zeros((len(mjd), 3))
    for gm, place_au in ((_GM_MOON, moon_au), (_GM_SUN, sun_au)):
        body_m = erfa.rxp(to_earth, place_au) * erfa.DAU
        acceleration += gm * (_inverse_square(body_m - station_m) - _inverse_square(body_m))
    return acceleration


def _inverse_square(vectors: Array) -> Array:
    return vectors / np.linalg.norm(vectors, axis=1, keepdims=True) ** 3
