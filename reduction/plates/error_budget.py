"""The paper's error theory (chapters 4 and 7) as a table, for one plate or pooled over many.

The measured errors come from the sums of `error_sums.py`, and the tolerances from the instrument's constants. Each
stands beside the value that the paper prints for Potsdam.
"""

import math
from dataclasses import dataclass

from reduction.paper.results import GroupResult
from reduction.paper.weights import weight_t_m, weight_z_m
from reduction.plates.error_sums import (
    BIAS_X_OF,
    BIAS_Y_OF,
    CENTRE_SUM_X,
    CENTRE_SUM_Y,
    CLOSURE,
    MAGNITUDE_CLASSES,
    PULSE,
    SETTING,
    SETTING_BY,
    STAR_DU,
    STAR_LAT,
    Sums,
    operators,
)
from reduction.tube.instrument import RHO, Instrument

_ALLOWED_ARCSEC = 0.01  # what section 4.1 allows the reversal error and the azimuth to add to z_m
_GROUP_STARS = 10  # the paper's figures for a group are for so many


@dataclass(frozen=True)
class ErrorLine:
    """One figure of the error budget. `value` is None if nothing measured it; `n` counts its degrees of freedom.

    A line that belongs under another has that one's quantity as its `heading`.
    """

    quantity: str
    value: float | None
    unit: str
    n: int | None
    paper: str
    heading: str = ""


def error_budget(sums: Sums, instrument: Instrument) -> list[ErrorLine]:
    """List the measured errors and the instrument's tolerances."""
    return [*_setting_lines(sums), *_position_lines(sums), *_result_lines(sums), *_theory_lines(instrument)]


def coordinate_error_um(sums: Sums) -> float | None:
    """Compute the error of one image's coordinate, from the closure and both centre sums."""
    return _mean_error(sums, CLOSURE, CENTRE_SUM_X, CENTRE_SUM_Y)


def expected_errors(result: GroupResult, error_um: float, instrument: Instrument) -> dict[str, tuple[float, float]]:
    """Compute each star's error of t_m in seconds and of z_m in arcseconds, if a coordinate errs by `error_um`."""
    z_by_star = {star.star: star.z_m_arcsec for star in result.stars if star.z_m_arcsec is not None}
    error_mm = error_um / 1000
    return {
        star: (
            error_mm * math.sqrt(weight_t_m(z, len(z_by_star), instrument)),
            error_mm * math.sqrt(weight_z_m(z, len(z_by_star), instrument)),
        )
        for star, z in z_by_star.items()
    }


def _mean_error(sums: Sums, *names: str) -> float | None:
    """Pool some sums of squares, and take the root of their mean. None if nothing measured them."""
    present = [sums[name] for name in names if name in sums]
    freedom = sum(freedom for _, freedom in present)
    return math.sqrt(sum(total for total, _ in present) / freedom) if freedom else None


def _freedom(sums: Sums, name: str) -> int:
    _, freedom = sums.get(name, (0.0, 0.0))
    return int(freedom)


def _error_line(quantity: str, sums: Sums, name: str, unit: str, *, paper: str, mean_of: int = 1) -> ErrorLine:
    """Make the line of one sum of squares: the error of one value, or of a mean of several."""
    error = _mean_error(sums, name)
    return ErrorLine(quantity, None if error is None else error * mean_of**-0.5, unit, _freedom(sums, name), paper)


def _setting_lines(sums: Sums) -> list[ErrorLine]:
    lines = [
        _error_line("Setting error, one pass", sums, SETTING, "µm", paper="2.0"),
        _error_line("Setting error, mean of two", sums, SETTING, "µm", paper="1.5", mean_of=2),
    ]
    for stars in MAGNITUDE_CLASSES:
        lines.append(_error_line(f"Setting error, {stars.name}", sums, stars.name, "µm", paper=stars.paper_um))
    for operator in operators(sums):
        heading = f"Setting error, operator {operator or 'unnamed'}"
        lines.append(_error_line(heading, sums, SETTING_BY + operator, "µm", paper="2.0"))
        for name, direction in ((BIAS_X_OF + operator, "x (right)"), (BIAS_Y_OF + operator, "y (down)")):
            total, count = sums.get(name, (0.0, 0.0))
            bias = total / count if count else None
            lines.append(ErrorLine(f"   personal bias in {direction}", bias, "µm", int(count), "", heading))
    return lines


def _position_lines(sums: Sums) -> list[ErrorLine]:
    return [
        _error_line("Closure in x (67)", sums, CLOSURE, "µm", paper="5.6"),
        _error_line("Centre sum K_x (78)", sums, CENTRE_SUM_X, "µm", paper="6.3"),
        _error_line("Centre sum K_y (78)", sums, CENTRE_SUM_Y, "µm", paper="6.4"),
        _line_without_setting_error("Position error from closure", sums, CLOSURE, paper="5.4"),
        _line_without_setting_error("Position error from K_x", sums, CENTRE_SUM_X, paper="6.1"),
        _line_without_setting_error("Position error from K_y", sums, CENTRE_SUM_Y, paper="6.2"),
    ]


def _line_without_setting_error(quantity: str, sums: Sums, name: str, *, paper: str) -> ErrorLine:
    """Make the line of an image's own error: the setting error of a mean of two passes is taken out in quadrature."""
    whole = _mean_error(sums, name)
    setting = _mean_error(sums, SETTING)
    error = None
    if whole is not None and setting is not None and (variance := whole**2 - setting**2 / 2) > 0:
        error = math.sqrt(variance)
    return ErrorLine(quantity, error, "µm", _freedom(sums, name), paper)


def _result_lines(sums: Sums) -> list[ErrorLine]:
    return [
        _error_line("Time registration, one pulse", sums, PULSE, "ms", paper="0.2"),
        _error_line("dU of one star", sums, STAR_DU, "s", paper="0.018"),
        _error_line("φ of one star", sums, STAR_LAT, "″", paper="0.17"),
        _error_line("dU of a group of ten", sums, STAR_DU, "s", paper="0.0059", mean_of=_GROUP_STARS),
        _error_line("φ of a group of ten", sums, STAR_LAT, "″", paper="0.054", mean_of=_GROUP_STARS),
    ]


def _theory_lines(instrument: Instrument) -> list[ErrorLine]:
    """Evaluate the paper's formulas for an instrument. Their coefficients are as printed."""
    edge_arcsec = instrument.field_arcmin * 60
    a_x_over_a_y = instrument.a_x / instrument.a_y
    image_motion = 0.33 * (instrument.exposure_s + 0.65) ** -0.25  # (79)
    z_per_reversal = a_x_over_a_y * instrument.T / (4 * RHO)  # (44)
    z_per_azimuth = a_x_over_a_y * instrument.exposure_s / (2 * RHO)  # (45)
    t_per_irregular_reversal = 0.3 * edge_arcsec / (a_x_over_a_y * RHO)  # (48)
    z_per_irregular_reversal = 0.517 * instrument.T * a_x_over_a_y / RHO  # (49)
    t_weights = [weight_t_m(z, _GROUP_STARS, instrument) for z in (0.0, edge_arcsec)]
    z_weights = [weight_z_m(z, _GROUP_STARS, instrument) for z in (0.0, edge_arcsec)]
    figures = [
        ("Image motion (79)", image_motion, "″", "0.155"),
        ("Weight of t_m (59), zenith", t_weights[0], "s²/mm²", "9"),
        ("Weight of t_m (59), edge of the field", t_weights[1], "s²/mm²", "17 (at 30 mm)"),
        ("Weight of z_m (60), zenith", z_weights[0], "″²/mm²", "740"),
        ("Weight of z_m (60), edge of the field", z_weights[1], "″²/mm²", "900 (misprint)"),
        ("z_m per reversal error ω (44)", z_per_reversal, "″/″", "3.33e-4"),
        ("Tolerance for ω", _ALLOWED_ARCSEC / z_per_reversal, "″", "30"),
        ("z_m per carriage azimuth α (45)", z_per_azimuth, "″/″", "4.44e-4"),
        ("Tolerance for α", _ALLOWED_ARCSEC / z_per_azimuth, "″", "20"),
        ("t_m per irregular ω (48)", t_per_irregular_reversal, "s/″", "1.45e-4"),
        ("z_m per irregular ω (49)", z_per_irregular_reversal, "″/″", "6.9e-4"),
    ]
    return [ErrorLine(quantity, value, unit, n=None, paper=paper) for quantity, value, unit, paper in figures]
