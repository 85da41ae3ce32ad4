"""The tables of a series as people read them: values with their mean errors, and units in the headings."""

import math
from typing import NamedTuple

from reduction.basics.notation import format_dms
from reduction.series.analysis import Analysis
from reduction.series.chain import Chain
from reduction.series.corrections import CoordinateCorrection, Corrections
from reduction.series.curves import whole_minutes
from reduction.series.nights import link_name
from reduction.series.quantities import LATITUDE, TIME, Estimate, Quantity
from reduction.series.source import Source
from reduction.series.years import YearMean
from reduction.sky.earth import date_of
from reduction.tables.export import Table
from reduction.tube.instrument import Instrument
from widgets.series.text_table import TableTexts

NOTHING = "–"

_ARCSEC_DECIMALS = 3
_S_DECIMALS = 4
_UNITS = {LATITUDE: "″", TIME: "s"}


def signed(value: float, decimals: int) -> str:
    """Write a number with its sign, the minus as wide as the plus."""
    return f"{value:+z.{decimals}f}".replace("-", "−")


def _with_error(text: str, err: float | None, decimals: int) -> str:
    return text if err is None else f"{text} ± {err:.{decimals}f}"


def _estimate_text(estimate: Estimate | None, decimals: int) -> str:
    return _with_error(signed(estimate.value, decimals), estimate.err, decimals) if estimate else NOTHING


def series_title(source: Source) -> str:
    """Name a series by its file and its instrument. One with a credit has a title of its own."""
    return source.name if source.credit else f"{source.name}: {source.instrument.name}"


class _YearLines(NamedTuple):
    """A text for each line of a table of years: one year's values, or the lines' labels."""

    n: str
    nights: str
    mean: str
    mean_with_terms: str
    a: str
    b: str
    c: str
    d: str
    one_star: str
    internal: str
    external: str
    external_with_terms: str


def year_table(analysis: Analysis, quantity: Quantity) -> TableTexts:
    """List the yearly results of latitude or of time, a column for each year."""
    headings = [quantity.capitalize(), *(str(year.year) for year in analysis.years)]
    columns = [_year_labels(quantity, analysis.instrument), *_year_columns(analysis, quantity)]
    return TableTexts(headings, [list(line) for line in zip(*columns, strict=True)])


def _adopted_place(quantity: Quantity, instrument: Instrument) -> tuple[str, float]:
    """Split the adopted longitude or latitude into its whole minutes, in words, and its seconds."""
    if quantity == TIME:
        minutes, seconds = whole_minutes(instrument.lon_s, "ʰᵐ")
        return f"longitude beyond {minutes}", seconds
    minutes, seconds = whole_minutes(instrument.lat_deg * 3600, "°′")
    return f"latitude beyond {minutes}", seconds


def _year_labels(quantity: Quantity, instrument: Instrument) -> _YearLines:
    unit = _UNITS[quantity]
    beyond_minutes, _ = _adopted_place(quantity, instrument)
    return _YearLines(
        n="Groups",
        nights="Nights",
        mean=f"Mean {beyond_minutes} ({unit})",
        mean_with_terms="    with the seasonal terms",
        a=f"Seasonal term a, sin 2πt ({unit})",
        b=f"Seasonal term b, cos 2πt ({unit})",
        c=f"Seasonal term c, sin 4πt ({unit})",
        d=f"Seasonal term d, cos 4πt ({unit})",
        one_star=f"Error of one star ({unit})",
        internal=f"Internal error of a group ({unit})",
        external=f"External error of a group ({unit})",
        external_with_terms="    after the seasonal terms",
    )


def _year_columns(analysis: Analysis, quantity: Quantity) -> list[_YearLines]:
    _, adopted_seconds = _adopted_place(quantity, analysis.instrument)
    decimals = _S_DECIMALS if quantity == TIME else _ARCSEC_DECIMALS
    return [_year_values(year.mean_of(quantity), adopted_seconds, decimals) for year in analysis.years]


def _year_values(result: YearMean, adopted_seconds: float, decimals: int) -> _YearLines:
    fit = result.seasonal

    def place(correction: float, err: float | None) -> str:
        return _estimate_text(Estimate(adopted_seconds + correction, err), decimals)

    def term(i: int) -> str:
        return _estimate_text(Estimate(fit.terms[i], fit.term_errs[i]), decimals) if fit else NOTHING

    def error(value: float | None) -> str:
        return NOTHING if value is None else f"{value:.{decimals}f}"

    return _YearLines(
        n=str(result.n),
        nights=str(result.n_nights),
        mean=NOTHING if result.mean is None else place(result.mean, result.err),
        mean_with_terms=place(fit.mean, fit.mean_err) if fit else NOTHING,
        a=term(0),
        b=term(1),
        c=term(2),
        d=term(3),
        one_star=error(result.one_star),
        internal=error(result.internal),
        external=error(result.external),
        external_with_terms=error(fit.external if fit else None),
    )


def comparison_table(after: Analysis) -> TableTexts:
    """List the main yearly results without the chain's corrections and with them."""
    rows = []
    for quantity in Quantity:
        in_quantity = f"in {quantity} ({_UNITS[quantity]})"
        labels = {  # by the fields of _YearLines
            "mean": _year_labels(quantity, after.instrument).mean,
            "a": f"Term a {in_quantity}",
            "b": f"Term b {in_quantity}",
            "external": f"External error {in_quantity}",
        }
        old_columns = _year_columns(after.uncorrected, quantity)
        new_columns = _year_columns(after, quantity)
        for line, label in labels.items():
            of_line = [
                ["", str(year.year), getattr(old, line), getattr(new, line)]
                for year, old, new in zip(after.years, old_columns, new_columns, strict=True)
                if getattr(old, line) != NOTHING
            ]
            if of_line:
                of_line[0][0] = label
            rows += of_line
    return TableTexts(["", "Year", "Before", "After"], rows)


def count_table(table: Table) -> TableTexts:
    """Write Table 2 or Table 3 with capitals."""
    columns, rows = table
    headings = [column.capitalize() for column in columns]
    return TableTexts(headings, [[str(cell).capitalize() for cell in row] for row in rows])


def chain_table(corrections: Corrections) -> TableTexts:
    """List each group's corrections and its link to the next."""
    headings = [
        *("Group", "Correction\nto δ (″)", "Correction\nto α (s)", "Link"),
        *("Nights in\nlatitude", "Next less this,\nlatitude (″)"),
        *("Nights\nin time", "Next less this,\ntime (s)"),
    ]

    def link_texts(chain: Chain, group: int, decimals: int) -> list[str]:
        link = chain.links.get(group)
        return [str(chain.nights[group]), _estimate_text(link, decimals) if link else "missing"]

    ring = corrections.lat.ring
    rows = []
    for group in range(1, ring + 1):
        place = corrections.of_group(group)
        correction = [_estimate_text(place.dec, _ARCSEC_DECIMALS), _estimate_text(place.ra, _S_DECIMALS)]
        in_lat = link_texts(corrections.lat, group, _ARCSEC_DECIMALS)
        in_time = link_texts(corrections.time, group, _S_DECIMALS)
        rows.append([str(group), *correction, link_name(group, ring), *in_lat, *in_time])
    return TableTexts(headings, rows)


def closing_text(corrections: Corrections) -> str:
    """Give the closing errors in a sentence."""
    lat, time = corrections.lat.closing, corrections.time.closing
    not_closed = "none, the chain is not closed"
    in_lat = f"{_estimate_text(lat, _ARCSEC_DECIMALS)}″" if lat else not_closed
    in_time = f"{_estimate_text(time, _S_DECIMALS)} s" if time else not_closed
    return f"Closing error in latitude: {in_lat}; in time: {in_time}."


def correction_table(corrections: Corrections) -> TableTexts:
    """List each star's individual and total corrections."""
    headings = [
        *("Star", "Group"),
        *("Plates in\nlatitude", "Individual,\nδ (″)", "With its group's,\nδ (″)"),
        *("Plates\nin time", "Individual,\nα (s)", "With its group's,\nα (s)"),
        "Double star",
    ]

    def texts(coordinate: CoordinateCorrection | None, decimals: int) -> list[str]:
        if coordinate is None:
            return ["0", NOTHING, NOTHING]
        individual = _estimate_text(coordinate.individual, decimals)
        return [str(coordinate.n), individual, _estimate_text(coordinate.total, decimals)]

    rows = []
    for star in corrections.stars:
        group = NOTHING if star.group is None else str(star.group)
        coordinates = [*texts(star.dec, _ARCSEC_DECIMALS), *texts(star.ra, _S_DECIMALS)]
        rows.append([star.star, group, *coordinates, str(star.double or "")])
    return TableTexts(headings, rows)


def group_text(analysis: Analysis, row: int) -> str:
    """Describe one dated group in a line, as it is plotted."""
    group = analysis.groups[row]
    mjd = float(analysis.residuals.mjd[row])
    lat_deg = analysis.instrument.lat_deg + float(analysis.residuals.lat_arcsec[row]) / 3600
    du_s = float(analysis.residuals.du_s[row])

    text = f"{date_of(mjd)}, MJD {mjd:.2f}"
    if group.group is not None:
        text += f", group {group.group}"
    if math.isfinite(lat_deg):
        latitude = _with_error(format_dms(lat_deg, _ARCSEC_DECIMALS), group.lat_err_arcsec, _ARCSEC_DECIMALS)
        text += f"; latitude {latitude}″"
    if math.isfinite(du_s):
        text += f"; UT0 − UTC {_estimate_text(Estimate(du_s, group.du_err_s), _S_DECIMALS)} s"
    return text
