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


# Measured on the 264 legible groups of the paper's appendix.
POTSDAM = Usual(du_s=0.038, lat_arcsec=0.90, du_scatter_s=0.016, lat_scatter_arcsec=0.20)
# An adopted longitude and latitude are often that far out. Chosen by judgement.
UNKNOWN = Usual(du_s=0.0, lat_arcsec=0.0, du_scatter_s=0.04, lat_scatter_arcsec=0.6)
NO_OFFSETS = Usual(du_s=0.0, lat_arcsec=0.0, du_scatter_s=0.0, lat_scatter_arcsec=0.0)

# Potsdam's offsets hold only against its own adopted place; these allow for its rounding in a file.
_SAME_LAT_DEG = 1e-6
_SAME_LON_S = 1e-3

_BLOCK_DAYS = 32  # numpy takes nearly as long for one day as for a month


def usual(instrument: Instrument) -> Usual:
    """Give the offsets that the instrument states, with Potsdam's scatter.

    One that it does not state is Potsdam's at Potsdam's adopted place, and elsewhere zero with a wide scatter.
    """
    offsets = POTSDAM if _has_potsdams_place(instrument) else UNKNOWN
    if instrument.du_offset_s is not None:
        offsets = offsets._replace(du_s=instrument.du_offset_s, du_scatter_s=POTSDAM.du_scatter_s)
    if instrument.lat_offset_arcsec is not None:
        offsets = offsets._replace(
            lat_arcsec=instrument.lat_offset_arcsec, lat_scatter_arcsec=POTSDAM.lat_scatter_arcsec
        )
    return offsets


def _has_potsdams_place(instrument: Instrument) -> bool:
    same_latitude = abs(instrument.lat_deg - potsdam().lat_deg) < _SAME_LAT_DEG
    return same_latitude and abs(instrument.lon_s - potsdam().lon_s) < _SAME_LON_S


def predicted(instrument: Instrument, mjd: ArrayLike, offsets: Usual | None = None) -> Predicted:
    """Predict the dU and φ that the station should find at these times, by its `usual` offsets or by others."""
    offsets = offsets or usual(instrument)
    iers = earth.known_orientation(mjd)
    lat_arcsec = iers.lat_shift_arcsec(instrument) + offsets.lat_arcsec
    return Predicted(du_s=iers.ut0_utc_s(instrument) + offsets.du_s, lat_deg=instrument.lat_deg + lat_arcsec / 3600)


def iers_at(instrument: Instrument, mjd: float) -> tuple[float, float]:
    """Give UT0 − UTC and φ at one time, without the station's offsets; NaN if unknown.

    This is quicker than `predicted` for single times. Within a day both values are linear, so they follow from those
    kept for 0ʰ and 12ʰ; the next 0ʰ may lie beyond a step of UTC.
    """
    if math.isnan(mjd):
        return math.nan, math.nan
    block, day = divmod(math.floor(mjd), _BLOCK_DAYS)
    (du_0h_s, lat_0h_deg), (du_12h_s, lat_12h_deg) = _block_of_days(instrument, block)[day].tolist()
    half_days = mjd % 1 * 2
    return du_0h_s + half_days * (du_12h_s - du_0h_s), lat_0h_deg + half_days * (lat_12h_deg - lat_0h_deg)


@lru_cache(maxsize=64)
def _block_of_days(instrument: Instrument, block: int) -> Array:
    """Tabulate [day, (0ʰ, 12ʰ), (UT0 − UTC, φ)]."""
    days = block * _BLOCK_DAYS + np.arange(_BLOCK_DAYS)
    return np.stack(predicted(instrument, days[:, None] + (0.0, 0.5), NO_OFFSETS), axis=-1)
