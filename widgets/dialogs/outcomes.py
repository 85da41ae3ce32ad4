"""What became of each plate in a job on many."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from PySide6.QtWidgets import QDialog, QDialogButtonBox, QWidget

from reduction.basics.messages import Message
from reduction.basics.notation import counted
from reduction.jobs.outcomes import Outcome, gathered, tally
from widgets.basics.table import Cell, Column, KeyedRow
from widgets.dialogs.sheets import show_sheets, table_sheet
from widgets.plate.findings import Findings, Line

_COLUMNS = Column("Plate", "x" * 24), Column("Outcome", "already in the archive"), Column("Cause or difference")
_MOST_LINES = 10  # of remarks in view; more are scrolled to


class Update(NamedTuple):
    """How to apply a log that differs from the archive, and how many sign-offs that would clear."""

    apply: Callable[[], object]
    sign_offs: int


def show_outcomes(
    parent: QWidget,
    outcomes: Sequence[Outcome],
    cause: str,
    update: Update | None = None,
    more: Sequence[Message] = (),
) -> None:
    """List the plates, the troubled ones first, with all that was said of them, and `more` of them all.

    `cause` is why the job broke off.
    """
    outcomes = sorted(outcomes, key=lambda outcome: not _is_troubled(outcome))
    rows = [KeyedRow(key, _cells(outcome)) for key, outcome in enumerate(outcomes)]
    sheet = table_sheet(_introduction(outcomes, cause), _COLUMNS, rows)
    lines = _remark_lines(outcomes, more)
    if lines and (layout := sheet.layout()):
        remarks = Findings(most_lines=_MOST_LINES)
        remarks.show_lines(lines)
        layout.addWidget(remarks)
    dialog = show_sheets(parent, "Plates", {"": sheet})
    if update:
        _offer_update(dialog, update)


def _is_troubled(outcome: Outcome) -> bool:
    return outcome.is_undone or outcome.warns


def _introduction(outcomes: Sequence[Outcome], cause: str) -> str:
    text = f"{cause} {tally(outcome.state for outcome in outcomes)}".strip()
    if cause or any(outcome.is_undone for outcome in outcomes):
        text += " Run it again to continue where it stopped."
    return text


def _cells(outcome: Outcome) -> list[str | Cell]:
    state = Cell(outcome.state, "bad" if _is_troubled(outcome) else "")
    return [outcome.name, state, outcome.explanation(in_window=True)]


def _remark_lines(outcomes: Sequence[Outcome], more: Sequence[Message]) -> list[Line]:
    """Give each troubled plate's line in full, since the table cuts it off, and then the remarks."""
    lines = [Line(str(outcome.line(in_window=True)), "bad") for outcome in outcomes if _is_troubled(outcome)]
    for remark in [*more, *gathered((outcome.name, outcome.remarks) for outcome in outcomes)]:
        lines.append(Line(str(remark), "bad" if remark.is_warning else "muted"))
    return lines


def _offer_update(dialog: QDialog, update: Update) -> None:
    buttons = dialog.findChild(QDialogButtonBox)
    if buttons is None:
        return
    text = "Apply what differs"
    if update.sign_offs:
        text += f", and clear {counted(update.sign_offs, 'sign-off')}"
    button = buttons.addButton(text, QDialogButtonBox.ButtonRole.ActionRole)
    button.setToolTip("Change the stored plates to what the log or table says. Each change goes into their history.")
    button.setAutoDefault(False)
    button.clicked.connect(dialog.accept)
    button.clicked.connect(lambda: update.apply())
