"""An archive or a groups table as the input of series, one for each instrument."""

import hashlib
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from reduction.basics.messages import Message, note
from reduction.basics.notation import counted
from reduction.paper.results import GroupResult
from reduction.plates.assessment import MEASURING, Summary
from reduction.series.group_numbering import numbered_by_stars
from reduction.series.residuals import evening_mjd
from reduction.sky.stars import Star, StarList, name_key
from reduction.tables.groups import read_group_table
from reduction.tables.plan import ReadingPlan
from reduction.tube.instrument import Instrument

# Two instruments of one name are the same within these. dU takes on any change of the adopted longitude, but φ hardly
# depends on the adopted latitude. Both are chosen by judgement.
_SAME_LON_S = 1e-4
_SAME_LAT_DEG = 0.01

_NUMBERED_NOTE = note("No star list numbers the groups of the whole nights, so they are numbered here by their stars.")


@dataclass(frozen=True)
class Source:
    """The reduced groups of one instrument, and what a reader should know of them."""

    name: str  # of the file
    instrument: Instrument
    groups: tuple[GroupResult, ...]
    plates: tuple[Summary, ...] = ()  # the plate of each group, if they come from an archive
    notes: tuple[Message, ...] = ()
    simulated: bool = False
    credit: str = ""  # goes on the figures
    stars: StarList | None = None  # the list that the groups were reduced with; corrections are wrong for any other
    sha256: str = ""  # of a groups table


def archive_sources(name: str, summaries: Iterable[Summary], lists: Sequence[StarList] = ()) -> list[Source]:
    """Take every group that has a result, of a plate with several too. The instrument with most plates comes first."""
    reduced = [plate for plate in summaries if any(map(_has_result, plate.groups))]
    rows_by_instrument = _by_instrument([plate.instrument for plate in reduced])
    return [
        _source_of_plates(name, instrument, [reduced[row] for row in rows], lists)
        for instrument, rows in rows_by_instrument.items()
    ]


def _has_result(group: GroupResult) -> bool:
    return group.lat_deg is not None or group.du_s is not None


def _source_of_plates(name: str, instrument: Instrument, plates: list[Summary], lists: Sequence[StarList]) -> Source:
    pairs = [(plate, group) for plate in plates for group in plate.groups if _has_result(group)]
    groups = tuple(group for _, group in pairs)
    notes = _plate_notes(plates)
    if _are_unnumbered_whole_nights(groups, n_nights=len(plates)):
        groups = numbered_by_stars(groups)
        notes.append(_NUMBERED_NOTE)
    list_names = {plate.star_list for plate in plates}
    return Source(
        name,
        instrument,
        groups,
        plates=tuple(plate for plate, _ in pairs),
        notes=tuple(notes),
        simulated=any(plate.simulated for plate in plates),
        stars=_merged_list([star_list for star_list in lists if star_list.name in list_names]),
    )


def _plate_notes(plates: list[Summary]) -> list[Message]:
    counts = {
        "Simulated plates": sum(plate.simulated for plate in plates),
        "Plates with unreviewed flags, which count like the others": sum(bool(plate.open_flags) for plate in plates),
        "Plates still being measured": sum(plate.state == MEASURING for plate in plates),
    }
    return [note(f"{kind}: {n} of {len(plates)}.") for kind, n in counts.items() if n]


def _merged_list(lists: Sequence[StarList]) -> StarList | None:
    """Make the plates' lists one. None if they are empty, or give a star different places, or apparent ones."""
    stars: dict[str, Star] = {}
    for star_list in lists:
        for star in star_list:
            first_given = stars.setdefault(name_key(star.name), star)
            if star.apparent or star != first_given:
                return None
    if not stars:
        return None
    name = " + ".join(sorted({star_list.name for star_list in lists if len(star_list)}))
    warnings = tuple(dict.fromkeys(warning for star_list in lists for warning in star_list.warnings))
    return StarList(name, tuple(stars.values()), warnings)


def table_sources(
    path: str | Path, instrument: Instrument | None = None, encoding: str | None = None, plan: ReadingPlan | None = None
) -> list[Source]:
    """Read the rows of a groups table. `instrument`, or else Potsdam's, is that of the rows that name none."""
    table = read_group_table(path, instrument, encoding, plan)
    file = Path(path)
    checksum = hashlib.sha256(file.read_bytes()).hexdigest() if file.is_file() else ""  # a pipe is read only once
    sources = []
    for station, rows in _by_instrument(table.instruments).items():
        groups = tuple(table.groups[row] for row in rows)
        star_names = [table.stars[row] for row in rows]
        notes = [*table.account, *table.notes]
        if table.simulated:
            notes.append(note("The table has simulated groups."))
        nights = np.unique(evening_mjd(np.array([group.mjd or 0 for group in groups]), station))
        if any(star_names) and _are_unnumbered_whole_nights(groups, len(nights)):
            groups = numbered_by_stars(groups, star_names)
            notes.append(_NUMBERED_NOTE)
        sources.append(
            Source(file.name, station, groups, notes=tuple(notes), simulated=table.simulated, sha256=checksum)
        )
    return sources


def _are_unnumbered_whole_nights(groups: Sequence[GroupResult], n_nights: int) -> bool:
    return len(groups) > n_nights and all(group.group is None for group in groups)


def _by_instrument(instruments: Sequence[Instrument]) -> dict[Instrument, list[int]]:
    """Sort the rows by their instrument, the one with most rows first.

    Instruments of one name and place count as one, and the commonest of them stands for all.
    """
    rows_of: dict[Instrument, list[int]] = {}
    for row, instrument in enumerate(instruments):
        rows_of.setdefault(instrument, []).append(row)
    joined: dict[Instrument, list[int]] = {}
    for instrument in _commonest_first(rows_of):
        representative = next((other for other in joined if _is_same(instrument, other)), instrument)
        joined.setdefault(representative, []).extend(rows_of[instrument])
    return {instrument: sorted(joined[instrument]) for instrument in _commonest_first(joined)}


def _commonest_first(rows_of: dict[Instrument, list[int]]) -> list[Instrument]:
    return sorted(rows_of, key=lambda instrument: -len(rows_of[instrument]))


def _is_same(a: Instrument, b: Instrument) -> bool:
    same_place = abs(a.lon_s - b.lon_s) < _SAME_LON_S and abs(a.lat_deg - b.lat_deg) < _SAME_LAT_DEG
    return same_place and name_key(a.name) == name_key(b.name)


def instrument_labels(sources: Sequence[Source]) -> list[str]:
    """Name each instrument, with its adopted place where the names do not tell them apart."""
    names = [source.instrument.name for source in sources]

    def label(instrument: Instrument) -> str:
        if names.count(instrument.name) == 1:
            return instrument.name
        return f"{instrument.name} at {instrument.lat_deg:+.3f}°, {instrument.lon_s:+.4f} s"

    return [label(source.instrument) for source in sources]


def several_series_notes(sources: Sequence[Source]) -> list[Message]:
    """Say so, in one note, if there is more than one series."""
    if len(sources) < 2:
        return []
    sizes = [
        f"{label} ({counted(len(source.groups), 'group')})"
        for label, source in zip(instrument_labels(sources), sources, strict=True)
    ]
    return [note(f"Each instrument has a series of its own: {'; '.join(sizes)}.")]
