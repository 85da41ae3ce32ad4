"""The choice between recovering an archive and going back to one of its backups."""

from collections.abc import Sequence
from pathlib import Path

from PySide6.QtWidgets import QLineEdit, QWidget

from reduction.archive.backups import Backup
from reduction.basics.exceptions import InputError
from widgets.basics.layout import row
from widgets.dialogs.form import WIDE_FORM_PX, Form, choose_target


def _title(backup: Backup) -> str:
    title = f"The backup of {backup.made:%Y-%m-%d %H:%M} UTC"
    return f"{title}, before the upgrade" if backup.before_upgrade else title


def _free_path_beside(archive: Path) -> Path:
    path = archive.with_name(f"{archive.stem} recovered.pzt")
    number = 1
    while path.exists():
        number += 1
        path = archive.with_name(f"{archive.stem} recovered {number}.pzt")
    return path


class RecoveryForm(Form):
    """Its value is a backup, or None for a recovery; and the archive to make."""

    def __init__(self, parent: QWidget, intro: str, archive: Path, backups: Sequence[Backup]) -> None:
        more = "A backup lacks the work that was done after it." if backups else "It has no backup on this computer."
        intro = f"{intro}\n\nThat file is left as it is, and you go on in a new one. {more}"
        super().__init__(parent, "Recover an archive", intro, "Make the new archive")
        self.setMinimumWidth(WIDE_FORM_PX)
        self._backups = [None, *backups]
        self.source = self.choice("Go on with", ["All that can still be read of it", *map(_title, backups)])
        self.new = QLineEdit(str(_free_path_beside(archive)))
        self.new.setAccessibleName("New archive")
        self.form.addRow("New archive", row((self.new, 1), self.push("Choose…", self._choose)))
        self.source.setFocus()

    def _choose(self) -> None:
        if path := choose_target(self, "The new archive", Path(self.new.text() or "recovered.pzt")):
            self.new.setText(str(path))

    def value(self) -> tuple[Backup | None, Path]:
        new = Path(self.require(self.new, str.strip)).expanduser()
        if new.exists():
            raise InputError(f"{new} exists, and is not replaced. Name a new file.")
        return self._backups[self.source.currentIndex()], new
