"""Colours that follow the light or dark palette, and text that is never taken for markup."""

import html
from dataclasses import dataclass

from PySide6.QtCore import QEvent, Qt
from PySide6.QtGui import QColor, QGuiApplication, QPainter, QPaintEvent, QPalette
from PySide6.QtWidgets import QCheckBox, QLabel, QStyle, QStyleOptionButton, QWidget

THEMES = ("system", "light", "dark")


@dataclass(frozen=True)
class Colours:
    """The colours of plots, sketches and tables."""

    text: QColor
    muted: QColor
    base: QColor
    accent: QColor
    good: QColor
    warning: QColor
    bad: QColor
    band: QColor


def colours(widget: QWidget) -> Colours:
    """The colours that suit a widget's palette."""
    palette = widget.palette()
    active = QPalette.ColorGroup.Active  # a page that is disabled just now would keep its dim colours for good
    base = palette.color(active, QPalette.ColorRole.Base)
    dark = base.lightness() < 128  # of 255
    accent = QColor("#5fb0ff" if dark else "#1565c0")
    band = QColor(accent)
    band.setAlpha(38 if dark else 28)
    return Colours(
        text=palette.color(active, QPalette.ColorRole.Text),
        muted=QColor("#a0a6ad" if dark else "#636a73"),
        base=base,
        accent=accent,
        good=QColor("#5fcf8a" if dark else "#1b7a3d"),
        warning=QColor("#ffb547" if dark else "#a85c00"),
        bad=QColor("#ff7d73" if dark else "#c62828"),
        band=band,
    )


def palette_for(theme: str) -> QPalette:
    """The palette of a theme. That of "system" sets nothing, so the desktop's shows through."""
    if theme not in ("light", "dark"):
        return QPalette()
    dark = theme == "dark"
    role = QPalette.ColorRole
    palette = QPalette(QColor("#3b3f45" if dark else "#efefef"), QColor("#2d3035" if dark else "#efefef"))
    for roles, in_dark, in_light in (
        ((role.Base, role.ToolTipBase), "#1f2124", "#ffffff"),
        ((role.AlternateBase,), "#272a2e", "#f5f6f8"),
        ((role.Text, role.WindowText, role.ButtonText, role.ToolTipText), "#e6e8ea", "#17191c"),
        ((role.PlaceholderText,), "#8b9199", "#7a8088"),
        ((role.Highlight, role.Accent), "#2f6db3", "#2f78c8"),
        ((role.HighlightedText,), "#ffffff", "#ffffff"),
    ):
        for colour_role in roles:
            palette.setColor(colour_role, QColor(in_dark if dark else in_light))
    for colour_role in (role.Text, role.WindowText, role.ButtonText):
        palette.setColor(QPalette.ColorGroup.Disabled, colour_role, QColor("#7d838b" if dark else "#9a9fa6"))
    return palette


def apply_theme(theme: str) -> None:
    """Show every window in one of THEMES."""
    QGuiApplication.setPalette(palette_for(theme))


def plain_label(text: str = "", wrap: bool = False) -> QLabel:
    """A label that shows its text as it is."""
    label = QLabel()
    label.setTextFormat(Qt.TextFormat.PlainText)
    label.setWordWrap(wrap)
    label.setText(text)
    return label


class ToneLabel(QLabel):
    """Wrapped plain text in one of the theme's colours."""

    def __init__(self, text: str = "", tone: str = "text") -> None:
        super().__init__(text, textFormat=Qt.TextFormat.PlainText, wordWrap=True)
        self.set_tone(tone)

    def set_tone(self, tone: str) -> None:
        """Take another of the colours."""
        self.tone = tone
        palette = self.palette()
        colour = getattr(colours(self), tone)
        if palette.color(QPalette.ColorRole.WindowText) != colour:
            palette.setColor(QPalette.ColorRole.WindowText, colour)
            self.setPalette(palette)

    def changeEvent(self, event: QEvent) -> None:
        super().changeEvent(event)
        if event.type() == QEvent.Type.PaletteChange:
            self.set_tone(self.tone)


class Tick(QCheckBox):
    """A check box with a rim that shows in dark colours too, where the style's own vanishes."""

    def paintEvent(self, event: QPaintEvent) -> None:
        super().paintEvent(event)
        option = QStyleOptionButton()
        self.initStyleOption(option)
        box = self.style().subElementRect(QStyle.SubElement.SE_CheckBoxIndicator, option, self)
        with QPainter(self) as painter:
            painter.setPen(colours(self).muted)
            painter.drawRect(box.adjusted(0, 0, -1, -1))


def plain_tip(text: str) -> str:
    """Text for a tooltip, which Qt would otherwise take for HTML whenever it looks like it."""
    return "<qt>" + html.escape(text).replace("\n", "<br>") + "</qt>" if text else ""
