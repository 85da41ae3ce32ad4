"""Measure a scan without an operator. `_measure` shows the stages in order.

| Stage | Module | Hands on |
|---|---|---|
| 1. Detect the spots | `finding/detection.py` | `DetectedSpots` |
| 2. Find the pattern | `finding/search.py` | `PlateFigures` |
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
from reduction.scan.finding.detection import detect_spots
from reduction.scan.finding.plate_figures import PlateFigures, refit
from reduction.scan.finding.plate_scan import PlateScan
from reduction.scan.finding.search import find_pattern
from reduction.scan.finding.spots import DetectedSpots
from reduction.scan.listed import search_listed_places
from reduction.scan.pixels.filters import Pixels
from reduction.scan.readout import read_out
from reduction.sky.observation import Observation
from reduction.sky.stars import Star

# Chosen by judgement.
_MOST_ROUNDS = 4  # of stages 3 to 5
_DONE_AFTER_DETECTION = 0.35  # for the progress bar
_DONE_AFTER_PATTERN = 0.5


def measure_scan(
    pixels: Pixels, frame: Frame, observation: Observation, progress: Progress | None = None
) -> Measurement:
    """Measure every listed star on a scan, at any angle, mirrored or not, positive or negative.

    The readings are in order of transit. Without a night or a star list, all stars are measured and called "Star 1"
    and so on, brightest first. An InputError says why no pattern was found or the plate cannot be named. `progress` is
    called with the share that is done, and may raise to cancel.
    """
    scan = PlateScan(pixels, frame, observation.instrument)
    (measurement,) = _measure([scan], observation, progress or _ignore_progress)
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
    scans = [
        PlateScan(first_pixels, first_frame, observation.instrument),
        PlateScan(second_pixels, second_frame, observation.instrument),
    ]
    first, second = _measure(scans, observation, progress or _ignore_progress)
    new_warnings = tuple(flag for flag in second.warnings if flag not in first.warnings)
    new_notes = tuple(note for note in second.notes if note not in first.notes)
    return first, replace(second, warnings=new_warnings, notes=new_notes)


def _measure(scans: Sequence[PlateScan], observation: Observation, progress: Progress) -> list[Measurement]:
    """Run the stages on one scan, or on two scans of one plate. Every list here has one entry for each scan."""
    progress(0.0)
    detected = [detect_spots(scan) for scan in scans]  # stage 1
    progress(_DONE_AFTER_DETECTION)
    plates = _find_patterns(scans, detected)  # stage 2
    progress(_DONE_AFTER_PATTERN)

    deblenders = [new_deblender(plate) for plate in plates]
    if can_name(observation):  # stage 3, for a few figures: the naming needs some exact places to begin with
        plates = [
            refit(centre_figures(plate, likely_listed_figures(plate), deblender))
            for plate, deblender in zip(plates, deblenders, strict=True)
        ]
    namings = name_stars(plates, observation)  # stage 4

    already_sought: set[Star] = set()
    for round_number in range(1, _MOST_ROUNDS + 1):
        progress(_DONE_AFTER_PATTERN + (1 - _DONE_AFTER_PATTERN) * round_number / (_MOST_ROUNDS + 1))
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


def _find_patterns(scans: Sequence[PlateScan], detected: Sequence[DetectedSpots]) -> list[PlateFigures]:
    """Find the pattern on each scan. If the second is refused, say that it is the second."""
    plates = [find_pattern(scans[0], detected[0])]
    if len(scans) > 1:
        try:
            plates.append(find_pattern(scans[1], detected[1]))
        except InputError as error:
            raise InputError(f"Second scan: {error}") from error
    return plates


def _any_spot_changed(earlier: Sequence[PlateFigures], later: Sequence[PlateFigures]) -> bool:
    """Tell whether a round has changed the spots of any scan."""
    return any(after.spots.has_changed_since(before.spots) for before, after in zip(earlier, later, strict=True))


def _ignore_progress(_share_done: float) -> None:
    """Stand in where the caller wants no progress."""
