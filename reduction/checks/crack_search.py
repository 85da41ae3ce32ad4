"""Find the straight line along which a shift of the images explains most of what a fit has left.

Lines of every direction are swept across the plate. Each image that a line passes joins the shifted side, so the normal
equations of the shift grow by running sums, and all lines together cost about as much as a few fits. The images lie in
two narrow columns, so they tell where the crack crosses those, but not how it runs elsewhere.
"""

import numpy as np
from numpy.typing import NDArray

from reduction.paper.deformation_fit import FIGURE, DeformationFit, Departures
from reduction.tube.geometry import CrackLine
from reduction.tube.readings import Array

# Chosen by judgement.
_ANGLES_RAD = np.radians(np.arange(0, 180, 2))
_FEWEST_ON_A_SIDE = 3  # images; fewer are blunders, and are flagged one by one
_LARGE_SHIFT_MM = 0.1  # a prior, which keeps a shift that the stars cannot show from being fitted
_GAP_BONUS_PER_MM = 1e-3  # of lines that part the images alike, the one that keeps clearest of them wins

_NORMALS = np.column_stack([np.cos(_ANGLES_RAD), np.sin(_ANGLES_RAD)])


def likeliest_crack(departures: Departures, fit: DeformationFit) -> CrackLine | None:
    """Give the best line in plate axes, however little it explains. None if the images are too few."""
    stars, images = np.nonzero(departures.weights[:, FIGURE, 0])
    if len(stars) < 2 * _FEWEST_ON_A_SIDE:
        return None
    points = departures.points[stars, images]
    distances = _NORMALS @ points.T  # [direction, image]
    gains = _gains_of_sweeps(distances, *_normal_equations(departures, fit, stars, images))

    sorted_distances = np.sort(distances)
    merits = gains[:, :-1] + _GAP_BONUS_PER_MM * np.diff(sorted_distances)
    merits[:, : _FEWEST_ON_A_SIDE - 1] = -np.inf
    merits[:, len(points) - _FEWEST_ON_A_SIDE :] = -np.inf
    direction, last_passed = np.unravel_index(merits.argmax(), merits.shape)
    distance = sorted_distances[direction, last_passed : last_passed + 2].mean()
    return _line_across(points, _NORMALS[direction], distance)


def _normal_equations(
    departures: Departures, fit: DeformationFit, stars: NDArray[np.intp], images: NDArray[np.intp]
) -> tuple[Array, Array]:
    """Set up those of a shift of each single image, with the fit's own unknowns eliminated.

    Return the matrix as [xy, image, xy, image], and the right side as [xy, image].
    """
    count = len(stars)
    displacements = np.zeros((*departures.points.shape, 2, count))
    for axis in (0, 1):
        displacements[stars, images, axis, axis, np.arange(count)] = _LARGE_SHIFT_MM
    columns = departures.rows(displacements.reshape(*departures.points.shape, -1)).reshape(-1, 2 * count)
    coupling = columns.T @ fit.design.reshape(len(columns), -1)
    matrix = columns.T @ columns - coupling @ fit.cofactors @ coupling.T
    return matrix.reshape(2, count, 2, count), (fit.residuals.ravel() @ columns).reshape(2, count)


def _gains_of_sweeps(distances: Array, matrix: Array, right_side: Array) -> Array:
    """Compute by how much χ² falls, as [direction, n], if the first n + 1 images in that direction are shifted."""
    order = distances.argsort()
    ranks = order.argsort().astype(np.int16)
    # An image that joins brings its own element of a symmetric matrix, and twice those with each image before it.
    multiplicities = 1 + np.sign(ranks[:, :, None] - ranks[:, None, :])
    blocks = np.stack([matrix[0, :, 0], matrix[1, :, 1], (matrix[0, :, 1] + matrix[1, :, 0]) / 2], -1)
    increments = (multiplicities.swapaxes(0, 1) @ blocks).T
    xx, yy, xy = np.take_along_axis(increments, order[None], 2).cumsum(2)
    x, y = right_side[:, order].cumsum(2)
    xx, yy = xx + 1, yy + 1  # the prior
    return np.asarray((yy * x * x - 2 * xy * x * y + xx * y * y) / (xx * yy - xy * xy))


def _line_across(points: Array, normal: Array, distance: float) -> CrackLine:
    """Give the line at a distance from the origin along a normal, about as long as the pattern is large."""
    centre = (points.min(0) + points.max(0)) / 2
    middle = centre + (distance - centre @ normal) * normal
    half = np.array([-normal[1], normal[0]]) * np.linalg.norm(np.ptp(points, axis=0)) / 2
    return CrackLine.through([middle - half, middle + half])
