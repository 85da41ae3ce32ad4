"""Waiting with the window alive. Keys and clicks are held back by Qt meanwhile, and arrive afterwards in order."""

import time
from collections.abc import Callable

from PySide6.QtCore import QEventLoop, QTimer

_LOOK_MS = 20  # about one frame of the screen


def wait_until(ready: Callable[[], bool], longest_s: float) -> bool:
    """Wait for something, and tell whether it came in time."""
    deadline = time.monotonic() + longest_s
    loop = QEventLoop()
    while not ready():
        if time.monotonic() > deadline:
            return False
        QTimer.singleShot(_LOOK_MS, loop.quit)
        loop.exec(QEventLoop.ProcessEventsFlag.ExcludeUserInputEvents)
    return True
