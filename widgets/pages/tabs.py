"""The pages, of which one is on show."""

from collections.abc import Callable, Mapping

from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QAction
from PySide6.QtWidgets import QStackedWidget, QWidget

from widgets.basics.layout import column, panel, scrolling, split
from widgets.basics.wheel import guard_wheel
from widgets.dialogs.messages import guarded
from widgets.pages.measure import MeasurePage
from widgets.pages.plates import PlatesPage
from widgets.pages.review import ReviewPage
from widgets.plate.reason_bar import ReasonBar

PAGES = "Plates", "Measure", "Review", "Series", "Programme"
PLATES, MEASURE, REVIEW, SERIES, PROGRAMME = PAGES


class Pages(QStackedWidget):
    """Only the page on show is kept up to date. The last two stay empty until they are wanted.

    The `reason_bar` serves all pages; the window puts it beneath them.
    """

    entered = Signal()
    refreshed = Signal()
    _due = Signal(str)

    def __init__(self, actions: Mapping[str, QAction]) -> None:
        super().__init__()
        self.window_actions = actions
        self.plates = PlatesPage(actions)
        self.measure = MeasurePage(actions)
        self.review = ReviewPage(actions)
        self.reason_bar = ReasonBar()
        self.closed: set[str] = set()  # the pages that have nothing to show
        self._late = {title: column() for title in (SERIES, PROGRAMME)}
        for page in self.plates, self.measure, self.review, *map(panel, self._late.values()):
            # In a splitter a page is asked for its least height, not for the one that its wrapped texts would like.
            self.addWidget(scrolling(split(Qt.Orientation.Vertical, (page, 10))))
        self.currentChanged.connect(self._enter)
        self.reason_bar.closed.connect(self._give_keyboard)
        guard_wheel(self)

    @property
    def current(self) -> str:
        """The title of the page on show."""
        return PAGES[self.currentIndex()]

    def bring(self, title: str) -> None:
        """Bring a page to the front, if it has something to show."""
        if title == self.current:
            self._enter()
        elif title not in self.closed:
            self.setCurrentIndex(PAGES.index(title))

    def fill(self, title: str, widget: QWidget) -> None:
        """Put a widget on a page that was left empty."""
        self._late[title].addWidget(widget)
        guard_wheel(widget)

    def keep_fresh(self, title: str, refresh: Callable[[], object]) -> None:
        """Have a function called whenever that page is entered or refreshed."""
        self._due.connect(guarded(self, lambda due: due == title and refresh()))

    def refresh(self) -> None:
        """Bring the page on show up to date."""
        self._due.emit(self.current)
        self.refreshed.emit()

    def _enter(self) -> None:
        self.reason_bar.cancel()
        self.refresh()
        self._give_keyboard()
        self.entered.emit()

    def _give_keyboard(self) -> None:
        keyboard = {PLATES: self.plates.table, MEASURE: self.measure.keyboard, REVIEW: self.review.queue}
        if widget := keyboard.get(self.current):
            widget.setFocus()
