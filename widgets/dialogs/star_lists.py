"""A user's own star list."""

from collections.abc import Callable

from PySide6.QtWidgets import QWidget

from reduction.sky.stars import StarList
from reduction.tables.preview import STAR_LIST
from reduction.tables.star_list import read_stars
from widgets.dialogs.form import STAR_LISTS, choose_file
from widgets.dialogs.table_preview import preview_then


def choose_star_list(parent: QWidget, take: Callable[[StarList], object]) -> None:
    """Ask for a file, preview it, and hand on its stars."""
    if path := choose_file(parent, "Open a star list", STAR_LISTS):
        preview_then(parent, path, [STAR_LIST], lambda table: take(read_stars(path, table.encoding, plan=table.plan)))
