"""A zenith tube, the constants that follow from it by equation (25), and its file."""

import json
import math
import tomllib
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

from reduction.basics import decoding, notation
from reduction.basics.bundled import bundled_path
from reduction.basics.exceptions import InputError

RHO = 206264.81  # arcseconds in a radian
MEAN_PER_SIDEREAL = 0.99726957  # mean seconds in a sidereal second

MEAN = "mean"
SIDEREAL = "sidereal"
CYCLES = (MEAN, SIDEREAL)

_HALF_DAY_S = 43200.0


class _Limit(NamedTuple):
    label: str
    low: float
    high: float
    unit: str


# These only catch a slip of the unit or of a digit. They are chosen by judgement, far beyond any real tube.
_LIMITS = {
    "lat_deg": _Limit("The latitude", -85.0, 85.0, "degrees"),
    "lon_s": _Limit("The longitude", -_HALF_DAY_S, _HALF_DAY_S, "seconds of time"),
    "c_mm": _Limit("c_mm", 100.0, 50000.0, "mm"),
    "interval_s": _Limit("interval_s", 1.0, 600.0, "s"),
    "exposure_s": _Limit("exposure_s", 0.1, 600.0, "s"),
    "field_arcmin": _Limit("field_arcmin", 1.0, 120.0, "arcminutes"),
    "du_offset_s": _Limit("du_offset_s", -10.0, 10.0, "s"),
    "lat_offset_arcsec": _Limit("lat_offset_arcsec", -60.0, 60.0, "arcseconds"),
}

# The keys of an instrument file. Those of numbers are also the names of the fields.
_REQUIRED_NUMBERS = ("c_mm", "interval_s", "exposure_s", "field_arcmin")
_OPTIONAL_NUMBERS = ("du_offset_s", "lat_offset_arcsec")
_NUMBERS = (*_REQUIRED_NUMBERS, *_OPTIONAL_NUMBERS)
_REQUIRED_KEYS = ("latitude", "longitude", *_REQUIRED_NUMBERS)
_OPTIONAL_KEYS = ("name", "cycle", *_OPTIONAL_NUMBERS)


@dataclass(frozen=True)
class Instrument:
    """A zenith tube. `lon_s` is in seconds of time, east positive.

    `cycle` says whether `interval_s` and `exposure_s` are "mean" or "sidereal" seconds. The offsets are how far the
    station's dU usually lies above the IERS value, and its φ, freed of polar motion, above `lat_deg`. They serve the
    checks and change no result; None is not stated.
    """

    name: str
    lat_deg: float
    lon_s: float
    c_mm: float
    interval_s: float
    exposure_s: float
    field_arcmin: float
    cycle: str = MEAN
    du_offset_s: float | None = None
    lat_offset_arcsec: float | None = None

    def __post_init__(self) -> None:
        for field, (label, low, high, unit) in _LIMITS.items():
            value = getattr(self, field)
            if value is not None and not low <= value <= high:
                raise InputError(f"{label} is {value:g}; it must lie between {low:g} and {high:g} {unit}.")
        if self.exposure_s > self.interval_s:
            raise InputError("The exposure cannot be longer than the interval between exposures.")
        if self.cycle not in CYCLES:
            raise InputError(f'The cycle is "{MEAN}" or "{SIDEREAL}", not {self.cycle!r}.')

    @property
    def phi(self) -> float:
        """(φ) in radians."""
        return math.radians(self.lat_deg)

    @property
    def T(self) -> float:
        """The interval between exposures in sidereal seconds."""
        return self.interval_s if self.cycle == SIDEREAL else self.interval_s / MEAN_PER_SIDEREAL

    @property
    def tau(self) -> float:
        """The exposure in mean seconds."""
        return self.exposure_s * MEAN_PER_SIDEREAL if self.cycle == SIDEREAL else self.exposure_s

    @property
    def a_x(self) -> float:
        """A zenith star's speed on the plate, mm per sidereal second."""
        return 15 * self.c_mm * math.cos(self.phi) / RHO

    @property
    def row_mm(self) -> float:
        """The length of a zenith star's rows: from image 3 to image 1, and from 2 to 4."""
        return 2 * self.T * self.a_x

    @property
    def b_x(self) -> float:
        """The change of that speed per arcsecond of zenith distance."""
        return 15 * self.c_mm * math.sin(self.phi) / RHO**2

    @property
    def a_y(self) -> float:
        """The plate scale, mm per arcsecond."""
        return self.c_mm / RHO

    @property
    def b_y(self) -> float:
        """The curvature of a star's path, mm per sidereal second squared."""
        return 225 * self.c_mm * math.sin(2 * self.phi) / (4 * RHO**2)


def read_instrument(path: str | Path, encoding: str | None = None) -> Instrument:
    """Read an instrument file (TOML). `name`, `cycle` and the offsets may be left out."""
    text = decoding.read_text(path, encoding)
    try:
        values = tomllib.loads(text)
        _check_keys(values)
        lon_s = _longitude_s(values["longitude"])
        return Instrument(
            name=str(values.get("name", Path(path).stem)),
            lat_deg=notation.parse_degrees(str(values["latitude"])),
            lon_s=lon_s,
            cycle=str(values.get("cycle", MEAN)).strip().lower(),
            **{key: float(values[key]) for key in _NUMBERS if key in values},
        )
    except (ValueError, OverflowError, RecursionError) as error:
        raise InputError(f"Instrument file {path}: {error}") from error


def _check_keys(values: dict[str, Any]) -> None:
    """Refuse a file with a key that is missing or unknown, or with a number that is none."""
    if missing := [key for key in _REQUIRED_KEYS if key not in values]:
        raise InputError(f"it lacks {', '.join(missing)}.")
    if unknown := sorted(values.keys() - {*_REQUIRED_KEYS, *_OPTIONAL_KEYS}):
        raise InputError(f"unknown key {', '.join(unknown)}.")
    if not_numbers := [key for key in _NUMBERS if key in values and type(values[key]) not in (int, float)]:
        raise InputError(f"{', '.join(not_numbers)} must be a number without quotes.")


def _longitude_s(written: object) -> float:
    """Parse a longitude in time. A bare number is refused, since it may as well be degrees."""
    if not isinstance(written, str):
        raise InputError('write the longitude in time and in quotes, such as "0:52:25.200".')
    lon_s = notation.parse_time_s(written)
    if abs(lon_s) > _HALF_DAY_S:
        raise InputError(
            f"the longitude {written!r} must be in hours of time, from -12 to +12 and west negative. "
            "Divide degrees by 15."
        )
    return lon_s


def instrument_toml(instrument: Instrument) -> str:
    """Write the text of an instrument file."""
    values = {
        "name": instrument.name,
        "latitude": notation.format_dms(instrument.lat_deg, 4),
        "longitude": notation.format_hms(instrument.lon_s, 4),
        **{key: getattr(instrument, key) for key in _REQUIRED_NUMBERS},
        "cycle": instrument.cycle,
        **{key: getattr(instrument, key) for key in _OPTIONAL_NUMBERS},
    }
    stated = {key: value for key, value in values.items() if value is not None}
    return "".join(f"{key} = {json.dumps(value, ensure_ascii=False)}\n" for key, value in stated.items())


@cache
def potsdam() -> Instrument:
    """Return the Potsdam instrument of the paper."""
    return read_instrument(bundled_path("potsdam.toml"))
