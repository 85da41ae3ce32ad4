"""The toolbar's icons: a few strokes each, drawn in the colour of the text so that they follow the theme."""

from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QIcon, QPainter, QPen, QPixmap, QPolygonF

_GRID = 16  # the side of the square on which the strokes are given
_DOTS = 48  # the side of the picture, which Qt scales down for any screen
_STROKE = 1.4

# A stroke is the x and y of a line's corners, or a circle's centre and radius.
_STROKES: dict[str, list[tuple[float, ...]]] = {
    "new": [(3, 2, 10, 2, 13, 5, 13, 14, 3, 14, 3, 2), (8, 6, 8, 12), (5, 9, 11, 9)],
    "grid": [(2, 3, 14, 3, 14, 13, 2, 13, 2, 3), (2, 6.5, 14, 6.5), (2, 10, 14, 10), (8, 3, 8, 13)],
    "import": [(2, 10, 2, 14, 14, 14, 14, 10), (8, 2, 8, 10), (5, 7, 8, 10, 11, 7)],
    "export": [(2, 10, 2, 14, 14, 14, 14, 10), (8, 10, 8, 2), (5, 5, 8, 2, 11, 5)],
    "record": [(13, 3, 13, 10, 3, 10), (6, 7, 3, 10, 6, 13)],
    "centre": [(8, 8, 4), (8, 1, 8, 4), (8, 12, 8, 15), (1, 8, 4, 8), (12, 8, 15, 8)],
    "automatic": [(9, 1, 3, 9, 8, 9, 7, 15, 13, 7, 8, 7, 9, 1)],
    "details": [(8, 8, 6.5), (8, 7.5, 8, 11.5), (8, 4.7, 8, 5)],
    "more": [(2, 5, 14, 5), (2, 11, 14, 11), (6, 5, 1.6), (10, 11, 1.6)],
    "add": [(8, 3, 8, 13), (3, 8, 13, 8)],
    "sign": [(2, 9, 6, 13, 14, 3)],
    "history": [(8, 8, 6.5), (8, 4, 8, 8, 11, 10)],
    "search": [(7, 7, 4.5), (10.5, 10.5, 14, 14)],
    "person": [(8, 5, 3), (2, 14, 4, 10, 12, 10, 14, 14)],
}
_CIRCLE_NUMBERS = 3


def icon(name: str, colour: QColor) -> QIcon:
    """Draw one of the icons."""
    picture = QPixmap(_DOTS, _DOTS)
    picture.fill(Qt.GlobalColor.transparent)
    with QPainter(picture) as painter:
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.scale(_DOTS / _GRID, _DOTS / _GRID)
        painter.setPen(QPen(colour, _STROKE, c=Qt.PenCapStyle.RoundCap, j=Qt.PenJoinStyle.RoundJoin))
        for stroke in _STROKES[name]:
            if len(stroke) == _CIRCLE_NUMBERS:
                x, y, radius = stroke
                painter.drawEllipse(QRectF(x - radius, y - radius, 2 * radius, 2 * radius))
            else:
                painter.drawPolyline(QPolygonF(list(map(QPointF, stroke[::2], stroke[1::2]))))
    return QIcon(picture)
