"""The tables of one or more series, by name. Every row says what made it."""

from collections.abc import Callable, Sequence
from dataclasses import replace

from reduction.basics.exceptions import InputError
from reduction.series.analysis import Analysis
from reduction.series.correction_tables import chain_rows, correction_rows
from reduction.series.counts import count_rows, pair_rows
from reduction.series.residual_table import residual_rows
from reduction.series.step_table import step_rows
from reduction.series.year_table import year_rows
from reduction.tables.export import Row, Table, data_cell
from reduction.tables.output import Cell
from reduction.tables.provenance import instrument_cells, pooled_cells

TABLES: dict[str, Callable[[Analysis], Table]] = {
    "years": lambda analysis: year_rows(analysis.years, analysis.before.years if analysis.before else None),
    "counts": lambda analysis: count_rows(analysis.counts),
    "pairs": lambda analysis: pair_rows(analysis.counts),
    "chain": lambda analysis: chain_rows(analysis.corrections),
    "corrections": lambda analysis: correction_rows(analysis.corrections),
    "residuals": residual_rows,
    "steps": lambda analysis: step_rows(analysis.steps),
}


def series_table(name: str, analyses: Sequence[Analysis]) -> Table:
    """Make one of `TABLES`, with the rows of each series in turn."""
    if name not in TABLES:
        raise InputError(f"There is no table {name!r}; choose one of {', '.join(TABLES)}.")
    columns: list[str] = []
    rows: list[list[Cell]] = []
    for analysis in _counted_over_all_years(analyses):
        result_columns, result_rows = TABLES[name](analysis)
        provenance = _provenance(analysis)
        columns = [*result_columns, *provenance]
        rows += [[*cells, *provenance.values()] for cells in result_rows]
    return columns, rows


def _counted_over_all_years(analyses: Sequence[Analysis]) -> list[Analysis]:
    """Give every series the years of all in its counts, which have a column for each year."""
    years = tuple(sorted({year for analysis in analyses for year in analysis.counts.years}))
    return [replace(analysis, counts=replace(analysis.counts, years=years)) for analysis in analyses]


def _provenance(analysis: Analysis) -> Row:
    source = analysis.source
    instrument = dict(instrument_cells(source.instrument))
    if not source.plates:
        instrument["instrument_constants"] = None  # a groups table gives only the place
    return {
        **instrument,
        **pooled_cells(source.plates),
        "method": "; ".join(sorted({group.method for group in source.groups if group.method})),
        "source": source.name,
        "source_sha256": source.sha256,
        "data": data_cell(source.simulated),
        "chain_applied": int(analysis.before is not None),
        "tide_applied": int(analysis.residuals.tide_removed),
    }
