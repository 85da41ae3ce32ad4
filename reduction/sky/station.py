"""What a station usually finds: the IERS values of the date, plus its own offsets from them."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from reduction.sky import earth
from reduction.tube.instrument import Instrument, potsdam
from reduction.tube.readings import Array


class Usual(NamedTuple):
    """A group's usual dU − (UT0 − UTC) and φ − (φ), polar motion removed, and how far one group scatters about them."""

    du_s: float
    lat_arcsec: float
    du_scatter_s: float
    lat_scatter_arcsec: float


class Predicted(NamedTuple):
    """dU and φ, shaped like the dates asked for. NaN where the IERS has no value, as for dU before 1962."""

    du_s: Array
    lat_deg: Array


POTSDAM = Usual(0.038, 0.90, 0.016, 0.20)  # from the 264 legible groups of the paper's appendix
UNKNOWN = Usual(0.0, 0.0, 0.04, 0.6)  # an adopted longitude and latitude are often that far out
NO_OFFSETS = Usual(0.0, 0.0, 0.0, 0.0)

_DAYS_AT_ONCE = 32


def usual(instrument: Instrument) -> Usual:
    """The offsets that the instrument states, with Potsdam's scatter.

    One that it does not state is Potsdam's at Potsdam's adopted place, and elsewhere zero with a wide scatter.
    """
    home = potsdam()
    at_potsdam = abs(instrument.lat_deg - home.lat_deg) < 1e-6 and abs(instrument.lon_s - home.lon_s) < 1e-3
    found = POTSDAM if at_potsdam else UNKNOWN
    if instrument.du_offset_s is not None:
        found = found._replace(du_s=instrument.du_offset_s, du_scatter_s=POTSDAM.du_scatter_s)
    if instrument.lat_offset_arcsec is not None:
        found = found._replace(lat_arcsec=instrument.lat_offset_arcsec, lat_scatter_arcsec=POTSDAM.lat_scatter_arcsec)
    return found


def predicted(instrument: Instrument, mjd: ArrayLike, offsets: Usual | None = None) -> Predicted:
    """The dU and φ that the station should find at these times, by its `usual` offsets or by others."""
    offsets, pole = offsets or usual(instrument), earth.known_orientation(mjd)
    lat_arcsec = pole.lat_shift_arcsec(instrument) + offsets.lat_arcsec
    return Predicted(pole.ut0_utc_s(instrument) + offsets.du_s, instrument.lat_deg + lat_arcsec / 3600)


@lru_cache(maxsize=64)
def _days(instrument: Instrument, first: int) -> Array:
    """[day, (0ʰ, 12ʰ), (UT0 − UTC, φ)] of some days."""
    mjd = first + np.arange(_DAYS_AT_ONCE)[:, None] + (0.0, 0.5)
    return np.stack(predicted(instrument, mjd, NO_OFFSETS), -1)


def iers_at(instrument: Instrument, mjd: float) -> tuple[float, float]:
    """UT0 − UTC and φ at one time, without the station's offsets; NaN if unknown. Within a day both are straight."""
    if math.isnan(mjd):
        return math.nan, math.nan
    day, halves = math.floor(mjd), mjd % 1 * 2
    (du_s, lat_deg), (noon_s, noon_deg) = _days(instrument, day - day % _DAYS_AT_ONCE)[day % _DAYS_AT_ONCE].tolist()
    return du_s + halves * (noon_s - du_s), lat_deg + halves * (noon_deg - lat_deg)
