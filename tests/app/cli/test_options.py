"""Every option of the table, through the commands: it is stored, told when it differs, and applied by --update."""

import shutil
from dataclasses import replace
from pathlib import Path

import pytest

from reduction.archive.store import Archive
from reduction.plates.scanner_profile import ScannerProfile, profile_text
from reduction.sky.options import OptionKind, OptionScope, options_in
from reduction.sky.programme import bundled_stars
from reduction.tables.log import COLUMN_OPTIONS
from reduction.tables.star_list import read_stars
from reduction.tube.instrument import instrument_toml, potsdam, read_instrument
from tests.cases import DATA, scanned
from tests.options import other_text, other_value

FLAGGED = options_in(OptionScope.STATION, OptionScope.METHOD)
IMPORT = "import", "ledger.csv", "--archive", "a.pzt"
BATCH = "batch", "log.csv", "--archive", "a.pzt", "--jobs", 1


def write_ledger(**cells):
    cells = {"plate": "A", "night": "1973-10-04", "clock": "0.5118", **cells}
    header, *rows = (DATA / "exact" / "readings.csv").read_text().splitlines()
    lines = [",".join([*cells, header]), *(",".join([*cells.values(), row]) for row in rows)]
    Path("ledger.csv").write_text("\n".join(lines))


def write_instrument(**changes):
    Path("instrument.toml").write_text(instrument_toml(replace(potsdam(), **changes)), "utf-8")


@pytest.fixture(autouse=True)
def files():
    write_ledger()
    write_instrument(c_mm=3773.9)
    shutil.copy(DATA / "exact" / "stars.csv", "stars.csv")


def given(option):
    """The words of the command that give an option another value, and that value."""
    if option.field == "stars":
        return ["--stars", "stars.csv"], read_stars("stars.csv")
    if option.field == "instrument":
        return ["--instrument", "instrument.toml"], read_instrument("instrument.toml")
    words = [option.flag] if option.kind is OptionKind.SWITCH else [option.flag, other_text(option)]
    if option.field == "affine":
        words += ["--method", "rigorous"]
    return words, other_value(option)


def stored(path="a.pzt"):
    with Archive(path) as archive:
        return archive.plate(1)


@pytest.mark.parametrize("option", FLAGGED, ids=lambda option: option.field)
def test_a_flag_that_differs_is_told_and_applied_only_by_update(run, option):
    words, value = given(option)
    run(*IMPORT)
    before = stored()
    _, said = run(*IMPORT, *words, code=1)
    assert "Warning: A: not changed" in said
    assert f"{option.label} ({option.flag}) is " in said
    assert stored() == before

    run(*IMPORT, *words, "--update")
    after = stored()
    assert getattr(after.observation, option.field) == value
    with Archive("a.pzt") as archive:
        assert option.label in archive.history(1)[-1].what
    for again in (words, [], ["--update"]):  # the same value is no difference, and neither is none
        assert run(*IMPORT, *again)[1].endswith("Plates: 1 already in the archive.\n")
        assert stored() == after

    run("import", "ledger.csv", "--archive", "new.pzt", *words)
    assert getattr(stored("new.pzt").observation, option.field) == value


@pytest.mark.parametrize("option", COLUMN_OPTIONS, ids=lambda option: option.field)
def test_a_column_that_differs_is_told_applied_and_exported(run, option):
    run(*IMPORT)
    value = other_value(option)
    write_ledger(**{option.column: str(value)})
    assert f"{option.column} is " in run(*IMPORT, code=1)[1]
    run(*IMPORT, "--update")
    assert getattr(stored().observation, option.field) == value
    run("export", "a.pzt", "--readings", "-o", "exported.csv")
    run("import", "exported.csv", "--archive", "new.pzt")
    assert stored("new.pzt").observation == stored().observation


def test_an_option_that_is_not_given_is_not_spoken_of(run):
    run(*IMPORT, "--method", "rigorous", "--stars", "stars.csv")
    assert run(*IMPORT)[1] == "Plates: 1 already in the archive.\n"


def test_a_flag_goes_before_a_column(run):
    write_ledger(count_extra="1")
    for _ in range(2):
        run(*IMPORT, "--main-only")
        assert not stored().observation.count_extra


def test_the_published_method_ends_the_affine_solution(run):
    run(*IMPORT, "--method", "rigorous", "--affine")
    run(*IMPORT, "--method", "published", "--update")
    assert (stored().observation.method, stored().observation.affine) == ("published", False)


def test_a_star_list_goes_by_its_stars_and_not_by_its_name(run):
    run(*IMPORT, "--stars", "stars.csv")
    run(*IMPORT, "--stars", shutil.copy("stars.csv", "copy.csv"))
    Path("stars.csv").write_text("\n".join(Path("copy.csv").read_text().splitlines()[:-1]))
    assert run(*IMPORT, "--stars", "stars.csv", code=1)[1].count("(checksum ") == 2


def test_another_instrument_is_told_by_its_constants_and_brings_its_bundled_stars(run):
    run(*IMPORT)
    write_instrument(lat_deg=40.0)
    assert "(lat_deg = 40.0) in the options" in run(*IMPORT, "--instrument", "instrument.toml", code=1)[1]
    run(*IMPORT, "--instrument", "instrument.toml", "--update")
    assert stored().observation.stars == bundled_stars(read_instrument("instrument.toml"))


def test_batch_tells_and_applies_all_its_options(run, tmp_path):
    truth, scan, _ = scanned(tmp_path, 12, dpi=1400)
    night, clock_s = truth.observation.night, truth.observation.clock_s
    Path("log.csv").write_text(f"scan,night,clock\n{scan.name},{night},{clock_s}\n")
    listed = [
        f"{star.name},{star.ra_deg},{star.dec_deg},{star.pm_ra},{star.pm_dec},{star.epoch}" for star in truth.stars
    ]
    Path("stars.csv").write_text("\n".join(["star,ra,dec,pm_ra,pm_dec,epoch", *listed]))
    profile = ScannerProfile("flatbed", x_scale=1.0001)
    Path("profile.json").write_text(profile_text(profile))
    words = [word for option in FLAGGED for word in given(option)[0]] + ["--dpi", 1400.2, "--profile", "profile.json"]

    run(*BATCH)
    before = stored()
    _, said = run(*BATCH, *words, code=1)
    assert all(f"({flag}) is " in said for flag in [*(option.flag for option in FLAGGED), "--dpi", "--profile"])
    assert stored() == before

    run(*BATCH, *words, "--update")
    after = stored()
    assert all(getattr(after.observation, option.field) == given(option)[1] for option in FLAGGED)
    assert (after.frames[1].dpi_x, after.frames[1].profile) == (1400.2, profile)
    assert {reading.star for reading in after.readings.values()} == {star.name for star in truth.stars}
    for again in (words, ["--update"]):
        assert run(*BATCH, *again)[1].endswith("Plates: 1 already in the archive.\n")
    assert stored() == after
