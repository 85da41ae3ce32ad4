"""Unequal scales and skew of the measuring axes, fitted to the stars.

The pattern of images cannot show either: a y scale passes for another z_m, and a skew for another t_m. They show only
against the star list, as slopes of φ and of dU over z_m. Each slope is a least-squares line through the stars that lie
near a Theil–Sen line. It stays undetermined with fewer than four stars, or with stars of nearly one z_m.
"""

import math
from dataclasses import dataclass

import numpy as np

from reduction.basics.numerics import median
from reduction.paper.means import MAD_TO_SIGMA
from reduction.paper.results import GroupResult
from reduction.paper.weights import STAR_ARCSEC, STAR_S
from reduction.tube.geometry import some_of
from reduction.tube.instrument import MEAN_PER_SIDEREAL, Instrument
from reduction.tube.readings import Array

# All chosen by judgement.
_FEWEST_STARS = 4  # a line takes two, and two more can show a blunder
_LEAST_SPREAD_ARCSEC = 60.0  # of the stars' z_m
_LEAST_BASELINE_ARCSEC = 1.0  # two stars that are closer in z_m give no slope
_OUTLIER_SIGMAS = 6
_LARGEST_SCALE_ERROR = 0.1  # a steeper slope of φ is some other fault


@dataclass(frozen=True)
class Distortion:
    """In plate axes, the measured point is (x + skew · y, y_scale · y). None is: not determined."""

    y_scale: float | None = None
    skew_rad: float | None = None

    def remove(self, xy: Array) -> Array:
        """Take the distortion out of points in plate axes."""
        y = xy[..., 1] / (self.y_scale or 1.0)
        return np.stack([xy[..., 0] - (self.skew_rad or 0.0) * y, y], -1)


def fit_distortion(result: GroupResult, instrument: Instrument) -> Distortion | None:
    """Fit the distortion to the stars that count in a result. None if neither slope can be determined."""
    lat_points = []
    du_points = []
    for star in result.stars:
        if star.z_m_arcsec is None:
            continue
        if star.in_lat and star.lat_deg is not None:
            lat_points.append((star.z_m_arcsec, star.lat_deg * 3600))
        if star.in_time and star.du_s is not None:
            du_points.append((star.z_m_arcsec, star.du_s))
    lat_slope = _robust_slope(lat_points, STAR_ARCSEC)
    du_slope = _robust_slope(du_points, STAR_S)
    if lat_slope is None and du_slope is None:
        return None

    y_scale = None
    if lat_slope is not None and abs(lat_slope) <= _LARGEST_SCALE_ERROR:
        y_scale = 1 / (1 - lat_slope)
    skew_rad = None
    if du_slope is not None:
        # 15 cos φ / k turns seconds of time into arcseconds on the sky.
        skew_rad = -du_slope * (y_scale or 1) * 15 * math.cos(instrument.phi) / MEAN_PER_SIDEREAL
    return Distortion(y_scale, skew_rad)


def _robust_slope(points: list[tuple[float, float]], star_error: float) -> float | None:
    """Fit a slope to points (z_m, value), without the outliers. Their scatter is taken as `star_error` at least."""
    if len(points) < _FEWEST_STARS:
        return None
    z, values = np.array(points).T
    if np.ptp(z) < _LEAST_SPREAD_ARCSEC:
        return None
    residuals = values - z * _theil_sen_slope(z, values)
    distances = np.abs(residuals - median(residuals))
    inliers = distances < _OUTLIER_SIGMAS * max(MAD_TO_SIGMA * median(distances), star_error)
    centred_z = z[inliers] - z[inliers].mean()
    if np.ptp(centred_z) < _LEAST_SPREAD_ARCSEC:
        return None
    return float(centred_z @ values[inliers] / (centred_z @ centred_z))


def _theil_sen_slope(z: Array, values: Array) -> float:
    """Take the median of the slopes between pairs of stars. On a large plate only some of the pairs are tried."""
    upper = some_of(np.argsort(-z))
    baselines = z[upper, None] - z
    rises = values[upper, None] - values
    usable = baselines > _LEAST_BASELINE_ARCSEC
    return median(rises[usable] / baselines[usable])
