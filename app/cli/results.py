"""The commands that say what an archive holds."""

from argparse import ArgumentParser, Namespace

from app.cli.command import Command
from app.cli.console import output_options, say, write
from reduction.basics.exceptions import InputError
from reduction.tables import export as tables


def _export_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("archive", metavar="ARCHIVE")
    output_options(parser)
    which = parser.add_mutually_exclusive_group()
    which.add_argument("--per-star", action="store_true", help="the stars table")
    which.add_argument("--readings", action="store_true", help="the readings table")
    parser.add_argument("--plate", metavar="NAME", help="only the plate of this name")
    parser.add_argument("--brief", action="store_true", help="only the chief columns of the groups or stars table")
    parser.add_argument("--signed", action="store_true", help="only the plates that are signed off")


def _table_name(arguments: Namespace) -> str:
    if arguments.readings:
        return "readings"
    return "stars" if arguments.per_star else "groups"


def export(arguments: Namespace) -> None:
    """Write a table of an archive."""
    from reduction.archive.store import Archive
    from reduction.jobs.checking import checked
    from reduction.jobs.exporting import archive_stream, chosen, signed_only_note

    with Archive(arguments.archive) as archive:
        summaries = [summary for summary in checked(archive) if arguments.plate in (None, summary.name)]
        if arguments.plate and not summaries:
            raise InputError(f"{arguments.archive} has no plate named {arguments.plate}.")
        plates = chosen(summaries, signed_only=arguments.signed)
        table = archive_stream(archive, plates, _table_name(arguments), brief=arguments.brief)
        if arguments.signed:
            say([signed_only_note(summaries)])
        say(tables.caveats(plates))
        write(arguments, *table)


def _check_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("archive", metavar="ARCHIVE")
    output_options(parser)


def check(arguments: Namespace) -> None:
    """Write the findings table. Findings are its result and no failure, so the exit code is 0."""
    from reduction.archive.store import Archive
    from reduction.jobs.checking import checked

    with Archive(arguments.archive) as archive:
        summaries = checked(archive)
    columns, rows = tables.findings_table(summaries)
    troubled = sum(bool(summary.open_flags) for summary in summaries)
    say([f"Findings: {len(rows)}. Plates that need a person: {troubled} of {len(summaries)}."])
    say(tables.unchecked(summaries))
    write(arguments, columns, rows)


COMMANDS = (
    Command("check", "list all that needs a person in an archive, the gravest first", _check_arguments, check),
    Command("export", "write an archive's groups, stars or readings", _export_arguments, export),
)
