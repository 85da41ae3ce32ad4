"""From scan files to a measured plate."""

from collections.abc import Sequence
from pathlib import Path

from reduction import edits
from reduction.frames import Frame
from reduction.observation import Observation
from reduction.plate import Plate
from reduction.problems import InputError
from reduction.scan.calibration import ScannerProfile
from reduction.scan.measure import measure_scan
from reduction.scan.pixels import Scan, dpi_doubt, read_scan


def scan_frame(scan: Scan, dpi: float | None = None, profile: ScannerProfile | None = None) -> Frame:
    """The frame of a scan. A resolution that is missing or cannot be true must be given; it is never invented."""
    if dpi is not None and not 1 <= dpi <= 1e6:
        raise InputError(f"{dpi:g} dpi is not a resolution.")
    if dpi is None and not (scan.dpi_x and scan.dpi_y):
        raise InputError(f"{scan.path} does not state its resolution. Give it with --dpi, or in the log's dpi column.")
    if dpi is None and (doubt := dpi_doubt(scan.dpi_x, scan.dpi_y)):
        raise InputError(f"{scan.path}: {doubt} Give the true one with --dpi, or in the log's dpi column.")
    return Frame(str(scan.path), "", dpi or scan.dpi_x, dpi or scan.dpi_y, profile=profile)


def measure_plate(
    scans: Sequence[str | Path],
    observation: Observation,
    *,
    dpi: float | None = None,
    profile: ScannerProfile | None = None,
    who: str = "",
) -> tuple[Plate, list[str]]:
    """Measure a scan, or a scan and its turned scan. Also returns notes on what was not found or not named.

    Doubts that a person must settle are in the plate's `doubts`, and become flags.
    """
    plate, notes = Plate(Path(scans[0]).stem, observation), []
    for path in scans:
        scan = read_scan(path)
        plate, number = edits.with_frame(plate, scan_frame(scan, dpi, profile), turned_scan=bool(plate.frames))
        try:
            found = measure_scan(scan.pixels, plate.frames[number], observation)
        except InputError as error:
            raise InputError(f"{path}: {error}") from error
        plate = edits.with_measurement(plate, number, found, who)
        notes += [note for note in found.notes if note not in notes]
        del scan
    if len(plate.used) == 2:
        from reduction.scan.flatbed import combine

        first, second = plate.used  # a turned scan that cannot be used is an error here, not a note
        combine(
            plate.frames[first],
            plate.frame_readings(first),
            plate.frames[second],
            plate.frame_readings(second),
            observation,
        )
    return plate, notes
