"""All that bears on one star under review: its images, readings and other nights, and its effect on the result."""

from collections.abc import Iterable, Mapping, Sequence

from PySide6.QtCore import Qt
from PySide6.QtGui import QAction
from PySide6.QtWidgets import QTabWidget, QWidget

from reduction.paper.results import GroupResult
from reduction.plates.assessment import Assessment, Summary
from reduction.plates.plate import Slot
from reduction.tube.geometry import turned
from reduction.tube.readings import IMAGES, Reading, positions
from widgets.basics.layout import button, column, panel, row
from widgets.basics.table import Cell, Column, KeyedRow, KeyedTable
from widgets.basics.text import latitude, moment, number
from widgets.basics.theme import plain_label
from widgets.plate.display import Display
from widgets.review.cutout import LEGEND, CutoutView

_READINGS = (
    Column("Image", "0", True),
    Column("Pass", "0", True),
    Column("x mm", "000.0000", True, "In the frame's own axes"),
    Column("y mm", "000.0000", True),
    Column("v_x µm", "−00000.0", True, "The reading's residual against the sound stars, along the rows"),
    Column("v_y µm", "−00000.0", True, "The reading's residual against the sound stars, across the rows"),
    Column("How", "automatic"),
    Column("Who", "simulation"),
    Column("When", "0000-00-00 00:00:00 UTC"),
    Column("Note", "superseded"),
)
_NIGHTS = (
    Column("Night", "0000-00-00"),
    Column("φ − mean ″", "0", True),
    Column("dU − mean s", "0", True),
    Column("Plate"),
)
_IMAGES_TAB = 0


def _off(value: float | None, mean: float | None, decimals: int, factor: float = 1.0) -> str:
    return "" if value is None or mean is None else number(value - mean, decimals, factor=factor, signed=True)


def _pass_residuals(assessment: Assessment, star: str) -> dict[Slot, list[float]]:
    """Find each reading's residual in µm: its image's, plus its own distance from the mean of the passes."""
    trusted = assessment.reduction.trusted
    reduced = trusted.star(star)
    if reduced is None or not reduced.residuals_um:
        return {}
    readings = [reading for reading in assessment.reduction.readings if reading.star == star]
    _, [means] = positions(readings)
    residuals = {}
    for reading in readings:
        if of_image := reduced.residuals_um[reading.image - 1]:
            from_mean_mm = (reading.x_mm, reading.y_mm) - means[reading.image - 1]
            residuals[reading.slot] = (turned(from_mean_mm, -(trusted.theta_rad or 0.0)) * 1000 + of_image).tolist()
    return residuals


def _reading_rows(assessment: Assessment, star: str, readings: Sequence[tuple[int, Reading, bool]]) -> list[KeyedRow]:
    """List the readings that stand, and then the superseded ones, of each slot the latest first."""
    plate = assessment.plate
    residuals = _pass_residuals(assessment, star)
    rows: list[KeyedRow] = []
    latest_first = readings[::-1]
    for frame, reading, stands in sorted(latest_first, key=lambda made: (not made[2], made[0], made[1].slot)):
        residual = residuals.get(reading.slot) if stands and frame in plate.used else None
        notes = [] if stands else ["superseded"]
        if len(plate.frames) > 1:
            notes.append(f"frame {frame}")
        texts = [str(reading.image), str(reading.pass_no), number(reading.x_mm, 4), number(reading.y_mm, 4)]
        texts += [number(value, 1, signed=True) for value in residual or (None, None)]
        texts += [reading.how, reading.who, moment(reading.when), ", ".join(notes)]
        rows.append(KeyedRow(len(rows), [Cell(text, "" if stands else "muted") for text in texts]))
    return rows


def _night_rows(star: str, summaries: Iterable[Summary]) -> list[KeyedRow]:
    rows = []
    for summary in summaries:
        if found := summary.result.star(star):
            lat = _off(found.lat_deg, summary.result.lat_deg, 2, 3600)
            du = _off(found.du_s, summary.result.du_s, 3)
            plate = f"⚠ {summary.name}" if summary.open_flags else summary.name
            rows.append(KeyedRow(summary.id, [str(summary.night or ""), lat, du, plate]))
    return rows or [KeyedRow(0, [Cell("none", "muted"), "", "", ""])]


def effect_in_words(star: str, with_star: GroupResult, without: GroupResult, others_left_out: bool) -> str:
    """Give the result without a star, and in brackets how far that is from the result with it."""
    values = []
    if without.lat_deg is not None:
        values.append(f"φ {latitude(without.lat_deg)} ({_off(without.lat_deg, with_star.lat_deg, 3, 3600)}″)")
    if without.du_s is not None:
        values.append(f"dU {number(without.du_s, 4, signed=True)} s ({_off(without.du_s, with_star.du_s, 4)} s)")
    whom = f"{star} and the other flagged stars" if others_left_out else star
    return f"Without {whom}, by the {without.method} method: {', '.join(values) or 'no result'}."


class StarPanel(QWidget):
    """The tab of the images is there only for a scan."""

    def __init__(self, display: Display, actions: Mapping[str, QAction]) -> None:
        super().__init__()
        self.cutouts = [CutoutView(display) for _ in IMAGES]
        self.pictures = panel(column((row(*((cutout, 1) for cutout in self.cutouts)), 1), plain_label(LEGEND, True)))
        self.pictures.setContentsMargins(0, 4, 0, 0)
        self.readings = KeyedTable(_READINGS, selectable=False)
        self.readings.horizontalHeader().setStretchLastSection(True)
        self.nights = KeyedTable(_NIGHTS, selectable=False)
        self.effect = plain_label(wrap=True)
        self.tabs = QTabWidget(documentMode=True)
        self.tabs.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.tabs.addTab(self.pictures, "Images")
        self.tabs.addTab(self.readings, "Readings")
        self.tabs.addTab(self.nights, "Other nights")
        exclusions = [button(actions[name]) for name in ("exclude_both", "exclude_time", "exclude_lat")]
        self.tabs.setCornerWidget(panel(row(*exclusions)))
        self.setLayout(column((self.tabs, 1), self.effect))

    def offer_images(self, offered: bool) -> None:
        """Show or hide the tab of the images. It comes to the front when it appears."""
        if offered != self.tabs.isTabVisible(_IMAGES_TAB):
            self.tabs.setTabVisible(_IMAGES_TAB, offered)
            if offered:
                self.tabs.setCurrentIndex(_IMAGES_TAB)

    def show_star(
        self,
        assessment: Assessment,
        star: str,
        readings: Sequence[tuple[int, Reading, bool]],
        effect: tuple[GroupResult, GroupResult],
        elsewhere: Iterable[Summary],
    ) -> None:
        """Show a star with all `readings` ever made of it. `effect` is the group with the star and without it."""
        self.readings.set_rows(_reading_rows(assessment, star, readings))
        self.nights.set_rows(_night_rows(star, elsewhere))
        others_left_out = bool(assessment.without_flagged.stars - {star})
        self.effect.setText(effect_in_words(star, *effect, others_left_out))
