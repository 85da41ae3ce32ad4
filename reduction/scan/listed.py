"""Stage 5: search the places where listed stars must be, for those that have no figure yet.

The named stars tie the list to the plate. That predicts a missing star's z_m and the fraction of its t_m, but not the
whole second, so each second gives four places to try. Three cheap tests in turn discard nearly all of these trials:

1. three of the four places must stand out from blank emulsion;
2. an image must have a peak of its own near its place, which ink and a neighbour's flank have not;
3. two such images must stand alone, and be alike.

What is left goes to the centring. The list only says where to look: whether there is an image, and where its centre
lies, the pixels alone decide. A star is missed if its t_m is beyond ±8 s, or if it is much fainter than any named one.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from reduction.paper.clock import typical_fraction, wrapped
from reduction.scan.centring.gauge import JOINED, Gauged, gauge
from reduction.scan.figure_centring import PlacesToCentre
from reduction.scan.figure_naming import NamedFigures
from reduction.scan.finding.figures import Figures
from reduction.scan.finding.plate_figures import PlateFigures
from reduction.scan.finding.points import Mask
from reduction.scan.finding.pose import TRUE_SCANNER_SCATTER_MM
from reduction.sky.observation import Observation
from reduction.sky.stars import Star
from reduction.tube.geometry import fit_stars, image_positions
from reduction.tube.readings import Array

# The prediction. Chosen by judgement.
_WHOLE_SECONDS = np.arange(-8, 9)  # of t_m
_Z_ERROR_ARCSEC = 0.3  # of one star against the list
_T_ERROR_S = 0.03
_Z_SLOPE_SIGMA = 0.005  # how much that error may grow with each arcsecond of z_m, as by a scanner's unequal scales
_T_SLOPE_SIGMA_S = 2e-4  # or by its skew

# The first test. Chosen by judgement, on simulated plates.
_SIGNIFICANT_SIGMAS = 4.0  # an image's contrast above that of blank places
_FAINTEST_SHARE = 0.12  # of the contrast of the faintest named star
_FEWEST_NOT_BLANK = 3
_FLATBED_SCATTER_MM = 2 * TRUE_SCANNER_SCATTER_MM  # with more, an image may lie farther off than its own radius,
_FLATBED_STEPS = np.array([0, -1.5, 1.5])  # and is sought so many times the scatter along the carriage's travel too
_BLANK_PERCENTILES = (40, 70)  # of the contrast at all places; low, since some of the places hold images
_PERCENTILES_APART_SIGMAS = 0.78  # derived: what lies between those two in a normal distribution

# The second and third tests. Chosen by judgement, on simulated plates.
_GRID_SIDE = 5  # nodes of the square grid about a place
_LEAST_GRID_STEP_MM = 0.024
_FLAT_TOP_SHARE = 0.9  # a place with this share of its grid's highest contrast is on a saturated core
_SMALLEST_SHARE = 0.5  # of the radius of the smallest named star
_MOST_SIZE_RATIO = 1.4  # between two like images, in radius times the root of the contrast

_GRID = np.indices((_GRID_SIDE, _GRID_SIDE)).reshape(2, -1).T - _GRID_SIDE // 2  # [node, xy] in steps
_CENTRAL_NODE = len(_GRID) // 2
_INNER_NODES = np.flatnonzero(np.abs(_GRID).max(1) < _GRID_SIDE // 2)  # those that have all eight neighbours


class _Passages(NamedTuple):
    """Where and when some stars cross the meridian. Only the fraction of the time's second has a meaning."""

    z_arcsec: Array
    t_s: Array


def search_listed_places(
    plate: PlateFigures, named: NamedFigures, sought: Sequence[Star], observation: Observation
) -> PlacesToCentre:
    """Find the places that are worth centring for the stars `sought`. There may be none, or several for one star."""
    places_px = trial_places(plate, named, sought, observation)
    named_figures = named.with_names(frame_reversed=False)

    contrast = _contrast_near(plate, places_px)
    least_contrast = max(_blank_limit(contrast), _FAINTEST_SHARE * float(named_figures.contrast.min()))
    places_px = places_px[(contrast > least_contrast).sum(1) >= _FEWEST_NOT_BLANK]

    peaks_px, has_peak, peaks = _nearby_peaks(plate, places_px)
    least_radius_mm = _SMALLEST_SHARE * float(named_figures.radius_mm.min())
    is_image = has_peak & (peaks.contrast > least_contrast) & (peaks.radius_mm > least_radius_mm)
    places_px = np.where(is_image[..., None], peaks_px, places_px)

    # One row may lie under another star's, so only two images need stand alone.
    stands_alone = is_image & (peaks.joined < JOINED) & ~_on_centred_figure(plate, places_px)
    radius_mm = np.where(stands_alone, peaks.radius_mm, np.nan)
    promising = _has_two_alike(radius_mm * np.sqrt(peaks.contrast))
    return PlacesToCentre(places_px[promising], np.nanmin(radius_mm[promising], axis=1))


def trial_places(plate: PlateFigures, named: NamedFigures, sought: Sequence[Star], observation: Observation) -> Array:
    """Predict [trial, image, xy] in pixels, with one trial for each sought star and each whole second of t_m."""
    time_sign = -1 if named.frame_is_mirrored_wrongly else 1
    predicted = _predict(
        sought=_listed(sought, observation),
        anchors_listed=_listed(named.stars, observation),
        anchors_measured=_measured(plate, named.with_names(frame_reversed=False), time_sign),
    )
    z_m_arcsec = np.repeat(predicted.z_arcsec, len(_WHOLE_SECONDS))
    t_m_s = time_sign * (wrapped(predicted.t_s)[:, None] + _WHOLE_SECONDS).ravel()
    plate_mm = image_positions(z_m_arcsec, t_m_s, plate.scan.instrument)
    return plate.scan.frame.to_px(plate.pose.placement.to_frame(plate_mm))


def _listed(stars: Sequence[Star], observation: Observation) -> _Passages:
    """Compute the passages that the list gives for the night."""
    transits = observation.transits(stars)
    return _Passages(
        z_arcsec=np.array([(observation.instrument.lat_deg - transit.dec_deg) * 3600 for transit in transits]),
        t_s=np.array([transit.t0_s for transit in transits]),
    )


def _measured(plate: PlateFigures, figures: Figures, time_sign: int) -> _Passages:
    """Fit the passages that figures show. `time_sign` is −1 if the frame's mirroring reverses t_m."""
    plate_mm = plate.pose.placement.to_plate(plate.scan.frame.to_mm(figures.xy_px))
    z_m_arcsec, t_m_s, _ = fit_stars(plate_mm, plate.scan.instrument)
    return _Passages(z_m_arcsec, time_sign * t_m_s)


def _predict(sought: _Passages, anchors_listed: _Passages, anchors_measured: _Passages) -> _Passages:
    """Predict what the sought stars would measure.

    The anchors are the named stars. What they differ from the list by is carried over to the others.
    """
    excess_arcsec = anchors_measured.z_arcsec - anchors_listed.z_arcsec
    delay_s = anchors_measured.t_s - anchors_listed.t_s
    typical_delay_s = typical_fraction(delay_s)
    delay_s = wrapped(delay_s - typical_delay_s) + typical_delay_s  # without each star's whole seconds

    z_offset, z_slope = _ridge_line(anchors_listed.z_arcsec, excess_arcsec, _Z_ERROR_ARCSEC, _Z_SLOPE_SIGMA)
    t_offset, t_slope = _ridge_line(anchors_listed.z_arcsec, delay_s, _T_ERROR_S, _T_SLOPE_SIGMA_S)
    return _Passages(
        z_arcsec=sought.z_arcsec + (z_offset + z_slope * sought.z_arcsec),
        t_s=sought.t_s + (t_offset + t_slope * sought.z_arcsec),
    )


def _ridge_line(z_arcsec: Array, values: Array, value_error: float, slope_sigma: float) -> Array:
    """Fit an offset and a slope over z. A prior on the slope keeps it small unless the stars insist."""
    design = np.column_stack([np.ones(len(z_arcsec)), z_arcsec])
    prior = np.diag([0, (value_error / slope_sigma) ** 2])
    return np.linalg.solve(design.T @ design + prior, design.T @ values)


def _gauge_around(plate: PlateFigures, places_px: Array, offsets_mm: Array) -> Gauged:
    """Gauge the pixels at each [offset, xy] from each [trial, image, xy]. The answers are [trial, image, offset]."""
    mm_per_px = plate.scan.frame.mm_per_px
    points_px = places_px[..., None, :] + offsets_mm / mm_per_px
    radius_mm, contrast, joined = gauge(plate.scan.pixels, points_px.reshape(-1, 2), mm_per_px, plate.spots.rough.dark)
    shape = points_px.shape[:-1]
    return Gauged(radius_mm.reshape(shape), contrast.reshape(shape), joined.reshape(shape))


def _contrast_near(plate: PlateFigures, places_px: Array) -> Array:
    """Gauge the contrast at each place; on a flatbed, the highest at or beside it along the carriage's travel."""
    scatter_mm = plate.pose.scatter_mm
    steps = _FLATBED_STEPS if scatter_mm.max() > _FLATBED_SCATTER_MM else np.zeros(1)
    offsets_mm = np.zeros((len(steps), 2))
    offsets_mm[:, scatter_mm.argmax()] = steps * scatter_mm.max()
    return _gauge_around(plate, places_px, offsets_mm).contrast.max(-1)


def _blank_limit(contrast: Array) -> float:
    """Estimate the contrast that blank emulsion stays below. Most trials have the wrong second, and are blank."""
    ranks = [contrast.size * percentile // 100 for percentile in _BLANK_PERCENTILES]
    lower, upper = np.sort(contrast, axis=None)[ranks]
    return float(lower + _SIGNIFICANT_SIGMAS * (upper - lower) / _PERCENTILES_APART_SIGMAS)


def _nearby_peaks(plate: PlateFigures, places_px: Array) -> tuple[Array, Mask, Gauged]:
    """Find the highest local maximum of the contrast on a small grid about each [trial, image, xy].

    Return its pixel, whether there is one at all, and what was gauged there.
    """
    offsets_mm = np.maximum(_LEAST_GRID_STEP_MM, plate.pose.scatter_mm) * _GRID.astype(float)
    grid = _gauge_around(plate, places_px, offsets_mm)

    squares = grid.contrast.reshape(-1, 4, _GRID_SIDE, _GRID_SIDE)
    highest_around = sliding_window_view(squares, (3, 3), axis=(2, 3)).max((-1, -2))
    inner_contrast = grid.contrast[..., _INNER_NODES]
    is_maximum = inner_contrast >= highest_around.reshape(inner_contrast.shape)
    peak_contrast = np.where(is_maximum, inner_contrast, 0)

    flat_top = grid.contrast[..., _CENTRAL_NODE] > _FLAT_TOP_SHARE * grid.contrast.max(-1)
    node = np.where(flat_top, _CENTRAL_NODE, _INNER_NODES[peak_contrast.argmax(-1)])
    trial, image = np.indices(node.shape)
    at_peak = Gauged(
        radius_mm=grid.radius_mm[trial, image, node],
        contrast=grid.contrast[trial, image, node],
        joined=grid.joined[trial, image, node],
    )
    peaks_px = places_px + offsets_mm[node] / plate.scan.frame.mm_per_px
    return peaks_px, flat_top | peak_contrast.any(-1), at_peak


def _on_centred_figure(plate: PlateFigures, places_px: Array) -> Mask:
    """Mark the [trial, image, xy] that lie on an image of a figure whose four images are all centred."""
    all_centred = (plate.figures.members >= plate.spots.first_centred).all(1)
    centred = plate.figures.select(np.flatnonzero(all_centred))
    offsets_px = places_px[..., None, None, :] - centred.xy_px  # [trial, image, figure, figure's image, xy]
    distance_mm = np.linalg.norm(offsets_px * plate.scan.frame.mm_per_px, axis=-1)
    return np.any(distance_mm < centred.radius_mm[:, None], axis=(-1, -2))


def _has_two_alike(sizes: Array) -> Mask:
    """Mark the trials in which two of [trial, image] are of about one size. NaN is like nothing."""
    ascending = np.sort(sizes)
    return np.any(ascending[:, 1:] < _MOST_SIZE_RATIO * ascending[:, :-1], axis=1)
