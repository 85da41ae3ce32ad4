"""φ and dU, large, with their errors and their distances from the prediction and from the other method."""

import math
from typing import NamedTuple

from PySide6.QtCore import QRect, Qt
from PySide6.QtGui import QFont, QFontMetrics, QPainter, QPaintEvent
from PySide6.QtWidgets import QWidget

from reduction.plates.assessment import Assessment
from reduction.sky.station import predicted
from widgets.basics.text import latitude, native_keys, number, with_error
from widgets.basics.theme import colours

_ABOUT = (
    "The latitude φ and dU = UT0 − UTC, each with the mean error of the mean.\n"
    "The station's usual value is the IERS value for the night, plus the station's mean offset from it."
)


class Figure(NamedTuple):
    """A result, and the two lines beneath it."""

    value: str
    prediction: str = ""
    other_method: str = ""


def figures(assessment: Assessment) -> tuple[Figure, Figure]:
    """φ and dU. Where one is missing, the line beneath says what it needs."""
    seen, reduction, result = assessment.plate.observation, assessment.reduction, assessment.summary.result
    other = reduction.rigorous if result.method == reduction.published.method else reduction.published
    usual = predicted(seen.instrument, result.mjd) if result.mjd else None

    def beneath(
        value: float, foreseen: float, by_other: float | None, factor: int, places: int, unit: str
    ) -> tuple[str, str]:
        off = number(value - foreseen, places, factor=factor, signed=True)
        apart = number(by_other and by_other - value, places + 1, factor=factor, signed=True)
        return (
            f"{off}{unit} from the station's usual value"
            if math.isfinite(foreseen)
            else "No usual value for this night",
            f"{other.method.capitalize()} method: {apart}{unit}" if apart else "",
        )

    def lacking(*needs: tuple[bool, str]) -> str:
        unnamed = bool(result.stars) and not any(seen.stars.find(star.star) for star in result.stars)
        otherwise = "Needs names: right-click a star" if unnamed else "Needs a measured star of the list"
        return next((f"Needs {need} (Ctrl+I)" for lacks, need in needs if lacks), otherwise)

    needs = (not len(seen.stars), "a star list"), (seen.night is None, "the night")
    lat, du = (
        Figure("φ  –", lacking(*needs)),
        Figure("dU  –", lacking(*needs, (seen.clock_s is None, "the clock reading"))),
    )
    if result.lat_deg is not None:
        value = with_error(latitude(result.lat_deg), number(result.lat_err_arcsec, 3))
        foreseen = float(usual.lat_deg) if usual else math.nan
        lat = Figure(f"φ  {value}", *beneath(result.lat_deg, foreseen, other.lat_deg, 3600, 2, "″"))
    if result.du_s is not None:
        value = with_error(number(result.du_s, 4, signed=True), number(result.du_err_s, 4), " s")
        foreseen = float(usual.du_s) if usual else math.nan
        du = Figure(f"dU  {value}", *beneath(result.du_s, foreseen, other.du_s, 1, 3, " s"))
    return lat, du


class Headline(QWidget):
    """The values are in the colour of a warning for as long as one awaits review."""

    def __init__(self) -> None:
        super().__init__()
        self.figures: tuple[Figure, ...] = ()
        self.doubtful = False
        self.compare_methods(False)
        self.setAttribute(Qt.WidgetAttribute.WA_OpaquePaintEvent)
        self.setToolTip(_ABOUT)

    def compare_methods(self, wanted: bool) -> None:
        """Show or hide the line on the other method."""
        self._compares_methods = wanted
        self.setFixedHeight(round((4.4 if wanted else 3.4) * self.fontMetrics().height()) + 4)

    def show_plate(self, assessment: Assessment) -> None:
        """Show a plate's result."""
        if (shown := (figures(assessment), bool(assessment.summary.open_flags))) != (self.figures, self.doubtful):
            self.figures, self.doubtful = shown
            self.update()

    def paintEvent(self, event: QPaintEvent) -> None:
        shades, line, width = colours(self), self.fontMetrics().height(), self.width() // 2 - 12
        large = QFont(self.font())
        large.setBold(True)
        large.setPixelSize(round(1.6 * line))
        if (widest := max((QFontMetrics(large).horizontalAdvance(f.value) for f in self.figures), default=0)) > width:
            large.setPixelSize(max(large.pixelSize() * width // widest, 1))
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), shades.base)
            for left, figure in zip((8, width + 20), self.figures, strict=False):
                painter.setFont(large)
                painter.setPen(shades.bad if self.doubtful else shades.text)
                painter.drawText(left, round(1.8 * line), figure.value)
                painter.setFont(self.font())
                painter.setPen(shades.text)
                other_method = figure.other_method if self._compares_methods else ""
                text = native_keys(f"{figure.prediction}\n{other_method}")
                painter.drawText(QRect(left, round(2.3 * line), width, 3 * line), text)
