"""Find a listed star that has no mark yet in the pixels of a scan.

The list gives its z_m, but nothing gives the whole second of its t_m. So a matched filter of four spots slides along
the star's two rows, over a grid of z_m and t_m, and the densest place wins. It can settle on an unlisted star of nearly
the same |z_m|. Where it finds nothing, it answers with the listed z_m and a t_m of zero.
"""

import numpy as np
from numpy.typing import NDArray

from reduction.paper.clock import typical_fraction, wrapped
from reduction.plates.frames import Frame
from reduction.plates.plate import Plate
from reduction.sky.observation import Observation
from reduction.tube.geometry import Placement, fit_stars, image_positions
from reduction.tube.readings import Array

# Unless more is said, each number of this file is chosen by judgement.
SAME_IMAGE_MM = 0.08  # two places so close together are on one image
_SEARCHED_S = np.arange(-15, 15.01, 0.1)  # the t_m that a cycle may have
_Z_ERROR_ARCSEC = 7.0  # the most by which z_m may differ from what the star list predicts
_WIDE_OFFSETS_ARCSEC = np.arange(-_Z_ERROR_ARCSEC, _Z_ERROR_ARCSEC + 0.01, 1.0)
# Once another star has shown the latitude. Tried on 30 simulated plates, where it missed 1 star of 284, and the wide
# search 8: that also finds a star of nearly the opposite z_m, whose images lie in the same rows.
_NARROW_OFFSETS_ARCSEC = np.array([-1.0, 0.0, 1.0])
_SPOT_MM = np.array([(0, 0), (1, 0), (-1, 0), (0, 1), (0, -1)]) * 0.02  # the points averaged for one image

_SIGNIFICANT_DEVIATIONS = 8  # median absolute deviations by which the best score must exceed the median
_CONTENDER_RATIO = 5  # only places within this factor of the best score are compared with the marks
_FEWEST_FOR_TIME = 3  # stars that show the plate's dU
_OFF_TIME_S = 0.3
_OFF_TIME_FACTOR = 0.3  # for the score of a place whose t_m contradicts that dU


def search_for_star(
    pixels: np.ndarray, dark: bool, plate: Plate, frame: int, placement: Placement, star: str
) -> tuple[float, float] | None:
    """Return the z_m and t_m at which the star's images seem to lie, or None if the list does not give its z_m."""
    observation = plate.observation
    expected_z = observation.expected_z_arcsec(star)
    if expected_z is None:
        return None
    marks = plate.located(frame)
    marked = fit_stars(placement.to_plate(marks.xy), observation.instrument)
    marked_expected_z = np.array([observation.expected_z_arcsec(name) for name in marks.stars], dtype=float)

    trial_z = expected_z + _offsets_to_try(marked.z_m_arcsec - marked_expected_z)
    grid_z, grid_t = (axis.ravel() for axis in np.meshgrid(trial_z, _SEARCHED_S))
    grid_mm = placement.to_frame(image_positions(grid_z, grid_t, observation.instrument))
    score = _scores(pixels, dark, plate.frames[frame], grid_mm)
    typical = np.median(score)
    if score.max() < typical + _SIGNIFICANT_DEVIATIONS * np.median(np.abs(score - typical)):
        return expected_z, 0.0

    contenders = np.flatnonzero(score > score.max() / _CONTENDER_RATIO)
    score[contenders[_on_marked_star(grid_mm[contenders], marks.xy)]] = 0
    time_offsets = _transit_times_s(observation, list(marks.stars)) - marked.t_m_s
    score[_off_time(_transit_times_s(observation, [star]) - grid_t, time_offsets)] *= _OFF_TIME_FACTOR
    best = score.argmax()
    return float(grid_z[best]), float(grid_t[best])


def _offsets_to_try(marked_offsets_arcsec: Array) -> Array:
    """Choose the values of measured less expected z_m, from those of the stars that are marked."""
    plausible = marked_offsets_arcsec[np.abs(marked_offsets_arcsec) < _Z_ERROR_ARCSEC]
    return np.median(plausible) + _NARROW_OFFSETS_ARCSEC if len(plausible) else _WIDE_OFFSETS_ARCSEC


def _scores(pixels: np.ndarray, dark: bool, scan: Frame, grid_mm: Array) -> Array:
    """Score each trial of [trial, image, xy] by the density of its second faintest image: one may be missing."""
    points_px = np.rint(scan.to_px(grid_mm)[:, :, None] + _SPOT_MM / scan.mm_per_px).astype(int)
    height, width = pixels.shape
    values = pixels[points_px[..., 1].clip(0, height - 1), points_px[..., 0].clip(0, width - 1)]
    density = values.mean(-1) * (-1 if dark else 1)
    above_ground = density - np.median(density, axis=0)
    return np.sort(above_ground, axis=1)[:, 1]


def _on_marked_star(trials_mm: Array, marks_mm: Array) -> NDArray[np.bool_]:
    """Mark the trials of which several images are set already, for another star."""
    set_mm = marks_mm[~np.isnan(marks_mm[..., 0])]
    on_mark = (np.abs(trials_mm[:, :, None] - set_mm) < SAME_IMAGE_MM).all(-1).any(-1)
    return on_mark.sum(1) > 1


def _transit_times_s(observation: Observation, stars: list[str]) -> Array:
    """Return t_0 of each star, or NaN."""
    transits = [observation.transit(star) for star in stars]
    return np.array([transit.t0_s if transit else np.nan for transit in transits])


def _off_time(trial_offsets_s: Array, marked_offsets_s: Array) -> NDArray[np.bool_]:
    """Mark the trials whose t_0 − t_m has another fraction of a second than that of the marked stars."""
    known_s = marked_offsets_s[np.isfinite(marked_offsets_s)]
    if len(known_s) < _FEWEST_FOR_TIME or not np.isfinite(trial_offsets_s).all():
        return np.zeros(len(trial_offsets_s), bool)
    return np.abs(wrapped(trial_offsets_s - typical_fraction(known_s))) > _OFF_TIME_S
