"""The real results of the Potsdam PZT, from the paper's appendix."""

from functools import cache

from reduction.basics.bundled import bundled_path
from reduction.basics.messages import note
from reduction.paper.results import GroupResult
from reduction.series.source import Source
from reduction.tables.groups import read_groups
from reduction.tube.instrument import potsdam

POTSDAM_TITLE = "Potsdam PZT, 1972–1974"
POTSDAM_CREDIT = (
    "Real results from the appendix of Meinig & Jochmann 1976 (doi:10.2312/ZIPE.1976.049): 264 of its 356 groups, "
    "parsed from OCR text. The first half of 1974 is missing, and any row may hold a misread digit."
)


@cache
def potsdam_groups() -> tuple[GroupResult, ...]:
    """Read the legible rows. They rest on the original catalogue, so they cannot correct any bundled star."""
    return tuple(read_groups(bundled_path("potsdam-1972-1974.csv")))


def potsdam_source() -> Source:
    """Make the legible rows a series, with their credit."""
    credit = "Data: Meinig & Jochmann 1976, 264 of 356 groups"
    return Source(POTSDAM_TITLE, potsdam(), potsdam_groups(), notes=(note(POTSDAM_CREDIT),), credit=credit)
