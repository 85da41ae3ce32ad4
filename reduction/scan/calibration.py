"""Measure a scanner's or a camera's errors from its picture of a square grid of ruled lines.

Each axis is done by itself, from the lines that cross it (`grid_lines.py`). For a scanner, their true places are fitted
by a plane and a piecewise linear table of shifts. For a camera, whose resolution is unknown, they are fitted by a cubic
polynomial, which holds a tilt's perspective and a lens's distortion. The grid is taken to be perfect. An InputError
says that no regular lines were found, or that they have another pitch than the one given, or do not fit.
"""

import math
from dataclasses import dataclass

import numpy as np

from reduction.basics.exceptions import InputError
from reduction.basics.numerics import spread
from reduction.plates.frames import MM_PER_INCH, Frame
from reduction.plates.scanner_profile import ScannerProfile, cubic_terms
from reduction.scan.grid_lines import FEWEST_LINES, LEAST_PITCH_PX, find_crossings, rough_pitch_px
from reduction.scan.pixels.filters import Pixels
from reduction.tube.readings import Array

# All the numbers of this file are chosen by judgement.
_PITCH_TOLERANCE = 0.03  # of the given pitch
_LARGEST_RMS = 0.03  # of the pitch

_MOST_KNOTS = 200
_RIDGE = 1e-3  # on the table: it leaves the straight part to the scale, and carries the table over a missing line
_CLIPPING_ROUNDS = 4
_CLIPPING_SIGMAS = 4
_CLIPPING_FLOOR_MM = 1e-4


@dataclass(frozen=True, kw_only=True)
class _AxisFit:
    """The grid's own coordinate is `scale` · (x + shift) + `lean` · y + a constant; the shift is tabulated over x."""

    scale: float
    lean: float
    knots_mm: Array
    shifts_um: Array
    rms_um: float


def profile_from_grid(pixels: Pixels, frame: Frame, pitch_mm: float, name: str) -> ScannerProfile:
    """Make a profile. A picture whose frame has no resolution is taken for a camera's."""
    if not 0 < pitch_mm < math.inf:
        raise InputError(f"The grid's pitch is {pitch_mm:g}; give the distance between its lines in mm.")
    if not frame.dpi_x or not frame.dpi_y:
        return _camera_profile(pixels, pitch_mm, name)
    return _flatbed_profile(pixels, frame, pitch_mm, name)


def _camera_profile(pixels: Pixels, pitch_mm: float, name: str) -> ScannerProfile:
    """Make a camera's profile. It leaves the scale and the turn of the picture's middle as they are."""
    pitch_px = np.full(2, rough_pitch_px(pixels))
    across = find_crossings(pixels, pitch_px)
    down = find_crossings(pixels.T, pitch_px)
    centre_px = (np.array(pixels.shape[::-1]) - 1) / 2
    radius_px = float(np.hypot(*centre_px))
    x_terms, x_rms_mm = _fit_cubic((across.xy_px - centre_px) / radius_px, across.numbers * pitch_mm, pitch_mm)
    y_terms, y_rms_mm = _fit_cubic((down.xy_px[:, ::-1] - centre_px) / radius_px, down.numbers * pitch_mm, pitch_mm)

    # As complex numbers, the grid's turn and scale at the middle are one factor.
    grid_mm = (x_terms + 1j * y_terms)[1:]
    mm_per_px = (grid_mm[0] - 1j * grid_mm[1]) / (2 * radius_px)
    bend_px = np.concatenate([[0], grid_mm / mm_per_px])
    bend_px[1:3] -= radius_px * np.array([1, 1j])  # the pixels themselves
    return ScannerProfile(
        name=name,
        rms_um=round(1000 * math.hypot(x_rms_mm, y_rms_mm) / math.sqrt(2), 2),
        centre_px=tuple(centre_px.tolist()),
        bend_x_px=_table_column(bend_px.real),
        bend_y_px=_table_column(bend_px.imag),
        grid_dpi=round(MM_PER_INCH / float(abs(mm_per_px)), 2),
    )


def _fit_cubic(points: Array, true_mm: Array, pitch_mm: float) -> tuple[Array, float]:
    design = cubic_terms(points)
    return _clipped_fit(design, true_mm, np.zeros(design.shape[1]), pitch_mm)


def _flatbed_profile(pixels: Pixels, frame: Frame, pitch_mm: float, name: str) -> ScannerProfile:
    """Make a scanner's profile. Its table along y holds this run of the carriage, whether that repeats or not."""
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
    if pitch_px.min() < LEAST_PITCH_PX or (pixels.shape[::-1] < FEWEST_LINES * pitch_px).any():
        raise InputError(
            f"A pitch of {pitch_mm:g} mm does not suit this scan: the lines must be at least {LEAST_PITCH_PX} pixels "
            f"apart, and {FEWEST_LINES} must fit each way."
        )
    xy_px, numbers, gap_px = find_crossings(pixels, pitch_px)
    if abs(gap_px / pitch_px[0] - 1) > _PITCH_TOLERANCE:
        raise InputError(
            f"The grid's lines are {gap_px * mm_per_px[0]:.3f} mm apart, not {pitch_mm:g} mm. "
            "Check the pitch and the scan's resolution."
        )
    x_mm, y_mm = (xy_px * mm_per_px).T
    return _fit_crossings(x_mm, y_mm, numbers * pitch_mm, pitch_mm)


def _fit_crossings(x_mm: Array, y_mm: Array, true_mm: Array, pitch_mm: float) -> _AxisFit:
    """Fit a plane and a linear spline over x, with a knot for each line."""
    plane = np.column_stack([x_mm, y_mm, np.ones(len(x_mm))])
    knots_mm = np.linspace(x_mm.min(), x_mm.max(), min(round(np.ptp(true_mm) / pitch_mm), _MOST_KNOTS) + 1)
    hat_functions = (1 - np.abs(x_mm[:, None] - knots_mm) / (knots_mm[1] - knots_mm[0])).clip(0)
    design = np.hstack([plane, hat_functions])
    ridge = np.concatenate([np.zeros(plane.shape[1]), np.full(len(knots_mm), _RIDGE)])
    parameters, rms_mm = _clipped_fit(design, true_mm, ridge, pitch_mm, first_design=plane)
    scale, lean, _, *table_mm = parameters.tolist()
    shifts_um = np.array(table_mm) / scale * 1000
    return _AxisFit(scale=scale, lean=lean, knots_mm=knots_mm, shifts_um=shifts_um, rms_um=rms_mm * 1000)


def _clipped_fit(
    design: Array, true_mm: Array, ridge: Array, pitch_mm: float, first_design: Array | None = None
) -> tuple[Array, float]:
    """Fit by ridge regression with sigma clipping, and give the parameters and the rms in mm.

    A design that is supple enough to follow a scratch needs a stiffer `first_design` for the first clipping.
    """
    stiff = design if first_design is None else first_design
    residuals = true_mm - stiff @ np.linalg.lstsq(stiff, true_mm, rcond=None)[0]
    for _ in range(_CLIPPING_ROUNDS):
        used = np.abs(residuals) <= _CLIPPING_SIGMAS * spread(residuals) + _CLIPPING_FLOOR_MM
        normal_matrix = design[used].T @ design[used] + np.diag(ridge)
        parameters = np.linalg.lstsq(normal_matrix, design[used].T @ true_mm[used], rcond=None)[0]
        residuals = true_mm - design @ parameters

    rms_mm = float(np.sqrt(np.mean(residuals[used] ** 2)))
    if rms_mm > _LARGEST_RMS * pitch_mm:
        raise InputError(f"The grid's lines depart from straight ones by {rms_mm * 1000:.0f} µm: it cannot be used.")
    return np.asarray(parameters, dtype=float), rms_mm
