"""Checks of the scale of z_m, by the slope of the stars' φ over z_m.

The plate's scale comes from the length of the rows, and so from the cycle's interval T. Counting T in the wrong kind of
second moves c by 0.27% one way, and every z_m as much the other. A mistyped interval, or unequal scales in x and y,
gives any other slope. With fewer than four listed stars there is no slope, and c alone can give a note.
"""

import math
from typing import NamedTuple

from reduction.checks.agreement import SkyEvidence
from reduction.checks.flags import Flag, FlagsAndNotes
from reduction.checks.kinds import FlagKind
from reduction.paper.results import GroupResult
from reduction.paper.weights import STAR_ARCSEC
from reduction.tube.instrument import MEAN_PER_SIDEREAL, SIDEREAL, Instrument

# All chosen by judgement. benchmarks/inputs.py counts the wrong cycles that are found, and the sound plates troubled.
_FEWEST_FOR_SLOPE = 4  # stars
_FEWEST_FOR_C = 3
_DISTINCT_SIGMAS = 4  # a slope so many errors from zero is real
_MATCHING_SIGMAS = 3.5  # and is the other second's if within so many errors of that
_MATCHING_C = 0.001  # a relative difference: about a third of that between the two kinds of second
_PLAIN_SLOPE = 0.0015  # any other slope is flagged from here on: 1.4″ at the edge of Potsdam's field,
_PLAIN_SLOPE_SIGMAS = 5  # and from so many errors on

_OTHER_SCALE = (
    "the instrument's interval_s is wrong, or the x and y scales differ. Correct the one; for the other, calibrate "
    "the scanner or reduce with 'affine'."
)


class LatitudeSlope(NamedTuple):
    """The share by which every z_m is too large, and its error. That is infinite if there are too few stars."""

    value: float
    error: float


def latitude_slope(evidence: SkyEvidence, result: GroupResult) -> LatitudeSlope:
    """Fit a line to the stars' φ over z_m. The slope's error includes that of the plate's own scale."""
    instrument = evidence.observation.instrument
    lat_arcsec = (evidence.places.dec_deg - instrument.lat_deg) * 3600 + evidence.z_m_arcsec
    # On so few values, plain floats are quicker than arrays.
    all_points = zip(evidence.z_m_arcsec.tolist(), lat_arcsec.tolist(), strict=True)
    points = [(z, lat) for z, lat in all_points if math.isfinite(lat)]
    if len(points) < _FEWEST_FOR_SLOPE:
        return LatitudeSlope(0.0, math.inf)
    mean_z = sum([z for z, _ in points]) / len(points)
    mean_lat = sum([lat for _, lat in points]) / len(points)
    centred = [(z - mean_z, lat - mean_lat) for z, lat in points]
    z_squares = max(sum([z * z for z, _ in centred]), 1.0)  # not zero, even if all stars have one z_m
    slope = sum([z * lat for z, lat in centred]) / z_squares

    scatter = math.hypot(*[lat - slope * z for z, lat in centred]) / math.sqrt(len(points) - 2)
    fit_error = max(scatter, STAR_ARCSEC) / math.sqrt(z_squares)
    scale_error = (result.a_x_err_mm_per_s or 0.0) / instrument.a_x
    return LatitudeSlope(slope, math.hypot(fit_error, scale_error))


def check_kind_of_second(result: GroupResult, slope: LatitudeSlope, instrument: Instrument) -> FlagsAndNotes:
    """Warn if the slope is that of a cycle in the other kind of second. If the stars cannot tell, c gives a note."""
    if result.c_mm is None or result.y_scale is not None:  # an affine adjustment has already mended z_m
        return FlagsAndNotes([], [])
    if instrument.cycle == SIDEREAL:
        stated, other = "sidereal", "mean"
        c_factor = 1 / MEAN_PER_SIDEREAL
    else:
        stated, other = "mean", "sidereal"
        c_factor = MEAN_PER_SIDEREAL
    telltale_slope = 1 - c_factor
    c_matches = abs(result.c_mm / instrument.c_mm / c_factor - 1) < _MATCHING_C
    cause = (
        f'as if the cycle were counted in {other} seconds, not {stated}. If so, give the instrument cycle = "{other}"'
    )

    stars_can_tell = abs(telltale_slope) > _DISTINCT_SIGMAS * slope.error
    if not stars_can_tell:
        if c_matches and len(result.stars) >= _FEWEST_FOR_C:
            return FlagsAndNotes([], [f"c is {result.c_mm:.1f} mm, {cause}."])
        return FlagsAndNotes([], [])
    if abs(slope.value - telltale_slope) > _MATCHING_SIGMAS * slope.error:
        return FlagsAndNotes([], [])
    if abs(slope.value) < _DISTINCT_SIGMAS * slope.error:
        return FlagsAndNotes([], [])
    explanation = f"It is {cause}." if c_matches else f"It is {cause}; if not, {_OTHER_SCALE}"
    return FlagsAndNotes([_slope_flag(slope, explanation)], [])


def other_slope_flags(slope: LatitudeSlope) -> list[Flag]:
    """Flag a scale of z_m that is plainly wrong, though not by the kind of second."""
    if abs(slope.value) < max(_PLAIN_SLOPE, _PLAIN_SLOPE_SIGMAS * slope.error):
        return []
    return [_slope_flag(slope, f"Either {_OTHER_SCALE}")]


def _slope_flag(slope: LatitudeSlope, explanation: str) -> Flag:
    headline = f"Every z_m is {abs(slope.value):.2%} too {'large' if slope.value > 0 else 'small'}."
    return Flag.worded("", FlagKind.CYCLE, headline, explanation, size=slope.value * 100, unit="%")
