"""The mouse wheel changes no field that lacks the focus. Qt's own fields take it from a pointer that merely passes."""

from PySide6.QtCore import QEvent, QObject, Qt
from PySide6.QtWidgets import QAbstractSpinBox, QComboBox, QSlider, QTabBar, QWidget

WHEELED_FIELDS = (QComboBox, QAbstractSpinBox, QSlider, QTabBar)


class _WheelGuard(QObject):
    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if event.type() == QEvent.Type.Wheel and isinstance(watched, QWidget) and not watched.hasFocus():
            event.ignore()  # so that the page around it scrolls
            return True
        return False


def guard_wheel(container: QWidget) -> None:
    """Guard all the fields that a widget now holds."""
    guard = _WheelGuard(container)
    for kind in WHEELED_FIELDS:
        for field in container.findChildren(kind):
            field.installEventFilter(guard)
            if field.focusPolicy() == Qt.FocusPolicy.WheelFocus:  # or the wheel would first give it the focus
                field.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
