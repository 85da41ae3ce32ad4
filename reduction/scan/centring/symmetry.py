"""The centre of symmetry of one bright image in a small cut-out.

The model is a free radial profile on an ellipse, above a sloping ground. A free profile fits a saturated core as well
as a faint Gaussian. What breaks the symmetry (dust, a scratch, a neighbour) is masked.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from reduction.basics.numerics import median, spread
from reduction.scan.pixels.filters import filled, framed, smoothed
from reduction.tube.readings import Array

Mask = NDArray[np.bool_]

_RAYS = 32
_ANGLES = np.arange(_RAYS) * 2 * np.pi / _RAYS
_CIRCLE = np.stack([np.ones(_RAYS), np.cos(_ANGLES), np.sin(_ANGLES)], -1)
_ARC = 16  # rays that must be clean
# [arc, unknown, ray]: the least-squares circle through each arc of the rim.
_ARC_FITS = np.array([np.linalg.pinv(_CIRCLE * np.roll(np.arange(_RAYS) < _ARC, i)[:, None]) for i in range(_RAYS)])
_OUTLIER = 4.0
_QUIET_CORE = 0.7
_ROUGHEST = 0.12  # of the contrast: with more scatter than this, the spot is grain or a clump of images
_MISFIT = 0.004  # of the contrast: what the model may miss on an image without grain
_NOT_GROUND = 0.15  # of the contrast; 0.05 to 0.3 do equally well on simulated inked plates
_FEWEST_PAIRS = 10  # of clear pixels; with fewer, the ground is taken as level


class Fit(NamedTuple):
    """`centre` is (column, row) in the cut-out; `sigma` and `radius` are in cell widths."""

    centre: Array
    sigma: float
    radius: float
    contrast: float
    covered: float
    elongation: float


def _sample(values: Array, x: Array, y: Array) -> Array:
    """Bilinear interpolation, constant beyond the edges."""
    x, y = x.clip(0, values.shape[1] - 1.001), y.clip(0, values.shape[0] - 1.001)
    column, row = x.astype(int), y.astype(int)
    u, v = x - column, y - row
    upper = values[row, column] * (1 - u) + values[row, column + 1] * u
    return upper * (1 - v) + (values[row + 1, column] * (1 - u) + values[row + 1, column + 1] * u) * v


def _rim(values: Array, centre: Array, radius: float, aspect: float) -> tuple[Array, float, float] | None:
    """The centre and radius of the circle through the cleanest arc of the half-contrast contour, and the contrast."""
    for _ in range(3):
        steps = np.linspace(0, 3 * radius + 1, 28)
        rays = _sample(values, centre[0] + _CIRCLE[:, 1:2] * steps, centre[1] + _CIRCLE[:, 2:] * steps / aspect)
        top, ground = median(rays[:, :4]), float(np.sort(rays[:, -8:], axis=None)[3 * _RAYS])
        above = rays - (top + ground) / 2
        falls = (above[:, :-1] > 0) & (above[:, 1:] <= 0)
        ends = falls.any(1)
        if top <= ground or ends.sum() < _ARC:
            return None
        at = falls.argmax(1)
        inner, outer = above[np.arange(_RAYS), at], above[np.arange(_RAYS), at + 1]
        reach = np.where(ends, (at + inner / np.where(ends, inner - outer, 1)) * steps[1], steps[-1])
        circles = _ARC_FITS @ reach
        misfit = np.sort((reach - circles @ _CIRCLE.T) ** 2)[:, : _ARC + 2].sum(1)
        radius, dx, dy = circles[misfit.argmin()].tolist()
        if radius < 0.5:
            return None
        centre = centre + np.array([dx, dy / aspect])
        if math.hypot(dx, dy) < 0.1 * radius and 3 * radius < 1.3 * steps[-1]:
            break
    return centre, radius, top - ground


def _clear_ground(values: Array, grain: float) -> Mask:
    """Select the pixels that are bare emulsion: neither ink, nor an image, nor next to one."""
    ground = float(np.sort(values, axis=None)[values.size // 4])
    return ~_grown(values > ground + max(_NOT_GROUND, _OUTLIER * grain))


def _slope(values: Array, clear: Mask) -> float:
    """Measure the ground's median rise from one column to the next, between clear pixels far apart.

    A ring of ink can darken most of one side of a cut-out, which even a median would take for a slope.
    """
    lag = 2 * values.shape[1] // 3
    rises = (values[:, lag:] - values[:, :-lag])[clear[:, lag:] & clear[:, :-lag]]
    return median(rises) / lag if len(rises) >= _FEWEST_PAIRS else 0.0


def _grown(mask: Mask) -> Mask:
    wide = framed(mask)
    return mask | wide[:-2, 1:-1] | wide[2:, 1:-1] | wide[1:-1, :-2] | wide[1:-1, 2:]


class _Trial(NamedTuple):
    """`shape` is the centre's x and y from the window's middle, and the two components of ellipticity.

    `influence` is [xy, pixel]: how far each pixel's value moves the centre.
    """

    shape: Array
    used: Mask
    residuals: Array
    blurred: Array
    influence: Array


class _Window:
    """The pixels within about two radii of an image of unit contrast, and the model over them."""

    def __init__(self, values: Array, middle: Array, radius: float, aspect: float) -> None:
        soft = smoothed(filled(values))
        steps = np.sort(np.abs(soft[3:] - soft[:-3]), axis=None)
        # Ink may fill half of the cut-out, so the quietest quarter sets a limit to the grain.
        self.grain = max(min(float(steps[len(steps) // 2]), 2.4 * float(steps[len(steps) // 4])), _MISFIT)
        extent = 1.8 * radius + 2
        left, top = (max(math.ceil(m - extent / size), 0) for m, size in zip(middle, (1, aspect), strict=True))
        box = values[top : max(int(middle[1] + extent / aspect) + 1, 0), left : max(int(middle[0] + extent) + 1, 0)]
        rows, columns = np.indices(box.shape)
        x, y = columns + left - middle[0], (rows + top - middle[1]) * aspect
        self.inside = (np.hypot(x, y) <= extent) & np.isfinite(box)
        self.x, self.y = x[self.inside], y[self.inside]
        # The ground's slope is taken from the whole cut-out: within the window it would trade against the centre.
        clear = _clear_ground(soft, self.grain)
        slope_x, slope_y = _slope(soft, clear), _slope(soft.T, clear.T) / aspect
        self.values = box[self.inside] - slope_x * self.x - slope_y * self.y
        self.weights = np.ones(len(self.values))
        self.radius, self.spacing = radius, max(0.3 * radius, 0.7)
        self.knots = np.arange(0, extent - self.spacing, self.spacing)[:, None]
        self.ground = np.ones((1, len(self.x)))
        self.distance = np.hypot(self.x, self.y)
        self.on_rim = np.abs(self.distance - radius) < max(0.5 * radius, 1)

    def picture(self, values: Array) -> Array:
        result = np.zeros(self.inside.shape)
        result[self.inside] = values
        return result

    def fit(self, shape: Array, used: Mask, rounds: int, stiffness: float) -> _Trial:
        """Gauss-Newton steps from `shape`. `stiffness` pulls the ellipse towards a circle."""
        weights = self.weights * used
        for _ in range(rounds):
            dx, dy = self.x - shape[0], self.y - shape[1]
            u, v = dx + shape[2] * dx + shape[3] * dy, dy - shape[2] * dy + shape[3] * dx
            r = np.hypot(u, v) + 1e-9
            # Each bump has a twin at −r, so that the profile is flat at the centre.
            near, far = (r - self.knots) / self.spacing, (r + self.knots) / self.spacing
            bump, twin = np.exp(-0.5 * near * near), np.exp(-0.5 * far * far)
            basis = np.concatenate([bump + twin, self.ground])
            weighted = basis * weights
            levels = np.linalg.solve(weighted @ basis.T + 1e-6 * np.eye(len(basis)), weighted @ self.values)
            residuals = self.values - levels @ basis
            fall = levels[:-1] @ (bump * near + twin * far) / (self.spacing * r)
            along_x, along_y = u + shape[2] * u + shape[3] * v, v - shape[2] * v + shape[3] * u
            design = np.concatenate([fall * [along_x, along_y, v * dy - u * dx, -u * dy - v * dx], basis])
            weighted = design * weights
            normal = weighted @ design.T + 1e-6 * np.eye(len(design))
            pull = weighted @ residuals
            hold = stiffness * (normal[2, 2] + normal[3, 3])
            normal[(2, 3), (2, 3)] += hold
            pull[2:4] -= hold * shape[2:]
            inverse = np.linalg.inv(normal)
            step = inverse @ pull
            limit = np.array([self.radius, self.radius, 0.3, 0.3]) / 2
            shape = shape + step[:4].clip(-limit, limit)
            if np.abs(step[:4] / limit).max() < 0.02:
                break
        residuals = residuals - step @ design
        return _Trial(shape, used, residuals, smoothed(self.picture(residuals))[self.inside], inverse[:2] @ weighted)

    def scatter(self, trial: _Trial) -> float:
        """Of a trial's blurred residuals: on the part of the rim that it used, or the grain's if that is larger."""
        own = trial.blurred[trial.used & self.on_rim]
        return max(spread(own), self.grain) if len(own) else math.inf

    def unblemished(self, trial: _Trial, stiffness: float) -> _Trial:
        """Mask the patches of large residuals and fit again, until the mask stands still."""
        for turn in range(6):
            # At first only what adds light is masked: the opposite is the mark of a fit that was pulled aside.
            excess = trial.blurred if turn < 2 else np.abs(trial.blurred)
            used = ~_grown(self.picture(excess) > _OUTLIER * self.scatter(trial))[self.inside]
            if used[self.on_rim].mean() < 0.25 or (turn > 2 and (used == trial.used).all()):
                break
            trial = self.fit(trial.shape, used, 3, stiffness)
        return trial

    def best(self) -> _Trial:
        """The plain fit if it leaves only grain, else the best of several masked ones."""
        plain = self.fit(np.zeros(4), np.ones(len(self.values), bool), 6, 0.0)
        if np.abs(plain.blurred).max() < _OUTLIER * self.grain:
            return plain
        masked = self.unblemished(plain, 0.0)
        unmoved = math.dist(masked.shape[:2], plain.shape[:2]) < 0.03 * self.radius
        if unmoved and masked.used[self.on_rim].mean() > 0.9 and math.hypot(*masked.shape[2:]) < 0.04:
            return masked  # the blemish lies beside the image
        # A blemish lies to one side, so one of these sectors is clean. Part of a rim cannot show its ellipticity.
        sectors = _CIRCLE[:: _RAYS // 8, 1:] @ [self.x, self.y] < 0.3 * self.distance
        starts = [self.fit(np.zeros(4), sector, 2, 10.0) for sector in sectors if sector[self.on_rim].sum() > 3]
        cap = 3 * min(self.scatter(trial) for trial in [plain, *starts])

        def loss(trial: _Trial) -> float:
            return float((trial.blurred.clip(-2 * cap, cap) ** 2).sum())

        trials = [masked]
        if starts:
            round_one = self.unblemished(min(starts, key=loss), 10.0)
            trials.append(self.unblemished(round_one, 0.02))
        return min(trials, key=loss)

    def weighted(self, trial: _Trial) -> _Trial:
        """Fit once more with weights: towards the core the emulsion saturates, and its grain shows less."""
        model = self.values - trial.residuals
        self.weights = (1 - _QUIET_CORE * (model - model.min()) / (np.ptp(model) + 1e-9)) ** -2
        return self.fit(trial.shape, trial.used, 2, 0.02)

    def sigma(self, trial: _Trial) -> float:
        """The centre's uncertainty, allowing for grain that is coarser than the pixels."""
        _, used, residuals, _, influence = trial
        noise, kept = self.picture(residuals * used), self.picture(used.astype(float))
        variance = float((noise * noise).sum() / kept.sum()) + 1e-30
        lagged = (noise[1:] * noise[:-1]).sum() + (noise[:, 1:] * noise[:, :-1]).sum()
        pairs = (kept[1:] * kept[:-1]).sum() + (kept[:, 1:] * kept[:, :-1]).sum()
        likeness = min(max(lagged / max(pairs, 1) / variance, 0.0), 0.9)
        down, along = (likeness ** np.subtract.outer(np.arange(n), np.arange(n)) ** 2 for n in noise.shape)
        gain = sum(float((p * (down @ p @ along)).sum()) for p in map(self.picture, influence)) / 2
        weight = (influence * influence).sum(0)
        # The fit absorbs part of the noise, the more so the fewer independent grains the rim holds.
        grains = weight.sum() ** 2 / (weight @ weight) * weight.sum() / (2 * gain)
        return math.sqrt(gain * (weight @ residuals**2) / weight.sum() / max(1 - 7 / grains, 0.3))


def fit_centre(values: Array, start: Array, radius: float, aspect: float) -> Fit | None:
    """Fit the image of roughly this radius about `start`. None if there is none, or too little of it is clean."""
    if min(values.shape) < 5 or (rim := _rim(filled(values), start, radius, aspect)) is None:
        return None
    middle, radius, contrast = rim
    window = _Window((values - median(filled(values))) / contrast, middle, radius, aspect)
    if window.on_rim.sum() < 6 or len(window.values) < 2 * len(window.knots) + 14:
        return None
    trial = window.weighted(window.best())
    if window.scatter(trial) > _ROUGHEST:
        return None
    shift, flattening = trial.shape[:2], math.hypot(*trial.shape[2:])
    if math.hypot(*shift) > radius or flattening > 0.5 or not trial.influence.any():
        return None
    if not (sigma := window.sigma(trial)) < 0.25 * radius:
        return None
    covered = 1 - float(trial.used[window.on_rim].mean())
    return Fit(middle + shift / (1, aspect), sigma, radius, contrast, covered, (1 + flattening) / (1 - flattening))
