from dataclasses import replace
from datetime import date, timedelta
from hashlib import sha256

import pytest
from pytest import approx

from app.cli import main
from app.cli.series import SERIES_TABLES
from reduction.archive.store import Archive
from reduction.basics.bundled import bundled_path
from reduction.series.tables import TABLES
from reduction.simulation.plates import simulate_night
from reduction.sky.observation import RIGOROUS, Observation
from reduction.sky.programme import night_groups
from reduction.tables.star_list import read_stars
from reduction.tube.instrument import instrument_toml, potsdam
from tests.cases import simulated, typed_plate

REAL = bundled_path("potsdam-1972-1974.csv")
SOUTH = replace(potsdam(), name="South", lat_deg=-35.32, lon_s=35761.4)


@pytest.fixture(scope="module")
def two_stations(tmp_path_factory):
    """Three plates of Potsdam, and four whole nights of a southern tube with a programme built for it."""
    folder = tmp_path_factory.mktemp("stations")
    (folder / "south.toml").write_text(instrument_toml(SOUTH), encoding="utf-8")
    assert (
        main(["programme", "--year", "1975", "--instrument", f"{folder}/south.toml", "-o", f"{folder}/stars.csv"]) == 0
    )
    stars = read_stars(folder / "stars.csv")
    with Archive(folder / "both.pzt", create=True) as archive, archive.transaction(write=True):
        truths = [simulated(seed) for seed in range(3)]
        for night in (date(1975, 6, 2) + timedelta(3 * i) for i in range(4)):
            seen = Observation(night, stars=stars, instrument=SOUTH, method=RIGOROUS)
            truths.append(simulate_night(seen, night_groups(night), night.day))
        for name, truth in enumerate(truths):
            archive.add(typed_plate(f"P{name}", truth.observation, truth.readings), "A")
    return folder / "both.pzt"


def test_each_instrument_has_its_series_from_the_archive_and_from_its_export(run, two_stations, tmp_path):
    run("export", two_stations, "-o", tmp_path / "groups.csv")
    for source in (two_stations, tmp_path / "groups.csv"):
        (south, home), err = run("series", source)
        assert [(row["instrument"], row["n"]) for row in (south, home)] == [("South", "12"), ("Potsdam PZT", "3")]
        assert float(south["lat_deg"]) == approx(SOUTH.lat_deg, abs=0.07 / 3600)
        assert (float(south["lon_s"]), float(home["lon_s"])) == approx((SOUTH.lon_s, 3145.238), abs=0.012)
        assert (south["data"], south["method"], south["source"]) == ("simulated", "rigorous", source.name)
        assert "South (12 groups); Potsdam PZT (3 groups)" in err and "South: 1975: No seasonal" in err


def test_the_groups_of_whole_nights_are_links_of_the_chain(run, two_stations):
    rows, _ = run("series", two_stations, "--table", "chain")
    linked = {row["link"]: row["n_lat"] for row in rows if row["instrument"] == "South" and row["link_lat_arcsec"]}
    assert linked == {"15–16": "4", "16–17": "4"}
    rows, _ = run("series", two_stations, "--table", "residuals")
    assert [(row["plate"], row["group"]) for row in rows[:3]] == [("P3", "15"), ("P3", "16"), ("P3", "17")]


@pytest.mark.parametrize("table", SERIES_TABLES)
def test_every_table_has_whole_rows_that_say_what_made_them(run, two_stations, table):
    assert tuple(TABLES) == SERIES_TABLES
    rows, _ = run("series", REAL if table == "steps" else two_stations, "--table", table, "--apply-chain")
    assert rows and all(
        None not in row and row["program"] and row["iers"] and row["chain_applied"] == "1" for row in rows
    )
    assert table == "steps" or all(row["star_list_sha256"] and row["thresholds"] for row in rows)


def test_two_tubes_at_one_place_are_never_mixed(run, tmp_path):
    lines = [f"{41700.9 + i},52.4068,{name},52.406666667,3145.2" for i, name in enumerate("AaB")]
    (tmp_path / "g.csv").write_text("\n".join(["mjd,lat_deg,instrument,instrument_lat_deg,instrument_lon_s", *lines]))
    assert [(row["instrument"], row["n"]) for row in run("series", tmp_path / "g.csv")[0]] == [("A", "2"), ("B", "1")]


def test_before_and_after_stand_side_by_side(run):
    (plain, *_), err = run("series", REAL)
    (after, *_), _ = run("series", REAL, "--apply-chain")
    assert (after["before_z_a_arcsec"], float(after["z_a_arcsec"])) == (plain["z_a_arcsec"], approx(-0.07, abs=0.005))
    assert (plain["source_sha256"], plain["instrument_constants"]) == (sha256(REAL.read_bytes()).hexdigest(), "")
    assert "The longitude steps by +0.02" in err and "Warning" not in err


def test_the_residuals_add_up_to_what_was_observed(run):
    years = {row["year"]: row for row in run("series", REAL, "--apply-chain")[0]}
    rows, _ = run("series", REAL, "--table", "residuals", "--apply-chain")
    assert len(rows) == 264
    for row in rows:
        year, value = years[row["date"][:4]], lambda name, row=row: float(row[name])
        added = value("lat_residual_arcsec") + value("iers_lat_arcsec") - value("chain_lat_arcsec")
        assert float(year["lat_deg"]) + added / 3600 == approx(value("lat_deg"), abs=2e-9)
        if row["du_s"]:
            added = value("du_residual_s") + value("iers_du_s") - value("chain_du_s")
            assert float(year["lon_s"]) - 3145.2 + added == approx(value("du_s"), abs=3e-6)


def test_a_programmes_table_1_and_its_refusals(run):
    rows, err = run("programme", "--year", 1990, "--table", "groups")
    assert (len(rows), rows[0]["season_first"], rows[0]["season_last"]) == (24, "1 Oct", "15 Nov")
    assert f"{sum(int(row['n']) for row in rows)} stars in 24 groups" in err
    assert "magnitude -3" in run("programme", "--year", 1990, "--faintest", -3, code=1)[1]
    assert "--faintest" in run("programme", "--year", 1990, "--faintest", "dim", code=1)[1]


@pytest.mark.parametrize(
    ("old", "new", "said"),
    [
        ("52:24:24.677", "52:25:24.677", "moves it by +0.85"),  # 60″ in one of 70 groups
        ("-0.1094", "0.1094", "moves it by +0.003 s"),
        (",-0.", ",0.", "its sign"),
        ("52:24:", "52:22:", "-119″ from the instrument's"),
    ],
)
def test_a_slip_that_spoils_a_yearly_mean_is_a_warning(run, tmp_path, old, new, said):
    assert "Warning" not in run("series", REAL)[1]
    (table := tmp_path / "groups.csv").write_text(REAL.read_text().replace(old, new))
    assert any(line.startswith("Warning: 1972: ") and said in line for line in run("series", table)[1].splitlines())


def test_exported_readings_bring_their_instruments_along(run, two_stations, tmp_path):
    run("export", two_stations, "--readings", "-o", table := tmp_path / "all.csv")
    old = {row["instrument"]: row for row in run("series", two_stations)[0]}
    for name, stars in (("Potsdam PZT", []), ("South", ["--stars", two_stations.parent / "stars.csv"])):
        archive = tmp_path / f"{name}.pzt"
        assert "exported with the instrument" not in run("import", table, "--archive", archive, *stars)[1]
        new = {row["instrument"]: row for row in run("series", archive)[0]}
        assert "South" in new
        for column, within in (("lat_deg", 2e-8), ("lon_s", 1e-4), ("n", 0)):
            assert float(new[name][column]) == approx(float(old[name][column]), abs=within)
    assert "stays" not in run("import", table, "--archive", archive, *stars)[1]


def test_the_tide_is_removed_on_request_and_the_years_say_so(run):
    (plain, *_), _ = run("series", REAL)
    (applied, *_), _ = run("series", REAL, "--apply-tide", "--apply-chain")
    assert (plain["tide_applied"], applied["tide_applied"]) == ("0", "1")
    assert (float(plain["lat_deg"]) - float(applied["before_lat_deg"])) * 3600 == pytest.approx(0.0144, abs=0.001)


def test_a_groups_table_is_read_with_the_meanings_given_and_accounted_for(run, tmp_path):
    (tmp_path / "groups.csv").write_text("tag,wert,wetter\n41700.9,52.4069,gut\n41702.9,52.40692,gut\n")
    [year], err = run("series", tmp_path / "groups.csv", "--column", "tag=mjd", "--column", "wert=lat_deg")
    assert year["n_lat"] == "2" and "Read 2 rows" in err and "wetter" in err


def test_a_programme_can_have_gaias_motions(run):
    hipparcos, gaia = (run("programme", "--year", 1973, "--stars", kind)[0] for kind in ("hipparcos", "gaia"))
    motions = {row["star"]: row["pm_dec"] for row in hipparcos}
    changed = [row["pm_dec"] != motions[row["star"]] for row in gaia if row["star"] in motions]
    assert sum(changed) > 200
