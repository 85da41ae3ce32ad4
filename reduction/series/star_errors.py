"""Stars that lie off their group on every night. That is an error of the star list, and no plate's fault.

The input is the summaries of an archive's plates. On each plate a star's φ or dU is held against its group's median,
and the median of these deviations is the star's offset. The offset is reported if it is large against the error of one
star, against its own error and against the offsets of the list's other stars, and if it shows on most plates.

Plates and stars with faults of their own are left out. Smaller errors are left to the star corrections of the series.
"""

import math
import statistics
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from operator import attrgetter
from typing import NamedTuple

from reduction.checks.flags import Flag
from reduction.checks.kinds import FlagKind
from reduction.checks.ranking import spoils_all_stars
from reduction.paper.results import StarResult
from reduction.paper.weights import STAR_ARCSEC, STAR_S
from reduction.plates.assessment import Summary
from reduction.sky.stars import name_key

# These are chosen by judgement. `benchmarks/check.py` counts the findings that they raise with a sound list.
_FEWEST_NIGHTS = 3
_FEWEST_STARS_IN_GROUP = 4
_FEWEST_STARS_IN_LIST = 8  # to judge how far its places are usually off
_SMALLEST_OFFSET = 2.0  # in errors of one star
_SHOWING_SHARE_OF_OFFSET = 1 / 3  # the offset shows on a plate whose deviation is at least this share of it
_SHOWING_SHARE_OF_PLATES = 0.8

# Both hold for a normal distribution.
_SIGMA_PER_MEDIAN_DEVIATION = 1.48
_ERROR_OF_MEDIAN = 1.25  # over that of a mean: √(π/2)


class _Coordinate(NamedTuple):
    """Declination or right ascension, and the result in which its error shows."""

    name: str
    result: Callable[[StarResult], float | None]
    counts_in_mean: Callable[[StarResult], bool]
    to_unit: float
    unit: str
    error_of_one_star: float  # the paper's
    kinds: tuple[str, ...]  # of the flags that an error raises on a single plate
    wording: str


_DECLINATION = _Coordinate(
    name="declination",
    result=attrgetter("lat_deg"),
    counts_in_mean=attrgetter("in_lat"),
    to_unit=3600.0,
    unit="″",
    error_of_one_star=STAR_ARCSEC,
    kinds=(FlagKind.LATITUDE, FlagKind.STAR),
    wording="φ lies {:+.2f}″",
)
_RIGHT_ASCENSION = _Coordinate(
    name="right ascension",
    result=attrgetter("du_s"),
    counts_in_mean=attrgetter("in_time"),
    to_unit=1.0,
    unit="s",
    error_of_one_star=STAR_S,
    kinds=(FlagKind.TIME,),
    wording="dU lies {:+.3f} s",
)


@dataclass(frozen=True)
class StarError:
    """One finding for all the plates of one list. It is shown with the plate `host`, where it can be accepted."""

    flag: Flag
    star_list_sha256: str
    host: int
    accepted: bool
    kinds: tuple[str, ...]  # of the single plates' flags that it can explain
    tolerance: float  # by which their size may differ from its own

    def explains(self, flag: Flag) -> bool:
        """Tell whether a plate's flag shows no more than this error of the list."""
        same_size = abs((flag.size or 0.0) - (self.flag.size or 0.0)) < self.tolerance
        return same_size and flag.kind in self.kinds and name_key(flag.star) == name_key(self.flag.star)


@dataclass
class _StarHistory:
    """One star, plate by plate, and its deviation from the median of its group on each."""

    plates: list[Summary] = field(default_factory=list)
    results: list[StarResult] = field(default_factory=list)
    deviations: list[float] = field(default_factory=list)

    @property
    def n_nights(self) -> int:
        return len({plate.night for plate in self.plates})


def star_errors(summaries: Iterable[Summary]) -> list[StarError]:
    """Find the errors of each star list that the plates are reduced with. Simulated plates are kept apart."""
    plates_by_list = defaultdict[tuple[str, bool], list[Summary]](list)
    for summary in summaries:
        plates_by_list[summary.star_list_sha256, summary.simulated].append(summary)
    return [
        error
        for plates in plates_by_list.values()
        for coordinate in (_DECLINATION, _RIGHT_ASCENSION)
        for error in _errors_of_list(plates, coordinate)
    ]


def _errors_of_list(plates: list[Summary], coordinate: _Coordinate) -> Iterator[StarError]:
    stars = [star for star in _histories(plates, coordinate) if star.n_nights >= _FEWEST_NIGHTS]
    if not stars:
        return
    offsets = [statistics.median(star.deviations) for star in stars]
    residuals = [
        deviation - offset for star, offset in zip(stars, offsets, strict=True) for deviation in star.deviations
    ]
    one_star = max(coordinate.error_of_one_star, _robust_scatter(residuals))
    # In an old catalogue every place is a little off, and only those that stand out from the rest are errors.
    scatter_of_list = _robust_scatter(offsets) if len(offsets) >= _FEWEST_STARS_IN_LIST else 0.0
    sigmas = plates[0].thresholds.sigmas

    for star, offset in zip(stars, offsets, strict=True):
        error_of_offset = _ERROR_OF_MEDIAN * one_star / math.sqrt(len(star.deviations))
        if abs(offset) < max(_SMALLEST_OFFSET * one_star, sigmas * scatter_of_list, sigmas * error_of_offset):
            continue
        error = _finding(star, offset, coordinate, tolerance=sigmas * one_star)
        if error:
            yield error


def _robust_scatter(values: list[float]) -> float:
    return _SIGMA_PER_MEDIAN_DEVIATION * statistics.median(map(abs, values))


def _histories(plates: list[Summary], coordinate: _Coordinate) -> Iterable[_StarHistory]:
    """Follow each star through the plates on which neither it nor the whole plate is at fault."""
    histories = defaultdict[str, _StarHistory](_StarHistory)
    for plate in plates:
        if any(map(spoils_all_stars, plate.open_flags)):
            continue
        faulty = {flag.star for flag in plate.flags if flag.traits.image_fault}
        for group in plate.groups:
            sound = [star for star in group.stars if star.star not in faulty]
            for star, deviation in _deviations(sound, coordinate):
                history = histories[name_key(star.star)]
                history.plates.append(plate)
                history.results.append(star)
                history.deviations.append(deviation)
    return histories.values()


def _deviations(stars: list[StarResult], coordinate: _Coordinate) -> list[tuple[StarResult, float]]:
    """Hold each star of one group against their median. Too few stars have no median to trust."""
    results = [(star, value) for star in stars if (value := coordinate.result(star)) is not None]
    if len(results) < _FEWEST_STARS_IN_GROUP:
        return []
    group_median = statistics.median([value for _, value in results])
    return [(star, (value - group_median) * coordinate.to_unit) for star, value in results]


def _finding(star: _StarHistory, offset: float, coordinate: _Coordinate, tolerance: float) -> StarError | None:
    """Report a large offset, unless only some plates show it, or the star already counts in no mean."""
    n_plates = len(star.deviations)
    n_showing = sum(deviation / offset > _SHOWING_SHARE_OF_OFFSET for deviation in star.deviations)
    counting = [i for i, result in enumerate(star.results) if coordinate.counts_in_mean(result)]
    if n_showing < _SHOWING_SHARE_OF_PLATES * n_plates or not counting:
        return None

    oldest_unsigned = min(counting, key=lambda i: (star.plates[i].signed is not None, star.plates[i].id))
    host = star.plates[oldest_unsigned]
    headline = f"Its {coordinate.wording.format(offset)} from its group's on {n_showing} of {n_plates} plates."
    advice = (
        f"They are of {star.n_nights} nights, so the fault is in the star list {host.star_list}. Correct its "
        f"{coordinate.name} or its proper motion there, and reduce the plates with the new list."
    )
    name = star.results[oldest_unsigned].star
    flag = Flag.worded(name, FlagKind.CATALOGUE, headline, advice, size=offset, unit=coordinate.unit)
    accepted = any(
        (result.star, flag.key) in plate.accepted for plate, result in zip(star.plates, star.results, strict=True)
    )
    return StarError(flag, host.star_list_sha256, host.id, accepted, coordinate.kinds, tolerance)
