"""A plate's solution without some of its stars. This is the only source of a value "without this star".

It is the plate's own method, with those stars out of both means and out of θ and the scale: the very result that
excluding them would give. They keep their own values, so their residuals against the others can be drawn.
"""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from reduction.basics.notation import format_dms, some
from reduction.checks.flags import Thresholds
from reduction.group import Reduction, Task, reduce_groups
from reduction.paper.results import GroupResult, StarResult
from reduction.plates.plate import Plate
from reduction.tube.readings import Reading


def task_of(plate: Plate, readings: Iterable[Reading]) -> Task:
    """Put aligned readings together with all else of a plate that its reduction needs."""
    frames = [plate.frames[number] for number in plate.used]
    return Task(
        tuple(readings),
        plate.observation,
        *plate.left_out(),
        scale_from_pattern=any(frame.scale_from_pattern for frame in frames),
        crack=frames[0].crack if frames else None,
    )


def reduced_without(stars: Collection[str], plate: Plate, reduction: Reduction, thresholds: Thresholds) -> Reduction:
    """Reduce the same readings again, without these stars and under the plate's own exclusions."""
    task = task_of(plate, reduction.readings)
    task = task._replace(no_time={*task.no_time, *stars}, no_lat={*task.no_lat, *stars})
    return reduce_groups([task], thresholds)[0]


class StarResidual(NamedTuple):
    """A star's φ and dU less those of its group. None if either lacks the value."""

    lat_arcsec: float | None
    du_s: float | None


@dataclass(frozen=True)
class WithoutFlagged:
    """The `result` and the `groups` of a plate without the flagged `stars`.

    If all of its stars are flagged, there is nothing to hold them against, and none is left out.
    """

    stars: frozenset[str]
    result: GroupResult
    groups: tuple[GroupResult, ...]

    @classmethod
    def of(
        cls, flagged: Collection[str], plate: Plate, reduction: Reduction, thresholds: Thresholds
    ) -> "WithoutFlagged":
        """Leave out those of the `flagged` stars that bear on the result."""
        reduced = {star.star for star in reduction.result.stars if star.z_m_arcsec is not None}
        stars = frozenset(reduced.intersection(flagged))
        if not stars or stars == reduced:
            return cls(frozenset(), reduction.result, reduction.groups)
        without = reduced_without(stars, plate, reduction, thresholds)
        return cls(stars, without.result, without.groups)

    @cached_property
    def residuals(self) -> Mapping[str, StarResidual]:
        """Every star's residuals, the flagged ones' too, against its own group or else against the whole plate."""
        on_plate = {star.star: _residual(star, self.result) for star in self.result.stars}
        return on_plate | {star.star: _residual(star, group) for group in self.groups for star in group.stars}

    @property
    def note(self) -> str:
        """The result in a sentence, with its method. Empty if no star is left out."""
        values = []
        if self.result.lat_deg is not None:
            values.append(f"φ {format_dms(self.result.lat_deg, decimals=3)}")
        if self.result.du_s is not None:
            values.append(f"dU {self.result.du_s:+.4f} s")
        if not self.stars or not values:
            return ""
        without = f"Without {some(sorted(self.stars))}, by the {self.result.method} method"
        return f"Flagged stars count until excluded. {without}: {', '.join(values)}."


def _residual(star: StarResult, group: GroupResult) -> StarResidual:
    lat_arcsec = None if star.lat_deg is None or group.lat_deg is None else (star.lat_deg - group.lat_deg) * 3600
    du_s = None if star.du_s is None or group.du_s is None else star.du_s - group.du_s
    return StarResidual(lat_arcsec, du_s)
