"""Tables of group results: the program's own, and the paper's appendix."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from statistics import fmean
from typing import NamedTuple

from reduction.basics.exceptions import InputError
from reduction.basics.messages import Message, note, warning
from reduction.basics.notation import format_dms, parse_degrees, quoted, some
from reduction.paper.results import GroupResult
from reduction.sky.earth import mjd_of
from reduction.tables import headings
from reduction.tables.date_column import JD_OF_MJD_ZERO
from reduction.tables.layout import Layout
from reduction.tables.plan import ReadingPlan
from reduction.tables.rows import Refusals, Row, Table
from reduction.tables.sorting import PassedOver
from reduction.tables.table import TableReader, reader_of
from reduction.tube.instrument import Instrument, potsdam

FARTHEST_DEG = 0.05  # from the instrument's latitude: well past a rounded one, and short of any other station

_MJD_LIMITS = (15020, 88069)  # 1900 to 2099
_RESULTS = ("du_s", "lat_deg", "lat_dms")
_LIMITS = {
    "du_s": (-86400, 86400),
    **dict.fromkeys(("du_err_s", "du_one_s", "lat_err_arcsec", "lat_one_arcsec"), (0, 1e6)),
    **dict.fromkeys(("theta_rad", "skew_rad"), (-7, 7)),
    **dict.fromkeys(("theta_err_rad", "theta_one_rad", "a_x_err_mm_per_s", "a_x_one_mm_per_s"), (0, 1e6)),
    **dict.fromkeys(("a_x_mm_per_s", "c_mm", "y_scale"), (-1e9, 1e9)),
}
_STATION = ("instrument", "instrument_lat_deg", "instrument_lon_s")
GROUP_RESULTS = Layout(
    "A groups table needs the column mjd or jd, and du_s, lat_deg or lat_dms.",
    {
        **dict.fromkeys(("mjd", "method", "data", "stars", "n_time", "n_lat", *_RESULTS, *_LIMITS, *_STATION), ""),
        "group": "gruppe",
    },
    [(time, result) for time in ("mjd", "jd") for result in _RESULTS],
    fallbacks={
        "date": "datum",
        "method": "methode",
        "group": "gr grp group_no gruppe_nr",
        "du_s": "du ΔU UT0-UTC TU0-TUC clock_correction uhrkorrektion поправка_часов",
        "mjd": "modified_julian_date modified_julian_day",
        "jd": "julian_date julian_day julianisches_datum юлианская_дата юлианский_день",
        "lat_dms": "breite polhöhe latitude lat phi φ",
    },
    table="groups",
    words={"date": headings.NIGHT, "group": headings.GROUP, "lat_dms": "latitude breite широт"},
    dittoed=("date", "group", "method", "data", *_STATION),
    dated="date",
)
_SUMMARY = re.compile(
    r"(\w+ )?(\w*mittel(wert)?e?|durchschnitt|summe|gesamt\w*|means?|average|avg|median|sum|total|ø|⌀|σ|"
    r"moyenne|m[eé]dia|průměr|средн\w+|平均)(?!\w).{0,20}",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class GroupTable:
    """The groups, the instrument and the stars' names of each, and what a reader should know of the table."""

    groups: tuple[GroupResult, ...]
    instruments: tuple[Instrument, ...]
    notes: tuple[Message, ...]
    simulated: bool = False
    stars: tuple[tuple[str, ...], ...] = ()
    account: tuple[Message, ...] = ()  # what was left of the file


class _Entry(NamedTuple):
    row: Row
    group: GroupResult


def _lines(rows: Sequence[Row]) -> str:
    return f"{rows[0].counted}{'s' * (len(rows) > 1)} {some(list(map(str, sorted(row.line for row in rows))))}"


def _latitude_column(row: Row) -> str:
    return "lat_deg" if row.has("lat_deg") else "lat_dms"


def _time_column(row: Row) -> str:
    return "jd" if "jd" in row.cells and not row.has("mjd") else "mjd"


def _mjd(row: Row, low: float, high: float) -> float:
    column = _time_column(row)
    if not row.has(column):
        raise row.error(f"{column} is empty, but a result needs its date.", column)
    zero = JD_OF_MJD_ZERO if column == "jd" else 0.0
    mjd = row.number(column, low + zero, high + zero) - zero
    return round(mjd, 8) if zero else mjd  # a float holds a Julian date to nine decimals


def _group(row: Row) -> GroupResult:
    return GroupResult(
        method=row.text("method").lower(),
        mjd=_mjd(row, *_MJD_LIMITS),
        group=row.optional_whole("group"),
        n_time=row.optional_whole("n_time"),
        n_lat=row.optional_whole("n_lat"),
        lat_deg=row.optional(_latitude_column(row), -90, 90, parse_degrees),
        stars=(),
        scale_from_pattern=False,
        **{column: row.optional(column, *limits) for column, limits in _LIMITS.items()},
    )


def _is_summary(row: Row, above: Sequence[_Entry]) -> bool:
    """Whether a row is labelled as a mean or a sum, or has no date and group but the mean MJD of all above."""
    named = [column for column in ("date", "group") if column in row.cells]
    bare = bool(named) and not any(map(row.has, named))
    labels = row.written if bare else [row.written[0], *(row.cells.get(column, "") for column in ("mjd", "jd", *named))]
    if any(map(_SUMMARY.fullmatch, labels)):
        return True
    if not (bare and row.has(_time_column(row)) and len(above) > 2 and any(map(above[-1].row.has, named))):
        return False
    return abs(_mjd(row, 0, 1e9) - fmean(entry.group.mjd or 0 for entry in above)) < 0.01


def _is_repeat(a: GroupResult, b: GroupResult) -> bool:
    """Whether two results of one time and group are one plate's: equal as printed, or by two methods."""
    pairs = ((a.du_s, b.du_s, 6e-5), (a.lat_deg, b.lat_deg, 6e-4 / 3600))
    equal = all(x == y or (x is not None and y is not None and abs(x - y) < within) for x, y, within in pairs)
    return equal or (a.group is not None and bool(a.method and b.method) and a.method != b.method)


def _once_each(entries: Sequence[_Entry], reader: TableReader) -> tuple[list[_Entry], list[Message]]:
    kept, repeats, rivals, days = [], [], [], dict[tuple[str, int | None, int], list[GroupResult]]()
    for row, group in entries:
        mjd, station = group.mjd or 0, row.text("instrument") + row.text("instrument_lon_s")
        near = (g for day in (-1, 0, 1) for g in days.get((station, group.group, int(mjd) + day), ()))
        same = [other for other in near if abs((other.mjd or 0) - mjd) < 0.006]
        if any(_is_repeat(group, other) for other in same):
            repeats.append(row)
            reader.pass_over(row, PassedOver.REPEAT)
            continue
        if same and group.group is not None:
            rivals.append(row)
        days.setdefault((station, group.group, int(mjd)), []).append(group)
        kept.append(_Entry(row, group))
    notes = []
    if rivals:
        notes.append(
            warning(
                f"a night's group is given twice with different results, and both count ({_lines(rivals)}). "
                "Remove one, or correct its date."
            )
        )
    if repeats:
        notes.append(note(f"Rows that repeat an earlier group, which counts once: {len(repeats)} ({_lines(repeats)})."))
    return kept, notes


def _date_disagrees(row: Row, group: GroupResult) -> bool:
    with suppress(InputError):  # the date only serves as a check, and may be the evening's
        return not -1 < (group.mjd or 0) - mjd_of(row.night("date")) < 2
    return False


def _nameless(entries: Sequence[_Entry]) -> list[Row]:
    """The rows with neither a group nor a day, in a table where most have both."""
    named = sum(row.has("date") and row.has("group") for row, _ in entries)
    rows = [row for row, _ in entries if not row.has("group") and len(re.findall(r"\w", row.cells.get("date", ""))) < 6]
    return rows if 2 * named > len(entries) else []


def _unread_results(table: Table) -> list[Message]:
    """What to say if one of the two results has no column, while some columns were not understood."""
    lacking = "du_s" if "du_s" not in table.headings else "" if {*_RESULTS[1:]} & table.headings.keys() else "lat_deg"
    unknown = some([quoted(heading) for heading in table.unknown if heading], 12)
    if not (lacking and unknown):
        return []
    return [note(f"The table has no column {lacking}. Headings that are not used: {unknown}.")]


def _table_entries(table: Table, reader: TableReader, refusals: Refusals) -> tuple[list[_Entry], list[Row]]:
    """Read one sheet's groups, and find its rows of means."""
    for column in ("du_s", "du_err_s"):
        table.require_unit(column, "s")
    entries: list[_Entry] = []
    summaries = list(table.sums)
    for row in table.rows:
        with refusals:
            if _is_summary(row, entries):
                summaries.append(row)
                reader.pass_over(row, PassedOver.SUMS)
            elif any(map(row.has, ("mjd", "jd", *_RESULTS))):
                entries.append(_Entry(row, _group(row)))
            else:
                reader.pass_over(row, PassedOver.REMARK)
    return entries, summaries


def group_entries(reader: TableReader) -> tuple[list[_Entry], list[Message]]:
    """Read the groups of every used sheet, each once and with its row, and say what is doubtful."""
    tables = reader.tables()
    refusals = Refusals()
    sheets = [_table_entries(table, reader, refusals) for table in tables]
    refusals.raise_any()
    summaries = [row for _, rows in sheets for row in rows]
    entries, notes = _once_each([entry for entries, _ in sheets for entry in entries], reader)
    if misdated := [entry.row for entry in entries if _date_disagrees(*entry)]:
        notes.insert(0, warning(f"date and mjd disagree, and mjd counts ({_lines(misdated)})."))
    if nameless := _nameless(entries):
        text = f"rows without a day and a group count as groups ({_lines(nameless)}). Remove any that are means."
        notes.insert(0, warning(text))
    notes += dict.fromkeys(message for table in tables for message in _unread_results(table))
    if summaries:
        notes.append(note(f"Rows of means or sums, which are no groups: {len(summaries)} ({_lines(summaries)})."))
    return entries, notes


def _instrument(row: Row, default: Instrument) -> Instrument:
    if not (row.has("instrument_lat_deg") or row.has("instrument_lon_s")):
        return default
    lat_deg, lon_s = row.number("instrument_lat_deg", -85, 85), row.number("instrument_lon_s", -43200, 43200)
    if abs(lat_deg - default.lat_deg) < 1e-7 and abs(lon_s - default.lon_s) < 1e-5:
        return replace(default, name=row.text("instrument") or default.name)
    own = {key: getattr(default, key) for key in ("c_mm", "interval_s", "exposure_s", "field_arcmin")}
    return Instrument(row.text("instrument") or "unnamed", lat_deg, lon_s, **own)


def _check_latitude(row: Row, lat_deg: float | None, instrument: Instrument) -> None:
    if lat_deg is None or abs(lat_deg - instrument.lat_deg) <= FARTHEST_DEG:
        return
    column = _latitude_column(row)
    if re.fullmatch(r"\d\d?:[\d.,]+", row.text(column)):
        cause = "A spreadsheet has probably cut it to minutes and seconds; format the column as text, or use lat_deg."
    elif abs(lat_deg + instrument.lat_deg) <= FARTHEST_DEG:
        cause = "Its sign seems to be wrong."
    elif row.has("instrument_lat_deg"):
        cause = "Look for a slip in the row."
    else:
        cause = "Give the latitude in full or, if the table is of another station, that station's instrument file."
    raise row.error(
        f"{column} is {quoted(row.cells[column])}, but the instrument ({instrument.name}) stands at "
        f"{format_dms(instrument.lat_deg, 0)}. {cause}",
        column,
    )


def read_group_table(
    path: str | Path, instrument: Instrument | None = None, encoding: str | None = None, plan: ReadingPlan | None = None
) -> GroupTable:
    """Read a groups table for a series. `instrument`, or else Potsdam's, is that of the rows that name none."""
    reader = reader_of(path, GROUP_RESULTS, encoding, plan)
    entries, notes = group_entries(reader)
    instruments = tuple(_instrument(entry.row, instrument or potsdam()) for entry in entries)
    for (row, group), own in zip(entries, instruments, strict=True):
        _check_latitude(row, group.lat_deg, own)
    simulated = any(entry.row.text("data").lower() == "simulated" for entry in entries)
    stars = tuple(tuple(filter(None, entry.row.text("stars").split("; "))) for entry in entries)
    groups = tuple(entry.group for entry in entries)
    return GroupTable(groups, instruments, tuple(notes), simulated, stars, tuple(reader.account()))


def read_groups(path: str | Path, encoding: str | None = None) -> list[GroupResult]:
    """The groups alone, of whatever station. A row with no MJD, no dU and no latitude is passed over."""
    return [entry.group for entry in group_entries(reader_of(path, GROUP_RESULTS, encoding))[0]]
