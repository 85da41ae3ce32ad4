"""Predict where an image lies in a scan, so that the mark can travel there.

There are three sources, tried in this order: an automatic measurement of the scan, as long as the operator's marks
agree with it; the exact geometry, from the star's other marks; and a search of the pixels at the star's listed z_m.
Without the first, nothing can be predicted until some star has three marks, which place the plate.
"""

from dataclasses import replace

import numpy as np

from reduction.plates import edits
from reduction.plates.measurement import Measurement
from reduction.plates.plate import Plate
from reduction.scan.by_hand.attribution import NEAR_ZENITH_ARCSEC
from reduction.scan.by_hand.star_search import SAME_IMAGE_MM, search_for_star
from reduction.tube.geometry import Placement, fit_stars, image_positions
from reduction.tube.instrument import Instrument
from reduction.tube.readings import PASSES, Array

StarImage = tuple[str, int]


def _pixels_of(found: Measurement) -> dict[StarImage, Array]:
    return {(r.star, r.image): np.array([r.x_px, r.y_px], dtype=float) for r in found.readings}


def marks_of(plate: Plate, frame: int, star: str, image: int) -> dict[int, tuple[float, float]]:
    """Return the pixels at which an image is set, by pass."""
    readings = (plate.readings.get((frame, (star, image, pass_no))) for pass_no in PASSES)
    return {r.pass_no: (r.x_px, r.y_px) for r in readings if r and r.x_px is not None and r.y_px is not None}


def agrees(found: Measurement, plate: Plate, frame: int) -> bool:
    """Tell whether an automatic measurement has the mirroring, and most names and numbers, of a frame's marks."""
    readings = plate.frame_readings(frame)
    if not readings:
        return True
    found_px = _pixels_of(found)
    nowhere = (np.inf, np.inf)
    automatic_px = np.array([found_px.get((r.star, r.image), nowhere) for r in readings])
    apart_mm = (automatic_px - [(r.x_px, r.y_px) for r in readings]) * plate.frames[frame].mm_per_px
    on_same_image = np.hypot(*apart_mm.T) < SAME_IMAGE_MM
    return bool(on_same_image.mean() > 0.5) and found.frame.mirrored == plate.frames[frame].mirrored


class ImageLocator:
    """Predicts the images of one scan. `found` is its automatic measurement, the *search*, once there is one."""

    def __init__(self, pixels: np.ndarray, dark: bool) -> None:
        self._pixels = pixels
        self._dark = dark
        self.found: Measurement | None = None

    def hints(self, plate: Plate, frame: int) -> dict[StarImage, Array]:
        """Return the search's pixels by star and image; none if most of the marks set so far contradict them."""
        return _pixels_of(self.found) if self.found is not None and agrees(self.found, plate, frame) else {}

    def adopted(self, plate: Plate, frame: int) -> Plate:
        """Give a frame that has no readings yet the search's orientation, stars and doubts."""
        if self.found is None or any(number == frame for number, _ in plate.readings):
            return plate
        found_frame = self.found.frame
        plate = edits.with_frame_changed(plate, frame, mirrored=found_frame.mirrored, settled=found_frame.settled)
        if found_frame.settled and self.found.warnings:
            plate = replace(plate, doubts={**plate.doubts, frame: self.found.warnings})
        known = plate.stars()
        for star in dict.fromkeys(r.star for r in self.found.readings if r.star not in known):
            plate = edits.with_star(plate, star)
        return plate

    def placement(self, plate: Plate, frame: int) -> Placement | None:
        """Return how the plate lies, from the marks or else from the search."""
        placement = plate.located(frame).placement
        if placement is None and self.found is not None and self.hints(plate, frame):
            return edits.with_readings(plate, frame, self.found.readings).located(frame).placement
        return placement

    def expected_px(self, plate: Plate, frame: int, star: str, image: int) -> Array | None:
        """Predict an image's place, without regard to its own marks as long as the star has others."""
        hint = self.hints(plate, frame).get((star, image))
        if hint is not None:
            return hint
        placement = self.placement(plate, frame)
        if placement is None:
            return None

        instrument = plate.observation.instrument
        star_xy = _marks_in_plate_axes(plate, frame, placement, star)
        if star_xy is None:
            z_and_t = search_for_star(self._pixels, self._dark, plate, frame, placement, star)
        else:
            z_and_t = _from_other_images(star_xy, image, instrument)
        if z_and_t is None:
            return None
        image_xy = image_positions(*z_and_t, instrument)[0, image - 1]
        return plate.frames[frame].to_px(placement.to_frame(image_xy))

    def image_at(self, plate: Plate, frame: int, star: str, xy_px: Array) -> int | None:
        """Return the number of the star's image in that corner of the pattern; None if it cannot be known yet."""
        placement = self.placement(plate, frame)
        if placement is None:
            return None
        instrument = plate.observation.instrument
        star_xy = _marks_in_plate_axes(plate, frame, placement, star)
        if star_xy is None:
            z_arcsec = plate.observation.expected_z_arcsec(star)
        else:
            z_arcsec = float(fit_stars(star_xy[None], instrument).z_m_arcsec[0])
        if z_arcsec is not None and abs(z_arcsec) < NEAR_ZENITH_ARCSEC:
            return None

        # Images 1 and 3 lie at +y for a star south of the zenith, which an unknown star is taken to be.
        x_mm, y_mm = placement.to_plate(plate.frames[frame].to_mm(xy_px))
        is_south = z_arcsec is None or z_arcsec > 0
        in_row_of_1_and_3 = (y_mm >= 0) == is_south
        if x_mm > instrument.row_mm / 4:  # the middle of the pattern
            return 1 if in_row_of_1_and_3 else 4
        return 3 if in_row_of_1_and_3 else 2


def _marks_in_plate_axes(plate: Plate, frame: int, placement: Placement, star: str) -> Array | None:
    """Return [image, xy] of a star, with NaN for an image that is not set; None if it has no mark."""
    marks = plate.located(frame)
    return placement.to_plate(marks.xy[marks.stars.index(star)]) if star in marks.stars else None


def _from_other_images(star_xy: Array, image: int, instrument: Instrument) -> tuple[float, float]:
    """Return z_m and t_m as the medians of what each other image gives alone, so that one wrong mark is outvoted."""
    set_indices = np.flatnonzero(~np.isnan(star_xy[:, 0])).tolist()
    witnesses = [index for index in set_indices if index != image - 1] or set_indices
    one_image_each = np.full((len(witnesses), 4, 2), np.nan)
    one_image_each[range(len(witnesses)), witnesses] = star_xy[witnesses]
    fit = fit_stars(one_image_each, instrument)
    return float(np.median(fit.z_m_arcsec)), float(np.median(fit.t_m_s))
