"""Rows and columns of widgets in one line of code."""

from PySide6.QtCore import QEvent, QObject, QSize, Qt
from PySide6.QtGui import QAction, QPainter, QPaintEvent, QShowEvent
from PySide6.QtWidgets import (
    QBoxLayout,
    QHBoxLayout,
    QLabel,
    QLayout,
    QScrollArea,
    QSizePolicy,
    QSplitter,
    QToolButton,
    QVBoxLayout,
    QWidget,
)

from widgets.basics.theme import plain_label

LayoutItem = QWidget | QLayout | tuple[QWidget | QLayout, int] | None  # with a stretch factor; None is free space

_CRAMPED_PX = 600  # a lower window folds parts away; chosen by judgement
_WINDOW_FRAME_PX = 36  # allowed for a title bar and frame; chosen by judgement
_UNLIMITED_PX = 2**24 - 1  # Qt's QWIDGETSIZE_MAX


def _filled(box: QBoxLayout, items: tuple[LayoutItem, ...], margin: int) -> QBoxLayout:
    box.setContentsMargins(margin, margin, margin, margin)
    box.setSpacing(4)
    for item in items:
        part, stretch = item if isinstance(item, tuple) else (item, 0)
        if part is None:
            box.addStretch(1)
        elif isinstance(part, QLayout):
            box.addLayout(part, stretch)
        else:
            box.addWidget(part, stretch)
    return box


def row(*items: LayoutItem, margin: int = 0) -> QBoxLayout:
    """Side by side."""
    return _filled(QHBoxLayout(), items, margin)


def column(*items: LayoutItem, margin: int = 0) -> QBoxLayout:
    """One above the other."""
    return _filled(QVBoxLayout(), items, margin)


def panel(layout: QLayout) -> QWidget:
    """A widget around a layout."""
    widget = QWidget()
    widget.setLayout(layout)
    return widget


def split(orientation: Qt.Orientation, *parts: tuple[QWidget, int], name: str = "") -> QSplitter:
    """Widgets with their first sizes, which the user can drag. With a `name`, the sizes are remembered."""
    splitter = QSplitter(orientation)
    splitter.setObjectName(name)
    splitter.setChildrenCollapsible(False)
    for i, (widget, size) in enumerate(parts):
        splitter.addWidget(widget)
        splitter.setStretchFactor(i, size // 10)
    splitter.setSizes([size for _, size in parts])
    return splitter


def scrolling(widget: QWidget) -> QScrollArea:
    """A widget that scrolls where there is less room than it needs."""
    area = QScrollArea(widgetResizable=True)
    area.setFrameShape(QScrollArea.Shape.NoFrame)
    area.setFocusPolicy(Qt.FocusPolicy.NoFocus)
    area.setWidget(widget)
    widget.setAutoFillBackground(False)
    return area


def room_on_screen(widget: QWidget) -> QSize:
    """The largest size that a window can have on its screen, with room for its title and frame."""
    return widget.screen().availableSize() - QSize(0, _WINDOW_FRAME_PX)


class Fold(QWidget):
    """A part that gives way to a button in a low window."""

    def __init__(self, title: str, part: QWidget) -> None:
        super().__init__()
        self.part = part
        self.handle = QToolButton(autoRaise=True)
        self.handle.setText(title)
        self.handle.setCheckable(True)
        self.handle.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextBesideIcon)
        self.handle.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.handle.toggled.connect(lambda _: self._arrange())
        self.setLayout(column(self.handle, (part, 1)))

    def showEvent(self, event: QShowEvent) -> None:
        self.window().installEventFilter(self)
        self._arrange()

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if event.type() == QEvent.Type.Resize:
            self._arrange()
        return False

    def _arrange(self) -> None:
        cramped = self.window().height() < _CRAMPED_PX
        unfolded = self.handle.isChecked() or not cramped
        self.handle.setVisible(cramped)
        self.handle.setArrowType(Qt.ArrowType.DownArrow if unfolded else Qt.ArrowType.RightArrow)
        self.handle.setFixedHeight(self.fontMetrics().height() + 4)
        self.part.setVisible(unfolded)
        self.setMaximumHeight(_UNLIMITED_PX if unfolded else self.handle.height())


def heading(text: str = "") -> QLabel:
    """A plain label in bold."""
    label = plain_label(text)
    font = label.font()
    font.setBold(True)
    label.setFont(font)
    return label


class Title(QLabel):
    """A heading that ends in … where room is short, so that no number is cut in silence."""

    def __init__(self) -> None:
        super().__init__(textFormat=Qt.TextFormat.PlainText)
        self.setFont(heading().font())
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)

    def paintEvent(self, event: QPaintEvent) -> None:
        text = self.fontMetrics().elidedText(self.text(), Qt.TextElideMode.ElideRight, self.width())
        with QPainter(self) as painter:
            painter.drawText(self.rect(), Qt.AlignmentFlag.AlignVCenter, text)


def button(action: QAction) -> QToolButton:
    """A button for an action, which leaves the keyboard's focus where it is."""
    widget = QToolButton()
    widget.setDefaultAction(action)
    widget.setFocusPolicy(Qt.FocusPolicy.NoFocus)
    return widget
