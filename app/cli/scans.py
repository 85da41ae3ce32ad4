"""The commands that read a scan."""

import sys
from argparse import ArgumentParser, Namespace
from dataclasses import asdict
from pathlib import Path

from app.cli.command import Command
from app.cli.console import output_options, say, write
from app.cli.options import encoding_option, observation_of, parsed, plan_of, plate_options, profile_of, scan_options
from reduction.basics import notation
from reduction.basics.decoding import legible
from reduction.checks.ranking import messages
from reduction.plates.assessment import assess
from reduction.sky.options import OptionScope
from reduction.tables.export_readings import readings_table
from reduction.tables.output import Number, fixed, write_text
from reduction.tables.readings import read_points


def _measure_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("scan", metavar="SCAN")
    output_options(parser)
    parser.add_argument("turned_scan", metavar="TURNED_SCAN", nargs="?", help="the same plate turned by 90 degrees")
    plate_options(parser, OptionScope.LOG, OptionScope.STATION)
    scan_options(parser)
    parser.add_argument(
        "--plate",
        metavar="N",
        type=int,
        help="which of several plates on the scan, counted in reading order",
    )


def measure(arguments: Namespace) -> None:
    """Write the readings table of a scan."""
    from reduction.jobs.automatic import measure_plate

    scans = [path for path in (arguments.scan, arguments.turned_scan) if path]
    dpi = parsed(arguments, "dpi", notation.parse_number)
    plate, _ = measure_plate(
        scans, observation_of(arguments), dpi=dpi, profile=profile_of(arguments), place=arguments.plate, mapped=True
    )
    notes = [note for frame_notes in plate.notes.values() for note in frame_notes]
    say(messages(assess(plate).summary.flags, notes))
    write(arguments, *readings_table([plate]))


def _centroid_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("scan", metavar="SCAN")
    output_options(parser)
    parser.add_argument("--at", metavar="TABLE", required=True, help="starting points in columns x_px, y_px")
    encoding_option(parser)


def centroid(arguments: Namespace) -> None:
    """Write one row for each starting point, with the centre of the image there."""
    from reduction.scan.centring import centroid as centring
    from reduction.scan.pixels.filters import stars_are_dark
    from reduction.scan.pixels.scan_file import read_scan

    points = read_points(arguments.at, arguments.encoding, plan=plan_of(arguments, "positions"), tell=say)
    scan = read_scan(arguments.scan, mapped=True)
    dark = stars_are_dark(scan.pixels)
    aspect = scan.dpi_x / scan.dpi_y if scan.dpi_x and scan.dpi_y else 1.0
    centres = [centring.centroid(scan.pixels, *point, dark=dark, aspect=aspect) if point else None for point in points]
    if missing := centres.count(None):
        say([f"No star at {missing} of {len(centres)} points; their rows are empty."])
    columns = ["x_px", "y_px", "sigma_px", "radius_px"]
    rows = ([fixed(getattr(centre, column, None), decimals=4) for column in columns] for centre in centres)
    write(arguments, columns, rows)


def _info_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("scan", metavar="SCAN")
    output_options(parser)


def info(arguments: Namespace) -> None:
    """Write one row about a scan file."""
    from reduction.scan.pixels.scan_file import dpi_doubt, scan_info

    description = scan_info(arguments.scan)
    if doubt := dpi_doubt(description.dpi_x, description.dpi_y):
        say([doubt])
    values = asdict(description)
    row = [None if value is None else Number(f"{value:.10g}") for value in values.values()]
    write(arguments, list(values), [row])


def _calibrate_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("scan", metavar="SCAN")
    parser.add_argument("--pitch", metavar="MM", required=True, help="the distance of the grid's lines")
    parser.add_argument("-o", "--output", metavar="FILE", help="write a file in place of standard output")
    scan_options(parser, profile=False)


def calibrate(arguments: Namespace) -> None:
    """Write the scanner profile that a scan of a ruled grid gives."""
    from reduction.jobs.automatic import scan_frame
    from reduction.plates.scanner_profile import profile_text
    from reduction.scan.calibration import profile_from_grid
    from reduction.scan.pixels.scan_file import read_scan

    scan = read_scan(arguments.scan)
    pitch_mm = parsed(arguments, "pitch", notation.parse_number) or 0.0
    frame = scan_frame(scan, parsed(arguments, "dpi", notation.parse_number))
    text = profile_text(profile_from_grid(scan.pixels, frame, pitch_mm, legible(Path(arguments.scan).stem)))
    if arguments.output:
        write_text(arguments.output, text)
    else:
        sys.stdout.write(text)


COMMANDS = (
    Command("measure", "find, name and centre the images on a scan", _measure_arguments, measure),
    Command("centroid", "centre given images on any plate", _centroid_arguments, centroid),
    Command("info", "describe a scan file", _info_arguments, info),
    Command("calibrate", "make a scanner profile from a scan of a ruled grid", _calibrate_arguments, calibrate),
)
