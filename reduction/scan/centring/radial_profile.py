"""The least-squares fit of a free radial profile on an ellipse to one image, and the uncertainty of its centre.

The profile is a sum of Gaussian rings about the centre, above a level ground, so it suits a saturated core as well as
a faint Gaussian. The rings' heights enter linearly and are solved for directly. The centre and the ellipticity, which
together are the *geometry*, are found by Gauss-Newton steps. The fit trusts every cell that it is given; `symmetry.py`
decides which those are. Values are in units of the image's contrast, and lengths in cell widths.
"""

import math
from typing import NamedTuple

import numpy as np

from reduction.basics.numerics import spread
from reduction.scan.centring.ground import measure_ground
from reduction.scan.centring.rim import Rim
from reduction.scan.pixels.filters import Mask, smoothed
from reduction.tube.readings import Array

# The geometry: the centre's x and y from the window's middle, then the ellipticity along the axes and along the
# diagonals. In the normal equations the heights of the rings and of the ground follow it.
_CENTRE = slice(0, 2)
_ELLIPTICITY = slice(2, 4)
_GEOMETRY = slice(0, 4)
_ELLIPTICITY_DIAGONAL = ((2, 3), (2, 3))

# Tuned on the real plate of benchmarks/centroid.py, where the weightings tried gave medians of 1.24 to 1.33 µm.
_QUIET_CORE = 0.7  # the share by which the grain is weaker at an image's peak than on the ground

# Chosen by judgement.
_WINDOW_RADII = 1.8  # the window reaches so many radii
_WINDOW_MARGIN = 2  # and so many cells more
_RING_SPACING_RADII = 0.3  # the spacing is also each ring's σ
_LEAST_RING_SPACING = 0.7  # cells
_RIM_BAND_RADII = 0.5  # cells this near the rim count as on it
_LEAST_RIM_BAND = 1  # cells
_FEWEST_RIM_CELLS = 6
_SPARE_CELLS = 14  # a window needs two cells for each ring, and so many more
_LARGEST_SHIFT_RADII = 0.5  # in one step
_LARGEST_ELLIPTICITY_STEP = 0.15  # in one step
_CONVERGED = 0.02  # of the largest step
_RIDGE = 1e-6  # keeps the equations solvable when a mask hides a whole ring
_MOST_CORRELATION = 0.9  # between the grain of neighbouring cells
_ABSORBED_GRAINS = 7  # the independent grains on the rim whose noise the fit's own freedom takes up
_LEAST_UNABSORBED = 0.3  # the share of the noise that is assumed to be left in any case


class ProfileFit(NamedTuple):
    """A fit to the `used` cells of a window. The other arrays cover all its cells.

    `blurred_residuals` is the `residuals` after one blur, in which a blemish stands out from the grain.
    `centre_influence` is [xy, cell]: how far each cell's value moves the centre.
    """

    geometry: Array
    used: Mask
    residuals: Array
    blurred_residuals: Array
    centre_influence: Array

    @property
    def shift(self) -> Array:
        """The centre's x and y from the window's middle."""
        return self.geometry[_CENTRE]

    @property
    def ellipticity(self) -> float:
        """(a − b)/(a + b) of the ellipse's axes: 0 for a circle, and 0.5 for axes of 3 to 1."""
        return math.hypot(*self.geometry[_ELLIPTICITY])


class ProfileWindow:
    """The cells within about two radii of an image, as a flat list, with the ground's slope taken out.

    `x`, `y` and `distance` count from the rim's centre. `on_rim` marks the cells near the rim, which fix the centre.
    """

    def __init__(self, values: Array, rim: Rim, aspect: float) -> None:
        self.radius = rim.radius
        reach = _WINDOW_RADII * rim.radius + _WINDOW_MARGIN
        box, x, y = _box_about(values, rim.centre, reach, aspect)
        distance = np.hypot(x, y)
        self._inside = (distance <= reach) & np.isfinite(box)
        self.x = x[self._inside]
        self.y = y[self._inside]
        self.distance = distance[self._inside]
        self.on_rim = np.abs(self.distance - rim.radius) < max(_RIM_BAND_RADII * rim.radius, _LEAST_RIM_BAND)

        ground = measure_ground(values, aspect)
        self.grain = ground.grain
        self._values = box[self._inside] - ground.slope_x * self.x - ground.slope_y * self.y

        self._ring_spacing = max(_RING_SPACING_RADII * rim.radius, _LEAST_RING_SPACING)
        self._ring_radii = np.arange(0, reach - self._ring_spacing, self._ring_spacing)[:, None]
        self._level_ground = np.ones((1, len(self.x)))
        self._largest_step = np.repeat([_LARGEST_SHIFT_RADII * rim.radius, _LARGEST_ELLIPTICITY_STEP], 2)
        self._ridge = _RIDGE * np.eye(_GEOMETRY.stop + len(self._ring_radii) + 1)
        self._heights_ridge = self._ridge[_GEOMETRY.stop :, _GEOMETRY.stop :]

    def has_enough_cells(self) -> bool:
        """Tell whether the scan's edge and its undefined pixels have left enough to fit."""
        enough_in_all = len(self._values) >= 2 * len(self._ring_radii) + _SPARE_CELLS
        return enough_in_all and self.on_rim.sum() >= _FEWEST_RIM_CELLS

    def to_picture(self, cells: Array) -> Array:
        """Lay a list of the cells out as [row, column], with zeros around them."""
        picture = np.zeros(self._inside.shape)
        picture[self._inside] = cells
        return picture

    def to_cells(self, picture: np.ndarray) -> np.ndarray:
        """List the window's cells of a picture."""
        return picture[self._inside]

    def rim_share(self, used: Mask) -> float:
        """Give the share of the rim that is `used`."""
        return np.count_nonzero(used & self.on_rim) / np.count_nonzero(self.on_rim)

    def scatter(self, fit: ProfileFit) -> float:
        """Give the scatter of a fit's blurred residuals on its part of the rim, or the grain if that is larger."""
        residuals = fit.blurred_residuals[fit.used & self.on_rim]
        return max(spread(residuals), self.grain) if len(residuals) else math.inf

    def grain_weights(self, fit: ProfileFit) -> Array:
        """Weigh the cells by the inverse variance of their grain, which fades where the emulsion saturates."""
        model = self._values - fit.residuals
        return (1 - _QUIET_CORE * (model - model.min()) / (np.ptp(model) + 1e-9)) ** -2

    def fit(
        self,
        used: Mask,
        *,
        start: ProfileFit | None,
        most_steps: int,
        roundness_weight: float,
        weights: Array | None = None,
    ) -> ProfileFit:
        """Fit the `used` cells, from the geometry of `start` or else from a circle about the window's middle.

        `roundness_weight` weighs a prior that the image is round, relative to what the cells say of its ellipticity.
        """
        geometry = np.zeros(_GEOMETRY.stop) if start is None else start.geometry
        weights = used.astype(float) if weights is None else weights * used
        for _ in range(most_steps):
            residuals, jacobian = self._linearise(geometry, weights)
            weighted_jacobian = jacobian * weights
            normal = weighted_jacobian @ jacobian.T + self._ridge
            right_side = weighted_jacobian @ residuals

            prior_weight = roundness_weight * normal[_ELLIPTICITY, _ELLIPTICITY].trace()
            normal[_ELLIPTICITY_DIAGONAL] += prior_weight
            right_side[_ELLIPTICITY] -= prior_weight * geometry[_ELLIPTICITY]

            inverse = np.linalg.inv(normal)
            step = inverse @ right_side
            geometry = geometry + step[_GEOMETRY].clip(-self._largest_step, self._largest_step)
            if np.abs(step[_GEOMETRY] / self._largest_step).max() < _CONVERGED:
                break
        residuals = residuals - step @ jacobian
        blurred = self.to_cells(smoothed(self.to_picture(residuals)))
        return ProfileFit(geometry, used, residuals, blurred, centre_influence=inverse[_CENTRE] @ weighted_jacobian)

    def _linearise(self, geometry: Array, weights: Array) -> tuple[Array, Array]:
        """Solve for the profile at one geometry. Return the residuals, and the Jacobian as [unknown, cell]."""
        centre_x, centre_y, axial, diagonal = geometry.tolist()
        dx, dy = self.x - centre_x, self.y - centre_y
        # In u and v the ellipse is a circle.
        u = dx + axial * dx + diagonal * dy
        v = dy - axial * dy + diagonal * dx
        r = np.hypot(u, v) + 1e-9

        # Each ring has a mirror image at −r, so that the profile is flat at the centre.
        from_ring = (r - self._ring_radii) / self._ring_spacing
        from_mirror = (r + self._ring_radii) / self._ring_spacing
        rings = np.exp(-0.5 * from_ring * from_ring)
        mirrors = np.exp(-0.5 * from_mirror * from_mirror)
        basis = np.concatenate([rings + mirrors, self._level_ground])
        weighted_basis = basis * weights
        heights = np.linalg.solve(weighted_basis @ basis.T + self._heights_ridge, weighted_basis @ self._values)
        residuals = self._values - heights @ basis

        # By the chain rule, the derivative by an unknown g is (−dP/dr / r) · (−r dr/dg), for the profile P.
        fall_over_r = heights[:-1] @ (rings * from_ring + mirrors * from_mirror) / (self._ring_spacing * r)
        by_centre_x = u + axial * u + diagonal * v
        by_centre_y = v - axial * v + diagonal * u
        by_axial = v * dy - u * dx
        by_diagonal = -u * dy - v * dx
        by_geometry = fall_over_r * np.array([by_centre_x, by_centre_y, by_axial, by_diagonal])
        return residuals, np.concatenate([by_geometry, basis])

    def centre_sigma(self, fit: ProfileFit) -> float:
        """Propagate the residuals to one coordinate of the centre, allowing for grain that is coarser than a cell."""
        correlation = self._neighbour_correlation(fit)
        down, across = (_correlation_matrix(correlation, size) for size in self._inside.shape)
        influences = [self.to_picture(influence) for influence in fit.centre_influence]
        # The centre's variance if the noise had a variance of 1, as the mean of x and y.
        gain = sum(float((picture * (down @ picture @ across)).sum()) for picture in influences) / 2

        importance = (fit.centre_influence * fit.centre_influence).sum(axis=0)
        noise_variance = (importance @ fit.residuals**2) / importance.sum()
        # The fit absorbs part of the noise, the more so the fewer independent grains the rim holds.
        effective_cells = importance.sum() ** 2 / (importance @ importance)
        cells_per_grain = 2 * gain / importance.sum()
        unabsorbed = max(1 - _ABSORBED_GRAINS * cells_per_grain / effective_cells, _LEAST_UNABSORBED)
        return math.sqrt(gain * noise_variance / unabsorbed)

    def _neighbour_correlation(self, fit: ProfileFit) -> float:
        """Measure the correlation between the residuals of used cells that lie side by side."""
        noise = self.to_picture(fit.residuals * fit.used)
        used = self.to_picture(fit.used.astype(float))
        variance = float((noise * noise).sum() / used.sum()) + 1e-30
        covariance = _neighbour_products(noise) / max(_neighbour_products(used), 1)
        return min(max(covariance / variance, 0.0), _MOST_CORRELATION)


def _box_about(values: Array, centre: Array, reach: float, aspect: float) -> tuple[Array, Array, Array]:
    """Cut out the rectangle that holds a circle. Return its values, and their x and y from the circle's centre."""
    centre_column, centre_row = centre
    left = max(math.ceil(centre_column - reach), 0)
    right = max(int(centre_column + reach) + 1, 0)
    top = max(math.ceil(centre_row - reach / aspect), 0)
    bottom = max(int(centre_row + reach / aspect) + 1, 0)
    box = values[top:bottom, left:right]
    rows, columns = np.indices(box.shape)
    return box, columns + left - centre_column, (rows + top - centre_row) * aspect


def _neighbour_products(picture: Array) -> float:
    """Sum the products of all pairs of cells that share a side."""
    return float((picture[1:] * picture[:-1]).sum() + (picture[:, 1:] * picture[:, :-1]).sum())


def _correlation_matrix(neighbours: float, size: int) -> Array:
    """Give the Gaussian correlations among `size` cells in a line, from that between two `neighbours`."""
    lags = np.subtract.outer(np.arange(size), np.arange(size))
    return neighbours ** (lags**2)
