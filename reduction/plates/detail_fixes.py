"""A fix of a plate's details as the options that it sets, with those that follow from them."""

from dataclasses import replace

from reduction.checks.almanac import taken_as_old
from reduction.checks.fixes import DetailFix, OtherClockReading, OtherNight
from reduction.sky.observation import Observation
from reduction.sky.options import OptionValues, implied_by


def values_of(fix: DetailFix) -> OptionValues:
    """Give the options that a fix sets."""
    if isinstance(fix, OtherNight):
        return {"night": fix.night}
    if isinstance(fix, OtherClockReading):
        return {"clock_s": fix.clock_s}
    return {"old_almanac": fix.old_almanac, "sidereal_time_s": None}


def mended(observation: Observation, fix: DetailFix) -> Observation:
    """Apply a fix to an observation."""
    return replace(observation, **with_consequences(observation, values_of(fix)))


def with_consequences(observation: Observation, values: OptionValues) -> OptionValues:
    """Add the changes that follow from these. A sidereal time that was given for another night is dropped."""
    consequences = implied_by(values)
    other_night = observation.night is not None and values.get("night", observation.night) != observation.night
    if other_night and observation.sidereal_time_s is not None:
        consequences["sidereal_time_s"] = None
        consequences["old_almanac"] = taken_as_old(observation)  # the sidereal time may have been all that told it
    return {**consequences, **values}
