"""The last step of the automatic measurement: number the images of one scan, and turn them into readings.

The naming has settled the mirroring and the order of each figure's rows. What remains is the half turn (1↔2, 3↔4),
which the curvature of the stars' paths decides. Nothing is refused here: what stays undecided becomes a warning, and
what is missing becomes a note.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from reduction.checks.flags import Flag
from reduction.checks.kinds import DoubtTopic, FlagKind
from reduction.plates.frames import Frame
from reduction.plates.measurement import Measurement
from reduction.scan.figure_naming import MOST_STARS, NamedFigures
from reduction.scan.finding.figures import Figures
from reduction.scan.finding.plate_figures import PlateFigures
from reduction.scan.finding.spot_table import CentredImage
from reduction.scan.naming.identification import Naming
from reduction.sky.observation import Observation
from reduction.tube.geometry import HALF_TURN
from reduction.tube.instrument import Instrument
from reduction.tube.numbering import CLEAR_TURN, frame_residuals, likeliest_order, turn_evidence
from reduction.tube.readings import AUTOMATIC, Reading

# When an image is called blemished. Chosen by judgement; benchmarks/naming.py counts the needless warnings.
_USELESS_UM = 10.0  # an error of the centre that is enough by itself
_VAGUE_UM = 7.0  # one that is enough unless the star's other images confirm the centre,
_CONFIRMED_SIGMAS = 1.3  # by a residual under so many times the plate's scatter
_COVERED_SHARE = 0.35  # of the rim. A covered image is mostly centred well, so it takes two more signs:
_SHARP_UM = 1.5  # an error of the centre above this,
_OFF_SIGMAS = 2.3  # and a residual of so many times the plate's scatter


class _NumberedStars(NamedTuple):
    """Stars whose figures have their images in the order 1 to 4, and the frame in which that holds."""

    frame: Frame
    names: list[str]
    figures: Figures
    warnings: tuple[Flag, ...]
    notes: tuple[str, ...] = ()


def read_out(plate: PlateFigures, named: NamedFigures, observation: Observation) -> Measurement:
    """Make the measurement of one scan."""
    frame = _frame_to_scale(plate)
    frame = replace(frame, mirrored=frame.mirrored != named.frame_is_mirrored_wrongly, settled=False)
    if named.naming is None:
        stars = _number_without_names(frame, named, observation)
    else:
        stars = _number_with_names(frame, named, named.naming, observation.instrument)

    notes = [*_note_scale(frame, plate.scan.refuted_dpi), *stars.notes]
    if len(plate.figures) > MOST_STARS:
        notes.append(f"Of {len(plate.figures)} stars, only the {MOST_STARS} brightest were compared with the list.")

    residual_sigmas = _residual_sigmas(plate, stars)
    readings = []
    for star_index, name in enumerate(stars.names):
        for column, spot in enumerate(stars.figures.members[star_index]):
            image = plate.spots.centred_image(spot)
            number = column + 1
            if image is None:
                notes.append(f"{name}: image {number} was not found.")
            else:
                readings.append(_reading(name, number, image, stars.frame, residual_sigmas[star_index][column]))
    return Measurement(stars.frame, tuple(readings), stars.warnings, tuple(notes))


def _frame_to_scale(plate: PlateFigures) -> Frame:
    """Give the scan's frame. A scale that comes from the pattern is taken again, now from the centred images."""
    frame = plate.scan.frame
    if not (frame.scale_from_pattern and frame.dpi_x):
        return frame
    return plate.scan.at_pattern_scale(frame.dpi_x * plate.pose.placement.scale).frame


def _note_scale(frame: Frame, refuted_dpi: float | None) -> list[str]:
    if not frame.scale_from_pattern:
        return []
    stated = f", and not the stated {refuted_dpi:g}" if refuted_dpi else ""
    return [f"The stars' pattern gives the scan's scale: {frame.dpi_x:.0f} dpi{stated}."]


def _number_without_names(frame: Frame, named: NamedFigures, observation: Observation) -> _NumberedStars:
    """Call the stars "Star 1" and so on, and number their images as the geometry alone fits best."""
    lacking = "the night" if len(observation.stars) else "a star list"
    headline = f"Without {lacking} the stars have no names."
    advice = f"The sign of t_m is undecided too. Give {lacking}, and measure again."
    return _NumberedStars(
        frame=frame,
        names=[f"Star {star_index + 1}" for star_index in range(len(named.figures))],
        figures=named.figures.renumber(likeliest_order(named.xy_mm, observation.instrument)),
        warnings=(Flag.worded("", FlagKind.NAMING, headline, advice, topic=DoubtTopic.NO_NAMES),),
    )


def _number_with_names(frame: Frame, named: NamedFigures, naming: Naming, instrument: Instrument) -> _NumberedStars:
    """Take the half turn that fits better. `frame` has the mirroring that the naming found."""
    figures = named.with_names(frame_reversed=named.frame_is_mirrored_wrongly)
    evidence = turn_evidence(frame.to_mm(figures.xy_px), instrument)
    if evidence < 0:
        figures = figures.renumber(np.array(HALF_TURN))

    warnings = list(naming.warnings)
    turn_is_clear = abs(evidence) >= CLEAR_TURN
    if not turn_is_clear:
        headline = "The plate may be turned by half."
        advice = "That would exchange images 1 and 2, and 3 and 4. Say how it lay."
        warnings.append(Flag.worded("", FlagKind.NAMING, headline, advice, topic=DoubtTopic.HALF_TURN))
    return _NumberedStars(
        frame=replace(frame, settled=naming.mirroring_decided and turn_is_clear),
        names=[star.name for star in named.stars],
        figures=figures,
        warnings=tuple(warnings),
        notes=naming.notes,
    )


def _residual_sigmas(plate: PlateFigures, stars: _NumberedStars) -> list[list[float]]:
    """Compute how far each [star][image] lies from the exact geometry, in units of the plate's scatter."""
    is_centred = stars.figures.members >= plate.spots.first_centred
    xy_px = np.where(is_centred[..., None], stars.figures.xy_px, np.nan)
    residuals_mm = frame_residuals(stars.frame.to_mm(xy_px), plate.scan.instrument)
    return np.linalg.norm(residuals_mm / plate.pose.scatter_mm, axis=-1).tolist()


def _reading(star: str, number: int, image: CentredImage, frame: Frame, residual_sigmas: float) -> Reading:
    """Make the reading of one image, marked as blemished if a person should look at it."""
    centroid = image.centroid
    x_mm, y_mm = frame.to_mm((centroid.x_px, centroid.y_px)).tolist()
    um_per_px = float(frame.mm_per_px[0]) * 1000
    sigma_um = centroid.sigma_px * um_per_px
    spoilt_by_cover = image.flaw > _COVERED_SHARE and sigma_um > _SHARP_UM and residual_sigmas > _OFF_SIGMAS
    unconfirmed = sigma_um > _VAGUE_UM and not residual_sigmas < _CONFIRMED_SIGMAS
    return Reading(
        star=star,
        image=number,
        pass_no=1,
        x_mm=x_mm,
        y_mm=y_mm,
        x_px=centroid.x_px,
        y_px=centroid.y_px,
        how=AUTOMATIC,
        sigma_um=sigma_um,
        blemished=spoilt_by_cover or unconfirmed or sigma_um > _USELESS_UM or image.unresolved,
    )
