"""From the images of a plate to its result, by either method.

Each method finds θ, the scale, and every star's z_m and t_m: `published.py` as printed, `rigorous.py` by least squares.
`latitude_and_du.py` does the rest for both. Where no star has images enough, or the readings bear no likeness to a
plate, the result names the stars and has no values.
"""

import math
from dataclasses import replace

import numpy as np

from reduction.paper.affine import Distortion, fit_distortion
from reduction.paper.latitude_and_du import CountedStars, StarValues, latitude_and_du
from reduction.paper.means import finite_or_none, mean_with_errors
from reduction.paper.plate_images import Mask, PlateImages, unless_shapeless
from reduction.paper.published import DIURNAL_ABERRATION_S, reduce_published
from reduction.paper.results import GroupResult, Pair
from reduction.paper.rigorous import SCALE, THETA, Adjustment, diurnal_aberration_s
from reduction.paper.shared_errors import SharedError
from reduction.sky.observation import PUBLISHED, RIGOROUS
from reduction.tube.geometry import turned
from reduction.tube.instrument import Instrument
from reduction.tube.readings import IMAGES

# The published formulas assume a roughly aligned plate, so one that is turned by more is aligned first. Chosen by
# judgement, so that a plate from a measuring machine (θ under 0.002) is reduced just as it was read.
_ALIGNED_RAD = 0.005
_SIGNS_IN_X_A = np.array([1.0, -1.0, -1.0, 1.0])  # of images 1 to 4 in x_a and y_a (33)
_UNDISTORTED = Distortion()


def solve_published(plate: PlateImages, counted: CountedStars) -> GroupResult:
    """Reduce by the published method, which takes the stars that have all four images."""
    used = _stars_for_placement(plate.complete, counted)
    if plate.placement is None or not used.any():
        return _empty_result(plate, PUBLISHED)
    turn_rad = plate.placement.theta_rad if abs(plate.placement.theta_rad) > _ALIGNED_RAD else 0.0
    published = reduce_published(turned(plate.xy, -turn_rad), plate.expected_z, used, plate.instrument)
    values = StarValues(
        theta_rad=published.star_theta_rad + turn_rad,
        a_x=published.star_a_x,
        z_m_arcsec=published.z_m_arcsec,
        t_m_s=published.t_m_s,
        aberration_s=DIURNAL_ABERRATION_S,
    )
    theta = mean_with_errors(values.theta_rad[used].tolist())
    a_x = mean_with_errors(values.a_x[used].tolist())
    return GroupResult(
        PUBLISHED,
        theta_rad=theta.value,
        theta_err_rad=theta.error,
        theta_one_rad=theta.error_of_one,
        a_x_mm_per_s=a_x.value,
        a_x_err_mm_per_s=a_x.error,
        a_x_one_mm_per_s=a_x.error_of_one,
        c_mm=finite_or_none(published.c_mm),
        **latitude_and_du(plate, values, counted, _UNDISTORTED),
    )


def solve_rigorous(plate: PlateImages, counted: CountedStars) -> GroupResult:
    """Reduce by the rigorous method, which takes the stars that have three images or four.

    If the observation asks for an affine fit, the distortion is fitted to a first result and taken out of the images,
    and the plate is adjusted again.
    """
    result = _adjusted_result(plate, counted, _UNDISTORTED)
    if not plate.observation.affine or plate.placement is None or result.theta_rad is None:
        return result
    distortion = fit_distortion(result, plate.instrument)
    if distortion is None:
        return result
    axes = replace(plate.placement, theta_rad=result.theta_rad)
    undistorted_xy = axes.to_frame(distortion.remove(axes.to_plate(plate.xy)))
    return _adjusted_result(replace(plate, xy=undistorted_xy), counted, distortion)


def _stars_for_placement(usable: Mask, counted: CountedStars) -> Mask:
    """Choose the stars that give θ and the scale: all that are not excluded from both results, while there are any."""
    not_excluded = usable & counted.in_either
    return not_excluded if not_excluded.any() else usable


def _empty_result(plate: PlateImages, method: str) -> GroupResult:
    unknown = np.full(len(plate.stars), np.nan)
    no_star = np.zeros(len(plate.stars), bool)
    values = StarValues(theta_rad=unknown, a_x=unknown, z_m_arcsec=unknown, t_m_s=unknown, aberration_s=0.0)
    return GroupResult(method, **latitude_and_du(plate, values, CountedStars(no_star, no_star), _UNDISTORTED))


def placement_errors(plate: PlateImages, counted: CountedStars) -> tuple[SharedError, ...]:
    """Give the error that the adjustment's θ, scale and origin bring into all stars, if it has one."""
    used = _stars_for_placement(plate.adjustable, counted)
    adjustment = _adjustment(plate, used)
    return () if adjustment is None else (_placement_error(adjustment, used, plate.instrument),)


def _placement_error(adjustment: Adjustment, used: Mask, instrument: Instrument) -> SharedError:
    sensitivities = np.zeros((len(used), *adjustment.sensitivities.shape[1:]))  # a star that is not used is in no mean
    sensitivities[used] = adjustment.sensitivities
    variance_mm2 = adjustment.m0_mm * adjustment.m0_mm
    of_four_images_mm2 = variance_mm2 / len(IMAGES)
    star_variances = (of_four_images_mm2 / instrument.a_y**2, of_four_images_mm2 / instrument.a_x**2)
    return SharedError(sensitivities, adjustment.plate_cofactors * variance_mm2, star_variances)


def _adjustment(plate: PlateImages, used: Mask) -> Adjustment | None:
    if plate.placement is not None and used.any():
        with unless_shapeless():
            return plate.adjusted(used)
    return None


def _adjusted_result(plate: PlateImages, counted: CountedStars, removed: Distortion) -> GroupResult:
    """Adjust the plate, and state the outcome in the paper's quantities."""
    used = _stars_for_placement(plate.adjustable, counted)
    adjustment = _adjustment(plate, used)
    if adjustment is None:
        return _empty_result(plate, RIGOROUS)

    instrument = plate.instrument
    placement = adjustment.placement
    m0_mm = adjustment.m0_mm
    cofactors = adjustment.plate_cofactors
    a_x = instrument.a_x * placement.scale * math.cos(math.radians(adjustment.lat_deg)) / math.cos(instrument.phi)
    # A star's own θ and a_x are those that would clear its x_a and y_a of residuals. Each of these two sums of four
    # coordinates has the mean error 2 m0.
    x_a_mm = 4 * instrument.T * instrument.a_x
    star_stretch, star_turn_rad = (_SIGNS_IN_X_A @ adjustment.residuals_mm).T / x_a_mm
    values = StarValues(
        theta_rad=placement.theta_rad + star_turn_rad,
        a_x=a_x * (1 + star_stretch),
        z_m_arcsec=np.where(plate.adjustable, adjustment.z_m_arcsec, np.nan),
        t_m_s=np.where(plate.adjustable, adjustment.t_m_s, np.nan),
        aberration_s=np.array([diurnal_aberration_s(adjustment.lat_deg, dec) for dec in plate.dec_deg.tolist()]),
        residuals_um=_residuals_as_read(plate, adjustment),
        placement_errors=(_placement_error(adjustment, used, plate.instrument),),
    )
    return GroupResult(
        RIGOROUS,
        theta_rad=placement.theta_rad,
        theta_err_rad=finite_or_none(m0_mm * math.sqrt(abs(cofactors[THETA, THETA]))),
        theta_one_rad=finite_or_none(2 * m0_mm / x_a_mm),
        a_x_mm_per_s=a_x,
        a_x_err_mm_per_s=finite_or_none(a_x * m0_mm * math.sqrt(abs(cofactors[SCALE, SCALE]))),
        a_x_one_mm_per_s=finite_or_none(a_x * 2 * m0_mm / x_a_mm),
        c_mm=instrument.c_mm * placement.scale,
        **latitude_and_du(plate, values, counted, removed),
    )


def _residuals_as_read(plate: PlateImages, adjustment: Adjustment) -> list[tuple[Pair | None, ...]]:
    """List each star's residuals in µm, under the numbers by which its images were read."""
    residuals_mm = adjustment.residuals_mm[:, [plate.labels.index(image) for image in IMAGES]]
    residuals_um = np.where(plate.adjustable[:, None, None], residuals_mm * 1000, np.nan)
    return [tuple([None if math.isnan(x) else (x, y) for x, y in star]) for star in residuals_um.tolist()]
