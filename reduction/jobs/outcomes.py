"""What became of each plate in a job on many: a batch, an import, a merge or a recovery."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, replace

from reduction.basics.messages import WHOLE_PLATE, Message, Severity
from reduction.basics.notation import some
from reduction.checks.flags import Flag
from reduction.jobs.differences import Disagreement
from reduction.plates.plate import Plate

# The states of an outcome. A job may add others of its own.
MEASURED = "measured"
ADDED = "added"
KNOWN = "already in the archive"
UPDATED = "updated"
FAILED = "failed"
DIFFERS = "not changed"


@dataclass(frozen=True)
class Outcome:
    """What became of the plate called `name`."""

    name: str
    state: str
    message: str = ""  # what is particular to this plate, such as the cause of a failure
    warns: bool = False  # whether a person must look
    remarks: tuple[Message, ...] = ()  # what many plates may have in common
    plate_id: int = 0  # 0 if the plate is not in the archive
    disagreement: Disagreement | None = None  # what an update would apply

    @property
    def is_undone(self) -> bool:
        """Whether the archive does not hold what was asked for."""
        return self.state in (FAILED, DIFFERS)

    def explanation(self, *, in_window: bool = False) -> str:
        """Give the message, and then what differs."""
        if self.disagreement is None:
            return self.message
        return f"{self.message} {self.disagreement.refusal(in_window=in_window)}".lstrip()

    def line(self, *, in_window: bool = False) -> Message:
        """Put the name, the state and the explanation into one line."""
        text = f"{self.state}. {self.explanation(in_window=in_window)}".rstrip()
        return Message(text, Severity.WARNING if self.warns else Severity.NOTE, subject=self.name)

    def __str__(self) -> str:
        return str(self.line())


def tally(states: Iterable[str]) -> str:
    """Say how many plates ended in each state."""
    counts = ", ".join(f"{count} {state}" for state, count in Counter(states).items())
    return f"Plates: {counts or 'none'}."


def gathered(remarks: Iterable[tuple[str, Iterable[Message]]]) -> list[Message]:
    """Say each remark once, with the plates of which it is said as its subject. Warnings come first.

    `remarks` are pairs of a plate's name and the remarks on it.
    """
    plates_by_remark: dict[Message, list[str]] = {}
    for name, messages in remarks:
        for message in messages:
            plates_by_remark.setdefault(message, []).append(name)
    shared = []
    for remark, names in plates_by_remark.items():
        text = remark.text if remark.subject == WHOLE_PLATE else remark.body
        shared.append(Message(text, remark.severity, subject=some(names)))
    return sorted(shared, key=lambda message: not message.is_warning)


def with_doubt(plate: Plate, kind: str, text: str, topic: str = "", *, headline: str = "") -> Plate:
    """Put a warning on a plate, where it stays until a reviewer answers it. A plate without a frame takes none.

    `topic` tells this doubt from others of its kind, so that accepting one does not answer another.
    `headline` is the first sentence of `text`.
    """
    if not plate.used:
        return plate
    frame = plate.used[0]
    doubt = Flag("", kind, text, topic=topic, headline=headline)
    earlier_doubts = plate.doubts.get(frame, ())
    if any(doubt.repeats(earlier) for earlier in earlier_doubts):
        return plate
    return replace(plate, doubts={**plate.doubts, frame: (*earlier_doubts, doubt)})
