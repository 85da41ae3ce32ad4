"""Which backups are kept."""

import shutil

from reduction.archive import backups
from reduction.archive.store import Archive
from tests.cases import DATA


def test_the_backup_before_an_upgrade_outlasts_the_five_newest(tmp_path):
    with Archive(shutil.copy(DATA / "format-1.pzt", tmp_path)) as archive:
        archive.upgrade()
        [made] = backups.backups_of(archive.path, archive.data_folder)
        oldest = made.path.rename(made.path.with_stem("2019-01-01 120000 format 1"))
        for day in range(1, 6):
            shutil.copy(archive.path, oldest.with_stem(f"2020-01-0{day} 120000"))
        newest = archive.back_up()
        kept = backups.backups_of(archive.path, archive.data_folder)
    assert (kept[0], kept[-1].path) == (newest, oldest)
    assert [backup.made.day for backup in kept[1:-1]] == [5, 4, 3, 2]
