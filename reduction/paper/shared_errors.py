"""Errors that all stars of a plate share, and that their scatter therefore cannot show.

An error of the plate's scale moves each z_m in proportion to z_m, and one of θ does the same to t_m. In the mean of a
balanced group they cancel; in that of a one-sided group they do not. The same holds for a deformation that was fitted
and removed. Each such source is a covariance of some unknowns, carried into the mean by linear propagation.
"""

import math
from collections.abc import Sequence
from statistics import fmean
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from reduction.paper.means import finite_or_none
from reduction.paper.results import GroupResult
from reduction.tube.instrument import Instrument
from reduction.tube.readings import Array

OF_Z_M, OF_T_M = range(2)

# Chosen by judgement. A whole group that obeys the paper's condition (61) stays below 1.2.
_MISLEADING_FACTOR = 1.5


class SharedError(NamedTuple):
    """`sensitivities` are [star, z_m in arcseconds or t_m in seconds, unknown]; `covariance` is of those unknowns.

    A source that was found without the star list also widens the stars' scatter. It then gives `star_variances`: those
    of one star's z_m and t_m, as the images alone would make them.
    """

    sensitivities: Array
    covariance: Array
    star_variances: tuple[float, float] | None = None

    def of_stars(self, indices: NDArray[np.intp]) -> "SharedError":
        """Keep some of the stars."""
        return self._replace(sensitivities=self.sensitivities[indices])

    def variances(self, quantity: int, stars: ArrayLike) -> tuple[float, float]:
        """Give the variance that this brings into the mean of some stars, and into their scatter about it.

        `quantity` is OF_Z_M or OF_T_M, and `stars` has a truth value for each star.
        """
        gradients = self.sensitivities[:, quantity].compress(np.asarray(stars, bool), 0)
        count = len(gradients)
        covariances = gradients.dot(self.covariance).dot(gradients.T)  # on so few values, `dot` is quicker than @
        of_mean = abs(float(covariances.sum())) / max(count, 1) ** 2
        return of_mean, abs(sum(covariances.diagonal().tolist()) - count * of_mean) / max(count - 1, 1)


def with_shared(
    scatter_error: float | None, sources: Sequence[SharedError], quantity: int, stars: Sequence[bool]
) -> float | None:
    """Complete the error that the scatter of some stars gives their mean, by independent shared errors.

    What a source has added to the scatter says nothing of the mean, and is taken out first. If the stars scatter less
    than expected, that part is scaled down with them, so that something is always left.
    """
    if scatter_error is None:
        return None
    if not sources:
        return scatter_error
    count = sum(stars)
    star_variance = count * scatter_error * scatter_error
    shared_variance = 0.0
    for source in sources:
        of_mean, of_scatter = source.variances(quantity, stars)
        shared_variance += of_mean
        if source.star_variances and of_scatter > 0:
            expected_variance = source.star_variances[quantity] + of_scatter
            star_variance *= 1 - of_scatter / max(star_variance, expected_variance)
    return finite_or_none(math.sqrt(star_variance / count + shared_variance))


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
