import os
import shutil
import sqlite3
from contextlib import closing
from dataclasses import replace
from datetime import UTC, datetime, timedelta

import pytest

from reduction.archive import backups, result_cache
from reduction.archive.failures import BusyError, DamagedError, ReplacedError
from reduction.archive.result_cache import summaries
from reduction.archive.store import Archive
from reduction.basics.exceptions import InputError
from reduction.plates import edits
from reduction.plates.frames import Frame
from tests.cases import Case


@pytest.fixture
def archive(tmp_path):
    with Archive(tmp_path / "a.pzt", create=True, data_folder=tmp_path / "home") as opened:
        opened.add(Case("blunders").plate(), "A")
        yield opened


def rename(archive, name):
    return archive.update(archive.plate(1), replace(archive.plate(1), name=name), "A", "name")


def behind_its_back(archive, statement):
    with closing(sqlite3.connect(archive.path)) as db, db:
        return db.execute(statement).fetchall()


def test_copy_over_an_old_archive_takes_its_journal_away(archive, tmp_path):
    with Archive(tmp_path / "b.pzt", create=True) as old, old.transaction(write=True) as db:
        db.execute("PRAGMA cache_size = 1")
        for _ in range(5):
            old.add(Case("exact").plate(), "A")
        journal = (tmp_path / "b.pzt-journal").read_bytes()
    (tmp_path / "b.pzt-journal").write_bytes(journal)
    archive.copy_to(tmp_path / "b.pzt")
    with Archive(tmp_path / "b.pzt") as copy:
        assert list(copy.plates()) == [archive.plate(1)]


def test_copy_never_replaces_the_archive_itself_or_a_scan(archive, tmp_path):
    os.link(archive.path, tmp_path / "link.pzt")
    (tmp_path / "scan").write_bytes(b"II*\0pixels")
    for name, cause in (("link.pzt", "another name"), ("scan", "is a scan")):
        with pytest.raises(InputError, match=cause):
            archive.copy_to(tmp_path / name)


@pytest.mark.skipif(os.name == "nt", reason="Windows lets nobody replace an open file")
def test_replaced_file_is_noticed_and_not_written_to(archive, tmp_path):
    plate = archive.plate(1)
    os.link(archive.path, tmp_path / "unlinked")
    before = archive.path.read_bytes()
    shutil.move(shutil.copy(archive.path, tmp_path / "synced"), archive.path)
    for step in (archive.version, lambda: archive.update(plate, replace(plate, name="x"), "A", "x")):
        with pytest.raises(ReplacedError):
            step()
    assert (tmp_path / "unlinked").read_bytes() == archive.path.read_bytes() == before


def test_write_gives_up_on_a_lock_and_can_be_made_again(archive):
    with Archive(archive.path, wait_s=0) as hasty:
        with archive.transaction(write=True), pytest.raises(BusyError):
            rename(hasty, "x")
        with archive.transaction():
            archive.plate(1)
            with pytest.raises(BusyError):
                rename(hasty, "x")
        assert rename(hasty, "x").name == archive.plate(1).name == "x"
        assert len(archive.history(1)) == 2


@pytest.mark.parametrize(
    "harm",
    [
        "UPDATE readings SET x_mm = x_mm + 0.001 WHERE id = 7",
        "DELETE FROM readings WHERE id = 7",
        "UPDATE facts SET value = '0.1' WHERE key = 'clock_s'",
        "UPDATE star_lists SET value = replace(value, '52.', '51.')",
    ],
)
def test_altered_value_is_damage_and_gets_into_no_backup(archive, harm):
    behind_its_back(archive, harm)
    with Archive(archive.path, data_folder=archive.data_folder) as again:
        for step in (lambda: again.plate(1), again.back_up):
            with pytest.raises(DamagedError, match="pztplate recover"):
                step()
    assert backups.backups_of(archive.path, archive.data_folder) == []


def test_damaged_cache_is_rebuilt(archive, monkeypatch):
    right = summaries(archive)
    behind_its_back(archive, "UPDATE summaries SET value = substr(value, 1, 90)")
    assert summaries(archive) == right
    [(page,)] = behind_its_back(archive, "SELECT rootpage FROM sqlite_master WHERE name = 'summaries'")
    with archive.path.open("r+b") as file:
        file.seek((page - 1) * 4096)
        file.write(bytes(4096))
    with Archive(archive.path) as again:
        assert summaries(again) == right
        monkeypatch.setattr(result_cache, "assess_all", None)
        assert summaries(again) == right
    assert behind_its_back(archive, "PRAGMA integrity_check") == [("ok",)]


def test_workers_give_the_same_summaries(archive, monkeypatch):
    for case in ("exact", "half-second") * 4:
        archive.add(Case(case).plate(), "A")
    alone = summaries(archive)
    behind_its_back(archive, "DELETE FROM summaries")
    monkeypatch.setattr(result_cache, "_AT_ONCE", 1)
    monkeypatch.setattr(result_cache, "_WORTH_A_WORKER", 5)
    assert summaries(archive) == alone


def test_a_backup_a_day_and_five_kept(archive, tmp_path):
    plate = archive.plate(1)
    archive.update(plate, edits.with_frame(plate, Frame("s.tif", "0", 2400, 2400))[0], "A", "scan")
    for day in range(1, 8):
        made = archive.back_up()
        assert archive.back_up() is None
        made.path.rename(made.path.with_stem(f"2020-01-0{day} 120000"))
    kept = backups.backups_of(archive.path, archive.data_folder)
    assert [backup.made.day for backup in kept] == [7, 6, 5, 4, 3]
    with Archive(kept[0].path) as backup:
        assert backup.scan_path(backup.plate(1).frames[2]) == tmp_path.resolve() / "s.tif"
    kept[0].path.rename(kept[0].path.with_stem(f"{datetime.now(UTC) - timedelta(days=2):%Y-%m-%d %H%M%S}"))
    behind_its_back(archive, "UPDATE changes SET made = '2020-01-01T00:00:00Z'")
    assert archive.back_up() is None
