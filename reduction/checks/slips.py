"""The slips of the pen that can turn a night or a clock reading into the given one, and how rare each is.

A rarity is minus twice the logarithm of a slip's odds against the commonest slip, so that it can be added to a χ².
The rarities are chosen by judgement: nobody has counted the slips of a real log.
"""

from collections.abc import Iterator
from contextlib import suppress
from datetime import date, timedelta
from typing import NamedTuple

from reduction.sky.observation import FIRST_YEAR, LAST_YEAR

COMMON = 0.0  # the night before or after
PLAIN = 2.0  # the month or the year before or after; the clock's sign
RARE = 5.0  # a wrong digit, or two exchanged
UNEXPLAINED = 8.0  # a night that no slip of the pen leads to
_IN_TENTHS = RARE - 1  # a wrong digit of the clock that changes its tenths
_IN_HUNDREDTHS = RARE + 1  # such small changes fit by chance more easily

_FAR_DAYS = 31
_FAR_YEARS = 10


class ClockSlip(NamedTuple):
    """A clock reading that may have been meant, and the slip in words."""

    clock_s: float
    description: str
    rarity: float


def night_slips(night: date) -> dict[date, float]:
    """List the dates that are easily written as this one, each with its rarity."""
    rarities = {night + timedelta(days): RARE for days in (-10, -2, 2, 10)}

    def add(rarity: float, *, year: int = night.year, month: int = night.month, day: int = night.day) -> None:
        with suppress(ValueError):  # there is no such date
            rarities[date(year, month, day)] = rarity

    century, year_in_century = divmod(night.year, 100)
    add(RARE, month=night.day, day=night.month)
    add(RARE, year=100 * century + _digits_exchanged(year_in_century))
    add(RARE, day=_digits_exchanged(night.day))
    for step in (-1, 1):
        years_on, months_since_january = divmod(night.month - 1 + step, 12)
        add(PLAIN, year=night.year + years_on, month=months_since_january + 1)
        add(PLAIN, year=night.year + step)
    for days in (-1, 1):
        rarities[night + timedelta(days)] = COMMON
    return {other: rarity for other, rarity in rarities.items() if other != night and _is_allowed(other)}


def farther_nights(night: date) -> list[date]:
    """List every night within a month, and the same day of the year's other months and of ten years either way."""
    nights = {night + timedelta(days) for days in range(-_FAR_DAYS, _FAR_DAYS + 1)}
    months = [(night.year, month) for month in range(1, 13)]
    months += [(night.year + years, night.month) for years in range(-_FAR_YEARS, _FAR_YEARS + 1)]
    for year, month in months:
        with suppress(ValueError):  # there is no such date
            nights.add(date(year, month, night.day))
    return sorted(other for other in nights if other != night and _is_allowed(other))


def clock_slips(clock_s: float) -> Iterator[ClockSlip]:
    """List the readings that are easily written as this one. A slip beyond the second decimal cannot be seen."""
    if 0 < clock_s < 1:  # a log has no negative readings
        yield ClockSlip(round(1 - clock_s, 6), "the rest of the second, or the other sign", PLAIN)
    else:
        yield ClockSlip(-clock_s, "the other sign", PLAIN)

    def with_decimals(*decimals: str) -> float:
        return float(f"{'-' if clock_s < 0 else ''}0.{''.join(decimals)}")

    tenths, hundredths, thousandths, *rest = list(f"{abs(clock_s) % 1:.6f}".partition(".")[2])
    yield ClockSlip(with_decimals(hundredths, tenths, thousandths, *rest), "two digits exchanged", _IN_TENTHS)
    yield ClockSlip(with_decimals(tenths, thousandths, hundredths, *rest), "two digits exchanged", _IN_HUNDREDTHS)
    for digit in "0123456789":
        yield ClockSlip(with_decimals(digit, hundredths, thousandths, *rest), "one digit changed", _IN_TENTHS)
        yield ClockSlip(with_decimals(tenths, digit, thousandths, *rest), "one digit changed", _IN_HUNDREDTHS)


def _digits_exchanged(two_digits: int) -> int:
    tens, units = divmod(two_digits, 10)
    return 10 * units + tens


def _is_allowed(night: date) -> bool:
    return FIRST_YEAR <= night.year <= LAST_YEAR
