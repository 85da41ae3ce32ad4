"""Hipparcos 2 for any zenith tube. The file is packed by degrees of declination, and only those wanted are read.

`resources/pack_hipparcos.py` writes it: for each degree a band of whole numbers, [field, star], and an index that has
each star's band.
"""

import math
import re
from functools import lru_cache

import numpy as np

from reduction.basics.bundled import bundled_path
from reduction.sky.stars import Star, StarList, name_key
from reduction.tube.instrument import Instrument
from reduction.tube.readings import Array

SOUTH_DEG = -40
NORTH_DEG = 62
EPOCH = 1991.25

_N_FIELDS = 7
_HIP, _RA, _DEC, _PM_RA, _PM_DEC = range(5)  # the parallax and the magnitude follow
_UNITS_PER_DEG = 1e8
_UNITS_PER_MAS = 100
_UNITS_PER_MAG = 100

_SAMPLED_YEARS = (1900, 1950, 2000, 2050, 2100)
_DRIFT_DEG = 0.9  # the most by which precession and proper motion change a declination in those years
_PRECESSION_DEG = 0.56  # precession's share of that: 20″ a year for a century
# For nutation, aberration, a roughly known latitude, and a plate a little larger than the field. Chosen by judgement.
_MARGIN_DEG = 4 / 60


def hip_number(name: str) -> int | None:
    """Read the number in a name such as "HIP 32". None for any other name."""
    match = re.fullmatch(r"hip0*([0-9]{1,6})", name_key(name))
    return int(match[1]) if match else None


def hipparcos_star(name: str) -> Star | None:
    """Look up a name such as "HIP 32" or "hip32". None for any other name, and outside the bundled declinations."""
    hip = hip_number(name)
    if hip is None:
        return None
    band_of_star = _packed_array("index")
    if hip >= len(band_of_star) or not SOUTH_DEG <= band_of_star[hip] < NORTH_DEG:
        return None
    band = _packed_array(f"band{band_of_star[hip]}")
    return _unpack(band[:, band[_HIP] == hip])[0]


@lru_cache(maxsize=8)
def zone(lat_deg: float, field_arcmin: float) -> StarList:
    """List the stars that cross the field at that latitude at some time from 1900 to 2099, by their numbers."""
    reach_deg = field_arcmin / 60 + _MARGIN_DEG
    candidates = _bands_between(lat_deg - reach_deg - _DRIFT_DEG, lat_deg + reach_deg + _DRIFT_DEG)
    dec_deg = np.array([_mean_declinations_deg(candidates, year) for year in _SAMPLED_YEARS])
    crosses = (dec_deg.min(axis=0) <= lat_deg + reach_deg) & (dec_deg.max(axis=0) >= lat_deg - reach_deg)
    crossing = candidates[:, crosses]
    name = f"Hipparcos zone {lat_deg:+.1f}°".replace("-", "−")
    return StarList(name, _unpack(crossing[:, crossing[_HIP].argsort()]))


def coverage_note(instrument: Instrument) -> str:
    """Say so if the bundled stars do not fill an instrument's field in every year; else nothing."""
    beyond_limit_deg = max(SOUTH_DEG - instrument.lat_deg, instrument.lat_deg - NORTH_DEG)
    reach_deg = instrument.field_arcmin / 60 + _PRECESSION_DEG
    if beyond_limit_deg <= -reach_deg:
        return ""
    consequence = "none passes" if beyond_limit_deg >= reach_deg else "some may be missing in"
    return (
        f"The bundled stars lie between declinations −{-SOUTH_DEG}° and +{NORTH_DEG}°, so {consequence} the field of "
        f"{instrument.name}. Give a star list of your own."
    )


@lru_cache(maxsize=128)
def _packed_array(name: str) -> np.ndarray:
    with np.load(bundled_path("hipparcos.npz")) as packed:
        return packed[name]


def _bands_between(south_deg: float, north_deg: float) -> np.ndarray:
    degrees = range(max(math.floor(south_deg), SOUTH_DEG), min(math.ceil(north_deg), NORTH_DEG))
    no_stars = np.empty((_N_FIELDS, 0), dtype=np.int64)
    return np.hstack([no_stars, *(_packed_array(f"band{degree}") for degree in degrees)])


def _mean_declinations_deg(packed: np.ndarray, year: float) -> Array:
    """Apply proper motion and precession up to that year."""
    import erfa

    ra, dec = np.radians(packed[[_RA, _DEC]] / _UNITS_PER_DEG)
    pm_ra, pm_dec = np.radians(packed[[_PM_RA, _PM_DEC]] / (_UNITS_PER_MAS * 3.6e6))
    directions = erfa.s2c(ra + (year - EPOCH) * pm_ra / np.cos(dec), dec + (year - EPOCH) * pm_dec)
    _, _, pole_of_date = erfa.pmat06(*erfa.epj2jd(year))
    return np.degrees(np.arcsin(directions @ pole_of_date))


def _unpack(packed: np.ndarray) -> tuple[Star, ...]:
    return tuple(
        Star(
            name=f"HIP {hip}",
            ra_deg=ra / _UNITS_PER_DEG,
            dec_deg=dec / _UNITS_PER_DEG,
            pm_ra=pm_ra / _UNITS_PER_MAS,
            pm_dec=pm_dec / _UNITS_PER_MAS,
            parallax_mas=parallax / _UNITS_PER_MAS,
            epoch=EPOCH,
            mag=mag / _UNITS_PER_MAG,
        )
        for hip, ra, dec, pm_ra, pm_dec, parallax, mag in packed.T.tolist()
    )
