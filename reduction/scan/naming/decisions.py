"""Decide from the probabilities which figures get a name, and tell the operator of those that are in doubt.

A figure is named in silence, named with a warning, left out with a note, or passed over as an unlisted star. A wrong
name spoils the result and a missing star only weakens it, so a doubtful figure is left out.
"""

from dataclasses import dataclass, field

import numpy as np

from reduction.checks.flags import Flag
from reduction.checks.kinds import DoubtTopic, FlagKind
from reduction.scan.naming.candidates import CandidateStars
from reduction.scan.naming.chance_fits import FIELD_TOLERANCE_ARCSEC, Passage, beyond_field_arcsec, overlapping_star
from reduction.scan.naming.error_models import LATITUDE
from reduction.scan.naming.evidence import FigureEvidence
from reduction.scan.naming.matching import PlateMatch
from reduction.scan.naming.weighing import NameProbabilities
from reduction.sky.stars import Star
from reduction.tube.instrument import Instrument
from reduction.tube.readings import Array

# Probabilities, chosen by judgement. They trade wrong names against lost stars and needless warnings.
POSSIBLY_LISTED = 0.2  # below it, a figure is taken for an unlisted star
_NAMED = 0.85
_UNEXPECTED_NAMED = 0.97  # for a star that is not expected, the figure must also be so surely listed, or the star found
_SURE = 0.997  # below it, a name is warned of

_MOST_RIVALS = 3  # stars named in a message
_RIVAL_ODDS = 300  # a star so much less likely than the best is no rival; about the odds of _SURE

_WHAT_TO_DO = "Compare with the observing log, or exclude it."


@dataclass(frozen=True)
class Name:
    """The star of one figure. `exchanged`: its rows must change places to give z_m its sign, in the frame as it is."""

    figure: int
    star: Star
    exchanged: bool


@dataclass
class NameDecisions:
    """The names, each with its star's index among the candidates, and what there is to say."""

    star_indices: dict[Name, int] = field(default_factory=dict)
    warnings: list[Flag] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    def warn(self, star: Star, topic: DoubtTopic, doubt: str) -> None:
        """Warn of a name, unless it has been warned of already."""
        if all(flag.star != star.name for flag in self.warnings):
            self.warnings.append(Flag.worded(star.name, FlagKind.NAMING, doubt, _WHAT_TO_DO, topic=topic))


def decide_names(
    probabilities: NameProbabilities,
    evidence: FigureEvidence,
    candidates: CandidateStars,
    found: PlateMatch,
    instrument: Instrument,
) -> NameDecisions:
    """Name the figures whose names are likely, and then take back or doubt those that may fit by chance."""
    decisions = NameDecisions()
    for figure in np.flatnonzero(probabilities.listed >= POSSIBLY_LISTED).tolist():
        _decide_figure(decisions, figure, evidence.z_arcsec[figure], probabilities, candidates)

    passages = {
        name: _passage(name, star_index, evidence, candidates, found)
        for name, star_index in decisions.star_indices.items()
    }
    for name, passage in passages.items():
        others = [other for other in passages.values() if other is not passage]
        _check_passage(decisions, name, passage, others, instrument)
    return decisions


def _decide_figure(
    decisions: NameDecisions, figure: int, z_arcsec: float, probabilities: NameProbabilities, candidates: CandidateStars
) -> None:
    """Give one figure its likeliest name, or note why it is left out."""
    by_star_and_sign = probabilities.of_names[figure]
    by_star = by_star_and_sign.sum(1)
    star_index, exchanged = map(int, np.unravel_index(by_star_and_sign.argmax(), by_star_and_sign.shape))
    name_probability = by_star_and_sign[star_index, exchanged]
    star = candidates.stars[star_index]
    fitting = _fitting_names(by_star, star_index, candidates.stars)

    surely_listed = max(by_star.sum(), probabilities.of_names[:, star_index].sum()) >= _UNEXPECTED_NAMED
    if name_probability >= _NAMED and (candidates.prior.expected[star_index] or surely_listed):
        decisions.star_indices[Name(figure, star, bool(exchanged))] = star_index
        if name_probability < _SURE:
            rival = _rival(fitting, by_star[star_index])
            decisions.warn(star, DoubtTopic.LIKELY_NAME, f"Its name is likely, but {rival} would fit too.")
    elif by_star[star_index] >= _SURE:
        decisions.notes.append(f"{star.name} is left out: its two rows of images cannot be told apart.")
    else:
        decisions.notes.append(f"{_left_out(z_arcsec)}: it may be {' or '.join(sorted(fitting))}, but is not sure.")


def _fitting_names(by_star: Array, best: int, stars: list[Star]) -> list[str]:
    """List the few stars that fit a figure, the likeliest first."""
    likeliest = np.argsort(-by_star)[:_MOST_RIVALS]
    return [stars[star_index].name for star_index in likeliest if by_star[star_index] >= by_star[best] / _RIVAL_ODDS]


def _rival(fitting: list[str], star_probability: float) -> str:
    """Say what else a named figure may be."""
    if len(fitting) > 1:
        return fitting[1]
    return "its two rows exchanged" if star_probability > _SURE else "an unlisted star"


def _left_out(z_arcsec: float) -> str:
    return f"The star {abs(z_arcsec):.0f}″ from the zenith is left out"


def _passage(
    name: Name, star_index: int, evidence: FigureEvidence, candidates: CandidateStars, found: PlateMatch
) -> Passage:
    time_sign = -found.handedness if name.exchanged else found.handedness
    planned_z_arcsec = candidates.z_arcsec[star_index]  # an observer plans with the adopted latitude
    return Passage(
        star=name.star,
        z_arcsec=min(planned_z_arcsec, planned_z_arcsec + found.parameters[LATITUDE], key=abs),
        cycle_s=candidates.t0_s[star_index] - time_sign * evidence.t_s[name.figure],
        expected=candidates.prior.expected[star_index],
    )


def _check_passage(
    decisions: NameDecisions, name: Name, passage: Passage, others: list[Passage], instrument: Instrument
) -> None:
    """Take back or doubt the name of a star that the observer could hardly have exposed."""
    beyond_arcsec = beyond_field_arcsec(passage, others, instrument)
    overlapping = overlapping_star(passage, others, instrument)
    outside = f"passes outside the instrument's field of ±{instrument.field_arcmin:g}′"
    if beyond_arcsec > FIELD_TOLERANCE_ARCSEC:
        del decisions.star_indices[name]
        decisions.warnings = [flag for flag in decisions.warnings if flag.star != name.star.name]
        decisions.notes.append(
            f"{_left_out(passage.z_arcsec)}: it fits {name.star.name}, but that star {outside}. "
            "If it was observed, name the plate from a list of its own stars."
        )
    elif overlapping:
        doubt = f"Its cycle would overlap that of {overlapping.name}, so it may be unlisted."
        decisions.warn(name.star, DoubtTopic.CHANCE_FIT, doubt)
    elif beyond_arcsec:
        decisions.warn(name.star, DoubtTopic.CHANCE_FIT, f"It {outside}, so it may be unlisted.")
