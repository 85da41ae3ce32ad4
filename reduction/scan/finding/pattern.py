"""The vote for a plate's pattern: the row and the centre that most parallelograms of spots share.

Every star leaves two *rows* (images 3→1 and 2→4), and all rows of a plate are nearly the same vector, whose length
the instrument fixes. The two rows of one star lie opposite each other about a centre that all stars share. So:

1. every pair of like spots that lie a row's length apart is a possible row;
2. every two such rows that are nearly the same vector make a parallelogram;
3. every parallelogram votes for those that have nearly its centre and its row.

The input is spots as points x + iy in mm, at any angle, mirrored or not. The output is only a few guesses, which
`search.py` tests. There are none unless two parallelograms agree, and no right one if the scale is over 3 % off.
"""

from typing import NamedTuple

import numpy as np

from reduction.basics.numerics import median
from reduction.scan.finding.points import Indices, Points, near_pairs
from reduction.tube.readings import Array

# Tolerances. Chosen by judgement, on simulated plates and flatbeds.
MOST_DISPLACEMENT_MM = 0.35  # how far a flatbed's carriage may move an image from where the others put it
SCALE_TOLERANCE = 0.03  # of a row's length
_MOST_APPEARANCE_GAP = 4  # between the two spots of a row
_CROWDED_SPOTS = 300  # among so many, chance would fill `MOST_DISPLACEMENT_MM`, and rows must agree to half of it
_USUAL_ROW_GAP_MM = 0.1  # between the two rows of one star, on a flatbed too
_CLOSE_ACCORD_MM = 0.05  # between the centres and rows of two stars: half of a vote has this σ,
_LOOSE_ACCORD_MM = 0.16  # and half this one, for a flatbed
_DIRECTION_OVERLAP_RAD = 0.05  # rows are taken over this much more than a half circle, so that no bundle is cut in two

# The offset between a parallelogram's two rows, in rows. Chosen by judgement.
_MOST_SKEW = 0.55  # along them. It equals t_m / T, so this is 17 s at Potsdam
_LEAST_HEIGHT = 0.03  # across them, z_m = 8″ at Potsdam. Any four spots along a scratch make a flatter figure

# Limits on time and memory. Chosen by judgement.
_MOST_ROWS = 10000
_MOST_PARALLELOGRAMS = 10000
_MOST_PATTERNS = 4

# The search for a row of unknown length. Chosen by judgement.
_SPOTS_FOR_LENGTHS = 100
_SAME_VECTOR = 0.006  # as a share of its length
_LEAST_RECURRENCES = 3  # a row recurs so often on a plate of two stars
_MOST_LENGTHS = 3


class PatternGuess(NamedTuple):
    """A common centre and row, as x + iy in mm. `support` is the weighted number of parallelograms that agree."""

    centre: complex
    row: complex
    support: float


class _Parallelograms(NamedTuple):
    """`corners` is [parallelogram, 4] of spots' indices. `weight` is at most 1, for a faultless one."""

    corners: Indices
    centre: Points
    row: Points
    weight: Array


def vote_for_patterns(points: Points, appearance: Array, isolation: Array, row_mm: float) -> list[PatternGuess]:
    """Find the few centres and rows on which most parallelograms agree, the best first.

    The spots come with the most star-like first, and with their `appearance` and `isolation` as in `Spots`.
    """
    parallelograms = _parallelograms(points, appearance, isolation, row_mm)
    first, second, accord = _agreeing_pairs(parallelograms)

    weight = parallelograms.weight
    votes = np.bincount(np.r_[first, second], np.r_[weight[second] * accord, weight[first] * accord], len(weight))
    support = weight + votes
    support = np.where(support > weight, support, 0)  # a parallelogram alone is no pattern

    patterns: list[PatternGuess] = []
    while support.any() and len(patterns) < _MOST_PATTERNS:
        winner = int(support.argmax())
        voters = np.r_[winner, second[first == winner], first[second == winner]]
        centre = _median_point(parallelograms.centre[voters])
        row = _median_point(parallelograms.row[voters])
        patterns.append(PatternGuess(centre, row, float(support[winner])))
        same_centre = np.abs(parallelograms.centre - parallelograms.centre[winner]) < 2 * MOST_DISPLACEMENT_MM
        support[same_centre] = 0
    return patterns


def _possible_rows(points: Points, appearance: Array, row_mm: float) -> tuple[Indices, Indices]:
    """Find the heads and tails of the pairs of like spots that lie a row apart; the most star-like, if too many."""
    single_precision = points.astype(np.complex64)  # which halves the matrix of all pairs
    vectors = single_precision[:, None] - single_precision
    right_length = np.abs(np.abs(vectors) / row_mm - 1) < SCALE_TOLERANCE
    rightwards = vectors.real > -_DIRECTION_OVERLAP_RAD * row_mm
    heads, tails = np.nonzero(right_length & rightwards)

    alike = np.abs(appearance[heads] - appearance[tails]).max(1, initial=0) < _MOST_APPEARANCE_GAP
    heads = heads[alike]
    tails = tails[alike]
    best = np.argsort(np.maximum(heads, tails))[:_MOST_ROWS]
    return heads[best], tails[best]


def _parallelograms(points: Points, appearance: Array, isolation: Array, row_mm: float) -> _Parallelograms:
    """Pair the possible rows, and weigh each pair by how well it closes and how alike and isolated its spots are."""
    heads, tails = _possible_rows(points, appearance, row_mm)
    rows = points[heads] - points[tails]
    middles = (points[heads] + points[tails]) / 2

    most_row_gap_mm = MOST_DISPLACEMENT_MM if len(points) < _CROWDED_SPOTS else MOST_DISPLACEMENT_MM / 2
    first, second = near_pairs(np.angle(rows), most_row_gap_mm / row_mm)
    row_gap_mm = np.abs(rows[first] - rows[second])
    offset = (middles[first] - middles[second]) / rows[first]  # real along the rows, imaginary across them
    possible = (row_gap_mm < most_row_gap_mm) & (np.abs(offset.real) < _MOST_SKEW)
    possible &= np.abs(offset.imag) > _LEAST_HEIGHT
    first = first[possible]
    second = second[possible]

    corners = np.stack([heads[first], tails[first], heads[second], tails[second]], -1)
    appearance_variance = appearance[corners].var(1).sum(1)
    misclosure = (row_gap_mm[possible] / _USUAL_ROW_GAP_MM) ** 2
    weight = isolation[corners].prod(1) ** 0.5 / (1 + appearance_variance + misclosure)

    best = np.argsort(-weight)[:_MOST_PARALLELOGRAMS]
    return _Parallelograms(
        corners=corners[best],
        centre=(middles[first] + middles[second])[best] / 2,
        row=(rows[first] + rows[second])[best] / 2,
        weight=weight[best],
    )


def _agreeing_pairs(parallelograms: _Parallelograms) -> tuple[Indices, Indices, Array]:
    """Find the pairs of parallelograms with nearly one centre and one row, and their accord from 0 to 1."""
    centre = parallelograms.centre
    row = parallelograms.row
    first, second = near_pairs(centre.real + centre.imag, MOST_DISPLACEMENT_MM)  # a quick first cut, along a diagonal
    gap_mm = np.hypot(np.abs(centre[first] - centre[second]), np.abs(row[first] - row[second]))
    near = np.flatnonzero(gap_mm < MOST_DISPLACEMENT_MM)

    # Two parallelograms that share a spot are one star seen twice, and must not vote for each other.
    corners = parallelograms.corners
    disjoint = (corners[first[near], :, None] != corners[second[near], None]).all((1, 2))
    pairs = near[disjoint]

    close_accord = np.exp(-0.5 * (gap_mm[pairs] / _CLOSE_ACCORD_MM) ** 2)
    loose_accord = np.exp(-0.5 * (gap_mm[pairs] / _LOOSE_ACCORD_MM) ** 2)
    return first[pairs], second[pairs], (close_accord + loose_accord) / 2


def _median_point(points: Points) -> complex:
    return complex(median(points.real), median(points.imag))


def recurring_lengths(points: Points) -> list[float]:
    """Find the lengths of the few vectors that recur most often between the best spots, in the points' own unit.

    One of them should be a row's, which gives the scale of a scan whose resolution is unknown or wrong.
    """
    points = points[:_SPOTS_FOR_LENGTHS]
    vectors = (points[:, None] - points).ravel()
    vectors = vectors[vectors.real > -_DIRECTION_OVERLAP_RAD * np.abs(vectors)]  # which drops those of no length
    lengths = np.abs(vectors)
    first, second = near_pairs(np.log(lengths), _SAME_VECTOR)
    same = np.abs(vectors[first] - vectors[second]) < _SAME_VECTOR * lengths[first]
    recurrences = np.bincount(np.r_[first[same], second[same]], minlength=len(vectors))

    commonest: list[float] = []
    while len(commonest) < _MOST_LENGTHS and recurrences.max(initial=0) >= _LEAST_RECURRENCES:
        length = float(lengths[recurrences.argmax()])
        commonest.append(length)
        recurrences[np.abs(lengths / length - 1) < SCALE_TOLERANCE] = 0
    return commonest
