import csv
import io
from dataclasses import replace

import numpy as np
import pytest

from reduction.basics.exceptions import InputError
from reduction.paper.results import GroupResult
from reduction.series.analysis import analyse, with_chain
from reduction.series.counts import counts
from reduction.series.curves import iers_curve
from reduction.series.potsdam import potsdam_groups
from reduction.series.residuals import residuals
from reduction.series.source import Source
from reduction.series.table_notes import series_notes, table_notes
from reduction.series.tables import TABLES, series_table
from reduction.series.year_table import year_rows
from reduction.series.years import years
from reduction.sky import earth
from reduction.tables.output import table_lines
from reduction.tube.instrument import potsdam

NEW_YEAR_1973 = 41683


def perfect(mjd, lat_arcsec=0.0, du_s=0.0, **more):
    pole = earth.orientation(mjd)
    lat_deg = potsdam().lat_deg + (float(pole.lat_shift_arcsec(potsdam())) + lat_arcsec) / 3600
    return GroupResult(mjd=mjd, lat_deg=lat_deg, du_s=float(pole.ut0_utc_s(potsdam())) + du_s, **more)


def test_the_real_rows_give_the_papers_years():
    text = "".join(table_lines(*year_rows(years(potsdam_groups(), potsdam()))))
    assert text.startswith("year,n,lon_s,lat_deg,z_a_arcsec,z_b_arcsec,z_c_arcsec,z_d_arcsec,")
    first, second, half = csv.DictReader(io.StringIO(text))
    for row, lon, lat, a, one_star, external, with_z in (
        (first, 25.2307, 24.861, -0.185, (0.0183, 0.167), (0.0125, 0.189), (0.0108, 0.110)),
        (second, 25.2303, 24.882, -0.171, (0.0173, 0.166), (0.0185, 0.196), (0.0161, 0.156)),
    ):
        assert float(row["lon_s"]) - 3120 == pytest.approx(lon, abs=0.007)
        assert (float(row["lat_deg"]) - 52.4) * 3600 == pytest.approx(lat, abs=0.04)
        assert float(row["z_a_arcsec"]) == pytest.approx(a, abs=0.04)
        for name, printed in (("one_star", one_star), ("external", external), ("external_with_z", with_z)):
            assert (float(row[f"time_{name}_s"]), float(row[f"lat_{name}_arcsec"])) == pytest.approx(printed, rel=0.16)
    assert (half["n"], half["n_time"], half["z_a_arcsec"], half["time_a_s"]) == ("59", "58", "", "")


def test_planted_terms_come_back_with_the_errors_of_even_coverage():
    random, t = np.random.default_rng(1), (np.arange(364) + 0.9) / 365
    z = sum(
        size * wave(k * np.pi * t)
        for size, wave, k in ((-0.2, np.sin, 2), (0.1, np.cos, 2), (0.05, np.sin, 4), (-0.07, np.cos, 4))
    )
    noise = random.normal(0, 0.05, (2, len(t)))
    groups = [
        perfect(NEW_YEAR_1973 + 365 * t[i], 0.86 + z[i] + noise[0, i], (0.3 - z[i] + noise[1, i]) / 10)
        for i in range(len(t))
    ]
    [year] = years(groups, potsdam())
    assert year.lat.seasonal.terms == pytest.approx((-0.2, 0.1, 0.05, -0.07), abs=0.012)
    assert year.time.seasonal.terms == pytest.approx((0.02, -0.01, -0.005, 0.007), abs=0.0012)
    assert year.lat.seasonal.term_errs == pytest.approx([noise[0].std() * (2 / 364) ** 0.5] * 4, rel=0.02)
    assert (year.lat.seasonal.mean, year.lon_s) == pytest.approx((0.86, 3145.23), abs=0.008)
    assert year.notes == ()


@pytest.mark.parametrize(
    ("days", "reason"),
    [
        (range(0, 365, 45), "9 nights"),
        (range(180), "186 days"),
        ([start + day for start in (0, 91, 182, 273) for day in range(5)], "too few seasons"),
    ],
)
def test_a_fit_that_the_coverage_cannot_carry_is_refused(days, reason):
    [year] = years([perfect(NEW_YEAR_1973 + day + 0.9, 0.5) for day in days], potsdam())
    assert year.lat.seasonal is None and year.time.seasonal is None
    assert year.lat.mean == pytest.approx(0.5)
    assert any(reason in note.text for note in year.notes)


@pytest.mark.parametrize("offset_s", [0.03, 0.497])
def test_a_whole_second_does_not_wreck_the_mean(offset_s):
    errors = [0.01, -0.01, 1.01, -0.01, 0.01, -2.01]
    [year] = years([perfect(41700.9 + i, du_s=offset_s + e) for i, e in enumerate(errors)], potsdam())
    assert year.time.mean == pytest.approx(offset_s)
    assert "whole seconds away from the IERS value in 2 groups (MJD 41702.90, 41705.90)" in year.notes[0].text


def test_a_misread_digit_is_pointed_out():
    groups = list(potsdam_groups())
    groups[3] = replace(groups[3], lat_deg=groups[3].lat_deg + 5 / 3600)
    assert "latitude lies far from the rest in 1 group (MJD 41389.86)" in years(groups, potsdam())[0].notes[0].text


def test_dates_outside_the_iers_tables_get_a_message():
    early, late = (GroupResult(mjd=mjd, lat_deg=52.4, du_s=0.1) for mjd in (15000.9, 80000.9))
    before, within, after = years([late, perfect(41700.9), early], potsdam())
    assert (before.lat_deg, before.lon_s, within.lat.n) == (None, None, 1)
    assert "Outside the IERS values (1900-01-01" in before.notes[0].text
    assert "astropy-iers-data" in after.notes[0].text and "astropy-iers-data" not in before.notes[0].text


@pytest.mark.parametrize(
    "groups",
    [[], [GroupResult()], [GroupResult(mjd=41700.9, n_lat=None, n_time=None)], [GroupResult(mjd=30000.0, group=99)]],
)
def test_every_table_can_be_made_from_next_to_nothing(groups):
    analysis = with_chain(analyse(Source("", potsdam(), tuple(groups))))
    for name in TABLES:
        columns, rows = series_table(name, [analysis])
        assert all(len(row) == len(columns) for row in rows)
    assert "no chain" in " ".join(map(str, table_notes("chain", analysis)))
    with pytest.raises(InputError, match="choose one of years"):
        series_table("months", [analysis])


def test_undated_groups_and_mixed_methods_are_mentioned():
    undated, mixed = residuals([GroupResult("published"), perfect(41700.9, method="rigorous")], potsdam()).notes
    assert "date: 1 group" in undated.text and "published and rigorous" in mixed.text


def test_the_curve_breaks_at_leap_seconds_only():
    mjd, lat, du = iers_curve(41350, 42400, potsdam())
    assert np.ceil(mjd[np.isnan(du)]).tolist() == [41499, 41683, 42048]  # 1 July 1972, 1 January 1973 and 1974
    assert np.nanmax(np.abs(np.diff(du))) < 0.005
    assert np.isfinite(lat).all()
    _, lat, du = iers_curve(20000, 21000, potsdam())
    assert np.isfinite(lat).all() and np.isnan(du).all()
    assert len(iers_curve(90000, 91000, potsdam())[0]) == 0


def test_counts_agree_with_tables_2_and_3_where_all_rows_are_legible():
    found = counts(potsdam_groups(), potsdam())
    assert [found.groups[1973, g] for g in range(3, 16)] == [4, 4, 3, 6, 5, 5, 8, 8, 7, 7, 6, 5, 9]
    assert [found.pairs[1972, g] for g in range(7, 21)] == [1, 0, 1, 3, 2, 2, 4, 3, 0, 3, 3, 2, 1, 0]
    assert found.pairs[1972, 24] == 6


def test_a_night_runs_from_local_noon_and_belongs_to_its_evenings_year():
    groups = [GroupResult(mjd=NEW_YEAR_1973 + t, group=g) for t, g in ((-0.05, 5), (0.05, 6), (0.47, 7))]
    found = counts(groups, potsdam())
    assert found.groups == {(1972, 5): 1, (1972, 6): 1, (1973, 7): 1}
    assert found.pairs == {(1972, 5): 1}
    assert counts(groups, replace(potsdam(), lon_s=-18500)).pairs == {(1972, 5): 1, (1972, 6): 1}


def test_a_short_sound_year_gets_no_warning():
    random = np.random.default_rng(1)
    for errors in random.normal(0, 0.016, (100, 8)):
        [year] = years([perfect(41700.9 + i, du_s=e) for i, e in enumerate(errors)], potsdam())
        assert not any(note.is_warning for note in year.notes)


def test_a_warning_stays_one_under_its_year_and_its_instrument():
    misread = [perfect(41700.9 + i, lat_arcsec=60 * (i == 4) + 0.1 * (i % 3)) for i in range(9)]
    sound = Source("", replace(potsdam(), name="Other"), tuple(misread[:4]))
    notes = series_notes("years", [analyse(Source("", potsdam(), tuple(misread))), analyse(sound)])
    [warning] = [note for note in notes if note.is_warning]
    assert warning.subject == "Potsdam PZT: 1973"
    assert str(warning).startswith("Warning: Potsdam PZT: 1973: The latitude lies far from the rest")
