"""Decide whether a plate is cracked, or its picture stretched or bent.

Each model of `paper/deformation.py` is fitted, and must lower the misfit by more than its hurdle. The best is taken if
it leaves images as sharp as a sound plate's, and if it does not rest on a star or two. Blunders and places that fit no
model are set aside on the way, and left to the other checks.

It finds nothing with fewer than three stars. Without a star list it sees no stretch, and no crack that runs between the
rows or the columns of all figures. What a flatbed's uneven carriage explains as well is left to
`plates/carriage.py`.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from reduction.basics.numerics import spread
from reduction.checks.crack_search import likeliest_crack
from reduction.checks.flags import Thresholds
from reduction.checks.image_residuals import largest_abs
from reduction.paper.deformation import Deformation, DeformationModel
from reduction.paper.deformation_fit import FIGURE, PLACE, DeformationFit, Departures
from reduction.paper.night_groups import FEWEST_FOR_MAJORITY
from reduction.paper.plate_images import Mask, PlateImages, StarIndices, unless_shapeless
from reduction.tube.geometry import CrackLine
from reduction.tube.picture_axes import ReadingSource

# Falls of the misfit. Tuned with benchmarks/geometry.py, on other seeds than it reports, so that about one sound
# scan in 300 is refitted, and hardly any is called cracked.
_STRETCH_HURDLE = 11.0
_CAMERA_HURDLE = 19.0
_LIKELY_CAMERA_HURDLE = 14.0  # where the picture is probably a camera's
_CRACK_HURDLE = 32.0
_ADDED_STRETCH_HURDLE = 8.0  # beside a camera's bend or a crack
_LEAST_MISFIT_OF_CRACK = 10.0  # a sound plate has 0 ± 12; below this, the slow search for a line is spared
_CARRIAGE_HURDLE = 3.0  # beyond its Occam penalty
_WITHOUT_WORST_STARS_SHARE = (
    0.3  # of the hurdle must be cleared even without the worst star; for a crack, the worst two
)

# The rest are chosen by judgement. Scatters are in expected errors.
_SHARP_SCATTER = 1.35  # a model may leave so much,
_EXPLAINED_SHARE = 0.6  # or this share of what there was,
_POOR_SCATTER = 2.0  # but never more than this
_ASTRAY_PLACES_SCATTER = 3.0  # the night, the list or the mirroring is then wrong
_OUTLIER_SIGMAS = 4.0
_MOST_SET_ASIDE = 4
_OUT_OF_ORDER_MM = 0.5  # a larger residual is no deformation's
_MOST_STARS = 64  # the search for a crack grows with their square


class _Rules(NamedTuple):
    """What the user has asked to be fitted, and how the readings were made."""

    given: DeformationModel
    source: ReadingSource

    def hurdle(self, model: DeformationModel) -> float:
        """Give the fall of the misfit that a model must bring, for what it has beyond the given one."""
        hurdle = 0.0
        if model.camera:
            hurdle += _LIKELY_CAMERA_HURDLE if self.source is ReadingSource.CAMERA else _CAMERA_HURDLE
        if model.crack != self.given.crack:
            hurdle += _CRACK_HURDLE
        if model.stretch != self.given.stretch:
            hurdle += _ADDED_STRETCH_HURDLE if hurdle else _STRETCH_HURDLE
        return hurdle

    def cost(self, fit: DeformationFit) -> float:
        """Charge a fit's misfit with its hurdle."""
        return fit.misfit + self.hurdle(fit.model)


def find_deformation(
    plate: PlateImages,
    source: ReadingSource,
    *,
    usable: Mask | None = None,
    groups: Sequence[StarIndices] | None = None,
    drawn_crack: CrackLine | None = None,
    sensor_rad: float = 0.0,
    thresholds: Thresholds | None = None,
) -> Deformation | None:
    """Fit the deformation that the `usable` stars show, if any. A measuring machine's readings can only be cracked.

    `groups` are the stars that share one φ and dU; by default all do. A `drawn_crack`, in the frame's millimetres, is
    fitted however small its shift. `sensor_rad` is the direction of the picture's rows of pixels in the frame.
    """
    if plate.placement is None:
        return None
    used = plate.adjustable & (largest_abs(plate.rough_fit.residuals_mm) < _OUT_OF_ORDER_MM)
    if usable is not None:
        used &= usable
    if not FEWEST_FOR_MAJORITY <= used.sum() <= _MOST_STARS:
        return None
    error_mm = (thresholds or Thresholds()).position_um / 1000
    with unless_shapeless():
        departures = Departures.of(plate, used, groups or [np.arange(len(used))], error_mm)
        if drawn_crack is not None:
            drawn_crack = CrackLine.through(departures.axes.to_plate([drawn_crack.start, drawn_crack.end]))
        given = DeformationModel(stretch=plate.observation.affine, crack=drawn_crack)
        rules = _Rules(given, source)
        departures, best = _best_without_outliers(departures, rules)
        if source.is_picture:
            is_found = best.model != given and not _carriage_fits_better(departures, best, rules, sensor_rad)
        else:
            is_found = best.model.crack != given.crack
        if is_found and _leaves_sharp_images(best, departures.fit(given)):
            return departures.deformation(best)
        if drawn_crack is not None:
            return departures.deformation(departures.fit(given))
    return None


def _best_without_outliers(departures: Departures, rules: _Rules) -> tuple[Departures, DeformationFit]:
    """Choose a model, set aside what does not fit it, and choose again. `given` holds what the user has asked for."""
    best = _best_fit(departures, rules)
    for _ in range(_MOST_SET_ASIDE):
        misfitting_rows = _misfitting_rows(departures, best)
        if misfitting_rows is None:
            break
        departures = departures.without(misfitting_rows)
        best = _best_fit(departures, rules)
    return departures, best


def _best_fit(departures: Departures, rules: _Rules) -> DeformationFit:
    """Let ever richer models challenge the best so far.

    On a machine a stretch is fitted too, lest a wrong interval of the cycle pass for a crack.
    """
    plain = departures.fit(rules.given)
    stretched = departures.fit(replace(rules.given, stretch=True))
    best = _winner(departures, rules, holder=plain, challengers=[stretched])
    if rules.source.is_picture:
        bent = [departures.fit(replace(fit.model, camera=True)) for fit in (plain, stretched)]
        best = _winner(departures, rules, holder=best, challengers=bent)
    if rules.given.crack is not None:
        return best
    uncracked = (plain, stretched) if rules.source.is_picture else (plain,)
    cracked = [_with_crack(departures, rules, fit) for fit in uncracked]
    return _winner(departures, rules, holder=best, challengers=[fit for fit in cracked if fit.model.crack])


def _with_crack(departures: Departures, rules: _Rules, fit: DeformationFit) -> DeformationFit:
    """Add the likeliest crack to a fit, if the crack itself earns its place."""
    line = likeliest_crack(departures, fit) if fit.misfit > _LEAST_MISFIT_OF_CRACK else None
    if line is None:
        return fit
    return _winner(departures, rules, holder=fit, challengers=[departures.fit(replace(fit.model, crack=line))])


def _winner(
    departures: Departures, rules: _Rules, *, holder: DeformationFit, challengers: list[DeformationFit]
) -> DeformationFit:
    """Take the best challenger if it clears its hurdle, and not merely by explaining a blunder or two."""
    best = min([holder, *challengers], key=rules.cost)
    if best is holder:
        return holder
    others = departures
    worst_first = np.argsort(-(holder.residuals**2).sum((1, 2))).tolist()
    for star in worst_first[: 1 if best.model.crack == rules.given.crack else 2]:
        others = others.without((star,))
    fall = others.fit(holder.model).misfit - others.fit(best.model).misfit
    added_hurdle = rules.hurdle(best.model) - rules.hurdle(holder.model)
    return best if fall > _WITHOUT_WORST_STARS_SHARE * added_hurdle else holder


def _misfitting_rows(departures: Departures, fit: DeformationFit) -> tuple[int | slice, ...] | None:
    """Point to rows that do not fit: a star with a blunder, else all places along an axis, else one place."""
    counted = departures.weights > 0
    sizes = np.abs(fit.residuals)
    figures = sizes[:, FIGURE]
    limit = _OUTLIER_SIGMAS * max(spread(figures[counted[:, FIGURE]]), 1) if counted.any() else math.inf
    if figures.max() > limit:
        return (int(figures.max((1, 2)).argmax()),)
    places = sizes[:, PLACE]
    for axis in (0, 1):
        along_axis = places[counted[:, PLACE, axis], axis]
        if len(along_axis) and spread(along_axis) > _ASTRAY_PLACES_SCATTER:
            return np.s_[:, PLACE, axis]
    star, axis = map(int, np.unravel_index(places.argmax(), places.shape))
    return (star, PLACE, axis) if places.max() > limit else None


def _leaves_sharp_images(best: DeformationFit, plain: DeformationFit) -> bool:
    return best.scatter <= min(max(_SHARP_SCATTER, _EXPLAINED_SHARE * plain.scatter), _POOR_SCATTER)


def _carriage_fits_better(departures: Departures, best: DeformationFit, rules: _Rules, sensor_rad: float) -> bool:
    """Try an uneven carriage along either axis of the picture, which may have been turned since it was scanned."""
    for quarter_turns in (0, 1):
        travel_rad = sensor_rad + quarter_turns * math.pi / 2 - departures.axes.theta_rad
        rival = departures.fit(replace(rules.given, travel_rad=travel_rad))
        if rival.misfit + rival.occam_penalty + _CARRIAGE_HURDLE < rules.cost(best):
            return True
    return False
