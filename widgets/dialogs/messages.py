"""How the user is told of an error."""

from collections.abc import Callable, Sequence
from typing import Any

from PySide6.QtCore import QCoreApplication, QEvent, Qt
from PySide6.QtWidgets import QMessageBox, QWidget

from reduction.archive.failures import DamagedError
from reduction.basics.exceptions import InputError
from widgets.basics.text import native_keys

_MOST_LISTED = 12  # lines in a question; all are under "Show Details"


def tell(parent: QWidget | None, title: str, text: str, details: str = "") -> QMessageBox:
    """Show a message as plain text, without stopping the program."""
    box = QMessageBox(QMessageBox.Icon.Warning, title, "", QMessageBox.StandardButton.Ok, parent)
    box.setTextFormat(Qt.TextFormat.PlainText)
    box.setText(native_keys(text))
    box.setDetailedText(details)
    box.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
    box.open()
    return box


def confirm_loss(
    parent: QWidget, intro: str, losses: Sequence[str], consent: str, then: Callable[[], object]
) -> QMessageBox:
    """List what would be lost, and ask. Enter and Esc both go back, since the person may be typing on."""
    lines = list(losses[:_MOST_LISTED])
    if len(losses) > _MOST_LISTED:
        lines.append(f"… and {len(losses) - _MOST_LISTED} more")
    box = QMessageBox(QMessageBox.Icon.Warning, "Not stored", "", QMessageBox.StandardButton.NoButton, parent)
    box.setTextFormat(Qt.TextFormat.PlainText)
    box.setText("\n".join([intro, "", *lines]))
    box.setDetailedText("\n".join(losses) if len(losses) > _MOST_LISTED else "")
    box.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
    go_back = box.addButton("Go back", QMessageBox.ButtonRole.RejectRole)
    box.setDefaultButton(go_back)
    box.setEscapeButton(go_back)
    box.addButton(consent, QMessageBox.ButtonRole.DestructiveRole).clicked.connect(lambda: then())
    box.open()
    return box


class Damage(QEvent):
    """Tells a window of a damaged archive. One that can offer a way on accepts it."""

    TYPE = QEvent.Type(QEvent.registerEventType())

    def __init__(self, error: DamagedError) -> None:
        super().__init__(self.TYPE)
        self.error = error
        self.ignore()


def complain(parent: QWidget, error: InputError) -> None:
    """Show an error, unless it is one of damage and the window takes that up."""
    if isinstance(error, DamagedError):
        QCoreApplication.sendEvent(parent.window(), event := Damage(error))
        if event.isAccepted():
            return
    tell(parent, "pztplate", str(error))


def guarded(parent: QWidget, slot: Callable[..., object]) -> Callable[..., None]:
    """A slot whose InputErrors are shown to the user."""

    def call(*arguments: Any) -> None:
        try:
            slot(*arguments)
        except InputError as error:
            complain(parent, error)

    return call
