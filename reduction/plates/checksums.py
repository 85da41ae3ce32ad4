"""The checksum by which a result names the star list that it was made with.

Exported tables hold it, so a list must keep its checksum in every release.
"""

import hashlib
from collections import deque
from dataclasses import fields

from reduction.sky.stars import Star, StarList

# The fields that a star had in the first release. One that was added since is spelt out only where it is not at its
# default, here and in the archive, so that a list which does not use it stays the same list.
FIRST_STAR_FIELDS = (
    *("name", "ra_deg", "dec_deg", "pm_ra", "pm_dec", "parallax_mas", "epoch"),
    *("mag", "group", "role", "apparent"),
)
_LATER_STAR_FIELDS = [field for field in fields(Star) if field.name not in FIRST_STAR_FIELDS]

# Looked up by identity, since to hash a long list is slow. Chosen by judgement: an archive has few lists.
_RECENT: deque[tuple[StarList, str]] = deque(maxlen=8)


def star_list_sha256(stars: StarList) -> str:
    """Digest the stars' names, places, motions, groups and roles, but not the list's name. Empty for no stars."""
    if not stars:
        return ""
    for recent_list, checksum in tuple(_RECENT):  # a copy, as another thread may add to it
        if recent_list is stars:
            return checksum
    checksum = hashlib.sha256("".join(map(_line, stars)).encode()).hexdigest()
    _RECENT.append((stars, checksum))
    return checksum


def later_star_values(star: Star) -> dict[str, object]:
    """Give the values, other than defaults, of the fields that stars have gained since the first release."""
    values = {}
    for field in _LATER_STAR_FIELDS:
        value = getattr(star, field.name)
        if value != field.default:
            values[field.name] = value
    return values


def _line(star: Star) -> str:
    numbers = (star.ra_deg, star.dec_deg, star.pm_ra, star.pm_dec, star.parallax_mas, star.epoch)
    cells = [star.name, *(f"{number:z.10f}" for number in numbers), str(star.group), star.role, str(star.apparent)]
    cells += [f"{name}={value}" for name, value in later_star_values(star).items()]
    return ",".join(cells) + "\n"
