"""Linear Gaussian models of how a figure's z_m and t_m depart from those of its star.

    measured − listed = jacobian · parameters + noise

The *parameters* are shared by all figures of a plate: its latitude, its time offset, and the scanner's errors. The
noise is each figure's own. How large either may be is not known beforehand, so there is one model for each combination
of a kind of plate and a kind of scanner, and the search weighs them. A scan that is distorted in another way, such as a
photograph taken askew, fits no model well, and its stars are named only if the distortion is small.
"""

import math
from dataclasses import dataclass

import numpy as np

from reduction.scan.naming.candidates import CandidateStars
from reduction.scan.naming.unnamed_figures import T_M, Z_M, UnnamedFigures, image_weights, measured_z_t
from reduction.tube.geometry import turned
from reduction.tube.instrument import MEAN_PER_SIDEREAL, Instrument
from reduction.tube.readings import Array

# The plate's parameters, in their order.
LATITUDE = 0  # φ − (φ), in ″
TIME_OFFSET = 1  # t_m − t_0, in s
_Z_SCALE = 2
_T_SCALE = 3
_SKEW = 4  # in rad
_CARRIAGE_WAVES = slice(5, None)  # in mm, one for each knot; none unless the scanner may be a flatbed

# All the numbers below are chosen by judgement. Each "error" is a standard deviation.
FREE_TIME_ERROR_S = 10.0  # of a time offset that nothing foretells: wide enough to be flat over one second
_FREE_LATITUDE_ERROR_ARCSEC = 3.0

# The further error of a star whose listed place is poor, as the covariance of z_m in ″ and t_m in s.
POOR_PLACE_COVARIANCE = np.diag([1.2, 0.12]) ** 2


@dataclass(frozen=True, kw_only=True)
class _PlateKind:
    prior: float
    z_error_arcsec: float  # of one star; the paper finds 0.17″
    t_error_s: float  # of one star; the paper finds 0.018 s
    latitude_error_arcsec: float  # of what is foretold
    time_error_s: float  # of what is foretold


_PLATE_KINDS = (
    # The night and the clock reading are right.
    _PlateKind(prior=0.6, z_error_arcsec=0.21, t_error_s=0.023, latitude_error_arcsec=0.7, time_error_s=0.07),
    # One of them is a little wrong.
    _PlateKind(
        prior=0.3,
        z_error_arcsec=0.21,
        t_error_s=0.023,
        latitude_error_arcsec=_FREE_LATITUDE_ERROR_ARCSEC,
        time_error_s=FREE_TIME_ERROR_S,
    ),
    # The plate or the list is poor, the night far off, or the instrument's latitude rough.
    _PlateKind(
        prior=0.1, z_error_arcsec=0.6, t_error_s=0.06, latitude_error_arcsec=20.0, time_error_s=FREE_TIME_ERROR_S
    ),
)


@dataclass(frozen=True, kw_only=True)
class _ScannerKind:
    scale_error: float
    skew_error_rad: float
    has_carriage: bool


_SQUARE = _ScannerKind(scale_error=4e-4, skew_error_rad=2e-4, has_carriage=False)
_CROOKED = _ScannerKind(scale_error=0.003, skew_error_rad=0.0015, has_carriage=False)
_FLATBED = _ScannerKind(scale_error=0.003, skew_error_rad=0.0015, has_carriage=True)

# A flatbed shows itself by more scatter along one axis than along the other.
_UNEVEN_RATIO = 1.5
_UNEVEN_SCATTER_MM = 0.011
_FLATBED_IF_UNEVEN = 0.9  # a probability
_FEW_FIGURES = 6  # fewer cannot show it
_FLATBED_IF_FEW = 0.2

# A carriage errs along its travel, by slow waves and by a quick jitter.
_WAVE_ERROR_MM = 0.035
_WAVE_LENGTH_MM = 3.0
_WAVE_KNOTS = 14
_LEAST_WAVE_NORM = 0.1
_JITTER_ERROR_MM = 0.028
_JITTER_LENGTH_MM = 0.4
_ROW_ERROR = 0.008  # the relative error that it gives the rows, from which the placement was taken


@dataclass(frozen=True, kw_only=True)
class ErrorModels:
    """The models, and what they have in common.

    The jacobian's columns for the latitude and the time offset are zero. Their signs depend on the figure's name.
    """

    priors: Array  # [model]
    parameter_means: Array  # [parameter]
    parameter_variances: Array  # [model, parameter]
    jacobian: Array  # [figure, z_m or t_m, parameter]
    noise: Array  # [model, figure, 2, 2]: the covariance of z_m and t_m


@dataclass(frozen=True, kw_only=True)
class _Carriage:
    """What a flatbed's carriage would do to the figures."""

    probability: float  # that there is one
    direction: Array  # of its travel, as a unit vector in plate axes
    wave_jacobian: Array  # [figure, z_m or t_m, knot]
    jitter_covariance: Array  # [figure, 2, 2]


def error_models(figures: UnnamedFigures, candidates: CandidateStars, instrument: Instrument) -> ErrorModels:
    """Build a model for each kind of plate on each kind of scanner that is possible."""
    carriage = _carriage(figures, instrument)
    jacobian = _jacobian(figures, carriage, instrument)
    scanner_priors = {_SQUARE: (1 - carriage.probability) / 2, _CROOKED: (1 - carriage.probability) / 2}
    if carriage.probability:
        scanner_priors[_FLATBED] = carriage.probability
    kinds = [(plate, scanner) for plate in _PLATE_KINDS for scanner in scanner_priors]

    means = np.zeros(jacobian.shape[-1])
    means[LATITUDE] = candidates.latitude_offset_arcsec
    means[TIME_OFFSET] = candidates.time_offset_s
    errors = [_parameter_errors(plate, scanner, carriage, means) for plate, scanner in kinds]
    # 1 for a whole figure, and 2 for one that rests on a single pair of images.
    variance_factor = 4 * (image_weights(figures.xy_mm) ** 2).sum(1)
    return ErrorModels(
        priors=np.array([plate.prior * scanner_priors[scanner] for plate, scanner in kinds]),
        parameter_means=np.nan_to_num(means),
        parameter_variances=np.square(errors),
        jacobian=jacobian,
        noise=np.array([_noise(plate, scanner, carriage, variance_factor) for plate, scanner in kinds]),
    )


def _flatbed_probability(figures: UnnamedFigures) -> float:
    if figures.scatter_mm.max() > max(_UNEVEN_RATIO * figures.scatter_mm.min(), _UNEVEN_SCATTER_MM):
        return _FLATBED_IF_UNEVEN
    return _FLATBED_IF_FEW if len(figures.xy_mm) < _FEW_FIGURES else 0.0


def _carriage(figures: UnnamedFigures, instrument: Instrument) -> _Carriage:
    """Model a carriage that travels along the frame's axis of greater scatter, as two Gaussian processes.

    The waves are a sum of radial basis functions, whose coefficients are parameters of the plate. The jitter is noise,
    which only images at nearly the same point of the travel share.
    """
    probability = _flatbed_probability(figures)
    axis = int(figures.scatter_mm.argmax())
    direction = turned(np.eye(2)[axis], -figures.placement.theta_rad)
    x_share, y_share = direction
    z_t_per_mm = np.array([y_share / instrument.a_y, x_share * MEAN_PER_SIDEREAL / instrument.a_x])
    weights = image_weights(figures.xy_mm)

    travel_mm = figures.xy_mm[..., axis]
    knots_mm = np.linspace(np.nanmin(travel_mm), np.nanmax(travel_mm), _WAVE_KNOTS if probability else 0)
    travel_mm = np.nan_to_num(travel_mm)  # a missing image has no weight
    basis = np.exp(-(((travel_mm[..., None] - knots_mm) / _WAVE_LENGTH_MM) ** 2))
    basis /= np.sqrt((basis**2).sum(-1, keepdims=True)).clip(_LEAST_WAVE_NORM)  # the same variance everywhere
    figure_shift = np.einsum("fi,fik->fk", weights, basis)

    correlation = np.exp(-0.5 * ((travel_mm[:, :, None] - travel_mm[:, None]) / _JITTER_LENGTH_MM) ** 2)
    jitter_variance = _JITTER_ERROR_MM**2 * np.einsum("fi,fij,fj->f", weights, correlation, weights)
    return _Carriage(
        probability=probability,
        direction=direction,
        wave_jacobian=z_t_per_mm[:, None] * figure_shift[:, None],
        jitter_covariance=jitter_variance[:, None, None] * np.outer(z_t_per_mm, z_t_per_mm),
    )


def _jacobian(figures: UnnamedFigures, carriage: _Carriage, instrument: Instrument) -> Array:
    """Return [figure, z_m or t_m, parameter]: how the scanner's errors move each figure."""
    z_arcsec, t_s = measured_z_t(figures.xy_mm, figures.placement, instrument).T
    knots = carriage.wave_jacobian.shape[-1]
    jacobian = np.zeros((len(z_arcsec), 2, _CARRIAGE_WAVES.start + knots))
    jacobian[:, Z_M, _Z_SCALE] = z_arcsec
    jacobian[:, T_M, _T_SCALE] = t_s
    jacobian[:, T_M, _SKEW] = z_arcsec * instrument.a_y * MEAN_PER_SIDEREAL / instrument.a_x
    jacobian[:, :, _CARRIAGE_WAVES] = carriage.wave_jacobian
    return jacobian


def _parameter_errors(plate: _PlateKind, scanner: _ScannerKind, carriage: _Carriage, foretold: Array) -> Array:
    """Return how far each parameter may lie from its `foretold` value, which is NaN if there is none."""
    errors = np.zeros(len(foretold))
    errors[LATITUDE] = plate.latitude_error_arcsec
    if math.isnan(foretold[LATITUDE]):
        errors[LATITUDE] = max(plate.latitude_error_arcsec, _FREE_LATITUDE_ERROR_ARCSEC)
    errors[TIME_OFFSET] = FREE_TIME_ERROR_S if math.isnan(foretold[TIME_OFFSET]) else plate.time_error_s
    errors[_Z_SCALE] = scanner.scale_error
    errors[_T_SCALE] = scanner.scale_error
    errors[_SKEW] = scanner.skew_error_rad
    if scanner.has_carriage:
        # As far as the carriage travels along the rows, it has changed their length and direction.
        along_rows, across_rows = carriage.direction
        errors[_Z_SCALE] = math.hypot(scanner.scale_error, _ROW_ERROR * along_rows * along_rows)
        errors[_SKEW] = math.hypot(scanner.skew_error_rad, _ROW_ERROR * along_rows * across_rows)
        errors[_CARRIAGE_WAVES] = _WAVE_ERROR_MM
    return errors


def _noise(plate: _PlateKind, scanner: _ScannerKind, carriage: _Carriage, variance_factor: Array) -> Array:
    """Return [figure, 2, 2]: the covariance of each figure's own errors in z_m and t_m."""
    image_motion = variance_factor[:, None, None] * np.diag([plate.z_error_arcsec, plate.t_error_s]) ** 2
    return image_motion + carriage.jitter_covariance if scanner.has_carriage else image_motion
