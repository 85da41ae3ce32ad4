"""An archive as tables: which plates, which table, and its first rows for a preview."""

from collections.abc import Collection, Iterable, Sequence
from itertools import islice

from reduction.archive.first_values import FirstValues, first_values
from reduction.archive.store import Archive
from reduction.basics.exceptions import InputError
from reduction.plates.assessment import SIGNED_OFF, Summary
from reduction.tables.export import Stream, Table, groups_table, stars_stream
from reduction.tables.export_readings import readings_stream


def chosen(
    summaries: Iterable[Summary], *, ids: Collection[int] | None = None, signed_only: bool = False
) -> list[Summary]:
    """Keep the plates with these `ids`, or all. A plate with an open finding does not count as signed."""
    plates = [summary for summary in summaries if ids is None or summary.id in ids]
    return [summary for summary in plates if summary.state == SIGNED_OFF] if signed_only else plates


def unsigned_count(summaries: Iterable[Summary]) -> int:
    """Count the plates that an export of signed plates leaves out."""
    return sum(summary.state != SIGNED_OFF for summary in summaries)


def signed_only_note(summaries: Sequence[Summary]) -> str:
    """Say how many of these plates an export of signed plates leaves out."""
    return f"Plates left out because they are not signed off: {unsigned_count(summaries)} of {len(summaries)}."


def archive_stream(archive: Archive, summaries: Sequence[Summary], name: str, *, brief: bool = False) -> Stream:
    """Make the "groups", "stars" or "readings" table of some plates. Write it while the archive is open."""
    if name == "readings":
        if brief:
            raise InputError("The readings table has no brief form, since 'import' needs its columns.")
        return readings_stream(archive.plate(summary.id) for summary in summaries)
    if name == "stars":
        return stars_stream(summaries, brief=brief)
    with archive.transaction():
        corrected = {summary.id: corrections(archive, summary) for summary in summaries}
    return groups_table(summaries, corrected=corrected, brief=brief)


def first_rows(
    archive: Archive, summaries: Iterable[Summary], name: str, *, brief: bool = False, count: int = 5
) -> Table:
    """Make the first rows of `archive_stream`, in a time that does not grow with the archive."""
    first_plates = list(islice((summary for summary in summaries if summary.result.stars), count))
    columns, rows = archive_stream(archive, first_plates, name, brief=brief)
    return columns, list(islice(rows, count))


def corrections(archive: Archive, summary: Summary) -> str:
    """Word each night or clock reading of a plate that is no longer its first one. Empty if there is none."""
    return "; ".join(_correction_phrases(first_values(archive, summary.id), summary))


def _correction_phrases(first: FirstValues, summary: Summary) -> list[str]:
    phrases = []
    if first.night not in (None, summary.night):
        phrases.append(f"night was {first.night}")
    if first.clock_s not in (None, summary.clock_s):
        phrases.append(f"clock reading was {first.clock_s:.10g}")
    phrases += [f"clock reading of {star} was {clock_s:.10g}" for star, clock_s in first.changed_star_clocks.items()]
    return phrases
