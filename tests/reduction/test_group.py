"""Both methods against plates that were simulated without this program."""

import math
from dataclasses import replace
from datetime import date

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from reduction.basics.exceptions import InputError
from reduction.basics.notation import parse_time_s
from reduction.group import reduce_group
from reduction.sky.observation import Observation
from reduction.sky.stars import StarList
from reduction.tables.star_list import read_stars
from reduction.tube.geometry import Placement, image_positions, rough_placement, turned
from reduction.tube.instrument import Instrument, instrument_toml, potsdam, read_instrument
from reduction.tube.readings import Reading
from tests.cases import NOISELESS, Case, relabelled, simulated

EXACT = Case("exact")


def moved(readings, change):
    return [replace(r, x_mm=x, y_mm=y) for r in readings for x, y in [change(np.array([r.x_mm, r.y_mm])).tolist()]]


def test_constants_are_the_papers():
    i = potsdam()
    assert (i.T, i.a_x, i.a_y) == approx((30.082137, 0.167409, 0.0182944), rel=4e-6)
    assert (i.b_x, i.b_y, 2 * i.T * i.b_y / i.a_x) == approx((1.0542e-6, 4.8232e-6, 0.0017332), rel=2e-4)


@pytest.mark.parametrize("name", [*NOISELESS, "half-second"])
def test_published_method_is_section_3_5(name):
    case = Case(name)
    stars, s0 = read_stars(case.folder / "apparent.csv"), parse_time_s(case.facts["sidereal_time_0h"])
    result = reduce_group(case.readings, replace(case.observation, stars=stars, sidereal_time_s=s0)).published
    limits = {"theta_rad": 5e-8, "a_x_mm_per_s": 6e-7, "z_m_arcsec": 0.004, "t_m_s": 2e-5, "du_s": 1e-4}
    assert len(result.stars) == len(case.stars)
    for star in result.stars:
        for field, limit in limits.items():
            assert getattr(star, field) == approx(float(case.expected[star.star][f"published_{field}"]), abs=limit)


@pytest.mark.parametrize("name", NOISELESS)
def test_rigorous_method_finds_the_truth(name):
    case = Case(name)
    reduction = reduce_group(case.readings, case.observation)
    result = reduction.rigorous
    assert (result.lat_deg - case.true["lat_deg"]) * 3600 == approx(0, abs=2e-4)
    assert result.du_s == approx(case.true["du_s"], abs=3e-5)
    assert result.c_mm == approx(case.true["c_mm"], abs=1e-3)
    assert result.theta_rad == approx(case.true["theta_rad"], abs=3e-8)
    assert result.mjd == approx(case.true["mjd"], abs=1e-4)
    for star in result.stars:
        assert star.z_m_arcsec == approx(float(case.expected[star.star]["true_z_m_arcsec"]), abs=1e-4)
        assert star.t_m_s == approx(float(case.expected[star.star]["true_t_m_s"]), abs=1e-5)
        assert np.abs(star.residuals_um).max() < 0.005
    assert not reduction.flags
    assert not reduction.notes


def test_published_zenith_distance_is_too_large_by_the_stated_amount():
    reduction = reduce_group(EXACT.readings, EXACT.observation)
    for old, new in zip(reduction.published.stars, reduction.rigorous.stars, strict=True):
        assert old.z_m_arcsec - new.z_m_arcsec == approx(0.043 - 0.0053 * new.t_m_s, abs=0.007)


def test_dU_near_half_a_second_is_not_torn_apart():
    case = Case("half-second")
    result = reduce_group(case.readings, case.observation).result
    assert result.du_s == approx(case.true["du_s"], abs=0.01)
    assert np.ptp([s.du_s for s in result.stars]) < 0.1


def test_user_settles_the_whole_second():
    result = reduce_group(EXACT.readings, replace(EXACT.observation, du_near_s=-1)).rigorous
    assert result.du_s == approx(EXACT.true["du_s"] - 1, abs=1e-4)


def test_night_beyond_the_iers_tables_says_so():
    reduction = reduce_group(EXACT.readings, replace(EXACT.observation, night=date(1950, 10, 4)))
    assert abs(reduction.result.du_s) <= 0.5
    assert any("IERS" in note for note in reduction.notes)


@given(st.floats(-math.pi, math.pi), st.floats(-300, 300), st.floats(-300, 300))
def test_result_does_not_depend_on_how_the_plate_lies(angle, x0, y0):
    plain = reduce_group(EXACT.readings, EXACT.observation)
    lying = reduce_group(moved(EXACT.readings, lambda xy: turned(xy, angle) + np.array([x0, y0])), EXACT.observation)
    assert (lying.rigorous.lat_deg - plain.rigorous.lat_deg) * 3600 == approx(0, abs=1e-5)
    assert lying.rigorous.du_s == approx(plain.rigorous.du_s, abs=1e-6)
    assert (lying.published.lat_deg - plain.published.lat_deg) * 3600 == approx(0, abs=0.002)
    assert math.remainder(lying.published.theta_rad - plain.published.theta_rad - angle, math.tau) == approx(
        0, abs=1e-6
    )
    assert not lying.flags


def test_half_turn_numbering_is_noticed_and_mended():
    readings = relabelled(moved(EXACT.readings, lambda xy: -xy), (2, 1, 4, 3))
    reduction = reduce_group([r for r in readings if (r.star, r.image) != (EXACT.stars[0], 1)], EXACT.observation)
    assert (reduction.rigorous.lat_deg - EXACT.true["lat_deg"]) * 3600 == approx(0, abs=2e-4)
    assert reduction.rigorous.stars[0].residuals_um[0] is None
    assert "turned by half" in reduction.notes[0]
    assert "lacks image 1" in reduction.notes[1]
    assert not reduction.flags


@pytest.mark.parametrize("image", [1, 2, 3, 4])
def test_star_with_three_images_counts_only_in_the_rigorous_method(image):
    star = EXACT.stars[4]
    reduction = reduce_group([r for r in EXACT.readings if (r.star, r.image) != (star, image)], EXACT.observation)
    assert (reduction.published.n_lat, reduction.rigorous.n_lat) == (9, 10)
    assert reduction.rigorous.star(star).z_m_arcsec == approx(float(EXACT.expected[star]["true_z_m_arcsec"]), abs=2e-4)
    assert reduction.notes == (f"{star} lacks image {image}: only the rigorous method uses the star.",)


def test_without_a_list_the_geometry_is_still_given():
    reduction = reduce_group(EXACT.readings)
    assert (reduction.result.lat_deg, reduction.result.du_s, reduction.result.n_lat) == (None, None, 0)
    for star in reduction.published.stars:
        assert star.z_m_arcsec == approx(float(EXACT.expected[star.star]["published_z_m_arcsec"]), abs=0.01)
        assert star.t_m_s == approx(float(EXACT.expected[star.star]["published_t_m_s"]), abs=1e-4)
    assert "no star list" in reduction.notes[0]


def test_unknown_star_is_named_and_the_rest_reduced():
    reduction = reduce_group(
        EXACT.readings, replace(EXACT.observation, stars=StarList("", EXACT.observation.stars.stars[1:]))
    )
    assert reduction.result.n_lat == 9
    assert EXACT.stars[0] in reduction.notes[0]


def test_exclusion_from_time_leaves_the_latitude_alone():
    case = Case("half-second")
    whole = reduce_group(case.readings, case.observation).result
    less = reduce_group(case.readings, case.observation, no_time=case.stars[:1]).result
    assert (less.n_time, less.n_lat, less.lat_deg) == (whole.n_time - 1, whole.n_lat, whole.lat_deg)
    rest = [s.du_s for s in whole.stars[1:]]
    assert (less.du_s, less.du_one_s) == approx((np.mean(rest), np.std(rest, ddof=1)))
    assert less.du_err_s == approx(np.std(rest, ddof=1) / math.sqrt(len(rest)))


def test_extra_stars_count_only_if_asked():
    first, *rest = EXACT.observation.stars
    observation = replace(EXACT.observation, stars=StarList("", (replace(first, role="extra"), *rest)))
    assert reduce_group(EXACT.readings, observation).result.n_lat == 10
    result = reduce_group(EXACT.readings, replace(observation, count_extra=False)).result
    assert (result.n_lat, result.n_time) == (9, 9)
    assert result.stars[0].lat_deg is not None


def test_affine_adjustment_recovers_scale_and_skew():
    theta = EXACT.true["theta_rad"]
    distortion = np.array([[1, 0], [0.002, 1.0015]])
    readings = moved(EXACT.readings, lambda xy: turned(turned(xy, -theta) @ distortion, theta))
    assert reduce_group(readings, EXACT.observation).rigorous.du_one_s > 0.05
    reduction = reduce_group(readings, replace(EXACT.observation, affine=True))
    result = reduction.rigorous
    assert (result.y_scale, result.skew_rad) == approx((1.0015, 0.002), abs=2e-5)
    assert (result.lat_deg - EXACT.true["lat_deg"]) * 3600 == approx(0, abs=0.002)
    assert result.du_s == approx(EXACT.true["du_s"], abs=2e-4)
    assert not reduction.flags


@pytest.mark.parametrize("lat_deg", [-35.3, 39.13])
def test_another_instrument_needs_only_another_file(lat_deg, tmp_path):
    """Images from the horizon system, equation (8), which the program does not use."""
    (path := tmp_path / "other.toml").write_text(
        instrument_toml(Instrument("Ö", lat_deg, -18495.7, 4597, 25, 15, 18)), "utf-8"
    )
    instrument, readings = read_instrument(path), []
    assert (instrument.name, instrument.lat_deg, instrument.lon_s) == ("Ö", approx(lat_deg), approx(-18495.7))
    phi, truth = math.radians(lat_deg), [(-700.0, 1.2), (150.0, -2.0), (820.0, 0.3)]
    for n, (z, t_m) in enumerate(truth):
        dec = phi - math.radians(z / 3600)
        for image in (1, 2, 3, 4):
            seconds = (image - 2.5) * 25 - t_m + (np.arange(200) - 99.5) / 200 * 15
            hour = np.radians(seconds / 0.99726957 / 240)
            zenith = 2 * np.arcsin(
                np.sqrt(math.sin((phi - dec) / 2) ** 2 + math.cos(phi) * math.cos(dec) * np.sin(hour / 2) ** 2)
            )
            azimuth = np.arctan2(np.sin(hour), np.cos(hour) * math.sin(phi) - math.tan(dec) * math.cos(phi))
            west, south = (
                4597 * (np.tan(zenith) * f(azimuth)).mean() * (1 if image % 2 else -1) for f in (np.sin, np.cos)
            )
            readings.append(Reading(str(n), image, 1, -west, south))
    reduction = reduce_group(readings, Observation(instrument=instrument))
    for old, new, (z, t_m) in zip(reduction.published.stars, reduction.rigorous.stars, truth, strict=True):
        assert (new.z_m_arcsec, new.t_m_s) == approx((z, t_m), abs=2e-5)
        assert (old.z_m_arcsec, old.t_m_s) == (approx(z, abs=0.06), approx(t_m, abs=1e-3))


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda text: text.replace("c_mm", "focal"), "lacks c_mm"),
        (lambda text: text.replace("3773.5", "3.7735"), "between 100"),
        (lambda text: text.replace("3773.5", '"3773,5"'), "must be a number"),
        (lambda text: text + "[", "other.toml"),
    ],
)
def test_bad_instrument_file_names_the_cause(change, cause, tmp_path):
    (path := tmp_path / "other.toml").write_text(change(instrument_toml(potsdam())))
    with pytest.raises(InputError, match=cause):
        read_instrument(path)


def test_placement_goes_both_ways():
    placement, xy = Placement(0.7, 1.01, (3, -4)), image_positions(500, 1, potsdam())
    assert placement.to_plate(placement.to_frame(xy)) == approx(xy)


def test_a_missing_image_is_placed_after_an_underflow_elsewhere():
    """The C library's error number stays set, and Python then takes the length of a complex NaN for an overflow."""
    xy = Placement(0.7).to_frame(image_positions([500, -200], [1, 0], potsdam()))
    xy[0, 0] = np.nan
    math.exp(-800)
    assert rough_placement(xy, potsdam()).theta_rad == approx(0.7, abs=1e-4)


def test_duplicate_reading_is_refused():
    with pytest.raises(InputError, match="read twice"):
        reduce_group([*EXACT.readings, EXACT.readings[3]])


@given(st.integers(0, 10**6), st.sampled_from([0.0, 1e-3, 1.0, 100.0]), st.floats(0.05, 1), st.booleans())
def test_nonsense_never_breaks_the_reduction(seed, size, share, affine):
    random, plate = np.random.default_rng(seed), simulated(seed % 5)
    kept = [r for r in plate.readings if random.random() < share]
    readings = moved(kept, lambda xy: xy * (seed % 2) + np.round(random.normal(0, 1, 2)) * size)
    reduction = reduce_group(readings, replace(plate.observation, affine=affine), reject_flagged=seed % 3 == 0)
    for result in (reduction.published, reduction.rigorous):
        assert len(result.stars) == len({r.star for r in readings})
        numbers = [v for each in (result, *result.stars) for v in vars(each).values() if isinstance(v, float)]
        assert all(map(math.isfinite, numbers))
