"""Mean places of another equinox, brought to the ICRS at the epoch 2000.

A star is moved to the standard epoch of its system, and precessed to the standard equinox: B1950 in the FK4, J2000 in
the FK5. The same for a year later gives its proper motion there. ERFA then converts from the FK4. The systematic
errors of single zones of the old catalogues are not removed.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from reduction.sky.stars import Star
from reduction.tube.readings import Array

_RAD_PER_MAS = math.radians(1 / 3.6e6)
_ANY_PARALLAX_ARCSEC = 0.1  # ERFA turns a motion as a velocity in space, which needs a distance


class Equinox(NamedTuple):
    """The equinox of a mean place: Besselian in the FK4 system, else Julian in the FK5.

    The FK4 turns slowly, and its proper motions include that. `inertial` marks motions that do not, such as astropy's.
    """

    year: float
    fk4: bool = False
    inertial: bool = False

    def __str__(self) -> str:
        return f"B{self.year:g} (FK4)" if self.fk4 else f"J{self.year:g} (FK5)"


J2000 = Equinox(2000.0)  # taken for the ICRS, 0.03″ away
B1950 = Equinox(1950.0, fk4=True)


class _Places(NamedTuple):
    """Places and their yearly rates in radians, in the order of ERFA's arguments. `ra_rate` is without cos δ."""

    ra: Array
    dec: Array
    ra_rate: Array
    dec_rate: Array


def in_icrs(stars: Sequence[Star], equinox: Equinox) -> list[Star]:
    """Convert stars whose places and motions refer to an equinox. One without a motion is taken to be at rest."""
    if equinox == J2000 or not stars:
        return list(stars)
    if equinox.fk4 and not equinox.inertial:
        places = _from_fk4(stars, _at_standard_equinox(stars, equinox, epoch=B1950.year))
    else:
        places = _at_standard_equinox(stars, equinox, epoch=J2000.year)
    ra_deg = (np.degrees(places.ra) % 360).tolist()
    dec_deg = np.degrees(places.dec).tolist()
    pm_ra = (places.ra_rate * np.cos(places.dec) / _RAD_PER_MAS).tolist()
    pm_dec = (places.dec_rate / _RAD_PER_MAS).tolist()
    return [
        replace(star, ra_deg=ra_deg[i], dec_deg=dec_deg[i], pm_ra=pm_ra[i], pm_dec=pm_dec[i], epoch=J2000.year)
        for i, star in enumerate(stars)
    ]


def _at_standard_equinox(stars: Sequence[Star], equinox: Equinox, epoch: float) -> _Places:
    """Move the stars to an epoch, and precess them. FK4 places with inertial motions come out in the ICRS already."""
    import erfa

    ra, dec = np.radians([(star.ra_deg, star.dec_deg) for star in stars]).T
    pm_ra, pm_dec = np.array([(star.pm_ra, star.pm_dec) for star in stars]).T * _RAD_PER_MAS
    listed_epochs = np.array([star.epoch for star in stars])

    def place_in(year: float) -> tuple[Array, Array]:
        years = year - listed_epochs
        place = _precessed(ra + years * pm_ra / np.cos(dec), dec + years * pm_dec, equinox)
        if not equinox.inertial:
            return place
        in_fk5 = erfa.fk45z(*place, listed_epochs)
        return erfa.fk5hz(*in_fk5, erfa.DJ00, 0.0)

    ra_now, dec_now = place_in(epoch)
    ra_later, dec_later = place_in(epoch + 1)
    return _Places(ra_now, dec_now, ra_rate=erfa.anpm(ra_later - ra_now), dec_rate=dec_later - dec_now)


def _precessed(ra: Array, dec: Array, equinox: Equinox) -> tuple[Array, Array]:
    """Precess places to the standard equinox of their system."""
    if equinox.fk4 and equinox.year == B1950.year:
        return ra, dec
    from astropy.coordinates import FK4, FK5, SkyCoord

    listed_frame = FK4(equinox=f"B{equinox.year}") if equinox.fk4 else FK5(equinox=f"J{equinox.year}")
    standard_frame = FK4() if equinox.fk4 else FK5()
    listed = SkyCoord(ra, dec.clip(-math.pi / 2, math.pi / 2), unit="rad", frame=listed_frame)
    standard = listed.transform_to(standard_frame, merge_attributes=False)
    return standard.ra.rad, standard.dec.rad


def _from_fk4(stars: Sequence[Star], b1950: _Places) -> _Places:
    """Convert from B1950. A star without a motion rests among the other stars, not in the turning FK4."""
    import erfa

    in_fk5 = erfa.fk425(*b1950, 0.0, 0.0)[:4]  # without the parallax and the radial velocity
    if_moving = erfa.fk52h(*in_fk5, _ANY_PARALLAX_ARCSEC, 0.0)[:4]
    no_motion = np.zeros(len(stars))
    resting_ra, resting_dec = erfa.fk45z(b1950.ra, b1950.dec, [star.epoch for star in stars])
    if_resting = (resting_ra, resting_dec, no_motion, no_motion)
    resting = [star.pm_ra == 0 and star.pm_dec == 0 for star in stars]
    return _Places(*np.where(resting, if_resting, if_moving))
