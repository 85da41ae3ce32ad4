"""The groups, stars and findings tables. Scripts rely on these columns: add to them, never rename one."""

from collections.abc import Iterable, Iterator, Mapping, Sequence

from reduction.basics.notation import format_dms
from reduction.checks.flags import Flag
from reduction.paper.results import GroupResult, StarResult
from reduction.plates.assessment import MEASURING, SIGNED_OFF, Summary
from reduction.plates.omissions import Omission
from reduction.plates.review_queue import findings
from reduction.sky.earth import date_of
from reduction.tables import provenance
from reduction.tables.output import Cell, Number, exact, fixed

Row = dict[str, Cell]
Table = tuple[list[str], list[list[Cell]]]
Stream = tuple[list[str], Iterable[list[Cell]]]  # a table whose rows are made as they are written

_PLATE = ["plate", "night", "state", "star_list", "data"]
GROUP_COLUMNS = [
    *["date", "mjd", "group", "n_time", "du_s", "du_err_s", "n_lat", "lat_dms", "lat_deg", "lat_err_arcsec"],
    *["theta_rad", "a_x_mm_per_s", "c_mm", "method", "theta_err_rad", "a_x_err_mm_per_s", "y_scale", "skew_rad"],
    *["flags", "unreviewed", "signed_by", "signed_at", *_PLATE, "notes", *provenance.PLATE_COLUMNS, "stars"],
    *["left_out", "corrected", "scale_from_pattern"],
]
STAR_COLUMNS = [
    *["star", "theta_rad", "a_x_mm_per_s", "z_m_arcsec", "t_m_s", "lat_deg", "du_s", "flags"],
    *["in_time", "in_lat", "review", "note", "reviewer", "method", "group", *_PLATE, *provenance.PLATE_COLUMNS],
    *["mjd", "ra_app_deg", "dec_app_deg"],
]
# A brief table still says whether a row can be trusted: its state, and whether it is simulated.
BRIEF_GROUP_COLUMNS = [
    *["plate", "date", "mjd", "group", "n_time", "du_s", "du_err_s", "n_lat", "lat_deg", "lat_err_arcsec"],
    *["state", "left_out", "corrected", "data"],
]
BRIEF_STAR_COLUMNS = [
    *["plate", "star", "mjd", "group", "z_m_arcsec", "t_m_s", "lat_deg", "du_s"],
    *["in_time", "in_lat", "flags", "review", "note", "data"],
]
FINDING_COLUMNS = [
    *["plate", "star", "kind", "text", "image", "night", "fitting_night", "fitting_clock", "thresholds"],
    *provenance.PROGRAM_COLUMNS,
    "background",
]

# The decimals of the columns that hold a result's field of the same name. They lose nothing that was measured.
_GROUP_DECIMALS = {
    "mjd": 5,
    "du_s": 6,
    "du_err_s": 6,
    "lat_deg": 9,
    "lat_err_arcsec": 4,
    "c_mm": 6,
    "theta_rad": 10,
    "theta_err_rad": 10,
    "a_x_mm_per_s": 10,
    "a_x_err_mm_per_s": 10,
    "y_scale": 10,
    "skew_rad": 10,
}
_STAR_DECIMALS = {"theta_rad": 10, "a_x_mm_per_s": 10, "z_m_arcsec": 5, "t_m_s": 6, "lat_deg": 9, "du_s": 6}
_TRANSIT_MJD_DECIMALS = 7  # a hundredth of a second


def _by_columns(columns: list[str], rows: Iterable[Row]) -> Table:
    """Make a table from rows that name their cells."""
    return columns, [[row[name] for name in columns] for row in rows]


def data_cell(simulated: bool) -> str:
    """Give what the column `data` says."""
    return "simulated" if simulated else ""


def _plate_cells(summary: Summary, group: GroupResult) -> Row:
    return {
        "plate": summary.name,
        "night": summary.night.isoformat() if summary.night else None,
        "group": group.group,
        "method": group.method,
        "state": summary.state,
        "star_list": summary.star_list,
        "data": data_cell(summary.simulated),
        **provenance.plate_cells(summary),
    }


def _flag_texts(summary: Summary, star: str) -> str:
    """Join the texts of a star's flags, or of the plate's own if `star` is empty."""
    return " ".join(flag.text for flag in summary.flags if flag.star == star)


def group_stars(group: GroupResult) -> list[str]:
    """Name the stars that have a result, by which a group without a number is known again."""
    return [star.star for star in group.stars if star.lat_deg is not None or star.du_s is not None]


def _unreviewed(summary: Summary, group: GroupResult) -> str:
    """Name the stars with open flags, but for those of the plate's other groups. "plate" stands for its own flags."""
    of_other_groups = {star.star for star in summary.result.stars} - {star.star for star in group.stars}
    names = (flag.star or "plate" for flag in summary.unanswered_flags if flag.star not in of_other_groups)
    return ", ".join(dict.fromkeys(names))


def _left_out(summary: Summary, group: GroupResult) -> str:
    """Word the stars that do not count, but for those that belong to the plate's other groups."""
    if group is summary.result:
        return "; ".join(map(str, summary.left_out))
    return "; ".join(str(star) for star in summary.left_out if _group_of(star, summary) in (group, None))


def _group_of(omission: Omission, summary: Summary) -> GroupResult | None:
    """Find the group that has a star or, if none has, the one to which the star list gives it."""
    having = [group for group in summary.groups if group.star(omission.star)]
    listed = [group for group in summary.groups if group.group is not None and group.group == omission.listed_group]
    return next(iter(having + listed), None)


def _group_row(summary: Summary, group: GroupResult, corrected: str) -> Row:
    signed = summary.signed if summary.state == SIGNED_OFF else None
    return {
        **_plate_cells(summary, group),
        **{name: fixed(getattr(group, name), decimals) for name, decimals in _GROUP_DECIMALS.items()},
        "date": None if group.mjd is None else date_of(group.mjd).isoformat(),
        "n_time": group.n_time,
        "n_lat": group.n_lat,
        "lat_dms": None if group.lat_deg is None else Number(format_dms(group.lat_deg, decimals=4)),
        "flags": _flag_texts(summary, ""),
        "unreviewed": _unreviewed(summary, group),
        "signed_by": signed.who if signed else None,
        "signed_at": signed.when if signed else None,
        "notes": " ".join(summary.notes),
        "stars": "; ".join(group_stars(group)),
        "left_out": _left_out(summary, group),
        "corrected": corrected,
        "scale_from_pattern": 1 if group.scale_from_pattern else None,
    }


def review_state(summary: Summary, star: str) -> str:
    """Give the word "unreviewed", the verdict, or nothing for a star that needs none."""
    if any(flag.star == star for flag in summary.unanswered_flags):
        return "unreviewed"
    return summary.decisions[star].verdict if star in summary.decisions else ""


def _review_cells(summary: Summary, star: str) -> Row:
    """Make the cells of what people did with a star: the operator's removals, and then the reviewer's verdict."""
    removals = [omission for omission in summary.omissions if omission.star == star and omission.by_operator]
    verdicts = [removal.verdict for removal in removals] + [review_state(summary, star)]
    notes = [removal.reason for removal in removals]
    people = [removal.who for removal in removals]
    if decision := summary.decisions.get(star):
        notes.append(decision.note)
        people.append(decision.who)
    return {"review": _joined(verdicts), "note": _joined(notes), "reviewer": _joined(people)}


def _joined(texts: Iterable[str]) -> str:
    return "; ".join(dict.fromkeys(filter(None, texts)))


def _star_row(summary: Summary, group: GroupResult, star: StarResult) -> Row:
    mjd, ra_deg, dec_deg = summary.transits.get(star.star, (None, None, None))
    return {
        **_plate_cells(summary, group),
        **{name: fixed(getattr(star, name), decimals) for name, decimals in _STAR_DECIMALS.items()},
        "star": star.star,
        "flags": _flag_texts(summary, star.star),
        "in_time": int(star.in_time),
        "in_lat": int(star.in_lat),
        **_review_cells(summary, star.star),
        "mjd": fixed(mjd, _TRANSIT_MJD_DECIMALS),
        "ra_app_deg": fixed(ra_deg, _STAR_DECIMALS["lat_deg"]),
        "dec_app_deg": fixed(dec_deg, _STAR_DECIMALS["lat_deg"]),
    }


def groups_table(
    summaries: Iterable[Summary],
    by_group: bool = True,
    *,
    corrected: Mapping[int, str] | None = None,
    brief: bool = False,
) -> Table:
    """Make one row for each group that has readings; or, if not `by_group`, for each plate.

    `corrected` has that column's text by the plates' ids, since only an archive knows a plate's past.
    """
    corrected = corrected or {}
    rows = []
    for summary in summaries:
        groups = summary.groups if by_group else [summary.result]
        rows += [_group_row(summary, group, corrected.get(summary.id, "")) for group in groups if group.stars]
    return _by_columns(BRIEF_GROUP_COLUMNS if brief else GROUP_COLUMNS, rows)


def _star_rows(summary: Summary) -> Iterator[Row]:
    """Yield each star's row, with its result in its own group. Stars that an operator took out follow, without one."""
    in_groups = {star.star: (group, star) for group in summary.groups for star in group.stars}
    for on_plate in summary.result.stars:
        group, star = in_groups.get(on_plate.star, (summary.result, on_plate))
        yield _star_row(summary, group, star)
    taken_out = {omission.star: omission for omission in summary.left_out if not summary.result.star(omission.star)}
    for name, omission in taken_out.items():
        yield _star_row(summary, _group_of(omission, summary) or summary.result, StarResult(name))


def stars_stream(summaries: Iterable[Summary], *, brief: bool = False) -> Stream:
    """Make one row for each star that was measured. Rows come on demand."""
    columns = BRIEF_STAR_COLUMNS if brief else STAR_COLUMNS
    return columns, ([row[name] for name in columns] for summary in summaries for row in _star_rows(summary))


def stars_table(summaries: Iterable[Summary]) -> Table:
    """Give `stars_stream` with all its rows in memory."""
    columns, rows = stars_stream(summaries)
    return columns, list(rows)


def _finding_row(summary: Summary, flag: Flag) -> Row:
    of_this_plate = not flag.traits.of_many_plates  # an error of the star list is no plate's
    return {
        "plate": summary.name if of_this_plate else None,
        "star": flag.star,
        "kind": flag.kind,
        "text": flag.text_with_symptoms,
        "background": flag.background,
        "image": flag.image,
        "night": summary.night.isoformat() if of_this_plate and summary.night else None,
        "fitting_night": flag.night.isoformat() if flag.night else None,
        "fitting_clock": exact(flag.clock_s),
        "thresholds": provenance.thresholds_text(summary.thresholds),
        **provenance.program_cells(),
    }


def findings_table(summaries: Iterable[Summary]) -> Table:
    """Make one row for each open flag, the gravest first."""
    return _by_columns(FINDING_COLUMNS, (_finding_row(summary, flag) for summary, flag in findings(summaries)))


def caveats(summaries: Sequence[Summary]) -> list[str]:
    """List what the reader of an export should be told."""
    counts = {
        "Plates with unreviewed flags (see the unreviewed column)": sum(bool(plate.open_flags) for plate in summaries),
        "Plates still being measured": sum(plate.state == MEASURING for plate in summaries),
        "Plates without readings, which have no row": sum(not plate.result.stars for plate in summaries),
        "Simulated plates": sum(plate.simulated for plate in summaries),
    }
    return _counts_in_words(counts, len(summaries))


def unchecked(summaries: Sequence[Summary]) -> list[str]:
    """List what the reader of the findings should be told: which plates are silent for want of something to check."""
    results = [plate.result for plate in summaries if plate.result.stars]
    incomplete = sum(result.lat_deg is None or result.du_s is None for result in results)
    counts = {
        "Plates without readings": len(summaries) - len(results),
        "Plates still being measured": sum(plate.state == MEASURING for plate in summaries),
        "Plates without a latitude or without dU, whose night cannot be checked in full": incomplete,
    }
    return _counts_in_words(counts, len(summaries))


def _counts_in_words(counts: dict[str, int], plates: int) -> list[str]:
    return [f"{what}: {count} of {plates}." for what, count in counts.items() if count]
