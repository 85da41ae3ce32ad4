"""Yearly latitude and longitude (chapter 6), and the errors of section 7.4.

The input is each group's offset from `residuals`. All n groups of a year have the same weight. With v a group's offset
less the year's mean, and m the mean error that a group states for the mean of its k stars:

    external error of a group    √(Σv² / (n − 1))
    internal error of a group    √(Σm² / n)
    error of one star            √(Σ (k − 1) k m² / Σ (k − 1))

No group is rejected: one that looks wrong is reported by `year_checks`, and still counts. The groups of one night share
their weather, so the mean error of the year is not the external error over √n, but comes from `night_errors`.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from reduction.basics.messages import Message, note
from reduction.paper.results import GroupResult
from reduction.series.night_errors import fit_by_night
from reduction.series.quantities import LATITUDE, TIME, Quantity, float_array
from reduction.series.residuals import Residuals, iers_coverage_notes, residuals
from reduction.series.seasonal import Seasonal, fit_seasonal, why_no_fit
from reduction.series.wording import groups_by_date
from reduction.series.year_checks import check_year
from reduction.tube.instrument import Instrument
from reduction.tube.readings import Array


@dataclass(frozen=True)
class YearMean:
    """A year's correction to (φ) in arcseconds or to λ in seconds, from `n` groups, with the errors above.

    `err` is None if the groups are all of one night.
    """

    n: int = 0
    mean: float | None = None
    err: float | None = None
    external: float | None = None
    internal: float | None = None
    one_star: float | None = None
    seasonal: Seasonal | None = None
    n_nights: int = 0


@dataclass(frozen=True)
class Year:
    """The `n` groups whose nights begin in one year. The notes say what was refused, mended or looks wrong."""

    year: int
    n: int
    lat: YearMean
    time: YearMean
    instrument: Instrument
    notes: tuple[Message, ...] = ()

    @property
    def lat_deg(self) -> float | None:
        """The plain mean latitude, polar motion removed."""
        return None if self.lat.mean is None else self.instrument.lat_deg + self.lat.mean / 3600

    @property
    def lon_s(self) -> float | None:
        """The plain mean longitude in seconds of time, east positive."""
        return None if self.time.mean is None else self.instrument.lon_s + self.time.mean

    def mean_of(self, quantity: Quantity) -> YearMean:
        """Give the result in latitude or in time."""
        return self.time if quantity == TIME else self.lat

    def at_equator_arcsec(self, error_s: float | None) -> float | None:
        """Reduce an error in time to the equator, as Fig. 10 does to compare stations."""
        return None if error_s is None else 15 * error_s * math.cos(self.instrument.phi)


class _StatedErrors(NamedTuple):
    """For each group, m and k above; NaN where it does not state them."""

    err: Array
    n_stars: Array


def years(groups: Sequence[GroupResult], instrument: Instrument, series: Residuals | None = None) -> list[Year]:
    """Reduce every year that has a dated group, in order. A given `series` replaces the groups' own residuals."""
    series = series or residuals(groups, instrument)
    stated = {
        LATITUDE: _StatedErrors(float_array(g.lat_err_arcsec for g in groups), float_array(g.n_lat for g in groups)),
        TIME: _StatedErrors(float_array(g.du_err_s for g in groups), float_array(g.n_time for g in groups)),
    }
    return [_reduce_year(year, series, stated, instrument) for year in series.years()]


def _reduce_year(year: int, series: Residuals, stated: dict[Quantity, _StatedErrors], instrument: Instrument) -> Year:
    rows = np.flatnonzero(series.year == year)
    notes = [*iers_coverage_notes(series, rows), *_whole_second_notes(series, rows)]
    means = {LATITUDE: YearMean(), TIME: YearMean()}
    refused: dict[str, list[Quantity]] = {}  # by the reason, which is often the same for both
    for quantity in Quantity:
        used = rows[~np.isnan(series.offsets(quantity)[rows])]
        if not len(used):
            continue
        offsets = series.offsets(quantity)[used]
        mjd = series.mjd[used]
        night = series.night[used]
        means[quantity] = _plain_mean(offsets, night, stated[quantity].err[used], stated[quantity].n_stars[used])
        reason = why_no_fit(year, mjd, night)
        if reason:
            refused.setdefault(reason, []).append(quantity)
        else:
            means[quantity] = replace(means[quantity], seasonal=fit_seasonal(year, mjd, night, offsets))
        notes += check_year(quantity, offsets, mjd)
    for reason, quantities in refused.items():
        notes.append(note(f"No seasonal terms for {' or '.join(quantities)}: {reason}."))
    return Year(year, n=len(rows), lat=means[LATITUDE], time=means[TIME], instrument=instrument, notes=tuple(notes))


def _plain_mean(offsets: Array, night: Array, group_err: Array, n_stars: Array) -> YearMean:
    n = len(offsets)
    external = float(offsets.std(ddof=1)) if n > 1 else None
    return YearMean(
        n=n,
        mean=float(offsets.mean()),
        err=fit_by_night(np.ones((n, 1)), offsets, night).err(np.ones(1)),
        external=external,
        internal=_internal_error(group_err),
        one_star=_error_of_one_star(group_err, n_stars),
        n_nights=len(np.unique(night)),
    )


def _internal_error(group_err: Array) -> float | None:
    stated = group_err[~np.isnan(group_err)]
    return math.sqrt(np.mean(stated**2)) if len(stated) else None


def _error_of_one_star(group_err: Array, n_stars: Array) -> float | None:
    """Pool the variances within the groups, each by its degrees of freedom."""
    usable = ~np.isnan(group_err) & (n_stars > 1)
    if not usable.any():
        return None
    variances = group_err[usable] ** 2 * n_stars[usable]
    return math.sqrt(np.average(variances, weights=n_stars[usable] - 1))


def _whole_second_notes(series: Residuals, rows: np.ndarray) -> list[Message]:
    mjd = series.mjd[rows][np.abs(series.whole_s[rows]) > 0]
    if not len(mjd):
        return []
    return [note(f"dU is whole seconds away from the IERS value in {groups_by_date(mjd)}; only its fraction is used.")]
