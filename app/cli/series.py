"""The commands that make a series of groups, and a programme to observe one.

Their work is imported only when they run, so that the other commands start quickly.
"""

from argparse import ArgumentParser, Namespace
from pathlib import Path
from typing import TYPE_CHECKING

from app.cli.command import Command
from app.cli.console import output_options, say, write
from app.cli.options import encoding_option, instrument_of, parsed, plan_of
from reduction.basics.exceptions import InputError
from reduction.basics.messages import note, warning
from reduction.basics.notation import parse_number

if TYPE_CHECKING:
    from reduction.series.source import Source

SERIES_TABLES = ("years", "counts", "pairs", "chain", "corrections", "residuals", "steps")


def _series_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("groups", metavar="GROUPS", help="a groups table or an archive")
    output_options(parser)
    parser.add_argument("--table", choices=SERIES_TABLES, default="years")
    parser.add_argument("--instrument", metavar="FILE", help="for a groups table that names none (default: Potsdam)")
    parser.add_argument("--apply-chain", action="store_true", help="correct each group by the chain method first")
    parser.add_argument("--apply-tide", action="store_true", help="take the solid-earth tide out of each group first")
    encoding_option(parser)


def series(options: Namespace) -> None:
    """Write a table of the series of each instrument."""
    from reduction.archive.schema import is_archive
    from reduction.series.analysis import analyse, with_chain
    from reduction.series.table_notes import series_notes
    from reduction.series.tables import series_table

    sources = _read_archive(options) if is_archive(options.groups) else _read_groups_table(options)
    if not any(group.mjd is not None for source in sources for group in source.groups):
        raise InputError(f"{options.groups} has no reduced group with a date.")
    analyses = [analyse(source, remove_tide=options.apply_tide) for source in sources]
    if options.apply_chain:
        analyses = [with_chain(analysis) for analysis in analyses]
    say(series_notes(options.table, analyses))
    write(options, *series_table(options.table, analyses))


def _read_archive(options: Namespace) -> list["Source"]:
    from reduction.archive.store import Archive
    from reduction.jobs.checking import checked
    from reduction.series.source import archive_sources

    if options.instrument:
        say([note("An archive's plates keep their own instruments, so --instrument is not used.")])
    with Archive(options.groups) as archive:
        return archive_sources(Path(options.groups).name, checked(archive), archive.star_lists())


def _read_groups_table(options: Namespace) -> list["Source"]:
    from reduction.series.source import table_sources

    instrument = instrument_of(options)
    sources = table_sources(options.groups, instrument, options.encoding, plan_of(options, "groups"))
    if options.instrument and any(source.instrument != instrument for source in sources):
        say([note("Rows that name their instrument keep it, so --instrument is not used for them.")])
    return sources


def _programme_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("--year", metavar="YYYY", type=int, required=True, help="the year in which it is observed")
    parser.add_argument("--until", metavar="YYYY", type=int, help="the last year, if it must hold for several")
    parser.add_argument("--instrument", metavar="FILE", help="instrument file (default: Potsdam)")
    parser.add_argument("--stars", metavar="TABLE", help="catalogue to choose from, or gaia (default: hipparcos)")
    parser.add_argument("--faintest", metavar="MAG", default="10", help="the faintest magnitude (default: 10)")
    parser.add_argument("--table", choices=("stars", "groups"), default="stars", help="a star list, or its Table 1")
    encoding_option(parser)
    output_options(parser)


def programme(options: Namespace) -> None:
    """Write the stars of 24 groups that keep the rules of chapter 5, or their Table 1."""
    from reduction.series.programme_table import programme_rows
    from reduction.sky.programme import BUNDLED_LISTS
    from reduction.sky.seasons import seasons, twilight_notes
    from reduction.sky.selection import build_programme
    from reduction.tables.star_list import read_stars, star_rows

    instrument = instrument_of(options)
    faintest_mag = parsed(options, "faintest", parse_number) or 0.0
    catalogue = None
    if options.stars in BUNDLED_LISTS:
        catalogue = BUNDLED_LISTS[options.stars](instrument)
    elif options.stars:
        catalogue = read_stars(options.stars, options.encoding, plan=plan_of(options, "stars"))
    stars = build_programme(instrument, options.year, options.until, catalogue, faintest_mag)
    groups = seasons(stars, options.year, instrument)

    say(warning(text, subject=name) for name, text in stars.warnings_for(star.name for star in stars))
    say([note(f"{len(stars)} stars in {len(groups)} groups.", subject=stars.name), *map(note, stars.notes)])
    say(twilight_notes(groups, options.year, instrument))
    columns, rows = star_rows(stars) if options.table == "stars" else programme_rows(groups)
    write(options, columns, rows)


COMMANDS = (
    Command("series", "yearly results of a groups table or an archive", _series_arguments, series),
    Command("programme", "choose groups of stars for a station and a year", _programme_arguments, programme),
)
