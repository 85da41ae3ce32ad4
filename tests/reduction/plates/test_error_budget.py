from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from reduction.group import reduce_group
from reduction.paper.clock import clock_from_pulses
from reduction.paper.rigorous import AdjustmentStart, adjust
from reduction.paper.weights import weight_t_m, weight_z_m
from reduction.plates.error_budget import error_budget, expected_errors
from reduction.plates.error_sums import error_sums, pooled
from reduction.tube.geometry import fit_stars, rough_placement
from reduction.tube.instrument import potsdam
from reduction.tube.readings import CENTROID, HAND, positions
from tests.cases import Case, shifted, simulated

EXACT = Case("exact")


def all_cofactors(adjustment):
    """Those of the plate's four unknowns, followed by z_m and t_m of each star."""
    size = 4 + 2 * len(adjustment.normals)
    normals = np.zeros((size, size))
    for row, star_normals in enumerate(adjustment.normals):
        unknowns = [0, 1, 2, 3, 4 + 2 * row, 5 + 2 * row]
        normals[np.ix_(unknowns, unknowns)] += star_normals
    return np.linalg.inv(normals)


def budget(sums):
    return {line.quantity.strip(): line.value for line in error_budget(sums, potsdam())}


@pytest.mark.parametrize(
    ("quantity", "paper"),
    [
        ("Image motion (79)", 0.155),
        ("Weight of t_m (59), zenith", 9),
        ("Weight of z_m (60), zenith", 740),
        ("z_m per reversal error ω (44)", 3.33e-4),
        ("Tolerance for ω", 30),
        ("z_m per carriage azimuth α (45)", 4.44e-4),
        ("t_m per irregular ω (48)", 1.45e-4),
        ("z_m per irregular ω (49)", 6.9e-4),
    ],
)
def test_theory_gives_the_papers_values(quantity, paper):
    assert budget({})[quantity] == approx(paper, rel=0.015)


def test_weights_at_30_mm():
    z = 15 / potsdam().a_y
    assert weight_t_m(z, 10, potsdam()) == approx(17, rel=0.02)
    assert 0.0015 * weight_z_m(z, 10, potsdam()) ** 0.5 == approx(0.056, abs=0.001)


def test_monte_carlo_confirms_the_propagated_errors():
    random, runs = np.random.default_rng(5), []
    for _ in range(500):
        noise = random.normal(0, 0.006, (len(EXACT.readings), 2)).tolist()
        readings = [
            replace(r, x_mm=r.x_mm + dx, y_mm=r.y_mm + dy)
            for r, (dx, dy) in zip(EXACT.readings, noise, strict=True)
            if r.pass_no == 1
        ]
        runs.append(reduce_group(readings, EXACT.observation))
    expected = np.array(list(expected_errors(runs[0].published, 6.0, potsdam()).values()))
    for method in ("published", "rigorous"):
        results = [getattr(run, method) for run in runs]
        scatter = np.std([[(s.t_m_s, s.z_m_arcsec) for s in result.stars] for result in results], 0)
        assert scatter == approx(expected, rel=0.12)
        assert (scatter / expected).mean() == approx(1, abs=0.03)
        for value, error, factor in (
            ("theta_rad", "theta_err_rad", 1),
            ("a_x_mm_per_s", "a_x_err_mm_per_s", 1),
            ("du_s", "du_err_s", 1),
            ("lat_deg", "lat_err_arcsec", 3600),
        ):
            stated = np.sqrt(np.mean([getattr(result, error) ** 2 for result in results]))
            assert np.std([getattr(result, value) for result in results]) * factor == approx(stated, rel=0.22)

    xy = positions(EXACT.readings)[1]
    placement = rough_placement(xy, potsdam())
    fit = fit_stars(placement.to_plate(xy), potsdam())
    [found] = adjust([AdjustmentStart(xy, placement, fit, np.ones(10, bool), np.full(10, np.nan))], potsdam())
    assert 0.006 * np.sqrt(np.diag(all_cofactors(found))[4:].reshape(-1, 2)[:, ::-1]) == approx(scatter, rel=0.12)


def test_pooled_budget_recovers_the_planted_errors():
    plates = [simulated(seed, motion_um=5.0, setting_um=3.0) for seed in range(80)]
    found = budget(pooled(error_sums(reduce_group(p.readings, p.observation)) for p in plates))
    assert found["Setting error, one pass"] == approx(3.0, rel=0.03)
    assert found["Setting error, fainter than 8ᵐ"] == approx(3.0, rel=0.05)
    assert found["Setting error, mean of two"] == approx(3.0 / 2**0.5, rel=0.03)
    for name in ("Closure in x (67)", "Centre sum K_x (78)", "Centre sum K_y (78)"):
        assert found[name] == approx(np.hypot(5.0, 3.0 / 2**0.5), rel=0.07)
    for name in ("closure", "K_x", "K_y"):
        assert found[f"Position error from {name}"] == approx(5.0, rel=0.08)


def test_closure_by_hand():
    sums = error_sums(reduce_group(shifted(EXACT.readings, EXACT.stars[0], 1, dx=0.02), EXACT.observation))
    assert budget(sums)["Closure in x (67)"] == approx(0.5 * (20**2 / 10) ** 0.5, abs=0.02)


def test_centroids_and_copied_passes_give_no_setting_error():
    plate = simulated(2)
    centroids = [replace(r, how=CENTROID) for r in plate.readings]
    assert budget(error_sums(reduce_group(centroids, plate.observation)))["Setting error, one pass"] is None
    assert budget(error_sums(reduce_group(EXACT.readings, EXACT.observation)))["Setting error, one pass"] is None


@pytest.mark.parametrize(
    ("view_deg", "mirrored", "right_on_scan"),
    [(0, False, (1, 0)), (90, False, (0, -1)), (0, True, (-1, 0)), (90, True, (0, -1))],
)
def test_personal_bias_is_told_on_the_screen(view_deg, mirrored, right_on_scan):
    """An operator who always sets 1.5 µm too far to the right."""
    readings = [
        replace(
            r,
            x_mm=r.x_mm + dx,
            y_mm=r.y_mm + dy,
            how=HAND,
            who="A",
            view_deg=view_deg + 180 * (r.pass_no - 1),
            view_mirrored=mirrored,
        )
        for r in EXACT.readings
        for dx, dy in [np.array(right_on_scan) * 0.0015 * (1 if r.pass_no == 1 else -1)]
    ]
    found = budget(error_sums(reduce_group(readings, EXACT.observation)))
    assert (found["personal bias in x (right)"], found["personal bias in y (down)"]) == approx((1.5, 0), abs=1e-6)


def test_pulses_are_unwrapped_and_give_their_error():
    pulses = {"a": (0.9999, 0.0401, 0.0001, 0.0399), "b": (0.0001, 0.0399, 0.9999, 0.0401)}
    assert clock_from_pulses(pulses.values()) == approx(0.02)
    sums = error_sums(reduce_group(EXACT.readings), pulses=pulses)
    assert budget(sums)["Time registration, one pulse"] == approx(0.2 / 2**0.5)
