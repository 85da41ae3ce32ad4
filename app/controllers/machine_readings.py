"""Readings of a measuring machine: typed into the grid, pasted or imported."""

from collections.abc import Sequence
from dataclasses import dataclass

from PySide6.QtGui import QGuiApplication
from PySide6.QtWidgets import QApplication

from app.session.attention import Attention, Notice
from app.session.document import Document, lock_on
from app.session.measuring import Measuring
from app.session.typist import Typist
from app.session.undoing import Undoing
from reduction.basics.exceptions import InputError
from reduction.plates import edits
from reduction.plates.edits import as_entered
from reduction.plates.frames import Frame
from reduction.tables.preview import ONE_PLATE
from reduction.tables.readings import parse_readings, read_plate_table
from reduction.tube.readings import Reading
from reduction.typed import entering
from reduction.typed.cells import GridCell, lay_block, parse_block
from widgets.dialogs.form import TABLES, choose_file
from widgets.dialogs.table_preview import PlannedTable, preview_then
from widgets.pages.tabs import MEASURE, Pages

_NO_CELL = "No cell awaits a number. Click one, or add a star."


@dataclass(eq=False)
class MachineReadings:
    """Such readings always have a frame of their own; they never join a scan's. No gesture here opens a dialog."""

    document: Document
    typist: Typist
    measuring: Measuring
    undoing: Undoing
    attention: Attention
    pages: Pages

    def __post_init__(self) -> None:
        self._grid = self.pages.measure.grid
        self._back_to = ""  # the page that waits for the images being typed again
        self._cursor_star = ""
        self._stray_text = ""  # what was typed while no cell could take it
        self._grid.characterTyped.connect(self._begin_entry)
        self._grid.entryEdited.connect(self._edit_entry)
        self._grid.entryAbandoned.connect(self._abandon)
        self._grid.enterPressed.connect(self._enter)
        self._grid.cellChosen.connect(self._choose_cell)
        self._grid.cellsCleared.connect(self._clear)
        self.typist.changed.connect(self._show)
        self.document.outbox.changed.connect(self._show)
        self.measuring.frameEntered.connect(self._forget_frame)
        self.measuring.starChosen.connect(self._go_to_star)
        self.measuring.retypeWanted.connect(self._retype)
        self.undoing.plateRewound.connect(self._find_cursor)
        self.undoing.typingRewound.connect(self.typist.rewind)
        self.undoing.typingRewound.connect(lambda: self.pages.bring(MEASURE))

    def _show(self) -> None:
        run, state = self.typist.run, self.typist.state
        if run is None or self.document.assessment is None:
            self._grid.show_state(state, unsaved=(), locked=False)
            return
        unsaved = self.document.outbox.unsaved_slots(run.plate_id, run.frame)
        self._grid.show_state(state, unsaved, locked=bool(lock_on(self.document.plate)))
        if state.cursor and state.cursor.star != self._cursor_star:
            self._cursor_star = state.cursor.star
            self.measuring.highlight(state.cursor.star)

    def _forget_frame(self) -> None:
        self._back_to = self._cursor_star = self._stray_text = ""

    # Typing

    def _obstacle(self) -> str:
        """Say why nothing can be typed just now, if that is so."""
        return lock_on(self.document.plate) or (_NO_CELL if self.typist.state.cursor is None else "")

    def _begin_entry(self, character: str) -> None:
        if obstacle := self._obstacle():
            self._keep_stray(character, obstacle)
        else:
            self._stray_text = ""
            self._edit_entry(character)

    def _keep_stray(self, text: str, obstacle: str) -> None:
        """Show what no cell could take, so that a person who typed without looking still has the numbers."""
        self.attention.note_gesture()
        self._stray_text += text
        self.attention.post(Notice(f"Not stored: {self._stray_text.strip()} — {obstacle}", topic="stray typing"))

    def _edit_entry(self, text: str) -> None:
        self.attention.note_gesture()
        self.typist.take(self.typist.state.typing(text))

    def _enter(self) -> None:
        if self._stray_text and (obstacle := self._obstacle()):
            self._keep_stray("  ", obstacle)
            QApplication.beep()
        else:
            self._apply(entering.enter(self.typist.state))

    def _choose_cell(self, cell: GridCell) -> None:
        self._stray_text = ""
        self._apply(entering.move_to(self.typist.state, cell))

    def _clear(self, cells: Sequence[GridCell]) -> None:
        self._apply(entering.clear(self.typist.state, cells))

    def _abandon(self) -> None:
        """Esc drops the open entry; without one, it ends a re-measurement."""
        state = self.typist.state
        if state.entry is not None:
            self.typist.take(state.typing(None))
        elif state.to_retype:
            self._apply(entering.Entered(state.starting(), {}))

    def _apply(self, entered: entering.Entered) -> None:
        self.attention.note_gesture()
        being_retyped = self.typist.state.to_retype
        if entered.texts:
            self.document.say("")
        try:
            self.typist.apply(entered)
        except InputError as error:
            self.attention.report(error)
            QApplication.beep()
            return
        if entered.refusal:
            self.document.say(entered.refusal)
            QApplication.beep()  # the operator is looking at the machine
        if being_retyped and not self.typist.state.to_retype and self._back_to:
            star, _, _ = min(being_retyped)
            self.measuring.remeasured.emit(star, self._back_to)

    # The cursor, moved from outside the grid

    def _go_to_star(self, star: str) -> None:
        state = self.typist.state
        if star in state.stars and (state.cursor is None or state.cursor.star != star):
            self.typist.take(state.starting(star))

    def _retype(self, star: str, images: Sequence[int], back_to: str) -> None:
        self._back_to = back_to
        self.typist.take(self.typist.state.retyping(star, images))
        self.document.say("The old readings are hidden, and stand until you type new ones.")

    def _find_cursor(self) -> None:
        if self.typist.state.cursor_in_view is None:
            self.typist.take(self.typist.state.starting())

    def undo(self) -> None:
        """Take back the number being typed, or else the last step."""
        state = self.typist.state
        if state.entry and self.pages.current == MEASURE:
            self.typist.take(state.typing(None))
        else:
            self.undoing.undo()

    # Many numbers at once

    def paste(self) -> None:
        """Paste a block of numbers at the cursor, or a table of readings."""
        text = QGuiApplication.clipboard().text()
        if not text.strip():
            raise InputError("The clipboard holds no text.")
        state = self.typist.state
        block = parse_block(text) if self.typist.run else None
        if block is None:
            self._take_table(parse_readings(text), "Paste", own_frame=None)
        elif state.cursor is None:
            raise InputError(_NO_CELL)
        else:
            self._apply(entering.paste(state, lay_block(state.stars, state.cursor, block)))

    def import_readings(self) -> None:
        """Import a table of readings, as a run of its own unless the frame on show is an empty run."""
        if path := choose_file(self.pages, "Import readings", TABLES, self.document.folder):
            preview_then(self.pages, path, [ONE_PLATE], self._import)

    def _import(self, table: PlannedTable) -> None:
        typed = read_plate_table(table.path, table.encoding, plan=table.plan)
        self._take_table(typed.readings, f"Import from {table.path.name}:", own_frame=typed.frame)

    def _take_table(self, readings: list[Reading], verb: str, own_frame: Frame | None) -> None:
        """Store readings. Those that come with their `own_frame` join no others."""
        plate, frame = self.document.plate, self.document.frame
        needs_frame = plate.frames[frame].is_scan or (own_frame is not None and bool(edits.slots(plate, frame)))
        if needs_frame:
            plate, frame = edits.with_frame(plate, Frame())
        if own_frame is not None:
            plate = edits.with_frame_changed(
                plate, frame, scale_from_pattern=own_frame.scale_from_pattern, crack=own_frame.crack
            )
        plate = edits.with_readings(plate, frame, as_entered(plate, readings, self.document.who))
        self.document.edit(plate, f"{verb} {len(readings)} readings", frame)
        self.typist.take(self.typist.state.starting())
        self.pages.bring(MEASURE)
        where = f" in frame {frame}, which now gives the result" if needs_frame else ""
        self.document.say_stored(f"Stored {len(readings)} readings{where}.")
