"""The observing programme of chapter 5: Table 1, its calendar, and the bundled stars."""

import csv
from dataclasses import dataclass
from datetime import date
from functools import cache, lru_cache

from reduction.basics.bundled import bundled_path
from reduction.sky.gaia import with_gaia_motion
from reduction.sky.hipparcos import zone
from reduction.sky.stars import MAIN, Star, StarList
from reduction.tube.instrument import Instrument, potsdam

# Archives store this name, and the bundled list is known by it there: do not reword it.
BUNDLED_NAME = "Hipparcos zone +52°, groups rebuilt from Hipparcos (not the original catalogue)"

_SAME_ZONE_DEG = 1 / 60  # of latitude; chosen by judgement, as small against the field of ±15′


@dataclass(frozen=True)
class ProgrammeGroup:
    """A row of Table 1: `n` stars, of which some are `main` and the rest `extra`.

    The paper rounds the right ascensions to minutes. The season's ends are (month, day).
    """

    group: int
    n: int
    main: int
    extra: int
    ra_first_s: int
    ra_last_s: int
    season_first: tuple[int, int]
    season_last: tuple[int, int]


@cache
def table_1() -> tuple[ProgrammeGroup, ...]:
    """Read the 24 groups of the Potsdam programme."""

    def seconds(hh_mm: str) -> int:
        return int(hh_mm[:2]) * 3600 + int(hh_mm[3:]) * 60

    def month_and_day(mm_dd: str) -> tuple[int, int]:
        return int(mm_dd[:2]), int(mm_dd[3:])

    return tuple(
        ProgrammeGroup(
            group=int(row["group"]),
            n=int(row["n"]),
            main=int(row["main"]),
            extra=int(row["extra"]),
            ra_first_s=seconds(row["ra_first"]),
            ra_last_s=seconds(row["ra_last"]),
            season_first=month_and_day(row["season_first"]),
            season_last=month_and_day(row["season_last"]),
        )
        for row in _bundled_rows("potsdam-programme.csv")
    )


def night_groups(night: date) -> tuple[int, int, int]:
    """Give Table 1's three groups of the night that begins on this evening, in the order of their transits.

    Every half month a new group joins, as the last of the night.
    """
    half_month = (night.month, 1 if night.day <= 15 else 16)
    table = table_1()
    newest = next(row for row, group in enumerate(table) if group.season_first == half_month)
    return table[newest - 2].group, table[newest - 1].group, table[newest].group


def bundled_stars(instrument: Instrument | None = None) -> StarList:
    """Give the Hipparcos stars of an instrument's zone, by default Potsdam's.

    At Potsdam's latitude the stars of the rebuilt groups carry their group and role; elsewhere no star has a group.
    """
    if instrument is None or has_potsdam_zone(instrument):
        return _potsdam_zone()
    return zone(instrument.lat_deg, instrument.field_arcmin)


def gaia_stars(instrument: Instrument | None = None) -> StarList:
    """Give the `bundled_stars` with their motions from Hipparcos to Gaia DR3."""
    return with_gaia_motions(bundled_stars(instrument))


# The bundled lists, by the word that names each in place of a file. The first is the default.
BUNDLED_LISTS = {"hipparcos": bundled_stars, "gaia": gaia_stars}


def bundled_kind(stars: StarList, instrument: Instrument) -> str | None:
    """Tell which of the `BUNDLED_LISTS` for this instrument a list is. None for any other list."""
    return next((kind for kind, bundled in BUNDLED_LISTS.items() if stars == bundled(instrument)), None)


def for_instrument(stars: StarList, old: Instrument, new: Instrument) -> StarList:
    """Exchange a bundled list for the same kind of list in another instrument's zone. Any other list stays."""
    kind = bundled_kind(stars, old)
    return BUNDLED_LISTS[kind](new) if kind else stars


@lru_cache(maxsize=8)
def with_gaia_motions(hipparcos: StarList) -> StarList:
    """Give a list of bundled stars Gaia's motions, and a name that says so."""
    name = hipparcos.name.replace("Hipparcos", "Hipparcos–Gaia", 1)
    return StarList(name, tuple(map(with_gaia_motion, hipparcos)))


def has_potsdam_zone(instrument: Instrument) -> bool:
    """Tell whether the instrument sees the stars that Potsdam's saw."""
    same_latitude = abs(instrument.lat_deg - potsdam().lat_deg) < _SAME_ZONE_DEG
    return same_latitude and instrument.field_arcmin <= potsdam().field_arcmin


def programme_groups(star_list: StarList) -> dict[int | None, tuple[Star, ...]]:
    """Sort a list's stars by group number. A short list without numbers is one group, None; a long one has no group."""
    numbers = sorted({star.group for star in star_list if star.group is not None})
    if numbers:
        return {number: star_list.expected(number) for number in numbers}
    only_group = star_list.expected(None)
    return {None: only_group} if only_group else {}


@cache
def _potsdam_zone() -> StarList:
    members = {row["star"]: row for row in _bundled_rows("potsdam-programme-stars.csv")}
    stars = []
    for row in _bundled_rows("hipparcos-zone-52.csv"):
        member = members.get(row["star"])
        star = Star(
            name=row["star"],
            ra_deg=float(row["ra"]),
            dec_deg=float(row["dec"]),
            pm_ra=float(row["pm_ra"]),
            pm_dec=float(row["pm_dec"]),
            parallax_mas=float(row["parallax"]),
            epoch=float(row["epoch"]),
            mag=float(row["mag"]),
            group=int(member["group"]) if member else None,
            role=member["role"] if member else MAIN,
        )
        stars.append(star)
    return StarList(BUNDLED_NAME, tuple(stars))


def _bundled_rows(name: str) -> list[dict[str, str]]:
    return list(csv.DictReader(bundled_path(name).read_text(encoding="utf-8").splitlines()))
