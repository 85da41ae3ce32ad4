from dataclasses import replace

import numpy as np
from pytest import approx

from reduction.basics.bundled import bundled_path
from reduction.series.potsdam import potsdam_groups
from reduction.sky.earth import covered_mjd
from reduction.sky.station import NO_OFFSETS, POTSDAM, iers_at, predicted, usual
from reduction.tube.instrument import Instrument, instrument_toml, potsdam, read_instrument


def test_potsdams_real_groups_lie_about_the_prediction():
    mjd, du, lat = np.array([(g.mjd, g.du_s, g.lat_deg) for g in potsdam_groups()], dtype=float).T
    expected = predicted(potsdam(), mjd)
    du, lat = du - expected.du_s, (lat - expected.lat_deg) * 3600
    assert (np.nanmean(du), np.nanstd(du)) == approx((0, POTSDAM.du_scatter_s), abs=0.001)
    assert (np.nanmean(lat), np.nanstd(lat)) == approx((0, POTSDAM.lat_scatter_arcsec), abs=0.01)


def test_potsdams_offsets_belong_to_its_place():
    as_format_1_holds_it = Instrument("Potsdam PZT", 52 + 24 / 60 + 24 / 3600, 3145.2, 3773.5, 30.0, 20.0, 15.0)
    assert usual(as_format_1_holds_it) == POTSDAM
    assert usual(replace(potsdam(), lat_deg=-35.0))[:2] == (0, 0)


def test_an_instrument_file_states_its_offsets_and_cycle(tmp_path):
    stated = replace(potsdam(), cycle="sidereal", du_offset_s=-0.01, lat_offset_arcsec=0.0)
    (path := tmp_path / "tube.toml").write_text(instrument_toml(stated), "utf-16")
    assert usual(found := read_instrument(path))[:2] == (-0.01, 0)
    assert (found.T, found.tau) == approx((30, 19.9453914))


def test_dates_outside_the_tables_have_no_prediction():
    assert np.isnan(predicted(potsdam(), [10000.0, 41700.0, 99000.0]).du_s).tolist() == [True, False, True]


def test_latitude_before_1962_follows_the_pole():
    """On the day of its widest swing. There was no UTC."""
    rows = np.loadtxt(bundled_path("pole-1900-1962.csv"), delimiter=",", skiprows=1)
    mjd, x, y = rows[np.hypot(rows[:, 1], rows[:, 2]).argmax()]
    du_s, lat_deg = predicted(potsdam(), mjd)
    assert np.isnan(du_s)
    assert (lat_deg - potsdam().lat_deg) * 3600 == approx(0.9 + 0.97396 * x - 0.22674 * y, abs=1e-4)


def test_one_date_reads_as_many_do():
    """At random times, about the steps of UTC in 1968 and 1973, and at both ends of the tables."""
    steps = np.add.outer([39887, 41683, *covered_mjd()], [-0.7, -1e-6, 0, 0.2]).ravel()
    mjd = np.r_[np.random.default_rng(1).uniform(14000, 62000, 200), steps, np.nan]
    du_s, lat_deg = np.array([iers_at(potsdam(), own) for own in mjd.tolist()]).T
    expected = predicted(potsdam(), mjd, NO_OFFSETS)
    assert du_s == approx(expected.du_s, abs=1e-12, nan_ok=True)
    assert lat_deg == approx(expected.lat_deg, abs=0.001 / 3600, nan_ok=True)
