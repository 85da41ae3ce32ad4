"""Every flag of docs/commands.md has its effect, in each command that takes it."""

import json
import shutil
from dataclasses import replace
from datetime import date
from pathlib import Path

import numpy as np
import pytest
import tifffile
from pytest import approx

import reduction
from reduction.archive.store import Archive
from reduction.simulation.plates import simulate_plate
from reduction.simulation.scans import render_scan, write_scan
from tests.cases import DATA, Case
from tests.commands import cells, numbers, pztplate, write_rows
from tests.desk import read_csv

EXACT, BLUNDERS = Case("exact"), Case("blunders")
NIGHT = ["--night", "1973-10-04", "--clock", "0.5118"]
REDUCE = ["reduce", EXACT.folder / "readings.csv", *NIGHT]
POTSDAM_GROUPS = Path(__file__).parents[3] / "resources" / "potsdam-1972-1974.csv"
DPI = 1400
CYRILLIC = "windows-1251"


def instrument_file(name="Tube", longitude="0:52:25.200", encoding="utf-8"):
    lines = [f'name = "{name}"', 'latitude = "52:24:24"', f'longitude = "{longitude}"']
    lines += ["c_mm = 3773.5", "interval_s = 30.0", "exposure_s = 20.0", "field_arcmin = 15.0"]
    Path("tube.toml").write_text("\n".join(lines), encoding)
    return "tube.toml"


def ledger(name="P1", encoding="utf-8", **details):
    rows = [{"plate": name, "night": "1973-10-04", "clock": 0.5118, **details, **row} for row in typed_rows()]
    return write_rows("ledger.csv", rows, encoding)


def typed_rows():
    return read_csv(EXACT.folder / "readings.csv")


def list_with_three_extra_stars():
    rows = read_csv(EXACT.folder / "stars.csv")
    return write_rows("own.csv", [row | {"role": "extra" if n < 3 else "main"} for n, row in enumerate(rows)])


def difference(one, other, column):
    return float(one[column]) - float(other[column])


# One plate's readings


def test_du_near_settles_the_whole_second():
    plain = pztplate(*REDUCE).row
    for near, whole_s in ((-1.3, -1), (0.4, 0), (2.4, 2)):
        assert difference(pztplate(*REDUCE, f"--du-near={near}").row, plain, "du_s") == approx(whole_s, abs=1e-5)


def test_the_clock_reading_and_the_sidereal_time_go_straight_into_du():
    true_s0 = ["--sidereal-time", EXACT.facts["sidereal_time_0h"], "--stars", EXACT.folder / "apparent.csv"]
    plain = pztplate(*REDUCE, *true_s0).row
    assert float(plain["du_s"]) == approx(np.mean(numbers(EXACT.expected.values(), "published_du_s")), abs=1e-4)
    assert difference(pztplate(*REDUCE, *true_s0, "--clock", "0.5218").row, plain, "du_s") == approx(0.01, abs=1e-5)
    later_s0 = pztplate(*REDUCE, *true_s0, "--sidereal-time", "0:50:10.297")
    assert difference(later_s0.row, plain, "du_s") == approx(-0.2 * 0.99727, abs=1e-4)
    assert len(later_s0.warnings) == 1


def test_the_group_is_recorded_and_held_against_the_stars():
    right, wrong = (pztplate(*REDUCE, "--group", number) for number in (22, 5))
    assert (right.row["group"], wrong.row["group"]) == ("22", "5")
    assert (len(right.warnings), len(wrong.warnings)) == (0, 1)


def test_without_a_list_there_is_geometry_and_no_result():
    star = pztplate(*REDUCE, "--stars", "none", "--per-star").rows[0]
    assert (star["lat_deg"], star["du_s"], float(star["z_m_arcsec"])) == ("", "", approx(825.983, abs=0.01))


def test_du_refers_to_the_instruments_longitude():
    east = pztplate(*REDUCE, "--instrument", instrument_file(longitude="0:52:25.230")).row
    assert difference(east, pztplate(*REDUCE).row, "du_s") == approx(-0.03 * 0.99727, abs=1e-4)


def test_main_only_leaves_out_the_extra_stars():
    stars = ["--stars", list_with_three_extra_stars()]
    rows = pztplate(*REDUCE, *stars, "--main-only", "--per-star").rows
    assert [row["in_lat"] + row["in_time"] for row in rows] == ["00"] * 3 + ["11"] * 7
    assert pztplate(*REDUCE, *stars).row["n_lat"] == "10"


def test_flagged_stars_count_until_they_are_rejected_and_warnings_come_first():
    command = ["reduce", BLUNDERS.folder / "readings.csv", "--night", "1974-08-23", "--clock", "0.805"]
    kept, rejected = pztplate(*command), pztplate(*command, "--reject-flagged")
    assert [(a.row["n_lat"], a.row["n_time"]) for a in (kept, rejected)] == [("10", "10"), ("7", "7")]
    assert all(star in rejected.row["notes"] for star in BLUNDERS.facts["blunders"])
    assert rejected.messages.splitlines()[:3] == rejected.warnings
    assert "HIP 104032" in rejected.warnings[0]  # swapped images are graver than a misplaced one


# The options of many plates

OPTIONS = ["--method", "rigorous", "--affine", "--main-only", "--old-almanac", "--reversal-error", "17"]
STORED = {"method": "rigorous", "affine": "1", "count_extra": "0", "old_almanac": "1", "instrument": "Tube"}
STORED |= {"star_list": "own.csv"}


def first_reading(archive="a.pzt"):
    return pztplate("export", archive, "--readings").rows[0]


@pytest.mark.parametrize(
    "in_table",
    [{}, {"method": "published", "affine": 0, "count_extra": 1, "old_almanac": 0, "reversal_error_arcsec": 3}],
)
def test_import_stores_every_option_in_place_of_the_tables(in_table):
    files = ["--stars", list_with_three_extra_stars(), "--instrument", instrument_file()]
    pztplate("import", ledger(**in_table), "--archive", "a.pzt", *OPTIONS, *files)
    assert cells(stored := first_reading(), STORED) == STORED
    assert float(stored["reversal_error_arcsec"]) == 17


def test_import_by_default_uses_the_published_method_and_counts_every_star():
    pztplate("import", ledger(), "--archive", "a.pzt")
    expected = {"method": "published", "affine": "0", "count_extra": "1", "old_almanac": "0"}
    assert cells(first_reading(), expected) == expected


def test_the_log_goes_before_the_table_and_an_empty_cell_corrects_nothing():
    command = ["import", ledger(group=22), "--log", "log.csv", "--archive", "a.pzt"]
    write_rows("log.csv", [{"name": "P1", "night": "1973-10-03", "clock": 0.6118, "group": 23}])
    pztplate(*command)
    logged = {"night": "1973-10-03", "clock": "0.6118", "group": "23"}
    assert cells(first_reading(), logged) == logged
    write_rows("ledger.csv", [{"plate": "P1", **row} for row in typed_rows()])
    write_rows("log.csv", [{"name": "P1", "night": "1973-10-04", "clock": "", "group": ""}])
    pztplate(*command, "--update", "--method", "rigorous")
    expected = logged | {"night": "1973-10-04", "method": "rigorous"}
    assert cells(first_reading(), expected) == expected


@pytest.mark.parametrize("table", [[], ["--per-star"], ["--readings"]])
def test_export_of_one_plate(table):
    archive = shutil.copy(DATA / "format-1.pzt", "old.pzt")
    assert {row["plate"] for row in pztplate("export", archive, *table, "--plate", "blunders").rows} == {"blunders"}
    assert len(pztplate("export", archive, *table).by("plate")) > 1
    assert "nowhere" in pztplate("export", archive, *table, "--plate", "nowhere", code=1).messages


def test_merge_makes_its_archive_and_a_backup():
    pztplate("import", ledger(), "--archive", "theirs.pzt")
    pztplate("merge", "theirs.pzt", "--archive", "ours.pzt")
    assert pztplate("export", "ours.pzt").text == pztplate("export", "theirs.pzt").text
    assert len(list(Path("home", "backups").glob("ours*/*.pzt"))) == 1


# Scans


@pytest.fixture(scope="module")
def scans(tmp_path_factory):
    """Five stars on a scan and on its turned scan. Both files claim twice their true resolution."""
    folder, observation = tmp_path_factory.mktemp("flags"), replace(EXACT.observation, group=None)
    truth = simulate_plate(observation, 1, stars=list(observation.stars)[5:])
    for name, turn_deg in (("scan.tif", 0.5), ("turned.tif", 90.5)):
        scan = render_scan(truth, 1, dpi=DPI, turn_deg=turn_deg, size_mm=(26, 26), dust=0, scratches=0)
        write_scan(folder / name, replace(scan, dpi=2 * DPI))
    (folder / "scanner.json").write_text(json.dumps({"x_scale": 1.002, "y_scale": 1.002, "skew_rad": 0}))
    return folder, truth


def focal_length_mm(readings):
    return float(pztplate("reduce", readings, *NIGHT).row["c_mm"])


def test_measure_takes_the_resolution_the_profile_and_the_turned_scan(scans):
    folder, truth = scans
    given = [*NIGHT, "--stars", EXACT.folder / "stars.csv", "--dpi", DPI]
    pztplate("measure", folder / "scan.tif", *given, "-o", "plain.csv")
    pztplate("measure", folder / "scan.tif", *given, "--profile", folder / "scanner.json", "-o", "corrected.csv")
    assert focal_length_mm("plain.csv") == approx(3773.5 * truth.placement.scale, rel=0.001)
    assert focal_length_mm("corrected.csv") / focal_length_mm("plain.csv") == approx(1.002, abs=1e-4)
    assert {(row["how"], row["star_list"]) for row in read_csv("plain.csv")} == {("automatic", "stars.csv")}
    assert "gone.tif" in pztplate("measure", folder / "scan.tif", "gone.tif", *given, code=1).messages


def test_a_script_gives_the_resolution_and_the_turned_scan(scans):
    folder, truth = scans
    readings, _ = reduction.measure(folder / "scan.tif", truth.observation, dpi=DPI)
    assert reduction.reduce_group(readings, truth.observation).result.c_mm == approx(3773.5, rel=0.002)
    with pytest.raises(reduction.InputError, match=r"gone\.tif"):
        reduction.measure(folder / "scan.tif", truth.observation, turned_scan="gone.tif", dpi=DPI)


def test_batch_stores_every_option_and_every_column_of_its_log(scans):
    folder, truth = scans
    line = {"scan": "scan.tif", "turned_scan": "turned.tif", "name": "Пулково", "night": "1973-10-04"}
    log = write_rows(folder / "log.csv", [line | {"clock": 0.5118, "group": 23}], CYRILLIC)
    files = ["--stars", list_with_three_extra_stars(), "--instrument", instrument_file()]
    scanner = ["--dpi", DPI, "--profile", folder / "scanner.json"]
    pztplate("batch", log, "--archive", "a.pzt", "--jobs", 1, "--encoding", CYRILLIC, *OPTIONS, *files, *scanner)
    expected = STORED | {"plate": "Пулково", "night": "1973-10-04", "clock": "0.5118", "group": "23"}
    assert cells(stored := first_reading(), expected) == expected
    assert float(stored["reversal_error_arcsec"]) == 17
    assert float(pztplate("export", "a.pzt").row["c_mm"]) == approx(3773.5 * truth.placement.scale * 1.002, rel=0.001)
    with Archive("a.pzt") as archive:
        plate = archive.plate(1)
    assert [Path(plate.frames[number].path).name for number in plate.used] == ["scan.tif", "turned.tif"]


def test_info_gives_each_axis_its_own_size_and_resolution():
    tifffile.imwrite("s.tif", np.arange(3, 15, dtype=np.uint8).reshape(2, 6), resolution=(1200, 2400))
    expected = {"width": "6", "height": "2", "bits": "8", "dpi_x": "1200", "dpi_y": "2400", "min": "3", "max": "14"}
    assert pztplate("info", "s.tif").row == expected


@pytest.mark.parametrize("sign", [1, -1])
def test_centroid_gives_place_uncertainty_and_size_on_a_positive_and_a_negative(sign):
    y, x = np.indices((80, 100))
    star = 9000 * np.exp(-((x - 60.3) ** 2 + (y - 30.7) ** 2) / (2 * 3.0**2))
    tifffile.imwrite("s.tif", (20000 + sign * star + np.random.default_rng(0).normal(0, 60, x.shape)).astype("u2"))
    row = pztplate("centroid", "s.tif", "--at", write_rows("at.csv", [{"x_px": 59, "y_px": 32}])).row
    assert (float(row["x_px"]), float(row["y_px"])) == approx((60.3, 30.7), abs=0.03)
    assert 0 < float(row["sigma_px"]) < 0.05 and 2 < float(row["radius_px"]) < 8


def test_calibrate_takes_the_pitch_and_the_resolution():
    """Lines half a millimetre apart stand 25.05 pixels apart along x and 24.9 along y, in place of 25."""
    y, x = np.indices((500, 500))
    pixels = 200 + np.random.default_rng(0).normal(0, 2, x.shape)
    for along, pitch_px in ((x, 25.05), (y, 24.9)):
        pixels *= 1 - 0.8 * np.exp(-0.5 * ((along % pitch_px - pitch_px / 2) / 1.5) ** 2)
    tifffile.imwrite("grid.tif", pixels.astype(np.uint8), resolution=(2400, 2400))
    command = ["calibrate", "grid.tif", "--pitch", "0,5", "--dpi", 1270]
    printed = pztplate(*command).text
    assert (json.loads(printed)["x_scale"], json.loads(printed)["y_scale"]) == approx((25 / 25.05, 25 / 24.9), abs=2e-4)
    assert (pztplate(*command, "-o", "scanner.json").text, Path("scanner.json").read_text("utf-8")) == ("", printed)


# Programmes


def catalogue():
    """Twenty stars near Potsdam's zenith, 140 s apart, of the magnitudes 7.1, 7.3 and so on."""
    stars = [
        {
            "star": f"S{n}",
            "ra": 42 + n * 140 / 240,
            "dec": 52.4 + (-1) ** n * (n + 1) / 300,
            "epoch": 1980,
            "mag": 7.1 + n / 5,
        }
        for n in range(20)
    ]
    return ["--stars", write_rows("catalogue.csv", stars)]


def test_a_programme_takes_the_brightest_stars_of_the_given_catalogue_down_to_the_limit():
    command = ["programme", "--year", 2000, *catalogue()]
    assert list(pztplate(*command, "--faintest", 7.8).by("star")) == ["S0", "S1", "S2", "S3"]
    stars = pztplate(*command).rows
    assert (len(stars), [row["role"] for row in stars].count("main")) == (12, 10)
    assert max(numbers(stars, "mag")) == approx(9.3)


def test_a_programme_holds_for_at_most_ten_years():
    command = ["programme", "--year", 2000, *catalogue()]
    assert "2000–2009" in pztplate(*command, "--until", 2009).messages
    assert "10 years" in pztplate(*command, "--until", 2010, code=1).messages


def test_a_programmes_groups_table_counts_its_stars_and_gives_their_range():
    command = ["programme", "--year", 2000, *catalogue()]
    stars, group = pztplate(*command).rows, pztplate(*command, "--table", "groups").row
    expected = {"group": "2", "n": "12", "main": "10", "extra": "2", "season_first": "16 Oct", "season_last": "30 Nov"}
    assert cells(group, expected) == expected
    ra_s = [240 * ra for ra in numbers(stars, "ra")]
    assert (float(group["ra_first_s"]), float(group["ra_last_s"])) == approx((min(ra_s), max(ra_s)), abs=5)


# Files


def test_series_takes_the_instrument_of_a_table_that_names_none():
    plain = pztplate("series", POTSDAM_GROUPS).rows[0]
    east = pztplate("series", POTSDAM_GROUPS, "--instrument", instrument_file(longitude="0:52:25.230")).rows[0]
    assert (east["instrument"], difference(east, plain, "lon_s")) == ("Tube", approx(0.03, abs=1e-5))


def test_the_encoding_holds_for_every_file_of_reduce():
    def renamed(rows):
        return [row | {"star": row["star"].replace("HIP", "Звезда")} for row in rows]

    write_rows("r.csv", renamed(typed_rows()), CYRILLIC)
    write_rows("s.csv", renamed(read_csv(EXACT.folder / "stars.csv")), CYRILLIC)
    files = ["r.csv", "--stars", "s.csv", "--instrument", instrument_file("Пулково", encoding=CYRILLIC)]
    group = pztplate("reduce", *files, *NIGHT, "--encoding", CYRILLIC).row
    assert (group["instrument"], group["n_lat"], group["stars"][:6]) == ("Пулково", "10", "Звезда")


def test_the_encoding_holds_for_import_series_and_programme():
    encoding = ["--encoding", CYRILLIC]
    write_rows("log.csv", [{"name": "Пулково", "night": "1973-10-04"}], CYRILLIC)
    pztplate("import", ledger("Пулково", CYRILLIC), "--log", "log.csv", "--archive", "a.pzt", *encoding)
    assert first_reading()["plate"] == "Пулково"
    station = {"instrument": "Пулково", "instrument_lat_deg": 52.4, "instrument_lon_s": 3145.2}
    write_rows("g.csv", [{"mjd": 41700.9, "lat_deg": 52.4068, **station}], CYRILLIC)
    assert pztplate("series", "g.csv", *encoding).row["instrument"] == "Пулково"
    write_rows("s.csv", [{"star": "Звезда", "ra": 42, "dec": 52.4, "epoch": 1980}], CYRILLIC)
    assert pztplate("programme", "--year", 2000, "--stars", "s.csv", *encoding).row["star"] == "Звезда"


def test_the_form_of_a_table_follows_its_flags_before_its_name():
    assert pztplate(*REDUCE, "--german").text.startswith("date;mjd;")  # no byte-order mark in a pipe
    for name, options, start in (
        ("a.csv", [], b"date,mjd,"),
        ("b.ecsv", ["--format", "csv"], b"date,mjd,"),
        ("c.csv", ["--format", "ecsv"], b"# %ECSV"),
    ):
        assert pztplate(*REDUCE, "--output", name, *options).text == ""
        assert Path(name).read_bytes().startswith(start)


@pytest.mark.parametrize(
    "command",
    [
        [*REDUCE, "--stars", "input"],
        [*REDUCE, "--instrument", "input"],
        ["measure", "scan.tif", "--profile", "input"],
        ["centroid", "scan.tif", "--at", "input"],
        ["series", "input"],
    ],
    ids=lambda command: command[-2],
)
def test_an_output_never_replaces_an_input(command):
    Path("input").write_text("mine")
    assert "would replace" in pztplate(*command, "-o", "input", code=1).messages
    assert Path("input").read_text() == "mine"


@pytest.mark.parametrize(
    "command",
    [["reduce"], [*REDUCE, "--method", "best"], ["export", "a.pzt", "--readings", "--per-star"], ["programme"]],
)
def test_a_wrong_use_of_the_flags_exits_with_2_and_one_line(command):
    assert pztplate(*command, code=2).messages.count("\n") == 1


def test_the_demonstration_is_resumed_unless_a_fresh_one_is_asked_for(monkeypatch):
    def make_folder(folder):
        Path(folder).mkdir(parents=True, exist_ok=True)
        return Path(folder)

    opened = []
    monkeypatch.setattr("reduction.jobs.demo.make_demo", make_folder)
    monkeypatch.setattr("app.window.launch.launch", lambda path, _: opened.append(path))
    for arguments in ([], [], ["--fresh"], [], ["mine"]):
        pztplate("demo", *arguments)
    first, again, fresh, resumed, named = opened
    assert first == again != fresh == resumed
    assert named == Path("mine")


def test_a_night_lies_between_1900_and_2099():
    for night, code in ((date(1899, 12, 31), 1), (date(1900, 1, 1), 0), (date(2099, 12, 31), 0), (date(2100, 1, 1), 1)):
        pztplate(*REDUCE, "--night", night, code=code)
