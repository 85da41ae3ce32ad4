"""The paper's error theory (chapters 4 and 7), for one plate or pooled over many."""

import cmath
import math
from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass

from reduction.group import Reduction
from reduction.paper.clock import Pulses, pulse_differences_s
from reduction.paper.results import GroupResult
from reduction.paper.weights import weight_t_m, weight_z_m
from reduction.tube.geometry import turned
from reduction.tube.instrument import RHO, Instrument
from reduction.tube.readings import Reading, mean_of_passes

Sums = dict[str, tuple[float, float]]  # a name, and its sum and degrees of freedom; pooling adds both

_MAGNITUDES = ((6.0, "brighter than 6ᵐ", "4.6"), (8.0, "6ᵐ to 8ᵐ", "2.0"), (math.inf, "fainter than 8ᵐ", "2.0"))
_OPERATOR = "operator:"
_ALLOWED_ARCSEC = 0.01  # what section 4.1 allows the reversal error and the azimuth to add to z_m


@dataclass(frozen=True)
class ErrorLine:
    """One figure of the error budget. `value` is None if nothing measured it; `n` counts its degrees of freedom."""

    quantity: str
    value: float | None
    unit: str
    n: int | None
    paper: str


def double_measurements(readings: Iterable[Reading]) -> list[tuple[Reading, Reading]]:
    """The pairs of passes that a person set twice. Centroids of the same pixels are not two settings."""
    by_eye = [r for r in readings if r.by_eye]
    seconds = {(r.star, r.image): r for r in by_eye if r.pass_no == 2}
    return [(r, second) for r in by_eye if r.pass_no == 1 and (second := seconds.get((r.star, r.image)))]


def _add(sums: Sums, name: str, total: float, n: float) -> None:
    before = sums.get(name, (0.0, 0.0))
    sums[name] = before[0] + float(total), before[1] + float(n)


def _squares(values: Sequence[float]) -> float:
    """The sum of the squared distances from the mean."""
    return math.dist(values, [sum(values) / len(values)] * len(values)) ** 2


def pooled(all_sums: Iterable[Sums]) -> Sums:
    """The sums of many plates as one."""
    result: Sums = {}
    for sums in all_sums:
        for name, (total, n) in sums.items():
            _add(result, name, total, n)
    return result


def error_sums(
    reduction: Reduction,
    *,
    settings: Iterable[Iterable[Reading]] | None = None,
    pulses: Mapping[str, Pulses] | None = None,
    left_out: Collection[str] = (),
) -> Sums:
    """A plate's sums, without the stars `left_out`. "" among those keeps the plate out of the scatter of φ and dU.

    `settings` are the readings frame by frame, in mm along the frame's own axes; by default those that were reduced.
    """
    sums: Sums = {}
    for readings in [reduction.readings] if settings is None else settings:
        _setting_sums(sums, reduction, double_measurements([r for r in readings if r.star not in left_out]))
    _position_sums(sums, reduction, left_out)
    for four in (pulses or {}).values():
        _add(sums, "pulse", ((pulse_differences_s(four) * 1000) ** 2).sum() / 2, 2)
    stars = [s for s in reduction.trusted.stars if s.star not in left_out and "" not in left_out]
    for name, values in (
        ("du", [s.du_s for s in stars if s.in_time and s.du_s is not None]),
        ("lat", [s.lat_deg * 3600 for s in stars if s.in_lat and s.lat_deg is not None]),
    ):
        if len(values) > 1:
            _add(sums, name, _squares(values), len(values) - 1)
    return sums


def _setting_sums(sums: Sums, reduction: Reduction, pairs: list[tuple[Reading, Reading]]) -> None:
    if all((a.x_mm, a.y_mm) == (b.x_mm, b.y_mm) for a, b in pairs):
        return  # one pass copied into the other
    squares, biases = defaultdict[tuple[str, str | None], list[float]](list), defaultdict[str, list[complex]](list)
    for first, second in pairs:
        d = complex(first.x_mm - second.x_mm, first.y_mm - second.y_mm) * 1000
        who = first.who if first.who == second.who else None
        squares[first.star, who].append(abs(d) ** 2 / 2)
        if who is not None and (bias := _bias_um(first, second, d)) is not None:
            biases[who].append(bias)
    named = defaultdict[str, list[float]](list)
    for (name, who), own in squares.items():
        named["setting"] += own
        if who is not None:
            named[_OPERATOR + who] += own
        if (star := reduction.observation.stars.find(name)) and star.mag is not None:
            named[next(name for limit, name, _ in _MAGNITUDES if star.mag < limit)] += own
    for name, own in named.items():
        _add(sums, name, sum(own), 2 * len(own))
    for who, halves in biases.items():
        _add(sums, f"bias x:{who}", sum(halves).real, len(halves))
        _add(sums, f"bias y:{who}", sum(halves).imag, len(halves))


def _bias_um(first: Reading, second: Reading, d: complex) -> complex | None:
    """Half the difference of two opposite views: rightwards and downwards on the screen, or in a machine's x and y."""
    if first.view_deg is None or second.view_deg is None:
        return d / 2 if first.x_px is None else None
    if first.view_mirrored != second.view_mirrored or abs((first.view_deg - second.view_deg) % 360 - 180) > 1:
        return None
    return (-d.conjugate() if first.view_mirrored else d) * cmath.rect(0.5, math.radians(first.view_deg))


def _position_sums(sums: Sums, reduction: Reduction, left_out: Collection[str]) -> None:
    instrument, fit, xy = reduction.observation.instrument, reduction.trusted, mean_of_passes(reduction.passes_mm)
    xy = turned(xy, -(fit.theta_rad or 0.0)) * 1000
    widening = instrument.b_x * instrument.T / instrument.a_y
    stars = [
        (x1 + x2 - x3 - x4, x1 + x2 + x3 + x4 - widening * (y1 - y2), y1 + y2 + y3 + y4)  # (66), (74), (76)
        for star, (x1, y1, x2, y2, x3, y3, x4, y4) in zip(fit.stars, xy.reshape(-1, 8).tolist(), strict=True)
        if star.star not in left_out
    ]
    if not (n := len(whole := [own for own in stars if not math.isnan(own[1])])):
        return
    closure, k_x, k_y = zip(*whole, strict=True)
    _add(sums, "closure", math.hypot(*closure) ** 2 / 4, n)  # (67)
    _add(sums, "k_x", _squares(k_x) / 4, n - 1)  # (78)
    _add(sums, "k_y", _squares(k_y) / 4, n - 1)


def _rms(sums: Sums, name: str) -> tuple[float | None, int]:
    total, n = sums.get(name, (0.0, 0.0))
    return (math.sqrt(total / n) if n else None), int(n)


def coordinate_error_um(sums: Sums) -> float | None:
    """The error of one image's coordinate, from the closure and both centre sums."""
    return _rms(pooled({"all": sums[name]} for name in ("closure", "k_x", "k_y") if name in sums), "all")[0]


def error_budget(sums: Sums, instrument: Instrument) -> list[ErrorLine]:
    """The measured errors and the instrument's tolerances, each beside the paper's value for Potsdam."""

    def line(quantity: str, name: str, unit: str, paper: str, factor: float = 1.0) -> ErrorLine:
        value, n = _rms(sums, name)
        return ErrorLine(quantity, None if value is None else value * factor, unit, n, paper)

    def position(quantity: str, name: str, paper: str) -> ErrorLine:
        (whole, n), (setting, _) = _rms(sums, name), _rms(sums, "setting")
        left = whole**2 - setting**2 / 2 if whole is not None and setting is not None else 0.0
        return ErrorLine(quantity, math.sqrt(left) if left > 0 else None, "µm", n, paper)

    lines = [
        line("Setting error, one pass", "setting", "µm", "2.0"),
        line("Setting error, mean of two", "setting", "µm", "1.5", math.sqrt(0.5)),
        *(line(f"Setting error, {name}", name, "µm", paper) for _, name, paper in _MAGNITUDES),
    ]
    for name in sorted(name for name in sums if name.startswith(_OPERATOR)):
        who = name.removeprefix(_OPERATOR)
        lines.append(line(f"Setting error, operator {who or 'unnamed'}", name, "µm", "2.0"))
        for axis, direction in (("x", "x (right)"), ("y", "y (down)")):
            total, n = sums.get(f"bias {axis}:{who}", (0.0, 0.0))
            lines.append(ErrorLine(f"   personal bias in {direction}", total / n if n else None, "µm", int(n), ""))
    return [
        *lines,
        line("Closure in x (67)", "closure", "µm", "5.6"),
        line("Centre sum K_x (78)", "k_x", "µm", "6.3"),
        line("Centre sum K_y (78)", "k_y", "µm", "6.4"),
        position("Position error from closure", "closure", "5.4"),
        position("Position error from K_x", "k_x", "6.1"),
        position("Position error from K_y", "k_y", "6.2"),
        line("Time registration, one pulse", "pulse", "ms", "0.2"),
        line("dU of one star", "du", "s", "0.018"),
        line("φ of one star", "lat", "″", "0.17"),
        line("dU of a group of ten", "du", "s", "0.0059", 10**-0.5),
        line("φ of a group of ten", "lat", "″", "0.054", 10**-0.5),
        *(ErrorLine(quantity, value, unit, None, paper) for quantity, value, unit, paper in _theory(instrument)),
    ]


def _theory(instrument: Instrument) -> list[tuple[str, float, str, str]]:
    ratio, edge = instrument.a_x / instrument.a_y, instrument.field_arcmin * 60
    reversal = ratio * instrument.T / (4 * RHO)  # (44)
    azimuth = ratio * instrument.exposure_s / (2 * RHO)  # (45)
    return [
        ("Image motion (79)", 0.33 * (instrument.exposure_s + 0.65) ** -0.25, "″", "0.155"),
        ("Weight of t_m (59), zenith", weight_t_m(0, 10, instrument), "s²/mm²", "9"),
        ("Weight of t_m (59), edge of the field", weight_t_m(edge, 10, instrument), "s²/mm²", "17 (at 30 mm)"),
        ("Weight of z_m (60), zenith", weight_z_m(0, 10, instrument), "″²/mm²", "740"),
        ("Weight of z_m (60), edge of the field", weight_z_m(edge, 10, instrument), "″²/mm²", "900 (misprint)"),
        ("z_m per reversal error ω (44)", reversal, "″/″", "3.33e-4"),
        ("Tolerance for ω", _ALLOWED_ARCSEC / reversal, "″", "30"),
        ("z_m per carriage azimuth α (45)", azimuth, "″/″", "4.44e-4"),
        ("Tolerance for α", _ALLOWED_ARCSEC / azimuth, "″", "20"),
        ("t_m per irregular ω (48)", 0.3 * edge / (ratio * RHO), "s/″", "1.45e-4"),
        ("z_m per irregular ω (49)", 0.517 * instrument.T * ratio / RHO, "″/″", "6.9e-4"),
    ]


def expected_errors(result: GroupResult, error_um: float, instrument: Instrument) -> dict[str, tuple[float, float]]:
    """Each star's expected error of t_m in seconds and of z_m in arcseconds, if a coordinate errs by `error_um`."""
    stars = {s.star: s.z_m_arcsec for s in result.stars if s.z_m_arcsec is not None}
    return {
        star: (
            error_um / 1000 * math.sqrt(weight_t_m(z, len(stars), instrument)),
            error_um / 1000 * math.sqrt(weight_z_m(z, len(stars), instrument)),
        )
        for star, z in stars.items()
    }
