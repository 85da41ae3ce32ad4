"""Where a command's words go: tables to standard output or a file, messages to standard error."""

import sys
from argparse import ArgumentParser, Namespace
from collections.abc import Iterable, Sequence

from reduction.basics.exceptions import InputError
from reduction.basics.messages import Message
from reduction.tables import protection
from reduction.tables.output import Cell, table_lines, write_table

_INPUTS = (
    "readings",
    "scan",
    "turned_scan",
    "at",
    "archive",
    "other",
    "log",
    "groups",
    "stars",
    "instrument",
    "profile",
)


def output_options(parser: ArgumentParser) -> None:
    parser.add_argument("-o", "--output", metavar="FILE", help="write a file in place of standard output")
    parser.add_argument(
        "--format", choices=("csv", "ecsv"), help="ECSV has units (default: by the file's name, else CSV)"
    )
    parser.add_argument("--german", action="store_true", help="semicolons and decimal commas, for a spreadsheet")


def _wants_ecsv(options: Namespace) -> bool:
    if chosen := getattr(options, "format", None):
        return bool(chosen == "ecsv")
    return (getattr(options, "output", None) or "").lower().endswith(".ecsv")


def check_output(options: Namespace) -> None:
    """Refuse, before any work is done, an output that would replace an input, a scan or an archive."""
    if _wants_ecsv(options) and getattr(options, "german", False):
        raise InputError("ECSV has decimal points. Leave out --german, or write CSV.")
    inputs = [path for name in _INPUTS if isinstance(path := getattr(options, name, None), str)]
    protection.check_output(getattr(options, "output", None), inputs)


def say(messages: Iterable[Message | str]) -> None:
    """Print each message on standard error. A plain text is a note."""
    for message in messages:
        print(message, file=sys.stderr)


def write(options: Namespace, columns: Sequence[str], rows: Iterable[Sequence[Cell]]) -> None:
    from reduction.tables.ecsv import ecsv_lines, write_ecsv

    ecsv = _wants_ecsv(options)
    if not options.output:
        sys.stdout.writelines(ecsv_lines(columns, rows) if ecsv else table_lines(columns, rows, german=options.german))
        sys.stdout.flush()
    elif ecsv:
        write_ecsv(options.output, columns, rows)
    else:
        write_table(options.output, columns, rows, german=options.german)
