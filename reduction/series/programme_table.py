"""Table 1 of any programme."""

from collections.abc import Sequence

from reduction.sky.programme import ProgrammeGroup
from reduction.tables.export import Table
from reduction.tables.output import Cell

MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")


def programme_rows(groups: Sequence[ProgrammeGroup]) -> Table:
    """List each group's counts, its range of right ascension in seconds of time, and its season."""
    columns = ["group", "n", "main", "extra", "ra_first_s", "ra_last_s", "season_first", "season_last"]
    return columns, [_cells(group) for group in groups]


def _cells(group: ProgrammeGroup) -> list[Cell]:
    season = [day_text(group.season_first), day_text(group.season_last)]
    return [group.group, group.n, group.main, group.extra, group.ra_first_s, group.ra_last_s, *season]


def day_text(month_and_day: tuple[int, int]) -> str:
    """Write a day as "16 Oct", in any locale."""
    month, day = month_and_day
    return f"{day} {MONTHS[month - 1]}"
