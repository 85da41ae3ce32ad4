"""Star lists with the corrections of a series applied. Places are moved; proper motions stay as they are.

Corrections hold only for the list that the groups were reduced with, and best near the series' mean date.
"""

import math
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from reduction.basics.exceptions import InputError
from reduction.basics.notation import counted
from reduction.series.corrections import CoordinateCorrection, Corrections, PlaceCorrection, StarCorrection
from reduction.series.quantities import Estimate
from reduction.sky.stars import Star, StarList, name_key
from reduction.tube.instrument import RHO
from reduction.tube.readings import Array


def corrected_stars(star_list: StarList, corrections: Corrections) -> StarList:
    """Correct a list. Stars that were not observed keep their places; it is an InputError if all do.

    Where the groups came without their stars, every star takes the correction of its group.
    """
    import erfa

    icrs_to_date = np.eye(3) if corrections.mjd is None else erfa.pnm06a(erfa.DJM0, corrections.mjd)
    by_name: dict[str, list[StarCorrection]] = {}
    for correction in corrections.stars:
        by_name.setdefault(name_key(correction.star), []).append(correction)

    stars = []
    n_corrected = 0
    for star in star_list:
        place = _best_of_groups(by_name.get(name_key(star.name), [])) if by_name else corrections.of_group(star.group)
        if place.dec or place.ra:
            stars.append(_moved(star, place, icrs_to_date))
            n_corrected += 1
        else:
            stars.append(star)
    if not n_corrected:
        raise InputError(f"The series gives no correction for any star of the list “{star_list.name}”.")
    return StarList(_new_name(star_list.name, n_corrected, corrections), tuple(stars), star_list.warnings)


def with_corrected_stars(plate_list: StarList, corrected: StarList) -> StarList:
    """Give a plate's list the places and the name of the corrected one. An empty list stays as it is."""
    if not len(plate_list):
        return plate_list
    stars = tuple(corrected.find(star.name) or star for star in plate_list)
    return replace(plate_list, name=corrected.name, stars=stars)


def _best_of_groups(in_each_group: list[StarCorrection]) -> PlaceCorrection:
    """Choose for each coordinate of a star the correction that rests on most plates."""

    def best(candidates: Iterable[CoordinateCorrection | None]) -> Estimate | None:
        known = [candidate for candidate in candidates if candidate]
        return max(known, key=lambda candidate: candidate.n).total if known else None

    return PlaceCorrection(dec=best(star.dec for star in in_each_group), ra=best(star.ra for star in in_each_group))


def _moved(star: Star, correction: PlaceCorrection, icrs_to_date: Array) -> Star:
    """Shift a star along the axes of the date, which precession has turned against those of the ICRS."""
    import erfa

    dec_arcsec = correction.dec.value if correction.dec else 0.0
    ra_s = correction.ra.value if correction.ra else 0.0
    to_date = np.eye(3) if star.apparent else icrs_to_date
    ra_of_date, dec_of_date = erfa.c2s(to_date @ erfa.s2c(math.radians(star.ra_deg), math.radians(star.dec_deg)))
    corrected = erfa.s2c(ra_of_date + 15 * ra_s / RHO, dec_of_date + dec_arcsec / RHO)
    ra, dec = erfa.c2s(to_date.T @ corrected)
    return replace(star, ra_deg=math.degrees(ra) % 360, dec_deg=math.degrees(dec))


def _new_name(old_name: str, n_corrected: int, corrections: Corrections) -> str:
    """Add to a list's name what was done to it, since that name goes on record with every result."""
    done = f"{counted(n_corrected, 'star')} corrected from {counted(corrections.n, 'group')}"
    if corrections.years:
        first, last = corrections.years[0], corrections.years[-1]
        done += f" of {first}" if first == last else f" of {first}–{last}"
    if corrections.tide_removed:
        done += ", tide removed"
    if corrections.lat.missing or (corrections.time.offsets and corrections.time.missing):
        done += ", chain not closed"
    return f"{old_name}; {done}" if old_name else done
