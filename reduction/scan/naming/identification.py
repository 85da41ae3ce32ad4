"""Name a plate's figures from the star list, and say what stays in doubt."""

import math
from collections import Counter
from dataclasses import dataclass
from datetime import date

import numpy as np
from numpy.typing import NDArray

from reduction.basics.exceptions import InputError
from reduction.basics.numerics import median
from reduction.checks.flags import Flag
from reduction.paper.published import DIURNAL_ABERRATION_S
from reduction.scan.naming.chance_fits import FIELD_TOLERANCE_ARCSEC, Passage, beyond_field_arcsec, overlapping_star
from reduction.scan.naming.evidence import measured, measured_z_t
from reduction.scan.naming.matching import Candidates, match
from reduction.scan.naming.priors import Company
from reduction.scan.naming.weighing import weigh
from reduction.sky.observation import Observation
from reduction.sky.stars import Star
from reduction.sky.station import predicted
from reduction.tube.geometry import SIDE, Placement, image_positions
from reduction.tube.instrument import Instrument
from reduction.tube.readings import Array

FEWEST_NAMED = 2
_LEAST_ODDS, _OWN_LIST_ODDS = 1e4, 1e3  # of the whole naming against chance; a short list is seldom another plate's
_HOPEFUL, _POSSIBLE, _LIKELY, _SURE = 0.02, 0.2, 0.85, 0.997  # a figure is centred; mentioned; named; not warned of
_LISTED = 0.97  # what a figure needs to be taken for any star that was not expected
_SURE_MIRROR = 0.999
_AWAITED = 0.05
_LAT_OFFSET_ARCSEC = 6.0
_TRUE_SCANNER_MM = np.full(2, 0.007)


@dataclass(frozen=True)
class Name:
    """The star of one figure. `exchanged`: its rows must change places to give z_m its sign, in the frame as it is."""

    figure: int
    star: Star
    exchanged: bool


@dataclass(frozen=True)
class Naming:
    """`names` are in order of transit. `mirror` is the probability that the frame's mirroring must be reversed.

    `hopeful` are the figures that may be listed stars, and `awaited` the stars that may be there but have no name.
    """

    names: tuple[Name, ...]
    mirror: float
    warnings: tuple[Flag, ...]
    notes: tuple[str, ...]
    hopeful: tuple[int, ...]
    awaited: tuple[Star, ...]

    @property
    def mirrored(self) -> bool | None:
        """Whether the frame's mirroring must be reversed; None if that is undecided."""
        return None if 1 - _SURE_MIRROR < self.mirror < _SURE_MIRROR else self.mirror > 0.5


def _candidates(observation: Observation, night: date, reach_arcsec: float) -> tuple[list[Star], Candidates]:
    """The listed stars that cross the field between the noons of that night."""
    listed, instrument = list(observation.stars), observation.instrument
    # Precession alone tells which stars are far outside the field, and saves computing their places.
    ra_deg, dec_deg = np.array([(star.ra_deg, star.dec_deg) for star in listed]).T
    years = np.array([0 if star.apparent else night.year + 0.5 - 2000 for star in listed])
    z_arcsec = (instrument.lat_deg - dec_deg) * 3600 - 20.04 * years * np.cos(np.radians(ra_deg))
    reach_arcsec = max(reach_arcsec, 60 * instrument.field_arcmin) + 150
    stars = [listed[row] for row in np.flatnonzero(np.abs(z_arcsec) < reach_arcsec)] or listed[:1]
    dec_deg, t0_s, mjd = np.array([(p.dec_deg, p.t0_s, p.mjd) for p in observation.transits(stars)]).T
    du_s, lat_deg = map(float, predicted(instrument, median(mjd)))
    late_s = math.nan if observation.clock_s is None else observation.clock_s + DIURNAL_ABERRATION_S - du_s
    foretold = np.array([(lat_deg - instrument.lat_deg) * 3600, late_s])
    # The paths are curved, so a star in the zenith has a figure of some height.
    bent = float(image_positions(0.0, 0.0, instrument)[0, :, 1] @ SIDE) / (4 * instrument.a_y)
    z_arcsec, mag = (instrument.lat_deg - dec_deg) * 3600 + bent, np.array([star.mag for star in stars], float)
    return stars, Candidates(z_arcsec, t0_s, mag, Company(stars, t0_s, observation), foretold)


def _check_group(named: list[Star], observation: Observation) -> tuple[list[Flag], list[str]]:
    """A warning if the stars are another group's, and a note on the expected stars that are not on the plate."""
    group, warnings = observation.group, []
    likely, members = max(Counter(star.group for star in named).items(), key=lambda item: (bool(item[0]), item[1]))
    own = sum(star in observation.stars.expected(group) for star in named)
    if group is not None and likely is not None and members > 2 * own:
        text = f"The stars are those of group {likely}, not of group {group}: check the group's number."
        warnings, group = [Flag("", "group", text)], likely
    elif group is not None and not own and observation.stars.expected(group):
        warnings = [Flag("", "group", f"None of the stars belongs to group {group}: check the group's number.")]
    elif group is None and members > 0.8 * len(named) and not observation.stars.expected(None):
        group = likely
    lost = [star.name for star in observation.stars.expected(group) if star not in named]
    return warnings, [f"Listed but not found: {', '.join(lost)}."] if lost else []


def _names(
    found: Array, stars: list[Star], expected: NDArray[np.bool_], z_arcsec: Array
) -> tuple[list[tuple[int, Name]], list[Flag], list[str]]:
    """The names with their stars' numbers, and what there is to say of those that are not sure."""
    names, warnings, notes = [], [], []
    for figure in np.flatnonzero(found.sum((1, 2)) >= _POSSIBLE).tolist():
        chances, where = found[figure], f"The star {abs(z_arcsec[figure]):.0f}″ from the zenith"
        row, exchanged = divmod(int(chances.argmax()), 2)
        star, each = stars[row], chances.sum(1)
        fitting = [stars[s].name for s in np.argsort(-each)[:3] if each[s] >= each[row] / 300]
        if chances.max() >= _LIKELY and (expected[row] or max(each.sum(), found[:, row].sum()) >= _LISTED):
            names.append((row, Name(figure, star, bool(exchanged))))
            if chances.max() < _SURE:
                rival = (
                    fitting[1] if fitting[1:] else "its two rows exchanged" if each[row] > _SURE else "an unlisted star"
                )
                text = f"Its name is likely, but {rival} would fit too. Compare with the observing log, or exclude it."
                warnings.append(Flag(star.name, "naming", text))
        elif each[row] >= _SURE:
            notes.append(f"{star.name} is left out: its two rows of images cannot be told apart.")
        else:
            notes.append(f"{where} is left out: it may be {' or '.join(sorted(fitting))}, but is not sure.")
    return names, warnings, notes


def _without_chance_fits(
    numbered: list[tuple[int, Name]], passages: list[Passage], warned: set[str], instrument: Instrument
) -> tuple[list[tuple[int, Name]], list[Flag], list[str]]:
    """The names that an observer could have exposed, and what there is to say of those that he hardly could."""
    kept, warnings, notes = [], [], []
    for entry, passage in zip(numbered, passages, strict=True):
        others = [other for other in passages if other is not passage]
        beyond_arcsec = beyond_field_arcsec(passage, others, instrument)
        outside = f"passes outside the instrument's field of ±{instrument.field_arcmin:g}′"
        if beyond_arcsec > FIELD_TOLERANCE_ARCSEC:
            notes.append(
                f"The star {abs(passage.z_arcsec):.0f}″ from the zenith is left out: it fits {passage.star.name}, but "
                f"that star {outside}. If it was observed, name the plate from a list of its own stars."
            )
            continue
        kept.append(entry)
        rival = overlapping_star(passage, others, instrument)
        if passage.star.name not in warned and (beyond_arcsec or rival):
            reason = f"Its cycle would overlap that of {rival.name}" if rival else f"It {outside}"
            text = f"{reason}, so it may be an unlisted star. Compare with the observing log, or exclude it."
            warnings.append(Flag(passage.star.name, "naming", text))
    return kept, warnings, notes


def _unlisted(z_arcsec: Array) -> list[str]:
    if len(z_arcsec) > 5:
        return [f"{len(z_arcsec)} other stars crossed the field and are not in the list. That is normal."]
    distances = ", ".join(f"{z:.0f}″" for z in sorted(np.abs(z_arcsec)))
    return [f"Stars that are not in the list are left out, at {distances} from the zenith."] if distances else []


def identify(
    xy: Array,
    light: Array,
    placement: Placement,
    night: date,
    observation: Observation,
    scatter_mm: Array = _TRUE_SCANNER_MM,
    real: Array | float = 1.0,
) -> Naming:
    """Name [figure, image, xy], in the frame's mm. Which row is 3→1 is arbitrary.

    `light` is the logarithm of each figure's contrast times its area, and `scatter_mm` that of the images along the
    frame's axes. `real` is the chance that a figure is a star at all. The clock reading is not needed. An InputError
    says that the list does not fit, or fits in more than one way.
    """
    instrument = observation.instrument
    z_arcsec = measured_z_t(xy, placement, instrument)[:, 0]
    stars, candidates = _candidates(observation, night, float(np.abs(z_arcsec).max()))
    seen = measured(xy, light, real * np.ones(len(xy)), placement, scatter_mm, candidates.foretold, instrument)
    found, likely = match(seen, candidates, instrument), seen.listed > 0.6
    if found.log_odds < math.log(_OWN_LIST_ODDS if candidates.company.expected.all() else _LEAST_ODDS):
        few = " So few stars may settle nothing: then measure the plate by hand." * bool(likely.sum() < 4)
        raise InputError(
            f"The {len(xy)} stars on the plate cannot be named: they do not fit the star list better than chance "
            f"would, between the noon of {night} and the next. Check the night, the list and the instrument.{few}"
        )
    chances, exposed = weigh(seen, candidates, found, instrument)
    numbered, warnings, notes = _names(chances, stars, candidates.company.expected, z_arcsec)
    passages = [
        Passage(
            name.star,
            candidates.z_arcsec[row] + found.mean[0],
            candidates.t0_s[row] - (-1 if name.exchanged else 1) * found.hand * seen.t[name.figure],
            candidates.company.expected[row],
        )
        for row, name in numbered
    ]
    numbered, doubted, dropped = _without_chance_fits(numbered, passages, {w.star for w in warnings}, instrument)
    warnings += doubted
    notes += dropped
    if len(numbered) < FEWEST_NAMED:
        said = " ".join([*notes[:3], "Measure it by hand."])
        raise InputError(f"The plate is ambiguous: its stars fit the list in several ways. {said}")
    names = tuple(name for _, name in sorted(numbered, key=lambda pair: candidates.t0_s[pair[0]]))
    rows, named, listed = [name.figure for name in names], [name.star for name in names], chances.sum((1, 2))

    if 1 - _SURE_MIRROR < found.mirrored < _SURE_MIRROR:
        text = (
            "The stars do not tell whether the scan is mirrored, which would reverse every t_m. Say how the plate lay."
        )
        warnings.append(Flag("", "mirror", text))
    # Faint stars that are not listed are normal. Bright ones in the middle of their cycles are not.
    if (strangers := int((likely & (listed < _POSSIBLE) & (light > median(light[rows]))).sum())) > max(len(names), 3):
        text = f"{strangers} bright stars are not in the list, and only {len(names)} are: check the night and the list."
        warnings.append(Flag("", "naming", text))
    if abs(offset := found.mean[0]) > _LAT_OFFSET_ARCSEC:
        warnings.append(
            Flag("", "date", f"The stars put the latitude {offset:+.0f}″ from the instrument's: check the night.")
        )
    doubts, lost = _check_group(named, observation)
    unsure = (exposed > _AWAITED) | (chances.sum((0, 2)) > _HOPEFUL)
    return Naming(
        names,
        found.mirrored,
        (*doubts, *warnings),
        (*lost, *notes, *_unlisted(z_arcsec[(listed < _POSSIBLE) & (seen.real > 0.5)])),
        tuple(np.flatnonzero(likely | (listed > _HOPEFUL)).tolist()),
        tuple(stars[row] for row in np.flatnonzero(unsure) if stars[row] not in named),
    )
