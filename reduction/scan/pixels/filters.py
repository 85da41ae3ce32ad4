"""Small image filters: binning, blurring, and the curvatures by which round spots are found.

A round spot bends in both directions, so the lesser of its two principal curvatures is large. A scratch or an edge
bends in one only. SciPy has such filters, but importing it takes longer than measuring a plate. A picture with
undefined (NaN) pixels may be binned, but must be `filled` before it is blurred.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import DTypeLike, NDArray

from reduction.basics.numerics import median, spread
from reduction.basics.progress import Progress
from reduction.scan.pixels.mapping import release

Pixels = NDArray[Any]
Picture = NDArray[np.float32]
Mask = NDArray[np.bool_]

# Derived: float32 keeps seven digits.
_ROUNDING = 1e-6  # of a picture's largest value; a smaller curvature means nothing

# Chosen by judgement.
_BAND_PIXELS = 2**17  # so many sums stay in the processor's cache
_NOISE_SAMPLES = 4000  # a picture of more pixels is sampled for its noise
_ROUNDING_ROWS = 50  # about so many rows are searched for the largest value
_GRAINY_PARTS = 5  # a picture has grain if over a fifth of it is not flat

# The vote on a scan's polarity; chosen by judgement too.
_VOTE_SIDE_PX = 700  # the scan is thinned until its shorter side is about this
_VOTE_OCTAVES = 3
_SMALLEST_OCTAVE_PX = 5
_VOTE_SIGNIFICANCE = 6  # a spot's lesser curvature, in units of the grain's
_VOTERS = 40  # the strongest spots of each octave and polarity; a group of ten stars has so many images


def binned(
    pixels: Pixels, bin_x: int, bin_y: int, dtype: DTypeLike = np.float32, progress: Progress | None = None
) -> Pixels:
    """Average blocks of pixels, without a full-size copy. Left-over rows and columns are dropped.

    Block (0, 0) is centred on pixel ((bin_x − 1)/2, (bin_y − 1)/2). A block with a NaN in it is NaN.
    """
    height = pixels.shape[0] // bin_y
    width = pixels.shape[1] // bin_x
    result = np.empty((height, width), dtype)
    shares = np.full(bin_x, 1 / (bin_x * bin_y), np.float32)
    band_rows = max(1, _BAND_PIXELS // max(pixels.shape[1], 1))
    for top in range(0, height, band_rows):
        rows = min(band_rows, height - top)
        band = pixels[top * bin_y : (top + rows) * bin_y, : width * bin_x]
        column_sums = band.reshape(rows, bin_y, width * bin_x).sum(axis=1, dtype=np.float32)
        means = (column_sums.reshape(-1, bin_x) @ shares).reshape(rows, width)
        result[top : top + rows] = means + 0.5 if result.dtype.kind == "u" else means  # whole numbers are rounded
        release(pixels)
        if progress:
            progress(top / height)
    return result


def filled(picture: Pixels) -> Pixels:
    """Put the picture's median wherever it is not finite, or 0 if it is so everywhere."""
    if picture.dtype.kind != "f":
        return picture
    defined = np.isfinite(picture)
    if defined.all():
        return picture
    return np.where(defined, picture, median(picture[defined]) if defined.any() else 0)


def _padded(picture: Pixels) -> Pixels:
    """Repeat the outermost pixels once on each side."""
    height, width = picture.shape
    padded = np.empty((height + 2, width + 2), picture.dtype)
    padded[1:-1, 1:-1] = picture
    padded[0] = padded[1]
    padded[-1] = padded[-2]
    padded[:, 0] = padded[:, 1]
    padded[:, -1] = padded[:, -2]
    return padded


def smoothed(picture: Pixels) -> Pixels:
    """Blur by 1-2-1 along both axes, which adds half a pixel² to the variance of a spot."""
    sums = _padded(picture)
    # Adding neighbours twice gives the weights 1-2-1.
    sums = sums[:-1] + sums[1:]
    sums = sums[:-1] + sums[1:]
    sums = sums[:, :-1] + sums[:, 1:]
    sums = sums[:, :-1] + sums[:, 1:]
    return sums / 16


def dilated(mask: Mask) -> Mask:
    """Grow a mask by the pixels that share a side with it."""
    grown = mask.copy()
    grown[1:] |= mask[:-1]
    grown[:-1] |= mask[1:]
    grown[:, 1:] |= mask[:, :-1]
    grown[:, :-1] |= mask[:, 1:]
    return grown


class Curvature(NamedTuple):
    """The principal curvatures are `mean` ± `shear`, positive on a bright spot. `noise` is what the grain makes."""

    mean: Picture
    shear: Picture
    noise: float

    def lesser(self, dark: bool) -> Picture:
        """Give the smaller curvature, with the sign that makes it positive on a dark spot, or on a bright one."""
        return (-self.mean if dark else self.mean) - self.shear


def curvature(picture: Picture) -> Curvature:
    """Compute the eigenvalues of the negated Hessian at each pixel of a picture that has been smoothed."""
    # This runs over whole scans, where new arrays cost more than the sums. So each is used again in place.
    padded = _padded(picture)
    left_and_right = padded[1:-1, 2:] + padded[1:-1, :-2]
    above_and_below = padded[2:, 1:-1] + padded[:-2, 1:-1]
    axial_shear = left_and_right - above_and_below
    axial_shear *= 0.5

    mean = np.add(left_and_right, above_and_below, out=left_and_right)
    mean *= -0.5
    mean += np.multiply(picture, 2, out=above_and_below)

    rise_along_x = padded[:, 2:] - padded[:, :-2]
    diagonal_shear = np.subtract(rise_along_x[2:], rise_along_x[:-2], out=above_and_below)
    diagonal_shear *= 0.25
    noise = max(_grain_noise(diagonal_shear), _rounding_noise(picture))

    shear = np.square(axial_shear, out=axial_shear)
    shear += np.square(diagonal_shear, out=diagonal_shear)
    return Curvature(mean, np.sqrt(shear, out=shear), noise)


def _grain_noise(diagonal_shear: Picture) -> float:
    """Take the scatter of the shear, which a round spot hardly has."""
    odd_stride = 1 + 2 * (diagonal_shear.size // _NOISE_SAMPLES)
    sample = diagonal_shear.ravel()[::odd_stride]
    # Clipped areas have no grain, and must not make the rest look significant.
    grainy = sample[sample != 0]
    return spread(grainy) if grainy.size > sample.size // _GRAINY_PARTS else 0.0


def _rounding_noise(picture: Picture) -> float:
    some_rows = picture[:: 1 + len(picture) // _ROUNDING_ROWS]
    return _ROUNDING * float(np.abs(some_rows).max())


def local_maxima(picture: Picture, least: float) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """Find the rows and columns of the pixels above `least` that top their eight neighbours.

    Of equal neighbours the first wins. The outermost pixels are never maxima.
    """
    width = picture.shape[1]
    inner_rows, inner_columns = np.divmod(np.flatnonzero(picture[1:-1, 1:-1] > least), max(width - 2, 1))
    rows, columns = inner_rows + 1, inner_columns + 1
    values = picture.ravel()
    candidates = rows * width + columns
    neighbour_offsets = np.array([1, width - 1, width, width + 1])[:, None]
    tops_earlier = values[candidates] > values[candidates - neighbour_offsets].max(axis=0)
    tops_later = values[candidates] >= values[candidates + neighbour_offsets].max(axis=0)
    is_maximum = tops_earlier & tops_later
    return rows[is_maximum], columns[is_maximum]


def stars_are_dark(pixels: Pixels) -> bool:
    """Tell whether the scan shows dark images on a bright ground, as a negative does.

    The strongest round spots of each polarity vote, so bare glass and a holder do not count.
    """
    stride = max(1, round(min(pixels.shape) / _VOTE_SIDE_PX))
    picture = filled(pixels[::stride, ::stride].astype(np.float32))
    dark_votes = bright_votes = 0.0
    for _ in range(_VOTE_OCTAVES):
        if min(picture.shape) < _SMALLEST_OCTAVE_PX:
            break
        picture = smoothed(picture)
        curvatures = curvature(picture)
        dark_votes += _votes(curvatures, dark=True)
        bright_votes += _votes(curvatures, dark=False)
        picture = smoothed(picture)[::2, ::2]
    return dark_votes >= bright_votes


def _votes(curvatures: Curvature, dark: bool) -> float:
    """Sum the lesser curvatures of the strongest spots of one polarity."""
    lesser = curvatures.lesser(dark)
    strengths = lesser[local_maxima(lesser, _VOTE_SIGNIFICANCE * curvatures.noise)]
    return float(np.sort(strengths)[-_VOTERS:].sum())
