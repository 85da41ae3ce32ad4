"""Each limit of docs/reviewing.md and docs/method.md, from just within and from just beyond, and each threshold.

The plates are free of noise, so that a fault's size is exactly the planted one.
"""

from dataclasses import replace
from datetime import date

import pytest

from reduction import Observation, Star, StarList, Thresholds, potsdam, reduce_group
from reduction.plates import edits, verdicts
from reduction.plates.assessment import assess
from reduction.simulation.plates import simulate_plate
from tests.cases import Case, shifted

EXACT, NOISY = Case("exact"), Case("half-second")
STAR = "HIP 107520"  # 59″ from the zenith, where θ and the scale hardly bear on a star
TRUE_S0 = 50 * 60 + 10.097


def kinds(readings=EXACT.readings, thresholds=None, **details):
    reduction = reduce_group(readings, replace(EXACT.observation, **details), thresholds=Thresholds(**thresholds or {}))
    return [flag.kind for flag in reduction.flags]


def listed(stars=(STAR,), ra_s=0.0, dec_arcsec=0.0, **more):
    """The plate's list, with other values for some stars."""

    def changed(star):
        return replace(star, ra_deg=star.ra_deg + ra_s / 240, dec_deg=star.dec_deg + dec_arcsec / 3600, **more)

    return StarList("", tuple(changed(star) if star.name in stars else star for star in EXACT.observation.stars))


def passes_apart(dx_um=0.0, dy_um=0.0):
    first = shifted(EXACT.readings, STAR, 2, dx_um / 2000, dy_um / 2000, passes=[1])
    return shifted(first, STAR, 2, -dx_um / 2000, -dy_um / 2000, passes=[2])


def test_the_default_thresholds():
    assert Thresholds() == Thresholds(15, 6.2, 4.4, 0.3, 3, 0.15)


@pytest.mark.parametrize("name", ["pass_um", "position_um", "sigmas", "scale_percent", "latitude_arcsec", "du_s"])
def test_a_threshold_must_be_positive(name):
    with pytest.raises(ValueError, match=name):
        Thresholds(**{name: 0})


@pytest.mark.parametrize(
    ("mag", "thresholds", "limit_um"),
    [
        (8.5, {}, 15),
        (6.1, {}, 15),
        (None, {}, 15),
        (5.9, {}, 34.5),
        (8.5, {"pass_um": 8}, 8),
        (5.9, {"pass_um": 8}, 18.4),
    ],
)
def test_the_passes_may_differ_by_15_um_in_each_coordinate_and_more_for_a_bright_star(mag, thresholds, limit_um):
    within, beyond, stars = limit_um - 0.4, limit_um + 0.4, listed(mag=mag)
    assert kinds(passes_apart(within, within), thresholds, stars=stars) == []
    assert kinds(passes_apart(dx_um=beyond), thresholds, stars=stars) == ["passes"]
    assert kinds(passes_apart(dy_um=-beyond), thresholds, stars=stars) == ["passes"]


WIDENINGS = [({}, 1.0), ({"sigmas": 6.6}, 1.5), ({"position_um": 9.3}, 1.5), ({"sigmas": 2.2}, 0.5)]


@pytest.mark.parametrize(("thresholds", "factor"), WIDENINGS)
def test_an_image_may_lie_4_4_sigma_off(thresholds, factor):
    """The other three images place it with an error of σ √(4/3), so the limit is 31.5 µm."""
    assert kinds(shifted(EXACT.readings, STAR, 3, dx=0.029 * factor), thresholds) == []
    assert kinds(shifted(EXACT.readings, STAR, 3, dx=0.035 * factor), thresholds) == ["position"]


@pytest.mark.parametrize(("thresholds", "factor"), WIDENINGS)
@pytest.mark.parametrize(("kind", "error", "limit"), [("latitude", "dec_arcsec", 0.745), ("time", "ra_s", 0.081)])
def test_a_star_may_lie_4_4_sigma_off_its_group(kind, error, limit, thresholds, factor):
    """By (59) and (60), 6.2 µm at the zenith are 0.169″ and 0.0184 s."""
    assert kinds(thresholds=thresholds, stars=listed(**{error: 0.93 * limit * factor})) == []
    assert kinds(thresholds=thresholds, stars=listed(**{error: -1.07 * limit * factor})) == [kind]


def test_from_5_arcseconds_it_is_another_star():
    assert [kinds(stars=listed(dec_arcsec=arcsec)) for arcsec in (4.8, 5.2)] == [["latitude"], ["star"]]


def test_it_takes_three_stars_to_call_one_an_outlier():
    def outliers(stars):
        readings = [r for r in EXACT.readings if r.star in EXACT.stars[1 : 1 + stars]]
        return [kind for kind in kinds(readings, stars=listed(dec_arcsec=2)) if kind == "latitude"]

    assert (outliers(2), outliers(3)) == ([], ["latitude"])


@pytest.mark.parametrize(
    ("thresholds", "limit"), [({}, 0.3), ({"scale_percent": 0.6}, 0.6), ({"scale_percent": 0.1}, 0.1)]
)
@pytest.mark.parametrize("sign", [1, -1])
def test_the_focal_length_may_be_0_3_percent_off(thresholds, limit, sign):
    for percent, expected in ((limit - 0.01, []), (limit + 0.01, ["scale"])):
        instrument = replace(potsdam(), c_mm=EXACT.true["c_mm"] / (1 + sign * percent / 100))
        assert kinds(thresholds=thresholds, instrument=instrument) == expected


def test_the_zenith_distances_may_be_0_15_percent_off():
    def stretched(factor):
        return kinds([replace(r, y_mm=r.y_mm * factor) for r in EXACT.readings])

    assert (stretched(1.0014), stretched(1.0016), stretched(0.9984)) == ([], ["cycle"], ["cycle"])


def test_a_plate_may_scatter_twice_as_much_as_expected_and_its_limits_widen_at_most_2_5_times():
    def found(position_um):
        return reduce_group(NOISY.readings, NOISY.observation, thresholds=Thresholds(position_um=position_um)).flags

    [scatter_um] = [flag.size for flag in found(2.5) if flag.kind == "scatter"]
    assert 5 < scatter_um < 7.5  # the plate was made with 6 µm of image motion
    assert [flag.kind for flag in found(scatter_um / 1.9)] == []
    assert [flag.kind for flag in found(scatter_um / 2.1)] == ["scatter"]
    assert "position" in [flag.kind for flag in found(1.0)]


def test_the_stars_may_scatter_by_0_12_s():
    def scattered(seconds):
        """Half the stars lie to either side. A robust scatter is 1.48 times that distance."""
        stars = listed(EXACT.stars[::2], ra_s=2 * seconds / 1.48)
        return kinds(stars=stars, clock_s=EXACT.observation.clock_s - seconds / 1.48)

    assert (scattered(0.11), scattered(0.13)) == ([], ["date"])


def test_a_sidereal_time_may_be_8_ms_off():
    found = [kinds(sidereal_time_s=TRUE_S0 + seconds) for seconds in (0.007, -0.007, 0.009, -0.009)]
    assert found == [[], [], ["sidereal time"], ["sidereal time"]]


ELSEWHERE = replace(potsdam(), lon_s=3145.0)
STATED = replace(ELSEWHERE, du_offset_s=-0.2, lat_offset_arcsec=4.0)


def off_the_usual_value(instrument, thresholds, **offsets):
    """How a plate is answered that lies so far from the IERS values: by nothing, a note or a warning."""
    observation = replace(EXACT.observation, instrument=instrument, clock_s=None)
    truth = simulate_plate(observation, 1, stars=list(observation.stars), motion_um=0, setting_um=0, **offsets)
    reduction = reduce_group(truth.readings, truth.observation, thresholds=Thresholds(**thresholds))
    return "warning" if reduction.flags else "note" if reduction.notes else "nothing"


@pytest.mark.parametrize(
    ("instrument", "thresholds", "usual_s", "sigma_s"),
    [(potsdam(), {}, 0.038, 0.016), (STATED, {}, -0.2, 0.016), (potsdam(), {"du_s": 0.075}, 0.038, 0.008)],
)
@pytest.mark.parametrize("sign", [1, -1])
def test_du_gets_a_note_from_3_sigma_and_a_warning_from_3_75(instrument, thresholds, usual_s, sigma_s, sign):
    found = [
        off_the_usual_value(instrument, thresholds, du_offset_s=usual_s + sign * sigmas * sigma_s)
        for sigmas in (2.85, 3.15, 3.9)
    ]
    assert found == ["nothing", "note", "warning"]


def test_without_stated_offsets_du_may_lie_0_15_s_off():
    found = [off_the_usual_value(ELSEWHERE, {}, du_offset_s=seconds) for seconds in (0.115, -0.115, 0.155, -0.155)]
    assert found == ["nothing", "nothing", "warning", "warning"]


@pytest.mark.parametrize(
    ("instrument", "thresholds", "usual", "sigma"),
    [
        (potsdam(), {}, 0.9, 0.2),
        (STATED, {}, 4.0, 0.2),
        (ELSEWHERE, {}, 0, 0.6),
        (ELSEWHERE, {"latitude_arcsec": 6}, 0, 1.2),
    ],
)
def test_the_latitude_gets_a_note_from_3_5_sigma_and_a_warning_from_5(instrument, thresholds, usual, sigma):
    found = [
        off_the_usual_value(instrument, thresholds, lat_offset_arcsec=usual + sigmas * sigma)
        for sigmas in (3.35, 3.65, 4.85, 5.15)
    ]
    assert found == ["nothing", "note", "note", "warning"]


def open_kinds(plate):
    return [flag.kind for flag in assess(plate).summary.open_flags]


@pytest.mark.parametrize("pulse", range(4))
def test_pulses_may_differ_by_2_ms(pulse):
    def apart(seconds):
        pulses = tuple(usual + seconds * (n == pulse) for n, usual in enumerate((0.55, 0.47, 0.55, 0.47)))
        return open_kinds(replace(EXACT.plate(), pulses={STAR: pulses}))

    assert (apart(0.0019), apart(0.0021)) == ([], ["pulses"])


@pytest.mark.parametrize(("field", "limit"), [("lat_deg", 0.005 / 3600), ("du_s", 0.0005)])
def test_a_signed_result_may_move_by_5_mas_or_half_a_millisecond(field, limit):
    def moved(by):
        summary = assess(EXACT.plate()).summary
        then = replace(summary, result=replace(summary.result, **{field: getattr(summary.result, field) + by}))
        return open_kinds(verdicts.signed_off(EXACT.plate(), (), "Ada", then))

    assert (moved(0.9 * limit), moved(1.1 * limit), moved(-1.1 * limit)) == ([], ["signed"], ["signed"])


@pytest.mark.parametrize(("axis", "limit_mm"), [("dy", 0.22), ("dx", 0.2)])
def test_an_accepted_blunder_may_move_the_result_by_0_3_arcseconds_or_0_03_s(axis, limit_mm):
    """One image is a fortieth of the plate. A millimetre is 54.7″, or 5.96 s."""

    def accepted(mm):
        plate = edits.with_readings(EXACT.plate(), 1, shifted(EXACT.readings, STAR, 1, **{axis: mm}))
        return open_kinds(verdicts.decided(plate, STAR, assess(plate).summary.flags, "Ada", "seen"))

    assert (accepted(0.85 * limit_mm), accepted(1.15 * limit_mm)) == ([], ["result"])


def test_a_star_that_is_excluded_from_one_result_still_helps_to_fix_theta():
    def theta(**exclusions):
        return reduce_group(NOISY.readings, NOISY.observation, **exclusions).result.theta_rad

    star = NOISY.stars[:1]
    assert theta() == theta(no_time=star) == theta(no_lat=star) != theta(no_time=star, no_lat=star)


def test_an_affine_adjustment_takes_four_stars():
    def y_scale(stars):
        readings = [r for r in EXACT.readings if r.star in EXACT.stars[:stars]]
        return reduce_group(readings, replace(EXACT.observation, method="rigorous", affine=True)).result.y_scale

    assert (y_scale(3), y_scale(4)) == (None, pytest.approx(1, abs=1e-5))


@pytest.mark.parametrize(
    ("gaps_min", "groups"),
    [
        ([3, 3, 65, 3, 3], 1),  # the plate spans under 80 minutes
        ([4, 4, 66, 4, 4], 2),
        ([20, 20, 58, 20, 20], 1),  # the gap is under an hour, and under four times the usual one
        ([20, 20, 62, 20, 20], 2),
        ([5] * 6 + [28] + [5] * 6, 1),  # it is under half an hour
        ([5] * 6 + [32] + [5] * 6, 2),
        ([10] * 3 + [38] + [10] * 3, 1),
        ([10] * 3 + [42] + [10] * 3, 2),
        ([5, 5, 45, 5, 5, 100, 5, 5], 2),  # it is under half the longest
        ([5, 5, 55, 5, 5, 100, 5, 5], 3),
    ],
)
def test_which_gaps_in_time_part_the_groups_of_a_plate(gaps_min, groups):
    minutes = [sum(gaps_min[:n]) for n in range(len(gaps_min) + 1)]
    stars = StarList("", tuple(Star(f"S{m}", 20 + m / 4, 52.4 + m % 7 / 50) for m in minutes))
    truth = simulate_plate(Observation(date(1973, 10, 20), stars=stars), 1, stars=list(stars))
    assert len(reduce_group(truth.readings, truth.observation).groups) == groups
