"""The published reduction: section 3.5 of Meinig & Jochmann (1976), by its equation numbers.

Its z_m is too large by 0.043″ − 0.0053″ · t_m/s (see docs/method.md). It stays as printed, because the Potsdam series
was made with it.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from reduction.tube.instrument import MEAN_PER_SIDEREAL, RHO, Instrument
from reduction.tube.readings import Array

DIURNAL_ABERRATION_S = 0.021


@dataclass(frozen=True)
class Published:
    """Each star's own θ and a_x, the group's means of them, and the z_m and t_m that follow."""

    star_theta_rad: Array
    star_a_x: Array
    theta_rad: float
    a_x: float
    c_mm: float
    z_m_arcsec: Array
    t_m_s: Array


def reduce_published(xy: Array, expected_z: Array, used: NDArray[np.bool_], instrument: Instrument) -> Published:
    """Reduce [star, image, xy] of a roughly aligned plate. Stars that lack an image come out as NaN.

    `expected_z` is the z_m that the star list predicts, in arcseconds; where it is NaN the plate's own value serves.
    Only the `used` stars, which
    must be complete, enter the means of θ and a_x.
    """
    (x1, x2, x3, x4), (y1, y2, y3, y4) = xy.T
    T, tau, b_x, b_y = instrument.T, instrument.tau, instrument.b_x, instrument.b_y

    # (33)
    x_a, x_t = x1 - x2 - x3 + x4, -x1 + x2 - x3 + x4
    y_a, y_t = y1 - y2 - y3 + y4, -y1 + y2 - y3 + y4
    z = np.where(np.isnan(expected_z), -y_t / (4 * instrument.a_y), expected_z)

    # (34), with the one factor that section 3.5 prints for all stars: 0.0017332 at Potsdam.
    width = np.where(x_a == 0, 1e-9, x_a)  # zero only when images are out of order, which the flags report
    star_theta = np.arctan(y_a / width - 2 * T * b_y / instrument.a_x * (x_t / width + y_t * y_a / width**2))
    theta = float(star_theta[used].mean())
    cos, sin = math.cos(theta), math.sin(theta)

    # (35), (36), (37)
    star_a_x = (x_a * cos + y_a * sin) / (4 * T) - b_x * z
    a_x = float(star_a_x[used].mean()) or math.nan
    a_y = a_x / (15 * math.cos(instrument.phi))
    c = RHO * a_y

    # (38)
    t_m = -MEAN_PER_SIDEREAL * (x_t * cos + y_t * sin) / (4 * (a_x + b_x * z))

    # (41), (42)
    dt = ((x1 + x2 + x3 + x4) / 4 - x1) / a_x + T
    z_m = (-y_t * cos + x_t * sin) / (4 * a_y) + b_y / (4 * a_y) * (5 * T**2 + 2 * tau**2 + 4 * tau * dt + 4 * dt**2)

    return Published(star_theta, star_a_x, theta, a_x, c, z_m, t_m)
