"""The table of commands, and the way from the arguments to an exit code."""

import argparse
import io
import os
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import NoReturn

from app.cli import archives, demo, reducing, results, scans, series
from app.cli.console import check_output
from reduction.basics.exceptions import InputError
from reduction.version import __version__

COMMANDS = (
    *demo.COMMANDS,
    *reducing.COMMANDS,
    *scans.COMMANDS,
    *archives.COMMANDS,
    *results.COMMANDS,
    *series.COMMANDS,
)
_INTERRUPTED = 130  # the exit code of shells after Ctrl+C: 128 plus the number of SIGINT


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"{self.prog}: {message} (see {self.prog} --help)\n")


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="pztplate",
        usage="pztplate [ARCHIVE or SCAN]\n       pztplate COMMAND ...",
        description="Measure and reduce plates of a photographic zenith tube. Without a command, the window opens.",
    )
    parser.add_argument("--version", action="version", version=f"pztplate {__version__}")
    commands = parser.add_subparsers(dest="command", title="commands", metavar="COMMAND", prog="pztplate")

    for command in COMMANDS:
        sentence = f"{command.purpose[0].upper()}{command.purpose[1:]}."
        subparser = commands.add_parser(command.name, help=command.purpose, description=sentence, allow_abbrev=False)
        command.declare(subparser)
        subparser.set_defaults(run=command.run)
    return parser


def _run(words: list[str]) -> int:
    """Run the command that the first word names. If it is neither a command nor a flag, open the window."""
    names = [command.name for command in COMMANDS]
    if not words or not (words[0] in names or words[0].startswith("-")):
        return _open_window(words, names)
    parser = _parser()
    arguments = parser.parse_args(words)
    if arguments.command is None:
        parser.error("a command is missing")
    check_output(arguments)
    return arguments.run(arguments) or 0


def _open_window(files: list[str], command_names: list[str]) -> int:
    """Open the window on one file, or on none. Anything else is likely a mistyped command."""
    hint = f"the commands are {', '.join(command_names)}."
    if files and not Path(files[0]).is_file():
        raise InputError(f"There is no file {files[0]}; {hint}")
    if len(files) > 1:
        raise InputError(f"The window opens one file; {hint}")
    from app.window.launch import launch

    return launch(Path(files[0]) if files else None)


def run_command(words: Sequence[str]) -> int:
    """Run a command, and return its exit code. A mistake of the user gives one message and no traceback."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8", errors="backslashreplace", newline="")
    try:
        return _run(list(words))
    except InputError as error:
        print(f"pztplate: {error}{archives.backup_offer(error)}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        print("pztplate: interrupted.", file=sys.stderr)
        return _INTERRUPTED
    except OSError as error:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # or Python would try again as it exits
        if isinstance(error, BrokenPipeError):  # the reader of the table has seen enough
            return 0
        print(f"pztplate: {error.filename or 'Cannot write the output'}: {error.strerror}.", file=sys.stderr)
        return 1
