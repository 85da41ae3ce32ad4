"""An archive as tables."""

from collections.abc import Sequence

from reduction.archive.store import Archive
from reduction.plates.assessment import Summary
from reduction.tables.export import Stream, groups_table, stars_stream
from reduction.tables.export_readings import readings_stream


def archive_stream(archive: Archive, summaries: Sequence[Summary], name: str) -> Stream:
    """Make the "groups", "stars" or "readings" table of some plates. Write it while the archive is open."""
    if name == "readings":
        return readings_stream(archive.plate(summary.id) for summary in summaries)
    return stars_stream(summaries) if name == "stars" else groups_table(summaries)
