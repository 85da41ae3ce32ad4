"""The menu of the archives that were open last."""

from collections.abc import Callable
from pathlib import Path

from PySide6.QtWidgets import QMenu, QWidget

from app.session.preferences import Memory


class RecentMenu(QMenu):
    """It is filled as it opens, the latest archive first."""

    def __init__(self, parent: QWidget, memory: Memory, open_archive: Callable[[Path], object]) -> None:
        super().__init__("Open a rec&ent archive", parent)
        self._memory = memory
        self._open_archive = open_archive
        self.aboutToShow.connect(self._fill)

    def _fill(self) -> None:
        self.clear()
        for number, path in enumerate(self._memory.recent_archives, 1):
            action = self.addAction(f"&{number}  {str(path).replace('&', '&&')}")
            action.triggered.connect(lambda _=False, path=path: self._open_archive(path))
        if self.isEmpty():
            self.addAction("None yet").setEnabled(False)
