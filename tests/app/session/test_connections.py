"""Another program has its hands on the archive."""

import os
import shutil
import sqlite3
import threading
from contextlib import closing

import pytest
from PySide6.QtCore import QTimer

from app.session import user
from reduction.archive import schema
from reduction.archive.backups import backups_of
from tests.cases import DATA
from tests.desk import locked


@pytest.mark.parametrize("lock", ["BEGIN EXCLUSIVE", "BEGIN; SELECT * FROM plates"])
def test_marks_are_set_while_the_archive_is_locked_and_stored_afterwards(desk, demo, lock):
    desk.open(demo)
    with locked(demo, lock):
        desk.document.look_for_changes()
        desk.press("C", "Return", "C", "Return")
        assert (len(desk.plate.readings), desk.dialog) == (2, None)
        assert desk.notices[0].startswith("Not stored yet: 2 changes") and desk.news.startswith("Waiting")
    desk.wait_until_stored()
    assert (desk.document.archive.plate(1), len(desk.plate.readings), desk.notices) == (desk.plate, 2, [])


def test_the_window_lives_while_a_read_waits_for_a_lock(operator, typed_archive):
    desk = operator(2)
    with closing(sqlite3.connect(typed_archive)) as other:
        other.execute("BEGIN EXCLUSIVE")
        QTimer.singleShot(50, other.rollback)  # needs a live window
        desk.open_plate(3)
    assert (desk.plate.id, desk.dialog) == (3, None)


def test_a_read_gives_up_on_a_lock_that_stays(operator, typed_archive, monkeypatch):
    monkeypatch.setattr("app.session.connections.PATIENCE_S", 0)
    desk = operator(2)
    with locked(typed_archive, "BEGIN EXCLUSIVE"):
        desk.press("Ctrl+Shift+H")
    assert "keeps the archive" in desk.message()


@pytest.mark.skipif(os.name == "nt", reason="an open file cannot be replaced there")
def test_an_archive_that_a_sync_service_replaces_is_opened_anew(desk, demo, tmp_path):
    older = shutil.copy(demo, tmp_path / "older")
    desk.open(demo)
    desk.press("C", "Return")
    older.replace(demo)
    desk.document.look_for_changes()
    assert "was replaced" in desk.notice()
    assert desk.plate.readings == {}


def test_an_old_archive_is_backed_up_and_upgraded_outside_the_windows_thread(desk, tmp_path, monkeypatch):
    threads, upgrade = [], schema.upgrade
    monkeypatch.setattr(schema, "upgrade", lambda db: (threads.append(threading.current_thread()), upgrade(db)))
    path = shutil.copy(DATA / "format-1.pzt", tmp_path)
    desk.open(path)
    assert desk.document.archive.format == 1
    desk.open_plate(next(plate_id for plate_id, summary in desk.document.summaries.items() if not summary.signed))
    removed = {desk.plate.id, *desk.document.archive.revisions(removed=True)}
    desk.menu("remove_plate")
    assert set(desk.document.archive.revisions(removed=True)) == removed
    assert len(threads) == 1 and threads[0] is not threading.main_thread()
    assert [backup.before_upgrade for backup in backups_of(path, user.data_folder())] == [True]
