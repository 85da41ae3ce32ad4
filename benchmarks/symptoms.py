"""How many needless findings fold under their cause, and how often a true blunder is hidden there.

    python benchmarks/symptoms.py [PLATES]

Simulated readings are given one fault of the whole plate. The flatbed's is a periodic error along the travel of 15 to
35 µm rms, with unequal scales. Then one image is also moved, across the travel or along it. A blunder counts as found
if its star has a finding, and as hidden if that is folded under the cause.
"""

import sys
from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from datetime import date, timedelta

import numpy as np

from reduction import Observation, bundled_stars
from reduction.plates import edits
from reduction.plates.assessment import Summary, assess
from reduction.plates.frames import Frame
from reduction.plates.plate import Plate
from reduction.simulation.plates import SimulatedPlate, simulate_plate
from reduction.sky.programme import night_groups
from reduction.tube.geometry import turned
from reduction.tube.readings import Array

Random = np.random.Generator
Fault = Callable[[Array, Observation, Random], tuple[Array, Observation]]  # of the readings' millimetres

FRAME = Frame("scan", dpi_x=2400, dpi_y=2400, settled=True)
BLUNDERS_UM = [(60, 0), (120, 0), (0, 60), (0, 120), (0, 200)]  # across the travel, and along it


def _flatbed(xy: Array, observation: Observation, random: Random) -> tuple[Array, Observation]:
    periods_mm = random.uniform(2, 12, 2)
    waves = np.sin(2 * np.pi * xy[:, 1:] / periods_mm + random.uniform(0, 2 * np.pi, 2)).sum(axis=1)
    y = xy[:, 1] * random.normal(1, 0.002) + waves * random.uniform(0.015, 0.035)
    return np.column_stack([xy[:, 0], y]), observation


def _turned_on_flatbed(xy: Array, observation: Observation, random: Random) -> tuple[Array, Observation]:
    return _flatbed(turned(xy, np.pi / 2), observation, random)


def _wrong_dpi(xy: Array, observation: Observation, _: Random) -> tuple[Array, Observation]:
    return xy * 2, observation


def _wrong_year(xy: Array, observation: Observation, _: Random) -> tuple[Array, Observation]:
    assert observation.night is not None
    return xy, replace(observation, night=observation.night + timedelta(365))


def _wrong_interval(xy: Array, observation: Observation, _: Random) -> tuple[Array, Observation]:
    return xy, replace(observation, instrument=replace(observation.instrument, cycle="sidereal"))


FAULTS: dict[str, Fault] = {
    "flatbed": _flatbed,
    "flatbed, rows along the travel": _turned_on_flatbed,
    "half the true dpi": _wrong_dpi,
    "night a year off": _wrong_year,
    "wrong kind of second": _wrong_interval,
}


def truth_of(seed: int) -> SimulatedPlate:
    night = date(1972, 1, 1) + timedelta(seed * 37 % 700)
    return simulate_plate(Observation(night, night_groups(night)[1], stars=bundled_stars()), seed)


def with_fault(truth: SimulatedPlate, fault: Fault, seed: int, blunder_um: tuple[float, float] = (0, 0)) -> Summary:
    """Assess the plate as a scan with that fault, and with a blunder in image 3 of its middle star."""
    xy = np.array([(reading.x_mm, reading.y_mm) for reading in truth.readings])
    xy, observation = fault(xy - xy.mean(axis=0), truth.observation, np.random.default_rng(seed))
    scale = 2 if fault is _wrong_dpi else 1
    is_moved = [(reading.star, reading.image) == (blundered_star(truth), 3) for reading in truth.readings]
    xy[is_moved] += np.array(blunder_um) * scale / 1000
    pixels = FRAME.to_px(xy + 100).tolist()
    readings = [replace(reading, x_px=x, y_px=y) for reading, (x, y) in zip(truth.readings, pixels, strict=True)]
    plate, frame = edits.with_frame(Plate("simulated", observation), FRAME)
    return assess(edits.with_readings(plate, frame, readings)).summary


def blundered_star(truth: SimulatedPlate) -> str:
    return truth.stars[len(truth.stars) // 2].name


def main(count: int) -> None:
    truths = [truth_of(seed) for seed in range(count)]
    print("sound stars with a finding, and those folded; then for each blunder (x, y in µm): found, hidden")
    for name, fault in FAULTS.items():
        total = Counter[object]()
        for seed, truth in enumerate(truths):
            summary = with_fault(truth, fault, seed)
            flagged = {flag.star for flag in summary.flags if flag.star}
            total["flagged"] += len(flagged)
            total["folded"] += len(flagged - {flag.star for flag in summary.open_flags})
            for blunder in BLUNDERS_UM:
                summary = with_fault(truth, fault, seed, blunder)
                is_found = blundered_star(truth) in {flag.star for flag in summary.flags}
                is_open = blundered_star(truth) in {flag.star for flag in summary.open_flags}
                total[blunder, "found"] += is_found
                total[blunder, "hidden"] += is_found and not is_open
        blunders = [f"{blunder}: {total[blunder, 'found']}, {total[blunder, 'hidden']}" for blunder in BLUNDERS_UM]
        print(f"{name}: {total['flagged']}, {total['folded']}; {'; '.join(blunders)}", flush=True)


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 60)
