"""How many slips of a log `pztplate check` finds, how many sound plates it troubles, and how its time grows.

The readings are simulated. Their latitudes and dU are the real ones of Potsdam's appendix, on the real nights.

python -m benchmarks.check [SEASONS]
"""

import sys
import time
from calendar import monthrange
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from datetime import date, timedelta

import numpy as np

from reduction.checks.fixes import OtherNight
from reduction.checks.kinds import FlagKind
from reduction.jobs.checking import ArchiveSurvey
from reduction.plates import edits
from reduction.plates.assessment import Summary, assess
from reduction.plates.frames import Frame
from reduction.plates.plate import Plate
from reduction.series.potsdam import potsdam_groups
from reduction.simulation.plates import simulate_plate
from reduction.sky.earth import date_of
from reduction.sky.observation import RIGOROUS, Observation
from reduction.sky.programme import bundled_stars
from reduction.sky.station import Usual, predicted
from reduction.tube.instrument import Instrument, potsdam

SLIPS = ("day", "whole night", "month", "year", "clock")


def season(seed: int, instrument: Instrument | None = None, rows: int | None = None, noisy: bool = True) -> list[Plate]:
    """Sound plates. With noise, the stars' errors come on top of those that the real groups already hold."""
    plates: list[Plate] = []
    for group in [g for g in potsdam_groups() if g.mjd and g.du_s is not None and g.lat_deg][:rows]:
        iers = predicted(potsdam(), group.mjd, Usual(0, 0, 0, 0))
        truth = simulate_plate(
            Observation(date_of(group.mjd - 0.5), group.group, stars=bundled_stars(), method=RIGOROUS),
            seed * 1000 + len(plates),
            motion_um=6.0 * noisy,
            setting_um=2.0 * noisy,
            lat_offset_arcsec=float(group.lat_deg - iers.lat_deg) * 3600,
            du_offset_s=float(group.du_s - iers.du_s),
        )
        observation = replace(truth.observation, instrument=instrument or potsdam())
        plate, frame = edits.with_frame(Plate(f"P{len(plates) + 1}", observation, id=len(plates) + 1), Frame())
        plates.append(edits.with_readings(plate, frame, truth.readings))
    return plates


def with_slips(plates: list[Plate], seed: int) -> Iterator[tuple[Plate, str]]:
    """Each plate and its slip. One in ten has one of its own, and one night in thirty is a day off as a whole."""
    random = np.random.default_rng([seed, 3])
    whole_night_off = {night: random.random() < 1 / 30 for night in sorted({p.observation.night for p in plates})}
    for plate in plates:
        step = int(random.choice([-1, 1]))
        night = plate.observation.night
        clock_s = plate.observation.clock_s
        slip = random.choice(["day", "day", "month", "year", "clock", "clock"]) if random.random() < 0.1 else ""
        if whole_night_off[night]:
            slip = "whole night"
            night += timedelta(1)
        elif slip == "day":
            night += timedelta(step)
        elif slip in ("month", "year"):
            year, month = divmod(night.year * 12 + night.month - 1 + step * (12 if slip == "year" else 1), 12)
            night = date(year, month + 1, min(night.day, monthrange(year, month + 1)[1]))
        elif slip == "clock":  # the first decimal is misread
            clock_s = round((clock_s + random.integers(1, 10) / 10) % 1, 4)
        yield replace(plate, observation=replace(plate.observation, night=night, clock_s=clock_s)), str(slip)


def surveyed(plates: list[Plate]) -> tuple[list[Summary], list[Summary]]:
    """The summaries of the plates alone, and with the findings of the whole."""
    alone = [assess(plate).summary for plate in plates]
    by_id = {plate.id: plate for plate in plates}
    survey = ArchiveSurvey(alone)
    return alone, [survey.applied(summary, by_id.__getitem__) for summary in alone]


def score(true: list[Plate], seed: int) -> Counter[tuple[str, str]]:
    """For each kind of slip, and "" for none: the plates, those flagged alone and in the archive, and those mended."""
    plates, slips = zip(*with_slips(true, seed), strict=True)
    counts = Counter[tuple[str, str]]()
    for right, slip, alone, whole in zip(true, slips, *surveyed(list(plates)), strict=True):
        flags = [flag for flag in whole.open_flags if not flag.star]
        counts[slip, "plates"] += 1
        counts[slip, "alone"] += any(not flag.star for flag in alone.open_flags)
        counts[slip, "found"] += bool(flags)
        counts[slip, "night named"] += any(OtherNight(right.observation.night) in flag.fixes for flag in flags)
        counts[slip, "catalogue"] += any(flag.kind == FlagKind.CATALOGUE for flag in whole.open_flags)
    return counts


def _seconds(summaries: list[Summary], plates: list[Plate], copies: int) -> float:
    """CPU time of the survey alone, with so many plates on each night."""
    many = summaries * copies
    start = time.process_time()
    survey = ArchiveSurvey(many)
    for summary in many:
        survey.applied(summary, lambda plate_id: plates[plate_id - 1])
    return time.process_time() - start


def main() -> None:
    real = season(0, noisy=False)
    alone, whole = surveyed(real)
    print(f"Real rows: {len(real)}; flagged: {[(s.night, f.text) for s in whole for f in s.open_flags]}")
    elsewhere = replace(potsdam(), lon_s=potsdam().lon_s + 0.01)
    for title, instrument in (("Potsdam", None), ("A station whose offsets are not known", elsewhere)):
        seeds = range(200, 200 + (int(sys.argv[1]) if sys.argv[1:] else 5))
        total = sum((score(season(seed, instrument), seed) for seed in seeds), Counter())
        print(title)
        for slip in (*SLIPS, ""):
            print(f"  {slip or 'sound':12}", {what: count for (kind, what), count in total.items() if kind == slip})
    few, many = _seconds(alone, real, 13), _seconds(alone, real, 130)
    print(f"Survey of {13 * len(real)} plates: {few:.1f} s; of ten times as many: {many / few:.1f} times as long")


if __name__ == "__main__":
    main()
