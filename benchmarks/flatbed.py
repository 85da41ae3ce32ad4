"""What a flatbed costs, what a second scan wins back, and how well the warning tells.

    python benchmarks/flatbed.py [--plates 60] [--first-seed 0]

Every plate is simulated and scanned at 1800 dpi: once on a true scanner, and twice on a flatbed whose carriage errs by
30 to 50 µm rms, with a scale error of 0.2 % and a skew of 0.001 (standard deviations). All is measured automatically.
"""

import argparse
from dataclasses import replace
from datetime import date, timedelta
from typing import NamedTuple

import numpy as np

from reduction.basics.exceptions import InputError
from reduction.group import reduce_group
from reduction.plates.carriage import carriage_warning
from reduction.plates.frames import Frame, aligned
from reduction.plates.turned_scans import combine
from reduction.scan.measure import measure_scan, measure_scans
from reduction.simulation.plates import SimulatedPlate, simulate_plate
from reduction.simulation.scans import render_scan
from reduction.sky.observation import Observation
from reduction.sky.programme import bundled_stars, night_groups
from reduction.sky.stars import StarList
from reduction.tube.readings import Reading

DPI = 1800


class Errors(NamedTuple):
    """A group's stated mean errors, and its distances from the truth."""

    lat_err_arcsec: float
    lat_off_arcsec: float
    du_err_s: float
    du_off_s: float


class PlateFigures(NamedTuple):
    """By the way in which the plate was scanned and reduced: its errors, and whether the carriage check warned."""

    errors: dict[str, Errors]
    warned: dict[str, bool]


def errors_of(plate: SimulatedPlate, readings: list[Reading], affine: bool = False) -> Errors:
    result = reduce_group(readings, replace(plate.observation, affine=affine)).rigorous
    values = np.array([result.lat_deg, result.lat_err_arcsec, result.du_s, result.du_err_s], float)  # None is NaN
    lat_deg, lat_err_arcsec, du_s, du_err_s = values
    return Errors(lat_err_arcsec, (lat_deg - plate.lat_deg) * 3600, du_err_s, du_s - plate.du_s)


def one_plate(seed: int) -> PlateFigures:
    random = np.random.default_rng([seed, 7])
    night = date(1972, 1, 1) + timedelta(int(random.integers(1095)))
    plate = simulate_plate(Observation(night, night_groups(night)[1], stars=bundled_stars()), seed)
    observation = plate.observation
    frame = Frame("scan", dpi_x=DPI, dpi_y=DPI)
    turns_deg = np.array([0, 90]) + random.normal(0, 1, 2)
    flatbed = {
        "carriage_um": random.uniform(30, 50),
        "y_scale": random.normal(1, 0.002),
        "skew_rad": random.normal(0, 0.001),
    }
    upright_scan, turned_scan = (render_scan(plate, seed, dpi=DPI, turn_deg=turn, **flatbed) for turn in turns_deg)
    true_scan = render_scan(plate, seed, dpi=DPI, turn_deg=turns_deg[seed % 2])
    true = measure_scan(true_scan.pixels, frame, observation)
    upright, turned = measure_scans(upright_scan.pixels, frame, turned_scan.pixels, frame, observation)

    single_scans = {"true scanner": true, "one scan, upright": upright, "one scan, turned": turned}
    errors = {
        name: errors_of(plate, aligned(scan.frame, scan.readings, observation.instrument))
        for name, scan in single_scans.items()
    }
    both = (upright.frame, upright.readings, turned.frame, turned.readings)
    combined = combine(*both, observation)
    errors["two scans, no skew fit"] = errors_of(plate, combine(*both, replace(observation, stars=StarList())))
    errors["two scans"] = errors_of(plate, combined)
    errors["two scans, scale fitted too"] = errors_of(plate, combined, affine=True)
    warned = {
        f"{name}{label}": carriage_warning(scan.frame, scan.readings, known) is not None
        for label, known in (("", observation), (", no list", Observation()))
        for name, scan in single_scans.items()
    }
    return PlateFigures(errors, warned)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--plates", type=int, default=60)
    parser.add_argument("--first-seed", type=int, default=0)
    options = parser.parse_args()
    plates = []
    for seed in range(options.first_seed, options.first_seed + options.plates):
        try:
            plates.append(one_plate(seed))
        except InputError as error:
            print(f"seed {seed}: {error}")
    if not plates:
        return
    print("rms over the plates of the group's mean error, and of its distance from the truth")
    for name in plates[0].errors:
        rms = Errors(*np.sqrt(np.mean(np.square([plate.errors[name] for plate in plates]), 0)))
        print(
            f"{name}: latitude {rms.lat_err_arcsec:.3f}″, {rms.lat_off_arcsec:.3f}″; "
            f"dU {rms.du_err_s:.4f} s, {rms.du_off_s:.4f} s"
        )
    for name in plates[0].warned:
        print(f"warned, {name}: {sum(plate.warned[name] for plate in plates)} of {len(plates)}")


if __name__ == "__main__":
    main()
