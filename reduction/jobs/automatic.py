"""From scan files to a measured plate: read the files, give each its frame, and measure them as a `Sheet`."""

import math
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from reduction.basics.exceptions import InputError
from reduction.basics.notation import HIGHEST_DPI, LOWEST_DPI
from reduction.basics.progress import Progress
from reduction.jobs.sheet import Sheet, measured_plate
from reduction.plates.frames import MM_PER_INCH, Frame
from reduction.plates.measurement import Measurement
from reduction.plates.outline import Outline
from reduction.plates.plate import Plate
from reduction.plates.scanner_profile import ScannerProfile
from reduction.scan.pixels.scan_file import Scan, dpi_doubt, read_scan
from reduction.sky.observation import Observation
from reduction.tube.instrument import Instrument


def check_dpi(dpi: float) -> None:
    """Refuse a number that is given as a resolution and cannot be one."""
    if not LOWEST_DPI <= dpi <= HIGHEST_DPI:
        raise InputError(f"{dpi:g} dpi is not a resolution.")


def dpi_from_points(first_px: Sequence[float], second_px: Sequence[float], distance_mm: float) -> float:
    """Compute the true resolution of a picture with square pixels, from two points a known distance apart."""
    if not 0 < distance_mm < math.inf:
        raise InputError("The distance between the two points must be more than 0 mm.")
    dpi = MM_PER_INCH * math.dist(first_px, second_px) / distance_mm
    if doubt := dpi_doubt(round(dpi), round(dpi)):
        raise InputError(f"Check the two points and their distance: {doubt}")
    return dpi


def scan_frame(scan: Scan, dpi: float | None = None, profile: ScannerProfile | None = None) -> Frame:
    """Make the frame of a scan. If the file's resolution is missing or cannot be true, the frame has none."""
    if dpi is not None:
        check_dpi(dpi)
        return Frame(str(scan.path), dpi_x=dpi, dpi_y=dpi, profile=profile)
    if not (scan.dpi_x and scan.dpi_y) or dpi_doubt(scan.dpi_x, scan.dpi_y):
        return Frame(str(scan.path), profile=profile)
    return Frame(str(scan.path), dpi_x=scan.dpi_x, dpi_y=scan.dpi_y, profile=profile)


def find_outlines(pixels: np.ndarray, frame: Frame, instrument: Instrument) -> list[Outline]:
    """Outline the plates of a scan, in reading order. There are no outlines unless it shows several plates."""
    return [plate.frame.outline for plate in Sheet([pixels], [frame], instrument).plates if plate.frame.outline]


def read_sheet(
    paths: Sequence[str | Path],
    instrument: Instrument,
    *,
    dpi: float | None = None,
    profile: ScannerProfile | None = None,
    outlines: Mapping[int, Outline] | None = None,
    mapped: bool = False,
) -> Sheet:
    """Read a scan, or a scan and its turned scan. `mapped` is `read_scan`'s."""
    scans = [read_scan(path, mapped=mapped) for path in paths]
    frames = [scan_frame(scan, dpi, profile) for scan in scans]
    return Sheet([scan.pixels for scan in scans], frames, instrument, outlines)


def measure_plate(
    scans: Sequence[str | Path],
    observation: Observation,
    *,
    dpi: float | None = None,
    profile: ScannerProfile | None = None,
    place: int | None = None,
    who: str = "",
    mapped: bool = False,
) -> tuple[Plate, list[str]]:
    """Measure a scan, or a scan and its turned scan. Also returns notes on what was not found or not named.

    Of several plates on the scan, it takes the one at `place`, or else the one that fits the night. Doubts that a
    person must settle are in the plate's `doubts`, and become flags.
    """
    sheet = read_sheet(scans, observation.instrument, dpi=dpi, profile=profile, mapped=mapped)
    measurements = sheet.measure(observation, place)
    plate = measured_plate(Path(scans[0]).stem, observation, measurements, who)
    return plate, [note for measurement in measurements for note in measurement.notes]


def measure_frames(
    pixels: Sequence[np.ndarray],
    frames: Sequence[Frame],
    observation: Observation,
    progress: Progress | None = None,
) -> Sequence[Measurement]:
    """Measure one scan, or two that are turned against each other.

    Of several plates, it takes the one in the frame's outline, or else the one that fits the night.
    """
    return Sheet(pixels, frames, observation.instrument, progress=progress).measure(observation)
