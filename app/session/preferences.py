"""What the program remembers between runs."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from PySide6.QtCore import QObject, QSettings, Signal

from app.session import user
from widgets.basics.theme import THEMES
from widgets.dialogs.settings import Preferences
from widgets.plate.loupe import MARK_STYLES

_RECENT_ARCHIVES = 9  # each has a digit in the menu


class Memory(QObject):
    """The preferences, the last archive and the window's size, in a file of the user's."""

    changed = Signal()

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self.file = QSettings(str(user.data_folder() / "preferences.ini"), QSettings.Format.IniFormat)
        self._place: tuple[Path, int | None] | None = None
        self.preferences = self._read()

    def _read(self) -> Preferences:
        """Read the preferences. One that is missing, or names no known mark or theme, gets its default."""
        default = Preferences(who=user.login_name())
        stored: dict[str, Any] = {
            name: self.file.value(name, value, type(value)) for name, value in vars(default).items()
        }
        found = Preferences(**stored)
        return replace(
            found,
            mark_style=found.mark_style if found.mark_style in MARK_STYLES else default.mark_style,
            theme=found.theme if found.theme in THEMES else default.theme,
        )

    def keep(self, preferences: Preferences) -> None:
        """Change the preferences."""
        self.preferences = preferences
        for name, value in vars(preferences).items():
            self.file.setValue(name, value)
        self.changed.emit()

    @property
    def archive(self) -> Path | None:
        """The archive that was last open."""
        text = str(self.file.value("archive", ""))
        return Path(text) if text else None

    @property
    def recent_archives(self) -> list[Path]:
        """The archives that were open last, the latest first."""
        stored: Any = self.file.value("recent", [], list)
        return [Path(text) for text in stored]

    def place_in(self, archive: Path) -> int | None:
        """Give the plate that was last in hand, if that was in this archive."""
        text = str(self.file.value("plate", ""))
        return int(text) if self.archive == archive and text.isdecimal() else None

    def keep_place(self, archive: Path, plate_id: int | None) -> None:
        """Remember where the work stands."""
        if self._place != (archive, plate_id):
            self._place = archive, plate_id
            others = [path for path in self.recent_archives if path != archive]
            self.file.setValue("recent", [str(path) for path in (archive, *others)][:_RECENT_ARCHIVES])
            self.file.setValue("archive", str(archive))
            self.file.setValue("plate", str(plate_id or ""))
