"""New details for several plates."""

import re
from collections.abc import Sequence
from typing import Any, NamedTuple

from PySide6.QtWidgets import QWidget

from reduction.basics.exceptions import InputError
from reduction.basics.notation import counted, parse_number
from reduction.sky.observation import METHODS
from reduction.sky.programme import bundled_stars
from reduction.sky.stars import StarList
from reduction.tables.star_list import read_stars
from reduction.tube.instrument import Instrument
from widgets.basics.text import list_title
from widgets.dialogs.form import STAR_LISTS, Form, choose_file, read_decoded
from widgets.dialogs.instrument import InstrumentForm
from widgets.dialogs.reduction import parse_clock, parse_group, parse_night

_KEPT = "As it is"


class Changes(NamedTuple):
    """New values for fields of the observation, and the days by which each plate's night is moved."""

    details: dict[str, Any]
    days: int


class DetailsOfManyForm(Form):
    """`instrument` is the one to begin editing from, and `lists` are the star lists on offer."""

    def __init__(self, parent: QWidget, plates: int, instrument: Instrument, lists: Sequence[StarList]) -> None:
        intro = "What you leave empty stays as each plate has it. You will see the results before anything is stored."
        super().__init__(parent, f"Set details of {counted(plates, 'plate')}", intro, "Go on…")
        self.setMinimumWidth(620)
        self.night = self.field("Night", hint="1973-10-04; or +1 or -1 to move each night by so many days")
        self.clock, self.group = self.field("Clock reading, s"), self.field("Group")
        self._lists, self._instrument = list[StarList](), instrument
        self.stars = self.choice("Stars", [_KEPT], 0, self.push("Open…", self._open_stars))
        self.on_stars = self.remarks()
        for stars in (*lists, bundled_stars(instrument)):
            self._offer(stars)
        self.stars.currentIndexChanged.connect(self._show_remarks)
        self.instrument = self.choice("Instrument", [_KEPT, instrument.name], 0, self.push("Edit…", self._edit))
        self.method = self.choice("Method", [_KEPT, *(method.capitalize() for method in METHODS)])
        self.omega = self.field("Reversal error ω, ″", hint="0 takes it away")

    def _offer(self, stars: StarList) -> None:
        if len(stars) and stars not in self._lists:
            self._lists.append(stars)
            self.stars.addItem(list_title(stars))

    def _show_remarks(self, index: int) -> None:
        stars = self._lists[index - 1] if index else StarList()
        self.on_stars.say(stars.remarks)
        self.fit()

    def _open_stars(self) -> None:
        def take(stars: StarList) -> None:
            self._offer(stars)
            self.stars.setCurrentIndex(self._lists.index(stars) + 1)

        if path := choose_file(self, "Open a star list", STAR_LISTS):
            read_decoded(self, lambda encoding: read_stars(path, encoding), take)

    def _edit(self) -> None:
        def take(instrument: Instrument) -> None:
            self._instrument = instrument
            self.instrument.setItemText(1, instrument.name)
            self.instrument.setCurrentIndex(1)
            self._offer(bundled_stars(instrument))

        InstrumentForm(self, self._instrument).ask(take)

    def value(self) -> Changes:
        moved = re.fullmatch(r"[+-]\d{1,3}", self.night.text().strip().replace("−", "-"))
        given = {
            "night": None if moved else self.read(self.night, parse_night),
            "clock_s": self.read(self.clock, parse_clock),
            "group": self.read(self.group, parse_group),
            "stars": [None, *self._lists][self.stars.currentIndex()],
            "instrument": [None, self._instrument][self.instrument.currentIndex()],
            "method": [None, *METHODS][self.method.currentIndex()],
            "reversal_error_arcsec": self.read(self.omega, parse_number),
        }
        changes = Changes({field: v for field, v in given.items() if v is not None}, int(moved[0]) if moved else 0)
        if not any(changes):
            raise InputError("Give at least one new value.")
        return changes
