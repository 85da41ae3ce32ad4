"""What is known of the images on one scan. Looking closer improves the spots, and the figures follow from those."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from reduction.basics.numerics import median
from reduction.plates.frames import Frame
from reduction.scan.centring.centroid import Centroid
from reduction.scan.centring.examiner import Examiner
from reduction.scan.finding.figures import Lie, assemble, at
from reduction.scan.finding.points import Indices, as_points, neighbours
from reduction.scan.finding.spots import Spots, as_looks
from reduction.scan.pixels.filters import Pixels
from reduction.tube.instrument import Instrument
from reduction.tube.readings import Array

SURE_SCORE = 11.0  # of a figure that is as likely a star as it is chance
_REACH_MM = 0.03  # how far beside its image a spot or a prediction may lie, on a true scanner
_PLACING = 30  # figures that fix how the plate lies


@dataclass(frozen=True)
class Figures:
    """Stars' images as [figure, image] numbers of a survey's spots, −1 where one is missing, with their pixels.

    `radius_mm` and `contrast` are those of a figure's typical image.
    """

    members: Indices
    xy_px: Array
    radius_mm: Array
    contrast: Array
    score: Array

    def __len__(self) -> int:
        return len(self.members)

    @property
    def light(self) -> Array:
        """The logarithm of each figure's contrast times its area."""
        return np.log(self.contrast * self.radius_mm**2)

    @property
    def real(self) -> Array:
        """The chance that each figure is a star."""
        return 1 / (1 + np.exp(SURE_SCORE - self.score))

    def chosen(self, rows: Indices, order: Indices | None = None) -> "Figures":
        """Some of the figures, each with its images in its own `order`."""
        where = (rows[:, None], np.arange(4) if order is None else order)
        sizes = self.radius_mm[rows], self.contrast[rows]
        return Figures(self.members[where], self.xy_px[where], *sizes, self.score[rows])


class Survey:
    """A scan's figures. Their spots are the rough ones of the detection, and then the images that were centred.

    At first only the `most` star-like spots count, which is enough to judge a pattern.
    """

    def __init__(
        self, pixels: Pixels, frame: Frame, instrument: Instrument, spots: Spots, lie: Lie, most: int, unlike: float
    ) -> None:
        self.frame, self.instrument, self.lie, self._spots = frame, instrument, lie, spots
        self.examiner = Examiner(pixels, frame.mm_per_px, spots.dark)
        self._rough = np.arange(len(spots)) < most  # which of the detection's spots still count
        self._unlike = unlike  # by this much the images of one star differ more than usual, as under passing cloud
        self.figures = self._assembled()
        self.settle()

    def _table(self) -> tuple[Indices, Array, Array]:
        """The spots that count, and the pixels and the (radius, contrast) of all."""
        spots, centred = self._spots, self.examiner.images
        own = np.array([(c.x_px, c.y_px, c.radius_px, c.contrast) for c in centred]).reshape(-1, 4)
        sizes = np.r_[np.c_[spots.radius_mm, spots.contrast], own[:, 2:] * (self.frame.mm_per_px[0], 1)]
        alive = np.r_[self._rough, np.array([self.examiner.stands(c) for c in centred], bool)]
        return np.flatnonzero(alive), np.r_[spots.xy_px, own[:, :2]], sizes

    def _assembled(self) -> Figures:
        alive, xy_px, sizes = self._table()
        solitude = np.r_[self._spots.solitude, [1 - 0.97 * self.examiner.flaw(c) ** 0.5 for c in self.examiner.images]]
        density = self._spots.density(sizes[alive]) / solitude[alive] * self._unlike**2
        looks = as_looks(sizes[alive]) / self._unlike
        number = dict(zip((alive - len(self._spots)).tolist(), range(len(alive)), strict=True))
        rivals = [(number[a], number[b]) for a, b in self.examiner.rivals() if a in number and b in number]
        xy = self.frame.to_mm(xy_px[alive])
        members, score = assemble(xy, looks, density, rivals, self.lie, self.instrument)
        members = np.where(members < 0, -1, alive[members])
        radius_mm, contrast = np.sort(at(sizes, members), axis=1)[:, 1:3].mean(1).T
        return Figures(members, at(xy_px, members), radius_mm, contrast, score)

    def settle(self) -> None:
        """Place the plate by its best figures, and make the figures again from the spots as they now are."""
        best = np.flatnonzero((self.figures.members >= 0).all(1) & (self.figures.real > 0.5))[:_PLACING]
        if len(best) >= 2:
            self.lie = Lie.of_figures(self.frame.to_mm(self.figures.xy_px[best]), self.instrument) or self.lie
            looks = as_looks(self._table()[2][self.figures.members[best]])
            self._unlike = min(max(median(looks[..., 0].std(1, ddof=1)), 1.0), 3.0)
        self.figures = self._assembled()

    def widen(self) -> None:
        """Let all the spots count."""
        self._rough[:] = True
        self.settle()

    def taken(self, places_px: Array) -> NDArray[np.bool_]:
        """Which of [..., xy] lie on an image of a figure whose four images are centred."""
        whole = (self.figures.members >= len(self._spots)).all(1)
        apart_mm = np.linalg.norm(
            (places_px[..., None, None, :] - self.figures.xy_px[whole]) * self.frame.mm_per_px, axis=-1
        )
        return (apart_mm < self.figures.radius_mm[whole, None]).any((-1, -2))

    def images(self, members: Indices) -> list[Centroid | None]:
        """The centred images of one figure."""
        centred, first = self.examiner.images, len(self._spots)
        return [centred[spot - first] if spot >= first else None for spot in members]

    def examine_figures(self, figures: Figures) -> bool:
        """Centre the images of some figures, and look where one is missing. Whether that has changed any spot."""
        before = self._rough.sum()
        self._rough[figures.members[(figures.members >= 0) & (figures.members < len(self._spots))]] = False
        places = self.frame.to_px(self.lie.completed(self.frame.to_mm(figures.xy_px), self.instrument))
        return self.examine(places, figures.radius_mm) or bool(self._rough.sum() < before)

    def examine(self, places_px: Array, radius_mm: Array) -> bool:
        """Centre what lies at each [star, image, xy], as `Examiner.examine` does. Whether any image is new."""
        before, reach_mm = len(self.examiner.images), max(_REACH_MM, 2 * float(self.lie.scatter_mm.max()))
        self.examiner.examine(places_px, radius_mm, reach_mm, 0.12 * self._unlike**2)
        _, xy_px, sizes = self._table()
        points, first = as_points(xy_px * self.frame.mm_per_px), len(self._spots) + before
        if len(points) > first:
            rough, new = neighbours(points[: len(self._spots)], points[first:], sizes[first:, 0].max())
            self._rough[rough[np.abs(points[rough] - points[first + new]) < sizes[first + new, 0]]] = False
        return len(points) > first
