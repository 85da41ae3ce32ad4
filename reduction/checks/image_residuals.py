"""Residuals of the images that a blunder does not taint, and how badly each star misfits.

A least-squares adjustment spreads one blunder over all stars. So medians place the plate first, and only the stars that
fit that place are then adjusted. Two or three stars have no majority for a median; there each image is left out in
turn. If fewer than two stars fit, the residuals are those of the medians' placement.

Residuals are [star, image, xy] in mm along the plate's axes, with NaN for a missing image.
"""

import itertools
import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from reduction.basics.numerics import median
from reduction.checks.flags import Thresholds
from reduction.paper.plate_images import PlateImages, unless_shapeless
from reduction.paper.rigorous import Adjustment
from reduction.tube.geometry import Placement, fit_stars, rough_placement
from reduction.tube.readings import IMAGES, Array

# The paper's checks, as the signs of images 1 to 4 in a sum of their residuals. Each is taken in x and in y.
CHECK_SUMS = np.array(
    [
        [1, 1, -1, -1],  # the closure (66)
        [1, 1, 1, 1],  # the centre sums K_x (74) and K_y (76)
        [1, -1, -1, 1],  # x_a and y_a (33), which give a_x and θ
    ],
    float,
)
CHECK_SUM_ERROR = 2  # of such a sum, in errors of one coordinate: √4

# A star's z_m and t_m take up 1/n of the error of one of its n images. So that image lies n / (n − 1) times its
# residual from where the others put it. The index is n.
LEVERS = np.array([0, 1, 2, 3 / 2, 4 / 3])

_STAR_UNKNOWNS = 2  # z_m and t_m
_LEAST_FREEDOM = 4  # that of a star with three images
_MEDIAN_OF_VARIANCE = 0.89  # derived: the median of χ²/6 with the six degrees of freedom of four images
# Chosen by judgement. benchmarks/flags.py measures what the checks catch with them, and how many sound stars they flag.
_FEWEST_FOR_SCATTER = 3  # stars
_FEW_STARS = 3  # up to so many, a median cannot be trusted to leave a blunder out
_SCATTER_ALLOWANCE = 1.15  # the median scatter of ten stars is itself uncertain; only an excess beyond this counts
_TRIANGLE_SLACK_MM = 0.1  # the medians leave up to 0.03 mm on three faultless images
_WIDEST = 2.5  # a plate's own scatter widens the limits by this factor at most


class RobustFit(NamedTuple):
    """A plate placed by its sound stars. `scatter_mm` is the error of one coordinate that they show, or 0."""

    placement: Placement
    residuals: Array
    scatter_mm: float


def robust_fit(plate: PlateImages, thresholds: Thresholds) -> RobustFit:
    """Place a plate, which must have a rough placement, by those of its stars that fit."""
    assert plate.placement is not None
    placement = plate.placement
    residuals = plate.rough_fit.residuals_mm
    error_mm = coordinate_error_mm(thresholds, _scatter_mm(residuals))
    sound = plate.adjustable & (misfit_sigmas(residuals, error_mm) < thresholds.sigmas)
    sound_count = np.count_nonzero(sound)
    adjustable_count = np.count_nonzero(plate.adjustable)

    if 2 <= adjustable_count <= _FEW_STARS and sound_count < adjustable_count:
        without_blunder = _placement_without_one_image(plate, thresholds)
        if without_blunder is not None:
            return RobustFit(without_blunder, residuals_in(without_blunder, plate.xy, plate), scatter_mm=0.0)
    if sound_count >= 2 or _is_lone_triangle(plate, residuals):
        with unless_shapeless():
            adjustment = plate.adjusted(sound if sound_count >= 2 else plate.adjustable)
            placement = adjustment.placement
            residuals = adjustment.residuals_mm
    most_are_sound = 2 * sound_count > len(sound)
    return RobustFit(placement, residuals, _scatter_mm(residuals[sound] if most_are_sound else residuals))


def _is_lone_triangle(plate: PlateImages, residuals: Array) -> bool:
    """Tell whether the plate rests on three images of one star, which are not grossly wrong.

    Medians place such a plate poorly, and would make the first star of a measurement look misplaced until it is whole.
    """
    is_alone = np.count_nonzero(plate.adjustable) == 1 and not plate.complete.any()
    return bool(is_alone and largest_abs(residuals).max() < _TRIANGLE_SLACK_MM)


def residuals_in(placement: Placement, xy: Array, plate: PlateImages) -> Array:
    """Fit z_m and t_m to each star of [star, image, xy] in the plate's frame, and give the residuals."""
    return fit_stars(placement.to_plate(xy), plate.instrument).residuals_mm


def coordinate_error_mm(thresholds: Thresholds, scatter_mm: float) -> float:
    """Choose the error of one coordinate: the expected one, or the plate's own scatter where that is clearly larger."""
    expected_mm = thresholds.position_um / 1000
    return min(max(expected_mm, scatter_mm / _SCATTER_ALLOWANCE), _WIDEST * expected_mm)


def misfit_sigmas(residuals: Array, error_mm: float) -> Array:
    """Give each star's worst check in units of that check's error: an image's distance, or one of `CHECK_SUMS`."""
    distances = np.hypot(residuals[..., 0], residuals[..., 1])
    levers = LEVERS[(~np.isnan(distances)).sum(1)]
    worst_image = largest_abs(distances) * np.sqrt(levers)
    worst_sum = largest_abs(CHECK_SUMS @ residuals) / CHECK_SUM_ERROR
    return np.maximum(worst_image, worst_sum) / error_mm


def largest_abs(values: Array) -> Array:
    """Find the largest absolute value of each entry along the first axis. NaN counts as zero."""
    return np.fmax.reduce(np.abs(values), tuple(range(1, values.ndim)), initial=0.0)


def _scatter_mm(residuals: Array) -> float:
    """Estimate the error of one coordinate from the median star. Zero if there are too few stars."""
    present = ~np.isnan(residuals)
    freedom = present.sum((1, 2)) - _STAR_UNKNOWNS
    squares = np.where(present, residuals * residuals, 0.0).sum((1, 2))
    variances = (squares / np.maximum(freedom, 1))[freedom >= _LEAST_FREEDOM]
    if len(variances) < _FEWEST_FOR_SCATTER:
        return 0.0
    return math.sqrt(median(variances) / _MEDIAN_OF_VARIANCE)


def _placement_without_one_image(plate: PlateImages, thresholds: Thresholds) -> Placement | None:
    """Find the placement under which all images but one fit, if there is one."""
    best: Adjustment | None = None
    for star_index, image in itertools.product(np.flatnonzero(plate.complete), range(len(IMAGES))):
        xy = plate.xy.copy()
        xy[star_index, image] = np.nan
        start = rough_placement(xy, plate.instrument)
        if start is None:
            continue
        with unless_shapeless():
            adjustment = replace(plate, xy=xy, placement=start).adjusted(plate.adjustable)
            if best is None or adjustment.m0_mm < best.m0_mm:
                best = adjustment
    if best is None:
        return None
    all_fit = misfit_sigmas(best.residuals_mm, thresholds.position_um / 1000).max() < thresholds.sigmas
    return best.placement if all_fit else None
