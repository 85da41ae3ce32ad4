"""The commands that read a scan."""

import sys
from argparse import ArgumentParser, Namespace
from dataclasses import asdict
from pathlib import Path

from app.cli.command import Command
from app.cli.console import output_options, say, write
from app.cli.options import (
    encoding_option,
    night_options,
    observation_of,
    parsed,
    profile_of,
    scan_options,
)
from reduction.basics import notation
from reduction.basics.decoding import legible
from reduction.checks.ranking import messages
from reduction.plates.assessment import assess
from reduction.tables.export_readings import readings_table
from reduction.tables.output import Number, fixed, write_text
from reduction.tables.readings import read_points


def _measure_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("scan", metavar="SCAN")
    output_options(parser)
    parser.add_argument("turned_scan", metavar="TURNED_SCAN", nargs="?", help="the same plate turned by 90 degrees")
    night_options(parser)
    scan_options(parser)


def measure(options: Namespace) -> None:
    """The readings table of a scan."""
    from reduction.jobs.automatic import measure_plate

    scans = [path for path in (options.scan, options.turned_scan) if path]
    dpi = parsed(options, "dpi", notation.parse_number)
    plate, _ = measure_plate(scans, observation_of(options), dpi=dpi, profile=profile_of(options), mapped=True)
    say(map(str, messages(assess(plate).summary.flags, (note for own in plate.notes.values() for note in own))))
    write(options, *readings_table([plate]))


def _centroid_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("scan", metavar="SCAN")
    output_options(parser)
    parser.add_argument("--at", metavar="TABLE", required=True, help="starting points in columns x_px, y_px")
    encoding_option(parser)


def centroid(options: Namespace) -> None:
    """One row for each starting point."""
    from reduction.scan.centring import centroid as centring
    from reduction.scan.pixels.filters import stars_are_dark
    from reduction.scan.pixels.reading import read_scan

    points, scan = read_points(options.at, options.encoding), read_scan(options.scan, mapped=True)
    dark, aspect = stars_are_dark(scan.pixels), scan.dpi_x / scan.dpi_y if scan.dpi_x and scan.dpi_y else 1.0
    found = [centring.centroid(scan.pixels, *point, dark=dark, aspect=aspect) if point else None for point in points]
    if lost := found.count(None):
        say([f"No star at {lost} of {len(found)} points; their rows are empty."])
    columns = ["x_px", "y_px", "sigma_px", "radius_px"]
    write(options, columns, ([fixed(getattr(c, name, None), 4) for name in columns] for c in found))


def _info_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("scan", metavar="SCAN")
    output_options(parser)


def info(options: Namespace) -> None:
    """One row about a scan file."""
    from reduction.scan.pixels.reading import dpi_doubt, scan_info

    found = scan_info(options.scan)
    say(filter(None, [dpi_doubt(found.dpi_x, found.dpi_y)]))
    values = asdict(found)
    write(options, list(values), [[None if v is None else Number(f"{v:.10g}") for v in values.values()]])


def _calibrate_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("scan", metavar="SCAN")
    parser.add_argument("--pitch", metavar="MM", required=True, help="the distance of the grid's lines")
    parser.add_argument("-o", "--output", metavar="FILE", help="write a file in place of standard output")
    scan_options(parser, profile=False)


def calibrate(options: Namespace) -> None:
    """A scanner profile."""
    from reduction.jobs.automatic import scan_frame
    from reduction.plates.scanner_profile import profile_text
    from reduction.scan.calibration import profile_from_grid
    from reduction.scan.pixels.reading import read_scan

    scan, pitch_mm = read_scan(options.scan), parsed(options, "pitch", notation.parse_number) or 0.0
    frame = scan_frame(scan, parsed(options, "dpi", notation.parse_number))
    text = profile_text(profile_from_grid(scan.pixels, frame, pitch_mm, legible(Path(options.scan).stem)))
    if path := options.output:
        write_text(path, text)
    else:
        sys.stdout.write(text)


COMMANDS = (
    Command("measure", "find, name and centre the images on a scan", _measure_arguments, measure),
    Command("centroid", "centre given images on any plate", _centroid_arguments, centroid),
    Command("info", "describe a scan file", _info_arguments, info),
    Command("calibrate", "make a scanner profile from a scan of a ruled grid", _calibrate_arguments, calibrate),
)
