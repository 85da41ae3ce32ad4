"""Errors that all stars of a plate share, and that their scatter therefore cannot show.

An error of the plate's scale moves each z_m in proportion to z_m, and one of θ does the same to t_m. In the mean of a
balanced group they cancel; in that of a one-sided group they do not. The same holds for a deformation that was fitted
and removed. Each such source is a covariance of some unknowns, carried into the mean by linear propagation.
"""

import math
from collections.abc import Iterable, Sequence
from statistics import fmean
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from reduction.paper.results import GroupResult
from reduction.tube.instrument import Instrument
from reduction.tube.readings import Array

OF_Z_M, OF_T_M = range(2)

# Chosen by judgement. A whole group that obeys the paper's condition (61) stays below 1.2.
_MISLEADING_FACTOR = 1.5


class SharedError(NamedTuple):
    """`sensitivities` are [star, z_m in arcseconds or t_m in seconds, unknown]; `covariance` is of those unknowns."""

    sensitivities: Array
    covariance: Array

    def of_stars(self, indices: NDArray[np.intp]) -> "SharedError":
        """Keep some of the stars."""
        return SharedError(self.sensitivities[indices], self.covariance)


def error_of_mean(sources: Iterable[SharedError], quantity: int, stars: Sequence[bool]) -> float:
    """Propagate independent sources into the mean z_m or t_m of some stars. `quantity` is OF_Z_M or OF_T_M."""
    variance = 0.0
    for source in sources:
        gradient = np.dot(stars, source.sensitivities[:, quantity]) / max(sum(stars), 1)
        variance += gradient @ source.covariance @ gradient
    return math.sqrt(abs(variance))


def one_sided_notes(published: GroupResult, instrument: Instrument) -> list[str]:
    """Write a note if a group's stars lie so far to one side of the zenith that the paper's errors mislead.

    By (59) and (60), the shared error is to the mean's own as the mean figure's height is to its width.
    """
    z_m_arcsec = [star.z_m_arcsec or 0.0 for star in published.stars if star.in_lat or star.in_time]
    if published.lat_err_arcsec is None and published.du_err_s is None:
        return []
    mean_z_m = fmean(z_m_arcsec)
    factor = math.hypot(1, 2 * instrument.a_y * mean_z_m / instrument.row_mm)
    if factor < _MISLEADING_FACTOR:
        return []
    return [
        f"The stars lie {abs(mean_z_m) / 60:.0f}′ {'south' if mean_z_m > 0 else 'north'} of the zenith on average, so "
        f"the true errors of φ and dU are about {factor:.1f} times those stated. The rigorous method allows for that."
    ]
