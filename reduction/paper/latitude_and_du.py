"""From the stars' z_m and t_m to φ and dU, by equation (28), and their means. Both methods end here.

    φ = δ + z_m        dU = t_0 + aberration − t_m + dt_U

Only dU's fraction of a second is measured. The stars are unwrapped about each other, and the whole second is the one
nearest to the user's value, or else to the IERS's, or else to zero. A star that is not listed has neither φ nor dU, and
one without a clock reading has no dU.
"""

from collections.abc import Sequence
from dataclasses import replace
from statistics import fmean
from typing import Any, NamedTuple

import numpy as np

from reduction.paper.affine import Distortion
from reduction.paper.clock import iers_du_s, step_within, typical_fraction, without_step, wrapped
from reduction.paper.means import each_finite_or_none, mean_mjd, mean_with_errors
from reduction.paper.night_groups import PlateGroup
from reduction.paper.plate_images import Mask, PlateImages
from reduction.paper.results import GroupResult, Pair, StarResult
from reduction.sky.observation import Observation
from reduction.sky.stars import EXTRA
from reduction.tube.readings import Array

ResultFields = dict[str, Any]  # some fields of a GroupResult, by their names


class CountedStars(NamedTuple):
    """Which of a plate's stars enter the mean of dU, and which that of φ."""

    in_time: Mask
    in_lat: Mask

    def only(self, stars: Mask) -> "CountedStars":
        """Leave all other stars out of both means."""
        return CountedStars(self.in_time & stars, self.in_lat & stars)

    @property
    def in_either(self) -> Mask:
        """The stars that enter one mean at least."""
        return self.in_time | self.in_lat


class StarValues(NamedTuple):
    """What a method finds for each star, NaN where it finds nothing. The fields are those of `StarResult`."""

    theta_rad: Array
    a_x: Array
    z_m_arcsec: Array
    t_m_s: Array
    aberration_s: Array | float  # diurnal
    residuals_um: Sequence[tuple[Pair | None, ...]] | None = None


def latitude_and_du(plate: PlateImages, values: StarValues, counted: CountedStars, removed: Distortion) -> ResultFields:
    """Compute each star's φ and dU, and their means. `removed` is what an affine fit has taken out of the images."""
    observation = plate.observation
    lat_deg = plate.dec_deg + values.z_m_arcsec / 3600
    du_s = plate.t0_s + values.aberration_s - values.t_m_s + plate.clock_s

    if not observation.count_extra:
        counted = counted.only(_main_stars(plate))
    counted = CountedStars(in_time=counted.in_time & np.isfinite(du_s), in_lat=counted.in_lat & np.isfinite(lat_deg))
    mjd = mean_mjd(plate.mjd, counted.in_either.tolist())
    if mjd is not None:
        du_s = without_step(du_s, plate.mjd, mjd)
        du_s = _with_whole_second(du_s, counted.in_time, observation, mjd)

    stars = _star_results(plate.stars, values, lat_deg, du_s, counted)
    return {
        "mjd": mjd,
        "group": observation.group,
        "y_scale": removed.y_scale,
        "skew_rad": removed.skew_rad,
        **_means(stars, removed),
    }


def _main_stars(plate: PlateImages) -> Mask:
    """Tell which stars the list does not call extra ones."""
    listed = map(plate.observation.stars.find, plate.stars)
    return np.array([star is None or star.role != EXTRA for star in listed], dtype=bool)


def _with_whole_second(du_s: Array, in_time: Mask, observation: Observation, mjd: float) -> Array:
    """Unwrap the stars' dU about each other, and add the whole second that the user or the IERS gives."""
    deciding = in_time if in_time.any() else np.isfinite(du_s)
    if not deciding.any():
        return du_s
    typical_s = typical_fraction(du_s[deciding])
    unwrapped_s = wrapped(du_s - typical_s) + typical_s % 1
    expected_s = observation.du_near_s
    if expected_s is None:
        expected_s = iers_du_s(observation, mjd) or 0.0
    return unwrapped_s + round(expected_s - fmean(unwrapped_s[deciding].tolist()))


def _star_results(
    names: list[str], values: StarValues, lat_deg: Array, du_s: Array, counted: CountedStars
) -> list[StarResult]:
    """Turn the columns, given here in the order of `StarResult`'s fields, into one record a star."""
    return list(
        map(
            StarResult,
            names,
            each_finite_or_none(values.theta_rad),
            each_finite_or_none(values.a_x),
            each_finite_or_none(values.z_m_arcsec),
            each_finite_or_none(values.t_m_s),
            each_finite_or_none(lat_deg),
            each_finite_or_none(du_s),
            counted.in_time.tolist(),
            counted.in_lat.tolist(),
            values.residuals_um or [()] * len(names),
        )
    )


def _means(stars: Sequence[StarResult], removed: Distortion) -> ResultFields:
    """Average dU and φ. A fitted skew has taken a slope over z_m out of dU, and a fitted y scale one out of φ."""
    time_stars = [star for star in stars if star.in_time]
    lat_stars = [star for star in stars if star.in_lat]
    du = mean_with_errors(
        [star.du_s for star in time_stars],
        None if removed.skew_rad is None else [star.z_m_arcsec for star in time_stars],
    )
    lat = mean_with_errors(
        [star.lat_deg for star in lat_stars],
        None if removed.y_scale is None else [star.z_m_arcsec for star in lat_stars],
    )
    return {
        "n_time": len(time_stars),
        "du_s": du.value,
        "du_err_s": du.error,
        "du_one_s": du.error_of_one,
        "n_lat": len(lat_stars),
        "lat_deg": lat.value,
        "lat_err_arcsec": _in_arcsec(lat.error),
        "lat_one_arcsec": _in_arcsec(lat.error_of_one),
        "stars": tuple(stars),
    }


def _in_arcsec(degrees: float | None) -> float | None:
    return None if degrees is None else degrees * 3600


def result_of_group(plate: PlateImages, whole: GroupResult, group: PlateGroup) -> GroupResult:
    """Average φ and dU over one of a plate's groups. θ, the scale and the origin stay those of the `whole` plate."""
    stars = [whole.stars[row] for row in group.rows.tolist()]
    mjd = mean_mjd(plate.mjd[group.rows], [star.in_time or star.in_lat for star in stars])
    if mjd is not None and (step_s := step_taken_out(plate, whole)):
        # The stars' dU are against the UTC of the plate's MJD, and the group's MJD may lie across the step from it.
        step_day, _ = step_within(plate.mjd)
        group_is_after = mjd >= step_day
        plate_is_after = (whole.mjd or mjd) >= step_day
        change_s = step_s * (group_is_after - plate_is_after)
        stars = [star if star.du_s is None else replace(star, du_s=star.du_s + change_s) for star in stars]
    return replace(whole, mjd=mjd, group=group.number, **_means(stars, Distortion()))


def step_taken_out(plate: PlateImages, result: GroupResult) -> float:
    """Give the step of UTC between the plate's stars if the result had to allow for it, and else zero."""
    step_day, step_s = step_within(plate.mjd)
    if step_s % 1 == 0:  # no step, or a leap second, which leaves no trace in the fractions
        return step_s
    du_s = plate.t0_s + plate.clock_s - np.array([star.t_m_s for star in result.stars], dtype=float)
    unchanged = np.array_equal(without_step(du_s, plate.mjd, step_day), du_s, equal_nan=True)
    return 0.0 if unchanged else step_s
