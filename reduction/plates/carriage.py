"""A single scan's residuals along the scanner's own axes, and whether they show a flatbed's faults.

A flatbed measures well along its sensor (x_px), and badly along its carriage's travel (y_px). A fit of each star's z_m
and t_m hides half of that error. So with a night and a star list the residuals are taken from where the stars ought to
be. The plate's turn and scale are fixed along the sensor: unequal scales then show as a slope of dy over y, and skew as
one of dy over x.

It takes three stars for residuals, and sixteen images for a warning. Silence does not clear the scanner.
"""

from collections.abc import Iterable, Mapping
from itertools import compress
from typing import NamedTuple

import numpy as np

from reduction.basics.numerics import median, spread
from reduction.checks.mirroring import mirror_evidence
from reduction.paper.clock import clock_readings_s, star_clocks, typical_fraction, wrapped
from reduction.paper.night_groups import FEWEST_FOR_MAJORITY
from reduction.paper.plate_images import FEWEST_IMAGES
from reduction.plates.frames import Frame, Located, located
from reduction.sky.observation import Observation
from reduction.tube.geometry import HALF_TURN, SIDE, Placement, fit_stars, image_counts, rough_placement, turned
from reduction.tube.instrument import MEAN_PER_SIDEREAL, Instrument
from reduction.tube.numbering import is_half_turned
from reduction.tube.readings import Array, Reading

# Chosen by judgement. benchmarks/flatbed.py counts the warnings on simulated flatbeds and true scanners.
_FEWEST_IMAGES_TO_WARN = 16
_LEAST_FAULT_UM = 11.0  # the scatter along the worse axis must exceed this, about twice the image motion,
_LEAST_RATIO = 1.8  # and so many times that along the other
_IMAGE_MOTION_UM = 5.0  # the least scatter that is believed
_SLOPE_SIGMAS = 4.5  # unequal scales or skew are reported from here on
_MISNAMED_MM = 0.3  # a star so far from its listed declination is another one
_MAYBE_MIRRORED = -1  # with such evidence, ten to one for a mirrored plate, the stars' t_m are not used
_OUTLIER_SIGMAS = 4
_CLIPPING_ROUNDS = 3


def scanner_residuals(frame: Frame, readings: Iterable[Reading], observation: Observation) -> Array:
    """Compute [image, (x_mm, y_mm, dx_um, dy_um)] along the sensor and the travel. No rows below three stars."""
    instrument = observation.instrument
    scan = located(frame, tuple(readings), instrument)
    placed = _placed_stars(scan, instrument)
    if placed is None:
        return np.empty((0, 4))
    z_m, t_m, residuals = fit_stars(placed.placement.to_plate(placed.xy), instrument)
    star_shifts = _shifts_from_listed_places(placed.stars, z_m, t_m, observation, star_clocks(scan.readings))
    residuals = turned(residuals + SIDE[:, None] * star_shifts[:, None], placed.placement.theta_rad)

    present = ~np.isnan(placed.xy[..., 0])
    xy = placed.xy[present]
    sides = np.broadcast_to(SIDE, present.shape)[present]
    residuals = _without_plate_terms(xy, sides, residuals[present])
    as_scanned = (1, -1 if frame.mirrored else 1)
    return np.hstack([xy * as_scanned, residuals * 1000 * as_scanned])


def carriage_warning(frame: Frame, readings: Iterable[Reading], observation: Observation) -> str | None:
    """Write a warning if the images scatter much more along one of the scanner's axes than along the other.

    If the plate's rows lie along the travel, the carriage mostly changes their length, and that shows as unequal
    scales. Those and skew are reported unless the observation solves for them.
    """
    if not frame.is_scan:
        return None
    table = scanner_residuals(frame, readings, observation)
    if len(table) < _FEWEST_IMAGES_TO_WARN:
        return None
    xy = table[:, :2] - table[:, :2].mean(0)
    dx_um, dy_um = table[:, 2:].T
    across_um = _scatter_about(_robust_plane(xy, dx_um), xy, dx_um)
    dy_plane = _robust_plane(xy, dy_um)
    down_um = _scatter_about(dy_plane, xy, dy_um)

    worse_um = max(across_um, down_um)
    better_um = min(across_um, down_um)
    if worse_um > max(_LEAST_FAULT_UM, _LEAST_RATIO * better_um):
        worse, better = ("down", "across") if down_um > across_um else ("across", "down")
        return (
            f"The images scatter by {worse_um:.0f} µm {worse} the scan but {better_um:.0f} µm {better} it, as a "
            "flatbed's carriage makes them do. Add a second scan with the plate turned by 90°."
        )

    skew, stretch = dy_plane.slopes  # in µm per mm; those of dx are zero by construction
    half_widths_mm = np.sqrt((xy * xy).mean(0))
    slope_error = max(worse_um, _IMAGE_MOTION_UM) * np.linalg.norm(1 / half_widths_mm) / np.sqrt(len(xy))
    if observation.affine or max(abs(skew), abs(stretch)) < _SLOPE_SIGMAS * slope_error:
        return None
    return (
        f"The scan's two scales differ by {abs(stretch) / 10:.2f} % and its axes are {abs(skew) / 1000:.4f} rad out of "
        "square, as is usual on a flatbed. Add a second scan with the plate turned by 90°, or solve for both."
    )


class _PlacedStars(NamedTuple):
    stars: list[str]
    xy: Array
    placement: Placement


def _placed_stars(scan: Located, instrument: Instrument) -> _PlacedStars | None:
    """Take the stars with three images or four, under the half turn that fits better. None if they are too few."""
    usable = image_counts(scan.xy) >= FEWEST_IMAGES
    if usable.sum() < FEWEST_FOR_MAJORITY:
        return None
    xy = scan.xy[usable]
    placement = scan.placement if usable.all() else rough_placement(xy, instrument)
    if placement and is_half_turned(xy, placement, instrument, margin=0.0):
        xy = xy[:, HALF_TURN]
        placement = rough_placement(xy, instrument)
    return _PlacedStars(list(compress(scan.stars, usable)), xy, placement) if placement else None


def _shifts_from_listed_places(
    stars: list[str], z_m: Array, t_m: Array, observation: Observation, clocks: Mapping[str, float]
) -> Array:
    """Compute how far each star's image 1 lies from where the list and the other stars put it.

    The answer is [star, xy] in mm along the plate's axes, and zero for what the list cannot tell.
    """
    instrument = observation.instrument
    dec_deg, t0_s, _ = observation.places(stars)
    if clocks:
        t0_s = t0_s + clock_readings_s(stars, clocks, observation)
    shifts = np.zeros((len(stars), 2))
    listed = np.isfinite(t0_s)
    if listed.sum() < FEWEST_FOR_MAJORITY:
        return shifts

    lat_arcsec = (z_m + dec_deg * 3600)[listed]
    shifts[listed, 1] = (lat_arcsec - median(lat_arcsec)) * instrument.a_y
    if mirror_evidence(stars, t_m, observation, clocks) > _MAYBE_MIRRORED:
        late_s = (t_m - t0_s)[listed]
        shifts[listed, 0] = wrapped(late_s - typical_fraction(late_s)) * instrument.a_x / MEAN_PER_SIDEREAL
    rightly_named = np.abs(shifts[:, 1]) < _MISNAMED_MM
    return np.where(rightly_named[:, None], shifts, 0.0)


def _without_plate_terms(xy: Array, sides: Array, residuals: Array) -> Array:
    """Take out of the residuals [image, xy] what is no fault of the scanner's.

    That is the plate's origin, its turn and scale as the sensor shows them, and the group's own dU and φ, which move
    images 1 and 3 (`sides` +1) against images 2 and 4 (−1).
    """
    predictors = np.column_stack([xy, sides])
    stretch, turn, side_shift_x = _robust_plane(predictors, residuals[:, 0]).slopes
    _, _, side_shift_y = _robust_plane(predictors, residuals[:, 1]).slopes
    similarity = np.array([[stretch, -turn], [turn, stretch]])
    remaining = residuals - xy @ similarity - np.outer(sides, (side_shift_x, side_shift_y))
    return np.asarray(remaining - (median(remaining[:, 0]), median(remaining[:, 1])))


class _Plane(NamedTuple):
    offset: float
    slopes: Array


def _robust_plane(predictors: Array, values: Array) -> _Plane:
    """Fit an offset, and a slope over each column of `predictors`, by least squares with sigma clipping."""
    design = np.column_stack([np.ones(len(predictors)), predictors])
    used = np.ones(len(predictors), bool)
    for _ in range(_CLIPPING_ROUNDS):
        coefficients = np.linalg.lstsq(design[used], values[used], rcond=None)[0]
        residuals = values - design @ coefficients
        inliers = np.abs(residuals) <= _OUTLIER_SIGMAS * spread(residuals)
        if (inliers == used).all():
            break
        used = inliers
    return _Plane(coefficients[0], coefficients[1:])


def _scatter_about(plane: _Plane, xy: Array, values: Array) -> float:
    """Compute the root mean square of the values about a plane, without the outliers."""
    distances = np.abs(values - plane.offset - xy @ plane.slopes)
    inliers = distances[distances <= _OUTLIER_SIGMAS * spread(distances)]
    return float(np.sqrt(np.mean(inliers**2)))
