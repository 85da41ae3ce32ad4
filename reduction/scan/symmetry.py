"""The centre of symmetry of one bright image in a small cut-out.

The model is a free radial profile on an ellipse, above a sloping ground. A free profile fits a saturated core as well
as a faint Gaussian. What breaks the symmetry (dust, a scratch, a neighbour) is masked.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from reduction.readings import Array
from reduction.scan.blobs import filled, framed, median, smoothed, spread

Mask = NDArray[np.bool_]

_RAYS = 32
_ANGLES = np.arange(_RAYS) * 2 * np.pi / _RAYS
_CIRCLE = np.stack([np.ones(_RAYS), np.cos(_ANGLES), np.sin(_ANGLES)], -1)
_ARC = 18  # rays that must be clean
# [arc, unknown, ray]: the least-squares circle through each arc of the rim.
_ARC_FITS = np.array([np.linalg.pinv(_CIRCLE * np.roll(np.arange(_RAYS) < _ARC, i)[:, None]) for i in range(_RAYS)])
_OUTLIER = 4.0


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


def _grown(mask: Mask) -> Mask:
    wide = framed(mask)
    return mask | wide[:-2, 1:-1] | wide[2:, 1:-1] | wide[1:-1, :-2] | wide[1:-1, 2:]


class _Window:
    """The pixels within about two radii of an image, and the model over them.

    A `shape` is the centre's x and y from the window's middle, and the two components of ellipticity.
    """

    def __init__(self, values: Array, middle: Array, radius: float, aspect: float) -> None:
        extent = 1.8 * radius + 2
        left, top = (max(math.ceil(m - extent / size), 0) for m, size in zip(middle, (1, aspect), strict=True))
        box = values[top : max(int(middle[1] + extent / aspect) + 1, 0), left : max(int(middle[0] + extent) + 1, 0)]
        rows, columns = np.indices(box.shape)
        x, y = columns + left - middle[0], (rows + top - middle[1]) * aspect
        self.inside = (np.hypot(x, y) <= extent) & np.isfinite(box)
        self.x, self.y, self.values = x[self.inside], y[self.inside], box[self.inside]
        self.radius, self.spacing = radius, max(0.3 * radius, 0.7)
        self.knots = np.arange(0, extent - self.spacing, self.spacing)[:, None]
        self.plane = np.stack([np.ones_like(self.x), self.x / extent, self.y / extent])
        self.distance = np.hypot(self.x, self.y)
        self.on_rim = np.abs(self.distance - radius) < max(0.5 * radius, 1)

    def picture(self, values: Array) -> Array:
        result = np.zeros(self.inside.shape)
        result[self.inside] = values
        return result

    def blurred(self, values: Array) -> Array:
        return smoothed(self.picture(values))[self.inside]

    def fit(self, shape: Array, used: Mask, rounds: int, stiffness: float) -> tuple[Array, Array, Array]:
        """Gauss-Newton steps. The new shape, all residuals, and each pixel's influence on the centre."""
        for _ in range(rounds):
            dx, dy = self.x - shape[0], self.y - shape[1]
            u, v = dx + shape[2] * dx + shape[3] * dy, dy - shape[2] * dy + shape[3] * dx
            r = np.hypot(u, v) + 1e-9
            # Each bump has a twin at −r, so that the profile is flat at the centre.
            near, far = (r - self.knots) / self.spacing, (r + self.knots) / self.spacing
            bump, twin = np.exp(-0.5 * near * near), np.exp(-0.5 * far * far)
            basis = np.concatenate([bump + twin, self.plane])
            weighted = basis * used
            levels = np.linalg.solve(weighted @ basis.T + 1e-6 * np.eye(len(basis)), weighted @ self.values)
            residuals = self.values - levels @ basis
            fall = levels[:-3] @ (bump * near + twin * far) / (self.spacing * r)
            along_x, along_y = u + shape[2] * u + shape[3] * v, v - shape[2] * v + shape[3] * u
            design = np.concatenate([fall * [along_x, along_y, v * dy - u * dx, -u * dy - v * dx], basis])
            weighted = design * used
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
        return shape, residuals - step @ design, inverse[:2] @ weighted

    def first_residuals(self) -> Array:
        """Residuals from the median of each ring about the middle, which a blemish on one side cannot move."""
        order = np.argsort(self.distance)
        count = max(int(math.sqrt(len(order)) / 1.5), 6)
        rings = order[: len(order) // count * count].reshape(-1, count)
        profile = np.sort(self.values[rings])[:, count // 2]
        return self.values - np.interp(self.distance, self.distance[rings].mean(1), profile)

    def grain(self, residuals: Array) -> float:
        """The scatter of blurred residuals, on the ground or on the rim, whichever is larger."""
        return max(spread(residuals), spread(residuals[self.on_rim]))

    def clean(self, blurred: Array, grain: float) -> Mask:
        """The pixels that are not in or next to a patch of large residuals."""
        return ~_grown(self.picture(np.abs(blurred)) > _OUTLIER * grain)[self.inside]

    def sigma(self, residuals: Array, used: Mask, influence: Array) -> float:
        """The centre's uncertainty, allowing for grain that is coarser than the pixels."""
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
    window = _Window(values, middle, radius, aspect)
    if window.on_rim.sum() < 6 or len(window.values) < 2 * len(window.knots) + 14:
        return None
    window.values = (window.values - median(window.values)) / contrast
    least = 0.004  # of the contrast: what the model may miss on an image without grain

    used = np.ones(len(window.values), bool)
    shape, residuals, influence = window.fit(np.zeros(4), used, 6, 0.0)
    blurred = window.blurred(residuals)
    if np.abs(blurred).max() > _OUTLIER * max(spread(blurred), least):
        # Something else lies in the window. Mask it, starting both from that fit and from the clean arc.
        trials = []
        for begin, left, stiffness in ((shape, blurred, 0.0), (np.zeros(4), window.first_residuals(), 1.0)):
            left = window.blurred(left) if stiffness else left
            mask = used
            for turn in range(5):
                before, mask = mask, window.clean(left, max(window.grain(left), least) * (0.7 if turn < 2 else 1))
                if mask[window.on_rim].mean() < 0.3 or (turn > 2 and (mask == before).all()):
                    mask = before
                    break
                begin, residuals, influence = window.fit(begin, mask, 3, stiffness if turn < 2 else 0.0)
                left = window.blurred(residuals)
            if mask is not used:
                trials.append((begin, residuals, influence, mask, left))
        if trials:
            cap = 3 * max(min(window.grain(trial[-1]) for trial in trials), least)
            shape, residuals, influence, used, _ = min(trials, key=lambda t: (t[-1].clip(-cap, cap) ** 2).sum())

    flattening = math.hypot(*shape[2:])
    if math.hypot(*shape[:2]) > radius or flattening > 0.5 or not influence.any():
        return None
    sigma = window.sigma(residuals, used, influence)
    if not sigma < 0.25 * radius:
        return None
    covered = 1 - float(used[window.on_rim].mean())
    return Fit(middle + shape[:2] / (1, aspect), sigma, radius, contrast, covered, (1 + flattening) / (1 - flattening))
