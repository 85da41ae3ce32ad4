"""Everything that follows from one instrument's series, as observed, without the tide, or corrected by the chain."""

import math
from dataclasses import dataclass, replace

import numpy as np

from reduction.paper.results import GroupResult
from reduction.series.chain import Chain
from reduction.series.corrections import Corrections, corrections
from reduction.series.counts import Counts, counts
from reduction.series.quantities import LATITUDE, TIME, Quantity
from reduction.series.residuals import Residuals, residuals, without_tide
from reduction.series.seasonal import design_matrix
from reduction.series.source import Source
from reduction.series.steps import SeriesStep, steps
from reduction.series.years import Year, YearMean, years
from reduction.tube.instrument import Instrument
from reduction.tube.readings import Array


@dataclass(frozen=True)
class Analysis:
    """A series with its residuals, yearly results, steps, counts and star corrections.

    If it has a `before`, the corrections are applied in its residuals, years and steps, but not in `groups`.
    """

    source: Source
    residuals: Residuals
    years: list[Year]
    steps: list[SeriesStep]
    counts: Counts
    corrections: Corrections
    before: "Analysis | None" = None

    @property
    def groups(self) -> tuple[GroupResult, ...]:
        """The groups as they were reduced."""
        return self.source.groups

    @property
    def instrument(self) -> Instrument:
        """The instrument of all the groups."""
        return self.source.instrument

    @property
    def uncorrected(self) -> "Analysis":
        """The series without the chain's corrections."""
        return self.before or self

    @property
    def heading(self) -> str:
        """The line above a figure: whose data these are, and whether they are simulated or corrected."""
        parts = [
            "Simulated data" if self.source.simulated else "",
            self.instrument.name,
            "Tide removed" if self.residuals.tide_removed else "",
            "Corrected by the chain" if self.before else "",
            self.source.credit,
        ]
        return ". ".join(part for part in parts if part) + "."

    @property
    def quantities(self) -> list[Quantity]:
        """The quantities in which some dated group has a result."""
        observed = {LATITUDE: self.residuals.lat_arcsec, TIME: self.residuals.du_s}
        return [quantity for quantity in Quantity if np.isfinite(observed[quantity] + self.residuals.mjd).any()]


def analyse(source: Source, *, remove_tide: bool = False) -> Analysis:
    """Work through a series, in time proportional to its length. The tide is removed before all else."""
    groups, instrument = source.groups, source.instrument
    series = residuals(groups, instrument)
    if remove_tide:
        series = without_tide(series, instrument)
    return Analysis(
        source=source,
        residuals=series,
        years=years(groups, instrument, series),
        steps=steps(series),
        counts=counts(groups, instrument, series),
        corrections=corrections(groups, instrument, series, source.stars),
    )


def with_chain(before: Analysis) -> Analysis:
    """Reduce each group to its centre, where its stars are known, correct it by the chain, and find the years anew.

    A group that is not in the chain stays as observed.
    """
    series = before.residuals.corrected(before.corrections.lat_arcsec, before.corrections.du_s)
    group_numbers = np.array([group.group or 0 for group in before.groups])

    def widened(year: Year, quantity: Quantity, chain: Chain) -> YearMean:
        rows = (series.year == year.year) & ~np.isnan(series.offsets(quantity))
        design = design_matrix(year.year, series.mjd[rows])
        return _with_errors_of_chain(year.mean_of(quantity), chain, group_numbers[rows], design)

    corrected_years = [
        replace(
            year,
            lat=widened(year, LATITUDE, before.corrections.lat),
            time=widened(year, TIME, before.corrections.time),
        )
        for year in years(before.groups, before.instrument, series)
    ]
    return replace(before, residuals=series, years=corrected_years, steps=steps(series), before=before)


def _with_errors_of_chain(mean: YearMean, chain: Chain, group_numbers: np.ndarray, design: Array) -> YearMean:
    """Add the errors of the group corrections, in quadrature, to those of a year's mean and seasonal terms.

    Each of these is a weighted sum of the year's results. If s_g is the weight of all results of group g, and C the
    covariance of the chain's offsets, it gains the variance sᵀ C s. The chain's errors gather round the ring, so they
    look much like an annual term.
    """
    is_of_group = group_numbers[:, None] == np.arange(1, chain.ring + 1)  # [result, group]

    def widened(err: float, weights: Array) -> float:
        group_weights = weights @ is_of_group
        variance = max(float(group_weights @ chain.covariance @ group_weights), 0.0)
        return math.sqrt(err**2 + variance)

    if mean.err is not None:
        mean = replace(mean, err=widened(mean.err, np.full(mean.n, 1 / mean.n)))
    fit = mean.seasonal
    if fit is None:
        return mean
    mean_weights, *term_weights = np.linalg.pinv(design)
    term_errs = tuple(widened(err, weights) for err, weights in zip(fit.term_errs, term_weights, strict=True))
    return replace(mean, seasonal=replace(fit, mean_err=widened(fit.mean_err, mean_weights), term_errs=term_errs))
