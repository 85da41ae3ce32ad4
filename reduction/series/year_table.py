"""The table `years`. `z_*` are the terms of (63) in latitude and `time_*` in time; `*_with_z_*` have them removed."""

from collections.abc import Sequence

from reduction.series.years import Year, YearMean
from reduction.tables.export import Row, Table
from reduction.tables.output import fixed
from reduction.tube.instrument import potsdam

_DEG_DECIMALS = 9
_ARCSEC_DECIMALS = 5
_S_DECIMALS = 6

_COMPARED_COLUMNS = (
    *("lon_s", "lat_deg"),
    *("z_a_arcsec", "z_b_arcsec", "z_c_arcsec", "z_d_arcsec"),
    *("time_a_s", "time_b_s", "time_c_s", "time_d_s"),
    *("time_external_s", "lat_external_arcsec", "time_external_with_z_s", "lat_external_with_z_arcsec"),
)


def year_rows(years: Sequence[Year], before: Sequence[Year] | None = None) -> Table:
    """Make one row for each year. Given the same years `before` a correction, add their main columns as `before_*`."""
    empty_year = Year(year=0, n=0, lat=YearMean(), time=YearMean(), instrument=potsdam())
    columns = list(_cells(empty_year))
    rows = [list(_cells(year).values()) for year in years]
    if before is not None:
        columns += [f"before_{name}" for name in _COMPARED_COLUMNS]
        for row, year in zip(rows, before, strict=True):
            old_cells = _cells(year)
            row += [old_cells[name] for name in _COMPARED_COLUMNS]
    return columns, rows


def _cells(year: Year) -> Row:
    lat_fit, time_fit = year.lat.seasonal, year.time.seasonal
    about_time_fit_s = time_fit.external if time_fit else None
    return {
        "year": year.year,
        "n": year.n,
        "lon_s": fixed(year.lon_s, _S_DECIMALS),
        "lat_deg": fixed(year.lat_deg, _DEG_DECIMALS),
        **_term_cells("z_{}_arcsec", lat_fit.terms if lat_fit else None, _ARCSEC_DECIMALS),
        "n_time": year.time.n,
        "n_lat": year.lat.n,
        "lon_err_s": fixed(year.time.err, _S_DECIMALS),
        "lat_err_arcsec": fixed(year.lat.err, _ARCSEC_DECIMALS),
        **_term_cells("z_{}_err_arcsec", lat_fit.term_errs if lat_fit else None, _ARCSEC_DECIMALS),
        **_term_cells("time_{}_s", time_fit.terms if time_fit else None, _S_DECIMALS),
        **_term_cells("time_{}_err_s", time_fit.term_errs if time_fit else None, _S_DECIMALS),
        "lon_with_z_s": fixed(year.instrument.lon_s + time_fit.mean if time_fit else None, _S_DECIMALS),
        "lon_with_z_err_s": fixed(time_fit.mean_err if time_fit else None, _S_DECIMALS),
        "lat_with_z_deg": fixed(year.instrument.lat_deg + lat_fit.mean / 3600 if lat_fit else None, _DEG_DECIMALS),
        "lat_with_z_err_arcsec": fixed(lat_fit.mean_err if lat_fit else None, _ARCSEC_DECIMALS),
        **_error_cells("time_{}_s", year.time, _S_DECIMALS),
        **_error_cells("lat_{}_arcsec", year.lat, _ARCSEC_DECIMALS),
        "time_external_equator_arcsec": fixed(year.at_equator_arcsec(year.time.external), _ARCSEC_DECIMALS),
        "time_external_with_z_equator_arcsec": fixed(year.at_equator_arcsec(about_time_fit_s), _ARCSEC_DECIMALS),
        "nights_time": year.time.n_nights,
        "nights_lat": year.lat.n_nights,
    }


def _term_cells(column: str, terms: Sequence[float] | None, decimals: int) -> Row:
    """Fill the columns of a to d. `column` has {} in place of the letter."""
    return {column.format(letter): fixed(terms[i] if terms else None, decimals) for i, letter in enumerate("abcd")}


def _error_cells(column: str, mean: YearMean, decimals: int) -> Row:
    """Fill the columns of the errors of section 7.4. `column` has {} in place of the error's name."""
    errors = {
        "one_star": mean.one_star,
        "internal": mean.internal,
        "external": mean.external,
        "external_with_z": mean.seasonal.external if mean.seasonal else None,
    }
    return {column.format(name): fixed(error, decimals) for name, error in errors.items()}
