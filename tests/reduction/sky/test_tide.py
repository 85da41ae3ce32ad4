"""The solid-earth tide against pyTMD, and against the textbook formula at other stations."""

import math
from dataclasses import replace

import numpy as np
import pytest

from reduction.sky.tide import solid_earth_tide
from reduction.tube.instrument import RHO, potsdam

# MJD, arcseconds and seconds at Potsdam, from pyTMD 3.1.0 with 1 + k − l = 1.215 and the permanent part.
PYTMD = np.array(
    [
        (41349.83, 0.00360, -0.001045),
        (41446.01, 0.00726, 0.001075),
        (41595.84, 0.02117, -0.001732),
        (41706.81, 0.00875, 0.000716),
        (41764.93, 0.00679, 0.000079),
        (41820.93, 0.00973, -0.000367),
        (41892.96, 0.02338, -0.000182),
        (41967.84, 0.01546, -0.002979),
        (42221.92, 0.00600, -0.000642),
        (42288.94, 0.01787, 0.000348),
        (42403.83, 0.01680, 0.000412),
    ]
)


def test_the_tide_at_potsdam_agrees_with_pytmd():
    mjd, lat_arcsec, du_s = PYTMD.T
    tide = solid_earth_tide(potsdam(), mjd)
    assert tide.lat_arcsec == pytest.approx(lat_arcsec, abs=3e-4)
    assert tide.du_s == pytest.approx(du_s, abs=3e-5)


@pytest.mark.parametrize(("lat_deg", "lon_deg"), [(-35.3, 149.0), (38.9, -77.1), (25.6, -80.4), (0.0, 0.0)])
def test_at_an_eclipse_the_zenith_leans_away_from_the_moon_and_sun(lat_deg, lon_deg):
    """At the solar eclipse of 30 June 1973, 11ʰ38ᵐ UT, both stood over about 23.2° north and 6.4° east."""
    station = replace(potsdam(), lat_deg=lat_deg, lon_s=240 * lon_deg)
    lat, dec, hour_angle = np.radians([lat_deg, 23.2, lon_deg - 6.4])
    up = math.sin(lat) * math.sin(dec) + math.cos(lat) * math.cos(dec) * math.cos(hour_angle)
    north = math.cos(lat) * math.sin(dec) - math.sin(lat) * math.cos(dec) * math.cos(hour_angle)
    east = -math.cos(dec) * math.sin(hour_angle)
    moon_and_sun = (6371 / 357_300) ** 3 / 81.3 + 332_946 * (6371 / 152.1e6) ** 3  # mass over the cube of distance
    lean_arcsec = -1.215 * 3 * moon_and_sun * up * RHO
    tide = solid_earth_tide(station, 41863.485)
    assert tide.lat_arcsec == pytest.approx(lean_arcsec * north, abs=0.001)
    assert 15 * tide.du_s * math.cos(lat) == pytest.approx(lean_arcsec * east, abs=0.001)


def test_a_group_without_a_date_has_no_tide_and_any_date_has_one():
    tide = solid_earth_tide(potsdam(), [np.nan, 0.0, 15020.9, 100_000.0])
    assert np.isnan(tide.lat_arcsec[0]) and np.isnan(tide.du_s[0])
    assert (np.abs(tide.lat_arcsec[1:]) < 0.04).all()
    assert solid_earth_tide(potsdam(), []).du_s.shape == (0,)
