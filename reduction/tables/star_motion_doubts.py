"""Settles the unit and the system of a list's proper motions, and the epoch of its places, by Hipparcos.

Another reading is taken only if it clearly fits better. Slow stars tell little, and those that Hipparcos lacks nothing.
"""

import math
import re
from collections.abc import Sequence
from dataclasses import replace
from statistics import fmean, median
from typing import NamedTuple

from reduction.sky import comparison
from reduction.sky.equinox import B1950, ICRS
from reduction.sky.stars import Star
from reduction.tables.star_columns import in_mas
from reduction.tables.star_doubts import FEWEST_STARS, Listed, Remarks, hipparcos_pairs

_EPOCHS_APART = 16.0  # years from J2000 to Gaia's epoch

# These are chosen by judgement.
_MATTERS_MAS = 20.0  # the mean shift of a group's stars that a latitude would begin to show
_FITTING_MOTION_MAS = 1.5  # a year: the median star's motion is then that of Hipparcos
_OTHER_MOTIONS_SHARE = 0.3  # another system of the motions must leave less than this share of the difference
_FEWEST_FOR_FK4_MOTIONS = 5  # beside modern places, where nothing hints at them

_MOTION_UNITS = {"pm_dec": ("arcsec/yr", "arcsec/cy"), "pm_ra": ("arcsec/yr", "arcsec/cy", "s/yr", "s/cy", "ms/yr")}
_NO_COSINE = "mas/yr without cos δ"


def _scale(unit: str, star: Star) -> float:
    return math.cos(math.radians(star.dec_deg)) if unit == _NO_COSINE else in_mas(unit, star.dec_deg) or 1.0


def settle_motion_unit(listed: list[Listed], column: str, heading: str, stated: bool, remarks: Remarks) -> list[Listed]:
    """Check the unit of `pm_ra` or `pm_dec`. `stated` says whether the file gives one under that heading."""
    moving = {entry.star.name: entry.star for entry in listed if getattr(entry.star, column)}
    pairs = [(moving[star.name], other) for star, other in hipparcos_pairs(listed) if star.name in moving]
    units = ["mas/yr", *_MOTION_UNITS[column]]
    if column == "pm_ra":
        units.append(_NO_COSINE)
    readings = {unit: [getattr(star, column) * _scale(unit, star) for star, _ in pairs] for unit in units}
    unit = comparison.fit_unit(readings, [getattr(other, column) for _, other in pairs]) if pairs else units[0]

    if unit == units[0]:
        tiny = len(moving) >= FEWEST_STARS and all(abs(getattr(star, column)) < 1 for star in moving.values())
        vouched_for = pairs or re.match(r"(?i)pm|\w+_mas_", heading)  # such headings stand for mas a year
        if moving and not stated and (tiny or not vouched_for):
            remarks.warn(
                f"the proper motion {column} is read as mas/yr{', and seems too small' if tiny else ''}. "
                f'Head the column with its unit, as in "{column} (arcsec/yr)".'
            )
        return listed
    if unit is None or stated:
        remarks.warn(f"the proper motions {column} are far from those of Hipparcos. Check the column and its unit.")
        return listed
    mend = "Multiply them by cos δ." if unit == _NO_COSINE else f'To confirm it, head the column "{column} ({unit})".'
    remarks.warn(f"the proper motions {column} are read as {unit}, since only that fits Hipparcos. {mend}")
    return [entry.changed(**{column: getattr(entry.star, column) * _scale(unit, entry.star)}) for entry in listed]


def _as_inertial(entry: Listed) -> Listed:
    """Read an FK4 place's motion as astropy writes it. Without an epoch, astropy took the axes of the equinox."""
    if not entry.equinox.fk4:
        return entry
    equinox = entry.equinox._replace(inertial=True, obstime=None if entry.epoch_stated else entry.equinox.year)
    return replace(entry, frame=entry.frame._replace(equinox=equinox), of_motions=None)


def _motion_misses_mas(listed: Sequence[Listed]) -> list[float]:
    return [math.hypot(star.pm_ra - other.pm_ra, star.pm_dec - other.pm_dec) for star, other in hipparcos_pairs(listed)]


def settle_motion_system(listed: list[Listed]) -> tuple[list[Listed], str]:
    """Take the motions for the FK4's or for modern ones, where only that fits Hipparcos. If so, say it in words."""
    misses = _motion_misses_mas(listed)
    if len(misses) < FEWEST_STARS or median(misses) < _FITTING_MOTION_MAS:
        return listed, ""
    as_modern = "read as modern ones and not as the FK4's"
    readings = []
    if any(entry.equinox.fk4 for entry in listed):
        readings.append((list(map(_as_inertial, listed)), as_modern))
    if any((entry.of_motions or entry.equinox).fk4 for entry in listed):
        readings.append(([replace(entry, of_motions=ICRS) for entry in listed], as_modern))
    elif len(misses) >= _FEWEST_FOR_FK4_MOTIONS:
        of_fk4 = [replace(entry, of_motions=entry.equinox if entry.equinox.fk4 else B1950) for entry in listed]
        readings.append((of_fk4, "read as the FK4's"))

    best = (listed, "")
    least_mas = _OTHER_MOTIONS_SHARE * median(misses)
    for reading, words in readings:
        misses_so = _motion_misses_mas(reading)
        if len(misses_so) >= FEWEST_STARS and median(misses_so) < least_mas:
            best = (reading, f"{words}, since only that fits Hipparcos")
            least_mas = _OTHER_MOTIONS_SHARE * median(misses_so)
    return best


class EpochOutcome(NamedTuple):
    """`reason` says in words why an epoch that is not stated was taken. `vouched` is False if nothing confirms it."""

    listed: list[Listed]
    reason: str = ""
    vouched: bool = True


def settle_epoch(listed: list[Listed], remarks: Remarks) -> EpochOutcome:
    """Check the epochs that are stated, and find those that are not."""
    catalogued = [entry for entry in listed if not entry.star.apparent]
    if better := comparison.fit_epoch(hipparcos_pairs([entry for entry in catalogued if entry.epoch_stated])).better:
        remarks.warn(f"the places fit Hipparcos at the epoch {better:g}, not at the one stated. Correct the epoch.")
    undated = [entry for entry in catalogued if not entry.epoch_stated]
    if not undated:
        return EpochOutcome(listed)

    fit = comparison.fit_epoch(hipparcos_pairs(undated))
    if fit.better:
        epoch = _refined_epoch(undated, fit.better)
        if epoch not in comparison.USUAL_EPOCHS:
            remarks.warn(
                f"no epoch is stated. The places fit Hipparcos at {epoch:g}, which is used. "
                "Add a column epoch with the exact one."
            )
        dated = [entry if entry.epoch_stated or entry.star.apparent else entry.changed(epoch=epoch) for entry in listed]
        return EpochOutcome(dated, "which fits Hipparcos")
    if fit.confirmed:
        return EpochOutcome(listed, "which fits Hipparcos")
    if assumed := undated[0].frame.assumed_epoch(undated[0].usual_epoch):
        return EpochOutcome(listed, f"as for {assumed.catalogue}", vouched=False)
    _warn_of_open_epoch(undated, remarks)
    return EpochOutcome(listed, vouched=False)


def _refined_epoch(undated: Sequence[Listed], epoch: float) -> float:
    """Fit once more in the FK4, whose axes turn, so that the conversion itself depends on the epoch."""
    if not any(entry.equinox.fk4 for entry in undated):
        return epoch
    return comparison.best_epoch(hipparcos_pairs([entry.changed(epoch=epoch) for entry in undated])) or epoch


def _warn_of_open_epoch(undated: Sequence[Listed], remarks: Remarks) -> None:
    taken = undated[0].star.epoch
    years = max(_EPOCHS_APART, abs(taken - ICRS.year))
    shift_mas = years * fmean(math.hypot(entry.star.pm_ra, entry.star.pm_dec) for entry in undated)
    if shift_mas > _MATTERS_MAS:
        remarks.warn(
            f"no epoch is stated, and {taken:g} is used. Another may move the stars by {shift_mas / 1000:.2f}″. "
            "Add a column epoch: 1991.25 for Hipparcos, 2016.0 for Gaia DR3, 2000.0 for SIMBAD."
        )
