"""Catch names that fit the plate, but that no observer's programme could have given.

A catalogue has so many stars that now and then an unlisted star has the z_m, the t_m and the brightness of one that was
never exposed. No fit can tell such a double from the star itself. Two facts about the tube can: a cycle is timed only
for a star within the field, and two cycles cannot overlap. A double that breaks neither rule keeps the name.
"""

from collections.abc import Sequence
from dataclasses import dataclass

from reduction.sky.planning import SHARED_CYCLE_S
from reduction.sky.stars import Star
from reduction.tube.instrument import Instrument

# Stars of one cycle agree in its middle to the error of t_m, and separate cycles start whole seconds apart (derived).
SAME_CYCLE_S = 0.5
# The instrument file gives its field only roughly. Chosen by judgement.
FIELD_TOLERANCE_ARCSEC = 60.0


@dataclass(frozen=True)
class Passage:
    """A named star's passage through the field.

    `cycle_s` is the middle of the cycle that exposed it, as t_0 − t_m. `expected` says that the star belongs to the
    given group, or to a list so short that it is the plate's own.
    """

    star: Star
    z_arcsec: float
    cycle_s: float
    expected: bool


def _in_one_programme(first: Passage, second: Passage) -> bool:
    """Tell whether the list itself puts both stars on one plate."""
    same_group = first.star.group is not None and first.star.group == second.star.group
    return same_group or (first.expected and second.expected)


def _share_cycle(first: Passage, second: Passage) -> bool:
    return abs(first.cycle_s - second.cycle_s) < SAME_CYCLE_S


def beyond_field_arcsec(passage: Passage, others: Sequence[Passage], instrument: Instrument) -> float:
    """Return how far beyond the edge of the field the star passes, or 0 if there is a reason for it to be on the plate.

    The programme is a reason, since precession carries its stars out of the field. So is another star's cycle. A second
    star beyond the edge shows that the field is wider than the instrument file says.
    """
    field_arcsec = 60 * instrument.field_arcmin
    if passage.expected:
        return 0.0
    for other in others:
        if _in_one_programme(passage, other) or _share_cycle(passage, other) or abs(other.z_arcsec) > field_arcsec:
            return 0.0
    return max(abs(passage.z_arcsec) - field_arcsec, 0.0)


def overlapping_star(passage: Passage, others: Sequence[Passage], instrument: Instrument) -> Star | None:
    """Return a star whose cycle was under way during this star's, or None. Of the two, one name must be wrong.

    Stars so close in time that a programme takes them in one cycle are given the benefit of the doubt.
    """
    if passage.expected:
        return None
    cycle_length_s = 3 * instrument.interval_s + instrument.exposure_s
    for other in others:
        overlaps = SHARED_CYCLE_S < abs(passage.cycle_s - other.cycle_s) < cycle_length_s
        if overlaps and not _in_one_programme(passage, other):
            return other.star
    return None
