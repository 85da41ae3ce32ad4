"""The bundled stars' motions from their Hipparcos places of 1991.25 to their Gaia DR3 places of 2016.0.

Over those 25 years the errors of the two places matter far less than that of Hipparcos's own motion, which rests on
three years. `resources/pack_gaia.py` makes the file, and says which matches are safe.
"""

from dataclasses import replace
from functools import cache

import numpy as np

from reduction.basics.bundled import bundled_path
from reduction.sky.hipparcos import hip_number
from reduction.sky.stars import Star

_UNITS_PER_MAS = 100


@cache
def gaia_array(name: str) -> np.ndarray:
    """Read one of the packed arrays, which are indexed by HIP number."""
    with np.load(bundled_path("hipparcos-gaia.npz")) as packed:
        return packed[name]


def with_gaia_motion(star: Star) -> Star:
    """Give a bundled Hipparcos star its motion towards Gaia's place, or mark it as having no safe match."""
    hip = hip_number(star.name)
    if hip is None or not gaia_array("matched")[hip]:
        return replace(star, no_gaia_match=True)
    ra_change, dec_change = (gaia_array("motion_change")[:, hip] / _UNITS_PER_MAS).tolist()
    return replace(star, pm_ra=round(star.pm_ra + ra_change, 2), pm_dec=round(star.pm_dec + dec_change, 2))
