"""The tables and sentences of the programme page."""

from collections import Counter
from collections.abc import Mapping, Sequence

from reduction.basics.notation import counted, format_hms
from reduction.series.programme_table import day_text
from reduction.sky.hipparcos import coverage_note
from reduction.sky.planning import BALANCE_ARCSEC, PlannedStar, mean_z_arcsec
from reduction.sky.programme import BUNDLED_NAME, ProgrammeGroup, bundled_kind
from reduction.sky.stars import MAIN, Star, StarList
from reduction.tube.instrument import Instrument
from widgets.series.table_texts import NOTHING, signed
from widgets.series.text_table import TableTexts

_REBUILT = (
    "The bundled groups are not the original catalogue: they are rebuilt from Hipparcos within Table 1's ranges, for "
    "1972 to 1974. Any star of the zone can be named on a plate."
)
_TABLE_1_HEADINGS = ("N", "H", "Z", "α (h:m)", "Season")


def has_rebuilt_groups(stars: StarList) -> bool:
    """Tell whether a list is Potsdam's bundled one, or that with corrections, which are added to its name."""
    return stars.name.startswith(BUNDLED_NAME)


def about_list(stars: StarList, instrument: Instrument, *, has_groups: bool, is_in_use: bool) -> str:
    """Say which list is on show, and what can be done with it."""
    if has_rebuilt_groups(stars):
        sentences = [_REBUILT, stars.name.removeprefix(BUNDLED_NAME).removeprefix(";").strip()]
    else:
        sentences = [f"Star list: {stars.name or 'unnamed'}, {counted(len(stars), 'star')}."]
        if instrument.name not in stars.name:
            sentences.append(f"Instrument: {instrument.name}.")
    if not has_groups:
        sentences.append("“Build a programme” chooses groups from it.")
    elif not is_in_use:
        sentences.append("A plate uses it once its file is chosen in the plate's form.")
    if bundled_kind(stars, instrument):
        sentences.append(coverage_note(instrument))
    return " ".join(sentence for sentence in sentences if sentence)


def table_1_texts(
    numbers: Sequence[int | None],
    seasons: Sequence[ProgrammeGroup],
    listed: Mapping[int | None, Sequence[Star]] | None,
) -> TableTexts:
    """Write a row of Table 1 for each of the `numbers`. Given the `listed` stars of each group, add their count."""
    cells: dict[int | None, list[str]] = {group.group: _table_1_cells(group) for group in seasons}
    blanks = [""] * len(_TABLE_1_HEADINGS)
    headings = ["Group", *_TABLE_1_HEADINGS]
    rows = [[NOTHING if number is None else str(number), *cells.get(number, blanks)] for number in numbers]
    if listed is not None:
        headings.append("In list")
        for row, number in zip(rows, numbers, strict=True):
            row.append(str(len(listed.get(number, ()))))
    return TableTexts(headings, rows)


def _table_1_cells(group: ProgrammeGroup) -> list[str]:
    ra = "–".join(f"{ra_s // 3600}:{ra_s // 60 % 60:02}" for ra_s in (group.ra_first_s, group.ra_last_s))
    season = f"{day_text(group.season_first)}–{day_text(group.season_last)}"
    return [str(group.n), str(group.main), str(group.extra), ra, season]


def star_table(planned: Sequence[PlannedStar]) -> TableTexts:
    """List a group's stars in the order of their transits."""
    stars_in_cycle = Counter(entry.cycle for entry in planned)
    rows = [
        [
            str(number),
            entry.star.name,
            "" if entry.star.role == MAIN else "extra",
            "" if entry.star.mag is None else f"{entry.star.mag:.1f}",
            format_hms(round(entry.t0_s) % 86400, 0),
            "" if entry.gap_s is None else f"{entry.gap_s:.0f}",
            signed(entry.z_m_arcsec / 60, 2),
            f"{entry.cycle} shared" if stars_in_cycle[entry.cycle] > 1 else str(entry.cycle),
        ]
        for number, entry in enumerate(planned, start=1)
    ]
    return TableTexts(["", "Star", "Role", "Mag", "Transit (UT)", "Gap (s)", "(z_m) (′)", "Cycle"], rows)


def group_heading(group: int | None, planned: Sequence[PlannedStar], tonight: Sequence[int]) -> str:
    """Count a group's stars, and say if it is not one of the night's."""
    n_main = sum(entry.star.role == MAIN for entry in planned)
    stars = f"{counted(n_main, 'main star')}, {len(planned) - n_main} extra"
    if group is None:
        return f"The list: {stars}"
    return f"Group {group}: {stars}" if group in tonight else f"Group {group}: {stars}, out of season"


def balance_text(group: int | None, planned: Sequence[PlannedStar]) -> str:
    """Hold a group against (61)."""
    if not planned and group is not None:
        return "The list has no star in this group."
    mean_z = mean_z_arcsec(planned)
    if mean_z is None:
        return ""
    limit = f"condition (61) allows ±{BALANCE_ARCSEC / 60:g}′"
    return f"Mean zenith distance of the main stars: {signed(mean_z / 60, 2)}′; {limit}."
