"""The grey levels of a view: the pixel values that are shown as black and as white."""

from weakref import WeakKeyDictionary

import numpy as np

from reduction.basics.numerics import median, spread
from reduction.scan.pixels.pyramid import Pyramid

Levels = tuple[float, float]  # the lower value first

# All these numbers are chosen by judgement.
_EXTREME_PERCENT = 0.005  # of a scan's pixels lie beyond its levels on the images' side
_SURROUNDINGS_MM = 0.3  # to each side of an image
_SAMPLES = 32  # to each side
_CORE_SHARE = 0.3  # of the surroundings' width; the image is sought here, so that ink beside it does not set the levels
_CORE_PERCENT = 1.5  # of the core's pixels lie beyond the peak, so that one speck does not set it
_LEAST_CONTRAST_GRAINS = 10  # blank emulsion is not stretched until its grain looks like images
_HEADROOM = 0.3  # of the contrast, beyond the ground, so that the grain shows on both sides of it

_of_whole_scans: "WeakKeyDictionary[Pyramid, Levels]" = WeakKeyDictionary()


def automatic_levels(pyramid: Pyramid) -> Levels:
    """Find levels for a whole scan, which show the grain of the ground and leave the images' cores their detail."""
    if pyramid not in _of_whole_scans:
        percents = (_EXTREME_PERCENT, 1, 50, 99, 100 - _EXTREME_PERCENT)
        low, dark_ground, ground, bright_ground, high = np.percentile(pyramid.sample, percents).tolist()
        if ground - low > high - ground:
            high = max(high, bright_ground + 0.1 * (bright_ground - low))
        else:
            low = min(low, dark_ground - 0.1 * (high - dark_ground))
        _of_whole_scans[pyramid] = (low, high) if high > low else (low - 1, low + 1)
    return _of_whole_scans[pyramid]


def local_levels(pixels: np.ndarray, at_px: tuple[float, float], mm_per_px: float, dark: bool) -> Levels | None:
    """Find levels that span from the ground about a point to the peak of the image there. None on a blank."""
    reach_px = max(round(_SURROUNDINGS_MM / mm_per_px), 2)
    surroundings = _sample(pixels, at_px, reach_px)
    core = _sample(pixels, at_px, max(round(_CORE_SHARE * reach_px), 1))
    if not core.size:
        return None
    ground = median(surroundings)
    beyond_peak = round(core.size * _CORE_PERCENT / 100)
    peak = float(np.sort(core)[beyond_peak if dark else -1 - beyond_peak])
    contrast = max(abs(peak - ground), _LEAST_CONTRAST_GRAINS * _grain(surroundings))
    if not contrast > 0:
        return None
    if dark:
        return ground - contrast, ground + _HEADROOM * contrast
    return ground - _HEADROOM * contrast, ground + contrast


def _sample(pixels: np.ndarray, at_px: tuple[float, float], reach_px: int) -> np.ndarray:
    """List some of the defined pixels in a square."""
    column, row = round(at_px[0]), round(at_px[1])
    step = 1 + reach_px // _SAMPLES
    rows = slice(max(row - reach_px, 0), max(row + reach_px + 1, 0), step)
    columns = slice(max(column - reach_px, 0), max(column + reach_px + 1, 0), step)
    values = pixels[rows, columns].astype(float).ravel()
    return values[np.isfinite(values)]


def _grain(values: np.ndarray) -> float:
    """Measure the scatter from one pixel to the next, which neither an image nor uneven fog adds much to."""
    return spread(np.diff(values)) / np.sqrt(2) if values.size > 1 else 0.0
