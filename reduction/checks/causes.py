"""The search for the slip of a night, a clock reading or an almanac that would explain a plate's φ and dU.

Each candidate of `slips.py` is put in place of the given value, and the stars are compared with the station's usual
values again. A candidate's cost is the misfit that remains plus its rarity; the cheapest are named. Only one slip at a
time is tried, so a plate with two gets no cause. A day, a tenth of a second and an old almanac often fit alike.
"""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from datetime import date, timedelta

from reduction.checks.agreement import Agreement, SkyEvidence
from reduction.checks.almanac import taken_as_old
from reduction.checks.fixes import Fix, OtherAlmanac, OtherClockReading, OtherNight
from reduction.checks.slips import COMMON, PLAIN, UNEXPLAINED, clock_slips, farther_nights, night_slips
from reduction.sky.earth import date_of
from reduction.sky.observation import FIRST_YEAR
from reduction.sky.places import equinox_correction_s, transits
from reduction.sky.station import Usual

# Chosen with Potsdam's real groups in view; benchmarks/inputs.py counts how often the right cause is named.
DOUBT_DU_SIGMAS = 3.0  # a plate within both of these is sound, and a cause must bring it there
DOUBT_LAT_SIGMAS = 3.5
_SCATTER_MISFIT_PER_STAR = 2.0  # the most that a cause may leave
_GOOD_COST = UNEXPLAINED + 2  # an unexplained night, with the misfit of a sound plate, would cost as much
_NAMED_WITHIN_COST = 6.0  # a cause is named beside the best unless it is e³, or twenty, times less likely
_MOST_NAMED = 3
_ONE_STAR_ARCSEC = 1.3  # polar motion, and the largest error of a sound star
_OLD_PLACES_RARITY = -4.0  # apparent places of the time are more often an almanac's than not

_LEAST_LATE_S = 0.04  # derived: a day adds 0.09 s to dU, so the night before fits no better below half of that
_FIRST_MODERN_ALMANAC = 1984


@dataclass(frozen=True)
class Cause:
    """A slip: its mend in words, its rarity, and the agreement once it is mended.

    `fix` is the mend as data. There is none for the sign of the stars' own clock readings.
    """

    text: str
    rarity: float
    agreement: Agreement
    fix: Fix | None = None

    @property
    def cost(self) -> float:
        """Minus twice the logarithm of its likelihood and its odds."""
        return self.agreement.misfit + self.rarity


def likely_causes(evidence: SkyEvidence, usual: Usual, as_given: Agreement) -> list[Cause]:
    """Find the causes that fit about equally well, the likeliest first. `as_given` is the agreement without a mend."""
    night = evidence.observation.night
    slips = night_slips(night) if night else {}
    candidates = almanac_causes(evidence, as_given) + _night_causes(evidence, usual, slips)
    candidates += _best_of_each_rarity(_clock_causes(evidence, usual, as_given))
    causes = _that_explain(candidates, as_given)

    best_cost = min((cause.cost for cause in causes), default=as_given.misfit)
    if night and best_cost > _GOOD_COST:
        farther = {other: UNEXPLAINED for other in farther_nights(night) if other not in slips}
        causes += _that_explain(_night_causes(evidence, usual, farther), as_given)
    return _worth_naming(sorted(causes, key=lambda cause: cause.cost))


def _best_of_each_rarity(clock_causes: list[Cause]) -> list[Cause]:
    """Keep one reading for a slip of the sign, one for the tenths and one for the hundredths, unless two are the same.

    A wrong tenth and a wrong hundredth can fit alike, and then neither may be offered as the only mend.
    """
    best: list[Cause] = []
    for cause in sorted(clock_causes, key=lambda cause: cause.cost):
        if all(cause.rarity != kept.rarity and cause.fix != kept.fix for kept in best):
            best.append(cause)
    return best


def almanac_causes(evidence: SkyEvidence, as_given: Agreement) -> list[Cause]:
    """Try apparent places on one equinox and sidereal time on the other. This only moves dU, and needs no search."""
    observation = evidence.observation
    all_apparent = all(star and star.apparent for star in map(observation.stars.find, evidence.stars))
    if observation.night is None or not all_apparent or not as_given.du.sigmas:
        return []
    equinox_s = equinox_correction_s(observation.night)
    if taken_as_old(observation):
        mend = "do not say 'old almanac'" if observation.old_almanac else "leave S_0 out"
        text = f"the places fit today's equinox, but the sidereal time is Newcomb's ({mend})"
        return [Cause(text, COMMON, as_given.with_du_moved(-equinox_s), OtherAlmanac(old_almanac=False))]
    if observation.night.year >= _FIRST_MODERN_ALMANAC:
        return []
    text = "the places fit an old almanac's FK4 equinox (say 'old almanac', --old-almanac, and give its S_0)"
    return [Cause(text, _OLD_PLACES_RARITY, as_given.with_du_moved(equinox_s), OtherAlmanac(old_almanac=True))]


def ut_date_cause(evidence: SkyEvidence, usual: Usual, as_given: Agreement) -> Cause | None:
    """Try the night before, if the given date would be that night's UT date. None unless the stars fit it better."""
    night = evidence.observation.night
    if night is None or not as_given.du.value > _LEAST_LATE_S:
        return None
    night_before = night - timedelta(1)
    transits_after_midnight = date_of(float(evidence.places.mjd.mean())) > night
    if not transits_after_midnight or night_before.year < FIRST_YEAR:
        return None
    return next(iter(_that_explain([_night_cause(evidence, usual, night_before, COMMON)], as_given)), None)


def _that_explain(causes: Iterable[Cause], as_given: Agreement) -> list[Cause]:
    """Keep the causes that make the plate sound, and are likelier than no slip at all."""
    return [cause for cause in causes if _is_sound(cause.agreement, as_given) and cause.cost < as_given.misfit]


def _is_sound(mended: Agreement, as_given: Agreement) -> bool:
    if as_given.du.sigmas and not mended.du.sigmas:
        return False  # a night does not fit merely because the IERS has no dU for it
    if any(departure.scatter_misfit > _SCATTER_MISFIT_PER_STAR * departure.star_count for departure in mended):
        return False
    return mended.du.sigmas < DOUBT_DU_SIGMAS and mended.lat.sigmas < DOUBT_LAT_SIGMAS


def _worth_naming(by_cost: list[Cause]) -> list[Cause]:
    """Keep the best few. An almanac is named whenever it fits."""
    named = []
    for place, cause in enumerate(by_cost):
        rivals_the_best = place < _MOST_NAMED and cause.cost < by_cost[0].cost + _NAMED_WITHIN_COST
        if rivals_the_best or isinstance(cause.fix, OtherAlmanac):
            named.append(cause)
    return named


def _night_causes(evidence: SkyEvidence, usual: Usual, rarities: Mapping[date, float]) -> list[Cause]:
    return [
        _night_cause(evidence, usual, night, rarity)
        for night, rarity in rarities.items()
        if _first_star_fits(evidence, usual, night)
    ]


def _first_star_fits(evidence: SkyEvidence, usual: Usual, night: date) -> bool:
    """Try a night by one star's latitude, which spares the full trial of most nights."""
    instrument = evidence.observation.instrument
    z_m_arcsec = float(evidence.z_m_arcsec[0])
    star = evidence.observation.stars.find(evidence.stars[0])
    if star is None or math.isnan(z_m_arcsec):
        return True
    [transit] = transits([star], night, instrument)
    from_usual_arcsec = (transit.dec_deg - instrument.lat_deg) * 3600 + z_m_arcsec - usual.lat_arcsec
    return abs(from_usual_arcsec) < DOUBT_LAT_SIGMAS * usual.lat_scatter_arcsec + _ONE_STAR_ARCSEC


def _night_cause(evidence: SkyEvidence, usual: Usual, night: date, rarity: float) -> Cause:
    """Try another night. A given S_0 is the given night's, so it is left out; the places stay as old as they were."""
    given = evidence.observation
    observation = replace(given, night=night, sidereal_time_s=None, old_almanac=taken_as_old(given))
    mended = replace(evidence, observation=observation)
    text = f"the stars fit the night of {night}"
    if given.night == night + timedelta(1) and given.night == date_of(float(mended.places.mjd.mean())):
        text += " (a night has its evening's date, not the UT date)"
    return Cause(text, rarity, mended.agreement(usual), OtherNight(night))


def _clock_causes(evidence: SkyEvidence, usual: Usual, as_given: Agreement) -> list[Cause]:
    """Try the other sign of the stars' own clock readings, or each slip of the plate's one reading."""
    if evidence.clocks:
        negated = replace(evidence, clocks={star: -clock_s for star, clock_s in evidence.clocks.items()})
        return [Cause("the stars' clock readings fit with the other sign", PLAIN, negated.agreement(usual))]
    given_s = evidence.observation.clock_s
    if given_s is None or not as_given.du.sigmas:
        return []
    return [
        Cause(
            text=f"the clock reading {slip.clock_s:g} fits ({slip.description})",
            rarity=slip.rarity,
            agreement=as_given.with_du_moved(slip.clock_s - given_s),
            fix=OtherClockReading(slip.clock_s),
        )
        for slip in clock_slips(given_s)
    ]
