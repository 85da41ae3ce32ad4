"""Whether something may take the keyboard just now.

An operator looks at the measuring machine and types on, so a dialog that opens by itself swallows readings. On the
measuring page, whatever the person did not just ask for becomes a notice at the bottom of the window instead.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

from PySide6.QtCore import QObject, Signal

from reduction.archive.failures import DamagedError
from reduction.basics.exceptions import InputError


@dataclass(frozen=True)
class Notice:
    """Something to be read when the person has time. `show` goes on with what was put off.

    A notice takes the place of an earlier one with its `topic`. If it `holds_work`, quitting would lose that work.
    """

    text: str
    show: Callable[[], object] | None = None
    topic: str = ""
    holds_work: bool = False


class Moment(NamedTuple):
    """How often the person had worked on the measuring page, and had gone to another plate, by some time."""

    gestures: int
    plates: int


class Attention(QObject):
    """The window tells it where the person is. `complained` carries the errors that may open a dialog."""

    changed = Signal()
    complained = Signal(object)

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self.notices: list[Notice] = []
        self.on_measuring_page = False
        self.now = Moment(gestures=0, plates=0)

    def note_gesture(self) -> None:
        """The person has typed, moved the mark, or come to the measuring page."""
        self.now = self.now._replace(gestures=self.now.gestures + 1)

    def note_other_plate(self) -> None:
        """Another plate or frame is in hand."""
        self.now = self.now._replace(plates=self.now.plates + 1)

    def _at_work_since(self, moment: Moment) -> bool:
        return self.on_measuring_page and self.now.gestures != moment.gestures

    def guard(self, text: str, callback: Callable[..., object], holds_work: bool = False) -> Callable[..., None]:
        """Wrap a job's callback that opens a dialog or another plate.

        It runs at once if the person is still waiting for it. If not, a notice with this text offers it.
        """
        asked = self.now

        def guarded_callback(*arguments: Any) -> None:
            if self._at_work_since(asked) or self.now.plates != asked.plates:
                self.post(Notice(text, lambda: callback(*arguments), holds_work=holds_work))
            else:
                callback(*arguments)

        return guarded_callback

    def report(self, error: InputError, asked: Moment | None = None) -> None:
        """Tell of an error. On the measuring page, it takes a dialog only if the person waits for what was `asked`."""
        awaited = asked is not None and not self._at_work_since(asked)
        if awaited or not self.on_measuring_page:
            self.complained.emit(error)
        elif isinstance(error, DamagedError):
            text = f"The archive {error.path.name} is damaged, and must be recovered."
            self.post(Notice(text, lambda: self.complained.emit(error)))
        else:
            self.post(Notice(str(error)))

    def post(self, notice: Notice) -> None:
        """Add a notice."""
        topic = notice.topic or notice.text
        self.notices = [old for old in self.notices if (old.topic or old.text) != topic]
        self.notices.append(notice)
        self.changed.emit()

    def take_up(self, notice: Notice) -> None:
        """Go on with what a notice had put off."""
        self.dismiss(notice)
        if notice.show:
            notice.show()

    def dismiss(self, notice: Notice) -> None:
        """Take a notice away."""
        self.notices = [old for old in self.notices if old is not notice]
        self.changed.emit()
