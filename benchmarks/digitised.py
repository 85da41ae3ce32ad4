"""Plates as people really digitise them: what each way costs in accuracy, and what a sheet and a large archive cost.

    python -m benchmarks.digitised accuracy [--plates 20] [--first-seed 0] [--kinds KIND ...]
    python -m benchmarks.digitised sheet [--dpi 2400]
    python -m benchmarks.digitised growth [--stored 3500]

All plates are simulated. `accuracy` compares the rigorous φ and dU with those from faultless readings of the same
images, so the sky's own noise drops out. `sheet` runs `batch` on one scan of twelve 45 mm plates and on twelve scans.
`growth` runs `batch` on a large archive and on one a hundredth of its size. Times are CPU times, workers included.
"""

import argparse
import csv
import math
import multiprocessing
import os
import shutil
import tempfile
from collections.abc import Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from datetime import date, timedelta
from pathlib import Path

import numpy as np

from benchmarks.archive import ROOT, Cost, run
from reduction.archive.result_cache import summaries
from reduction.archive.store import Archive
from reduction.basics.exceptions import InputError
from reduction.group import reduce_group
from reduction.jobs.automatic import measure_frames, scan_frame
from reduction.jobs.sheet import measured_plate
from reduction.plates import edits
from reduction.plates.assessment import assess
from reduction.plates.frames import Frame
from reduction.plates.plate import Plate
from reduction.scan.pixels.scan_file import Scan
from reduction.simulation.digitised import DIGITISED_KINDS, any_plate, digitised_plate
from reduction.simulation.plates import SimulatedPlate, simulate_plate
from reduction.simulation.scans import SimulatedScan, render_scan, write_scan
from reduction.simulation.sheets import render_sheet
from reduction.sky.observation import Observation
from reduction.sky.programme import bundled_stars, night_groups
from reduction.tube.readings import IMAGES, Reading

FLATBED_KINDS = {"flatbed": (1,), "flatbed-twice": (1, 91)}  # the turns of their scans, in degrees
CARRIAGE_UM = 40
SHEET_PLATES = 12
PLATES_A_NIGHT = 3
SCANS_OF_GROWTH = 21


def pictures(kind: str, seed: int) -> tuple[SimulatedPlate, list[SimulatedScan]]:
    """Make a plate of a kind, and its scan or its two scans."""
    if kind not in FLATBED_KINDS:
        case = digitised_plate(kind, seed)
        return case.plate, [case.scan]
    plate = any_plate(seed)
    turns = FLATBED_KINDS[kind]
    return plate, [render_scan(plate, seed, dpi=1600, turn_deg=turn, carriage_um=CARRIAGE_UM) for turn in turns]


def result_errors(plate: SimulatedPlate, scans: Sequence[SimulatedScan]) -> tuple[float, float, bool]:
    """Give the errors of φ in arcseconds and of dU in seconds, and whether the plate is warned."""
    observation = replace(plate.observation, method="rigorous")
    frames = [scan_frame(Scan(Path("simulated"), scan.pixels, 8, scan.dpi, scan.dpi)) for scan in scans]
    measurements = measure_frames([scan.pixels for scan in scans], frames, observation)
    summary = assess(measured_plate("", observation, measurements)).summary
    faultless = [
        Reading(star.name, image, 1, x_mm, y_mm)
        for star, images_mm in zip(plate.stars, plate.images_mm.tolist(), strict=True)
        for image, (x_mm, y_mm) in zip(IMAGES, images_mm, strict=True)
    ]
    truth = reduce_group(faultless, observation).result
    lat_error_deg = (summary.result.lat_deg or math.nan) - (truth.lat_deg or math.nan)
    return 3600 * lat_error_deg, (summary.result.du_s or math.nan) - (truth.du_s or math.nan), bool(summary.flags)


def accuracy(kinds: Sequence[str], seeds: range) -> None:
    print(f"{'kind':14} refused  warned   φ rms, worst (″)   dU rms, worst (ms)")
    for kind in kinds:
        errors = []
        for seed in seeds:
            try:
                errors.append(result_errors(*pictures(kind, seed)))
            except InputError as error:
                print(f"  {kind} {seed}: {error}")
        lat_arcsec, du_s, warned = np.abs(np.reshape(errors, (-1, 3))).T
        lat = f"{np.sqrt(np.mean(lat_arcsec**2)):.3f}, {lat_arcsec.max(initial=0):.3f}"
        du = f"{1000 * np.sqrt(np.mean(du_s**2)):.1f}, {1000 * du_s.max(initial=0):.1f}"
        print(f"{kind:14} {len(seeds) - len(errors):7} {warned.sum():7.0f}   {lat:18} {du}", flush=True)


def write_log(path: Path, plates: Sequence[SimulatedPlate], scans_and_places: Sequence[tuple[str, object]]) -> None:
    with path.open("w", newline="") as file:
        log = csv.writer(file)
        log.writerow(["scan", "place", "night", "group", "clock"])
        for plate, scan_and_place in zip(plates, scans_and_places, strict=False):
            log.writerow([*scan_and_place, plate.observation.night, plate.observation.group, plate.observation.clock_s])


def batch(log: Path, archive: Path) -> Cost:
    return run(ROOT, "-m", "app", "batch", log, "--archive", archive, "--jobs", 1)


def make_sheet(folder: Path, dpi: float) -> int:
    """Write a sheet, its plates as single scans, and a log of each. Return the bytes of the sheet's pixels."""
    plates = [any_plate(seed) for seed in range(SHEET_PLATES)]
    scans = [render_scan(plate, seed, dpi=dpi, size_mm=(45, 45)) for seed, plate in enumerate(plates)]
    for index, scan in enumerate(scans):
        write_scan(folder / f"{index}.tif", scan)
    whole = render_sheet(scans).scan
    write_scan(folder / "sheet.tif", whole)
    write_log(folder / "singles.csv", plates, [(f"{index}.tif", "") for index in range(SHEET_PLATES)])
    write_log(folder / "sheet.csv", plates, [("sheet.tif", index + 1) for index in range(SHEET_PLATES)])
    return whole.pixels.nbytes


def sheet(folder: Path, dpi: float) -> None:
    # In a process of its own, since a child's peak memory begins at its parent's.
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        megabytes = pool.submit(make_sheet, folder, dpi).result() / 2**20
    for number in range(3):
        singles = batch(folder / "singles.csv", folder / f"singles-{number}.pzt")
        whole = batch(folder / "sheet.csv", folder / f"sheet-{number}.pzt")
        print(f"Twelve scans {singles}; one sheet {whole}: {whole.cpu_s / singles.cpu_s:.2f} of the time,", end=" ")
        print(f"memory {whole.megabytes / megabytes:.2f} of its {megabytes:.0f} MB of pixels")


def nights_plate(number: int) -> SimulatedPlate:
    """Simulate a station's plate of that number, three a night."""
    days, place_in_night = divmod(number, PLATES_A_NIGHT)
    night = date(1972, 1, 1) + timedelta(days)
    return simulate_plate(Observation(night, night_groups(night)[place_in_night], stars=bundled_stars()), number)


def fill_archive(path: Path, count: int) -> None:
    """Store plates that each have a frame with a checksum, as a scanned one has, and cache their results."""
    with Archive(path, create=True) as archive:
        with archive.transaction(write=True):
            for number in range(count):
                truth = nights_plate(number)
                plate, frame = edits.with_frame(Plate(f"P{number}", truth.observation), Frame(sha256=f"{number:064x}"))
                first_pass = [reading for reading in truth.readings if reading.pass_no == 1]
                archive.add(edits.with_readings(plate, frame, first_pass), "")
        summaries(archive)


def growth(folder: Path, stored: int) -> None:
    plates = [nights_plate(stored + index) for index in range(SCANS_OF_GROWTH)]
    for index, plate in enumerate(plates):
        write_scan(folder / f"{index}.tif", render_scan(plate, index, dpi=1600))
    scans = [(f"{index}.tif", "") for index in range(SCANS_OF_GROWTH)]
    write_log(folder / "one.csv", plates, scans[:1])
    write_log(folder / "many.csv", plates, scans)

    def cpu_s(log: str, count: int) -> float:
        return batch(folder / log, Path(shutil.copy(folder / f"{count}.pzt", folder / "copy.pzt"))).cpu_s

    counts = (stored // 100, stored)
    for count in counts:
        fill_archive(folder / f"{count}.pzt", count)
    for _ in range(3):
        first_s = np.array([cpu_s("one.csv", count) for count in counts])
        further_s = (np.array([cpu_s("many.csv", count) for count in counts]) - first_s) / (SCANS_OF_GROWTH - 1)
        for title, (small_s, large_s) in {"The start and one plate": first_s, "each further plate": further_s}.items():
            print(f"{title}: {small_s:.3f} s and {large_s:.3f} s, {large_s / small_s:.2f}.", end=" ")
        print()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("benchmark", choices=["accuracy", "sheet", "growth"])
    parser.add_argument("--plates", type=int, default=20)
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--kinds", nargs="+", default=["plain", *FLATBED_KINDS, *DIGITISED_KINDS])
    parser.add_argument("--dpi", type=float, default=2400)
    parser.add_argument("--stored", type=int, default=3500)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        os.environ["PZTPLATE_HOME"] = scratch
        if options.benchmark == "accuracy":
            accuracy(options.kinds, range(options.first_seed, options.first_seed + options.plates))
        elif options.benchmark == "sheet":
            sheet(Path(scratch), options.dpi)
        else:
            growth(Path(scratch), options.stored)


if __name__ == "__main__":
    main()
