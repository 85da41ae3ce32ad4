"""The spots from which figures are assembled: the rough ones of the detection, and then the images that were centred.

A spot's number is its place in that sequence, and never changes: the table only grows at its end. A spot that a closer
look has superseded stays in the table, but is no longer in use.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from reduction.scan.centring.centroid import Centroid
from reduction.scan.finding.points import Mask
from reduction.scan.finding.spots import JOINED_ISOLATION, Spots, appearance_of
from reduction.tube.readings import Array

MISSING = -1  # in place of a spot's number, where a figure lacks an image


class CentredImage(NamedTuple):
    """An image, with what the centring has concluded about it so far."""

    centroid: Centroid
    radius_mm: float
    flaw: float  # from 0 to 1: the share of its rim that is covered, or the like in wrong shape
    in_use: bool  # False once a closer look has replaced it
    unresolved: bool  # it is two stars, too close to be parted


@dataclass(frozen=True, eq=False)
class SpotTable:
    """The spots of the stars' polarity. Every array property has one entry for each spot, rough or centred.

    `rivals` are pairs of spot numbers that are two readings of the same pixels. At most one of each pair is right.
    """

    rough: Spots
    rough_in_use: Mask
    centred: tuple[CentredImage, ...] = ()
    rivals: tuple[tuple[int, int], ...] = ()

    def __len__(self) -> int:
        return len(self.rough) + len(self.centred)

    @property
    def first_centred(self) -> int:
        """The number of the first centred image. All lower numbers are rough spots."""
        return len(self.rough)

    def centred_image(self, spot: int) -> CentredImage | None:
        """Look up a spot's number. None for a rough spot and for `MISSING`."""
        return self.centred[spot - self.first_centred] if spot >= self.first_centred else None

    def has_changed_since(self, earlier: "SpotTable") -> bool:
        """Tell whether an image has been centred or a rough spot has gone out of use."""
        return len(self) > len(earlier) or not np.array_equal(self.rough_in_use, earlier.rough_in_use)

    @cached_property
    def in_use(self) -> Mask:
        """Which spots may be part of a figure."""
        return np.concatenate([self.rough_in_use, np.array([image.in_use for image in self.centred], bool)])

    @cached_property
    def xy_px(self) -> Array:
        """[spot, xy]."""
        centres_px = [(image.centroid.x_px, image.centroid.y_px) for image in self.centred]
        return np.concatenate([self.rough.xy_px, np.reshape(centres_px, (-1, 2))])

    @cached_property
    def radius_mm(self) -> Array:
        """The radius at half contrast."""
        return np.concatenate([self.rough.radius_mm, [image.radius_mm for image in self.centred]])

    @cached_property
    def contrast(self) -> Array:
        """The contrast in the scan's own values."""
        return np.concatenate([self.rough.contrast, [image.centroid.contrast for image in self.centred]])

    @cached_property
    def appearance(self) -> Array:
        """[spot, (radius, contrast)], as `appearance_of` gives it."""
        return appearance_of(self.radius_mm, self.contrast)

    @cached_property
    def isolation(self) -> Array:
        """As in `Spots`. A centred image's falls with its flaw, from 1 to that of a spot that is joined to a line."""
        of_centred = [1 - (1 - JOINED_ISOLATION) * image.flaw**0.5 for image in self.centred]
        return np.concatenate([self.rough.isolation, of_centred])
