"""Simulated plates of each kind that people really expose, keep and digitise.

Each plate draws its own night, group, turn and faults from its seed. Every number here was chosen by judgement.
"""

from dataclasses import dataclass, replace
from datetime import date, timedelta
from typing import Any

import numpy as np

from reduction.simulation.plates import SimulatedPlate, simulate_plate
from reduction.simulation.scanner import Break, Camera
from reduction.simulation.scans import SimulatedScan, render_scan
from reduction.simulation.sheets import render_sheet
from reduction.simulation.wear import Wear
from reduction.sky.observation import Observation
from reduction.sky.programme import bundled_stars, night_groups
from reduction.tube.geometry import turned

DIGITISED_KINDS = (
    *("camera", "camera-askew", "holder", "several", "cracked", "stretched"),
    *("newton", "spots", "trails", "defocus", "tremor", "clouds", "two-nights"),
)

_FIRST_NIGHT, _NIGHTS = date(1973, 1, 1), 700
_DPI = 1600
_USUAL_WEAR = Wear(field_stars=40, jpeg=92)
_PLATES_SIDE_BY_SIDE = 3
_DRAW_STREAM, _OTHER_PLATES_STREAM = 11, 12  # appended to a seed; `scans.py` has the lower numbers


@dataclass(frozen=True)
class DigitisedPlate:
    """A plate and its picture. `scan.true_px` has only this plate's stars. `options` were given to `render_scan`."""

    plate: SimulatedPlate
    scan: SimulatedScan
    options: dict[str, Any]


def any_plate(seed: int) -> SimulatedPlate:
    """Expose one of the bundled groups on some night."""
    random = np.random.default_rng([seed, _DRAW_STREAM])
    night = _FIRST_NIGHT + timedelta(int(random.integers(_NIGHTS)))
    group = int(random.choice(night_groups(night)))
    return simulate_plate(Observation(night, group, stars=bundled_stars()), seed)


def digitised_plate(kind: str, seed: int) -> DigitisedPlate:
    """Make a plate of one of the `DIGITISED_KINDS`, or a "plain" one to compare them with."""
    plate = any_plate(seed)
    random = np.random.default_rng([seed, _OTHER_PLATES_STREAM])
    options: dict[str, Any] = {
        "dpi": _DPI,
        "bits": 8,
        "turn_deg": 90 * int(random.integers(4)) + random.uniform(-2, 2),
        "mirrored": bool(random.integers(2)),
        "wear": _USUAL_WEAR,
    }
    options |= _options_of_kind(kind, random)
    scan = render_scan(plate, seed, **options)
    if kind == "several":
        scan = _among_others(scan, options, random)
    return DigitisedPlate(plate, scan, options)


def _options_of_kind(kind: str, random: np.random.Generator) -> dict[str, Any]:
    match kind:
        case "plain" | "several":
            return {}
        case "camera":
            return {"dpi": random.uniform(1300, 2200), "camera": Camera(), "edge": bool(random.integers(2))}
        case "camera-askew":
            camera = Camera(
                tilt_deg=random.uniform(0.5, 1.0),
                tilt_towards_deg=random.uniform(0, 360),
                distortion=random.uniform(0.001, 0.004) * random.choice([-1, 1]),
            )
            return {"dpi": random.uniform(1300, 2200), "camera": camera}
        case "holder":
            return {"edge": True, "handwriting": True}
        case "cracked":
            return {"crack": _any_crack(random)}
        case "stretched":
            return {"y_scale": 1 + random.uniform(-0.004, 0.004), "skew_rad": random.uniform(-0.003, 0.003)}
        case "two-nights":
            return {"second_night": _another_plate(random)}
    wear_of_kind = {
        "newton": replace(_USUAL_WEAR, newton_rings=random.uniform(0.04, 0.1), dirty_cells=12),
        "spots": replace(_USUAL_WEAR, silver_spots=int(random.integers(100, 400))),
        "trails": replace(_USUAL_WEAR, trails=int(random.integers(4, 12))),
        "defocus": replace(_USUAL_WEAR, defocus_um=random.uniform(35, 60)),
        "tremor": replace(_USUAL_WEAR, tremor_um=random.uniform(30, 60)),
        "clouds": replace(_USUAL_WEAR, cloud_mag=random.uniform(0.7, 1.5)),
    }
    return {"wear": wear_of_kind[kind]}


def _any_crack(random: np.random.Generator) -> Break:
    """Draw a crack through the middle of the plate, whose pieces lie 20 to 80 µm apart."""
    through_x, through_y = random.uniform(-5, 5, 2).tolist()
    shift_x, shift_y = turned([random.uniform(0.02, 0.08), 0], random.uniform(0, 2 * np.pi)).tolist()
    return Break((through_x, through_y), direction_deg=random.uniform(0, 180), shift_mm=(shift_x, shift_y))


def _another_plate(random: np.random.Generator) -> SimulatedPlate:
    return any_plate(int(random.integers(2**31)))


def _among_others(scan: SimulatedScan, options: dict[str, Any], random: np.random.Generator) -> SimulatedScan:
    """Lay a plate at some place in a row of plates of other nights."""
    scans = [render_scan(_another_plate(random), seed, **options) for seed in range(_PLATES_SIDE_BY_SIDE - 1)]
    index = int(random.integers(_PLATES_SIDE_BY_SIDE))
    scans.insert(index, scan)
    sheet = render_sheet(scans, columns=_PLATES_SIDE_BY_SIDE)
    return replace(sheet.scan, true_px=sheet.true_px[index])
