"""Building a programme: ranges of right ascension, each filled with stars that keep the rules of chapter 5.

The candidates of a range are the brightest catalogue stars near the zenith, and `group_choice` picks among them. The
rules are tried on every second month of the programme's years. A group that the sky leaves short is named in a note.
"""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date

import numpy as np

from reduction.basics.exceptions import InputError
from reduction.basics.progress import Progress
from reduction.sky.doubles import double_mark
from reduction.sky.group_choice import choose_stars
from reduction.sky.hipparcos import coverage_note, zone
from reduction.sky.places import FIRST_YEAR, LAST_YEAR, transits
from reduction.sky.programme import ProgrammeGroup, bundled_kind, table_1, with_gaia_motions
from reduction.sky.stars import MAIN, Star, StarList
from reduction.tube.instrument import Instrument, potsdam

FEWEST_MAIN = 8  # as in Table 1
MOST_MAIN = 10  # Table 1's average

# These are chosen by judgement.
FAINTEST_MAG = 10.0
MOST_STARS = 12
MOST_YEARS = 10
_RANGE_S = 52 * 60  # of each hour, eight minutes are left for changing the plate
_MOST_CANDIDATES = 60  # the brightest of a group's range; a deep catalogue would make the choice slow
_CATALOGUE_MARGIN_DEG = 1.5  # beyond the field; precession moves a declination by 1.1° in two centuries
_CANDIDATE_MARGIN_ARCMIN = 1  # beyond the field, in the last year

_FIRST_RA_S = 6180  # group 1 from 1ʰ43ᵐ: its middle passes at local midnight in the middle of Table 1's season
_TABLE_1_ROUNDING_S = 30  # its right ascensions are printed to the minute
_DAY_S = 86400


def build_programme(
    instrument: Instrument,
    first_year: int,
    last_year: int | None = None,
    catalogue: StarList | None = None,
    faintest_mag: float = FAINTEST_MAG,
    progress: Progress | None = None,
) -> StarList:
    """Choose 24 groups, one in each hour of right ascension, that keep the rules throughout those years.

    They are numbered so that Table 1's seasons hold. The stars are the bundled ones unless a `catalogue` is given; a
    star without a magnitude counts as just bright enough. Stars that are marked as double are left out.
    """
    years = programme_years(first_year, last_year)
    notes = []
    kind = "hipparcos" if catalogue is None else bundled_kind(catalogue, instrument)
    if catalogue is None or kind == "gaia":  # the whole zone, of which Potsdam's bundled list has only a part
        catalogue = zone(instrument.lat_deg, instrument.field_arcmin)
        if kind == "gaia":
            catalogue = with_gaia_motions(catalogue)
        if coverage := coverage_note(instrument):
            notes.append(coverage)
    if any(star.apparent for star in catalogue):
        raise InputError("Apparent places hold for one night. A programme needs a list of catalogue places.")

    reach_deg = instrument.field_arcmin / 60 + _CATALOGUE_MARGIN_DEG
    near_zenith = [star for star in catalogue if abs(star.dec_deg - instrument.lat_deg) < reach_deg]
    bright = [star for star in near_zenith if (star.mag or 0) <= faintest_mag]
    single = [star for star in bright if double_mark(star) is None]
    groups = _hourly_groups()
    stars = _fill_groups(groups, single, instrument, years, progress)
    if not stars:
        searched = f"“{catalogue.name}” down to magnitude {faintest_mag:g}"
        raise InputError(" ".join([f"No star of {searched} stays in the field of {instrument.name}.", *notes]))

    if len(single) < len(bright):
        notes.append("Stars that Hipparcos or Gaia show to be close pairs or to accelerate are left out.")
    notes += _short_group_notes(groups, stars)
    span = f"{years[0]}" if len(years) == 1 else f"{years[0]}–{years[-1]}"
    name = f"Programme of {span} for {instrument.name}, from {catalogue.name}"
    return replace(catalogue, name=name, stars=tuple(stars), notes=(*catalogue.notes, *notes))


def rebuild_groups(stars: StarList) -> list[Star]:
    """Choose stars for Table 1's groups, so that they keep the rules at Potsdam throughout 1972 to 1974.

    This made `resources/potsdam-programme-stars.csv`.
    """
    groups = [
        replace(row, ra_first_s=row.ra_first_s - _TABLE_1_ROUNDING_S, ra_last_s=row.ra_last_s + _TABLE_1_ROUNDING_S)
        for row in table_1()
    ]
    bright = [star for star in stars if star.mag is not None and star.mag <= FAINTEST_MAG]
    return _fill_groups(groups, bright, potsdam(), range(1972, 1975), progress=None)


def programme_years(first_year: int, last_year: int | None) -> range:
    """Give the years of a programme. It is an InputError if none can be built for them."""
    years = range(first_year, (first_year if last_year is None else last_year) + 1)
    if not 1 <= len(years) <= MOST_YEARS:
        raise InputError(f"A programme holds for 1 to {MOST_YEARS} years, not from {first_year} to {last_year}.")
    if years[0] < FIRST_YEAR or years[-1] > LAST_YEAR:
        raise InputError(
            f"A programme's years must lie between {FIRST_YEAR} and {LAST_YEAR}, where star places are computed."
        )
    return years


def _hourly_groups() -> list[ProgrammeGroup]:
    """Give Table 1's groups an hour of right ascension each, and the largest numbers of stars."""
    groups = []
    for hour, row in enumerate(table_1()):
        first_s = _FIRST_RA_S + 3600 * hour
        groups.append(replace(row, n=MOST_STARS, main=MOST_MAIN, ra_first_s=first_s, ra_last_s=first_s + _RANGE_S))
    return groups


def _fill_groups(
    groups: Sequence[ProgrammeGroup], stars: list[Star], instrument: Instrument, years: range, progress: Progress | None
) -> list[Star]:
    nights = [date(year, month, 1) for year in years for month in range(1, 13, 2)]
    nights.append(date(years[-1], 12, 31))
    places = transits(stars, date(years[-1], 1, 1), instrument)
    ra_s = np.array([place.ra_s for place in places])
    z_arcmin = np.array([abs(place.dec_deg - instrument.lat_deg) * 60 for place in places])
    in_field = z_arcmin < instrument.field_arcmin + _CANDIDATE_MARGIN_ARCMIN
    magnitudes = np.array([FAINTEST_MAG if star.mag is None else star.mag for star in stars])

    chosen = []
    for done, group in enumerate(groups):
        if progress:
            progress(done / len(groups))
        in_range = (ra_s - group.ra_first_s) % _DAY_S <= group.ra_last_s - group.ra_first_s
        rows = _brightest(np.flatnonzero(in_field & in_range), magnitudes)
        if len(rows):
            chosen += choose_stars([stars[row] for row in rows], magnitudes[rows], group, instrument, nights)
    return chosen


def _brightest(rows: np.ndarray, magnitudes: np.ndarray) -> np.ndarray:
    """Keep the brightest of some rows, in the order of the list."""
    brightest_first = rows[np.argsort(magnitudes[rows], kind="stable")]
    return np.sort(brightest_first[:_MOST_CANDIDATES])


def _short_group_notes(groups: Sequence[ProgrammeGroup], stars: list[Star]) -> list[str]:
    short = []
    for group in groups:
        n_main = sum(star.group == group.group and star.role == MAIN for star in stars)
        if n_main < FEWEST_MAIN:
            short.append(f"{group.group} ({n_main})")
    if not short:
        return []
    advice = "Fainter stars or a fuller catalogue may fill them."
    return [f"Groups with fewer than {FEWEST_MAIN} main stars: {', '.join(short)}. {advice}"]
