"""What a change would make of many plates."""

from collections.abc import Sequence
from statistics import fmean

from PySide6.QtWidgets import QWidget

from reduction.basics.notation import counted
from reduction.jobs.bulk_edit import PreviewedEdit
from widgets.basics.layout import heading, room_on_screen
from widgets.basics.table import Cell, Column, KeyedRow, KeyedTable
from widgets.basics.text import latitude, number
from widgets.basics.theme import plain_label
from widgets.dialogs.form import Form
from widgets.plate.findings import STATE_TONES

_COLUMNS = (
    Column("Plate", "Demo 1, to measure"),
    Column("φ before", "−00°00′00.000″", True),
    Column("φ after", "−00°00′00.000″", True),
    Column("dU before", "+00.0000", True, "UT0 − UTC in seconds"),
    Column("dU after", "+00.0000", True, "UT0 − UTC in seconds"),
    Column("State", "to review → signed off    "),
    Column("Change"),
)
_WIDTH_PX, _TABLE_HEIGHT_PX = 1100, 400  # as far as the screen allows


def _before_and_after(before: str, after: str) -> list[str | Cell]:
    return [before, Cell(after, "muted" if after == before else "accent")]


def _change_cell(edit: PreviewedEdit) -> str | Cell:
    if edit.problem:
        return Cell(f"Left as it is. {edit.problem}", "bad")
    return "None" if edit.new == edit.old else ", ".join(edit.changes)


def _row(edit: PreviewedEdit) -> KeyedRow:
    before, after = edit.before, edit.after
    latitudes = _before_and_after(latitude(before.result.lat_deg), latitude(after.result.lat_deg))
    times = _before_and_after(number(before.result.du_s, 4, signed=True), number(after.result.du_s, 4, signed=True))
    state = "removed" if edit.new.removed else after.state
    states = state if state == before.state else f"{before.state} → {state}"
    state_cell = Cell(states, STATE_TONES.get(state, ""))
    return KeyedRow(before.id, [before.name, *latitudes, *times, state_cell, _change_cell(edit)])


def _newly_needs_review(edit: PreviewedEdit) -> bool:
    return bool(edit.after.open_flags) and not edit.before.open_flags and not edit.new.removed


def _shifts(changing: Sequence[PreviewedEdit], field: str) -> list[float]:
    """Give the change of one of the results, for each plate that has it before and after."""
    pairs = [(getattr(edit.before.result, field), getattr(edit.after.result, field)) for edit in changing]
    return [after - before for before, after in pairs if before is not None and after is not None]


def _shift_sentence(name: str, shifts: Sequence[float], decimals: int, unit: str) -> str:
    """Say how far a result would move, on average and at most; nothing if it stays."""
    if not any(round(shift, decimals) for shift in shifts):
        return ""
    mean = number(fmean(shifts), decimals, signed=True)
    largest = number(max(shifts, key=abs), decimals, signed=True)
    return f"{name} moves by {mean}{unit} on average, and by {largest}{unit} at most."


def _shifts_in_words(changing: Sequence[PreviewedEdit]) -> str:
    lat_arcsec = [3600 * shift for shift in _shifts(changing, "lat_deg")]
    of_latitude = _shift_sentence("φ", lat_arcsec, decimals=3, unit="″")
    of_time = _shift_sentence("dU", _shifts(changing, "du_s"), decimals=4, unit=" s")
    return f"{of_latitude} {of_time}".strip()


def _consequences(edits: Sequence[PreviewedEdit], changing: Sequence[PreviewedEdit]) -> str:
    """Say how many plates would change, and what that would cost."""
    cleared = sum(edit.clears_sign_off for edit in changing)
    sign_offs = counted(cleared, "sign-off") if cleared else "no sign-off"
    sentences = [f"This changes {len(changing)} of {counted(len(edits), 'plate')}, and clears {sign_offs}."]
    if signed_removed := sum(edit.new.removed and edit.old.signed is not None for edit in changing):
        sentences.append(f"Signed off among them: {signed_removed}.")
    if troubled := sum(_newly_needs_review(edit) for edit in changing):
        sentences.append(f"{counted(troubled, 'plate')} will newly need a review.")
    if refused := sum(bool(edit.problem) for edit in edits):
        sentences.append(f"{counted(refused, 'plate')} cannot take it.")
    return " ".join(sentences)


class PreviewForm(Form):
    """The results before and after, and what it costs in sign-offs. Plates that cannot take the change come first."""

    def __init__(self, parent: QWidget, verb: str, edits: Sequence[PreviewedEdit]) -> None:
        super().__init__(parent, verb, ok=verb)
        changing = [edit for edit in edits if edit.new != edit.old]
        self.outcome = heading(_consequences(edits, changing))
        self.outcome.setWordWrap(True)
        self.table = KeyedTable(_COLUMNS, selectable=False)
        in_order = sorted(edits, key=lambda edit: (not edit.problem, edit.new == edit.old))
        self.table.set_rows([_row(edit) for edit in in_order])
        self.setMinimumWidth(min(_WIDTH_PX, room_on_screen(self).width()))
        self.form.addRow(self.outcome)
        self.shifts = plain_label(_shifts_in_words(changing), wrap=True)
        if self.shifts.text():
            self.form.addRow(self.shifts)
        self.add_table(self.table, _TABLE_HEIGHT_PX)
        self.allow_ok(bool(changing))
