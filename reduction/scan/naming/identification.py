"""Name a plate's figures from the star list, and say what stays in doubt of the plate as a whole.

It needs the night, but neither the group nor the clock reading, which only make it surer. It refuses a plate whose
figures fit the list no better than chance would, or fit it in several ways: the night, the list or the instrument is
then wrong, or there are too few stars.
"""

import math
from collections import Counter
from dataclasses import dataclass
from datetime import date

import numpy as np
from numpy.typing import NDArray

from reduction.basics.exceptions import InputError
from reduction.basics.numerics import median
from reduction.checks.flags import Flag
from reduction.checks.kinds import DoubtTopic, FlagKind
from reduction.scan.naming.candidates import CandidateStars, candidate_stars
from reduction.scan.naming.decisions import POSSIBLY_LISTED, Name, NameDecisions, decide_names
from reduction.scan.naming.error_models import LATITUDE, error_models
from reduction.scan.naming.evidence import FigureEvidence, figure_evidence
from reduction.scan.naming.matching import PlateMatch, match
from reduction.scan.naming.unnamed_figures import UnnamedFigures
from reduction.scan.naming.weighing import NameProbabilities, weigh
from reduction.sky.observation import Observation
from reduction.sky.stars import Star
from reduction.tube.readings import Array

# All the numbers of this file are chosen by judgement.
_LEAST_ODDS = 1e4  # of the list against chance: at most one unrelated plate in so many is named
_LEAST_ODDS_OF_SHORT_LIST = 1e3  # a short list is seldom another plate's
_FEWEST_NAMED = 2
_FEW_STARS = 4  # with fewer, a refusal may be nobody's mistake

# Probabilities.
_SURE_MIRRORING = 0.999
_SEEMS_LISTED = 0.6  # by a figure's own t_m and light
_WORTH_A_LOOK = 0.02  # a figure so likely to be listed is centred, and a star so likely to be found is sought
_WORTH_SEEKING_ODDS = 0.05  # that a star was exposed

_FEW_BRIGHT_UNLISTED = 3
_LARGEST_LATITUDE_OFFSET_ARCSEC = 6.0
_OTHER_GROUP_RATIO = 2  # another group has taken the given one's place if it has more than so many times its stars
_ONE_GROUP_SHARE = 0.8  # of the named stars
_MOST_DISTANCES_TOLD = 5
_MOST_NOTES_IN_REFUSAL = 3

_CHECK_GROUP = "Check the group's number."


@dataclass(frozen=True, kw_only=True)
class Naming:
    """The names, in order of transit, and what the measurement should look at before it names the plate again."""

    names: tuple[Name, ...]
    mirror_probability: float  # that the frame's mirroring must be reversed
    warnings: tuple[Flag, ...]
    notes: tuple[str, ...]
    figures_to_centre: tuple[int, ...]  # those that may be listed stars
    stars_to_seek: tuple[Star, ...]  # those that may be on the plate, but have no figure

    @property
    def reverse_mirroring(self) -> bool:
        """Whether the frame's mirroring is more likely wrong than right."""
        return self.mirror_probability > 0.5

    @property
    def mirroring_decided(self) -> bool:
        """Whether that is sure."""
        return _is_decided(self.mirror_probability)


def name_figures(figures: UnnamedFigures, night: date, observation: Observation) -> Naming:
    """Name the figures that are listed stars. Raise an InputError if the list fits in no way, or in several."""
    instrument = observation.instrument
    evidence = figure_evidence(figures, instrument)
    candidates = candidate_stars(observation, night, reach_arcsec=float(np.abs(evidence.z_arcsec).max()))
    models = error_models(figures, candidates, instrument)

    found = match(evidence, models, candidates, instrument)
    _refuse_chance_match(found, evidence, candidates, night)
    probabilities = weigh(evidence, models, candidates, found, instrument)
    decisions = decide_names(probabilities, evidence, candidates, found, instrument)
    _refuse_ambiguity(decisions)

    names = sorted(decisions.star_indices, key=lambda name: candidates.t0_s[decisions.star_indices[name]])
    stars = [name.star for name in names]
    group, group_warnings = _check_group(stars, observation)
    unlisted = probabilities.listed < POSSIBLY_LISTED
    seems_listed = evidence.listed_probability > _SEEMS_LISTED
    return Naming(
        names=tuple(names),
        mirror_probability=found.mirror_probability,
        warnings=(
            *group_warnings,
            *decisions.warnings,
            *_check_mirroring(found),
            *_check_bright_unlisted(figures.log_light, unlisted & seems_listed, names),
            *_check_latitude(found),
        ),
        notes=(
            *_note_missing_stars(stars, observation, group),
            *decisions.notes,
            *_note_unlisted_stars(evidence.z_arcsec[unlisted & (evidence.star_probability > 0.5)]),
        ),
        figures_to_centre=tuple(np.flatnonzero(seems_listed | (probabilities.listed > _WORTH_A_LOOK)).tolist()),
        stars_to_seek=_stars_to_seek(probabilities, candidates, stars),
    )


def _refuse_chance_match(found: PlateMatch, evidence: FigureEvidence, candidates: CandidateStars, night: date) -> None:
    least_odds = _LEAST_ODDS_OF_SHORT_LIST if candidates.prior.expected.all() else _LEAST_ODDS
    if found.log_odds < math.log(least_odds):
        text = (
            f"The {len(evidence.z_arcsec)} stars on the plate cannot be named: they do not fit the star list better "
            f"than chance would, between the noon of {night} and the next. "
            "Check the night, the list and the instrument."
        )
        if (evidence.listed_probability > _SEEMS_LISTED).sum() < _FEW_STARS:
            text += " So few stars may settle nothing: then measure the plate by hand."
        raise InputError(text)


def _refuse_ambiguity(decisions: NameDecisions) -> None:
    if len(decisions.star_indices) < _FEWEST_NAMED:
        advice = " ".join([*decisions.notes[:_MOST_NOTES_IN_REFUSAL], "Measure it by hand."])
        raise InputError(f"The plate is ambiguous: its stars fit the list in several ways. {advice}")


def _check_group(stars: list[Star], observation: Observation) -> tuple[int | None, list[Flag]]:
    """Return the group that the named stars belong to, and a warning if it is not the given one."""
    given = observation.group
    counts = Counter(star.group for star in stars)
    commonest = max(counts, key=lambda group: (bool(group), counts[group]))  # any group comes before none
    expected = observation.stars.expected(given)
    if given is None:
        shows_group = counts[commonest] > _ONE_GROUP_SHARE * len(stars) and not expected
        return (commonest if shows_group else None), []

    expected_count = sum(star in expected for star in stars)
    if commonest is not None and counts[commonest] > _OTHER_GROUP_RATIO * expected_count:
        headline = f"The stars are those of group {commonest}, not of group {given}."
        return commonest, [Flag.worded("", FlagKind.GROUP, headline, _CHECK_GROUP, topic=DoubtTopic.OTHER_GROUP)]
    if expected and not expected_count:
        headline = f"None of the stars belongs to group {given}."
        return given, [Flag.worded("", FlagKind.GROUP, headline, _CHECK_GROUP, topic=DoubtTopic.NONE_OF_GROUP)]
    return given, []


def _is_decided(mirror_probability: float) -> bool:
    return not 1 - _SURE_MIRRORING < mirror_probability < _SURE_MIRRORING


def _check_mirroring(found: PlateMatch) -> list[Flag]:
    if _is_decided(found.mirror_probability):
        return []
    headline = "The stars do not tell whether the scan is mirrored."
    advice = "That would reverse every t_m. Say how the plate lay."
    return [Flag.worded("", FlagKind.MIRROR, headline, advice, topic=DoubtTopic.MIRRORING)]


def _check_bright_unlisted(log_light: Array, suspect: NDArray[np.bool_], names: list[Name]) -> list[Flag]:
    """Warn if most bright stars are `suspect`: they have cycles timed for them, but no name. Faint ones are normal."""
    bright = log_light > median(log_light[[name.figure for name in names]])
    count = int((suspect & bright).sum())
    if count <= max(len(names), _FEW_BRIGHT_UNLISTED):
        return []
    headline = f"{count} bright stars are not in the list, and only {len(names)} are."
    return [
        Flag.worded("", FlagKind.NAMING, headline, "Check the night and the list.", topic=DoubtTopic.UNLISTED_STARS)
    ]


def _check_latitude(found: PlateMatch) -> list[Flag]:
    offset_arcsec = found.parameters[LATITUDE]
    if abs(offset_arcsec) <= _LARGEST_LATITUDE_OFFSET_ARCSEC:
        return []
    headline = f"The stars put the latitude {offset_arcsec:+.0f}″ from the instrument's."
    return [Flag.worded("", FlagKind.DATE, headline, "Check the night.", topic=DoubtTopic.LATITUDE_OFFSET)]


def _note_missing_stars(stars: list[Star], observation: Observation, group: int | None) -> list[str]:
    missing = [star.name for star in observation.stars.expected(group) if star not in stars]
    return [f"Listed but not found: {', '.join(missing)}."] if missing else []


def _note_unlisted_stars(z_arcsec: Array) -> list[str]:
    if len(z_arcsec) > _MOST_DISTANCES_TOLD:
        return [f"{len(z_arcsec)} other stars crossed the field and are not in the list. That is normal."]
    distances = ", ".join(f"{z:.0f}″" for z in sorted(np.abs(z_arcsec)))
    return [f"Stars that are not in the list are left out, at {distances} from the zenith."] if distances else []


def _stars_to_seek(probabilities: NameProbabilities, candidates: CandidateStars, named: list[Star]) -> tuple[Star, ...]:
    may_be_there = (probabilities.exposure_odds > _WORTH_SEEKING_ODDS) | (probabilities.found > _WORTH_A_LOOK)
    stars = (candidates.stars[star_index] for star_index in np.flatnonzero(may_be_there))
    return tuple(star for star in stars if star not in named)
