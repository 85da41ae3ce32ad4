"""Rules of docs/archive.md for merging, updating and waiting, as the commands keep them."""

import shutil
import sqlite3
from dataclasses import replace
from pathlib import Path

import pytest

from reduction import Thresholds
from reduction.archive.store import Archive
from reduction.plates import verdicts
from reduction.simulation.plates import simulate_plate
from reduction.simulation.scans import render_scan, write_scan
from tests.cases import Case
from tests.commands import pztplate, write_rows
from tests.desk import read_csv

EXACT = Case("exact")


def imported(archive="a.pzt", *options, clock=0.5118, code=0):
    details = {"plate": "P", "night": "1973-10-04", "clock": clock}
    table = write_rows("ledger.csv", [details | row for row in read_csv(EXACT.folder / "readings.csv")])
    return pztplate("import", table, "--archive", archive, *options, code=code)


def edit(path, how):
    with Archive(path) as archive:
        plate = archive.plate(1)
        archive.update(plate, how(plate), "Ada", "Edit")


def test_an_update_clears_the_sign_off_and_a_plain_import_leaves_it():
    imported()
    edit("a.pzt", lambda plate: verdicts.signed_off(plate, (), "Ada"))
    imported(clock=0.5128, code=1)
    assert pztplate("export", "a.pzt").row["signed_by"] == "Ada"
    imported("a.pzt", "--update", clock=0.5128)
    group = pztplate("export", "a.pzt").row
    assert (group["clock"], group["signed_by"], group["state"]) == ("0.5128", "", "measured")


def test_our_names_and_thresholds_hold_in_a_merge():
    imported("ours.pzt")
    shutil.copy("ours.pzt", "theirs.pzt")
    edit("theirs.pzt", lambda plate: replace(plate, name="renamed"))
    for path, pass_um in (("ours.pzt", 21), ("theirs.pzt", 33)):
        with Archive(path) as archive:
            archive.set_thresholds(Thresholds(pass_um=pass_um), "Ada")
    pztplate("merge", "theirs.pzt", "--archive", "ours.pzt")
    group = pztplate("export", "ours.pzt").row
    assert (group["plate"], group["thresholds"].split()[0]) == ("P", "pass_um=21")


def test_a_plate_that_we_removed_stays_removed_in_a_merge():
    imported("ours.pzt")
    shutil.copy("ours.pzt", "theirs.pzt")
    edit("ours.pzt", lambda plate: replace(plate, removed=True))
    pztplate("merge", "theirs.pzt", "--archive", "ours.pzt")
    assert pztplate("export", "ours.pzt").rows == []


def test_a_command_waits_10_s_for_a_lock_or_60_s_if_it_writes(monkeypatch):
    waits_s, connect = [], sqlite3.connect

    def watched(path, **options):
        if Path(path).name == "a.pzt":
            waits_s.append(options["timeout"])
        return connect(path, **options)

    monkeypatch.setattr(sqlite3, "connect", watched)
    imported()
    pztplate("export", "a.pzt")
    assert waits_s == [60, 10]


def test_an_archive_is_one_sqlite_file_that_says_what_it_is():
    imported()
    header = Path("a.pzt").read_bytes()[:100]
    assert (header[68:72], header[18:20]) == (b"PZTp", b"\x01\x01")  # the application's id; a rollback journal


@pytest.mark.parametrize("start", "=+-@#'")
def test_text_that_a_spreadsheet_would_run_is_guarded_and_read_back(start):
    imported()
    edit("a.pzt", lambda plate: replace(plate, name=f"{start}A1"))
    pztplate("export", "a.pzt", "--readings", "-o", "readings.csv")
    assert read_csv("readings.csv")[0]["plate"] == f"'{start}A1"
    pztplate("import", "readings.csv", "--archive", "b.pzt")
    with Archive("b.pzt") as archive:
        assert archive.plate(1).name == f"{start}A1"


def test_two_plates_of_the_same_stars_and_night_are_stored_and_the_later_is_flagged():
    """The log's resolution goes before the file's, which is wrong."""
    lines = []
    for seed in (1, 2):  # each seed puts the stars at other seconds of their cycles
        truth = simulate_plate(EXACT.observation, seed, stars=list(EXACT.observation.stars)[5:])
        scan = render_scan(truth, seed, dpi=1400, size_mm=(26, 26), dust=0, scratches=0)
        write_scan(f"{seed}.tif", replace(scan, dpi=2800))
        lines.append({"scan": f"{seed}.tif", "night": "1973-10-04", "clock": 0.5118, "dpi": 1400})
    stars = EXACT.folder / "stars.csv"
    pztplate("batch", write_rows("log.csv", lines), "--archive", "a.pzt", "--stars", stars, "--jobs", 1)
    assert [(row["plate"], row["kind"]) for row in pztplate("check", "a.pzt").rows] == [("2", "twin")]
