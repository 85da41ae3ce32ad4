"""Dialogs that only show something."""

from collections.abc import Sequence

import pyqtgraph as pg
from PySide6.QtCore import QSize, Qt
from PySide6.QtWidgets import QDialog, QDialogButtonBox, QTabWidget, QWidget

from reduction.tube.readings import Array
from widgets.basics.layout import column, panel, room_on_screen, row
from widgets.basics.plot import Plot
from widgets.basics.table import Column, KeyedRow, KeyedTable
from widgets.basics.theme import colours, plain_label

_BLUNDER_UM = 300.0  # no scanner errs by more, and a scale that held such an image would hide the scanner's errors


def table_sheet(note: str, columns: Sequence[Column], rows: Sequence[KeyedRow]) -> QWidget:
    """A table under a sentence."""
    table = KeyedTable(columns, selectable=False)
    table.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
    table.set_rows(rows)
    return panel(column(plain_label(note, wrap=True), (table, 1), margin=4))


def scanner_sheet(note: str, residuals: Array) -> QWidget:
    """Each residual against each axis of the scanner, from rows of x_mm, y_mm, dx_um, dy_um."""
    axes = ("x (along the sensor)", "y (the carriage's travel)")
    sizes = abs(residuals[:, 2:]).max(axis=1)
    limit, lines = max(20.0, 1.1 * float(sizes.max(initial=0, where=sizes <= _BLUNDER_UM))), []
    if beyond := int((sizes > limit).sum()):
        note += f" Images too far off to be shown: {beyond}."
    for value in (0, 1):
        plots = [Plot(), Plot()]
        for place, plot in enumerate(plots):
            plot.addLine(y=0, pen=colours(plot).muted)
            plot.addItem(
                pg.ScatterPlotItem(residuals[:, place], residuals[:, 2 + value], pen=None, brush=colours(plot).accent)
            )
            plot.setLabels(bottom=f"{axes[place]}, mm", left=f"Residual in {'xy'[value]}, µm")
            plot.setYRange(-limit, limit)
        lines.append((row(*plots), 1))
    return panel(column(plain_label(note, wrap=True), *lines, margin=4))


def show_sheets(parent: QWidget, title: str, sheets: dict[str, QWidget]) -> QDialog:
    """Show one sheet, or several on tabs."""
    dialog, tabs = QDialog(parent), QTabWidget()
    dialog.setWindowTitle(title)
    dialog.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
    tabs.setTabBarAutoHide(True)
    for name, sheet in sheets.items():
        tabs.addTab(sheet, name.replace("&", "&&"))
    buttons = QDialogButtonBox(QDialogButtonBox.StandardButton.Close)
    buttons.rejected.connect(dialog.reject)
    dialog.setLayout(column((tabs, 1), buttons, margin=8))
    dialog.resize(QSize(900, min(760, parent.window().height() - 40)).boundedTo(room_on_screen(parent)))
    (dialog.findChild(KeyedTable) or buttons).setFocus()
    dialog.open()
    return dialog
