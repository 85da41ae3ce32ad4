"""Figures: the sets of three or four spots that are one star's images, once the plate's pose is known.

Every set of spots that is nearly a figure is scored. The score is the logarithm of a likelihood ratio: how much
likelier the spots' places and appearances are if one star made them than if they lie there by chance. So in a clutter
of like specks a figure needs a closer fit. Then figures are taken greedily, the best first, and each spot only once.

A star with fewer than three spots gets no figure here; `listed.py` looks for it. Which row of a figure is 3→1 is
decided by the better fit, and near the zenith that is chance; the naming settles it.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from reduction.scan.finding.pattern import MOST_DISPLACEMENT_MM
from reduction.scan.finding.plate_scan import PlateScan
from reduction.scan.finding.points import Indices, Mask, Points, as_points, neighbours
from reduction.scan.finding.pose import PlatePose
from reduction.scan.finding.spot_table import MISSING, SpotTable
from reduction.tube.geometry import ROW_EXCHANGE
from reduction.tube.instrument import Instrument
from reduction.tube.readings import Array

# Scores. Chosen by judgement, on simulated plates.
EVEN_ODDS_SCORE = 11.0  # of a figure that is as likely a star as it is chance
_LEAST_SCORE = 3.0  # of a figure that is kept at all
_LOST_IMAGE_PROBABILITY = 0.1  # that a star has only three images
_STUDENT_FREEDOM = 6.0  # errors follow Student's t, since dust and a stumbling carriage make outliers

# Which sets of spots are scored. Chosen by judgement, to be wide.
_LEAST_TOLERANCE_MM = 0.08  # of a spot's place,
_TOLERANCE_SIGMAS = 6  # plus so many times the pose's scatter
_MOST_APPEARANCE_GAP = 10  # between the two spots of a row
_MOST_SHIFT_ROWS = 0.28  # of a row along itself. It equals t_m / 2T, so this is 17 s at Potsdam
_FIELD_MARGIN = 1.5  # the largest z_m, in units of the instrument's field


@dataclass(frozen=True, eq=False)
class Figures:
    """Some figures. `members` is [figure, image] of numbers in a `SpotTable`, and `xy_px` is [figure, image, xy].

    A missing image is `MISSING` in the first and NaN in the second. `radius_mm` and `contrast` are those of each
    figure's typical image.
    """

    members: Indices
    xy_px: Array
    radius_mm: Array
    contrast: Array
    score: Array

    def __len__(self) -> int:
        return len(self.members)

    @property
    def is_whole(self) -> Mask:
        """Which figures have all four images."""
        return np.all(self.members != MISSING, axis=1)

    @property
    def log_light(self) -> Array:
        """The logarithm of each figure's contrast times its squared radius."""
        return np.log(self.contrast * self.radius_mm**2)

    @property
    def star_probability(self) -> Array:
        """The probability that each figure is a star and not chance."""
        return 1 / (1 + np.exp(EVEN_ODDS_SCORE - self.score))

    def select(self, which: Indices) -> "Figures":
        """Pick some of the figures by their indices."""
        return Figures(
            members=self.members[which],
            xy_px=self.xy_px[which],
            radius_mm=self.radius_mm[which],
            contrast=self.contrast[which],
            score=self.score[which],
        )

    def renumber(self, order: Indices) -> "Figures":
        """Put the images into another order: one for all figures, or each figure's own as [figure, image]."""
        figure = np.arange(len(self))[:, None]
        return Figures(
            members=self.members[figure, order],
            xy_px=self.xy_px[figure, order],
            radius_mm=self.radius_mm,
            contrast=self.contrast,
            score=self.score,
        )

    def exchange_rows(self, exchanged: Mask) -> "Figures":
        """Exchange the two rows (1↔4, 2↔3) of the figures that are marked, which reverses their z_m and t_m."""
        return self.renumber(np.where(exchanged[:, None], ROW_EXCHANGE, np.arange(4)))


class _RowEnds(NamedTuple):
    """Spots as ends of rows. The side of the pattern's centre tells a head (image 1 or 4) from a tail (3 or 2)."""

    spot: Indices
    is_head: Mask
    middle: Points  # where the middle of the spot's row would be, in plate axes from the pattern's centre


class _Rows(NamedTuple):
    """Pairs of spots that may be one row of a star."""

    head: Indices
    tail: Indices
    middle: Points


def assemble_figures(scan: PlateScan, spots: SpotTable, pose: PlatePose, variability: float) -> Figures:
    """Assemble the figures from the spots that are in use, the best first.

    `variability` says how many times more than usual the images of one star differ on this plate.
    """
    xy_mm = scan.frame.to_mm(spots.xy_px)
    appearance = spots.appearance / variability
    chance_density = spots.rough.density(spots.appearance) / spots.isolation * variability**2

    candidates = _candidates(xy_mm, appearance, spots.in_use, pose, scan.instrument)
    candidates, place_chi_square = _in_better_row_order(candidates, xy_mm, pose, scan.instrument)
    scores = _scores(candidates, place_chi_square, appearance, chance_density, pose)
    chosen = _choose_disjoint(candidates, scores, spots.rivals)

    members = candidates[chosen]
    return Figures(
        members=members,
        xy_px=_of_members(spots.xy_px, members),
        radius_mm=_typical(_of_members(spots.radius_mm, members)),
        contrast=_typical(_of_members(spots.contrast, members)),
        score=scores[chosen],
    )


def _candidates(xy_mm: Array, appearance: Array, in_use: Mask, pose: PlatePose, instrument: Instrument) -> Indices:
    """List, as [candidate, image], every set of like spots that is nearly a figure and lacks one image at most."""
    tolerance_mm = min(_LEAST_TOLERANCE_MM + _TOLERANCE_SIGMAS * float(pose.scatter_mm.max()), MOST_DISPLACEMENT_MM)
    ends = _row_ends(pose.placement.to_plate(xy_mm), in_use, instrument)
    rows = _rows(ends, appearance, tolerance_mm)
    candidates = np.concatenate([_of_two_rows(rows, tolerance_mm), _of_row_and_end(rows, ends, tolerance_mm)])
    has_two_rows = (candidates != candidates[:, ROW_EXCHANGE]).all(1)  # a row through the centre is its own opposite
    return candidates[has_two_rows]


def _row_ends(plate_mm: Array, in_use: Mask, instrument: Instrument) -> _RowEnds:
    """Take each spot for the end of a row, and keep those whose row would be a star's within the field."""
    row_mm = instrument.row_mm
    from_centre = as_points(plate_mm) - row_mm / 4  # the centre lies a quarter of a row from the zenith's image
    middle = from_centre - np.sign(from_centre.real) * row_mm / 2
    most_height_mm = _FIELD_MARGIN * 60 * instrument.field_arcmin * instrument.a_y
    possible = in_use & (np.abs(middle.real) < _MOST_SHIFT_ROWS * row_mm) & (np.abs(middle.imag) < most_height_mm)
    return _RowEnds(spot=np.flatnonzero(possible), is_head=from_centre.real[possible] > 0, middle=middle[possible])


def _rows(ends: _RowEnds, appearance: Array, tolerance_mm: float) -> _Rows:
    """Join each head to the tails that look like it and agree with it on the row's middle."""
    heads = np.flatnonzero(ends.is_head)
    tails = np.flatnonzero(~ends.is_head)
    head_index, tail_index = neighbours(ends.middle[heads], ends.middle[tails], tolerance_mm)
    heads = heads[head_index]
    tails = tails[tail_index]

    appearance_gap = np.abs(appearance[ends.spot[heads]] - appearance[ends.spot[tails]]).max(1, initial=0)
    heads = heads[appearance_gap < _MOST_APPEARANCE_GAP]
    tails = tails[appearance_gap < _MOST_APPEARANCE_GAP]
    return _Rows(head=ends.spot[heads], tail=ends.spot[tails], middle=(ends.middle[heads] + ends.middle[tails]) / 2)


def _of_two_rows(rows: _Rows, tolerance_mm: float) -> Indices:
    """List the whole candidates: two rows with opposite middles."""
    row, opposite = neighbours(rows.middle, -rows.middle, tolerance_mm)
    candidates = _members(rows.head[row], rows.tail[row], rows.head[opposite], rows.tail[opposite])
    return candidates[row < opposite]  # each was found from both its rows


def _of_row_and_end(rows: _Rows, ends: _RowEnds, tolerance_mm: float) -> Indices:
    """List the candidates of three spots: a row, and one end of the opposite row."""
    row, end = neighbours(rows.middle, -ends.middle, tolerance_mm)
    opposite_head = np.where(ends.is_head[end], ends.spot[end], MISSING)
    opposite_tail = np.where(ends.is_head[end], MISSING, ends.spot[end])
    return _members(rows.head[row], rows.tail[row], opposite_head, opposite_tail)


def _members(head: Indices, tail: Indices, opposite_head: Indices, opposite_tail: Indices) -> Indices:
    """Order the ends of two rows as images 1 to 4."""
    return np.stack([head, opposite_tail, tail, opposite_head], -1)


def _in_better_row_order(
    candidates: Indices, xy_mm: Array, pose: PlatePose, instrument: Instrument
) -> tuple[Indices, Array]:
    """Exchange each candidate's rows if the exact geometry then fits better. Return them with their χ²."""
    both_orders = np.stack([candidates, candidates[:, ROW_EXCHANGE]])
    chi_square = pose.chi_square(_of_members(xy_mm, both_orders.reshape(-1, 4)), instrument).reshape(2, -1)
    return both_orders[chi_square.argmin(0), np.arange(len(candidates))], chi_square.min(0)


def _scores(
    candidates: Indices, place_chi_square: Array, appearance: Array, chance_density: Array, pose: PlatePose
) -> Array:
    """Compute each candidate's log likelihood ratio of one star against chance.

    One image fixes the star's place and appearance. Each further image tests two coordinates of each.
    """
    images = (candidates != MISSING).sum(1)
    further_images = images - 1
    freedom = 2 * further_images

    member_appearance = _of_members(appearance, candidates)
    deviations = member_appearance - np.nanmean(member_appearance, 1, keepdims=True)
    appearance_chi_square = np.nansum(deviations**2, (1, 2))
    log_if_star = _log_student(place_chi_square, freedom) + _log_student(appearance_chi_square, freedom)
    log_if_star -= 2 * np.log(images)  # each of the four means that were fitted gives a factor 1 / √images
    log_lost_image = np.where(images < 4, math.log(_LOST_IMAGE_PROBABILITY), 0)

    # The χ² of the places is in units of the scatter, so the density of chance spots must be too.
    mean_log_density = np.nanmean(np.log(_of_members(chance_density, candidates)), 1)
    log_if_chance = further_images * (np.log(pose.scatter_mm.prod()) + mean_log_density)
    return log_if_star + (log_lost_image - log_if_chance)


def _log_student(chi_square: Array, dimensions: Indices) -> Array:
    """Compute the log density of a multivariate Student's t, with a Gaussian's normalisation."""
    exponent = -(_STUDENT_FREEDOM + dimensions) / 2
    return exponent * np.log1p(chi_square / _STUDENT_FREEDOM) - dimensions / 2 * math.log(2 * math.pi)


def _choose_disjoint(candidates: Indices, scores: Array, rivals: tuple[tuple[int, int], ...]) -> list[int]:
    """Take candidates from the best score down, unless a better one has taken one of their spots or its rival."""
    best_first = np.argsort(-scores, kind="stable")[: np.count_nonzero(scores > _LEAST_SCORE)]
    taken: set[int] = set()
    chosen = []
    for candidate in best_first.tolist():
        spots = candidates[candidate].tolist()
        if not taken.isdisjoint(spots):
            continue
        chosen.append(candidate)
        taken.update(spot for spot in spots if spot != MISSING)
        for first, second in rivals:
            if first in spots or second in spots:
                taken.update((first, second))
    return chosen


def _of_members(values: Array, members: Indices) -> Array:
    """Look up the spots' values for [figure, image]. `MISSING`, which is −1, picks an added row of NaN."""
    return np.concatenate([values, np.full((1, *values.shape[1:]), np.nan)])[members]


def _typical(values: Array) -> Array:
    """Average the second and third smallest of [figure, image]: the median of four, or the upper two of three."""
    return np.sort(values, axis=1)[:, 1:3].mean(1)
