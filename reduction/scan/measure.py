"""Measure a scan without an operator. `measure_scan` and `_measure` show the stages in order.

| Stage | Module | Hands on |
|---|---|---|
| 1. Detect the spots | `finding/detection.py` | `DetectedSpots` |
| 2. Find the pattern | `finding/search.py`, at the scale that `finding/scale.py` finds | `PlateFigures` |
| 3. Centre the images | `figure_centring.py` | `PlateFigures`, with better spots |
| 4. Name the figures | `figure_naming.py` | `NamedFigures` |
| 5. Search the listed places | `listed.py` | `PlacesToCentre`, back to stage 3 |
| Number the images | `readout.py` | `Measurement` |

Centring is slow, so only figures that may be listed stars are centred, and better centres may change the names. So
stages 3 to 5 repeat until the spots stay the same. Stages 2 and 4 may refuse a plate, with an InputError that says why.
docs/automatic-measurement.md has a picture of each stage.
"""

from collections.abc import Sequence
from dataclasses import replace

from reduction.basics.exceptions import InputError
from reduction.basics.progress import Progress
from reduction.plates.frames import Frame
from reduction.plates.measurement import Measurement
from reduction.scan.figure_centring import centre_figures, centre_places, new_deblender
from reduction.scan.figure_naming import can_name, hopeful_figures, likely_listed_figures, name_stars
from reduction.scan.finding.plate_figures import PlateFigures, refit
from reduction.scan.finding.plate_scan import PlateScan
from reduction.scan.finding.scale import find_pattern_at_any_scale
from reduction.scan.listed import search_listed_places
from reduction.scan.pixels.filters import Pixels
from reduction.scan.readout import read_out
from reduction.sky.observation import Observation
from reduction.sky.stars import Star

# Chosen by judgement.
_MOST_ROUNDS = 4  # of stages 3 to 5
DONE_AFTER_PATTERN = 0.5  # for the progress bar


def measure_scan(
    pixels: Pixels, frame: Frame, observation: Observation, progress: Progress | None = None
) -> Measurement:
    """Measure every listed star on a scan, at any angle, mirrored or not, positive or negative.

    The readings are in order of transit. Without a night or a star list, all stars are measured and called "Star 1"
    and so on, brightest first. An InputError says why no pattern was found or the plate cannot be named. `progress` is
    called with the share that is done, and may raise to cancel. Of several plates, the frame's outline must say which.
    """
    progress = progress or ignore_progress
    progress(0.0)
    pattern = find_pattern_at_any_scale(PlateScan(pixels, frame, observation.instrument))  # stages 1 and 2
    (measurement,) = measure_patterns([pattern], observation, progress)
    return measurement


def measure_scans(
    first_pixels: Pixels,
    first_frame: Frame,
    second_pixels: Pixels,
    second_frame: Frame,
    observation: Observation,
    progress: Progress | None = None,
) -> tuple[Measurement, Measurement]:
    """Measure two scans of one plate, turned against each other, for `turned_scans.combine`.

    The stars are named once, from the good coordinate of each scan. That is much surer than naming a flatbed's scan
    alone, and both scans get the same stars. What concerns the plate as a whole is said in the first measurement.
    """
    progress = progress or ignore_progress
    progress(0.0)
    patterns = [find_pattern_at_any_scale(PlateScan(first_pixels, first_frame, observation.instrument))]
    try:
        patterns.append(find_pattern_at_any_scale(PlateScan(second_pixels, second_frame, observation.instrument)))
    except InputError as error:
        raise InputError(f"Second scan: {error}") from error
    first, second = measure_patterns(patterns, observation, progress)
    return first, second


def measure_patterns(plates: Sequence[PlateFigures], observation: Observation, progress: Progress) -> list[Measurement]:
    """Measure a plate whose pattern has been found, on one scan or on two. The second repeats nothing of the first."""
    try:
        first, *others = _measure(plates, observation, progress)
    except InputError as error:
        scan = plates[0].scan
        if scan.refuted_dpi is None:
            raise
        hint = f"The pattern fits {scan.frame.dpi_x:.0f} dpi and not {scan.refuted_dpi:g}, as another tube's might."
        raise InputError(f"{error} {hint}") from error
    return [first, *(_without_repeats(other, first) for other in others)]


def _without_repeats(second: Measurement, first: Measurement) -> Measurement:
    new_warnings = tuple(flag for flag in second.warnings if flag not in first.warnings)
    new_notes = tuple(note for note in second.notes if note not in first.notes)
    return replace(second, warnings=new_warnings, notes=new_notes)


def _measure(plates: Sequence[PlateFigures], observation: Observation, progress: Progress) -> list[Measurement]:
    """Run the stages from 3 on. Every list here has one entry for each scan."""
    progress(DONE_AFTER_PATTERN)
    deblenders = [new_deblender(plate) for plate in plates]
    if can_name(observation):  # stage 3, for a few figures: the naming needs some exact places to begin with
        plates = [
            refit(centre_figures(plate, likely_listed_figures(plate), deblender))
            for plate, deblender in zip(plates, deblenders, strict=True)
        ]
    namings = name_stars(plates, observation)  # stage 4

    already_sought: set[Star] = set()
    for round_number in range(1, _MOST_ROUNDS + 1):
        progress(DONE_AFTER_PATTERN + (1 - DONE_AFTER_PATTERN) * round_number / (_MOST_ROUNDS + 1))
        sought = [star for star in namings[0].missing_stars if star not in already_sought]
        already_sought.update(sought)

        earlier_plates = plates
        plates = []
        for plate, named, deblender in zip(earlier_plates, namings, deblenders, strict=True):
            plate = centre_figures(plate, hopeful_figures(plate, named), deblender)  # stage 3
            if sought:
                places = search_listed_places(plate, named, sought, observation)  # stage 5
                plate = centre_places(plate, places, deblender)
            plates.append(plate)
        if not _any_spot_changed(earlier_plates, plates):
            break
        plates = [refit(plate) for plate in plates]
        namings = name_stars(plates, observation)  # stage 4

    measurements = [read_out(plate, named, observation) for plate, named in zip(plates, namings, strict=True)]
    progress(1.0)
    return measurements


def _any_spot_changed(earlier: Sequence[PlateFigures], later: Sequence[PlateFigures]) -> bool:
    """Tell whether a round has changed the spots of any scan."""
    return any(after.spots.has_changed_since(before.spots) for before, after in zip(earlier, later, strict=True))


def ignore_progress(_share_done: float) -> None:
    """Stand in where the caller wants no progress."""
