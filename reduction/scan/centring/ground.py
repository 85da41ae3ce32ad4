"""The grain and the slope of the bare emulsion about a bright image in a cut-out.

The slope matters because a tilted ground moves a centre. It is taken from the whole cut-out, since close to the image
a slope and a shift of the centre look alike. Ink, dust and other images are left out; that needs a quarter of the
cut-out to be bare. Values are in units of the image's contrast, and lengths in cell widths.
"""

from typing import NamedTuple

import numpy as np

from reduction.basics.numerics import median
from reduction.scan.pixels.filters import Mask, dilated, filled, smoothed
from reduction.tube.readings import Array

# Tuned on simulated plates with rings of ink, where 0.05 to 0.3 do equally well.
_LEAST_MARK = 0.15  # a cell this far above the ground is not bare

# Derived, and then rounded up so that it does not bite on plain grain: for Gaussian noise the ratio is 2.1.
_MEDIAN_PER_QUARTILE = 2.4  # of the sizes of differences

# Chosen by judgement.
_MARK_GRAINS = 4.0  # in coarse grain, a cell must also lie this far above the ground to be left out
_GRAIN_LAG = 3  # cells so far apart share hardly any grain after one blur
_LEAST_GRAIN = 0.004  # what the model of an image may miss even where there is no grain
_FEWEST_PAIRS = 10  # of bare cells; with fewer, the ground is taken as level


class Ground(NamedTuple):
    """`grain` is the scatter of the cells after one pass of `smoothed`. The slopes are rises in one cell width."""

    grain: float
    slope_x: float
    slope_y: float


def measure_ground(values: Array, aspect: float) -> Ground:
    """Measure the ground of a cut-out whose image has a contrast of 1."""
    blurred = smoothed(filled(values))
    grain = _grain(blurred)
    bare = _bare_cells(blurred, grain)
    return Ground(grain, slope_x=_slope(blurred, bare), slope_y=_slope(blurred.T, bare.T) / aspect)


def _grain(blurred: Array) -> float:
    """Take the median difference between nearby cells, which for Gaussian noise is 0.95 of its σ.

    Ink may fill half of the cut-out, so the quietest quarter of the differences sets an upper limit.
    """
    differences = np.sort(np.abs(blurred[_GRAIN_LAG:] - blurred[:-_GRAIN_LAG]), axis=None)
    middle = float(differences[len(differences) // 2])
    quartile = float(differences[len(differences) // 4])
    return max(min(middle, _MEDIAN_PER_QUARTILE * quartile), _LEAST_GRAIN)


def _bare_cells(blurred: Array, grain: float) -> Mask:
    """Select the cells that lie near the lower quartile or below it, and touch none that does not."""
    quartile = float(np.sort(blurred, axis=None)[blurred.size // 4])
    return ~dilated(blurred > quartile + max(_LEAST_MARK, _MARK_GRAINS * grain))


def _slope(blurred: Array, bare: Mask) -> float:
    """Measure the median rise from one column to the next, between bare cells two thirds of the width apart.

    The median alone is not enough: a ring of ink can darken most of one side of a cut-out.
    """
    lag = 2 * blurred.shape[1] // 3
    rises = blurred[:, lag:] - blurred[:, :-lag]
    rises = rises[bare[:, lag:] & bare[:, :-lag]]
    return median(rises) / lag if len(rises) >= _FEWEST_PAIRS else 0.0
