"""Asking for another station's instrument file."""

from PySide6.QtWidgets import QWidget

from reduction.tube.instrument import Instrument, read_instrument
from widgets.dialogs.form import choose_file


def ask_instrument(parent: QWidget) -> Instrument | None:
    """Read the instrument of a file that the user chooses; None if they cancel."""
    path = choose_file(parent, "Open an instrument file", "Instrument files (*.toml);;All files (*)")
    return read_instrument(path) if path else None
