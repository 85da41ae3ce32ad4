"""Start the window, or say why there can be none."""

import gc
import os
import signal
import sys
from collections.abc import Callable
from pathlib import Path

from reduction.basics.exceptions import InputError

# Both are chosen by judgement.
_COLLECT_MS = 5000
_PARTIAL_COLLECTIONS = 100  # between two full ones, which take long enough to be felt


def _refuse(reason: str) -> int:
    print(f"pztplate: {reason} The commands of 'pztplate --help' work without a window.", file=sys.stderr)
    return 1


def _has_display() -> bool:
    if sys.platform in ("win32", "darwin"):
        return True
    return any(os.environ.get(name) for name in ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM"))


def _collect_garbage() -> None:
    _, _, since_full_collection = gc.get_count()
    gc.collect(generation=2 if since_full_collection > _PARTIAL_COLLECTIONS else 1)


def launch(path: Path | None, without_display: Callable[[str], int] = _refuse) -> int:
    """Open an archive, a scan or else the last archive, and return the exit code."""
    if not _has_display():
        return without_display("There is no display, so the window cannot open.")
    try:
        from PySide6.QtCore import QTimer, QtMsgType, qInstallMessageHandler
        from PySide6.QtWidgets import QApplication
    except ImportError as error:
        raise InputError(f"Qt lacks a system library: {error}. 'python3 start.py' names the packages.") from error

    def on_message(kind: QtMsgType, _: object, text: str) -> None:
        if kind != QtMsgType.QtFatalMsg:
            print(text, file=sys.stderr)
            return
        code = without_display("Qt cannot reach the display, or lacks a library for it ('python3 start.py' checks).")
        sys.stderr.flush()
        os._exit(code)  # Qt would abort

    # A collection in a worker's thread could destroy a widget there, so only a timer in this thread collects.
    gc.disable()
    qInstallMessageHandler(on_message)
    application = QApplication(["pztplate"])
    qInstallMessageHandler(None)
    application.setStyle("Fusion")  # the one style that follows a palette on every system

    from app.window import crashes
    from app.window.main_window import MainWindow
    from widgets.dialogs.messages import guarded

    window = MainWindow()
    crashes.report_to(window)
    window.show()
    if path is None and (last := window.parts.memory.archive) and last.exists():
        path = last
    if path is not None:
        QTimer.singleShot(0, window, lambda: guarded(window, window.parts.opening.open)([path]))

    gc.freeze()
    collector = QTimer(application, interval=_COLLECT_MS)
    collector.timeout.connect(_collect_garbage)
    collector.start()
    signal.signal(signal.SIGINT, signal.SIG_DFL)  # there is nothing to save
    return application.exec()
