"""Mean places and proper motions of another system or equinox, brought to the ICRS.

FK5 places are precessed and turned as astropy does it, and keep their epoch. FK4 places are moved to 1950 and precessed
to B1950, and ERFA converts them by the IAU's rules to the epoch 2000. The systematic errors of single zones of the old
catalogues are not removed.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from enum import Enum
from typing import Any, NamedTuple

import numpy as np

from reduction.sky.stars import Star
from reduction.tube.readings import Array

_RAD_PER_MAS = math.radians(1 / 3.6e6)
_ANY_PARALLAX_ARCSEC = 0.1  # ERFA turns a motion as a velocity in space, which needs a distance
_FK4_RESULT_EPOCH = 2000.0


class ReferenceSystem(Enum):
    """The systems of mean places. The FK4's places include the E-terms of aberration, up to 0.34″."""

    ICRS = "ICRS"
    FK5 = "FK5"
    FK4 = "FK4"
    FK4_NO_E_TERMS = "FK4 without E-terms"

    @property
    def is_fk4(self) -> bool:
        """Whether it is the FK4, with or without the E-terms."""
        return self in (ReferenceSystem.FK4, ReferenceSystem.FK4_NO_E_TERMS)


class Equinox(NamedTuple):
    """The axes of a mean place. The year is Besselian in the FK4, else Julian.

    The FK4 turns slowly, and its proper motions include that. `inertial` marks motions that do not, such as astropy's.
    Such places have the FK4's axes as they lay in the year `obstime`, by default at the places' epoch.
    """

    system: ReferenceSystem
    year: float
    inertial: bool = False
    obstime: float | None = None

    @property
    def fk4(self) -> bool:
        """Whether the system is the FK4."""
        return self.system.is_fk4

    def agrees_with(self, other: "Equinox") -> bool:
        """Tell whether a proper motion is the same in both, to well under a mas a year."""
        return self.year == other.year and self.fk4 == other.fk4

    def __str__(self) -> str:
        if self.system is ReferenceSystem.ICRS:
            return "ICRS"
        return f"{'B' if self.fk4 else 'J'}{self.year:g} ({self.system.value})"


ICRS = Equinox(ReferenceSystem.ICRS, 2000.0)
B1950 = Equinox(ReferenceSystem.FK4, 1950.0)


class _Places(NamedTuple):
    """Places and their yearly rates in radians, in the order of ERFA's arguments. `ra_rate` is without cos δ."""

    ra: Array
    dec: Array
    ra_rate: Array
    dec_rate: Array


def in_icrs(stars: Sequence[Star], equinox: Equinox, of_motions: Equinox | None = None) -> list[Star]:
    """Convert stars whose places refer to an equinox. One without a motion is taken to be at rest.

    `of_motions` is the equinox of the proper motions, if it is not that of the places.
    """
    if of_motions and not of_motions.agrees_with(equinox):
        return _with_foreign_motions(stars, equinox, of_motions)
    if equinox == ICRS or not stars:
        return list(stars)
    if equinox.fk4 and not equinox.inertial:
        return [replace(star, epoch=_FK4_RESULT_EPOCH) for star in _with_places(stars, _from_fk4(stars, equinox))]
    return _with_places(stars, _turned(stars, equinox))


def at_epoch(star: Star, epoch: float) -> Star:
    """Move a star by its proper motion, in a straight line on the chart."""
    years = epoch - star.epoch
    if not years:
        return star
    ra_deg = star.ra_deg + years * star.pm_ra / 3.6e6 / math.cos(math.radians(star.dec_deg))
    return replace(star, ra_deg=ra_deg, dec_deg=star.dec_deg + years * star.pm_dec / 3.6e6, epoch=epoch)


def _with_foreign_motions(stars: Sequence[Star], equinox: Equinox, of_motions: Equinox) -> list[Star]:
    """Convert the places by themselves, and the motions at the places that the stars have in their equinox."""
    resting = in_icrs([replace(star, pm_ra=0.0, pm_dec=0.0) for star in stars], equinox)
    ra, dec = _angles(resting)
    ra_deg, dec_deg = np.degrees(_transformed(ra, dec, ICRS, of_motions)).tolist()
    beside_motions = [replace(star, ra_deg=ra_deg[i], dec_deg=dec_deg[i]) for i, star in enumerate(stars)]
    return [
        replace(place, pm_ra=moving.pm_ra, pm_dec=moving.pm_dec, epoch=listed.epoch)
        for listed, place, moving in zip(stars, resting, in_icrs(beside_motions, of_motions), strict=True)
    ]


def _angles(stars: Sequence[Star]) -> Array:
    return np.radians([(star.ra_deg, star.dec_deg) for star in stars]).T


def _motions(stars: Sequence[Star]) -> Array:
    return np.array([(star.pm_ra, star.pm_dec) for star in stars]).T * _RAD_PER_MAS


def _with_places(stars: Sequence[Star], places: _Places) -> list[Star]:
    ra_deg = (np.degrees(places.ra) % 360).tolist()
    dec_deg = np.degrees(places.dec).tolist()
    pm_ra = (places.ra_rate * np.cos(places.dec) / _RAD_PER_MAS).tolist()
    pm_dec = (places.dec_rate / _RAD_PER_MAS).tolist()
    return [
        replace(star, ra_deg=ra_deg[i], dec_deg=dec_deg[i], pm_ra=pm_ra[i], pm_dec=pm_dec[i])
        for i, star in enumerate(stars)
    ]


def _places_of(equinox: Equinox, stars: Sequence[Star], years: Array | float, standard: Equinox) -> tuple[Array, Array]:
    """Move the stars on by some years, and precess them to a standard equinox."""
    ra, dec = _angles(stars)
    pm_ra, pm_dec = _motions(stars)
    return _transformed(ra + years * pm_ra / np.cos(dec), dec + years * pm_dec, equinox, standard)


def _over_a_year(now: tuple[Array, Array], later: tuple[Array, Array]) -> _Places:
    import erfa

    return _Places(*now, ra_rate=erfa.anpm(later[0] - now[0]), dec_rate=later[1] - now[1])


def _turned(stars: Sequence[Star], equinox: Equinox) -> _Places:
    """Convert places whose motions are inertial, at their own epochs. The places of a year later give the motions."""
    import erfa

    def place_after(years: float) -> tuple[Array, Array]:
        if not equinox.fk4:
            return _places_of(equinox, stars, years, ICRS)
        obstimes = [equinox.obstime or star.epoch for star in stars]
        in_fk5 = erfa.fk45z(*_places_of(equinox, stars, years, B1950), obstimes)
        return erfa.fk5hz(*in_fk5, erfa.DJ00, 0.0)

    return _over_a_year(place_after(0.0), place_after(1.0))


def _from_fk4(stars: Sequence[Star], equinox: Equinox) -> _Places:
    """Convert to the epoch 2000. A star without a motion rests among the other stars, not in the turning FK4."""
    import erfa

    epochs = np.array([star.epoch for star in stars])
    in_1950 = _places_of(equinox, stars, B1950.year - epochs, B1950)
    b1950 = _over_a_year(in_1950, _places_of(equinox, stars, B1950.year + 1 - epochs, B1950))
    radial_km_s = np.array([star.radial_velocity_km_s for star in stars])
    parallax_arcsec = np.where(radial_km_s != 0, [max(star.parallax_mas, 0.0) / 1000 for star in stars], 0.0)
    in_fk5 = erfa.fk425(*b1950, parallax_arcsec, radial_km_s)[:4]
    if_moving = erfa.fk52h(*in_fk5, _ANY_PARALLAX_ARCSEC, 0.0)[:4]
    no_motion = np.zeros(len(stars))
    resting_in_fk5 = erfa.fk45z(b1950.ra, b1950.dec, epochs)
    if_resting = (*erfa.fk5hz(*resting_in_fk5, *erfa.epb2jd(epochs)), no_motion, no_motion)
    resting = [star.pm_ra == 0 and star.pm_dec == 0 for star in stars]
    return _Places(*np.where(resting, if_resting, if_moving))


def _transformed(ra: Array, dec: Array, source: Equinox, target: Equinox) -> tuple[Array, Array]:
    if source.system is target.system and source.year == target.year:
        return ra, dec
    from astropy.coordinates import SkyCoord

    listed = SkyCoord(ra, dec.clip(-math.pi / 2, math.pi / 2), unit="rad", frame=_astropy_frame(source))
    result = listed.transform_to(_astropy_frame(target), merge_attributes=False)
    return result.ra.rad, result.dec.rad


def _astropy_frame(equinox: Equinox) -> Any:
    from astropy import coordinates

    if equinox.system is ReferenceSystem.ICRS:
        return coordinates.ICRS()
    if equinox.system is ReferenceSystem.FK5:
        return coordinates.FK5(equinox=f"J{equinox.year}")
    frame = coordinates.FK4 if equinox.system is ReferenceSystem.FK4 else coordinates.FK4NoETerms
    return frame(equinox=f"B{equinox.year}")
