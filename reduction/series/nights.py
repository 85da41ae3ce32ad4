"""Which groups were observed in one night, and the *ring* that the numbered groups form round the sky."""

from collections.abc import Sequence

import numpy as np

from reduction.paper.results import GroupResult
from reduction.series.residuals import Residuals
from reduction.sky.programme import table_1

Nights = dict[int, dict[int, list[int]]]  # [the evening's MJD][a group's number]: its rows in the series

# Chosen by judgement.
_SMALLEST_RING = 3
_LARGEST_RING = 96
_UNOBSERVED_GROUPS = 2  # so many of Table 1's last groups may be missing from a series of that programme


def by_night(groups: Sequence[GroupResult], series: Residuals) -> Nights:
    """Sort the groups that have a number and a date into their nights, in the order of their times."""
    nights: Nights = {}
    for row in np.argsort(series.mjd).tolist():
        number = groups[row].group
        if number is not None and not np.isnan(series.night[row]):
            nights.setdefault(int(series.night[row]), {}).setdefault(number, []).append(row)
    return nights


def ring_size(nights: Nights) -> int:
    """Find the number of groups round the sky.

    It is Table 1's 24, unless the highest number is clearly another, and group 1 follows that group in some night.
    """
    in_table_1 = len(table_1())
    highest = max((number for night in nights.values() for number in night), default=in_table_1)
    fits_table_1 = in_table_1 - _UNOBSERVED_GROUPS <= highest <= in_table_1
    if fits_table_1 or not _SMALLEST_RING <= highest <= _LARGEST_RING:
        return in_table_1
    orders = [list(night) for night in nights.values() if 1 in night and highest in night]
    closes = any(order.index(1) == order.index(highest) + 1 for order in orders)
    return highest if closes else in_table_1


def next_group(group: int, ring: int) -> int:
    """Give the number that follows a group's; 1 follows the last."""
    return group % ring + 1


def link_name(group: int, ring: int) -> str:
    """Name a group and the next, as in "24–1". A hyphen would make spreadsheets take that for a date."""
    return f"{group}–{next_group(group, ring)}"
