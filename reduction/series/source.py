"""An archive or a groups table as the input of series, one for each instrument; and corrected stars put back."""

import hashlib
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from reduction.basics.notation import counted
from reduction.paper.results import GroupResult
from reduction.plates.assessment import MEASURING, Summary
from reduction.series.recognition import numbered_by_stars
from reduction.sky.stars import Star, StarList, name_key
from reduction.tables.groups import read_group_table
from reduction.tube.instrument import Instrument

_NUMBERED = "No star list numbers the groups of the whole nights, so they are numbered here by their stars."


@dataclass(frozen=True)
class Source:
    """The reduced groups of one instrument, and what a reader should know of them.

    `name` is that of the file, and `sha256` a table's checksum. From an archive, `plates` has the plate of each group.
    `stars` is the list that the groups were reduced with, if that is known; corrections are wrong for any other.
    A `credit` goes on the figures.
    """

    name: str
    instrument: Instrument
    groups: tuple[GroupResult, ...]
    plates: tuple[Summary, ...] = ()
    notes: tuple[str, ...] = ()
    simulated: bool = False
    credit: str = ""
    stars: StarList | None = None
    sha256: str = ""


def archive_sources(name: str, summaries: Iterable[Summary], lists: Sequence[StarList] = ()) -> list[Source]:
    """Every group that has a result, of a plate with several too. The instrument with most plates comes first."""
    reduced = [(s, own) for s in summaries if (own := [g for g in s.groups if (g.lat_deg, g.du_s) != (None, None)])]
    sources = []
    for instrument, rows in _by_instrument([summary.instrument for summary, _ in reduced]):
        here = [reduced[row] for row in rows]
        counts = {
            "Simulated plates": sum(s.simulated for s, _ in here),
            "Plates with unreviewed flags, which count like the others": sum(bool(s.open_flags) for s, _ in here),
            "Plates still being measured": sum(s.state == MEASURING for s, _ in here),
        }
        notes = tuple(f"{what}: {n} of {len(here)}." for what, n in counts.items() if n)
        plates, groups = zip(*((summary, group) for summary, own in here for group in own), strict=True)
        if len(groups) > len(here) and all(group.group is None for group in groups):
            groups = numbered_by_stars(groups)
            notes += (_NUMBERED,)
        used = {summary.star_list for summary in plates}
        stars = common_list([star_list for star_list in lists if star_list.name in used])
        sources.append(Source(name, instrument, groups, plates, notes, bool(counts["Simulated plates"]), stars=stars))
    return sources


def table_sources(path: str | Path, instrument: Instrument | None = None, encoding: str | None = None) -> list[Source]:
    """The rows of a groups table. `instrument`, or else Potsdam's, is that of the rows that name none."""
    table, file = read_group_table(path, instrument, encoding), Path(path)
    notes = (*table.notes, *["The table has simulated groups."] * table.simulated)
    checksum = hashlib.sha256(file.read_bytes()).hexdigest() if file.is_file() else ""  # a pipe is read only once
    sources = []
    for own, rows in _by_instrument(table.instruments):
        groups, stars = tuple(table.groups[row] for row in rows), [table.stars[row] for row in rows]
        source = Source(file.name, own, groups, notes=notes, simulated=table.simulated, sha256=checksum)
        nights = {math.floor((group.mjd or 0) + own.lon_s / 86400 - 0.5) for group in groups}
        if any(stars) and len(groups) > len(nights) and all(group.group is None for group in groups):
            source = replace(source, groups=numbered_by_stars(groups, stars), notes=(*notes, _NUMBERED))
        sources.append(source)
    return sources


def several_note(sources: Sequence[Source]) -> str:
    """Says that there is more than one series; or nothing."""
    each = "; ".join(
        f"{label} ({counted(len(s.groups), 'group')})" for label, s in zip(labels(sources), sources, strict=True)
    )
    return f"Each instrument has a series of its own: {each}." if len(sources) > 1 else ""


def labels(sources: Sequence[Source]) -> list[str]:
    """The instruments' names, with their adopted places where the names do not tell them apart."""
    names = [source.instrument.name for source in sources]
    return [
        own.name if names.count(own.name) == 1 else f"{own.name} at {own.lat_deg:+.3f}°, {own.lon_s:+.4f} s"
        for own in (source.instrument for source in sources)
    ]


def _same_place(a: Instrument, b: Instrument) -> bool:
    """dU depends on the adopted longitude, but φ hardly on the adopted latitude."""
    return abs(a.lon_s - b.lon_s) < 1e-4 and abs(a.lat_deg - b.lat_deg) < 0.01


def _by_instrument(instruments: Sequence[Instrument]) -> list[tuple[Instrument, list[int]]]:
    """Each instrument, known by its name and place, with its rows; the one with most rows first."""
    rows: dict[Instrument, list[int]] = {}
    for row, instrument in enumerate(instruments):
        rows.setdefault(instrument, []).append(row)
    joined: dict[Instrument, list[int]] = {}
    for own in sorted(rows, key=lambda instrument: -len(rows[instrument])):
        alike = (other for other in joined if _same_place(own, other) and name_key(own.name) == name_key(other.name))
        joined.setdefault(next(alike, own), []).extend(rows[own])
    return sorted(((own, sorted(rows)) for own, rows in joined.items()), key=lambda pair: -len(pair[1]))


def common_list(lists: Sequence[StarList]) -> StarList | None:
    """The plates' lists as one; None if they give a star different places, or apparent ones."""
    stars: dict[str, Star] = {}
    for star in (star for star_list in lists for star in star_list):
        if star.apparent or stars.setdefault(name_key(star.name), star) != star:
            return None
    names = " + ".join(sorted({star_list.name for star_list in lists if len(star_list)}))
    warnings = tuple(dict.fromkeys(warning for star_list in lists for warning in star_list.warnings))
    return StarList(names, tuple(stars.values()), warnings) if stars else None


def with_corrected_stars(own: StarList, corrected: StarList) -> StarList:
    """A plate's list with the places of the corrected one, and under its name. No list stays no list."""
    return replace(own, name=corrected.name, stars=tuple(corrected.find(s.name) or s for s in own)) if len(own) else own
