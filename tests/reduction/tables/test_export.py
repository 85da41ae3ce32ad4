"""What a table says of its making, its groups, and its ECSV form as astropy reads it."""

from dataclasses import replace
from datetime import date

import pytest
from astropy import units
from astropy.table import Table
from pytest import approx

from app.cli import main
from reduction.archive import codec
from reduction.checks.flags import Thresholds
from reduction.plates.assessment import assess
from reduction.simulation.plates import simulate_night
from reduction.sky.observation import Observation
from reduction.sky.programme import bundled_stars, night_groups
from reduction.sky.stars import StarList
from reduction.tables import export
from reduction.tables.ecsv import save_table
from reduction.tables.groups import read_groups
from reduction.tables.output import Number, fixed
from reduction.version import __version__
from tests.cases import Case, shifted, typed_plate

EXACT = Case("exact")
REDUCE = ["reduce", str(EXACT.folder / "readings.csv"), "--night", "1973-10-04", "--clock", "0.5118"]


def cells(table):
    columns, rows = table
    return [{c: v.text if isinstance(v, Number) else v for c, v in zip(columns, row, strict=True)} for row in rows]


@pytest.mark.parametrize("table", [export.groups_table, export.stars_table])
def test_a_row_says_what_made_it(table):
    def first(**changes):
        plate = replace(EXACT.plate(), observation=replace(EXACT.observation, **changes))
        return cells(table([assess(plate, Thresholds(pass_um=12)).summary]))[0]

    row, (star, *rest) = first(reversal_error_arcsec=20.0), EXACT.observation.stars
    assert (row["program"], row["clock"], row["options"]) == (f"pztplate {__version__}", "0.5118", "reversal error 20″")
    assert (float(row["instrument_lat_deg"]), float(row["instrument_lon_s"])) == approx((52 + 24.4 / 60, 3145.2))
    assert row["thresholds"].startswith("pass_um=12 ")
    assert row["iers"].startswith("astropy-iers-data 0.20")
    assert first(stars=StarList("other name", (star, *rest)))["star_list_sha256"] == row["star_list_sha256"]
    moved = StarList(EXACT.observation.stars.name, (replace(star, dec_deg=star.dec_deg + 1e-7), *rest))
    assert first(stars=moved)["star_list_sha256"] != row["star_list_sha256"]


def test_a_whole_night_has_a_row_for_each_group():
    night = date(1973, 1, 10)
    truth = simulate_night(Observation(night, stars=bundled_stars(), method="rigorous"), night_groups(night), 1)
    faulty = truth.stars[-1].name
    summary = assess(typed_plate("night", truth.observation, shifted(truth.readings, faulty, 1, dx=0.1))).summary
    assert codec.summary_from(codec.summary_json(summary)) == summary
    groups, stars = cells(export.groups_table([summary])), cells(export.stars_table([summary]))
    assert [(g["group"], g["unreviewed"]) for g in groups] == list(
        zip(night_groups(night), ["", "", faulty], strict=True)
    )
    assert [s["group"] for s in stars] == [star.group for star in truth.stars]
    for group in groups:
        own = [float(s["lat_deg"]) for s in stars if s["group"] == group["group"]]
        assert (group["n_lat"], float(group["lat_deg"])) == (len(own), approx(sum(own) / len(own), abs=1e-9))
    assert [g["n_lat"] for g in cells(export.groups_table([summary], by_group=False))] == [len(stars)]


def test_astropy_opens_a_commands_ecsv_with_units(tmp_path, capsys):
    path = tmp_path / "g.ECSV"
    assert main([*REDUCE, "--method", "rigorous", "-o", str(path)]) == 0
    table = Table.read(path, format="ascii.ecsv")
    assert table["lat_deg"].quantity.to_value(units.arcsec)[0] == approx(EXACT.true["lat_deg"] * 3600, abs=1e-3)
    assert (table["a_x_mm_per_s"].unit, table["mjd"].unit, table["n_lat"].unit) == (units.mm / units.s, units.d, None)
    assert (table["n_lat"].dtype.kind, table["lat_dms"][0][:8], table["y_scale"].mask[0]) == ("i", "52:24:25", True)
    assert read_groups(path)[0].du_s == table["du_s"][0]
    assert main([*REDUCE, "--per-star", "--format", "ecsv"]) == 0
    assert list(Table.read(capsys.readouterr().out, format="ascii.ecsv")["star"]) == EXACT.stars
    assert main([*REDUCE, "--format", "ecsv", "--german"]) == 1


def test_awkward_text_survives_ecsv(tmp_path):
    texts = ["#1", "=1+1", 'a, "b"', "two\n\n# lines", "φ ″"]
    save_table(path := tmp_path / "t.ecsv", ["star", "x_mm"], [[t, fixed(i or None, 1)] for i, t in enumerate(texts)])
    table = Table.read(path, encoding="utf-8")
    assert list(table["star"]) == [text.replace("\n", " ") for text in texts]
    assert table["x_mm"].tolist() == [None, 1, 2, 3, 4]
