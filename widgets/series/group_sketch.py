"""A sketch of where a group's images will lie on the plate, like Fig. 7 for a whole group."""

from collections.abc import Sequence

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QColor

from reduction.sky.planning import PlannedStar
from reduction.sky.stars import EXTRA
from reduction.tube.geometry import image_positions
from reduction.tube.instrument import Instrument
from reduction.tube.readings import Array
from widgets.basics.plot import Plot
from widgets.basics.theme import colours

_IMAGES_PER_STAR = 4
_ROUND_PARALLELOGRAM = [0, 2, 1, 3, 0]  # the images in their order along the outline
_FARTHEST_FIELDS = 2  # stars outside the field stay in sight up to so many times its reach

# Shares of the sketch's half height, chosen by eye.
_LEFT_MARGIN = 0.2
_RIGHT_MARGIN = 0.3
_LABEL_HEIGHT = 0.07
_LABEL_GAP = 0.02

# Which point of a label lies at its position, as shares of its width and height.
_BESIDE = (0, 0.5)
_ABOVE = (0.5, 1.1)
_BELOW = (0.5, -0.1)


class GroupSketch(Plot):
    """The images in plate axes. A star's place in the order of transits stands beside its first image.

    `starClicked` carries the star's index in that order.
    """

    starClicked = Signal(int)

    def __init__(self) -> None:
        super().__init__()
        self.setAccessibleName("Sketch of the plate")
        self.setMinimumSize(160, 120)
        self.setAspectLocked(True)
        self.setMouseEnabled(x=False, y=False)
        self.hideButtons()
        self.setLabel("bottom", "x (mm)")
        self.setLabel("left", "y (mm)")
        self._planned: Sequence[PlannedStar] = ()
        self._chosen = -1
        self._half_height_mm = 1.0
        self._labels: list[pg.TextItem] = []
        self.field_edges = [pg.InfiniteLine(angle=0), pg.InfiniteLine(angle=0)]
        self.outline = pg.PlotCurveItem(antialias=True)
        self.points = pg.ScatterPlotItem(size=8)
        for item in (*self.field_edges, self.outline, self.points):
            self.addItem(item)
        self.points.sigClicked.connect(self._click)
        self.restyled.connect(self._draw)

    def show_stars(self, planned: Sequence[PlannedStar], instrument: Instrument) -> None:
        """Show a group within the instrument's field."""
        self._planned = planned
        self._chosen = -1
        at_edge_of_field = image_positions(instrument.field_arcmin * 60, 0.0, instrument)[0]
        left, bottom = at_edge_of_field.min(axis=0)
        right, top = at_edge_of_field.max(axis=0)
        for edge, y in zip(self.field_edges, (bottom, top), strict=True):
            edge.setValue(y)
        farthest_mm = max([top, *map(abs, self._heights_mm())])
        reach = self._half_height_mm = min(farthest_mm, _FARTHEST_FIELDS * top)
        x_range = (left - _LEFT_MARGIN * reach, right + _RIGHT_MARGIN * reach)
        self.setRange(xRange=x_range, yRange=(-reach, reach), padding=0.05)
        self._draw()

    def choose(self, index: int) -> None:
        """Join one star's images and number them; −1 for none."""
        self._chosen = index
        self._draw()

    def _click(self, item: pg.ScatterPlotItem, points: Sequence[pg.SpotItem]) -> None:
        self.starClicked.emit(points[0].index() // _IMAGES_PER_STAR)

    def _heights_mm(self) -> list[float]:
        """Give the y of each star's first image."""
        return [float(entry.images_mm[0, 1]) for entry in self._planned]

    def _draw(self) -> None:
        for label in self._labels:
            self.removeItem(label)
        self._labels = []
        for edge in self.field_edges:
            edge.setPen(pg.mkPen(colours(self).muted, style=Qt.PenStyle.DashLine))
        images_mm = np.array([entry.images_mm for entry in self._planned]).reshape(-1, 2)
        self._draw_images(images_mm)
        self._number_stars(x_mm=images_mm[:, 0].max(initial=0) + _LABEL_GAP * self._half_height_mm)
        self._draw_chosen_star()

    def _draw_images(self, images_mm: Array) -> None:
        """Draw dots for main stars, and rings for extra ones."""
        shades = colours(self)
        of_extra_star = np.repeat([entry.star.role == EXTRA for entry in self._planned], _IMAGES_PER_STAR)
        pens = [pg.mkPen(shades.warning if extra else shades.base) for extra in of_extra_star]
        brushes = [pg.mkBrush(None if extra else shades.accent) for extra in of_extra_star]
        self.points.setData(*images_mm.T, pen=pens, brush=brushes)

    def _number_stars(self, x_mm: float) -> None:
        """Write the numbers in a column. Stars of nearly the same zenith distance share a line."""
        heights = self._heights_mm()
        lines: list[list[int]] = []
        for star in np.argsort(heights).tolist():
            if lines and heights[star] - heights[lines[-1][0]] <= _LABEL_HEIGHT * self._half_height_mm:
                lines[-1].append(star)
            else:
                lines.append([star])
        for stars in lines:
            numbers = ", ".join(str(star + 1) for star in reversed(stars))
            y_mm = (heights[stars[0]] + heights[stars[-1]]) / 2
            self._add_label(numbers, x_mm, y_mm, _BESIDE, colours(self).text)

    def _draw_chosen_star(self) -> None:
        self.outline.setData([], [])
        if not 0 <= self._chosen < len(self._planned):
            return
        colour = colours(self).good
        images_mm = self._planned[self._chosen].images_mm
        self.outline.setData(*images_mm[_ROUND_PARALLELOGRAM].T, pen=pg.mkPen(colour, width=1.5))
        middle_mm = images_mm[:, 1].mean()
        for number, (x, y) in enumerate(images_mm, start=1):
            self._add_label(f"image {number}", x, y, _ABOVE if y > middle_mm else _BELOW, colour)

    def _add_label(self, text: str, x: float, y: float, anchor: tuple[float, float], colour: QColor) -> None:
        label = pg.TextItem(text, colour, anchor=anchor)
        label.setPos(x, y)
        self.addItem(label)
        self._labels.append(label)
