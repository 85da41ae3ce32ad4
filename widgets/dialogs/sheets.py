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
_LEAST_RANGE_UM = 20.0  # of a plot, so that a good scanner's noise does not look like a fault; chosen by eye
_HEADROOM = 1.1  # of a plot beyond its largest residual
_AXES = {"x": "x (along the sensor)", "y": "y (the carriage's travel)"}
_WIDTH_PX, _HEIGHT_PX = 900, 760  # of a dialog, as far as the screen and the window allow
_WITHIN_WINDOW_PX = 40  # by which it is lower than the window at least


def table_sheet(note: str, columns: Sequence[Column], rows: Sequence[KeyedRow]) -> QWidget:
    """Make a table under a sentence."""
    table = KeyedTable(columns, selectable=False)
    table.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
    table.set_rows(rows)
    return panel(column(plain_label(note, wrap=True), (table, 1), margin=4))


def scanner_sheet(note: str, residuals: Array) -> QWidget:
    """Plot each residual against each axis of the scanner, from rows of x_mm, y_mm, dx_um, dy_um."""
    places_mm = residuals[:, :2]
    residuals_um = residuals[:, 2:]
    sizes_um = abs(residuals_um).max(axis=1)
    largest_um = float(sizes_um.max(initial=0, where=sizes_um <= _BLUNDER_UM))
    range_um = max(_LEAST_RANGE_UM, _HEADROOM * largest_um)
    if beyond := int((sizes_um > range_um).sum()):
        note += f" Images too far off to be shown: {beyond}."
    plot_rows = []
    for coordinate, values_um in zip(_AXES, residuals_um.T, strict=True):
        plots = []
        for axis, along_mm in zip(_AXES.values(), places_mm.T, strict=True):
            plot = _scatter_plot(along_mm, values_um, range_um)
            plot.setLabels(bottom=f"{axis}, mm", left=f"Residual in {coordinate}, µm")
            plots.append(plot)
        plot_rows.append((row(*plots), 1))
    return panel(column(plain_label(note, wrap=True), *plot_rows, margin=4))


def _scatter_plot(along_mm: Array, values_um: Array, range_um: float) -> Plot:
    plot = Plot()
    plot.addLine(y=0, pen=colours(plot).muted)
    plot.addItem(pg.ScatterPlotItem(along_mm, values_um, pen=None, brush=colours(plot).accent))
    plot.setYRange(-range_um, range_um)
    return plot


def show_sheets(parent: QWidget, title: str, sheets: dict[str, QWidget]) -> QDialog:
    """Show one sheet, or several on tabs."""
    dialog = QDialog(parent)
    dialog.setWindowTitle(title)
    dialog.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
    tabs = QTabWidget()
    tabs.setTabBarAutoHide(True)
    for name, sheet in sheets.items():
        tabs.addTab(sheet, name.replace("&", "&&"))
    buttons = QDialogButtonBox(QDialogButtonBox.StandardButton.Close)
    buttons.rejected.connect(dialog.reject)
    dialog.setLayout(column((tabs, 1), buttons, margin=8))
    height_px = min(_HEIGHT_PX, parent.window().height() - _WITHIN_WINDOW_PX)
    dialog.resize(QSize(_WIDTH_PX, height_px).boundedTo(room_on_screen(parent)))
    (dialog.findChild(KeyedTable) or buttons).setFocus()
    dialog.open()
    return dialog
