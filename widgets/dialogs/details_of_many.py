"""New details for several plates."""

import re
from collections.abc import Sequence
from typing import Any, NamedTuple, cast

from PySide6.QtWidgets import QLineEdit, QWidget

from reduction.basics.exceptions import InputError
from reduction.basics.notation import counted
from reduction.sky.options import OPTION_BY_FIELD, OptionScope, OptionValues, implied_by, options_in
from reduction.sky.programme import BUNDLED_LISTS
from reduction.sky.stars import StarList
from reduction.tube.instrument import Instrument
from widgets.basics.text import list_title
from widgets.dialogs.form import WIDE_FORM_PX, Form
from widgets.dialogs.instrument import InstrumentForm
from widgets.dialogs.option_fields import AS_IT_IS, OptionField, field_for_many
from widgets.dialogs.star_lists import choose_star_list

_DAYS = re.compile(r"[+-]\d{1,3}")  # in the field of the night
_OTHER_INSTRUMENT = 1  # its place in the choice, after AS_IT_IS


class Changes(NamedTuple):
    """New values for some options, and the days by which each plate's night is moved."""

    details: OptionValues
    days: int


class DetailsOfManyForm(Form):
    """`instrument` is the one to begin editing from, and `lists` are the star lists on offer."""

    def __init__(self, parent: QWidget, plates: int, instrument: Instrument, lists: Sequence[StarList]) -> None:
        intro = "What you leave empty stays as each plate has it. You will see the results before anything is stored."
        super().__init__(parent, f"Set details of {counted(plates, 'plate')}", intro, "Go on…")
        self.setMinimumWidth(WIDE_FORM_PX)
        self._instrument = instrument
        self._lists: list[StarList | None] = [None]  # as the choice has them
        self.options: dict[str, OptionField] = {}

        self._add_options(OptionScope.LOG)
        self.night = cast(QLineEdit, self.options["night"].widget)
        self.night.setPlaceholderText("1973-10-04; or +1 or -1 to move each night by so many days")
        self.stars = self.choice("Stars", [AS_IT_IS], 0, self.push("Open…", self._open_stars))
        self.on_stars = self.remarks()
        for stars in lists:
            self._offer(stars)
        self._offer_bundled(instrument)
        self.stars.currentIndexChanged.connect(self._show_remarks)
        edit = self.push("Edit…", self._edit_instrument)
        self.instrument = self.choice("Instrument", [AS_IT_IS, instrument.name], 0, edit)
        self._add_options(OptionScope.METHOD)

    def _add_options(self, scope: OptionScope) -> None:
        for option in options_in(scope):
            self.options[option.field] = field_for_many(self, option)

    def _offer(self, stars: StarList) -> None:
        if len(stars) and stars not in self._lists:
            self._lists.append(stars)
            self.stars.addItem(list_title(stars))

    def _offer_bundled(self, instrument: Instrument) -> None:
        for bundled in BUNDLED_LISTS.values():
            self._offer(bundled(instrument))

    def _show_remarks(self, index: int) -> None:
        stars = self._lists[index]
        self.on_stars.say(stars.remarks if stars else ())
        self.fit()

    def _open_stars(self) -> None:
        def take(stars: StarList) -> None:
            self._offer(stars)
            self.stars.setCurrentIndex(self._lists.index(stars))

        choose_star_list(self, take)

    def _edit_instrument(self) -> None:
        def take(instrument: Instrument) -> None:
            self._instrument = instrument
            self.instrument.setItemText(_OTHER_INSTRUMENT, instrument.name)
            self.instrument.setCurrentIndex(_OTHER_INSTRUMENT)
            self._offer_bundled(instrument)

        InstrumentForm(self, self._instrument).ask(take)

    def value(self) -> Changes:
        days = _DAYS.fullmatch(self.night.text().strip().replace("−", "-"))
        values: dict[str, Any] = {}
        for name, field in self.options.items():
            if not (days and field.widget is self.night):
                values[name] = field.value()
        values["stars"] = self._lists[self.stars.currentIndex()]
        if self.instrument.currentIndex() == _OTHER_INSTRUMENT:
            values["instrument"] = self._instrument
        given = {name: value for name, value in values.items() if value is not None}
        for name, implied in implied_by(given).items():
            if given.get(name, implied) != implied:
                other = OPTION_BY_FIELD[name]
                raise InputError(f"With the other values, “{other.label}” must be {other.shown(implied)}.")
        changes = Changes(given, days=int(days[0]) if days else 0)
        if not (changes.details or changes.days):
            raise InputError("Give at least one new value.")
        return changes
