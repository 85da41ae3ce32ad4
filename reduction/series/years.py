"""Yearly latitude and longitude, the seasonal terms (63), and the errors of section 7.4."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date

import numpy as np

from reduction.basics.notation import counted
from reduction.basics.numerics import median, spread
from reduction.paper.results import GroupResult
from reduction.series.residuals import WARNING, Residuals, listed, outside_note, residuals, values
from reduction.sky import earth
from reduction.tube.instrument import Instrument
from reduction.tube.readings import Array

FEWEST_NIGHTS = 10
LONGEST_GAP_DAYS = 122  # a third of the year
WORST_INFLATION = 5.0  # of the worst combination of terms, over its mean error from as many groups spread evenly
_FAR_OUT = 6.0  # times the robust scatter
_ROUNDED_ARCSEC = 30.0  # an adopted latitude that is given only to the minute
_WIDEST = {  # scatters of groups five times those of Potsdam, with their unit and what to look at
    "latitude": (1.0, "″", "the latitudes, their dates and the star places"),
    "time": (0.08, " s", "that dU is UT0 − UTC in seconds, its sign, and the dates"),
}


@dataclass(frozen=True)
class Seasonal:
    """A fit of (62) and (63): the constant, the terms a to d, and the scatter of one group about the curve."""

    mean: float
    mean_err: float
    terms: tuple[float, ...]
    term_errs: tuple[float, ...]
    external: float


@dataclass(frozen=True)
class Mean:
    """A year's correction to (φ) in arcseconds or to λ in seconds, from `n` groups of equal weight.

    `err` is the mean error of the mean. `external` is that of one group, from the scatter about the mean; `internal`
    is that of one group and `one_star` that of one star, both from the scatter within the groups.
    """

    n: int = 0
    mean: float | None = None
    err: float | None = None
    external: float | None = None
    internal: float | None = None
    one_star: float | None = None
    seasonal: Seasonal | None = None


@dataclass(frozen=True)
class Year:
    """The `n` groups whose nights begin in one year. The notes say what was refused, mended or looks wrong."""

    year: int
    n: int
    lat: Mean
    time: Mean
    instrument: Instrument
    notes: tuple[str, ...] = ()

    @property
    def lat_deg(self) -> float | None:
        """The plain mean latitude, polar motion removed."""
        return None if self.lat.mean is None else self.instrument.lat_deg + self.lat.mean / 3600

    @property
    def lon_s(self) -> float | None:
        """The plain mean longitude in seconds of time, east positive."""
        return None if self.time.mean is None else self.instrument.lon_s + self.time.mean

    def at_equator_arcsec(self, error_s: float | None) -> float | None:
        """An error in time reduced to the equator, as Fig. 10 has it for comparing stations."""
        return None if error_s is None else 15 * error_s * math.cos(self.instrument.phi)


def years(groups: Sequence[GroupResult], instrument: Instrument, series: Residuals | None = None) -> list[Year]:
    """Every year that has a dated group, in order; from other residuals than the groups' own if they are given."""
    series = series or residuals(groups, instrument)
    lat_errors = np.array([values(getattr(g, f) for g in groups) for f in ("lat_err_arcsec", "n_lat")])
    time_errors = np.array([values(getattr(g, f) for g in groups) for f in ("du_err_s", "n_time")])
    found = []
    for year in series.years():
        rows = np.flatnonzero(series.year == year)
        mjd, night = series.mjd[rows], series.night[rows]
        notes = [outside] if (outside := outside_note(series, rows)) else []
        if len(off := mjd[np.abs(series.whole_s[rows]) > 0]):
            notes.append(f"dU is whole seconds away from the IERS value in {listed(off)}; only its fraction is used.")

        t = _fraction(year, mjd)
        means = {}
        refusals: dict[str, list[str]] = {}
        for name, left, errors in (
            ("latitude", series.lat_left_arcsec[rows], lat_errors[:, rows]),
            ("time", series.du_left_s[rows], time_errors[:, rows]),
        ):
            used = ~np.isnan(left)
            means[name] = _mean(left[used], *errors[:, used])
            if not used.any():
                continue
            if refusal := _refusal(t[used], night[used]):
                refusals.setdefault(refusal, []).append(name)
            else:
                means[name] = replace(means[name], seasonal=_seasonal(t[used], left[used]))
            notes += _doubts(name, left[used], mjd[used])
        notes += [f"No seasonal terms for {' or '.join(names)}: {why}." for why, names in refusals.items()]
        found.append(Year(year, len(rows), means["latitude"], means["time"], instrument, tuple(notes)))
    return found


def about_the_years(series: Residuals, found: Sequence[Year]) -> Array:
    """Each group less its year's mean, and less its year's curve (63), as [latitude or time, which of those, group]."""
    left = np.full((2, 2, len(series.mjd)), np.nan)
    for year in found:
        rows = series.year == year.year
        for own, offsets, mean in zip(
            left, (series.lat_left_arcsec, series.du_left_s), (year.lat, year.time), strict=True
        ):
            if mean.mean is not None:
                own[0, rows] = offsets[rows] - mean.mean
            if mean.seasonal:
                own[1, rows] = offsets[rows] - seasonal_curve(year.year, mean.seasonal, series.mjd[rows])
    return left


def seasonal_curve(year: int, fit: Seasonal, mjd: Array) -> Array:
    """The constant and the terms of (63) at dates of that year."""
    return seasonal_design(year, mjd) @ (fit.mean, *fit.terms)


def seasonal_design(year: int, mjd: Array) -> Array:
    """The factors of the constant and of a to d, a row for each date."""
    return _design(_fraction(year, mjd))


def _fraction(year: int, mjd: Array) -> Array:
    start, end = (earth.mjd_of(date(y, 1, 1)) for y in (year, year + 1))
    return (mjd - start) / (end - start)


def _doubts(name: str, left: Array, mjd: Array) -> list[str]:
    """What looks wrong in a year's latitudes or times. It is a warning where the mean cannot be trusted."""
    middle, (widest, unit, suspects) = median(left), _WIDEST[name]
    distance = np.abs(left - middle)
    scatter, doubts = spread(distance), []
    if name == "latitude" and abs(middle) > _ROUNDED_ARCSEC:
        doubts.append(f"{WARNING}The latitude is {middle:+.0f}″ from the instrument's. Check the minutes of both.")
    if scatter > widest:
        doubts.append(f"{WARNING}The {name} scatters by {scatter:.2f}{unit} from group to group. Check {suspects}.")
    limit = _FAR_OUT * (scatter if len(left) >= 8 else max(scatter, widest))
    if scatter > 0 and (far := distance > limit).any():
        said = f"The {name} lies far from the rest in {listed(mjd[far])}; it still counts in the mean"
        moved = left.mean() - left[~far].mean()
        if distance.max() > widest and abs(moved) > scatter / math.sqrt(len(left)):
            doubts.append(f"{WARNING}{said}, and moves it by {moved:+.3f}{unit}. Correct that, or leave it out.")
        else:
            doubts.append(f"{said}.")
    return doubts


def _mean(left: Array, errors: Array, n_stars: Array) -> Mean:
    if not (n := len(left)):
        return Mean()
    external = float(left.std(ddof=1)) if n > 1 else None
    stated = ~np.isnan(errors)
    internal = math.sqrt(np.mean(errors[stated] ** 2)) if stated.any() else None
    pooled = stated & (n_stars > 1)
    variances = errors[pooled] ** 2 * n_stars[pooled]
    one_star = math.sqrt(np.average(variances, weights=n_stars[pooled] - 1)) if pooled.any() else None
    err = None if external is None else external / math.sqrt(n)
    return Mean(n, float(left.mean()), err, external, internal, one_star)


def _design(t: Array) -> Array:
    angle = 2 * np.pi * t
    return np.column_stack([np.ones_like(t), np.sin(angle), np.cos(angle), np.sin(2 * angle), np.cos(2 * angle)])


def _refusal(t: Array, night: Array) -> str:
    """Why these dates cannot carry (63), or nothing."""
    if (nights := len(np.unique(night))) < FEWEST_NIGHTS:
        return f"the year has {counted(nights, 'night')}, and the fit needs {FEWEST_NIGHTS}"
    ordered = np.sort(t)
    if (gap := np.diff(ordered, append=ordered[0] + 1).max() * 365.25) > LONGEST_GAP_DAYS:
        return f"{gap:.0f} days of the year in a row have no group, and the fit can bridge {LONGEST_GAP_DAYS}"
    design = _design(t) * np.sqrt([1, 2, 2, 2, 2])  # orthonormal under even coverage
    if np.linalg.eigvalsh(design.T @ design / len(t))[0] < WORST_INFLATION**-2:
        return "the groups crowd into too few seasons to tell the terms apart"
    return ""


def _seasonal(t: Array, left: Array) -> Seasonal:
    design = _design(t)
    cofactors = np.linalg.inv(design.T @ design)
    solution = cofactors @ design.T @ left
    external = math.sqrt(np.sum((left - design @ solution) ** 2) / (len(t) - len(solution)))
    errors = external * np.sqrt(np.diag(cofactors))
    return Seasonal(float(solution[0]), float(errors[0]), (*solution[1:].tolist(),), (*errors[1:].tolist(),), external)
