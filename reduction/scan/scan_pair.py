"""Pair the figures of two scans of one plate, so that their stars can be named together.

A star's z_m and t_m do not depend on how the plate lay, up to two signs: exchanging a figure's rows reverses both, and
mirroring a scan reverses one against the other. Figures are paired where each is the other's nearest in z_m and t_m.
Both mirrorings are tried, and the one with more and closer pairs is taken.

It fails with an InputError if under half of the figures find a partner, or if the plate was hardly turned.
"""

from typing import NamedTuple

import numpy as np

from reduction.basics.exceptions import InputError
from reduction.plates.turned_scans import Blend
from reduction.scan.finding.figures import Figures
from reduction.scan.finding.pattern import MOST_DISPLACEMENT_MM
from reduction.scan.finding.plate_figures import FEWEST_FIGURES, PlateFigures
from reduction.scan.naming.unnamed_figures import measured_z_t
from reduction.tube.readings import Array

_LEAST_PAIRED_SHARE = 0.5  # of the figures of the scan that has fewer. Chosen by judgement


class FigurePairs(NamedTuple):
    """The figures that two scans share, in the same order and with their rows in the same order.

    `mirrored` says that the second scan is the mirror image of the first. `closeness_mm` sums how far each pair lies
    within the tolerance.
    """

    first: Figures
    second: Figures
    mirrored: bool
    closeness_mm: float


def pair_figures(first: PlateFigures, second: PlateFigures) -> FigurePairs:
    """Pair the figures of two scans."""
    trials = [_nearest_pairs(first, second, mirrored) for mirrored in (False, True)]
    pairs = max(trials, key=lambda trial: trial.closeness_mm)
    most_possible = min(len(first.figures), len(second.figures))
    if len(pairs.first) < max(FEWEST_FIGURES, _LEAST_PAIRED_SHARE * most_possible):
        raise InputError(f"The two scans do not show the same plate: only {len(pairs.first)} of their stars are alike.")
    return pairs


def likeness(first: PlateFigures, second: PlateFigures) -> float:
    """Rate how alike the figures of two scans are: the more pairs, and the closer, the higher."""
    return max(_nearest_pairs(first, second, mirrored).closeness_mm for mirrored in (False, True))


def combined_positions(first: PlateFigures, second: PlateFigures, pairs: FigurePairs) -> Array:
    """Combine the better coordinate of each scan into [figure, image, xy] in mm.

    The scans may differ by a half turn. That leaves a figure's z_m and t_m alone, and they are all that names it.
    """
    first_mm = first.scan.frame.to_mm(pairs.first.xy_px)
    second_mm = second.scan.frame.to_mm(pairs.second.xy_px) * (1, -1 if pairs.mirrored else 1)
    return Blend.of(first_mm, second_mm, first.scan.instrument).xy(first_mm, second_mm)


def _nearest_pairs(first: PlateFigures, second: PlateFigures, mirrored: bool) -> FigurePairs:
    """Pair the figures that are each other's nearest, for one mirroring."""
    first_z_t = _z_t_mm(first)[:, None]
    second_z_t = _z_t_mm(second) * (-1 if mirrored else 1, 1)
    gap_as_numbered = np.linalg.norm(first_z_t - second_z_t, axis=-1)  # [first scan's figure, second scan's]
    gap_if_exchanged = np.linalg.norm(first_z_t + second_z_t, axis=-1)
    gap_mm = np.minimum(gap_as_numbered, gap_if_exchanged)

    in_first = np.arange(len(first.figures))
    in_second = gap_mm.argmin(1)
    mutual = gap_mm.argmin(0)[in_second] == in_first
    paired = mutual & (gap_mm[in_first, in_second] < MOST_DISPLACEMENT_MM)
    in_first = in_first[paired]
    in_second = in_second[paired]

    exchanged = (gap_if_exchanged < gap_as_numbered)[in_first, in_second]
    return FigurePairs(
        first=first.figures.select(in_first),
        second=second.figures.select(in_second).exchange_rows(exchanged),
        mirrored=mirrored,
        closeness_mm=float((MOST_DISPLACEMENT_MM - gap_mm[in_first, in_second]).sum()),
    )


def _z_t_mm(plate: PlateFigures) -> Array:
    """Express each figure's z_m and t_m as distances on the plate, so that one tolerance serves for both."""
    instrument = plate.scan.instrument
    z_t = measured_z_t(plate.scan.frame.to_mm(plate.figures.xy_px), plate.pose.placement, instrument)
    return z_t * (instrument.a_y, instrument.a_x)
