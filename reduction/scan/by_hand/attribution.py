"""Sort out hand-set marks: which image each is, which star, and how the plate lay on the scanner.

An operator need not know any of that. After each first-pass setting, `with_marks_attributed` holds the marks against
the exact geometry and the star list, and renumbers, names or mirrors them where the evidence is clear. Otherwise they
stay as they were set. Without listed stars the mirroring cannot be found, nor the order of the rows of a star near the
zenith.

A *row* is always a row of images, two of a star's four. A frame is *settled* once its mirroring and half turn are
decided. K_x is the sum of a star's four x, less a small term in z_m (74); it is alike for all stars of a sound plate.
"""

import itertools
import re
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from reduction.checks.mirroring import mirror_evidence
from reduction.checks.sky import nearby_stars
from reduction.plates import edits
from reduction.plates.plate import Plate
from reduction.tube.geometry import ROW_EXCHANGE, fit_stars, image_counts, rough_placement
from reduction.tube.instrument import Instrument
from reduction.tube.numbering import likeliest_order, star_misfits, turn_evidence
from reduction.tube.readings import Array

# All the numbers of this file are chosen by judgement.
NEAR_ZENITH_ARCSEC = 5.0  # if the list puts a star closer than this, it may really pass on either side
_NAMING_ARCSEC = 4.0  # a star is named if only one expected star has its z_m within this

# The evidence that changes the marks. It may be weak, because the next mark can change them back. Each is in the unit
# of the function that it is held against: 2 ln(odds), like a difference of χ², or log10(odds).
_CLEAR_ROWS_2LN = 6.0  # odds of 20 to 1
_CLEAR_TURN_2LN = 4.0  # 7 to 1
_CLEAR_MIRROR_LOG10 = 0.8  # 6 to 1

# What is usual for a lone star that is rightly numbered. Each departure counts in units of these, squared.
_USUAL_SCALE_ERROR = 0.003
_USUAL_T_M_S = 5.0
_USUAL_RESIDUAL_MM = 0.1
_MOST_SCALE_COST = 25  # so that a wrong resolution does not decide


class PossibleName(NamedTuple):
    """A listed star that a marked one may be, and by how much its expected z_m misses the measured one."""

    miss_arcsec: float
    name: str


def provisional_name(plate: Plate) -> str:
    """Make a name for a star that is not yet identified."""
    taken = set(plate.stars())  # measured or only expected
    names = (f"Star {number}" for number in itertools.count(1))
    return next(name for name in names if name not in taken)


def is_provisional(plate: Plate, star: str) -> bool:
    """Tell whether a star still goes by such a name."""
    return bool(re.fullmatch(r"Star \d+", star)) and plate.observation.stars.find(star) is None


def candidates(plate: Plate, frame: int, star: str) -> list[PossibleName]:
    """List the stars that a marked star may be, the nearest in z_m first.

    They are the listed stars not yet read in the frame. The marks may have their rows either way.
    """
    marks = plate.located(frame)
    observation = plate.observation
    if marks.placement is None or star not in marks.stars:
        return []

    # The plate is placed anew for each order of the rows: a lone star's scale depends on its side of the zenith.
    star_index = marks.stars.index(star)
    exchanged = marks.xy.copy()
    exchanged[star_index] = marks.xy[star_index, ROW_EXCHANGE]
    exchanged_placement = rough_placement(exchanged, observation.instrument) or marks.placement
    as_set_placement = rough_placement(marks.xy, observation.instrument) or exchanged_placement
    possible_z = []
    for xy, placement in (exchanged, exchanged_placement), (marks.xy, as_set_placement):
        fit = fit_stars(placement.to_plate(xy[[star_index]]), observation.instrument)
        possible_z.append(float(fit.z_m_arcsec[0]))

    unread = {listed.name for listed in nearby_stars(observation, list(marks.stars))} - set(marks.stars)
    misses = []
    for name in unread:
        expected_z = observation.expected_z_arcsec(name)
        if expected_z is not None:
            miss_arcsec = min(abs(expected_z - z) for z in possible_z)
            misses.append(PossibleName(miss_arcsec, name))
    return sorted(misses)


def with_marks_attributed(plate: Plate, frame: int, current_star: str) -> Plate:
    """Return the plate with the names, numbers and mirroring that fit its marks best.

    In a settled frame, only the `current_star`, which is being measured, is touched.
    """
    if plate.frames[frame].settled:
        others = set(plate.located(frame).stars) - {current_star}
        plate = _with_stars_named(plate, frame, fixed=others)
        return _with_rows_right(plate, frame, fixed=others)

    plate = _with_lone_star_numbered(plate, frame)
    plate = _with_stars_named(plate, frame, fixed=set())
    if all(plate.observation.expected_z_arcsec(star) is None for star in plate.located(frame).stars):
        return _numbered_without_list(plate, frame)
    plate = _with_rows_right(plate, frame, fixed=set())
    return _oriented(plate, frame)


def _with_lone_star_numbered(plate: Plate, frame: int) -> Plate:
    """Number the first star's images, which the operator sets in any order, once there are three."""
    marks = plate.located(frame)
    if len(marks.stars) != 1 or image_counts(marks.xy)[0] < 3:
        return plate
    instrument = plate.observation.instrument
    best = min(itertools.permutations(range(4)), key=lambda order: _numbering_cost(marks.xy[0], order, instrument))
    return edits.renumbered(plate, frame, {marks.stars[0]: best})


def _numbering_cost(star_xy: Array, order: tuple[int, ...], instrument: Instrument) -> float:
    """Score one numbering of a lone star: its rows should have the right length, and its t_m be small."""
    xy = star_xy[None, order]
    placement = rough_placement(xy, instrument)
    if placement is None:
        return np.inf
    fit = fit_stars(placement.to_plate(xy), instrument)
    scale_cost = min(((placement.scale - 1) / _USUAL_SCALE_ERROR) ** 2, _MOST_SCALE_COST)
    time_cost = (fit.t_m_s[0] / _USUAL_T_M_S) ** 2
    shape_cost = np.nansum((fit.residuals_mm / _USUAL_RESIDUAL_MM) ** 2)
    # Each moved number costs a little, so that a tie leaves the marks as they were set.
    change_cost = sum(place != image for place, image in enumerate(order)) / 2
    return scale_cost + time_cost + shape_cost + change_cost


def _with_stars_named(plate: Plate, frame: int, fixed: set[str]) -> Plate:
    """Name each whole star that has a provisional name, if exactly one of those expected on the plate fits it."""
    marks = plate.located(frame)
    for star, count in zip(marks.stars, image_counts(marks.xy), strict=True):
        if count < 4 or star in fixed or not is_provisional(plate, star):
            continue
        expected = set(plate.stars())  # with those that the plate should show but are not yet measured
        fitting = [name for miss, name in candidates(plate, frame, star) if miss < _NAMING_ARCSEC and name in expected]
        if len(fitting) == 1:
            plate = edits.renamed(plate, star, fitting[0])
    return plate


def _numbered_without_list(plate: Plate, frame: int) -> Plate:
    """Number all images by their geometry alone, if there are several stars and all are whole."""
    marks = plate.located(frame)
    if len(marks.stars) < 2 or (image_counts(marks.xy) < 4).any():
        return plate
    orders = likeliest_order(marks.xy, plate.observation.instrument).tolist()
    return edits.renumbered(plate, frame, dict(zip(marks.stars, orders, strict=True)))


def _with_rows_right(plate: Plate, frame: int, fixed: set[str]) -> Plate:
    """Exchange the rows of stars whose z_m contradicts the list or, for an unlisted star, whose width and K_x do."""
    marks = plate.located(frame)
    if marks.placement is None:
        return plate
    instrument = plate.observation.instrument
    z = fit_stars(marks.placement.to_plate(marks.xy), instrument).z_m_arcsec
    expected_z = np.array([plate.observation.expected_z_arcsec(star) for star in marks.stars], dtype=float)
    wrong = (np.abs(expected_z) > NEAR_ZENITH_ARCSEC) & (np.abs(z + expected_z) < np.abs(z - expected_z))

    whole = image_counts(marks.xy) == 4
    if whole.sum() > 1 and not plate.frames[frame].settled:
        for star_index in np.flatnonzero(whole & np.isnan(expected_z)).tolist():
            wrong[star_index] = _fits_better_exchanged(marks.xy, star_index, whole, instrument)
    stars = [marks.stars[star_index] for star_index in np.flatnonzero(wrong)]
    return edits.renumbered(plate, frame, {star: ROW_EXCHANGE for star in stars if star not in fixed})


def _fits_better_exchanged(xy: Array, star_index: int, whole: NDArray[np.bool_], instrument: Instrument) -> bool:
    """Judge the order of one star's rows in the placement that the other whole stars give."""
    placement = rough_placement(xy[whole & (np.arange(len(xy)) != star_index)], instrument)
    if placement is None:
        return False
    as_set, exchanged = star_misfits(np.array([xy[star_index], xy[star_index, ROW_EXCHANGE]]), placement, instrument)
    return as_set - exchanged > _CLEAR_ROWS_2LN


def _oriented(plate: Plate, frame: int) -> Plate:
    """Turn the numbering by half, and reverse the mirroring, if the whole stars call for it."""
    marks = plate.located(frame)
    whole = image_counts(marks.xy) == 4
    if marks.placement is None or not whole.any():
        return plate
    instrument = plate.observation.instrument
    # A half turn renumbers the images and turns the axes with them, so these t_m hold after it too.
    t_m_s = np.where(whole, fit_stars(marks.placement.to_plate(marks.xy), instrument).t_m_s, np.nan)
    if turn_evidence(marks.xy[whole], instrument) < -_CLEAR_TURN_2LN:
        plate = edits.half_turned(plate, frame)
    if mirror_evidence(list(marks.stars), t_m_s, plate.observation) < -_CLEAR_MIRROR_LOG10:
        plate = edits.mirrored(plate, frame)
    return plate
