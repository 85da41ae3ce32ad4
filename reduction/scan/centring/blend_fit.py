"""A robust fit of one or more sources of the plate's `Emulsion` to a patch of the scan.

Whatever lies on a plate only adds to its density. So cells that are denser than the model soon count for little, and an
image is placed by that part of its rim which is clear. The loss is Geman and McClure's, minimised by reweighted
Gauss-Newton steps. Sources are added one at a time, for as long as each lowers the loss by much. Nothing holds a source
to the place where it starts, and a speck of dust may become a source; `blends.py` judges the result.

Levels are in shares of the emulsion's ceiling, residuals in units of the noise, and lengths in pixel widths.
"""

import math
from typing import NamedTuple

import numpy as np

from reduction.scan.centring.cutout import Patch
from reduction.scan.centring.emulsion import LOG_LIGHT, SOURCE_SIZE, XY, Emulsion
from reduction.tube.readings import Array

# The unknowns: the ground; the logarithm of the *gain*, which is the ceiling here over the plate's, since the lamp and
# the fog are uneven; and then the sources, first the star that is sought.
_GROUND = 0
_LOG_GAIN = 1
_SOURCES = slice(2, None)

# Every number below was chosen by judgement.

# The loss and the priors
_EXCESS_SCALE = 2.5  # a cell that is denser than the model by this much is an outlier, with a quarter of the weight
LACK_SCALE = 8.0  # the same for a cell that is clearer, which only a pinhole makes
UNKNOWN_LIGHT_ERROR = 1.5  # the prior error of the logarithm of a light of which nothing is known
LOG_GAIN_ERROR = 0.3
_GRAIN_FACTOR = 1.6  # by this much correlated grain raises a least-squares error

# The steps
_MOST_STEPS = 20
_TOLERANT_STEPS = 3  # the outliers' scales start four times as wide, and narrow in so many steps
_LARGEST_GROUND_STEP = 0.1
_LARGEST_LOG_GAIN_STEP = 0.3
_LARGEST_SHIFT_SIGMAS = 0.6
_LARGEST_LOG_LIGHT_STEP = 0.7
_DAMPING = 1e-3  # over the square of the largest step; it keeps the equations solvable
_CONVERGED = 0.02  # of the largest step

# Further sources
_MOST_SOURCES = 4
_SOURCE_WORTH = 12.0  # the loss that one more source must take away, if the grain were uncorrelated
_LEAST_EXCESS = 2  # a residual beyond this points to another source
_MOST_EXCESS = 15  # the most that one residual counts for
_SEARCH_RADII = 1.5  # the σ of a Gaussian that favours places near the first source
_NEW_SOURCE_DIMMING = 0.5  # a logarithm: a new source starts so much below the first
_BRIGHTEST_NEW_SOURCE = 0.5  # a logarithm too: and at most here
_SPLIT_SIGMAS = 0.6  # the halves of a split source start so far to each side
_SPLIT_DIMMING = 0.8  # and so much fainter
_PAIR_DIRECTIONS = 4


class LightPrior(NamedTuple):
    """What is known of the light of the star that is sought: its logarithm, and the error of that."""

    log_light: float
    error: float


class BlendFit(NamedTuple):
    """`residuals` are positive where a cell is denser than the model. `weights` fall from 1 to 0 for outliers.

    `normal` is the matrix of the normal equations, and `source_jacobian` that of `Emulsion.develop`.
    """

    loss: float
    unknowns: Array
    residuals: Array
    weights: Array
    normal: Array
    source_jacobian: Array

    @property
    def sources(self) -> Array:
        """[source, (x, y, log light)], with x and y from the patch's middle."""
        return _sources(self.unknowns)

    @property
    def log_gain(self) -> float:
        """The logarithm of the ceiling here over the plate's."""
        return float(self.unknowns[_LOG_GAIN])

    def centre_sigmas(self) -> list[float]:
        """Give the uncertainty of each source's centre, along the direction in which it is largest."""
        covariance = np.linalg.inv(self.normal)[_SOURCES, _SOURCES]
        sigmas = []
        for first in range(0, len(covariance), SOURCE_SIZE):
            centre_covariance = covariance[first:, first:][XY, XY]
            sigmas.append(_GRAIN_FACTOR * math.sqrt(np.abs(np.linalg.eigvalsh(centre_covariance)).max()))
        return sigmas


def _sources(unknowns: Array) -> Array:
    return unknowns[_SOURCES].reshape(-1, SOURCE_SIZE)


def _pack(*, ground: float, log_gain: float, sources: list[tuple[float, float, float]] | Array) -> Array:
    """Put one value for each unknown in the unknowns' order."""
    return np.concatenate([[ground, log_gain], np.ravel(sources)])


class BlendFitter:
    """Fits sources to one patch, whose middle is where a star with the given light is sought.

    `companion` is the light of the second source, if it is known.
    """

    def __init__(
        self, patch: Patch, emulsion: Emulsion, light: LightPrior, companion: LightPrior | None = None
    ) -> None:
        self._xy = patch.xy
        self._levels = patch.levels / emulsion.ceiling
        self._emulsion = emulsion
        self._light = light
        self._unknown_light = LightPrior(light.log_light, UNKNOWN_LIGHT_ERROR)
        self._companion = companion or self._unknown_light

    def fit_one_source(self) -> BlendFit:
        """Fit the star that is sought, alone."""
        return self._fit(_pack(ground=0, log_gain=0, sources=[(0, 0, self._light.log_light)]))

    def fit_all_sources(self, radius_px: float) -> BlendFit:
        """Fit the star that is sought, whose image has about this radius, and as many others as are worth it."""
        fit = self.fit_one_source()
        while len(fit.sources) < _MOST_SOURCES:
            trials = [self._fit(start) for start in self._starts_with_another_source(fit, radius_px)]
            best = min(trials, key=lambda trial: trial.loss, default=fit)
            if not best.loss < fit.loss - _SOURCE_WORTH * _GRAIN_FACTOR**2:
                break
            fit = best
        return fit

    def fit_pair(self) -> BlendFit:
        """Fit the star and its companion. They start to either side of the middle, in several directions in turn."""
        fits = []
        for angle in np.linspace(0, 2 * math.pi, _PAIR_DIRECTIONS, endpoint=False):
            dx, dy = _SPLIT_SIGMAS * self._emulsion.sigma_px * np.array([math.cos(angle), math.sin(angle)])
            sources = [(-dx, -dy, self._light.log_light), (dx, dy, self._companion.log_light)]
            fits.append(self._fit(_pack(ground=0, log_gain=0, sources=sources)))
        return min(fits, key=lambda fit: fit.loss)

    def _fit(self, unknowns: Array) -> BlendFit:
        """Take reweighted Gauss-Newton steps from these unknowns."""
        source_count = len(_sources(unknowns))
        prior_means, prior_weights = self._priors(source_count)
        largest_step = self._largest_step(source_count)
        priors_and_damping = np.diag(prior_weights + _DAMPING / largest_step**2)
        for steps_taken in range(_MOST_STEPS + 1):
            residuals, jacobian, source_jacobian = self._linearise(unknowns)
            weights = _robust_weights(residuals, widening=max(1 + _TOLERANT_STEPS - steps_taken, 1))
            normal = (jacobian * weights) @ jacobian.T + priors_and_damping
            right_side = jacobian @ (weights * residuals) - prior_weights * (unknowns - prior_means)
            relative_step = np.linalg.solve(normal, right_side) / largest_step
            step_size = np.abs(relative_step).max()
            if steps_taken == _MOST_STEPS or (steps_taken >= _TOLERANT_STEPS and step_size < _CONVERGED):
                break
            unknowns = unknowns + largest_step * relative_step / max(step_size, 1)

        cell_loss = (residuals**2 * np.sqrt(weights)).sum()
        prior_loss = prior_weights @ (unknowns - prior_means) ** 2
        gain_loss = len(residuals) * unknowns[_LOG_GAIN] / 2  # or a fit could shrink its residuals by a larger noise
        return BlendFit(
            float(cell_loss + prior_loss + gain_loss), unknowns, residuals, weights, normal, source_jacobian
        )

    def _priors(self, source_count: int) -> tuple[Array, Array]:
        """Give the prior mean and weight of each unknown. The ground and the places are free."""
        lights = [self._light, self._companion, *[self._unknown_light] * source_count][:source_count]
        means = _pack(ground=0, log_gain=0, sources=[(0, 0, light.log_light) for light in lights])
        light_weights = [(0.0, 0.0, light.error**-2) for light in lights]
        weights = _pack(ground=0, log_gain=LOG_GAIN_ERROR**-2, sources=light_weights)
        return means, weights

    def _largest_step(self, source_count: int) -> Array:
        shift_px = _LARGEST_SHIFT_SIGMAS * self._emulsion.sigma_px
        sources = [(shift_px, shift_px, _LARGEST_LOG_LIGHT_STEP)] * source_count
        return _pack(ground=_LARGEST_GROUND_STEP, log_gain=_LARGEST_LOG_GAIN_STEP, sources=sources)

    def _linearise(self, unknowns: Array) -> tuple[Array, Array, Array]:
        """Give the residuals, the Jacobian as [unknown, cell] in units of the noise, and the sources' own Jacobian."""
        level, source_jacobian = self._emulsion.develop(_sources(unknowns), self._xy)
        gain = math.exp(unknowns[_LOG_GAIN])
        noise = local_noise(self._emulsion, unknowns[_LOG_GAIN])
        residuals = (self._levels - unknowns[_GROUND] - gain * level) / noise
        by_ground = np.ones(len(level)) / gain
        jacobian = np.vstack([by_ground, level, source_jacobian.reshape(-1, len(level))]) * (gain / noise)
        return residuals, jacobian, source_jacobian

    def _starts_with_another_source(self, fit: BlendFit, radius_px: float) -> list[Array]:
        """List starts with one source more: a new one where the most is unexplained, and the first one split in two.

        The split is tried only on a lone source of unknown light, which may have swallowed a close companion.
        """
        place = self._most_unexplained(fit, radius_px)
        if place is None:
            return []
        first = fit.sources[0]
        log_light = min(first[LOG_LIGHT] - _NEW_SOURCE_DIMMING, _BRIGHTEST_NEW_SOURCE)
        starts = [np.r_[fit.unknowns, place, log_light]]
        if len(fit.sources) == 1 and self._light.error >= UNKNOWN_LIGHT_ERROR:
            towards = place - first[XY]
            aside = towards / (np.hypot(*towards) + 1e-9) * _SPLIT_SIGMAS * self._emulsion.sigma_px
            halves = np.array([first, first])
            halves[:, XY] += [-aside, aside]
            halves[:, LOG_LIGHT] -= _SPLIT_DIMMING
            starts.append(_pack(ground=fit.unknowns[_GROUND], log_gain=fit.log_gain, sources=halves))
        return starts

    def _most_unexplained(self, fit: BlendFit, radius_px: float) -> Array | None:
        """Find the cell near the first source where the excess looks most like a star. None if there is no excess."""
        is_excess = fit.residuals > _LEAST_EXCESS
        sigmas_apart = np.linalg.norm(self._xy[:, None] - self._xy[is_excess], axis=-1) / self._emulsion.sigma_px
        excess = np.exp(-0.5 * sigmas_apart**2) @ fit.residuals[is_excess].clip(max=_MOST_EXCESS)
        from_first_px = np.hypot(*(self._xy - fit.sources[0, XY]).T)
        excess *= np.exp(-0.5 * (from_first_px / (_SEARCH_RADII * radius_px)) ** 2)
        return self._xy[excess.argmax()] if excess.any() else None


def local_noise(emulsion: Emulsion, log_gain: float) -> float:
    """Give the noise at a place, which is taken to grow as the square root of the gain there."""
    return emulsion.noise * math.exp(log_gain / 2)


def _robust_weights(residuals: Array, widening: float) -> Array:
    scale = np.where(residuals > 0, _EXCESS_SCALE, LACK_SCALE) * widening
    return 1 / (1 + (residuals / scale) ** 2) ** 2
