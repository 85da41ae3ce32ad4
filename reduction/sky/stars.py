"""Stars and star lists."""

import re
import unicodedata
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from functools import cached_property, lru_cache

from reduction.basics.messages import Message, note, warning
from reduction.basics.notation import NARROW, some

MAIN = "main"
EXTRA = "extra"
LARGEST_GROUP = 40  # a longer list without group numbers is a catalogue, not one plate's stars; chosen by judgement

_HIP_PREFIX = re.compile(r"^hip[_-]?0*(?=\d)")
_GAIA_PREFIX = re.compile(r"^gaiae?dr\d(?=\d{10,}$)")


@dataclass(frozen=True)
class Star:
    """An ICRS place at `epoch` (Julian years) or, if `apparent`, the apparent place at the transit.

    Proper motions are in mas a year, `pm_ra` with cos δ. `role` is "main" or "extra". The radial velocity is positive
    away from the Sun, and acts only together with a parallax. A list finds the star by its `other_names` too.
    `no_gaia_match` marks a star that keeps Hipparcos's motion in a list with Gaia's.
    """

    name: str
    ra_deg: float
    dec_deg: float
    pm_ra: float = 0.0
    pm_dec: float = 0.0
    parallax_mas: float = 0.0
    epoch: float = 2000.0
    mag: float | None = None
    group: int | None = None
    role: str = MAIN
    apparent: bool = False
    radial_velocity_km_s: float = 0.0
    other_names: tuple[str, ...] = ()
    no_gaia_match: bool = False

    @property
    def names(self) -> tuple[str, ...]:
        """All its names, the one that results show first."""
        return self.name, *self.other_names

    def __hash__(self) -> int:
        return hash(self.name)  # enough to tell stars apart, and much quicker than all the fields


@lru_cache(maxsize=4096)
def name_key(name: str) -> str:
    """Reduce a name to what tells its star apart: not spaces, letter case or the width of its characters.

    HIP 32, HIP_32 and HIP 000032 are one star too, and so are a Gaia number with and without its "Gaia DR3".
    """
    plain = unicodedata.normalize("NFC", "".join(name.split())).translate(NARROW).casefold()
    return _HIP_PREFIX.sub("hip", _GAIA_PREFIX.sub("", plain))


@dataclass(frozen=True)
class StarList:
    """Stars, and the name under which the list goes on record.

    `warnings` are the reader's doubts of the places, each as a star's name (empty for the whole list) and a text; they
    go on record with the list. `notes` say how the file was read, and are shown once.
    """

    name: str = ""
    stars: tuple[Star, ...] = ()
    warnings: tuple[tuple[str, str], ...] = ()
    notes: tuple[str, ...] = field(default=(), compare=False)

    def __iter__(self) -> Iterator[Star]:
        return iter(self.stars)

    def __len__(self) -> int:
        return len(self.stars)

    @cached_property
    def _index(self) -> dict[str, Star]:
        by_other_name = {name_key(name): star for star in self.stars for name in star.other_names}
        return by_other_name | {name_key(star.name): star for star in self.stars}

    @cached_property
    def _groups(self) -> dict[int, list[Star]]:
        groups: dict[int, list[Star]] = {}
        for star in self.stars:
            if star.group is not None:
                groups.setdefault(star.group, []).append(star)
        return groups

    def find(self, name: str) -> Star | None:
        """Find the star that has this among its names, or give None."""
        return self._index.get(name_key(name))

    @property
    def remarks(self) -> list[Message]:
        """All that the reader had to say, the warnings first. Stars with the same warning share one message."""
        stars_by_text: dict[str, list[str]] = {}
        for star, text in self.warnings:
            stars_by_text.setdefault(text, []).append(star)
        warnings = [warning(text, some(stars) if stars[0] else "") for text, stars in stars_by_text.items()]
        return [*warnings, *map(note, self.notes)]

    @property
    def messages(self) -> list[str]:
        """The `remarks` as the commands print them."""
        return [str(remark) for remark in self.remarks]

    def warnings_for(self, names: Iterable[str]) -> list[tuple[str, str]]:
        """List the warnings that concern a plate with these stars, each under the plate's spelling of the name."""
        if not self.warnings:
            return []
        spelling = {name_key(listed.name): name for name in names if (listed := self.find(name))}
        if not spelling:
            return []  # the plate uses nothing of this list
        of_plate = [(star, text) for star, text in self.warnings if not star or name_key(star) in spelling]
        return [(spelling.get(name_key(star), ""), text) for star, text in of_plate]

    def expected(self, group: int | None) -> tuple[Star, ...]:
        """List the stars to expect on a plate: the group's, or all of a short list, or none of a catalogue."""
        if group in self._groups:
            return tuple(self._groups[group])
        of_other_groups = group is not None and bool(self._groups)
        return () if of_other_groups or len(self) > LARGEST_GROUP else self.stars
