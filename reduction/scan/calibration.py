"""Measure a scanner's errors from its scan of a square grid of ruled lines.

Each axis is done by itself, from the lines that cross it. The scan is averaged in bands one pitch high, the lines are
centred in each band and numbered, and their true places are fitted by a plane and a piecewise linear table of shifts.
The grid is taken to be perfect. An InputError says that no regular lines were found, as when the grid lies more than
about 2° askew, or that they have another pitch than the one given, or are not straight.
"""

import math
from dataclasses import dataclass

import numpy as np

from reduction.basics.exceptions import InputError
from reduction.basics.numerics import median, spread
from reduction.plates.frames import Frame
from reduction.plates.scanner_profile import ScannerProfile
from reduction.scan.pixels.filters import Pixels, binned, filled
from reduction.tube.readings import Array

# All the numbers of this file are chosen by judgement.
_FEWEST_LINES = 6
_FEWEST_BANDS = 3
_LEAST_PITCH_PX = 8

# A line is centred on what stands above a threshold: a share of a strong line's height, but clear of the noise.
_STRONG_LINE_PERCENTILE = 75
_THRESHOLD_SHARE = 0.25
_THRESHOLD_SIGMAS = 3

_GAP_TOLERANCE = 0.2  # of the median gap: within it, a gap between two lines is regular
_LEAST_REGULAR_SHARE = 0.7  # of the gaps
_PITCH_TOLERANCE = 0.03  # of the given pitch
_LARGEST_RMS = 0.03  # of the pitch

_MOST_KNOTS = 200
_MOST_POINTS = 20000
_RIDGE = 1e-3  # on the table: it leaves the straight part to the scale, and carries the table over a missing line
_CLIPPING_ROUNDS = 4
_CLIPPING_SIGMAS = 4
_CLIPPING_FLOOR_MM = 1e-4


@dataclass(frozen=True)
class _Band:
    """A band of rows: its middle, and the columns at which lines cross it."""

    y_px: float
    lines_px: Array


@dataclass(frozen=True, kw_only=True)
class _AxisFit:
    """The grid's own coordinate is `scale` · (x + shift) + `lean` · y + a constant; the shift is tabulated over x."""

    scale: float
    lean: float
    knots_mm: Array
    shifts_um: Array
    rms_um: float


def profile_from_grid(pixels: Pixels, frame: Frame, pitch_mm: float, name: str) -> ScannerProfile:
    """Make a scanner's profile. Its table along y holds this run of the carriage, whether that repeats or not."""
    if not frame.dpi_x or not frame.dpi_y:
        raise InputError("The scan of the grid does not state its resolution: give its dpi.")
    if not 0 < pitch_mm < math.inf:
        raise InputError(f"The grid's pitch is {pitch_mm:g}; give the distance between its lines in mm.")
    across = _fit_axis(pixels, frame.mm_per_px, pitch_mm)
    down = _fit_axis(pixels.T, frame.mm_per_px[::-1], pitch_mm)

    # A QR decomposition takes out how the grid was turned on the glass, which is no property of the scanner.
    _, upper = np.linalg.qr([[across.scale, across.lean], [down.lean, down.scale]])
    (x_scale, skew), (_, y_scale) = (upper * np.sign(upper.diagonal())[:, None]).round(8).tolist()
    return ScannerProfile(
        name=name,
        x_scale=x_scale,
        y_scale=y_scale,
        skew_rad=skew,
        x_mm=_table_column(across.knots_mm),
        dx_um=_table_column(across.shifts_um),
        y_mm=_table_column(down.knots_mm),
        dy_um=_table_column(down.shifts_um),
        rms_um=round(math.hypot(across.rms_um, down.rms_um) / math.sqrt(2), 2),
    )


def _table_column(values: Array) -> tuple[float, ...]:
    return tuple(values.round(3).tolist())


def _fit_axis(pixels: Pixels, mm_per_px: Array, pitch_mm: float) -> _AxisFit:
    """Find the lines that run down the scan, dark or bright, and fit the scanner's errors across them."""
    pitch_px = pitch_mm / mm_per_px
    if pitch_px.min() < _LEAST_PITCH_PX or (pixels.shape[::-1] < _FEWEST_LINES * pitch_px).any():
        raise InputError(
            f"A pitch of {pitch_mm:g} mm does not suit this scan: the lines must be at least {_LEAST_PITCH_PX} pixels "
            f"apart, and {_FEWEST_LINES} must fit each way."
        )
    bands = _find_lines(pixels, pitch_px)
    gap_px = _mean_gap_px(bands)
    if abs(gap_px / pitch_px[0] - 1) > _PITCH_TOLERANCE:
        raise InputError(
            f"The grid's lines are {gap_px * mm_per_px[0]:.3f} mm apart, not {pitch_mm:g} mm. "
            "Check the pitch and the scan's resolution."
        )
    crossings = _numbered_crossings(bands, gap_px)
    thinned = crossings[:: 1 + len(crossings) // _MOST_POINTS]
    x_mm, y_mm, true_mm = (thinned * (*mm_per_px, pitch_mm)).T
    return _fit_crossings(x_mm, y_mm, true_mm, pitch_mm)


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
    return [band for band in bands if len(band.lines_px) >= _FEWEST_LINES]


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
    raise InputError("No grid of ruled lines was found. Lay it within 2° of the scanner's axes.")


def _numbered_crossings(bands: list[_Band], gap_px: float) -> Array:
    """Return rows of x_px, y_px and the line's number.

    Lines are numbered by their circular mean phase, which a scratch among them does not upset. The phase is unwrapped
    from each band to the next, so that a leaning line keeps its number.
    """
    rows = []
    previous_offset = -bands[0].lines_px[0] / gap_px  # a line's number less its place in gaps; the first line is 0
    for band in bands:
        in_gaps = band.lines_px / gap_px
        phase = np.angle(np.exp(2j * np.pi * in_gaps).sum()) / (2 * np.pi)
        numbers = np.round(in_gaps - phase) + round(previous_offset + phase)
        previous_offset = median(numbers - in_gaps)
        rows.append(np.column_stack([band.lines_px, np.full(len(numbers), band.y_px), numbers]))
    return np.concatenate(rows)


def _fit_crossings(x_mm: Array, y_mm: Array, true_mm: Array, pitch_mm: float) -> _AxisFit:
    """Fit a plane and a linear spline over x, with a knot for each line, by ridge regression with sigma clipping."""
    plane = np.column_stack([x_mm, y_mm, np.ones(len(x_mm))])
    knots_mm = np.linspace(x_mm.min(), x_mm.max(), min(round(np.ptp(true_mm) / pitch_mm), _MOST_KNOTS) + 1)
    hat_functions = (1 - np.abs(x_mm[:, None] - knots_mm) / (knots_mm[1] - knots_mm[0])).clip(0)
    design = np.hstack([plane, hat_functions])
    ridge = np.diag(np.concatenate([np.zeros(plane.shape[1]), np.full(len(knots_mm), _RIDGE)]))

    residuals = true_mm - plane @ np.linalg.lstsq(plane, true_mm, rcond=None)[0]
    for _ in range(_CLIPPING_ROUNDS):
        used = np.abs(residuals) <= _CLIPPING_SIGMAS * spread(residuals) + _CLIPPING_FLOOR_MM
        parameters = np.linalg.solve(design[used].T @ design[used] + ridge, design[used].T @ true_mm[used])
        residuals = true_mm - design @ parameters

    rms_mm = float(np.sqrt(np.mean(residuals[used] ** 2)))
    if rms_mm > _LARGEST_RMS * pitch_mm:
        raise InputError(f"The grid's lines depart from straight ones by {rms_mm * 1000:.0f} µm: it cannot be used.")
    scale, lean, _, *table_mm = parameters.tolist()
    shifts_um = np.array(table_mm) / scale * 1000
    return _AxisFit(scale=scale, lean=lean, knots_mm=knots_mm, shifts_um=shifts_um, rms_um=rms_mm * 1000)
