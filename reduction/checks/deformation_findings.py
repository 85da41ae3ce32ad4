"""What to do about a fitted deformation, and what to say of it.

A stretch or a camera's bend is removed, with a note. It is a warning if the stars determine it so poorly that φ or dU
suffer, or if the stretch is larger than a flatbed's. A crack is a warning until a person has confirmed its line, and
its shift is removed only if enough whole figures determine it.
"""

import math
from collections.abc import Sequence

import numpy as np

from reduction.checks.flags import Flag, FlagsAndNotes, Thresholds
from reduction.checks.kinds import FlagKind
from reduction.paper.deformation import Deformation, is_left_of
from reduction.paper.latitude_and_du import CountedStars
from reduction.paper.plate_images import Mask, PlateImages
from reduction.paper.shared_errors import OF_T_M, OF_Z_M
from reduction.tube.geometry import CrackLine
from reduction.tube.instrument import MEAN_PER_SIDEREAL
from reduction.tube.picture_axes import is_from_picture, line_as_read
from reduction.tube.readings import Reading

# A fit is poor if it adds about three quarters of the paper's error of a group (0.054″, 0.0059 s). Chosen by judgement,
# like the rest.
_COSTLY_ARCSEC = 0.04
_COSTLY_S = 0.0044
_LARGEST_FLATBED_STRETCH = 0.003
_FEWEST_WHOLE_FIGURES = 4
_LARGEST_SHIFT_ERROR_MM = 0.01
_SAME_STRETCH = 0.0008  # about a third of the difference between the two kinds of second

_STRETCH_REMEDY = "add a second scan with the plate turned by 90°, or calibrate the scanner with a grid."
_CAMERA_REMEDY = "set the camera square to the plate, or calibrate it with a photographed grid."


def is_wrong_kind_of_second(deformation: Deformation) -> bool:
    """Tell whether a stretch is just what a cycle in the other kind of second feigns. `cycle.py` reports that."""
    if deformation.model.camera or deformation.model.crack:
        return False
    row_excess = deformation.axes.scale - 1
    stretch, skew = deformation.stretch_and_skew
    mismatches = (abs(row_excess) - (1 - MEAN_PER_SIDEREAL), stretch + row_excess, skew)
    return bool(max(map(abs, mismatches)) < _SAME_STRETCH)


def explains_scale(deformation: Deformation, thresholds: Thresholds) -> bool:
    """Tell whether a stretch leaves the plate's y scale right, so that a wrong c is only its symptom."""
    stretch, _ = deformation.stretch_and_skew
    y_scale = deformation.axes.scale * (1 + stretch)
    return bool(deformation.model.stretch and abs(y_scale - 1) * 100 < thresholds.scale_percent)


def is_removable(deformation: Deformation) -> bool:
    """Tell whether the images are better with the deformation taken out."""
    if deformation.model.crack is None:
        return True
    has_enough_figures = deformation.whole_figures >= _FEWEST_WHOLE_FIGURES
    return has_enough_figures and deformation.crack_shift_error_mm < _LARGEST_SHIFT_ERROR_MM


def deformation_findings(
    deformation: Deformation | None,
    plate: PlateImages,
    readings: Sequence[Reading],
    counted: CountedStars,
    *,
    crack_is_drawn: bool,
) -> FlagsAndNotes:
    """Report what `find_deformation` gave for a plate, whose images are still as they were read."""
    if deformation is None:
        return _drawn_crack_findings(None, cost="") if crack_is_drawn else FlagsAndNotes([], [])
    lat_cost = _cost(deformation, OF_Z_M, counted.in_lat & plate.adjustable)
    du_cost = _cost(deformation, OF_T_M, counted.in_time & plate.adjustable)
    cost = f"adds {lat_cost:.3f}″ and {du_cost:.4f} s in quadrature to the errors of φ and dU"
    if deformation.model.crack is None:
        return _bend_findings(deformation, cost, is_costly=lat_cost > _COSTLY_ARCSEC or du_cost > _COSTLY_S)
    if crack_is_drawn:
        findings = _drawn_crack_findings(deformation, cost)
    else:
        findings = FlagsAndNotes([_found_crack_flag(deformation, plate, readings, cost)], [])
    if is_removable(deformation) and (deformation.model.stretch or deformation.model.camera):
        findings.notes.append(f"{_bend_in_words(deformation)} That is removed with the crack.")
    return findings


def _cost(deformation: Deformation, quantity: int, stars: Mask) -> float:
    variance_of_mean, _ = deformation.error.variances(quantity, stars)
    return math.sqrt(variance_of_mean)


def _bend_in_words(deformation: Deformation) -> str:
    if deformation.model.camera:
        return "The picture is bent, as by a tilted camera or a lens's distortion."
    stretch, skew = deformation.stretch_and_skew
    return f"The picture's scales differ by {abs(stretch):.2%}, and its skew is {abs(skew):.4f} rad."


def _bend_findings(deformation: Deformation, cost: str, is_costly: bool) -> FlagsAndNotes:
    headline = _bend_in_words(deformation)
    remedy = _CAMERA_REMEDY if deformation.model.camera else _STRETCH_REMEDY
    if not deformation.model.camera and np.abs(deformation.stretch_and_skew).max() > _LARGEST_FLATBED_STRETCH:
        advice = (
            f"That is removed, which {cost}. A crack between the two columns of images looks the same: if the plate "
            f"has one, draw its line. If not, check the instrument's interval_s, and {remedy}"
        )
    elif is_costly:
        advice = f"That is removed, but the stars determine it poorly, which {cost}. To avoid that, {remedy}"
    else:
        return FlagsAndNotes([], [f"{headline} That is fitted to the stars and removed, which {cost}."])
    return FlagsAndNotes([Flag.worded("", FlagKind.BENT, headline, advice)], [])


def _drawn_crack_findings(deformation: Deformation | None, cost: str) -> FlagsAndNotes:
    if deformation is not None and is_removable(deformation):
        shift_um = deformation.crack_shift_mm * 1000
        return FlagsAndNotes([], [f"A shift of {shift_um:.0f} µm across the crack is removed, which {cost}."])
    headline = "The crack's shift is not removed: too few whole figures determine it."
    advice = "Check that the line runs between the images, or measure more stars."
    return FlagsAndNotes([Flag.worded("", FlagKind.CRACK, headline, advice, topic="drawn")], [])


def _found_crack_flag(deformation: Deformation, plate: PlateImages, readings: Sequence[Reading], cost: str) -> Flag:
    line = deformation.model.crack
    assert line is not None
    shift_um = deformation.crack_shift_mm * 1000
    on_left = is_left_of(line, deformation.axes.to_plate(plate.xy[~np.isnan(plate.xy[..., 0])]))
    shifted_count = min(on_left.sum(), on_left.size - on_left.sum())
    as_read = line_as_read(deformation.axes.to_frame([line.start, line.end]), readings)
    if is_removable(deformation):
        outcome = f"The shift is removed, which {cost}. Look at the line, and confirm it or draw the true one."
    else:
        outcome = "Too few whole figures determine the shift, so it is not removed. Lay the pieces together again."
    headline = f"The plate seems cracked {_line_in_words(as_read, readings)}."
    advice = f"The {shifted_count} images on one side are shifted by {shift_um:.0f} µm. {outcome}"
    return Flag.worded("", FlagKind.CRACK, headline, advice, size=shift_um, unit="µm", fixes=(as_read,))


def _line_in_words(line: CrackLine, readings: Sequence[Reading]) -> str:
    if is_from_picture(readings):
        return "from pixel ({:.0f}, {:.0f}) to ({:.0f}, {:.0f})".format(*line.start, *line.end)
    return "from ({:.1f}, {:.1f}) to ({:.1f}, {:.1f}) mm".format(*line.start, *line.end)
