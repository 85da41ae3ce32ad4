"""The reviewer's queue over a whole archive."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from reduction.checks.flags import Flag
from reduction.checks.ranking import rank
from reduction.plates.assessment import MEASURED, MEASURING, NEW, SIGNED_OFF, Summary
from reduction.plates.plate import Plate
from reduction.tube.numbering import frame_residuals

READY, SIGNED = "Ready to sign off", "Signed off"
_UNFINISHED = {NEW: "Nothing is measured yet", MEASURING: "Readings are still owed"}


class Item(NamedTuple):
    """A star to look at or, if `star` is empty, a plate. It is `open` while a flag awaits a decision.

    `flag` is the gravest that does, and the only one that accepting the item accepts; `open_flags` counts them all.
    An `unfinished` plate awaits its operator, not its reviewer.
    """

    plate_id: int
    plate: str
    star: str
    text: str
    open: bool
    flag: Flag | None = None
    open_flags: int = 0
    unfinished: bool = False

    @property
    def key(self) -> tuple[int, str]:
        """What the item is about."""
        return self.plate_id, self.star

    @property
    def gist(self) -> str:
        """The text for a narrow column."""
        return _first_of(self.open_flags, self.flag.gist) if self.flag else self.text


def _first_of(count: int, text: str) -> str:
    return f"(1 of {count}) {text}" if count > 1 else text


def findings(summaries: Iterable[Summary]) -> list[tuple[Summary, Flag]]:
    """Every open flag with its plate: the gravest first, and equally grave ones plate by plate."""
    return sorted(((s, flag) for s in summaries for flag in s.open_flags), key=lambda found: rank(found[1]))


def owed(plate: Plate) -> str:
    """Which readings a begun plate needs before it can be signed off, if any."""
    slots = [slot for frame in plate.used for slot in plate.pending(frame)] if plate.readings else []
    if len(slots) == 1:
        return "One reading is still owed: {}, image {}, pass {}.".format(*slots[0])
    stars = list(dict.fromkeys(star for star, _, _ in slots))
    whose = " and ".join(stars) if len(stars) < 3 else f"{stars[0]} and {len(stars) - 1} more stars"
    return f"{len(slots)} readings are still owed, of {whose}." if slots else ""


def queue(summaries: Iterable[Summary], in_hand: tuple[int, str] | None = None, everything: bool = False) -> list[Item]:
    """The stars and plates that have open flags, in the order of `findings`; then the plates not yet signed off.

    The plate and the star `in_hand` are listed even if they are signed off or not begun, or nothing is wrong with them.
    `everything` also lists the stars that have been decided.
    """
    summaries = list(summaries)
    waiting: dict[tuple[int, str], Item] = {}
    for summary, flag in findings(summaries):
        if (summary.id, flag.star) not in waiting:
            count = sum(other.star == flag.star for other in summary.open_flags)
            text = _first_of(count, flag.text)
            waiting[summary.id, flag.star] = Item(summary.id, summary.name, flag.star, text, True, flag, count)
    items = list(waiting.values())
    for summary in sorted(summaries, key=lambda s: not (s.open_flags or s.decisions)):
        here = in_hand is not None and in_hand[0] == summary.id
        shown = [*(summary.decisions if everything else ()), *([in_hand[1]] if in_hand and here else ())]
        for star in dict.fromkeys(star for star in shown if star and (summary.id, star) not in waiting):
            verdict = summary.decisions[star].verdict.capitalize() if star in summary.decisions else "Not flagged"
            items.append(Item(summary.id, summary.name, star, verdict, False))
        if summary.state == MEASURED:
            items.append(Item(summary.id, summary.name, "", READY, False))
        elif summary.state == SIGNED_OFF and here:
            items.append(Item(summary.id, summary.name, "", SIGNED, False))
        elif (summary.state == MEASURING or (summary.state == NEW and here)) and (summary.id, "") not in waiting:
            items.append(Item(summary.id, summary.name, "", _UNFINISHED[summary.state], False, unfinished=True))
    return items


def frame_to_blame(plate: Plate, star: str) -> int:
    """The frame to look at: of two turned scans, the one in which the star fits worse along the sensor."""

    def misfit(number: int) -> float:
        found = plate.located(number)
        if star not in found.stars:
            return 0.0
        row = found.stars.index(star)
        left = frame_residuals(found.xy, plate.observation.instrument)[row, :, 0]
        return float(np.fmax.reduce(np.abs([*left, *np.diff(found.passes[row, :, :, 0]).flat]), initial=0.0))

    return max(plate.used, key=misfit) if star and len(plate.used) == 2 else plate.used[0]
