"""The demonstration: three simulated plates of real stars."""

from dataclasses import replace
from datetime import date
from pathlib import Path
from typing import NamedTuple

import numpy as np

from reduction.archive.store import Archive
from reduction.basics.exceptions import InputError
from reduction.plates import edits
from reduction.plates.frames import MM_PER_INCH, Frame
from reduction.plates.plate import Plate, now
from reduction.scan.pixels.scan_file import checksum
from reduction.simulation.plates import SimulatedPlate, simulate_plate
from reduction.simulation.scans import render_scan, write_scan
from reduction.sky.observation import Observation
from reduction.sky.programme import bundled_stars
from reduction.tables.output import replacing
from reduction.tables.protection import SCAN
from reduction.tube.readings import HAND, IMAGES, Array, Reading

WHO = "simulation"
TO_MEASURE, FINISHED, FAULTY = "Demo 1, to measure", "Demo 2, finished", "Demo 3, with faults"
_DPI = 2400
_PX_PER_UM = _DPI / MM_PER_INCH / 1000
_SETTING_ERROR_UM = 2.0  # of one pass in one coordinate, as in section 7.1 of the paper
_BIAS_UM = (0.8, -0.4)  # an invented personal error in x and y, which the second pass reverses
_PASSES = (1, 2)
_PULSE_OFFSETS_S = (0.04, -0.04, 0.04, -0.04)  # invented: the contacts of the head's two positions differ
_PULSE_ERROR_S = 2e-4  # invented


class _Scanned(NamedTuple):
    """A plate with its scan and no readings, its truth, and the true centres as [star, image, (x, y)]."""

    plate: Plate
    truth: SimulatedPlate
    true_px: Array


def make_demo(folder: str | Path) -> Path:
    """Write the scans and the archive into a folder, unless they are there already. Returns the archive's path."""
    path = Path(folder) / "demo.pzt"
    if path.exists():
        return path
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"Cannot make the folder {path.parent}: {error.strerror}.") from error
    to_measure = _scanned(path.parent, TO_MEASURE, night=date(1973, 9, 20), group=22, seed=1, turn_deg=1.2)
    finished = _scanned(path.parent, FINISHED, night=date(1973, 10, 4), group=24, seed=2, turn_deg=-0.6)
    faulty = _scanned(path.parent, FAULTY, night=date(1973, 10, 6), group=24, seed=3, turn_deg=0.8)
    plates = [to_measure.plate, _measured(finished, with_faults=False), _measured(faulty, with_faults=True)]
    with replacing(path) as temporary, Archive(temporary, create=True) as archive:
        for plate in plates:
            archive.add(plate, WHO, "Simulated")
    return path


def _scanned(folder: Path, name: str, *, night: date, group: int, seed: int, turn_deg: float) -> _Scanned:
    """Simulate a plate, and write its scan into the folder."""
    truth = simulate_plate(Observation(night, group, stars=bundled_stars()), seed)
    scan = render_scan(truth, seed, dpi=_DPI, turn_deg=turn_deg)
    path = folder / f"simulated-{seed}.tif"
    with replacing(path, SCAN) as temporary:
        write_scan(temporary, scan)
    frame = Frame(path.name, checksum(path), dpi_x=_DPI, dpi_y=_DPI)
    plate, _ = edits.with_frame(Plate(name, truth.observation, simulated=True), frame)
    return _Scanned(plate, truth, scan.true_px)


def _measured(scanned: _Scanned, *, with_faults: bool) -> Plate:
    """Measure a plate as an operator would: both passes, with a setting error and a small personal bias."""
    plate, truth, true_px = scanned
    random = np.random.default_rng(len(plate.name))
    error_um = random.normal(0, _SETTING_ERROR_UM, (len(true_px), len(IMAGES), len(_PASSES), 2))
    error_um += np.outer((1, -1), _BIAS_UM)
    set_px = true_px[:, :, None] + error_um * _PX_PER_UM  # [star, image, pass, (x, y)]
    if with_faults:
        _plant_faults(set_px)
    [frame] = plate.used
    plate = edits.with_readings(plate, frame, _readings(truth, set_px))
    plate = edits.with_frame_changed(plate, frame, settled=True)
    return replace(plate, pulses=_pulses(truth, random))


def _plant_faults(set_px: Array) -> None:
    """Give three stars one fault each, in place. The indices are star, image, pass and axis, counted from 0."""
    set_px[1, 1, 1, 0] += 70 * _PX_PER_UM  # a slip in one pass
    set_px[4, 2, :, 1] -= 110 * _PX_PER_UM  # both passes beside the image
    set_px[7, [0, 2]] = set_px[7, [2, 0]]  # two images in the wrong order


def _readings(truth: SimulatedPlate, set_px: Array) -> list[Reading]:
    readings = []
    for star, star_px in zip(truth.stars, set_px.tolist(), strict=True):
        for image, image_px in zip(IMAGES, star_px, strict=True):
            for pass_no, (x_px, y_px) in zip(_PASSES, image_px, strict=True):
                unplaced = Reading(star.name, image, pass_no, x_mm=0, y_mm=0, how=HAND, who=WHO, when=now())
                readings.append(replace(unplaced, x_px=x_px, y_px=y_px, view_deg=180.0 * (pass_no - 1)))
    return readings


def _pulses(truth: SimulatedPlate, random: np.random.Generator) -> dict[str, tuple[float, ...]]:
    """Simulate the counter's four readings for each star, to 0.1 ms."""
    true_s = (truth.observation.clock_s or 0.0) + np.array(_PULSE_OFFSETS_S)
    pulses = {}
    for star in truth.stars:
        counted_s = (true_s + random.normal(0, _PULSE_ERROR_S, len(true_s))) % 1
        pulses[star.name] = tuple(counted_s.round(4).tolist())
    return pulses
