"""The bundled stars that Hipparcos or Gaia show to be close pairs or to accelerate.

A close pair leaves one blurred image, whose centre is neither star's place. An accelerating star has a companion too,
and is not where a straight motion puts it decades earlier. `resources/pack_gaia.py` gathers the evidence.

A star is known by its HIP number, in any list and under any of its names. The marks are no part of a star list, so they
change no stored list and no result. A star without a mark may still be double.
"""

from collections.abc import Iterable
from enum import IntFlag
from functools import lru_cache
from typing import NamedTuple

from reduction.sky.gaia import gaia_array
from reduction.sky.hipparcos import hip_number
from reduction.sky.stars import Star, StarList

_UNITS_PER_ARCSEC = 100


class Evidence(IntFlag):
    """What a mark rests on. The packed file stores these values."""

    HIPPARCOS_COMPONENTS = 1  # Hipparcos resolved the entry into several stars
    HIPPARCOS_PHOTOCENTRE = 2  # it saw the centre of light move in an orbit, or with the brightness
    GAIA_PAIR = 4  # Gaia has two sources there
    HIPPARCOS_ACCELERATION = 8  # the solution needed seven or nine parameters
    MOTION_ANOMALY = 16  # the motion from Hipparcos to Gaia is not that of Hipparcos


_CLOSE_PAIR = Evidence.HIPPARCOS_COMPONENTS | Evidence.HIPPARCOS_PHOTOCENTRE | Evidence.GAIA_PAIR


class DoubleMark(NamedTuple):
    """A star's mark. The separation is Gaia's, of 2016, and None unless Gaia has both stars."""

    evidence: Evidence
    separation_arcsec: float | None

    @property
    def is_close_pair(self) -> bool:
        """Whether a companion was seen; else it shows only in the star's motion."""
        return bool(self.evidence & _CLOSE_PAIR)

    def __str__(self) -> str:
        if self.separation_arcsec is not None:
            return f"close pair, {self.separation_arcsec:.1f}″ apart"
        return "close pair" if self.is_close_pair else "accelerating"


def double_mark(star: Star | str) -> DoubleMark | None:
    """Look up the mark of a listed star, or of a name such as "HIP 104032"."""
    names = [star] if isinstance(star, str) else star.names
    return next(filter(None, map(_mark_of_name, names)), None)


@lru_cache(maxsize=4096)
def _mark_of_name(name: str) -> DoubleMark | None:
    hip = hip_number(name)
    if hip is None:
        return None
    evidence = gaia_array("evidence")
    if hip >= len(evidence) or not evidence[hip]:
        return None
    separation_arcsec = int(gaia_array("separation")[hip]) / _UNITS_PER_ARCSEC
    return DoubleMark(Evidence(int(evidence[hip])), separation_arcsec or None)


def star_notes(names: Iterable[str], star_list: StarList) -> list[str]:
    """Name those of a plate's stars that are double, and those that lack the Gaia motion which the others have."""
    listed = {name: star for name in names if (star := star_list.find(name))}
    doubles = [f"{name} ({mark})" for name, star in listed.items() if (mark := double_mark(star))]
    unmatched = [name for name, star in listed.items() if star.no_gaia_match]
    notes = []
    if doubles:
        notes.append(f"Double stars, whose images may lie off their listed places: {', '.join(doubles)}.")
    if unmatched:
        notes.append(f"Stars without a safe match in Gaia keep Hipparcos's motion: {', '.join(unmatched)}.")
    return notes
