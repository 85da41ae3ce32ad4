"""The figures that are to be named, and the z_m and t_m that each one measures.

A figure does not show which of its two rows is 3→1. Exchanging the rows reverses both z_m and t_m, so the two are known
only up to one common sign. A mirrored frame reverses t_m alone.
"""

from dataclasses import dataclass

import numpy as np

from reduction.tube.geometry import SIDE, Placement
from reduction.tube.instrument import MEAN_PER_SIDEREAL, Instrument
from reduction.tube.readings import Array

Z_M = 0  # its place along an array's axis
T_M = 1


@dataclass(frozen=True, kw_only=True)
class UnnamedFigures:
    """The figures of one plate, listed or not."""

    xy_mm: Array  # [figure, image, xy] in the frame; NaN for a missing image
    log_light: Array  # [figure]: the logarithm of an image's contrast times its area, in any unit
    placement: Placement
    scatter_mm: Array  # of the images about the exact geometry, along the frame's x and y
    star_probability: Array  # [figure]: that it is a star at all, and no chance alignment of dust


def image_weights(xy_mm: Array) -> Array:
    """Return [figure, image]: the weights of the mean in which x gives t_m and y gives z_m: ±¼ for a whole figure.

    Images 1 and 4, and 2 and 3, count only in pairs. Their weights cancel, so the sum needs no origin.
    """
    present = ~np.isnan(xy_mm[..., 0])
    paired = present & present[:, ::-1]
    return paired * SIDE / paired.sum(1, keepdims=True)


def measured_z_t(xy_mm: Array, placement: Placement, instrument: Instrument) -> Array:
    """Return [figure, 2]: z_m in ″ and t_m in s, to first order and as the rows are numbered."""
    plate_mm = np.nan_to_num(placement.to_plate(xy_mm))
    x_mm, y_mm = (plate_mm * image_weights(xy_mm)[..., None]).sum(1).T
    return np.column_stack([y_mm / instrument.a_y, MEAN_PER_SIDEREAL * x_mm / instrument.a_x])
