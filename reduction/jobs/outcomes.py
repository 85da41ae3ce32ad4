"""What became of each plate in a job on a whole archive."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, replace

from reduction.basics.messages import WHOLE_PLATE, Message, note, warning
from reduction.basics.notation import some
from reduction.checks.flags import Flag
from reduction.plates.plate import Plate

MEASURED, ADDED, KNOWN, UPDATED = "measured", "added", "already in the archive", "updated"
FAILED, DIFFERS = "failed", "not changed"
UNDONE = (FAILED, DIFFERS)  # the archive does not hold what was asked for


@dataclass(frozen=True)
class Outcome:
    """`message` gives the cause of a failure, or what differs. If `warns`, a person must look.

    `remarks` are lines that many plates may have in common. `plate_id` is 0 if the plate is not in the archive.
    """

    name: str
    state: str
    message: str = ""
    warns: bool = False
    remarks: tuple[Message | str, ...] = ()
    plate_id: int = 0

    def __str__(self) -> str:
        return f"{'Warning: ' * self.warns}{self.name}: {self.state}. {self.message}".rstrip()


def tally(states: Iterable[str]) -> str:
    """How many plates had each outcome."""
    return f"Plates: {', '.join(f'{count} {state}' for state, count in Counter(states).items()) or 'none'}."


def as_message(line: Message | str) -> Message:  # ALIAS: goes when no job makes a warning as a plain text
    if isinstance(line, Message):
        return line
    return warning(line.removeprefix("Warning: ").removeprefix("Plate: ")) if line.startswith("Warning") else note(line)


def gathered(remarks: Iterable[tuple[str, Iterable[Message | str]]]) -> list[Message]:
    """Say each remark once, with the plates of which it is said as its subject. Warnings come first.

    `remarks` are pairs of a plate's name and the remarks on it.
    """
    plates_by_remark: dict[Message, list[str]] = {}
    for name, messages in remarks:
        for message in map(as_message, messages):
            plates_by_remark.setdefault(message, []).append(name)
    shared = []
    for remark, names in plates_by_remark.items():
        text = remark.text if remark.subject == WHOLE_PLATE else remark.body
        shared.append(Message(text, remark.severity, subject=some(names)))
    return sorted(shared, key=lambda message: not message.is_warning)


def with_doubt(plate: Plate, kind: str, text: str) -> Plate:
    """The plate with a warning that stays on it until a reviewer answers it."""
    if not plate.used:
        return plate
    own = plate.doubts.get(plate.used[0], ())
    return replace(plate, doubts={**plate.doubts, plate.used[0]: tuple(dict.fromkeys([*own, Flag("", kind, text)]))})
