"""Where a command's words go: tables to standard output or a file, messages to standard error."""

import sys
from argparse import ArgumentParser, Namespace
from collections.abc import Iterable, Sequence

from reduction.basics.exceptions import InputError
from reduction.basics.messages import Message
from reduction.tables import protection
from reduction.tables.output import Cell, table_lines, write_table

_INPUTS = (  # the arguments, of any command, that name a file which is read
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
    """Add the flags that say where a table goes, and in which form."""
    parser.add_argument("-o", "--output", metavar="FILE", help="write a file in place of standard output")
    parser.add_argument(
        "--format", choices=("csv", "ecsv"), help="ECSV has units (default: by the file's name, else CSV)"
    )
    parser.add_argument("--german", action="store_true", help="semicolons and decimal commas, for a spreadsheet")


def _wants_ecsv(arguments: Namespace) -> bool:
    if chosen := getattr(arguments, "format", None):
        return bool(chosen == "ecsv")
    return (getattr(arguments, "output", None) or "").lower().endswith(".ecsv")


def check_output(arguments: Namespace) -> None:
    """Refuse, before any work is done, an output that would replace an input, a scan or an archive."""
    if _wants_ecsv(arguments) and getattr(arguments, "german", False):
        raise InputError("ECSV has decimal points. Leave out --german, or write CSV.")
    values = (getattr(arguments, name, None) for name in _INPUTS)
    inputs = [value for value in values if isinstance(value, str)]  # the --readings of `export` is a switch
    inputs += getattr(arguments, "plan", None) or []
    protection.check_output(getattr(arguments, "output", None), inputs)


def say(messages: Iterable[Message | str]) -> None:
    """Print each message on standard error. A plain text is a note."""
    for message in messages:
        print(message, file=sys.stderr)


def write(arguments: Namespace, columns: Sequence[str], rows: Iterable[Sequence[Cell]]) -> None:
    """Write a table as the flags of `output_options` ask."""
    from reduction.tables.ecsv import ecsv_lines, write_ecsv

    ecsv = _wants_ecsv(arguments)
    if not arguments.output:
        lines = ecsv_lines(columns, rows) if ecsv else table_lines(columns, rows, german=arguments.german)
        sys.stdout.writelines(lines)
        sys.stdout.flush()
    elif ecsv:
        write_ecsv(arguments.output, columns, rows)
    else:
        write_table(arguments.output, columns, rows, german=arguments.german)
