"""Decides a star list's system, equinox, epoch and proper motions together, from what its file states.

The statements are taken from the most particular to the most general: the place column's description, its heading, the
row's cells, the lines above the table. A later one fills in what is still open. One that contradicts the earlier ones
is about another column, and is dropped whole. Words with two meanings come last, and their other meanings are kept as
rivals. The motions go with the place that has their equinox.

`star_doubts.py` and `star_motion_doubts.py` then hold the result against Hipparcos.
"""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import NamedTuple

from reduction.basics.notation import NARROW, parse_number, quoted
from reduction.sky.equinox import B1950, ICRS, Equinox, ReferenceSystem
from reduction.sky.hipparcos import EPOCH as HIPPARCOS_EPOCH
from reduction.tables.star_columns import MOTIONS, is_in_time, place_columns
from reduction.tables.star_statements import Statement, stated, stated_by_heading, stated_by_preamble
from reduction.tables.table import Row, Table

_GAIA_EPOCHS = {"1": 2015.0, "2": 2015.5, "3": 2016.0}
_FIRST_FK5_YEAR = 1984
_NOT_EQUATORIAL = re.compile(r"\((gal|ecl|sgal)\b|^\W*(galactic|ecliptic)\W*$", re.I)
_OF_DATE = re.compile(r"\bframe (gcrs|cirs|tete|precessedgeocentric)\b", re.I)  # astropy's
_VIZIER_J2000 = ("RAJ2000", "_RAJ2000", "RAmdeg")  # described as FK5, whatever the catalogue's system
_LATER_CATALOGUES = {"hip", "HR", "PPM", "FK5", "TYC", "TYC1", "UCAC4", "source_id", "designation", "main_id"}


class UsualEpoch(NamedTuple):
    """The epoch of the catalogue whose headings a table has."""

    year: float
    catalogue: str


class StarFrame(NamedTuple):
    """The equinox and the epoch of a place. None is what the file does not state."""

    equinox: Equinox | None = None
    epoch: float | None = None

    def assumed_epoch(self, usual: UsualEpoch | None) -> UsualEpoch | None:
        """Give the epoch that such a catalogue has, if it has one. `usual` holds only for its modern places."""
        equinox = self.equinox or ICRS
        if equinox == B1950:
            return UsualEpoch(B1950.year, "the catalogues of B1950")
        return usual if equinox.agrees_with(ICRS) else None

    def epoch_or(self, usual: UsualEpoch | None) -> float:
        """Give the stated epoch, or else the assumed one, or else the year of the equinox."""
        assumed = self.assumed_epoch(usual)
        return self.epoch or (assumed.year if assumed else (self.equinox or ICRS).year)


class MotionColumns(NamedTuple):
    """The two columns of a proper motion. `equinox` is None if nothing ties them to one."""

    ra: str
    dec: str
    equinox: Equinox | None


@dataclass(frozen=True)
class PlaceColumns:
    """Two columns that hold a place, the motions that go with it, and what the file says of it beside the rows."""

    ra: str
    dec: str
    particular: tuple[Statement, ...]  # these overrule a row's cells, which may be about another place
    general: tuple[Statement, ...]
    usual_epoch: UsualEpoch | None
    motions: MotionColumns | None = None

    @property
    def equinox(self) -> Equinox:
        """The equinox, unless a row states another."""
        return self.frames(Statement())[0].equinox or ICRS

    @property
    def has_foreign_motions(self) -> bool:
        """Whether the table has only the motions of another equinox."""
        return bool(self.motions and self.motions.equinox and not self.motions.equinox.agrees_with(self.equinox))

    def frames(self, of_row: Statement) -> tuple[StarFrame, ...]:
        """Decide a row's frame. Any further ones are its rivals."""
        return _decided((*self.particular, of_row, *self.general), j2000_is_icrs=self.ra in _VIZIER_J2000)


def places_of(table: Table) -> list[PlaceColumns]:
    """List a table's places, each with its motions. Those with motions of their own equinox come first."""
    columns = place_columns(table)
    if any(ra != "other_ra" and not _is_computed(table, ra) for ra, _ in columns):
        columns = [(ra, dec) for ra, dec in columns if ra != "other_ra"]  # it stands in for a place of known headings
    places = [_place(table, ra, dec) for ra, dec in columns]
    pairs = [(ra, dec) for ra, dec in MOTIONS.items() if {ra, dec} <= table.headings.keys()]
    motions = [_motion_columns(table, ra, dec, places) for ra, dec in pairs]
    paired = [replace(place, motions=_motions_for(place, motions)) for place in places]
    return sorted(paired, key=lambda place: place.has_foreign_motions)


def stated_by_row(row: Row) -> Statement:
    """Read a row's cells epoch, equinox and frame."""
    epoch = row.optional("epoch", 1800, 2200, lambda text: parse_number(text.lstrip("JjBb")))
    words = " ".join(f"{column} {row.text(column)}" for column in ("equinox", "frame") if row.has(column))
    statement = stated(words)
    if row.has("equinox") and statement.equinox is None and statement.system is None:
        raise row.error(f"equinox is {quoted(row.text('equinox'))}; it must be such as J2000 or B1950.")
    return statement._replace(epoch=epoch)


@lru_cache(maxsize=256)
def _decided(statements: tuple[Statement, ...], j2000_is_icrs: bool) -> tuple[StarFrame, ...]:
    plain = [statement for statement in statements if not statement.or_else]
    ambiguous = [statement for statement in statements if statement.or_else]
    other_meanings = [statement.or_else for statement in ambiguous if statement.or_else]
    orders = ([*plain, *ambiguous], [*ambiguous, *plain], [*other_meanings, *plain])
    frames = [_frame(_merged(order), j2000_is_icrs) for order in orders]
    return tuple(dict.fromkeys(frames))


def _merged(statements: Iterable[Statement]) -> Statement:
    merged = Statement()
    for statement in statements:
        meanings = filter(None, (statement, statement.or_else))
        fitting = next((meaning for meaning in meanings if not _contradict(merged, meaning)), None)
        if fitting:
            merged = Statement(
                system=merged.system or fitting.system,
                equinox=merged.equinox or fitting.equinox,
                letter=merged.letter or fitting.letter,
                epoch=merged.epoch or fitting.epoch,
            )
    return merged


def _contradict(first: Statement, second: Statement) -> bool:
    years = set()
    in_fk4 = set()
    for system, equinox, letter, *_ in (first, second):
        if system is ReferenceSystem.ICRS or equinox:
            years.add(ICRS.year if system is ReferenceSystem.ICRS else equinox)
        if system or letter:
            in_fk4.add(system.is_fk4 if system else letter == "B")
    return len(years) > 1 or len(in_fk4) > 1


def _frame(statement: Statement, j2000_is_icrs: bool) -> StarFrame:
    """Fill in the system from the equinox, or the equinox from the system."""
    system = statement.system
    year = statement.equinox
    if system is None and year is not None:
        if statement.letter == "B" or (not statement.letter and year < _FIRST_FK5_YEAR):
            system = ReferenceSystem.FK4
        else:
            system = ReferenceSystem.ICRS if year == ICRS.year else ReferenceSystem.FK5
    if system is None:
        return StarFrame(None, statement.epoch)
    equinox = Equinox(system, year or (B1950.year if system.is_fk4 else ICRS.year))
    return StarFrame(ICRS if j2000_is_icrs and equinox.agrees_with(ICRS) else equinox, statement.epoch)


def _stated_of_column(table: Table, column: str) -> tuple[Statement, ...]:
    return stated(table.described.get(column, "")), stated_by_heading(table.headings[column])


def _place(table: Table, ra: str, dec: str) -> PlaceColumns:
    heading = table.headings[ra].translate(NARROW)
    if _NOT_EQUATORIAL.search(heading):
        raise table.error(f"{quoted(heading)} holds no right ascension and declination. Export the places in the ICRS.")
    if of_date := _OF_DATE.search(table.described.get(ra, "")):
        raise table.error(f"the places are in astropy's frame {of_date[1]}. Export them in the ICRS.")
    particular = _stated_of_column(table, ra)
    year = _merged(particular).equinox
    general = stated_by_preamble(list(table.preamble), year)
    place = PlaceColumns(ra, dec, particular, tuple(general), _usual_epoch(table, ra))
    if _is_computed(table, ra):
        return replace(place, particular=(*particular, Statement(epoch=place.equinox.year)))
    return place


def _is_computed(table: Table, ra: str) -> bool:
    """Tell whether the service carried the place to the epoch of its equinox, from the catalogue's own."""
    of_gaia_or_tycho = bool({"source_id", "TYC1"} & table.headings.keys())
    return table.headings[ra].startswith("_") or (ra in ("RAJ2000", "RAmdeg") and of_gaia_or_tycho)


def _motion_columns(table: Table, ra: str, dec: str, places: Sequence[PlaceColumns]) -> MotionColumns:
    statement = _merged(_stated_of_column(table, ra))
    equinox = _frame(statement, j2000_is_icrs=True).equinox
    if equinox and statement.equinox is None and statement.system is not ReferenceSystem.ICRS:
        # A bare "FK4" or "FK5" leaves the year to the place in that system, whose equinox a row may state.
        alike = [place for place in places if place.equinox.fk4 == equinox.fk4]
        if alike:
            equinox = alike[0].equinox if len(alike) < len(places) else None
    return MotionColumns(ra, dec, equinox or _usual_equinox_of_motions(table, ra, places))


def _usual_equinox_of_motions(table: Table, ra: str, places: Sequence[PlaceColumns]) -> Equinox | None:
    """Give unmarked motions the equinox of the catalogue's own place, where that is not the modern one."""
    of_sao = "SAO" in table.headings and not _LATER_CATALOGUES & table.headings.keys()
    original = [place.equinox for place in places if not _is_computed(table, place.ra)]
    older = [equinox for equinox in original if not equinox.agrees_with(ICRS)]
    if older and (of_sao or "pmRA2000" in table.headings or older == original):
        return older[0] if len(places) > 1 else None
    return B1950 if of_sao and is_in_time(table, ra) else None


def _motions_for(place: PlaceColumns, motions: Sequence[MotionColumns]) -> MotionColumns | None:
    of_its_equinox = [pair for pair in motions if pair.equinox and pair.equinox.agrees_with(place.equinox)]
    unmarked = [pair for pair in motions if pair.equinox is None]
    return next(iter([*of_its_equinox, *unmarked, *motions]), None)


def _is_gaia_number(text: str) -> bool:
    return bool(re.fullmatch(r"\d{10,}|[\d.,]+[eE]\+?\d+", text))


def _gaia_release(text: str) -> UsualEpoch | None:
    release = re.search(r"DR([123])", text, re.IGNORECASE)
    return UsualEpoch(_GAIA_EPOCHS[release[1]], f"Gaia DR{release[1]}") if release else None


def _usual_epoch(table: Table, ra: str) -> UsualEpoch | None:
    """Know the catalogue by its headings. Gaia without a named release is DR3."""
    headings = table.headings
    first = table.rows[0]
    if "main_id" in headings:
        return UsualEpoch(ICRS.year, "SIMBAD")
    if ra in ("RAJ2000", "RAmdeg"):
        return UsualEpoch(ICRS.year, f"a column {headings[ra]}")
    if ra not in ("ra", "RA_ICRS", "RArad", "RAhms", "other_ra"):
        return None
    if designated := _gaia_release(headings.get("designation", "") + first.text("designation")):
        return designated
    numbered = _gaia_release(" ".join(name for name in headings if name.startswith("Gaia")))
    if _is_gaia_number(first.text("source_id")) or (ra == "RA_ICRS" and {"source_id", "Gmag"} & headings.keys()):
        return numbered if numbered and "source_id" not in headings else _gaia_release("DR3")
    of_hipparcos = "hip" in headings or "Hpmag" in headings
    if ra == "RArad" or (of_hipparcos and (ra != "ra" or headings[ra].startswith(("RAdeg", "ra_degrees")))):
        return UsualEpoch(HIPPARCOS_EPOCH, "Hipparcos")
    return numbered if ra == "RA_ICRS" else None
