"""The measuring page: plate and loupe, or the grid; the result, the stars, the findings and the residuals."""

from collections.abc import Mapping

from PySide6.QtCore import Qt, QTimer, Signal
from PySide6.QtGui import QAction
from PySide6.QtWidgets import QComboBox, QStackedWidget, QTabWidget, QWidget

from reduction.plates.assessment import Assessment
from reduction.plates.plate import Plate
from reduction.sky.observation import METHODS
from widgets.basics.layout import Fold, Title, button, column, panel, row, split
from widgets.basics.table import KeyedTable
from widgets.basics.text import latitude, list_title, number
from widgets.basics.theme import plain_tip
from widgets.plate.display import Display
from widgets.plate.findings import Findings, Line, warning
from widgets.plate.grid import ReadingsGrid
from widgets.plate.headline import Headline
from widgets.plate.levels import Levels
from widgets.plate.loupe import Loupe
from widgets.plate.plate_view import PlateView
from widgets.plate.profiles import Profiles
from widgets.plate.residual_plots import ResidualPlots
from widgets.plate.results import GROUP_COLUMNS, PARTS_COLUMNS, STAR_COLUMNS, group_rows, parts_rows, star_rows
from widgets.plate.sketch import Sketch

FOLLOW_MS = 40  # what is not about the star in hand or the result follows the mark by this long
_FINDINGS, _METHODS, _GROUPS = range(3)


def plate_title(plate: Plate) -> str:
    """A plate's name and circumstances on one line."""
    seen = plate.observation
    parts = [plate.name, "SIMULATED" * plate.simulated, f"night of {seen.night}" if seen.night else ""]
    return " · ".join(filter(None, [*parts, f"group {seen.group}" if seen.group else ""]))


def frame_title(plate: Plate, number: int) -> str:
    """What a frame is, and whether it gives the result."""
    frame = plate.frames[number]
    name = frame.path.rpartition("/")[2] if frame.is_scan else "measuring machine"
    return f"{number}: {name}" + ("" if number in plate.used else " (not used)")


def finding_lines(assessment: Assessment, in_hand: str = "") -> list[Line]:
    """The open warnings, then the notes. Notes on the star `in_hand`, which is still being measured, are held back."""
    summary, result, trusted = assessment.summary, assessment.summary.result, assessment.reduction.trusted
    notes = [note for note in summary.notes if note != assessment.reduction.missing_image_notes.get(in_hand)]
    counted = {s.star for s in result.stars if s.in_lat}
    if (
        summary.open_flags
        and trusted.lat_deg is not None
        and any(s.star in counted and not s.in_lat for s in trusted.stars)
    ):
        du = "" if trusted.du_s is None else f", dU {number(trusted.du_s, 4, signed=True)} s"
        notes.insert(
            0, f"Flagged stars count until excluded. Without those of faulty images: {latitude(trusted.lat_deg)}{du}."
        )
    if result.y_scale is not None and result.skew_rad is not None:
        notes.append(f"Solved for: y scale {(result.y_scale - 1) * 1e3:+.2f}‰, skew {result.skew_rad * 1e3:+.2f} mrad.")
    return [*map(warning, summary.open_flags), *map(Line, dict.fromkeys(notes))]


class MeasurePage(QWidget):
    """Lays the parts out and fills them. Its owner connects their signals."""

    starChosen = Signal(str)
    methodChosen = Signal(str)
    frameChosen = Signal(int)

    def __init__(self, actions: Mapping[str, QAction]) -> None:
        super().__init__()
        self.display = Display(self)
        self.view, self.loupe, self.sketch = PlateView(self.display), Loupe(self.display), Sketch()
        self.levels, self.grid, self.plots = Levels(self.display), ReadingsGrid(), ResidualPlots()
        self.stars = KeyedTable(STAR_COLUMNS, numbered=True)
        self.results = KeyedTable(GROUP_COLUMNS, selectable=False)
        self.stars.horizontalHeader().setStretchLastSection(True)
        self.title, self.headline, self.profiles = Title(), Headline(), Profiles(self.loupe)
        self.profiles.setFixedHeight(72)
        self.findings, self.groups = Findings(), KeyedTable(PARTS_COLUMNS, selectable=False)
        self.remarks = QTabWidget(documentMode=True)
        for part, title in (self.findings, "Findings"), (self.results, "Both methods"), (self.groups, "Groups"):
            self.remarks.addTab(part, title)
        self._shown: tuple[Assessment, int, float] | None = None
        self._front: object = None
        self.follower = QTimer(self, singleShot=True, interval=FOLLOW_MS)
        self.follower.timeout.connect(self._follow)
        self.method, self.frames = QComboBox(), QComboBox()
        self.method.addItems([f"{method.capitalize()} method" for method in METHODS])
        self.method.setToolTip("The method that this plate's star table, plots and exports use")
        self.frames.setToolTip("The scan or machine run on show")
        self.frames.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToContents)
        for widget in (self.method, self.frames, self.stars, self.remarks):
            widget.setFocusPolicy(Qt.FocusPolicy.NoFocus)

        def buttons(*names: str) -> list[QWidget]:
            return [button(actions[name]) for name in names]

        plate = column((self.view, 1), row(*buttons("fit", "turn", "mirror_view", "invert"), None))
        aids, residuals = (
            Fold("Sketch and levels", panel(column(self.sketch, self.levels))),
            Fold("Residuals", self.plots),
        )
        optics = column(row(*buttons("record", "centre", "automatic"), None), (self.loupe, 1), self.profiles, aids)
        self.source = QStackedWidget()
        self.source.addWidget(split(Qt.Orientation.Horizontal, (panel(plate), 350), (panel(optics), 320)))
        self.source.addWidget(
            panel(column((self.grid, 1), row(*buttons("add_star", "paste", "import_readings"), None)))
        )
        top = row((self.title, 1), self.frames, self.method, *buttons("details"))
        tables = split(Qt.Orientation.Vertical, (self.stars, 240), (self.remarks, 180))
        figures = panel(column(top, self.headline, (tables, 1)))
        upper = split(Qt.Orientation.Horizontal, (self.source, 660), (figures, 690))
        upper.setStretchFactor(1, 0)  # the star table keeps its width, and the pictures take what is left
        self.setLayout(column(split(Qt.Orientation.Vertical, (upper, 540), (residuals, 120)), margin=4))

        self.stars.chosen.connect(lambda star: self.starChosen.emit(star))
        for signal in (self.view.starClicked, self.plots.starClicked):
            signal.connect(self.starChosen)
        self.method.activated.connect(lambda index: self.methodChosen.emit(METHODS[index]))
        self.frames.activated.connect(lambda index: self.frameChosen.emit(self.frames.itemData(index)))

    @property
    def keyboard(self) -> QWidget:
        """The part that takes the keys."""
        return self.grid if self.source.currentIndex() == 1 else self.view

    def _follow(self) -> None:
        if self._shown is None:
            return
        self.plots.show_plate(*self._shown)
        self.stars.set_rows(star_rows(*self._shown[:2]))
        summary, reduction = self._shown[0].summary, self._shown[0].reduction
        self.results.set_rows(group_rows(reduction.published, reduction.rigorous))
        for index, method in enumerate(METHODS):
            self.results.set_title(index + 1, method.capitalize() + " (in use)" * (method == summary.result.method))
        self.groups.set_rows(parts_rows(summary.parts))

    def _show_remarks(self, assessment: Assessment, lines: list[Line]) -> None:
        """The findings come to the front when there is a new warning, or the first note."""
        summary = assessment.summary
        self.findings.show_lines(lines or [Line("Nothing to report.")])
        warnings = len(summary.open_flags)
        if (front := (summary.id, warnings, bool(lines), bool(summary.parts))) != self._front:
            self._front = front
            self.remarks.setTabText(_FINDINGS, f"Findings: ⚠ {warnings}" if warnings else "Findings")
            self.remarks.setTabVisible(_GROUPS, bool(summary.parts))
            self.remarks.setCurrentIndex(
                _GROUPS if summary.parts and not warnings else _FINDINGS if lines else _METHODS
            )

    def show_plate(
        self, assessment: Assessment, frame: int, tolerance_um: float, in_hand: str = "", lead: str = ""
    ) -> None:
        """Show a plate's results. `in_hand` is the star being measured, and `lead` a note to put above the others."""
        plate, summary = assessment.plate, assessment.summary
        self.title.setText(plate_title(plate))
        self.title.setToolTip(plain_tip(f"{plate_title(plate)}\nStars: {list_title(plate.observation.stars)}"))
        self.headline.show_plate(assessment)
        self.method.setEnabled(not (plate.signed or plate.removed))
        self.method.setCurrentIndex(METHODS.index(summary.result.method))
        lines, at = finding_lines(assessment, in_hand), len(summary.open_flags)
        lines[at:at] = [Line(lead, "text")] if lead else []
        self._show_remarks(assessment, lines)
        before, self._shown = self._shown, (assessment, frame, tolerance_um)
        if before and before[0].plate.id == plate.id and before[0].plate.stars() == plate.stars():
            # A setting changes the other stars only in their last digits, through the group's means.
            rows = zip(self.stars.rows, star_rows(assessment, frame), strict=True)
            self.stars.set_rows([new if new.key == self.stars.key else old for old, new in rows])
            self.follower.start()
        else:
            self._follow()

        titles = [frame_title(plate, n) for n in plate.frames]
        if titles != [self.frames.itemText(i) for i in range(self.frames.count())]:
            self.frames.clear()
            for n, title in zip(plate.frames, titles, strict=True):
                self.frames.addItem(title, n)
        self.frames.setCurrentIndex(self.frames.findData(frame))
        self.frames.setVisible(len(titles) > 1)
        self.source.setCurrentIndex(0 if plate.frames[frame].is_scan else 1)

    def select(self, star: str) -> None:
        """Select a star in the table and the plots."""
        self.stars.select(star)
        self.plots.select(star)
