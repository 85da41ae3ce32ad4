"""What a change would make of many plates."""

from collections.abc import Sequence

from PySide6.QtWidgets import QWidget

from reduction.basics.notation import counted
from reduction.jobs.bulk_edit import Correction
from widgets.basics.layout import heading, room_on_screen
from widgets.basics.table import Cell, Column, KeyedRow, KeyedTable
from widgets.basics.text import latitude, number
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


def _row(correction: Correction) -> KeyedRow:
    before, after = correction.before, correction.after
    results: list[str | Cell] = []
    for old, new in (
        [latitude(s.result.lat_deg) for s in (before, after)],
        [number(s.result.du_s, 4, signed=True) for s in (before, after)],
    ):
        results += [old, Cell(new, "muted" if new == old else "accent")]
    state = "removed" if correction.new.removed else after.state
    states = Cell(" → ".join(dict.fromkeys([before.state, state])), STATE_TONES.get(state, ""))
    change = ", ".join(correction.changes) if correction.new != correction.old else "None"
    said = Cell(f"Left as it is. {correction.problem}", "bad") if correction.problem else change
    return KeyedRow(before.id, [before.name, *results, states, said])


def _outcome(corrections: Sequence[Correction], changed: Sequence[Correction]) -> str:
    cleared = sum(c.clears_sign_off for c in changed)
    gone = sum(c.new.removed and c.old.signed is not None for c in changed)
    troubled = sum(bool(c.after.open_flags) and not c.before.open_flags and not c.new.removed for c in changed)
    refused = sum(bool(c.problem) for c in corrections)
    lines = [
        f"This changes {len(changed)} of {counted(len(corrections), 'plate')}, "
        f"and clears {counted(cleared, 'sign-off') if cleared else 'no sign-off'}.",
        f"Signed off among them: {gone}." * bool(gone),
        f"{counted(troubled, 'plate')} will newly need a review." * bool(troubled),
        f"{counted(refused, 'plate')} cannot take it." * bool(refused),
    ]
    return " ".join(filter(None, lines))


class PreviewForm(Form):
    """The results before and after, and what it costs in sign-offs. Plates that cannot take the change come first."""

    def __init__(self, parent: QWidget, verb: str, corrections: Sequence[Correction]) -> None:
        super().__init__(parent, verb, ok=verb)
        changed = [c for c in corrections if c.new != c.old]
        self.outcome, self.table = heading(_outcome(corrections, changed)), KeyedTable(_COLUMNS, selectable=False)
        self.outcome.setWordWrap(True)
        self.table.set_rows([_row(c) for c in sorted(corrections, key=lambda c: (not c.problem, c.new == c.old))])
        room = room_on_screen(self)
        self.setMinimumWidth(min(1100, room.width()))
        self.table.setMinimumHeight(min(400, room.height() - 160))
        self.form.addRow(self.outcome)
        self.form.addRow(self.table)
        self.allow_ok(bool(changed))
