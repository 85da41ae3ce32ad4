"""The errors of one star, and the weight coefficients of section 4.2.

A weight coefficient times the squared error of a coordinate in mm is a variance, so a larger one means a poorer value.
It grows with the star's zenith distance, because the errors of the group's θ and scale then count more.
"""

import math
from typing import TypeVar

from reduction.tube.instrument import Instrument
from reduction.tube.readings import Array

# The mean errors of one star's dU and φ at Potsdam, from section 7.3.
STAR_S = 0.018
STAR_ARCSEC = 0.17

Z = TypeVar("Z", float, Array)  # one star's z_m, or many stars'


def weight_t_m(z_m_arcsec: Z, n: int, instrument: Instrument) -> Z:
    """Compute (59), in s²/mm², for a star in a group of n."""
    width = instrument.row_mm  # x1 − x2
    height = 2 * instrument.a_y * z_m_arcsec  # y1 − y2
    return instrument.T**2 / width**2 * (1 + height**2 / (n * width**2))


def weight_z_m(z_m_arcsec: Z, n: int, instrument: Instrument) -> Z:
    """Compute (60), in arcsec²/mm², for a star in a group of n.

    The coefficient that the paper prints after it is a quarter of what the equation gives.
    """
    a_y = instrument.a_y
    height = 2 * a_y * z_m_arcsec  # y1 − y2
    return 1 / (4 * a_y**2) * (1 + height**2 / (900 * n * instrument.T**2 * math.cos(instrument.phi) ** 2 * a_y**2))
