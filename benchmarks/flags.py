"""How many planted blunders the flags catch, and how often they trouble a sound plate. All plates are simulated.

python -m benchmarks.flags [PLATES]
"""

import math
import sys
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from datetime import date, timedelta

import numpy as np

from reduction.checks.fixes import NewSetting
from reduction.checks.flags import Flag
from reduction.checks.kinds import FlagKind
from reduction.group import reduce_group
from reduction.plates import edits
from reduction.plates.assessment import assess
from reduction.plates.frames import Frame
from reduction.plates.plate import Plate
from reduction.simulation.plates import SimulatedPlate, simulate_plate
from reduction.sky.observation import Observation
from reduction.sky.programme import bundled_stars, night_groups
from reduction.sky.station import POTSDAM
from reduction.tube.geometry import turned
from reduction.tube.readings import AUTOMATIC, Reading

SIZES = (2, 3, 10, 30)
_DPI = 2540
_GROUP_STARS = 10
_POTSDAM_NIGHTS = 1095  # 1972 to 1974
_FIRST_SEED = 20_000  # beyond those of the tests


@dataclass
class Score:
    """Counts of stars. `blamed_alone` have one flag, which names the right image and no other."""

    planted: int = 0
    caught: int = 0
    blamed_rightly: int = 0
    blamed_alone: int = 0
    good: int = 0
    accused: int = 0
    plates_accused: int = 0


def plate_of(seed: int, stars: int, motion_um: float = 6.0) -> SimulatedPlate:
    """Simulate some stars of one group, or the three groups of a night, with the scatter of Potsdam's real groups."""
    random = np.random.default_rng([seed, 2])
    night = date(1972, 1, 1) + timedelta(days=int(random.integers(_POTSDAM_NIGHTS)))
    groups = list(night_groups(night))
    if stars <= _GROUP_STARS:
        groups = [groups[seed % len(groups)]]
    listed = [star for group in groups for star in bundled_stars().expected(group)]
    exposed = [listed[i] for i in sorted(random.permutation(len(listed))[:stars])]
    return simulate_plate(
        Observation(night, groups[0] if len(groups) == 1 else None, stars=bundled_stars()),
        seed,
        stars=exposed,
        motion_um=motion_um,
        lat_offset_arcsec=random.normal(POTSDAM.lat_arcsec, POTSDAM.lat_scatter_arcsec),
        du_offset_s=random.normal(POTSDAM.du_s, POTSDAM.du_scatter_s),
    )


def trial(seeds: Iterable[int], size_mm: float = 0.06, motion_um: float = 6.0, stars: int = 10) -> Score:
    """Plant blunders and count what is flagged. A plate gets up to three, or one if it has fewer than ten stars."""
    score = Score()
    for seed in seeds:
        plate = plate_of(seed, stars, motion_um)
        readings, planted = _with_blunders(plate, seed % 4 if stars >= _GROUP_STARS else 1, size_mm, seed)
        flags = reduce_group(readings, plate.observation).flags
        blamed_images = {flag.star: flag.image for flag in flags}
        rightly_blamed = [star for star, image in planted.items() if blamed_images.get(star) == image]
        score.planted += len(planted)
        score.caught += len(planted.keys() & blamed_images)
        score.blamed_rightly += len(rightly_blamed)
        score.blamed_alone += sum(_blames_one_image(flags, star) for star in rightly_blamed)
        score.good += len(plate.stars) - len(planted)
        score.accused += len(blamed_images.keys() - planted.keys() - {""})
        score.plates_accused += "" in blamed_images
    return score


def _with_blunders(
    plate: SimulatedPlate, count: int, size_mm: float, seed: int
) -> tuple[list[Reading], dict[str, int]]:
    """Move one image each of some stars, in any direction; two times in three in both passes. Also tell the images."""
    random = np.random.default_rng([seed, 1])
    readings = list(plate.readings)
    planted = {}
    for row in random.choice(len(plate.stars), count, replace=False):
        star = plate.stars[row].name
        image = planted[star] = int(random.integers(1, 5))
        angle = random.uniform(0, math.tau)
        passes = (1, 2) if random.random() < 2 / 3 else (int(random.integers(1, 3)),)
        for i, r in enumerate(readings):
            if (r.star, r.image) == (star, image) and r.pass_no in passes:
                readings[i] = r.at(r.x_mm + size_mm * math.cos(angle), r.y_mm + size_mm * math.sin(angle))
    return readings, planted


def _blames_one_image(flags: Sequence[Flag], star: str) -> bool:
    first, *others = (flag for flag in flags if flag.star == star)
    several_are_off = first.kind == FlagKind.POSITION and NewSetting(first.image) not in first.fixes
    return not others and not several_are_off


def sound_plates(seeds: Iterable[int], stars: int, scanned: bool) -> tuple[int, Counter[str]]:
    """Count the faultless plates that get any flag, and the kinds. They are typed, or centred on a true scanner."""
    troubled = 0
    kinds = Counter[str]()
    for seed in seeds:
        truth = plate_of(seed, stars)
        frame = Frame("scan", dpi_x=_DPI, dpi_y=_DPI, settled=True) if scanned else Frame()
        plate, number = edits.with_frame(Plate("sound", truth.observation), frame)
        readings = _as_centroids(truth.readings, frame, turn_rad=seed) if scanned else truth.readings
        plate = edits.with_readings(plate, number, readings)
        not_exposed = frozenset(plate.stars()) - {star.name for star in truth.stars}
        flags = assess(replace(plate, skipped=not_exposed)).summary.flags
        troubled += bool(flags)
        kinds.update({flag.kind for flag in flags})
    return troubled, kinds


def _as_centroids(readings: Iterable[Reading], frame: Frame, turn_rad: float) -> list[Reading]:
    centroids = []
    for reading in readings:
        if reading.pass_no == 1:
            x_px, y_px = frame.to_px(turned((reading.x_mm, reading.y_mm), turn_rad)).tolist()
            centroids.append(replace(reading, x_px=x_px, y_px=y_px, how=AUTOMATIC))
    return centroids


def main(plates: int) -> None:
    seeds = range(_FIRST_SEED, _FIRST_SEED + plates)
    cases = [(stars, size_mm, 6.0) for stars in SIZES for size_mm in (0.06, 1.0)] + [(10, 0.06, 8.0)]
    for stars, size_mm, motion_um in cases:
        score = trial(seeds, size_mm, motion_um, stars)
        print(
            f"{stars} stars, {size_mm:g} mm, image motion {motion_um:g} µm: caught {score.caught} of {score.planted} "
            f"({score.caught / score.planted:.2%}), right image {score.blamed_rightly}, alone {score.blamed_alone}; "
            f"accused {score.accused} of {score.good} good stars ({score.accused / score.good:.2%}) and "
            f"{score.plates_accused} of {plates} plates"
        )
    for stars in SIZES:
        for how in ("typed", "scanned"):
            troubled, kinds = sound_plates(seeds, stars, scanned=how == "scanned")
            print(f"Sound plates of {stars} stars, {how}: {troubled / plates:.1%} flagged {dict(kinds)}")


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 1000)
