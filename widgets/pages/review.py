"""The reviewer's page: the queue of plates, and a desk with all that a sign-off vouches for."""

from collections.abc import Mapping, Sequence

from PySide6.QtCore import QPoint, Qt, Signal
from PySide6.QtGui import QAction, QMouseEvent
from PySide6.QtWidgets import QStackedWidget, QWidget

from reduction.checks.fixes import Fix
from reduction.plates.assessment import MEASURED, MEASURING, Summary
from widgets.basics.context_menu import add_context_menu
from widgets.basics.layout import Title, column, panel, split
from widgets.basics.table import Cell, Column, KeyedRow, KeyedTable
from widgets.basics.theme import plain_label
from widgets.plate.display import Display
from widgets.plate.findings import STATE_TONES, Findings
from widgets.review.contact_sheet import ContactSheet
from widgets.review.finding_cards import FindingCards
from widgets.review.neighbour_plots import NeighbourPlots
from widgets.review.star_panel import StarPanel
from widgets.review.typed_readings import TYPED_COLUMNS

_QUEUE = (Column("Plate"), Column("State", "signed off"), Column("Open", "00", True, "Findings that await review"))
_STAR_MENU = (
    "remeasure_blamed",
    "remeasure_all",
    "swap_images",
    "rename_star",
    "exclude_both",
    "exclude_time",
    "exclude_lat",
)
_PLATE_MENU = ("sign_off", "reopen", "details", "history", "report")


def _queue_row(summary: Summary) -> KeyedRow:
    open_findings = Cell(str(len(summary.open_flags)), "bad") if summary.open_flags else ""
    return KeyedRow(summary.id, [summary.name, Cell(summary.state, STATE_TONES.get(summary.state, "")), open_findings])


def _queue_in_words(queue: Sequence[Summary]) -> str:
    to_review = sum(bool(summary.open_flags) for summary in queue)
    states = [summary.state for summary in queue if not summary.open_flags]
    counts = {"to sign off": states.count(MEASURED), "to finish": states.count(MEASURING)}
    others = [f"{count} {what}" for what, count in counts.items() if count]
    return ", ".join([f"{to_review or 'Nothing'} to review", *others])


class _QueueTable(KeyedTable):
    """Only a single click chooses a plate. The rows move up under the pointer when a finished plate is left."""

    def keyboardSearch(self, search: str) -> None:
        """Ignore the letter of an action that is not on offer, which Qt would take for the start of a plate's name."""

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        if event.buttons() == Qt.MouseButton.NoButton:
            super().mouseMoveEvent(event)

    def mouseDoubleClickEvent(self, event: QMouseEvent) -> None:
        """Drop the second click."""


class ReviewPage(QWidget):
    """Lays the parts out. Its owner fills them and connects their signals."""

    starChosen = Signal(str, object)  # and one of its images, or None
    fixChosen = Signal(object)

    def __init__(self, actions: Mapping[str, QAction]) -> None:
        super().__init__()
        self._actions = actions
        self.display = Display(self)
        self.count = plain_label(wrap=True)
        self.queue = _QueueTable(_QUEUE)
        self.title = Title()
        self.cards = FindingCards()
        self.sheet = ContactSheet(self.display)
        self.typed = KeyedTable(TYPED_COLUMNS)
        self.typed.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.typed.horizontalHeader().setStretchLastSection(True)
        self.star = StarPanel(self.display, actions)
        self.neighbours = NeighbourPlots()
        self.remarks = Findings()
        self.source = QStackedWidget()
        self.source.addWidget(self.sheet)
        self.source.addWidget(self.typed)

        middle = panel(column(self.title, self.cards, (self.source, 1), (self.star, 1)))
        result = split(Qt.Orientation.Vertical, (self.neighbours, 400), (self.remarks, 220), name="review result")
        self.desk = split(Qt.Orientation.Horizontal, (middle, 790), (result, 295), name="review desk")
        queue = panel(column(self.count, (self.queue, 1)))
        page = split(Qt.Orientation.Horizontal, (queue, 265), (self.desk, 1085), name="review")
        page.setStretchFactor(0, 0)
        self.setLayout(column(page, margin=4))

        self.cards.offerTaken.connect(self._take_offer)
        self.sheet.pictures.chosen.connect(lambda star, image: self.starChosen.emit(star, image))
        self.typed.chosen.connect(lambda star_and_pass: self.starChosen.emit(star_and_pass[0], None))
        add_context_menu(self.queue, actions, _PLATE_MENU)
        add_context_menu(self.typed, actions, _STAR_MENU)
        add_context_menu(self.sheet.pictures, actions, _STAR_MENU, self._choose_image_at)

    def _take_offer(self, does: str | Fix) -> None:
        if isinstance(does, str):
            self._actions[does].trigger()
        else:
            self.fixChosen.emit(does)

    def _choose_image_at(self, at: QPoint) -> None:
        if image := self.sheet.pictures.image_at(at):
            self.starChosen.emit(*image)

    def show_queue(self, queue: Sequence[Summary], in_hand: int | None) -> None:
        """List the queue, one line a plate."""
        self.queue.set_rows([_queue_row(summary) for summary in queue])
        self.queue.select(in_hand)
        self.count.setText(_queue_in_words(queue))
        self.desk.setVisible(in_hand is not None)

    def select(self, star: str, image: int | None) -> None:
        """Highlight a star on the sheet or among the readings."""
        self.sheet.select(star, image)
        if self.typed.key is None or self.typed.key[0] != star:
            self.typed.select((star, 1))
