from dataclasses import replace
from datetime import date, timedelta

import numpy as np
import pytest

from reduction.basics.exceptions import InputError
from reduction.sky.doubles import double_mark
from reduction.sky.earth import mjd_of
from reduction.sky.places import transits
from reduction.sky.planning import check_programme
from reduction.sky.programme import bundled_stars, night_groups, table_1
from reduction.sky.seasons import darkness_h, hours_from_midnight, in_season, seasons, twilight_notes
from reduction.sky.selection import build_programme
from reduction.sky.stars import MAIN, Star, StarList
from reduction.tube.instrument import potsdam

SOUTH = replace(potsdam(), name="South", lat_deg=-35.32, lon_s=35761.4)
NORTH = replace(potsdam(), name="North", lat_deg=59.77, lon_s=-20000.0, interval_s=45.0, field_arcmin=20.0)


@pytest.mark.parametrize(("site", "first", "last"), [(SOUTH, 1911, 1911), (NORTH, 2097, 2099)])
def test_a_programme_keeps_the_rules_on_any_night_of_its_years(site, first, last):
    stars = build_programme(site, first, last)
    assert 170 < len(stars) <= 288 and len({s.name for s in stars}) == len(stars) and max(s.mag for s in stars) <= 10
    assert not any(map(double_mark, stars))
    for night in (date(first, 1, 1), date(first, 4, 9), date(last, 8, 17), date(last, 12, 31)):
        assert check_programme(stars, night, site) == []
        tonight = [s for group in night_groups(night) for s in stars.expected(group)]
        assert max(abs((t.t0_s + site.lon_s) / 3600 - 24) for t in transits(tonight, night, site)) < 2.2
    groups = seasons(stars, first, site)
    assert [(g.group, g.season_first) for g in groups] == [(g.group, g.season_first) for g in table_1()]
    for group in groups:
        main = sum(s.role == MAIN for s in stars.expected(group.group))
        assert group.main == main and (f" {group.group} ({main})" in " ".join(stars.notes)) == (main < 8)
    assert ("17, 18" in "".join(map(str, twilight_notes(groups, first, site)))) == (site is NORTH)


def test_a_catalogue_without_magnitudes_fills_a_group_across_0_hours():
    ra_s = np.arange(-600, 1800, 130) % 86400
    own = StarList("own", tuple(Star(str(ra), ra / 240, SOUTH.lat_deg + (ra % 19 - 9) / 200) for ra in ra_s.tolist()))
    stars = build_programme(SOUTH, 2000, catalogue=own)
    [group] = seasons(stars, 2000, SOUTH)
    assert (group.group, group.n, group.main) == (23, 12, 10) and group.ra_last_s < 1800 < 85700 < group.ra_first_s
    assert check_programme(stars, date(2000, 10, 1), SOUTH) == []


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ((SOUTH, 1899), "between 1900 and 2099"),
        ((SOUTH, 1980, 1979), "1 to 10 years"),
        ((replace(SOUTH, lat_deg=-60.0), 1980), "none passes the field"),
        ((SOUTH, 1980, None, bundled_stars()), "No star of"),
        ((SOUTH, 1980, None, StarList("", (Star("a", 1, -35.3, apparent=True),))), "Apparent places"),
    ],
)
def test_what_cannot_be_built_is_explained(arguments, cause):
    with pytest.raises(InputError, match=cause):
        build_programme(*arguments)


def test_potsdams_groups_have_the_papers_calendar_and_ranges():
    groups = seasons(bundled_stars(), 1974, potsdam())
    for own, printed in zip(groups, table_1(), strict=True):
        assert printed.ra_first_s - 35 <= own.ra_first_s < own.ra_last_s <= printed.ra_last_s + 35
    for night in (date(1972, 1, 1) + timedelta(days) for days in range(366)):
        assert tuple(in_season(groups, night)) == night_groups(night)


def test_a_ring_of_eight_is_observed_round_midnight():
    ring = StarList("", tuple(Star(str(n), 45.0 * n % 360, -35.3, group=n) for n in range(1, 9)))
    groups = seasons(ring, 1980, SOUTH)
    assert in_season(groups, date(1980, 3, 21)) == [3, 4, 5]  # 12ʰ passes at midnight
    assert in_season(groups, date(1980, 9, 22)) == [7, 8, 1]


def test_the_times_of_the_calendar_agree_with_the_transits_and_the_sun():
    night = date(1973, 10, 4)
    for transit in transits(bundled_stars().expected(24), night, potsdam()):
        hours = (transit.t0_s + potsdam().lon_s) / 3600 - 24
        assert hours_from_midnight(transit.ra_s, mjd_of(night)) == pytest.approx(hours, abs=2 / 60)
    # On the equator at an equinox the Sun sinks 6° in 24 minutes, and in March it is 7 minutes late.
    assert darkness_h(mjd_of(date(1980, 3, 20)), 0.0) == pytest.approx((-5.6 + 7 / 60, 5.6 + 7 / 60), abs=0.02)
    dusk, dawn = darkness_h(mjd_of(date(1980, 6, 21)), 61.0)
    assert dusk == dawn
