"""Which group a plate holds, by its stars, where nobody has said. No result rests on the answer."""

from collections import Counter
from collections.abc import Iterable, Sequence

from reduction.paper.night_groups import FEWEST_FOR_MAJORITY
from reduction.sky.observation import Observation
from reduction.sky.programme import BUNDLED_NAME, table_1
from reduction.sky.stars import Star
from reduction.tube.instrument import potsdam

# Both chosen by judgement.
_POTSDAM_WITHIN_DEG = 0.01  # of latitude
_TABLE_1_MARGIN_S = 90  # a star may lie so far outside its group's printed range of right ascension


def inferred_group(stars: Iterable[str], observation: Observation) -> int | None:
    """Find the group to which at least half of the listed stars belong, unless another has several too.

    At Potsdam, if most of the stars have no number, all go by the right ascensions of the paper's Table 1.
    """
    listed = list(filter(None, map(observation.stars.find, stars)))
    numbers = [star.group for star in listed if star.group is not None]
    if 2 * len(numbers) < len(listed) and _table_1_applies(observation):
        numbers = _numbers_by_table_1(listed, observation)
    if not numbers:
        return None
    (commonest, count), *others = Counter(numbers).most_common()
    rival_count = max((other_count for _, other_count in others), default=0)
    has_rival = rival_count >= min(FEWEST_FOR_MAJORITY, count)
    return commonest if 2 * count >= len(listed) and not has_rival else None


def _table_1_applies(observation: Observation) -> bool:
    """It does at Potsdam, unless the user's list has groups of its own."""
    at_potsdam = abs(observation.instrument.lat_deg - potsdam().lat_deg) < _POTSDAM_WITHIN_DEG
    star_list = observation.stars
    has_own_groups = star_list.name != BUNDLED_NAME and any(star.group is not None for star in star_list)
    return at_potsdam and not has_own_groups


def _numbers_by_table_1(stars: Sequence[Star], observation: Observation) -> list[int]:
    return [
        row.group
        for transit in observation.transits(stars)
        for row in table_1()
        if row.ra_first_s - _TABLE_1_MARGIN_S < transit.ra_s < row.ra_last_s + _TABLE_1_MARGIN_S
    ]
