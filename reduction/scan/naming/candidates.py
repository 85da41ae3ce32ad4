"""The listed stars that cross the field in one night, with the z_m and the transit time that each should show."""

import math
from dataclasses import dataclass
from datetime import date

import numpy as np

from reduction.basics.numerics import median
from reduction.paper.published import DIURNAL_ABERRATION_S
from reduction.scan.naming.exposure import ExposurePrior
from reduction.sky.observation import Observation
from reduction.sky.stars import Star
from reduction.sky.station import predicted
from reduction.tube.geometry import SIDE, image_positions
from reduction.tube.instrument import Instrument
from reduction.tube.readings import Array

_PRECESSION_ARCSEC_PER_YEAR = 20.04  # in declination, at right ascension 0ʰ: the constant n
# Room for what precession alone leaves out: aberration, nutation, proper motion. Chosen by judgement.
_MARGIN_ARCSEC = 150.0


@dataclass(frozen=True, kw_only=True)
class CandidateStars:
    """The stars, and an entry of each array for each.

    The two offsets are what the IERS, the station and the clock reading foretell for the whole plate; NaN if nothing.
    """

    stars: list[Star]
    z_arcsec: Array  # the expected z_m, as `measured_z_t` would measure it
    t0_s: Array
    relative_speed: Array  # on the plate, over that of a star in the zenith
    mag: Array  # NaN if unknown
    prior: ExposurePrior
    latitude_offset_arcsec: float  # φ − (φ)
    time_offset_s: float  # t_m − t_0, but for whole seconds


def candidate_stars(observation: Observation, night: date, reach_arcsec: float) -> CandidateStars:
    """Find the listed stars that pass within the field, or within `reach_arcsec`, between the noons of that night."""
    instrument = observation.instrument
    stars = _roughly_within(observation, night, max(reach_arcsec, 60 * instrument.field_arcmin) + _MARGIN_ARCSEC)
    transits = observation.transits(stars)
    dec_deg = np.array([transit.dec_deg for transit in transits])
    t0_s = np.array([transit.t0_s for transit in transits])
    z_arcsec = (instrument.lat_deg - dec_deg) * 3600 + _curvature_arcsec(instrument)
    station = predicted(instrument, median(np.array([transit.mjd for transit in transits])))
    clock_s = math.nan if observation.clock_s is None else observation.clock_s
    return CandidateStars(
        stars=stars,
        z_arcsec=z_arcsec,
        t0_s=t0_s,
        relative_speed=1 + instrument.b_x / instrument.a_x * z_arcsec,
        mag=np.array([star.mag for star in stars], float),
        prior=ExposurePrior(stars, t0_s, z_arcsec, observation),
        latitude_offset_arcsec=(float(station.lat_deg) - instrument.lat_deg) * 3600,
        time_offset_s=clock_s + DIURNAL_ABERRATION_S - float(station.du_s),  # equation (28)
    )


def _roughly_within(observation: Observation, night: date, reach_arcsec: float) -> list[Star]:
    """Select stars by precession alone, which saves computing the places of all. At least one star is returned."""
    listed = list(observation.stars)
    ra_deg = np.array([star.ra_deg for star in listed])
    dec_deg = np.array([star.dec_deg for star in listed])
    years = np.array([0 if star.apparent else night.year + 0.5 - 2000 for star in listed])
    precession_arcsec = _PRECESSION_ARCSEC_PER_YEAR * years * np.cos(np.radians(ra_deg))
    z_arcsec = (observation.instrument.lat_deg - dec_deg) * 3600 - precession_arcsec
    return [listed[star_index] for star_index in np.flatnonzero(np.abs(z_arcsec) < reach_arcsec)] or listed[:1]


def _curvature_arcsec(instrument: Instrument) -> float:
    """Return the z_m that a star in the very zenith seems to have to first order, because its path is curved."""
    y_mm = image_positions(0.0, 0.0, instrument)[0, :, 1]
    return float(y_mm @ SIDE) / (4 * instrument.a_y)
