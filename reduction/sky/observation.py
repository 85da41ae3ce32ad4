"""What a reduction needs to know beside the readings."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from datetime import date
from math import nan

import numpy as np

from reduction.basics.exceptions import InputError
from reduction.sky.places import Night, Transit, transits, transits_of_nights
from reduction.sky.stars import Star, StarList
from reduction.tube.instrument import Instrument, potsdam
from reduction.tube.readings import Array

PUBLISHED = "published"
RIGOROUS = "rigorous"
METHODS = (PUBLISHED, RIGOROUS)
FIRST_YEAR = 1900
LAST_YEAR = 2099
LARGEST_CLOCK_S = 1  # dt_U runs from a pulse to the next whole second
LARGEST_REVERSAL_ERROR_ARCSEC = 3600  # one degree, chosen by judgement


@dataclass(frozen=True)
class Observation:
    """The circumstances of a plate, and how it is to be reduced. What is None stays uncomputed.

    `night` is the evening's date. `clock_s` is dt_U. `sidereal_time_s` is S_0 at 0ʰ UT of that date, if ERFA's is not
    wanted. `du_near_s` settles the whole second of dU in place of the IERS value. `affine` lets the rigorous method
    solve for unequal scales and skew. `count_extra` says whether extra stars enter the group's means.
    `old_almanac` says that the apparent places and the S_0 that were given are on the system of almanacs before 1984:
    FK4 and Newcomb's sidereal time. `reversal_error_arcsec` is ω of (23): the head turned by 180° + ω.

    Each field has a row in `options.py`, which gives it its flag, its column and its field in the dialogs.
    """

    night: date | None = None
    group: int | None = None
    clock_s: float | None = None
    stars: StarList = field(default_factory=StarList)
    instrument: Instrument = field(default_factory=potsdam)
    sidereal_time_s: float | None = None
    du_near_s: float | None = None
    method: str = PUBLISHED
    affine: bool = False
    count_extra: bool = True
    old_almanac: bool = False
    reversal_error_arcsec: float = 0.0

    def __post_init__(self) -> None:
        if self.method not in METHODS:
            raise InputError(f"The method is {' or '.join(METHODS)}, not {self.method!r}.")
        if self.night is not None and not FIRST_YEAR <= self.night.year <= LAST_YEAR:
            raise InputError(
                f"The night {self.night} is outside {FIRST_YEAR} to {LAST_YEAR}, where star places are computed."
            )
        if self.clock_s is not None and not abs(self.clock_s) <= LARGEST_CLOCK_S:
            raise InputError(f"The clock reading is {self.clock_s:g}; dt_U is a fraction of a second, such as 0.5118.")
        limit = LARGEST_REVERSAL_ERROR_ARCSEC
        if not abs(self.reversal_error_arcsec) <= limit:
            raise InputError(
                f"The reversal error is {self.reversal_error_arcsec:g}″; it must lie between −{limit}″ and {limit}″."
            )

    def transits(self, stars: Sequence[Star]) -> list[Transit]:
        """Compute the transits of many stars at once, which is quicker than one by one. Empty without the night."""
        if self.night is None:
            return []
        return transits(stars, self.night, self.instrument, self.sidereal_time_s, self.old_almanac)

    def places(self, names: Sequence[str]) -> tuple[Array, Array, Array]:
        """Give the stars' apparent δ in degrees, and t_0 and MJD of their transits. NaN is unknown."""
        values = np.full((len(names), 3), nan)
        listed = {row: star for row, name in enumerate(names) if (star := self.stars.find(name))}
        if self.night is None:
            for row, star in listed.items():
                if star.apparent:
                    values[row, 0] = star.dec_deg
        elif listed:
            passages = self.transits(list(listed.values()))
            values[list(listed)] = [(passage.dec_deg, passage.t0_s, passage.mjd) for passage in passages]
        return values[:, 0], values[:, 1], values[:, 2]

    def transit(self, name: str) -> Transit | None:
        """Compute the transit of a listed star, or give None without the star or the night."""
        if self.night is None or (star := self.stars.find(name)) is None:
            return None
        return self.transits([star])[0]

    def dec_deg(self, name: str) -> float | None:
        """Give a star's apparent declination. A list of apparent places gives it even without the night."""
        if transit := self.transit(name):
            return transit.dec_deg
        star = self.stars.find(name)
        return star.dec_deg if star and star.apparent else None

    def expected_z_arcsec(self, name: str) -> float | None:
        """Give the zenith distance to expect of a star: the adopted latitude less δ, the paper's (z_m)."""
        dec_deg = self.dec_deg(name)
        return None if dec_deg is None else (self.instrument.lat_deg - dec_deg) * 3600


def place_ahead(plates: Iterable[tuple[Observation, Iterable[str]]]) -> None:
    """Compute the transits of many plates' stars at once, so that `places` finds them ready. This changes no result."""
    nights = []
    for observation, names in plates:
        if observation.night is None:
            continue
        night = Night(
            observation.night, observation.instrument.lon_s, observation.sidereal_time_s, observation.old_almanac
        )
        listed = [star for star in map(observation.stars.find, names) if star]
        nights.append((night, listed))
    transits_of_nights(nights)
