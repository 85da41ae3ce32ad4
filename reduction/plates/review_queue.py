"""The reviewer's queue over a whole archive: the plates with open flags, then those to sign off or to finish."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from reduction.checks.flags import Flag
from reduction.checks.ranking import rank
from reduction.plates.assessment import MEASURED, MEASURING, Summary
from reduction.plates.plate import Plate
from reduction.tube.numbering import frame_residuals

_FLAGGED, _TO_SIGN, _TO_FINISH, _NOT_WAITING = range(4)


class Turn(NamedTuple):
    """A plate's place in the queue, as a key to sort by."""

    stage: int
    rank: int  # of its gravest open flag
    plate_id: int


def turn_of(summary: Summary) -> Turn:
    """Find where a plate comes in the queue."""
    if summary.open_flags:
        return Turn(_FLAGGED, rank(summary.open_flags[0]), summary.id)
    stage = {MEASURED: _TO_SIGN, MEASURING: _TO_FINISH}.get(summary.state, _NOT_WAITING)
    return Turn(stage, 0, summary.id)


def findings(summaries: Iterable[Summary]) -> list[tuple[Summary, Flag]]:
    """List every open flag with its plate: the gravest first, and equally grave ones plate by plate."""
    pairs = [(summary, flag) for summary in summaries for flag in summary.open_flags]
    return sorted(pairs, key=lambda pair: rank(pair[1]))


def queue(summaries: Iterable[Summary], in_hand: Turn | None = None) -> list[Summary]:
    """List the plates that wait for somebody. The plate `in_hand` is listed at that turn, whatever its state."""

    def turn(summary: Summary) -> Turn:
        return in_hand if in_hand and in_hand.plate_id == summary.id else turn_of(summary)

    waiting = [summary for summary in summaries if turn(summary).stage != _NOT_WAITING or turn(summary) == in_hand]
    return sorted(waiting, key=turn)


def owed(plate: Plate) -> str:
    """Say which readings a begun plate needs before it can be signed off. Empty if none."""
    slots = [slot for frame in plate.used for slot in plate.pending(frame)]
    if not plate.readings or not slots:
        return ""
    if len(slots) == 1:
        [(star, image, pass_no)] = slots
        return f"One reading is still owed: {star}, image {image}, pass {pass_no}."
    stars = list(dict.fromkeys(star for star, _, _ in slots))
    whose = " and ".join(stars) if len(stars) <= 2 else f"{stars[0]} and {len(stars) - 1} more stars"
    return f"{len(slots)} readings are still owed, of {whose}."


def frame_to_blame(plate: Plate, star: str) -> int:
    """Choose the frame to look at: of two turned scans, the one in which the star fits worse along the sensor."""
    if not star or len(plate.used) != 2:
        return plate.used[0]
    return max(plate.used, key=lambda frame: _misfit_along_sensor_mm(plate, frame, star))


def _misfit_along_sensor_mm(plate: Plate, frame: int, star: str) -> float:
    """Find the largest of a star's residuals and differences of two passes, in x."""
    scan = plate.located(frame)
    if star not in scan.stars:
        return 0.0
    row = scan.stars.index(star)
    residuals_x = frame_residuals(scan.xy, plate.observation.instrument)[row, :, 0]
    first_pass_x, second_pass_x = scan.passes[row, :, :, 0].T
    return float(np.fmax.reduce(np.abs([*residuals_x, *(second_pass_x - first_pass_x)]), initial=0.0))
