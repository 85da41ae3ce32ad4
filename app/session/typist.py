"""The typing in progress: on the frame on show, and what was left unstored on others."""

from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from PySide6.QtCore import QObject, Signal

from app.session.document import Document
from app.session.outbox import Write
from app.session.steps import Direction, TypedStep, UndoStep
from reduction.basics.exceptions import InputError
from reduction.basics.notation import counted
from reduction.plates import edits
from reduction.plates.edits import as_entered
from reduction.plates.plate import changed
from reduction.typed.cells import slot_in_words
from reduction.typed.entering import Entered
from reduction.typed.state import TypingState


class MachineRun(NamedTuple):
    """Which frame of which plate a state belongs to."""

    archive: Path
    plate_id: int
    frame: int


class Typist(QObject):
    """Holds a state for each run that has been on show, and stores what its gestures come to."""

    changed = Signal()

    def __init__(self, document: Document) -> None:
        super().__init__(document)
        self._document = document
        self._states: dict[MachineRun, TypingState] = {}
        self.plate_names: dict[MachineRun, str] = {}
        self.run: MachineRun | None = None  # None while a scan or nothing is on show
        document.changed.connect(self._follow)
        document.outbox.refused.connect(self._keep_refused)

    @property
    def state(self) -> TypingState:
        """The state of the frame on show."""
        return self._states[self.run] if self.run else TypingState()

    def take(self, state: TypingState) -> None:
        """Go on from another state, which has the same readings."""
        if self.run:
            self._states[self.run] = state
            self.changed.emit()

    def unfinished(self) -> dict[MachineRun, TypingState]:
        """Give the runs that have something typed and not stored."""
        return {run: state for run, state in self._states.items() if state.unstored()}

    def _follow(self) -> None:
        document = self._document
        earlier_run, self.run = self.run, None
        if document.assessment and not document.plate.frames[document.frame].is_scan:
            self.run = MachineRun(document.archive.path, document.plate.id, document.frame)
        if earlier_run and earlier_run != self.run:
            self._leave(earlier_run)
        if self.run:
            before = self._states.get(self.run, TypingState())
            state = before.following(document.plate, document.frame)
            begins = self.run != earlier_run or not before.stars
            self._states[self.run] = state.starting() if begins else state
            self.plate_names[self.run] = document.plate.name
        if self.run or earlier_run:
            self.changed.emit()

    def _leave(self, run: MachineRun) -> None:
        state = self._states.pop(run).setting_aside()
        if state.drafts:
            self._states[run] = state

    def apply(self, entered: Entered) -> None:
        """Store what a gesture came to, as one step to undo. Numbers that the archive refuses stay in their cells."""
        document, before = self._document, replace(self.state, entry=None)
        if self.run is None or not entered.texts:
            self.take(entered.state)
            return
        run, what = self.run, _step_name(entered)
        self._states[run] = entered.state
        if not entered.put and not entered.emptied:
            self._push_drafts(what, before)
            return
        readings = as_entered(document.plate, entered.put, document.who)
        plate = edits.with_readings(document.plate, run.frame, readings, entered.emptied)
        try:
            document.edit(plate, what, typed=TypedStep(run.plate_id, run.frame, before, entered.state))
        except InputError:
            refused = entered.state.holding(entered.put) if entered.put else before
            self._states[run] = replace(refused, stored=before.stored).following(document.plate, run.frame)
            self._push_drafts(what, before)
            raise
        self.changed.emit()

    def _push_drafts(self, what: str, before: TypingState) -> None:
        if self.run and self.state.drafts != before.drafts:
            typed = TypedStep(self.run.plate_id, self.run.frame, before, self.state)
            self._document.stack.push(UndoStep(what, typed=typed))
        self.changed.emit()

    def rewind(self, step: TypedStep, undone: bool) -> None:
        """Put the drafts and the cursor as they were before a step, or after it."""
        cells = changed(step.before.drafts, step.after.drafts)
        self.take(self.state.setting_aside().returning_to(step.before if undone else step.after, cells))

    def _keep_refused(self, write: Write) -> None:
        """Readings that waited for the archive and were then refused go back into their cells."""
        if write.authorship.direction is not Direction.DO:
            return
        for frame, slot in changed(write.old.readings, write.new.readings):
            reading = write.new.readings.get((frame, slot))
            if reading is not None and not write.new.frames[frame].is_scan:
                run = MachineRun(self._document.archive.path, write.new.id, frame)
                self._states[run] = self._states.get(run, TypingState()).holding([reading])
                self.plate_names[run] = write.new.name
        self.changed.emit()


def _step_name(entered: Entered) -> str:
    slots = [*(reading.slot for reading in entered.put), *entered.emptied]
    verb = "Type" if any(entered.texts.values()) else "Clear"
    if len(slots) == 1:
        return f"{verb} {slot_in_words(slots[0])}"
    if slots:
        return f"{verb} {counted(len(slots), 'reading')}"
    if len(entered.texts) > 1:
        return f"{verb} {counted(len(entered.texts), 'number')}"
    [(cell, text)] = entered.texts.items()
    return f"Type {text} as {cell}" if text else f"Clear {cell}"
