"""What each figure says by itself, before it is compared with any star."""

from dataclasses import dataclass

import numpy as np

from reduction.basics.numerics import median
from reduction.scan.naming.priors import listed_share
from reduction.scan.naming.unnamed_figures import UnnamedFigures, measured_z_t
from reduction.tube.geometry import row_lengths_mm
from reduction.tube.instrument import Instrument
from reduction.tube.readings import Array

# The grid over which the unknown length of a zenith star's row, and its scatter, are summed. Chosen by judgement; the
# offsets cover the ±57 µm by which Potsdam's rows differ across the field.
_ROW_OFFSETS_MM = np.linspace(-0.08, 0.08, 81)
_ROW_SCATTERS_MM = np.array([0.007, 0.015, 0.04])  # on a true scanner, on a poor plate, along a flatbed's travel
_OUTLIER_DENSITY = 0.2  # per mm: a floor under the likelihood, for an image that dust has moved


@dataclass(frozen=True, kw_only=True)
class FigureEvidence:
    """One row of each array for each figure. z_m and t_m are signed as its rows happen to be numbered."""

    z_arcsec: Array
    t_s: Array
    log_light: Array  # less the mean of the figures that are probably listed
    star_probability: Array
    listed_probability: Array
    south_probability: Array  # that its star passed south of the zenith


def figure_evidence(figures: UnnamedFigures, instrument: Instrument) -> FigureEvidence:
    """Gather the evidence of each figure."""
    z_arcsec, t_s = measured_z_t(figures.xy_mm, figures.placement, instrument).T
    listed_probability = figures.star_probability * listed_share(t_s, figures.log_light)
    return FigureEvidence(
        z_arcsec=z_arcsec,
        t_s=t_s,
        log_light=figures.log_light - np.average(figures.log_light, weights=listed_probability),
        star_probability=figures.star_probability,
        listed_probability=listed_probability,
        south_probability=_south_probability(figures, z_arcsec, instrument),
    )


def side_likelihood_ratio(south_probability: Array | float, star_z_arcsec: Array) -> Array:
    """Return how much likelier the length of a figure's rows is on a star's side of the zenith than on either side."""
    return 2 * np.where(star_z_arcsec > 0, south_probability, 1 - south_probability)


def _south_probability(figures: UnnamedFigures, z_arcsec: Array, instrument: Instrument) -> Array:
    """Tell south from north by the rows, which are longer in the south, where stars move faster.

    The length of a row at the zenith and its scatter are nuisance parameters, marginalised over a grid.
    """
    rows_mm = row_lengths_mm(figures.placement.to_plate(figures.xy_mm))
    gain_mm = 2 * instrument.T * instrument.b_x * np.abs(z_arcsec)
    # The axes are [length at the zenith, scatter, figure, south or north].
    at_zenith_mm = median(rows_mm) + _ROW_OFFSETS_MM[:, None, None, None]
    scatter_mm = _ROW_SCATTERS_MM[:, None, None]
    residual_mm = rows_mm[:, None] - np.outer(gain_mm, (1, -1)) - at_zenith_mm
    likelihood = np.exp(-0.5 * (residual_mm / scatter_mm) ** 2) / scatter_mm + _OUTLIER_DENSITY

    if_south = likelihood[..., 0]
    either_side = likelihood.sum(-1)
    log_posterior = np.log(either_side).sum(-1, keepdims=True)  # of each point of the grid, from all figures
    posterior = np.exp(log_posterior - log_posterior.max())
    return (posterior * if_south / either_side).sum((0, 1)) / posterior.sum()
