"""The main window, which only builds and wires."""

from pathlib import Path

from PySide6.QtCore import QByteArray, QEvent, QSize, Qt, QTimer
from PySide6.QtGui import QCloseEvent, QDragEnterEvent, QDropEvent
from PySide6.QtWidgets import QMainWindow

from app.session.preferences import Memory
from app.window.action_state import show_situation
from app.window.actions import Action
from app.window.menus import Menus
from app.window.status_line import StatusLine
from app.window.wiring import Parts
from widgets.basics.layout import column, panel, room_on_screen
from widgets.basics.theme import apply_theme
from widgets.dialogs.messages import Damage, complain, guarded
from widgets.pages.tabs import Pages


class MainWindow(QMainWindow):
    """The pages over one document. An InputError from any action becomes a message."""

    def __init__(self) -> None:
        super().__init__()
        memory = Memory(self)
        apply_theme(memory.preferences.theme)
        self.menus = Menus(self, guarded(self, self._run))
        self.parts = parts = Parts(Pages(self.menus.actions), memory)
        self.status = StatusLine(parts.jobs)
        self.setCentralWidget(panel(column((parts.pages, 1), self.status)))

        parts.document.said.connect(self.status.say)
        parts.jobs.failed.connect(lambda error: complain(self, error))
        # Deferred, so that a page that is about to be left does not act on a change.
        parts.document.listed.connect(parts.pages.refresh, Qt.ConnectionType.QueuedConnection)
        parts.pages.entered.connect(lambda: self.status.say(""))
        for signal in (parts.measuring.changed, parts.pages.refreshed, parts.pages.plates.selected):
            signal.connect(lambda: show_situation(parts, self.menus, self.status))
        self.resize(QSize(1366, 728).boundedTo(room_on_screen(self)))
        if isinstance(geometry := memory.file.value("geometry"), QByteArray):
            self.restoreGeometry(geometry)
        self.setAcceptDrops(True)
        parts.pages.refresh()

    def _run(self, action: Action) -> None:
        self.status.say("")
        action.run(self.parts)

    def customEvent(self, event: QEvent) -> None:
        if isinstance(event, Damage):
            event.accept()
            self.parts.recovering.offer(event.error)

    def dragEnterEvent(self, event: QDragEnterEvent) -> None:
        event.setAccepted(any(url.isLocalFile() for url in event.mimeData().urls()))

    def dropEvent(self, event: QDropEvent) -> None:
        paths = [Path(url.toLocalFile()) for url in event.mimeData().urls() if url.isLocalFile()]
        event.setDropAction(Qt.DropAction.CopyAction)  # after a move, the file manager would delete the files
        event.accept()
        self.activateWindow()
        QTimer.singleShot(0, self, lambda: guarded(self, self.parts.opening.open)(paths))  # the file manager waits

    def closeEvent(self, event: QCloseEvent) -> None:
        self.parts.pages.measure.grid.commit()
        self.parts.memory.file.setValue("geometry", self.saveGeometry())
        self.parts.memory.file.sync()
        self.parts.jobs.shut_down()
        self.parts.document.close()
        event.accept()
