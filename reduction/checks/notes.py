"""What a reduction could not compute or left out, and why. A note needs no answer."""

from collections.abc import Sequence

import numpy as np

from reduction.checks.almanac import almanac_notes
from reduction.paper.clock import iers_du_s, step_within
from reduction.paper.latitude_and_du import utc_step_allowed_for_s
from reduction.paper.night_groups import PlateGroup
from reduction.paper.plate_images import PlateImages
from reduction.paper.results import GroupResult
from reduction.sky.earth import date_of
from reduction.tube.readings import IMAGES


def reduction_notes(plate: PlateImages, rigorous: GroupResult, groups: Sequence[PlateGroup]) -> list[str]:
    """Write the notes on a plate's images, its stars, its clock and its groups."""
    notes = []
    if plate.labels != IMAGES:
        notes.append("The images are numbered for a plate turned by half; they are reduced as 2, 1, 4, 3.")
    notes += missing_image_notes(plate).values()
    notes += _star_list_notes(plate)
    if plate.observation.night is None:
        has_declinations = np.isfinite(plate.dec_deg).any()  # apparent places need no night
        notes.append(f"The night is not given: {'dU stays' if has_declinations else 'latitude and dU stay'} empty.")
    if plate.observation.affine and rigorous.c_mm and rigorous.y_scale is None and rigorous.skew_rad is None:
        notes.append("Unequal scales and skew are not solved: that takes four listed stars spread in z_m.")
    notes += _clock_notes(plate, rigorous)
    notes += almanac_notes(plate.observation)
    if len(groups) > 1:
        notes.append(
            f"The plate holds {len(groups)} groups, each with its own φ and dU. The plate's are means of all its stars."
        )
    return notes


def missing_image_notes(plate: PlateImages) -> dict[str, str]:
    """Write a note for each star that has fewer than four images."""
    notes = {}
    for star, images, count in zip(plate.stars, plate.xy, plate.image_counts.tolist(), strict=True):
        if count == len(IMAGES):
            continue
        missing = sorted(plate.labels[i] for i in np.flatnonzero(np.isnan(images[:, 0])))
        if len(missing) == 1:
            notes[star] = f"{star} lacks image {missing[0]}: only the rigorous method uses the star."
        else:
            notes[star] = f"{star} lacks images {', '.join(map(str, missing))}: the star is left out."
    return notes


def _star_list_notes(plate: PlateImages) -> list[str]:
    star_list = plate.observation.stars
    if not len(star_list):
        return ["There is no star list: latitude and dU stay empty."]
    unlisted = [star for star in plate.stars if star_list.find(star) is None]
    if not unlisted:
        return []
    notes = [f"Not in the star list, so without latitude and dU: {', '.join(unlisted)}."]
    if len(unlisted) == len(plate.stars):
        notes.append(f"The list has names such as {star_list.stars[0].name}.")
    return notes


def _clock_notes(plate: PlateImages, rigorous: GroupResult) -> list[str]:
    observation = plate.observation
    if observation.clock_s is None and not plate.clocks:
        return ["The clock reading is not given: dU stays empty."]
    notes = []
    without_clock = [plate.stars[star_index] for star_index in np.flatnonzero(np.isnan(plate.clock_s))]
    if without_clock:
        notes.append(f"Without a clock reading, and so without dU: {', '.join(without_clock)}.")
    if rigorous.mjd is None:
        return notes
    if observation.du_near_s is None and iers_du_s(observation, rigorous.mjd) is None:
        notes.append("The night lies outside the IERS tables: dU is taken nearest to zero unless you give its second.")

    step_day, step_s = step_within(plate.mjd)
    if step_s:
        step = f"A step of UTC changed dU by {step_s:+g} s at 0ʰ on {date_of(step_day)}, between this plate's stars"
        if utc_step_allowed_for_s(plate, rigorous):
            side = "after" if rigorous.mjd >= step_day else "before"
            notes.append(f"{step}. A mean dU is against the UTC of its own MJD: for the plate, that {side} the step.")
        else:
            notes.append(f"{step}. They do not show it, so dU is against the station's clock as it ran.")
    return notes
