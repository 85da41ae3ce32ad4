"""Fit a deformation to a plate's images, by linear least squares with the terms' usual sizes as priors.

Much of a deformation passes for another z_m or t_m, and shows only against the star list. So each image is compared
with where it would lie if its star had the group's φ and dU. A star's four departures along one axis give five *rows*:
the four residuals of its *figure*, and its *place*, which is their mean with the sign of the head's side. A place also
has the catalogue's error, and so a smaller weight; that of an unlisted star has none.

Arrays of rows are [star, row, xy, ...], in units of the expected error of one coordinate.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from reduction.basics.numerics import median
from reduction.paper.clock import typical_fraction, without_step, wrapped
from reduction.paper.deformation import Deformation, DeformationModel
from reduction.paper.night_groups import FEWEST_FOR_MAJORITY, WRONG_STAR_ARCSEC
from reduction.paper.plate_images import Mask, PlateImages, StarIndices
from reduction.paper.rigorous import Adjustment
from reduction.paper.shared_errors import SharedError
from reduction.tube.geometry import SIDE, Placement
from reduction.tube.instrument import MEAN_PER_SIDEREAL, Instrument
from reduction.tube.readings import Array

FIGURE = slice(0, 4)
PLACE = 4
_PLACEMENT_UNKNOWNS = 4  # θ, the scale, and the origin's x and y

# All chosen by judgement.
_CATALOGUE_ARCSEC = 0.08
_LARGEST_STRETCH = 0.01  # or skew, that is allowed for when the stars' places are compared
_TRIAL_SKEWS = np.linspace(-_LARGEST_STRETCH, _LARGEST_STRETCH, 41)
_PRIOR_ROWS = 10  # the expected error counts as so many rows in each variance
_FREE = 1e-9  # the prior weight of an unknown that the stars alone should fix


class DeformationFit(NamedTuple):
    """One model's fit. `misfit` is −2 log-likelihood, and `scatter` that of the figures in expected errors."""

    model: DeformationModel
    coefficients: Array
    design: Array
    cofactors: Array  # of the placement, the groups' φ and dU, and last the coefficients
    residuals: Array
    misfit: float
    scatter: float

    @property
    def occam_penalty(self) -> float:
        """What the misfit must be charged for the terms' freedom, to make it that of the marginal likelihood."""
        terms = slice(len(self.cofactors) - len(self.coefficients), None)
        return -float(np.linalg.slogdet(self.cofactors[terms, terms]).logabsdet)


@dataclass(frozen=True)
class Departures:
    """How far a plate's images lie from where they should, as [star, image, xy] in mm along the plate's `axes`.

    `points` are the images themselves. `weights` are those of the rows, and zero for what does not count.
    """

    plate: PlateImages
    axes: Placement
    points: Array
    departures_mm: Array
    groups: Sequence[StarIndices]
    weights: Array
    error_mm: float

    @classmethod
    def of(cls, plate: PlateImages, used: Mask, groups: Sequence[StarIndices], error_mm: float) -> "Departures":
        """Adjust the plate to the `used` stars, and compare them with their list."""
        adjustment = plate.adjusted(used)
        offsets_mm = np.full((len(plate.stars), 2), np.nan)
        for indices in groups:
            members = indices[used[indices]]
            offsets_mm[members] = _offsets_from_group_mm(plate, adjustment, members)

        catalogue_mm = _CATALOGUE_ARCSEC * plate.instrument.a_y
        place_weights = 1 / np.sqrt(1 + plate.image_counts * (catalogue_mm / error_mm) ** 2)
        weights = np.zeros((len(plate.stars), PLACE + 1, 2))
        weights[used, FIGURE] = ~np.isnan(plate.xy[used])
        weights[:, PLACE] = np.isfinite(offsets_mm) * place_weights[:, None]
        departures_mm = adjustment.residuals_mm + SIDE[:, None] * np.nan_to_num(offsets_mm)[:, None]
        axes = adjustment.placement
        return cls(plate, axes, np.nan_to_num(axes.to_plate(plate.xy)), departures_mm, groups, weights, error_mm)

    def without(self, rows: tuple[int | slice, ...]) -> "Departures":
        """Copy the departures with no weight on some [star, row, xy]."""
        weights = self.weights.copy()
        weights[rows] = 0
        return replace(self, weights=weights)

    @cached_property
    def _sides(self) -> Array:
        """The head's side as [star, image, 1, 1], and zero for a missing image."""
        return np.asarray(SIDE * ~np.isnan(self.plate.xy[..., 0]))[..., None, None]

    def _figure_shifts(self, displacements: Array) -> Array:
        """Find the part of [star, image, xy, column] that t_m and z_m would take up, as [star, 1, xy, column]."""
        image_counts = np.maximum(self.plate.image_counts, 1)[:, None, None, None]
        return np.asarray((self._sides * displacements).sum(1, keepdims=True) / image_counts)

    def rows(self, displacements_mm: Array) -> Array:
        """Turn displacements [star, image, xy, column] into weighted rows."""
        shifts = self._figure_shifts(displacements_mm)
        places = shifts * np.sqrt(self.plate.image_counts)[:, None, None, None]
        unweighted = np.concatenate([displacements_mm - self._sides * shifts, places], 1)
        return np.asarray(unweighted * self.weights[..., None] / self.error_mm)

    @cached_property
    def _plate_terms(self) -> Array:
        """The displacements by θ, the scale and the origin, and then by each group's dU and φ."""
        terms = np.zeros((*self.points.shape, _PLACEMENT_UNKNOWNS + 2 * len(self.groups)))
        terms[..., 0] = self.points[..., ::-1] * (-1, 1)
        terms[..., 1] = self.points
        terms[..., 2:_PLACEMENT_UNKNOWNS] = np.eye(2)
        for number, indices in enumerate(self.groups):
            first = _PLACEMENT_UNKNOWNS + 2 * number
            terms[indices, ..., first : first + 2] = SIDE[:, None, None] * np.eye(2)
        return terms * self.error_mm

    @cached_property
    def _observed(self) -> Array:
        return self.rows(np.nan_to_num(self.departures_mm)[..., None])[..., 0]

    @cached_property
    def _freedoms(self) -> Array:
        """The degrees of freedom of the figures, of the places in x, and of those in y."""
        counted = self.weights > 0
        of_figures = counted[:, FIGURE].sum() - 2 * counted[:, FIGURE].any((1, 2)).sum() - _PLACEMENT_UNKNOWNS
        return np.maximum([of_figures, *(counted[:, PLACE].sum(0) - len(self.groups))], 0)

    def fit(self, model: DeformationModel) -> DeformationFit:
        """Fit a model. The figures and each axis of the places have a variance of their own in its misfit."""
        free_count = self._plate_terms.shape[-1]
        design = self.rows(np.concatenate([self._plate_terms, model.terms(self.points)], -1))
        matrix = design.reshape(-1, design.shape[-1])
        prior_weights = np.where(np.arange(matrix.shape[1]) < free_count, _FREE, 1.0)
        cofactors = np.linalg.inv(matrix.T @ matrix + np.diag(prior_weights))
        unknowns = cofactors @ (self._observed.ravel() @ matrix)
        coefficients = unknowns[free_count:]
        residuals = self._observed - design @ unknowns

        squares = np.array([(residuals[:, FIGURE] ** 2).sum(), *(residuals[:, PLACE] ** 2).sum(0)])
        row_counts = self._freedoms + _PRIOR_ROWS
        variances = (squares + _PRIOR_ROWS) / row_counts
        misfit = float(row_counts @ np.log(variances) + coefficients @ coefficients)
        return DeformationFit(model, coefficients, design, cofactors, residuals, misfit, math.sqrt(variances[0]))

    def deformation(self, fit: DeformationFit) -> Deformation:
        """State a fit as a deformation, with what its uncertainty does to the stars."""
        terms = slice(self._plate_terms.shape[-1], None)
        error = SharedError(self._sensitivities(fit), fit.cofactors[terms, terms] * fit.scatter**2)
        whole_figures = int((self.weights[:, FIGURE] > 0).all((1, 2)).sum())
        return Deformation(fit.model, self.axes, fit.coefficients, error, whole_figures)

    def _sensitivities(self, fit: DeformationFit) -> Array:
        """Find how each coefficient moves z_m and t_m in a reduction, which places the plate by its figures."""
        figure_rows = fit.design[:, FIGURE].reshape(-1, fit.design.shape[-1])
        of_terms = figure_rows[:, self._plate_terms.shape[-1] :]
        taken_up = np.linalg.lstsq(figure_rows[:, :_PLACEMENT_UNKNOWNS], of_terms, rcond=None)[0]
        remaining = fit.model.terms(self.points) - self._plate_terms[..., :_PLACEMENT_UNKNOWNS] @ taken_up
        shifts_mm = self._figure_shifts(remaining)[:, 0]
        return (shifts_mm / _mm_per_t_m_and_z_m(self.plate.instrument)[:, None])[:, ::-1]


def _mm_per_t_m_and_z_m(instrument: Instrument) -> Array:
    return np.array([instrument.a_x / MEAN_PER_SIDEREAL, instrument.a_y])


def _offsets_from_group_mm(plate: PlateImages, adjustment: Adjustment, members: StarIndices) -> Array:
    """Find how far each star's image 1 lies from where its group's dU and φ put it, as [star, xy]. NaN is unknown."""
    offsets = np.full((len(members), 2), np.nan)
    z_m = adjustment.z_m_arcsec[members]
    lat_arcsec = z_m - plate.expected_z[members]
    listed = np.isfinite(lat_arcsec)
    if listed.sum() < FEWEST_FOR_MAJORITY:
        return offsets
    from_group_arcsec = lat_arcsec - median(lat_arcsec[listed])
    rightly_named = np.abs(from_group_arcsec) < WRONG_STAR_ARCSEC + _LARGEST_STRETCH * np.ptp(z_m)
    offsets[rightly_named, 1] = from_group_arcsec[rightly_named]

    # A clock reading that all stars share moves none against another.
    du_s = (plate.t0_s - adjustment.t_m_s + (plate.clock_s if plate.clocks else 0.0))[members]
    timed = rightly_named & np.isfinite(du_s)
    if timed.sum() >= FEWEST_FOR_MAJORITY:
        mjd = plate.mjd[members[timed]]
        offsets[timed, 0] = -_unwrapped_s(without_step(du_s[timed], mjd, mjd[0]), z_m[timed], plate.instrument)
    return offsets * _mm_per_t_m_and_z_m(plate.instrument)


def _unwrapped_s(du_s: Array, z_m: Array, instrument: Instrument) -> Array:
    """Unwrap the stars' dU about the line over z_m that suits them best. A skew of 0.005 spreads them over a second."""
    lines_s = np.outer(_TRIAL_SKEWS, z_m) * instrument.a_y / instrument.a_x
    agreement = np.abs(np.exp(1j * math.tau * (du_s - lines_s)).sum(1))
    line_s = lines_s[agreement.argmax()]
    return np.asarray(line_s + wrapped(du_s - line_s - typical_fraction(du_s - line_s)))
