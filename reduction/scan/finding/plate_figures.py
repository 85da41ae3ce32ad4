"""What is known of the stars on one scan: the record that the stages of the automatic measurement hand on.

The spots are the evidence, and the pose and the figures follow from them. A stage that looks closer returns the record
with a better table of spots. `refit` then brings the pose and the figures up to date.
"""

from dataclasses import dataclass

import numpy as np

from reduction.basics.numerics import median
from reduction.scan.finding.figures import Figures, assemble_figures
from reduction.scan.finding.plate_scan import PlateScan
from reduction.scan.finding.pose import PlatePose
from reduction.scan.finding.spot_table import SpotTable

FEWEST_FIGURES = 2  # derived: one figure fixes the pose, and it takes a second to test it

# Chosen by judgement.
MOST_VARIABILITY = 3.0  # radii then differ by 21 %, about as among the real images that were tried
_MOST_FIGURES_FOR_POSE = 30


@dataclass(frozen=True, eq=False)
class PlateFigures:
    """A scan with its spots, its pose and its figures, the best figure first.

    `variability` says how many times more than usual the images of one star differ, as they do under passing cloud.
    """

    scan: PlateScan
    spots: SpotTable
    pose: PlatePose
    variability: float
    figures: Figures

    @classmethod
    def assemble(cls, scan: PlateScan, spots: SpotTable, pose: PlatePose, variability: float) -> "PlateFigures":
        """Assemble the figures that the spots make in a given pose."""
        return cls(scan, spots, pose, variability, assemble_figures(scan, spots, pose, variability))


def refit(plate: PlateFigures) -> PlateFigures:
    """Fit the pose and the variability to the best figures, and assemble the figures anew from the spots in use.

    With fewer than two whole figures that are probably stars, the pose and the variability stay as they are.
    """
    trusted = plate.figures.is_whole & (plate.figures.star_probability > 0.5)
    best = plate.figures.select(np.flatnonzero(trusted)[:_MOST_FIGURES_FOR_POSE])
    if len(best) < FEWEST_FIGURES:
        return PlateFigures.assemble(plate.scan, plate.spots, plate.pose, plate.variability)

    pose = PlatePose.from_figures(plate.scan.frame.to_mm(best.xy_px), plate.scan.instrument) or plate.pose
    radius_appearance = plate.spots.appearance[best.members][..., 0]
    variability = median(radius_appearance.std(1, ddof=1))
    return PlateFigures.assemble(plate.scan, plate.spots, pose, min(max(variability, 1.0), MOST_VARIABILITY))
