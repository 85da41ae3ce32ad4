"""A plate's open findings for the reviewer: one line each, and for the one in hand its advice and its buttons."""

from collections.abc import Sequence
from typing import NamedTuple

from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QMouseEvent, QPainter, QPaintEvent
from PySide6.QtWidgets import QToolButton, QWidget

from reduction.checks.fixes import Fix
from reduction.checks.flags import Flag
from widgets.basics.layout import column, row
from widgets.basics.text import native_keys
from widgets.basics.theme import ToneLabel, colours, plain_tip
from widgets.plate.findings import symptom_in_words

_MOST_SHOWN = 5  # cards or symptoms; more would push the images off a small screen


class Offer(NamedTuple):
    """A button, and what it does: the name of one of the window's actions, or a fix to apply."""

    text: str
    does: str | Fix


def _symptoms_in_words(symptoms: Sequence[Flag]) -> str:
    lines = [symptom_in_words(symptom) for symptom in symptoms[:_MOST_SHOWN]]
    if len(symptoms) > _MOST_SHOWN:
        lines.append(f"It explains {len(symptoms) - _MOST_SHOWN} more findings like these.")
    return "\n".join(lines)


class _OfferButton(QToolButton):
    def __init__(self, offer: Offer) -> None:
        super().__init__()
        self.setText(native_keys(offer.text).replace("&", "&&"))
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)

    def mouseDoubleClickEvent(self, event: QMouseEvent) -> None:
        """Drop the second click: the first has put the next plate's button under the pointer."""


class _Card(QWidget):
    """A finding. It is the one in hand if it has `offers`, even none."""

    pressed = Signal()

    def __init__(self, flag: Flag, offers: Sequence[Offer] | None) -> None:
        super().__init__()
        self._is_in_hand = offers is not None
        self.buttons = [_OfferButton(offer) for offer in offers or ()]
        subject = f"{flag.star}: " if flag.star else ""
        layout = column(ToneLabel(native_keys(f"⚠ {subject}{flag.headline}"), "bad"), margin=4)
        if self._is_in_hand:
            for text, tone in (flag.advice, "text"), (_symptoms_in_words(flag.symptoms), "muted"):
                if text:
                    layout.addWidget(ToneLabel(native_keys(text), tone))
            layout.addLayout(row(*self.buttons, None))
        else:
            self.setCursor(Qt.CursorShape.PointingHandCursor)
        self.setLayout(layout)
        self.setToolTip(plain_tip(flag.background))

    def mousePressEvent(self, event: QMouseEvent) -> None:
        self.pressed.emit()

    def paintEvent(self, event: QPaintEvent) -> None:
        if self._is_in_hand:
            with QPainter(self) as painter:
                painter.fillRect(self.rect(), colours(self).band)


class FindingCards(QWidget):
    """Announces the finding that is clicked as `chosen`, and what a button does as `offerTaken`."""

    chosen = Signal(object)
    offerTaken = Signal(object)

    def __init__(self) -> None:
        super().__init__()
        self.flags: Sequence[Flag] = ()
        self.in_hand: Flag | None = None
        self.offers: Sequence[Offer] = ()
        self.buttons: list[QToolButton] = []
        self._cards: list[_Card] = []
        self._more = ToneLabel("", "muted")
        self._more.hide()
        self._column = column(self._more)
        self._column.setSpacing(0)
        self.setLayout(self._column)

    def show_findings(self, flags: Sequence[Flag], in_hand: Flag | None, offers: Sequence[Offer]) -> None:
        """Show other findings. Of many, those about the one in hand are shown."""
        if (flags, in_hand, offers) == (self.flags, self.in_hand, self.offers):
            return
        self.flags = flags
        self.in_hand = in_hand
        self.offers = offers
        self.buttons = []
        for card in self._cards:
            card.hide()
            card.deleteLater()  # one of its buttons may still be in the middle of its click
        first = max(flags.index(in_hand) + 1 - _MOST_SHOWN, 0) if in_hand else 0
        self._cards = [self._add_card(flag) for flag in flags[first : first + _MOST_SHOWN]]
        self._more.setText(f" {len(flags)} findings in all. Left and Right go through them.")
        self._more.setVisible(len(flags) > _MOST_SHOWN)

    def _add_card(self, flag: Flag) -> _Card:
        card = _Card(flag, self.offers if flag == self.in_hand else None)
        card.pressed.connect(lambda: self.chosen.emit(flag))
        for button, offer in zip(card.buttons, self.offers, strict=False):
            button.clicked.connect(lambda _=False, does=offer.does: self.offerTaken.emit(does))
        self.buttons += card.buttons
        self._column.insertWidget(self._column.indexOf(self._more), card)
        card.show()
        return card
