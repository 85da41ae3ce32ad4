"""Plates that are reduced together come out as they do alone."""

import random
from dataclasses import replace

import pytest
from pytest import approx

from reduction.plates.assessment import assess, assess_all
from reduction.plates.plate import Decision
from reduction.sky import places
from reduction.sky.stars import StarList
from tests.cases import NOISELESS, Case, relabelled, shifted, simulated, typed_plate


def troubled(seed):
    """A simulated plate with up to three things that send it another way through the reduction."""
    draw, truth = random.Random(seed), simulated(seed)
    readings, seen, (star, other, *_) = truth.readings, truth.observation, [s.name for s in truth.stars]
    faults = (
        lambda own: shifted(own, star, 2, dx=draw.choice([0.06, 8.0])),
        lambda own: relabelled(own, (2, 1, 4, 3)),
        lambda own: relabelled(own, (3, 2, 1, 4), other),
        lambda own: [r for r in own if (r.star, r.image) != (other, 4)],
        lambda own: own[: draw.choice([0, 3, 8, 22])],
        lambda own: [replace(r, y_mm=-r.y_mm) for r in own],
        lambda own: [replace(r, x_mm=draw.uniform(0, 50)) for r in own],
    )
    circumstances = (
        {"night": None},
        {"stars": StarList()},
        {"method": "rigorous", "affine": True},
        {"reversal_error_arcsec": 40.0},
        {"old_almanac": True},
        {"sidereal_time_s": places.sidereal_time_0h_s(seen.night)},
        {"instrument": replace(seen.instrument, c_mm=3775.0, lon_s=3145.25)},
    )
    for fault in draw.sample(faults, draw.choice([0, 0, 1, 2])):
        readings = fault(readings)
    plate = typed_plate(f"P{seed}", replace(seen, **draw.choice([*circumstances, *[{}] * 7])), readings)
    return replace(plate, decisions={star: Decision(True, True)}) if draw.random() < 0.2 else plate


def anew(plates):
    """As in another process."""
    places._transit_cache.cache_clear()
    return [replace(plate) for plate in plates]


@pytest.mark.parametrize("reject_flagged", [False, True])
def test_no_plate_bears_on_another(reject_flagged):
    plates = [troubled(seed) for seed in range(60)]
    alone = [assess(*anew([plate]), reject_flagged=reject_flagged) for plate in plates]
    assert 10 < sum(bool(own.summary.flags) for own in alone) < 50
    assert assess_all(anew(plates), reject_flagged=reject_flagged) == alone
    assert assess_all(anew(plates[::-1]), reject_flagged=reject_flagged) == alone[::-1]


def test_plates_with_known_answers_find_them_among_others():
    cases = [Case(name) for name in NOISELESS]
    found = assess_all([plate for n, case in enumerate(cases) for plate in (case.plate(), troubled(n))])
    for case, own in zip(cases, found[::2], strict=True):
        assert own.reduction.rigorous.lat_deg == approx(case.true["lat_deg"], abs=0.0003 / 3600)


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize("factor", [5e-324, 1e-300, 1e9])
def test_readings_of_no_likeness_to_a_plate_spoil_only_their_own(factor):
    truth, sound = simulated(1), [Case(name).plate() for name in NOISELESS]
    readings = [replace(r, x_mm=r.x_mm * factor, y_mm=r.y_mm * factor) for r in truth.readings]
    shapeless, *others = assess_all([typed_plate("bad", truth.observation, readings), *sound])
    assert others == [assess(plate) for plate in sound]
    assert shapeless.summary.flags or shapeless.summary.result.lat_deg is None
