"""The sums of squares from which the paper's chapter 7 finds its errors: of a setting, an image, a pulse and a star.

A plate's summary keeps its sums, so the errors of a whole archive follow by adding them, without the readings.
`error_budget.py` turns sums into errors. A sum is absent if nothing measured it, as the setting error of centroids is.
"""

import cmath
import math
from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import NamedTuple

from reduction.group import Reduction
from reduction.paper.clock import Pulses, pulse_differences_s
from reduction.sky.stars import StarList
from reduction.tube.geometry import turned
from reduction.tube.readings import Reading, mean_of_passes

Sums = dict[str, tuple[float, float]]  # a name, and its sum and degrees of freedom; pooling adds both
PassPair = tuple[Reading, Reading]  # passes 1 and 2 of one image

# The names of the sums of squares, and the units of what is squared.
SETTING = "setting"  # µm, of all double measurements
CLOSURE = "closure"  # µm
CENTRE_SUM_X = "k_x"  # µm
CENTRE_SUM_Y = "k_y"  # µm
PULSE = "pulse"  # ms
STAR_DU = "du"  # s
STAR_LAT = "lat"  # ″
# An operator's name follows each of these.
SETTING_BY = "operator:"
BIAS_X_OF = "bias x:"  # a plain sum in µm, not one of squares
BIAS_Y_OF = "bias y:"

_OPPOSITE_VIEWS_DEG = 1  # two views count as opposite if they differ by 180° to within this


class MagnitudeClass(NamedTuple):
    """The stars between the class before and a magnitude. `name` is also that of their sum of settings."""

    brighter_than: float
    name: str
    paper_um: str


MAGNITUDE_CLASSES = (  # section 7.1
    MagnitudeClass(6.0, "brighter than 6ᵐ", paper_um="4.6"),
    MagnitudeClass(8.0, "6ᵐ to 8ᵐ", paper_um="2.0"),
    MagnitudeClass(math.inf, "fainter than 8ᵐ", paper_um="2.0"),
)


def error_sums(
    reduction: Reduction,
    *,
    settings: Iterable[Iterable[Reading]] | None = None,
    pulses: Mapping[str, Pulses] | None = None,
    left_out: Collection[str] = (),
) -> Sums:
    """Compute a plate's sums, without the stars `left_out`. "" among those keeps it out of the scatter of φ and dU.

    `settings` are the readings frame by frame, in mm along the frame's own axes; by default those that were reduced.
    """
    sums: Sums = {}
    for readings in [reduction.readings] if settings is None else settings:
        pairs = _double_measurements(readings, left_out)
        one_pass_is_a_copy = all((first.x_mm, first.y_mm) == (second.x_mm, second.y_mm) for first, second in pairs)
        if not one_pass_is_a_copy:
            _add_settings(sums, pairs, reduction.observation.stars)
            _add_biases(sums, pairs)
    _add_positions(sums, reduction, left_out)
    for star_pulses in (pulses or {}).values():
        differences_ms = pulse_differences_s(star_pulses) * 1000
        _add(sums, PULSE, (differences_ms**2).sum() / 2, len(differences_ms))
    if "" not in left_out:
        _add_star_scatter(sums, reduction, left_out)
    return sums


def pooled(all_sums: Iterable[Sums]) -> Sums:
    """Add the sums of many plates."""
    result: Sums = {}
    for sums in all_sums:
        for name, (total, freedom) in sums.items():
            _add(result, name, total, freedom)
    return result


def operators(sums: Sums) -> list[str]:
    """List those who have a sum of settings, in the order of their names."""
    return sorted(name.removeprefix(SETTING_BY) for name in sums if name.startswith(SETTING_BY))


def _add(sums: Sums, name: str, total: float, freedom: float) -> None:
    total_before, freedom_before = sums.get(name, (0.0, 0.0))
    sums[name] = (total_before + float(total), freedom_before + float(freedom))


def _squares_about_mean(values: Sequence[float]) -> float:
    mean = sum(values) / len(values)
    return math.dist(values, [mean] * len(values)) ** 2


def _double_measurements(readings: Iterable[Reading], left_out: Collection[str]) -> list[PassPair]:
    """Pair the passes that a person set twice. Centroids of the same pixels are not two settings."""
    by_eye = [reading for reading in readings if reading.by_eye and reading.star not in left_out]
    second_passes = {(reading.star, reading.image): reading for reading in by_eye if reading.pass_no == 2}
    return [
        (first, second)
        for first in by_eye
        if first.pass_no == 1 and (second := second_passes.get((first.star, first.image)))
    ]


def _difference_um(first: Reading, second: Reading) -> complex:
    """Subtract two settings, as x + iy."""
    return complex(first.x_mm - second.x_mm, first.y_mm - second.y_mm) * 1000


def _add_settings(sums: Sums, pairs: list[PassPair], stars: StarList) -> None:
    """Add d²/2 of each double measurement: to the whole, to its operator's sum, and to that of its star's magnitude."""
    by_star_and_operator = defaultdict[tuple[str, str | None], list[float]](list)
    for first, second in pairs:
        operator = first.who if first.who == second.who else None
        by_star_and_operator[first.star, operator].append(abs(_difference_um(first, second)) ** 2 / 2)

    by_sum = defaultdict[str, list[float]](list)
    for (name, operator), squares in by_star_and_operator.items():
        by_sum[SETTING] += squares
        if operator is not None:
            by_sum[SETTING_BY + operator] += squares
        star = stars.find(name)
        if star and star.mag is not None:
            by_sum[_magnitude_class(star.mag).name] += squares
    for name, squares in by_sum.items():
        _add(sums, name, sum(squares), 2 * len(squares))  # each pair has an x and a y


def _magnitude_class(mag: float) -> MagnitudeClass:
    return next(stars for stars in MAGNITUDE_CLASSES if mag < stars.brighter_than)


def _add_biases(sums: Sums, pairs: list[PassPair]) -> None:
    """Add how far each operator sets to one side."""
    by_operator = defaultdict[str, list[complex]](list)
    for first, second in pairs:
        if first.who == second.who and (bias := _bias_um(first, second)) is not None:
            by_operator[first.who].append(bias)
    for operator, biases in by_operator.items():
        total = sum(biases)
        _add(sums, BIAS_X_OF + operator, total.real, len(biases))
        _add(sums, BIAS_Y_OF + operator, total.imag, len(biases))


def _bias_um(first: Reading, second: Reading) -> complex | None:
    """Halve the difference of two opposite views: rightwards and downwards on the screen, or in a machine's x and y.

    A machine's two passes are taken to be opposite views. None for a scan's passes that were not.
    """
    if first.view_deg is None or second.view_deg is None:
        return _difference_um(first, second) / 2 if first.x_px is None else None
    opposite = abs((first.view_deg - second.view_deg) % 360 - 180) <= _OPPOSITE_VIEWS_DEG
    if not opposite or first.view_mirrored != second.view_mirrored:
        return None
    difference = _difference_um(first, second)
    if first.view_mirrored:
        difference = -difference.conjugate()
    return difference * cmath.rect(0.5, math.radians(first.view_deg))


def _add_positions(sums: Sums, reduction: Reduction, left_out: Collection[str]) -> None:
    """Add the closures and the centre sums of the stars that have four images."""
    instrument = reduction.observation.instrument
    trusted = reduction.trusted
    aligned_um = turned(mean_of_passes(reduction.passes_mm), -(trusted.theta_rad or 0.0)) * 1000
    row_widening = instrument.b_x * instrument.T / instrument.a_y
    closures = []
    centre_sums_x = []
    centre_sums_y = []
    for star, (x1, y1, x2, y2, x3, y3, x4, y4) in zip(trusted.stars, aligned_um.reshape(-1, 8).tolist(), strict=True):
        k_x = x1 + x2 + x3 + x4 - row_widening * (y1 - y2)  # (74)
        if star.star not in left_out and not math.isnan(k_x):
            closures.append(x1 + x2 - x3 - x4)  # (66)
            centre_sums_x.append(k_x)
            centre_sums_y.append(y1 + y2 + y3 + y4)  # (76)
    if count := len(closures):
        # Each is a sum of four coordinates, and so has four times the variance of one.
        _add(sums, CLOSURE, math.hypot(*closures) ** 2 / 4, count)  # (67)
        _add(sums, CENTRE_SUM_X, _squares_about_mean(centre_sums_x) / 4, count - 1)  # (78)
        _add(sums, CENTRE_SUM_Y, _squares_about_mean(centre_sums_y) / 4, count - 1)


def _add_star_scatter(sums: Sums, reduction: Reduction, left_out: Collection[str]) -> None:
    """Add the scatter of the stars' dU and φ about the plate's means."""
    stars = [star for star in reduction.trusted.stars if star.star not in left_out]
    du_s = [star.du_s for star in stars if star.in_time and star.du_s is not None]
    lat_arcsec = [star.lat_deg * 3600 for star in stars if star.in_lat and star.lat_deg is not None]
    for name, values in ((STAR_DU, du_s), (STAR_LAT, lat_arcsec)):
        if len(values) > 1:
            _add(sums, name, _squares_about_mean(values), len(values) - 1)
