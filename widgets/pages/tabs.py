"""The pages, of which one is on show."""

from collections.abc import Callable, Mapping

from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QAction
from PySide6.QtWidgets import QTabWidget, QWidget

from widgets.basics.layout import button, column, panel, scrolling, split
from widgets.basics.wheel import guard_wheel
from widgets.dialogs.messages import guarded
from widgets.pages.contact_sheet import ContactSheet
from widgets.pages.measure import MeasurePage
from widgets.pages.plates import PlatesPage
from widgets.pages.review import ReviewPage

PAGES = "Plates", "Measure", "Contact sheet", "Review", "Series", "Programme"
PLATES, MEASURE, CONTACT_SHEET, REVIEW, SERIES, PROGRAMME = PAGES


class Pages(QTabWidget):
    """Only the page on show is kept up to date. The last two stay empty until they are wanted."""

    entered = Signal()
    refreshed = Signal()
    _due = Signal(str)

    def __init__(self, actions: Mapping[str, QAction]) -> None:
        super().__init__(documentMode=True)
        self.plates, self.measure, self.review = PlatesPage(actions), MeasurePage(actions), ReviewPage(actions)
        self._late = {title: column() for title in (SERIES, PROGRAMME)}
        self.contact_sheet = ContactSheet()
        pages = self.plates, self.measure, self.contact_sheet, self.review, *map(panel, self._late.values())
        for title, page in zip(PAGES, pages, strict=True):
            # In a splitter a page is asked for its least height, not for the one that its wrapped texts would like.
            self.addTab(scrolling(split(Qt.Orientation.Vertical, (page, 10))), title)
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.setCornerWidget(name := button(actions["settings"]))
        name.setAutoRaise(True)
        self.currentChanged.connect(self._enter)
        guard_wheel(self)

    @property
    def current(self) -> str:
        """The title of the page on show."""
        return PAGES[self.currentIndex()]

    def bring(self, title: str) -> None:
        """Bring a page to the front, if it has something to show."""
        if title == self.current:
            self._enter()
        elif self.isTabEnabled(PAGES.index(title)):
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
        self.refresh()
        keyboard = {
            PLATES: self.plates.table,
            MEASURE: self.measure.keyboard,
            CONTACT_SHEET: self.contact_sheet,
            REVIEW: self.review.queue,
        }
        if widget := keyboard.get(self.current):
            widget.setFocus()
        self.entered.emit()
