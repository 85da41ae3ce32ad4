"""The slips of a night, a clock reading or an almanac that would explain a plate's φ and dU."""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import date, timedelta

from reduction.checks.agreement import Agreement, Evidence
from reduction.checks.almanac import taken_as_old
from reduction.checks.fixes import Fix, OtherClockReading, OtherNight
from reduction.sky.earth import date_of
from reduction.sky.observation import FIRST_YEAR, LAST_YEAR
from reduction.sky.places import equinox_correction_s, transits
from reduction.sky.station import Usual

# How rare a slip is, as minus twice the logarithm of its odds against the commonest.
COMMON, PLAIN, RARE, ANY = 0.0, 2.0, 5.0, 8.0
_THE_RULE = -4.0  # apparent places of the time are more often an almanac's than not

_FITS_DU, _FITS_LAT = 3.0, 3.5  # in sigmas
_FITS_SCATTER = 2.0  # a cause leaves the stars at most this much misfit each
_ALIKE = 6.0  # a cause is named beside the best unless it is twenty times less likely
_MOST = 3
_ONE_STAR_ARCSEC = 1.3  # polar motion, and the largest error of a sound star


@dataclass(frozen=True)
class Cause:
    """A slip of the date, the clock or the almanac: its mend in words, and the agreement once it is mended."""

    kind: str
    text: str
    rarity: float
    agreement: Agreement
    fix: Fix | None = None

    @property
    def cost(self) -> float:
        """Minus twice the logarithm of its likelihood and its odds."""
        return self.agreement.misfit + self.rarity


def likely_causes(evidence: Evidence, usual: Usual, found: Agreement) -> list[Cause]:
    """The causes that fit alike, the likeliest first. `found` is the agreement as the inputs stand."""

    def fitting(causes: list[Cause]) -> list[Cause]:
        return [cause for cause in causes if _fits(cause.agreement, found) and cause.cost < found.misfit]

    def nights(rarities: dict[date, float]) -> list[Cause]:
        return [
            _night(evidence, usual, night, rarity)
            for night, rarity in rarities.items()
            if _may_fit(evidence, usual, night)
        ]

    given = evidence.observation.night
    slips = _slips_of(given) if given else {}
    clocks = sorted(_clocks(evidence, usual, found), key=lambda cause: cause.cost)[:1]
    causes = fitting([*almanac_causes(evidence, found), *nights(slips), *clocks])
    if given and min((cause.cost for cause in causes), default=found.misfit) > ANY + 2:
        causes += fitting(nights({night: ANY for night in _nights_about(given) if night not in slips}))
    causes.sort(key=lambda cause: cause.cost)
    # An almanac is named whenever it fits.
    return [c for n, c in enumerate(causes) if c.kind == "almanac" or (n < _MOST and c.cost < causes[0].cost + _ALIKE)]


def _fits(mended: Agreement, found: Agreement) -> bool:
    """A night does not fit merely because the IERS has no dU for it."""
    if found.du.sigmas and not mended.du.sigmas:
        return False
    scattered = any(own.excess > _FITS_SCATTER * own.n for own in mended)
    return mended.du.sigmas < _FITS_DU and mended.lat.sigmas < _FITS_LAT and not scattered


def _slips_of(night: date) -> dict[date, float]:
    """The dates that are easily written as this one, with their rarity."""
    year, month, day = night.year, night.month, night.day
    rarities = {night + timedelta(days): RARE for days in (-10, -2, 2, 10)}
    others = [
        (year, day, month, RARE),
        (year // 100 * 100 + _exchanged(year % 100), month, day, RARE),
        (year, month, _exchanged(day), RARE),
    ]
    for step in (-1, 1):
        others += [(year + (month + step - 1) // 12, (month + step - 1) % 12 + 1, day, PLAIN)]
        others += [(year + step, month, day, PLAIN)]
    for *other, rarity in others:
        with suppress(ValueError):
            rarities[date(*map(int, other))] = rarity
    rarities |= {night + timedelta(days): COMMON for days in (-1, 1)}
    return {own: rarity for own, rarity in rarities.items() if own != night and FIRST_YEAR <= own.year <= LAST_YEAR}


def _exchanged(two_digits: int) -> int:
    return two_digits % 10 * 10 + two_digits // 10


def _nights_about(night: date) -> list[date]:
    """Every night within a month, and the same day of the year's other months and of ten years either way."""
    nights = {night + timedelta(days) for days in range(-31, 32)}
    for n in range(1, 13):
        for year, month in (
            (night.year, n),
            (night.year - min(n, 10), night.month),
            (night.year + min(n, 10), night.month),
        ):
            with suppress(ValueError):
                nights.add(date(year, month, night.day))
    return sorted(own for own in nights - {night} if FIRST_YEAR <= own.year <= LAST_YEAR)


def _may_fit(evidence: Evidence, usual: Usual, night: date) -> bool:
    """A quick trial by the first star's latitude, which spares the full one for most nights."""
    observation, z = evidence.observation, float(evidence.z_m_arcsec[0])
    if math.isnan(z) or (star := observation.stars.find(evidence.stars[0])) is None:
        return True
    [passing] = transits([star], night, observation.instrument)
    off = (passing.dec_deg - observation.instrument.lat_deg) * 3600 + z - usual.lat_arcsec
    return abs(off) < _FITS_LAT * usual.lat_scatter_arcsec + _ONE_STAR_ARCSEC


def _night(evidence: Evidence, usual: Usual, night: date, rarity: float) -> Cause:
    """A given S_0 is that of the given night, so it is left out. Places that went with it stay as old as they were."""
    given = evidence.observation
    mended = replace(given, night=night, sidereal_time_s=None, old_almanac=taken_as_old(given))
    other = replace(evidence, observation=mended)
    text = f"the stars fit the night of {night}"
    if night + timedelta(1) == given.night == date_of(float(other.places[2].mean())):
        text += " (a night has its evening's date, not the UT date)"
    return Cause("date", text, rarity, other.agreement(usual), OtherNight(night))


def _clocks(evidence: Evidence, usual: Usual, found: Agreement) -> Iterator[Cause]:
    if evidence.clocks:
        reversed_ = replace(evidence, clocks={star: -own for star, own in evidence.clocks.items()})
        text = "the stars' clock readings fit with the other sign"
        yield Cause("clock", text, PLAIN, reversed_.agreement(usual))
    elif (given := evidence.observation.clock_s) is not None and found.du.sigmas:
        for clock_s, slip, rarity in _misreadings(given):
            text = f"the clock reading {clock_s:g} fits ({slip})"
            yield Cause("clock", text, rarity, found.with_du_moved(clock_s - given), OtherClockReading(clock_s))


def _misreadings(clock_s: float) -> Iterator[tuple[float, str, float]]:
    """The readings that are easily written as this one. A slip beyond the second decimal cannot be seen."""
    sign, digits = "-" if clock_s < 0 else "", f"{abs(clock_s) % 1:.6f}"[2:]
    if 0 < clock_s < 1:  # a log has no negative readings
        yield round(1 - clock_s, 6), "the rest of the second, or the other sign", PLAIN
    else:
        yield -clock_s, "the other sign", PLAIN
    yield float(f"{sign}0.{digits[1]}{digits[0]}{digits[2:]}"), "two digits exchanged", RARE - 1
    yield float(f"{sign}0.{digits[0]}{digits[2]}{digits[1]}{digits[3:]}"), "two digits exchanged", RARE + 1
    for digit in "0123456789":
        yield float(f"{sign}0.{digit}{digits[1:]}"), "one digit changed", RARE - 1
        yield float(f"{sign}0.{digits[0]}{digit}{digits[2:]}"), "one digit changed", RARE + 1


def almanac_causes(evidence: Evidence, found: Agreement) -> list[Cause]:
    """Apparent places on one equinox and sidereal time on the other. This needs no search."""
    observation = evidence.observation
    apparent = all((star := observation.stars.find(name)) and star.apparent for name in evidence.stars)
    if observation.night is None or not apparent or not found.du.sigmas:
        return []
    equinox_s = equinox_correction_s(observation.night)
    if taken_as_old(observation):
        mend = "do not say 'old almanac'" if observation.old_almanac else "leave S_0 out"
        text = f"the places fit today's equinox, but the sidereal time is Newcomb's ({mend})"
        return [Cause("almanac", text, COMMON, found.with_du_moved(-equinox_s))]
    if observation.night.year >= 1984:
        return []
    text = "the places fit an old almanac's FK4 equinox (say 'old almanac', --old-almanac, and leave S_0 out)"
    return [Cause("almanac", text, _THE_RULE, found.with_du_moved(equinox_s))]
