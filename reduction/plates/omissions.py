"""What was measured on a plate and does not count, and why: by a person's word, or for want of something.

A star that was never read is no omission. Nor is a star's want of dU, or of φ, where the whole plate has none.
"""

from collections.abc import Collection
from dataclasses import dataclass, replace

from reduction.group import Reduction
from reduction.paper.results import StarResult
from reduction.plates.plate import WHOLE_STAR, Plate, Removal
from reduction.sky.stars import EXTRA
from reduction.tube.readings import IMAGES

_NO_REASON = Removal(WHOLE_STAR, reason="")


@dataclass(frozen=True)
class Omission:
    """A star, or an image of it, that does not count. The `verdict` says what was done, and `who` did it, if anybody.

    `is_left_out` is false for an image that was passed over while its star still counts. `listed_group` is the group
    to which the star list gives the star.
    """

    star: str
    verdict: str
    reason: str
    who: str = ""
    by_operator: bool = False
    is_left_out: bool = True
    listed_group: int | None = None

    def __str__(self) -> str:
        return f"{self.star} {self.verdict} ({self.reason or 'no reason given'})"


def omissions(plate: Plate, reduction: Reduction) -> tuple[Omission, ...]:
    """List the omissions of the stars in the result, in their order, and then the stars that an operator took out."""
    found = [omission for star in reduction.result.stars for omission in _of_reduced_star(star, plate, reduction)]
    found += _stars_taken_out(plate, reduction)
    return tuple(_with_listed_group(omission, plate) for omission in found)


def _with_listed_group(omission: Omission, plate: Plate) -> Omission:
    listed = plate.observation.stars.find(omission.star)
    return replace(omission, listed_group=listed.group) if listed else omission


def _of_reduced_star(star: StarResult, plate: Plate, reduction: Reduction) -> list[Omission]:
    found = _images_passed_over(star, plate)
    if star.in_time and star.in_lat:
        return found
    name = star.star
    misses_time = not star.in_time and reduction.result.du_s is not None
    misses_lat = not star.in_lat and reduction.result.lat_deg is not None
    decision = plate.decisions.get(name)
    if decision and decision.excludes:
        found.append(Omission(name, decision.verdict, decision.note, decision.who))
        misses_time = misses_time and not decision.no_time
        misses_lat = misses_lat and not decision.no_lat
    is_explained = any(omission.by_operator and omission.is_left_out for omission in found)
    if (misses_time or misses_lat) and not is_explained:
        verdict = _not_in(time=misses_time, latitude=misses_lat)
        found.append(Omission(name, verdict, _what_is_wanting(star, plate, reduction)))
    return found


def _not_in(*, time: bool, latitude: bool) -> str:
    if time and latitude:
        return "not in time and latitude"
    return "not in time" if time else "not in latitude"


def _images_passed_over(star: StarResult, plate: Plate) -> list[Omission]:
    if not plate.missing:
        return []
    found = []
    for image in IMAGES:
        if (star.star, image) in plate.missing and (star.star, image) not in plate.unfound:
            removal = plate.removal(star.star, image) or _NO_REASON
            omission = _by_operator(star.star, f"image {image} passed over", removal)
            found.append(replace(omission, is_left_out=star.z_m_arcsec is None))
    return found


def _what_is_wanting(star: StarResult, plate: Plate, reduction: Reduction) -> str:
    """Say why the reduction itself could not count a star."""
    listed = plate.observation.stars.find(star.star)
    if star.z_m_arcsec is None:
        read = {reading.image for reading in reduction.readings if reading.star == star.star}
        return f"it has {len(read)} of its 4 images"
    if listed is None:
        return "not in the star list"
    if listed.role == EXTRA and not plate.observation.count_extra:
        return "an extra star"
    if star.du_s is None and star.in_lat:
        return "no clock reading"
    return "flagged"  # and rejected for that, which only `reduce --reject-flagged` does


def _stars_taken_out(plate: Plate, reduction: Reduction) -> list[Omission]:
    """List the stars that were withdrawn, or skipped with readings. One that is still on the other scan counts."""
    verdicts = {star: "withdrawn" for frame in plate.used for star in plate.still_withdrawn(frame)}
    if plate.skipped:
        read = {star for frame, (star, _, _) in plate.readings if frame in plate.used}
        verdicts |= dict.fromkeys(sorted(plate.skipped & read), "skipped")
    found = []
    for star, verdict in verdicts.items():
        removal = plate.removal(star) or _NO_REASON
        decision = plate.decisions.get(star)
        if reduction.result.star(star):
            found.append(replace(_by_operator(star, "withdrawn from one scan", removal), is_left_out=False))
        elif decision and not removal.reason:  # the reviewer gave the reason that the operator did not
            found.append(_by_operator(star, verdict, Removal(WHOLE_STAR, decision.note, decision.who)))
        else:
            found.append(_by_operator(star, verdict, removal))
    return found + _stars_passed_over(plate, reduction, verdicts.keys())


def _stars_passed_over(plate: Plate, reduction: Reduction, listed_already: Collection[str]) -> list[Omission]:
    """List the images, passed over for a reason, of the stars that have no reading left."""
    stars = [star for star in plate.removals if star not in listed_already and not reduction.result.star(star)]
    return [omission for star in stars for omission in _images_passed_over(StarResult(star), plate)]


def _by_operator(star: str, verdict: str, removal: Removal) -> Omission:
    return Omission(star, verdict, removal.reason, removal.who, by_operator=True)
