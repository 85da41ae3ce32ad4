import json
import shutil
import sqlite3
import sys
import tempfile
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import pytest
from pytest import approx

from reduction import reduce_archive
from reduction.archive.backups import backups_of
from reduction.archive.failures import DamagedError
from reduction.archive.older_formats import reworded
from reduction.archive.result_cache import summaries
from reduction.archive.schema import FORMAT
from reduction.archive.store import Archive
from reduction.plates import edits
from reduction.tube.readings import Reading
from tests import victim
from tests.cases import DATA

WORKED = DATA / "format-1-worked.pzt"


def format_of(path):
    return int.from_bytes(Path(path).read_bytes()[60:64])


def everything(archive):
    plates = [archive.plate(i) for i in sorted(archive.revisions() | archive.revisions(removed=True))]
    stars = [[archive.all_readings(p.id, star) for star in p.stars()] for p in plates]
    return plates, [p.revision for p in plates], stars, [archive.history(p.id) for p in plates], archive.thresholds()


@pytest.mark.parametrize("upgraded", [False, True])
def test_format_1_gives_what_its_own_release_gave(tmp_path, upgraded):
    with Archive(shutil.copy(WORKED, tmp_path)) as archive:
        if upgraded:
            archive.upgrade()
        released = json.loads(WORKED.with_suffix(".json").read_text("utf-8"))
        for found, then in zip(summaries(archive), released, strict=True):
            assert (found.name, found.state) == (then["name"], then["state"])
            assert found.result.lat_deg == approx(then["lat_deg"], abs=1e-9)  # the last digits of an export
            assert found.result.du_s == approx(then["du_s"], abs=1e-6)
            assert (found.signed and found.signed.who) == then["signed"]
            assert {star: d.verdict for star, d in found.decisions.items()} == then["decisions"]
            assert [[f.star, f.kind] for f in found.open_flags] == then["open"]
            history = [(who, reworded(what)) for who, what in (line.split(": ", 1) for line in then["history"])]
            assert [(change.who, change.what) for change in archive.history(found.id)] == history
            assert len(archive.plate(found.id).readings) == then["readings"]
        assert [archive.plate(i).name for i in archive.revisions(removed=True)] == ["4"]


@pytest.mark.parametrize("old", [WORKED, DATA / "format-1.pzt", DATA / "format-2-worked.pzt"])
def test_reading_writes_nothing_and_the_first_write_upgrades_after_a_backup(tmp_path, old):
    path, home = Path(shutil.copy(old, tmp_path)), tmp_path / "home"
    reduce_archive(path)
    with Archive(path, data_folder=home) as archive, Archive(path) as other:
        before, _ = everything(archive), (summaries(archive), archive.back_up())
        assert (path.read_bytes(), list(tmp_path.iterdir())) == (old.read_bytes(), [path])
        archive.upgrade()
        assert (format_of(path), everything(archive), everything(other)) == (FORMAT, before, before)
        plate = other.plate(1)
        other.update(plate, edits.with_readings(plate, 1, [Reading("X", 1, 1, 1, 2, clock_s=0.25)]), "A", "clock")
        assert archive.plate(1).readings[1, ("X", 1, 1)].clock_s == 0.25
    [backup] = backups_of(path, home)
    with Archive(backup.path) as kept:
        assert (kept.format, backup.before_upgrade, kept.plate(1)) == (format_of(old), True, before[0][0])


def test_failed_first_write_leaves_format_1(tmp_path):
    with Archive(path := shutil.copy(WORKED, tmp_path)) as archive:
        with pytest.raises(ZeroDivisionError), archive.transaction(write=True):
            archive.add(archive.plate(1), "A")
            raise ZeroDivisionError
        assert Path(path).read_bytes() == WORKED.read_bytes()
        assert archive.add(archive.plate(1), "A").id == 6
    assert [backup.path.parent.name for backup in backups_of(path, None)] == ["format-1-worked.pzt-backups"]


def test_backup_goes_beside_the_archive_if_the_data_folder_fails(tmp_path):
    (tmp_path / "home").touch()
    with Archive(shutil.copy(WORKED, tmp_path), data_folder=tmp_path / "home") as archive:
        archive.upgrade()
        assert archive.before_upgrade.path.parents[1] == tmp_path.resolve()


def test_program_of_format_1_that_is_already_running_can_write_no_more(tmp_path):
    with Archive(shutil.copy(WORKED, tmp_path)) as archive, closing(sqlite3.connect(archive.path)) as released:
        archive.upgrade()
        with pytest.raises(sqlite3.OperationalError):
            released.execute("INSERT INTO changes VALUES (NULL, 1, 'who', 'when', 'what')")


def test_damaged_format_1_is_not_upgraded(tmp_path):
    hurt = bytearray(WORKED.read_bytes())
    hurt[4096 * 10 : 4096 * 11] = bytes(4096)
    (path := tmp_path / "a.pzt").write_bytes(hurt)
    with pytest.raises(DamagedError), Archive(path) as archive:
        archive.set_thresholds(replace(archive.thresholds(), pass_um=9), "A")
    assert (path.read_bytes(), backups_of(path, None)) == (hurt, [])


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX permissions")
def test_format_1_opens_in_a_read_only_folder():
    with tempfile.TemporaryDirectory() as name:  # pytest's own folders are closed to other users
        path = Path(shutil.copy(WORKED, name))
        path.chmod(0o666)
        path.parent.chmod(0o555)
        ours, theirs = victim.processes().Pipe(duplex=False)
        child = victim.processes().Process(target=victim.read_without_rights, args=(path, theirs))
        child.start()
        theirs.close()
        with ours:
            names, refusal = ours.recv()
        child.join()
        path.parent.chmod(0o755)
        assert (names, path.read_bytes()) == (["Платте 1", "2", "3a", "5"], WORKED.read_bytes())
        assert "read-only" in refusal
