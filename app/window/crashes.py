"""An unexpected exception is logged and shown; the program carries on."""

import sys
import traceback
from pathlib import Path
from types import TracebackType

from PySide6.QtWidgets import QMessageBox

from app.session import user
from app.session.attention import Notice
from app.window.main_window import MainWindow
from reduction.basics.exceptions import InputError
from reduction.plates.plate import now
from reduction.version import __version__
from widgets.dialogs.messages import tell

_TITLE = "Unexpected error"
_NAME = "fault"  # by which its dialog and its notice are found again


def _log(details: str) -> Path | None:
    path = user.data_folder() / "errors.log"
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with path.open("a", encoding="utf-8") as file:
            file.write(f"{now()} pztplate {__version__}\n{details}\n")
    except OSError:
        return None
    return path


def report_to(window: MainWindow) -> None:
    """Send what escapes from Qt's slots and events to a dialog of this window, or a notice on the measuring page."""
    attention = window.parts.jobs.attention

    def hook(kind: type[BaseException], error: BaseException, trace: TracebackType | None) -> None:
        if isinstance(error, InputError):
            attention.report(error)
            return
        details = "".join(traceback.format_exception(kind, error, trace))
        print(details, file=sys.stderr)
        path = _log(details)
        fault = f"pztplate ran into a fault of its own: {error!r}"
        where = f" The details are in {path}." if path else ""

        def show() -> None:
            tell(window, _TITLE, f"{fault}\n\nEvery reading shown as stored is safe.{where}", details).setObjectName(
                _NAME
            )

        # A fault in drawing repeats with every frame, so it is told once at a time.
        if attention.on_measuring_page:
            if not any(notice.topic == _NAME for notice in attention.notices):
                attention.post(Notice(fault, show, topic=_NAME))
        elif not any(box.isVisible() for box in window.findChildren(QMessageBox, _NAME)):
            show()

    sys.excepthook = hook
