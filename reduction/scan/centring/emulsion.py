"""How one plate turns starlight into images: the model that `blends.py` fits and `emulsion_fit.py` learns.

Light adds before the emulsion saturates, so a blend is not the sum of two images' profiles. The model therefore has
two steps. Each star spreads its light as a Gaussian with a halo twice as wide, drawn out along a short trail. The sum
of all light L then gives the level 1 − (1 + s L)^(−1/s), which rises from 0 to 1; s is the emulsion's *softness*.

The model lacks the diffraction spikes and the halation ring of a very bright star. Lengths are in pixel widths.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from reduction.tube.readings import Array

# A *source* is a row of three numbers: x, y and the natural logarithm of its light.
SOURCE_SIZE = 3
XY = slice(0, 2)
LOG_LIGHT = 2

# Chosen by judgement.
_TRAIL_STOPS = np.array([-1.0, 0.0, 1.0])[:, None]  # a trail is the mean of three images, at these multiples of it
_PROFILE_SIGMAS = np.linspace(0, 12, 97)  # where a lone image is sampled to find its radius
_TABULATED_LOG_LIGHTS = np.linspace(-0.5, 7, 6)  # from a faint image to a heavily saturated one


class PointSpread(NamedTuple):
    """How a star's light is spread. The fields may be arrays of the shape [..., 1, 1], for many trials at once.

    `log_sigma` is the logarithm of the core's σ. The halo's peak over the core's is `halo` squared, which keeps it
    positive in a fit. `trail_x` and `trail_y` lead from the trail's middle to one end.
    """

    log_sigma: Array | float
    halo: Array | float
    trail_x: Array | float
    trail_y: Array | float

    def light_and_gradient(self, dx: Array, dy: Array) -> tuple[Array, Array, Array]:
        """Give a unit star's light at offsets [..., 1, cell] from it, and its derivatives by the star's x and y."""
        stops = len(_TRAIL_STOPS)
        dx = dx - _TRAIL_STOPS * self.trail_x
        dy = dy - _TRAIL_STOPS * self.trail_y
        variance = np.exp(2 * self.log_sigma)
        # The halo has four times the core's variance, so the core is its fourth power.
        wide = np.exp(-(dx * dx + dy * dy) / (8 * variance))
        core = (wide * wide) ** 2 / stops
        halo = self.halo**2 * wide / stops
        fall = (core + halo / 4) / variance
        return (core + halo).sum(axis=-2), (fall * dx).sum(axis=-2), (fall * dy).sum(axis=-2)


def response(light: Array, softness: Array | float) -> Array:
    """Turn light into a level from 0 to 1. The softer the emulsion, the more slowly it saturates."""
    return 1 - (1 + softness * light) ** (-1 / softness)


class ImageSize(NamedTuple):
    """A lone image's radius at half contrast, and its contrast as a share of the emulsion's ceiling."""

    radius_px: float
    peak: float


@dataclass(frozen=True)
class Emulsion:
    """The model of one plate on one scan.

    `ceiling` is the contrast of a saturated image, in the scan's values. `noise` is the rms that the model leaves of a
    clean image, as a share of the ceiling. `cell_px` is the finest binning that is worth fitting. `radius_scale` turns
    the model's radii into those that a centroid measures.
    """

    point_spread: PointSpread
    softness: float
    ceiling: float
    noise: float
    cell_px: int
    radius_scale: float = 1.0

    @property
    def sigma_px(self) -> float:
        """The σ of the light's core."""
        return math.exp(self.point_spread.log_sigma)

    def develop(self, sources: Array, xy: Array) -> tuple[Array, Array]:
        """Give the level that some sources make at each [cell, xy], and its Jacobian as [source, unknown, cell]."""
        dx, dy = xy.T[:, None, None] - sources.T[XY, :, None, None]
        brightness = np.exp(sources[:, LOG_LIGHT, None])
        light, by_x, by_y = brightness * np.array(self.point_spread.light_and_gradient(dx, dy))
        total_light = light.sum(axis=0)
        level = response(total_light, self.softness)
        response_slope = (1 - level) / (1 + self.softness * total_light)
        return level, np.stack([by_x, by_y, light], axis=1) * response_slope

    def image_size(self, log_light: float) -> ImageSize:
        """Measure a lone image of the model at 45° to its trail, where its radius is near the mean."""
        distances = _PROFILE_SIGMAS * self.sigma_px
        angle = math.atan2(self.point_spread.trail_y, self.point_spread.trail_x) + math.pi / 4
        ray = np.outer(distances, (math.cos(angle), math.sin(angle)))
        profile, _ = self.develop(np.array([[0, 0, log_light]]), ray)
        peak = float(profile[0])
        radius_px = float(np.interp(-peak / 2, -profile, distances))  # negated, since `interp` needs rising values
        return ImageSize(radius_px * self.radius_scale, peak)

    def log_light_for(self, radius_px: float) -> float:
        """Estimate the logarithm of the light that makes an image of this radius."""
        return float(np.interp(radius_px, self._tabulated_radii_px, _TABULATED_LOG_LIGHTS))

    @cached_property
    def _tabulated_radii_px(self) -> list[float]:
        return [self.image_size(log_light).radius_px for log_light in _TABULATED_LOG_LIGHTS]
