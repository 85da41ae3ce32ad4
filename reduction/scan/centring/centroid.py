"""The centre of a photographic image near a given pixel.

`spot_search.py` lists the round spots near the start, and `symmetry.py` fits the best few in turn. The only assumption
is that an image is symmetric about its centre: its profile and its ellipticity are free, so neither the emulsion nor
the scanner need be known. Two images that run together look like one oval or partly covered image; `deblender.py`
parts them.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

from reduction.scan.centring.cutout import Cutout
from reduction.scan.centring.spot_search import OUTER_RADII, RoundSpot, spots_near
from reduction.scan.centring.symmetry import fit_centre
from reduction.scan.pixels.filters import Pixels

# Chosen by judgement. A radius is that at half contrast.
_CLICK_PX = 4.0  # how far beside an image a start may lie by default
_UNDER_START_RADII = 0.6  # an image this near the start is the one that was meant
_SAME_IMAGE_RADII = 0.4  # a spot this near an image that is already centred is that image again
_LARGEST_RADIUS_CELLS = 7.0  # larger images are binned down to this radius, for speed
_CUTOUT_RADII = 4  # the cut-out's half width is so many radii
_CUTOUT_MARGIN_CELLS = 8  # and so many cells more, to have ground all round the image


@dataclass(frozen=True)
class Centroid:
    """An image. `sigma_px` is the uncertainty of one coordinate and `radius_px` the radius at half contrast.

    Both are in pixel widths. `contrast` is in the scan's own values. `covered` is the share of the image's rim that
    was left out because dust, a scratch or a neighbour lies on it. `elongation` is the ratio of its axes.
    """

    x_px: float
    y_px: float
    sigma_px: float
    radius_px: float
    contrast: float
    dark: bool
    covered: float
    elongation: float


def centroid(
    pixels: Pixels,
    x_px: float,
    y_px: float,
    *,
    dark: bool | None = None,
    reach_px: float | None = None,
    aspect: float = 1.0,
    radius_px: float | None = None,
    tries: int = 4,
) -> Centroid | None:
    """Centre the image at or beside a pixel. None on blank grain, on a scratch or an edge, and outside the scan.

    `dark` says whether images are darker than the ground; None takes whichever stands out there. `reach_px` is how
    far from the start the image's edge may lie. `aspect` is a pixel's height over its width. At most `tries` of the
    spots that the search finds are fitted.

    A caller who gives `dark` and the image's `radius_px`, and starts within that radius, mostly saves the search.
    An image right under the start wins against one beside it, however much brighter that is.
    """
    height, width = pixels.shape
    if not (-0.5 <= x_px < width - 0.5 and -0.5 <= y_px < height - 0.5):
        return None
    if reach_px is None:
        reach_px = _CLICK_PX

    def spots() -> Iterator[RoundSpot]:
        """Yield the caller's own spot first, so that the search runs only if that fails."""
        if radius_px is not None and dark is not None:
            yield RoundSpot(x_px, y_px, radius_px, dark)
        yield from spots_near(pixels, x_px, y_px, dark=dark, reach_px=reach_px, aspect=aspect)[:tries]

    def distance_px(image: Centroid) -> float:
        return math.hypot(image.x_px - x_px, (image.y_px - y_px) * aspect)

    beside: list[Centroid] = []
    for spot in spots():
        if any(_is_same_image(spot, image) for image in beside):
            continue
        image = _centre_spot(pixels, spot, aspect)
        if image is None:
            continue
        if distance_px(image) <= _UNDER_START_RADII * image.radius_px:
            return image
        if distance_px(image) <= reach_px + OUTER_RADII * image.radius_px:
            beside.append(image)
    return min(beside, key=lambda image: distance_px(image) / (image.radius_px + reach_px), default=None)


def _is_same_image(spot: RoundSpot, image: Centroid) -> bool:
    return math.hypot(spot.x_px - image.x_px, spot.y_px - image.y_px) < _SAME_IMAGE_RADII * image.radius_px


def _centre_spot(pixels: Pixels, spot: RoundSpot, aspect: float) -> Centroid | None:
    """Cut a spot out, fit its centre of symmetry, and convert the result from cells to the scan's pixels."""
    cell_px = math.ceil(spot.radius_px / _LARGEST_RADIUS_CELLS)
    radius_cells = spot.radius_px / cell_px
    half_cells = math.ceil(_CUTOUT_RADII * radius_cells) + _CUTOUT_MARGIN_CELLS
    cutout = Cutout(pixels, spot.x_px, spot.y_px, cell_px=cell_px, half_cells=half_cells, aspect=aspect)
    values = cutout.values.astype(float)
    start = cutout.to_cells(spot.x_px, spot.y_px)
    fit = fit_centre(-values if spot.dark else values, start, radius_cells, cutout.cell_aspect)
    if fit is None:
        return None
    x_px, y_px = cutout.to_px(fit.centre).tolist()
    return Centroid(
        x_px,
        y_px,
        sigma_px=fit.sigma * cell_px,
        radius_px=fit.radius * cell_px,
        contrast=fit.contrast,
        dark=spot.dark,
        covered=fit.masked_rim_share,
        elongation=fit.elongation,
    )
