"""How often a crack, a stretch or a camera's bend is found, and how often a sound plate is troubled.

Simulated plates of ten stars are deformed as coordinates, with no pixels drawn. A result is *right* if it lies within
0.1″ and 0.01 s of that of the same plate undeformed. An uneven carriage is here only to be mistaken for the
others: its own warning needs the scan, and benchmarks/flatbed.py measures it.

python -m benchmarks.geometry [PLATES [FIRST_SEED]]
"""

import math
import sys
from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace

import numpy as np

from benchmarks.flags import plate_of
from benchmarks.group_errors import Honesty
from reduction.checks.kinds import FlagKind
from reduction.checks.ranking import ranked
from reduction.group import Reduction, reduce_group
from reduction.simulation.plates import SimulatedPlate
from reduction.simulation.scanner import Break, Camera, carriage_error_mm
from reduction.tube.geometry import turned
from reduction.tube.readings import AUTOMATIC, Array, Reading

Deformer = Callable[[Array, np.random.Generator], Array]  # of [star, image, xy] in plate axes

PX_PER_MM = 63.0
_CENTRING_MM = 0.001
_RIGHT_ARCSEC = 0.1
_RIGHT_S = 0.01
_FIRST_SEED = 40_000  # beyond those of the tests, and those on which the limits were tuned


def sound(xy: Array, _random: np.random.Generator) -> Array:
    return xy


def cracked(least_um: float, most_um: float) -> Deformer:
    """Shift the piece beyond a line of any direction, which passes within 5 mm of the pattern's middle."""

    def deform(xy: Array, random: np.random.Generator) -> Array:
        x_mm, y_mm = xy.mean((0, 1)) + random.uniform(-5, 5, 2)
        dx_mm, dy_mm = turned((random.uniform(least_um, most_um) / 1000, 0), random.uniform(0, math.tau))
        return Break((x_mm, y_mm), random.uniform(0, 180), (dx_mm, dy_mm)).displace(xy)

    return deform


def stretched(xy: Array, random: np.random.Generator) -> Array:
    """Lay the plate at any angle on a flatbed whose y scale and skew are each off by up to 0.25%."""
    angle_rad = random.uniform(0, math.tau)
    stretch, skew = random.uniform(-0.0025, 0.0025, 2)
    return turned(turned(xy, angle_rad) @ np.array([[1, 0], [skew, 1 + stretch]]), -angle_rad)


def photographed(xy: Array, random: np.random.Generator) -> Array:
    """Tilt the camera by 0.5° to 2°, with a lens that distorts by up to 0.5% at 20 mm, up to 5 mm off the middle."""
    camera = Camera(random.uniform(0.5, 2), random.uniform(0, 360), random.uniform(-0.005, 0.005))
    return camera.project(xy - xy.mean((0, 1)) + random.uniform(-5, 5, 2))


def uneven_carriage(xy: Array, random: np.random.Generator) -> Array:
    """Scan on a flatbed whose carriage errs by 10 to 40 µm, which no model should claim to mend."""
    on_glass = turned(xy, random.integers(4) * math.pi / 2 + random.normal(0, 0.02))
    on_glass[..., 1] += carriage_error_mm(on_glass[..., 1], random.uniform(10, 40), int(random.integers(10**6)))
    return on_glass


def blundered(xy: Array, random: np.random.Generator) -> Array:
    """Move three images by 30 to 80 µm, each its own way."""
    moved = xy.reshape(-1, 2).copy()
    for index in random.permutation(len(moved))[:3]:
        moved[index] += turned((random.uniform(0.03, 0.08), 0), random.uniform(0, math.tau))
    return moved.reshape(xy.shape)


KINDS: dict[str, Deformer] = {
    "sound": sound,
    "three blunders": blundered,
    "uneven carriage": uneven_carriage,
    "crack 20-40 µm": cracked(20, 40),
    "crack 40-80 µm": cracked(40, 80),
    "stretched": stretched,
    "camera, true": sound,
    "camera": photographed,
}


def picture_readings(plate: SimulatedPlate, deform: Deformer, seed: int) -> list[Reading]:
    """Centre each image of a deformed plate once. The errors of centring depend on the seed alone."""
    random = np.random.default_rng([seed, 4])
    xy = deform(plate.images_mm + random.normal(0, _CENTRING_MM, plate.images_mm.shape), random)
    return [
        Reading(star.name, image, 1, x, y, x_px=x * PX_PER_MM, y_px=y * PX_PER_MM, how=AUTOMATIC)
        for star, images in zip(plate.stars, xy.tolist(), strict=True)
        for image, (x, y) in enumerate(images, start=1)
    ]


@dataclass
class Tally:
    """`counts` of plates by what befell them, and the `honesty` of the errors of those that were refitted."""

    counts: Counter[str]
    honesty: Honesty | None


def _is_right(got: Reduction, undeformed: Reduction) -> bool:
    values = np.array([(r.rigorous.lat_deg, r.rigorous.du_s) for r in (got, undeformed)], dtype=float) * (3600, 1)
    return bool((np.abs(values[0] - values[1]) <= (_RIGHT_ARCSEC, _RIGHT_S)).all())


def trial(kind: str, seeds: Iterable[int]) -> Tally:
    """Reduce each plate with and without a kind of deformation, and count."""
    deform = KINDS[kind]
    by_camera = kind.startswith("camera")
    counts: Counter[str] = Counter()
    refitted_plates = []
    refitted_results = []
    for seed in seeds:
        plate = plate_of(seed, 10)
        observation = replace(plate.observation, du_near_s=plate.du_s)
        got = reduce_group(picture_readings(plate, deform, seed), observation, scale_from_pattern=by_camera)
        is_right = _is_right(got, reduce_group(picture_readings(plate, sound, seed), observation))
        first_kind = ranked(got.flags)[0].kind if got.flags else None
        counts["refitted"] += got.deformation is not None
        counts["called cracked"] += first_kind == FlagKind.CRACK
        counts["called bent"] += first_kind == FlagKind.BENT
        counts["right"] += is_right
        counts["wrong, other warning"] += not is_right and first_kind not in (None, FlagKind.CRACK, FlagKind.BENT)
        counts["wrong, unwarned"] += not is_right and first_kind is None
        if got.deformation is not None:
            refitted_plates.append(plate)
            refitted_results.append(got.rigorous)
    return Tally(counts, Honesty.of(refitted_plates, refitted_results) if refitted_plates else None)


def main(count: int = 500, first_seed: int = _FIRST_SEED) -> None:
    print(f"Of {count} simulated plates of each kind")
    for name in KINDS:
        tally = trial(name, range(first_seed, first_seed + count))
        line = ", ".join(f"{number} {fate}" for fate, number in tally.counts.items())
        if tally.honesty:
            line += f"; scatter over error {tally.honesty.lat:.2f}, {tally.honesty.du:.2f}"
        print(f"{name:16} {line}")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
