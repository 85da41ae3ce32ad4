"""Checks of the stars against their list: outliers in φ and dU, wrong stars, and a plate that is wrong whole."""

from collections import Counter
from collections.abc import Callable, Collection, Sequence

import numpy as np
from numpy.typing import NDArray

from reduction.basics.numerics import median
from reduction.checks.flags import Flag, Thresholds
from reduction.checks.mirroring import CLEAR_MIRROR, mirror_evidence
from reduction.paper.clock import typical_fraction, without_step, wrapped
from reduction.paper.night_groups import FEWEST, WRONG_STAR_ARCSEC, Part
from reduction.paper.results import GroupResult
from reduction.paper.solution import Group
from reduction.paper.weights import weight_t_m, weight_z_m
from reduction.sky.observation import Observation
from reduction.sky.stars import Star
from reduction.sky.station import usual
from reduction.tube.instrument import Instrument
from reduction.tube.readings import Array

Rows = NDArray[np.intp]

_SAME_STAR_ARCSEC = 2.5
_LOST_ARCSEC = 60.0
_AGREEING_S = 0.06
_GROUP_SPAN_DEG = 12.0  # a plate's stars lie within this of the first and last that are known


def nearby_stars(observation: Observation, names: Collection[str]) -> list[Star]:
    """The listed stars that could share a plate with the named ones and the group's."""
    known = [*filter(None, map(observation.stars.find, names)), *observation.stars.expected(observation.group)]
    if not known:
        return list(observation.stars)
    marks = np.sort([s.ra_deg % 360 + turn for s in known for turn in (-360, 0, 360)])
    ra = np.array([s.ra_deg for s in observation.stars]) % 360
    near = np.searchsorted(marks, ra + _GROUP_SPAN_DEG) > np.searchsorted(marks, ra - _GROUP_SPAN_DEG)
    return [star for star, is_near in zip(observation.stars, near, strict=True) if is_near]


def check_sky(
    group: Group, result: GroupResult, parts: Sequence[Part], faulty: Collection[str], thresholds: Thresholds
) -> list[Flag]:
    """Hold each star against the others of its own part of the plate.

    `result` is the rigorous one whose θ and scale are free of the `faulty` stars, which are not checked again.
    """
    instrument = group.observation.instrument
    z, t = np.array([(s.z_m_arcsec, s.t_m_s) for s in result.stars], dtype=float).reshape(-1, 2).T
    flags = _scale_flags(result, instrument, thresholds) + _group_flags(group, parts)
    checked, off = np.isfinite(z + group.dec_deg) & ~group.mask(faulty), z - group.expected_z
    if checked.sum() >= FEWEST and (miss := median(np.abs(off[checked]))) > _LOST_ARCSEC:
        text = (
            f"The group or the star names are probably wrong: z_m misses by {miss:.0f}″ typically. "
            "Check them, the year and the instrument's latitude."
        )
        return [*flags, Flag("", "group", text, miss, "″")]

    own_rows = [rows for part in parts if len(rows := part.rows[checked[part.rows]])]
    plate_centre = median(off[checked]) if checked.sum() >= FEWEST else usual(instrument).lat_arcsec
    wrong = np.zeros(len(z), bool)
    for rows in own_rows:
        off[rows] -= median(off[rows]) if len(rows) >= FEWEST else plate_centre
        limits = _limits(off[rows], z[rows], weight_z_m, instrument, thresholds)
        wrong[rows] = np.abs(off[rows]) > np.maximum(WRONG_STAR_ARCSEC, limits if len(rows) >= FEWEST else 0)
        for row in rows[~wrong[rows] & (np.abs(off[rows]) > limits)]:
            text = (
                f"φ lies {off[row]:+.2f}″ from the group's median. Check its declination, or exclude it from latitude."
            )
            flags.append(Flag(group.stars[row], "latitude", text, float(off[row]), "″"))
    if wrong.any():
        flags += _wrong_star_flags(group, np.flatnonzero(wrong), off)
    return flags + _time_flags(group, [rows[~wrong[rows]] for rows in own_rows], z, t, thresholds)


def _limits(
    off: Array, z: Array, weight: Callable[[Array, int, Instrument], Array], instrument: Instrument, limit: Thresholds
) -> Array:
    """Each star's largest distance from the median: from its weight, widened where the stars scatter more."""
    if (n := len(off)) < FEWEST:
        return np.full(n, np.inf)
    errors = np.sqrt(weight(z, n, instrument)) * limit.position_um / 1000
    return limit.sigmas * errors * max(1.0, 1.48 * median(np.abs(off) / errors) / 1.3)


def _scale_flags(result: GroupResult, instrument: Instrument, thresholds: Thresholds) -> list[Flag]:
    if result.c_mm is None or result.a_x_err_mm_per_s is None:
        return []
    percent = (result.c_mm / instrument.c_mm - 1) * 100
    if abs(percent) < max(thresholds.scale_percent, 400 * result.a_x_err_mm_per_s / instrument.a_x):
        return []
    text = (
        f"c is {result.c_mm:.1f} mm, {percent:+.2f}% from the instrument's. "
        "Check the dpi, the unit of the readings and the instrument."
    )
    return [Flag("", "scale", text, percent, "%")]


def _group_flags(group: Group, parts: Sequence[Part]) -> list[Flag]:
    stated = group.observation.group
    if stated is None or (len(parts) > 1 and any(part.number == stated for part in parts)):
        return []
    numbers = [s.group for name in group.stars if (s := group.observation.stars.find(name)) and s.group is not None]
    if len(numbers) < FEWEST or numbers.count(stated) * 2 >= len(numbers):
        return []
    likely = Counter(sorted(numbers)).most_common(1)[0][0]
    text = f"The group is given as {stated}, but most stars belong to group {likely}. Correct the group's number."
    return [Flag("", "group", text)]


def _wrong_star_flags(group: Group, rows: Rows, off: Array) -> list[Flag]:
    """`off` is each star's z_m less what its name and its group's latitude lead one to expect."""
    wrong = {group.stars[row] for row in rows}
    others = [s.name for s in nearby_stars(group.observation, set(group.stars) - wrong)]
    dec_deg = group.observation.places(others)[0]
    order = np.argsort(dec_deg)
    dec_deg, flags = dec_deg[order], []
    for row in rows:
        seen_deg = group.dec_deg[row] - off[row] / 3600
        first, last = np.searchsorted(dec_deg, seen_deg + np.array([-1, 1]) * _SAME_STAR_ARCSEC / 3600)
        fitting = first + np.argsort(np.abs(dec_deg[first:last] - seen_deg))[:2]
        names = " or ".join(others[i] for i in order[fitting])
        advice = f"It fits {names}. Rename it, or exclude it." if names else "Check its name and place, or exclude it."
        text = f"Probably the wrong star: z_m is {off[row]:+.1f}″ from its place. {advice}"
        flags.append(Flag(group.stars[row], "star", text, float(off[row]), "″"))
    return flags


def _time_flags(group: Group, parts: Sequence[Rows], z: Array, t: Array, thresholds: Thresholds) -> list[Flag]:
    du = group.t0_s - t + (group.clock_s if group.clocks else 0.0)
    parts = [timed for rows in parts if len(timed := rows[np.isfinite(du[rows])])]
    if not parts:
        return []
    flags, agreeing = [], 0
    for rows in parts:
        own = without_step(du[rows], group.mjd[rows], group.mjd[rows[0]])
        off = wrapped(own - typical_fraction(own))
        off -= median(off)
        agreeing += int((np.abs(off) < _AGREEING_S).sum())
        limits = _limits(off, z[rows], weight_t_m, group.observation.instrument, thresholds)
        for i in np.flatnonzero(np.abs(off) > limits):
            cause = "clock reading and right ascension" if group.stars[rows[i]] in group.clocks else "right ascension"
            text = f"dU lies {off[i]:+.3f} s from the group's median. Check its {cause}, or exclude it from time."
            flags.append(Flag(group.stars[rows[i]], "time", text, float(off[i]), "s"))
    every = np.concatenate(parts)
    if agreeing > max(0.8 * len(every), 4 * len(parts)):  # they would not, were the plate mirrored
        return flags
    if mirror_evidence([group.stars[row] for row in every], t[every], group.observation, group.clocks) < -CLEAR_MIRROR:
        text = "The plate is probably mirrored: the stars agree in dU only with t_m reversed. Say that it is mirrored"
        return [Flag("", "mirror", f"{text} (Plate ▸ Orientation), or reverse y and exchange images 1↔4 and 2↔3.")]
    return flags
