"""Stage 3: centre the images of figures, or whatever lies at given places, and enter them in the table of spots.

`centring/` does the work on the pixels. Its deblender remembers where it has looked and what it has learnt of the
emulsion, so one is kept for each scan; it is the only thing in the measurement that changes. Each function here returns
a new record with a copy of its conclusions. The figures in that record are the old ones until `refit` is called.

Nothing is refused here. A place at which no image can be centred adds no spot.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from reduction.scan.centring.deblender import Deblender
from reduction.scan.finding.figures import Figures
from reduction.scan.finding.plate_figures import PlateFigures
from reduction.scan.finding.points import Mask, as_points, neighbours
from reduction.scan.finding.spot_table import MISSING, CentredImage, SpotTable
from reduction.tube.readings import Array

# Chosen by judgement, on simulated plates.
_LEAST_REACH_MM = 0.03  # how far beside its image a rough spot or a predicted place may lie, on a true scanner
_REACH_SIGMAS = 2  # or so many times the pose's scatter, if that is more
_LOG_LIGHT_SCATTER = 0.12  # among the images of one star, at a variability of 1


class PlacesToCentre(NamedTuple):
    """Where to look, as [star, image, xy], and the radius that each star's images should have."""

    xy_px: Array
    radius_mm: Array


def new_deblender(plate: PlateFigures) -> Deblender:
    """Make the deblender for a scan whose pattern has been found."""
    return Deblender(plate.scan.pixels, plate.scan.frame.mm_per_px, plate.spots.rough.dark)


def centre_figures(plate: PlateFigures, figures: Figures, deblender: Deblender) -> PlateFigures:
    """Centre the images of some figures, and look where one is missing.

    Their rough spots go out of use, so a figure whose spots are no images falls apart at the next `refit`.
    """
    members = figures.members
    rough_in_use = plate.spots.rough_in_use.copy()
    rough_in_use[members[(members != MISSING) & (members < plate.spots.first_centred)]] = False
    plate = replace(plate, spots=replace(plate.spots, rough_in_use=rough_in_use))

    frame = plate.scan.frame
    xy_mm = plate.pose.fill_missing(frame.to_mm(figures.xy_px), plate.scan.instrument)
    return centre_places(plate, PlacesToCentre(frame.to_px(xy_mm), figures.radius_mm), deblender)


def centre_places(plate: PlateFigures, places: PlacesToCentre, deblender: Deblender) -> PlateFigures:
    """Centre what lies at some places. Rough spots that lie within a new image go out of use."""
    reach_mm = max(_LEAST_REACH_MM, _REACH_SIGMAS * float(plate.pose.scatter_mm.max()))
    light_error = _LOG_LIGHT_SCATTER * plate.variability**2
    deblender.centre_stars(places.xy_px, places.radius_mm, reach_mm, light_error)

    mm_per_px = plate.scan.frame.mm_per_px
    spots = _with_images_of(deblender, plate.spots, mm_per_px)
    superseded = _rough_within_new_images(spots, first_new=len(plate.spots), mm_per_px=mm_per_px)
    return replace(plate, spots=replace(spots, rough_in_use=spots.rough_in_use & ~superseded))


def _with_images_of(deblender: Deblender, spots: SpotTable, mm_per_px: Array) -> SpotTable:
    """Copy all the deblender's images into the table. A closer look may have changed its verdict on earlier ones."""
    centred = tuple(
        CentredImage(
            centroid=centroid,
            radius_mm=centroid.radius_px * mm_per_px[0],
            flaw=deblender.flaw(centroid),
            in_use=deblender.is_current(centroid),
            unresolved=centroid in deblender.unresolved,
        )
        for centroid in deblender.images
    )
    rivals = tuple(
        (spots.first_centred + first, spots.first_centred + second)
        for first, second in deblender.rivals()
        if centred[first].in_use and centred[second].in_use
    )
    return replace(spots, centred=centred, rivals=rivals)


def _rough_within_new_images(spots: SpotTable, first_new: int, mm_per_px: Array) -> Mask:
    """Mark the rough spots that lie within the radius of an image numbered `first_new` or higher."""
    within = np.zeros(len(spots.rough), bool)
    if len(spots) == first_new:
        return within
    rough_points = as_points(spots.rough.xy_px * mm_per_px)
    new_points = as_points(spots.xy_px[first_new:] * mm_per_px)
    new_radius_mm = spots.radius_mm[first_new:]
    rough, new = neighbours(rough_points, new_points, new_radius_mm.max())
    inside = np.abs(rough_points[rough] - new_points[new]) < new_radius_mm[new]
    within[rough[inside]] = True
    return within
