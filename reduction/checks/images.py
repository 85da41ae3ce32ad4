"""Checks of each star's images: the two passes, their order and their geometry."""

import itertools
import math
from dataclasses import replace

import numpy as np

from reduction.basics.numerics import median
from reduction.checks.fixes import Renumbering
from reduction.checks.flags import Flag, Thresholds
from reduction.paper.solution import Group, Mask, unless_shapeless
from reduction.tube.geometry import Placement, fit_stars, rough_placement, turned
from reduction.tube.readings import Array

IMAGE_FAULTS = ("passes", "position", "order", "rows")  # ALIAS of flag.traits.image_fault
_ROWS_EXCHANGED = Renumbering(((1, 4), (2, 3), (3, 2), (4, 1)))

# The sums of residuals that each of the paper's checks tests: signs of images 1 to 4, and the names for x and y.
_SUMS = np.array([[1, 1, -1, -1], [1, 1, 1, 1], [1, -1, -1, 1]], float)
_NAMES = (("closure in x", "closure in y"), ("centre sum K_x", "centre sum K_y"), ("a_x", "θ"))
_MEANINGS = ("form no parallelogram", "lie off centre", "have rows of the wrong length or tilt")
_ORDERS = np.array(list(itertools.permutations(range(4))))
# By a star's number of images: an image lies so many times its residual from where the others put it.
_LEVERS = np.array([0, 1, 2, 3 / 2, 4 / 3])
_GROSS_MM = 0.3
_FEW_STARS = 3
_SIGN_ARCSEC = 3.0
_WIDEST = 2.5  # a plate's own scatter widens the limits by at most this; beyond it the plate is flagged as a whole


def check_images(group: Group, passes: Array, thresholds: Thresholds) -> list[Flag]:
    """Flag stars whose images are at fault. `passes` is [star, image, pass, xy], numbered like the group."""
    flags: list[Flag] = []
    left = np.full(group.xy.shape, np.nan)
    sigma = thresholds.position_um / 1000
    if group.placement is not None:
        exchanged, flags = _row_flags(group)
        rest = replace(group, xy=np.where(exchanged[:, None, None], np.nan, group.xy)) if flags else group
        placement, left, scatter = _residuals(rest, group.placement, thresholds)
        sigma = _widened(sigma, scatter)
        if scatter > 0.002 * thresholds.position_um and (group.images >= 3).sum() >= 4:
            text = (
                f"The images scatter by {scatter * 1000:.0f} µm, against {thresholds.position_um:g} µm expected. "
                "Check the scanner, the numbering and the focus."
            )
            flags.append(Flag("", "scatter", text, scatter * 1000, "µm"))
    excess = _excess(left, sigma)
    differences = passes[:, :, 0] - passes[:, :, 1]
    for row in np.flatnonzero((excess > thresholds.sigmas) | (_largest(differences) * 1000 > thresholds.pass_um)):
        own = left[row].copy()
        limit_um = thresholds.pass_limit_um(group.observation.stars.find(group.stars[row]))
        for image in np.flatnonzero(_largest(differences[row]) * 1000 > limit_um):
            difference = differences[row, image]
            in_plate = turned(difference, -placement.theta_rad) if group.placement else difference
            blamed, own = _blame_pass(own, int(image), in_plate, sigma)
            flags.append(_pass_flag(group.stars[row], group.labels[image], difference * 1000, blamed))
        if group.placement is not None and _excess(own[None], sigma)[0] > thresholds.sigmas:
            order = _order_flag(group, int(row), placement, sigma, thresholds)
            flags.append(order or _position_flag(group, int(row), own, placement, sigma, thresholds))
    return flags


def _row_flags(group: Group) -> tuple[Mask, list[Flag]]:
    """The stars whose z_m has the wrong sign. If that is most of them, the fault is the plate's."""
    z, _, left = group.rough_fit
    expected = group.expected_z
    slack = _SIGN_ARCSEC + 0.01 * np.abs(expected)
    exchanged = (group.images >= 3) & (np.abs(z + expected) < slack) & (np.abs(z - expected) > 2 * slack)
    if not exchanged.any():
        return exchanged, []
    exchanged &= _largest(left) < _GROSS_MM  # else the images are out of order in some other way
    if exchanged.sum() > max(2, np.isfinite(expected).sum() / 2):
        text = "The plate is probably mirrored: z_m has the wrong sign throughout. Reverse the y axis."
        return np.ones(len(z), bool), [Flag("", "mirror", text)]
    text = "The two rows are exchanged (1↔4, 2↔3): z_m has the wrong sign. Number its images again."
    return exchanged, [
        Flag(group.stars[i], "rows", text, float(z[i] - expected[i]), "″", fixes=(_ROWS_EXCHANGED,))
        for i in np.flatnonzero(exchanged)
    ]


def _largest(values: Array) -> Array:
    return np.fmax.reduce(np.abs(values), tuple(range(1, values.ndim)), initial=0.0)


def _widened(sigma: float, scatter: float) -> float:
    """The median scatter of ten stars is itself uncertain by a fifth; only an excess beyond that counts."""
    return min(max(sigma, scatter / 1.15), _WIDEST * sigma)


def _scatter(left: Array) -> float:
    """The error of one coordinate from the median star."""
    seen = ~np.isnan(left)
    freedom, squares = seen.sum((1, 2)) - 2, np.where(seen, left * left, 0.0).sum((1, 2))
    variances = (squares / np.maximum(freedom, 1))[freedom >= 4]
    return math.sqrt(median(variances) / 0.89) if len(variances) >= 3 else 0.0  # 0.89: median of χ²(6)/6


def _residuals(group: Group, placement: Placement, thresholds: Thresholds) -> tuple[Placement, Array, float]:
    """Residuals from the adjustment of only those stars that fit the median placement, and their scatter."""
    instrument, left, usable = group.observation.instrument, group.rough_fit[2], group.images >= 3
    sigma = _widened(thresholds.position_um / 1000, _scatter(left))
    clean = usable & (_excess(left, sigma) < thresholds.sigmas)
    n_clean, n_usable = np.count_nonzero(clean), np.count_nonzero(usable)
    if 2 <= n_usable <= _FEW_STARS and n_clean < n_usable and (better := _without_worst_image(group, thresholds)):
        return better, fit_stars(better.to_plate(group.xy), instrument)[2], 0.0
    if n_clean >= 2:
        with unless_shapeless():
            found = group.adjusted(clean)
            placement, left = found.placement, found.residuals_mm
    return placement, left, _scatter(left[clean] if 2 * n_clean > len(clean) else left)


def _without_worst_image(group: Group, thresholds: Thresholds) -> Placement | None:
    """The placement under which all images but one fit, if there is one. Few stars have no majority for a median."""
    instrument, best = group.observation.instrument, None
    for row, image in itertools.product(np.flatnonzero(group.images == 4), range(4)):
        xy = group.xy.copy()
        xy[row, image] = np.nan
        if (start := rough_placement(xy, instrument)) is None:
            continue
        with unless_shapeless():
            found = replace(group, xy=xy, placement=start).adjusted(group.images >= 3)
            if best is None or found.m0_mm < best.m0_mm:
                best = found
    fits = best is not None and _excess(best.residuals_mm, thresholds.position_um / 1000).max() < thresholds.sigmas
    return best.placement if best and fits else None


def _excess(left: Array, sigma: float) -> Array:
    """For each star, the worst of its checks in units of that check's error."""
    distances = np.hypot(left[..., 0], left[..., 1])
    lever = _LEVERS[(~np.isnan(distances)).sum(1)]
    return np.maximum(_largest(distances) * np.sqrt(lever), _largest(_SUMS @ left) / 2) / sigma


def _blame_pass(left: Array, image: int, difference: Array, sigma: float) -> tuple[int | None, Array]:
    """The pass that the other images speak against, if they do; and the residuals without that pass."""
    n = (~np.isnan(left[:, 0])).sum()
    if n < 2 or np.hypot(*difference) < 4 * sigma:
        return None, left
    sign = math.copysign(1, left[image] @ difference)
    response = np.where(np.arange(4) % 2 == image % 2, -1 / n, 1 / n) + (np.arange(4) == image)
    return (1 if sign > 0 else 2), left - sign * response[:, None] * difference / 2


def _pass_flag(star: str, image: int, difference_um: Array, blamed: int | None) -> Flag:
    axis = int(np.abs(difference_um).argmax())
    size = float(abs(difference_um[axis]))
    text = f"The passes of image {image} differ by {size:.0f} µm in {'xy'[axis]}"
    text += f": pass {blamed} fits worse." if blamed else "."
    return Flag(star, "passes", f"{text} Measure that image again.", size, "µm", image)


def _order_flag(group: Group, row: int, placement: Placement, sigma: float, thresholds: Thresholds) -> Flag | None:
    """A flag if the star fits under another numbering."""
    instrument, star = group.observation.instrument, group.stars[row]
    z, _, left = fit_stars(placement.to_plate(group.xy[row][_ORDERS]), instrument)
    fits = np.flatnonzero(_excess(left, sigma) < thresholds.sigmas + 1)
    if not len(fits) or _largest(left[:1])[0] < _GROSS_MM:
        return None
    expected = group.expected_z[row]
    best = fits[np.argmin(np.nansum(left[fits] ** 2, (1, 2)) if np.isnan(expected) else np.abs(z[fits] - expected))]
    wrong = [(group.labels[read], group.labels[right]) for right, read in enumerate(_ORDERS[best]) if read != right]
    if len(wrong) == 2:
        text = "Images {} and {} are swapped.".format(*sorted(wrong[0]))
    else:
        text = "The images are out of order: " + ", ".join(f"{a} should be {b}" for a, b in sorted(wrong)) + "."
    size = np.nanmax(np.hypot(*(group.xy[row][_ORDERS[best]] - group.xy[row]).T), initial=_GROSS_MM)
    fixes = (Renumbering(tuple(sorted(wrong))),)
    return Flag(star, "order", f"{text} Number them again.", float(size) * 1000, "µm", min(wrong)[0], fixes=fixes)


def _position_flag(
    group: Group, row: int, left: Array, placement: Placement, sigma: float, thresholds: Thresholds
) -> Flag:
    star = group.stars[row]
    moved = np.nan_to_num(left) * _LEVERS[np.count_nonzero(~np.isnan(left[:, 0]))] * 1000
    image = int(np.hypot(*moved.T).argmax())
    failed = [
        f"{meaning} ({', '.join(itertools.compress(names, beyond))})"
        for meaning, names, beyond in zip(_MEANINGS, _NAMES, np.abs(_SUMS @ left) > 6 * sigma, strict=True)
        if beyond.any()
    ]
    checks = f" As set, the four images {'; they '.join(failed)}." if failed else ""

    others = group.xy[row].copy()
    others[image] = np.nan
    rest = fit_stars(placement.to_plate(others[None]), group.observation.instrument)[2]
    size = float(np.hypot(*moved[image]))
    if group.images[row] >= 3 and _excess(rest, sigma)[0] < thresholds.sigmas:
        dx, dy = turned(moved[image], placement.theta_rad)
        text = f"Image {group.labels[image]} lies {size:.0f} µm off (x {dx:+.0f}, y {dy:+.0f}). Measure it again."
    else:
        text = f"More than one image is off; most of all image {group.labels[image]}, by {size:.0f} µm. "
        text += "Measure the star again, and check its name."
    return Flag(star, "position", text + checks, size, "µm", group.labels[image])
