"""What a reduction could not compute or left out, and why. A note needs no answer."""

import numpy as np

from reduction.paper.clock import iers_du_s, step_within
from reduction.paper.night_groups import Part
from reduction.paper.results import GroupResult
from reduction.paper.solution import Group, step_taken_out
from reduction.sky.earth import date_of
from reduction.tube.readings import IMAGES


def group_notes(group: Group, rigorous: GroupResult, parts: list[Part]) -> list[str]:
    """On the plate's images and stars, its clock, and its groups."""
    return [*_star_notes(group, rigorous), *_clock_notes(group, rigorous), *_parts_notes(parts)]


def missing_image_notes(group: Group) -> dict[str, str]:
    """Write a note for each star that has fewer than four images."""
    notes = {}
    for row in np.flatnonzero(group.images < 4):
        star = group.stars[row]
        missing = sorted(group.labels[i] for i in np.flatnonzero(np.isnan(group.xy[row, :, 0])))
        if len(missing) == 1:
            notes[star] = f"{star} lacks image {missing[0]}: only the rigorous method uses the star."
        else:
            notes[star] = f"{star} lacks images {', '.join(map(str, missing))}: the star is left out."
    return notes


def _star_notes(group: Group, rigorous: GroupResult) -> list[str]:
    observation, notes = group.observation, []
    if group.labels != IMAGES:
        notes.append("The images are numbered for a plate turned by half; they are reduced as 2, 1, 4, 3.")
    notes += missing_image_notes(group).values()
    if not len(observation.stars):
        notes.append("There is no star list: latitude and dU stay empty.")
    elif unknown := [star for star in group.stars if observation.stars.find(star) is None]:
        notes.append(f"Not in the star list, so without latitude and dU: {', '.join(unknown)}.")
        if len(unknown) == len(group.stars):
            notes.append(f"The list has names such as {observation.stars.stars[0].name}.")
    if observation.night is None:
        empty = "dU stays" if np.isfinite(group.dec_deg).any() else "latitude and dU stay"
        notes.append(f"The night is not given: {empty} empty.")
    if observation.affine and rigorous.c_mm and rigorous.y_scale is None and rigorous.skew_rad is None:
        notes.append("Unequal scales and skew are not solved: that takes four listed stars spread in z_m.")
    return notes


def _clock_notes(group: Group, rigorous: GroupResult) -> list[str]:
    observation, clock_s, notes = group.observation, group.clock_s, []
    if observation.clock_s is None and not group.clocks:
        return ["The clock reading is not given: dU stays empty."]
    if lacking := [group.stars[row] for row in np.flatnonzero(np.isnan(clock_s))]:
        notes.append(f"Without a clock reading, and so without dU: {', '.join(lacking)}.")
    if rigorous.mjd is None:
        return notes
    if observation.du_near_s is None and iers_du_s(observation, rigorous.mjd) is None:
        notes.append("The night lies outside the IERS tables: dU is taken nearest to zero unless you give its second.")
    day, step_s = step_within(group.mjd)
    if step_s:
        text = f"A step of UTC changed dU by {step_s:+g} s at 0ʰ on {date_of(day)}, between this plate's stars"
        if not step_taken_out(group, rigorous):
            notes.append(f"{text}. They do not show it, so dU is against the station's clock as it ran.")
        else:
            side = "after" if rigorous.mjd >= day else "before"
            notes.append(f"{text}. A mean dU is against the UTC of its own MJD: for the plate, that {side} the step.")
    return notes


def _parts_notes(parts: list[Part]) -> list[str]:
    if len(parts) < 2:
        return []
    return [f"The plate holds {len(parts)} groups, each with its own φ and dU. The plate's are means of all its stars."]
