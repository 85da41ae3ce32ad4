"""What the checks of a plate's inputs catch, and how often they trouble a sound plate.

    python benchmarks/inputs.py [SEED]

Each of Potsdam's real groups becomes a simulated plate with its night, its number of stars, and its published φ and dU
as the exact mean. It is reduced as it is, and then once with each slip.
"""

import sys
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from datetime import date, timedelta
from typing import NamedTuple

import numpy as np

from reduction import Instrument, Observation, Reduction, Star, StarList, bundled_stars, potsdam, reduce_group
from reduction.checks.fixes import OtherAlmanac, OtherClockReading, OtherNight
from reduction.checks.flags import Flag
from reduction.checks.kinds import FlagKind
from reduction.series.potsdam import potsdam_groups
from reduction.simulation.plates import SimulatedPlate, simulate_plate
from reduction.sky.earth import date_of
from reduction.sky.places import equinox_correction_s, sidereal_time_0h_s
from reduction.sky.programme import night_groups
from reduction.sky.station import POTSDAM

Random = np.random.Generator
Spoil = Callable[[Observation, Random], Observation]


def real_plates(seed: int, step: int = 1) -> Iterator[SimulatedPlate]:
    """The stars scatter as real ones do. A second exposure with the same noise takes their mean error out."""
    for n, real in enumerate(potsdam_groups()[::step]):
        assert real.mjd is not None
        night = date_of(real.mjd - 0.5)
        observation = Observation(night, real.group, stars=bundled_stars(), method="rigorous")
        stars = bundled_stars().expected(real.group)[: max(real.n_time or 0, real.n_lat or 0)]
        first = simulate_plate(observation, seed + n, stars=stars)
        found = reduce_group(first.readings, first.observation).result
        assert found.du_s is not None and found.lat_deg is not None
        yield simulate_plate(
            observation,
            seed + n,
            stars=stars,
            du_offset_s=POTSDAM.du_s + (real.du_s or first.du_s) - found.du_s,
            lat_offset_arcsec=POTSDAM.lat_arcsec + ((real.lat_deg or first.lat_deg) - found.lat_deg) * 3600,
        )


def sound_plates(
    seed: int, count: int, instrument: Instrument, whole_night: bool, du_offset_s: float = POTSDAM.du_s
) -> Iterator[SimulatedPlate]:
    """Nights whose true φ and dU scatter as Potsdam's groups do, with the stars' errors on top."""
    random = np.random.default_rng(seed)
    for n in range(count):
        night = date(1970, 1, 1) + timedelta(int(random.integers(2500)))
        observation = Observation(night, stars=bundled_stars(), instrument=instrument)
        du_s = random.normal(du_offset_s, POTSDAM.du_scatter_s)
        lat_arcsec = random.normal(POTSDAM.lat_arcsec, POTSDAM.lat_scatter_arcsec)
        groups = night_groups(night) if whole_night else night_groups(night)[:1]
        stars = [star for group in groups for star in bundled_stars().expected(group)]
        yield simulate_plate(observation, seed + n, stars=stars, du_offset_s=du_s, lat_offset_arcsec=lat_arcsec)


def _night_moved_by(*days: int) -> Spoil:
    return lambda right, random: replace(right, night=right.night + timedelta(int(random.choice(days))))


def _adjoining(field: str) -> Spoil:
    """The same day of the month or of the year before or after."""

    def spoil(right: Observation, random: Random) -> Observation:
        value = getattr(right.night, field) + int(random.choice([-1, 1]))
        try:
            return replace(right, night=right.night.replace(**{field: value}))
        except ValueError:
            return _night_moved_by(-31, 31)(right, random)

    return spoil


def _clock_negated(right: Observation, _: Random) -> Observation:
    return replace(right, clock_s=-right.clock_s)


def _clock_tenths_changed(right: Observation, random: Random) -> Observation:
    return replace(right, clock_s=round((right.clock_s + random.integers(1, 10) / 10) % 1, 4))


def _sidereal_time_mistyped(right: Observation, random: Random) -> Observation:
    error_s = random.choice([-1, 1]) * 10 ** random.uniform(-1, 1)
    return replace(right, sidereal_time_s=sidereal_time_0h_s(right.night) + error_s)


def _newcombs_sidereal_time(right: Observation, _: Random) -> Observation:
    return replace(right, sidereal_time_s=sidereal_time_0h_s(right.night) - equinox_correction_s(right.night))


def _fk4_places(right: Observation, _: Random) -> Observation:
    stars = right.stars.expected(right.group)
    equinox_s = equinox_correction_s(right.night)
    old_places = tuple(
        Star(star.name, (transit.ra_s - equinox_s) / 240, transit.dec_deg, apparent=True)
        for star, transit in zip(stars, right.transits(stars), strict=True)
    )
    return replace(right, stars=StarList("almanac", old_places))


def _sidereal_cycle(right: Observation, _: Random) -> Observation:
    return replace(right, instrument=replace(right.instrument, cycle="sidereal"))


class RightCause(NamedTuple):
    """How to tell, given the right observation, that a flag or a note names a slip's cause. A note has only words."""

    in_flag: Callable[[Flag, Observation], bool]
    in_note: Callable[[str, Observation], bool] = lambda note, right: False


_NIGHT = RightCause(
    lambda flag, right: OtherNight(right.night) in flag.fixes, lambda note, right: str(right.night) in note
)
_CLOCK = RightCause(
    lambda flag, right: OtherClockReading(right.clock_s) in flag.fixes,
    lambda note, right: f"reading {right.clock_s:g} " in note,
)
_SIDEREAL_TIME = RightCause(lambda flag, _: flag.kind == FlagKind.SIDEREAL_TIME)
_NEWCOMB = RightCause(lambda flag, _: flag.kind == FlagKind.ALMANAC)
_FK4 = RightCause(lambda flag, _: OtherAlmanac(old_almanac=True) in flag.fixes, lambda note, _: "FK4" in note)
_CYCLE = RightCause(lambda flag, _: "cycle" in flag.text)  # the kind is also that of any other wrong scale of z_m


class Slip(NamedTuple):
    spoil: Spoil
    cause: RightCause


SLIPS = {
    "night a day off": Slip(_night_moved_by(-1, 1), _NIGHT),
    "night 2 to 20 days off": Slip(_night_moved_by(*range(-20, -1), *range(2, 21)), _NIGHT),
    "night a month off": Slip(_adjoining("month"), _NIGHT),
    "night a year off": Slip(_adjoining("year"), _NIGHT),
    "clock's sign": Slip(_clock_negated, _CLOCK),
    "clock's first digit": Slip(_clock_tenths_changed, _CLOCK),
    "S_0 off by 0.1 to 10 s": Slip(_sidereal_time_mistyped, _SIDEREAL_TIME),
    "Newcomb's S_0, modern places": Slip(_newcombs_sidereal_time, _NEWCOMB),
    "FK4 places, modern S_0": Slip(_fk4_places, _FK4),
    "wrong kind of second": Slip(_sidereal_cycle, _CYCLE),
}


def outcome(reduction: Reduction, right: Observation, cause: RightCause | None) -> Counter[str]:
    """Tell whether the plate got a warning, or else a note, and whether the right cause is among those named."""
    flags = [flag for flag in reduction.flags if not flag.star]
    notes = [note for note in reduction.notes if "chance" in note]
    named = cause is not None and (
        any(cause.in_flag(flag, right) for flag in flags) or any(cause.in_note(note, right) for note in notes)
    )
    return Counter(plates=1, warned=bool(flags), noted=bool(notes) and not flags, named=named)


def trial(plates: Iterable[SimulatedPlate], slip: Slip | None = None, seed: int = 0) -> Counter[str]:
    """Reduce the plates, with a slip or as they are, and add up their outcomes."""
    random = np.random.default_rng(seed)
    total = Counter[str]()
    for plate in plates:
        given = slip.spoil(plate.observation, random) if slip else plate.observation
        total.update(outcome(reduce_group(plate.readings, given), plate.observation, slip.cause if slip else None))
    return total


def main(seed: int) -> None:
    def show(what: str, total: Counter[str]) -> None:
        print(f"{what:42}", *(f"{total[name]:7}" for name in ("plates", "warned", "noted", "named")), flush=True)

    real = list(real_plates(seed))
    elsewhere = replace(potsdam(), lon_s=-18000.0)
    print(f"{'':42} plates  warned   noted   named")
    show("sound: Potsdam's real groups", trial(real))
    show("sound: simulated groups", trial(sound_plates(seed, 1000, potsdam(), whole_night=False)))
    show("sound: simulated whole nights", trial(sound_plates(seed, 300, potsdam(), whole_night=True)))
    show("sound: offsets not stated", trial(sound_plates(seed, 300, elsewhere, whole_night=False)))
    for du_offset_s in (-0.04, 0.0, 0.04, 0.08):
        western = list(sound_plates(seed, 200, elsewhere, whole_night=False, du_offset_s=du_offset_s))
        show(f"west, {du_offset_s:+.2f} s not stated: sound", trial(western))
        show(f"west, {du_offset_s:+.2f} s not stated: UT date", trial(western, Slip(_night_moved_by(1), _NIGHT), seed))
    for what, slip in SLIPS.items():
        show(what, trial(real, slip, seed))


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 0)
