"""A glance at a plain reduction for signs of a deformation, which spares nearly all sound plates the search.

The signs are too much scatter in the figures and the places together, and on a picture also a slope of φ or dU over
z_m. Plain floats are quicker than arrays on so few values.
"""

from reduction.checks.flags import Thresholds
from reduction.paper.results import GroupResult
from reduction.paper.weights import STAR_ARCSEC, STAR_S
from reduction.tube.instrument import Instrument
from reduction.tube.picture_axes import ReadingSource

# Tuned with benchmarks/geometry.py to lie just below what the hurdles of `deformation_search.py` let pass.
_SUSPECT_EXCESS = 34.0  # of χ² over its expectation
_SUSPECT_SLOPES = 10.0  # χ² of the two slopes
_PLACES_WEIGHT = 0.5  # against the figures: the errors of the scale and of θ widen their scatter on a sound plate too
_CAMERA_SHARE = 0.2  # of the first two is enough on a photograph, whose hurdle is lower

_FIGURE_FREEDOM = 6  # eight coordinates, less z_m and t_m


def seems_deformed(
    rigorous: GroupResult, instrument: Instrument, source: ReadingSource, thresholds: Thresholds
) -> bool:
    """Tell whether a plate is worth the search."""
    if rigorous.theta_one_rad is None or rigorous.theta_err_rad is None:
        return False
    share = _CAMERA_SHARE if source is ReadingSource.CAMERA else 1.0
    coordinate_error_um = rigorous.theta_one_rad * instrument.row_mm * 1000
    of_figure = _FIGURE_FREEDOM * _excess(coordinate_error_um, thresholds.position_um)
    of_place = _excess(rigorous.lat_one_arcsec, STAR_ARCSEC) + _excess(rigorous.du_one_s, STAR_S)
    excess_per_star = of_figure + _PLACES_WEIGHT * of_place
    if len(rigorous.stars) * excess_per_star > _SUSPECT_EXCESS * share:
        return True
    return source.is_picture and _slopes_chi_square(rigorous, instrument) > _SUSPECT_SLOPES * share


def _excess(scatter: float | None, expected: float) -> float:
    """Give the share by which a variance exceeds its expectation, or zero."""
    ratio = (scatter or 0.0) / expected
    return max(ratio * ratio - 1, 0.0)


def _slopes_chi_square(rigorous: GroupResult, instrument: Instrument) -> float:
    """Test the slopes of φ and of dU over z_m. The equal errors of the plate's scale and θ feign some."""
    arcsec_per_s = instrument.a_x / instrument.a_y
    lat_points = [(star.z_m_arcsec or 0.0, (star.lat_deg or 0.0) * 3600) for star in rigorous.stars if star.in_lat]
    du_points = [(star.z_m_arcsec or 0.0, (star.du_s or 0.0) * arcsec_per_s) for star in rigorous.stars if star.in_time]
    plate_error = rigorous.theta_err_rad or 0.0
    return _slope_chi_square(lat_points, plate_error) + _slope_chi_square(du_points, plate_error)


def _slope_chi_square(points_arcsec: list[tuple[float, float]], plate_error: float) -> float:
    mean_z = sum([z for z, _ in points_arcsec]) / max(len(points_arcsec), 1)
    z_squares = sum([(z - mean_z) * (z - mean_z) for z, _ in points_arcsec])
    if z_squares < 1:
        return 0.0
    slope = sum([(z - mean_z) * value for z, value in points_arcsec]) / z_squares
    return slope * slope / (STAR_ARCSEC**2 / z_squares + plate_error * plate_error)
