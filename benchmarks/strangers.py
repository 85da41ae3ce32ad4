"""How often an unlisted star takes a listed star's name, and how often a true star loses its own.

    python -m benchmarks.strangers [--plates 200] [--first-seed 0]

The trials are simulated, and start from coordinates, not from pixels. Each plate is named from the bundled stars three
times: as it is; with a *double*, an unlisted star that has by chance the place and the brightness of a listed star that
was not exposed; and with a true star that the observer took from beyond the edge of the instrument's field.
"""

import argparse
from collections import Counter
from dataclasses import dataclass, replace
from datetime import date, timedelta

import numpy as np

from benchmarks.naming import own_programme
from reduction.basics.exceptions import InputError
from reduction.scan.naming.identification import Naming, name_figures
from reduction.scan.naming.unnamed_figures import UnnamedFigures
from reduction.simulation.plates import simulate_plate
from reduction.sky.observation import Observation
from reduction.sky.programme import bundled_stars, night_groups
from reduction.sky.stars import Star
from reduction.tube.geometry import Placement, image_positions
from reduction.tube.readings import Array

PLATE_REACH = 1.15  # of the instrument's field, as on the simulated scans
NEARBY_S = 1500.0  # a double is drawn from the stars that pass between the plate's own, or this long before or after
LIGHT_PER_MAG, LIGHT_SCATTER = -0.58, 0.12  # about what the figures of simulated scans show


@dataclass(frozen=True)
class Trial:
    """A simulated plate's stars, and the listed stars that could be added to them."""

    seed: int
    observation: Observation
    exposed: list[Star]
    within_field: list[Star]
    beyond_field: list[Star]


def draw(seed: int) -> Trial:
    """Draw a night, and a bundled group or an observer's own stars. The group's number is given on half the former."""
    random = np.random.default_rng([seed, 7])
    night = date(1972, 1, 1) + timedelta(int(random.integers(1095)))
    group = int(random.choice(night_groups(night)))
    observation = Observation(night, stars=bundled_stars())
    exposed = list(observation.stars.expected(group))
    if random.random() < 0.5:
        exposed = own_programme(observation, [22], 10, random)
    elif random.random() < 0.5:
        observation = replace(observation, group=group)
    instrument = observation.instrument
    times_s = [passing.t0_s for passing in observation.transits(exposed)]
    others = [star for star in observation.stars if star not in exposed]
    within_field, beyond_field = [], []
    for star, passing in zip(others, observation.transits(others), strict=True):
        fields = abs(passing.dec_deg - instrument.lat_deg) * 60 / instrument.field_arcmin
        if min(times_s) - NEARBY_S < passing.t0_s < max(times_s) + NEARBY_S and fields < PLATE_REACH:
            (within_field if fields < 1 else beyond_field).append(star)
    return Trial(seed, observation, exposed, within_field, beyond_field)


def _unlisted_stars(observation: Observation, random: np.random.Generator) -> tuple[Array, Array]:
    """Draw the images and magnitudes of three bright unlisted stars and a dozen faint ones."""
    instrument = observation.instrument
    mag = np.r_[random.uniform(7, 10, 3), 11.3 - random.exponential(1.09, 12)]
    z_arcsec = random.uniform(-1, 1, len(mag)) * PLATE_REACH * 60 * instrument.field_arcmin
    t_s = np.r_[random.uniform(-5, 5, 3), random.uniform(-17, 17, 12)]
    return image_positions(z_arcsec, t_s, instrument) + random.normal(0, 0.006, (len(mag), 4, 2)), mag


def named(trial: Trial, added: Star | None = None) -> Naming | None:
    """Name the plate, or give None if it is refused. Its own stars are the first figures, and `added` is the next."""
    random = np.random.default_rng([trial.seed, 8])
    stars = [*trial.exposed, added] if added else trial.exposed
    plate = simulate_plate(trial.observation, trial.seed, stars=stars)
    unlisted_mm, unlisted_mag = _unlisted_stars(trial.observation, random)
    mag = np.r_[[star.mag or 9.0 for star in stars], unlisted_mag]
    light = LIGHT_PER_MAG * mag + random.normal(0, LIGHT_SCATTER, len(mag))
    figures = UnnamedFigures(
        xy_mm=np.concatenate([plate.images_mm, unlisted_mm]),
        log_light=light,
        placement=Placement(),
        scatter_mm=np.full(2, 0.007),
        star_probability=np.ones(len(mag)),
    )
    assert plate.observation.night is not None
    try:
        return name_figures(figures, plate.observation.night, plate.observation)
    except InputError:
        return None


def _fate(naming: Naming | None, figure: int) -> str:
    """Say what became of one figure."""
    if naming is None:
        return "plate refused"
    for name in naming.names:
        if name.figure == figure:
            return "named, warned" if any(flag.star == name.star.name for flag in naming.warnings) else "named"
    return "left out"


def _passes_apart(star: Star, trial: Trial) -> bool:
    """Tell whether the star leaves time for a cycle of its own."""
    own, *others = trial.observation.transits([star, *trial.exposed])
    return all(abs(own.t0_s - other.t0_s) > 4 * trial.observation.instrument.interval_s for other in others)


def judge(trial: Trial) -> Counter[tuple[str, str]]:
    """Count what becomes of the true stars and of the added ones."""
    random = np.random.default_rng([trial.seed, 9])
    sound = named(trial)
    counts = Counter(("true star", _fate(sound, figure)) for figure in range(len(trial.exposed)))
    counts["sound plate", "plate refused" if not sound else "named, warned" if sound.warnings else "named"] += 1
    added = len(trial.exposed)
    nearby = trial.within_field + trial.beyond_field
    double = nearby[random.integers(len(nearby))]
    where = "within" if double in trial.within_field else "beyond"
    counts[f"double {where} the field", _fate(named(trial, double), added)] += 1
    if possible := [star for star in trial.beyond_field if _passes_apart(star, trial)]:
        counts["true star beyond the field", _fate(named(trial, possible[random.integers(len(possible))]), added)] += 1
    return counts


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--plates", type=int, default=200)
    parser.add_argument("--first-seed", type=int, default=0)
    options = parser.parse_args()
    counts: Counter[tuple[str, str]] = Counter()
    for seed in range(options.first_seed, options.first_seed + options.plates):
        counts.update(judge(draw(seed)))
    fates = ["named", "named, warned", "left out", "plate refused"]
    print(f"{'':28}", *fates, sep="  ")
    for row in sorted({row for row, _ in counts}):
        print(f"{row:28}", *(f"{counts[row, fate]:{len(fate)}}" for fate in fates), sep="  ")


if __name__ == "__main__":
    main()
