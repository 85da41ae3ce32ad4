"""Settles what a star list leaves open, by comparison with Hipparcos, and says what stays in doubt.

Each step tries the other readings that the file allows, and takes one only if it clearly fits better. Nothing can be
settled for stars that the bundled catalogue lacks; then the first reading stands, with a warning where it matters.
"""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import groupby
from statistics import fmean, median
from typing import NamedTuple

from reduction.sky import comparison
from reduction.sky.equinox import B1950, ICRS, Equinox, at_epoch, in_icrs
from reduction.sky.stars import Star
from reduction.tables.star_columns import in_mas
from reduction.tables.star_frames import StarFrame, UsualEpoch

_APPARENT_ARCSEC = 6000.0  # precession since 1900
_EPOCHS_APART = 16.0  # years from J2000 to Gaia's epoch

# These are chosen by judgement.
_OFF_ARCSEC = 2.0  # one star from its Hipparcos place: more than the orbit of a close double explains
_ALL_OFF_ARCSEC = 0.6  # the median star: more than the errors of the old catalogues
_MATTERS_MAS = 20.0  # the mean shift of a group's stars that a latitude would begin to show
_LEAST_FOUND_SHARE = 0.3  # another reading of the places must find this share of the stars in Hipparcos,
_LEAST_FOUND_FACTOR = 3  # and so many times those of the first reading
_FITTING_MOTION_MAS = 1.5  # a year: the median star's motion is then that of Hipparcos
_OTHER_MOTIONS_SHARE = 0.3  # another system of the motions must leave less than this share of the difference
_FEWEST_STARS = 3
_FEWEST_FOR_FK4_MOTIONS = 5  # beside modern places, where nothing hints at them

_MOTION_UNITS = {"pm_dec": ("arcsec/yr", "arcsec/cy"), "pm_ra": ("arcsec/yr", "arcsec/cy", "s/yr", "s/cy", "ms/yr")}
_NO_COSINE = "mas/yr without cos δ"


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

    @property
    def assumed_epoch(self) -> UsualEpoch | None:
        """The epoch that its kind of catalogue has, if it has one."""
        if self.equinox == B1950:
            return UsualEpoch(B1950.year, "the catalogues of B1950")
        return self.usual_epoch if self.equinox.agrees_with(ICRS) else None

    def changed(self, **values: float) -> "Listed":
        """Give the same with other values of the star."""
        return replace(self, star=replace(self.star, **values))  # type: ignore[arg-type]

    def in_frame(self, frame: StarFrame) -> "Listed":
        """Read the place in a frame. Without an epoch it gets its catalogue's, or else that of the equinox."""
        listed = replace(self, frame=frame)
        assumed = listed.assumed_epoch
        epoch = frame.epoch or (assumed.year if assumed else listed.equinox.year)
        return listed if epoch == self.star.epoch else listed.changed(epoch=epoch)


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
    for (equinox, of_motions), run in groupby(listed, lambda one: (one.equinox, one.of_motions)):
        stars += in_icrs([one.star for one in run], equinox, of_motions)
    return stars


def _pairs(listed: Sequence[Listed]) -> list[comparison.Pair]:
    """Pair a sample of the catalogue places, each at its listed epoch, with the Hipparcos stars."""
    catalogued = comparison.sample([one for one in listed if not one.star.apparent])
    stars = [at_epoch(star, one.star.epoch) for star, one in zip(converted(catalogued), catalogued, strict=True)]
    return comparison.counterparts(stars)


def _found(listed: Sequence[Listed]) -> int:
    """Count the stars of a sample that stand where Hipparcos has a star."""
    apparent = comparison.namesakes(comparison.sample([one.star for one in listed if one.star.apparent]))
    return len(_pairs(listed)) + sum(comparison.distance_arcsec(pair) < _APPARENT_ARCSEC for pair in apparent)


class _Reading(NamedTuple):
    """One way to read all the places."""

    listed: list[Listed]
    in_hours: bool = False
    as_stated: bool = True


def _other_readings(listed: list[Listed], maybe_hours: bool) -> list[_Reading]:
    readings = [_Reading(listed)]
    for rank in range(max(len(one.rivals) for one in listed)):
        rival = [one.in_frame(one.rivals[rank]) if rank < len(one.rivals) else one for one in listed]
        readings.append(_Reading(rival))
    if not any(one.frame.equinox or one.star.apparent for one in listed):
        readings.append(_Reading([one.in_frame(one.frame._replace(equinox=B1950)) for one in listed], as_stated=False))
    if maybe_hours:
        for reading in list(readings):
            in_degrees = [one.changed(ra_deg=15 * one.star.ra_deg) for one in reading.listed]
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
    for equinox in dict.fromkeys(one.equinox for one in reading.listed if one.equinox.fk4):
        remarks.warn(
            f"the places {'are of' if reading.as_stated else 'fit'} the equinox {equinox}, and are converted to the "
            "ICRS. The regional errors of such a catalogue remain; Hipparcos places are better."
        )
    if found < _LEAST_FOUND_SHARE * size:
        _warn_of_open_equinox(reading.listed, remarks)
    return reading.listed


def _warn_of_open_equinox(listed: Sequence[Listed], remarks: Remarks) -> None:
    if any(one.star.epoch == B1950.year and not one.frame.equinox for one in listed):
        remarks.warn("the places have the epoch 1950, and are taken as ICRS. Add a column equinox: B1950 or J2000.")
    for one in listed:
        others = [equinox for rival in one.rivals if not (equinox := rival.equinox or ICRS).agrees_with(one.equinox)]
        if others:
            remarks.warn(
                f"the places are taken as {one.equinox}, but the file's words may also mean {others[0]}. "
                'Say which year is the equinox and which the epoch, as in "equinox J1975, epoch 2000".'
            )
            return


def _scale(unit: str, star: Star) -> float:
    return math.cos(math.radians(star.dec_deg)) if unit == _NO_COSINE else in_mas(unit, star.dec_deg) or 1.0


def settle_motion_unit(listed: list[Listed], column: str, heading: str, stated: bool, remarks: Remarks) -> list[Listed]:
    """Check the unit of `pm_ra` or `pm_dec`. `stated` says whether the file gives one under that heading."""
    moving = {one.star.name: one.star for one in listed if getattr(one.star, column)}
    pairs = [(moving[star.name], other) for star, other in _pairs(listed) if star.name in moving]
    units = ["mas/yr", *_MOTION_UNITS[column]]
    if column == "pm_ra":
        units.append(_NO_COSINE)
    readings = {unit: [getattr(star, column) * _scale(unit, star) for star, _ in pairs] for unit in units}
    unit = comparison.fit_unit(readings, [getattr(other, column) for _, other in pairs]) if pairs else units[0]

    if unit == units[0]:
        tiny = len(moving) >= _FEWEST_STARS and all(abs(getattr(star, column)) < 1 for star in moving.values())
        vouched_for = pairs or re.match(r"(?i)pm|\w+_mas_", heading)  # such headings stand for mas a year
        if moving and not stated and (tiny or not vouched_for):
            remarks.warn(
                f"the proper motion {column} is read as mas/yr{', and seems too small' if tiny else ''}. "
                f'Head the column with its unit, as in "{column} (arcsec/yr)".'
            )
        return listed
    if unit is None or stated:
        remarks.warn(f"the proper motions {column} are far from those of Hipparcos. Check the column and its unit.")
        return listed
    mend = "Multiply them by cos δ." if unit == _NO_COSINE else f'To confirm it, head the column "{column} ({unit})".'
    remarks.warn(f"the proper motions {column} are read as {unit}, since only that fits Hipparcos. {mend}")
    return [one.changed(**{column: getattr(one.star, column) * _scale(unit, one.star)}) for one in listed]


def _as_inertial(one: Listed) -> Listed:
    """Read an FK4 place's motion as astropy writes it. Without an epoch, astropy took the axes of the equinox."""
    if not one.equinox.fk4:
        return one
    equinox = one.equinox._replace(inertial=True, obstime=None if one.epoch_stated else one.equinox.year)
    return replace(one, frame=one.frame._replace(equinox=equinox), of_motions=None)


def _motion_misses_mas(listed: Sequence[Listed]) -> list[float]:
    return [math.hypot(star.pm_ra - other.pm_ra, star.pm_dec - other.pm_dec) for star, other in _pairs(listed)]


def settle_motion_system(listed: list[Listed]) -> tuple[list[Listed], str]:
    """Take the motions for the FK4's or for modern ones, where only that fits Hipparcos. If so, say it in words."""
    misses = _motion_misses_mas(listed)
    if len(misses) < _FEWEST_STARS or median(misses) < _FITTING_MOTION_MAS:
        return listed, ""
    as_modern = "read as modern ones and not as the FK4's"
    readings = []
    if any(one.equinox.fk4 for one in listed):
        readings.append((list(map(_as_inertial, listed)), as_modern))
    if any((one.of_motions or one.equinox).fk4 for one in listed):
        readings.append(([replace(one, of_motions=ICRS) for one in listed], as_modern))
    elif len(misses) >= _FEWEST_FOR_FK4_MOTIONS:
        of_fk4 = [replace(one, of_motions=one.equinox if one.equinox.fk4 else B1950) for one in listed]
        readings.append((of_fk4, "read as the FK4's"))

    best = (listed, "")
    least_mas = _OTHER_MOTIONS_SHARE * median(misses)
    for reading, words in readings:
        misses_so = _motion_misses_mas(reading)
        if len(misses_so) >= _FEWEST_STARS and median(misses_so) < least_mas:
            best = (reading, f"{words}, since only that fits Hipparcos")
            least_mas = _OTHER_MOTIONS_SHARE * median(misses_so)
    return best


class EpochOutcome(NamedTuple):
    """`reason` says in words why an epoch that is not stated was taken. `vouched` is False if nothing confirms it."""

    listed: list[Listed]
    reason: str = ""
    vouched: bool = True


def settle_epoch(listed: list[Listed], remarks: Remarks) -> EpochOutcome:
    """Check the epochs that are stated, and find those that are not."""
    catalogued = [one for one in listed if not one.star.apparent]
    if better := comparison.fit_epoch(_pairs([one for one in catalogued if one.epoch_stated])).better:
        remarks.warn(f"the places fit Hipparcos at the epoch {better:g}, not at the one stated. Correct the epoch.")
    undated = [one for one in catalogued if not one.epoch_stated]
    if not undated:
        return EpochOutcome(listed)

    fit = comparison.fit_epoch(_pairs(undated))
    if fit.better:
        epoch = _refined_epoch(undated, fit.better)
        if epoch not in comparison.USUAL_EPOCHS:
            remarks.warn(
                f"no epoch is stated. The places fit Hipparcos at {epoch:g}, which is used. "
                "Add a column epoch with the exact one."
            )
        dated = [one if one.epoch_stated or one.star.apparent else one.changed(epoch=epoch) for one in listed]
        return EpochOutcome(dated, "which fits Hipparcos")
    if fit.confirmed:
        return EpochOutcome(listed, "which fits Hipparcos")
    if assumed := undated[0].assumed_epoch:
        return EpochOutcome(listed, f"as for {assumed.catalogue}", vouched=False)
    _warn_of_open_epoch(undated, remarks)
    return EpochOutcome(listed, vouched=False)


def _refined_epoch(undated: Sequence[Listed], epoch: float) -> float:
    """Fit once more in the FK4, whose axes turn, so that the conversion itself depends on the epoch."""
    if not any(one.equinox.fk4 for one in undated):
        return epoch
    return comparison.best_epoch(_pairs([one.changed(epoch=epoch) for one in undated])) or epoch


def _warn_of_open_epoch(undated: Sequence[Listed], remarks: Remarks) -> None:
    taken = undated[0].star.epoch
    years = max(_EPOCHS_APART, abs(taken - ICRS.year))
    shift_mas = years * fmean(math.hypot(one.star.pm_ra, one.star.pm_dec) for one in undated)
    if shift_mas > _MATTERS_MAS:
        remarks.warn(
            f"no epoch is stated, and {taken:g} is used. Another may move the stars by {shift_mas / 1000:.2f}″. "
            "Add a column epoch: 1991.25 for Hipparcos, 2016.0 for Gaia DR3, 2000.0 for SIMBAD."
        )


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
    if len(distances) >= _FEWEST_STARS and (usual := median(distances.values())) > all_arcsec:
        remarks.warn(f"the places lie about {_size(usual)} from those of Hipparcos. Check {causes}.")
        return
    for name, distance in distances.items():
        if distance > one_arcsec:
            remarks.warn(f"the place lies {_size(distance)} from that of Hipparcos. Check name and place.", name)
