"""Every way to pair a figure with a listed star of about its z_m, once the plate has been found in the sky."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from reduction.paper.clock import wrapped
from reduction.scan.naming.candidates import CandidateStars
from reduction.scan.naming.error_models import LATITUDE, TIME_OFFSET, ErrorModels
from reduction.scan.naming.evidence import FigureEvidence
from reduction.scan.naming.matching import PlateMatch
from reduction.scan.naming.unnamed_figures import T_M, Z_M
from reduction.tube.readings import Array

# The gate only saves work, so it is far wider than any error. Chosen by judgement.
_GATE_ARCSEC = 25.0
_GATE_SCALE = 0.02  # and so much of z_m, for the scanner's scale


@dataclass(frozen=True, kw_only=True)
class Pairings:
    """The first axis of every array runs over the pairs."""

    figure: NDArray[np.intp]
    star: NDArray[np.intp]
    exchanged: NDArray[np.intp]  # 1 if the figure's rows must change places, else 0
    residual: Array  # [pair, z_m or t_m] at the parameters that the search found; t_m but for whole seconds
    jacobian: Array  # [pair, z_m or t_m, parameter]
    noise: Array  # [pair, 2, 2]
    cycle_s: Array  # the middle of the cycle that would have exposed the star, as t_0 − t_m
    figure_count: int
    star_count: int

    def sum_by_figure(self, values: Array, weights: Array) -> Array:
        """Sum `values` [pair, ...] over each figure's pairs, with a weight for each pair."""
        total = np.zeros((self.figure_count, *values.shape[1:]))
        np.add.at(total, self.figure, (values.T * weights).T)
        return total

    def sum_by_star(self, values: Array) -> Array:
        """Sum `values` [pair] over each star's pairs."""
        return np.bincount(self.star, values, self.star_count).astype(float)


def pair_up(evidence: FigureEvidence, models: ErrorModels, candidates: CandidateStars, found: PlateMatch) -> Pairings:
    """Pair each figure with each star and sign that come near its z_m."""
    signs = np.array([1.0, -1.0])
    figure_z = evidence.z_arcsec[:, None, None]
    offsets = figure_z - np.outer(candidates.z_arcsec + found.parameters[LATITUDE], signs)
    figure, star, exchanged = np.nonzero(np.abs(offsets) < _GATE_ARCSEC + _GATE_SCALE * np.abs(figure_z))
    z_sign = signs[exchanged]
    time_sign = z_sign * found.handedness

    jacobian = models.jacobian[figure]
    jacobian[:, Z_M, LATITUDE] = z_sign
    jacobian[:, T_M, TIME_OFFSET] = time_sign

    t_s = evidence.t_s[figure] / candidates.relative_speed[star]
    z_difference = evidence.z_arcsec[figure] - z_sign * candidates.z_arcsec[star]
    t_difference = t_s - time_sign * candidates.t0_s[star]
    residual = np.column_stack([z_difference, t_difference]) - jacobian @ found.parameters
    residual[:, T_M] = wrapped(residual[:, T_M])
    return Pairings(
        figure=figure,
        star=star,
        exchanged=exchanged,
        residual=residual,
        jacobian=jacobian,
        noise=models.noise[found.error_model, figure],
        cycle_s=candidates.t0_s[star] - time_sign * t_s,
        figure_count=len(evidence.z_arcsec),
        star_count=len(candidates.stars),
    )
