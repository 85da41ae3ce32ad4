"""Every column of the series' tables, and each limit that docs/series.md states.

The groups are made here from the IERS file itself and from planted offsets, so the right answers are known.
"""

import math
from dataclasses import replace
from datetime import date, timedelta
from functools import cache

import astropy_iers_data
import numpy as np
import pytest
from pytest import approx

from reduction import StarList
from reduction.archive.store import Archive
from reduction.simulation.plates import simulate_plate
from reduction.sky.observation import Observation
from reduction.sky.programme import bundled_stars
from tests.cases import typed_plate
from tests.commands import cells, numbers, pztplate, write_rows

LAT_DEG, LON_S = 52 + 24.4 / 60, 3145.2  # Potsdam's adopted place
NEW_YEAR = 41683  # the MJD of 1 January 1973
MEAN_PER_SIDEREAL = 0.99726957


@cache
def iers_table():
    """MJD, x, y and UT1 − UTC from 1972 to 1976."""
    return np.loadtxt(astropy_iers_data.IERS_B_FILE, usecols=(4, 5, 6, 7), skiprows=3700, max_rows=1600).T


def iers(mjd):
    """The pole's effect on Potsdam's latitude in arcseconds, and UT0 − UTC."""
    days, *columns = iers_table()
    x, y, ut1_utc_s = (np.interp(mjd, days, column) for column in columns)
    lon, lat = math.radians(LON_S / 240), math.radians(LAT_DEG)
    return x * math.cos(lon) - y * math.sin(lon), ut1_utc_s + (x * math.sin(lon) + y * math.cos(lon)) * math.tan(
        lat
    ) / 15


def group(day, lat_arcsec=0.0, du_s=0.0, **more):
    """The row of a group that lies so far from the IERS values, so many days after the start of 1973."""
    pole_arcsec, ut0_utc_s = iers(NEW_YEAR + day)
    lat_deg = LAT_DEG + (pole_arcsec + lat_arcsec) / 3600
    return {"mjd": NEW_YEAR + day, "lat_deg": lat_deg, "du_s": ut0_utc_s + du_s, **more}


def series(groups, *options):
    return pztplate("series", write_rows("groups.csv", groups), *options)


class Fit:
    """The mean of a year's values, and equation (63) by least squares."""

    def __init__(self, days, values):
        angle = 2 * np.pi * days / 365
        design = np.column_stack([np.ones(len(days)), *(f(k * angle) for k in (1, 2) for f in (np.sin, np.cos))])
        self.terms = np.linalg.lstsq(design, values, rcond=None)[0]
        self.residuals = values - design @ self.terms
        self.scatter_about_curve = math.sqrt(self.residuals @ self.residuals / (len(days) - 5))
        self.errors = self.scatter_about_curve * np.sqrt(np.diag(np.linalg.inv(design.T @ design)))
        self.mean, self.scatter = values.mean(), values.std(ddof=1)


RANDOM = np.random.default_rng(5)
DAYS = np.sort(RANDOM.choice(np.r_[0:150, 190:360], 20, replace=False)) + 0.9
LAT = 0.9 + 0.2 * np.sin(DAYS / 58) + RANDOM.normal(0, 0.1, len(DAYS))
DU = 0.04 + 0.02 * np.cos(DAYS / 29) + RANDOM.normal(0, 0.01, len(DAYS))
ERRORS = {"n_lat": 9, "lat_err_arcsec": 0.06, "n_time": 4, "du_err_s": 0.007}


def year_of_groups():
    return [group(*values, group=5, **ERRORS) for values in zip(DAYS, LAT, DU, strict=True)]


def test_the_years_table():
    groups = year_of_groups()
    groups[0]["du_s"] = ""
    row, lat, time = series(groups).row, Fit(DAYS, LAT), Fit(DAYS[1:], DU[1:])
    at_equator = 15 * math.cos(math.radians(LAT_DEG))
    arcseconds = {
        "lat_err_arcsec": lat.scatter / math.sqrt(20),
        "lat_with_z_err_arcsec": lat.errors[0],
        "lat_one_star_arcsec": 0.06 * math.sqrt(9),
        "lat_internal_arcsec": 0.06,
        "lat_external_arcsec": lat.scatter,
        "lat_external_with_z_arcsec": lat.scatter_about_curve,
        "time_external_equator_arcsec": time.scatter * at_equator,
        "time_external_with_z_equator_arcsec": time.scatter_about_curve * at_equator,
    }
    seconds = {
        "lon_s": LON_S + time.mean,
        "lon_err_s": time.scatter / math.sqrt(19),
        "lon_with_z_s": LON_S + time.terms[0],
        "lon_with_z_err_s": time.errors[0],
        "time_one_star_s": 0.007 * math.sqrt(4),
        "time_internal_s": 0.007,
        "time_external_s": time.scatter,
        "time_external_with_z_s": time.scatter_about_curve,
    }
    for n, letter in enumerate("abcd", 1):
        arcseconds |= {f"z_{letter}_arcsec": lat.terms[n], f"z_{letter}_err_arcsec": lat.errors[n]}
        seconds |= {f"time_{letter}_s": time.terms[n], f"time_{letter}_err_s": time.errors[n]}
    degrees = {"lat_deg": LAT_DEG + lat.mean / 3600, "lat_with_z_deg": LAT_DEG + lat.terms[0] / 3600}
    for expected, limit in ((arcseconds, 1e-4), (seconds, 1e-5), (degrees, 3e-8)):
        assert {column: float(row[column]) for column in expected} == approx(expected, abs=limit)
    counted = {"year": "1973", "n": "20", "n_lat": "20", "n_time": "19", "chain_applied": "0", "data": ""}
    assert cells(row, counted) == counted


def test_the_residuals_table():
    groups = year_of_groups()
    rows = series(reversed(groups), "--table", "residuals").rows
    pole_arcsec, ut0_utc_s = iers(NEW_YEAR + DAYS)
    expected = {
        "mjd": NEW_YEAR + DAYS,
        "group": 5,
        "lat_deg": numbers(groups, "lat_deg"),
        "lat_err_arcsec": 0.06,
        "iers_lat_arcsec": pole_arcsec,
        "lat_offset_arcsec": LAT,
        "lat_residual_arcsec": LAT - LAT.mean(),
        "lat_residual_with_z_arcsec": Fit(DAYS, LAT).residuals,
        "du_s": numbers(groups, "du_s"),
        "du_err_s": 0.007,
        "iers_du_s": ut0_utc_s,
        "du_offset_s": DU,
        "du_residual_s": DU - DU.mean(),
        "du_residual_with_z_s": Fit(DAYS, DU).residuals,
    }
    for column, values in expected.items():
        assert np.array(numbers(rows, column)) == approx(np.broadcast_to(values, 20), abs=2e-5), column
    assert [row["date"] for row in rows] == [str(date(1973, 1, 1) + timedelta(int(day))) for day in DAYS]


# A ring of four groups, each pair of neighbours on two nights. The second of a night is higher by the drift.
GROUP_ERRORS_ARCSEC, DRIFT_ARCSEC = {1: 0.3, 2: -0.1, 3: 0.2, 4: -0.4}, 0.05


def ring():
    """The errors in time are a tenth of those in latitude, with the other sign."""
    rows = []
    for night in range(8):
        first, noise = night % 4 + 1, 0.01 if night < 4 else -0.01
        for hour, number, extra in ((0.85, first, 0), (0.95, first % 4 + 1, DRIFT_ARCSEC + noise)):
            error = GROUP_ERRORS_ARCSEC[number] + extra
            rows.append(group(40 * night + hour, error, -error / 10, group=number))
    return rows


def test_the_chain_table():
    *rows, closing = series(ring(), "--table", "chain").rows
    errors = np.array(list(GROUP_ERRORS_ARCSEC.values()))
    links = np.roll(errors, -1) - errors + DRIFT_ARCSEC
    assert [(r["group"], r["link"], r["n_lat"], r["n_time"]) for r in rows] == [
        (str(n), f"{n}–{n % 4 + 1}", "2", "2") for n in GROUP_ERRORS_ARCSEC
    ]
    expected = {"dec_arcsec": -errors, "ra_s": errors / 10 / MEAN_PER_SIDEREAL}
    expected |= {"link_lat_arcsec": links, "link_time_s": -links / 10}
    expected |= {"link_lat_err_arcsec": [0.01] * 4, "link_time_err_s": [0.001] * 4}
    for column, values in expected.items():
        assert numbers(rows, column) == approx(list(values), abs=2e-5), column
    assert numbers(rows, "ra_err_s") == approx([err / 10 for err in numbers(rows, "dec_err_arcsec")], abs=1e-5)
    closed = {"link_lat_arcsec": 0.2, "link_lat_err_arcsec": 0.02, "link_time_s": -0.02, "link_time_err_s": 0.002}
    assert {column: float(closing[column]) for column in closed} == approx(closed, abs=2e-5)


def test_the_chain_is_shown_in_the_residuals_and_taken_out_only_when_asked():
    plain, applied = (series(ring(), "--table", "residuals", *more).rows for more in ([], ["--apply-chain"]))
    errors = np.array([GROUP_ERRORS_ARCSEC[int(row["group"])] for row in plain])
    for rows in (plain, applied):
        assert numbers(rows, "chain_lat_arcsec") == approx(-errors, abs=2e-5)
        assert numbers(rows, "chain_du_s") == approx(errors / 10, abs=2e-5)
    assert np.subtract(*(numbers(rows, "lat_offset_arcsec") for rows in (plain, applied))) == approx(errors, abs=2e-5)
    assert np.subtract(*(numbers(rows, "du_offset_s") for rows in (applied, plain))) == approx(errors / 10, abs=2e-5)
    assert numbers(plain, "lat_deg") == numbers(applied, "lat_deg")


def test_the_counts_and_the_pairs():
    groups = [*ring(), group(400.85, group=2), group(400.95, group=3), group(410.9, group=2)]
    counts, pairs = (series(groups, "--table", table).rows for table in ("counts", "pairs"))
    assert [list(row.values())[:4] for row in (counts[1], counts[-1])] == [
        ["2", "4", "2", "6"],
        ["all", "16", "3", "19"],
    ]
    assert [(row["pair"], row["1973"], row["1974"], row["all"]) for row in pairs] == [
        ("1–2", "2", "0", "2"),
        ("2–3", "2", "1", "3"),
        ("3–4", "2", "0", "2"),
        ("4–1", "2", "0", "2"),
        ("all", "8", "1", "9"),
    ]


def test_the_corrections_table_undoes_an_error_of_a_star_and_of_its_group():
    """One of five stars of group 1 is listed 0.5″ too far north and 0.1 s too early. Group 2 is right."""
    true = [*bundled_stars().expected(1)[:5], *bundled_stars().expected(2)[:5]]
    wrong = replace(true[0], dec_deg=true[0].dec_deg + 0.5 / 3600, ra_deg=true[0].ra_deg - 0.1 / 240)
    listed = StarList("own", (wrong, *true[1:]))
    with Archive("a.pzt", create=True) as archive:
        for day in (20, 21):
            observation = Observation(date(1973, 10, day), stars=listed, method="rigorous")
            truth = simulate_plate(observation, day, stars=true, motion_um=0, setting_um=0)
            archive.add(typed_plate(f"P{day}", truth.observation, truth.readings), "Ada")
    rows = pztplate("series", "a.pzt", "--table", "corrections").by("star")
    columns = ("own_dec_arcsec", "dec_arcsec", "own_ra_s", "ra_s")
    for star, expected in (
        (true[0], (-0.4, -0.45, 0.08, 0.09)),
        (true[1], (0.1, 0.05, -0.02, -0.01)),
        (true[5], (0.0, 0.05, 0.0, -0.01)),
    ):
        row = rows[star.name]
        assert [float(row[column]) for column in columns] == approx(expected, abs=0.004)
        assert (row["group"], row["n_lat"], row["n_time"]) == (str(star.group), "2", "2")


def stepping(nights, first_new, lat_arcsec=0.0, du_s=0.0):
    """Groups a fortnight apart, with 0.02″ and 2 ms of noise."""
    noise = np.random.default_rng(2).normal(0, 0.02, (nights, 2))
    return [
        group(14 * n + 0.9, lat + lat_arcsec * (n >= first_new), du / 10 + du_s * (n >= first_new))
        for n, (lat, du) in enumerate(noise)
    ]


def test_the_steps_table():
    rows = series(stepping(60, 30, lat_arcsec=-0.5, du_s=0.03), "--table", "steps").by("quantity")
    last_old, first_new = (str(date(1973, 1, 1) + timedelta(14 * n)) for n in (29, 30))
    for row in rows.values():
        assert (row["after_night"], row["first_night"], row["by_night"]) == (last_old, first_new, first_new)
    lat, time = rows["latitude"], rows["time"]
    assert (float(lat["lat_step_arcsec"]), lat["lon_step_s"]) == (approx(-0.5, abs=0.02), "")
    assert (float(time["lon_step_s"]), time["lat_step_arcsec"]) == (approx(0.03, abs=0.002), "")
    # The errors exceed those of independent nights, since sixty nights cannot rule out a weak spell.
    assert 1 < float(lat["lat_step_err_arcsec"]) / (0.02 * math.sqrt(2 / 30)) < 1.5
    assert 1 < float(time["lon_step_err_s"]) / (0.002 * math.sqrt(2 / 30)) < 1.5


def test_a_step_needs_24_nights_and_8_on_each_side():
    def first_nights(nights, first_new):
        return list(series(stepping(nights, first_new, lat_arcsec=2), "--table", "steps").by("first_night"))

    def night(n):
        return str(date(1973, 1, 1) + timedelta(14 * n))

    assert (first_nights(24, 12), first_nights(23, 12)) == ([night(12)], [])
    assert first_nights(60, 52) == [night(52)]
    assert night(53) not in first_nights(60, 53)


@pytest.mark.parametrize(("errors", "steps"), [(4.1, 0), (4.9, 1)])
def test_a_step_must_be_four_and_a_half_times_its_error(errors, steps):
    def found(size):
        groups = [group(7 * n + 0.9, 0.1 * (-1) ** n + size * (n >= 20)) for n in range(156)]
        return series(groups, "--table", "steps").rows

    [plain] = found(1.0)
    assert len(found(errors * float(plain["lat_step_err_arcsec"]))) == steps


@pytest.mark.parametrize(
    ("days", "fitted"),
    [
        (range(0, 360, 36), True),
        (range(0, 360, 40), False),
        (range(0, 246, 5), True),  # a gap of 120 days
        (range(0, 241, 5), False),  # and of 125
    ],
)
def test_the_seasonal_terms_need_ten_nights_and_no_gap_over_122_days(days, fitted):
    assert bool(series([group(day + 0.9, day % 3 / 10) for day in days]).row["z_a_arcsec"]) == fitted


def year_with(last=0.0, level=0.0, scatter=0.1, quantity="lat_arcsec"):
    """Eleven groups whose robust scatter, 1.48 times the median distance from the median, is as given."""
    offsets = [level + scatter / 1.48 * sign for sign in (1, -1, 1, -1, 0, 0, 1, -1, 1, -1)] + [level + last]
    return series([group(30 * n + 0.9, **{quantity: offset}) for n, offset in enumerate(offsets)])


def test_a_group_is_reported_from_six_times_the_scatter_and_still_counts():
    near, far = year_with(last=0.55), year_with(last=0.65)
    assert ("41983.90" in near.messages, "41983.90" in far.messages, far.warnings) == (False, True, [])
    assert (float(far.row["lat_deg"]) - LAT_DEG) * 3600 == approx(0.65 / 11, abs=1e-4)


@pytest.mark.parametrize(
    ("within", "beyond"),
    [
        ({"last": 0.9}, {"last": 1.1}),
        ({"scatter": 0.9}, {"scatter": 1.1}),
        ({"level": 29}, {"level": -31}),
        ({"last": 0.07, "scatter": 0.005, "quantity": "du_s"}, {"last": 0.09, "scatter": 0.005, "quantity": "du_s"}),
        ({"scatter": 0.07, "quantity": "du_s"}, {"scatter": 0.09, "quantity": "du_s"}),
    ],
)
def test_where_a_years_doubt_becomes_a_warning(within, beyond):
    assert (len(year_with(**within).warnings), len(year_with(**beyond).warnings)) == (0, 1)


@pytest.mark.parametrize(("lat_deg", "lon_s", "stations"), [(0.009, 0, 1), (0.011, 0, 2), (0, 0.001, 2)])
def test_two_instruments_are_one_if_they_agree_in_longitude_and_within_a_hundredth_of_a_degree(
    lat_deg, lon_s, stations
):
    groups = [
        group(n + 0.9, instrument="Tube", instrument_lat_deg=LAT_DEG + n * lat_deg, instrument_lon_s=LON_S + n * lon_s)
        for n in (0, 1)
    ]
    assert len(series(groups).rows) == stations


@pytest.mark.parametrize(("arcsec", "code"), [(175, 0), (-185, 1)])
def test_a_latitude_over_three_minutes_from_the_instruments_is_refused(arcsec, code):
    pztplate("series", write_rows("groups.csv", [group(0.9, arcsec)]), code=code)


def test_lat_deg_goes_before_lat_dms():
    assert float(series([group(0.9, lat_dms="52:24:50")]).row["lat_deg"]) == approx(LAT_DEG, abs=1e-7)


@pytest.mark.parametrize(("last", "groups"), [(3, 3), (21, 21), (22, 24), (25, 25), (96, 96)])
def test_a_programme_is_recognised_when_group_1_follows_its_last(last, groups):
    *pairs, _ = series([group(0.85, group=last), group(0.95, group=1)], "--table", "pairs").rows
    assert pairs[-1]["pair"] == f"{groups}–1"
