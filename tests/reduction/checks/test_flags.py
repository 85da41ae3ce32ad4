from dataclasses import replace
from datetime import timedelta

import pytest
from pytest import approx

from benchmarks.flags import trial
from reduction.checks.flags import Thresholds
from reduction.group import reduce_group
from reduction.sky.programme import bundled_stars
from reduction.sky.stars import StarList
from tests.cases import Case, relabelled, shifted, simulated

NOISY = Case("half-second")
STAR = NOISY.stars[3]


def flags(readings=NOISY.readings, **changes):
    return reduce_group(readings, replace(NOISY.observation, **changes)).flags


def test_three_blunders_neither_hide_each_other_nor_accuse_good_stars():
    case = Case("blunders")
    found = {f.star: (f.kind, f.image) for f in reduce_group(case.readings, case.observation).flags}
    assert found == {"HIP 107138": ("passes", 2), "HIP 105273": ("position", 3), "HIP 104032": ("order", 1)}
    reduction = reduce_group(case.readings, case.observation, reject_flagged=True)
    assert (reduction.result.lat_deg - case.true["lat_deg"]) * 3600 == approx(0, abs=0.2)
    assert reduction.result.n_lat == 7
    assert all(star in reduction.notes[-1] for star in found)
    assert reduce_group(case.readings, case.observation).result.n_lat == 10


def test_blunders_are_caught_and_good_stars_spared():
    score = trial(range(300))
    assert score.caught / score.planted >= 0.99
    assert score.accused / score.good <= 0.02
    assert score.blamed_rightly / score.caught >= 0.97


@pytest.mark.parametrize("image", [1, 2, 3, 4])
def test_displaced_image_is_blamed_with_its_size(image):
    [flag] = flags(shifted(NOISY.readings, STAR, image, dx=0.2))
    assert (flag.star, flag.kind, flag.image, flag.size) == (STAR, "position", image, approx(200, abs=20))
    assert "closure in x" in flag.background
    assert "centre sum K_x" in flag.background
    assert flag.text == f"Image {image} is {flag.size:.0f} µm off in x. Measure it again."


@pytest.mark.parametrize("pass_no", [1, 2])
def test_the_wrong_pass_is_named(pass_no):
    [flag] = flags(shifted(NOISY.readings, STAR, 4, dy=-0.3, passes=[pass_no]))
    assert flag.text.endswith(f"in y: pass {pass_no} fits worse. Measure that image again.")


def test_thresholds_are_obeyed():
    readings = shifted(NOISY.readings, STAR, 4, dy=0.025, passes=[1])
    assert flags(readings)
    assert not reduce_group(readings, NOISY.observation, thresholds=Thresholds(pass_um=40)).flags


@pytest.mark.parametrize(
    ("numbers", "kind", "words"),
    [
        ((4, 2, 3, 1), "order", "1 and 4 are swapped"),
        ((2, 3, 4, 1), "order", "out of order"),
        ((4, 3, 2, 1), "rows", "rows"),
    ],
)
def test_images_out_of_order(numbers, kind, words):
    [flag] = flags(relabelled(NOISY.readings, numbers, STAR))
    assert (flag.star, flag.kind) == (STAR, kind)
    assert words in flag.text


def test_wrong_star_is_flagged_with_the_right_one():
    readings = [
        replace(r, star=NOISY.stars[4]) if r.star == STAR else r for r in NOISY.readings if r.star != NOISY.stars[4]
    ]
    [flag] = flags(readings)
    assert (flag.star, flag.kind) == (NOISY.stars[4], "star")
    assert f"fits {STAR}" in flag.text


@pytest.mark.parametrize(
    ("field", "shift_deg", "kind"), [("dec_deg", 2 / 3600, "latitude"), ("ra_deg", 0.25 / 240, "time")]
)
def test_outlier_against_the_list(field, shift_deg, kind):
    stars = [
        replace(s, **{field: getattr(s, field) + shift_deg}) if s.name == STAR else s for s in NOISY.observation.stars
    ]
    [flag] = flags(stars=StarList("", tuple(stars)))
    assert (flag.star, flag.kind) == (STAR, kind)


@pytest.mark.parametrize("numbers", [(1, 2, 3, 4), (4, 3, 2, 1)])
def test_mirrored_plate_is_flagged_as_a_whole(numbers):
    mirrored = [replace(r, y_mm=-r.y_mm) for r in relabelled(NOISY.readings, numbers)]
    assert [(f.star, f.kind) for f in flags(mirrored)] == [("", "mirror")]


@pytest.mark.parametrize("days", [-3, 3, 30, 365])
def test_wrong_date_is_flagged_as_a_whole(days):
    assert ("", "date") in {(f.star, f.kind) for f in flags(night=NOISY.observation.night + timedelta(days))}


@pytest.mark.parametrize("factor", [0.5, 1.01, 4 / 3])
def test_wrong_dpi_accuses_no_star(factor):
    scaled = [replace(r, x_mm=r.x_mm * factor, y_mm=r.y_mm * factor) for r in NOISY.readings]
    assert [(f.star, f.kind) for f in flags(scaled)] == [("", "scale")]


def test_wrong_group_is_flagged():
    plate = simulated(1)
    group = plate.observation.group
    [flag] = reduce_group(plate.readings, replace(plate.observation, group=group % 24 + 1)).flags
    assert f"belong to group {group}" in flag.text
    names = dict(zip((s.name for s in plate.stars), (s.name for s in bundled_stars().expected(5)), strict=False))
    renamed = [replace(r, star=names[r.star]) for r in plate.readings]
    assert [f.kind for f in reduce_group(renamed, replace(plate.observation, group=5)).flags] == ["group"]


@pytest.mark.parametrize("stars", [2, 3])
def test_among_few_stars_one_misplaced_image_is_blamed_alone(stars):
    score = trial(range(15), size_mm=0.4, stars=stars)
    assert (score.blamed_alone, score.accused) == (15, 0)
