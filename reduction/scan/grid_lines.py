"""Find and number the lines of a ruled grid that run down a picture, dark or bright.

The picture is averaged in bands one pitch high. The lines are centred in each band, and numbered by their phase. An
InputError says that no regular lines were found, as when the grid lies more than about 2° askew.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from reduction.basics.exceptions import InputError
from reduction.basics.numerics import median, spread
from reduction.scan.pixels.filters import Pixels, binned, filled
from reduction.tube.readings import Array

# All the numbers of this file are chosen by judgement.
FEWEST_LINES = 6
_FEWEST_BANDS = 3
LEAST_PITCH_PX = 8

# A line is centred on what stands above a threshold: a share of a strong line's height, but clear of the noise.
_STRONG_LINE_PERCENTILE = 75
_THRESHOLD_SHARE = 0.25
_THRESHOLD_SIGMAS = 3

_GAP_TOLERANCE = 0.2  # of the median gap: within it, a gap between two lines is regular
_LEAST_REGULAR_SHARE = 0.7  # of the gaps
_PHASE_REACH_GAPS = 3.0  # the lines within about so many gaps share one phase
_MOST_POINTS = 20000

_THIN_BAND_PX = 8  # for the search of an unknown pitch
_FIRST_PEAK_SHARE = 0.5  # of the highest peak of the autocorrelation

_NO_GRID = "No grid of ruled lines was found. Lay it within 2° of the picture's axes."


class Crossings(NamedTuple):
    """Where the lines cross the middles of the bands, with each line's number; and the lines' mean distance."""

    xy_px: Array
    numbers: Array
    gap_px: float


@dataclass(frozen=True)
class _Band:
    """A band of rows: its middle, and the columns at which lines cross it."""

    y_px: float
    lines_px: Array


def rough_pitch_px(pixels: Pixels) -> float:
    """Estimate the lines' distance, as the first strong peak in the autocorrelation of the rows' slopes."""
    slopes = np.diff(filled(binned(pixels, 1, _THIN_BAND_PX)).astype(float))
    width = slopes.shape[1]
    power = (np.abs(np.fft.rfft(slopes, 2 * width)) ** 2).sum(0)
    correlation = np.fft.irfft(power)[LEAST_PITCH_PX : width // FEWEST_LINES]
    if not len(correlation) or correlation.max() <= 0:
        raise InputError(_NO_GRID)
    return float(LEAST_PITCH_PX + np.argmax(correlation >= _FIRST_PEAK_SHARE * correlation.max()))


def find_crossings(pixels: Pixels, pitch_px: Array) -> Crossings:
    """Find the lines, whose distance is roughly `pitch_px` in x and in y."""
    bands = _find_lines(pixels, pitch_px)
    gap_px = _mean_gap_px(bands)
    xy_px = np.concatenate([np.column_stack([band.lines_px, np.full_like(band.lines_px, band.y_px)]) for band in bands])
    step = 1 + len(xy_px) // _MOST_POINTS
    return Crossings(xy_px[::step], _line_numbers(bands, gap_px)[::step], gap_px)


def _find_lines(pixels: Pixels, pitch_px: Array) -> list[_Band]:
    """Return the bands that show enough lines."""
    x_pitch_px, y_pitch_px = pitch_px
    height = round(y_pitch_px)
    block_width = round(2 * x_pitch_px)  # so that every block holds a line
    profiles = _without_ground(filled(binned(pixels, 1, height)).astype(float), block_width)
    if not (profiles**3).sum() > 0:  # lines are narrow, so the skewness has their sign
        profiles = -profiles

    strong_line = float(np.percentile(_in_blocks(profiles, block_width).max(2), _STRONG_LINE_PERCENTILE))
    threshold = max(_THRESHOLD_SHARE * strong_line, _THRESHOLD_SIGMAS * spread(profiles))
    bands = [_Band((row + 0.5) * height - 0.5, _line_centres(values, threshold)) for row, values in enumerate(profiles)]
    return [band for band in bands if len(band.lines_px) >= FEWEST_LINES]


def _in_blocks(profiles: Array, width: int) -> Array:
    """Cut [band, column] into [band, block, column], without the incomplete last block."""
    whole_blocks = profiles.shape[1] // width
    return profiles[:, : whole_blocks * width].reshape(len(profiles), whole_blocks, width)


def _without_ground(profiles: Array, block_width: int) -> Array:
    """Subtract each band's ground, interpolated between the medians of its blocks."""
    medians = np.median(_in_blocks(profiles, block_width), axis=2)
    middles = (np.arange(medians.shape[1]) + 0.5) * block_width
    columns = np.arange(profiles.shape[1])
    return profiles - [np.interp(columns, middles, ground) for ground in medians]


def _line_centres(profile: Array, threshold: float) -> Array:
    """Return the centres of mass above the `threshold` of the peaks that reach twice as high and touch no edge."""
    excess = (profile - threshold).clip(0)
    runs = np.flatnonzero(np.diff(np.r_[0, excess > 0, 0])).reshape(-1, 2)
    centres = []
    for start, stop in runs:
        peak = excess[start:stop]
        if start > 0 and stop < len(profile) and peak.max() > threshold:
            centres.append(peak @ np.arange(start, stop) / peak.sum())
    return np.array(centres)


def _mean_gap_px(bands: list[_Band]) -> float:
    """Return the mean of the regular gaps between lines. Raise an InputError if too few are regular."""
    if len(bands) >= _FEWEST_BANDS:
        gaps = np.concatenate([np.diff(band.lines_px) for band in bands])
        regular = gaps[np.abs(gaps - median(gaps)) < _GAP_TOLERANCE * median(gaps)]
        if len(regular) >= _LEAST_REGULAR_SHARE * len(gaps):
            return float(regular.mean())
    raise InputError(_NO_GRID)


def _line_numbers(bands: list[_Band], gap_px: float) -> Array:
    """Number the lines of all bands. Each takes its count from the last, so that a leaning line keeps its number."""
    numbered: list[Array] = []
    for index, band in enumerate(bands):
        numbers = _numbers_in_band(band.lines_px / gap_px)
        if numbered:
            previous_px = bands[index - 1].lines_px
            previous_offsets = numbered[-1] - previous_px / gap_px
            expected = band.lines_px / gap_px + np.interp(band.lines_px, previous_px, previous_offsets)
            numbers += round(median(expected - numbers))
        numbered.append(numbers)
    return np.concatenate(numbered)


def _numbers_in_band(in_gaps: Array) -> Array:
    """Number lines by the mean phase of their neighbours, which follows a lens's distortion but not a scratch."""
    weights = np.exp(-0.5 * ((in_gaps[:, None] - in_gaps) / _PHASE_REACH_GAPS) ** 2)
    phases = np.unwrap(np.angle(weights @ np.exp(2j * np.pi * in_gaps))) / (2 * np.pi)
    return np.asarray(np.round(in_gaps - phases))
