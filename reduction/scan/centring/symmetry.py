"""The centre of symmetry of one bright image in a small cut-out, with whatever breaks the symmetry left out.

`rim.py` gives a first centre, and `radial_profile.py` the model. Dust, a scratch or a neighbour shows as a patch of
large residuals, which is masked before the fit is repeated. A large blemish pulls the first fit so far that it does not
show; so fits to sectors of the image are tried too, and the one that explains the most cells wins.

There is no result if the spot is rough or very oblong, or its centre is vague. Values are in units of the image's
contrast, and lengths in cell widths. A *cell* is one value of the cut-out. Noise has two measures: the *grain* is that
of the bare ground, and a fit's *scatter* is that of its blurred residuals on the rim, but never less than the grain.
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

# Weights of the prior that an image is round, as multiples of the weight that the cells themselves give its
# ellipticity. Part of a rim cannot show the ellipticity, so a fit to a sector takes the strong prior.
_NO_PRIOR = 0.0
_WEAK_PRIOR = 0.02
_STRONG_PRIOR = 10.0

# Gauss-Newton steps at most
_FIRST_STEPS = 6
_MASKED_STEPS = 3  # after each new mask
_FEW_STEPS = 2  # of a fit to a sector, or with weights

# Masking
_OUTLIER = 4.0  # a blurred residual beyond so many times the scatter is a blemish
_MOST_MASKS = 6
_ONE_SIDED_MASKS = 2  # the first masks hide only excess light: a lack is the mark of a fit that was pulled aside
_LEAST_RIM = 0.25  # the share of the rim that a mask must leave

# A blemish lies beside the image, and no sector is tried, if the masked fit keeps within all of these.
_UNMOVED_RADII = 0.03
_NEARLY_WHOLE_RIM = 0.9
_NEARLY_ROUND_ELLIPTICITY = 0.04

# Sectors
_SECTOR_ANGLES = np.arange(8) * np.pi / 4
_SECTOR_DIRECTIONS = np.stack([np.cos(_SECTOR_ANGLES), np.sin(_SECTOR_ANGLES)], axis=-1)
_SECTOR_COSINE = 0.3  # a sector leaves out the cells within 73° of its direction
_FEWEST_SECTOR_RIM_CELLS = 4
_EXCESS_CAP_SCATTERS = 3  # when fits are compared, excess light counts up to this
_LACK_CAP_FACTOR = 2  # and a lack up to so many times as much, since a blemish mostly adds light

# What is no image
_SMALLEST_CUTOUT = 5  # cells on a side
_ROUGHEST = 0.12  # with more scatter than this, the spot is grain or a clump of images
_MOST_ELLIPTICITY = 0.5  # (a − b)/(a + b), so axes of 3 to 1
_VAGUEST_RADII = 0.25  # the largest uncertainty of a centre


class SymmetricImage(NamedTuple):
    """`centre` is (column, row) in the cut-out. The other fields are those of a `Centroid`, with lengths in cells.

    `masked_rim_share` is its `covered`: the share of the rim that a blemish hides, 0 for a clean image.
    """

    centre: Array
    sigma: float
    radius: float
    contrast: float
    masked_rim_share: float
    elongation: float


def fit_centre(values: Array, start: Array, radius: float, aspect: float) -> SymmetricImage | None:
    """Fit the image of roughly this radius about `start`. None if there is none, or too little of it is clean.

    `values` is [row, column], but `start` is (column, row). `aspect` is a cell's height over its width.
    """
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
    fit = window.fit(fit.used, start=fit, most_steps=_FEW_STEPS, roundness_weight=_WEAK_PRIOR, weights=weights)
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
        masked_rim_share=1 - window.rim_share(fit.used),
        elongation=(1 + fit.ellipticity) / (1 - fit.ellipticity),
    )


def _is_no_image(window: ProfileWindow, fit: ProfileFit) -> bool:
    """Tell whether a fit is too rough, has left its rim, is too oblong, or has a centre that depends on no cell."""
    return (
        window.scatter(fit) > _ROUGHEST
        or math.hypot(*fit.shift) > window.radius
        or fit.ellipticity > _MOST_ELLIPTICITY
        or not fit.centre_influence.any()
    )


def _fit_without_blemishes(window: ProfileWindow) -> ProfileFit:
    """Fit all the cells; if that leaves more than grain, mask; if the mask changes much, try the sectors too."""
    all_cells = np.ones(len(window.x), bool)
    unmasked = window.fit(all_cells, start=None, most_steps=_FIRST_STEPS, roundness_weight=_NO_PRIOR)
    if np.abs(unmasked.blurred_residuals).max() < _OUTLIER * window.grain:
        return unmasked
    masked = _mask_outliers(window, unmasked, _NO_PRIOR)
    if _blemish_is_beside(window, unmasked, masked):
        return masked
    sector_fits = _fit_sectors(window)
    if not sector_fits:
        return masked

    cap = _EXCESS_CAP_SCATTERS * min(window.scatter(fit) for fit in [unmasked, *sector_fits])

    def capped_loss(fit: ProfileFit) -> float:
        return float((fit.blurred_residuals.clip(-_LACK_CAP_FACTOR * cap, cap) ** 2).sum())

    from_sector = _mask_outliers(window, min(sector_fits, key=capped_loss), _STRONG_PRIOR)
    from_sector = _mask_outliers(window, from_sector, _WEAK_PRIOR)
    return min(masked, from_sector, key=capped_loss)


def _mask_outliers(window: ProfileWindow, fit: ProfileFit, roundness_weight: float) -> ProfileFit:
    """Mask the patches of large residuals and fit again, until the mask stands still or would hide too much."""
    for masks_made in range(_MOST_MASKS):
        is_one_sided = masks_made < _ONE_SIDED_MASKS
        misfit = fit.blurred_residuals if is_one_sided else np.abs(fit.blurred_residuals)
        blemishes = dilated(window.to_picture(misfit) > _OUTLIER * window.scatter(fit))
        used = ~window.to_cells(blemishes)
        if window.rim_share(used) < _LEAST_RIM:
            break
        # Only two masks of the two-sided kind are compared, so the first of that kind is always fitted.
        last_was_two_sided = masks_made > _ONE_SIDED_MASKS
        if last_was_two_sided and (used == fit.used).all():
            break
        fit = window.fit(used, start=fit, most_steps=_MASKED_STEPS, roundness_weight=roundness_weight)
    return fit


def _blemish_is_beside(window: ProfileWindow, unmasked: ProfileFit, masked: ProfileFit) -> bool:
    return (
        math.dist(masked.shift, unmasked.shift) < _UNMOVED_RADII * window.radius
        and window.rim_share(masked.used) > _NEARLY_WHOLE_RIM
        and masked.ellipticity < _NEARLY_ROUND_ELLIPTICITY
    )


def _fit_sectors(window: ProfileWindow) -> list[ProfileFit]:
    """Fit a round image with each side left out in turn. A blemish lies to one side, so one of these fits is clean."""
    along_directions = _SECTOR_DIRECTIONS @ [window.x, window.y]  # [direction, cell]: distance · cos(angle between)
    cone_edge = _SECTOR_COSINE * window.distance
    fits = []
    for along_direction in along_directions:
        sector = along_direction < cone_edge  # the cells outside the cone about this direction
        if sector[window.on_rim].sum() >= _FEWEST_SECTOR_RIM_CELLS:
            fits.append(window.fit(sector, start=None, most_steps=_FEW_STEPS, roundness_weight=_STRONG_PRIOR))
    return fits
