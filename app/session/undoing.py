"""Undo and redo. Each is one more change in the archive and in the history, and is made in the person's sight."""

from collections.abc import Sequence

from PySide6.QtCore import QObject, Signal

from app.session.document import Document, cleared_sign_offs
from app.session.jobs import StoppedError
from app.session.outbox import Write
from app.session.steps import Authorship, Direction, Pair, UndoStep
from reduction.archive.failures import ConflictError
from reduction.basics.exceptions import InputError
from reduction.plates.plate import changed

_MOST_NAMED = 3  # plates in the news of one step


class Undoing(QObject):
    """A step that would harm another window's work is refused, and leaves the stack so as not to block the rest."""

    plateRewound = Signal(str)  # the plate in hand, with the star that changed, if any
    typingRewound = Signal(object, bool)  # a TypedStep of the plate in hand, and whether it was undone
    platesRewound = Signal(list)  # the ids of many

    def __init__(self, document: Document) -> None:
        super().__init__(document)
        self._document = document
        self._stack = document.stack

    def undo(self) -> None:
        """Take the last step back."""
        self._rewind(self._stack.index() - 1, Direction.UNDO)

    def redo(self) -> None:
        """Make the last undone step again."""
        self._rewind(self._stack.index(), Direction.REDO)

    def _rewind(self, index: int, direction: Direction) -> None:
        step = self._stack.command(index)
        if not isinstance(step, UndoStep):
            return
        authorship = Authorship(self._document.who, step.text(), direction, step.itemised)
        pairs = [(new, old) for old, new in step.pairs] if direction is Direction.UNDO else step.pairs
        if len(pairs) > 1:
            self._rewind_many(pairs, authorship)
            return
        try:
            if step.thresholds:
                old, new = step.thresholds[::-1] if direction is Direction.UNDO else step.thresholds
                self._document.write_thresholds(old, new, authorship.title)
                self._document.say(authorship.title)
            else:
                self._rewind_one(step, pairs, authorship)
        except ConflictError:
            step.setObsolete(True)
            self._move(direction)
            raise
        self._move(direction)

    def _move(self, direction: Direction) -> None:
        if direction is Direction.UNDO:
            self._stack.undo()
        else:
            self._stack.redo()

    def _rewind_one(self, step: UndoStep, pairs: Sequence[Pair], authorship: Authorship) -> None:
        """Rewind a step on one plate: a stored change, a draft in the grid, or both."""
        document = self._document
        plate_id = step.typed.plate_id if step.typed else pairs[0][0].id
        plate = document.latest(plate_id)
        readings = [key for old, new in pairs for key in changed(old.readings, new.readings)]
        if not document.is_in_hand(plate_id):
            document.take(plate)
        for old, new in pairs:
            plate = document.write(Write(old, new, authorship))

        if document.is_in_hand(plate_id):
            frame = step.typed.frame if step.typed else readings[-1][0] if readings else document.frame
            if frame != document.frame and frame in plate.frames:
                document.take(plate, frame)
            self.plateRewound.emit(readings[-1][1][0] if readings else "")
            if step.typed:
                self.typingRewound.emit(step.typed, authorship.direction is Direction.UNDO)
        document.say(f"{cleared_sign_offs(pairs)}{plate.name}: {authorship.title}")

    def _rewind_many(self, pairs: Sequence[Pair], authorship: Authorship) -> None:
        """Rewind in the background. The stack moves at once, since the person may make further steps meanwhile."""
        direction = authorship.direction

        def done(stored: list[Pair]) -> None:
            names = [new.name for _, new in stored]
            rest = f" and {len(names) - _MOST_NAMED} more" if len(names) > _MOST_NAMED else ""
            self._document.say(f"{cleared_sign_offs(stored)}{', '.join(names[:_MOST_NAMED])}{rest}: {authorship.title}")

        def failed(error: InputError) -> None:
            if self._stack.index() == moved_to:
                self._take_move_back(direction, drop_step=isinstance(error, ConflictError))
            if not isinstance(error, StoppedError):
                raise error

        self._document.write_many(pairs, authorship, done, failed)
        self._move(direction)
        moved_to = self._stack.index()
        self.platesRewound.emit([old.id for old, _ in pairs])

    def _take_move_back(self, direction: Direction, drop_step: bool) -> None:
        was_undo = direction is Direction.UNDO
        step = self._stack.command(self._stack.index() if was_undo else self._stack.index() - 1)
        step.setObsolete(drop_step)
        self._move(Direction.REDO if was_undo else Direction.UNDO)
