from dataclasses import replace
from datetime import date, timedelta

import numpy as np
import pytest

from reduction.basics.exceptions import InputError
from reduction.group import reduce_group
from reduction.paper.results import GroupResult, StarResult
from reduction.series.chain import chain
from reduction.series.corrected_list import corrected_stars
from reduction.series.correction_tables import correction_rows
from reduction.series.corrections import corrections
from reduction.series.potsdam import potsdam_groups
from reduction.series.star_offsets import latitude_offsets
from reduction.series.years import years
from reduction.simulation.plates import simulate_plate
from reduction.sky import earth
from reduction.sky.observation import RIGOROUS, Observation
from reduction.sky.places import transits
from reduction.sky.programme import bundled_stars, night_groups
from reduction.sky.stars import Star, StarList
from reduction.tube.instrument import potsdam


def rms(values):
    return float(np.sqrt(np.mean(np.square(values))))


@pytest.fixture(scope="module")
def simulated_year():
    """Plates of the true sky, a fifth of the stars clouded out, and a list with errors of stars and of groups."""
    random, true = np.random.default_rng(1973), bundled_stars()
    of_group = random.normal(0, 1, (25, 2))
    planted = {s.name: (random.normal(0, 1, 2) + of_group[s.group]) * (0.3, 0.03) for s in true if s.group}
    wrong = tuple(
        replace(s, dec_deg=s.dec_deg + planted[s.name][0] / 3600, ra_deg=s.ra_deg + planted[s.name][1] / 240)
        for s in true
        if s.group
    )
    plates = []
    for night in (date(1973, 1, 2) + timedelta(days) for days in range(0, 364, 4)):
        for group in night_groups(night):
            clear = [s for s in true.expected(group) if random.random() > 0.2]
            plates.append(simulate_plate(Observation(night, group, stars=true), len(plates), stars=clear))
    listed = StarList("simulated", wrong)
    groups = reduced(plates, listed)
    return plates, listed, planted, groups, corrections(groups, potsdam())


def reduced(plates, stars):
    return [reduce_group(p.readings, replace(p.observation, stars=stars, method=RIGOROUS)).result for p in plates]


@pytest.mark.parametrize(("axis", "name"), [(0, "dec"), (1, "ra")])
def test_planted_errors_are_recovered_within_their_stated_errors(simulated_year, axis, name):
    *_, planted, _, found = simulated_year
    assert len(found.stars) == len(planted) and not found.notes
    own = [getattr(s, name) for s in found.stars]
    truth, numbers = np.array([-planted[s.star][axis] for s in found.stars]), np.array([s.group for s in found.stars])
    n = np.array([c.n for c in own])
    centres = np.array([np.average(truth[numbers == g], weights=n[numbers == g]) for g in range(1, 25)])
    for part, expected in (("individual", truth - centres[numbers - 1]), ("total", truth - centres.mean())):
        value, err = np.array([(getattr(c, part).value, getattr(c, part).err) for c in own]).T
        pulls = (value - expected) / err
        print(
            f"{name} {part}: planted {rms(expected):.4f}, missed by {rms(value - expected):.4f}, stated {rms(err):.4f}"
        )
        assert 0.7 < rms(pulls) < 1.3 and np.abs(pulls).max() < 4
        assert rms(value - expected) < rms(expected) / 3


def test_reducing_again_shrinks_the_scatter_and_leaves_nothing_to_correct(simulated_year):
    plates, listed, _, groups, found = simulated_year
    better = corrected_stars(listed, found)
    assert better.name == "simulated; 249 stars corrected from 273 groups of 1973"
    again = reduced(plates, better)
    [before], [after] = years(groups, potsdam()), years(again, potsdam())
    for old, new in ((before.lat, after.lat), (before.time, after.time)):
        print(f"one star {old.one_star:.4f} to {new.one_star:.4f}, one group {old.external:.4f} to {new.external:.4f}")
        assert new.one_star < old.one_star / 1.5 and new.external < old.external / 3
    left = corrections(again, potsdam()).stars
    assert max(abs(s.dec.total.value) for s in left) < 0.01  # δ also enters the scale, by (35)
    assert max(abs(s.ra.total.value) for s in left) < 0.0002


def test_the_apparent_place_moves_by_the_correction(simulated_year):
    _, listed, _, _, found = simulated_year
    better = corrected_stars(listed, found)
    for c in found.stars[::10]:
        old, new = transits([listed.find(c.star), better.find(c.star)], date(1973, 7, 1), potsdam())
        assert (new.dec_deg - old.dec_deg) * 3600 == pytest.approx(c.dec.total.value, abs=3e-4)
        assert new.ra_s - old.ra_s == pytest.approx(c.ra.total.value, abs=4e-5)


def plate(level, **offsets):
    stars = tuple(
        StarResult(name, lat_deg=52 + (level + v) / 3600, in_lat=name != "bad") for name, v in offsets.items()
    )
    return GroupResult(group=1, lat_deg=float(np.mean([s.lat_deg for s in stars if s.in_lat])), stars=stars)


def test_incomplete_groups_are_reduced_to_the_centre():
    found = latitude_offsets(
        [plate(5, a=1, b=2, bad=40), plate(-7, b=2, c=-3), plate(0, A=1, c=-3), plate(3, x=9, y=7)]
    )
    assert [found.stars[1, name].value for name in "abc"] == pytest.approx([1, 2, -3], abs=1e-8)
    assert found.to_centre == pytest.approx([-1.5, 0.5, 1, np.nan], abs=1e-8, nan_ok=True)
    assert (1, "bad") not in found.stars and not found.stars[1, "x"].tied


def test_one_plate_gives_offsets_without_errors():
    assert [(round(o.value, 6), o.err) for o in latitude_offsets([plate(0, a=1, b=3)]).stars.values()] == [
        (-1, None),
        (1, None),
    ]


def triples(firsts, ring):
    return {night: {(first + i) % ring + 1: [3 * night + i] for i in range(3)} for night, first in enumerate(firsts)}


def test_a_drift_within_every_night_becomes_the_closing_error():
    truth, nights = np.array([0.4, -0.1, 0.0, -0.5, 0.3, -0.1]), triples([0, 0, 1, 2, 3, 4, 5], 6)
    left = np.array([truth[g - 1] + 10 * night + 0.02 * i for night in nights for i, g in enumerate(nights[night])])
    found = chain(nights, left, 6)
    assert found.closing.value == pytest.approx(6 * 0.02)
    assert [found.offsets[g].value for g in range(1, 7)] == pytest.approx(truth, abs=1e-12)


@pytest.mark.parametrize("firsts", [[0, 0, 0, 0, 1, 2, 2, 3, 4, 5, 5, 5], [0, 0, 0, 1, 1, 2]])
def test_the_chains_errors_agree_with_monte_carlo(firsts):
    random, nights = np.random.default_rng(2), triples(firsts, 6)
    runs = [chain(nights, random.normal(0, 0.1, 3 * len(firsts)), 6) for _ in range(1000)]
    found = np.array([[(e.value, e.err) for e in (*r.offsets.values(), r.closing or r.links[2])] for r in runs])
    assert np.sqrt(np.mean(found[..., 1] ** 2, 0)) == pytest.approx(found[..., 0].std(0), rel=0.08)


def test_the_earths_change_within_a_night_is_removed_in_a_ring_of_another_size():
    groups = []
    for first in range(8):
        for i in range(2):
            mjd = 41682.8 + 0.4 * i + 30 * first  # the first night has a leap second
            du_s = float(earth.orientation(mjd).ut0_utc_s(potsdam()))
            groups.append(GroupResult(mjd=mjd, group=(first + i) % 8 + 1, du_s=du_s))
    found = corrections(groups, potsdam()).time
    assert (found.ring, found.closing.value, found.closing.err) == (8, pytest.approx(0, abs=1e-9), None)


def test_the_chain_closes_on_the_real_rows():
    found = corrections(potsdam_groups(), potsdam())
    assert not found.lat.missing and not found.time.missing
    # The appendix was reduced with places that the chain method had already improved.
    assert abs(found.lat.closing.value) < 2 * found.lat.closing.err
    assert abs(found.time.closing.value) < 2 * found.time.closing.err
    # Group 15 less group 14 on the eight nights that have both, from the appendix's latitudes.
    by_hand = np.mean([0.256, 0.169, -0.025, 0.046, 0.134, 0.223, 0.280, 0.105])
    assert found.lat.links[14].value == pytest.approx(by_hand, abs=0.001)


def test_a_broken_chain_names_its_missing_links_and_keeps_its_pieces():
    found = corrections([g for g in potsdam_groups() if g.group not in (6, 8, 24)], potsdam())
    assert "no night links 5–6, 6–7, 7–8, 8–9, 23–24, 24–1" in found.notes[0].text
    assert found.lat.closing is None and found.of_group(7) == (None, None)
    assert found.lat.pieces == ((1, 2, 3, 4, 5), tuple(range(9, 24)))
    assert sum(found.lat.offsets[g].value for g in range(1, 6)) == pytest.approx(0, abs=1e-12)
    assert found.lat.offsets[15].value - found.lat.offsets[14].value == pytest.approx(found.lat.links[14].value)
    assert corrected_stars(bundled_stars(), found).name.endswith("chain not closed")


def test_a_groups_table_corrects_whole_groups():
    found, star = corrections(potsdam_groups(), potsdam()), replace(bundled_stars().expected(12)[0], apparent=True)
    moved, kept = corrected_stars(StarList("", (star, replace(star, name="other", group=None))), found)
    assert (moved.dec_deg - star.dec_deg) * 3600 == pytest.approx(-found.lat.offsets[12].value)
    assert kept.dec_deg == star.dec_deg
    with pytest.raises(InputError, match="no correction for any star"):
        corrected_stars(StarList("strangers", (kept,)), found)


def test_a_double_star_is_marked_under_any_of_its_names():
    """HIP 104032 is a pair 1.9″ apart."""
    groups = [plate(0.0, **{"HIP 104032": 0.1, "No. 7": 0.0, "No. 8": -0.1})]
    listed = StarList("", (Star("No. 7", 316.0, 52.4, other_names=("HIP 104032",)),))
    columns, rows = correction_rows(corrections(groups, potsdam(), star_list=listed))
    marks = {row[0]: row[columns.index("double")] for row in rows}
    assert marks == {"HIP 104032": "close pair, 1.9″ apart", "No. 7": "close pair, 1.9″ apart", "No. 8": ""}
