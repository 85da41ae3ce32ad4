"""What became of each plate in a job on many."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

from PySide6.QtWidgets import QDialogButtonBox, QWidget

from reduction.basics.messages import Message
from reduction.basics.notation import counted
from reduction.jobs.outcomes import UNDONE, Outcome, as_message, gathered, tally
from widgets.basics.table import Cell, Column, KeyedRow
from widgets.dialogs.sheets import show_sheets, table_sheet
from widgets.plate.findings import Findings, Line

_COLUMNS = Column("Plate", "x" * 24), Column("Outcome", "already in the archive"), Column("Cause or difference")


class Update(NamedTuple):
    """How to apply a log that differs from the archive, and how many sign-offs that would clear."""

    apply: Callable[[], object]
    sign_offs: int


def _for_the_window(outcome: Outcome) -> Outcome:
    return replace(outcome, message=outcome.message.replace("--update applies", "The button below applies"))


def show_outcomes(
    parent: QWidget,
    outcomes: Sequence[Outcome],
    cause: str,
    update: Update | None = None,
    more: Sequence[Message | str] = (),
) -> None:
    """List the plates, the troubled ones first, and all that was said of them, and `more` of them all.

    `cause` is why the job broke off.
    """
    outcomes = sorted(map(_for_the_window, outcomes), key=lambda o: not (o.state in UNDONE or o.warns))
    note = f"{cause} {tally(o.state for o in outcomes)}".strip()
    if cause or any(o.state in UNDONE for o in outcomes):
        note += " Doing the same again takes up only the rest."
    rows = [
        KeyedRow(i, [o.name, Cell(o.state, "bad" * (o.state in UNDONE or o.warns)), o.message])
        for i, o in enumerate(outcomes)
    ]
    sheet, remarks = table_sheet(note, _COLUMNS, rows), Findings(most_lines=10)
    lines = [Line(str(o), "bad") for o in outcomes if o.state in UNDONE or o.warns]
    said = [*map(as_message, more), *gathered((o.name, o.remarks) for o in outcomes)]
    remarks.show_lines([*lines, *(Line(str(m), "bad" if m.is_warning else "muted") for m in said)])
    if remarks.lines and (layout := sheet.layout()):
        layout.addWidget(remarks)
    dialog = show_sheets(parent, "Plates", {"": sheet})
    if update and (buttons := dialog.findChild(QDialogButtonBox)):
        cost = f", and clear {counted(update.sign_offs, 'sign-off')}" * bool(update.sign_offs)
        push = buttons.addButton(f"Apply what differs{cost}", QDialogButtonBox.ButtonRole.ActionRole)
        push.setToolTip("Change the stored plates to what the log or table says. Each change goes into their history.")
        push.setAutoDefault(False)
        push.clicked.connect(dialog.accept)
        push.clicked.connect(lambda: update.apply())
