"""Residuals of φ, dU, θ and a_x, and the differences of the two passes, star by star.

The residuals are taken against the solution without the flagged stars. Against the plate's own, one misplaced image
would move every good star, through the mean θ and a_x, and might leave the faulty one in the middle.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QWidget

from reduction.paper.results import StarResult
from reduction.plates.assessment import Assessment
from reduction.plates.without_stars import WithoutFlagged
from widgets.basics.layout import column, panel, row
from widgets.basics.theme import plain_label
from widgets.plate.dot_plot import Dot, DotPlot


class _Quantity(NamedTuple):
    """`error` is the group's field for the error of one star, and `factor` takes that to the title's unit."""

    title: str
    error: str
    factor: float
    least_range: float
    decimals: int


_LATITUDE = _Quantity("φ − mean, ″", "lat_one_arcsec", 1, 0.4, 2)
_TIME = _Quantity("dU − mean, ms", "du_one_s", 1e3, 40, 0)
_TILT = _Quantity("θ − mean, mrad", "theta_one_rad", 1e3, 1, 1)
_SCALE = _Quantity("a_x − mean, µm/s", "a_x_one_mm_per_s", 1e3, 0.2, 2)
_QUANTITIES = _LATITUDE, _TIME, _TILT, _SCALE
_PASSES_TITLE = "Pass 1 − 2, µm  (• x, × y)"
_LEAST_PASSES_UM = 10
_IMAGE_SHIFT = 0.16  # of a star's width, from one image to the next


def _residual(quantity: _Quantity, star: StarResult, solution: WithoutFlagged) -> float | None:
    """Give a star's residual in the unit of the group's error."""
    if quantity in (_LATITUDE, _TIME):
        residual = solution.residuals.get(star.star)
        return residual and (residual.lat_arcsec if quantity is _LATITUDE else residual.du_s)
    field = "theta_rad" if quantity is _TILT else "a_x_mm_per_s"
    value, mean = getattr(star, field), getattr(solution.result, field)
    return None if value is None or mean is None else value - mean


def _star_dots(quantity: _Quantity, assessment: Assessment, places: Mapping[str, int]) -> list[Dot]:
    solution = assessment.without_flagged
    flagged = {flag.star for flag in assessment.summary.open_flags}
    dots = []
    for star in assessment.summary.result.stars:
        if (residual := _residual(quantity, star, solution)) is None:
            continue
        counts = {_LATITUDE: star.in_lat, _TIME: star.in_time}.get(quantity, star.in_lat or star.in_time)
        tone = "bad" if star.star in flagged else "accent" if counts or quantity in (_TILT, _SCALE) else "muted"
        is_excluded = star.star in assessment.plate.decisions and not counts
        dots.append(Dot(places[star.star], residual * quantity.factor, tone, suspect=tone == "bad" or is_excluded))
    return dots


def _pass_dots(assessment: Assessment, frame: int, tolerance_um: float, places: Mapping[str, int]) -> list[Dot]:
    located = assessment.plate.located(frame)
    apart_um = (located.passes[:, :, 0] - located.passes[:, :, 1]) * 1000
    dots = []
    for star, image, axis in np.argwhere(~np.isnan(apart_um)).tolist():
        value = float(apart_um[star, image, axis])
        is_beyond = abs(value) > tolerance_um
        tone = "bad" if is_beyond else ("accent", "good")[axis]
        shift = (image - 1.5) * _IMAGE_SHIFT
        dots.append(Dot(places[located.stars[star]], value, tone, "ox"[axis], shift, suspect=is_beyond))
    return dots


def note_on_plots(assessment: Assessment) -> str:
    """Say which solution the plots show, if that is not the plate's own."""
    note = assessment.without_flagged.note
    return f"{note} The plots show that solution." if note else ""


class ResidualPlots(QWidget):
    """Up to five plots in a row. Flagged stars are red, and those that do not count are hollow."""

    starClicked = Signal(str)

    def __init__(self) -> None:
        super().__init__()
        self._stars: list[str] = []
        self._shows_empty = False
        self.plots = [DotPlot(quantity.least_range, quantity.decimals) for quantity in _QUANTITIES]
        self.plots.append(DotPlot(_LEAST_PASSES_UM, decimals=0))
        titles = [*(quantity.title for quantity in _QUANTITIES), _PASSES_TITLE]
        self._panels = [self._titled(plot, title) for plot, title in zip(self.plots, titles, strict=True)]
        self._none_yet = plain_label("The residuals are plotted here as soon as a star is measured.")
        self._none_yet.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self.setLayout(row(*((titled, 1) for titled in self._panels), (self._none_yet, 1)))
        self._hide_empty()

    def _titled(self, plot: DotPlot, title: str) -> QWidget:
        label = plain_label(title)
        label.setAlignment(Qt.AlignmentFlag.AlignCenter)
        band = "the tolerance" if title == _PASSES_TITLE else "the mean error of one star"
        plot.setToolTip(f"Stars by their number in the table. The band is {band}.")
        plot.placeClicked.connect(self._click)
        return panel(column(label, (plot, 1)))

    def show_plate(self, assessment: Assessment, frame: int, tolerance_um: float) -> None:
        """Plot a plate's residuals, and the passes of one of its frames."""
        self._stars = assessment.plate.stars()
        places = {star: place for place, star in enumerate(self._stars, 1)}
        count = max(len(places), 1)
        *star_plots, pass_plot = self.plots
        for plot, quantity in zip(star_plots, _QUANTITIES, strict=True):
            error = getattr(assessment.without_flagged.result, quantity.error) or 0.0
            plot.show_dots(_star_dots(quantity, assessment, places), error * quantity.factor, count)
        pass_plot.show_dots(_pass_dots(assessment, frame, tolerance_um, places), tolerance_um, count)
        self._hide_empty()

    def show_empty(self, wanted: bool) -> None:
        """Show or hide the plots that have no points."""
        self._shows_empty = wanted
        self._hide_empty()

    def _hide_empty(self) -> None:
        shown = [self._shows_empty or bool(plot.dots) for plot in self.plots]
        for titled, is_shown in zip(self._panels, shown, strict=True):
            titled.setVisible(is_shown)
        self._none_yet.setVisible(not any(shown))

    def select(self, star: str) -> None:
        """Highlight a star."""
        for plot in self.plots:
            plot.select(self._stars.index(star) + 1 if star in self._stars else 0)

    def _click(self, place: int) -> None:
        if 1 <= place <= len(self._stars):
            self.starClicked.emit(self._stars[place - 1])
