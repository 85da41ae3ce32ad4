"""The search of a scan for the pattern that a zenith tube leaves, and the reason if there is none."""

import math

import numpy as np

from reduction.basics.exceptions import InputError
from reduction.basics.progress import Progress
from reduction.plates.frames import MM_PER_INCH, Frame
from reduction.scan.finding.figures import Lie
from reduction.scan.finding.pattern import commonest_distances, find_patterns
from reduction.scan.finding.points import as_points
from reduction.scan.finding.spots import Spots, detect
from reduction.scan.finding.survey import SURE_SCORE, Survey
from reduction.scan.pixels.filters import Pixels
from reduction.tube.instrument import Instrument
from reduction.tube.readings import Array

FEWEST_FIGURES = 2
# How many of the most star-like spots are tried, and how many times more than usual one star's images may differ.
# Each attempt is made only if those before it leave doubt.
_ATTEMPTS = ((200, 1.0), (100, 3.0), (800, 1.0), (2500, 1.0))
_MOST_SCATTER_MM = 0.024  # along the scan's better axis
_CREDIBLE, _BEYOND_DOUBT = 18.0, 60.0


def _evidence(survey: Survey) -> float:
    """What speaks for a pattern, beyond its best figure: that one has only fixed the centre and the row."""
    figures = survey.figures
    if survey.lie.scatter_mm.min() > _MOST_SCATTER_MM or (figures.members >= 0).all(1).sum() < FEWEST_FIGURES:
        return 0.0
    return float((figures.score[1:] - SURE_SCORE / 2).clip(0).sum())


def _best(pixels: Pixels, frame: Frame, instrument: Instrument, found: tuple[Spots, ...], tries: int) -> Survey | None:
    def merit(survey: Survey) -> float:
        """Sharpening gives every image a halo of the other polarity, which has less contrast."""
        return _evidence(survey) * math.sqrt(survey.figures.contrast[:5].mean())

    credible: list[Survey] = []
    for done, (tried, unlike) in enumerate(_ATTEMPTS[:tries]):
        before = max((count for count, allowed in _ATTEMPTS[:done] if allowed == unlike), default=0)
        trials = [
            (spots, pattern)
            for spots in found
            if len(spots) > before
            for points in [as_points(frame.to_mm(spots.xy_px[:tried]))]
            for pattern in find_patterns(
                points, spots.looks[:tried] / unlike, spots.solitude[:tried], instrument.row_mm
            )
        ]
        for spots, pattern in trials:
            if 3 * pattern.support > max(other.support for _, other in trials):
                lie = Lie.of_pattern(pattern, instrument)
                survey = Survey(pixels, frame, instrument, spots, lie, tried + 300, unlike)
                credible += [survey] * (_evidence(survey) > (_CREDIBLE if unlike == 1 else _BEYOND_DOUBT))
        if any(_evidence(survey) > _BEYOND_DOUBT for survey in credible):
            break
    return max(credible, key=merit, default=None)


def _fitting_dpi(pixels: Pixels, mm_per_px: Array, instrument: Instrument, found: tuple[Spots, Spots]) -> float | None:
    """Another resolution along a row of pixels, if the spots make a pattern at it that is beyond doubt."""
    aspect = float(mm_per_px[1] / mm_per_px[0])
    for spots in found:
        for row_px in commonest_distances(as_points(spots.xy_px * (1, aspect))):
            dpi = MM_PER_INCH * row_px / instrument.row_mm
            survey = _best(pixels, Frame("", dpi_x=dpi, dpi_y=dpi / aspect), instrument, (spots,), 2)
            if survey is not None and _evidence(survey) > _BEYOND_DOUBT:
                return dpi * survey.lie.placement.scale
    return None


def find_stars(pixels: Pixels, frame: Frame, instrument: Instrument, progress: Progress) -> Survey:
    """The figures on a scan, not yet centred. An InputError says why there are none."""
    row_mm, known = instrument.row_mm, bool(frame.dpi_x and frame.dpi_y)
    mm_per_px = frame.mm_per_px if known else np.full(2, 4 * row_mm / max(pixels.shape))
    progress(0.0)
    found = detect(pixels, mm_per_px)
    progress(0.7)
    if known and (survey := _best(pixels, frame, instrument, found, len(_ATTEMPTS))) is not None:
        survey.widen()
        return survey
    dpi = _fitting_dpi(pixels, mm_per_px, instrument, found)
    if not known:
        hint = f" The pattern would fit about {dpi:.0f} dpi." if dpi else ""
        raise InputError(f"The scan does not state its resolution: give its dpi.{hint}")
    if dpi and abs(dpi * mm_per_px[0] / MM_PER_INCH - 1) > 0.02:
        raise InputError(
            f"No pattern of star images fits {frame.dpi_x:g} dpi, but one would fit about {dpi:.0f} dpi. "
            "Check the scan's resolution and the instrument."
        )
    raise InputError(
        f"No pattern of star images was found among {max(map(len, found))} spots. It takes {FEWEST_FIGURES} stars, "
        f"each with four images in two rows {row_mm:.1f} mm long. A plate with fewer can be measured by hand."
    )
