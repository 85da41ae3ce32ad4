"""The preferences and the thresholds."""

from PySide6.QtWidgets import QWidget

from app.session.document import Document
from app.session.preferences import Memory
from reduction.checks.flags import Thresholds
from widgets.basics.theme import apply_theme
from widgets.dialogs.settings import Preferences, SettingsForm


def ask_settings(document: Document, memory: Memory, parent: QWidget) -> None:
    """Let the user change them."""
    thresholds = document.thresholds if document.is_open else None

    def take(value: tuple[Preferences, Thresholds | None]) -> None:
        preferences, new_thresholds = value
        memory.keep(preferences)
        apply_theme(preferences.theme)
        if thresholds and new_thresholds and new_thresholds != thresholds:
            document.set_thresholds(thresholds, new_thresholds)

    SettingsForm(parent, memory.preferences, thresholds).ask(take)
