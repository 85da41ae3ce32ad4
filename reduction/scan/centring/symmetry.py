"""The centre of symmetry of one bright image in a small cut-out, with whatever breaks the symmetry left out.

`rim.py` gives a first centre, and `radial_profile.py` the model. Dust, a scratch or a neighbour shows as a patch of
large residuals, which is masked before the fit is repeated. A large blemish pulls the first fit so far that it does not
show; so fits to sectors of the image are tried too, and the one that explains the most cells wins.

There is no result if the spot is rough or very oblong, or its centre is vague. Values are in units of the image's
contrast, and lengths in cell widths.
"""

import math
from typing import NamedTuple

import numpy as np

from reduction.basics.numerics import median
from reduction.scan.centring.radial_profile import ProfileFit, ProfileWindow
from reduction.scan.centring.rim import find_rim
from reduction.scan.pixels.filters import dilated, filled
from reduction.tube.readings import Array

# Every number here was chosen by judgement. benchmarks/centroid.py measures what they do together.

# The prior that an image is round. Part of a rim cannot show its ellipticity, so a fit to a sector is held round.
_FREE, _NEARLY_FREE, _ROUND = 0.0, 0.02, 10.0
# Gauss-Newton steps at most: of the first fit, after each new mask, and of a fit to a sector or with weights.
_FIRST_STEPS, _MASKED_STEPS, _FEW_STEPS = 6, 3, 2

# Masking
_OUTLIER = 4.0  # a blurred residual beyond so many times the scatter is a blemish
_MOST_MASKS = 6
_ONE_SIDED_MASKS = 2  # the first masks hide only excess light: a lack is the mark of a fit that was pulled aside
_LEAST_RIM = 0.25  # the share of the rim that a mask must leave

# A blemish lies beside the image, and no sector is tried, if the masked fit keeps within all of these.
_UNMOVED_RADII, _NEARLY_WHOLE_RIM, _NEARLY_ROUND_FLATTENING = 0.03, 0.9, 0.04

# Sectors
_SECTOR_ANGLES = np.arange(8) * np.pi / 4
_SECTOR_DIRECTIONS = np.stack([np.cos(_SECTOR_ANGLES), np.sin(_SECTOR_ANGLES)], axis=-1)
_SECTOR_COSINE = 0.3  # a sector leaves out the cells within 73° of its direction
_FEWEST_SECTOR_RIM_CELLS = 4
_EXCESS_CAP_SCATTERS = 3  # when fits are compared, excess light counts up to this, and a lack up to twice as much

# What is no image
_SMALLEST_CUTOUT = 5  # cells on a side
_ROUGHEST = 0.12  # with more scatter than this, the spot is grain or a clump of images
_MOST_FLATTENING = 0.5  # axes of 3 to 1
_VAGUEST_RADII = 0.25  # the largest uncertainty of a centre


class SymmetricImage(NamedTuple):
    """`centre` is (column, row) in the cut-out. The other fields are those of a `Centroid`, with lengths in cells."""

    centre: Array
    sigma: float
    radius: float
    contrast: float
    covered: float
    elongation: float


def fit_centre(values: Array, start: Array, radius: float, aspect: float) -> SymmetricImage | None:
    """Fit the image of roughly this radius about `start`. None if there is none, or too little of it is clean."""
    if min(values.shape) < _SMALLEST_CUTOUT:
        return None
    defined = filled(values)
    rim = find_rim(defined, start, radius, aspect)
    if rim is None:
        return None
    window = ProfileWindow((values - median(defined)) / rim.contrast, rim, aspect)
    if not window.has_enough_cells():
        return None

    fit = _fit_without_blemishes(window)
    weights = window.grain_weights(fit)
    fit = window.fit(fit.used, start=fit, most_steps=_FEW_STEPS, roundness=_NEARLY_FREE, weights=weights)
    if _is_no_image(window, fit):
        return None
    sigma = window.centre_sigma(fit)
    if not sigma < _VAGUEST_RADII * rim.radius:  # NaN fails too
        return None
    return SymmetricImage(
        centre=rim.centre + fit.shift / (1, aspect),
        sigma=sigma,
        radius=rim.radius,
        contrast=rim.contrast,
        covered=1 - window.rim_share(fit.used),
        elongation=(1 + fit.flattening) / (1 - fit.flattening),
    )


def _is_no_image(window: ProfileWindow, fit: ProfileFit) -> bool:
    """Tell whether a fit is too rough, has left its rim, is too oblong, or has no hold on a centre."""
    return (
        window.scatter(fit) > _ROUGHEST
        or math.hypot(*fit.shift) > window.radius
        or fit.flattening > _MOST_FLATTENING
        or not fit.influence.any()
    )


def _fit_without_blemishes(window: ProfileWindow) -> ProfileFit:
    """Fit all the cells; if that leaves more than grain, mask; if the mask changes much, try the sectors too."""
    all_cells = np.ones(len(window.x), bool)
    unmasked = window.fit(all_cells, start=None, most_steps=_FIRST_STEPS, roundness=_FREE)
    if np.abs(unmasked.blurred).max() < _OUTLIER * window.grain:
        return unmasked
    masked = _mask_outliers(window, unmasked, _FREE)
    if _blemish_is_beside(window, unmasked, masked):
        return masked
    sector_fits = _fit_sectors(window)
    if not sector_fits:
        return masked

    cap = _EXCESS_CAP_SCATTERS * min(window.scatter(fit) for fit in [unmasked, *sector_fits])

    def capped_loss(fit: ProfileFit) -> float:
        return float((fit.blurred.clip(-2 * cap, cap) ** 2).sum())

    from_sector = _mask_outliers(window, min(sector_fits, key=capped_loss), _ROUND)
    from_sector = _mask_outliers(window, from_sector, _NEARLY_FREE)
    return min(masked, from_sector, key=capped_loss)


def _mask_outliers(window: ProfileWindow, fit: ProfileFit, roundness: float) -> ProfileFit:
    """Mask the patches of large residuals and fit again, until the mask stands still or would hide too much."""
    for masks_made in range(_MOST_MASKS):
        misfit = fit.blurred if masks_made < _ONE_SIDED_MASKS else np.abs(fit.blurred)
        blemishes = dilated(window.to_picture(misfit) > _OUTLIER * window.scatter(fit))
        used = ~window.to_cells(blemishes)
        if window.rim_share(used) < _LEAST_RIM:
            break
        if masks_made > _ONE_SIDED_MASKS and (used == fit.used).all():
            break
        fit = window.fit(used, start=fit, most_steps=_MASKED_STEPS, roundness=roundness)
    return fit


def _blemish_is_beside(window: ProfileWindow, unmasked: ProfileFit, masked: ProfileFit) -> bool:
    return (
        math.dist(masked.shift, unmasked.shift) < _UNMOVED_RADII * window.radius
        and window.rim_share(masked.used) > _NEARLY_WHOLE_RIM
        and masked.flattening < _NEARLY_ROUND_FLATTENING
    )


def _fit_sectors(window: ProfileWindow) -> list[ProfileFit]:
    """Fit a round image with each side left out in turn. A blemish lies to one side, so one of these fits is clean."""
    sectors = _SECTOR_DIRECTIONS @ [window.x, window.y] < _SECTOR_COSINE * window.distance
    return [
        window.fit(sector, start=None, most_steps=_FEW_STEPS, roundness=_ROUND)
        for sector in sectors
        if sector[window.on_rim].sum() >= _FEWEST_SECTOR_RIM_CELLS
    ]
