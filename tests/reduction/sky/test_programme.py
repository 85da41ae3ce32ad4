from dataclasses import replace
from datetime import date, timedelta

import numpy as np
import pytest

from reduction.basics.exceptions import InputError
from reduction.sky.planning import check_programme, plan
from reduction.sky.programme import bundled_stars, night_groups, table_1
from reduction.sky.selection import rebuild_groups
from reduction.sky.stars import EXTRA, MAIN, Star, StarList
from reduction.tube.instrument import MEAN_PER_SIDEREAL, potsdam

NIGHT = date(1973, 10, 4)


def star(name, after_s, z_arcmin, role=MAIN, group=1, ra_s=80000):
    """An apparent place, so that the transit's delay and the zenith distance are exactly as given."""
    ra_deg = (ra_s + after_s / MEAN_PER_SIDEREAL) / 240 % 360
    return Star(name, ra_deg, potsdam().lat_deg - z_arcmin / 60, group=group, role=role, apparent=True)


def findings(*stars):
    return [(f.kind, f.stars) for f in check_programme(StarList("mine", stars), NIGHT, potsdam())]


def test_table_1_has_the_printed_sums():
    assert [g.group for g in table_1()] == list(range(1, 25))
    assert [sum(getattr(g, name) for g in table_1()) for name in ("n", "main", "extra")] == [257, 239, 18]
    assert all(g.n == g.main + g.extra for g in table_1())


def test_every_night_has_the_three_groups_whose_printed_season_holds_it():
    for night in (date(1973, 1, 1) + timedelta(days) for days in range(365)):
        day = night.month, night.day
        in_season = {
            g.group
            for g in table_1()
            if (g.season_first <= day) + (day <= g.season_last) + (g.season_first > g.season_last) == 2
        }
        assert set(night_groups(night)) == in_season
    assert night_groups(NIGHT) == (23, 24, 1)
    assert night_groups(date(1972, 2, 29)) == (8, 9, 10)


def test_the_bundled_groups_are_what_the_rebuilding_gives():
    zone = StarList("zone", tuple(replace(s, group=None, role=MAIN) for s in bundled_stars()))
    assert set(rebuild_groups(zone)) == {s for s in bundled_stars() if s.group}
    assert len(zone) == 1038
    assert "not the original catalogue" in bundled_stars().name


def test_the_bundled_groups_come_near_table_1():
    for group in table_1():
        stars = bundled_stars().expected(group.group)
        assert group.n - 2 <= len(stars) <= group.n
        assert max(8, group.main - 2) <= sum(s.role == MAIN for s in stars) <= group.main


@pytest.mark.parametrize("night", [date(1972, 2, 2), date(1973, 6, 20), date(1974, 12, 23)])
def test_the_bundled_groups_keep_the_rules(night):
    assert check_programme(bundled_stars(), night, potsdam()) == []


def test_precession_takes_them_out_of_the_field():
    assert {"field", "balance"} <= {f.kind for f in check_programme(bundled_stars(), date(2020, 1, 1), potsdam())}


@pytest.mark.parametrize(
    ("night", "group", "mjd"),
    [(date(1972, 10, 4), 22, 41594.84), (date(1973, 1, 13), 6, 41695.84), (date(1972, 5, 7), 15, 41445.01)],
)
def test_transits_fall_when_the_appendix_says(night, group, mjd):
    planned = plan(bundled_stars().expected(group), night, potsdam())
    middle_s = (planned[0].t0_s + planned[-1].t0_s) / 2
    assert (night - date(1858, 11, 17)).days + middle_s / 86400 == pytest.approx(mjd, abs=0.01)


def test_plan_orders_stars_and_lays_out_their_images():
    a, b, c = plan([star("c", 210, 0), star("a", 0, 10), star("b", 200, -5)], NIGHT, potsdam())
    assert [(p.star.name, p.cycle) for p in (a, b, c)] == [("a", 1), ("b", 2), ("c", 2)]
    assert [a.t_m_s, b.t_m_s, c.t_m_s, b.gap_s] == pytest.approx([0, -5, 5, 200], abs=0.01)
    assert a.images_mm[:, 1] == pytest.approx(600 * 0.0182944 * np.array([1, -1, 1, -1]), abs=0.02)
    assert a.images_mm[0, 0] - a.images_mm[2, 0] == pytest.approx(2 * 30.082 * 0.168, abs=0.01)


@pytest.mark.parametrize("ra_s", range(0, 86400, 1800))
def test_a_group_stays_in_order_across_noon_and_zero_hours(ra_s):
    planned = plan([star(str(i), 1000 * i, 0, ra_s=ra_s) for i in range(3)], NIGHT, potsdam())
    assert [p.gap_s for p in planned[1:]] == pytest.approx([1000, 1000], abs=0.1)


def test_balance_counts_main_stars_only():
    assert findings(star("a", 0, 10), star("b", 200, -4.1), star("c", 400, 14, EXTRA)) == []
    assert findings(star("a", 0, 10), star("b", 200, -3.9), star("c", 400, -14, EXTRA)) == [("balance", ())]
    assert findings(star("a", 0, 0, EXTRA)) == [("balance", ())]


@pytest.mark.parametrize(("gap_s", "sound"), [(13.9, True), (14.1, False), (119.9, False), (120.1, True)])
def test_spacing(gap_s, sound):
    assert findings(star("a", 0, 1), star("b", gap_s, -2)) == ([] if sound else [("spacing", ("a", "b"))])


def test_a_cycle_cannot_be_stretched_star_by_star():
    assert findings(star("a", 0, 1), star("b", 10, -2), star("c", 20, 3)) == [("spacing", ("a", "c"))]


def test_field_in_plain_words():
    stars = StarList("mine", (star("a", 0, 14.9), star("b", 200, -15.2)))
    [finding] = check_programme(stars, NIGHT, potsdam())
    assert finding.text == "Group 1: b passes 15.20′ north of the zenith, outside the field of ±15′."
    assert check_programme(stars, NIGHT, replace(potsdam(), field_arcmin=16)) == []


def test_a_short_list_is_one_group_and_a_catalogue_is_none():
    assert findings(star("a", 0, 5, group=None)) == [("balance", ())]
    assert findings(*(star(str(i), 200 * i, 0, group=None) for i in range(50))) == [("ungrouped", ())]


def test_a_night_without_star_places_is_refused():
    with pytest.raises(InputError, match="1900 to 2099"):
        plan([star("a", 0, 0)], date(1850, 1, 1), potsdam())
