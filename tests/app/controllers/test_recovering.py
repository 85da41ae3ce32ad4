"""Backups, recovery and merging."""

import shutil
from dataclasses import replace

import pytest

from app.session import user
from reduction.archive.backups import backups_of
from reduction.archive.store import Archive
from reduction.plates import verdicts
from widgets.basics.table import KeyedTable


@pytest.mark.parametrize("way", ["All that", "The backup"])
def test_a_damaged_archive_is_recovered_or_its_backup_taken(new_desk, demo, way):
    desk = new_desk()
    desk.open(demo)
    plates = list(desk.document.archive.plates())
    desk.window.close()
    assert len(backups_of(demo, user.data_folder())) == 1
    with demo.open("r+b") as file:
        file.seek(100)
        file.write(b"\xff" * 400)
    damaged = demo.read_bytes()
    desk = new_desk()
    desk.open(demo)
    desk.pick(desk.dialog.source, way)
    desk.press("Return")
    desk.settle()
    assert desk.document.archive.path.name == "demo recovered.pzt"
    assert [p.readings for p in desk.document.archive.plates()] == [p.readings for p in plates]
    assert all(desk.document.archive.scan_path(p.frames[1]).exists() for p in desk.document.archive.plates())
    assert demo.read_bytes() == damaged


def test_another_operators_work_is_merged_in(desk, demo):
    other = shutil.copy(demo, demo.with_name("other.pzt"))
    with Archive(other) as archive:
        archive.add(
            replace(archive.plate(1), name="Theirs", frames={1: replace(archive.plate(1).frames[1], sha256="0")}), "B"
        )
        plate = archive.plate(2)
        archive.update(plate, replace(plate, observation=replace(plate.observation, method="rigorous")), "B", "Method")
    with Archive(demo) as archive:
        archive.update(plate, verdicts.signed_off(plate, (), "A"), "A", "Sign off")
    desk.open(demo)
    desk.will_choose(other)
    desk.menu("merge")
    assert "clears 1 sign-off" in desk.dialog.outcome.text() and desk.document.archive.plate(2).signed
    desk.press("Return")
    desk.settle()
    assert len(desk.dialog.findChild(KeyedTable).rows) == 4
    assert [s.name for s in desk.document.summaries.values()][3:] == ["Theirs"]
    assert not desk.document.archive.plate(2).signed
