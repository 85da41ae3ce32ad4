from dataclasses import replace
from datetime import date

import numpy as np
import pytest

from reduction.sky import hipparcos
from reduction.sky.hipparcos import coverage_note, hipparcos_star, zone
from reduction.sky.places import transits
from reduction.sky.programme import bundled_stars
from reduction.sky.stars import MAIN
from reduction.tube.instrument import potsdam


def test_the_packed_stars_are_those_of_the_potsdam_table():
    for star in bundled_stars():
        assert hipparcos_star(star.name) == replace(star, group=None, role=MAIN)


def test_a_star_is_found_by_its_number():
    sirius = hipparcos_star("hip32349")  # 6ʰ45ᵐ09.25ˢ, −16°42′47.3″ at 1991.25
    assert (sirius.ra_deg, sirius.dec_deg) == pytest.approx((101.28854, -16.71314), abs=2e-5)
    assert (sirius.pm_ra, sirius.pm_dec, sirius.parallax_mas) == (-546.01, -1223.07, 379.21)
    for other in ("HIP 11767", "HIP 0", "HIP 999999", "HD 32349", "32349", "HIP 32349 B", ""):  # the first is Polaris
        assert hipparcos_star(other) is None


def test_potsdam_keeps_its_list():
    assert bundled_stars(potsdam()) is bundled_stars() is bundled_stars(replace(potsdam(), name="Copy", c_mm=3774.0))
    assert len(bundled_stars()) == 1038


@pytest.mark.parametrize("lat_deg", [-35.32, 0.0, 59.77])
def test_a_zone_has_every_star_that_crosses_the_field_from_1900_to_2099(lat_deg):
    site = replace(potsdam(), lat_deg=lat_deg)
    listed = bundled_stars(site)
    others = [star for star in zone(lat_deg, 40.0) if not listed.find(star.name)]
    assert 300 < len(others) < len(listed) < 1500 and not coverage_note(site)
    for night in (date(1900, 1, 1), date(2099, 12, 31)):
        assert min(abs(t.dec_deg - lat_deg) for t in transits(others, night, site)) > 17 / 60


def test_only_the_bands_of_the_zone_are_read():
    hipparcos._packed_array.cache_clear()
    assert np.ptp([star.dec_deg for star in zone(20.4321, 15.0)]) < 2
    assert hipparcos._packed_array.cache_info().currsize == 3


def test_a_site_beyond_the_catalogue_is_told():
    far, edge = replace(potsdam(), lat_deg=70.0), replace(potsdam(), lat_deg=-39.8)
    assert not len(bundled_stars(far)) and "none passes" in coverage_note(far)
    assert len(bundled_stars(edge)) and "some may be missing" in coverage_note(edge)
