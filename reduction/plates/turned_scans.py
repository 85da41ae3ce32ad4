"""Two scans of one plate, turned by about 90°, made into one set of readings.

A flatbed measures well along its sensor (x_px) and badly along its carriage's travel (y_px). `combine` brings the
second scan's numbering and mirroring into step with the first's, takes a weighted mean of each image in which each
coordinate comes almost wholly from the scan where it lay along the sensor, and fits the skew that remains to the stars.

It raises an InputError if the scans are not turned against each other, or do not show the same images.
"""

import math
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, replace
from itertools import compress, product
from typing import NamedTuple

import numpy as np

from reduction.basics.exceptions import InputError
from reduction.basics.numerics import median
from reduction.paper.affine import Distortion, fit_distortion
from reduction.paper.clock import star_clocks
from reduction.paper.latitude_and_du import CountedStars
from reduction.paper.plate_images import FEWEST_IMAGES, Mask, PlateImages
from reduction.paper.results import GroupResult
from reduction.paper.solution import solve_rigorous
from reduction.paper.weights import STAR_ARCSEC
from reduction.plates.frames import Frame, aligned, in_mm, moved
from reduction.sky.observation import Observation
from reduction.tube.geometry import HALF_TURN, ROW_EXCHANGE, Placement, image_counts, rough_placement, turned
from reduction.tube.instrument import Instrument
from reduction.tube.numbering import CLEAR_TURN, turn_evidence
from reduction.tube.readings import IMAGES, Array, Reading, by_pass, mean_of_passes

# The weight of a coordinate along the travel, against one along the sensor. Derived from their errors, taken as 40 µm
# and 1.5 µm.
_TRAVEL_WEIGHT = (1.5 / 40) ** 2
# Chosen by judgement. benchmarks/flatbed.py measures the errors of the combined result.
_LEAST_TURN_DEG = 45.0
_SAME_IMAGE_MM = 0.2  # the two scans' places of an image differ by less
_FEWEST_TO_EXPECT_OVERLAP = 4  # if each scan has so many stars, some must be in both
_LARGEST_SKEW_RAD = 0.02  # a larger one is a fault of the stars, not of the scanner
_UNEQUAL_SCALES_SIGMAS = 3
_OBLIQUE_SINE = 0.2  # the plate lies obliquely if sin 2θ is larger: more than 6° from the scanner's axes

_SAME_ORDER = (0, 1, 2, 3)


@dataclass(frozen=True)
class Blend:
    """How the plate lies in each of two scans, with one origin. Scales stay as the scanner gives them."""

    first: Placement
    second: Placement

    @classmethod
    def of(cls, first_xy: Array, second_xy: Array, instrument: Instrument) -> "Blend":
        """Place the plate by [star, image, xy] of the same stars in each scan. Each needs a star with three images."""
        first = rough_placement(first_xy, instrument)
        second = rough_placement(second_xy, instrument)
        if first is None or second is None:
            raise InputError("Each of the two scans needs a star with three images.")
        blend = cls(replace(first, scale=1.0), replace(second, scale=1.0))
        differences = blend._differences(first_xy, second_xy)
        if not len(differences):
            return blend
        x_mm, y_mm = blend.second.to_frame([median(differences[:, 0]), median(differences[:, 1])]).tolist()
        return cls(blend.first, replace(blend.second, origin_mm=(x_mm, y_mm)))

    def apart_mm(self, first_xy: Array, second_xy: Array) -> float:
        """Measure how far apart the scans typically put an image; 0 if they have none in common."""
        differences = self._differences(first_xy, second_xy)
        return median(np.linalg.norm(differences, axis=-1)) if len(differences) else 0.0

    def xy(self, first_xy: Array, second_xy: Array) -> Array:
        """Take the weighted mean in plate axes of [..., xy] from each scan, or the one that is not NaN."""
        turn_deg = math.degrees(abs(math.remainder(self.first.theta_rad - self.second.theta_rad, math.pi)))
        if turn_deg < _LEAST_TURN_DEG:
            raise InputError(
                f"The plate's axes differ by only {turn_deg:.0f}° between the two scans. Turn the plate itself by 90° "
                "on the glass, and do not turn the picture back afterwards."
            )
        second_weights = _weight_matrix(self.second)
        second_share = np.linalg.solve(_weight_matrix(self.first) + second_weights, second_weights)
        first = self.first.to_plate(first_xy)
        second = self.second.to_plate(second_xy)
        mean = first + (second - first) @ second_share.T
        return np.where(np.isnan(first), second, np.where(np.isnan(second), first, mean))

    def _differences(self, first_xy: Array, second_xy: Array) -> Array:
        """Subtract the first scan from the second in plate axes, as [image, xy] of the images that are in both."""
        differences = (self.second.to_plate(second_xy) - self.first.to_plate(first_xy)).reshape(-1, 2)
        return np.asarray(differences[~np.isnan(differences[:, 0])])


def _weight_matrix(placement: Placement) -> Array:
    """Give the inverse covariance of a point of one scan, in plate axes."""
    scanner_axes = turned(np.eye(2), -placement.theta_rad)
    return np.asarray(scanner_axes.T @ np.diag([1, _TRAVEL_WEIGHT]) @ scanner_axes)


def combine(
    first: Frame,
    first_readings: Iterable[Reading],
    second: Frame,
    second_readings: Iterable[Reading],
    observation: Observation,
    no_time: Collection[str] = (),
    no_lat: Collection[str] = (),
) -> list[Reading]:
    """Make one aligned, unmirrored set of readings of two scans.

    The skew that remains is fitted to the stars once four are in both scans, not counting those excluded. The
    readings keep what the first scan knows of them, its pixels included, and follow its numbering and mirroring.

    A star with three images in both scans loses a fourth that is in only one. Other stars keep what they have, with
    the carriage's error in it; `single_scan_stars` names them.
    """
    instrument = observation.instrument
    first_readings = in_mm(first, first_readings)
    second_readings = in_mm(second, second_readings)
    stars = list(dict.fromkeys(reading.star for reading in first_readings + second_readings))
    first_scan = _Scan.of(first_readings, stars)
    second_scan = _Scan.of(second_readings, stars)
    if not second_scan.placed.any():
        return aligned(first, first_readings, instrument)
    if not first_scan.placed.any():
        return [_without_pixels(reading) for reading in aligned(second, second_readings, instrument)]
    _check_overlap(first_scan, second_scan)

    second_scan, blend = _into_step(first_scan, second_scan, instrument)
    in_both = ~np.isnan(first_scan.xy + second_scan.xy)[..., 0]  # [star, image]
    paired_stars = in_both.sum(1) >= FEWEST_IMAGES
    paired_xy = np.where(in_both[..., None], blend.xy(first_scan.xy, second_scan.xy), np.nan)[paired_stars]
    clocks = star_clocks(second_readings + first_readings)
    result = _reduce_paired(list(compress(stars, paired_stars)), paired_xy, observation, clocks, no_time, no_lat)
    passes = _remaining_distortion(result, blend, instrument).remove(_blend_passes(first_scan, second_scan, blend))

    row_of = {star: row for row, star in enumerate(stars)}
    kept = []
    positions = []
    for reading in _readings_of_both(first_scan, second_scan):
        row = row_of[reading.star]
        if in_both[row, reading.image - 1] or not paired_stars[row]:
            kept.append(reading)
            positions.append(passes[row, reading.image - 1, reading.pass_no - 1])
    return moved(kept, np.array(positions))


def single_scan_stars(first_readings: Iterable[Reading], second_readings: Iterable[Reading]) -> set[str]:
    """Name the stars that `combine` cannot free of the carriage's error, for want of three images in both scans."""
    first = {(reading.star, reading.image) for reading in first_readings}
    second = {(reading.star, reading.image) for reading in second_readings}
    in_both = first & second
    return {star for star, _ in first | second if sum((star, image) in in_both for image in IMAGES) < FEWEST_IMAGES}


class _Scan(NamedTuple):
    """One scan's readings, and the same as [star, image, pass, xy] and [star, image, xy], for both scans' stars."""

    readings: list[Reading]
    passes: Array
    xy: Array

    @classmethod
    def of(cls, readings: list[Reading], all_stars: list[str]) -> "_Scan":
        stars, passes = by_pass(readings)
        all_passes = np.full((len(all_stars), *passes.shape[1:]), np.nan)
        all_passes[[all_stars.index(star) for star in stars]] = passes
        return cls(readings, all_passes, mean_of_passes(all_passes))

    @property
    def placed(self) -> Mask:
        """The stars that have images enough to place the plate."""
        return image_counts(self.xy) >= FEWEST_IMAGES

    def rearranged(self, order: tuple[int, ...], y_sign: float = 1.0) -> "_Scan":
        """Renumber the images, so that number `order[i] + 1` becomes i + 1, and mirror the arrays if `y_sign` is −1."""
        readings = self.readings
        if order != _SAME_ORDER:
            readings = [replace(reading, image=order.index(reading.image - 1) + 1) for reading in readings]
        return _Scan(readings, self.passes[:, order] * (1, y_sign), self.xy[:, order] * (1, y_sign))


def _without_pixels(reading: Reading) -> Reading:
    """Drop the pixels of a reading of the second scan: they mean nothing in the first."""
    return replace(reading, x_px=None, y_px=None)


def _check_overlap(first: _Scan, second: _Scan) -> None:
    both_are_well_begun = min(first.placed.sum(), second.placed.sum()) >= _FEWEST_TO_EXPECT_OVERLAP
    if both_are_well_begun and not (first.placed & second.placed).any():
        raise InputError("The two scans have no star in common: they do not show the same plate.")


def _into_step(first: _Scan, second: _Scan, instrument: Instrument) -> tuple[_Scan, Blend]:
    """Renumber and mirror the second scan until it agrees with the first. Give it so, and the blend of the two."""
    for order, y_sign in product((_SAME_ORDER, ROW_EXCHANGE), (1.0, -1.0)):
        trial = second.rearranged(order, y_sign)
        blend = Blend.of(first.xy, trial.xy, instrument)
        if blend.apart_mm(first.xy, trial.xy) < _SAME_IMAGE_MM:
            if _differ_by_half_turn(first, trial, instrument):
                trial = trial.rearranged(HALF_TURN)
                blend = Blend.of(first.xy, trial.xy, instrument)
            return trial, blend
    raise InputError("The marks of the two scans do not agree: they show different plates, or name different stars.")


def _differ_by_half_turn(first: _Scan, second: _Scan, instrument: Instrument) -> bool:
    """A half turn moves the images too little for `apart_mm` to show it, so each scan's own evidence is asked."""
    first_evidence = turn_evidence(first.xy, instrument)
    second_evidence = turn_evidence(second.xy, instrument)
    return first_evidence * second_evidence < 0 and abs(first_evidence - second_evidence) > 2 * CLEAR_TURN


def _reduce_paired(
    stars: list[str],
    xy: Array,
    observation: Observation,
    clocks: Mapping[str, float],
    no_time: Collection[str],
    no_lat: Collection[str],
) -> GroupResult:
    """Reduce the blended stars for the slopes of their dU and φ. For a slope, any clock reading and second will do."""
    clock_s = observation.clock_s if clocks else 0.0
    observation = replace(observation, clock_s=clock_s, du_near_s=0.0, affine=False, count_extra=True)
    plate = PlateImages.of(observation, stars, xy, rough_placement(xy, observation.instrument), clocks=clocks)
    return solve_rigorous(plate, CountedStars(in_time=~plate.mask(no_time), in_lat=~plate.mask(no_lat)))


def _remaining_distortion(result: GroupResult, blend: Blend, instrument: Instrument) -> Distortion:
    """Fit what the scanner's own skew leaves between the two scans."""
    distortion = fit_distortion(result, instrument)
    if distortion is None or abs(distortion.skew_rad or 0) > _LARGEST_SKEW_RAD:
        return Distortion()
    # One sensor measured both axes, so their scales are equal unless the plate lay obliquely or the stars insist.
    z_m = np.array([star.z_m_arcsec for star in result.stars if star.in_lat])
    lever_arcsec = math.sqrt(len(z_m) * z_m.var())  # one star's error over this is the error of the y scale
    stars_insist = abs((distortion.y_scale or 1) - 1) * lever_arcsec > _UNEQUAL_SCALES_SIGMAS * STAR_ARCSEC
    lies_obliquely = abs(math.sin(2 * blend.first.theta_rad)) > _OBLIQUE_SINE
    return distortion if stars_insist or lies_obliquely else replace(distortion, y_scale=None)


def _blend_passes(first: _Scan, second: _Scan, blend: Blend) -> Array:
    """Blend [star, image, pass, xy].

    Pass goes with pass where both scans have both, so that a double measurement stays one. Otherwise each pass of the
    first scan goes with the second's mean. An image that is only in the second keeps its passes.
    """
    twice_in_both = ~np.isnan(first.passes + second.passes).any(2, keepdims=True)
    only_in_second = np.isnan(first.xy)[:, :, None]
    partners = np.where(twice_in_both | only_in_second, second.passes, second.xy[:, :, None])
    return blend.xy(first.passes, partners)


def _readings_of_both(first: _Scan, second: _Scan) -> list[Reading]:
    """List the first scan's readings, and the second's of the images that the first lacks."""
    in_first = {(reading.star, reading.image) for reading in first.readings}
    only_in_second = [reading for reading in second.readings if (reading.star, reading.image) not in in_first]
    return first.readings + [_without_pixels(reading) for reading in only_in_second]
