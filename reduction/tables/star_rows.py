"""The rows of a star list as stars, each once and under names that no other has.

A bad place or motion is an error. A magnitude, distance or radial velocity that cannot be read spoils only its cell.
"""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from reduction.basics.exceptions import InputError
from reduction.basics.notation import quoted, some
from reduction.sky.stars import EXTRA, MAIN, Star, name_key
from reduction.tables import star_columns as columns
from reduction.tables import star_names
from reduction.tables.star_doubts import Listed, Remarks
from reduction.tables.star_frames import PlaceColumns, StarFrame, places_of, stated_by_row
from reduction.tables.table import Row, Table

_PRECESSION_DEG = 20.04 / 3600  # a year, in declination at 0ʰ
_FASTEST_KM_S = 2000  # chosen by judgement: no star near the Sun has half of it
_NEAREST_PC = 1


class StarRow(NamedTuple):
    """A star, with the row and the columns that it comes from."""

    row: Row
    place: PlaceColumns
    listed: Listed


def read_rows(table: Table, remarks: Remarks) -> list[StarRow]:
    """Read each star of a table once. Empty if no row has a place."""
    reader = _RowReader(table)
    star_rows = []
    placeless = []
    for row in table.rows:
        if place := reader.place_of(row):
            star_rows.append(StarRow(row, place, reader.listed(row, place)))
        else:
            placeless.append(row)
    _note_rows("rows without a place are passed over", placeless, remarks)
    for column, rows in reader.spoilt.items():
        _note_rows(f"cells of {quoted(table.headings[column])} that hold no usable number are left out", rows, remarks)
    if unused := reader.columns_without_unit():
        remarks.note(f'for want of a unit such as "(pc)" or "(km/s)" in the heading, {some(unused)} is not used.')
    keys = [name_key(name) for star_row in star_rows for name in star_row.listed.star.names]
    if len(set(keys)) == len(keys):
        return star_rows
    return _told_apart(_without_repeats(star_rows, remarks), remarks)


def _note_rows(what: str, rows: Sequence[Row], remarks: Remarks) -> None:
    if rows:
        remarks.note(f"{what}: {len(rows)} ({rows[0].counted} {some([str(row.line) for row in rows])}).")


class _RowReader:
    """Turns rows into stars, and keeps those with a spoilt cell by column."""

    def __init__(self, table: Table) -> None:
        self.table = table
        self.places = places_of(table)
        self.spoilt: dict[str, list[Row]] = defaultdict(list)
        self._parse_ra = {place.ra: columns.angle_parser(table, place.ra, hours=True) for place in self.places}
        self._parse_dec = {place.dec: columns.angle_parser(table, place.dec, hours=False) for place in self.places}
        self._pc_per_unit = columns.PARSECS.get(table.units.get("distance", ""))
        self._km_s_per_unit = columns.KM_S.get(table.units.get("radial_velocity") or "km/s")

    def columns_without_unit(self) -> list[str]:
        """List the headings of a distance or a velocity whose unit is unknown. Services also call an angle distance."""
        headings = self.table.headings
        unused = []
        if "distance" in headings and "parallax" not in headings and "distance" not in self.table.units:
            unused.append(quoted(headings["distance"]))
        if self._km_s_per_unit is None:
            unused.append(quoted(headings["radial_velocity"]))
        return unused

    def place_of(self, row: Row) -> PlaceColumns | None:
        """Choose the best place that a row has."""
        filled = [place for place in self.places if row.has(place.ra) or row.has(place.dec)]
        if len(filled) > 1 and any(place.ra == "ra_app" for place in filled):
            raise row.error(
                f"{star_names.row_names(row)[0]} has both a catalogue place and an apparent place. Keep one."
            )
        return filled[0] if filled else None

    def listed(self, row: Row, place: PlaceColumns) -> Listed:
        """Read a row's star, in the frame that the file states."""
        of_row = stated_by_row(row)
        if place.ra == "ra_app":
            frame = StarFrame(epoch=of_row.epoch)
            return Listed(self._star(row, place, frame.epoch_or(None)), frame)
        frame, *rivals = place.frames(of_row)
        star = self._star(row, place, frame.epoch_or(place.usual_epoch))
        of_motions = place.motions.equinox if place.motions else None
        return Listed(star, frame, tuple(rivals), of_motions, place.usual_epoch)

    def _star(self, row: Row, place: PlaceColumns, epoch: float) -> Star:
        role = row.text("role").lower() if row.has("role") else MAIN
        if role not in (MAIN, EXTRA):
            raise row.error(f"role is {quoted(role)}; it must be {MAIN} or {EXTRA}.")
        dec_deg = row.number(place.dec, -90, 90, self._parse_dec[place.dec])
        name, *other_names = star_names.row_names(row)
        ra_deg = row.number(place.ra, 0, 360, self._parse_ra[place.ra])
        pm_ra, pm_dec = self._motion(row, place, ra_deg, dec_deg)
        return Star(
            name=name,
            ra_deg=ra_deg,
            dec_deg=dec_deg,
            pm_ra=pm_ra,
            pm_dec=pm_dec,
            parallax_mas=self._parallax_mas(row),
            epoch=epoch,
            mag=self._magnitude(row),
            group=row.optional_whole("group"),
            role=role,
            apparent=place.ra == "ra_app",
            radial_velocity_km_s=self._radial_velocity_km_s(row),
            other_names=tuple(other_names),
            no_gaia_match=row.text("no_gaia_match").lower() == "yes",
        )

    def _motion(self, row: Row, place: PlaceColumns, ra_deg: float, dec_deg: float) -> tuple[float, float]:
        motions = place.motions
        if motions is None:
            return 0.0, 0.0
        if motions.equinox and place.has_foreign_motions:  # seconds of time need the declination of their equinox
            dec_deg += (motions.equinox.year - place.equinox.year) * _PRECESSION_DEG * math.cos(math.radians(ra_deg))
        pm_ra = columns.small_angle(self.table, row, motions.ra, dec_deg)
        return pm_ra, columns.small_angle(self.table, row, motions.dec, None)

    def _number_or_none(self, row: Row, column: str, low: float, high: float) -> float | None:
        try:
            return row.optional(column, low, high)
        except InputError:
            self.spoilt[column].append(row)
            return None

    def _magnitude(self, row: Row) -> float | None:
        magnitudes = (self._number_or_none(row, column, -30, 30) for column in columns.MAGNITUDES)
        return next((magnitude for magnitude in magnitudes if magnitude is not None), None)

    def _parallax_mas(self, row: Row) -> float:
        if row.has("parallax") or self._pc_per_unit is None:
            return columns.small_angle(self.table, row, "parallax", None)
        distance = self._number_or_none(row, "distance", _NEAREST_PC / self._pc_per_unit, math.inf)
        return 1000 / (distance * self._pc_per_unit) if distance else 0.0

    def _radial_velocity_km_s(self, row: Row) -> float:
        if self._km_s_per_unit is None:
            return 0.0
        limit = _FASTEST_KM_S / self._km_s_per_unit
        return (self._number_or_none(row, "radial_velocity", -limit, limit) or 0.0) * self._km_s_per_unit


def _with_names(star_row: StarRow, names: Sequence[str]) -> StarRow:
    if tuple(names) == star_row.listed.star.names:
        return star_row
    star = replace(star_row.listed.star, name=names[0], other_names=tuple(names[1:]))
    return star_row._replace(listed=replace(star_row.listed, star=star))


def _without_repeats(star_rows: Sequence[StarRow], remarks: Remarks) -> list[StarRow]:
    """Make one star of rows that differ only in their further names."""
    firsts: dict[Listed, StarRow] = {}
    repeated = []
    for star_row in star_rows:
        star = star_row.listed.star
        key = _with_names(star_row, [star.name]).listed
        if first := firsts.get(key):
            firsts[key] = _with_names(first, star_names.distinct([*first.listed.star.names, *star.names]))
            repeated.append(star_row.row)
        else:
            firsts[key] = star_row
    _note_rows("rows that repeat another are passed over", repeated, remarks)
    return list(firsts.values())


def _told_apart(star_rows: Sequence[StarRow], remarks: Remarks) -> list[StarRow]:
    """Call stars that share their first name by their next. It is an error if one has no name of its own."""
    sharing: dict[str, list[StarRow]] = defaultdict(list)
    for star_row in star_rows:
        sharing[name_key(star_row.listed.star.name)].append(star_row)

    named = []
    renamed: dict[str, list[str]] = defaultdict(list)
    unshared = star_names.unshared([star_row.listed.star.names for star_row in star_rows])
    for star_row, names in zip(star_rows, unshared, strict=True):
        first, *later = sharing[name_key(star_row.listed.star.name)]
        if not names:
            second = later[0]
            where = f"{first.row.counted} {first.row.line}"
            raise second.row.error(f"{second.listed.star.name} is listed twice; it is on {where} too.")
        if later:
            renamed[first.listed.star.name].append(names[0])
        named.append(_with_names(star_row, names))
    if renamed:
        cases = [f"{name} is {' or '.join(names)}" for name, names in renamed.items()]
        remarks.note(f"stars that share a name go by their other names: {some(cases)}.")
    return named
