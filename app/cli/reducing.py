"""The command that reduces a table of readings."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from app.cli.command import Command
from app.cli.console import output_options, say, write
from app.cli.options import observation_of, plan_of, plate_options
from reduction.group import check_size
from reduction.plates import edits
from reduction.plates.assessment import assess
from reduction.plates.plate import Plate
from reduction.sky.options import OptionScope
from reduction.tables import export as tables
from reduction.tables.readings import read_plate_table


def _reduce_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("readings", metavar="READINGS")
    output_options(parser)
    plate_options(parser, *OptionScope)
    parser.add_argument("--reject-flagged", action="store_true", help="leave flagged stars out of the means")
    parser.add_argument("--per-star", action="store_true", help="the stars table in place of the groups table")
    parser.add_argument("--by-group", action="store_true", help="a row for each group on the plate, in order of time")


def reduce(arguments: Namespace) -> None:
    """Write the groups or stars table of a table of readings."""
    observation = observation_of(arguments)
    table = read_plate_table(arguments.readings, arguments.encoding, plan=plan_of(arguments, "readings"), tell=say)
    check_size(table.readings)
    plate, frame = edits.with_frame(Plate(Path(arguments.readings).stem, observation), table.frame)
    plate = edits.with_readings(plate, frame, table.readings)
    summary = assess(plate, reject_flagged=arguments.reject_flagged).summary
    say(summary.messages())
    if arguments.per_star:
        write(arguments, *tables.stars_table([summary]))
        return
    if len(summary.groups) > 1 and not arguments.by_group:
        say(["--by-group gives a row for each group."])
    write(arguments, *tables.groups_table([summary], by_group=arguments.by_group))


COMMANDS = (Command("reduce", "reduce a table of readings", _reduce_arguments, reduce),)
