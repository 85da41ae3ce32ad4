"""Whether a group's stated errors are true: the real scatter of φ and dU over them, both as rms, on simulated plates.

python -m benchmarks.group_errors [PLATES]
"""

import sys
from collections.abc import Iterable, Sequence
from dataclasses import replace
from datetime import date, timedelta
from typing import NamedTuple

import numpy as np

from reduction.group import reduce_group
from reduction.paper.results import GroupResult
from reduction.simulation.plates import SimulatedPlate, simulate_plate
from reduction.sky.observation import Observation
from reduction.sky.programme import bundled_stars, night_groups

KINDS = ("whole", "clouded", "one-sided")
_STARS_LEFT = 4  # of a clouded or one-sided group
_FIRST_SEED = 30_000  # beyond those of the tests


class Honesty(NamedTuple):
    """Real scatter over stated error."""

    lat: float
    du: float

    @classmethod
    def of(cls, plates: Sequence[SimulatedPlate], results: Sequence[GroupResult]) -> "Honesty":
        """Compare results with their plates' truth."""
        truth = np.array([(plate.lat_deg, plate.du_s) for plate in plates])
        misses = (np.array([(result.lat_deg, result.du_s) for result in results]) - truth) * (3600, 1)
        errors = np.array([(result.lat_err_arcsec, result.du_err_s) for result in results])
        return cls(*np.sqrt((misses**2).sum(0) / (errors**2).sum(0)).tolist())


def group_of(kind: str, seed: int) -> SimulatedPlate:
    """Simulate a group of the programme: all its stars, any four, or the four farthest to the north or the south."""
    random = np.random.default_rng([seed, 3])
    night = date(1973, 1, 2) + timedelta(days=int(random.integers(360)))
    observation = Observation(night, night_groups(night)[seed % 3], stars=bundled_stars())
    stars = list(observation.stars.expected(observation.group))
    if kind == "clouded":
        stars = [stars[index] for index in sorted(random.permutation(len(stars))[:_STARS_LEFT])]
    elif kind == "one-sided":
        stars = sorted(stars, key=lambda star: star.dec_deg, reverse=bool(seed % 2))[:_STARS_LEFT]
    return simulate_plate(observation, seed, stars=stars)


def trial(kind: str, seeds: Iterable[int]) -> tuple[Honesty, Honesty]:
    """Judge the errors of the rigorous method, and those of the published one, whose known bias is left out."""
    plates = [group_of(kind, seed) for seed in seeds]
    reductions = [reduce_group(plate.readings, plate.observation) for plate in plates]
    rigorous = [reduction.rigorous for reduction in reductions]
    published = [replace(reduction.published, lat_deg=reduction.rigorous.lat_deg) for reduction in reductions]
    return Honesty.of(plates, rigorous), Honesty.of(plates, published)


def main(count: int = 1000) -> None:
    print(f"Real scatter over stated error, on {count} simulated groups of each kind")
    print("           rigorous φ, dU   published φ, dU")
    for kind in KINDS:
        rigorous, published = trial(kind, range(_FIRST_SEED, _FIRST_SEED + count))
        print(f"{kind:10} {rigorous.lat:8.2f} {rigorous.du:5.2f} {published.lat:11.2f} {published.du:5.2f}")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
