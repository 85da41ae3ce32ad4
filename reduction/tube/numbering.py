"""The numbering of a plate's images, as far as their geometry tells it. Arrays are [star, image, xy] in mm.

The pattern nearly fits itself in two wrong numberings: with the whole plate turned by half, and with a star's two rows
exchanged. Both are told by likelihood ratios of the residuals that the exact geometry leaves. The signs are small (at
Potsdam the paths bend by 17 µm, and rows differ by 57 µm at most), so few stars may leave the turn open, and a star
near the zenith its rows. A mirrored plate leaves no such sign at all.
"""

import math
from statistics import fmean

import numpy as np
from numpy.typing import NDArray

from reduction.tube.geometry import (
    HALF_TURN,
    ROW_EXCHANGE,
    Placement,
    fit_stars,
    image_counts,
    rough_placement,
    row_lengths_mm,
    some_of,
    turned,
)
from reduction.tube.instrument import Instrument
from reduction.tube.readings import Array

# A *misfit* is −2 log-likelihood, and *evidence* is a difference of misfits: twice the logarithm of the odds.
_IMAGE_MOTION_MM = 0.006  # the paper's position error is 5.4 and 6.1 µm

# The numbers below are chosen by judgement.
CLEAR_TURN = 10.0  # evidence: odds of 150 to 1
_LEAST_ERROR_MM = 0.003
_BLUNDER_MM = 0.04
_BLUNDER_PENALTY = 8.0  # the evidence against any one star being a blunder
_PRIOR_STARS = 3  # the usual image motion counts as so many stars in each variance
_MIXTURE_ROUNDS = 4
_ENOUGH_WHOLE_STARS = 3  # with fewer, stars of three images count too
_EXCHANGE_ROUNDS = 2

# The paths plainly bend the right way if so many stars show it, with such a mean and mean square error of the bend.
_PLAIN_BEND_STARS = 8
_PLAIN_BEND_MEAN = 0.4
_PLAIN_BEND_SQUARE = 1.5

# The three orthonormal *modes* of four images that z_m and t_m leave free: sum, closure and width.
_MODES = np.array([[1, 1, 1, 1], [1, 1, -1, -1], [1, -1, -1, 1]]) / 2
# Sum and width rest on the placement, so all stars may share an offset in them. The closure must vanish.
_MAY_BE_OFFSET = np.array([[1.0], [0.0], [1.0]])
_VALUES_PER_STAR = 2 * len(_MODES)  # each mode in x and in y


def frame_residuals(xy: Array, instrument: Instrument) -> Array:
    """Return what the exact geometry leaves of each image, along the frame's own axes; NaN without a placement."""
    placement = rough_placement(xy, instrument)
    if placement is None:
        return np.full(xy.shape, np.nan)
    return turned(fit_stars(placement.to_plate(xy), instrument).residuals_mm, placement.theta_rad)


def star_misfits(xy: Array, placement: Placement, instrument: Instrument) -> Array:
    """Return each star's misfit in a known placement, at the variance of its own residuals."""
    residuals = fit_stars(placement.to_plate(xy), instrument).residuals_mm
    degrees_of_freedom = np.maximum((~np.isnan(residuals)).sum((1, 2)) - 2, 0)
    variance = np.nansum(residuals**2, (1, 2)) / np.maximum(degrees_of_freedom, 1)
    return degrees_of_freedom * np.log(variance + _LEAST_ERROR_MM**2)


def _plate_misfit(xy: Array, instrument: Instrument) -> float:
    """Return the plate's misfit, from the modes of its stars."""
    residuals = frame_residuals(xy, instrument)
    counts = image_counts(residuals)
    fewest_images = 4 if (counts == 4).sum() >= _ENOUGH_WHOLE_STARS else 3
    modes = _MODES @ np.nan_to_num(residuals[counts >= fewest_images])
    return _mixture_misfit(modes) if len(modes) else 0.0


def _mixture_misfit(modes: Array) -> float:
    """Fit [star, mode, xy] as a mixture of sound stars and blunders, by expectation–maximisation.

    Sound stars share one variance for each mode and axis: a flatbed's carriage spoils some of the six, and leaves the
    others as sharp as ever. A blunder spoils one star, which then has a variance of its own.
    """
    prior_squares = _PRIOR_STARS * _IMAGE_MOTION_MM**2
    squares = (modes - _MAY_BE_OFFSET * _median_over_stars(modes)) ** 2
    # A robust start: the median of a squared normal deviate is about half its mean.
    variance = (2 * len(modes) * _median_over_stars(squares) + prior_squares) / (len(modes) + _PRIOR_STARS)
    for _ in range(_MIXTURE_ROUNDS):
        as_sound = (np.log(variance) + squares / variance).sum((1, 2))
        blunder_variance = squares.mean((1, 2)) + _IMAGE_MOTION_MM**2
        as_blunder = _VALUES_PER_STAR * (np.log(blunder_variance) + 1) + _BLUNDER_PENALTY
        as_either = -2 * np.logaddexp(-as_sound / 2, -as_blunder / 2)
        misfit = as_either.sum() + (_PRIOR_STARS * np.log(variance) + prior_squares / variance).sum()

        sound_probability = np.exp((as_either - as_sound) / 2)[:, None, None] + 1e-9
        sound_count = sound_probability.sum()
        squares = (modes - _MAY_BE_OFFSET * (sound_probability * modes).sum(0) / sound_count) ** 2
        variance = ((sound_probability * squares).sum(0) + prior_squares) / (sound_count + _PRIOR_STARS)
    return float(misfit)


def _median_over_stars(values: Array) -> Array:
    """Take the median along the first axis, quicker than numpy's on so few."""
    middle = [(len(values) - 1) // 2, len(values) // 2]
    return np.sort(values, 0)[middle].mean(0)


def turn_evidence(xy: Array, instrument: Instrument) -> float:
    """Return twice the log odds of the numbering as it stands against the half turn (1↔2, 3↔4).

    It rests on the curvature of the paths and on K_x, and is good on a flatbed's scan and in spite of blunders.
    """
    return _plate_misfit(xy[:, HALF_TURN], instrument) - _plate_misfit(xy, instrument)


def is_half_turned(xy: Array, placement: Placement, instrument: Instrument, margin: float = CLEAR_TURN) -> bool:
    """Tell whether the half turn fits better, by a `margin` of evidence."""
    if _plainly_bent_right(placement.to_plate(xy), instrument):
        return False  # which spares the two fits
    if len(xy) < 3 and (np.abs(frame_residuals(xy[:, HALF_TURN], instrument)) > _BLUNDER_MM).any():
        return False  # two stars have no majority to place the plate, so a blunder would decide
    return turn_evidence(xy, instrument) < -margin


def _plainly_bent_right(plate_xy: Array, instrument: Instrument) -> bool:
    y1, y2, y3, y4 = plate_xy[..., 1].T
    bends = (y3 + y4 - y1 - y2) / (4 * instrument.b_y * instrument.T**2)  # 1, or −1 if the plate is turned
    known = [bend for bend in bends.tolist() if not math.isnan(bend)]
    if len(known) < _PLAIN_BEND_STARS:
        return False
    return fmean(known) > _PLAIN_BEND_MEAN and fmean([(bend - 1) ** 2 for bend in known]) < _PLAIN_BEND_SQUARE


def renumbered(values: Array, order: NDArray[np.intp]) -> Array:
    """Return [star, image, ...] with each star's images in its own `order`."""
    return values[np.arange(len(values))[:, None], order]


def likeliest_order(xy: Array, instrument: Instrument) -> NDArray[np.intp]:
    """Return [star, image]: the numbering that fits best without a star list.

    For each turn of the plate, the stars' rows are ordered by their length and then by their residuals.
    """
    orders = []
    for turn in np.arange(4), np.array(HALF_TURN):
        order = _exchanged(np.tile(turn, (len(xy), 1)), _has_other_sides_width(xy[:, turn], instrument))
        for _ in range(_EXCHANGE_ROUNDS):
            trial_xy = renumbered(xy, order)
            placement = rough_placement(trial_xy, instrument)
            if placement is None:
                return order
            order = _exchanged(order, _fits_better_exchanged(placement.to_plate(trial_xy), instrument))
        orders.append(order)
    return min(orders, key=lambda order: _plate_misfit(renumbered(xy, order), instrument))


def _exchanged(order: NDArray[np.intp], stars: NDArray[np.bool_]) -> NDArray[np.intp]:
    """Exchange the rows of some stars in an order."""
    return np.where(stars[:, None], order[:, ROW_EXCHANGE], order)


def _has_other_sides_width(xy: Array, instrument: Instrument) -> NDArray[np.bool_]:
    """Mark the figures whose rows have the length of a star on the other side of the zenith.

    A star south of the zenith moves faster, so its rows are longer. Each star implies two lengths of a row at the
    zenith, one for each side. The length that suits all stars best is taken as the true one.
    """
    placement = rough_placement(xy, instrument)
    if placement is None:
        return np.zeros(len(xy), bool)
    plate_xy = placement.to_plate(xy)
    rows_mm = row_lengths_mm(plate_xy)
    gain_mm = 2 * instrument.T * instrument.b_x * fit_stars(plate_xy, instrument).z_m_arcsec
    implied_mm = np.stack([rows_mm - gain_mm, rows_mm + gain_mm])  # [as numbered or exchanged, star]

    trials_mm = some_of(implied_mm.T).T.ravel()
    misses = np.abs(implied_mm - trials_mm[:, None, None])
    best_trial = misses.min(1).sum(1).argmin()
    as_numbered, exchanged = misses[best_trial]
    return exchanged < as_numbered


def _fits_better_exchanged(plate_xy: Array, instrument: Instrument) -> NDArray[np.bool_]:
    def squares(xy: Array) -> Array:
        return np.nansum(fit_stars(xy, instrument).residuals_mm ** 2, (1, 2))

    return squares(plate_xy[:, ROW_EXCHANGE]) < squares(plate_xy)
