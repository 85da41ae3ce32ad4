"""Asking for a file, and writing a table or a figure into it."""

import re
from collections.abc import Callable
from pathlib import Path

from PySide6.QtCore import QBuffer, QIODevice, QMarginsF, QRectF, QSize, QSizeF
from PySide6.QtGui import QColor, QImage, QPageSize, QPaintDevice, QPainter, QPdfWriter
from PySide6.QtSvg import QSvgGenerator
from PySide6.QtWidgets import QWidget

from reduction.basics.exceptions import InputError
from reduction.series.charts import Chart
from reduction.tables.ecsv import save_table
from reduction.tables.export import Table
from reduction.tables.output import replacing
from reduction.tables.protection import FIGURE_MARK
from reduction.version import __version__
from widgets.basics.theme import Colours
from widgets.dialogs.form import ask_path
from widgets.series.drawing import Drawing
from widgets.series.figure_layout import UNITS_PER_MM

# The kinds of file, as a file dialog offers them.
PLAIN_CSV = "CSV with commas and decimal points (*.csv)"
GERMAN_CSV = "German CSV with semicolons and decimal commas (*.csv)"
ECSV = "ECSV with units, for astropy and TOPCAT (*.ecsv)"
PDF = "PDF figure (*.pdf)"
SVG = "SVG figure (*.svg)"
PNG = "PNG picture, 600 dpi (*.png)"

_ENDINGS = {PLAIN_CSV: ".csv", GERMAN_CSV: ".csv", ECSV: ".ecsv", PDF: ".pdf", SVG: ".svg", PNG: ".png"}
_PNG_DPI = 600
_UNITS_PER_INCH = round(25.4 * UNITS_PER_MM)
_CREATOR = f"pztplate {__version__}"
_ON_PAPER = Colours(
    text=QColor("black"),
    muted=QColor("#636a73"),
    base=QColor("white"),
    accent=QColor("#1565c0"),
    good=QColor("#1b7a3d"),
    warning=QColor("#a85c00"),
    bad=QColor("#c62828"),
    band=QColor("#e3edf8"),
)


def ask_table(parent: QWidget, title: str, name: str, table: Table) -> None:
    """Write a table where the user says."""
    if chosen := _ask_file(parent, title, name, PLAIN_CSV, GERMAN_CSV, ECSV):
        path, kind = chosen
        save_table(path, *table, german=kind == GERMAN_CSV)


def ask_figure(parent: QWidget, name: str, figure: Chart, width_mm: float) -> None:
    """Write a figure where the user says."""
    if chosen := _ask_file(parent, "Export the figure", name, PDF, SVG, PNG):
        path, _ = chosen
        write_figure(figure, path, width_mm)


def _ask_file(parent: QWidget, title: str, name: str, *kinds: str) -> tuple[Path, str] | None:
    """Ask for a file and its kind. A name without an ending gets that of the kind."""
    chosen = ask_path(parent, title, name, *kinds)
    if not chosen:
        return None
    path, kind = chosen
    if not path.suffix:
        path = path.with_suffix(_ENDINGS[kind or kinds[0]])
        if path.exists():  # the dialog has not asked about replacing this one
            raise InputError(f"{path.name} is already there. To replace it, choose it by its full name.")
    return path, kind


def write_figure(figure: Chart, path: str | Path, width_mm: float) -> None:
    """Write a PDF, an SVG or a PNG by the name's ending, on white and exactly that wide."""
    render = _RENDERERS.get(Path(path).suffix.lower())
    if render is None:
        raise InputError(f"Cannot write {path}: a figure's name ends in .pdf, .svg or .png.")
    content = render(Drawing(figure, width_mm, _ON_PAPER), figure.heading)
    with replacing(path) as draft:
        draft.write_bytes(content)


def _as_pdf(drawing: Drawing, title: str) -> bytes:
    buffer = _open_buffer()
    pdf = QPdfWriter(buffer)
    size_mm = QSizeF(drawing.width, drawing.height) / UNITS_PER_MM
    pdf.setPageSize(QPageSize(size_mm, QPageSize.Unit.Millimeter, "", QPageSize.SizeMatchPolicy.ExactMatch))
    pdf.setPageMargins(QMarginsF())
    pdf.setTitle(title)
    pdf.setCreator(_CREATOR)
    _paint(drawing, pdf, scale=pdf.width() / drawing.width)
    return bytes(buffer.data().data())


def _as_svg(drawing: Drawing, title: str) -> bytes:
    buffer = _open_buffer()
    size = QSize(round(drawing.width), round(drawing.height))
    svg = QSvgGenerator(QSvgGenerator.SvgVersion.Svg11)  # the smaller profile cannot clip
    svg.setOutputDevice(buffer)
    svg.setResolution(_UNITS_PER_INCH)
    svg.setSize(size)
    svg.setViewBox(QRectF(0, 0, size.width(), size.height()))
    svg.setTitle(title)
    svg.setDescription(_CREATOR)
    _paint(drawing, svg, scale=1)
    # Without a font to fall back on, some programs leave all the text out.
    return re.sub(rb'(font-family="[^"]*)', rb"\1, Arial, Helvetica, sans-serif", buffer.data().data())


def _as_png(drawing: Drawing, _title: str) -> bytes:
    size_px = (QSizeF(drawing.width, drawing.height) * _PNG_DPI / _UNITS_PER_INCH).toSize()
    image = QImage(size_px, QImage.Format.Format_RGB32)
    image.fill(_ON_PAPER.base)
    _paint(drawing, image, scale=_PNG_DPI / _UNITS_PER_INCH)
    dots_per_metre = round(_PNG_DPI / 0.0254)
    image.setDotsPerMeterX(dots_per_metre)
    image.setDotsPerMeterY(dots_per_metre)
    image.setText(*FIGURE_MARK)  # tells it from a scan, which may never be replaced
    buffer = _open_buffer()
    image.save(buffer, "PNG")  # type: ignore[call-overload]
    return bytes(buffer.data().data())


_RENDERERS: dict[str, Callable[[Drawing, str], bytes]] = {".pdf": _as_pdf, ".svg": _as_svg, ".png": _as_png}


def _open_buffer() -> QBuffer:
    buffer = QBuffer()
    buffer.open(QIODevice.OpenModeFlag.WriteOnly)
    return buffer


def _paint(drawing: Drawing, device: QPaintDevice, scale: float) -> None:
    with QPainter(device) as painter:
        drawing.paint(painter, scale)
