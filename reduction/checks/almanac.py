"""A typed sidereal time S_0, held against ERFA's for 0ʰ UT of the night's date.

Almanacs before 1984 give Newcomb's sidereal time and places on the FK4's equinox. Both are about 0.06 s less than
today's in 1973: together they cancel in dU, but either one beside its modern partner does not. A value that is neither
is tried as the mean sidereal time and as that of another day. Nothing is checked without both S_0 and the night.

Those almanacs also have Woolard's nutation, which is not corrected. Its error stays in φ whole. In dU most of it
cancels between the places and the S_0 of the same almanac, so S_0 is better given than left out.
"""

import math
from datetime import date, timedelta

from reduction.basics.notation import format_hms
from reduction.checks.flags import Flag
from reduction.checks.kinds import FlagKind
from reduction.sky.observation import Observation
from reduction.sky.places import equinox_correction_s, mean_sidereal_time_0h_s, sidereal_time_0h_s

_SAME_S = 0.008  # chosen by judgement: older theories of nutation differ from today's by a few milliseconds
WOOLARD_LAT_ARCSEC = 0.02  # rms at Potsdam's midnights of 1960 to 1983, measured by benchmarks/old_nutation.py
_FIRST_MODERN_YEAR = 1984
_DAY_S = 86400
_DAILY_GAIN_S = 236.555368  # of sidereal time on UT


def taken_as_old(observation: Observation) -> bool:
    """Tell whether the reduction is right for FK4 apparent places: by the user's word, or by Newcomb's S_0."""
    if observation.old_almanac:
        return True
    night = observation.night
    typed_s = observation.sidereal_time_s
    if night is None or typed_s is None:
        return False
    return _is_newcombs(typed_s, night) and not _is_modern(typed_s, night)


def almanac_notes(observation: Observation) -> list[str]:
    """Say what error remains in a reduction with an old almanac's apparent places."""
    if not taken_as_old(observation) or not _has_apparent_places(observation):
        return []
    return [f"The old almanac's nutation is not corrected. It leaves about {WOOLARD_LAT_ARCSEC}″ in the latitude."]


def sidereal_time_flags(observation: Observation) -> list[Flag]:
    """Flag an S_0 that is not that of the night, or not on the equinox of the places."""
    night = observation.night
    typed_s = observation.sidereal_time_s
    if night is None or typed_s is None or _is_right(typed_s, night, observation):
        return []
    equinox_s = equinox_correction_s(night)
    right_s = sidereal_time_0h_s(night)
    if observation.old_almanac:
        right_s -= equinox_s
    error_s = _difference_s(typed_s, right_s)

    if _is_newcombs(typed_s, night):
        kind = FlagKind.ALMANAC
        headline = "S_0 is Newcomb's sidereal time, as in almanacs before 1984."
        advice = (
            f"The places are on today's equinox, so dU is {equinox_s:.3f} s too large. Leave S_0 out, or say "
            "'old almanac' (--old-almanac)."
        )
    elif _is_modern(typed_s, night):
        kind = FlagKind.ALMANAC
        headline = "S_0 is today's sidereal time and not Newcomb's."
        advice = (
            f"It is said to be from an old almanac, so dU is {equinox_s:.3f} s too small. Give the old almanac's S_0, "
            "or do not say 'old almanac'."
        )
    else:
        kind = FlagKind.SIDEREAL_TIME
        headline = "The sidereal time S_0 is not that of the night."
        sentences = [
            f"It is given as {format_hms(typed_s, 3)}, but at 0ʰ UT on {night} it was "
            f"{format_hms(right_s % _DAY_S, 3)}.",
            _what_else_it_is(typed_s, night, error_s),
            _remedy(observation, night),
        ]
        advice = " ".join(filter(None, sentences))
    return [Flag.worded("", kind, headline, advice, size=error_s, unit="s")]


def _is_right(typed_s: float, night: date, observation: Observation) -> bool:
    """Newcomb's S_0 is also right beside a list of apparent places, which are then taken to be as old as it."""
    if observation.old_almanac:
        return _is_newcombs(typed_s, night)
    if _is_modern(typed_s, night):
        return True
    return _is_newcombs(typed_s, night) and _has_apparent_places(observation)


def _has_apparent_places(observation: Observation) -> bool:
    return any(star.apparent for star in observation.stars)


def _remedy(observation: Observation, night: date) -> str:
    """Say how to mend a mistyped S_0. Beside an old almanac's places, today's value or none would make dU wrong."""
    if not _has_apparent_places(observation) or night.year >= _FIRST_MODERN_YEAR:
        return "Correct it, or leave it out."
    if observation.old_almanac:
        return "Correct it from the almanac of the places."
    newcombs_s = (sidereal_time_0h_s(night) - equinox_correction_s(night)) % _DAY_S
    return f"Correct it from the almanac of the places; one before 1984 gives about {format_hms(newcombs_s, 3)}."


def _what_else_it_is(typed_s: float, night: date, error_s: float) -> str | None:
    """Say which other sidereal time the typed value is, if it is one."""
    mean_s = mean_sidereal_time_0h_s(night)
    if _same(typed_s, mean_s) or _same(typed_s + equinox_correction_s(night), mean_s):
        return "It is the mean sidereal time; (28) takes the apparent."
    for years in (0, -1, 1):  # sidereal time gains a whole day in a year
        day = night + timedelta(round((error_s + _DAY_S * years) / _DAILY_GAIN_S))
        if _is_modern(typed_s, day) or _is_newcombs(typed_s, day):
            return f"It is that of {day}: check the night too, which has its evening's date."
    return None


def _is_modern(typed_s: float, day: date) -> bool:
    return _same(typed_s, sidereal_time_0h_s(day))


def _is_newcombs(typed_s: float, day: date) -> bool:
    return _is_modern(typed_s + equinox_correction_s(day), day)


def _same(first_s: float, second_s: float) -> bool:
    return abs(_difference_s(first_s, second_s)) < _SAME_S


def _difference_s(first_s: float, second_s: float) -> float:
    """Subtract two times of day, across 0ʰ if that is nearer."""
    return math.remainder(first_s - second_s, _DAY_S)
