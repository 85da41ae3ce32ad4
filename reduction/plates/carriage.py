"""A single scan's residuals along the scanner's own axes, and whether they show a carriage's fault."""

from collections.abc import Iterable, Mapping
from itertools import compress

import numpy as np

from reduction.basics.numerics import median, spread
from reduction.checks.mirroring import mirror_evidence
from reduction.paper.clock import star_clocks, typical_fraction, wrapped
from reduction.plates.frames import Frame, located
from reduction.sky.observation import Observation
from reduction.tube.geometry import HALF_TURN, SIDE, fit_stars, rough_placement, turned
from reduction.tube.instrument import K
from reduction.tube.numbering import is_half_turned
from reduction.tube.readings import Array, Reading

_FEWEST_IMAGES = 16
_LEAST_FAULT_UM, _LEAST_RATIO = 11.0, 1.8
_MOTION_UM, _SIGNIFICANT = 5.0, 4.5
_MISNAMED_MM = 0.3


def _against_sky(stars: list[str], z: Array, t: Array, observation: Observation, clocks: Mapping[str, float]) -> Array:
    """[star, xy] in plate axes: how far the star's dU and latitude put image 1 from where the other stars want it."""
    instrument, moves = observation.instrument, np.zeros((len(stars), 2))
    dec_deg, t0_s, _ = observation.places(stars)
    if clocks:
        t0_s = t0_s + np.array([clocks.get(star, observation.clock_s) for star in stars], dtype=float)
    known = np.isfinite(t0_s)
    if known.sum() >= 3:
        late, lat = (t - t0_s)[known], (z + dec_deg * 3600)[known]
        moves[known, 1] = (lat - median(lat)) * instrument.a_y
        if mirror_evidence(stars, t, observation, clocks) > -1:
            moves[known, 0] = wrapped(late - typical_fraction(late)) * instrument.a_x / K
    return np.where(np.abs(moves[:, 1:]) < _MISNAMED_MM, moves, 0.0)


def _plane(xy: Array, values: Array) -> Array:
    """The offset, and the slope over each column of `xy`, that fit the values, unmoved by a blunder."""
    design, kept = np.column_stack([np.ones(len(xy)), xy]), np.ones(len(xy), bool)
    for _ in range(3):
        terms = np.linalg.lstsq(design[kept], values[kept], rcond=None)[0]
        left = values - design @ terms
        before, kept = kept, np.abs(left) <= 4 * spread(left)
        if (kept == before).all():
            break
    return terms


def scanner_residuals(frame: Frame, readings: Iterable[Reading], observation: Observation) -> Array:
    """[image, (x_mm, y_mm, dx_um, dy_um)] along the sensor (x_px) and the travel (y_px); no rows below three stars.

    An adjustment hides half of a scanner's error in z_m and t_m. So with a night and a star list the residuals are
    taken from where the stars ought to be. Turn and scale are fixed along the sensor: unequal scales show as a slope
    of dy over y, and skew as one of dy over x.
    """
    instrument = observation.instrument
    found = located(frame, tuple(readings), instrument)
    usable = (~np.isnan(found.xy[..., 0])).sum(1) >= 3
    stars, xy = list(compress(found.stars, usable)), found.xy[usable]
    placement = found.placement if usable.all() else rough_placement(xy, instrument)
    if len(stars) >= 3 and placement and is_half_turned(xy, placement, instrument, margin=0.0):
        placement = rough_placement(xy := xy[:, HALF_TURN], instrument)
    if len(stars) < 3 or placement is None:
        return np.empty((0, 4))
    z, t, left = fit_stars(placement.to_plate(xy), instrument)
    moves = _against_sky(stars, z, t, observation, star_clocks(found.readings))
    left = turned(left + SIDE[:, None] * moves[:, None], placement.theta_rad)
    seen = ~np.isnan(xy[..., 0])
    xy, left, side = xy[seen], left[seen], (SIDE * seen)[seen]
    # The group's own latitude and dU move images 1 and 3 against 2 and 4.
    places = np.column_stack([xy, side])
    (_, stretch, turn, along), (*_, across) = (_plane(places, values) for values in left.T)
    left = left - xy @ np.array([[stretch, -turn], [turn, stretch]]) - np.outer(side, (along, across))
    left -= median(left[:, 0]), median(left[:, 1])
    return np.hstack([xy, left * 1000]) * ((1, -1 if frame.mirrored else 1) * 2)


def carriage_warning(frame: Frame, readings: Iterable[Reading], observation: Observation) -> str | None:
    """A warning if the images scatter much more along one of the scanner's axes than along the other.

    If the plate's rows lie along the travel, the carriage mostly changes their length, and that shows as unequal
    scales. Those and skew are reported unless the observation solves for them. Silence does not clear the scanner.
    """
    residuals = scanner_residuals(frame, readings, observation) if frame.is_scan else np.empty((0, 4))
    if len(residuals) < _FEWEST_IMAGES:
        return None
    xy, scatter = residuals[:, :2] - residuals[:, :2].mean(0), []
    for values in residuals[:, 2:].T:
        terms = _plane(xy, values)
        left = np.abs(values - terms[0] - xy @ terms[1:])
        scatter.append(float(np.sqrt(np.mean(left[left <= 4 * spread(left)] ** 2))))
    if max(scatter) > max(_LEAST_FAULT_UM, _LEAST_RATIO * min(scatter)):
        worse, better = ("down", "across") if scatter[1] > scatter[0] else ("across", "down")
        return (
            f"The images scatter by {max(scatter):.0f} µm {worse} the scan but {min(scatter):.0f} µm {better} it, as a "
            "flatbed's carriage makes them do. Add a second scan with the plate turned by 90°."
        )
    skew, stretch = slopes = _plane(xy, residuals[:, 3])[1:]  # µm per mm; those of dx are zero by construction
    lever = np.sqrt((xy * xy).mean(0))
    slope_error = max(*scatter, _MOTION_UM) * np.linalg.norm(1 / lever) / np.sqrt(len(xy))
    if observation.affine or np.abs(slopes).max() < _SIGNIFICANT * slope_error:
        return None
    return (
        f"The scan's two scales differ by {abs(stretch) / 10:.2f} % and its axes are {abs(skew) / 1000:.4f} rad out of "
        "square, as is usual on a flatbed. Add a second scan with the plate turned by 90°, or solve for both."
    )
