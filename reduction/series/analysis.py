"""Everything that follows from one instrument's series, as observed or with the chain's corrections applied."""

import math
from dataclasses import dataclass, replace

import numpy as np

from reduction.basics.notation import counted
from reduction.paper.results import GroupResult
from reduction.series.chain import Chain
from reduction.series.corrections import Corrections, corrections
from reduction.series.counts import Counts, counts
from reduction.series.residuals import Residuals, labelled, outside_note, residuals
from reduction.series.source import Source
from reduction.series.steps import LATITUDE, TIME, Step, steps
from reduction.series.years import Mean, Year, seasonal_design, years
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
    steps: list[Step]
    counts: Counts
    corrections: Corrections
    before: "Analysis | None" = None

    @property
    def groups(self) -> tuple[GroupResult, ...]:
        """The groups as they were reduced."""
        return self.source.groups

    @property
    def instrument(self) -> Instrument:
        """The one instrument of them all."""
        return self.source.instrument

    @property
    def quantities(self) -> list[str]:
        """Which of latitude and time a dated group has a result in."""
        series = self.residuals
        observed = {LATITUDE: series.lat_arcsec, TIME: series.du_s}
        return [name for name, own in observed.items() if np.isfinite(own + series.mjd).any()]

    def notes(self, name: str) -> list[str]:
        """What the reader of the table of that name should be told."""
        notes = list(self.residuals.notes)
        if name in ("years", "residuals", "steps"):
            notes += [*self.applied_notes(), *(step.text for step in self.steps)]
        if name == "years":
            notes += [labelled(year.year, note) for year in self.years for note in year.notes]
        if name in ("residuals", "steps") and (outside := outside_note(self.residuals)):
            notes.append(outside)
        if name == "steps" and not self.steps:
            notes.append("No step was found. One that is small, or near an end of the series, would be missed.")
        if name in ("chain", "corrections"):
            notes += self.corrections.notes
        if name == "corrections" and not self.corrections.stars:
            notes.append("The groups come without their stars, so there are only the group corrections of the chain.")
        return list(dict.fromkeys(notes))

    def applied_notes(self) -> list[str]:
        """What the chain's corrections have done, and what they have not."""
        if self.before is None:
            return []
        found, series = self.corrections, self.residuals
        if not (found.lat.offsets or found.time.offsets):
            return ["The chain gives no correction, so nothing is changed.", *found.notes]
        notes = [
            "The chain's corrections remove errors of the groups' star places, but also any change within the night "
            "that varies with the season. The errors of the corrected means and terms include the chain's own."
        ]
        missed = np.isnan(found.lat_arcsec) & ~np.isnan(series.lat_left_arcsec)
        if n := int((missed | np.isnan(found.du_s) & ~np.isnan(series.du_left_s)).sum()):
            notes.append(f"Not in the chain, and so left as observed in latitude or time: {counted(n, 'group')}.")
        return [*notes, *(note for note in found.notes if note != outside_note(series))]


def analyse(source: Source) -> Analysis:
    """Work through a series, in time proportional to its length."""
    groups, instrument = source.groups, source.instrument
    series = residuals(groups, instrument)
    return Analysis(
        source,
        series,
        years(groups, instrument, series),
        steps(series),
        counts(groups, instrument, series),
        corrections(groups, instrument, series),
    )


def with_chain(before: Analysis) -> Analysis:
    """The series with each group reduced to its centre, where its stars are known, and corrected by the chain."""
    found, old = before.corrections, before.residuals
    lat, du = np.nan_to_num(found.lat_arcsec), np.nan_to_num(found.du_s)
    series = replace(
        old,
        lat_arcsec=old.lat_arcsec + lat,
        lat_left_arcsec=old.lat_left_arcsec + lat,
        du_s=old.du_s + du,
        du_left_s=old.du_left_s + du,
    )
    numbers = np.array([group.group or 0 for group in before.groups])

    def widened(year: int, mean: Mean, left: Array, chain: Chain) -> Mean:
        rows = (series.year == year) & ~np.isnan(left)
        return _with_errors_of(chain, mean, numbers[rows], seasonal_design(year, series.mjd[rows]))

    corrected = [
        replace(
            year,
            lat=widened(year.year, year.lat, series.lat_left_arcsec, found.lat),
            time=widened(year.year, year.time, series.du_left_s, found.time),
        )
        for year in years(before.groups, before.instrument, series)
    ]
    return replace(before, residuals=series, years=corrected, steps=steps(series), before=before)


def _with_errors_of(chain: Chain, mean: Mean, numbers: np.ndarray, design: Array) -> Mean:
    """Add the errors of the corrections. They gather round the ring, so they look much like an annual term."""
    member = numbers[:, None] == np.arange(1, chain.ring + 1)

    def wider(err: float, weights: Array) -> float:
        share = weights @ member
        return math.sqrt(err**2 + max(float(share @ chain.covariance @ share), 0.0))

    if mean.err is not None:
        mean = replace(mean, err=wider(mean.err, np.full(mean.n, 1 / mean.n)))
    if fit := mean.seasonal:
        constant, *terms = map(wider, (fit.mean_err, *fit.term_errs), np.linalg.pinv(design))
        mean = replace(mean, seasonal=replace(fit, mean_err=constant, term_errs=tuple(terms)))
    return mean
