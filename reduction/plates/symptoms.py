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
from reduction.group import Reduction, Task, reduce_groups
from reduction.plates.carriage import scanner_residuals
from reduction.plates.detail_fixes import mended
from reduction.plates.frames import aligned, in_mm, moved
from reduction.plates.plate import Plate
from reduction.plates.without_stars import task_of
from reduction.tube.geometry import ROW_EXCHANGE, turned
from reduction.tube.readings import IMAGES, Array, Reading

# A carriage explains a displacement along its travel of so many times the plate's scatter along it. Derived: a periodic
# error reaches √2 times its root mean square, and the rest is for its slow part. benchmarks/symptoms.py measures it.
_CARRIAGE_REACH = 2.0
_SAME_IMAGE_MM = 0.2  # chosen by judgement: far more than two passes differ, and far less than a figure's size


def with_symptoms(flags: list[Flag], plate: Plate, reduction: Reduction, thresholds: Thresholds) -> list[Flag]:
    """Give each cause among the flags its symptoms, which stay in the list. The gravest cause chooses first."""
    candidates = [
        flag for flag in reduction.flags if flag in flags and not spoils_all_stars(flag) and not plate.answers(flag)
    ]
    causes = [flag for flag in ranked(flags) if not flag.star and flag.kind in _TRIALS]
    folded = {}
    for cause in causes:
        if not candidates:
            break
        trials = reduce_groups(_TRIALS[cause.kind](cause, plate, reduction), thresholds)
        symptoms = [flag for flag in candidates if trials and all(_clears(trial, flag, reduction) for trial in trials)]
        folded[cause] = replace(cause, symptoms=ranked(symptoms))
        candidates = [flag for flag in candidates if flag not in symptoms]
    return [folded.get(flag, flag) for flag in flags]


def _clears(trial: Reduction, flag: Flag, as_given: Reduction) -> bool:
    """Tell whether a trial is free of a finding. One that spoils the plate in a new way proves nothing."""
    kinds_as_given = {other.kind for other in as_given.flags}
    if any(spoils_all_stars(other) and other.kind not in kinds_as_given for other in trial.flags):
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
    """Move each image towards its place along the scan's worse axis, as far as the carriage can have moved it."""
    if AddTurnedScan() not in cause.fixes:
        return []
    frame = plate.frames[plate.used[0]]
    readings = [reading for reading in plate.frame_readings(plate.used[0]) if reading.star not in plate.skipped]
    table = scanner_residuals(frame, readings, plate.observation)
    if not len(table):
        return []
    as_scanned = np.array([1, -1 if frame.mirrored else 1])
    images_mm = table[:, :2] * as_scanned
    residuals_mm = table[:, 2:] * as_scanned / 1000
    reach_mm = _CARRIAGE_REACH * np.array([spread(along_axis) for along_axis in residuals_mm.T])
    reach_mm[reach_mm.argmin()] = 0.0
    errors_mm = np.clip(residuals_mm, -reach_mm, reach_mm)

    xy_mm = _xy_mm(in_mm(frame, readings))
    distances_mm = np.linalg.norm(xy_mm[:, None] - images_mm, axis=2)
    has_residual = distances_mm.min(axis=1) < _SAME_IMAGE_MM
    xy_mm[has_residual] -= errors_mm[distances_mm.argmin(axis=1)[has_residual]]
    corrected = [
        replace(reading, x_px=x_px, y_px=y_px)
        for reading, (x_px, y_px) in zip(readings, frame.to_px(xy_mm).tolist(), strict=True)
    ]
    return [task_of(plate, aligned(frame, corrected, plate.observation.instrument))]


_TRIALS: dict[str, Callable[[Flag, Plate, Reduction], list[Task]]] = {
    FlagKind.MIRROR: _mirrored,
    FlagKind.SCALE: _at_right_scale,
    FlagKind.DATE: _with_other_details,
    FlagKind.CYCLE: _at_right_scale_of_z_m,
    FlagKind.CARRIAGE: _without_carriage_error,
}
