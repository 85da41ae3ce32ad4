"""Fold the findings that a fault of the whole plate explains under the finding of that fault.

One test serves every cause. The plate is reduced again with the cause taken out, as well as it is known, and a finding
is a symptom only if that trial has nothing against its star. So a blunder that the cause cannot explain stays a finding
of its own. A cause with several fixes has a trial for each, and explains only what all of them clear.

To add a cause, write the function that makes its trials, and enter it in `_TRIALS`. No trial's result is ever shown.
Only the reduction's findings can be symptoms, and none that makes all stars wrong.
"""

from collections.abc import Callable, Iterable
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from reduction.basics.numerics import spread
from reduction.checks.fixes import AddTurnedScan, DetailFix
from reduction.checks.flags import Flag, Thresholds
from reduction.checks.kinds import FlagKind
from reduction.checks.ranking import ranked, spoils_all_stars
from reduction.checks.sky import says_no_star_is_in_place
from reduction.group import Reduction, Task, reduce_groups
from reduction.plates.carriage import scanner_residuals
from reduction.plates.detail_fixes import mended
from reduction.plates.frames import aligned, in_mm, moved
from reduction.plates.plate import Plate
from reduction.plates.without_stars import task_of
from reduction.sky.observation import Observation
from reduction.tube.geometry import ROW_EXCHANGE, turned
from reduction.tube.readings import IMAGES, Array, Reading

# A carriage explains a displacement along its travel of so many times the plate's scatter along it. Derived: a periodic
# error reaches √2 times its root mean square. benchmarks/symptoms.py measures what that folds, and what it hides.
_CARRIAGE_REACH = 1.4
_BEYOND_ANY_SCANNER_ARCSEC = 3.0  # chosen by judgement: a carriage moves a group's φ by some tenths
_SAME_IMAGE_MM = 0.2  # chosen by judgement: far more than two passes differ, and far less than a figure's size


def with_symptoms(flags: list[Flag], plate: Plate, reduction: Reduction, thresholds: Thresholds) -> list[Flag]:
    """Give each cause among the flags its symptoms, which stay in the list. Causes choose in the order of `_TRIALS`."""
    candidates = [
        flag for flag in reduction.flags if flag in flags and not spoils_all_stars(flag) and not plate.answers(flag)
    ]
    causes = [flag for kind in _TRIALS for flag in flags if flag.kind == kind and not flag.star]
    folded = {}
    for cause in causes:
        if candidates and (trials := reduce_groups(_TRIALS[cause.kind](cause, plate, reduction), thresholds)):
            symptoms = [flag for flag in candidates if all(_clears(trial, flag) for trial in trials)]
            folded[cause] = replace(cause, symptoms=ranked(symptoms))
            candidates = [flag for flag in candidates if flag not in symptoms]
    return [folded.get(flag, flag) for flag in flags]


def observation_for_scanner(plate: Plate, reduction: Reduction) -> Observation:
    """Give what a scanner is to be judged by. If the stars are not where the list puts them, only their geometry is."""
    places_mislead = any(_puts_places_in_doubt(flag) and not plate.answers(flag) for flag in reduction.flags)
    return replace(plate.observation, night=None) if places_mislead else plate.observation


def _puts_places_in_doubt(flag: Flag) -> bool:
    latitude_is_far_off = (
        flag.kind == FlagKind.DATE and flag.unit == "″" and abs(flag.size or 0) > _BEYOND_ANY_SCANNER_ARCSEC
    )
    return latitude_is_far_off or flag.night is not None or flag.kind in (FlagKind.GROUP, FlagKind.MIRROR)


def _clears(trial: Reduction, flag: Flag) -> bool:
    """Tell whether a trial is free of a finding.

    It proves nothing if its stars were not all checked, or if it has found a crack, which may have taken up a blunder.
    """
    if any(other.kind in (FlagKind.MIRROR, FlagKind.CRACK) or says_no_star_is_in_place(other) for other in trial.flags):
        return False
    if flag.star:
        return not any(other.star == flag.star for other in trial.flags)
    return not any(other.kind == flag.kind for other in trial.flags)


def _xy_mm(readings: Iterable[Reading]) -> Array:
    return np.array([(reading.x_mm, reading.y_mm) for reading in readings])


def _scaled(reduction: Reduction, factors: ArrayLike) -> list[Reading]:
    """Multiply the readings by one factor along the plate's x, and another along its y."""
    theta_rad = reduction.trusted.theta_rad or 0.0
    along_plate = turned(_xy_mm(reduction.readings), -theta_rad) * np.asarray(factors)
    return moved(reduction.readings, turned(along_plate, theta_rad))


def _with_other_details(cause: Flag, plate: Plate, reduction: Reduction) -> list[Task]:
    as_given = task_of(plate, reduction.readings)
    fixes = [fix for fix in cause.fixes if isinstance(fix, DetailFix)]
    return [as_given._replace(observation=mended(plate.observation, fix)) for fix in fixes]


def _at_right_scale(cause: Flag, plate: Plate, reduction: Reduction) -> list[Task]:
    if cause.size is None or cause.unit != "%":
        return []
    factor = 1 / (1 + cause.size / 100)
    return [task_of(plate, _scaled(reduction, (factor, factor)))]


def _at_right_scale_of_z_m(cause: Flag, plate: Plate, reduction: Reduction) -> list[Task]:
    if cause.size is None or cause.unit != "%":
        return []
    return [task_of(plate, _scaled(reduction, (1.0, 1 / (1 + cause.size / 100))))]


def _mirrored(cause: Flag, plate: Plate, reduction: Reduction) -> list[Task]:
    reflected = _scaled(reduction, (1.0, -1.0))
    return [task_of(plate, (replace(reading, image=IMAGES[ROW_EXCHANGE[reading.image - 1]]) for reading in reflected))]


def _without_carriage_error(cause: Flag, plate: Plate, reduction: Reduction) -> list[Task]:
    """Move each image towards its place, as far as the scanner can have moved it."""
    if AddTurnedScan() not in cause.fixes:
        return []
    frame = plate.frames[plate.used[0]]
    readings = [reading for reading in plate.frame_readings(plate.used[0]) if reading.star not in plate.skipped]
    table = scanner_residuals(frame, readings, observation_for_scanner(plate, reduction))
    if not len(table):
        return []
    as_scanned = np.array([1, -1 if frame.mirrored else 1])
    images_mm = table[:, :2] * as_scanned
    errors_mm = _carriage_errors(images_mm, table[:, 2:] * as_scanned / 1000)

    xy_mm = _xy_mm(in_mm(frame, readings))
    distances_mm = np.linalg.norm(xy_mm[:, None] - images_mm, axis=2)
    has_residual = distances_mm.min(axis=1) < _SAME_IMAGE_MM
    xy_mm[has_residual] -= errors_mm[distances_mm.argmin(axis=1)[has_residual]]
    corrected = [
        replace(reading, x_px=x_px, y_px=y_px)
        for reading, (x_px, y_px) in zip(readings, frame.to_px(xy_mm).tolist(), strict=True)
    ]
    return [task_of(plate, aligned(frame, corrected, plate.observation.instrument))]


def _carriage_errors(images_mm: Array, residuals_mm: Array) -> Array:
    """Find the part of each [image, xy] residual that is the scanner's.

    That is their trend over the scan, from unequal scales and skew, and along the worse axis so much of the rest as
    its excess of scatter over the other axis allows.
    """
    design = np.column_stack([np.ones(len(images_mm)), images_mm])
    trends = design @ np.linalg.lstsq(design, residuals_mm, rcond=None)[0]
    rest = residuals_mm - trends
    variances = np.array([spread(along_axis) for along_axis in rest.T]) ** 2
    reach_mm = _CARRIAGE_REACH * np.sqrt(variances - variances.min())
    return np.asarray(trends + np.clip(rest, -reach_mm, reach_mm))


_TRIALS: dict[str, Callable[[Flag, Plate, Reduction], list[Task]]] = {
    FlagKind.MIRROR: _mirrored,
    FlagKind.CARRIAGE: _without_carriage_error,
    FlagKind.SCALE: _at_right_scale,
    FlagKind.DATE: _with_other_details,
    FlagKind.CYCLE: _at_right_scale_of_z_m,
}
