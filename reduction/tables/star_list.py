"""Star lists: the program's own, and those that catalogue services export.

`star_columns.py` knows the headings and units. `star_frames.py` decides the equinox, the epoch and the motions from the
file's words, `star_rows.py` reads the rows, and `star_doubts.py` and `star_motion_doubts.py` hold the result against
Hipparcos.
"""

import re
from collections.abc import Sequence
from pathlib import Path

from reduction.basics.decoding import legible
from reduction.basics.exceptions import InputError
from reduction.basics.notation import some
from reduction.sky.equinox import ICRS
from reduction.sky.stars import Star, StarList, name_key
from reduction.tables import star_columns as columns
from reduction.tables import star_doubts as doubts
from reduction.tables import star_motion_doubts as motion_doubts
from reduction.tables.output import Cell, exact
from reduction.tables.plan import ReadingPlan
from reduction.tables.star_doubts import Remarks
from reduction.tables.star_motion_doubts import EpochOutcome
from reduction.tables.star_rows import StarRow, read_rows
from reduction.tables.table import Table, read_tables

_LAST_PLATES = 1990  # places of an earlier epoch may be meant for the plate's own time, and need no motion


def read_stars(path: str | Path, encoding: str | None = None, *, plan: ReadingPlan | None = None) -> StarList:
    """Read catalogue or apparent places. A sexagesimal right ascension is in hours, a plain number in degrees.

    The list's `warnings` and `notes` say what had to be assumed. `encoding` is that of a file that is not Unicode.
    """
    return star_list_of(read_tables(path, columns.STARS, encoding, plan), legible(Path(path).name))


def star_list_of(tables: Sequence[Table], name: str) -> StarList:
    """Make one list of a file's tables. A star is taken from the first that has it, those with motions first."""
    with_places = [table for table in tables if _has_places(table)]
    if not with_places:
        raise tables[0].error("no row has a place.")
    whole = Remarks(name)
    stars: dict[str, Star] = {}
    for table in sorted(with_places, key=lambda table: not columns.has_motions(table)):
        remarks = Remarks(name)
        try:
            new = {key: star for star in _table_stars(table, remarks) if (key := name_key(star.name)) not in stars}
        except InputError as error:
            if not stars:
                raise
            whole.note(f"a further table is passed over. {error}")
            continue
        whole.warnings += _warnings_on(new, remarks, of_whole_list=len(with_places) == 1)
        whole.notes += remarks.notes if new else []
        stars |= new
    for message in tables[0].account:
        if message.is_warning:
            whole.warn(message.text)
        else:
            whole.notes.append(message.body)
    if len(tables) > 1:
        whole.note(f"there are {len(tables)} tables. A star is taken from the first with proper motions that has it.")
    return StarList(name, tuple(stars.values()), tuple(whole.warnings), tuple(dict.fromkeys(whole.notes)))


def _has_places(table: Table) -> bool:
    return any(row.has(column) for row in table.rows for column in columns.PLACE_CELLS)


def _warnings_on(stars: dict[str, Star], remarks: Remarks, of_whole_list: bool) -> list[tuple[str, str]]:
    """Keep a table's warnings on the stars that are taken from it. A doubt of one table of several is one of theirs."""
    warnings = []
    for name, text in remarks.warnings:
        if not name and not of_whole_list:
            warnings += [(star.name, text) for star in stars.values()]
        elif not name or name_key(name) in stars:
            warnings.append((name, text))
    return warnings


def _table_stars(table: Table, remarks: Remarks) -> list[Star]:
    table = columns.with_parts_joined(columns.with_pairs_parted(table))
    columns.require_whole_motions(table)
    read = read_rows(table, remarks)
    if not read:
        raise table.error("no row has a place.")
    _say_missing_motions(table, read, remarks)
    row, place, _ = read[0]

    listed = doubts.settle_places([entry.listed for entry in read], _may_be_hours(table, read), remarks)
    outcome = EpochOutcome(listed, vouched=all(entry.epoch_stated for entry in listed))
    how_motions_fit = ""
    if place.motions and any(entry.star.pm_ra or entry.star.pm_dec for entry in listed):
        for quantity, column in (("pm_ra", place.motions.ra), ("pm_dec", place.motions.dec)):
            listed = motion_doubts.settle_motion_unit(
                listed, quantity, table.headings[column], column in table.units, remarks
            )
        listed, how_motions_fit = motion_doubts.settle_motion_system(listed)
        outcome = motion_doubts.settle_epoch(listed, remarks)
    if place.ra == "RA_ICRS" and not (outcome.vouched or place.usual_epoch):
        raise row.error("the epoch of RA_ICRS is not stated. Add a column epoch, such as 1991.25 or 2016.0.")

    _say_what_was_taken(table, read[0], outcome, how_motions_fit, remarks)
    stars = doubts.converted(outcome.listed)
    doubts.check_names(stars, remarks)
    return stars


def _may_be_hours(table: Table, read: Sequence[StarRow]) -> bool:
    """Tell whether the right ascensions are plain numbers below 24, without a unit."""
    if columns.angle_unit(table, read[0].place.ra) is not None:
        return False
    return all(listed.star.ra_deg < 24 and re.fullmatch(r"[\d.,]+", row.text(place.ra)) for row, place, listed in read)


def _say_missing_motions(table: Table, read: Sequence[StarRow], remarks: Remarks) -> None:
    unread = some(columns.unread_motions(table))
    catalogued = [entry for entry in read if not entry.listed.star.apparent]
    resting = [
        listed
        for row, place, listed in catalogued
        if not (place.motions and row.has(place.motions.ra) and row.has(place.motions.dec))
    ]
    motions = read[0].place.motions
    if resting and unread and not motions:
        remarks.warn(f"what looks like a proper motion is not used: {unread}. Head the columns pm_ra and pm_dec.")
        return
    if catalogued and unread and motions:
        used = f"{table.headings[motions.ra]} and {table.headings[motions.dec]}"
        remarks.note(f"the proper motion is {used}, not {unread}.")
    doubtful = [entry for entry in resting if not entry.epoch_stated or entry.star.epoch > _LAST_PLATES]
    if len(doubtful) == len(catalogued) > 0:
        remarks.warn(
            "the stars have no proper motions, which in 25 years move most stars by tenths of an arcsecond. "
            "Add the columns pm_ra and pm_dec, or a column epoch if the places are of the plate's own time."
        )
        return
    for entry in doubtful:
        remarks.warn("no proper motion is given, so the place may be tenths of an arcsecond off.", entry.star.name)
    if len(resting) > len(doubtful):
        remarks.note(f"stars without a proper motion are used as they stand: {len(resting) - len(doubtful)}.")


def _say_what_was_taken(
    table: Table, first: StarRow, outcome: EpochOutcome, how_motions_fit: str, remarks: Remarks
) -> None:
    """Name the frame, the epoch and the motions in one note. ICRS places of a stated epoch need none."""
    listed = [entry for entry in outcome.listed if not entry.star.apparent]
    equinoxes = list(dict.fromkeys(str(entry.equinox) for entry in listed))
    is_converted = any(entry.equinox != ICRS for entry in listed)
    had_a_choice = any(entry.rivals or entry.of_motions not in (None, ICRS) for entry in listed)
    if not listed or not (is_converted or had_a_choice or outcome.reason or how_motions_fit):
        return

    sentences = [f"the places under {table.headings[first.place.ra]} are taken as {some(equinoxes)}"]
    sentences[0] += ", and converted to the ICRS." if is_converted else "."
    undated = [entry for entry in listed if not entry.epoch_stated]
    if undated:
        reason = f", {outcome.reason}" if outcome.reason else ""
        sentences.append(f"No epoch is stated; {undated[0].star.epoch:g} is used{reason}.")
    else:
        sentences.append(f"Their epoch is {some(list(dict.fromkeys(f'{entry.star.epoch:g}' for entry in listed)))}.")
    if motions := first.place.motions:
        how = how_motions_fit or f"read as {listed[0].of_motions or listed[0].equinox}"
        sentences.append(f"The proper motions under {table.headings[motions.ra]} are {how}.")
    remarks.note(" ".join(sentences))


def star_rows(star_list: StarList) -> tuple[list[str], list[list[Cell]]]:
    """Give the columns and rows of a table that `read_stars` turns into exactly these stars."""
    kinds = sorted({star.apparent for star in star_list}) or [False]
    places = [column for apparent in kinds for column in (("ra_app", "dec_app") if apparent else ("ra", "dec"))]
    rare_cells = [_rare_cells(star) for star in star_list]
    rare = [column for column in _rare_cells(Star("", 0, 0)) if any(cells[column] for cells in rare_cells)]
    rows: list[list[Cell]] = []
    for star, cells in zip(star_list, rare_cells, strict=True):
        place = [angle if kind == star.apparent else None for kind in kinds for angle in (star.ra_deg, star.dec_deg)]
        numbers = (*place, star.pm_ra, star.pm_dec, star.parallax_mas, star.epoch, star.mag)
        rows.append([star.name, *map(exact, numbers), star.group, star.role, *(cells[column] for column in rare)])
    return ["star", *places, "pm_ra", "pm_dec", "parallax", "epoch", "mag", "group", "role", *rare], rows


def _rare_cells(star: Star) -> dict[str, Cell]:
    """Give the cells of the columns that are written only if some star fills them."""
    return {
        "radial_velocity": exact(star.radial_velocity_km_s or None),
        "other_names": "|".join(star.other_names),
        "no_gaia_match": "yes" if star.no_gaia_match else "",
    }
