"""Stage 2: find the pattern that a zenith tube leaves among a scan's spots, or say why there is none.

The most star-like spots of each polarity vote for a few patterns (`pattern.py`). Each pattern is tested by assembling
the figures that it implies (`figures.py`), and the one with the most evidence wins. While doubt remains, the search is
repeated with laxer demands or more spots.

It finds none if fewer than two stars have four spots each, or if the resolution is wrong; see `scale.py` for that.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from reduction.scan.finding.figures import EVEN_ODDS_SCORE
from reduction.scan.finding.pattern import PatternGuess, vote_for_patterns
from reduction.scan.finding.plate_figures import FEWEST_FIGURES, MOST_VARIABILITY, PlateFigures, refit
from reduction.scan.finding.plate_scan import PlateScan
from reduction.scan.finding.points import as_points
from reduction.scan.finding.pose import PlatePose
from reduction.scan.finding.spot_table import SpotTable
from reduction.scan.finding.spots import DetectedSpots, Spots

# The evidence for a pattern. Chosen by judgement; on real images each star after the first adds about 24.
_CREDIBLE = 18.0
_BEYOND_DOUBT = 60.0  # chance patterns reached 42 on simulated plates that were given a wrong resolution

# Chosen by judgement, on simulated plates.
_MOST_SCATTER_MM = 0.024  # of a true pattern, along the scan's better axis
_LEAST_SUPPORT_SHARE = 1 / 3  # of the best pattern's support; one with less is not tested
_EXTRA_SPOTS = 300  # beyond those that voted, take part in the test of a pattern
_FIGURES_FOR_CONTRAST = 5


class _Attempt(NamedTuple):
    """One try at the pattern, with the `voters` most star-like spots of each polarity."""

    voters: int
    variability: float = 1.0  # how many times more than usual the images of one star may differ
    least_evidence: float = _CREDIBLE
    needs_more_spots_than: int = 0  # with no more, an earlier attempt has tried them all


# The counts were chosen by judgement. The second attempt is for stars whose images differ in size, which the first
# outvotes by chance parallelograms of like spots; on real images, variabilities of 3 to 8 did equally well. Chance
# gains from the laxer demand too, so it must leave no doubt.
_QUICK_ATTEMPTS = (
    _Attempt(voters=200),
    _Attempt(voters=100, variability=MOST_VARIABILITY, least_evidence=_BEYOND_DOUBT),
)
_THOROUGH_ATTEMPTS = (*_QUICK_ATTEMPTS, _Attempt(voters=800, needs_more_spots_than=200))
_ALL_ATTEMPTS = (*_THOROUGH_ATTEMPTS, _Attempt(voters=2500, needs_more_spots_than=800))


def find_pattern(scan: PlateScan, detected: DetectedSpots) -> PlateFigures | None:
    """Find the stars' polarity, the plate's pose and the figures, none of them centred yet."""
    plate = _search(scan, detected.polarities, _ALL_ATTEMPTS)
    if plate is None:
        return None
    all_spots = SpotTable(plate.spots.rough, rough_in_use=np.ones(len(plate.spots.rough), bool))
    return refit(replace(plate, spots=all_spots))


def plain_pattern(scan: PlateScan, spots: Spots, *, thorough: bool = False) -> PlateFigures | None:
    """Look for a pattern that is beyond doubt, among the best spots only: more of them if `thorough`."""
    plate = _search(scan, [spots], _THOROUGH_ATTEMPTS if thorough else _QUICK_ATTEMPTS)
    return plate if plate and is_beyond_doubt(plate) else None


def is_beyond_doubt(plate: PlateFigures) -> bool:
    """Tell whether a pattern has more evidence than chance has ever given."""
    return _evidence(plate) > _BEYOND_DOUBT


def _search(scan: PlateScan, polarities: Sequence[Spots], attempts: Sequence[_Attempt]) -> PlateFigures | None:
    """Make the attempts in turn until a pattern is beyond doubt. Return the best credible one."""
    credible: list[PlateFigures] = []
    for attempt in attempts:
        for spots, pattern in _promising_patterns(scan, polarities, attempt):
            plate = _test_pattern(scan, spots, pattern, attempt)
            if _evidence(plate) > attempt.least_evidence:
                credible.append(plate)
        if any(map(is_beyond_doubt, credible)):
            break
    return max(credible, key=_merit, default=None)


def _promising_patterns(
    scan: PlateScan, polarities: Sequence[Spots], attempt: _Attempt
) -> list[tuple[Spots, PatternGuess]]:
    """Let the spots of each polarity vote, and keep the patterns that come near the best."""
    voters = slice(attempt.voters)
    proposals = []
    for spots in polarities:
        if len(spots) <= attempt.needs_more_spots_than:
            continue
        patterns = vote_for_patterns(
            points=as_points(scan.frame.to_mm(spots.xy_px[voters])),
            appearance=spots.appearance[voters] / attempt.variability,
            isolation=spots.isolation[voters],
            row_mm=scan.instrument.row_mm,
        )
        proposals += [(spots, pattern) for pattern in patterns]

    best_support = max((pattern.support for _, pattern in proposals), default=0.0)
    return [(spots, pattern) for spots, pattern in proposals if pattern.support > _LEAST_SUPPORT_SHARE * best_support]


def _test_pattern(scan: PlateScan, spots: Spots, pattern: PatternGuess, attempt: _Attempt) -> PlateFigures:
    """Assemble the figures of a pattern, from only as many spots as it takes to judge it."""
    table = SpotTable(spots, rough_in_use=np.arange(len(spots)) < attempt.voters + _EXTRA_SPOTS)
    pose = PlatePose.from_pattern(pattern, scan.instrument)
    return refit(PlateFigures.assemble(scan, table, pose, attempt.variability))


def _evidence(plate: PlateFigures) -> float:
    """Sum what the figures' scores say for a pattern. The best figure says nothing: it has only fixed the pose."""
    if plate.pose.scatter_mm.min() > _MOST_SCATTER_MM or plate.figures.is_whole.sum() < FEWEST_FIGURES:
        return 0.0
    return float((plate.figures.score[1:] - EVEN_ODDS_SCORE / 2).clip(0).sum())


def _merit(plate: PlateFigures) -> float:
    """Weigh the evidence by the contrast, since sharpening gives every image a weaker halo of the other polarity."""
    return _evidence(plate) * math.sqrt(plate.figures.contrast[:_FIGURES_FOR_CONTRAST].mean())
