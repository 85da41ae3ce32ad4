"""A step that can be undone, and how its changes are written."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from enum import Enum
from typing import NamedTuple

from PySide6.QtGui import QUndoCommand

from app.session.conflicts import check_others_work
from reduction.archive.store import Archive
from reduction.checks.flags import Thresholds
from reduction.plates.history import differences
from reduction.plates.plate import Plate
from reduction.typed.state import TypingState
from widgets.basics.text import signed_for

Pair = tuple[Plate, Plate]  # before and after
NO_REVISION = -1  # of a snapshot that is not, or may no longer be, what the archive holds


class Direction(Enum):
    """Which way a step is taken. The value goes before the step's name in the history."""

    DO = ""
    UNDO = "Undo: "
    REDO = "Redo: "


@dataclass(frozen=True)
class Authorship:
    """What the history says of a write. If `itemised`, each plate's own changes are added to the step's name."""

    who: str
    what: str
    direction: Direction = Direction.DO
    itemised: bool = False

    @property
    def title(self) -> str:
        """The step's name, with its direction."""
        return self.direction.value + self.what

    def history_line(self, old: Plate, new: Plate) -> str:
        """Say what the step means for one plate."""
        if new.signed and new.signed != old.signed and replace(new, signed=old.signed) == old:
            changes = [signed_for(new.signed)]
        elif self.itemised and old.observation != new.observation:
            changes = differences(old, new)
        else:
            changes = []
        return ": ".join(filter(None, [self.title, ", ".join(changes)]))


class TypedStep(NamedTuple):
    """What a step did in the grid, beside its readings."""

    plate_id: int
    frame: int
    before: TypingState
    after: TypingState


class UndoStep(QUndoCommand):
    """One gesture. It only holds the snapshots: the document writes, and then moves the stack."""

    def __init__(
        self,
        what: str,
        pairs: Sequence[Pair] = (),
        *,
        thresholds: tuple[Thresholds, Thresholds] | None = None,
        typed: TypedStep | None = None,
        itemised: bool = False,
    ) -> None:
        super().__init__(what)
        self.pairs = [(unrevised(old), unrevised(new)) for old, new in pairs]
        self.thresholds = thresholds
        self.typed = typed
        self.itemised = itemised

    def undo(self) -> None:
        """Nothing is left to do."""

    def redo(self) -> None:
        """Nothing is left to do."""


def unrevised(plate: Plate) -> Plate:
    """Mark a snapshot, so that the archive compares it with what it holds before it writes from it."""
    return plate if plate.revision == NO_REVISION else replace(plate, revision=NO_REVISION)


def store_plate(archive: Archive, old: Plate, new: Plate, authorship: Authorship) -> Plate:
    """Write one plate's change, unless it would harm what another window did. Returns the plate as it then is."""
    with archive.transaction(write=True):
        if archive.revision(old.id) != old.revision:
            rewinding = authorship.direction is not Direction.DO
            check_others_work(old, new, archive.plate(old.id), authorship.title, rewinding)
        return archive.update(old, new, authorship.who, authorship.history_line(old, new))


def store_plates(archive: Archive, pairs: Iterable[Pair], authorship: Authorship) -> list[Pair]:
    """Write many plates' changes, whole or not at all. Returns the pairs with the sign-offs that then stand."""
    with archive.transaction(write=True):
        return [(old, replace(new, signed=store_plate(archive, old, new, authorship).signed)) for old, new in pairs]
