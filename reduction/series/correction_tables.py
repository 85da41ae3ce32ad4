"""The tables `chain` and `corrections`."""

from reduction.series.chain import Chain
from reduction.series.corrections import CoordinateCorrection, Corrections
from reduction.series.nights import link_name
from reduction.series.quantities import Estimate
from reduction.tables.export import Table
from reduction.tables.output import Cell, fixed

_ARCSEC_DECIMALS = 5
_S_DECIMALS = 6

_CHAIN_COLUMNS = (
    *("group", "dec_arcsec", "dec_err_arcsec", "ra_s", "ra_err_s", "link"),
    *("n_lat", "link_lat_arcsec", "link_lat_err_arcsec"),
    *("n_time", "link_time_s", "link_time_err_s"),
)
_STAR_COLUMNS = (
    *("star", "group"),
    *("n_lat", "dec_arcsec", "dec_err_arcsec", "own_dec_arcsec", "own_dec_err_arcsec"),
    *("n_time", "ra_s", "ra_err_s", "own_ra_s", "own_ra_err_s"),
    "double",
)


def chain_rows(corrections: Corrections) -> Table:
    """List each group's correction, and its link: the next group less this one. The last row has the closing errors."""
    lat, time = corrections.lat, corrections.time
    rows: list[list[Cell]] = []
    for group in range(1, lat.ring + 1):
        place = corrections.of_group(group)
        correction = [*_value_and_error(place.dec, _ARCSEC_DECIMALS), *_value_and_error(place.ra, _S_DECIMALS)]
        links = [*_link_cells(lat, group, _ARCSEC_DECIMALS), *_link_cells(time, group, _S_DECIMALS)]
        rows.append([group, *correction, link_name(group, lat.ring), *links])
    blanks = [None] * _CHAIN_COLUMNS.index("link")
    rows.append([*blanks, "closing", *_closing_cells(lat, _ARCSEC_DECIMALS), *_closing_cells(time, _S_DECIMALS)])
    return list(_CHAIN_COLUMNS), rows


def correction_rows(corrections: Corrections) -> Table:
    """List each star's total correction, the individual part of it, and whether the star is double."""
    rows: list[list[Cell]] = []
    for star in corrections.stars:
        dec = _star_cells(star.dec, _ARCSEC_DECIMALS)
        ra = _star_cells(star.ra, _S_DECIMALS)
        rows.append([star.star, star.group, *dec, *ra, str(star.double or "")])
    return list(_STAR_COLUMNS), rows


def _value_and_error(estimate: Estimate | None, decimals: int) -> list[Cell]:
    if estimate is None:
        return [None, None]
    return [fixed(estimate.value, decimals), fixed(estimate.err, decimals)]


def _link_cells(chain: Chain, group: int, decimals: int) -> list[Cell]:
    return [chain.nights[group], *_value_and_error(chain.links.get(group), decimals)]


def _closing_cells(chain: Chain, decimals: int) -> list[Cell]:
    return [sum(chain.nights.values()), *_value_and_error(chain.closing, decimals)]


def _star_cells(coordinate: CoordinateCorrection | None, decimals: int) -> list[Cell]:
    if coordinate is None:
        return [0, None, None, None, None]
    total = _value_and_error(coordinate.total, decimals)
    individual = _value_and_error(coordinate.individual, decimals)
    return [coordinate.n, *total, *individual]
