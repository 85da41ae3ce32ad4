"""Star lists: the program's own, and those that catalogue services export."""

import re
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NamedTuple

from reduction.basics.decoding import legible
from reduction.basics.exceptions import InputError
from reduction.basics.notation import quoted, some
from reduction.sky.equinox import J2000
from reduction.sky.stars import EXTRA, MAIN, Star, StarList, name_key
from reduction.tables import star_columns as columns
from reduction.tables import star_doubts as doubts
from reduction.tables import star_frames as frames
from reduction.tables.output import Cell, exact
from reduction.tables.star_doubts import Listed, Remarks
from reduction.tables.table import Row, Table, read_tables

_MOTIONS = ("pm_ra", "pm_dec")
_LAST_PLATES = 1990  # places of an earlier epoch may be meant for the plate's own time, and need no motion


class _Place(NamedTuple):
    """A pair of position columns. A row's own frame yields to `own` and overrules `general`."""

    ra: str
    dec: str
    parse_ra: Callable[[str], float]
    parse_dec: Callable[[str], float]
    own: frames.ReferenceFrame
    general: frames.ReferenceFrame
    implied: tuple[float, str] | None


def _place(table: Table, ra: str, dec: str) -> _Place:
    own, general = frames.column_frame(table, ra), frames.stated(" ".join(table.preamble))
    parsers = columns.angle_parser(table, ra, hours=True), columns.angle_parser(table, dec, hours=False)
    return _Place(ra, dec, *parsers, own, general, frames.implied_epoch(table, ra))


def _place_of(row: Row, places: Sequence[_Place]) -> _Place | None:
    filled = [place for place in places if row.has(place.ra) or row.has(place.dec)]
    if len(filled) > 1 and any(place.ra == "ra_app" for place in filled):
        raise row.error(f"{columns.star_name(row)} has both a catalogue place and an apparent place. Keep one.")
    return filled[0] if filled else None


def _listed(table: Table, row: Row, place: _Place) -> Listed:
    if (role := row.text("role").lower() if row.has("role") else MAIN) not in (MAIN, EXTRA):
        raise row.error(f"role is {quoted(role)}; it must be {MAIN} or {EXTRA}.")
    apparent, frame = place.ra == "ra_app", frames.row_frame(row)
    if not apparent:
        frame = place.own.otherwise(frame).otherwise(place.general)
    equinox = frame.equinox or J2000
    dec_deg = row.number(place.dec, -90, 90, place.parse_dec)
    star = Star(
        columns.star_name(row),
        row.number(place.ra, 0, 360, place.parse_ra),
        dec_deg,
        columns.small_angle(table, row, "pm_ra", dec_deg),
        columns.small_angle(table, row, "pm_dec", dec_deg),
        columns.small_angle(table, row, "parallax", dec_deg),
        frame.epoch or (place.implied[0] if place.implied and equinox == J2000 else equinox.year),
        next((row.number(column, -30, 30) for column in columns.MAGNITUDES if row.has(column)), None),
        row.optional_whole("group"),
        role,
        apparent,
    )
    return Listed(star, frame.equinox, frame.epoch is not None)


def _rows_read(table: Table, places: Sequence[_Place], remarks: Remarks) -> list[tuple[Row, _Place, Listed]]:
    """Each star once, with the row and the columns that it comes from."""
    read, placeless, repeated = dict[str, tuple[Row, _Place, Listed]](), [], []
    for row in table.rows:
        if (place := _place_of(row, places)) is None:
            placeless.append(str(row.line))
            continue
        listed = _listed(table, row, place)
        first, _, earlier = read.setdefault(name_key(listed.star.name), (row, place, listed))
        if earlier != listed:
            raise row.error(f"{listed.star.name} is listed twice; it is on {row.counted} {first.line} too.")
        if first is not row:
            repeated.append(str(row.line))
    if not read:
        raise table.error("no row has a place.")
    for what, lines in (("without a place", placeless), ("that repeat another", repeated)):
        if lines:
            remarks.note(f"rows {what} are passed over: {len(lines)} ({table.rows[0].counted} {some(lines)}).")
    return list(read.values())


def _say_missing_motions(table: Table, read: Sequence[tuple[Row, _Place, Listed]], remarks: Remarks) -> None:
    unread = some(columns.unread_motions(table))
    placed = [(row, listed) for row, _, listed in read if not listed.star.apparent]
    resting = [one for row, one in placed if not all(map(row.has, _MOTIONS))]
    if resting and unread and "pm_ra" not in table.headings:
        remarks.warn(f"what looks like a proper motion is not used: {unread}. Head the columns pm_ra and pm_dec.")
        return
    if placed and unread:
        remarks.note(f"the proper motion is {table.headings['pm_ra']} and {table.headings['pm_dec']}, not {unread}.")
    doubtful = [one for one in resting if not one.epoch_stated or one.star.epoch > _LAST_PLATES]
    if len(doubtful) == len(placed) > 0:
        remarks.warn(
            "the stars have no proper motions, which in 25 years move most stars by tenths of an arcsecond. "
            "Add the columns pm_ra and pm_dec, or a column epoch if the places are of the plate's own time."
        )
        return
    for one in doubtful:
        remarks.warn("no proper motion is given, so the place may be tenths of an arcsecond off.", one.star.name)
    if len(resting) > len(doubtful):
        remarks.note(f"stars without a proper motion are used as they stand: {len(resting) - len(doubtful)}.")


def _table_stars(table: Table, remarks: Remarks) -> list[Star]:
    table = columns.with_parts_joined(columns.with_pairs_parted(table))
    if ("pm_ra" in table.headings) != ("pm_dec" in table.headings):
        unread = some(columns.unread_motions(table))
        raise table.error(f"a proper motion needs both columns, pm_ra and pm_dec.{f' Rename {unread}.' * bool(unread)}")
    read = _rows_read(table, [_place(table, *pair) for pair in columns.place_columns(table)], remarks)
    _say_missing_motions(table, read, remarks)
    row, place, _ = read[0]
    maybe_hours = columns.angle_unit(table, place.ra) is None and all(
        one.star.ra_deg < 24 and re.fullmatch(r"[\d.,]+", own.text(used.ra)) for own, used, one in read
    )
    listed = doubts.settle_places([one for _, _, one in read], maybe_hours, remarks)
    if moving := any(one.star.pm_ra or one.star.pm_dec for one in listed):
        for column in _MOTIONS:
            usual = bool(re.match(r"(?i)pm|\w+_mas_", table.headings[column]))
            listed = doubts.settle_motions(listed, column, column in table.units, usual, remarks)
        listed = doubts.settle_fk4_motions(listed, remarks)
    vouched = all(one.epoch_stated for one in listed)
    if moving:
        listed, vouched = doubts.settle_epoch(listed, place.implied[1] if place.implied else "", remarks)
    if place.ra == "RA_ICRS" and not (vouched or place.implied):
        raise row.error("the epoch of RA_ICRS is not stated. Add a column epoch, such as 1991.25 or 2016.0.")
    doubts.check_names(stars := doubts.converted(listed), remarks)
    return stars


def read_stars(path: str | Path, encoding: str | None = None) -> StarList:
    """Read catalogue or apparent places. A sexagesimal right ascension is in hours, a plain number in degrees.

    The list's `warnings` and `notes` say what had to be assumed. `encoding` is that of a file that is not Unicode.
    """
    tables = sorted(read_tables(path, columns.STARS, encoding), key=lambda table: "pm_ra" not in table.headings)
    whole, stars = Remarks(legible(Path(path).name)), dict[str, Star]()
    for table in tables:
        remarks = Remarks(whole.source)
        try:
            new = {key: star for star in _table_stars(table, remarks) if (key := name_key(star.name)) not in stars}
        except InputError as error:
            if not stars:
                raise
            whole.note(f"a further table is passed over. {error}")
            continue
        for name, text in remarks.warnings:
            if name or len(tables) == 1:
                whole.warnings += [(name, text)] if not name or name_key(name) in new else []
            else:  # a doubt of one table among several concerns only its stars
                whole.warnings += [(star.name, text) for star in new.values()]
        whole.notes += remarks.notes if new else []
        stars |= new
    if len(tables) > 1:
        whole.note(f"there are {len(tables)} tables. A star is taken from the first with proper motions that has it.")
    return StarList(whole.source, tuple(stars.values()), tuple(whole.warnings), tuple(dict.fromkeys(whole.notes)))


def star_rows(star_list: StarList) -> tuple[list[str], list[list[Cell]]]:
    """The columns and rows of a table that `read_stars` turns into exactly these stars."""
    kinds = sorted({star.apparent for star in star_list}) or [False]
    places = [column for apparent in kinds for column in (("ra_app", "dec_app") if apparent else ("ra", "dec"))]
    rows: list[list[Cell]] = []
    for star in star_list:
        place = [angle if kind == star.apparent else None for kind in kinds for angle in (star.ra_deg, star.dec_deg)]
        numbers = (*place, star.pm_ra, star.pm_dec, star.parallax_mas, star.epoch, star.mag)
        rows.append([star.name, *map(exact, numbers), star.group, star.role])
    return ["star", *places, "pm_ra", "pm_dec", "parallax", "epoch", "mag", "group", "role"], rows
