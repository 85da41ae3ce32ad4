"""The command that opens the demonstration."""

from argparse import ArgumentParser, Namespace

from app.cli.command import Command
from app.cli.console import say, write
from app.session import user
from reduction.basics.exceptions import InputError


def _demo_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("folder", metavar="FOLDER", nargs="?")
    parser.add_argument("--fresh", action="store_true", help="make a new demonstration beside the one already begun")


def demo(arguments: Namespace) -> int:
    """Open the demonstration or, without a display, print its finished group."""
    from app.window.launch import launch
    from reduction.archive.result_cache import summaries
    from reduction.archive.store import Archive
    from reduction.jobs.demo import FINISHED, make_demo
    from reduction.tables import export as tables

    if arguments.fresh and arguments.folder:
        raise InputError("Name a new folder, or give --fresh, not both.")
    path = make_demo(arguments.folder or user.demo_folder(arguments.fresh))

    def print_group(reason: str) -> int:
        say([f"{reason} This is the demonstration's finished group; it is simulated.", f"The archive is {path}"])
        with Archive(path) as archive:
            plates = summaries(archive)
        finished = [plate for plate in plates if plate.name == FINISHED]
        table = tables.groups_table(finished or plates)  # the person may have renamed it
        write(Namespace(output=None, german=False), *table)
        return 0

    return launch(path, print_group)


COMMANDS = (
    Command("demo", "open the window on simulated plates, kept in FOLDER if one is named", _demo_arguments, demo),
)
