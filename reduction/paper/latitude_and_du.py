"""From the stars' z_m and t_m to φ and dU, by equation (28), and their means. Both methods end here.

    φ = δ + z_m        dU = t_0 + aberration − t_m + dt_U

t_0 is the time of the star's transit by its catalogue place (`t0_s`), t_m the transit measured from the middle of the
exposures (`t_m_s`), and dt_U the clock's reading for those exposures (`clock_s`).

Only dU's fraction of a second is measured. The stars are unwrapped about each other, and the whole second is the one
nearest to the user's value, or else to the IERS's, or else to zero. A star that is not listed has neither φ nor dU, and
one without a clock reading has no dU.
"""

from collections.abc import Sequence
from dataclasses import replace
from statistics import fmean
from typing import NamedTuple, TypedDict

import numpy as np

from reduction.paper.affine import Distortion
from reduction.paper.clock import iers_du_s, step_within, typical_fraction, without_step, wrapped
from reduction.paper.means import each_finite_or_none, mean_mjd, mean_with_errors
from reduction.paper.night_groups import PlateGroup
from reduction.paper.plate_images import Mask, PlateImages
from reduction.paper.results import GroupResult, Pair, StarResult
from reduction.paper.shared_errors import OF_T_M, OF_Z_M, SharedError, with_shared
from reduction.sky.observation import Observation
from reduction.sky.stars import EXTRA
from reduction.tube.readings import Array


class MeanFields(TypedDict):
    """The fields of a `GroupResult` that come of averaging. `err` is the error of the mean, `one` that of one star."""

    n_time: int
    du_s: float | None
    du_err_s: float | None
    du_one_s: float | None
    n_lat: int
    lat_deg: float | None
    lat_err_arcsec: float | None
    lat_one_arcsec: float | None
    stars: tuple[StarResult, ...]


class ResultFields(MeanFields):
    """The fields of a `GroupResult` that both methods fill in the same way."""

    mjd: float | None
    group: int | None
    y_scale: float | None
    skew_rad: float | None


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
    """What a method finds for each star, NaN where it finds nothing. Most fields are those of `StarResult`."""

    theta_rad: Array
    a_x: Array  # the image's speed across the plate, in mm a sidereal second
    z_m_arcsec: Array
    t_m_s: Array
    aberration_s: Array | float  # diurnal
    residuals_um: Sequence[tuple[Pair | None, ...]] | None = None
    placement_errors: tuple[SharedError, ...] = ()  # only the rigorous method allows for them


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
    # A fitted slope over z_m takes the place of the plate's own scale or θ, and has its own error.
    all_sources = plate.mending_errors + values.placement_errors
    lat_sources = all_sources if removed.y_scale is None else plate.mending_errors
    du_sources = all_sources if removed.skew_rad is None else plate.mending_errors
    return {
        "mjd": mjd,
        "group": observation.group,
        "y_scale": removed.y_scale,
        "skew_rad": removed.skew_rad,
        **_means(stars, removed, lat_sources=lat_sources, du_sources=du_sources),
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
    """Turn the columns into one record a star, with None for NaN."""
    theta_rad = each_finite_or_none(values.theta_rad)
    a_x = each_finite_or_none(values.a_x)
    z_m_arcsec = each_finite_or_none(values.z_m_arcsec)
    t_m_s = each_finite_or_none(values.t_m_s)
    star_lat_deg = each_finite_or_none(lat_deg)
    star_du_s = each_finite_or_none(du_s)
    in_time = counted.in_time.tolist()
    in_lat = counted.in_lat.tolist()
    return [
        StarResult(
            star=name,
            theta_rad=theta_rad[index],
            a_x_mm_per_s=a_x[index],
            z_m_arcsec=z_m_arcsec[index],
            t_m_s=t_m_s[index],
            lat_deg=star_lat_deg[index],
            du_s=star_du_s[index],
            in_time=in_time[index],
            in_lat=in_lat[index],
            residuals_um=values.residuals_um[index] if values.residuals_um else (),
        )
        for index, name in enumerate(names)
    ]


def _means(
    stars: Sequence[StarResult],
    removed: Distortion,
    *,
    lat_sources: Sequence[SharedError],
    du_sources: Sequence[SharedError],
) -> MeanFields:
    """Average dU and φ. The error of a mean is that from the stars' scatter, and those that they share.

    A fitted skew has taken a slope over z_m out of dU, and a fitted y scale one out of φ.
    """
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
        "du_err_s": with_shared(du.error, du_sources, OF_T_M, [star.in_time for star in stars]),
        "du_one_s": du.error_of_one,
        "n_lat": len(lat_stars),
        "lat_deg": lat.value,
        "lat_err_arcsec": with_shared(_in_arcsec(lat.error), lat_sources, OF_Z_M, [star.in_lat for star in stars]),
        "lat_one_arcsec": _in_arcsec(lat.error_of_one),
        "stars": tuple(stars),
    }


def _in_arcsec(degrees: float | None) -> float | None:
    return None if degrees is None else degrees * 3600


def result_of_group(
    plate: PlateImages, whole: GroupResult, group: PlateGroup, placement_errors: tuple[SharedError, ...]
) -> GroupResult:
    """Average φ and dU over one of a plate's groups. θ, the scale and the origin stay those of the `whole` plate."""
    stars = [whole.stars[index] for index in group.indices.tolist()]
    mjd = mean_mjd(plate.mjd[group.indices], [star.in_time or star.in_lat for star in stars])
    if mjd is not None:
        stars = _referred_to_group_utc(stars, mjd, plate, whole)
    # A distortion was fitted to the whole plate, if at all, so the errors of this group allow for no slope.
    no_distortion = Distortion()
    sources = [source.of_stars(group.indices) for source in plate.mending_errors + placement_errors]
    means = _means(stars, no_distortion, lat_sources=sources, du_sources=sources)
    return replace(whole, mjd=mjd, group=group.number, **means)


def _referred_to_group_utc(
    stars: list[StarResult], group_mjd: float, plate: PlateImages, whole: GroupResult
) -> list[StarResult]:
    """Refer the stars' dU to the UTC of their group's MJD, if a step of UTC lies between that and the plate's MJD."""
    step_s = utc_step_allowed_for_s(plate, whole)
    if not step_s:
        return stars
    step_day, _ = step_within(plate.mjd)
    group_is_after = group_mjd >= step_day
    plate_is_after = (whole.mjd or group_mjd) >= step_day
    if group_is_after == plate_is_after:
        return stars
    change_s = step_s if group_is_after else -step_s
    return [star if star.du_s is None else replace(star, du_s=star.du_s + change_s) for star in stars]


def utc_step_allowed_for_s(plate: PlateImages, result: GroupResult) -> float:
    """Give the step of UTC that was taken out of the stars' dU in `result`, or zero if none was.

    UTC may step at 0ʰ between a plate's stars, but the station's clock did not always step with it. So `without_step`
    takes a step out only if the stars show it. The result does not record that choice, so it is made again here.
    """
    step_day, step_s = step_within(plate.mjd)
    if step_s == 0:
        return 0.0
    is_leap_second = step_s % 1 == 0
    if is_leap_second:  # the fractions of a second cannot show it, so it always counts
        return step_s

    t_m_s = np.array([star.t_m_s for star in result.stars], dtype=float)
    raw_du_s = plate.t0_s + plate.clock_s - t_m_s  # the aberration is alike for all stars, and so left out
    corrected_du_s = without_step(raw_du_s, plate.mjd, step_day)
    stars_show_step = not np.array_equal(corrected_du_s, raw_du_s, equal_nan=True)
    return step_s if stars_show_step else 0.0
