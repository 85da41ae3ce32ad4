"""The spots that were detected on a scan, and how alike two spots look.

A spot's *appearance* is the logarithms of its radius and its contrast, each divided by what the images of one star
usually differ by. So one star's images lie about one unit apart, whatever the star's brightness.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from reduction.scan.finding.points import Mask
from reduction.tube.readings import Array

# Chosen by judgement, on simulated plates.
_LOG_RADIUS_SCATTER = 0.07  # among the images of one star
_LOG_CONTRAST_SCATTER = 0.15
_HISTOGRAM_BIN = 3.0  # in units of appearance
_PRIOR_COUNT = 4  # added to each count of like spots, so that no appearance is taken to be impossible by chance
JOINED_ISOLATION = 0.03  # the isolation of a spot that is joined to something as dense as itself

_RADIUS_BIN_STRIDE = 1000  # packs two bin numbers into one key; any number above the count of contrast bins will do


def appearance_of(radius_mm: Array, contrast: Array) -> Array:
    """Compute the appearance of spots, as [..., (radius, contrast)]."""
    return np.stack([np.log(radius_mm) / _LOG_RADIUS_SCATTER, np.log(contrast) / _LOG_CONTRAST_SCATTER], -1)


@dataclass(frozen=True, eq=False)
class Spots:
    """The spots of one polarity on `area_mm2` of a scan, the most star-like first.

    `radius_mm` is at half contrast, and `contrast` is in the scan's own values. `isolation` is 1 for a spot on its own
    and small for one of many alike, such as the beads of a scratch or of ink.
    """

    dark: bool
    area_mm2: float
    xy_px: Array
    radius_mm: Array
    contrast: Array
    isolation: Array

    def __len__(self) -> int:
        return len(self.xy_px)

    def select(self, which: Mask) -> "Spots":
        """Keep the spots that are marked."""
        return replace(
            self,
            xy_px=self.xy_px[which],
            radius_mm=self.radius_mm[which],
            contrast=self.contrast[which],
            isolation=self.isolation[which],
        )

    @cached_property
    def appearance(self) -> Array:
        """Each spot's appearance."""
        return appearance_of(self.radius_mm, self.contrast)

    def density(self, appearance: Array) -> Array:
        """Estimate how many spots like each given one there are, per mm² and per square unit of appearance.

        The spots are counted in the two by two bins of a histogram that lie nearest to the given appearance.
        """
        lowest_key = _bin_keys(appearance / _HISTOGRAM_BIN - 0.5)
        starts = lowest_key[:, None] + (0, _RADIUS_BIN_STRIDE)  # two bins of radius
        stops = starts + 2  # each with two of contrast
        counts = np.searchsorted(self._sorted_bin_keys, stops) - np.searchsorted(self._sorted_bin_keys, starts)
        return (counts.sum(1) + _PRIOR_COUNT) / (self.area_mm2 * (2 * _HISTOGRAM_BIN) ** 2)

    @cached_property
    def _sorted_bin_keys(self) -> Array:
        return np.sort(_bin_keys(self.appearance / _HISTOGRAM_BIN))


def _bin_keys(appearance_in_bins: Array) -> Array:
    return np.floor(appearance_in_bins) @ (_RADIUS_BIN_STRIDE, 1)


class DetectedSpots(NamedTuple):
    """All spots of a scan. It is not yet known whether the stars are the dark or the bright ones.

    `mm_per_px` is the scale that the detection worked with, which may be a guess.
    """

    dark: Spots
    bright: Spots
    mm_per_px: Array

    @property
    def polarities(self) -> tuple[Spots, Spots]:
        """The dark spots and the bright ones."""
        return self.dark, self.bright
