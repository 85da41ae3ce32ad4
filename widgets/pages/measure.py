"""The operator's page: the loupe or the grid, beside the result, the stars, the findings and the residuals."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from PySide6.QtCore import Qt, QTimer, Signal
from PySide6.QtGui import QAction
from PySide6.QtWidgets import QComboBox, QStackedWidget, QWidget

from reduction.plates.assessment import Assessment
from reduction.plates.plate import Plate
from reduction.sky.observation import METHODS
from widgets.basics.context_menu import add_context_menu
from widgets.basics.layout import Fold, Title, column, panel, row, split
from widgets.basics.table import KeyedTable
from widgets.basics.text import list_title, plate_title
from widgets.basics.theme import plain_label, plain_tip
from widgets.plate.display import Display
from widgets.plate.findings import Findings, Line, symptom_in_words, warning
from widgets.plate.grid import ReadingsGrid
from widgets.plate.headline import Headline
from widgets.plate.histogram import Histogram
from widgets.plate.loupe import Loupe
from widgets.plate.plate_view import PlateView
from widgets.plate.profiles import Profiles
from widgets.plate.residual_plots import ResidualPlots, note_on_plots
from widgets.plate.results import GROUP_COLUMNS, LIVE_COLUMNS, PARTS_COLUMNS, group_rows, live_rows, parts_rows
from widgets.plate.sketch import Sketch

FOLLOW_MS = 40  # what is not about the star in hand or the result follows the mark by this long
_SCAN, _GRID = range(2)
_STAR_MENU = ("remeasure", "skip_star", "rename_star", "swap_images", "exchange_rows", "withdraw", "review_star")
_IMAGE_MENU = ("centre", "record", "skip_image", "next_mark", "wider_ring", "narrower_ring", "invert")
_VIEW_MENU = ("fit", "turn", "mirror_view", "upright", "invert")


class Situation(NamedTuple):
    """What the page shows. `stars` may have some that the search has found, and that the plate does not list yet.

    `in_hand` is the star being measured, and `lead` a note to put above the others.
    """

    assessment: Assessment
    frame: int
    stars: Sequence[str]
    in_hand: str
    progress: str
    lead: str


def frame_title(plate: Plate, number: int) -> str:
    """Say what a frame is, and whether it gives the result."""
    frame = plate.frames[number]
    name = frame.path.rpartition("/")[2] if frame.is_scan else "measuring machine"
    return f"{number}: {name}" + ("" if number in plate.used else " (not used)")


def finding_lines(assessment: Assessment, in_hand: str = "", lead: str = "") -> list[Line]:
    """List the open warnings, then the notes. A note that the star `in_hand` lacks images is held back."""
    summary = assessment.summary
    result = summary.result
    lines = []
    for flag in summary.open_flags:
        lines.append(warning(flag))
        lines += [Line(f"    {symptom_in_words(symptom)}", flag=symptom) for symptom in flag.symptoms]
    if lead:
        lines.append(Line(lead, "text"))
    notes = [note_on_plots(assessment), *summary.notes]
    if result.y_scale is not None and result.skew_rad is not None:
        notes.append(f"Solved for: y scale {(result.y_scale - 1) * 1e3:+.2f}‰, skew {result.skew_rad * 1e3:+.2f} mrad.")
    held_back = assessment.reduction.missing_image_notes.get(in_hand)
    return lines + [Line(note) for note in dict.fromkeys(notes) if note and note != held_back]


class MeasurePage(QWidget):
    """Lays the parts out and fills them. Its owner connects their signals."""

    starChosen = Signal(str)
    methodChosen = Signal(str)
    frameChosen = Signal(int)

    def __init__(self, actions: Mapping[str, QAction]) -> None:
        super().__init__()
        self.shows_more = False
        self.shows_panels = True
        self._shown: Situation | None = None
        self.follower = QTimer(self, singleShot=True, interval=FOLLOW_MS)
        self.follower.timeout.connect(self._follow)
        self.display = Display(self)
        self.grid = ReadingsGrid()
        self.plots = ResidualPlots()
        self.source = QStackedWidget()
        self.source.addWidget(self._make_optics())
        self.source.addWidget(self.grid)
        self._figures = self._make_figures()

        upper = split(Qt.Orientation.Horizontal, (self.source, 720), (self._figures, 634), name="measure")
        upper.setStretchFactor(1, 0)  # the star table keeps its width, and the loupe takes what is left
        page = split(Qt.Orientation.Vertical, (upper, 520), (Fold("Residuals", self.plots), 110), name="residuals")
        self.setLayout(column(page, margin=4))
        self.show_more(False)

        self.stars.chosen.connect(lambda star: self.starChosen.emit(star))
        self.view.starClicked.connect(self.starChosen)
        self.plots.starClicked.connect(self.starChosen)
        self.method.activated.connect(lambda index: self.methodChosen.emit(METHODS[index]))
        self.frames.activated.connect(lambda index: self.frameChosen.emit(self.frames.itemData(index)))
        for widget, names in (self.stars, _STAR_MENU), (self.loupe, _IMAGE_MENU), (self.view, _VIEW_MENU):
            add_context_menu(widget, actions, names)

    def _make_optics(self) -> QWidget:
        self.view = PlateView(self.display)
        self.loupe = Loupe(self.display)
        self.sketch = Sketch()
        self.histogram = Histogram(self.display)
        self.profiles = Profiles(self.loupe)
        self.profiles.setFixedHeight(84)
        self._aids = panel(column((self.view, 1), self.histogram, Fold("Sketch", self.sketch), self.profiles))
        return split(Qt.Orientation.Horizontal, (self._aids, 228), (self.loupe, 488), name="optics")

    def _make_figures(self) -> QWidget:
        self.title = Title()
        self.progress = plain_label()
        self.headline = Headline()
        self.stars = KeyedTable(LIVE_COLUMNS, numbered=True)
        self.stars.horizontalHeader().setStretchLastSection(True)
        self.findings = Findings()
        self.groups = KeyedTable(PARTS_COLUMNS, selectable=False)
        self.results = KeyedTable(GROUP_COLUMNS, selectable=False)
        self.groups.hide()
        self.method = QComboBox()
        self.method.addItems([f"{method.capitalize()} method" for method in METHODS])
        self.method.setToolTip("The method that this plate's star table, plots and exports use")
        self.frames = QComboBox()
        self.frames.setToolTip("The scan or machine run on show")
        self.frames.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToContents)
        for widget in self.method, self.frames, self.stars:
            widget.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        parts = (self.stars, 260), (self.groups, 100), (self.findings, 160), (self.results, 180)
        tables = split(Qt.Orientation.Vertical, *parts, name="figures")
        top = row((self.title, 1), self.frames, self.method, self.progress)
        return panel(column(top, self.headline, (tables, 1)))

    @property
    def keyboard(self) -> QWidget:
        """The part that takes the keys."""
        return self.grid if self.source.currentIndex() == _GRID else self.loupe

    def show_more(self, wanted: bool) -> None:
        """Show or hide what is seldom needed: both methods, the choice of one, the histogram and the empty plots."""
        self.shows_more = wanted
        for widget in self.results, self.method, self.histogram:
            widget.setVisible(wanted)
        self.plots.show_empty(wanted)
        self.headline.compare_methods(wanted)
        self._follow()

    def show_panels(self, wanted: bool) -> None:
        """Show or hide the panels on both sides of the loupe."""
        self.shows_panels = wanted
        self._aids.setVisible(wanted)
        self._figures.setVisible(wanted)

    def show_plate(self, situation: Situation) -> None:
        """Show a plate's results."""
        assessment = situation.assessment
        plate = assessment.plate
        self.title.setText(plate_title(plate))
        self.title.setToolTip(plain_tip(f"{plate_title(plate)}\nStars: {list_title(plate.observation.stars)}"))
        self.progress.setText(situation.progress)
        self.headline.show_plate(assessment)
        self.method.setEnabled(not (plate.signed or plate.removed))
        self.method.setCurrentIndex(METHODS.index(assessment.summary.result.method))
        lines = finding_lines(assessment, situation.in_hand, situation.lead)
        self.findings.show_lines(lines or [Line("Nothing to report.")])
        self._show_frames(plate, situation.frame)
        before, self._shown = self._shown, situation
        if before and before.assessment.plate.id == plate.id and before.stars == situation.stars:
            # A setting changes the other stars only in their last digits, through the group's means.
            rows = zip(self.stars.rows, live_rows(assessment, situation.frame, situation.stars), strict=True)
            self.stars.set_rows([new if new.key == self.stars.key else old for old, new in rows])
            self.follower.start()
        else:
            self._follow()

    def _show_frames(self, plate: Plate, frame: int) -> None:
        titles = [frame_title(plate, number) for number in plate.frames]
        if titles != [self.frames.itemText(index) for index in range(self.frames.count())]:
            self.frames.clear()
            for number, title in zip(plate.frames, titles, strict=True):
                self.frames.addItem(title, number)
        self.frames.setCurrentIndex(self.frames.findData(frame))
        self.frames.setVisible(len(titles) > 1)
        self.source.setCurrentIndex(_SCAN if plate.frames[frame].is_scan else _GRID)

    def _follow(self) -> None:
        if self._shown is None:
            return
        assessment = self._shown.assessment
        summary = assessment.summary
        self.plots.show_plate(assessment, self._shown.frame, summary.thresholds.pass_um)
        self.stars.set_rows(live_rows(assessment, self._shown.frame, self._shown.stars))
        self.groups.set_rows(parts_rows(summary.parts))
        self.groups.setVisible(bool(summary.parts))
        if self.shows_more:
            self.results.set_rows(group_rows(assessment.reduction.published, assessment.reduction.rigorous))
            for place, method in enumerate(METHODS, 1):
                in_use = " (in use)" if method == summary.result.method else ""
                self.results.set_title(place, method.capitalize() + in_use)

    def select(self, star: str) -> None:
        """Select a star in the table and the plots."""
        self.stars.select(star)
        self.plots.select(star)
