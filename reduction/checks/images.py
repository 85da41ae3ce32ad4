"""Checks of each star's images: its two rows, its two passes, the images' order, and their positions.

They need only the readings, but for the check of the rows, which takes the sign of z_m from the star list. Each fault
is taken out before the next is looked for, so that it gives one finding: stars with exchanged rows are set aside, a bad
pass is taken out of the residuals, and a star that fits under another numbering is not also called misplaced.
Until some star has three images, only the passes are checked.
"""

import itertools
import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from reduction.checks.fixes import Fix, NewSetting, Renumbering
from reduction.checks.flags import Flag, Thresholds
from reduction.checks.image_residuals import (
    CHECK_SUM_ERROR,
    CHECK_SUMS,
    LEVERS,
    coordinate_error_mm,
    largest_abs,
    misfit_sigmas,
    residuals_in,
    robust_fit,
)
from reduction.checks.kinds import FlagKind
from reduction.paper.plate_images import Mask, PlateImages
from reduction.tube.geometry import SIDE, Placement, fit_stars, turned
from reduction.tube.readings import Array

# Chosen by judgement. benchmarks/flags.py measures what the checks catch with them, and how many sound stars they flag.
_OUT_OF_ORDER_MM = 0.3  # a wrong numbering leaves a larger residual than this, and an error of setting a smaller one
_SIGN_SLACK_ARCSEC = 3.0  # how far z_m may lie from the expected one for the error of the adopted latitude,
_SIGN_SLACK_SHARE = 0.01  # and for that of the rough scale
_FEWEST_FOR_MIRROR = 3  # stars with exchanged rows, before the plate itself is blamed
_POOR_SCATTER_FACTOR = 2  # a plate is flagged if it scatters so many times as much as expected,
_FEWEST_FOR_POOR_SCATTER = 4  # and has so many stars
_BLAME_PASS_SIGMAS = 4  # the other images can tell which pass is wrong only if the two are so far apart
_OTHER_ORDER_EXTRA_SIGMAS = 1  # another numbering need fit less well, since the star had no say in the placement
_NAME_CHECK_SIGMAS = 3  # a finding names each of the paper's checks that is so far off
_ONE_AXIS_RATIO = 2  # and one axis alone, if the image is so many times farther off along it

_ALL_ORDERS = np.array(list(itertools.permutations(range(4))))  # the first is the order as read
_EXCHANGE_ROWS = Renumbering(((1, 4), (2, 3), (3, 2), (4, 1)))
# For each of CHECK_SUMS: what its failure means, and its names in x and in y.
_CHECK_WORDS = (
    ("form no parallelogram", ("closure in x", "closure in y")),
    ("lie off centre", ("centre sum K_x", "centre sum K_y")),
    ("have rows of the wrong length or tilt", ("a_x", "θ")),
)


class _Standard(NamedTuple):
    """What a star is held to: the sound stars' placement, the error of one coordinate, and the limit in such errors."""

    placement: Placement | None
    error_mm: float
    sigmas: float

    def misfit(self, star_residuals: Array) -> float:
        """Give the worst check of one star's [image, xy], in sigmas."""
        return float(misfit_sigmas(star_residuals[None], self.error_mm)[0])


def check_images(plate: PlateImages, passes: Array, thresholds: Thresholds) -> list[Flag]:
    """Flag the stars whose images are at fault. `passes` is [star, image, pass, xy], numbered like the plate."""
    flags: list[Flag] = []
    if plate.placement is None:
        residuals = np.full(plate.xy.shape, np.nan)
        standard = _Standard(None, thresholds.position_um / 1000, thresholds.sigmas)
    else:
        exchanged = _exchanged_rows(plate)
        remaining = plate
        if exchanged.any():
            flags, set_aside = _row_flags(plate, exchanged)
            remaining = replace(plate, xy=np.where(set_aside[:, None, None], np.nan, plate.xy))
        fit = robust_fit(remaining, thresholds)
        flags += _scatter_flags(plate, fit.scatter_mm, thresholds)
        residuals = fit.residuals
        standard = _Standard(fit.placement, coordinate_error_mm(thresholds, fit.scatter_mm), thresholds.sigmas)

    pass_differences = passes[:, :, 0] - passes[:, :, 1]
    misfitting = misfit_sigmas(residuals, standard.error_mm) > standard.sigmas
    passes_apart = largest_abs(pass_differences) * 1000 > thresholds.pass_um
    for star_index in np.flatnonzero(misfitting | passes_apart).tolist():
        limit_um = thresholds.pass_limit_um(plate.observation.stars.find(plate.stars[star_index]))
        pass_flags, star_residuals = _check_passes(
            plate,
            star_index,
            standard,
            limit_um,
            differences=pass_differences[star_index],
            residuals=residuals[star_index],
        )
        flags += pass_flags
        if standard.placement is not None and standard.misfit(star_residuals) > standard.sigmas:
            flags.append(
                _order_flag(plate, star_index, standard) or _position_flag(plate, star_index, star_residuals, standard)
            )
    return flags


def _exchanged_rows(plate: PlateImages) -> Mask:
    """Find the stars whose images fit the pattern, but whose z_m is the listed one with the other sign."""
    z_m, _, residuals = plate.rough_fit
    slack = _SIGN_SLACK_ARCSEC + _SIGN_SLACK_SHARE * np.abs(plate.expected_z)
    fits_reversed = np.abs(z_m + plate.expected_z) < slack
    misses_as_read = np.abs(z_m - plate.expected_z) > 2 * slack
    exchanged = plate.adjustable & fits_reversed & misses_as_read
    if exchanged.any():
        exchanged &= largest_abs(residuals) < _OUT_OF_ORDER_MM  # else the images are out of order in some other way
    return exchanged


def _row_flags(plate: PlateImages, exchanged: Mask) -> tuple[list[Flag], Mask]:
    """Flag the stars with exchanged rows, or the plate if they are most of its stars. Also tell which to set aside."""
    listed_count = np.isfinite(plate.expected_z).sum()
    if exchanged.sum() >= _FEWEST_FOR_MIRROR and exchanged.sum() > listed_count / 2:
        headline = "The plate is probably mirrored: z_m has the wrong sign throughout."
        return [Flag.worded("", FlagKind.MIRROR, headline, "Reverse the y axis.")], np.ones(len(plate.stars), bool)
    misses = plate.rough_fit.z_m_arcsec - plate.expected_z
    flags = [
        Flag.worded(
            plate.stars[star_index],
            FlagKind.ROWS,
            "The two rows are exchanged (1↔4, 2↔3): z_m has the wrong sign.",
            "Number its images again.",
            size=float(misses[star_index]),
            unit="″",
            fixes=(_EXCHANGE_ROWS,),
        )
        for star_index in np.flatnonzero(exchanged)
    ]
    return flags, exchanged


def _scatter_flags(plate: PlateImages, scatter_mm: float, thresholds: Thresholds) -> list[Flag]:
    scatter_um = scatter_mm * 1000
    if (
        scatter_um > _POOR_SCATTER_FACTOR * thresholds.position_um
        and plate.adjustable.sum() >= _FEWEST_FOR_POOR_SCATTER
    ):
        headline = f"The images scatter by {scatter_um:.0f} µm, against {thresholds.position_um:g} µm expected."
        advice = "Check the scanner, the numbering and the focus."
        return [Flag.worded("", FlagKind.SCATTER, headline, advice, size=scatter_um, unit="µm")]
    return []


def _check_passes(
    plate: PlateImages, star_index: int, standard: _Standard, limit_um: float, *, differences: Array, residuals: Array
) -> tuple[list[Flag], Array]:
    """Flag each image of one star whose passes differ. Also give the star's residuals without the passes to blame.

    `differences` is pass 1 less pass 2, as [image, xy] in the frame.
    """
    flags = []
    for image in np.flatnonzero(largest_abs(differences) * 1000 > limit_um).tolist():
        difference = differences[image]
        in_plate_axes = turned(difference, -standard.placement.theta_rad) if standard.placement else difference
        worse_pass, residuals = _blame_pass(residuals, image, in_plate_axes, standard.error_mm)
        flags.append(_pass_flag(plate.stars[star_index], plate.labels[image], difference * 1000, worse_pass))
    return flags, residuals


def _blame_pass(residuals: Array, image: int, difference: Array, error_mm: float) -> tuple[int | None, Array]:
    """Name the pass that the star's other images speak against, if they do, and give the residuals without it."""
    image_count = (~np.isnan(residuals[:, 0])).sum()
    if image_count < 2 or np.hypot(*difference) < _BLAME_PASS_SIGMAS * error_mm:
        return None, residuals
    # The mean of the two passes lies off towards the worse one, by half their difference.
    towards_first = math.copysign(1, residuals[image] @ difference)
    # How each residual follows a shift of this image: z_m and t_m take up 1/n of it, and move all the images.
    response = -SIDE * SIDE[image] / image_count
    response[image] += 1
    worse_pass = 1 if towards_first > 0 else 2
    return worse_pass, residuals - towards_first * response[:, None] * difference / 2


def _pass_flag(star: str, image: int, difference_um: Array, worse_pass: int | None) -> Flag:
    axis = int(np.abs(difference_um).argmax())
    size_um = float(abs(difference_um[axis]))
    fault = f"The passes of image {image} differ by {size_um:.0f} µm in {'xy'[axis]}"
    if worse_pass is not None:
        fault += f": pass {worse_pass} fits worse"
    return Flag.worded(
        star, FlagKind.PASSES, f"{fault}.", "Measure that image again.", size=size_um, unit="µm", image=image
    )


def _order_flag(plate: PlateImages, star_index: int, standard: _Standard) -> Flag | None:
    """Flag a star that fits under another numbering."""
    order = _fitting_order(plate, star_index, standard)
    if order is None:
        return None
    labels = plate.labels
    moves = sorted((labels[read], labels[right]) for right, read in enumerate(order) if read != right)
    first_image, its_right_number = moves[0]
    if len(moves) == 2:
        fault = f"Images {first_image} and {its_right_number} are swapped."
        advice = "Number them again."
    else:
        fault = "The images are out of order."
        advice = f"Number them again: {', '.join(f'{read} should be {right}' for read, right in moves)}."
    images = plate.xy[star_index]
    farthest_move_mm = np.nanmax(np.hypot(*(images[order] - images).T), initial=_OUT_OF_ORDER_MM)
    return Flag.worded(
        plate.stars[star_index],
        FlagKind.ORDER,
        fault,
        advice,
        size=float(farthest_move_mm) * 1000,
        unit="µm",
        image=first_image,
        fixes=(Renumbering(tuple(moves)),),
    )


def _fitting_order(plate: PlateImages, star_index: int, standard: _Standard) -> list[int] | None:
    """Try all 24 orders of a grossly misfitting star's images. Of those that fit, the listed z_m picks one."""
    assert standard.placement is not None
    z_m, _, residuals = fit_stars(standard.placement.to_plate(plate.xy[star_index][_ALL_ORDERS]), plate.instrument)
    fitting = np.flatnonzero(misfit_sigmas(residuals, standard.error_mm) < standard.sigmas + _OTHER_ORDER_EXTRA_SIGMAS)
    worst_as_read_mm = largest_abs(residuals)[0]
    if not len(fitting) or worst_as_read_mm < _OUT_OF_ORDER_MM:
        return None
    if np.isnan(plate.expected_z[star_index]):
        costs = np.nansum(residuals[fitting] ** 2, (1, 2))
    else:
        costs = np.abs(z_m[fitting] - plate.expected_z[star_index])
    return list(_ALL_ORDERS[fitting[np.argmin(costs)]])


def _position_flag(plate: PlateImages, star_index: int, residuals: Array, standard: _Standard) -> Flag:
    """Flag a star's worst image, and say whether the star would fit without it."""
    assert standard.placement is not None
    lever = LEVERS[np.count_nonzero(~np.isnan(residuals[:, 0]))]
    displacements_um = np.nan_to_num(residuals) * lever * 1000
    worst = int(np.hypot(*displacements_um.T).argmax())
    size_um = float(np.hypot(*displacements_um[worst]))
    image = plate.labels[worst]

    other_images = plate.xy[star_index].copy()
    other_images[worst] = np.nan
    [other_residuals] = residuals_in(standard.placement, other_images[None], plate)
    if plate.adjustable[star_index] and standard.misfit(other_residuals) < standard.sigmas:
        dx, dy = turned(displacements_um[worst], standard.placement.theta_rad)
        headline = f"Image {image} is {size_um:.0f} µm off in {_axes_of(dx, dy)}."
        advice = "Measure it again."
        background = [f"It lies at x {dx:+.0f}, y {dy:+.0f} µm from where the other images put it."]
        fixes: tuple[Fix, ...] = (NewSetting(image),)
    else:
        headline = f"More than one image is off; most of all image {image}, by {size_um:.0f} µm."
        advice = "Measure the star again, and check its name."
        background = []
        fixes = ()
    if failed := _failed_checks(residuals, standard.error_mm):
        background.append(f"As set, the four images {'; they '.join(failed)}.")
    return Flag.worded(
        plate.stars[star_index],
        FlagKind.POSITION,
        headline,
        advice,
        size=size_um,
        unit="µm",
        image=image,
        fixes=fixes,
        background=" ".join(background),
    )


def _axes_of(dx: float, dy: float) -> str:
    """Name the axis along which a displacement mostly lies, or both."""
    if abs(dx) > _ONE_AXIS_RATIO * abs(dy):
        return "x"
    return "y" if abs(dy) > _ONE_AXIS_RATIO * abs(dx) else "x and y"


def _failed_checks(residuals: Array, error_mm: float) -> list[str]:
    """Put into words each of the paper's checks that one star fails."""
    beyond_limit = np.abs(CHECK_SUMS @ residuals) > _NAME_CHECK_SIGMAS * CHECK_SUM_ERROR * error_mm
    failed = []
    for (meaning, names), in_x_and_y in zip(_CHECK_WORDS, beyond_limit, strict=True):
        if in_x_and_y.any():
            failed.append(f"{meaning} ({', '.join(itertools.compress(names, in_x_and_y))})")
    return failed
