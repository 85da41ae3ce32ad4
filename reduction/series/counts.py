"""How often each group was observed, and each two neighbours in one night: Tables 2 and 3."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from reduction.paper.results import GroupResult
from reduction.series.nights import by_night, link_name, next_group, ring_size
from reduction.series.residuals import Residuals, residuals
from reduction.tables.export import Table
from reduction.tables.output import Cell
from reduction.tube.instrument import Instrument


@dataclass(frozen=True)
class Counts:
    """`groups[year, g]` plates of group g, and `pairs[year, g]` nights with both g and the next group of the ring."""

    years: tuple[int, ...]
    ring: int
    groups: Mapping[tuple[int, int | None], int]
    pairs: Mapping[tuple[int, int], int]


def counts(groups: Sequence[GroupResult], instrument: Instrument, series: Residuals | None = None) -> Counts:
    """Count the dated groups by the year in which their night begins."""
    series = series or residuals(groups, instrument)
    nights = by_night(groups, series)
    ring = ring_size(nights)

    plates = Counter[tuple[int, int | None]]()
    for group, year in zip(groups, series.year, strict=True):
        if not np.isnan(year):
            plates[int(year), group.group] += 1

    pairs = Counter[tuple[int, int]]()
    for night in nights.values():
        for number, rows in night.items():
            if 1 <= number <= ring and next_group(number, ring) in night:
                pairs[int(series.year[rows[0]]), number] += 1
    return Counts(tuple(series.years()), ring, plates, pairs)


def count_rows(counted: Counts) -> Table:
    """Make Table 2: the plates of each group in each year, with sums."""
    observed = {number for _, number in counted.groups}
    numbers = {number for number in observed if number is not None}.union(range(1, counted.ring + 1))

    def by_year(number: int | None) -> list[int]:
        return [counted.groups.get((year, number), 0) for year in counted.years]

    lines: dict[Cell, list[int]] = {number: by_year(number) for number in sorted(numbers)}
    if None in observed:
        lines["none"] = by_year(None)
    return _with_sums("group", counted.years, lines)


def pair_rows(counted: Counts) -> Table:
    """Make Table 3: the nights of each year on which two neighbouring groups were both observed, with sums."""
    lines: dict[Cell, list[int]] = {
        link_name(number, counted.ring): [counted.pairs.get((year, number), 0) for year in counted.years]
        for number in range(1, counted.ring + 1)
    }
    return _with_sums("pair", counted.years, lines)


def _with_sums(title: str, years: Sequence[int], lines: dict[Cell, list[int]]) -> Table:
    year_sums = [sum(column) for column in zip(*lines.values(), strict=True)]
    rows: list[list[Cell]] = [[name, *line, sum(line)] for name, line in [*lines.items(), ("all", year_sums)]]
    return [title, *map(str, years), "all"], rows
