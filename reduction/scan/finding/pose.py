"""How a plate lies on a scan, and how closely its images follow the tube's exact geometry there.

The pose is first guessed from the vote for the pattern, and then fitted to whole figures by medians, so that a wrong
figure does not move it. Positions are [figure, image, xy] in the frame's mm, with NaN for a missing image.
"""

from typing import NamedTuple

import numpy as np

from reduction.scan.finding.pattern import PatternGuess
from reduction.tube.geometry import Placement, fit_stars, image_positions, rough_placement, turned
from reduction.tube.instrument import Instrument
from reduction.tube.numbering import frame_residuals, likeliest_order, renumbered
from reduction.tube.readings import Array

# Chosen by judgement.
TRUE_SCANNER_SCATTER_MM = 0.007  # the least scatter; a little over the 6 µm of image motion in the paper's chapter 7
_FLATBED_SCATTER_MM = 0.035  # assumed until the scatter has been measured
_CARRIAGE_AXIS_RATIO = 1.6  # an axis with so many times the other's scatter is taken for a flatbed's travel
_STUMBLE_ALLOWANCE = 1.3  # widens that axis, since a carriage may run evenly for most stars and stumble at one

# Derived: this percentile of |residual| is 1.15 σ, and fitting a star to its four images shrinks residuals to 0.87.
_SCATTER_PERCENTILE = 75


class PlatePose(NamedTuple):
    """The plate's turn, scale and origin in the frame, and the σ of its images along the scan's x and y."""

    placement: Placement
    scatter_mm: Array

    @classmethod
    def from_pattern(cls, pattern: PatternGuess, instrument: Instrument) -> "PlatePose":
        """Make a first guess, which allows for a flatbed."""
        origin = pattern.centre - pattern.row / 4  # a figure's centre lies a quarter of a row from the zenith's image
        placement = Placement(
            theta_rad=float(np.angle(pattern.row)),
            scale=abs(pattern.row) / instrument.row_mm,
            origin_mm=(origin.real, origin.imag),
        )
        return cls(placement, np.full(2, _FLATBED_SCATTER_MM))

    @classmethod
    def from_figures(cls, xy_mm: Array, instrument: Instrument) -> "PlatePose | None":
        """Fit the pose to two whole figures or more, whose rows may come in either order. None if they fix none."""
        xy_mm = renumbered(xy_mm, likeliest_order(xy_mm, instrument))
        placement = rough_placement(xy_mm, instrument)
        if placement is None:
            return None

        misses_mm = np.sort(np.abs(frame_residuals(xy_mm, instrument)).reshape(-1, 2), axis=0)
        few_figures_allowance = 1 + 1 / len(xy_mm)  # the placement has taken up some of the scatter
        scatter_mm = misses_mm[len(misses_mm) * _SCATTER_PERCENTILE // 100] * few_figures_allowance
        scatter_mm = np.maximum(scatter_mm, TRUE_SCANNER_SCATTER_MM)
        along_carriage = scatter_mm > _CARRIAGE_AXIS_RATIO * scatter_mm.min()
        return cls(placement, np.where(along_carriage, _STUMBLE_ALLOWANCE * scatter_mm, scatter_mm))

    def centre_mm(self, instrument: Instrument) -> Array:
        """Give the centre that all figures share, in the frame."""
        return self.placement.to_frame(np.array([instrument.row_mm / 4, 0.0]))

    def chi_square(self, xy_mm: Array, instrument: Instrument) -> Array:
        """Fit each figure's z_m and t_m, and sum the squares of its residuals in units of the scatter."""
        _, _, plate_residuals = fit_stars(self.placement.to_plate(xy_mm), instrument)
        scan_residuals = turned(plate_residuals, self.placement.theta_rad)
        return np.nansum((scan_residuals / self.scatter_mm) ** 2, (1, 2))

    def fill_missing(self, xy_mm: Array, instrument: Instrument) -> Array:
        """Put each missing image where the figure's other images say that it must be."""
        z_m_arcsec, t_m_s, _ = fit_stars(self.placement.to_plate(xy_mm), instrument)
        predicted_mm = self.placement.to_frame(image_positions(z_m_arcsec, t_m_s, instrument))
        return np.where(np.isnan(xy_mm), predicted_mm, xy_mm)
