"""The seasonal terms of one year, by least squares with equal weights.

    (62), (63)    offset = mean + a sin 2πt + b cos 2πt + c sin 4πt + d cos 4πt        t: the fraction of the year

The paper fits time in the same way as latitude (section 7.4). The mean errors are clustered by night. Dates that
do not go round the year cannot tell the terms apart, so ask `why_no_fit` first.
"""

import math
from dataclasses import dataclass
from datetime import date

import numpy as np

from reduction.basics.notation import counted
from reduction.series.night_errors import fit_by_night
from reduction.sky.earth import mjd_of
from reduction.tube.readings import Array

UNKNOWNS = 5  # the mean, and a to d

# The three limits are chosen by judgement. Potsdam's 1972 and 1973 keep them, and its half of 1974 does not.
FEWEST_NIGHTS = 2 * UNKNOWNS
LONGEST_GAP_DAYS = 122  # a third of the year
WORST_INFLATION = 5.0  # the error of the worst combination of terms, over that from as many groups spread evenly


@dataclass(frozen=True)
class Seasonal:
    """A fit of (62) and (63). `terms` are a to d, and `external` is the scatter of one group about the curve."""

    mean: float
    mean_err: float
    terms: tuple[float, ...]
    term_errs: tuple[float, ...]
    external: float

    def curve(self, year: int, mjd: Array) -> Array:
        """Evaluate the mean and the terms at dates of the year that was fitted."""
        return design_matrix(year, mjd) @ (self.mean, *self.terms)


def fit_seasonal(year: int, mjd: Array, night: Array, offsets: Array) -> Seasonal:
    """Fit the offsets of a year's groups, none of which may be NaN."""
    design = design_matrix(year, mjd)
    fit = fit_by_night(design, offsets, night)
    residuals = offsets - design @ fit.solution
    external = math.sqrt(np.sum(residuals**2) / (len(offsets) - UNKNOWNS))
    mean, *terms = fit.solution.tolist()
    mean_err, *term_errs = (fit.err(unknown) or 0.0 for unknown in np.eye(UNKNOWNS))  # ten nights always give errors
    return Seasonal(mean, mean_err, tuple(terms), tuple(term_errs), external)


def design_matrix(year: int, mjd: Array) -> Array:
    """Give the factors of the mean and of a to d, a row for each date."""
    angle = 2 * np.pi * _fraction_of_year(year, mjd)
    return np.column_stack([np.ones_like(angle), np.sin(angle), np.cos(angle), np.sin(2 * angle), np.cos(2 * angle)])


def why_no_fit(year: int, mjd: Array, night: Array) -> str:
    """Say why groups of these times and nights cannot carry (63); nothing if they can."""
    nights = len(np.unique(night))
    if nights < FEWEST_NIGHTS:
        return f"the year has {counted(nights, 'night')}, and the fit needs {FEWEST_NIGHTS}"

    t = np.sort(_fraction_of_year(year, mjd))
    gap_days = np.diff(t, append=t[0] + 1).max() * 365.25  # the gap across New Year counts too
    if gap_days > LONGEST_GAP_DAYS:
        return f"{gap_days:.0f} days of the year in a row have no group, and the fit can bridge {LONGEST_GAP_DAYS}"

    # A sine's mean square is ½. So scaled, the normal matrix of evenly spread dates is the unit matrix, and the error
    # of the worst combination of terms grows as one over the root of its smallest eigenvalue.
    scaled = design_matrix(year, mjd) * np.sqrt([1, 2, 2, 2, 2])
    smallest_eigenvalue = np.linalg.eigvalsh(scaled.T @ scaled / len(mjd))[0]
    if smallest_eigenvalue < WORST_INFLATION**-2:
        return "the groups crowd into too few seasons to tell the terms apart"
    return ""


def _fraction_of_year(year: int, mjd: Array) -> Array:
    start = mjd_of(date(year, 1, 1))
    end = mjd_of(date(year + 1, 1, 1))
    return (mjd - start) / (end - start)
