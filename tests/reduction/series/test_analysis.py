from dataclasses import replace
from datetime import date, timedelta

import erfa
import numpy as np
import pytest

from reduction.basics.messages import note
from reduction.paper.results import GroupResult
from reduction.series.analysis import analyse, with_chain
from reduction.series.potsdam import potsdam_source
from reduction.series.source import Source
from reduction.series.table_notes import table_notes
from reduction.series.tables import series_table
from reduction.sky import earth
from reduction.sky.programme import night_groups
from reduction.tube.instrument import potsdam

WEST = replace(potsdam(), name="West", lat_deg=38.92, lon_s=-21600.0)  # 90° west, where the latitude follows y


def year_of(lat_arcsec, year=1973, every=5):
    """Three groups a night; `lat_arcsec` is a function of the group, its place in the night and the year's angle."""
    groups = []
    for days in range(0, 365, every):
        night = date(year, 1, 1) + timedelta(days)
        for place, number in enumerate(night_groups(night)):
            mjd = earth.mjd_of(night) + 0.85 + 0.04 * place
            pole = float(earth.known_orientation(mjd).lat_shift_arcsec(potsdam()))
            lat_deg = potsdam().lat_deg + (pole + lat_arcsec(number, place, 2 * np.pi * (days + 0.9) / 365)) / 3600
            groups.append(GroupResult(mjd=mjd, group=number, lat_deg=lat_deg, du_s=0.1))
    return with_chain(analyse(Source("", potsdam(), tuple(groups))))


def annual(analysis):
    return np.hypot(*analysis.years[0].lat.seasonal.terms[:2])


def test_the_chain_takes_most_of_potsdams_annual_term():
    after = with_chain(analyse(potsdam_source()))
    for analysis, terms in ((after.before, (-0.195, -0.140)), (after, (-0.07, -0.03))):
        assert [year.lat.seasonal.terms[0] for year in analysis.years[:2]] == pytest.approx(terms, abs=0.005)


def test_the_chain_removes_errors_of_the_stars_and_keeps_a_true_annual_term():
    after = year_of(lambda group, place, angle: 0.3 * np.sin(np.pi * group / 12) + 0.1 * np.sin(angle))
    assert annual(after.before) > 0.2
    assert after.years[0].lat.seasonal.terms == pytest.approx((0.1, 0, 0, 0), abs=1e-4)


def test_the_chain_takes_a_seasonal_drift_within_the_night_for_errors_of_the_stars():
    after = year_of(lambda group, place, angle: 0.03 * (place - 1) * np.sin(angle))
    assert annual(after.before) < 0.001
    assert annual(after) == pytest.approx(0.03 / (2 * np.sin(np.pi / 24)), rel=0.05)


def test_the_errors_after_the_chain_agree_with_monte_carlo():
    random = np.random.default_rng(5)
    template = year_of(lambda *_: 0.0, every=8).source
    fits = []
    for _ in range(120):
        groups = tuple(replace(g, lat_deg=g.lat_deg + random.normal(0, 0.1) / 3600, du_s=None) for g in template.groups)
        fits.append(with_chain(analyse(replace(template, groups=groups))).years[0].lat.seasonal)
    scatter, stated = np.std([f.terms for f in fits], axis=0), np.mean([f.term_errs for f in fits], axis=0)
    assert stated == pytest.approx(scatter, rel=0.2) and stated[0] > 3 * 0.1 * np.sqrt(2 / len(template.groups))


def test_groups_outside_the_chain_stay_as_they_are_and_are_counted():
    source = potsdam_source()
    after = with_chain(analyse(replace(source, groups=(replace(source.groups[0], group=None), *source.groups[1:]))))
    assert after.residuals.lat_offset_arcsec[0] == after.before.residuals.lat_offset_arcsec[0]
    assert "left as observed in latitude or time: 1 group." in " ".join(map(str, table_notes("years", after)))


def test_before_1962_the_pole_is_removed_from_the_latitude():
    # The series C01 has y = +0.0230″ at MJD 15038.062, and +0.2707″ at MJD 37646.542.
    groups = tuple(
        GroupResult(mjd=mjd, lat_deg=WEST.lat_deg + (0.5 + y) / 3600, du_s=0.3)
        for mjd, y in ((15038.062, 0.0230), (37646.542, 0.2707))
    )
    analysis = analyse(Source("", WEST, groups))
    assert [(year.lat.mean, year.lon_s) for year in analysis.years] == [(pytest.approx(0.5), None)] * 2
    notes = table_notes("years", analysis)
    assert "only the latitude is used" in notes[0].text and "astropy" not in str(notes)
    before, after = (np.array(earth.known_orientation(37665 + side)[:2]) for side in (-0.01, 0.01))
    assert np.abs(after - before).max() < 0.02


def test_before_1962_there_is_a_chain_in_latitude_and_no_complaint_of_time():
    after = year_of(lambda group, place, angle: 0.2 * (group % 2), year=1950)
    assert after.corrections.lat.links[1].value == pytest.approx(-0.2) and after.years[0].lat.external < 1e-6
    assert table_notes("chain", after) == [
        note("Before 1962 there is no UTC to hold dU against, so only the latitude is used: 219 groups.")
    ]


def test_the_steps_and_rates_of_utc_before_1972_leave_no_trace():
    """dU is made from a smooth UT1 − TAI and ERFA's own table of TAI − UTC."""

    def tai_utc_s(mjd):
        return erfa.dat(*erfa.jd2cal(erfa.DJM0, mjd))

    noons = np.arange(37666.5, 41400)
    steps = np.array([38334, 38486, 38639, 38761, 38820, 38942, 39004, 39887, 41317])
    mjd = np.sort(np.r_[np.arange(37670.9, 41390, 9), steps - 0.06, steps + 0.06])
    du = np.interp(mjd, noons, earth.orientation(noons).ut0_utc_s(potsdam()) - tai_utc_s(noons)) + tai_utc_s(mjd)
    groups = [GroupResult(mjd=m, du_s=u + 0.03) for m, u in zip(mjd.tolist(), du.tolist(), strict=True)]
    early = float(earth.orientation(38333.99).ut0_utc_s(potsdam())) + 0.03
    analysis = analyse(Source("", potsdam(), (*groups, GroupResult(mjd=38334.01, du_s=early))))
    assert analysis.residuals.du_offset_s == pytest.approx(0.03, abs=0.001) and not analysis.steps
    assert analysis.residuals.notes == (
        note("UTC stepped during 1 group (MJD 38334.01); dU is held against the side that it fits."),
    )


def test_removing_the_tide_lowers_potsdams_latitudes_and_is_on_record():
    """By pyTMD, the tide adds 0.0144″ to the mean latitude."""
    plain = analyse(potsdam_source())
    without = analyse(potsdam_source(), remove_tide=True)
    for before, after in zip(plain.years, without.years, strict=True):
        assert before.lat.mean - after.lat.mean == pytest.approx(0.0144, abs=0.001)
    assert "Tide removed" in with_chain(without).heading and "Tide" not in plain.heading
    assert without.corrections.time.closing != plain.corrections.time.closing


def test_the_residuals_table_shows_the_tide_whether_or_not_it_is_removed():
    def first_row(remove_tide):
        columns, rows = series_table("residuals", [analyse(potsdam_source(), remove_tide=remove_tide)])
        return dict(zip(columns, rows[0], strict=True))

    kept, removed = first_row(False), first_row(True)
    assert (kept["tide_applied"], removed["tide_applied"]) == (0, 1)
    assert (kept["lat_deg"], kept["du_s"]) == (removed["lat_deg"], removed["du_s"])
    for tide, offset in (("tide_lat_arcsec", "lat_offset_arcsec"), ("tide_du_s", "du_offset_s")):
        assert kept[tide] == removed[tide]
        assert float(kept[offset].text) - float(removed[offset].text) == pytest.approx(float(kept[tide].text), abs=2e-6)
