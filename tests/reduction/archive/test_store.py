import random
import shutil
import sqlite3
import sys
import tempfile
import time
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import pytest
from pytest import approx

from reduction.archive import result_cache as summaries_module
from reduction.archive import rows
from reduction.archive.failures import ConflictError
from reduction.archive.result_cache import summaries
from reduction.archive.schema import FORMAT
from reduction.archive.store import Archive
from reduction.basics.exceptions import InputError
from reduction.checks.flags import Flag, Thresholds
from reduction.plates import edits, verdicts
from reduction.plates.assessment import assess, assess_all
from reduction.plates.frames import Frame
from reduction.sky.observation import Observation
from reduction.tube.readings import Reading
from tests import victim
from tests.cases import DATA, Case, typed_plate

posix_only = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX limits and permissions")


@pytest.fixture
def archive(tmp_path):
    with Archive(tmp_path / "a.pzt", create=True) as opened:
        opened.add(Case("blunders").plate(), "A")
        yield opened


def empty_archive(path):
    with Archive(path, create=True) as archive:
        archive.add(typed_plate("p", Observation(), []), "A")
    return path


def typed(plate, star, x):
    return edits.with_readings(plate, 1, [Reading(star, 1, 1, x, 0.0)])


def test_plate_comes_back_whole_with_hostile_text(archive):
    name = "'); DROP TABLE readings; -- <b>=1+1\0ü"
    plate = verdicts.decided(typed(archive.plate(1), name, 1.5), name, [], name, name, no_time=True)
    plate = replace(
        plate,
        name=name,
        skipped=frozenset([name]),
        missing=frozenset([(name, 4)]),
        doubts={1: (Flag(name, "naming", name),)},
    )
    plate = edits.with_frame(replace(plate, pulses={name: (0.1, 0.2, 0.3, 0.4)}), Frame(name, "0", 1200.5, 2400, True))[
        0
    ]
    archive.update(archive.plate(1), plate, name, name)
    with Archive(archive.path) as again:
        assert again.plate(1) == plate
        assert again.history(1)[-1].who == name


def test_readings_are_superseded_never_overwritten(archive):
    old = archive.plate(1)
    archive.update(old, typed(old, "HIP 103666", 7.0), "B", "again")
    own = [(r.x_mm, stands) for _, r, stands in archive.all_readings(1, "HIP 103666") if r.slot[1:] == (1, 1)]
    assert own == [(119.5242, False), (7.0, True)]


def test_two_windows_keep_each_others_work(archive):
    with Archive(archive.path) as other:
        mine, theirs = archive.plate(1), other.plate(1)
        other.update(theirs, typed(theirs, "X", 1.0), "B", "x")
        merged = archive.update(mine, typed(mine, "Y", 2.0), "A", "y")
        assert {"X", "Y"} <= set(merged.stars())
        with pytest.raises(ConflictError):
            other.update(theirs, typed(theirs, "Y", 3.0), "B", "y")
        assert other.plate(1) == merged


def test_change_clears_the_sign_off_even_from_a_window_that_has_not_seen_it(archive):
    stale = archive.plate(1)
    assert archive.update(stale, verdicts.signed_off(stale, [], "R"), "R", "sign").signed.who == "R"
    assert archive.update(stale, typed(stale, "X", 1.0), "A", "x").signed is None
    assert "clears the sign-off" in archive.history(1)[-1].what
    with pytest.raises(ConflictError):
        archive.update(stale, verdicts.signed_off(stale, [], "R"), "R", "signing what one has not seen")


def test_sign_off_waits_for_the_review(archive):
    plate = archive.plate(1)
    with pytest.raises(InputError, match="HIP 104032"):
        verdicts.signed_off(plate, assess(plate).summary.open_flags, "R")


def test_acceptance_lapses_when_the_readings_change(archive):
    plate, star = archive.plate(1), "HIP 105273"
    plate = verdicts.decided(plate, star, assess(plate).summary.flags, "R", "")
    assert star not in {flag.star for flag in assess(plate).summary.open_flags}
    first = plate.readings[1, (star, 3, 1)]
    plate = edits.with_readings(plate, 1, [replace(first, y_mm=first.y_mm + 0.001)])
    assert star in {flag.star for flag in assess(plate).summary.open_flags}


def test_summaries_are_cached_until_something_changes(archive, monkeypatch):
    fresh, calls = summaries(archive), []
    monkeypatch.setattr(
        summaries_module, "assess_all", lambda own, limits: calls.extend(own) or assess_all(own, limits)
    )
    assert (summaries(archive), calls) == (fresh, [])
    archive.set_thresholds(Thresholds(pass_um=500, sigmas=1000), "R")
    assert len(summaries(archive)[0].flags) < len(fresh[0].flags)
    archive.update(archive.plate(1), replace(archive.plate(1), name="new"), "A", "name")
    assert (summaries(archive)[0].name, len(calls)) == ("new", 2)


def test_copy_elsewhere_still_finds_its_scans(archive, tmp_path):
    plate = archive.plate(1)
    archive.update(plate, edits.with_frame(plate, Frame("s.tif", "0", 2400, 2400))[0], "A", "scan")
    (tmp_path / "far").mkdir()
    archive.copy_to(tmp_path / "far" / "b.pzt")
    with Archive(tmp_path / "far" / "b.pzt") as copy:
        assert copy.scan_path(copy.plate(1).frames[2]) == tmp_path.resolve() / "s.tif"
        assert copy.plate(1).readings == plate.readings


def test_newer_format_is_refused_untouched(tmp_path):
    path = empty_archive(tmp_path / "new.pzt")
    with closing(sqlite3.connect(path)) as db:
        db.execute(f"PRAGMA user_version = {FORMAT + 1}")
    before = path.read_bytes()
    with pytest.raises(InputError, match=f"format {FORMAT + 1}"):
        Archive(path, create=True)
    assert (path.read_bytes(), list(tmp_path.iterdir())) == (before, [path])


def test_foreign_and_cut_off_files_are_refused_untouched(tmp_path):
    with closing(sqlite3.connect(tmp_path / "other.db")) as db:
        db.execute("CREATE TABLE t (x)")
    (tmp_path / "text.pzt").write_text("star,image\n")
    (tmp_path / "cut.pzt").write_bytes((DATA / "format-1.pzt").read_bytes()[:9000])
    for name, cause in (("other.db", "not a pztplate"), ("text.pzt", "not a pztplate"), ("cut.pzt", "cut off")):
        before = (tmp_path / name).read_bytes()
        with pytest.raises(InputError, match=cause), Archive(tmp_path / name, create=True) as archive:
            summaries(archive)
        assert (tmp_path / name).read_bytes() == before


def test_format_1_opens_whole(tmp_path):
    with Archive(shutil.copy(DATA / "format-1.pzt", tmp_path)) as archive:
        signed, scanned = archive.plates()
        case = Case("blunders")
        assert {r.slot: (r.x_mm, r.y_mm) for r in signed.readings.values()} == {
            r.slot: (r.x_mm, r.y_mm) for r in case.readings
        }
        assert signed.observation == replace(case.observation, method="rigorous", group=21)
        assert (signed.signed.who, signed.decisions["HIP 104032"].note) == ("reviewer", "=1+1 <b>")
        assert signed.pulses == {"HIP 103666": (0.8, 0.81, 0.8001, 0.8099)}
        assert [stands for _, r, stands in archive.all_readings(1, "HIP 103666") if r.slot[1:] == (1, 1)] == [
            False,
            False,
            True,
        ]
        assert (scanned.frames[1].path, scanned.frames[1].mirrored, scanned.used) == ("scans/a.tif", True, (1, 2))
        assert scanned.frames[2].profile.name == "grid"
        assert scanned.readings[1, ("X", 2, 1)] == Reading(
            "X", 2, 1, 1.0, -2.0, 100.0, 200.0, "centroid", "operator", "2026-12-20T00:00:00Z", 0.3, 90.0, True
        )
        assert (scanned.skipped, scanned.missing, scanned.doubts) == (
            {"Y"},
            {("X", 4)},
            {1: (Flag("", "naming", "A doubt.", topic="A doubt."),)},
        )
        assert archive.plate(3).removed
        assert archive.thresholds().pass_um == 12
        result = summaries(archive)[0].result
        assert (result.n_lat, result.lat_deg) == (7, approx(case.true["lat_deg"], abs=0.2 / 3600))


def test_killing_at_200_random_moments_loses_nothing(tmp_path):
    path, context, chance = empty_archive(tmp_path / "a.pzt"), victim.processes(), random.Random(1)
    first = caught_writing = 0
    for _ in range(200):
        ours, theirs = context.Pipe(duplex=False)
        child = context.Process(target=victim.record_until_killed, args=(path, first, theirs))
        child.start()
        theirs.close()
        ours.recv()
        time.sleep(chance.uniform(0, 0.02))
        child.kill()
        child.join()
        acknowledged = first - 1
        with ours, pytest.raises(EOFError):
            while True:
                acknowledged = ours.recv()
        caught_writing += Path(f"{path}-journal").exists()
        with Archive(path) as archive, archive.transaction() as db:
            assert db.execute("PRAGMA integrity_check").fetchall() == [("ok",)]
            stored = [int(x) for (x,) in db.execute("SELECT x_mm FROM readings ORDER BY id")]
            assert stored == list(range(len(stored)))
            assert acknowledged < len(stored) <= acknowledged + 2
            assert set(archive.plate(1).readings.values()) == set(map(victim.reading, stored[-24:]))
        first = len(stored)
    assert caught_writing > 0


@posix_only
@pytest.mark.parametrize(("hardship", "cause"), [("full", "full"), ("read-only", "read-only")])
def test_full_disk_or_read_only_folder_says_so_and_loses_nothing(hardship, cause):
    with tempfile.TemporaryDirectory() as name:  # pytest's own folders are closed to other users
        folder, context = Path(name), victim.processes()
        path = empty_archive(folder / "a.pzt")
        (folder / "groups.csv").write_text("good")
        folder.chmod(0o555 if hardship == "read-only" else 0o755)
        ours, theirs = context.Pipe(duplex=False)
        child = context.Process(target=victim.record_until_refused, args=(path, hardship, theirs))
        child.start()
        theirs.close()
        with ours:
            (acknowledged, refusal, unchanged), export_refusal = ours.recv(), ours.recv()
        child.join()
        folder.chmod(0o755)
        assert cause in refusal
        assert unchanged
        assert "groups.csv" in export_refusal
        with Archive(path) as archive:
            assert len(archive.history(1)) == acknowledged + 2
        assert (folder / "groups.csv").read_text() == "good"
        assert sorted(file.name for file in folder.iterdir()) == ["a.pzt", "groups.csv"]


def test_a_row_gives_every_field_of_a_reading_in_its_place():
    made = Reading("S", 3, 2, 1.5, 2.5, 3.5, 4.5, "hand", "A", "now", 5.5, 6.5, True, False, 0.75)
    assert list(vars(rows.reading(rows.reading_row(1, made))).items()) == list(vars(made).items())


def test_a_plates_revision_is_told_without_reading_it(archive):
    stored = archive.update(archive.plate(1), typed(archive.plate(1), "X", 1.0), "A", "x")
    assert archive.revision(1) == stored.revision
    with pytest.raises(InputError, match="no plate 2"):
        archive.revision(2)
