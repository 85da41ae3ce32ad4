"""Checks of the stars against their list: outliers in φ and dU, wrong stars, and a plate that is wrong as a whole.

Each star is held against the median of its own group, with a limit from its weight, (59) or (60). The input is the
rigorous result without the stars whose images are at fault. A group of fewer than three stars has no majority: none of
them is called an outlier, and only a grossly wrong star is found. Without a star list only the scale is checked.
"""

from collections import Counter
from collections.abc import Collection, Sequence
from itertools import compress

import numpy as np

from reduction.basics.numerics import median
from reduction.checks.flags import Flag, Thresholds
from reduction.checks.kinds import FlagKind
from reduction.checks.mirroring import CLEAR_MIRROR, mirror_evidence
from reduction.paper.clock import typical_fraction, without_step, wrapped
from reduction.paper.means import MAD_TO_SIGMA
from reduction.paper.night_groups import FEWEST_FOR_MAJORITY, WRONG_STAR_ARCSEC, PlateGroup
from reduction.paper.plate_images import PlateImages, StarIndices
from reduction.paper.results import GroupResult
from reduction.paper.weights import weight_t_m, weight_z_m
from reduction.sky.observation import Observation
from reduction.sky.stars import Star
from reduction.sky.station import usual
from reduction.tube.instrument import Instrument
from reduction.tube.readings import Array

# All chosen by judgement. benchmarks/flags.py measures how often they trouble a sound plate.
_SCALE_SIGMAS = 4  # a scale beyond its threshold must also lie so many of its own errors off
_LOST_ARCSEC = 60.0  # if the median star misses its place by more, the names are wrong as a whole
_SCATTER_ALLOWANCE = 1.3  # a group's own scatter widens the limits only beyond so many times the expected one
_SAME_STAR_ARCSEC = 2.5  # another listed star is suggested if its δ fits as well as this
_MOST_SUGGESTED = 2
_GROUP_SPAN_DEG = 12.0  # a plate's stars lie within this right ascension of those that are known
# The test for a mirrored plate is slow. It is spared if most stars agree in dU, as they would not on such a plate.
_AGREEING_S = 0.06
_AGREEING_SHARE = 0.8
_AGREEING_BY_CHANCE = 4  # stars of each group


def check_sky(
    plate: PlateImages,
    result: GroupResult,
    groups: Sequence[PlateGroup],
    faulty: Collection[str],
    thresholds: Thresholds,
) -> list[Flag]:
    """Hold the plate and each star against the star list.

    `result` is the rigorous one whose θ and scale are free of the `faulty` stars, which are not checked again.
    """
    flags = _scale_flags(result, plate.instrument, thresholds) + _group_number_flags(plate, groups)
    z_m = np.array([star.z_m_arcsec for star in result.stars], dtype=float)
    t_m = np.array([star.t_m_s for star in result.stars], dtype=float)
    checked = np.isfinite(z_m + plate.dec_deg) & ~plate.mask(faulty)
    lat_offsets = z_m - plate.expected_z  # each star's φ less the adopted one, in arcseconds

    if checked.sum() >= FEWEST_FOR_MAJORITY:
        typical_miss = median(np.abs(lat_offsets[checked]))
        if typical_miss > _LOST_ARCSEC:
            return [*flags, _lost_plate_flag(typical_miss)]
        plate_offset = median(lat_offsets[checked])
    else:
        plate_offset = usual(plate.instrument).lat_arcsec

    wrong_stars: dict[int, float] = {}  # the star's index, and how far its φ lies from its group's
    rightly_named: list[StarIndices] = []
    for group in groups:
        indices = group.indices[checked[group.indices]]
        if len(indices) >= FEWEST_FOR_MAJORITY:
            deviations = lat_offsets[indices] - median(lat_offsets[indices])
            limits = _outlier_limits(deviations, weight_z_m(z_m[indices], len(indices), plate.instrument), thresholds)
            wrong = np.abs(deviations) > np.maximum(WRONG_STAR_ARCSEC, limits)
            outliers = ~wrong & (np.abs(deviations) > limits)
            flags += [_latitude_flag(plate.stars[indices[i]], float(deviations[i])) for i in np.flatnonzero(outliers)]
        else:
            deviations = lat_offsets[indices] - plate_offset
            wrong = np.abs(deviations) > WRONG_STAR_ARCSEC
        wrong_stars.update(zip(indices[wrong].tolist(), deviations[wrong].tolist(), strict=True))
        rightly_named.append(indices[~wrong])
    return flags + _wrong_star_flags(plate, wrong_stars) + _time_flags(plate, rightly_named, z_m, t_m, thresholds)


def nearby_stars(observation: Observation, names: Collection[str]) -> list[Star]:
    """List the stars that could share a plate with the named ones and the group's. All, if none of those is known."""
    known = [*filter(None, map(observation.stars.find, names)), *observation.stars.expected(observation.group)]
    if not known:
        return list(observation.stars)
    # Each known star stands three times, so that the search need not wrap round 0ʰ.
    known_ra_deg = np.sort([star.ra_deg % 360 + turn for star in known for turn in (-360, 0, 360)])
    ra_deg = np.array([star.ra_deg for star in observation.stars]) % 360
    first_within = np.searchsorted(known_ra_deg, ra_deg - _GROUP_SPAN_DEG)
    first_beyond = np.searchsorted(known_ra_deg, ra_deg + _GROUP_SPAN_DEG)
    return list(compress(observation.stars, first_beyond > first_within))


def _outlier_limits(deviations: Array, weights: Array, thresholds: Thresholds) -> Array:
    """Give each star's largest distance from the median: by its weight, and wider if the group scatters more."""
    errors = np.sqrt(weights) * thresholds.position_um / 1000
    scatter_in_errors = MAD_TO_SIGMA * median(np.abs(deviations) / errors)
    return thresholds.sigmas * errors * max(1.0, scatter_in_errors / _SCATTER_ALLOWANCE)


def _scale_flags(result: GroupResult, instrument: Instrument, thresholds: Thresholds) -> list[Flag]:
    """Flag a plate whose c is not the instrument's."""
    if result.c_mm is None or result.a_x_err_mm_per_s is None:
        return []
    percent = (result.c_mm / instrument.c_mm - 1) * 100
    error_percent = 100 * result.a_x_err_mm_per_s / instrument.a_x
    if abs(percent) < max(thresholds.scale_percent, _SCALE_SIGMAS * error_percent):
        return []
    headline = f"The scale is off: c is {result.c_mm:.1f} mm, {percent:+.2f}% from the instrument's."
    advice = "Check the dpi, the unit of the readings and the instrument."
    return [Flag.worded("", FlagKind.SCALE, headline, advice, size=percent, unit="%")]


def _group_number_flags(plate: PlateImages, groups: Sequence[PlateGroup]) -> list[Flag]:
    """Flag a plate most of whose stars belong to another group than the stated one."""
    stated = plate.observation.group
    if stated is None:
        return []
    if len(groups) > 1 and any(group.number == stated for group in groups):
        return []
    listed = filter(None, map(plate.observation.stars.find, plate.stars))
    numbers = [star.group for star in listed if star.group is not None]
    if len(numbers) < FEWEST_FOR_MAJORITY or 2 * numbers.count(stated) >= len(numbers):
        return []
    [(likely, _)] = Counter(sorted(numbers)).most_common(1)
    headline = f"The group is given as {stated}, but most stars belong to group {likely}."
    return [Flag.worded("", FlagKind.GROUP, headline, "Correct the group's number.")]


def _lost_plate_flag(typical_miss_arcsec: float) -> Flag:
    headline = f"The group or the star names are probably wrong: z_m misses by {typical_miss_arcsec:.0f}″."
    advice = "Check them, the year and the instrument's latitude."
    return Flag.worded("", FlagKind.GROUP, headline, advice, size=typical_miss_arcsec, unit="″")


def says_no_star_is_in_place(flag: Flag) -> bool:
    """Tell the flag of a plate whose stars all miss their places from that of a wrong number, which has no size."""
    return flag.kind == FlagKind.GROUP and flag.size is not None


def _latitude_flag(star: str, deviation_arcsec: float) -> Flag:
    headline = f"φ lies {deviation_arcsec:+.2f}″ from the group's median."
    advice = "Check its declination, or exclude it from latitude."
    return Flag.worded(star, FlagKind.LATITUDE, headline, advice, size=deviation_arcsec, unit="″")


def _wrong_star_flags(plate: PlateImages, deviations_by_star_index: dict[int, float]) -> list[Flag]:
    """Flag the stars whose φ is grossly off, and suggest the listed stars whose δ would fit."""
    if not deviations_by_star_index:
        return []
    rightly_named = set(plate.stars) - {plate.stars[star_index] for star_index in deviations_by_star_index}
    candidates = [star.name for star in nearby_stars(plate.observation, rightly_named)]
    dec_deg, _, _ = plate.observation.places(candidates)
    by_dec = np.argsort(dec_deg)
    sorted_dec_deg = dec_deg[by_dec]

    flags = []
    for star_index, deviation in sorted(deviations_by_star_index.items()):
        measured_dec_deg = plate.dec_deg[star_index] - deviation / 3600
        names = " or ".join(candidates[i] for i in by_dec[_nearest(sorted_dec_deg, measured_dec_deg)])
        advice = f"It fits {names}. Rename it, or exclude it." if names else "Check its name and place, or exclude it."
        headline = f"Probably the wrong star: z_m is {deviation:+.1f}″ from its place."
        flags.append(Flag.worded(plate.stars[star_index], FlagKind.STAR, headline, advice, size=deviation, unit="″"))
    return flags


def _nearest(sorted_dec_deg: Array, dec_deg: float) -> StarIndices:
    """Find the places of the declinations that could be this one, the nearest first."""
    reach_deg = _SAME_STAR_ARCSEC / 3600
    first, beyond = np.searchsorted(sorted_dec_deg, [dec_deg - reach_deg, dec_deg + reach_deg])
    return np.asarray(first + np.argsort(np.abs(sorted_dec_deg[first:beyond] - dec_deg))[:_MOST_SUGGESTED])


def _time_flags(
    plate: PlateImages, groups: Sequence[StarIndices], z_m: Array, t_m: Array, thresholds: Thresholds
) -> list[Flag]:
    """Flag the outliers in dU; or the plate alone, if its stars agree only with t_m reversed."""
    # A clock reading that all stars share moves none against another, so they are checked even without one.
    du_s = plate.t0_s - t_m + (plate.clock_s if plate.clocks else 0.0)
    groups = [indices[np.isfinite(du_s[indices])] for indices in groups]
    groups = [indices for indices in groups if len(indices)]
    if not groups:
        return []

    flags = []
    agreeing_count = 0
    for indices in groups:
        deviations = _du_deviations_s(du_s[indices], plate.mjd[indices])
        agreeing_count += int(np.count_nonzero(np.abs(deviations) < _AGREEING_S))
        if len(indices) >= FEWEST_FOR_MAJORITY:
            limits = _outlier_limits(deviations, weight_t_m(z_m[indices], len(indices), plate.instrument), thresholds)
            for i in np.flatnonzero(np.abs(deviations) > limits):
                flags.append(_time_flag(plate, plate.stars[indices[i]], float(deviations[i])))

    timed = np.concatenate(groups)
    if agreeing_count > max(_AGREEING_SHARE * len(timed), _AGREEING_BY_CHANCE * len(groups)):
        return flags
    names = [plate.stars[star_index] for star_index in timed]
    if mirror_evidence(names, t_m[timed], plate.observation, plate.clocks) < -CLEAR_MIRROR:
        headline = "The plate is probably mirrored: dU agrees only with t_m reversed."
        advice = "Say that it is mirrored (Plate ▸ Orientation), or reverse y and exchange images 1↔4 and 2↔3."
        return [Flag.worded("", FlagKind.MIRROR, headline, advice)]
    return flags


def _du_deviations_s(du_s: Array, mjd: Array) -> Array:
    """Compute each star's dU less its group's median, modulo one second and free of a step of UTC."""
    du_s = without_step(du_s, mjd, mjd[0])
    unwrapped_s = wrapped(du_s - typical_fraction(du_s))
    return unwrapped_s - median(unwrapped_s)


def _time_flag(plate: PlateImages, star: str, deviation_s: float) -> Flag:
    suspects = "clock reading and right ascension" if star in plate.clocks else "right ascension"
    headline = f"dU lies {deviation_s:+.3f} s from the group's median."
    advice = f"Check its {suspects}, or exclude it from time."
    return Flag.worded(star, FlagKind.TIME, headline, advice, size=deviation_s, unit="s")
