"""Checks of what was given with a plate: the night, the clock, the almanac and the cycle.

A slip in these leaves the images perfect, and moves all stars alike. So the plate's φ and dU are held against the
station's usual values (`agreement.py`), and a doubtful plate is searched for a cause (`causes.py`). One wrong input
spoils the later checks, so they stop at the first that warns. Between a sound plate and a warning lies a note.

A slip that moves dU by less than the station's scatter passes. At a station without stated offsets a single day does,
but for a night given as its UT date: that slip is so common that weaker evidence counts. docs/method.md has the limits.
"""

from collections.abc import Collection, Mapping
from typing import NamedTuple

from reduction.checks.agreement import Agreement, SkyEvidence
from reduction.checks.almanac import sidereal_time_flags
from reduction.checks.causes import (
    DOUBT_DU_SIGMAS,
    DOUBT_LAT_SIGMAS,
    Cause,
    almanac_causes,
    likely_causes,
    ut_date_cause,
)
from reduction.checks.cycle import check_kind_of_second, latitude_slope, other_slope_flags
from reduction.checks.fixes import OtherAlmanac, OtherNight
from reduction.checks.flags import Flag, FlagsAndNotes, Thresholds
from reduction.checks.kinds import FlagKind
from reduction.checks.slips import PLAIN
from reduction.paper.night_groups import groups_on_plate
from reduction.paper.results import GroupResult
from reduction.sky.observation import Observation
from reduction.sky.station import UNKNOWN, Usual, usual
from reduction.tube.instrument import SIDEREAL

# Chosen with Potsdam's real groups in view: benchmarks/inputs.py counts the slips caught and the sound plates troubled.
_WARN_DU_SIGMAS = 3.75
_WARN_LAT_SIGMAS = 5.0
_MUCH_BETTER_COST = 11.0  # a doubt becomes a warning if a plain slip lowers the cost by so much: odds of 250 to 1
_UT_DATE_COST = 3.0  # without stated offsets, a UT date gives a warning if it lowers the cost so much: from 0.07 s on
_BETTER_COST = 2  # a sound plate gets a note if the other almanac lowers it by so much
_WIDE_SCATTER_S = 0.12  # of the stars' dU, which gives a warning
_WIDE_SCATTER_ARCSEC = 0.8  # of their φ, which gives a note
_FEWEST_FOR_SCATTER = 5  # stars

_USUAL = "the station's usual value"


def check_inputs(
    observation: Observation,
    result: GroupResult,
    offsets: Usual | None = None,
    thresholds: Thresholds | None = None,
    *,
    clocks: Mapping[str, float] | None = None,
    left_out: Collection[str] = (),
    yardstick: str = _USUAL,
) -> FlagsAndNotes:
    """Check what was given with a plate, and name the likely cause of a fault. A sound plate costs no search.

    `result` is the whole plate's. It is judged against `offsets`, by default the station's usual ones, which a
    finding calls the `yardstick`. `clocks` are the stars' own readings; stars that are `left_out` are no evidence.
    """
    evidence = SkyEvidence.of(observation, result, groups_on_plate(observation, result), clocks or {}, left_out)
    offsets = offsets or usual(observation.instrument)
    return check_evidence(evidence, result, offsets, thresholds or Thresholds(), yardstick)


def check_evidence(
    evidence: SkyEvidence, result: GroupResult, offsets: Usual, thresholds: Thresholds, yardstick: str = _USUAL
) -> FlagsAndNotes:
    """Do the work of `check_inputs`, once the evidence is gathered."""
    if flags := sidereal_time_flags(evidence.observation):
        return FlagsAndNotes(flags, [])

    slope = latitude_slope(evidence, result)
    of_cycle = check_kind_of_second(result, slope, evidence.observation.instrument)
    if of_cycle.flags or not evidence.stars:
        return of_cycle

    offsets = _scaled_to_thresholds(offsets, thresholds)
    agreement = evidence.agreement(offsets)
    of_night = _check_night_and_clock(evidence, offsets, agreement, yardstick)
    notes = of_cycle.notes + of_night.notes
    if of_night.flags:
        return FlagsAndNotes(of_night.flags, notes)

    if flags := other_slope_flags(slope):  # only after the night, since a wrong year may feign a slope
        return FlagsAndNotes(flags, [])
    return FlagsAndNotes(_single_group_flags(evidence, agreement, thresholds), notes)


def _scaled_to_thresholds(offsets: Usual, thresholds: Thresholds) -> Usual:
    """Scale a station's scatter. The thresholds are the limits where the offsets are unknown; all others follow."""
    unknown_du_scatter_s = thresholds.du_s / _WARN_DU_SIGMAS
    unknown_lat_scatter_arcsec = thresholds.latitude_arcsec / _WARN_LAT_SIGMAS
    return offsets._replace(
        du_scatter_s=offsets.du_scatter_s * unknown_du_scatter_s / UNKNOWN.du_scatter_s,
        lat_scatter_arcsec=offsets.lat_scatter_arcsec * unknown_lat_scatter_arcsec / UNKNOWN.lat_scatter_arcsec,
    )


class _Symptoms(NamedTuple):
    """What is doubtful about a plate: a mean that is off its usual value, or stars that scatter widely."""

    du_is_off: bool
    lat_is_off: bool
    du_scatters: bool
    lat_scatters: bool

    @classmethod
    def of(cls, agreement: Agreement) -> "_Symptoms":
        du, lat = agreement
        du_scatters = du.star_count >= _FEWEST_FOR_SCATTER and du.scatter > _WIDE_SCATTER_S
        return cls(
            du_is_off=du.sigmas > DOUBT_DU_SIGMAS and not du_scatters,  # the mean of such stars says nothing
            lat_is_off=lat.sigmas > DOUBT_LAT_SIGMAS,
            du_scatters=du_scatters,
            lat_scatters=lat.star_count >= _FEWEST_FOR_SCATTER and lat.scatter > _WIDE_SCATTER_ARCSEC,
        )

    def clauses(self, agreement: Agreement, yardstick: str = _USUAL) -> list[str]:
        """Word what is off, and then what scatters."""
        means = []
        if self.du_is_off:
            means.append(f"dU is {agreement.du.value:+.3f} s")
        if self.lat_is_off:
            means.append(f"φ is {agreement.lat.value:+.2f}″")
        clauses = [f"{' and '.join(means)} from {yardstick}"] if means else []
        if self.du_scatters:
            clauses.append(f"dU scatters by {agreement.du.scatter:.2f} s")
        if self.lat_scatters:
            clauses.append(f"φ scatters by {agreement.lat.scatter:.1f}″")
        return clauses


def _check_night_and_clock(
    evidence: SkyEvidence, offsets: Usual, agreement: Agreement, yardstick: str
) -> FlagsAndNotes:
    """Judge the plate's φ and dU as sound, as worth a note, or as wrong."""
    symptoms = _Symptoms.of(agreement)
    lacks_offset = yardstick == _USUAL and usual(evidence.observation.instrument).du_scatter_s == UNKNOWN.du_scatter_s
    ut_date = ut_date_cause(evidence, offsets, agreement) if lacks_offset else None
    if ut_date and not symptoms.du_scatters:
        symptoms = symptoms._replace(du_is_off=True)
    if not any(symptoms):
        return FlagsAndNotes([], _almanac_notes(evidence, agreement))
    causes = likely_causes(evidence, offsets, agreement)
    far_off = agreement.du.sigmas > _WARN_DU_SIGMAS or agreement.lat.sigmas > _WARN_LAT_SIGMAS
    explained = any(cause.rarity <= PLAIN and cause.cost < agreement.misfit - _MUCH_BETTER_COST for cause in causes)
    is_ut_date = ut_date is not None and ut_date.cost < agreement.misfit - _UT_DATE_COST
    if far_off or explained or is_ut_date or symptoms.du_scatters:
        return FlagsAndNotes([_date_flag(evidence, agreement, symptoms, causes, yardstick)], [])
    return FlagsAndNotes([], [_doubt_note(agreement, symptoms, causes)])


def _almanac_notes(evidence: SkyEvidence, agreement: Agreement) -> list[str]:
    """Mention an almanac that would fit better. Its 0.06 s may well lie within the limits."""
    return [
        f"dU is {agreement.du.value:+.3f} s from {_USUAL}, which may be chance; or {cause.text}."
        for cause in almanac_causes(evidence, agreement)
        if cause.cost < agreement.misfit - _BETTER_COST
    ]


def _doubt_note(agreement: Agreement, symptoms: _Symptoms, causes: list[Cause]) -> str:
    if symptoms.du_is_off or symptoms.lat_is_off:
        comment = "which may be chance"
    else:
        comment = "more than image motion explains; the places or the scale may be off"
    explanations = [comment, *(cause.text for cause in causes)]
    return f"{', and '.join(symptoms.clauses(agreement))}, {'; or '.join(explanations)}."


def _date_flag(
    evidence: SkyEvidence, agreement: Agreement, symptoms: _Symptoms, causes: list[Cause], yardstick: str
) -> Flag:
    headline, *sentences = [f"{clause}." for clause in symptoms.clauses(agreement, yardstick)]
    sentences.append(_advice_on(causes) if causes else _advice_without_cause(evidence, symptoms))
    place_is_unproven = yardstick == _USUAL and usual(evidence.observation.instrument) == UNKNOWN
    if place_is_unproven and not symptoms.du_scatters:
        sentences.append("The adopted place may be off instead: if all plates are alike, state the station's offsets.")

    if symptoms.du_scatters:
        size, unit = agreement.du.scatter, "s"
    elif agreement.du.sigmas > agreement.lat.sigmas:
        size, unit = agreement.du.value, "s"
    else:
        size, unit = agreement.lat.value, "″"
    fixes = tuple(cause.fix for cause in causes if cause.fix)
    return Flag.worded("", FlagKind.DATE, headline, " ".join(sentences), size=size, unit=unit, fixes=fixes)


def _advice_on(causes: list[Cause]) -> str:
    """Name the causes. Their odds rest on a guess at how people slip, so the order is fixed, and tells nothing."""
    named = "; or ".join(cause.text for cause in sorted(causes, key=_place_in_words))
    if len(causes) == 1:
        return f"The likely cause: {named}. Check that against the records, and correct it."
    return f"Only the records can tell which of these it is: {named}. Look it up, and correct that one."


def _place_in_words(cause: Cause) -> int:
    """Put an almanac first, then the nights, and then the clock."""
    if isinstance(cause.fix, OtherAlmanac):
        return 0
    return 1 if isinstance(cause.fix, OtherNight) else 2


def _advice_without_cause(evidence: SkyEvidence, symptoms: _Symptoms) -> str:
    """Say what to look at when no single slip explains the plate."""
    if symptoms.du_scatters and evidence.observation.instrument.cycle == SIDEREAL and not evidence.clocks:
        return "On a sidereal cycle each star has its own clock reading: give them in a column clock_s."
    if symptoms.du_scatters:
        return "Check the night, the star list and the scan's skew, and whether each star has its own clock reading."
    if symptoms.lat_is_off:
        return "Check the night, the star list and the instrument's latitude."
    return "Check the night (0.09 s a day), the clock reading and the instrument's longitude."


def _single_group_flags(evidence: SkyEvidence, agreement: Agreement, thresholds: Thresholds) -> list[Flag]:
    """Check each of several groups on a plate. They may truly differ, so one alone is held only to the thresholds."""
    flags = []
    for quantity, departure, limit, unit in (
        ("dU", agreement.du, thresholds.du_s, "s"),
        ("φ", agreement.lat, thresholds.latitude_arcsec, "″"),
    ):
        if len(departure.groups) < 2:
            continue
        for group in departure.groups:
            size = departure.value + group.from_plate
            if abs(size) > limit:
                star = evidence.stars[group.first_index]
                amount = f"{size:+.2f} s" if unit == "s" else f"{size:+.2f}″"
                headline = f"In the group of {star}, {quantity} is {amount} from its usual value."
                advice = "Check its clock readings and places, and whether it was taken on the same night."
                flags.append(Flag.worded("", FlagKind.DATE, headline, advice, size=size, unit=unit, topic=star))
    return flags
