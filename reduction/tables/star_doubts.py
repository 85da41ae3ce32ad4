"""Settles the places of a star list, by comparison with Hipparcos, and says what stays in doubt.

Each step tries the other readings that the file allows, and takes one only if it clearly fits better. Nothing can be
settled for stars that the bundled catalogue lacks; then the first reading stands, with a warning where it matters.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import groupby
from statistics import median
from typing import NamedTuple

from reduction.sky import comparison
from reduction.sky.equinox import B1950, ICRS, Equinox, at_epoch, in_icrs
from reduction.sky.stars import Star
from reduction.tables.star_frames import StarFrame, UsualEpoch

_APPARENT_ARCSEC = 6000.0  # precession since 1900

# These are chosen by judgement.
_OFF_ARCSEC = 2.0  # one star from its Hipparcos place: more than the orbit of a close double explains
_ALL_OFF_ARCSEC = 0.6  # the median star: more than the errors of the old catalogues
_LEAST_FOUND_SHARE = 0.3  # another reading of the places must find this share of the stars in Hipparcos,
_LEAST_FOUND_FACTOR = 3  # and so many times those of the first reading
FEWEST_STARS = 3


@dataclass(frozen=True)
class Listed:
    """A star as its row gives it, and the frame in which it is read.

    `of_motions` is the equinox of its proper motion, if that may differ from the place's. `rivals` are the other frames
    that the file's words may mean. `usual_epoch` serves for a modern place whose epoch is not stated.
    """

    star: Star
    frame: StarFrame
    rivals: tuple[StarFrame, ...] = ()
    of_motions: Equinox | None = None
    usual_epoch: UsualEpoch | None = None

    @property
    def equinox(self) -> Equinox:
        """The equinox of the place. An apparent place is not converted."""
        return ICRS if self.star.apparent else self.frame.equinox or ICRS

    @property
    def epoch_stated(self) -> bool:
        """Whether the file says when the star stood there."""
        return self.frame.epoch is not None

    def changed(self, **values: float) -> "Listed":
        """Give the same with other values of the star."""
        return replace(self, star=replace(self.star, **values))  # type: ignore[arg-type]

    def in_frame(self, frame: StarFrame) -> "Listed":
        """Read the place in a frame. Without an epoch it gets its catalogue's, or else that of the equinox."""
        return replace(self, frame=frame).changed(epoch=frame.epoch_or(self.usual_epoch))


@dataclass
class Remarks:
    """The warnings and notes of a `StarList`, while they are gathered."""

    source: str
    warnings: list[tuple[str, str]] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    def warn(self, text: str, star: str = "") -> None:
        self.warnings.append((star, f"In the star list {self.source}, {text}"))

    def note(self, text: str) -> None:
        self.notes.append(f"In the star list {self.source}, {text}")


def converted(listed: Sequence[Listed]) -> list[Star]:
    """Bring the stars' catalogue places to the ICRS."""
    stars = []
    for (equinox, of_motions), run in groupby(listed, lambda entry: (entry.equinox, entry.of_motions)):
        stars += in_icrs([entry.star for entry in run], equinox, of_motions)
    return stars


def hipparcos_pairs(listed: Sequence[Listed]) -> list[comparison.Pair]:
    """Pair a sample of the catalogue places, each at its listed epoch, with the Hipparcos stars."""
    catalogued = comparison.sample([entry for entry in listed if not entry.star.apparent])
    stars = [at_epoch(star, entry.star.epoch) for star, entry in zip(converted(catalogued), catalogued, strict=True)]
    return comparison.counterparts(stars)


def _found(listed: Sequence[Listed]) -> int:
    """Count the stars of a sample that stand where Hipparcos has a star."""
    apparent = comparison.namesakes(comparison.sample([entry.star for entry in listed if entry.star.apparent]))
    return len(hipparcos_pairs(listed)) + sum(comparison.distance_arcsec(pair) < _APPARENT_ARCSEC for pair in apparent)


class _Reading(NamedTuple):
    """One way to read all the places."""

    listed: list[Listed]
    in_hours: bool = False
    as_stated: bool = True


def _other_readings(listed: list[Listed], maybe_hours: bool) -> list[_Reading]:
    readings = [_Reading(listed)]
    for rank in range(max(len(entry.rivals) for entry in listed)):
        rival = [entry.in_frame(entry.rivals[rank]) if rank < len(entry.rivals) else entry for entry in listed]
        readings.append(_Reading(rival))
    if not any(entry.frame.equinox or entry.star.apparent for entry in listed):
        readings.append(
            _Reading([entry.in_frame(entry.frame._replace(equinox=B1950)) for entry in listed], as_stated=False)
        )
    if maybe_hours:
        for reading in list(readings):
            in_degrees = [entry.changed(ra_deg=15 * entry.star.ra_deg) for entry in reading.listed]
            readings.append(reading._replace(listed=in_degrees, in_hours=True))
    return readings[1:]


def settle_places(listed: list[Listed], maybe_hours: bool, remarks: Remarks) -> list[Listed]:
    """Take another equinox, or hours, where the file allows it and only that puts the stars on those of Hipparcos."""
    size = len(comparison.sample(listed))
    reading = _Reading(listed)
    found = _found(listed)
    if found < size / 2:
        needed = max(min(2, size), _LEAST_FOUND_SHARE * size, _LEAST_FOUND_FACTOR * found)
        for other in _other_readings(listed, maybe_hours):
            found_so = _found(other.listed)
            if found_so >= needed and found_so > found:
                reading = other
                found = found_so

    if reading.in_hours:
        remarks.note("the right ascensions are read as hours, since only that puts the stars where Hipparcos has them.")
    elif maybe_hours and not found:
        remarks.note('the right ascensions are read as degrees. If they are hours, head their column "ra (h)".')
    for equinox in dict.fromkeys(entry.equinox for entry in reading.listed if entry.equinox.fk4):
        remarks.warn(
            f"the places {'are of' if reading.as_stated else 'fit'} the equinox {equinox}, and are converted to the "
            "ICRS. The regional errors of such a catalogue remain; Hipparcos places are better."
        )
    if found < _LEAST_FOUND_SHARE * size:
        _warn_of_open_equinox(reading.listed, remarks)
    return reading.listed


def _warn_of_open_equinox(listed: Sequence[Listed], remarks: Remarks) -> None:
    if any(entry.star.epoch == B1950.year and not entry.frame.equinox for entry in listed):
        remarks.warn("the places have the epoch 1950, and are taken as ICRS. Add a column equinox: B1950 or J2000.")
    for entry in listed:
        others = [
            equinox for rival in entry.rivals if not (equinox := rival.equinox or ICRS).agrees_with(entry.equinox)
        ]
        if others:
            remarks.warn(
                f"the places are taken as {entry.equinox}, but the file's words may also mean {others[0]}. "
                'Say which year is the equinox and which the epoch, as in "equinox J1975, epoch 2000".'
            )
            return


def _size(arcsec: float) -> str:
    return f"{arcsec:.1f}″" if arcsec < 120 else f"{arcsec / 60:.0f}′" if arcsec < 7200 else f"{arcsec / 3600:.0f}°"


def check_names(stars: Sequence[Star], remarks: Remarks) -> None:
    """Warn of stars that are not where the Hipparcos star of their name is."""
    catalogued = [star for star in stars if not star.apparent]
    causes = "their epoch and equinox; apparent places belong under ra_app"
    _check_namesakes(catalogued, _OFF_ARCSEC, _ALL_OFF_ARCSEC, causes, remarks)
    apparent = [star for star in stars if star.apparent]
    _check_namesakes(apparent, _APPARENT_ARCSEC, _APPARENT_ARCSEC, "their units", remarks)


def _check_namesakes(stars: list[Star], one_arcsec: float, all_arcsec: float, causes: str, remarks: Remarks) -> None:
    distances = {pair[0].name: comparison.distance_arcsec(pair) for pair in comparison.namesakes(stars)}
    if len(distances) >= FEWEST_STARS and (usual := median(distances.values())) > all_arcsec:
        remarks.warn(f"the places lie about {_size(usual)} from those of Hipparcos. Check {causes}.")
        return
    for name, distance in distances.items():
        if distance > one_arcsec:
            remarks.warn(f"the place lies {_size(distance)} from that of Hipparcos. Check name and place.", name)
