"""The main window, which only builds and wires."""

from pathlib import Path

from PySide6.QtCore import QEvent, QSize, Qt, QTimer
from PySide6.QtGui import QCloseEvent, QDragEnterEvent, QDropEvent
from PySide6.QtWidgets import QDialog, QMainWindow

from app.session.preferences import Memory
from app.window.action_state import show_situation
from app.window.actions import MEASURING_SCOPES, Action
from app.window.menus import Menus
from app.window.notice_bar import NoticeBar
from app.window.recent_menu import RecentMenu
from app.window.remembered_layout import keep_layout, restore_layout
from app.window.status_line import StatusLine
from app.window.toolbar import Toolbar
from app.window.wiring import Parts
from reduction.basics.exceptions import InputError
from widgets.basics.layout import column, panel, room_on_screen
from widgets.basics.theme import apply_theme
from widgets.dialogs.messages import Damage, complain, guarded
from widgets.pages.tabs import MEASURE, Pages


class MainWindow(QMainWindow):
    """The pages over one document. An InputError from any action becomes a message."""

    def __init__(self) -> None:
        super().__init__()
        memory = Memory(self)
        apply_theme(memory.preferences.theme)
        self.menus = Menus(self, guarded(self, self._run))
        self.parts = parts = Parts(Pages(self.menus.actions), memory)
        self.status = StatusLine(parts.jobs)
        self.notices = NoticeBar()
        self._quit_anyway = False
        self.toolbar = Toolbar(self.menus.actions)
        self.addToolBar(self.toolbar)
        self.recent = RecentMenu(self, memory, guarded(self, parts.document.open))
        self.menus.menus["&File"].insertMenu(self.menus.actions["new_archive"], self.recent)
        self.setCentralWidget(panel(column((parts.pages, 1), parts.pages.reason_bar, self.notices, self.status)))

        parts.document.said.connect(self.status.say)
        parts.jobs.attention.complained.connect(lambda error: complain(self, error))
        # Deferred, so that a page that is about to be left does not act on a change.
        parts.document.listed.connect(self._refresh_page, Qt.ConnectionType.QueuedConnection)
        parts.pages.entered.connect(self._enter_page)
        for signal in (
            parts.measuring.changed,
            parts.typist.changed,
            parts.document.stack.indexChanged,
            parts.document.outbox.changed,
            parts.jobs.attention.changed,
            parts.pages.refreshed,
            parts.pages.plates.selected,
        ):
            signal.connect(self._show_situation)
        self.resize(QSize(1366, 728).boundedTo(room_on_screen(self)))
        restore_layout(memory.file, self, parts.pages.measure)
        self.setAcceptDrops(True)
        parts.pages.refresh()

    def _run(self, action: Action) -> None:
        self.status.say("")
        try:
            action.run(self.parts)
        except InputError as error:
            if action.scope not in MEASURING_SCOPES:
                raise
            self.parts.jobs.attention.report(error)
        if action.is_on:
            self._show_situation()

    def _refresh_page(self) -> None:
        """Refresh the page, but not while a step waits for the archive: that would take back the person's click."""
        self.parts.jobs.when_released(self.parts.pages.refresh)

    def _show_situation(self) -> None:
        show_situation(self.parts, self.menus, self.toolbar, self.notices, self.status)

    def _enter_page(self) -> None:
        attention = self.parts.jobs.attention
        attention.on_measuring_page = self.parts.pages.current == MEASURE
        attention.note_gesture()
        self.status.say("")
        self.status.shrink()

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

    def quit_anyway(self) -> None:
        """Close, whatever is not stored."""
        self._quit_anyway = True
        for dialog in self.findChildren(QDialog):
            dialog.close()
        self.close()

    def closeEvent(self, event: QCloseEvent) -> None:
        if not (self._quit_anyway or self.parts.unsaved_work.finish_or_ask(self.quit_anyway)):
            event.ignore()
            return
        keep_layout(self.parts.memory.file, self, self.parts.pages.measure)
        self.parts.memory.file.sync()
        self.parts.jobs.shut_down()
        self.parts.document.close()
        event.accept()
