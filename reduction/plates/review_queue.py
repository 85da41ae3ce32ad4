"""The reviewer's queue over a whole archive: the stars and plates with open flags, then the plates to sign off."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from reduction.checks.flags import Flag
from reduction.checks.ranking import rank
from reduction.plates.assessment import MEASURED, MEASURING, NEW, SIGNED_OFF, Summary
from reduction.plates.plate import Plate
from reduction.tube.numbering import frame_residuals

ItemKey = tuple[int, str]  # a plate's id, and one of its stars or "" for the plate itself


class Item(NamedTuple):
    """A star to look at or, if `star` is empty, a plate. It is `open` while a flag awaits a decision.

    `flag` is the gravest that does, and the only one that accepting the item accepts; `open_flags` counts them all.
    An `unfinished` plate awaits its operator, not its reviewer.
    """

    plate_id: int
    plate: str
    star: str
    text: str
    open: bool = False
    flag: Flag | None = None
    open_flags: int = 0
    unfinished: bool = False
    ready_to_sign: bool = False

    @property
    def key(self) -> ItemKey:
        """What the item is about."""
        return self.plate_id, self.star

    @property
    def gist(self) -> str:
        """The text for a narrow column."""
        return _first_of(self.open_flags, self.flag.gist) if self.flag else self.text


def findings(summaries: Iterable[Summary]) -> list[tuple[Summary, Flag]]:
    """List every open flag with its plate: the gravest first, and equally grave ones plate by plate."""
    pairs = [(summary, flag) for summary in summaries for flag in summary.open_flags]
    return sorted(pairs, key=lambda pair: rank(pair[1]))


def queue(summaries: Iterable[Summary], in_hand: ItemKey | None = None, everything: bool = False) -> list[Item]:
    """List the stars and plates that have open flags, in the order of `findings`; then the plates not yet signed off.

    The plate and the star `in_hand` are listed even if they are signed off or not begun, or nothing is wrong with them.
    `everything` also lists the stars that have been decided.
    """
    summaries = list(summaries)
    open_items = _open_items(summaries)
    items = list(open_items.values())
    plate_in_hand, star_in_hand = in_hand or (None, "")
    troubled_first = sorted(summaries, key=lambda summary: not (summary.open_flags or summary.decisions))
    for summary in troubled_first:
        is_in_hand = summary.id == plate_in_hand
        stars = list(summary.decisions) if everything else []
        if is_in_hand:
            stars.append(star_in_hand)
        for star in dict.fromkeys(stars):
            if star and (summary.id, star) not in open_items:
                items.append(_settled_star_item(summary, star))
        if item := _plate_item(summary, is_in_hand, has_open_item=(summary.id, "") in open_items):
            items.append(item)
    return items


def _open_items(summaries: list[Summary]) -> dict[ItemKey, Item]:
    """Make one item for each star or plate with open flags. It shows the gravest."""
    items: dict[ItemKey, Item] = {}
    for summary, flag in findings(summaries):
        key = (summary.id, flag.star)
        if key not in items:
            count = sum(other.star == flag.star for other in summary.open_flags)
            text = _first_of(count, flag.text)
            items[key] = Item(summary.id, summary.name, flag.star, text, open=True, flag=flag, open_flags=count)
    return items


def _first_of(count: int, text: str) -> str:
    return f"(1 of {count}) {text}" if count > 1 else text


def _settled_star_item(summary: Summary, star: str) -> Item:
    decision = summary.decisions.get(star)
    return Item(summary.id, summary.name, star, decision.verdict.capitalize() if decision else "Not flagged")


def _plate_item(summary: Summary, is_in_hand: bool, has_open_item: bool) -> Item | None:
    """Make the item that tells a plate's state, if the reviewer needs one."""
    if summary.state == MEASURED:
        return Item(summary.id, summary.name, "", "Ready to sign off", ready_to_sign=True)
    if summary.state == SIGNED_OFF and is_in_hand:
        return Item(summary.id, summary.name, "", "Signed off")
    if has_open_item:
        return None
    if summary.state == MEASURING:
        return Item(summary.id, summary.name, "", "Readings are still owed", unfinished=True)
    if summary.state == NEW and is_in_hand:
        return Item(summary.id, summary.name, "", "Nothing is measured yet", unfinished=True)
    return None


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
