"""The table `steps`."""

from collections.abc import Sequence

from reduction.series.quantities import TIME
from reduction.series.steps import SeriesStep
from reduction.tables.export import Table
from reduction.tables.output import Cell, fixed

_COLUMNS = (
    *("quantity", "first_night", "after_night", "by_night"),
    *("lon_step_s", "lon_step_err_s"),
    *("lat_step_arcsec", "lat_step_err_arcsec"),
)


def step_rows(steps: Sequence[SeriesStep]) -> Table:
    """Make one row for each step, with its size in the columns of its quantity."""
    return list(_COLUMNS), [_cells(step) for step in steps]


def _cells(step: SeriesStep) -> list[Cell]:
    nights = [step.first.isoformat(), step.after.isoformat(), step.by.isoformat()]
    size = [fixed(step.size, 5), fixed(step.err, 5)]
    if step.quantity == TIME:
        return [step.quantity.value, *nights, *size, None, None]
    return [step.quantity.value, *nights, None, None, *size]
