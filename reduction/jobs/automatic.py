"""From scan files to a measured plate: read the files, give each its frame, and run `scan/measure.py` on them."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from reduction.basics.exceptions import InputError
from reduction.basics.notation import HIGHEST_DPI, LOWEST_DPI
from reduction.basics.progress import Progress
from reduction.plates import edits
from reduction.plates.frames import Frame
from reduction.plates.measurement import Measurement
from reduction.plates.plate import Plate
from reduction.plates.scanner_profile import ScannerProfile
from reduction.scan.measure import measure_scan, measure_scans
from reduction.scan.pixels.scan_file import Scan, dpi_doubt, read_scan
from reduction.sky.observation import Observation


def check_dpi(dpi: float) -> None:
    """Refuse a number that is given as a resolution and cannot be one."""
    if not LOWEST_DPI <= dpi <= HIGHEST_DPI:
        raise InputError(f"{dpi:g} dpi is not a resolution.")


def scan_frame(scan: Scan, dpi: float | None = None, profile: ScannerProfile | None = None) -> Frame:
    """Make the frame of a scan. A resolution that is missing or cannot be true must be given; it is never invented."""
    if dpi is not None:
        check_dpi(dpi)
        return Frame(str(scan.path), dpi_x=dpi, dpi_y=dpi, profile=profile)
    if not (scan.dpi_x and scan.dpi_y):
        raise InputError(f"{scan.path} does not state its resolution. Give it with --dpi, or in the log's dpi column.")
    if doubt := dpi_doubt(scan.dpi_x, scan.dpi_y):
        raise InputError(f"{scan.path}: {doubt} Give the true one with --dpi, or in the log's dpi column.")
    return Frame(str(scan.path), dpi_x=scan.dpi_x, dpi_y=scan.dpi_y, profile=profile)


def measure_plate(
    scans: Sequence[str | Path],
    observation: Observation,
    *,
    dpi: float | None = None,
    profile: ScannerProfile | None = None,
    who: str = "",
    mapped: bool = False,
) -> tuple[Plate, list[str]]:
    """Measure a scan, or a scan and its turned scan. Also returns notes on what was not found or not named.

    Doubts that a person must settle are in the plate's `doubts`, and become flags. `mapped` is `read_scan`'s.
    """
    plate = Plate(Path(scans[0]).stem, observation)
    pixels: list[np.ndarray] = []
    for path in scans:
        scan = read_scan(path, mapped=mapped)
        plate, _ = edits.with_frame(plate, scan_frame(scan, dpi, profile), turned_scan=bool(pixels))
        pixels.append(scan.pixels)
    measurements = measure_frames(pixels, [plate.frames[number] for number in plate.used], observation)
    for number, measurement in zip(plate.used, measurements, strict=True):
        plate = edits.with_measurement(plate, number, measurement, who)
    return plate, [note for measurement in measurements for note in measurement.notes]


def measure_frames(
    pixels: Sequence[np.ndarray],
    frames: Sequence[Frame],
    observation: Observation,
    progress: Progress | None = None,
) -> Sequence[Measurement]:
    """Measure one scan, or two that are turned against each other."""
    if len(frames) == 1:
        return [measure_scan(pixels[0], frames[0], observation, progress)]
    return measure_scans(pixels[0], frames[0], pixels[1], frames[1], observation, progress)
